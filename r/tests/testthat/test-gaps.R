random_walk <- function() {
  set.seed(1)
  100 + cumsum(rnorm(300))
}

last_interval <- function(forecast) unlist(utils::tail(as.data.frame(forecast), 1)[3:5])

test_that("missing last rows widen an interval as steps ahead do", {
  z <- random_walk()
  for (transform in list("none", "log", c("diff", "minmax"))) {
    for (correct in c(FALSE, TRUE)) {
      fit <- quietly(nmfvar(c(z, rep(NA, 30)), 1, 2, transform, correct_residuals = correct))
      expect_equal(last_interval(predict(fit)), last_interval(predict(fit, 31, newdata = z)))
      paths <- unlist(simulate(fit, 1000, seed = 1, n.ahead = 1))
      expect_equal(diff(quantile(paths, c(0.025, 0.975)))[[1]],
                   diff(last_interval(predict(fit))[2:3])[[1]], tolerance = 0.1)
    }
  }
})

test_that("a stream's intervals count the values that it filled in", {
  stream <- stream_refit(stream_push(nmfvar_stream(colnames(belts), 2, 3), belts_matrix[1:180, ]))
  y <- belts_matrix
  y[c(182, 188:191), 2] <- NA
  y[191, ] <- NA
  for (row in 181:192) {
    stream <- stream_push(stream, y[row, ])
    expect_equal(last_interval(predict(stream, 2)),
                 last_interval(predict(as_nmfvar(stream), 2, newdata = y[1:row, ])))
  }
  expect_null(stream_push(stream, belts_matrix[1:3, ])$filled)
})

test_that("a history too short to forecast its own gaps is reported", {
  fit <- nmfvar(AirPassengers, 1, 12)
  y <- c(AirPassengers[1:141], NA, NA, NA)
  expect_warning(predict(fit, newdata = y[133:144]), "too narrow.*earlier rows")
  expect_silent(predict(fit, newdata = y[120:144]))
})

test_that("a correction does not explode on sparse series", {
  set.seed(1)
  y <- matrix(rpois(40 * 300, 0.1), 40)
  y[, 1] <- c(rep(0, 38), 1, 9)
  expect_lt(max(predict(quietly(nmfvar(y, 2, 1, correct_residuals = TRUE)), 12)$mean), 10)
})
