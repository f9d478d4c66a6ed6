# The seasons of an automatic model: those that the user gives, or that the time stamps suggest.

# The library's limit, in rows.
longest_season <- 65536

# NULL, 1 for no season, or up to two lengths, shorter first.
check_season <- function(season) {
  if (is.null(season)) {
    return(NULL)
  }
  if (isFALSE(season)) season <- 1
  if (!is.numeric(season) || !length(season) %in% 1:2 || !all(is.finite(season) & season >= 1)) {
    fail("`season` must be one or two lengths in rows, such as 12 or c(24, 168), or 1 for none")
  }
  season <- sort(unique(round(as.numeric(season))))
  if (any(season > longest_season)) fail("`season` can be at most ", longest_season, " rows")
  if (length(season) > 1) season[season > 1] else season
}

# The cycles of the calendar in rows, shorter first. There are none unless the stamps are evenly
# spaced, since only then does a cycle always have the same number of rows.
calendar_seasons <- function(index) {
  if (isTRUE(index$frequency > 1)) {
    seasons <- seasons_of(index)
    return(if (any(seasons %in% 365:366)) c(7, seasons) else utils::head(seasons, 2))
  }
  time <- plain_times(index$time)
  if (inherits(index$time, c("yearmon", "yearqtr"))) {
    setdiff(season_of(index), 1)
  } else if (inherits(time, "POSIXct")) {
    if (usual_step(time) < 23 * 3600) clock_seasons(time) else date_seasons(days_of(time))
  } else if (inherits(time, "Date")) {
    date_seasons(time)
  }
}

# Whether times come at about this `step`. Months differ in length, and a rare gap does little harm.
has_step <- function(time, step) {
  abs(usual_step(time) / step - 1) < 0.1 && abs(mean(diff(as.numeric(time))) / step - 1) < 0.02
}

date_seasons <- function(dates) {
  if (has_step(dates, 1)) {
    return(c(7, 365))
  }
  if (skips_weekends(dates)) {
    weekdays <- cumsum(!is_weekend(seq(dates[1], dates[length(dates)], by = 1)))
    return(if (has_step(weekdays[as.numeric(dates - dates[1]) + 1], 1)) 5)
  }
  Find(function(rows) has_step(dates, 365.25 / rows), c(52, 26, 24, 12, 6, 4, 3, 2))
}

clock_seasons <- function(time) {
  day <- round(86400 / usual_step(time))
  even <- day > 1 && abs(day * usual_step(time) / 86400 - 1) < 0.001 && has_step(time, 86400 / day)
  if (even) c(day, 7 * day)
}

# What to say of the seasons that could not be used.
left_out_notes <- function(fit) {
  short <- paste(NROW(fit$y), "rows are too few: a season needs one and a half of its length, and",
                 "four rows more than one")
  long <- paste("no season can be longer than", longest_season)
  sprintf("The season of %.0f rows was left out, as %s.", fit$seasons_left_out,
          ifelse(fit$seasons_left_out > longest_season, long, short))
}
