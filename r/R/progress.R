# Calls `work(report)`, where `report(done)` tells the user how far it has got. It is NULL when
# progress is off.
with_progress <- function(doing, unit, total, work) {
  delay <- getOption("nmfvar.progress", if (interactive()) 2 else Inf)
  if (!is_number(delay)) {
    return(work(NULL))
  }
  due <- proc.time()[["elapsed"]] + delay
  width <- 0
  on.exit(if (width > 0) message("\r", strrep(" ", width), "\r", appendLF = FALSE))
  work(function(done) {
    now <- proc.time()[["elapsed"]]
    if (now >= due) {
      line <- paste0(doing, ": ", if (!is.na(total)) paste(min(done, total), "of "),
                     count_of(if (is.na(total)) done else total, unit))
      due <<- now + 0.2
      width <<- max(width, nchar(line))
      message("\r", line, appendLF = FALSE)
    }
  })
}
