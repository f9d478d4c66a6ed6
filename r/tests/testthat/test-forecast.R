test_that("forecasts follow the recursion, and intervals the errors", {
  fit <- nmfvar(belts, 2, 2)
  y <- belts_matrix
  for (h in 1:3) y <- rbind(y, drop(coef(fit, "var") %*% c(t(y[nrow(y) - 0:1, ]), 1)))
  forecast <- predict(fit, n.ahead = 3, level = 0.8)
  expect_equal(bare(forecast$mean), bare(y[193:195, ]))
  expect_equal(c(forecast$upper[1, ] - forecast$mean[1, ]) / qnorm(0.9),
               sqrt(colMeans(residuals(fit)^2)), tolerance = 0.03)
  expect_true(all(forecast$lower < forecast$mean & forecast$mean < forecast$upper))
  expect_null(predict(fit, level = NULL)$lower)
  expect_identical(as.data.frame(forecast)$upper, c(forecast$upper))
  expect_output(print(forecast), "80% intervals.*Mar 1985")
})

test_that("newdata is matched by name, and its times continue", {
  fit <- nmfvar(belts, 2, 2, correct_residuals = TRUE)
  forecast <- predict(fit, newdata = window(Seatbelts[, 8:1], end = c(1975, 6)))
  expect_equal(forecast$mean, window(fitted(fit), c(1975, 7), c(1975, 7)))
  expect_refused(predict(fit, newdata = belts[, 1:3]), "no variable \"rear\"")
  expect_refused(predict(fit, newdata = belts[1:2, ]), "2 rows, but the model looks back 3")
  short <- nmfvar(belts, 2, 1)
  expect_equal(bare(predict(short, newdata = belts_matrix[192, ])$mean), bare(predict(short)$mean))
  expect_refused(predict(nmfvar(2^(1:30), 1, 1), 5000), "overflows")
})

test_that("simulations have the forecast's distribution", {
  fit <- nmfvar(belts, 2, 2)
  paths <- simulate(fit, 2000, seed = 3, n.ahead = 4)
  forecast <- predict(fit, 4, level = 0.8)
  expect_equal(tsp(paths$sim_1), tsp(forecast$mean))
  expect_equal(unname(quantile(sapply(paths, `[`, 4, 2), c(0.1, 0.9))),
               unname(c(forecast$lower[4, 2], forecast$upper[4, 2])), tolerance = 0.02)

  again <- simulate(fit, 2, seed = 3)
  expect_equal(tsp(again$sim_2), tsp(belts))
  expect_equal(again$sim_1[1:2, ], belts[1:2, ])
  expect_false(identical(again$sim_1, again$sim_2))
  set.seed(5)
  drawn <- simulate(fit)
  expect_false(identical(simulate(fit), drawn))
  expect_identical(simulate(fit, seed = attr(drawn, "seed")), drawn)

  rich <- quietly(nmfvar(presidents, 1, 2, "log", covariates = 1:120, correct_residuals = TRUE))
  expect_true(all(is.finite(simulate(rich, seed = 1)$sim_1)))
})

test_that("a backtest equals forecasting by hand", {
  for (transform in c("none", "log")) {
    for (refit_every in c(0, 2)) {
      origins <- seq(180, 191, by = 3)
      errors <- lapply(seq_along(origins), function(i) {
        known <- origins[if (refit_every == 0) 1 else i - (i - 1) %% 2]
        fit <- nmfvar(belts_matrix[1:known, ], 1, 2, transform)
        ahead <- predict(fit, 2, belts_matrix[1:origins[i], ])$mean
        (ahead - belts_matrix[origins[i] + 1:2, ])[2, ]
      })
      test <- nmfvar_backtest(nmfvar(belts, 1, 2, transform), 2, 180, 3, refit_every = refit_every)
      expect_equal(test$count, c(16, 16))
      expect_equal(c(test$rmse[2], test$mae[2]),
                   c(sqrt(mean(unlist(errors)^2)), mean(abs(unlist(errors)))), tolerance = 1e-5)
      naive <- function(back) sqrt(mean((belts[origins + 2, ] - belts[origins + 2 - back, ])^2))
      expect_equal(c(test$last_value_rmse[2], test$seasonal_rmse[2]), c(naive(2), naive(12)))
    }
  }
  expect_refused(nmfvar_backtest(nmfvar(belts, 1, 1), 50), "50 to score")
})

test_that("the summary says what is wrong", {
  notes <- function(...) summary(nmfvar(...))$notes
  expect_length(notes(planted(), 2, 2), 0)
  expect_match(notes(belts, 2, 12, max_iterations = 1)[["convergence"]], "did not converge")
  expect_match(notes(1.1^(1:40), 1, 1)[["stationarity"]], "not stationary.*1\\.1")
  expect_match(notes(EuStockMarkets, 1, 1)[["forecast"]], "worse than repeating the last value")
  expect_match(notes(1:5, 1, 4)[["untested"]], "could not be tested")
  skipping <- data.frame(day = as.Date("2024-01-01") + c(0:9, 12:21), value = 1:20 %% 3)
  expect_match(notes(skipping, 1, 3)[["spacing"]], "from 2024-01-10 to 2024-01-13")
  expect_output(print(summary(nmfvar(EuStockMarkets, 1, 1))), "forecasts worse")
})

test_that("a variable too small to use is named, and rescaling it mends the fit", {
  led <- function(unit) cbind(late = belts[-192, 1], early = unit * belts[-1, 1])
  expect_match(summary(nmfvar(led(1e-150), 1, 1))$notes[["convergence"]], "Rescale .early.")
  mended <- nmfvar(led(1e-6), 1, 1)
  expect_true(mended$converged && mended$r_squared_centered > 0.999)
  with_known <- nmfvar(belts[-1, 1], 1, 1, covariates = led(1e-150))
  expect_match(summary(with_known)$notes[["convergence"]], "Rescale .early.")
})

test_that("the bootstrap agrees with the theory of an AR(1)", {
  set.seed(2)
  y <- 20 + arima.sim(list(ar = 0.6), 1000)
  fit <- nmfvar(y, 1, 1)
  draws <- nmfvar_bootstrap(fit, 400)
  table <- summary(draws)
  expect_identical(rownames(table), c("radius", "mean:y", "y:y.l1", "y:(Intercept)"))
  expect_equal(table$estimate, unname(c(fit$spectral_radius, nmfvar_mean(fit), fit$theta)))
  expect_equal(table$standard_error[1:2] / c(0.8, 2.5) * sqrt(1000), c(1, 1), tolerance = 0.2)
  limits <- confint(fit, "radius", level = 0.9, replicates = 400)
  expect_identical(limits, confint(draws, "radius", 0.9))
  expect_identical(colnames(limits), c("5 %", "95 %"))
  expect_output(print(draws), "400 replicates")

  wide <- nmfvar(belts, 2, 2, "log", covariates = 1:192, max_radius = 0.9)
  table <- summary(nmfvar_bootstrap(wide, 5), "var")
  expect_equal(table["front:rear.l2", "estimate"], coef(wide, "var")["front", "rear.l2"])
  expect_refused(confint(wide, "mean"), "`parm`")
})
