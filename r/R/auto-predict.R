#' Forecast from an automatic model
#'
#' A forecast is made on a root scale where that suits the variable, so `mean` is a typical value
#' between the median and the mean. For sparse counts it is near the median, and forecasts then add
#' up to less than the expected total. A variable that has never been negative is not forecast below
#' zero.
#'
#' The intervals come from the errors on held-out rows, and need not be symmetric. They widen after
#' missing values at the end of the series.
#'
#' @inheritParams predict.nmfvar
#' @param object A fit from [nmfvar_auto()].
#' @param n.ahead The number of steps, which may pass the fit's horizon. The default is that
#'   horizon, or as much of it as `covariates` reach.
#' @param newdata A series to continue in place of the one that was fitted, of any kind that
#'   [nmfvar_auto()] takes. Its variables are matched by name if both have names. It needs one row
#'   more than the shorter season and a value of every variable; several seasons forecast better.
#' @param covariates The model's covariates for the steps ahead. Their columns are matched by name
#'   if both have names. Their rows are matched by time if they and the series both have dates or
#'   are both `ts`, and other rows are then ignored.
#' @param past_covariates The same for the rows of `newdata`.
#' @inherit predict.nmfvar return
#' @examples
#' y <- Seatbelts[, c("front", "rear")]
#' fit <- nmfvar_auto(window(y, end = c(1981, 12)), n.ahead = 6)
#' predict(fit, level = 0.8)
#'
#' # From later rows, without fitting again
#' head(as.data.frame(predict(fit, 3, newdata = y)))
#' @export
predict.nmfvar_auto <- function(object,
                                n.ahead = NULL, # nolint: object_name_linter. As in stats and vars.
                                newdata = NULL, level = 0.95, covariates = NULL,
                                past_covariates = NULL, ...) {
  check_no_dots(...)
  running <- new_auto_stream(object)
  if (!is.null(newdata)) {
    series <- match_series(newdata, object$variables, "newdata", named = object$named[["y"]])
    past <- covariates_beside(object, past_covariates, series, "past_covariates")
    if (length(object$season) > 0 && !identical(series$index, object$index)) {
      warn(new_gap_note(series$index, object$index))
    }
  } else {
    if (is.null(object$y)) fail("this model came without its series: give `newdata` to continue")
    if (!is.null(past_covariates)) fail("`past_covariates` go with `newdata`, which is not given")
    series <- new_series(object$y, object$index)
    past <- object$settings$covariates
  }
  running <- extend_auto(running, series, past)
  running$index <- series$index
  forecast_auto(running, n.ahead, level, covariates, series)
}

# Continues a running state. `series` is all of its history, or NULL for a stream.
forecast_auto <- function(running, steps, level, covariates, series = NULL) {
  fit <- running$fit
  if (!is.null(steps)) steps <- check_count(steps, "n.ahead")
  if (!is.null(level)) check_level(level)
  holder <- if (is.null(series)) "the stream" else paste0("`", series$what, "`")
  if (running$pushed < lead_in(fit)) {
    fail(holder, " has ", count_of(running$pushed, "row"), ", but the model looks back ",
         lead_in(fit), if (is.null(series)) ". A stream starts empty, so push the history first")
  }
  if (!all(running$seen)) {
    fail(holder, " has no observed value of ", some_of(running$variables[!running$seen]))
  }
  future <- covariates_ahead(fit, covariates, running$index, running$pushed, steps)
  steps <- steps %||% nrow(future) %||% fit$n.ahead
  parts <- auto_core(.Call(C_auto_predict, fit$model, running$state, future, steps, level))
  warn(unlearned_note(running$constants, future))
  new_forecast(parts, level, running$index, running$variables, running$leading, series$values)
}
