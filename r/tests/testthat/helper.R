belts <- Seatbelts[, c("DriversKilled", "drivers", "front", "rear")]
belts_matrix <- matrix(belts, nrow(belts), dimnames = list(NULL, colnames(belts)))

bare <- function(x) matrix(as.numeric(x), NROW(x))

quietly <- function(code) suppressMessages(code)

expect_refused <- function(code, pattern) {
  testthat::expect_error(quietly(code), pattern, class = "nmfvar_error")
}

refuses <- function(use, x) inherits(try(suppressWarnings(use(x)), silent = TRUE), "try-error")

# Values to put in the place of a field that holds `x`.
spoil <- function(x) list("text", list(x), -1, 1e9, NA, c(x, x), rbind(x)[, 0], rbind(x, x), mean)

with_options <- function(new, code) {
  old <- options(new)
  on.exit(options(old))
  code
}

# Each row holds what explains one observation, in the order of theta's columns.
design <- function(y, lags, covariates = NULL) {
  y <- bare(y)
  rows <- (lags + 1):nrow(y)
  lagged <- lapply(seq_len(lags), function(d) y[rows - d, , drop = FALSE])
  unname(cbind(do.call(cbind, lagged), cbind(covariates)[rows, ], 1))
}

# A series from a known model with two factors and two lags.
planted <- function(n_times = 400, n_vars = 6) {
  set.seed(1)
  group <- rep(1:2, length.out = n_vars)
  basis <- prop.table(outer(group, 1:2, "=="), 2)
  y <- matrix(10, n_times, n_vars)
  for (t in 3:n_times) {
    factors <- rowsum(0.3 * y[t - 1, ] + 0.6 * y[t - 2, ], group) + n_vars / 2
    y[t, ] <- pmax(basis %*% factors + stats::rnorm(n_vars), 0)
  }
  y
}

# The numbers of a forecast, without their stamps.
numbers_of <- function(forecast) lapply(forecast[c("mean", "lower", "upper")], bare)

# Weekly sales, which one covariate raises by 30 and the other lowers by 20.
shop <- function(n_times = 120) {
  set.seed(2)
  known <- data.frame(x1 = stats::rbinom(n_times, 1, 0.3), x2 = stats::rnorm(n_times))
  list(date = as.Date("2024-01-01") + 7 * seq_len(n_times), known = known,
       sales = 30 * known$x1 - 20 * known$x2 + stats::rnorm(n_times, 0, 0.5))
}

real_series <- function(name) {
  testthat::skip_if(Sys.getenv("NMFVAR_DATA") == "", "NMFVAR_DATA is not set")
  utils::read.csv(file.path(Sys.getenv("NMFVAR_DATA"), paste0(name, ".csv")))
}
