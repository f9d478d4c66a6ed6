# Compiles `source`, which is named "m", with a program that pushes the rows of `y` or else resumes,
# and returns its forecast.
run_standalone <- function(source, steps, y = NULL, future = NULL) {
  compiler <- strsplit(system2(file.path(R.home("bin"), "R"), c("CMD", "config", "CC"), TRUE), " ")
  compiler <- compiler[[1]]
  testthat::skip_if(!nzchar(Sys.which(compiler[1])), "there is no C compiler")
  numbers <- function(name, x) {
    values <- ifelse(is.na(t(x)), "NAN", sprintf("%.17g", t(x)))
    paste0("static const m_real ", name, "[] = {", paste(values, collapse = ","), "};")
  }
  files <- tempfile(fileext = c(".c", ".exe"))
  writeLines(c(
    source, "#include <math.h>", "#include <stdio.h>",
    if (!is.null(y)) numbers("y", y), if (!is.null(future)) numbers("future", future),
    sprintf("static m_state state; static m_real out[%d * m_N_VARS];", steps),
    "int main(void) {",
    if (is.null(y)) "m_resume(&state);" else "m_init(&state);",
    if (!is.null(y)) {
      c(sprintf("for (int t = 0; t < %d; t++)", nrow(y)),
        "if (m_push(&state, y + t * m_N_VARS)) return 1;")
    },
    sprintf("if (m_forecast(&state, %d, %s out)) return 1;", steps,
            if (is.null(future)) "" else "future,"),
    "for (size_t i = 0; i < sizeof out / sizeof *out; i++) printf(\"%.17g\\n\", out[i]);",
    "return 0; }"
  ), files[1])
  flags <- c(compiler[-1], "-std=c99 -Wall -Werror", shQuote(files[1]), "-o", shQuote(files[2]))
  testthat::expect_identical(system2(compiler[1], flags), 0L)
  matrix(as.numeric(system2(files[2], stdout = TRUE)), steps, byrow = TRUE)
}

standalone <- function(fit, ...) nmfvar_c_source(fit, "m", standalone = TRUE, ...)

test_that("a standalone forecaster forecasts as predict() does", {
  fit <- nmfvar(belts, 2, 12, c("log", "diff", "minmax"), correct_residuals = TRUE)
  file <- tempfile(fileext = ".c")
  expect_invisible(nmfvar_c_source(fit, "m", file = file, standalone = TRUE))
  expect_false(any(grepl("nmfvar.h|m_resume", readLines(file))))
  expected <- bare(predict(fit, 15)$mean)
  expect_equal(run_standalone(readLines(file), 15, belts_matrix), expected, tolerance = 1e-4)

  loaded <- nmfvar_load(nmfvar_save(fit))
  expect_equal(run_standalone(standalone(loaded, precision = "double"), 15, belts_matrix), expected)
  expect_refused(standalone(loaded, history = TRUE), "without its series")
})

test_that("it resumes after a series with gaps and covariates", {
  y <- replace(belts_matrix, c(1, 191, 192, 383), NA)
  price <- as.numeric(Seatbelts[, "PetrolPrice"])
  fit <- quietly(nmfvar(y, 2, 2, "log1p", covariates = cbind(price), correct_residuals = TRUE))
  future <- cbind(price = c(0.1, 0.2, 0.1))
  source <- standalone(fit, precision = "double", history = TRUE)
  expect_match(source, "covariates[0]: \"price\"", fixed = TRUE)
  expected <- suppressWarnings(predict(fit, 3, covariates = future))$mean
  expect_equal(run_standalone(source, 3, future = future), bare(expected))
})

test_that("an automatic model goes on from its series, or from its stream", {
  y <- replace(belts_matrix, c(50, 192), NA)
  fit <- quietly(nmfvar_auto(y[1:180, ], 6, season = 12))
  expect_equal(run_standalone(standalone(fit), 14, y), bare(predict(fit, 14, y)$mean),
               tolerance = 1e-4)
  resumed <- function(object) {
    run_standalone(standalone(object, precision = "double", history = TRUE), 6)
  }
  expect_equal(resumed(fit), bare(predict(fit)$mean))
  stream <- nmfvar_stream(fit)
  expect_refused(standalone(stream, history = TRUE), "no history yet")
  stream <- stream_push(stream, y)
  expect_equal(resumed(stream), bare(predict(stream)$mean))
  stream$state <- stream$state[-1]
  expect_refused(standalone(stream, history = TRUE), "damaged")
})

test_that("names stay text, and bad arguments are refused", {
  y <- belts_matrix
  colnames(y) <- c("*/ int x = ; /*", "a\n#error b\\", "??/", "\u6771 %s $ @end@")
  fit <- nmfvar(y, 1, 1)
  source <- standalone(fit, precision = "double")
  expect_match(source, "sample[3]: \"<U+6771> %s $ @end@\"", fixed = TRUE)
  expect_equal(run_standalone(source, 2, y), bare(predict(fit, 2)$mean))

  for (name in list("a; b", "", NA_character_, 3)) {
    expect_refused(nmfvar_c_source(fit, name, standalone = TRUE), "C identifier")
  }
  expect_refused(nmfvar_c_source(fit, standalone = NA), "TRUE or FALSE")
  expect_refused(nmfvar_c_source(fit, history = TRUE), "standalone = TRUE")
  expect_refused(standalone(list()), "must be a fit")
})
