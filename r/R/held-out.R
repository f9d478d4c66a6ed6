# A summary's comparison with naive forecasts, on the rows that nmfvar_backtest() holds out.

# A variable is forecast far worse than by its last value if its error is so many times as large.
far_worse <- 2

# The last observed value a whole number of seasons before each row, or NA.
naive_forecast <- function(values, season) {
  rows <- seq_len(nrow(values))
  delay <- function(x, by) x[ifelse(rows > by, rows - by, NA), , drop = FALSE]
  forecast <- delay(values, season)
  # Each round doubles how far back the gaps are filled from.
  while (anyNA(values) && season < nrow(values)) {
    forecast <- ifelse(is.na(forecast), delay(forecast, season), forecast)
    season <- 2 * season
  }
  forecast
}

# The one-step errors of each variable beside its last value's, and of all beside each season's.
held_out_errors <- function(fit) {
  series <- series_of(fit)
  values <- series$values
  known <- seq_len(floor(0.8 * nrow(values)))
  settings <- settings_of(fit)
  settings$covariates <- settings$covariates[known, , drop = FALSE]
  early <- fit_series(series_rows(series, known), settings)
  early[c("y", "index", "settings")] <- fit[c("y", "index", "settings")]
  actual <- values[-known, , drop = FALSE]
  forecast <- one_step(early)
  errors <- actual - forecast[last_rows(nrow(forecast), nrow(actual)), , drop = FALSE]

  # The model's RMSE and the naive one, on the cells that both have.
  compare <- function(season, average) {
    naive <- actual - naive_forecast(values, season)[-known, , drop = FALSE]
    sqrt(cbind(average((errors + 0 * naive)^2, na.rm = TRUE), average(naive^2, na.rm = TRUE)))
  }
  own <- compare(1, colMeans)
  seasons <- seasons_of(series$index)
  seasons <- seasons[seasons <= length(known)]
  pooled <- vapply(seasons, compare, numeric(2), mean)
  list(
    variables = data.frame(rmse = own[, 1], last_value_rmse = own[, 2],
                           row.names = rownames(fit$basis)),
    seasons = data.frame(season = seasons, rmse = pooled[1, ], seasonal_rmse = pooled[2, ])
  )
}

# The names of the variables that are forecast far worse than by their last value, worst first.
ruined_variables <- function(fit, errors) {
  # Where the last value is exact, an error must still be large enough to matter.
  sizes <- apply(abs(fit$y), 2, max, na.rm = TRUE)
  least <- ifelse(errors$last_value_rmse > 0, sqrt(.Machine$double.eps), 0.01) * sizes
  ratio <- errors$rmse / errors$last_value_rmse
  ruined <- which(ratio > far_worse & errors$rmse > least & sizes > 0)
  rownames(errors)[ruined[order(-ratio[ruined])]]
}
