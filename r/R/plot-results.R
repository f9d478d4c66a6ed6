#' Plot a forecast, validation scores, a backtest or impulse responses
#'
#' A forecast is drawn with its band, after the end of the series that it continues. Validation
#' scores have a line for each rank, with the best candidate ringed and a dotted line one standard
#' error above it.
#'
#' @param x The result of [predict.nmfvar_auto()], [predict.nmfvar()], [nmfvar_select()],
#'   [nmfvar_backtest()] or [nmfvar_irf()].
#' @param variables The variables to show, by name or number; for impulse responses, the responses.
#'   The default is at most six.
#' @param history The number of past rows to show. The default is five times the horizon, and at
#'   least 40.
#' @inheritParams plot.nmfvar
#' @return `x`, invisibly.
#' @examples
#' fit <- nmfvar(AirPassengers, 1, 12, transform = "log")
#' plot(predict(fit, n.ahead = 24), ylab = "Passengers (thousands)")
#' plot(nmfvar_select(AirPassengers, transform = "log"))
#' plot(nmfvar_backtest(fit, n.ahead = 12))
#' plot(nmfvar_irf(fit, n.ahead = 36))
#' @export
plot.nmfvar_forecast <- function(x, variables = NULL, history = NULL, ...) {
  names <- colnames(x$mean)
  shown <- pick_variables(variables %||% x$leading, names, "variables")
  ahead <- forecast_rows(x)
  wanted <- check_count(history %||% max(40, 5 * length(ahead)), "history", 0)
  past <- utils::tail(seq_len(NROW(x$history)), wanted)
  if (length(past) > 0) past <- past[past >= first_observed(x$history)]
  time <- axis_times(x$index, c(past, ahead))
  future <- utils::tail(time, length(ahead))
  saved <- use_panels(length(shown))
  on.exit(graphics::par(saved))
  for (p in shown) {
    part <- lapply(x[c("mean", "lower", "upper")], function(m) if (!is.null(m)) unstamp(m)[, p])
    seen <- x$history[past, p]
    open_panel(time, c(seen, unlist(part)), list(main = panel_title(names, p)), ...)
    if (!is.null(part$lower)) {
      graphics::polygon(c(future, rev(future)), c(part$lower, rev(part$upper)), col = band_colour,
                        border = band_colour, lwd = if (length(ahead) == 1) 6 else 1)
    }
    if (length(past) > 0) draw_series(time[seq_along(past)], seen, col = "grey35", lwd = 1.5)
    draw_series(future, part$mean, col = model_colour, lwd = 2)
  }
  keys <- c(length(past) > 0, TRUE, !is.null(x$lower))
  add_legend(c("observed", "forecast", paste0(100 * x$level, "% interval"))[keys],
             col = c("grey35", model_colour, band_colour)[keys], lwd = c(1.5, 2, 8)[keys],
             over_page = length(shown) > 1)
  invisible(x)
}

whole_axis <- function(values) graphics::axis(1, unique(round(pretty(values))))

#' @rdname plot.nmfvar_forecast
#' @export
plot.nmfvar_selection <- function(x, ...) {
  scores <- x$scores
  by_rank <- length(unique(scores$lags)) == 1
  along <- if (by_rank) scores$rank else scores$lags
  lines <- split(seq_along(along), if (by_rank) scores$lags else scores$rank)
  colours <- factor_colours(length(lines))
  limit <- x$best$mse + x$best$standard_error
  saved <- use_panels(1)
  on.exit(graphics::par(saved))
  graphics::par(las = 0, mgp = c(2.3, 0.6, 0))
  open_panel(along, c(scores$mse, limit), list(
    xlab = if (by_rank) "Rank" else "Lags", ylab = "Held-out mean squared error", xaxt = "n"
  ), ...)
  graphics::axis(1, unique(along))
  graphics::abline(h = limit, lty = 3)
  for (i in seq_along(lines)) {
    graphics::lines(along[lines[[i]]], scores$mse[lines[[i]]], "o", pch = 20, col = colours[i])
  }
  graphics::points(x$best[[if (by_rank) "rank" else "lags"]], x$best$mse, cex = 2.2, lwd = 1.5)
  add_legend(paste(if (by_rank) "lags" else "rank", names(lines)), col = colours, lwd = 2)
  invisible(x)
}

#' @rdname plot.nmfvar_forecast
#' @export
plot.nmfvar_backtest <- function(x, ...) {
  kinds <- c(model = "rmse", `last value` = "last_value_rmse", `last season` = "seasonal_rmse")
  if (identical(attr(x, "season"), 1)) kinds <- kinds[1:2]
  errors <- as.matrix(as.data.frame(x)[kinds])
  colours <- factor_colours(length(kinds))
  saved <- use_panels(1)
  on.exit(graphics::par(saved))
  open_panel(x$horizon, c(0, errors), list(xlab = "Steps ahead", ylab = "RMSE", xaxt = "n"), ...)
  whole_axis(x$horizon)
  graphics::matlines(x$horizon, errors, "o", pch = 20, lty = 1, lwd = 1.5, col = colours)
  add_legend(names(kinds), col = colours, lwd = 2)
  invisible(x)
}

#' @rdname plot.nmfvar_forecast
#' @export
plot.nmfvar_irf <- function(x, variables = NULL, ...) {
  values <- unclass(x)
  labels <- dimnames(values)
  # The shock itself would dwarf the responses.
  if (nrow(values) > 1) values <- values[-1, , , drop = FALSE]
  largest <- function(margin) sort(utils::head(order(-apply(abs(values), margin, sum)), 6))
  responses <- pick_variables(variables %||% largest(2), labels$response, "variables")
  impulses <- largest(3)
  horizon <- as.numeric(rownames(values))
  colours <- factor_colours(length(responses))
  saved <- use_panels(length(impulses))
  on.exit(graphics::par(saved))
  for (j in impulses) {
    paths <- matrix(values[, responses, j], length(horizon))
    title <- if (labels$impulse[j] != "shock") paste("Shock to", shorten(labels$impulse[j])) else ""
    open_panel(horizon, c(0, paths), list(main = title, xlab = "Steps after", xaxt = "n"), ...)
    whole_axis(horizon)
    graphics::matlines(horizon, paths, "o", pch = 20, cex = 0.6, lty = 1, col = colours)
  }
  add_legend(shorten(labels$response[responses]), col = colours, lwd = 2,
             over_page = length(impulses) > 1)
  if (isTRUE(attr(x, "standardized"))) label_standardized()
  invisible(x)
}
