# An automatic model as an R object, and the readers that it shares with nmfvar()'s fits.
#
# `model` holds the library's saved bytes, and is all that a forecast is computed from. The class
# does not inherit from "nmfvar", so that no function can take it for the paper's model by mistake.

is_auto <- function(x) inherits(x, "nmfvar_auto")

factor_uses <- c("none", "basis", "theta")

# The fields that repeat what the bytes say, from their `content`.
auto_outline <- function(content) {
  outline <- list(
    n.ahead = content$horizon, season = content$seasons[content$seasons > 0],
    rank = content$inner$rank, lags = content$lags,
    factor_use = factor_uses[content$factor_use + 1]
  )
  if (content$seasonal_lags > 0) {
    outline$seasonal_lags <- content$seasons[bitwAnd(content$seasonal_lags, 1:2) > 0]
  }
  outline
}

new_auto <- function(bytes, variables = NULL, covariates = NULL) {
  content <- core(.Call(C_auto_describe, bytes))
  shape <- dim(content$effects)
  structure(c(auto_outline(content), list(
    model = bytes,
    variables = check_names(variables %||% default_names(shape[1]), shape[1], "variables"),
    covariate_names = if (shape[2] > 0) covariates %||% default_names(shape[2], "x"),
    named = c(y = !is.null(variables), covariates = !is.null(covariates))
  )), class = "nmfvar_auto")
}

# What the bytes of a fit hold, once the rest of it is known to agree with them.
auto_content <- function(fit, name = "object") {
  damaged <- function() fail("`", name, "` is damaged: its parts do not agree with each other")
  if (!is.list(fit) || !is.raw(fit[["model"]])) damaged()
  content <- core(.Call(C_auto_describe, fit$model))
  outline <- auto_outline(content)
  labels <- list(fit$variables, fit$covariate_names %||% character())
  intact <- all(
    identical(unclass(fit)[names(outline)], outline),
    identical(fit[["seasonal_lags"]], outline[["seasonal_lags"]]),
    vapply(labels, is.character, NA), lengths(labels) == dim(content$effects),
    is.logical(fit$named), identical(names(fit$named), c("y", "covariates")),
    has_intact_series(fit, length(fit$variables)), is.null(fit$y) || is.list(fit$settings)
  )
  if (!intact) damaged()
  dimnames(content$effects) <- labels
  content
}

check_auto <- function(fit, name = "object") {
  auto_content(fit, name)
  invisible(fit)
}

# core(), less the advice that is only for nmfvar().
auto_core <- function(result, series = NULL) {
  if (inherits(result, "nmfvar_refusal") && result$kind == "overflow") {
    fail("the forecast overflows: the values or the covariates are too large for this model")
  }
  core(result, series)
}

fail_automatic <- function(name) {
  fail("`", name, "` is an automatic model, but this needs a fit from nmfvar(). For the ",
       "uncertainty of an automatic forecast, use predict() or nmfvar_backtest()")
}

# The fit whose factors can be read: `fit` itself, or the NMF-VAR inside an automatic model.
readable <- function(fit) {
  if (!is_auto(fit)) {
    return(fit)
  }
  model <- auto_content(fit)$inner
  series <- if (!is.null(fit$y)) series_of(fit)
  if (!is.null(series)) {
    series$values[] <- core(
      .Call(C_auto_standardize, fit$model, series$values, fit$settings$covariates), series
    )
  }
  inner <- new_fit(model, fit$report$factors %||% no_report, series, variables = fit$variables)
  # Its solver is stopped early by design, and has no setting to change that.
  inner$converged <- NA
  inner$standardized <- TRUE
  inner
}

#' @rdname coef.nmfvar
#' @export
coef.nmfvar_auto <- function(object, type = c("theta", "basis", "var", "transitions", "effects"),
                             ...) {
  check_no_dots(...)
  type <- check_choice(type, eval(formals(coef.nmfvar_auto)$type), "type")
  if (type == "effects") auto_content(object)$effects else coef(readable(object), type)
}

#' @export
fitted.nmfvar_auto <- function(object, ...) fitted.nmfvar(object, ...)

#' @export
residuals.nmfvar_auto <- function(object, ...) residuals.nmfvar(object, ...)

#' @export
nobs.nmfvar_auto <- function(object, ...) nobs.nmfvar(object, ...)

#' @export
simulate.nmfvar_auto <- function(object, nsim = 1, seed = NULL, ...) fail_automatic("object")

#' @export
confint.nmfvar_auto <- function(object, parm, level = 0.95, ...) fail_automatic("object")
