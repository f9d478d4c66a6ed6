test_that("AirPassengers gives the paper's model", {
  fit <- nmfvar(AirPassengers, rank = 1, lags = 12, transform = "log10")
  expect_equal(unname(fit$theta[1, c(1, 11:13)]), c(0.213551, 0.063779, 0.695030, 0.107422),
               tolerance = 1e-5)
  expect_true(all(fit$theta[1, 2:10] == 0))
  expect_equal(c(fit$sse, fit$r_squared, fit$spectral_radius), c(0.07120344, 0.98220, 0.997069),
               tolerance = 1e-5)
  expect_equal(fit$theta, nmfvar(log10(AirPassengers), 1, 12)$theta, tolerance = 1e-6)
})

test_that("the parts of a fit agree with plain matrix algebra", {
  fit <- nmfvar(belts, 2, 3)
  expect_identical(dimnames(fit$basis), list(colnames(belts), c("Factor1", "Factor2")))
  expect_identical(colnames(fit$theta)[c(2, 5, 13)],
                   c("drivers.l1", "DriversKilled.l2", "(Intercept)"))
  expect_equal(unname(colSums(fit$basis)), c(1, 1))

  factors <- design(belts, 3) %*% t(fit$theta)
  expected <- factors %*% t(fit$basis)
  observed <- belts_matrix[-(1:3), ]
  expect_equal(bare(nmfvar_factors(fit)), bare(factors))
  expect_equal(bare(fitted(fit)), bare(expected))
  expect_equal(bare(residuals(fit)), bare(observed - expected))
  expect_equal(fit$sse, sum((observed - expected)^2))
  expect_equal(fit$r_squared, cor(c(observed), c(expected))^2)
  expect_identical(nobs(fit), 189L)
  expect_identical(coef(fit), fit$theta)
  expect_equal(coef(fit, "var"), fit$basis %*% fit$theta)
  expect_equal(bare(coef(fit, "transitions")[, , 2]), bare(fit$theta[, 5:8] %*% fit$basis))

  companion <- rbind(coef(fit, "var")[, 1:12], cbind(diag(8), matrix(0, 8, 4)))
  expect_equal(fit$spectral_radius, max(Mod(eigen(companion)$values)))
})

test_that("transforms are undone", {
  fit <- nmfvar(belts, 2, 2, transform = c("log", "diff", "minmax"))
  changes <- diff(log(belts_matrix))
  low <- apply(changes, 2, min)
  span <- apply(changes, 2, max) - low
  by_hand <- nmfvar(scale(changes, low, span), 2, 2)
  undo <- function(values) t(t(bare(values)) * span + low)
  expect_equal(fit$sse, by_hand$sse)
  expect_equal(bare(fitted(fit)), bare(belts_matrix[3:191, ] * exp(undo(fitted(by_hand)))),
               tolerance = 1e-6)
  growth <- exp(apply(undo(predict(by_hand, 3)$mean), 2, cumsum))
  expect_equal(bare(predict(fit, 3)$mean), bare(t(belts_matrix[192, ] * t(growth))),
               tolerance = 1e-6)
  expect_equal(start(fitted(fit)), c(1969, 4))
  expect_equal(bare(nmfvar_factors(fit)), bare(nmfvar_factors(by_hand)), tolerance = 1e-5)
  expect_equal(bare(fitted(nmfvar(belts, 1, 1, "log1p"))),
               expm1(bare(fitted(nmfvar(log1p(belts), 1, 1)))), tolerance = 1e-6)
})

test_that("each option reaches the solver", {
  fit <- nmfvar(belts, 2, 12)
  slow <- update(fit, solver = "multiplicative", max_iterations = 20)
  expect_false(slow$converged)
  expect_gt(slow$sse, fit$sse)
  expect_equal(unname(update(fit, intercept = FALSE)$theta[, "(Intercept)"]), c(0, 0))
  expect_lt(sum(update(fit, l1 = 1e6)$theta[, 1:48]), sum(fit$theta[, 1:48]))
  expect_lt(sum(update(fit, l2 = 1e7)$theta[, 1:48]^2), sum(fit$theta[, 1:48]^2))
  expect_lt(update(fit, correct_residuals = TRUE)$sse, fit$sse)
  expect_lt(update(fit, start = fit)$iterations, fit$iterations)

  capped <- update(fit, max_radius = 0.9)
  expect_lte(nmfvar_stability(capped)$upper, 0.9)
  expect_equal(capped$cap_cost, capped$sse - fit$sse, tolerance = 1e-6)
})

test_that("masks, lag subsets and a fixed basis hold", {
  sparse <- nmfvar(belts, 2, use_lags = c(1, 12))
  expect_true(all(sparse$theta[, 5:44] == 0) && any(sparse$theta[, 45:48] > 0))

  mask <- rbind(c(1, 1, 0, 0, 1), c(0, 0, 1, 1, 0)) == 1
  masked <- nmfvar(belts, mask = mask)
  expect_true(all(masked$theta[!mask] == 0) && all(rowSums(masked$theta) > 0))

  basis <- cbind(people = c(0.1, 0.9, 0, 0), passengers = c(0, 0, 2, 1))
  fixed <- nmfvar(belts, lags = 1, basis = basis)
  expect_equal(bare(fixed$basis), bare(basis))
  expect_identical(rownames(fixed$theta), colnames(basis))

  own <- nmfvar(belts, basis = "identity", mask = cbind(diag(4), 1))
  expect_equal(unname(own$theta[4, 5:4]),
               unname(coef(lm(belts_matrix[-1, 4] ~ belts_matrix[-192, 4]))))
})

test_that("covariates stand beside the lags, or alone", {
  x <- cbind(kms = as.numeric(Seatbelts[, "kms"]), before = 1 - as.numeric(Seatbelts[, "law"]))
  fit <- nmfvar(belts, 2, 1, covariates = x)
  expect_identical(colnames(fit$theta)[5:7], c("kms", "before", "(Intercept)"))
  expect_equal(bare(fitted(fit)), bare(design(belts, 1, x) %*% t(coef(fit, "var"))))
  ahead <- data.frame(before = c(0, 1), kms = c(18000, 19000))
  expect_equal(c(predict(fit, covariates = ahead)$mean[1, ]),
               drop(coef(fit, "var") %*% c(belts_matrix[192, ], 18000, 0, 1)))
  expect_refused(predict(fit), "give their values")
  expect_refused(predict(fit, 3, covariates = ahead), "has 2 rows, but needs 3")

  alone <- nmfvar(belts, 2, 0, covariates = x)
  expect_equal(bare(predict(alone, covariates = x[1:3, ])$mean), bare(fitted(alone))[1:3, ])

  changes <- nmfvar(belts, 1, 1, c("diff", "minmax"), covariates = x)
  prepared <- apply(diff(belts_matrix), 2, function(d) (d - min(d)) / diff(range(d)))
  expect_equal(changes$sse, nmfvar(prepared, 1, 1, covariates = x[-1, ])$sse)
})

test_that("NA is missing, with a message", {
  y <- belts
  y[c(1, 50, 192), 2] <- NA
  expect_message(fit <- nmfvar(y, 2, 2), "3 NA values")
  expect_equal(fit$sse, sum(residuals(fit)^2, na.rm = TRUE))
  filled <- nmfvar_fill(fit)
  expect_equal(filled[c(1, 50), 2], unname(c(y[2, 2], fitted(fit)[48, 2])))
  expect_equal(filled[!is.na(y)], y[!is.na(y)])
  expect_equal(predict(fit, 2)$mean, predict(fit, 2, newdata = filled)$mean)
  expect_equal(bare(nmfvar_factors(fit) %*% t(fit$basis)), bare(fitted(fit)))
  expect_false(anyNA(nmfvar_factors(quietly(nmfvar(y, 2, 2, c("diff", "minmax"))))))
})

test_that("update needs nothing but the fit", {
  fit <- local({
    gone <- belts
    quietly(nmfvar(gone, 1:2, 1:2, transform = "log"))
  })
  longer <- update(fit, lags = 3)
  expect_equal(longer$theta, nmfvar(belts, fit$rank, 3, "log")$theta)
  expect_identical(longer$call$lags, 3)
  expect_message(update(fit, rank = NULL), "Chose rank")
  expect_equal(nobs(update(fit, y = belts[1:100, ], lags = 1)), 99)
  expect_refused(update(fit, lag = 3), "must name an argument")
})

test_that("ordinary but awkward series fit", {
  for (y in list(matrix(0, 20, 3), matrix(5L, 20, 3), cbind(1:20, 1:20, 0), belts * 1e100)) {
    fit <- nmfvar(y, 2, 1)
    expect_true(all(is.finite(unlist(predict(fit, 3)[c("mean", "lower", "upper")]))))
    expect_output(print(summary(fit)), "Parameters")
  }
})

test_that("real series reach their known optima", {
  canada <- nmfvar(real_series("raw/canada"), 2, 1, c("diff", "minmax"))
  expect_equal(c(canada$sse, canada$spectral_radius), c(7.970155, 0.781767), tolerance = 1e-4)
  expect_identical(rownames(predict(canada)$mean), "2001Q1")
  covid <- nmfvar(real_series("prepared/covid_japan_ma7_log1p"), 4, 7)
  expect_equal(covid$sse, 8612.3734, tolerance = 1e-3)
  expect_named(summary(covid)$notes, "forecast")
  parking <- quietly(nmfvar(real_series("raw/parking_birmingham"), 3, 2))
  expect_identical(rownames(predict(parking)$mean), "2016-12-20T08:00")
})
