#' Standard errors and confidence intervals by bootstrap
#'
#' Fits the model again to resamples of blocks of consecutive rows, and gives percentile intervals
#' for the spectral radius, the long-run mean and the coefficients of the equivalent VAR. The basis
#' and theta get none, because different pairs of them can make the same model.
#'
#' Everything is about the prepared series and the factors: a transform is not undone, and a
#' residual correction plays no part. The long-run mean of a model that is not stationary is
#' infinite. Coefficients that are zero lie on the boundary, where percentile intervals are only a
#' rough guide.
#'
#' @inheritParams nmfvar
#' @param object A fit from [nmfvar()]; for `summary()` and `confint()`, also a bootstrap.
#' @param replicates The number of resamples.
#' @param block_length The rows in a block. The default is the cube root of their number.
#' @param resampling `"rows"` draws observations with their own lags, and does not assume that the
#'   model is right. `"residuals"` runs a stationary model with resampled errors. `"auto"` takes
#'   rows, unless there is a `max_radius`, which only residuals can honour.
#' @param seed Chooses the resamples. R's own random numbers are neither used nor changed.
#' @param parm Any of `"radius"`, `"mean"` and `"var"`. The default is all that the model has.
#' @param level The confidence level.
#' @param ... For `confint()` of a fit, arguments of `nmfvar_bootstrap()`.
#' @return `nmfvar_bootstrap()` returns the draws, as an object of class `nmfvar_bootstrap`. Its
#'   `summary()` is a data frame of `estimate`, `standard_error`, `lower`, `upper` and `n_finite`,
#'   the draws in which the quantity is finite. `confint()` returns a matrix of two columns. Rows
#'   are named `radius`, `mean:<variable>` and `<variable>:<input>`.
#' @examples
#' fit <- nmfvar(Seatbelts[, c("front", "rear")], rank = 1, lags = 1)
#' confint(fit)
#'
#' draws <- nmfvar_bootstrap(fit, replicates = 200, cores = 2)
#' summary(draws, c("radius", "mean"), level = 0.9)
#' @export
nmfvar_bootstrap <- function(object, replicates = 500, block_length = NULL,
                             resampling = c("auto", "rows", "residuals"), seed = 0,
                             cores = getOption("nmfvar.cores", 1)) {
  prepared <- prepare(series_of(check_fit(object)), object$preparation)
  settings <- core_settings(settings_of(object), prepared)
  methods <- c("auto", "rows", "residuals")
  resampling <- check_choice(resampling, methods, "resampling")
  if (resampling == "rows" && !is.null(settings$max_radius)) {
    fail("resampling rows cannot honour `max_radius`: use \"residuals\"")
  }
  if (resampling == "residuals" && !core(.Call(C_stability, factors_only(object)))$stationary) {
    fail("resampling residuals needs a stationary model")
  }
  plan <- list(
    replicates = check_count(replicates, "replicates", 2), seed = check_seed(seed),
    block_length = if (!is.null(block_length)) check_count(block_length, "block_length"),
    resampling = match(resampling, methods) - 1, cores = check_count(cores, "cores")
  )
  if (isTRUE(plan$block_length > nobs(object))) fail("`block_length` exceeds the rows of the fit")
  draws <- with_progress("Bootstrapping", "replicate", plan$replicates, function(report) {
    core(.Call(C_bootstrap, object, prepared$values, settings, plan, report), prepared)
  })
  structure(list(fit = object, draws = draws), class = "nmfvar_bootstrap")
}

statistics <- c("radius", "mean", "var")

check_parm <- function(parm, fit) {
  available <- statistics[c(fit$lags > 0, fit$n_covariates == 0, TRUE)]
  if (!is.null(parm) && (length(parm) == 0 || !all(parm %in% available))) {
    fail("`parm` must be among ", quoted(available))
  }
  unique(parm %||% available)
}

#' @rdname nmfvar_bootstrap
#' @export
summary.nmfvar_bootstrap <- function(object, parm = NULL, level = 0.95, ...) {
  check_no_dots(...)
  fit <- check_fit(object$fit, "object$fit")
  variables <- rownames(fit$basis)
  tables <- lapply(check_parm(parm, fit), function(name) {
    values <- core(.Call(C_summarize, fit, object$draws, match(name, statistics) - 1,
                         check_level(level)))
    `rownames<-`(values, switch(name,
      radius = "radius",
      mean = paste0("mean:", variables),
      var = paste0(rep(variables, each = ncol(fit$theta)), ":", colnames(fit$theta))
    ))
  })
  stats::setNames(as.data.frame(do.call(rbind, tables)),
                  c("estimate", "standard_error", "lower", "upper", "n_finite"))
}

#' @rdname nmfvar_bootstrap
#' @export
confint.nmfvar_bootstrap <- function(object, parm = NULL, level = 0.95, ...) {
  limits <- as.matrix(summary(object, parm, level, ...)[c("lower", "upper")])
  `colnames<-`(limits, paste(format(50 * (1 + c(-level, level)), trim = TRUE, digits = 3), "%"))
}

#' @rdname nmfvar_bootstrap
#' @export
confint.nmfvar <- function(object, parm = NULL, level = 0.95, ...) {
  parm <- check_parm(parm, check_fit(object))
  check_level(level)
  confint(nmfvar_bootstrap(object, ...), parm, level)
}

#' @export
print.nmfvar_bootstrap <- function(x, digits = 4, ...) {
  failed <- sum(is.na(x$draws[1, ]))
  cat("Bootstrap of ", count_of(ncol(x$draws), "replicate"),
      if (failed > 0) paste0(", of which ", failed, " could not be fitted"),
      ", with 95% intervals\n", sep = "")
  brief <- setdiff(check_parm(NULL, x$fit), "var")
  if (length(brief) > 0) print(summary(x, brief), digits = digits)
  invisible(x)
}
