test_that("the summary names a variable that the pooled error hides", {
  set.seed(1)
  big <- replicate(10, 1000 * (10 + c(arima.sim(list(ar = 0.3), 300))))
  y <- cbind(big, small = 50 * exp(-(1:300) / 60) + runif(300, 0, 0.1))
  report <- summary(nmfvar(y, 2, 1))
  expect_lt(report$backtest$relative_rmse, 1)
  expect_match(report$notes[["forecast"]], "^The forecasts of \"small\" are far worse.*nmfvar_auto")
  errors <- report$held_out$variables
  expect_equal(errors["small", "last_value_rmse"], sqrt(mean(diff(y[240:300, "small"])^2)))
  expect_equal(sqrt(mean(errors$rmse^2)), report$backtest$rmse)
  expect_length(summary(nmfvar(y, 2, 1, correct_residuals = TRUE))$notes, 0)

  y[200:300, "small"] <- 0
  expect_match(summary(nmfvar(y, 2, 1))$notes[["forecast"]], "\"small\"")
})

test_that("a forecast on the floor of minmax is reported, and the advice works", {
  for (noise in c(0.1, 1, 5)) {
    set.seed(1)
    y <- cbind(falling = 50 - (1:100) + noise * rnorm(100), steady = rnorm(100))
    fit <- nmfvar(y, 2, 2, "minmax")
    expect_warning(predict(fit, 10), "of \"falling\" sits on the floor", class = "nmfvar_warning")
    expect_match(expect_silent(summary(fit))$notes[["floor"]], "\"diff\".*nmfvar_auto")
    forecast <- expect_silent(predict(update(fit, transform = c("diff", "minmax")), 10))
    expect_equal(forecast$mean[[10, "falling"]], -60, tolerance = 0.2)
  }
  driven <- nmfvar(y[, 1], 1, 1, "minmax", covariates = runif(100))
  expect_match(summary(driven)$notes[["floor"]], "floor")
  expect_warning(predict(nmfvar(-(1:60)^2, 1, 1, c("diff", "minmax"))), "least change")
  expect_warning(predict(nmfvar(y[, 2], 1, 1, "minmax"), newdata = c(-9, -10)), "floor")
})

test_that("a floor that the series keeps coming back to is not reported", {
  set.seed(1)
  expect_silent(predict(nmfvar(matrix(rpois(2000, 0.05), 100), 2, 1, "minmax"), 12))
  expect_silent(predict(nmfvar(nottem, 1, 12, "minmax"), 24))
  expect_silent(predict(nmfvar(100:1, 1, 1, "log10"), 12))
})

test_that("a forecast that leaves the data far behind is reported, and the advice works", {
  fit <- nmfvar(c(rep(0, 38), 1, 9), 1, 1)
  expect_warning(predict(fit, 12), "times the largest value.*max_radius", class = "nmfvar_warning")
  expect_silent(predict(fit, 1))
  expect_lt(max(expect_silent(predict(update(fit, max_radius = 0.999), 12))$mean), 20)
})

test_that("an optimum that few starts reach is reported, and the advice finds a better one", {
  set.seed(1)
  y <- 20 + replicate(14, c(arima.sim(list(ar = 0.9), 600)))
  notes <- function(fit) summary(fit, backtest = FALSE)$notes
  hasty <- nmfvar(y, 6, 1, n_starts = 3, seed = 2)
  expect_equal(hasty$starts, 3)
  expect_match(notes(hasty)[["optimum"]], "^Only 1 of 3 starts.*`n_starts = 100`")
  expect_lt(update(hasty, n_starts = 100)$sse, 0.999 * hasty$sse)

  settled <- nmfvar(Seatbelts[, c("drivers", "front", "rear")], 2, 1)
  expect_false("optimum" %in% names(notes(settled)))
  expect_output(print(summary(settled)), paste0(
    "Starts: ", settled$starts, ", of which ", settled$starts_at_best, " reached this optimum"
  ))
  settled[c("starts", "starts_at_best")] <- NULL
  expect_false("optimum" %in% names(notes(settled)))
})
