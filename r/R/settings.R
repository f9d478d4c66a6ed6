# Settings are the arguments of nmfvar() that define a model, checked. A fit keeps them, so that it
# can be fitted again: by update(), a backtest or a bootstrap.

check_search <- function(n_starts = NULL, max_iterations = NULL, tolerance = NULL, seed = 0) {
  list(
    n_starts = if (!is.null(n_starts)) check_count(n_starts, "n_starts"),
    max_iterations = if (!is.null(max_iterations)) check_count(max_iterations, "max_iterations"),
    tolerance = if (!is.null(tolerance)) check_number(tolerance, "tolerance"),
    seed = check_seed(seed)
  )
}

# `rank` and `lags` come back as NULL or as candidates, unless something else fixes them.
check_settings <- function(series, rank = NULL, lags = NULL, transform = "none", covariates = NULL,
                           intercept = TRUE, correct_residuals = FALSE, max_radius = NULL,
                           use_lags = NULL, mask = NULL, basis = NULL, l1 = 0, l2 = 0,
                           solver = "auto", ...) {
  settings <- c(list(
    rank = if (!is.null(rank)) check_counts(rank, "rank"),
    lags = if (!is.null(lags)) check_counts(lags, "lags", if (is.null(covariates)) 1 else 0),
    transform = check_transform(transform),
    covariates = as_covariates(covariates, nrow(series$values)),
    intercept = check_flag(intercept, "intercept"),
    correct_residuals = check_flag(correct_residuals, "correct_residuals"),
    max_radius = if (!is.null(max_radius)) check_number(max_radius, "max_radius", positive = TRUE),
    use_lags = if (!is.null(use_lags)) check_counts(use_lags, "use_lags"),
    mask = check_mask(mask),
    basis = check_basis(basis, colnames(series$values)),
    l1 = check_number(l1, "l1"),
    l2 = check_number(l2, "l2"),
    solver = check_choice(solver, c("auto", "multiplicative"), "solver")
  ), check_search(...))
  if (settings$solver != "auto" && l1 + l2 + length(max_radius) > 0) {
    fail("the multiplicative solver takes neither penalties nor `max_radius`")
  }
  imply_dimensions(settings, ncol(series$values))
}

check_mask <- function(mask) {
  if (!is.null(mask)) {
    if (!is.matrix(mask) || !(is.logical(mask) || is.numeric(mask)) || !all(mask %in% 0:1)) {
      fail("`mask` must be a logical matrix of the shape of theta, without NA")
    }
    mask != 0
  }
}

check_basis <- function(basis, variables) {
  if (is.null(basis)) {
    return(NULL)
  }
  if (identical(basis, "identity")) {
    return(`dimnames<-`(diag(length(variables)), list(variables, variables)))
  }
  if (is.numeric(basis)) basis <- as.matrix(basis) + 0
  if (!is_weight_matrix(basis) || nrow(basis) != length(variables)) {
    fail("`basis` must be \"identity\", or a non-negative matrix with a row for each of the ",
         count_of(length(variables), "variable"))
  }
  if (setequal(rownames(basis), variables)) basis[variables, , drop = FALSE] else basis
}

imply_dimensions <- function(settings, n_vars) {
  agree <- function(name, implied, source) {
    if (!is.null(settings[[name]]) && !identical(settings[[name]], as.numeric(implied))) {
      fail("`", name, "` is ", toString(settings[[name]]), ", but `", source, "` implies ", implied)
    }
    as.numeric(implied)
  }
  if (!is.null(settings$basis)) settings$rank <- agree("rank", ncol(settings$basis), "basis")
  if (!is.null(settings$mask)) {
    lags <- (ncol(settings$mask) - length(colnames(settings$covariates)) - 1) / n_vars
    if (lags < 0 || lags %% 1 != 0) {
      fail("`mask` needs a column for each variable at each lag, each covariate and the intercept")
    }
    settings$rank <- agree("rank", nrow(settings$mask), "mask")
    settings$lags <- agree("lags", lags, "mask")
  }
  if (!is.null(settings$use_lags)) {
    settings$lags <- agree("lags", max(settings$use_lags), "use_lags")
  }
  settings
}

# Says in the user's numbers what the library would refuse.
check_size <- function(series, rank, lags, lost = 0) {
  shape <- dim(series$values)
  hint <- function() if (looks_transposed(series)) transposed_hint()
  rows <- shape[1] - max(lags) - lost
  if (rows < 1) {
    fail("`y` has ", count_of(shape[1], "row"), ", too few for ", count_of(max(lags), "lag"),
         if (lost > 0) paste(" and", count_of(lost, "difference")), hint())
  }
  if (max(rank) > min(shape[2], rows)) {
    fail("`rank` is ", max(rank), ", but can be at most ", min(shape[2], rows), ": `y` has ",
         count_of(shape[2], "variable"), " and ", count_of(rows, "row"), " to fit", hint())
  }
}

# The settings as the C code reads them, for the series as it is fitted.
core_settings <- function(settings, prepared) {
  values <- prepared$values
  settings$multiplicative <- identical(settings$solver, "multiplicative")
  settings$missing <- anyNA(values)
  if (!is.null(settings$covariates)) {
    rows <- last_rows(nrow(settings$covariates), nrow(values))
    settings$covariates <- settings$covariates[rows, , drop = FALSE]
  }
  if (!is.null(settings$use_lags)) settings$use_lags <- sort(unique(settings$use_lags))
  settings
}
