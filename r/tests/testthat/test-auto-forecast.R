test_that("a trend and a season of either sign are continued", {
  set.seed(1)
  truth <- cbind(falls = 20 - 0.5 * 1:132, waves = 1e4 * sin(2 * pi * 1:132 / 12))
  y <- truth + stats::rnorm(264) * rep(c(0.2, 100), each = 132)
  y[c(30, 77, 200)] <- NA
  forecast <- predict(quietly(nmfvar_auto(ts(y[1:120, ], start = 2000, frequency = 12))))
  expect_equal(stats::tsp(forecast$mean), c(2010, 2010 + 11 / 12, 12))
  errors <- abs(bare(forecast$mean) - truth[121:132, ])
  expect_lt(max(errors[, 1]), 1)
  expect_lt(max(errors[, 2]), 300)
  expect_true(all(forecast$lower < forecast$mean & forecast$mean < forecast$upper))
  expect_identical(as.data.frame(forecast)$upper, as.numeric(forecast$upper))
  expect_output(print(forecast), "95% intervals.*Jan 2010")
})

test_that("intervals hold the outcome about as often as they say", {
  set.seed(1)
  y <- apply(matrix(stats::rnorm(210 * 200), 210), 2, cumsum)
  fit <- nmfvar_auto(y[1:205, ], 5)
  for (level in c(0.5, 0.9)) {
    forecast <- predict(fit, level = level)
    expect_equal(mean(forecast$lower < y[206:210, ] & y[206:210, ] < forecast$upper), level,
                 tolerance = 0.12)
  }
  expect_null(predict(fit, level = NULL)$lower)
  expect_identical(predict(fit, 40)$mean[1:5, ], predict(fit)$mean)
})

test_that("fitted values are the forecasts from the rows before", {
  y <- replace(belts, cbind(c(1:20, 50), 2), NA)
  fit <- quietly(nmfvar_auto(y))
  expect_identical(nobs(fit), 179L)
  expect_equal(stats::start(fitted(fit)), c(1970, 2))
  for (row in c(22, 50, 192)) {
    expect_identical(c(predict(fit, 1, y[seq_len(row - 1), ])$mean), bare(fitted(fit))[row - 13, ])
  }
  expect_identical(which(is.na(fitted(fit)[, 2])), 1:8)
  expect_identical(bare(residuals(fit)), bare(y)[-(1:13), ] - bare(fitted(fit)))
  expect_identical(bare(nmfvar_fill(fit))[, 2],
                   replace(bare(y)[, 2], c(1:20, 50), c(rep(y[21, 2], 20), fitted(fit)[37, 2])))
})

test_that("variables and covariates are matched by name, even names like the default ones", {
  y <- `colnames<-`(belts_matrix[, 1:3], c("y1", "y2", "y3"))
  for (fit in list(nmfvar_auto(y), nmfvar(y, 3, 1))) {
    expect_identical(predict(fit, newdata = y[, 3:1])$mean, predict(fit)$mean)
  }
  expect_refused(predict(nmfvar_auto(y), newdata = belts[, 1:3]), "no variable \"y1\"")
  expect_identical(colnames(predict(nmfvar_auto(unname(y)), 1, belts[, 1:3])$mean),
                   colnames(belts)[1:3])

  data <- shop()
  fit <- nmfvar_auto(data$sales, covariates = data$known)
  expect_equal(coef(fit, "effects"), rbind(y = c(x1 = 30, x2 = -20)), tolerance = 0.02)
  expect_equal(c(predict(fit, covariates = data.frame(x2 = c(0, 1), x1 = c(1, 0)))$mean),
               c(30, -20), tolerance = 0.03)
  expect_refused(predict(fit, covariates = data.frame(a = 0, b = 1)), "no variable \"x1\"")
})

test_that("covariates with dates are matched by time", {
  data <- shop()
  y <- data.frame(date = data$date, sales = data$sales)
  known <- data.frame(date = format(data$date), data$known)
  fit <- nmfvar_auto(y[11:110, ], covariates = known)
  expect_identical(fit$model, nmfvar_auto(y[11:110, ], covariates = data$known[11:110, ])$model)
  forecast <- predict(fit, covariates = known)
  expect_identical(forecast, predict(fit, 10, covariates = data$known[111:120, ]))
  expect_lt(max(abs(forecast$mean - data$sales[111:120])), 2.5)
  later <- predict(fit, 5, y[1:115, ], covariates = known, past_covariates = known)
  expect_lt(max(abs(later$mean - data$sales[116:120])), 2.5)

  expect_refused(predict(fit, 11, covariates = known), format(max(data$date) + 7))
  expect_refused(nmfvar_auto(mdeaths, covariates = ts(1:72, 1990, frequency = 12)), "Jan 1974")
  expect_refused(predict(fit, 10, covariates = data$known[11:120, ]), "the history too")
  expect_refused(predict(fit, 3, covariates = data$known[1:2, ]), "2 rows, but needs 3")
  expect_refused(predict(fit), "steps ahead as `covariates`")
  expect_refused(predict(fit, 1, y, covariates = known), "`past_covariates`")
  expect_refused(predict(fit, covariates = c(1, NA)), "\"x2\".*finite")
})

test_that("zoo and xts come back as they came, with their covariates found by time", {
  skip_if_not_installed("xts")
  data <- shop()
  expected <- predict(nmfvar_auto(data$sales[1:110], season = 52, covariates = data$known[1:110, ]),
                      10, covariates = data$known[111:120, ])
  weekly <- function(x, time) ts(x, 2024, frequency = 365.25 / 7)
  for (stamped in c(zoo::zoo, xts::xts, weekly)) {
    known <- stamped(as.matrix(data$known), data$date)
    y <- stamped(data$sales[1:110], data$date[1:110])
    forecast <- predict(nmfvar_auto(y, covariates = known), covariates = known)
    expect_s3_class(forecast$mean, class(y)[1])
    expect_equal(as.numeric(stats::time(forecast$mean)), as.numeric(stats::time(known))[111:120])
    expect_identical(numbers_of(forecast), numbers_of(expected))
  }
})

test_that("a covariate that never changed is not passed over in silence", {
  expect_message(fit <- nmfvar_auto(Nile, covariates = cbind(dam = rep(0, 100))), "never changes")
  expect_silent(predict(fit, covariates = 0))
  expect_warning(predict(fit, covariates = 0:1), "ignores .*\"dam\"", class = "nmfvar_warning")
})

test_that("a backtest scores fits that have not seen the scored rows", {
  y <- belts_matrix[1:100, ]
  y[1:85, "rear"] <- NA
  fit <- quietly(nmfvar_auto(y, rank = 4))
  by_hand <- function(fitted_to) {
    errors <- lapply(80:98, function(origin) {
      rows <- seq_len(fitted_to(origin))
      seen <- colSums(!is.na(y[rows, ])) > 0
      early <- quietly(nmfvar_auto(y[rows, seen], rank = sum(seen)))
      predict(early, 2, y[1:origin, seen])$mean[2, ] - y[origin + 2, seen]
    })
    errors <- unlist(errors)
    c(count = length(errors), rmse = sqrt(mean(errors^2)), mae = mean(abs(errors)))
  }
  expect_message(test <- nmfvar_backtest(fit, 2), "Not scoring \"rear\"")
  expect_s3_class(test, "nmfvar_backtest")
  expect_equal(unlist(test[2, c("count", "rmse", "mae")]), by_hand(function(origin) 80))
  expect_equal(test$last_value_mae[1], mean(abs(y[81:100, 1:3] - y[80:99, 1:3])))
  test <- quietly(nmfvar_backtest(fit, 2, season = 1, refit_every = 10))
  expect_equal(unlist(test[2, c("count", "rmse", "mae")]), by_hand(function(t) t - t %% 10))
  expect_refused(nmfvar_backtest(fit, train = 7), "at least 10 rows")

  data <- shop()
  test <- nmfvar_backtest(nmfvar_auto(data$sales, covariates = data$known))
  expect_lt(test$rmse, 0.7)
})

test_that("bad input is refused by its cause", {
  expect_refused(nmfvar_auto(1:7), "7 rows.*at least 8")
  expect_equal(c(predict(nmfvar_auto(1:8))$mean), 9:10)
  expect_refused(nmfvar_auto(belts, rank = 5), "only 4 variables")
  expect_refused(nmfvar_auto(1:20, lags = 6), "at least 24 for lags = 6")
  expect_refused(nmfvar_auto(replace(belts, 200, Inf)), "\"drivers\", time Aug 1969.*infinite")
  expect_refused(nmfvar_auto(cbind(a = 1:9, b = NA)), "\"b\".*no observed value")
  expect_refused(nmfvar_auto(belts, 0), "`n.ahead`")
  expect_refused(nmfvar_auto(belts, use_factors = NA), "`use_factors`")
  expect_refused(nmfvar_auto(belts, covariates = 1:5), "5 rows, but needs 192")
  for (season in list(0, TRUE, "12", NA_real_, 2:4, 1e6)) {
    expect_refused(nmfvar_auto(belts, season = season), "`season`")
  }
  fit <- nmfvar_auto(belts)
  expect_refused(predict(fit, 1, belts[1:12, ]), "12 rows, but the model looks back 13")
  expect_refused(predict(fit, 1, replace(belts, 1:192, NA)), "value of \"DriversKilled\"")
  expect_refused(predict(fit, level = 95), "`level`")
  expect_refused(predict(fit, h = 3), "unused argument")
  expect_refused(predict(fit, covariates = 1), "no covariates")
  expect_refused(nmfvar(-belts), "negative.*nmfvar_auto\\(y\\)")
})
