test_that("the planted rank and lags are found, and the choice is shown", {
  y <- planted()
  simplest <- nmfvar_select(y, 1:3, 1:3)$simplest
  expect_equal(c(simplest$rank, simplest$lags), c(2, 2))
  expect_message(fit <- nmfvar(y, rank = 2), "Chose rank = 2 and lags = [23] by 10-fold")
  expect_identical(fit$theta, nmfvar(y, 2, fit$lags)$theta)
  expect_output(print(fit), "Chosen by 10-fold cross-validation")
  expect_output(print(fit$selection), "Best: rank = 2")
  expect_identical(quietly(nmfvar(AirPassengers, transform = "log"))$lags, 12L)
})

test_that("a model with extras is scored on the same folds as the paper's", {
  for (scheme in c("blocks", "rolling")) {
    shared <- nmfvar_select(belts, 1, 1:3, scheme = scheme, folds = 4)
    afresh <- nmfvar_select(belts, 1, 1:3, l2 = 1e-9, scheme = scheme, folds = 4)
    expect_equal(afresh$scores, shared$scores, tolerance = 1e-6)
  }
  masked <- nmfvar_select(belts, 1:2, use_lags = 1:2)
  expect_equal(masked$scores, nmfvar_select(belts, 1:2, 2)$scores, tolerance = 1e-5)
})

test_that("the default grid suits any shape", {
  set.seed(3)
  for (n_times in c(2:9, 15, 40)) {
    for (n_vars in c(1, 3, 60)) {
      y <- matrix(runif(n_times * n_vars), n_times)
      expect_true(all(is.finite(predict(quietly(nmfvar(y)))$mean)))
      if (n_times > 3) {
        y[n_times - 1, 1] <- NA
        expect_true(all(is.finite(predict(quietly(nmfvar(y)))$mean)))
      }
    }
  }
  expect_equal(quietly(nmfvar(belts[1:14, ], lags = 12))$lags, 12)
  expect_equal(quietly(nmfvar(belts[1:6, ], rank = 4))$rank, 4)
  expect_refused(nmfvar(1), "too few")
  expect_refused(nmfvar(1:6, 1, 1:5), "too few to validate")
})

test_that("a variable that starts late does not stop the choice", {
  y <- planted(120)
  y[1:80, 1] <- NA
  y[100:112, ] <- NA
  expect_s3_class(quietly(nmfvar(y))$selection, "nmfvar_selection")
  expect_s3_class(quietly(nmfvar(y[, 1:2]))$selection, "nmfvar_selection")
  expect_s3_class(quietly(nmfvar(y[, 1]))$selection, "nmfvar_selection")
  expect_s3_class(quietly(nmfvar_select(y, scheme = "rolling")), "nmfvar_selection")
  y[1:116, 1] <- NA
  expect_message(expect_message(nmfvar(y[, 1:2], rank = 2), "NA values"), "too little data")
})

test_that("IC_p has Bai and Ng's formula", {
  fit <- nmfvar(belts, 2, 1)
  expect_equal(nmfvar_ic(fit)[["IC_p3"]], log(fit$sse / (4 * 191)) + 2 * log(4) / 4)
})
