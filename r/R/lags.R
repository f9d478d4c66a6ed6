# The lags that are tried when none are given.

# The cycles of the calendar, in rows, shortest first. Several rows a day make a week too.
seasons_of <- function(index) {
  season <- season_of(index)
  time <- plain_times(index$time)
  if (isTRUE(index$frequency > 1)) {
    rows_in_a_day <- 24 * c(1, 2, 4, 6, 12, 60)
    season <- c(if (season %in% (7 * rows_in_a_day)) season / 7, season,
                if (season %in% rows_in_a_day) 7 * season)
  } else if (inherits(time, "POSIXct")) {
    days <- rle(format(utils::tail(time, 20 * season), "%Y-%m-%d"))
    if (stats::median(days$lengths) > 1) {
      # Too few whole days to count their rows.
      if (length(days$values) < 3 || season > 1440) {
        season <- round(86400 / max(usual_step(time), 1e-3))
      }
      season <- season * c(1, if (skips_weekends(as.Date(days$values))) 5 else 7)
    }
  }
  season[season > 1]
}

# `lags` are the numbers of lags to try. Each of `sets` reaches a season that is too long for that,
# by a few lags only. `untried` says which seasons are left out, and why.
default_lags <- function(prepared, size) {
  shape <- dim(prepared$values)
  seasons <- seasons_of(prepared$index)
  lags <- list(c(1:4, 6, 7, 12), c(1:4, 7), 1:2)[[size]]
  if (shape[2] == 1) lags <- 1:12
  lags <- c(lags, seasons, seasons + 1)
  # The cost of a fit grows with the square of its inputs.
  affordable <- lags <= 2 | lags * shape[2] <= 800
  lags <- as.numeric(lags[affordable & lags <= max(1, shape[1] %/% 3)])

  left <- setdiff(seasons, lags)
  long <- left > shape[1] %/% 2
  list(
    lags = lags,
    sets = lapply(left[!long], function(last) unique(c(1, 2, seasons[seasons <= last]))),
    untried = sprintf("The season of %.0f rows was not tried: that needs %.0f rows.",
                      left[long], 2 * left[long])
  )
}
