#' Plot an automatic model
#'
#' @param x A fit from [nmfvar_auto()].
#' @param type
#'   * `"forecast"`: the forecast with its 95% band. For other levels or data, plot the result of
#'     [predict.nmfvar_auto()].
#'   * `"fitted"`: observed values and their one-step forecasts. This is the default of a model with
#'     covariates, whose forecast needs their future values.
#'   * `"errors"`: each variable's held-out error over that of the better naive forecast, as in
#'     [summary.nmfvar_auto()].
#'   * `"factors"`, `"memberships"`, `"basis"` and `"graph"`: as in [plot.nmfvar()], for the NMF-VAR
#'     inside, which describes the standardized series.
#' @param n.ahead The steps of the forecast. The default is the fit's horizon.
#' @inheritParams plot.nmfvar
#' @return `x`, invisibly.
#' @examples
#' fit <- nmfvar_auto(Seatbelts[, c("DriversKilled", "drivers", "front", "rear")])
#' plot(fit)
#' plot(fit, "errors")
#' plot(fit, "basis")
#' @export
plot.nmfvar_auto <- function(x, type = c("forecast", "fitted", "errors", "factors", "memberships",
                                         "basis", "graph"),
                             variables = NULL, threshold = 0.05, max_edges = 8,
                             n.ahead = NULL, # nolint: object_name_linter. As in predict.
                             ...) {
  leading <- leading_variables(auto_content(x, "x")$inner)
  has_covariates <- length(x$covariate_names) > 0
  if (missing(type) && has_covariates) type <- "fitted"
  type <- check_choice(type, eval(formals(plot.nmfvar_auto)$type), "type")
  if (type == "forecast" && (has_covariates || is.null(x$y))) {
    fail("this forecast needs ", if (is.null(x$y)) "`newdata`" else "`covariates`",
         ": give that to predict(), and plot its result")
  }
  switch(type,
    forecast = plot(predict(x, n.ahead), variables, ...),
    fitted = plot_fitted(x, one_step(x), variables %||% leading, ...),
    errors = plot_errors(auto_errors(x), variables, ...),
    plot(readable(x), type, variables, threshold, max_edges, ...)
  )
  invisible(x)
}

# The variables from the best to the worst, by name if there is room.
plot_errors <- function(errors, variables, ...) {
  names <- rownames(errors)
  shown <- pick_variables(variables %||% names, names, "variables")
  ratios <- sort(stats::setNames(errors$relative_mae, names)[shown])
  if (length(ratios) == 0) fail("no value of these variables could be held out")
  # Where a naive forecast is exact, the ratio is infinite, and is drawn at the edge.
  edge <- 1.05 * max(1, ratios[is.finite(ratios)])
  places <- seq_along(ratios)
  labelled <- length(ratios) <= 30
  labels <- shorten(names(ratios))
  saved <- use_panels(1)
  on.exit(graphics::par(saved))
  if (labelled) {
    left <- max(graphics::strwidth(labels, "inches", cex = 0.8)) / graphics::par("csi") + 1.5
    graphics::par(mar = replace(graphics::par("mar"), 2, left))
  }
  open_panel(c(0, edge), c(0.5, length(ratios) + 0.5), list(
    xlab = "Held-out error over that of the better naive forecast",
    ylab = if (labelled) "" else "Variables, from the best", yaxt = if (labelled) "n" else "s"
  ), ...)
  if (labelled) graphics::axis(2, places, labels, tick = FALSE, cex.axis = 0.8, gap.axis = 0)
  graphics::abline(v = 1, lty = 3)
  colours <- factor_colours(2)
  graphics::points(pmin(ratios, edge), places, pch = 20, cex = if (labelled) 1.5 else 0.7,
                   col = colours[1 + (ratios > 1)])
  add_legend(c("wins or ties", "loses"), col = colours, pch = 20)
}
