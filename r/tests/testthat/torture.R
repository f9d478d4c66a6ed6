# Replaces the recorded .Calls in a file by their results under gctorture. See test-safety.R.

file <- commandArgs(trailingOnly = TRUE)
package <- loadNamespace("nmfvar")
results <- lapply(readRDS(file), function(recorded) {
  routine <- package[[paste0("C_", recorded[[1]])]]
  call <- as.call(c(list(.Call, routine), lapply(recorded[[2]], enquote)))
  gctorture(TRUE)
  result <- eval(call)
  gctorture(FALSE)
  result
})
saveRDS(results, file)
