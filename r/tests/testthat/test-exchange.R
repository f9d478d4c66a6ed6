test_that("a fit survives saveRDS, in a new session too", {
  fit <- nmfvar(belts, 2, 2, "log", correct_residuals = TRUE)
  file <- tempfile()
  saveRDS(fit, file)
  expect_identical(predict(readRDS(file), 3), predict(fit, 3))
  code <- "library(nmfvar); f <- commandArgs(TRUE); saveRDS(predict(readRDS(f), 3), f)"
  system2(file.path(R.home("bin"), "Rscript"), shQuote(c("-e", code, file)), env = "R_TESTS=")
  expect_identical(readRDS(file), predict(fit, 3))
})

test_that("saved bytes carry all that a forecast needs", {
  fit <- nmfvar(belts, 2, 2, c("log", "diff", "minmax"), correct_residuals = TRUE)
  parts <- c("mean", "lower", "upper")
  file <- tempfile()
  bytes <- nmfvar_save(fit, file)
  expect_identical(predict(nmfvar_load(file), 3, belts)[parts], predict(fit, 3)[parts])
  single <- nmfvar_save(fit, precision = "single")
  expect_lt(length(single), length(bytes))
  expect_equal(predict(nmfvar_load(single), 3, belts)$mean, predict(fit, 3)$mean, tolerance = 1e-5)

  expect_output(print(summary(nmfvar_load(bytes))), "4 variables")
  expect_refused(predict(nmfvar_load(bytes)), "newdata")
  expect_refused(fitted(nmfvar_load(bytes)), "without its series")
  expect_refused(nmfvar_load(bytes[1:60]), "cut short")
  expect_refused(nmfvar_load(replace(bytes, 80, !bytes[80])), "damaged")
  expect_refused(nmfvar_load(charToRaw(strrep("text", 30))), "not a saved model")
  expect_refused(nmfvar_load(tempfile()), "no file")
})

test_that("C source holds the exact values, and only a safe name", {
  fit <- nmfvar(belts, 2, 1)
  source <- nmfvar_c_source(fit, "belts", precision = "double")
  array <- sub("(?s).*belts_theta\\[\\] = \\{(.*?),\\s*\\}.*", "\\1", source, perl = TRUE)
  expect_identical(as.numeric(strsplit(array, ",")[[1]]), c(t(fit$theta)))
  expect_match(nmfvar_c_source(fit), "const nmfvar_model_f32 model = ", fixed = TRUE)
  for (name in list("a; b", "", NA_character_, 3)) {
    expect_refused(nmfvar_c_source(fit, name), "C identifier")
  }
})

test_that("an nmfkc fit keeps its forecasts", {
  set.seed(4)
  old <- structure(list(
    X = matrix(runif(8), 4, dimnames = list(colnames(belts), NULL)),
    C = matrix(runif(16) / 10, 2), A.attr = list(degree = 2, intercept = FALSE)
  ), class = c("nmfkc", "nmf"))
  expected <- design(belts, 2)[, 1:8] %*% t(old$X %*% old$C)
  fit <- as_nmfvar(old, t(belts_matrix))
  expect_equal(bare(fitted(fit)), bare(expected))
  expect_equal(unname(colSums(fit$basis)), c(1, 1))
  expect_equal(fit$sse, sum((belts_matrix[-(1:2), ] - expected)^2))
  expect_equal(bare(predict(as_nmfvar(old), newdata = belts)$mean), bare(predict(fit)$mean))
  better <- as_nmfvar(old, belts, refit = TRUE)
  expect_true(better$converged && better$sse < fit$sse && all(better$theta[, 9] == 0))

  old$A.attr <- list(dim = c(8, 192))
  x <- matrix(runif(8 * 192), 8)
  expected <- bare(t(old$X %*% old$C %*% x))
  expect_equal(bare(fitted(as_nmfvar(old, belts, x))), expected)
  expect_equal(bare(predict(as_nmfvar(old), covariates = t(x))$mean), expected)
  old$C[1] <- -1
  expect_refused(as_nmfvar(old), "non-negative")
  expect_refused(as_nmfvar(lm(dist ~ speed, cars)), "not lm")
})
