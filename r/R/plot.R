#' Plot a fit
#'
#' @param x A fit from [nmfvar()] or [nmfvar_nmf()].
#' @param type
#'   * `"fitted"`: observed and fitted values over time.
#'   * `"factors"`: the factors over time.
#'   * `"memberships"`: each factor's share of each time point, stacked.
#'   * `"basis"`: the loadings as a heat map, with the variables grouped by their main factor.
#'   * `"graph"`: past values, factors and variables, joined by their weights.
#'   * `"selection"`: the validation scores, if the rank or the lags were chosen.
#' @param variables The variables to show, by name or number. The default is all, or from more than
#'   six, those that stand best for each factor.
#' @inheritParams nmfvar_dot
#' @param ... Arguments of [graphics::title()] and [graphics::plot.window()], such as `main`, `ylab`
#'   and `ylim`, for the plots that have axes.
#' @return `x`, invisibly.
#' @seealso [plot.nmfvar_forecast()]
#' @examples
#' fit <- nmfvar(Seatbelts[, c("DriversKilled", "drivers", "front", "rear")], rank = 2, lags = 12)
#' plot(fit)
#' plot(fit, "factors")
#' plot(fit, "memberships")
#' plot(fit, "basis")
#' plot(fit, "graph")
#' @export
plot.nmfvar <- function(x, type = c("fitted", "factors", "memberships", "basis", "graph",
                                    "selection"),
                        variables = NULL, threshold = 0.05, max_edges = 8, ...) {
  check_fit(x, "x")
  switch(check_choice(type, eval(formals(plot.nmfvar)$type), "type"),
    fitted = plot_fitted(x, one_step(x), variables, ...),
    factors = plot_factors(x, ...),
    memberships = plot_memberships(x, ...),
    basis = plot_basis(x, ...),
    graph = plot_graph(x, threshold, max_edges),
    selection = plot(x$selection %||% fail("nothing was chosen: see nmfvar_select()"), ...)
  )
  invisible(x)
}

#' @rdname plot.nmfvar
#' @export
plot.nmfvar_nmf <- function(x, type = c("fitted", "factors", "memberships", "basis"),
                            variables = NULL, ...) {
  switch(check_choice(type, eval(formals(plot.nmfvar_nmf)$type), "type"),
    fitted = plot_fitted(x, reconstruct(x), variables, ...),
    factors = plot_factors(x, ...),
    memberships = plot_memberships(x, ...),
    basis = plot_basis(x, ...)
  )
  invisible(x)
}

observed_colour <- "grey70"
model_colour <- "#1B5E9E"
band_colour <- "#C9DCEF"

factor_colours <- function(n) {
  distinct <- c(model_colour, "#E08A1E", "#1B9E77", "#C4457B", "#6DB5E3", "#7B5EA7", "#A6761D",
                "#555555")
  if (n <= length(distinct)) distinct[seq_len(n)] else grDevices::hcl.colors(n, "Dark 3")
}

shorten <- function(labels, most = 20) {
  long <- nchar(labels, "chars", allowNA = TRUE) > most
  long <- !is.na(long) & long
  labels[long] <- paste0(substring(labels[long], 1, most - 9), "...",
                         substring(labels[long], nchar(labels[long]) - 5))
  labels
}

# All of a few variables. Of many, each factor's largest, then its second largest, and so on.
leading_variables <- function(fit, most = 6) {
  places <- matrix(apply(-fit$basis, 2, order), nrow(fit$basis))
  sort(utils::head(unique(c(t(places))), most))
}

# Splits the device for `n` panels, and returns what restores it. One panel leaves the user's own
# layout alone.
use_panels <- function(n, shape = if (n <= 3) c(n, 1) else grDevices::n2mfrow(n)) {
  if (n > 36) fail("at most 36 panels fit on a page: choose fewer variables")
  margins <- list(mgp = c(2.9, 0.6, 0), tcl = -0.3, las = 1)
  if (n == 1) {
    return(graphics::par(c(margins, list(mar = c(4, 4.2, 3.2, 1)))))
  }
  size <- graphics::par("cex")
  saved <- graphics::par(c(list(mfrow = shape), margins,
                           list(mar = c(2, 3.6, 1.8, 0.8), oma = c(0, 0, 1.6, 0))))
  c(saved, list(cex = size))
}

# An empty plot that holds `x` and `y`. The user's arguments override the `defaults`.
open_panel <- function(x, y, defaults, ...) {
  y <- y[is.finite(y)]
  defaults <- utils::modifyList(list(
    x = range(x), y = if (length(y) > 0) range(y) else 0:1, type = "n", xlab = "", ylab = "",
    bty = "l", cex.main = 1
  ), defaults)
  do.call(graphics::plot, utils::modifyList(defaults, list(...)))
}

# A legend in a row above the one panel, or above all of several.
add_legend <- function(labels, ..., over_page = FALSE) {
  size <- 0.85
  widths <- function() graphics::strwidth(paste0(labels, "m"), cex = size)
  room <- diff(graphics::grconvertX(0:1, if (over_page) "ndc" else "npc"))
  needed <- sum(widths()) + length(labels) * graphics::strwidth("mmmm", cex = size)
  size <- size * min(1, room / needed)
  graphics::legend(
    graphics::grconvertX(0.5, if (over_page) "ndc" else "npc"),
    graphics::grconvertY(1, if (over_page) "ndc" else "npc"),
    labels, xjust = 0.5, yjust = if (over_page) 1 else 0.15, horiz = TRUE, bty = "n", xpd = NA,
    cex = size, text.width = widths(), seg.len = 1.5, ...
  )
}

# A remark in the bottom right corner of the last panel's margin.
label_standardized <- function() {
  graphics::text(graphics::grconvertX(0.995, "nfc"), graphics::grconvertY(0.005, "nfc"),
                 "standardized series", adj = c(1, 0), cex = 0.7, col = "grey35", xpd = NA)
}

axis_times <- function(index, rows) plain_times(times_at(index, seq_len(max(rows))))[rows]

# A line, with a dot for each value that has no neighbour to join.
draw_series <- function(x, y, ...) {
  graphics::lines(x, y, ...)
  alone <- !is.na(y) & is.na(c(NA, y[-length(y)])) & is.na(c(y[-1], NA))
  graphics::points(x[alone], y[alone], pch = 20, cex = 0.6, ...)
}

panel_title <- function(names, p) if (!identical(names, "y")) shorten(names[p], 40) else ""

plot_fitted <- function(fit, predicted, variables, ...) {
  # Its refusal, if the model has no series, says more than any below.
  force(predicted)
  names <- colnames(fit$y)
  shown <- pick_variables(variables %||% leading_variables(fit), names, "variables")
  time <- axis_times(fit$index, seq_len(nrow(fit$y)))
  saved <- use_panels(length(shown))
  on.exit(graphics::par(saved))
  for (p in shown) {
    open_panel(time, c(fit$y[, p], predicted[, p]), list(main = panel_title(names, p)), ...)
    draw_series(time, fit$y[, p], col = observed_colour, lwd = 2.5)
    draw_series(utils::tail(time, nrow(predicted)), predicted[, p], col = model_colour)
  }
  add_legend(c("observed", "fitted"), col = c(observed_colour, model_colour), lwd = c(2.5, 1),
             over_page = length(shown) > 1)
}

plot_factors <- function(fit, ...) {
  values <- factor_values(fit)
  time <- axis_times(fit$index, last_rows(nrow(fit$y), nrow(values)))
  colours <- factor_colours(ncol(values))
  saved <- use_panels(1)
  on.exit(graphics::par(saved))
  open_panel(time, values, list(ylab = "Factor value"), ...)
  for (q in seq_len(ncol(values))) draw_series(time, values[, q], col = colours[q], lwd = 1.5)
  if (isTRUE(fit$standardized)) label_standardized()
  add_legend(shorten(colnames(values)), col = colours, lwd = 2)
}

plot_memberships <- function(fit, ...) {
  shares <- unstamp(nmfvar_clusters(fit, "times")$membership)
  time <- axis_times(fit$index, last_rows(nrow(fit$y), nrow(shares)))
  colours <- factor_colours(ncol(shares))
  saved <- use_panels(1)
  on.exit(graphics::par(saved))
  open_panel(time, 0:1, list(ylab = "Membership", xaxs = "i", yaxs = "i"), ...)
  below <- numeric(nrow(shares))
  for (q in seq_len(ncol(shares))) {
    above <- below + shares[, q]
    graphics::polygon(c(time, rev(time)), c(below, rev(above)), col = colours[q], border = NA)
    below <- above
  }
  add_legend(shorten(colnames(shares)), fill = colours, border = NA)
  if (isTRUE(fit$standardized)) label_standardized()
}

plot_basis <- function(fit, ...) {
  clusters <- nmfvar_clusters(fit, "variables")
  basis <- fit$basis[rev(order(clusters$cluster, -apply(fit$basis, 1, max))), , drop = FALSE]
  labels <- shorten(rownames(basis))
  line <- graphics::par("csi")
  size <- max(0.45, min(1, 1.25 * (graphics::par("fin")[2] / line - 5) / nrow(basis)))
  left <- max(graphics::strwidth(labels, "inches", cex = size)) / line + 1.2
  saved <- graphics::par(mar = c(2.5, left, 2.5, 5), mgp = c(2, 0.4, 0), las = 1)
  on.exit(graphics::par(saved))
  colours <- grDevices::hcl.colors(64, "Blues 3", rev = TRUE)
  top <- max(basis, .Machine$double.xmin)
  open_panel(c(0.5, ncol(basis) + 0.5), c(0.5, nrow(basis) + 0.5),
             list(axes = FALSE, xaxs = "i", yaxs = "i", main = "Loadings"), ...)
  graphics::image(0:ncol(basis) + 0.5, 0:nrow(basis) + 0.5, t(basis), zlim = c(0, top),
                  col = colours, add = TRUE)
  graphics::box(col = observed_colour)
  graphics::axis(1, seq_len(ncol(basis)), shorten(colnames(basis)), tick = FALSE, gap.axis = 0.2)
  graphics::axis(2, seq_len(nrow(basis)), labels, tick = FALSE, cex.axis = size, gap.axis = 0)
  if (nrow(basis) <= 20 && ncol(basis) <= 10) {
    graphics::text(col(basis), row(basis), sprintf("%.2f", basis), cex = 0.85,
                   col = ifelse(basis > 0.55 * top, "white", "black"))
  }
  colour_key(colours, top)
  if (isTRUE(fit$standardized)) label_standardized()
}

colour_key <- function(colours, top) {
  x <- graphics::grconvertX(graphics::grconvertX(1, "npc", "inches") + c(0.15, 0.3), "inches")
  height <- function(share) graphics::grconvertY(0.2 + 0.6 * share, "npc")
  edges <- height(0:length(colours) / length(colours))
  graphics::rect(x[1], edges[-length(edges)], x[2], edges[-1], col = colours, border = colours,
                 xpd = NA)
  ticks <- Filter(function(tick) tick <= top, pretty(c(0, top)))
  graphics::text(x[2], height(ticks / top), format(ticks), pos = 4, cex = 0.8, xpd = NA)
}
