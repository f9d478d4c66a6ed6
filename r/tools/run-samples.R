# Runs the R blocks of each Markdown file, in order, in a fresh R and an empty folder.

for (file in commandArgs(trailingOnly = TRUE)) {
  lines <- readLines(file, encoding = "UTF-8")
  fences <- grep("^\\s*```", lines)
  opening <- grep("^\\s*```[rR]\\s*$", lines)
  code <- unlist(lapply(opening, function(i) lines[seq(i + 1, min(fences[fences > i]) - 1)]))

  folder <- tempfile()
  dir.create(folder)
  before <- setwd(folder)
  writeLines(c("options(warn = 2)", code), "samples.R", useBytes = TRUE)
  status <- system2(file.path(R.home("bin"), "Rscript"), "samples.R", stdout = FALSE)
  setwd(before)
  if (status != 0) stop("an R block of ", file, " failed")
  cat("ok:", length(opening), "R blocks of", file, "\n")
}
