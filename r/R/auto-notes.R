# The sentences that say what is wrong with an automatic fit or forecast. Each may be NULL.

auto_notes <- function(fit) {
  if (is.null(fit$y)) {
    return(NULL)
  }
  constant <- names(constant_covariates(fit))
  c(
    season = left_out_notes(fit), spacing = gap_note(fit$index),
    covariates = if (length(constant) > 0) {
      paste0("No effect of ", some_of(constant), " can be learned, as it never changes.")
    }
  )
}

# The value of each covariate that has only one in the fitted rows.
constant_covariates <- function(fit) {
  known <- fit$settings$covariates
  if (!is.null(known)) {
    first <- stats::setNames(known[1, ], fit$covariate_names)
    first[rowSums(t(known) != first) == 0]
  }
}

# What to say if the `future` changes a covariate that never changed in the fit.
unlearned_note <- function(constants, future) {
  changed <- Filter(function(e) any(future[, e] != constants[[e]]), names(constants))
  if (length(changed) > 0) {
    paste0("The forecast ignores the change in ", some_of(changed),
           ", which never changed in the rows that were fitted.")
  }
}

# What to say if `index` skips a time after the end of `known`, whose gaps have been remarked on.
new_gap_note <- function(index, known) {
  rows <- rows_after_gaps(index)
  if (length(rows) > 0 && length(known$time) > 0) {
    rows <- rows[!time_labels(index, rows) %in% time_labels(known, seq_along(known$time))]
  }
  gap_note(index, rows[1])
}
