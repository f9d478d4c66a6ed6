# The sentences that say what is wrong with a fit or a forecast. Each function may return NULL.

automatic_model <- "the automatic model, `nmfvar_auto(y)`"

# The first few of `names`, and how many more there are.
some_of <- function(names, most = 10) {
  paste0(quoted(utils::head(names, most)),
         if (length(names) > most) paste(" and", length(names) - most, "more"))
}

# An optimum that few starts reach suggests others that none has reached.
is_doubtful <- function(fit) {
  isTRUE(fit$starts_at_best < fit$starts && fit$starts_at_best < max(3, fit$starts / 20)) &&
    !identical(fit$settings$solver, "multiplicative")
}

# The columns that the solver may find too small, beside the largest, to give a weight.
faint_columns <- function(values) {
  if (length(values) > 0) {
    largest <- apply(abs(values), 2, max, 0, na.rm = TRUE)
    colnames(values)[largest > 0 & largest < 1e-130 * max(largest)]
  }
}

convergence_advice <- function(fit) {
  as_given <- !any(fit$settings$transform %in% c("log", "log10", "minmax"))
  faint <- c(if (as_given) faint_columns(fit$y), faint_columns(fit$settings$covariates))
  if (length(faint) > 0) {
    return(paste0("Rescale ", some_of(faint), ": such values are too small beside the others."))
  }
  paste0("Raise `max_iterations`.",
         if (identical(fit$settings$solver, "multiplicative")) " Or use the default solver.")
}

solver_notes <- function(fit) {
  c(
    convergence = if (isFALSE(fit$converged)) {
      paste("The fit did not converge, so a better one may exist.", convergence_advice(fit))
    },
    optimum = if (is_doubtful(fit)) {
      paste0("Only ", fit$starts_at_best, " of ", fit$starts, " starts reached this optimum, so a ",
             "better one may exist. Try `n_starts = ", sprintf("%.0f", max(100, 5 * fit$starts)),
             "`.")
    },
    stationarity = if (!isTRUE(fit$stationary)) {
      paste0("The model is not stationary: its spectral radius is ",
             format_radius(fit$spectral_radius, 4), ", so long forecasts do not settle. ",
             "Try `max_radius = 0.999`, or take differences.")
    },
    rank = if (isTRUE(fit$unused_factors > 0)) {
      paste0("The data do not support ", fit$unused_factors, " of the factors. Lower `rank`.")
    }
  )
}

spacing_notes <- function(fit) if (!is.null(fit$y) && fit$lags > 0) c(spacing = gap_note(fit$index))

gap_note <- function(index, row = rows_after_gaps(index)[1]) {
  if (!is.na(row)) {
    ends <- time_labels(index, row - 1:0)
    paste0("The series jumps from ", ends[1], " to ", ends[2], ", but its rows are ",
           "taken to be equally spaced. Give each skipped time a row of NA.")
  }
}

backtest_notes <- function(fit, test) {
  if (inherits(test, "error")) {
    return(c(untested = paste0("The forecasts could not be tested: ", conditionMessage(test), ".")))
  }
  if (is.null(test)) {
    return(NULL)
  }
  loses_to <- function(naive, ratio) {
    paste0("The model forecasts worse than repeating ", naive, ": its error on held-out rows is ",
           if (is.finite(ratio)) paste(format_radius(ratio, 3), "times as large.") else "larger.")
  }
  # Rounding errors do not lose to a season that repeats exactly.
  rounding <- sqrt(.Machine$double.eps) * max(abs(fit$y), na.rm = TRUE)
  seasons <- test$parts$seasons
  lost <- seasons[which(seasons$rmse > seasons$seasonal_rmse + rounding), ]
  lost <- lost[which.min(lost$seasonal_rmse), ]
  ruined <- if (ncol(fit$y) > 1) ruined_variables(fit, test$parts$variables)
  slow <- isTRUE(test$pooled$relative_rmse > 1)
  findings <- c(
    if (slow) loses_to("the last value", test$pooled$relative_rmse),
    if (nrow(lost) > 0) {
      loses_to(paste("the last season of", lost$season, "rows"), lost$rmse / lost$seasonal_rmse)
    },
    if (length(ruined) > 0) {
      paste0("The forecasts of ", some_of(ruined), " are far worse than the variable's own last ",
             "value: their error on held-out rows is more than ", far_worse, " times as large.")
    }
  )
  if (length(findings) > 0) {
    advice <- forecast_advice(fit, slow || length(ruined) > 0, lost$season)
    c(forecast = paste(c(findings, advice), collapse = " "))
  }
}

forecast_advice <- function(fit, loses_to_last_value, season) {
  used <- fit$settings$use_lags %||% seq_len(fit$lags)
  cures <- c(
    if (loses_to_last_value && is.null(fit$correction)) "`correct_residuals = TRUE`",
    if (!all(season %in% used) && is.null(fit$settings$mask)) {
      paste0("`use_lags = c(1, ", season, ")` in place of `lags`")
    }
  )
  paste0("Try ", paste(c(cures, automatic_model), collapse = ", or "), ".")
}

# Looks a few steps ahead, or at the last fitted value where that would need covariates.
floor_notes <- function(fit) {
  if (is.null(fit$y) || !has_floor(fit) || nobs(fit) < 2) {
    return(NULL)
  }
  ahead <- tryCatch(
    suppressWarnings(predict(fit, max(12, fit$lags), level = NULL)),
    nmfvar_error = function(error) NULL
  )
  c(floor = if (is.null(ahead)) {
    floor_note(fit, fit$y[-nrow(fit$y), , drop = FALSE], utils::tail(one_step(fit), 1))
  } else {
    floor_note(fit, fit$y, unstamp(ahead$mean))
  })
}

warn <- function(notes) {
  for (note in notes) warning(warningCondition(note, class = "nmfvar_warning"))
}

# What to say if a forecast rests on values that were too early to be forecast themselves.
stand_in_note <- function(fit, series) {
  missing <- is.na(series$values)
  early <- colSums(missing[seq_len(lead_in(fit)), , drop = FALSE]) > 0
  guessed <- colnames(series$values)[early & colSums(!missing) < lead_in(fit)]
  if (length(guessed) > 0) {
    paste0("The intervals may be too narrow: `", series$what, "` starts too late to forecast the ",
           "missing values of ", some_of(guessed), ". Give it earlier rows.")
  }
}

growth_note <- function(fit, history, forecast) {
  if (!isFALSE(fit$stationary)) {
    return(NULL)
  }
  times <- max(forecast) / max(abs(c(history, fit$y)), na.rm = TRUE)
  if (is.finite(times) && times > 100) {
    paste0("The forecast reaches ", format(times, digits = 2), " times the largest value of the ",
           "series, because the model is not stationary. Unless you expect such growth, try ",
           "`max_radius = 0.999`, or ", automatic_model, ".")
  }
}
