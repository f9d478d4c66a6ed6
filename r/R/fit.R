#' Fit an NMF-VAR model
#'
#' Explains many non-negative series through a few factors, each a non-negative combination of past
#' values: `y[t, ]` is about `basis %*% theta %*% c(y[t - 1, ], ..., y[t - lags, ], 1)`. This is the
#' model of the paper, for reading the structure of a series. To forecast, start with
#' [nmfvar_auto()].
#'
#' `NA` is a missing value: it carries no weight as a target, and the model's own forecast stands in
#' for it as a lag. The rows are taken to be equally spaced, so give a skipped time a row of `NA`.
#'
#' @param y The series, with time in rows, oldest first: a numeric vector, matrix, data frame, `ts`,
#'   `zoo` or `xts`. One column of a data frame may hold dates or labels. So may a numeric first
#'   column that increases and has a name such as `time`, `year` or `day`.
#' @param rank,lags The numbers of factors and of lags. Leave either out, or give several
#'   candidates, to have it chosen by [nmfvar_select()], which may reach a long season through
#'   `use_lags`. With `covariates`, `lags` may be 0.
#' @param transform The steps that prepare `y`, in this order: one of `"log"`, `"log10"` and
#'   `"log1p"`; `"diff"`, up to four times; and `"minmax"`, which maps each variable onto \[0, 1\].
#'   Fitted values and forecasts come back in the units of `y`. The parameters, `sse` and
#'   `r_squared` are those of the prepared series. Under `"minmax"` forecasts cannot follow a fall
#'   below the least value, so take differences of a falling series, or use [nmfvar_auto()].
#' @param covariates Known non-negative inputs beside the lags, with a row for each row of `y`.
#' @param intercept Whether each factor has an intercept.
#' @param correct_residuals Whether to add a regression for each variable that restores its own
#'   persistence. It helps most on series that move slowly. Its weights are restrained where they
#'   would make forecasts grow as the series has not.
#' @param max_radius A bound on the spectral radius. One below 1 makes the model stationary.
#' @param use_lags The only lags that may have weights, such as `c(1, 7, 364)`. The fit costs about
#'   what so many consecutive lags would. `theta` has a column for every lag up to the longest.
#' @param mask A logical matrix of the shape of `theta`. `FALSE` holds a weight at zero.
#' @param basis A fixed basis with a row for each variable, or `"identity"` for a non-negative VAR.
#' @param l1,l2 Penalties on the sum of the weights and of their squares, without the intercepts.
#' @param solver `"auto"` converges to a constrained optimum with exact zeros. `"multiplicative"` is
#'   the slower method of the paper that introduced the model.
#' @param n_starts,max_iterations,tolerance The number of starts, the most iterations for each, and
#'   the relative tolerance. `NULL` leaves them to the solver, which makes more starts when they
#'   disagree.
#' @param seed Chooses the starts. R's own random numbers are neither used nor changed.
#' @param start A fit with the same variables, rank and lags, as the only start.
#' @param cores The number of threads for a grid or a bootstrap. The result does not depend on it.
#'
#' @return An object of class `nmfvar`: a list with, among others,
#' \item{basis}{The loadings, variables by factors. Each column sums to one.}
#' \item{theta}{The weights, a row for each factor: every variable at lag 1, then at lag 2 and so
#'   on, then the covariates, then the intercept.}
#' \item{rank, lags}{As given or as chosen.}
#' \item{sse}{The sum of squared one-step residuals.}
#' \item{r_squared}{The squared correlation of all observed with all fitted values, pooled.
#'   Differences between the variables' levels count as explained.}
#' \item{r_squared_centered}{The share of the variation about each variable's own mean that is
#'   explained.}
#' \item{spectral_radius, stationary}{The radius, and whether it is proved to be below 1.}
#' \item{converged, iterations, kkt_violation}{How the solver ended. The last is 0 at an optimum.}
#' \item{starts, starts_at_best}{How many starts ran, and how many of them reached this optimum.}
#' \item{unused_factors}{How many factors the data do not support.}
#' \item{cap_cost}{What `max_radius` added to the SSE.}
#' \item{selection}{The result of [nmfvar_select()], if anything was chosen.}
#' \item{lags_chosen}{`TRUE` if a set of lags was chosen, which is then in `settings$use_lags`.}
#'
#' @seealso [predict.nmfvar()], [summary.nmfvar()], [plot.nmfvar()], [coef.nmfvar()],
#'   [confint.nmfvar()], [simulate.nmfvar()] and [update.nmfvar()].
#' @examples
#' fit <- nmfvar(AirPassengers, rank = 1, lags = 12, transform = "log10")
#' fit
#' plot(predict(fit, n.ahead = 24))
#'
#' # The rank and the lags by cross-validation
#' nmfvar(Seatbelts[, c("drivers", "front", "rear")])
#'
#' # Missing values, a few lags only, and a stationary model
#' nmfvar(presidents, use_lags = c(1, 4), max_radius = 0.95)
#' @export
nmfvar <- function(y, rank = NULL, lags = NULL, transform = "none", covariates = NULL,
                   intercept = TRUE, correct_residuals = FALSE, max_radius = NULL,
                   use_lags = NULL, mask = NULL, basis = NULL, l1 = 0, l2 = 0,
                   solver = c("auto", "multiplicative"), n_starts = NULL, max_iterations = NULL,
                   tolerance = NULL, seed = 0, start = NULL,
                   cores = getOption("nmfvar.cores", 1)) {
  series <- as_series(y)
  if (!is.null(start)) {
    check_fit(start, "start")
    rank <- rank %||% start$rank
    lags <- lags %||% start$lags
  }
  settings <- check_settings(
    series, rank, lags, transform, covariates, intercept, correct_residuals, max_radius, use_lags,
    mask, basis, l1, l2, solver, n_starts, max_iterations, tolerance, seed
  )
  check_size(series, settings$rank %||% 1, settings$lags %||% 1, sum(settings$transform == "diff"))
  remark_on(series)

  choice <- NULL
  if (length(settings$rank) != 1 || length(settings$lags) != 1) {
    choice <- choose_dimensions(series, settings, check_count(cores, "cores"))
    settings[c("rank", "lags")] <- choice[c("rank", "lags")]
    if (!is.null(choice$use_lags)) settings$use_lags <- choice$use_lags
  }
  fit <- fit_series(series, settings, start)
  fit$selection <- choice$selection
  if (!is.null(choice$use_lags)) fit$lags_chosen <- TRUE
  fit$call <- match.call()
  fit
}

remark_on <- function(series) {
  values <- series$values
  if (looks_transposed(series)) {
    message("Reading `y` as ", count_of(nrow(values), "time point"), " of ",
            count_of(ncol(values), "variable"), transposed_hint(), ".")
  }
  calendar <- colnames(values)[tolower(colnames(values)) %in% time_names & ncol(values) > 1]
  if (length(calendar) > 0) {
    message("Fitting ", quoted(calendar), " like any other variable. If that is the time, drop ",
            "it or make it one column of dates.")
  }
  if (anyNA(values)) {
    unseen <- which(colSums(!is.na(values)) == 0)
    if (length(unseen) > 0) fail_at(series, NA, unseen[1], "it has no observed value")
    message("Treating ", count_of(sum(is.na(values)), "NA value"), " (",
            signif(100 * mean(is.na(values)), 2), "% of `y`) as missing.")
  }
}

fit_series <- function(series, settings, start = NULL) {
  preparation <- find_preparation(series, settings$transform)
  prepared <- prepare(series, preparation)
  request <- core_settings(settings, prepared)
  if (!is.null(start)) {
    if (nrow(start$basis) != ncol(series$values) || start$rank != settings$rank ||
          start$lags != settings$lags) {
      fail("`start` must have the variables, the rank and the lags of the model being fitted")
    }
    request$start <- factors_only(start)
  }
  result <- with_progress("Fitting", "iteration", NA, function(report) {
    core(.Call(C_fit, prepared$values, request, report), prepared)
  })
  result$model["preparation"] <- list(preparation)
  new_fit(result$model, result$report, series, settings)
}

no_report <- list(
  sse = NA_real_, r_squared = NA_real_, r_squared_centered = NA_real_, kkt_violation = NA_real_,
  cap_cost = 0, iterations = NA_real_, unused_factors = 0, converged = NA,
  starts = NA_real_, starts_at_best = NA_real_
)

factor_names <- function(rank) paste0("Factor", seq_len(rank))

# The columns of theta. Making very many names would outlast a fit to a few of their lags, so they
# wait until one is read.
input_names <- function(variables, lags, covariates) {
  name <- function(variables, lags, covariates) {
    lagged <- paste0(variables, ".l", rep(seq_len(lags), each = length(variables)), recycle0 = TRUE)
    c(lagged, covariates, "(Intercept)")
  }
  count <- as.numeric(lags) * length(variables) + length(covariates) + 1
  if (count <= 2000) {
    return(name(variables, lags, covariates))
  }
  environment(name) <- baseenv()
  .Call(C_defer, as.call(list(name, variables, lags, covariates)), count)
}

# `series` is NULL for a model that came without its data, and `settings` for one that cannot be
# fitted again.
new_fit <- function(model, report = no_report, series = NULL, settings = NULL,
                    variables = colnames(series$values),
                    covariates = colnames(settings$covariates)) {
  variables <- variables %||% default_names(nrow(model$basis))
  if (model$n_covariates > 0) covariates <- covariates %||% default_names(model$n_covariates, "x")
  factors <- make.unique(colnames(settings$basis) %||% factor_names(model$rank))
  dimnames(model$basis) <- list(variables, factors)
  dimnames(model$theta) <- list(factors, input_names(variables, model$lags, covariates))
  if (!is.null(model$correction)) {
    dimnames(model$correction) <- list(variables, c("fitted", "fitted.l1", "own.l1", "(Intercept)"))
  }
  stability <- core(.Call(C_stability, model))
  structure(c(model, report, list(
    spectral_radius = stability$radius, stationary = stability$stationary,
    y = series$values, index = series$index, settings = settings
  )), class = "nmfvar")
}

# The C code checks all that it reads. This gives a plain error for what R reads first.
check_fit <- function(fit, name = "object") {
  if (is_auto(fit)) fail_automatic(name)
  if (!inherits(fit, "nmfvar") || !is.list(fit)) fail("`", name, "` must be a fit from nmfvar()")
  if (!is_intact(fit)) fail("`", name, "` is damaged: its parts do not agree with each other")
  invisible(fit)
}

is_table <- function(x) is.matrix(x) && is.double(x) && !is.null(colnames(x))

is_intact <- function(fit) {
  counts <- fit[c("rank", "lags", "n_covariates")]
  if (!is_table(fit$basis) || !is_table(fit$theta) || !all(vapply(counts, is_number, NA))) {
    return(FALSE)
  }
  n_vars <- length(rownames(fit$basis))
  all(dim(fit$basis) == c(n_vars, fit$rank),
      dim(fit$theta) == c(fit$rank, n_vars * fit$lags + fit$n_covariates + 1)) &&
    has_intact_series(fit, n_vars)
}

has_intact_series <- function(fit, n_vars) {
  is.null(fit$y) ||
    is_table(fit$y) && is.list(fit$index) && all(dim(fit$y) == c(length(fit$index$time), n_vars))
}

# The model without its correction and preparation, which is what reads a prepared series.
factors_only <- function(fit) unclass(fit)[c("basis", "theta", "lags", "n_covariates")]

covariate_names <- function(fit) {
  colnames(fit$theta)[nrow(fit$basis) * fit$lags + seq_len(fit$n_covariates)]
}

# The rows that come before the first fitted value.
lead_in <- function(fit) {
  if (is_auto(fit)) {
    return(max(utils::head(fit$season, 1) + 1, 3, fit$lags))
  }
  fit$lags + (fit$preparation$differences %||% 0)
}

series_of <- function(fit) {
  if (is_auto(fit)) check_auto(fit) else check_fit(fit)
  if (is.null(fit$y)) fail("this model came without its series, which is needed here")
  new_series(fit$y, fit$index, named = is_auto(fit) && fit$named[["y"]])
}

settings_of <- function(fit) {
  if (!is.list(fit$settings)) fail("this model was not fitted in R, so it cannot be fitted again")
  fit$settings
}

#' Fit a model again with changes
#'
#' A fit keeps its series and settings, so this works wherever the fit is read back. A rank and lags
#' that [nmfvar()] chose are kept; pass `NULL` to have them chosen again. An automatic model keeps
#' only the arguments that it was given, and makes all its choices again.
#'
#' @param object A fit from [nmfvar()], [nmfvar_auto()] or [nmfvar_kernel_nmf()].
#' @param ... Named arguments of the function that made the fit.
#' @return The new fit.
#' @examples
#' fit <- nmfvar(window(AirPassengers, end = 1958), 1, 12, transform = "log")
#' update(fit, correct_residuals = TRUE)
#' update(fit, y = AirPassengers, start = fit)
#' @order 1
#' @export
update.nmfvar <- function(object, ...) {
  check_fit(object)
  changes <- list(...)
  kernel <- inherits(object, "nmfvar_kernel")
  arguments <- if (kernel) object$kernel else settings_of(object)
  fitter <- if (kernel) nmfvar_kernel_nmf else nmfvar
  check_changes(changes, fitter, if (kernel) "nmfvar_kernel_nmf()" else "nmfvar()")
  arguments <- change_arguments(arguments, changes, isTRUE(object$lags_chosen))
  if (is.null(changes[["y"]])) arguments$y <- series_of(object)
  fit <- do.call(fitter, arguments)

  call <- as.list(object$call %||% quote(nmfvar()))
  if (!is.null(object$selection)) call[c("rank", "lags")] <- object$settings[c("rank", "lags")]
  if (isTRUE(object$lags_chosen)) {
    call$use_lags <- arguments$use_lags
    if (!changes_lags(changes)) fit$lags_chosen <- TRUE
  }
  call[names(changes)] <- as.list(match.call(expand.dots = FALSE)$...)
  fit$call <- as.call(call)
  fit
}

check_changes <- function(changes, fitter, name) {
  if (sum(names(changes) %in% names(formals(fitter))) < length(changes)) {
    fail("each change must name an argument of ", name)
  }
}

changes_lags <- function(changes) any(c("lags", "use_lags", "mask") %in% names(changes))

change_arguments <- function(arguments, changes, lags_chosen) {
  # These fix a dimension, so the old value must give way to them.
  if (!is.null(changes[["basis"]]) || !is.null(changes[["mask"]])) arguments$rank <- NULL
  if (!is.null(changes[["use_lags"]]) || !is.null(changes[["mask"]])) arguments$lags <- NULL
  # A set of lags that was chosen is part of `lags`, and goes when that changes.
  if (lags_chosen && changes_lags(changes)) arguments$use_lags <- NULL
  arguments[names(changes)] <- changes
  arguments
}
