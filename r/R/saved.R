#' Export a model to a device, and read one back
#'
#' `nmfvar_save()` writes the small, checksummed format that the C and Rust libraries load on any
#' machine. `nmfvar_c_source()` writes a C file that defines the model as a constant, which lies in
#' flash. Both carry all that a forecast needs, and neither carries names or data: to keep a fit for
#' R, use [saveRDS()].
#'
#' With `standalone = TRUE` the C file needs no library. It is plain C99 that also builds as C++
#' and for 8-bit chips. It defines `name_init()`, `name_push()` and `name_forecast()`, which work
#' in the units of the series, and for an automatic model `name_intervals()`. Its first lines show
#' how to call them, and list the variables in their order.
#'
#' @param object A fit from [nmfvar()] or [nmfvar_auto()]. `nmfvar_save()` also takes a stream that
#'   learns, and a standalone file can be written from the stream of an automatic model.
#' @param file A file to write, or `NULL`.
#' @param precision `"single"` rounds each value to a float. A stream is always saved in double.
#' @param name The name of the C constant, or the start of every name in a standalone file.
#' @param standalone Whether to write a forecaster that needs no library.
#' @param history Whether a standalone file also defines `name_resume()`, which starts from the end
#'   of the series that was fitted, or from where the stream stands.
#' @param x A raw vector, or the name of a file.
#' @param variables The names of the variables.
#' @return `nmfvar_save()` returns a raw vector and `nmfvar_c_source()` one string, invisibly if
#'   they write a file. `nmfvar_load()` returns a stream, or a model of the kind that was saved,
#'   which forecasts from `newdata`. Give a loaded model's covariates in the order of the fit.
#' @examples
#' fit <- nmfvar(AirPassengers, 1, 12, transform = "log")
#' bytes <- nmfvar_save(fit)
#' predict(nmfvar_load(bytes), newdata = AirPassengers)
#' cat(nmfvar_c_source(fit, "passengers"))
#' nmfvar_c_source(fit, "passengers", tempfile(fileext = ".c"), standalone = TRUE)
#' @export
nmfvar_save <- function(object, file = NULL, precision = c("double", "single")) {
  width <- width_of(check_choice(precision, c("double", "single"), "precision"))
  bytes <- if (is_auto(object)) {
    core(.Call(C_auto_save, check_auto(object)$model, width))
  } else if (inherits(object, "nmfvar_auto_stream")) {
    fail("the stream of an automatic model has no saved format: keep it with saveRDS()")
  } else if (inherits(object, "nmfvar_stream")) {
    if (width != 8) fail("a stream is saved in double precision, and loads in either")
    describe_stream(object)
    object$state
  } else {
    core(.Call(C_save, check_fit(object), width))
  }
  if (is.null(file)) {
    return(bytes)
  }
  writeBin(bytes, file)
  invisible(bytes)
}

width_of <- function(precision) c(single = 4, double = 8)[[precision]]

#' @rdname nmfvar_save
#' @export
nmfvar_c_source <- function(object, name = "model", file = NULL,
                            precision = c("single", "double"), standalone = FALSE,
                            history = FALSE) {
  width <- width_of(check_choice(precision, c("single", "double"), "precision"))
  check_flag(standalone, "standalone")
  if (check_flag(history, "history") && !standalone) fail("`history` needs `standalone = TRUE`")
  source <- if (standalone) {
    standalone_source(object, name, width, history)
  } else if (is_auto(object)) {
    core(.Call(C_auto_c_source, check_auto(object)$model, name, width))
  } else {
    core(.Call(C_c_source, check_fit(object), name, width))
  }
  if (is.null(file)) {
    return(source)
  }
  writeLines(source, file, sep = "")
  invisible(source)
}

#' @rdname nmfvar_save
#' @export
nmfvar_load <- function(x, variables = NULL) {
  if (is.character(x) && length(x) == 1) {
    if (!utils::file_test("-f", x)) fail("there is no file ", quoted(x))
    x <- readBin(x, "raw", file.size(x))
  }
  if (!is.raw(x)) fail("`x` must be a raw vector or the name of a file")
  kind <- core(.Call(C_inspect, x))
  if (kind == "automatic") {
    return(new_auto(x, variables))
  }
  is_stream <- kind == "stream"
  content <- core(if (is_stream) .Call(C_stream_describe, x) else .Call(C_load, x))
  n_vars <- if (is_stream) content$n_vars else nrow(content$basis)
  variables <- check_names(variables %||% default_names(n_vars), n_vars, "variables")
  if (!is_stream) {
    return(new_fit(content, variables = variables))
  }
  stream <- new_stream(x, variables)
  stream$index$time <- last_rows(content$pushed, nrow(content$history))
  stream
}
