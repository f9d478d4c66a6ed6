#' Forecast any series, with no settings
#'
#' Fits the automatic model: an NMF-VAR of the standardized variables, with a forecast layer over
#' it. The values may have any sign and any units, `NA` is a missing value, and 8 rows are enough.
#'
#' A forecast is the variable's own smoothing rule, plus a correction whose weights all variables
#' share. The correction reads the variable's recent, smoothed and seasonal values, the same seen
#' through the factors, and the NMF-VAR's own forecast where held-out rows show that it helps.
#' [summary.nmfvar_auto()] says what was chosen, and how well it did.
#'
#' [nmfvar()] is the model of the paper, and the forecast layer is this package's own. Use
#' `nmfvar_auto()` to forecast. Use `nmfvar()` to reproduce the paper, to constrain the factors, or
#' to read weights in the units of the series.
#'
#' @section Seasons:
#' Without `season`, evenly spaced time stamps give the lengths in rows:
#'
#' | stamps | seasons |
#' |---|---|
#' | quarterly, monthly, weekly | 4, 12, 52 |
#' | daily | 7 and 365 |
#' | weekdays only | 5 |
#' | hourly, or finer | the day and the week |
#' | a `ts` | its frequency, rounded; with the week or the day if that shows daily or finer steps |
#'
#' The seasons are looked for in the data if there are no stamps, if they are yearly or uneven, as
#' those of opening hours are, or if the series is too short for every season that they suggest.
#'
#' A season needs one and a half of its length, and four rows more than one. Leaving one out gives a
#' message, or a warning of class `nmfvar_warning` if you asked for it. The rows are taken to be
#' equally spaced, so give a skipped time a row of `NA`.
#'
#' @section The NMF-VAR inside:
#' [coef()][coef.nmfvar], [nmfvar_clusters()], [nmfvar_factors()], [nmfvar_stability()],
#' [nmfvar_irf()] and [nmfvar_dot()] read it as they read any other, and [as_nmfvar()] takes it out.
#' It describes the standardized series: each variable on a scale of its own, perhaps after a root,
#' less its covariates' effects, with its gaps filled and its lowest value at zero. Its fit stops
#' early, since the forecast stops improving long before the factors do.
#'
#' Unless you give `lags`, it also gets the lag of each season that fits four times into the series,
#' if that lowers the error on held-out rows and the forecast uses theta. Its coefficients then run
#' to the longest lag, and are zero at the lags that it leaves out.
#'
#' [simulate()][simulate.nmfvar], [confint()][nmfvar_bootstrap], [nmfvar_bootstrap()],
#' [nmfvar_mean()] and [nmfvar_ic()] refuse an automatic model.
#'
#' @inheritParams nmfvar
#' @param n.ahead The steps ahead that matter most. The default is one season, but from 12 to 60
#'   steps, and at most a third of the rows. The model also forecasts further.
#' @param season One or two lengths in rows, which are rounded. 1 or `FALSE` means none.
#' @param covariates Inputs of either sign that are known in advance, with a row for each row of
#'   `y`. If both have dates, or both are `ts`, the rows are matched by time.
#' @param rank,lags The numbers of factors and of lags of the NMF-VAR. By default they follow from
#'   the size of `y`, and the lag of a season is added where it helps.
#' @param use_factors `FALSE` keeps the factors out of the forecast, to show what they bring.
#' @return An object of class `nmfvar_auto`: a list with, among others,
#' \item{n.ahead, rank, lags}{As given or as chosen.}
#' \item{seasonal_lags}{The lags that the NMF-VAR has besides those from 1 to `lags`, or `NULL`.}
#' \item{season}{The lengths of the seasons in use: none, one or two.}
#' \item{season_source}{`"given"`, `"stamps"` or `"data"`.}
#' \item{seasons_left_out}{Those that the series is too short for.}
#' \item{factor_use}{What the forecast takes from the factors: `"none"`, the `"basis"`, or
#'   `"theta"` as well.}
#' @seealso [predict.nmfvar_auto()], [summary.nmfvar_auto()], [plot.nmfvar_auto()],
#'   [nmfvar_backtest()], [nmfvar_stream()], [nmfvar_save()] and [update()][update.nmfvar].
#' @examples
#' fit <- nmfvar_auto(Seatbelts[, c("drivers", "front", "rear")])
#' summary(fit)
#' plot(predict(fit, n.ahead = 24))
#'
#' # A covariate that lowers the series
#' law <- Seatbelts[, "law", drop = FALSE]
#' fit <- nmfvar_auto(Seatbelts[, c("front", "rear")], covariates = law)
#' coef(fit, "effects")
#' predict(fit, n.ahead = 3, covariates = data.frame(law = c(1, 1, 1)))
#' @export
nmfvar_auto <- function(y,
                        n.ahead = NULL, # nolint: object_name_linter. As in predict.
                        season = NULL, covariates = NULL, rank = NULL, lags = NULL,
                        use_factors = TRUE) {
  series <- as_series(y)
  optional_count <- function(x, name) if (!is.null(x)) check_count(x, name)
  settings <- list(
    n.ahead = optional_count(n.ahead, "n.ahead"), season = check_season(season),
    rank = optional_count(rank, "rank"), lags = optional_count(lags, "lags"),
    use_factors = check_flag(use_factors, "use_factors")
  )
  check_auto_size(series, settings)
  known <- if (!is.null(covariates)) as_series(covariates, "covariates", "x")
  if (!is.null(known)) {
    settings$covariates <- align_covariates(known, series$index, seq_len(nrow(series$values)))
  }
  remark_on(series)

  fit <- fit_auto(series, settings)
  fit$named[["covariates"]] <- isTRUE(known$named)
  fit$call <- match.call()
  notes <- auto_notes(fit)
  overruled <- fit$season_source == "given" & startsWith(as.character(names(notes)), "season")
  for (note in notes[!overruled]) message(note)
  warn(notes[overruled])
  fit
}

# The least that the library fits. Where it chooses the lags of a short series, they are two.
fewest_auto_rows <- function(settings) {
  lags <- settings$lags %||% 2
  max(8, 4 * lags, 2 * settings$rank + lags)
}

# Says in the user's numbers what the library would refuse.
check_auto_size <- function(series, settings) {
  shape <- dim(series$values)
  hint <- function() if (looks_transposed(series)) transposed_hint()
  if (isTRUE(settings$rank > shape[2])) {
    fail("`rank` is ", settings$rank, ", but `y` has only ", count_of(shape[2], "variable"), hint())
  }
  if (shape[1] < fewest_auto_rows(settings)) {
    asked <- unlist(settings[c("rank", "lags")])
    fail("`y` has ", count_of(shape[1], "row"), ", but the automatic model needs at least ",
         fewest_auto_rows(settings),
         if (length(asked) > 0) paste(" for", paste(names(asked), "=", asked, collapse = " and ")),
         hint())
  }
}

fit_auto <- function(series, settings) {
  # With no `seasons`, the library looks for them.
  fit_with <- function(seasons) {
    settings[c("first_season", "second_season")] <- c(seasons, 0, 0)[1:2]
    result <- with_progress("Fitting", "step", NA, function(report) {
      core(.Call(C_auto_fit, series$values, settings, report), series)
    })
    fit <- new_auto(core(result$model), colnames(series$values), colnames(settings$covariates))
    fit$report <- result$report
    fit
  }
  asked <- settings$season %||% calendar_seasons(series$index)
  possible <- asked[asked <= longest_season]
  fit <- if (length(possible) > 0) fit_with(possible)
  left_out <- setdiff(as.numeric(asked), c(1, fit$season))
  source <- if (length(fit$season) > 0) "stamps" else "data"
  if (!is.null(settings$season)) source <- "given"
  if (source == "data") fit <- fit_with(NULL)
  fit$named[["y"]] <- series$named
  fit[c("season_source", "seasons_left_out", "y", "index", "settings")] <-
    list(source, left_out, series$values, series$index, settings)
  fit
}

#' @rdname update.nmfvar
#' @export
update.nmfvar_auto <- function(object, ...) {
  arguments <- settings_of(check_auto(object))
  changes <- list(...)
  check_changes(changes, nmfvar_auto, "nmfvar_auto()")
  if (!is.null(arguments$covariates)) {
    arguments$covariates <- new_series(arguments$covariates, object$index, "covariates",
                                       object$named[["covariates"]])
  }
  arguments[names(changes)] <- changes
  arguments$y <- changes[["y"]] %||% series_of(object)
  fit <- do.call(nmfvar_auto, arguments)

  call <- as.list(object$call)
  call[names(changes)] <- as.list(match.call(expand.dots = FALSE)$...)
  fit$call <- as.call(call)
  fit
}
