#' Plain and three-factor NMF
#'
#' `nmfvar_nmf()` gives every time point its own factor values. It shows the best that a rank can
#' do, and cannot forecast. `nmfvar_tri_nmf()` makes those values a mix of a few regimes.
#'
#' @param y A complete non-negative series, of any kind that [nmfvar()] takes.
#' @param rank The number of factors.
#' @param regimes The number of regimes.
#' @param orthogonal Whether each variable belongs to one factor and each time to one regime.
#'   Without that, the best fit is that of plain NMF, and `theta` is not unique.
#' @param ... `n_starts`, `max_iterations`, `tolerance` and `seed`, as in [nmfvar()].
#' @return An object of class `nmfvar_nmf`, with `basis`, `factors` (a series), `sse`, `r_squared`
#'   and `converged`. Three-factor NMF adds `theta` (factors by regimes) and the regimes' `weights`
#'   (a series). It works with `print()`, `plot()`, `fitted()`, `residuals()`, [nmfvar_factors()]
#'   and [nmfvar_clusters()].
#' @examples
#' y <- Seatbelts[, c("DriversKilled", "drivers", "front", "rear")]
#' fit <- nmfvar_nmf(y, rank = 2)
#' fit
#' plot(fit, "memberships")
#' nmfvar_tri_nmf(y, rank = 2, regimes = 3)$theta
#' @export
nmfvar_nmf <- function(y, rank, ...) factor_series(as_series(y), rank, check_search(...))

#' @rdname nmfvar_nmf
#' @export
nmfvar_tri_nmf <- function(y, rank, regimes, orthogonal = TRUE, ...) {
  factor_series(as_series(y), rank, c(check_search(...), list(
    regimes = check_count(regimes, "regimes"), orthogonal = check_flag(orthogonal, "orthogonal")
  )))
}

factor_series <- function(series, rank, settings) {
  settings$rank <- check_count(rank, "rank")
  check_size(series, rank, 0)
  if (!anyNA(series$values)) remark_on(series)
  plain <- is.null(settings$regimes)
  if (!plain && settings$regimes > nrow(series$values)) fail("`regimes` exceeds the rows of `y`")
  result <- with_progress("Fitting", "iteration", NA, function(report) {
    core(if (plain) {
      .Call(C_nmf, series$values, settings, report)
    } else {
      .Call(C_tri_nmf, series$values, settings, report)
    }, series)
  })
  rows <- seq_len(nrow(series$values))
  factors <- factor_names(rank)
  fit <- list(basis = `dimnames<-`(result$basis, list(colnames(series$values), factors)))
  if (!plain) {
    regimes <- paste0("Regime", seq_len(settings$regimes))
    fit$theta <- `dimnames<-`(result$theta, list(factors, regimes))
    fit$weights <- stamp(result$weights, series$index, rows, regimes)
  }
  values <- if (plain) result$weights else tcrossprod(result$weights, result$theta)
  fit$factors <- stamp(values, series$index, rows, factors)
  structure(c(fit, result$report, list(rank = rank, y = series$values, index = series$index)),
            class = "nmfvar_nmf")
}

reconstruct <- function(fit) tcrossprod(unstamp(fit$factors), fit$basis)

#' @export
fitted.nmfvar_nmf <- function(object, ...) {
  stamp(reconstruct(object), object$index, seq_len(nrow(object$y)))
}

#' @export
residuals.nmfvar_nmf <- function(object, ...) {
  stamp(object$y - reconstruct(object), object$index, seq_len(nrow(object$y)))
}

#' @export
print.nmfvar_nmf <- function(x, digits = 4, ...) {
  writeLines(c(
    paste0(if (!is.null(x$theta)) "Three-factor ", "NMF: ", count_of(nrow(x$basis), "variable"),
           ", ", count_of(x$rank, "factor"),
           if (!is.null(x$theta)) paste0(", ", count_of(ncol(x$theta), "regime"))),
    describe_span(x$y, x$index), describe_quality(x, digits),
    if (!x$converged) "The fit did not converge"
  ))
  print_table("Basis", x$basis, digits, most = 12)
  invisible(x)
}

#' NMF with a Gaussian kernel
#'
#' Makes the factors smooth functions of time, or of any other position. This is [nmfvar()] with no
#' lags and no intercept, and with `exp(-beta * distance^2)` to each centre as the covariates.
#'
#' @inheritParams nmfvar
#' @param rank The number of factors.
#' @param beta The kernel's sharpness: the larger, the less smooth.
#' @param points The position of each row of `y`: a vector, or a matrix with a column for each
#'   coordinate. The default is the row number. For `predict()`, the new positions.
#' @param centres The positions of the kernels. The default is `points`; fewer make a long series
#'   much quicker.
#' @param object A fit from `nmfvar_kernel_nmf()`.
#' @param level The probability that an interval holds the outcome.
#' @param ... Not used.
#' @return A fit of classes `nmfvar_kernel` and `nmfvar`. `predict()` returns a forecast as
#'   [predict.nmfvar()] does, with a row for each new position.
#' @examples
#' y <- Seatbelts[, c("drivers", "front", "rear")]
#' fit <- nmfvar_kernel_nmf(y, rank = 2, beta = 0.01, centres = seq(1, 192, by = 6))
#' plot(fit, "factors")
#' predict(fit, points = c(10.5, 100.5))$mean
#' @export
nmfvar_kernel_nmf <- function(y, rank, beta, points = NULL, centres = NULL, l1 = 0, l2 = 0,
                              n_starts = NULL, max_iterations = NULL, tolerance = NULL, seed = 0) {
  series <- as_series(y)
  shared <- list(rank = check_count(rank, "rank"), l1 = l1, l2 = l2, n_starts = n_starts,
                 max_iterations = max_iterations, tolerance = tolerance, seed = seed)
  at <- as_points(points %||% seq_len(nrow(series$values)), "points")
  if (nrow(at) != nrow(series$values)) fail("`points` needs a position for each row of `y`")
  knots <- as_points(centres %||% at, "centres")
  covariates <- gaussian_kernel(at, knots, check_number(beta, "beta", positive = TRUE))
  model <- list(series, lags = 0, covariates = covariates, intercept = FALSE)
  fit <- do.call(nmfvar, c(model, shared))
  fit$kernel <- c(list(beta = beta, points = points, centres = centres), shared)
  fit$centres <- knots
  fit$call <- match.call()
  `class<-`(fit, c("nmfvar_kernel", "nmfvar"))
}

as_points <- function(points, what) {
  if (is.data.frame(points)) points <- as.matrix(points)
  if (!is.numeric(points) || length(points) == 0 || !all(is.finite(points))) {
    fail("`", what, "` must be finite numbers")
  }
  matrix(as.double(points), NROW(points))
}

gaussian_kernel <- function(points, centres, beta) {
  if (ncol(points) != NCOL(centres)) fail("`points` and `centres` need the same coordinates")
  values <- core(.Call(C_kernel, points, centres, beta))
  `colnames<-`(values, paste0("centre", seq_len(ncol(values))))
}

#' @rdname nmfvar_kernel_nmf
#' @export
predict.nmfvar_kernel <- function(object, points, level = 0.95, ...) {
  check_no_dots(...)
  at <- as_points(points, "points")
  covariates <- gaussian_kernel(at, check_fit(object)$centres, object$kernel$beta)
  forecast <- predict.nmfvar(object, level = level, covariates = covariates)
  # New positions do not follow the series in time.
  forecast$rows <- seq_len(nrow(at))
  forecast$index <- new_index("labels", if (ncol(at) == 1) c(at) else forecast$rows)
  forecast$history <- NULL
  for (part in intersect(c("mean", "lower", "upper"), names(Filter(length, unclass(forecast))))) {
    forecast[[part]] <- stamp(unstamp(forecast[[part]]), forecast$index, forecast$rows)
  }
  forecast
}
