# Errors, and the checks of arguments that raise them.

`%||%` <- function(x, default) if (is.null(x)) default else x

fail <- function(..., data = list()) {
  stop(do.call(errorCondition, c(list(paste0(...), class = "nmfvar_error"), data)))
}

# An error about one value of `series`, or with `row` NA about one variable.
fail_at <- function(series, row, column, ...) {
  variable <- colnames(series$values)[column]
  time <- if (!is.na(row)) time_labels(series$index, row)
  fail(
    "`", series$what, "`, variable ", quoted(variable),
    if (!is.null(time)) paste0(", ", if (series$index$kind == "none") "row " else "time ", time),
    ": ", ...,
    data = list(variable = variable, time = time)
  )
}

quoted <- function(names) paste(encodeString(names, quote = "\""), collapse = ", ")

count_of <- function(n, noun) {
  paste0(format(n, big.mark = ",", scientific = FALSE), " ", noun, if (n != 1) "s")
}

# Returns the result of a .Call, or raises its refusal. `series` is what its positions refer to.
core <- function(result, series = NULL) {
  if (!inherits(result, "nmfvar_refusal")) {
    return(result)
  }
  # A bug is no refusal, so the handlers that pass over an `nmfvar_error` must not catch it.
  if (result$kind == "internal") stop(errorCondition(result$message, class = "nmfvar_bug"))
  cause <- switch(result$kind,
    negative = paste0(
      "the value is negative", if (isTRUE(series$prepared)) " after the transform",
      ". The model needs non-negative values: shift the series, put \"minmax\" in `transform`, ",
      "or use ", automatic_model
    ),
    missing = "the value is missing, and this function needs a complete series",
    overflow = "the forecast overflows: shorten it, or fit with `max_radius`",
    not_stationary = paste(
      "the model is not stationary, so it has no long-run mean:", "fit with `max_radius` below 1"
    ),
    no_model = "the stream has no model yet: call stream_refit() first",
    state = "the stream is damaged: its state is not one of its model",
    # A cure that names a C call is of no use in R.
    sub(":.*nmfvar_.*", "", result$message)
  )
  if (!is.null(series) && !is.na(result$column) && result$kind != "covariate") {
    fail_at(series, result$row, result$column, cause)
  }
  fail(cause)
}

is_number <- function(x) is.numeric(x) && length(x) == 1 && is.finite(x)

is_weight_matrix <- function(x) is.matrix(x) && is.numeric(x) && all(is.finite(x) & x >= 0)

check_names <- function(x, n, name) {
  if (!is.character(x) || length(x) != n || anyNA(x) || anyDuplicated(x)) {
    fail("`", name, "` must be ", count_of(n, "different name"))
  }
  x
}

check_counts <- function(x, name, least = 1) {
  whole <- is.numeric(x) && length(x) > 0 && !anyNA(x) && all(x == round(x))
  if (!whole || any(x < least | x > .Machine$integer.max)) {
    fail("`", name, "` must be a whole number of at least ", least)
  }
  as.numeric(x)
}

check_count <- function(x, name, least = 1) {
  if (length(x) > 1) fail("`", name, "` must be one number")
  check_counts(x, name, least)
}

check_flag <- function(x, name) {
  if (!isTRUE(x) && !isFALSE(x)) fail("`", name, "` must be TRUE or FALSE")
  x
}

check_number <- function(x, name, positive = FALSE) {
  if (!is_number(x) || x < 0 || (positive && x == 0)) {
    fail("`", name, "` must be one ", if (positive) "positive" else "non-negative", " number")
  }
  as.numeric(x)
}

check_level <- function(level) {
  if (!is_number(level) || level <= 0 || level >= 1) {
    fail("`level` must be a number between 0 and 1, such as 0.95")
  }
  level
}

check_seed <- function(seed) {
  if (!is_number(seed) || seed != round(seed)) fail("`seed` must be a whole number")
  seed
}

check_choice <- function(x, choices, name) {
  if (identical(x, choices)) {
    return(choices[1])
  }
  found <- if (is.character(x) && length(x) == 1) pmatch(x, choices) else NA
  if (is.na(found)) fail("`", name, "` must be one of ", quoted(choices))
  choices[found]
}

# Methods must accept `...`, where a misspelt argument would otherwise vanish.
check_no_dots <- function(...) {
  if (...length() > 0) {
    names <- setdiff(names(match.call(expand.dots = FALSE)$...), "")
    fail("unused argument", if (length(names) > 0) paste0(": ", quoted(names)))
  }
}

# The positions of variables that are given by name or by number.
pick_variables <- function(chosen, variables, name) {
  found <- if (is.character(chosen)) {
    match(chosen, variables)
  } else if (is.numeric(chosen)) {
    match(chosen, seq_along(variables))
  }
  if (length(found) == 0) fail("`", name, "` must give variables by name or by number")
  if (anyNA(found)) {
    fail("`", name, "`: there is no variable ", quoted(as.character(chosen[is.na(found)])))
  }
  found
}
