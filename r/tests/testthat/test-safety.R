# Calls every routine of the C layer.
everything <- function(y = belts_matrix[1:30, 1:2]) {
  fit <- nmfvar(y, 1:2, 1, c("log", "minmax"), correct_residuals = TRUE, cores = 2)
  plain <- nmfvar(y, 1, 1)
  stream <- stream_refit(stream_push(nmfvar_stream(plain), y))
  auto <- nmfvar_auto(y, season = 4, covariates = cos(1:30))
  list(
    fit, predict(fit, 2), fitted(fit), simulate(fit, 2, seed = 1), summary(fit),
    nmfvar_select(y, 1, 1:2, cores = 2), nmfvar_ic(fit), nmfvar_backtest(plain),
    confint(plain, replicates = 4, cores = 2), coef(fit, "var"), coef(fit, "transitions"),
    nmfvar_clusters(fit), nmfvar_irf(fit), nmfvar_mean(plain), nmfvar_ccf(fit),
    nmfvar_smooth(y, 3), nmfvar_nmf(y, 1), nmfvar_tri_nmf(y, 1, 2), nmfvar_kernel_nmf(y, 1, 0.1),
    nmfvar_load(nmfvar_save(fit)), nmfvar_c_source(fit), predict(stream),
    stream_gap(stream_merge(stream, stream)), update(plain, start = plain, use_lags = 1),
    nmfvar(matrix(sin(1:3000)^2, 30), 1, use_lags = c(1, 21)),
    auto, predict(auto, covariates = 1:2), fitted(auto), nmfvar_factors(auto),
    nmfvar_backtest(auto), nmfvar_load(nmfvar_save(auto)), nmfvar_c_source(auto),
    nmfvar_c_source(fit, standalone = TRUE, history = TRUE),
    nmfvar_c_source(auto, standalone = TRUE, history = TRUE),
    tryCatch(nmfvar_auto(y / 0), error = conditionMessage),
    tryCatch(nmfvar(-y, 1, 1), error = conditionMessage)
  )
}

test_that("R's random state is left alone", {
  set.seed(6)
  before <- .Random.seed
  quietly(everything())
  expect_identical(.Random.seed, before)
  rm(".Random.seed", envir = globalenv())
  quietly(everything())
  expect_false(exists(".Random.seed", globalenv()))
})

test_that("the C layer is clean under gctorture", {
  # Torturing R's own code takes hours. So each .Call is recorded, and then repeated under torture.
  calls <- list()
  recorder <- new.env(parent = asNamespace("nmfvar"))
  recorder$.Call <- function(routine, ...) { # nolint: object_name_linter.
    result <- .Call(routine, ...)
    size <- length(unlist(result))
    name <- paste(routine$name, class(result)[1])
    if (size > length(unlist(calls[[name]]$result)) || is.null(calls[[name]])) {
      calls[[name]] <<- list(routine = routine, arguments = list(...), result = result)
    }
    result
  }
  for (name in ls(asNamespace("nmfvar"))) {
    object <- get(name, asNamespace("nmfvar"))
    if (is.function(object)) assign(name, `body<-`(object, recorder, body(object)), recorder)
  }
  quietly(`environment<-`(everything, recorder)(belts_matrix[1:30, 1:2]))
  expect_setequal(vapply(calls, function(call) call$routine$name, ""),
                  names(getDLLRegisteredRoutines("nmfvar")$.Call))

  # A collection is quick only in a session as small as a new one.
  file <- tempfile()
  saveRDS(lapply(calls, function(call) list(call$routine$name, call$arguments)), file)
  status <- system2(file.path(R.home("bin"), "Rscript"), env = "R_TESTS=", shQuote(c(
    "--default-packages=NULL", test_path("torture.R"), file
  )))
  expect_identical(status, 0L)
  expect_identical(readRDS(file), lapply(calls, `[[`, "result"))
})

test_that("any number of cores gives the same result", {
  for (l2 in 0:1) {
    expect_identical(nmfvar_select(belts, 1:3, 1:3, l2 = l2, cores = 2),
                     nmfvar_select(belts, 1:3, 1:3, l2 = l2, cores = 1))
  }
  fit <- nmfvar(belts, 2, 2)
  expect_identical(nmfvar_bootstrap(fit, 31, cores = 2), nmfvar_bootstrap(fit, 31, cores = 1))
  expect_false(identical(nmfvar_bootstrap(fit, 5, seed = 1), nmfvar_bootstrap(fit, 5)))
  expect_refused(nmfvar_select(-belts, cores = 2), "\"DriversKilled\", time Jan 1969")
})

test_that("long work reports progress, and stops on an interrupt or an error", {
  y <- planted(300, 40)
  fit <- nmfvar(y, 8, 4)
  wide <- matrix(stats::rnorm(2e6), 2000)
  endless <- list(
    Fitting = function() nmfvar(y, 8, 4, n_starts = 1e7),
    Fitting = function() nmfvar_auto(wide),
    Validating = function() nmfvar_select(y, 7:8, 3:4, n_starts = 1e7, cores = 2),
    Validating = function() nmfvar_select(y, 7:8, 3:4, l2 = 1, n_starts = 1e7, cores = 2),
    Bootstrapping = function() nmfvar_bootstrap(fit, 5000, cores = 2),
    Refitting = function() stream_refit(stream_push(nmfvar_stream(40, 8, 4, n_starts = 1e7), y))
  )
  stops <- list(
    interrupt = function() tools::pskill(Sys.getpid(), tools::SIGINT),
    error = function() stop("from a handler")
  )
  for (i in seq_along(endless)) {
    for (how in names(stops)) {
      shown <- character()
      outcome <- with_options(list(nmfvar.progress = 0), tryCatch(
        withCallingHandlers(endless[[i]](), message = function(m) {
          shown <<- c(shown, conditionMessage(m))
          if (length(shown) == 1) stops[[how]]()
          invokeRestart("muffleMessage")
        }),
        interrupt = function(condition) "interrupt", error = function(condition) "error"
      ))
      expect_identical(outcome, how)
      expect_match(shown[1], names(endless)[i])
    }
  }
  expect_identical(nmfvar(y, 8, 4)$theta, fit$theta)
})

test_that("a tampered object gives an error or a result, and never a crash", {
  fit <- nmfvar(belts[1:30, ], 2, 2, "minmax", correct_residuals = TRUE)
  uses <- list(
    predict, fitted, nmfvar_save, nmfvar_stability, nmfvar_clusters, nmfvar_irf,
    function(x) simulate(x, seed = 1), function(x) coef(x, "var"),
    function(x) confint(x, replicates = 2)
  )
  read_by_forecasts <- list(
    "basis", "theta", "rank", "lags", "n_covariates", "correction", "noise", "y",
    c("preparation", "differences"), c("preparation", "scaling")
  )
  for (path in c(read_by_forecasts, "preparation", "settings", "index")) {
    for (value in spoil(fit[[path]])) {
      spoilt <- fit
      spoilt[[path]] <- value
      refused <- vapply(uses, refuses, NA, spoilt)
      if (list(path) %in% read_by_forecasts) expect_true(refused[1], label = toString(path))
    }
  }
})

test_that("bad parameters and false fits are refused", {
  fit <- nmfvar(belts, 2, 1)
  for (value in c(-1, NaN, Inf)) {
    spoilt <- fit
    spoilt$theta[1] <- value
    expect_refused(predict(spoilt), "negative, NaN or infinite parameter")
  }
  for (fake in list(structure(list(), class = "nmfvar"), structure(1, class = "nmfvar"))) {
    for (use in c(predict, fitted, coef, simulate, update, confint, print, summary, plot)) {
      expect_refused(use(fake), "fit from|damaged")
    }
  }
})

test_that("no routine trusts the types of its arguments", {
  fit <- nmfvar(belts[1:30, ], 2, 1)
  junk <- list(NULL, "a", -1, 2, NA, list(1), raw(3), matrix(0, 0, 0), matrix(1L, 2, 2), fit, fit$y,
               list(rank = 1, lags = 1), nmfvar_auto(fit$y)$model)
  set.seed(7)
  for (routine in getDLLRegisteredRoutines("nmfvar")$.Call) {
    refused <- replicate(150, inherits(
      try(do.call(.Call, c(list(routine), sample(junk, routine$numParameters, TRUE))), TRUE),
      c("try-error", "nmfvar_refusal")
    ))
    expect_gt(mean(refused), 0.5)
  }
})

from_core <- function(kind, message) {
  core(structure(list(kind = kind, message = message), class = "nmfvar_refusal"))
}

test_that("the core's messages keep their advice unless it names a C call", {
  expect_refused(from_core("other", "too large: use larger units"), "use larger units$")
  expect_refused(from_core("other", "a cause: use nmfvar_forecast (Rust: forecast)"), "^a cause$")
})

test_that("a bug in the core gets past the handlers of refusals", {
  expect_error(tryCatch(from_core("internal", "please report it"), nmfvar_error = identity),
               "please report it", class = "nmfvar_bug")
})
