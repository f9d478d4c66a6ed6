#' Take over a model from nmfkc, a stream or an automatic model
#'
#' The parameters of an nmfkc fit are kept, so its forecasts stay the same. Its factors are only
#' rescaled, if need be, so that each column of the basis sums to one. The package nmfkc need not be
#' installed.
#'
#' An nmfkc fit does not hold its series. Given `y`, the result works as any fit does, with
#' intervals that take the variables' errors to be independent. Without it, the result can be
#' printed, analysed and exported, and forecasts from `newdata` without intervals.
#'
#' Of an automatic model, the result is the NMF-VAR inside, without the forecast layer. Its `y` is
#' the standardized series, and all that it gives is in those units.
#'
#' @param x A fit from `nmfkc()`, on the matrices of `nmfkc.ar()` or on other covariates; a stream
#'   that has a model; or a fit from [nmfvar_auto()].
#' @param y The whole series that was fitted, with time in rows or, as nmfkc has it, in columns.
#' @param covariates For a fit on other covariates than lags, those of `y`, in either orientation.
#' @param refit Whether to continue from nmfkc's solution until the fit converges.
#' @param ... Not used.
#' @return A fit, as from [nmfvar()].
#' @examples
#' # The parts of an nmfkc fit that are read
#' old <- structure(list(
#'   X = matrix(1), C = matrix(c(0.9, 0.05, 0.13), 1), A.attr = list(degree = 2, intercept = TRUE)
#' ), class = "nmfkc")
#' as_nmfvar(old, log10(AirPassengers))
#' as_nmfvar(old, log10(AirPassengers), refit = TRUE)
#' @export
as_nmfvar <- function(x, ...) UseMethod("as_nmfvar")

#' @export
as_nmfvar.default <- function(x, ...) {
  fail("`x` must be an nmfkc fit or a stream, not ", class(x)[1])
}

#' @export
as_nmfvar.nmfvar <- function(x, ...) check_fit(x, "x")

#' @rdname as_nmfvar
#' @export
as_nmfvar.nmfvar_stream <- function(x, ...) stream_model(x)

#' @rdname as_nmfvar
#' @export
as_nmfvar.nmfvar_auto <- function(x, ...) {
  inner <- readable(x)
  message("This is the NMF-VAR of the standardized series, without the forecast layer.")
  inner
}

#' @export
as_nmfvar.nmfvar_auto_stream <- function(x, ...) check_stream(x, "x")

#' @rdname as_nmfvar
#' @export
as_nmfvar.nmfkc <- function(x, y = NULL, covariates = NULL, refit = FALSE, ...) {
  check_no_dots(...)
  model <- read_nmfkc(x)
  intercept <- isTRUE(x$A.attr$intercept)
  # nmfkc numbers the variables that have no names.
  variables <- rownames(x$X)
  if (identical(variables, as.character(seq_len(nrow(x$X))))) variables <- NULL
  variables <- variables %||% default_names(nrow(x$X))
  inputs <- if (model$lags == 0) colnames(x$C)
  if (is.null(y)) {
    if (check_flag(refit, "refit")) fail("`refit` needs the series `y`")
    return(new_fit(model, variables = variables, covariates = inputs))
  }

  series <- match_series(time_in_rows(y, nrow(x$X)), variables, "y")
  if (is.null(covariates) != (model$lags > 0)) {
    fail("give `covariates` if, and only if, the fit was not made on the lags of nmfkc.ar()")
  }
  covariates <- as_covariates(time_in_rows(covariates, model$n_covariates), nrow(series$values),
                              inputs %||% default_names(model$n_covariates, "x"))
  settings <- check_settings(series, model$rank, model$lags, "none", covariates, intercept)
  check_size(series, model$rank, model$lags)
  fit <- new_fit(model, no_report, series, settings)
  if (check_flag(refit, "refit")) update(fit, start = fit) else score_converted(fit)
}

read_nmfkc <- function(x) {
  if (!is_weight_matrix(x$X) || !is_weight_matrix(x$C) || ncol(x$X) != nrow(x$C)) {
    fail("`x` must hold non-negative matrices X and C that can be multiplied")
  }
  if (is.null(x$A.attr)) fail("`x` has no covariates, so it cannot predict: see nmfvar_nmf()")
  lags <- check_count(x$A.attr$degree %||% 0, "x$A.attr$degree", 0)
  weights <- if (isTRUE(x$A.attr$intercept)) x$C else cbind(x$C, 0)
  n_covariates <- ncol(weights) - nrow(x$X) * lags - 1
  if ((lags > 0) != (n_covariates == 0) || n_covariates < 0) {
    fail("the columns of `x$C` do not match the variables and the lags")
  }
  totals <- colSums(x$X)
  totals[totals == 0] <- 1
  list(
    basis = sweep(x$X, 2, totals, "/"), theta = weights * totals, rank = ncol(x$X),
    lags = as.integer(lags), n_covariates = as.integer(n_covariates), correction = NULL,
    noise = NULL, preparation = NULL
  )
}

time_in_rows <- function(x, n_columns) {
  if (is.matrix(x) && !is.object(x) && nrow(x) == n_columns && ncol(x) != n_columns) t(x) else x
}

# The library scores only the fits that it makes.
score_converted <- function(fit) {
  predicted <- one_step(fit)
  observed <- fit$y[fitted_rows(fit), , drop = FALSE]
  squares <- (observed - predicted)^2
  fit$sse <- sum(squares, na.rm = TRUE)
  fit$r_squared <- stats::cor(c(observed), c(predicted), use = "complete.obs")^2
  fit$r_squared_centered <- 1 - fit$sse / sum(scale(observed, scale = FALSE)^2, na.rm = TRUE)
  fit$noise <- unname(cbind(sqrt(colMeans(squares, na.rm = TRUE))))
  fit
}
