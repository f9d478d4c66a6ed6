#' Forecast from an NMF-VAR model
#'
#' Forecasts are in the units of the series, with any transform undone, so under a logarithm `mean`
#' is a median. The intervals assume that the parameters are exact, and that the one-step errors are
#' normal, independent over time and of constant covariance. [nmfvar_backtest()] measures the errors
#' that the model really makes.
#'
#' The model's forecast stands in for a missing value of the series, and the intervals count its
#' error: after 30 rows of `NA`, the next interval is that of 31 steps ahead. The first `lags` rows
#' have no forecast, so the nearest observed value stands in there, and counts as one step's error.
#'
#' Under `"minmax"` the model cannot follow a fall below the least value that it was fitted to. A
#' forecast that sits on that floor gives a warning, unless the series often came back there. Take
#' differences first, or use [nmfvar_auto()]. There is also a warning if a model that is not
#' stationary forecasts more than 100 times the largest value of the series. These warnings have the
#' class `nmfvar_warning`.
#'
#' @param object A fit from [nmfvar()].
#' @param n.ahead The number of steps. With `covariates` the default is their number of rows.
#' @param newdata A series to continue in place of the one that was fitted, of any kind that
#'   [nmfvar()] takes. Its variables are matched by name if both have names.
#' @param level The probability that an interval holds the outcome, or `NULL` for no intervals.
#' @param covariates The model's covariates for the steps ahead.
#' @param past_covariates The model's covariates for the rows of `newdata`. They are needed only
#'   with a correction or missing values.
#' @param ... Not used.
#' @return An object of class `nmfvar_forecast`, with `print`, `plot` and `as.data.frame` methods.
#'   Its `mean`, `lower` and `upper` have a row for each step and a column for each variable. They
#'   are `ts`, `zoo` or `xts` if the series was, and otherwise matrices with times as row names.
#'   Dates continue by the calendar: by month, by weekday, or at the same times of each day.
#' @examples
#' fit <- nmfvar(Seatbelts[, c("front", "rear")], rank = 2, lags = 12)
#' forecast <- predict(fit, n.ahead = 6, level = 0.9)
#' forecast$mean
#' head(as.data.frame(forecast))
#'
#' # From an earlier point
#' predict(fit, newdata = window(Seatbelts, end = c(1982, 12)))
#' @export
predict.nmfvar <- function(object,
                           n.ahead = 1, # nolint: object_name_linter. As in stats and vars.
                           newdata = NULL, level = 0.95, covariates = NULL, past_covariates = NULL,
                           ...) {
  check_no_dots(...)
  check_fit(object)
  steps <- if (!missing(n.ahead) || is.null(covariates)) check_count(n.ahead, "n.ahead")
  if (!is.null(level)) check_level(level)
  history <- history_of(object, newdata, past_covariates)
  series <- history$series
  history$context$future <- future_covariates(object, covariates, steps %||% 1)
  steps <- steps %||% nrow(history$context$future)

  parts <- core(.Call(C_forecast, object, series$values, history$context, steps, level), series)
  warn(floor_note(object, series$values, parts$mean))
  warn(growth_note(object, series$values, parts$mean))
  if (!is.null(parts$lower)) warn(stand_in_note(object, series))
  new_forecast(parts, level, series$index, colnames(series$values), leading_variables(object),
               series$values)
}

# Stamps the `parts` with the times that follow `index`. `history` has a row for each time in it.
new_forecast <- function(parts, level, index, variables, leading, history = NULL) {
  rows <- length(index$time) + seq_len(nrow(parts$mean))
  parts <- lapply(parts, function(part) if (!is.null(part)) stamp(part, index, rows, variables))
  structure(c(parts, list(
    level = if (!is.null(parts$lower)) level, history = history, index = index, leading = leading
  ), if (is.null(history)) list(rows = rows)), class = "nmfvar_forecast")
}

# The series that a forecast continues, and what the C code needs to know beside it.
history_of <- function(fit, newdata = NULL, past_covariates = NULL) {
  if (!is.null(newdata)) {
    if (isTRUE(fit$standardized)) {
      fail("this model describes a standardized series: give `newdata` to the automatic model")
    }
    series <- match_series(newdata, rownames(fit$basis), "newdata")
    past <- as_covariates(past_covariates, nrow(series$values), covariate_names(fit),
                          "past_covariates")
  } else if (is.null(fit$y) && fit$lags == 0) {
    values <- matrix(0, 1, nrow(fit$basis), dimnames = list(NULL, rownames(fit$basis)))
    return(list(series = new_series(values, new_index("none", 0)), context = list()))
  } else {
    if (is.null(fit$y)) fail("this model came without its series: give `newdata` to continue")
    series <- series_of(fit)
    past <- fit$settings$covariates
  }
  check_history(fit, series, past)
  list(series = series, context = list(past = past, missing = anyNA(series$values)))
}

check_history <- function(fit, series, past) {
  needed <- lead_in(fit) + !is.null(fit$correction)
  if (nrow(series$values) < needed) {
    fail("`", series$what, "` has ", count_of(nrow(series$values), "row"),
         ", but the model looks back ", needed)
  }
  reads_past <- !is.null(fit$correction) || anyNA(utils::tail(series$values, needed))
  if (fit$n_covariates > 0 && is.null(past) && reads_past) {
    fail("give `past_covariates`: a correction, or filling a missing value, needs them")
  }
}

future_covariates <- function(fit, covariates, steps) {
  if (fit$n_covariates == 0 && !is.null(covariates)) fail("the model has no covariates")
  if (fit$n_covariates > 0 && is.null(covariates)) {
    fail("the model has covariates: give their values for the steps ahead as `covariates`")
  }
  as_covariates(covariates, steps, covariate_names(fit), at_least = TRUE)
}

forecast_rows <- function(x) x$rows %||% (nrow(x$history) + seq_len(nrow(x$mean)))

#' @export
as.data.frame.nmfvar_forecast <- function(x, ...) {
  frame <- data.frame(
    time = rep(times_at(x$index, forecast_rows(x)), ncol(x$mean)),
    variable = rep(colnames(x$mean), each = nrow(x$mean))
  )
  for (part in c("mean", "lower", "upper")) {
    if (!is.null(x[[part]])) frame[[part]] <- as.numeric(x[[part]])
  }
  frame
}

#' @export
print.nmfvar_forecast <- function(x, digits = 4, ...) {
  labels <- time_labels(x$index, forecast_rows(x))
  if (is.null(x$lower) || ncol(x$mean) > 6) {
    cat("Forecast", if (!is.null(x$lower)) " (its intervals are in $lower and $upper)", "\n",
        sep = "")
    print(`rownames<-`(unstamp(x$mean), labels), digits = digits)
    return(invisible(x))
  }
  cat("Forecast with ", 100 * x$level, "% intervals\n", sep = "")
  for (p in seq_len(ncol(x$mean))) {
    cat("\n", if (ncol(x$mean) > 1) paste0(colnames(x$mean)[p], "\n"), sep = "")
    columns <- lapply(x[c("mean", "lower", "upper")], function(part) unstamp(part)[, p])
    print(`rownames<-`(do.call(cbind, columns), labels), digits = digits)
  }
  invisible(x)
}

#' Simulate from an NMF-VAR model
#'
#' Runs the model with a normal error at every step, drawn with the covariance of its residuals.
#' With `n.ahead`, the missing values of the series are drawn in the same way.
#'
#' @inheritParams predict.nmfvar
#' @param nsim The number of series.
#' @param seed A whole number, which leaves R's random numbers alone, or `NULL` to draw one from
#'   them.
#' @param n.ahead `NULL` simulates the fitted period again, from its first rows, which are part of
#'   the result. A number simulates that many steps after the end of the series.
#' @return A list of `nsim` series with time stamps. Its attribute `seed` reproduces it.
#' @examples
#' fit <- nmfvar(AirPassengers, 1, 12, transform = "log")
#' paths <- simulate(fit, nsim = 200, seed = 1, n.ahead = 12)
#' quantile(sapply(paths, sum), c(0.05, 0.5, 0.95)) # next year's total
#' @export
simulate.nmfvar <- function(object, nsim = 1, seed = NULL,
                            n.ahead = NULL, # nolint: object_name_linter. As in predict.
                            newdata = NULL, covariates = NULL, past_covariates = NULL, ...) {
  check_no_dots(...)
  check_fit(object)
  nsim <- check_count(nsim, "nsim")
  if (is.null(object$noise)) fail("this model came without the size of its errors")
  history <- history_of(object, newdata, past_covariates)
  series <- history$series
  context <- history$context
  known <- series$values
  if (is.null(n.ahead)) {
    first <- seq_len(lead_in(object) + !is.null(object$correction))
    rows <- seq_len(nrow(known))
    steps <- length(rows) - length(first)
    known <- fill_nearest(known, first)[first, , drop = FALSE]
    context <- list(past = context$past[first, , drop = FALSE],
                    future = context$past[length(first) + seq_len(steps), , drop = FALSE])
  } else {
    steps <- check_count(n.ahead, "n.ahead")
    rows <- nrow(known) + seq_len(steps)
    context$future <- future_covariates(object, covariates, steps)
  }
  seed <- check_seed(seed %||% sample.int(.Machine$integer.max, 1))
  paths <- core(.Call(C_simulate, object, known, context, steps, seed, nsim), series)

  # Assigning into a stamped series is much quicker than stamping each.
  blank <- stamp(matrix(0, length(rows), ncol(known)), series$index, rows, colnames(known))
  paths <- lapply(paths, function(path) {
    `[<-`(blank, value = if (is.null(n.ahead)) rbind(known, path) else path)
  })
  structure(paths, names = paste0("sim_", seq_len(nsim)), seed = seed)
}
