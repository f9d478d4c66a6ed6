test_that("clusters are the normalised factors and loadings", {
  fit <- nmfvar(planted(), 2, 2)
  times <- nmfvar_clusters(fit)
  expect_equal(times$membership, prop.table(nmfvar_factors(fit), 1))
  expect_identical(as.integer(times$cluster), max.col(times$membership, "first"))
  variables <- nmfvar_clusters(fit, "variables")
  expect_equal(variables$membership, prop.table(fit$basis, 1))
  expect_identical(unname(variables$cluster == variables$cluster[1]), rep(c(TRUE, FALSE), 3))
  expect_true(is.na(nmfvar_clusters(nmfvar(cbind(1:9, 0), 1, 1), "variables")$cluster[2]))
})

test_that("responses, the mean and correlations agree with R's own algebra", {
  fit <- nmfvar(belts, 2, 1)
  step <- coef(fit, "var")[, 1:4]
  responses <- nmfvar_irf(fit, n.ahead = 2)
  expect_equal(bare(responses["2", , ]), bare(step %*% step))
  expect_equal(c(nmfvar_irf(fit, response = "rear", shock = c(1, -1, 0, 0))["1", , ]),
               step[4, 1] - step[4, 2])
  expect_refused(nmfvar_irf(fit, "back"), "no variable \"back\"")
  expect_equal(unname(nmfvar_mean(fit)), unname(solve(diag(4) - step, coef(fit, "var")[, 5])))
  expect_refused(nmfvar_mean(nmfvar(1.1^(1:20), 1, 1)), "not stationary")
  driven <- nmfvar(belts[, 4], 1, 1, covariates = Seatbelts[, "kms"])
  expect_equal(unname(nmfvar_mean(driven, 15000)),
               sum(driven$theta[2:3] * c(15000, 1)) / (1 - driven$theta[1]))
  values <- fitted(fit)
  expect_equal(nmfvar_ccf(fit, "rear", 3)["2", "drivers"], cor(values[1:189, 4], values[3:191, 2]))
  expect_equal(c(nmfvar_smooth(lynx, 5)), c(na.omit(stats::filter(lynx, rep(0.2, 5)))))
  expect_equal(start(nmfvar_smooth(lynx, 5)), c(1823, 1))
})

test_that("the model's relatives fit", {
  plain <- nmfvar_nmf(belts, 1)
  expect_equal(plain$sse, sum(svd(belts_matrix)$d[-1]^2))
  plain <- nmfvar_nmf(belts, 2)
  expect_equal(sum(residuals(plain)^2), plain$sse)
  expect_equal(tsp(fitted(plain)), tsp(belts))
  expect_equal(nmfvar_clusters(plain, "variables")$membership, prop.table(plain$basis, 1))
  expect_output(print(plain), "NMF: 4 variables, 2 factors")

  three <- nmfvar_tri_nmf(belts, 2, 3)
  expect_equal(sum(residuals(three)^2), three$sse)
  expect_true(all(rowSums(three$weights > 0) <= 1))

  centres <- seq(1, 192, 12)
  kernel <- nmfvar_kernel_nmf(belts, 2, 0.01, centres = centres)
  expect_equal(c(predict(kernel, points = 7.5)$mean),
               c(coef(kernel, "var") %*% c(exp(-0.01 * (7.5 - centres)^2), 1)))
  expect_equal(bare(predict(kernel, 1:192)$mean), bare(fitted(kernel)))
  expect_identical(as.data.frame(predict(kernel, c(9, 2)))$time[1:2], c(9, 2))
  expect_equal(update(kernel, beta = 0.005)$sse,
               nmfvar_kernel_nmf(belts, 2, 0.005, centres = centres)$sse)
  expect_output(print(summary(kernel)), "Kernel NMF")
})
