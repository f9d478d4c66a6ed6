#' Learn from a stream of observations
#'
#' A stream keeps the sums that a fit needs rather than the series, so its size does not grow. It is
#' an ordinary R value: each function returns a new stream and leaves its argument as it was.
#'
#' `stream_push()` scores each row against its forecast and then learns from it. `NA` is replaced by
#' its forecast, whose error the intervals of `predict()` count for up to 1,000 rows. Pushing many
#' rows at once is much quicker than one at a time.
#'
#' `stream_refit()` fits all that has been learned, starting from the last model. Without forgetting
#' or gaps it minimises the same loss as [nmfvar()] on the whole series.
#'
#' `stream_gap()` says that the next row does not follow the last. `stream_merge()` adds what
#' another stream has learned, and keeps the first one's history and model.
#'
#' @section The stream of an automatic model:
#' `nmfvar_stream(fit)` of a fit from [nmfvar_auto()] takes no other argument, and gives a running
#' state. Like any stream it starts empty, so push the history first. `predict()` then gives exactly
#' the forecast that the fit would make from all the rows that were pushed, in a time that does not
#' grow with them. The model stays as it was fitted: such a stream has no `scores`, and is not
#' refitted or merged. For a skipped time, push a row of `NA`.
#'
#' @inheritParams nmfvar
#' @param variables The variables' names or their number, a plain fit from [nmfvar()] to start with,
#'   or a fit from [nmfvar_auto()].
#' @param rank,lags The numbers of factors and of lags. The defaults are those of a given fit.
#' @param forgetting Each row multiplies the weight of all earlier ones by this factor, so the
#'   stream remembers about `1 / (1 - forgetting)` rows.
#' @param ... For `nmfvar_stream()`: `n_starts`, `max_iterations`, `tolerance` and `seed`, as in
#'   [nmfvar()]. For `predict()`: `n.ahead` and `level`, as in [predict.nmfvar()].
#' @param stream,object,other A stream.
#' @param y The next rows, of any kind that [nmfvar()] takes. With several variables, a plain vector
#'   is one row.
#' @param covariates If an automatic model has covariates, their values: for the rows that are
#'   pushed, or in `predict()` for the steps ahead.
#' @param n.ahead,level As in [predict.nmfvar_auto()].
#' @param restart Whether to begin from k-means starts, and so leave a local optimum.
#' @return A stream; [as_nmfvar()] takes out its model. After a push, its `scores` is a data frame
#'   with a row for each that was pushed. `score` is the root mean square of the variables' errors,
#'   each in units of its usual size, so near 1 for an ordinary row. `worst` is the largest of them,
#'   in `variable`. They are `NA` before the first refit and just after a gap.
#' @examples
#' y <- Seatbelts[, c("drivers", "front", "rear")]
#' stream <- nmfvar_stream(colnames(y), rank = 2, lags = 12)
#' stream <- stream_refit(stream_push(stream, window(y, end = c(1982, 10))))
#'
#' # Wearing a seat belt became compulsory in February 1983.
#' stream <- stream_push(stream, window(y, start = c(1982, 11), end = c(1983, 3)))
#' stream$scores
#' predict(stream, n.ahead = 2)$mean
#'
#' other <- stream_push(nmfvar_stream(colnames(y), 2, 12), window(y, start = c(1983, 4)))
#' stream_gap(stream_merge(stream, other))
#'
#' # An automatic model, kept up to date
#' past <- window(y, end = c(1983, 12))
#' running <- stream_push(nmfvar_stream(nmfvar_auto(past)), past)
#' running <- stream_push(running, c(drivers = 1357, front = 483, rear = 296))
#' predict(running, n.ahead = 2)$mean
#' @order 1
#' @export
nmfvar_stream <- function(variables, rank = NULL, lags = NULL, forgetting = 1, intercept = TRUE,
                          ...) {
  if (is_auto(variables)) {
    if (nargs() > 1) fail("the stream of an automatic model takes no settings: the fit has them")
    return(new_auto_stream(variables))
  }
  start <- NULL
  if (inherits(variables, "nmfvar")) {
    start <- check_fit(variables, "variables")
    if (start$n_covariates + length(start$correction) + length(start$preparation) > 0) {
      fail("a stream cannot start from a model with covariates, a correction or a transform")
    }
    variables <- rownames(start$basis)
  } else if (!is.character(variables)) {
    variables <- default_names(check_count(variables, "variables"))
  }
  check_names(variables, length(variables), "variables")
  settings <- c(check_search(...), list(
    rank = check_count(rank %||% start$rank, "rank"),
    lags = check_count(lags %||% start$lags, "lags"),
    forgetting = check_number(forgetting, "forgetting", positive = TRUE),
    intercept = check_flag(intercept, "intercept")
  ))
  new_stream(core(.Call(C_stream_new, length(variables), settings, start)), variables)
}

new_stream <- function(state, variables) {
  structure(list(state = state, variables = variables, index = label_index(NULL, 0)),
            class = "nmfvar_stream")
}

check_stream <- function(stream, name = "stream") {
  if (inherits(stream, "nmfvar_auto_stream")) {
    fail("`", name, "` runs an automatic model, which it does not learn: it takes only ",
         "stream_push() and predict(). For a skipped time push a row of NA, and for a new model ",
         "call nmfvar_auto() on the series")
  }
  if (!inherits(stream, "nmfvar_stream") || !is.list(stream) || !is.character(stream$variables)) {
    fail("`", name, "` must be a stream from nmfvar_stream()")
  }
  stream
}

#' @rdname nmfvar_stream
#' @export
stream_push <- function(stream, y, covariates = NULL) {
  if (inherits(stream, "nmfvar_auto_stream")) {
    return(push_auto(stream, y, covariates))
  }
  if (!is.null(covariates)) fail("only the stream of an automatic model takes `covariates`")
  series <- match_series(y, check_stream(stream)$variables, "y")
  pushed <- core(.Call(C_stream_push, stream$state, series$values), series)
  stream$state <- core(pushed$state)
  stream$variables <- colnames(series$values)
  index <- join_indices(stream$index, series$index)
  scores <- pushed$result
  stream$scores <- data.frame(
    time = time_labels(index, last_rows(length(index$time), nrow(scores))),
    score = scores[, 1], worst = scores[, 2], variable = stream$variables[scores[, 3]]
  )
  stream$index <- recent_times(index)
  stream$filled <- recent_gaps(stream, is.na(series$values))
  stream
}

# Enough for the history of any usual model, and to recognise the calendar's rhythm.
recent_times <- function(index) {
  index$time <- utils::tail(index$time, 1000)
  index
}

# Which values of the last rows were filled in, as far back as a forecast can feel them, or NULL.
recent_gaps <- function(stream, missing) {
  filled <- unname(rbind(stream$filled, missing))
  rows <- which(rowSums(filled) > 0)
  if (length(rows) == 0) {
    return(NULL)
  }
  # A stretch of as many complete rows as the model has lags hides all before it.
  hidden <- diff(c(rows, nrow(filled) + 1)) > describe_stream(stream)$lags
  first <- rows[max(0, which(hidden)) + 1]
  if (!is.na(first)) filled[max(first, nrow(filled) - 999):nrow(filled), , drop = FALSE]
}

# Rows without stamps continue those before them. Stamps that do not follow on begin anew.
join_indices <- function(old, new) {
  n_old <- length(old$time)
  if (n_old == 0) {
    return(new)
  }
  if (new$kind == "none") {
    old$time <- times_at(old, seq_len(n_old + length(new$time)))
    return(old)
  }
  if (follows(new, old)) new$time <- c(old$time, new$time)
  new
}

follows <- function(new, old) {
  alike <- old$kind == new$kind && identical(class(old$time), class(new$time))
  unordered <- is.character(new$time) && !is_sortable(new$time)
  alike && (unordered || new$time[1] > old$time[length(old$time)])
}

#' @rdname nmfvar_stream
#' @export
stream_refit <- function(stream, restart = FALSE) {
  columns <- new_series(rbind(stats::setNames(nm = check_stream(stream)$variables)), NULL, "stream")
  refit <- with_progress("Refitting", "iteration", NA, function(report) {
    core(.Call(C_stream_refit, stream$state, check_flag(restart, "restart"), report), columns)
  })
  stream$state <- core(refit$state)
  stream$report <- refit$result
  stream
}

#' @rdname nmfvar_stream
#' @export
stream_gap <- function(stream) {
  stream$state <- core(.Call(C_stream_gap, check_stream(stream)$state))
  stream$filled <- NULL
  stream
}

#' @rdname nmfvar_stream
#' @export
stream_merge <- function(stream, other) {
  if (!identical(check_stream(stream)$variables, check_stream(other, "other")$variables)) {
    fail("the streams must have the same variables, in the same order")
  }
  stream$state <- core(.Call(C_stream_merge, stream$state, other$state))
  stream
}

describe_stream <- function(stream) {
  info <- core(.Call(C_stream_describe, check_stream(stream)$state))
  if (info$n_vars != length(stream$variables)) fail("the stream is damaged: its names do not fit")
  info
}

#' @rdname nmfvar_stream
#' @export
predict.nmfvar_stream <- function(object, ...) {
  info <- describe_stream(object)
  fit <- stream_model(object, info)
  n_rows <- nrow(info$history)
  if (n_rows < info$lags) {
    fail("the stream has ", count_of(n_rows, "row"), " since its start or its last gap, but the ",
         "model looks back ", info$lags)
  }
  index <- object$index
  if (length(index$time) < n_rows) index <- new_index("none", last_rows(info$pushed, n_rows))
  # Earlier stamps show the rhythm, although their values are gone.
  values <- rbind(matrix(NA_real_, length(index$time) - n_rows, info$n_vars), info$history)
  colnames(values) <- object$variables
  forecast <- predict(fit, newdata = new_series(values, index), ...)
  if (is.null(object$filled) || is.null(forecast$lower)) {
    return(forecast)
  }
  # The widths of the intervals depend only on which values were missing.
  gaps <- rbind(matrix(0, info$lags, info$n_vars), ifelse(object$filled, NA_real_, 0))
  mean <- unstamp(forecast$mean)
  wide <- core(.Call(C_forecast, fit, gaps, list(missing = TRUE), nrow(mean), forecast$level))
  forecast$lower[] <- pmax(mean - (wide$upper - wide$mean), 0)
  forecast$upper[] <- mean + (wide$upper - wide$mean)
  forecast
}

stream_model <- function(stream, info = describe_stream(stream)) {
  if (is.null(info$model)) fail("the stream has no model yet: call stream_refit() first")
  new_fit(info$model, stream$report %||% no_report, variables = stream$variables)
}

#' @export
print.nmfvar_stream <- function(x, digits = 4, ...) {
  info <- describe_stream(x)
  writeLines(c(
    paste0("NMF-VAR stream: ", count_of(info$n_vars, "variable"), ", ",
           count_of(info$rank, "factor"), ", ", count_of(info$lags, "lag"),
           if (info$forgetting < 1) paste(", forgetting", info$forgetting)),
    paste0(count_of(info$pushed, "row"), " pushed, ", format(info$learned, big.mark = ","),
           " learned"),
    if (is.null(info$model)) "No model yet",
    if (!is.null(x$report)) paste("At the last refit,", describe_quality(x$report, digits))
  ))
  invisible(x)
}
