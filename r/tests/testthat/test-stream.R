new_belts_stream <- function(...) nmfvar_stream(colnames(belts), 1, 2, ...)

test_that("a stream reaches the batch fit, whole, in pieces or merged", {
  batch <- nmfvar(belts, 1, 2)
  pieces <- stream_push(new_belts_stream(), window(belts, end = c(1984, 10)))
  for (row in 191:192) pieces <- stream_push(pieces, belts_matrix[row, ])
  pieces <- stream_refit(pieces)
  expect_equal(as_nmfvar(pieces)$theta, batch$theta, tolerance = 1e-5)
  expect_equal(as_nmfvar(pieces)$sse, batch$sse)
  expect_equal(predict(pieces, 3)$mean, predict(batch, 3)$mean, tolerance = 1e-6)

  merged <- stream_merge(stream_push(new_belts_stream(), belts[1:100, ]),
                         stream_push(new_belts_stream(), belts[99:192, ]))
  expect_equal(stream_refit(merged, restart = TRUE)$report$sse, batch$sse)
  forgetful <- stream_refit(stream_push(new_belts_stream(forgetting = 0.9), belts))
  expect_lt(forgetful$report$sse, batch$sse / 5)
  expect_output(print(forgetful), "192 rows pushed, 190 learned")
})

test_that("scores point at the odd value", {
  stream <- stream_push(nmfvar_stream(nmfvar(belts, 2, 1)), belts)
  stream <- stream_push(stream, belts_matrix[192, ] * c(1, 1, 1, 4))
  expect_identical(stream$scores[c("time", "variable")],
                   data.frame(time = "Jan 1985", variable = "rear"))
  expect_gt(stream$scores$worst, 10)
  expect_true(is.finite(stream_push(stream, c(100, NA, 700, 400))$scores$score))
})

test_that("a stream is a value, and refuses plainly", {
  stream <- stream_push(new_belts_stream(), belts)
  before <- serialize(stream, NULL)
  expect_refused(predict(stream), "stream_refit")
  expect_refused(stream_push(stream, rbind(1:4, c(1, -1, 1, 1))), "\"drivers\", row 2")
  refitted <- stream_refit(stream)
  expect_identical(serialize(stream, NULL), before)
  expect_refused(predict(stream_gap(refitted)), "last gap")
  expect_refused(stream_refit(stream_push(new_belts_stream(), cbind(1:9, 1, NA, 1))), "\"front\"")
  expect_refused(stream_merge(stream, nmfvar_stream(colnames(belts), 1, 3)), "differ")
  expect_refused(nmfvar_stream(2, 3, 1), "rank")

  loaded <- nmfvar_load(nmfvar_save(refitted), colnames(belts))
  expect_identical(bare(predict(loaded, 2)$mean), bare(predict(refitted, 2)$mean))
  expect_identical(rownames(predict(loaded)$mean), "193")
  refitted$state[200] <- !refitted$state[200]
  expect_refused(predict(refitted), "damaged")
})

test_that("dated rows, one at a time, keep their calendar", {
  y <- data.frame(day = as.Date("2024-01-01") + 7 * 0:9, value = c(1:5, 5:1))
  stream <- nmfvar_stream("value", 1, 1)
  for (row in 1:10) stream <- stream_push(stream, y[row, ])
  expect_identical(rownames(predict(stream_refit(stream))$mean), "2024-03-11")
})
