describe_dimensions <- function(fit) {
  toString(c(
    count_of(length(fit$variables), "variable"), count_of(fit$rank, "factor"),
    if (is.null(fit$seasonal_lags)) {
      count_of(fit$lags, "lag")
    } else {
      paste("lags 1 to", paste(format_numbers(c(fit$lags, fit$seasonal_lags)), collapse = " and "))
    },
    if (length(fit$covariate_names) > 0) count_of(length(fit$covariate_names), "covariate")
  ))
}

describe_seasons <- function(fit) {
  source <- fit$season_source %||% "unknown"
  if (length(fit$season) == 0) {
    return(paste0("Season: none", if (source == "data") " found in the data",
                  if (identical(fit$settings$season, 1)) ", as asked"))
  }
  evidence <- signif(fit$report$season_evidence[seq_along(fit$season)] %||% 0, 2)
  paste0(
    if (length(fit$season) > 1) "Seasons: " else "Season: ",
    paste(format_numbers(fit$season), collapse = " and "), " rows",
    switch(source, given = ", as given", stamps = ", from the time stamps", data = paste0(
      ", found in the data (by ", paste(evidence, collapse = " and "), " standard errors)"
    ))
  )
}

describe_auto <- function(fit) {
  c(
    paste("Automatic NMF-VAR:", describe_dimensions(fit)),
    if (!is.null(fit$y)) describe_span(fit$y, fit$index),
    describe_seasons(fit),
    paste("Horizon:", count_of(fit$n.ahead, "step"))
  )
}

write_wrapped <- function(lines) writeLines(strwrap(lines, getOption("width"), exdent = 2))

#' @export
print.nmfvar_auto <- function(x, ...) {
  write_wrapped(c(describe_auto(check_auto(x, "x")), describe_factor_use(x), left_out_notes(x)))
  invisible(x)
}

#' Say how well an automatic model forecasts, and what it chose
#'
#' The summary fits on one screen: a verdict, what was chosen and why, and the variables that are
#' forecast worst. It costs no further fit.
#'
#' Its errors are those that the fit measured. The rows are cut into four blocks, and each is
#' forecast, up to the horizon, by rules and weights that were fitted to the other three. The same
#' errors made the model's choices, so they flatter it a little. [nmfvar_backtest()] is the strict
#' test, in which no choice has seen a later row.
#'
#' @param object A fit from [nmfvar_auto()].
#' @param ... Not used.
#' @return An object of class `summary.nmfvar_auto`, with
#' \item{variables}{A data frame with a row for each variable. `mae`, `last_value_mae` and
#'   `seasonal_mae` are the mean absolute errors of the model, of the last value and of the last of
#'   the shorter season, on the same `count` of held-out values. `relative_mae` is the first over
#'   the smaller of the other two, so above 1 where the model loses. `power` is what the variable
#'   was raised to. `season_share` and `trend_share` say how far its own rule follows a season and a
#'   trend, and `trust` how much of the shared correction it takes, each from 0 to 1.}
#' \item{layer_errors}{The held-out squared error of the shared correction over that of the
#'   variables' own rules: with `none` of the factors, with the `basis`, and with `theta` as well.
#'   It is `NA` for a use that was not tried.}
#' \item{effects}{What one more unit of each covariate adds to each variable.}
#' \item{notes}{The problems that were found, as named sentences.}
#' A model from [nmfvar_load()] has neither of the first two.
#' @examples
#' report <- summary(nmfvar_auto(Seatbelts[, c("DriversKilled", "drivers", "front", "rear")]))
#' report
#' report$variables
#' @export
summary.nmfvar_auto <- function(object, ...) {
  check_no_dots(...)
  effects <- auto_content(object)$effects
  tested <- !is.null(object$report)
  structure(list(
    fit = object, variables = if (tested) auto_errors(object),
    layer_errors = if (tested) stats::setNames(c(object$report$layer_errors), factor_uses),
    effects = effects, notes = auto_notes(object)
  ), class = "summary.nmfvar_auto")
}

auto_errors <- function(fit) {
  if (is.null(fit$report)) fail("this model came without its held-out errors")
  table <- as.data.frame(`dimnames<-`(fit$report$variables, list(fit$variables, c(
    "mae", "last_value_mae", "seasonal_mae", "count", "power", "season_share", "trend_share",
    "trust"
  ))))
  relative <- error_ratios(fit, table$mae, pmin(table$last_value_mae, table$seasonal_mae))
  cbind(table[1:3], relative_mae = relative, table[-(1:3)])
}

# Errors that differ only by rounding are a tie, which counts where a naive forecast is exact.
error_ratios <- function(fit, error, naive) {
  rounding <- sqrt(.Machine$double.eps) * apply(abs(fit$y), 2, max, na.rm = TRUE)
  unname(ifelse(abs(error - naive) <= rounding, 1, error / naive))
}

describe_verdict <- function(fit, errors) {
  scored <- errors$count > 0
  if (!any(scored)) {
    return("No value could be held out, so the forecasts are untested.")
  }
  against <- function(naive, name) {
    ratio <- stats::median(error_ratios(fit, errors$mae, naive)[scored])
    change <- abs(round(100 * (ratio - 1)))
    words <- paste0(if (is.finite(change)) paste0(change, "% "),
                    if (ratio < 1) "below" else "above")
    paste(if (change == 0) "the same as" else words, "that of repeating the", name)
  }
  n_lost <- sum(errors$relative_mae[scored] > 1)
  paste0(
    "On held-out rows, up to ", count_of(fit$n.ahead, "step"), " ahead, the ",
    if (nrow(errors) > 1) "median variable's ", "error is ",
    against(errors$last_value_mae, "last value"),
    if (length(fit$season) > 0) paste(", and", against(errors$seasonal_mae, "last season")), ".",
    if (nrow(errors) > 1) {
      paste0(" Of ", count_of(sum(scored), "variable"), ", ",
             if (n_lost == 0) "none" else format(n_lost, big.mark = ","),
             if (n_lost > 1) " lose" else " loses", " to a naive forecast.")
    },
    if (!all(scored)) paste0(" No value of ", some_of(fit$variables[!scored], 3), " was held out.")
  )
}

describe_factor_use <- function(fit) {
  paste("Factors:", if (length(fit$variables) == 1) {
    "not used, as there is one variable"
  } else if (isFALSE(fit$settings$use_factors)) {
    "kept out of the forecast, as asked"
  } else {
    switch(fit$factor_use,
      none = "not used, as they did not help enough on held-out rows",
      basis = "the forecast uses the basis, but not theta",
      theta = "the forecast uses the basis and theta"
    )
  })
}

describe_layer <- function(fit, errors) {
  tried <- which(!is.na(errors))
  if (length(tried) > 0) {
    uses <- c("with shared weights", "with the basis too", "with theta too")
    paste0(
      "Held-out squared error, where each variable's own rule has 1: ",
      toString(paste(format_numbers(signif(errors[tried], 3)), uses[tried])), ".",
      if (length(tried) == 3) {
        paste0(" Theta had to gain ", signif(100 * fit$report$theta_margin, 2),
               "%, and to lose in no block of rows.")
      }
    )
  }
}

describe_effects <- function(effects, digits, most = 3) {
  number <- function(value) formatC(value, digits = digits, format = "fg", flag = "+", width = 1)
  lines <- vapply(utils::head(seq_len(ncol(effects)), most), function(e) {
    ends <- c(which.min(effects[, e]), which.max(effects[, e]))
    sizes <- number(effects[ends, e])
    paste0("One more unit of ", quoted(shorten(colnames(effects)[e])), " adds about ",
           if (ends[1] == ends[2]) sizes[1] else paste0(
             c("", "to "), sizes, " (", shorten(rownames(effects)[ends]), ")", collapse = " "
           ))
  }, "")
  c(lines, if (ncol(effects) > most) paste("All", ncol(effects), "covariates are in $effects"))
}

print_worst <- function(errors, seasonal, digits, most = 5) {
  cat("\nHeld-out mean absolute errors",
      if (nrow(errors) > most) paste(", the worst", most, "(all are in $variables)"), ":\n",
      sep = "")
  worst <- errors[utils::head(order(-errors$relative_mae), most), ]
  shown <- c(model = "mae", `last value` = "last_value_mae",
             `last season` = if (seasonal) "seasonal_mae", ratio = "relative_mae")
  text <- formatC(as.matrix(worst[shown]), digits = digits, format = "g", width = 1)
  print(`dimnames<-`(text, list(shorten(rownames(worst), 30), names(shown))), quote = FALSE,
        right = TRUE)
}

#' @export
print.summary.nmfvar_auto <- function(x, digits = 4, ...) {
  fit <- x$fit
  if (!is.null(x$variables)) {
    writeLines(c(strwrap(describe_verdict(fit, x$variables), getOption("width")), ""))
  }
  write_wrapped(c(describe_auto(fit), describe_factor_use(fit), describe_layer(fit, x$layer_errors),
                  describe_effects(x$effects, digits)))
  if (!is.null(x$variables)) print_worst(x$variables, length(fit$season) > 0, digits)
  if (length(x$notes) > 0) write_wrapped(c("", x$notes))
  invisible(x)
}
