noise_at <- function(time) {
  set.seed(1)
  data.frame(time, value = stats::rnorm(length(time)))
}

every <- function(seconds, n) as.POSIXct("2024-03-04", tz = "Europe/London") + seconds * (1:n - 1)

test_that("even time stamps give the seasons", {
  start <- as.Date("2020-01-06")
  days <- start + 0:599
  months <- seq(start, by = "month", length.out = 40)
  cases <- list(
    list(ts(sin(1:90), frequency = 52.18), 52), list(ts(sin(1:600), frequency = 365.25), c(7, 365)),
    list(noise_at(months), 12), list(noise_at(format(months, "%Y-%m")), 12),
    list(noise_at(seq(start, by = "quarter", length.out = 12)), 4),
    list(noise_at(start + 7 * 0:79), 52), list(noise_at(days), c(7, 365)),
    list(noise_at(as.POSIXct(days)), c(7, 365)),
    list(noise_at(days[format(days, "%u") < "6"]), 5),
    list(noise_at(every(3600, 800)), c(24, 168)), list(noise_at(every(900, 1100)), c(96, 672))
  )
  for (case in cases) {
    fit <- expect_silent(nmfvar_auto(case[[1]]))
    expect_identical(fit[c("season", "season_source")],
                     list(season = case[[2]], season_source = "stamps"))
  }
})

test_that("other stamps leave the seasons to the data", {
  set.seed(1)
  value <- rep(stats::runif(9, 0, 10), 30) + stats::rnorm(270, 0, 0.3)
  hours <- every(3600, 720)
  opening <- hours[format(hours, "%H") %in% sprintf("%02d", 9:17)]
  uneven <- as.Date("2020-01-01") + cumsum(sample(1:4, 270, TRUE))
  for (y in list(value, ts(value, 1700), data.frame(opening, value), data.frame(uneven, value),
                 data.frame(minute = every(60, 270), value))) {
    fit <- quietly(nmfvar_auto(y))
    expect_identical(fit[c("season", "season_source")], list(season = 9, season_source = "data"))
  }
  expect_identical(fit$seasons_left_out, c(1440, 10080))
  expect_output(print(fit), "9 rows, found in the data")
})

test_that("given seasons are used, and any that is left out is named", {
  expect_identical(nmfvar_auto(belts, season = c(24, 5.8))$season, c(6, 24))
  for (none in list(1, FALSE)) expect_length(nmfvar_auto(belts, season = none)$season, 0)
  expect_warning(fit <- nmfvar_auto(belts, season = c(12, 150)), "150 rows was left out",
                 class = "nmfvar_warning")
  expect_identical(fit$season, 12)
  expect_message(fit <- nmfvar_auto(noise_at(as.Date("2020-01-01") + 0:99)), "365 rows was left")
  expect_match(summary(fit)$notes[["season"]], "365 rows")
  expect_message(nmfvar_auto(ts(sin(1:30), frequency = 86400)), "no season can be longer")
})

test_that("a skipped time is remarked on", {
  y <- noise_at(every(3600, 500))
  expect_message(nmfvar_auto(y[-(101:103), ]), "jumps from 2024-03-08 03:00")
  expect_warning(predict(nmfvar_auto(y[1:400, ]), newdata = y[-450, ]), "jumps from",
                 class = "nmfvar_warning")
})
