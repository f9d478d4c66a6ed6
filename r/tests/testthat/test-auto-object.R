test_that("the summary compares each variable with naive forecasts, on one screen", {
  set.seed(1)
  y <- matrix(stats::rnorm(100 * 1000, 0, rep(1:1000, each = 100)), 100)
  report <- summary(quietly(nmfvar_auto(y, season = 4)))
  errors <- report$variables
  # Normal noise is this far from its mean on average, and root 2 times as far from other noise.
  expect_equal(mean(errors$mae / 1:1000), sqrt(2 / pi), tolerance = 0.06)
  expect_equal(mean(errors$last_value_mae / 1:1000), 2 / sqrt(pi), tolerance = 0.02)
  expect_equal(errors$relative_mae, errors$mae / pmin(errors$last_value_mae, errors$seasonal_mae))
  text <- capture.output(report)
  expect_lte(length(text), 24)
  expect_match(text[1], "^On held-out rows")
  expect_match(text[length(text) - 4], paste0("^y", which.max(errors$relative_mae), " "))

  report <- summary(nmfvar_auto(EuStockMarkets[1:200, ], season = 1, use_factors = FALSE))
  lost <- sum(report$variables$relative_mae > 1)
  expect_match(paste(capture.output(report), collapse = " "),
               paste0("Of 4 variables, ", if (lost == 0) "none" else lost, " lose.*as asked"))
  expect_identical(is.na(report$layer_errors), c(none = FALSE, basis = TRUE, theta = TRUE))
})

test_that("the factors help where the variables share a signal", {
  set.seed(1)
  signal <- c(stats::arima.sim(list(ar = 0.9), 400))
  fit <- nmfvar_auto(signal + matrix(stats::rnorm(400 * 30, 0, 3), 400), n.ahead = 1)
  without <- update(fit, use_factors = FALSE)
  expect_true(fit$factor_use != "none" && without$factor_use == "none")
  expect_lt(nmfvar_backtest(fit)$rmse, 0.97 * nmfvar_backtest(without)$rmse)
})

test_that("groups that follow one another by a season get its lag", {
  set.seed(1)
  groups <- matrix(stats::rnorm(600 * 3), 600)
  for (time in 13:600) groups[time, ] <- groups[time, ] + 0.9 * groups[time - 12, c(2, 3, 1)]
  y <- groups[-(1:120), rep(1:3, 4)] + stats::rnorm(480 * 12, 0, 0.3)
  fit <- nmfvar_auto(y, n.ahead = 2, season = 12)
  near <- update(fit, lags = 4)
  expect_equal(unclass(fit)[c("lags", "seasonal_lags")], list(lags = 4, seasonal_lags = 12))
  expect_null(near$seasonal_lags)
  expect_output(print(fit), "lags 1 to 4 and 12")
  expect_lt(mean(nmfvar_backtest(fit)$rmse), 0.7 * mean(nmfvar_backtest(near)$rmse))

  inner <- suppressMessages(as_nmfvar(fit))
  by_lag <- colSums(matrix(colSums(coef(fit))[1:144], 12))
  expect_true(inner$lags == 12 && all(by_lag[5:11] == 0) && by_lag[12] > sum(by_lag[1:4]))
  expect_equal(bare(nmfvar_factors(fit)), bare(design(inner$y, 12) %*% t(coef(fit))))
  companion <- rbind(coef(fit, "var")[, 1:144], diag(144)[1:132, ])
  expect_equal(nmfvar_stability(fit)$radius, max(Mod(eigen(companion)$values)))

  file <- tempfile()
  nmfvar_save(fit, file)
  expect_equal(nmfvar_load(file)$seasonal_lags, 12)
  expect_equal(bare(predict(nmfvar_load(file), newdata = y)$mean), bare(predict(fit)$mean))
  near$seasonal_lags <- 12
  expect_refused(predict(near), "damaged")
})

test_that("the NMF-VAR inside describes the standardized series", {
  y <- planted() - 100
  fit <- nmfvar_auto(y, rank = 2, lags = 2)
  expect_message(inner <- as_nmfvar(fit), "standardized")
  expect_equal(unname(diag(stats::cor(inner$y, y))), rep(1, 6))
  expect_equal(unname(apply(inner$y, 2, min)), rep(0, 6))
  expect_equal(bare(nmfvar_factors(fit)), bare(design(inner$y, 2) %*% t(coef(fit))))
  var <- coef(fit, "basis") %*% coef(fit)
  expect_equal(coef(fit, "var"), var)
  companion <- rbind(var[, 1:12], cbind(diag(6), 0 * diag(6)))
  expect_equal(nmfvar_stability(fit)$radius, max(Mod(eigen(companion)$values)))
  expect_equal(unname(nmfvar_irf(fit)[2, , ]), unname(var[, 1:6]))
  clusters <- unname(nmfvar_clusters(fit, "variables")$cluster)
  expect_identical(clusters == clusters[1], rep(c(TRUE, FALSE), 3))
  expect_equal(nmfvar_ccf(fit), nmfvar_ccf(fitted(fit)))
  expect_match(nmfvar_dot(fit), "standardized series")
  expect_output(print(nmfvar_irf(fit)), "standardized series")
  expect_refused(predict(inner, newdata = y + 100), "standardized")
})

test_that("what needs the paper's model refuses an automatic one", {
  fit <- nmfvar_auto(belts)
  for (use in c(simulate, confint, nmfvar_bootstrap, nmfvar_mean, nmfvar_ic,
                function(x) nmfvar(belts, start = x))) {
    expect_refused(use(fit), "is an automatic model")
  }
})

test_that("update() keeps the arguments and makes the choices again", {
  law <- Seatbelts[, "law", drop = FALSE]
  fit <- nmfvar_auto(belts, 6, covariates = law)
  early <- window(belts, end = c(1983, 12))
  expect_identical(update(fit)$model, fit$model)
  expect_identical(update(fit, y = early, rank = 1)$model,
                   nmfvar_auto(early, 6, covariates = law[1:180], rank = 1)$model)
  expect_identical(update(fit, covariates = NULL)$model, nmfvar_auto(belts, 6)$model)
  expect_identical(update(fit, lags = 1)$call$lags, 1)
  expect_refused(update(fit, transform = "log"), "argument of nmfvar_auto")
})

test_that("an automatic model is saved, loaded and written as C", {
  fit <- nmfvar_auto(belts)
  file <- tempfile()
  saveRDS(fit, file)
  expect_identical(predict(readRDS(file)), predict(fit))
  bytes <- nmfvar_save(fit, file)
  loaded <- nmfvar_load(file, colnames(belts))
  expect_identical(predict(loaded, newdata = belts[, 4:1]), predict(fit))
  expect_identical(coef(loaded), coef(fit))
  single <- nmfvar_save(fit, precision = "single")
  expect_lt(length(single), 0.6 * length(bytes))
  expect_equal(predict(nmfvar_load(single), newdata = belts), predict(fit), tolerance = 1e-5)
  expect_output(print(summary(loaded)), "4 variables.*Season: 12 rows")
  expect_refused(predict(loaded), "give `newdata`")
  for (use in c(fitted, nmfvar_backtest)) expect_refused(use(loaded), "without its series")
  expect_refused(update(loaded), "not fitted in R")
  expect_refused(nmfvar_load(bytes, "one"), "4 different names")

  source <- nmfvar_c_source(fit, "belts", precision = "double")
  array <- sub("(?s).*belts_params\\[\\] = \\{(.*?),\\s*\\}.*", "\\1", source, perl = TRUE)
  basis <- c(coef(fit, "basis"))
  expect_identical(as.numeric(strsplit(array, ",")[[1]])[seq_along(basis)], basis)
  expect_match(nmfvar_c_source(fit), "const nmfvar_auto_model_f32 model = ", fixed = TRUE)
  for (name in list("a; b", NA_character_, 3)) {
    expect_refused(nmfvar_c_source(fit, name), "C identifier")
  }
})

test_that("a stream forecasts as the whole series does, and does not grow", {
  y <- replace(belts, c(150, 190, 384), NA)
  law <- Seatbelts[, "law", drop = FALSE]
  fit <- quietly(nmfvar_auto(window(y, end = c(1983, 12)), covariates = law))
  stream <- stream_push(nmfvar_stream(fit), window(y, end = c(1983, 12)), law)
  for (row in 181:192) stream <- stream_push(stream, rev(y[row, ]), law[row])
  expect_equal(predict(stream, 3, covariates = c(1, 1, 1))$mean,
               predict(fit, 3, y, covariates = c(1, 1, 1), past_covariates = law)$mean)
  expect_identical(numbers_of(predict(stream, level = 0.8, covariates = rep(1, 12))),
                   numbers_of(predict(fit, 12, y, 0.8, rep(1, 12), law)))
  expect_output(print(stream), "192 rows pushed, up to Dec 1984")
  expect_refused(stream_push(stream, y[1, ]), "as `covariates`")
  expect_refused(stream_push(stream, window(y, start = c(1984, 12)), 1), "already reached Dec 1984")
  expect_warning(stream_push(stream, ts(y[1:2, ], c(1985, 3), frequency = 12), c(1, 1)),
                 "jumps from Dec 1984 to Mar 1985", class = "nmfvar_warning")

  empty <- nmfvar_stream(nmfvar_auto(Nile))
  sizes <- vapply(c(20, 200), function(n) object.size(stream_push(empty, rep(c(Nile), n))), 0)
  expect_identical(sizes[1], sizes[2])
  expect_refused(predict(stream_push(empty, 1)), "1 row.*push the history first")
  expect_refused(stream_push(empty, c(1, Inf)), "row 2.*infinite")
  for (use in c(stream_refit, stream_gap, as_nmfvar, function(x) stream_merge(x, x))) {
    expect_refused(use(empty), "runs an automatic model")
  }
  expect_refused(nmfvar_save(empty), "saveRDS")
  expect_refused(nmfvar_stream(fit, forgetting = 0.9), "no settings")
  expect_refused(stream_push(nmfvar_stream(1, 1, 1), 1, 1), "only the stream of an automatic")
})

test_that("a damaged fit gives an error or a result, and never a crash", {
  fit <- nmfvar_auto(belts[1:40, ], season = c(4, 12))
  uses <- list(predict, fitted, nmfvar_save, nmfvar_clusters, nmfvar_backtest, summary)
  read_by_forecasts <- c("variables", "season", "n.ahead", "lags", "y", "named")
  for (name in c(read_by_forecasts, "model", "settings", "index", "report")) {
    for (value in spoil(fit[[name]])) {
      refused <- vapply(uses, refuses, NA, replace(fit, name, list(value)))
      if (name %in% read_by_forecasts) expect_true(refused[1], label = name)
    }
  }
  fit$model[200] <- !fit$model[200]
  expect_refused(predict(fit), "checksum")
  for (use in c(predict, fitted, coef, update, print, summary, plot, nmfvar_stream)) {
    expect_refused(use(structure(1, class = "nmfvar_auto")), "damaged")
  }
})

test_that("so does a damaged stream", {
  fit <- nmfvar_auto(belts[1:40, ], season = c(4, 12))
  stream <- stream_push(nmfvar_stream(fit), fit$y)
  for (name in c("fit", "state", "seen", "variables")) {
    for (value in spoil(stream[[name]])) {
      expect_true(refuses(predict, replace(stream, name, list(value))), label = name)
    }
  }
  set.seed(1)
  for (value in c(NaN, Inf, -1, 1e300)) {
    for (i in 1:25) {
      spoilt <- stream
      spoilt$state[sample(length(stream$state), 20)] <- value
      forecast <- tryCatch(predict(stream_push(spoilt, 1:4))$mean, nmfvar_error = function(e) 0)
      expect_true(all(is.finite(forecast)))
    }
  }
  stream$state <- stream_push(nmfvar_stream(update(fit, y = fit$y + 1:40)), fit$y)$state
  expect_refused(predict(stream), "not one of its model")
})
