# Prints the least CPU seconds of a call of nmfvar(), and its SSE.
#
#   Rscript call.R LIBRARY FILE ARGUMENTS ROUNDS
#
# ARGUMENTS are those after the series. With none, it keeps its dates, which set the seasons.

given <- commandArgs(trailingOnly = TRUE)
library(nmfvar, lib.loc = given[1])
frame <- read.csv(given[2])
y <- if (nzchar(given[3])) as.matrix(frame[-1]) + 0 else frame
call <- str2lang(paste0("nmfvar(y", if (nzchar(given[3])) ", ", given[3], ")"))

seconds <- Inf
for (round in seq_len(as.integer(given[4]))) {
  times <- system.time(fit <- suppressMessages(eval(call)))
  seconds <- min(seconds, times[["user.self"]] + times[["sys.self"]])
}
cat(seconds, format(fit$sse, digits = 15), "\n")
