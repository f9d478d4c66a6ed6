# "minmax" maps each variable's least value to zero, below which the model cannot forecast. That is
# harmless where the series has a floor of its own, and wrong where it is falling through one.

has_floor <- function(fit) {
  scaling <- fit$preparation$scaling
  # "log10" is recorded as a scaling too.
  !is.null(scaling) && !all(scaling[, 1] == 0 & scaling[, 2] == log(10))
}

# How far above the floor each value lies, as a share of its variable's range.
heights_of <- function(fit, values) {
  steps <- fit$preparation
  values <- suppressWarnings(list(identity, log, log1p)[[steps$logarithm + 1]](values))
  if (steps$differences > 0) values <- diff(values, differences = steps$differences)
  t((t(values) - steps$scaling[, 1]) / steps$scaling[, 2])
}

# The variables whose `forecast` of `history` is on the floor, or whose history is already below it.
on_floor <- function(fit, history, forecast) {
  errors <- if (is.null(fit$noise)) 0 else sqrt(rowSums(fit$noise^2))
  # A forecast within one error of the floor, or a twentieth of the range, counts as on it.
  near <- rep_len(pmin(pmax(errors, 0.05), 0.25), ncol(history))
  is_low <- function(heights, limit) sweep(heights, 2, limit, `<=`) & !is.na(heights)

  recent <- history[last_rows(nrow(history), fit$preparation$differences + 1), , drop = FALSE]
  heights <- heights_of(fit, rbind(recent, forecast))
  below <- is_low(heights[1, , drop = FALSE], -near)[1, ]
  low <- colSums(is_low(heights[-1, , drop = FALSE], near)) > 0

  # Zeros and seasonal troughs come back to the floor in most parts of a series.
  past <- is_low(heights_of(fit, fit$y %||% history), near)
  fifths <- ceiling(5 * seq_len(nrow(past)) / nrow(past))
  usual <- colSums(rowsum(past + 0, fifths) > 0) >= 3
  colnames(history)[below | (low & !usual)]
}

# What to say if a forecast is on the floor, or NULL.
floor_note <- function(fit, history, forecast) {
  stuck <- if (has_floor(fit)) on_floor(fit, history, forecast)
  if (length(stuck) > 0) {
    levels <- fit$preparation$differences == 0
    paste0(
      "The forecast of ", some_of(stuck), " sits on the floor of \"minmax\": the model cannot ",
      "follow a fall below the least ", if (levels) "value" else "change", " that it was fitted ",
      "to. Try ", if (levels) "\"diff\" before \"minmax\" in `transform`, or ", automatic_model, "."
    )
  }
}
