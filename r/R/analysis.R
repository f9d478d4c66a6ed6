#' Soft and hard clusters of time points or variables
#'
#' A time point belongs to each factor by that factor's share of its fitted total. A variable
#' belongs to each by that factor's share of its loadings.
#'
#' @param object A fit from [nmfvar()], or from [nmfvar_auto()] for the NMF-VAR inside it, which
#'   describes the standardized series. Or the result of [nmfvar_nmf()].
#' @param of What to cluster.
#' @return A list of
#' \item{membership}{The shares, with a column for each factor. Each row sums to one.}
#' \item{cluster}{A named factor: the largest share, or `NA` where all the weights are zero.}
#' @examples
#' fit <- nmfvar(Seatbelts[, c("drivers", "front", "rear")], rank = 2, lags = 12)
#' nmfvar_clusters(fit, "variables")
#' table(cycle(fitted(fit)), nmfvar_clusters(fit)$cluster)
#' @export
nmfvar_clusters <- function(object, of = c("times", "variables")) {
  object <- readable(object)
  plain <- inherits(object, "nmfvar_nmf")
  if (!plain) check_fit(object)
  factors <- colnames(object$basis)
  if (check_choice(of, c("times", "variables"), "of") == "times") {
    result <- core(.Call(C_clusters, factor_values(object)))
    rows <- last_rows(nrow(object$y), nrow(result$membership))
    result$membership <- stamp(result$membership, object$index, rows, factors)
    labels <- time_labels(object$index, rows)
  } else {
    result <- core(if (plain) {
      .Call(C_clusters, sweep(object$basis, 2, colSums(factor_values(object)) > 0, "*"))
    } else {
      .Call(C_variable_clusters, object)
    })
    dimnames(result$membership) <- dimnames(object$basis)
    labels <- rownames(object$basis)
  }
  result$cluster <- stats::setNames(factor(result$cluster, seq_along(factors), factors), labels)
  result
}

#' Stationarity and the long-run mean
#'
#' Below a spectral radius of 1, every forecast tends to the long-run mean; above it, forecasts grow
#' without bound. Both functions follow a residual correction, and both are about the prepared
#' series: a transform is not undone.
#'
#' @param object A fit from [nmfvar()]. `nmfvar_stability()` also takes one from [nmfvar_auto()]. It
#'   then describes the NMF-VAR of the standardized series, and not the automatic forecasts.
#' @param covariates The levels at which the model's covariates are held, if it has any.
#' @return `nmfvar_stability()` returns a list of the `radius`, bounds `lower` and `upper` that are
#'   sure to hold it, and `stationary`, which is `upper < 1`. `nmfvar_mean()` returns a value for
#'   each variable, and is an error unless the model is stationary.
#' @examples
#' fit <- nmfvar(Seatbelts[, c("front", "rear")], rank = 1, lags = 2)
#' nmfvar_stability(fit)
#' nmfvar_mean(fit)
#' @export
nmfvar_stability <- function(object) core(.Call(C_stability, check_fit(readable(object))))

#' @rdname nmfvar_stability
#' @export
nmfvar_mean <- function(object, covariates = NULL) {
  levels <- future_covariates(check_fit(object), covariates, 1)
  if (NROW(levels) > 1) fail("`covariates` must hold one level for each covariate")
  values <- core(.Call(C_long_run_mean, object, as.double(levels)))
  stats::setNames(c(values), rownames(object$basis))
}

#' Impulse responses
#'
#' Follows a shock through the model. Shocks are not orthogonalised. They and the responses are in
#' the units that were fitted, after any transform.
#'
#' @param object A fit from [nmfvar()], or from [nmfvar_auto()] for the NMF-VAR inside it, which
#'   describes the standardized series.
#' @param impulse The variables to shock by one unit each, by name or number. The default is all.
#' @param response The variables to follow. The default is all.
#' @param n.ahead The number of steps after the shock.
#' @param shock In place of `impulse`, one shock with a value for each variable.
#' @return An array of class `nmfvar_irf`, with a plot method: `horizon` (from 0, the shock itself)
#'   by `response` by `impulse`.
#' @examples
#' fit <- nmfvar(Seatbelts[, c("drivers", "front", "rear")], rank = 2, lags = 2)
#' nmfvar_irf(fit, impulse = "front", n.ahead = 4)
#' plot(nmfvar_irf(fit))
#' @export
nmfvar_irf <- function(object, impulse = NULL, response = NULL,
                       n.ahead = 10, # nolint: object_name_linter. As in vars.
                       shock = NULL) {
  object <- check_fit(readable(object))
  variables <- rownames(object$basis)
  response <- pick_variables(response %||% variables, variables, "response")
  steps <- check_count(n.ahead, "n.ahead", 0)
  shocks <- if (is.null(shock)) {
    impulse <- pick_variables(impulse %||% variables, variables, "impulse")
    lapply(stats::setNames(impulse, variables[impulse]), function(p) {
      as.double(seq_along(variables) == p)
    })
  } else {
    values <- match_series(shock, variables, "shock")$values
    if (!is.null(impulse) || nrow(values) > 1) fail("give either `impulse` or one `shock`")
    list(shock = c(values))
  }
  responses <- lapply(shocks, function(values) {
    core(.Call(C_impulse_response, object, values, steps))[, response]
  })
  structure(array(
    unlist(responses, use.names = FALSE), c(steps + 1, length(response), length(shocks)),
    list(horizon = 0:steps, response = variables[response], impulse = names(shocks))
  ), class = "nmfvar_irf", standardized = object$standardized)
}

#' @export
print.nmfvar_irf <- function(x, digits = 4, ...) {
  if (isTRUE(attr(x, "standardized"))) cat("Shocks and responses of the standardized series\n")
  print(`attr<-`(unclass(x), "standardized", NULL), digits = digits, ...)
  invisible(x)
}

#' Lagged correlations with one variable
#'
#' Shows which variables lead and which follow.
#'
#' @param x A fit from [nmfvar()] or [nmfvar_auto()], whose fitted values are used, or any series.
#' @param reference The variable to compare with, by name or number.
#' @param max_lag The largest shift, in rows.
#' @return A matrix with a row for each shift `k` from `-max_lag` to `max_lag`: the correlation of
#'   the reference at `t` with each variable at `t + k`. A peak at a positive `k` means that the
#'   reference leads.
#' @examples
#' fit <- nmfvar(Seatbelts[, c("drivers", "front", "rear")], rank = 2, lags = 12)
#' nmfvar_ccf(fit, "rear", max_lag = 4)
#' @export
nmfvar_ccf <- function(x, reference = 1, max_lag = 10) {
  series <- as_series(if (inherits(x, c("nmfvar", "nmfvar_auto"))) one_step(x) else x, "x")
  variables <- colnames(series$values)
  reference <- pick_variables(reference, variables, "reference")
  if (check_count(max_lag, "max_lag", 0) > nrow(series$values) - 2) {
    fail("`max_lag` can be at most ", nrow(series$values) - 2, ", two less than the rows")
  }
  values <- core(.Call(C_cross_correlations, series$values, reference - 1, max_lag), series)
  `dimnames<-`(values, list(lag = -max_lag:max_lag, variable = variables))
}
