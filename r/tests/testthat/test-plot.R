expect_draws <- function(code) {
  file <- tempfile(fileext = ".pdf")
  grDevices::pdf(file, compress = FALSE)
  layout <- function() graphics::par(c("mfrow", "mar", "oma", "mgp", "las", "cex"))
  before <- layout()
  tryCatch({
    testthat::expect_silent(code)
    testthat::expect_identical(layout(), before)
  }, finally = grDevices::dev.off())
  pages <- grep("/Type /Page ", readLines(file, warn = FALSE), fixed = TRUE, useBytes = TRUE)
  testthat::expect_length(pages, 1)
}

test_that("every plot draws one page and restores the layout", {
  wide <- data.frame(day = format(as.Date("2020-01-01") + 0:99), planted(100, 47))
  fits <- quietly(list(
    nmfvar(presidents, 1, 1:2), nmfvar(belts, 1:2, 1), nmfvar(wide, 3:4, 1:2),
    nmfvar(matrix(0, 20, 2), 2, 1:2)
  ))
  for (fit in fits) {
    for (type in c("fitted", "factors", "memberships", "basis", "graph", "selection")) {
      expect_draws(plot(fit, type))
    }
    expect_draws(plot(predict(fit)))
    expect_draws(plot(predict(fit, 12, level = NULL), variables = 1, main = "Title", history = 0))
    expect_draws(plot(nmfvar_backtest(fit, 3)))
    expect_draws(plot(nmfvar_irf(fit)))
  }
  for (type in c("fitted", "factors", "memberships", "basis")) {
    expect_draws(plot(nmfvar_nmf(belts, 2), type))
  }
  expect_draws(plot(predict(nmfvar_kernel_nmf(lynx, 1, 0.1), 1:20)))
  expect_draws(plot(predict(stream_refit(stream_push(nmfvar_stream(4, 1, 2), belts)), 3)))
})

test_that("so does every plot of an automatic model", {
  fits <- quietly(list(
    nmfvar_auto(presidents), nmfvar_auto(-belts), nmfvar_auto(planted(100, 47)),
    nmfvar_auto(matrix(0, 20, 2))
  ))
  for (fit in fits) {
    for (type in eval(formals(nmfvar:::plot.nmfvar_auto)$type)) expect_draws(plot(fit, type))
    expect_draws(plot(fit, variables = 1, n.ahead = 30, main = "Title"))
    expect_draws(plot(nmfvar_backtest(fit, 3)))
    expect_draws(plot(nmfvar_irf(fit)))
    expect_draws(plot(predict(stream_push(nmfvar_stream(fit), fit$y))))
  }
  law <- nmfvar_auto(belts, covariates = Seatbelts[, "law"])
  expect_draws(plot(law))
  expect_refused(plot(law, "forecast"), "needs `covariates`")
  expect_refused(plot(nmfvar_load(nmfvar_save(fits[[2]]))), "needs `newdata`")
})

test_that("DOT text keeps any name as text", {
  y <- belts_matrix
  colnames(y) <- c("a\"]; evil -> x [label=\"", "back\\", "line\nbreak \\N &lt;", "\u6771\u4eac")
  text <- nmfvar_dot(nmfvar(y, 2, 1), threshold = 0, max_edges = Inf)
  outside <- gsub("\"([^\"\\\\]|\\\\.)*\"", "", text, perl = TRUE)
  expect_false(grepl("evil|back|break|\"", outside))

  skip_if(Sys.which("dot") == "", "Graphviz is not installed")
  file <- tempfile()
  nmfvar_dot(nmfvar(y, 2, 1), file = file)
  drawing <- paste(system2("dot", c("-Tsvg", shQuote(file)), stdout = TRUE), collapse = "")
  expect_match(drawing, ">back\\ (t)<", fixed = TRUE, useBytes = TRUE)
  expect_match(drawing, ">line break \\N &amp;lt; (t)<", fixed = TRUE, useBytes = TRUE)
})

test_that("the graph has an edge for each weight that is not zero", {
  fit <- nmfvar(belts, 2, 2)
  edges <- function(...) lengths(gregexpr("->", nmfvar_dot(fit, ...), fixed = TRUE))
  expect_identical(edges(0, Inf), sum(fit$basis > 0, fit$theta > 0))
  expect_identical(edges(0, 1), 4L + sum(fit$theta[, 9] > 0))
})
