# The running state of an automatic model. Nothing in it grows with the rows that are pushed.

new_auto_stream <- function(fit) {
  leading <- leading_variables(auto_content(fit)$inner)
  constants <- constant_covariates(fit)
  fit[c("y", "index", "settings", "report", "call", "season_source", "seasons_left_out")] <- NULL
  structure(list(
    fit = fit, state = NULL, variables = fit$variables, index = label_index(NULL, 0), pushed = 0,
    seen = logical(length(fit$variables)), leading = leading, constants = constants
  ), class = "nmfvar_auto_stream")
}

check_auto_stream <- function(stream, name = "stream") {
  intact <- is.list(stream) && is_auto(stream$fit) && is_number(stream$pushed) && all(
    is.list(stream$index), is.character(stream$variables), is.logical(stream$seen),
    lengths(stream[c("variables", "seen")]) == length(check_auto(stream$fit, name)$variables),
    is.null(stream$state) == (stream$pushed == 0)
  )
  if (!intact) fail("`", name, "` is damaged: its parts do not agree with each other")
  stream
}

extend_auto <- function(running, series, covariates) {
  values <- series$values
  state <- core(.Call(C_auto_extend, running$fit$model, running$state, values, covariates), series)
  running$state <- state
  running$pushed <- running$pushed + nrow(values)
  running$seen <- running$seen | unname(colSums(!is.na(values)) > 0)
  # A model without names takes the first that it is given.
  if (series$named && !running$fit$named[["y"]]) {
    running$variables <- running$fit$variables <- colnames(values)
    running$fit$named[["y"]] <- TRUE
  }
  running
}

push_auto <- function(stream, y, covariates) {
  fit <- check_auto_stream(stream)$fit
  series <- match_series(y, stream$variables, "y", named = fit$named[["y"]])
  check_follows(series$index, stream$index)
  index <- join_indices(stream$index, series$index)
  # Rows without stamps have now got some, by which their covariates can be found.
  series$index <- index
  series$index$time <- utils::tail(index$time, nrow(series$values))
  before <- stream$index
  stream <- extend_auto(stream, series, covariates_beside(fit, covariates, series, "covariates"))
  if (length(fit$season) > 0) warn(new_gap_note(index, before))
  stream$index <- recent_times(index)
  stream
}

# A row that is pushed twice would shift the seasons.
check_follows <- function(new, old) {
  n_old <- length(old$time)
  alike <- new$kind == old$kind && identical(class(new$time), class(old$time))
  if (n_old == 0 || new$kind == "none") {
    return(invisible())
  }
  if ((alike && !follows(new, old)) || isTRUE(rows_at_times(old, new, 1) > 0)) {
    fail("`y` starts at ", time_labels(new, 1), ", but the stream has already reached ",
         time_labels(old, n_old), ": push only later rows")
  }
}

#' @rdname nmfvar_stream
#' @export
predict.nmfvar_auto_stream <- function(object,
                                       n.ahead = NULL, # nolint: object_name_linter. As in stats.
                                       level = 0.95, covariates = NULL, ...) {
  check_no_dots(...)
  forecast_auto(check_auto_stream(object, "object"), n.ahead, level, covariates)
}

#' @export
print.nmfvar_auto_stream <- function(x, ...) {
  n_times <- length(check_auto_stream(x, "x")$index$time)
  writeLines(c(
    paste("Stream of an automatic NMF-VAR:", describe_dimensions(x$fit)),
    paste0(count_of(x$pushed, "row"), " pushed",
           if (x$index$kind != "none") paste(", up to", time_labels(x$index, n_times)))
  ))
  invisible(x)
}
