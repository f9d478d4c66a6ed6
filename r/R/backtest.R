#' Test forecasts on rows that the model has not seen
#'
#' Fits the model again to the rows before the first origin, and forecasts from that and each later
#' origin. Beside its errors stand those of repeating the last value, and the last value at the same
#' point of the season. All are in the units of the series, pooled over variables and origins.
#' Covariates count as known in advance.
#'
#' An automatic model makes all its choices again from the earlier rows. A variable that has no
#' value in them is not scored until a fit has seen it, and a message says so.
#'
#' @param object A fit from [nmfvar()] or [nmfvar_auto()], whose series and settings are used.
#' @param n.ahead The longest horizon.
#' @param train The rows that are known at the first origin: their share, or their number.
#' @param step The rows from one origin to the next.
#' @param season The period of the seasonal forecast. By default it is an automatic model's
#'   shorter season, or else comes from the time stamps.
#' @param refit_every Fit again at every this many origins. 0 keeps the first fit.
#' @return A data frame of class `nmfvar_backtest`, with a plot method and a row for each `horizon`:
#'   the `count` of values scored, the `rmse` and `mae` of the three forecasts, and `relative_rmse`,
#'   which is below 1 where the model beats the last value.
#' @examples
#' fit <- nmfvar(AirPassengers, 1, 12, transform = "log")
#' test <- nmfvar_backtest(fit, n.ahead = 6)
#' test
#' plot(test)
#' @export
nmfvar_backtest <- function(object,
                            n.ahead = 1, # nolint: object_name_linter. As in predict.
                            train = 0.8, step = 1, season = NULL, refit_every = 0) {
  series <- series_of(object)
  settings <- settings_of(object)
  n_rows <- nrow(series$values)
  share <- check_number(train, "train", positive = TRUE) < 1
  origin <- if (share) floor(train * n_rows) else check_count(train, "train")
  usual <- c(if (is_auto(object)) object$season, season_of(series$index))[1]
  plan <- list(
    first_origin = origin, horizon = check_count(n.ahead, "n.ahead"),
    step = check_count(step, "step"), refit_every = check_count(refit_every, "refit_every", 0),
    season = check_count(season %||% if (usual <= origin) usual else 1, "season")
  )
  needed <- if (is_auto(object)) fewest_auto_rows(settings) else lead_in(object) + object$rank
  if (origin < needed || origin + n.ahead > n_rows) {
    fail("a backtest needs at least ", needed, " rows to fit and ", n.ahead,
         " to score, but has ", min(origin, n_rows), " and ", max(0, n_rows - origin))
  }

  scores <- if (is_auto(object)) {
    backtest_auto(series, settings, plan)
  } else if (length(settings$transform) > 0) {
    backtest_transformed(series, settings, plan)
  } else {
    with_progress("Backtesting", "iteration", NA, function(report) {
      core(.Call(C_backtest, series$values, core_settings(settings, series), plan, report), series)
    })
  }
  colnames(scores) <- c("count", outer(c("", "last_value_", "seasonal_"), c("rmse", "mae"), paste0))
  scores <- data.frame(horizon = seq_len(n.ahead), scores)
  scores$relative_rmse <- scores$rmse / scores$last_value_rmse
  structure(scores, class = c("nmfvar_backtest", "data.frame"), season = plan$season)
}

# The library's own backtest fits the series as it is. A transform must be found anew from each
# fit's rows, or the scaling would have seen the future.
backtest_transformed <- function(series, settings, plan) {
  context <- list(past = settings$covariates, missing = anyNA(series$values))
  fit_until <- function(origin) {
    settings$covariates <- settings$covariates[seq_len(origin), , drop = FALSE]
    fit_series(series_rows(series, seq_len(origin)), settings)
  }
  backtest_fits(nrow(series$values), plan, fit_until, function(fit, plan) {
    core(.Call(C_backtest_model, fit, series$values, context, plan), series)
  })
}

backtest_auto <- function(series, settings, plan) {
  known <- settings$covariates
  seen_by <- function(origin) colSums(!is.na(series$values[seq_len(origin), , drop = FALSE])) > 0
  only <- function(variables) {
    series$values <- series$values[, variables, drop = FALSE]
    series
  }
  late <- !seen_by(plan$first_origin)
  if (all(late)) fail("the first ", plan$first_origin, " rows hold no value: raise `train`")
  if (any(late)) {
    message("Not scoring ", some_of(names(which(late))),
            if (plan$refit_every > 0) " until a fit has seen a value", ": the first ",
            plan$first_origin, " rows hold none.")
  }
  fit_until <- function(origin) {
    seen <- seen_by(origin)
    settings$covariates <- known[seq_len(origin), , drop = FALSE]
    if (!is.null(settings$rank)) settings$rank <- min(settings$rank, sum(seen))
    fit <- fit_auto(series_rows(only(seen), seq_len(origin)), settings)
    if (origin == plan$first_origin) {
      for (note in left_out_notes(fit)) message("In the backtest: ", note)
    }
    fit
  }
  backtest_fits(nrow(series$values), plan, fit_until, function(fit, plan) {
    scored <- only(fit$variables)
    auto_core(.Call(C_auto_backtest, fit$model, scored$values, known, plan), scored)
  })
}

# Follows `plan` with the fits of `fit_until(origin)`, each scored by `score(fit, plan)`.
backtest_fits <- function(n_rows, plan, fit_until, score) {
  if (plan$refit_every == 0) {
    return(score(fit_until(plan$first_origin), plan))
  }

  origins <- seq(plan$first_origin, n_rows - 1, by = plan$step)
  powers <- rep(c(2, 1), each = 3 * plan$horizon)
  totals <- matrix(0, plan$horizon, 7)
  with_progress("Backtesting", "origin", length(origins), function(report) {
    for (i in seq_along(origins)) {
      if ((i - 1) %% plan$refit_every == 0) fit <- fit_until(origins[i])
      steps <- seq_len(min(plan$horizon, n_rows - origins[i]))
      one <- 0 * totals
      one[steps, ] <- score(fit, list(first_origin = origins[i], horizon = length(steps),
                                      step = n_rows, season = plan$season))
      one[is.na(one)] <- 0
      totals <<- totals + one[, 1] * cbind(1, one[, -1, drop = FALSE]^powers)
      if (!is.null(report)) report(i)
    }
  })
  cbind(totals[, 1], (totals[, -1, drop = FALSE] / totals[, 1])^(1 / powers))
}
