# The first lines of a printed fit.
describe_fit <- function(x, digits) {
  number <- function(value) format(value, digits = digits)
  settings <- x$settings
  c(
    paste0(
      if (x$lags > 0) "NMF-VAR: " else if (is.null(x$kernel)) "NMF with covariates: ",
      if (!is.null(x$kernel)) "Kernel NMF: ",
      toString(c(
        count_of(nrow(x$basis), "variable"), count_of(x$rank, "factor"),
        if (x$lags > 0) count_of(x$lags, "lag"),
        if (x$n_covariates > 0) count_of(x$n_covariates, "covariate"),
        if (!is.null(x$correction)) "with a residual correction"
      ))
    ),
    describe_choice(x),
    if (isTRUE(x$standardized)) "It describes the standardized series of an automatic model",
    if (!is.null(x$y)) describe_span(x$y, x$index),
    if (length(settings$transform) > 0) paste("Transform:", toString(settings$transform)),
    if (!is.na(x$sse)) describe_quality(x, digits),
    if (x$lags > 0) {
      paste0("Spectral radius: ", format_radius(x$spectral_radius, digits),
             if (isTRUE(x$stationary)) " (stationary)" else " (not stationary)")
    },
    if (isTRUE(x$cap_cost > 0)) {
      paste("The cap of", settings$max_radius, "added", number(x$cap_cost), "to the SSE")
    },
    if (isFALSE(x$converged)) "The fit did not converge"
  )
}

describe_choice <- function(x) {
  c(if (!is.null(x$selection)) paste("Chosen by", describe_validation(x$selection)),
    if (isTRUE(x$lags_chosen)) paste("Lags in use:", toString(x$settings$use_lags)))
}

describe_span <- function(values, index) {
  ends <- time_labels(index, c(1, nrow(values)))
  paste0("Series: ", count_of(nrow(values), "time point"),
         if (index$kind != "none") paste0(", ", ends[1], " to ", ends[2]),
         if (anyNA(values)) paste0(", ", count_of(sum(is.na(values)), "missing value")))
}

describe_quality <- function(x, digits) {
  number <- function(value) format(value, digits = digits)
  paste0(
    "R-squared: ", number(x$r_squared),
    if (!is.na(x$r_squared_centered)) {
      paste0(" (", number(x$r_squared_centered), " about each variable's mean)")
    },
    ", SSE: ", number(x$sse)
  )
}

# Shows enough digits to tell which side of 1 it is on.
format_radius <- function(radius, digits) {
  format(radius, digits = min(12, max(digits, 2 - floor(log10(abs(radius - 1))))))
}

print_table <- function(title, values, digits, most) {
  if (nrow(values) > most) {
    title <- paste0(title, " (the largest ", most, " of ", nrow(values), " rows)")
    values <- values[sort(order(-apply(values, 1, max))[seq_len(most)]), , drop = FALSE]
  }
  cat("\n", title, ":\n", sep = "")
  text <- formatC(values, digits = digits, format = "g")
  text[values == 0] <- "."
  print(text, quote = FALSE, right = TRUE)
}

print_parameters <- function(x, digits, most) {
  if (nrow(x$basis) > 1) print_table("Basis", x$basis, digits, most)
  weights <- t(x$theta)
  weights <- weights[rowSums(weights) > 0, , drop = FALSE]
  if (nrow(weights) > 0) print_table("Non-zero weights, from t(theta)", weights, digits, most)
}

#' @export
print.nmfvar <- function(x, digits = 4, ...) {
  writeLines(describe_fit(check_fit(x, "x"), digits))
  print_parameters(x, digits, most = 12)
  invisible(x)
}

#' Summarise a fit, and say what is wrong with it
#'
#' Beside the parameters and each variable's errors, the summary tests the model: it fits the first
#' 80% of the rows again, forecasts each later row one step ahead, and compares the errors with
#' those of repeating the last value and the last season. It says in plain words if the model does
#' worse than either, and names each variable whose error is more than twice that of its own last
#' value. It also says if the fit did not converge or is not stationary, if so few starts reached
#' its optimum that a better one may exist, if a forecast sits on the floor of `"minmax"`, and if
#' the series skips a date. Where the forecasts are poor, try [nmfvar_auto()].
#'
#' @param object A fit from [nmfvar()].
#' @param backtest Whether to run that test, which costs two more fits.
#' @param ... Not used.
#' @return An object of class `summary.nmfvar`, with
#' \item{variables}{A data frame with each variable's `rmse`, its `r_squared` about its own mean,
#'   and its main `factor`, in the units of the series.}
#' \item{parameters}{The number of parameters, of those that are not zero, and of those of an
#'   unrestricted VAR.}
#' \item{backtest}{The result of [nmfvar_backtest()], or `NULL` if there is none.}
#' \item{held_out}{With a backtest, two data frames of its errors. `variables` has each one's `rmse`
#'   and `last_value_rmse`. `seasons` has the `rmse` and `seasonal_rmse` for each `season`, such as
#'   the day and the week of hourly data.}
#' \item{notes}{The problems that were found, as named sentences.}
#' @examples
#' fit <- nmfvar(EuStockMarkets, rank = 2, lags = 1)
#' summary(fit)
#' summary(update(fit, correct_residuals = TRUE))$backtest
#' @export
summary.nmfvar <- function(object, backtest = TRUE, ...) {
  check_no_dots(...)
  check_fit(object)
  testable <- !is.null(object$y) && !is.null(object$settings) && object$lags > 0
  test <- if (check_flag(backtest, "backtest") && testable) {
    tryCatch(list(pooled = nmfvar_backtest(object), parts = held_out_errors(object)),
             nmfvar_error = identity)
  }
  structure(list(
    fit = object,
    variables = if (!is.null(object$y) && nobs(object) > 0) variable_table(object),
    parameters = c(
      all = .Call(C_parameter_count, object), nonzero = sum(object$basis > 0, object$theta > 0),
      var = nrow(object$basis) * ncol(object$theta)
    ),
    backtest = test[["pooled"]],
    notes = c(solver_notes(object), backtest_notes(object, test), floor_notes(object),
              spacing_notes(object)),
    held_out = test[["parts"]]
  ), class = "summary.nmfvar")
}

variable_table <- function(fit) {
  observed <- fit$y[fitted_rows(fit), , drop = FALSE]
  error <- colMeans((observed - one_step(fit))^2, na.rm = TRUE)
  spread <- colMeans(scale(observed, scale = FALSE)^2, na.rm = TRUE)
  data.frame(
    rmse = sqrt(error), r_squared = ifelse(spread > 0, 1 - error / spread, NA),
    factor = nmfvar_clusters(fit, "variables")$cluster, row.names = rownames(fit$basis)
  )
}

#' @export
print.summary.nmfvar <- function(x, digits = 4, ...) {
  writeLines(describe_fit(x$fit, digits))
  cat("Parameters: ", x$parameters[["all"]], ", of which ", x$parameters[["nonzero"]],
      " are not zero", if (x$fit$lags > 0) paste("; a VAR has", x$parameters[["var"]]), "\n",
      sep = "")
  if (isTRUE(x$fit$starts > 1)) {
    cat(sprintf("Starts: %.0f, of which %.0f reached this optimum\n", x$fit$starts,
                x$fit$starts_at_best))
  }
  print_parameters(x$fit, digits, most = 50)
  if (!is.null(x$variables)) {
    cat("\nOne-step errors in the sample:\n")
    print(x$variables, digits = digits, max = 150)
  }
  if (!is.null(x$backtest)) {
    cat("\nOne-step RMSE on the last 20% of the rows, held out: ",
        format(x$backtest$rmse, digits = digits), " (repeating the last value: ",
        format(x$backtest$last_value_rmse, digits = digits), ")\n", sep = "")
    seasons <- x$held_out$seasons
    writeLines(sprintf("Seasonal naive RMSE, repeating the last season of %.0f rows: %s",
                       seasons$season, vapply(seasons$seasonal_rmse, format, "", digits = digits)))
  }
  for (note in x$notes) writeLines(c("", strwrap(note)))
  invisible(x)
}
