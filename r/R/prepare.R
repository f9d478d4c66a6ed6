# A preparation is NULL, or the library's: `logarithm` (0 none, 1 log, 2 log1p), `differences`, and
# `scaling` (each variable's offset and range).

check_transform <- function(transform) {
  stages <- c(log = 1, log10 = 1, log1p = 1, diff = 2, minmax = 3)
  if (!is.null(transform) && !is.character(transform)) {
    fail("`transform` must name its steps, such as \"log\" or c(\"diff\", \"minmax\")")
  }
  transform <- as.character(transform[transform != "none"])
  stage <- stages[transform]
  if (anyNA(stage)) {
    fail("`transform` has no step ", quoted(transform[is.na(stage)]), ": the steps are ",
         quoted(names(stages)))
  }
  if (is.unsorted(stage) || any(tabulate(stage, 3) > c(1, 4, 1))) {
    fail("`transform` takes, in this order, at most one logarithm, four \"diff\" and \"minmax\"")
  }
  transform
}

find_preparation <- function(series, transform) {
  if (length(transform) == 0) {
    return(NULL)
  }
  preparation <- list(
    logarithm = any(c("log", "log10") %in% transform) + 2L * ("log1p" %in% transform),
    differences = sum(transform == "diff")
  )
  preparation$scaling <- if ("minmax" %in% transform) {
    core(.Call(C_min_max, series$values, preparation), series)
  } else if ("log10" %in% transform) {
    cbind(rep(0, ncol(series$values)), log(10))
  }
  preparation
}

prepare <- function(series, preparation) {
  if (is.null(preparation)) {
    return(series)
  }
  values <- core(.Call(C_prepare, series$values, preparation), series)
  colnames(values) <- colnames(series$values)
  series$index$time <- utils::tail(series$index$time, nrow(values))
  series$values <- values
  series$prepared <- TRUE
  series
}

#' Smooth a series with a centred moving average
#'
#' A moving average cannot be undone, so it is not one of the transforms of [nmfvar()]. It also
#' mixes each value with later ones, which flatters any forecast of the smoothed series.
#'
#' @inheritParams nmfvar
#' @param window The number of time points to average. An even window spans one more, and gives half
#'   weight to its two ends.
#' @return The averages with their time stamps, less `window %/% 2` rows at each end. An average
#'   over a missing value is missing.
#' @examples
#' plot(nmfvar_smooth(AirPassengers, 12))
#' @export
nmfvar_smooth <- function(y, window) {
  series <- as_series(y)
  values <- core(.Call(C_moving_average, series$values, check_count(window, "window")), series)
  stamp(values, series$index, window %/% 2 + seq_len(nrow(values)), colnames(series$values))
}
