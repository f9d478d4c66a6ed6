# The graph of past values -> factors -> variables: the labels of its three layers, and its edges.
# Each edge joins a `factor` to a `node` of the layer on its `side`.
model_graph <- function(fit, threshold, max_edges) {
  check_number(threshold, "threshold")
  if (!identical(max_edges, Inf)) check_count(max_edges, "max_edges")
  variables <- rownames(fit$basis)
  # `weights` has a row for each node. Those in other units than the rest are never cut.
  strongest <- function(weights, side, exempt = integer()) {
    do.call(rbind, lapply(seq_len(ncol(weights)), function(q) {
      rivals <- replace(weights[, q], exempt, 0)
      nodes <- which(rivals > 0 & rivals >= threshold * max(rivals))
      nodes <- c(utils::head(nodes[order(-rivals[nodes])], min(max_edges, length(nodes))),
                 exempt[weights[exempt, q] > 0])
      data.frame(
        side = rep(side, length(nodes)), factor = rep(q, length(nodes)), node = unname(nodes),
        weight = unname(weights[nodes, q]),
        strength = unname(rivals[nodes] / max(rivals, .Machine$double.xmin))
      )
    }))
  }
  past <- paste0(variables, " (t-", rep(seq_len(fit$lags), each = length(variables)), ")",
                 recycle0 = TRUE)
  list(
    input = c(past, covariate_names(fit), "intercept"), factor = colnames(fit$basis),
    output = paste(variables, "(t)"),
    edges = rbind(strongest(t(fit$theta), "input", ncol(fit$theta)), strongest(fit$basis, "output"))
  )
}

format_weights <- function(weights) trimws(formatC(weights, digits = 2, format = "fg"))

# Graphviz reads backslashes and character entities even inside quotes.
dot_string <- function(text) {
  text <- iconv(enc2utf8(text), "UTF-8", "UTF-8", sub = "byte")
  text <- gsub("&", "&amp;", gsub("([\\\\\"])", "\\\\\\1", text), fixed = TRUE)
  paste0("\"", gsub("[[:cntrl:]]", " ", text), "\"", recycle0 = TRUE)
}

#' The graph of a model as DOT text
#'
#' Writes the graph of past values, factors and variables for Graphviz. `plot(object, "graph")`
#' draws the same graph without it.
#'
#' @param object A fit from [nmfvar()], or from [nmfvar_auto()] for the NMF-VAR inside it, which
#'   describes the standardized series.
#' @param threshold Leaves out an edge that is weaker than this share of the strongest on the same
#'   side of its factor.
#' @param max_edges The most edges on each side of a factor, beside its intercept.
#' @param file A file to write, in UTF-8, or `NULL`.
#' @return One string, invisibly if a file is written. Any name is safely quoted.
#' @examples
#' fit <- nmfvar(Seatbelts[, c("drivers", "front", "rear")], rank = 2, lags = 1)
#' cat(nmfvar_dot(fit))
#' @export
nmfvar_dot <- function(object, threshold = 0.05, max_edges = 8, file = NULL) {
  object <- check_fit(readable(object))
  graph <- model_graph(object, threshold, max_edges)
  edges <- graph$edges
  layer <- function(side, nodes, shape) {
    c("  {", "    rank = same;",
      sprintf("    %s%d [label = %s, shape = %s];", side, nodes, dot_string(graph[[side]][nodes]),
              shape),
      "  }")
  }
  used <- function(side) sort(unique(edges$node[edges$side == side]))
  node <- paste0(edges$side, edges$node)
  factor <- paste0("factor", edges$factor)
  inward <- edges$side == "input"
  text <- paste0(c(
    "digraph nmfvar {", "  rankdir = LR;",
    if (isTRUE(object$standardized)) "  label = \"Weights of the standardized series\";",
    layer("input", used("input"), "box"), layer("factor", seq_along(graph$factor), "ellipse"),
    layer("output", used("output"), "box"),
    sprintf("  %s -> %s [label = %s, penwidth = %.2f];", ifelse(inward, node, factor),
            ifelse(inward, factor, node), dot_string(format_weights(edges$weight)),
            0.5 + 3 * edges$strength),
    "}"
  ), "\n", collapse = "")
  if (is.null(file)) {
    return(text)
  }
  writeLines(text, file, sep = "", useBytes = TRUE)
  invisible(text)
}

plot_graph <- function(fit, threshold, max_edges) {
  graph <- model_graph(fit, threshold, max_edges)
  edges <- graph$edges
  colours <- factor_colours(fit$rank)
  heights <- function(n) 1 - (seq_len(n) - 0.5) / n
  middle <- heights(fit$rank)
  saved <- graphics::par(mar = c(0.5, 0.5, 2, 0.5))
  on.exit(graphics::par(saved))
  graphics::plot.new()
  graphics::plot.window(0:1, 0:1, xaxs = "i", yaxs = "i")
  fitting <- function(n) min(0.9, 1 / (1.5 * n * graphics::strheight("M")))
  hub <- shorten(graph$factor)
  half <- max(graphics::strwidth(hub, cex = fitting(2 * fit$rank))) / 2 + 0.015

  for (side in intersect(c("input", "output"), edges$side)) {
    own <- edges[edges$side == side, ]
    # Each node stands beside its strongest factor, which keeps crossings few.
    main <- own[order(-own$strength), ]
    main <- main[!duplicated(main$node), ]
    nodes <- main$node[order(side == "input" & main$node == length(graph$input), main$factor,
                             main$node)]
    labels <- shorten(graph[[side]][nodes], 26)
    size <- fitting(length(nodes))
    inset <- min(0.3, max(graphics::strwidth(labels, cex = size)) + 0.03)
    x <- if (side == "input") c(inset, 0.5 - half) else c(1 - inset, 0.5 + half)
    y <- heights(length(nodes))[match(own$node, nodes)]
    graphics::segments(x[1], y, x[2], middle[own$factor], lwd = 0.7 + 4 * own$strength,
                       col = grDevices::adjustcolor(colours[own$factor], 0.7))
    graphics::text(x[1], heights(length(nodes)), labels, pos = if (side == "input") 2 else 4,
                   cex = size, offset = 0.3, xpd = NA)
    if (nrow(own) <= 16) {
      along <- 0.25 + 0.15 * (own$factor - 1) %% 3
      boxed_text(x[1] + along * diff(x), y + along * (middle[own$factor] - y),
                 format_weights(own$weight), 0.7, "white", NA)
    }
  }
  boxed_text(0.5, middle, hub, fitting(2 * fit$rank), "white", colours, half, 1.3)
  graphics::mtext(c(if (fit$lags > 0) "Past values" else "Covariates", "Factors", "Variables"),
                  at = c(0, 0.5, 1), adj = c(0, 0.5, 1), font = 2, line = 0.4)
  if (isTRUE(fit$standardized)) label_standardized()
}

boxed_text <- function(x, y, labels, size, fill, border, half_width = NULL, tall = 0.8) {
  half_width <- half_width %||% (graphics::strwidth(labels, cex = size) / 2 + 0.003)
  half_height <- tall * graphics::strheight("M", cex = size)
  graphics::rect(x - half_width, y - half_height, x + half_width, y + half_height, col = fill,
                 border = border, lwd = 2)
  graphics::text(x, y, labels, cex = size)
}
