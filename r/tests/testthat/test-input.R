next_times <- function(time, n = 3) {
  fit <- nmfvar(data.frame(when = time, value = seq_along(time) %% 3 + 1), 1, 1)
  rownames(predict(fit, n)$mean)
}

test_that("every kind of input gives the same model", {
  expected <- nmfvar(belts, 2, 1)$theta
  months <- seq(as.Date("1969-01-01"), by = "month", length.out = 192)
  integers <- `storage.mode<-`(belts_matrix, "integer")
  inputs <- list(
    belts_matrix, integers, as.data.frame(integers), data.frame(belts_matrix, day = months),
    data.frame(label = factor(paste("row", 1:192)), belts_matrix),
    data.frame(year = 1801:1992, belts_matrix), data.frame(X = 1:192, belts_matrix)
  )
  for (y in inputs) expect_identical(nmfvar(y, 2, 1)$theta, expected)
  expect_identical(nmfvar(as.integer(lynx), 1, 2)$theta, nmfvar(lynx, 1, 2)$theta)
  expect_identical(rownames(nmfvar(table(rep(1:5, 1:5)), 1, 1)$basis), "y")
  expect_identical(rownames(nmfvar(cbind(a = 1:9, a = 9:1, 2), 1, 1)$basis), c("a", "a.1", "y3"))
})

test_that("a ts stays a ts", {
  fit <- nmfvar(belts, 2, 2)
  forecast <- predict(fit, 14)
  for (part in forecast[c("mean", "lower", "upper")]) {
    expect_equal(tsp(part), c(1985, 1986 + 1 / 12, 12))
    expect_identical(colnames(part), colnames(belts))
  }
  for (part in list(fitted(fit), residuals(fit), nmfvar_factors(fit))) {
    expect_equal(tsp(part), tsp(window(belts, start = c(1969, 3))))
  }
  expect_identical(names(nmfvar_clusters(fit)$cluster)[1], "Mar 1969")
})

test_that("zoo and xts come back as they came", {
  skip_if_not_installed("xts")
  days <- as.Date("2020-01-01") + 0:191
  for (make in list(zoo::zoo, xts::xts)) {
    y <- make(belts_matrix, days)
    fit <- nmfvar(y, 2, 1)
    expect_identical(class(fitted(fit)), class(y))
    expect_identical(format(zoo::index(predict(fit, 2)$upper)), c("2020-07-11", "2020-07-12"))
    expect_identical(class(simulate(fit, seed = 1)[[1]]), class(y))
  }
  monthly <- nmfvar(zoo::as.zoo(AirPassengers), 1, 12)
  expect_equal(zoo::index(predict(monthly, 2)$mean), zoo::as.yearmon(1961 + 0:1 / 12))
  quarterly <- data.frame(when = zoo::as.yearqtr(2000 + 0:7 / 4), value = 1:8)
  expect_identical(rownames(predict(nmfvar(quarterly, 1, 1))$mean), "2002 Q1")
})

test_that("time stamps continue by the calendar", {
  firsts <- seq(as.Date("2023-06-01"), by = "month", length.out = 8)
  expect_identical(next_times(firsts), c("2024-02-01", "2024-03-01", "2024-04-01"))
  expect_identical(next_times(firsts - 1), c("2024-01-31", "2024-02-29", "2024-03-31"))
  expect_identical(next_times(as.Date(paste0(2015:2022, "-07-15")), 2)[2], "2024-07-15")
  expect_identical(next_times(as.Date("2024-01-01") + 7 * 0:5, 1), "2024-02-12")
  expect_identical(next_times(as.Date("2024-01-01") + c(0:4, 7:10)),
                   c("2024-01-12", "2024-01-15", "2024-01-16"))

  hours <- as.POSIXct("2024-03-30 19:00", "Europe/London") + 3600 * 0:4
  expect_identical(substring(next_times(hours), 12, 16), c("00:00", "02:00", "03:00"))
  noons <- as.POSIXct(paste0("2024-03-", 25:30, " 12:00"), "Europe/London")
  expect_identical(next_times(noons, 1), "2024-03-31 12:00:00")
  opening <- paste0("2024-05-0", rep(1:3, each = 2), c("T09:00", "T09:30"))
  expect_identical(next_times(opening), paste0("2024-05-0", c("4T09:00", "4T09:30", "5T09:00")))

  expect_identical(next_times(sprintf("2023-%02d", 7:12), 1), "2024-01")
  expect_identical(next_times(paste0("2023 Q", 1:4), 2), c("2024 Q1", "2024 Q2"))
  expect_identical(next_times(as.character(seq(1990, 2020, 5)), 1), "2025")
  expect_identical(next_times(letters[1:6], 2), c("f+1", "f+2"))
  expect_identical(rownames(predict(nmfvar(1:10, 1, 1), 2)$mean), c("11", "12"))
})

test_that("errors name the variable and the time", {
  spoil <- function(value) `[<-`(belts, 14, 3, value)
  error <- expect_refused(nmfvar(spoil(-1), 1, 1), "\"front\", time Feb 1970: .*negative.*minmax")
  expect_identical(error[c("variable", "time")], list(variable = "front", time = "Feb 1970"))
  expect_refused(nmfvar(spoil(Inf), 1, 1), "\"front\", time Feb 1970: .*infinite")
  expect_refused(nmfvar(spoil(-1)), "\"front\", time Feb 1970")
  expect_refused(nmfvar(spoil(0), 1, 1, "log"), "\"front\", time Feb 1970: .*log")
  expect_refused(nmfvar_nmf(spoil(NA), 1), "\"front\", time Feb 1970: .*missing")
  expect_refused(nmfvar(c(1, 2, 3, 2, 4), 1, 1, "diff"), "row 4: .*negative after the transform")
  expect_refused(nmfvar(data.frame(a = 1:9, b = NA), 1, 1), "\"b\": .*no observed value")
  expect_refused(predict(nmfvar(belts, 1, 1), newdata = window(spoil(-1), end = c(1970, 2))),
                 "`newdata`, variable \"front\", time Feb 1970")
  expect_refused(nmfvar(belts, 1, 1, covariates = spoil(NA)),
                 "`covariates`, variable \"front\", time Feb 1970")
})

test_that("a table that is not a series is explained", {
  days <- as.Date("2024-01-01") + 0:4
  typo <- c("1", "5", "n/a", "4", "2")
  expect_refused(nmfvar(data.frame(days, a = typo), 1, 1), "\"a\", time 2024-01-03: \"n/a\" is not")
  expect_refused(nmfvar(data.frame(a = typo, b = 1:5), 1, 1), "\"a\", row 3")
  expect_message(nmfvar(data.frame(year = rep(1:2, each = 6), month = 1:6, a = 12:1), 1, 1),
                 "\"year\", \"month\" like any other variable")
  expect_refused(nmfvar(iris, 1, 1), "\"Species\"")
  expect_refused(nmfvar(data.frame(rev(days), a = 1:5), 1, 1), "oldest first")
  expect_refused(nmfvar(data.frame(format(days[c(1, 1:4)]), a = 1:5), 1, 1), "one row for each")
  expect_refused(nmfvar(data.frame(days[c(1:4, NA)], a = 1:5), 1, 1), "no time stamp in row 5")
  for (y in list(NULL, "a", list(1, 2), mean, array(1, c(3, 3, 3)), factor(1:9), 1i)) {
    expect_refused(nmfvar(y, 1, 1), "must be a numeric")
  }
  for (y in list(numeric(), data.frame(), data.frame(days))) {
    expect_refused(nmfvar(y, 1, 1), "empty")
  }
})

test_that("a transposed matrix gets a hint", {
  expect_refused(nmfvar(t(belts_matrix), 2, 12), "4 rows, too few for 12 lags.*t\\(y\\)")
  expect_refused(nmfvar(t(belts_matrix), 4, 1), "at most 3.*t\\(y\\)")
  expect_message(nmfvar(t(belts_matrix), 1, 1), "4 time points of 192 variables.*t\\(y\\)")
  expect_refused(predict(nmfvar(belts, 1, 1), newdata = t(belts_matrix)), "t\\(newdata\\)")
  expect_silent(nmfvar(ts(t(belts_matrix)), 1, 1))
})

test_that("bad arguments are named", {
  bad <- list(
    rank = 0, rank = 1.5, rank = "2", rank = NA, rank = 5, lags = 0, lags = -1, lags = 1e10,
    transform = "sqrt", transform = log, transform = c("diff", "log"), intercept = NA,
    max_radius = 0, l1 = -1, l2 = Inf, solver = "newton", n_starts = 0, tolerance = -1, seed = 0.5,
    mask = matrix(TRUE, 2, 3), mask = matrix(NA, 2, 5), basis = diag(3), basis = diag(4),
    covariates = 1:5, start = list(), use_lags = 3
  )
  for (i in seq_along(bad)) {
    arguments <- modifyList(list(y = belts, rank = 2, lags = 1), bad[i])
    expect_refused(do.call(nmfvar, arguments), paste0("`", names(bad)[i], "`"))
  }
  fit <- nmfvar(belts, 2, 1)
  expect_refused(nmfvar(belts, 1, 1, start = fit), "`start`")
  expect_refused(predict(fit, 0), "`n.ahead`")
  expect_refused(predict(fit, level = 95), "`level`")
  expect_refused(predict(fit, h = 3), "unused argument: \"h\"")
})
