# Times nmfvar against an installed nmfkc: `make bench-peers` and `make bench-validation`.
# Both are timed in CPU seconds, and ours runs before and after each of nmfkc's runs, so that both
# see the same machine. nmfkc's time leaves out building its matrix of lags.

arguments <- commandArgs(trailingOnly = TRUE)
timer <- arguments[[1]]
folder <- Sys.getenv("NMFVAR_DATA")
if (folder == "") stop("set NMFVAR_DATA to the folder of the real series")
if (!requireNamespace("nmfkc", quietly = TRUE)) stop("install nmfkc: github.com/ksatohds/nmfkc")

cases <- data.frame(
  name = c("air", "canada", "covid", "pox", "metro", "fx", "taxi"),
  file = c(
    "prepared/airpassengers_log10", "prepared/canada_diff_minmax",
    "prepared/covid_japan_ma7_log1p", "raw/chickenpox_hungary", "raw/metro_hangzhou",
    "raw/exchange_rate", "raw/taxi_nyc"
  ),
  rank = c(1, 2, 4, 3, 6, 4, 8),
  lags = c(12, 1, 7, 4, 6, 2, 2),
  best = c(
    0.07120344363, 7.970155391, 8612.3734, 7519849.724, 339449755.7, 28.20043029, 29309229.88
  ),
  runs = c(50, 50, 2, 10, 1, 1, 1),
  seeds = c(500, 500, 100, 200, 50, 200, 25)
)

# Variables in rows, as nmfkc wants them. In R's column order that is row-major for C.
read_case <- function(case) {
  t(as.matrix(read.csv(file.path(folder, paste0(case$file, ".csv")))[-1]))
}

# The seconds and the result of each seed.
ours <- function(job, y, rank, lags, seeds) {
  path <- tempfile()
  on.exit(unlink(path))
  writeBin(as.double(y), path)
  lines <- system2(timer, c(job, shQuote(path), nrow(y), rank, lags, seeds), stdout = TRUE)
  read.table(text = lines, col.names = c("seconds", "result"))
}

race <- function(job, y, rank, lags, seeds, runs, theirs) {
  before <- ours(job, y, rank, lags, seeds)
  used <- system.time(for (run in seq_len(runs)) result <- suppressMessages(theirs()))
  found <- rbind(before, ours(job, y, rank, lags, seeds))
  seconds <- c(mean(found$seconds), sum(used[1:2]) / runs)
  ratio <- seconds[[2]] / seconds[[1]]
  list(ms = 1e3 * seconds, ratio = ratio, ours = found$result, theirs = result)
}

compare <- function(case, job = "fit", label = case$name, ...) {
  y <- read_case(case)
  lagged <- nmfkc::nmfkc.ar(y, degree = case$lags)
  raced <- race(job, y, case$rank, case$lags, case$seeds, case$runs, function() {
    nmfkc::nmfkc(lagged$Y, lagged$A, rank = case$rank, verbose = FALSE, ...)
  })
  cat(sprintf(
    "%-17s %9.3f %9.1f %6.0f %12.7g %12.7g %6.1f%%\n", label, raced$ms[[1]], raced$ms[[2]],
    raced$ratio, raced$ours[[1]], sum((lagged$Y - raced$theirs$XB)^2),
    100 * mean(raced$ours < 1.001 * case$best)
  ))
  invisible(raced$ratio)
}

cat("nmfkc", format(packageVersion("nmfkc")), "on", extSoftVersion()[["BLAS"]], "\n")
covid <- cases[cases$name == "covid", ]
if (identical(arguments[2], "validation")) {
  y <- read_case(covid)
  raced <- race("validate", y, covid$rank, 14, 3, 1, function() {
    nmfkc::nmfkc.ar.degree.cv(y, rank = covid$rank, degree = 1:14, nfolds = 10, plot = FALSE)
  })
  cat(sprintf(
    "covid, 10 folds, lags 1 to 14: %.0f ms against %.0f ms, ratio %.0f; lag %d against %d\n",
    raced$ms[[1]], raced$ms[[2]], raced$ratio, raced$ours[[1]], raced$theirs$degree
  ))
} else {
  cat("case                ours ms  nmfkc ms  ratio   seed 0 SSE    nmfkc SSE  seeds at the best\n")
  ratios <- vapply(seq_len(nrow(cases)), function(i) compare(cases[i, ]), 0)
  cat(sprintf("geometric mean %29.0f\n", exp(mean(log(ratios)))))
  # The tolerance at which nmfkc gives the paper's figures.
  compare(covid, "start", "covid, one start", epsilon = 1e-5)
}
