# Times nmfvar() on the covid series against nmfvar_fit() of the same library: `make bench-r`.
# The two take turns in one process, and C is timed inside C, in a workspace that it already has.

library(nmfvar)

if (Sys.getenv("NMFVAR_DATA") == "") stop("set NMFVAR_DATA to the folder of the real series")
frame <- read.csv(file.path(Sys.getenv("NMFVAR_DATA"), "prepared", "covid_japan_ma7_log1p.csv"))
y <- as.matrix(frame[-1])
rank <- 4L
lags <- 7L
rounds <- 101

timer <- '
#include <stdlib.h>
#include <time.h>
#include "nmfvar.h"

/* Writes the seconds, the SSE and the status to `out`. */
void time_fit(double *y, int *shape, double *out) {
    nmfvar_series series = {y, shape[0], shape[1], 1, shape[0]};
    nmfvar_options options = nmfvar_default_options(shape[2], shape[3]);
    size_t params_len = nmfvar_params_len(shape[1], &options);
    size_t work_bytes = nmfvar_fit_work_bytes(shape[0], shape[1], &options);
    static double *params;
    static void *work;
    if (!work) params = malloc(params_len * sizeof *params), work = malloc(work_bytes);
    nmfvar_model model;
    nmfvar_report report = {0};
    struct timespec start, end;
    clock_gettime(CLOCK_MONOTONIC, &start);
    out[2] = nmfvar_fit(&series, &options, params, params_len, work, work_bytes, &model, &report);
    clock_gettime(CLOCK_MONOTONIC, &end);
    out[0] = (end.tv_sec - start.tv_sec) + 1e-9 * (end.tv_nsec - start.tv_nsec);
    out[1] = report.sse;
}'
source_file <- tempfile(fileext = ".c")
shared <- sub("\\.c$", .Platform$dynlib.ext, source_file)
writeLines(timer, source_file)
Sys.setenv(PKG_CPPFLAGS = paste0("-I", shQuote(normalizePath("include"))),
           PKG_LIBS = shQuote(Sys.getenv("NMFVAR_LIB")))
stopifnot(system2(file.path(R.home("bin"), "R"), c("CMD", "SHLIB", source_file), FALSE) == 0)
dyn.load(shared)

from_c <- function() .C("time_fit", y, c(dim(y), rank, lags), out = numeric(3))$out
from_r <- function(input) {
  start <- Sys.time()
  nmfvar(input, rank, lags)
  as.numeric(Sys.time()) - as.numeric(start)
}
stopifnot(all.equal(from_c()[2:3], c(nmfvar(y, rank, lags)$sse, 0)))

ms <- 1000 * replicate(rounds, c(
  "nmfvar_fit" = from_c()[1], "R, matrix" = from_r(y), "R, data frame" = from_r(frame)
))
times <- cbind(least = apply(ms, 1, min), median = apply(ms, 1, median))
cat("covid, 952 x 47, rank 4, 7 lags: milliseconds over", rounds, "rounds\n")
print(round(rbind(times, "1.2 x C + 2 ms" = 1.2 * times[1, ] + 2), 2))
