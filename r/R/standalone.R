# A fit as a C file that needs no library.

standalone_source <- function(object, name, width, history) {
  is_stream <- inherits(object, "nmfvar_auto_stream")
  fit <- if (is_stream) check_auto_stream(object, "object")$fit else object
  if (is_auto(fit)) {
    model <- check_auto(fit)$model
    state <- if (history) running_state(object)
    source <- core(.Call(C_auto_standalone, model, state, name, width))
    return(with_legend(source, fit$variables, fit$covariate_names))
  }
  check_fit(fit)
  values <- if (history) filled_series(fit)
  known <- if (history) fit$settings$covariates
  source <- core(.Call(C_standalone, fit, values, known, name, width))
  with_legend(source, rownames(fit$basis), covariate_names(fit))
}

# The state of an automatic model's stream, or that at the end of a fit's series.
running_state <- function(object) {
  if (is_auto(object)) {
    series <- series_of(object)
    object <- extend_auto(new_auto_stream(object), series, object$settings$covariates)
  }
  object$state %||% fail("the stream has no history yet: push some, or leave `history` out")
}

# The series of a fit, with what a forecast would put in place of each missing value.
filled_series <- function(fit) {
  values <- series_of(fit)$values
  if (!anyNA(values)) {
    return(values)
  }
  stand_ins <- fill_nearest(values, seq_len(lead_in(fit)))
  stand_ins[fitted_rows(fit), ] <- one_step(fit)
  ifelse(is.na(values), stand_ins, values)
}

# Adds to the opening comment the place of each variable and covariate in a row.
with_legend <- function(source, variables, covariates) {
  places <- function(array, names) {
    sprintf(" *     %s[%d]: \"%s\"\n", array, seq_along(names) - 1L, comment_text(names))
  }
  end <- regexpr(" */\n", source, fixed = TRUE)
  legend <- c(" *\n * The order of the values:\n *\n", places("sample", variables),
              places("covariates", covariates))
  paste(c(substr(source, 1, end - 1), legend, substr(source, end, nchar(source))), collapse = "")
}

# Names as ASCII that can neither end a comment nor join its lines, by a trigraph or otherwise.
comment_text <- function(names) {
  harmless <- setdiff(32:126, utf8ToInt("*?\\\""))
  vapply(enc2utf8(as.character(names)), function(name) {
    codes <- utf8ToInt(name)
    if (anyNA(codes)) codes <- as.integer(charToRaw(name))
    letters <- ifelse(codes %in% harmless, intToUtf8(codes, TRUE), sprintf("<U+%04X>", codes))
    paste(letters, collapse = "")
  }, "", USE.NAMES = FALSE)
}
