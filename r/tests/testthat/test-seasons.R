monthly_panel <- function(n_vars, n_times = 180) {
  set.seed(1)
  season <- 10 + 5 * (seq_len(n_times) %% 12 == 0) + 3 * (seq_len(n_times) %% 12 == 5)
  ts(outer(season, runif(n_vars, 1, 2)) + rnorm(n_times * n_vars, 0, 0.3), frequency = 12)
}

# Traffic that is low at weekends, with `per_day` rows a day.
traffic <- function(weeks, per_day = 24, n_vars = 1) {
  set.seed(1)
  rows <- seq_len(7 * weeks * per_day) - 1
  time <- as.POSIXct("2024-01-01", tz = "UTC") + 86400 / per_day * rows
  level <- (10 + 5 * sin(2 * pi * rows / per_day)) * ifelse(format(time, "%u") > "5", 0.3, 1)
  data.frame(time, v = level + matrix(runif(length(rows) * n_vars), ncol = n_vars))
}

error_ahead <- function(fit, actual) {
  sqrt(mean((c(predict(fit, NROW(actual))$mean) - c(as.matrix(actual)))^2))
}

test_that("a wide panel reaches its season through a set of lags", {
  y <- monthly_panel(67)
  expect_message(fit <- nmfvar(window(y, end = c(14, 12)), rank = 1), "use_lags = c\\(1, 2, 12\\)")
  expect_lt(error_ahead(fit, window(y, start = 15)), 0.35)
  expect_identical(fit$theta, nmfvar(fit$y, 1, use_lags = c(1, 2, 12))$theta)
  expect_output(print(fit), "Lags in use: 1, 2, 12")
  expect_output(print(fit$selection), "Best: rank = 1, use_lags = c\\(1, 2, 12\\)")

  y[seq(20, length(y), by = 97)] <- NA
  expect_identical(quietly(nmfvar(y, 1, transform = "log"))$settings$use_lags, c(1, 2, 12))
})

test_that("a chosen set of lags is kept by update() until the lags change", {
  kept <- update(quietly(nmfvar(monthly_panel(67), rank = 1)), correct_residuals = TRUE)
  expect_identical(kept$settings$use_lags, c(1, 2, 12))
  expect_identical(eval(kept$call)$theta, kept$theta)
  expect_identical(update(kept, lags = 3)$lags, 3L)
  expect_null(update(kept, lags = 12)$settings$use_lags)
  expect_message(update(kept, lags = NULL), "Chose")
})

test_that("a set of lags is scored as its own model would be, on the rows of all the others", {
  y <- monthly_panel(67, 96)
  for (scheme in c("blocks", "rolling")) {
    score <- function(...) {
      quietly(nmfvar_select(y, 1, ..., covariates = 1:96, scheme = scheme, folds = 3))$scores
    }
    scores <- score()
    expect_equal(scores$mse[scores$lags == 12], score(use_lags = c(1, 2, 12))$mse, tolerance = 1e-4)
    expect_equal(scores$mse[1], score(lags = c(1, 12))$mse[1], tolerance = 1e-4)
  }
})

test_that("data with several rows a day have their week tried", {
  for (shape in list(c(24, 1), c(24, 8), c(144, 1))) {
    y <- traffic(6, shape[1], shape[2])
    known <- seq_len(35 * shape[1])
    expect_lt(error_ahead(quietly(nmfvar(y[known, ], 1)), y[-known, -1]), 0.5)
  }
  expect_gte(quietly(nmfvar(ts(traffic(5)$v, frequency = 24)))$lags, 168)
  working <- traffic(4)
  working <- working[format(working$time, "%u") <= "5", ]
  expect_true(120 %in% nmfvar_select(working)$scores$lags)
})

test_that("a season that is not tried is named", {
  expect_message(nmfvar(traffic(1)), "season of 168 rows was not tried: that needs 336 rows")
  expect_message(nmfvar(traffic(1, 1440)[1:100, ]), "season of 1440 rows was not tried")
  expect_message(nmfvar_select(monthly_panel(2, 20)), "season of 12 rows was not tried")
  expect_message(nmfvar(monthly_panel(1, 4)), "too little data.*season of 12 rows")
  expect_true(12 %in% nmfvar_select(monthly_panel(2, 24))$scores$lags)
})

test_that("a very long season is tried like any other", {
  set.seed(1)
  long <- ts(rep(runif(20000), 3) + runif(60000, 0, 0.1), frequency = 20000)
  expect_message(fit <- nmfvar(long), "use_lags = c\\(1, 2, 20000\\)")
  expect_gt(fit$theta[, 20000], 0.95)
})

test_that("a set of lags in any order is the fit of its mask, with the same names", {
  y <- monthly_panel(67)
  fit <- nmfvar(y, 1, use_lags = c(36, 1, 12, 1), covariates = cbind(trend = 1:180))
  used <- c(rep(1:36 %in% c(1, 12, 36), each = 67), TRUE, TRUE)
  masked <- nmfvar(y, mask = t(used), covariates = cbind(trend = 1:180))
  saved <- serialize(fit, NULL)
  names <- c(paste0(colnames(y), ".l", rep(1:36, each = 67)), "trend", "(Intercept)")
  expect_identical(colnames(unserialize(saved)$theta), names)
  expect_equal(fit$theta, masked$theta, tolerance = 1e-5)
  expect_equal(fit$spectral_radius, masked$spectral_radius, tolerance = 1e-6)
  expect_equal(nmfvar_factors(fit), nmfvar_factors(masked), tolerance = 1e-6)

  renamed <- update(fit)$theta
  colnames(renamed)[2] <- "second"
  expect_identical(colnames(renamed), replace(names, 2, "second"))
  expect_identical(colnames(fit$theta), names)
})

test_that("the summary compares the model with each season", {
  fit <- nmfvar(monthly_panel(5), 1, 2)
  report <- summary(fit)
  expect_equal(report$held_out$seasons$seasonal_rmse, report$backtest$seasonal_rmse)
  expect_output(print(report), paste("of 12 rows:", signif(report$backtest$seasonal_rmse, 4)))
  expect_match(report$notes[["forecast"]],
               "worse than repeating the last season.*use_lags = c\\(1, 12\\).*nmfvar_auto")
  expect_false("forecast" %in% names(summary(update(fit, use_lags = c(1, 12)))$notes))
  expect_match(summary(nmfvar(traffic(6), 1, 24))$notes[["forecast"]], "season of 168 rows")

  holed <- monthly_panel(5)
  holed[c(140:160, 300:350)] <- NA
  report <- summary(quietly(nmfvar(holed, 1, 2, "log")))
  expect_equal(report$held_out$seasons[-1], data.frame(report$backtest)[c("rmse", "seasonal_rmse")])
})
