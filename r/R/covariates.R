# Covariates: known inputs, with a row for each time point.

# Covariates of nmfvar() as a matrix with `n_rows` rows, or with `at_least` that many.
as_covariates <- function(x, n_rows, variables = NULL, what = "covariates", at_least = FALSE) {
  if (is.null(x)) {
    return(NULL)
  }
  series <- if (is.null(variables)) {
    as_series(x, what, "x")
  } else {
    match_series(x, variables, what, "x")
  }
  covariate_values(series, n_rows, at_least)
}

covariate_values <- function(series, n_rows, at_least = FALSE, signed = FALSE) {
  values <- series$values
  if (nrow(values) < n_rows || (!at_least && nrow(values) > n_rows)) {
    fail(
      "`", series$what, "` has ", count_of(nrow(values), "row"), ", but needs ", n_rows,
      ", one for each time point", if (ncol(values) == n_rows) transposed_hint(series$what)
    )
  }
  bad <- which(!is.finite(values) | (!signed & values < 0), arr.ind = TRUE)
  if (nrow(bad) > 0) {
    fail_at(series, bad[1, 1], bad[1, 2], "a covariate must be finite",
            if (!signed) " and not negative", ", not ", values[bad[1, , drop = FALSE]])
  }
  values
}

# The row of `other` at the time of each of the `rows` of `index`, or NA. NULL unless both have time
# stamps that can be compared.
rows_at_times <- function(other, index, rows) {
  in_years <- function(x) x$kind == "ts" || inherits(x$time, c("yearmon", "yearqtr"))
  if (in_years(index) && in_years(other)) {
    wanted <- as.numeric(times_at(index, rows))
    place <- function(time) round((as.numeric(time) - wanted[1]) * (index$frequency %||% 12), 2)
    return(match(place(wanted), place(other$time)))
  }
  given <- plain_times(other$time)
  wanted <- if (is.object(given)) plain_times(times_at(index, rows))
  if (is.object(wanted)) {
    # Dates and text have no time zone, so they are compared by the clock on the wall.
    zoned <- inherits(index$time, "POSIXct") && inherits(other$time, "POSIXct")
    place <- if (zoned) as.numeric else function(time) format(time, "%Y-%m-%d %H:%M:%S")
    match(place(wanted), place(given))
  }
}

# An automatic model's covariates for the `rows` of `index`: by time if both sides have time stamps,
# and otherwise by position.
align_covariates <- function(series, index, rows, at_least = FALSE) {
  found <- rows_at_times(series$index, index, rows)
  if (anyNA(found)) {
    fail("`", series$what, "` has no row for the time ", time_labels(index, rows[is.na(found)][1]),
         ". Give it one, or drop its time stamps to have its rows taken in order")
  }
  if (!is.null(found)) {
    series <- series_rows(series, found)
  } else if (at_least && nrow(series$values) > length(rows)) {
    series <- series_rows(series, seq_along(rows))
  }
  covariate_values(series, length(rows), signed = TRUE)
}

# Reads `x` as the covariates of an automatic fit, which are needed for the given `purpose`.
match_covariates <- function(fit, x, what, purpose) {
  if (length(fit$covariate_names) == 0) {
    if (!is.null(x)) fail("the model has no covariates")
    return(NULL)
  }
  if (is.null(x)) fail("the model has covariates: give their values ", purpose, " as `", what, "`")
  match_series(x, fit$covariate_names, what, "x", fit$named[["covariates"]])
}

# The same for each row of `series`, as a matrix or NULL.
covariates_beside <- function(fit, x, series, what) {
  known <- match_covariates(fit, x, what, paste0("for the rows of `", series$what, "`"))
  if (!is.null(known)) align_covariates(known, series$index, seq_len(nrow(series$values)))
}

# The same for the `steps` after `index`, which ends a history of `n_rows`. With `steps` NULL, for
# as much of the fit's horizon as they reach.
covariates_ahead <- function(fit, x, index, n_rows, steps) {
  known <- match_covariates(fit, x, "covariates", "for the steps ahead")
  if (is.null(known)) {
    return(NULL)
  }
  rows <- length(index$time) + seq_len(steps %||% fit$n.ahead)
  found <- rows_at_times(known$index, index, rows)
  given <- if (is.null(found)) nrow(known$values) else max(1, which(!is.na(found)))
  if (is.null(found) && given > length(rows) && given %in% (n_rows + c(0, length(rows)))) {
    fail("`covariates` has ", given, " rows, so it seems to hold the history too: give only those ",
         "of the ", count_of(length(rows), "step"), " ahead")
  }
  values <- align_covariates(known, index, utils::head(rows, steps %||% given), at_least = TRUE)
  `colnames<-`(values, fit$covariate_names)
}
