#' Parameters, fitted values and residuals
#'
#' Fitted values are one-step forecasts, in the units of the series. The first rows, which the lags
#' and any differences use up, have none. In an automatic model those are one row more than the
#' shorter season, and a variable's fitted values are `NA` up to its first observed one.
#'
#' The parameters and the factors of an automatic model are those of the NMF-VAR inside it, and
#' describe the standardized series: see [nmfvar_auto()].
#'
#' @param object A fit from [nmfvar()] or [nmfvar_auto()].
#' @param type `"theta"` and `"basis"` are the two factors of the model. `"var"` is their product,
#'   the coefficients of the equivalent VAR, with a row for each equation. `"transitions"` is an
#'   array whose `[i, j, d]` is the effect of factor `j` at lag `d` on factor `i`. None of them
#'   includes a residual correction, which is in `object$correction`. An automatic model also has
#'   `"effects"`: what one more unit of each covariate adds to each variable, in the units of
#'   the series. That is over the covariate's fitted range, with all else at its mean.
#' @param ... Not used.
#' @return `coef()` returns a matrix or an array. `fitted()`, `residuals()`, `nmfvar_factors()` and
#'   `nmfvar_fill()` return series with time stamps: `ts`, `zoo` or `xts` if `y` was, and otherwise
#'   a matrix with times as row names. `nobs()` counts the time points that were fitted.
#' @examples
#' fit <- nmfvar(Seatbelts[, c("drivers", "front", "rear")], rank = 2, lags = 1)
#' coef(fit)
#' coef(fit, "var")
#' acf(residuals(fit))
#' head(fitted(fit))
#' plot(nmfvar_factors(fit))
#' nobs(fit)
#'
#' nmfvar_fill(nmfvar(presidents, 1, 2))
#' @order 1
#' @export
coef.nmfvar <- function(object, type = c("theta", "basis", "var", "transitions"), ...) {
  check_no_dots(...)
  model <- factors_only(check_fit(object))
  factors <- colnames(object$basis)
  switch(check_choice(type, c("theta", "basis", "var", "transitions"), "type"),
    theta = object$theta,
    basis = object$basis,
    var = `dimnames<-`(core(.Call(C_var_matrices, model)),
                       list(rownames(object$basis), colnames(object$theta))),
    transitions = aperm(array(
      core(.Call(C_transitions, model)), c(object$rank, object$lags, object$rank),
      list(to = factors, lag = seq_len(object$lags), from = factors)
    ), c(1, 3, 2))
  )
}

one_step <- function(fit) {
  series <- series_of(fit)
  past <- fit$settings$covariates
  values <- if (is_auto(fit)) {
    every_row <- auto_core(.Call(C_auto_fitted, fit$model, series$values, past), series)
    every_row[fitted_rows(fit), , drop = FALSE]
  } else {
    context <- list(past = past, missing = anyNA(series$values))
    core(.Call(C_one_step, fit, series$values, context), series)
  }
  `colnames<-`(values, colnames(fit$y))
}

fitted_rows <- function(fit) last_rows(nrow(fit$y), nobs(fit))

#' @rdname coef.nmfvar
#' @export
fitted.nmfvar <- function(object, ...) {
  check_no_dots(...)
  values <- one_step(object)
  stamp(values, object$index, fitted_rows(object))
}

#' @rdname coef.nmfvar
#' @export
residuals.nmfvar <- function(object, ...) {
  check_no_dots(...)
  values <- one_step(object)
  rows <- fitted_rows(object)
  stamp(object$y[rows, , drop = FALSE] - values, object$index, rows)
}

#' @rdname coef.nmfvar
#' @export
nobs.nmfvar <- function(object, ...) as.integer(nrow(series_of(object)$values) - lead_in(object))

#' @description `nmfvar_factors()` gives the value of each factor over time, in the units that were
#'   fitted. It also takes the result of [nmfvar_nmf()].
#' @rdname coef.nmfvar
#' @export
nmfvar_factors <- function(object) {
  values <- factor_values(readable(object))
  stamp(values, object$index, last_rows(nrow(object$y), nrow(values)))
}

factor_values <- function(fit) {
  if (inherits(fit, "nmfvar_nmf")) {
    return(unstamp(fit$factors))
  }
  series <- series_of(fit)
  series$values <- filled_values(fit)
  prepared <- prepare(series, fit$preparation)
  # A filled value can lie below the minimum that the scaling maps to zero.
  values <- pmax(prepared$values, 0)
  covariates <- core_settings(fit$settings, prepared)$covariates
  `colnames<-`(core(.Call(C_coefficients, factors_only(fit), values, covariates), prepared),
               colnames(fit$basis))
}

#' @description `nmfvar_fill()` gives the series with its fitted value in place of each missing one.
#'   In the first rows, the variable's nearest observed value stands in.
#' @rdname coef.nmfvar
#' @export
nmfvar_fill <- function(object) {
  values <- filled_values(object)
  stamp(values, object$index, seq_len(nrow(values)))
}

filled_values <- function(fit) {
  values <- series_of(fit)$values
  if (anyNA(values)) {
    first <- seq_len(lead_in(fit))
    stand_ins <- rbind(fill_nearest(values, first)[first, , drop = FALSE], one_step(fit))
    # An automatic model has no forecast of a variable before its first value.
    for (p in which(colSums(is.na(stand_ins)) > 0)) {
      stand_ins[is.na(stand_ins[, p]), p] <- values[!is.na(values[, p]), p][1]
    }
    values[is.na(values)] <- stand_ins[is.na(values)]
  }
  values
}

fill_nearest <- function(values, rows) {
  gaps <- which(is.na(values[rows, , drop = FALSE]), arr.ind = TRUE)
  nearest <- vapply(seq_len(nrow(gaps)), function(i) {
    seen <- which(!is.na(values[, gaps[i, 2]]))
    values[seen[which.min(abs(seen - rows[gaps[i, 1]]))][1], gaps[i, 2]]
  }, 0)
  values[cbind(rows[gaps[, 1]], gaps[, 2])] <- nearest
  values
}
