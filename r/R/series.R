# Every accepted input becomes a series: `values`, a matrix of doubles with time in rows and named
# columns; `index`, its time stamps (see time.R); and `what`, the argument's name for errors.
# `named` says that the user gave the names, even if they look like the default ones.

new_series <- function(values, index, what = "y", named = FALSE) {
  structure(list(values = values, index = index, what = what, named = named),
            class = "nmfvar_series")
}

default_names <- function(n, stem = "y") if (n == 1) stem else paste0(stem, seq_len(n))

as_series <- function(y, what = "y", stem = "y") {
  if (inherits(y, "nmfvar_series")) {
    return(y)
  }
  parts <- if (is.data.frame(y)) split_frame(y, what) else split_array(y, what)
  values <- parts$values
  if (length(values) == 0) fail("`", what, "` is empty")
  named <- !is.null(colnames(values))
  names <- colnames(values) %||% default_names(NCOL(values), stem)
  blank <- is.na(names) | names == ""
  names[blank] <- paste0(stem, which(blank))
  # A plain matrix of doubles is shared with the caller rather than copied.
  if (!is.double(values) || !identical(names(attributes(values)), c("dim", "dimnames"))) {
    values <- `dim<-`(as.double(values), c(NROW(values), NCOL(values)))
  }
  labels <- list(NULL, make.unique(names))
  if (!identical(dimnames(values), labels)) dimnames(values) <- labels
  check_order(parts$index, what)
  new_series(values, parts$index, what, named)
}

split_array <- function(y, what) {
  index <- NULL
  if (inherits(y, "zoo")) {
    kind <- if (inherits(y, "xts")) "xts" else "zoo"
    need_package(kind)
    index <- new_index(kind, zoo::index(y), attr(y, "frequency"))
    y <- zoo::coredata(y)
  } else if (stats::is.ts(y)) {
    index <- new_index("ts", as.numeric(stats::time(y)), stats::frequency(y))
  }
  if (!(is.numeric(y) || is.logical(y)) || length(dim(y)) > 2) {
    fail(
      "`", what, "` must be a numeric vector, matrix, data frame, ts, zoo or xts, not ",
      if (is.array(y)) paste("an array of type", typeof(y), "in", length(dim(y)), "dimensions"),
      if (!is.array(y)) class(y)[1]
    )
  }
  labels <- if (is.matrix(y)) rownames(y) else names(y)
  if (length(dim(y)) == 1) y <- as.vector(y)
  list(values = y, index = index %||% label_index(labels, NROW(y)))
}

split_frame <- function(y, what) {
  y <- as.data.frame(y)
  if (any(dim(y) == 0)) fail("`", what, "` is empty")
  others <- which(!vapply(unclass(y), is_variable, NA))
  if (length(others) == 0 && !grepl("covariates", what) && is_time_count(y)) others <- 1
  dated <- vapply(unclass(y)[others], inherits, NA, c("Date", "POSIXt", "yearmon", "yearqtr"))
  stamps <- c(others[dated], others)[1]
  index <- if (is.na(stamps)) {
    label_index(if (.row_names_info(y) > 0) rownames(y), nrow(y))
  } else {
    column_index(y, stamps, what)
  }
  for (column in setdiff(others, stamps)) fail_not_numeric(y, column, index, what)
  list(values = bind_columns(unclass(y)[setdiff(seq_along(y), others)], nrow(y)), index = index)
}

is_variable <- function(column) {
  (is.numeric(column) || is.logical(column)) &&
    !(is.object(column) && inherits(column, c("yearmon", "yearqtr")))
}

# Much quicker than as.matrix(), which is needed only if a column is a matrix itself.
bind_columns <- function(columns, n_rows) {
  if (any(lengths(columns) != n_rows)) {
    return(as.matrix(data.frame(columns, check.names = FALSE)))
  }
  values <- as.double(unlist(lapply(columns, as.double), use.names = FALSE))
  dim(values) <- c(n_rows, length(columns))
  dimnames(values) <- list(NULL, names(columns))
  values
}

time_names <- c("time", "date", "year", "quarter", "month", "week", "day", "hour")

# Whether the first column numbers the rows, as `year` or the `X` of read.csv does.
is_time_count <- function(y) {
  named <- names(y)[1] == "X" || names(y)[1] == "t" ||
    tolower(names(y)[1]) %in% c(time_names, "period", "index")
  ncol(y) > 1 && named && !anyNA(y[[1]]) && !is.unsorted(y[[1]], strictly = TRUE) &&
    (names(y)[1] != "X" || all(diff(y[[1]]) == 1))
}

column_index <- function(y, column, what) {
  time <- y[[column]]
  if (inherits(time, "POSIXlt")) time <- as.POSIXct(time)
  if (is.factor(time)) time <- as.character(time)
  rows <- label_index(NULL, nrow(y))
  if (!is.atomic(time)) fail_not_numeric(y, column, rows, what)
  if (is.character(time) && !is_sortable(time)) {
    # One typing error makes text of a whole variable, which must not then pass for labels.
    numbers <- suppressWarnings(as.numeric(time))
    mostly_numbers <- mean(!is.na(numbers)) > 0.5
    counting <- !anyNA(numbers) && !is.unsorted(numbers, strictly = TRUE)
    if (anyDuplicated(time) || (mostly_numbers && !counting)) {
      fail_not_numeric(y, column, rows, what)
    }
  }
  new_index("labels", time)
}

fail_not_numeric <- function(y, column, index, what) {
  text <- as.character(y[[column]])
  row <- which(!is.na(text) & is.na(suppressWarnings(as.numeric(text))))[1]
  fail_at(
    new_series(y, index, what), row, column,
    if (is.na(row)) "the column is not numeric" else paste(quoted(text[row]), "is not a number"),
    ". Only one column may hold dates or labels, each of them once"
  )
}

need_package <- function(name) {
  if (!requireNamespace(name, quietly = TRUE)) fail("this series needs the package ", name)
}

series_rows <- function(series, rows) {
  series$values <- series$values[rows, , drop = FALSE]
  series$index$time <- series$index$time[rows]
  series
}

first_observed <- function(values) c(which(rowSums(!is.na(values)) > 0), 1)[[1]]

# Reads `y` as more of the given variables: by name where both sides have names, else by position.
# `named` says whether the user named `variables`. Where that is not known, their look decides.
match_series <- function(y, variables, what, stem = "y", named = NULL) {
  # With several variables, a plain vector is one row.
  if (is.vector(y, "numeric") && length(variables) > 1) y <- t(y)
  series <- as_series(y, what, stem)
  names <- colnames(series$values)
  if (matches_by_name(series, variables, stem, named)) {
    absent <- setdiff(variables, names)
    if (length(absent) > 0) {
      fail("`", what, "` has no variable ", quoted(utils::head(absent, 5)),
           if (all(variables %in% series$index$time)) transposed_hint(what))
    }
    series$values <- series$values[, variables, drop = FALSE]
  } else if (length(names) != length(variables)) {
    fail(
      "`", what, "` has ", count_of(length(names), "column"), ", but the model has ",
      length(variables), if (nrow(series$values) == length(variables)) transposed_hint(what)
    )
  } else if (named %||% has_names(variables, stem)) {
    colnames(series$values) <- variables
  }
  series
}

has_names <- function(names, stem) !identical(names, default_names(length(names), stem))

matches_by_name <- function(series, variables, stem, named) {
  names <- colnames(series$values)
  if (!series$named && !has_names(names, stem)) {
    return(FALSE)
  }
  all(variables %in% names) || (named %||% (has_names(names, stem) && has_names(variables, stem)))
}

transposed_hint <- function(what = "y") {
  paste0(". Time must run down the rows: if `", what, "` is transposed, pass t(", what, ")")
}

looks_transposed <- function(series) {
  names <- colnames(series$values)
  time <- series$index$time
  (length(names) > nrow(series$values) || is_sortable(names)) &&
    (series$index$kind == "none" || (is.character(time) && !is_sortable(time)))
}
