#' Choose the rank and the lags by cross-validation
#'
#' Scores every pair of a rank and a number of lags by its one-step error on held-out rows. All are
#' scored on the same rows: those after the longest lag.
#'
#' The default grid has ranks up to 8, and lags up to 12 together with each season and one more. The
#' season is the frequency of a `ts`, or the rows in a day, week or year of a dated series. Data
#' with several rows a day have both the day and the week. Where all the lags up to a season would
#' be too many, it is tried as a set such as `use_lags = c(1, 2, 24, 168)`. A message names any
#' season that is not tried: one longer than half of the series.
#'
#' The grid and the folds shrink for a short series, and for a large one so that the choice stays
#' quick. To the same end, the ranks are tried upwards until two in a row have not helped, and with
#' more than 100 variables each fit has two starts unless you set `n_starts`.
#'
#' With missing values, covariates, a basis, `use_lags`, a mask, penalties or a correction, the fits
#' share no work, so the choice takes longer. A variable that some fold could not learn, because it
#' is observed only on that fold's held-out rows or later, is left out. `max_radius` plays no part
#' in the choice. A transform is applied to the whole series first, and the errors are those of the
#' prepared series.
#'
#' @inheritParams nmfvar
#' @param rank,lags The candidates. `NULL` takes the default grid.
#' @param ... Other arguments of [nmfvar()] that define the model.
#' @param folds The number of blocks of consecutive rows that are held out in turn.
#' @param scheme `"blocks"` scores each block by a fit to all the others. `"rolling"` cuts the later
#'   half of the rows into blocks, and scores each by a fit to the rows before it.
#' @return An object of class `nmfvar_selection`, with print and plot methods:
#' \item{scores}{A data frame with `rank`, `lags`, `parameters`, `mse` and its `standard_error`.
#'   If a set of lags was tried, the list `use_lags` holds it, and `NULL` in the other rows.}
#' \item{best}{Its row with the lowest error, which is what [nmfvar()] takes.}
#' \item{simplest}{Its row with the fewest parameters within one standard error of the best.}
#' @examples
#' y <- Seatbelts[, c("drivers", "front", "rear")]
#' selection <- nmfvar_select(y, rank = 1:3, lags = c(1, 2, 12, 13))
#' selection
#' plot(selection)
#' nmfvar(y, selection$simplest$rank, selection$simplest$lags)
#' @export
nmfvar_select <- function(y, rank = NULL, lags = NULL, ..., folds = NULL,
                          scheme = c("blocks", "rolling"), cores = getOption("nmfvar.cores", 1)) {
  series <- as_series(y)
  settings <- check_settings(series, rank, lags, ...)
  check_size(series, settings$rank %||% 1, settings$lags %||% 1, sum(settings$transform == "diff"))
  remark_on(series)
  prepared <- validation_series(series, settings)
  grid <- plan_grid(
    prepared, settings, if (!is.null(folds)) check_count(folds, "folds", 2),
    check_choice(scheme, c("blocks", "rolling"), "scheme")
  )
  selection <- validate(prepared, settings, grid, check_count(cores, "cores"))
  if (length(grid$untried) > 0) message(paste(grid$untried, collapse = " "))
  selection
}

# What nmfvar() does when it has a choice to make.
choose_dimensions <- function(series, settings, cores) {
  prepared <- validation_series(series, settings)
  grid <- plan_grid(prepared, settings)
  first <- list(rank = grid$ranks[1], lags = grid$lags[1])
  untried <- paste0(" ", grid$untried, collapse = "", recycle0 = TRUE)
  alone <- length(grid$ranks) == 1 && length(grid$lags) + length(grid$sets) == 1
  defaults <- length(settings$rank) <= 1 && length(settings$lags) <= 1
  if (alone || (defaults && !grid$possible)) {
    if (ncol(series$values) > 1 || is.null(settings$lags)) {
      message("Taking rank = ", first$rank, " and lags = ", first$lags,
              ": `y` has too little data to compare others.", untried)
    }
    return(first)
  }
  selection <- validate(prepared, settings, grid, cores)
  at_limit <- all(is.null(settings$rank), selection$best$rank == max(grid$ranks),
                  max(grid$ranks) < ncol(series$values))
  message("Chose ", describe_candidate(selection$best, " and "), " by ",
          describe_validation(selection), ".",
          if (at_limit) " No higher rank was tried: give `rank` more candidates to do so.", untried)
  list(rank = selection$best$rank, lags = selection$best$lags,
       use_lags = unlist(selection$best$use_lags), selection = selection)
}

# The prepared series, from its first observation on.
validation_series <- function(series, settings) {
  prepared <- prepare(series, find_preparation(series, settings$transform))
  if (!anyNA(prepared$values)) {
    return(prepared)
  }
  series_rows(prepared, first_observed(prepared$values):nrow(prepared$values))
}

is_extended <- function(prepared, settings) {
  extras <- settings[c("covariates", "basis", "mask", "use_lags")]
  anyNA(prepared$values) || any(lengths(extras) > 0) || settings$correct_residuals ||
    settings$l1 + settings$l2 > 0
}

# Which variables are observed in the training rows of every fold. `rows` are all the targets.
learnable <- function(values, rows, scored, folds, rolling) {
  edges <- length(rows) - scored + (0:folds * scored) %/% folds
  block <- findInterval(seq_along(rows) - 1, edges)
  seen <- rowsum(0 + !is.na(values[rows, , drop = FALSE]), block) > 0
  if (rolling) colSums(seen[rownames(seen) == "0", , drop = FALSE]) > 0 else colSums(seen) > 1
}

plan_grid <- function(prepared, settings, folds = NULL, scheme = "blocks") {
  rolling <- scheme == "rolling"
  shape <- dim(prepared$values)
  # 1 is small and 3 is large. A fit with missing values is many fits.
  size <- findInterval(prod(shape) * if (anyNA(prepared$values)) 20 else 1, c(0, 2e4, 5e5))

  tried <- if (is.null(settings$lags)) default_lags(prepared, size) else settings["lags"]
  first <- max(tried$lags, unlist(tried$sets))
  rows <- shape[1] - first
  scored <- if (rolling) rows %/% 2 else rows
  folds <- folds %||% max(2, min(c(10, 5, 3)[size], scored %/% 3))
  training <- if (rolling) rows - scored else rows - ceiling(rows / folds)
  seen <- learnable(prepared$values, last_rows(shape[1], max(0, rows)), max(0, scored), folds,
                    rolling)
  ranks <- list(c(1:6, 8), c(1:4, 6, 8), c(1, 2, 4, 8))[[size]]
  ranks <- settings$rank %||% ranks[ranks <= max(1, min(sum(seen), training %/% 2))]
  # A basis and a mask have a place for every variable.
  needed <- if (length(settings$basis) + length(settings$mask) > 0) shape[2] else max(ranks)
  list(
    ranks = sort(unique(ranks)), lags = sort(unique(tried$lags)), sets = tried$sets,
    untried = tried$untried, first = first, folds = folds, rolling = rolling,
    extended = is_extended(prepared, settings), seen = seen,
    possible = folds <= scored && max(ranks) <= training && sum(seen) >= needed &&
      !all(is.na(prepared$values[last_rows(shape[1], scored), seen]))
  )
}

validate <- function(prepared, settings, grid, cores) {
  if (!grid$possible) {
    fail("`y` has ", count_of(nrow(prepared$values), "row"),
         if (anyNA(prepared$values)) " with missing values", ", too few to validate ",
         count_of(grid$first, "lag"), " and rank ", max(grid$ranks), " in ", grid$folds,
         " folds")
  }
  grid$cores <- cores
  settings$max_radius <- NULL
  if (ncol(prepared$values) > 100 && (is.null(settings$rank) || is.null(settings$lags))) {
    settings$n_starts <- settings$n_starts %||% 2
  }
  total <- length(grid$ranks) * (length(grid$lags) + length(grid$sets)) * grid$folds
  scores <- with_progress("Validating", "fit", total, function(report) {
    if (is.null(settings$rank)) {
      climb_ranks(prepared, settings, grid, report)
    } else {
      score_grid(prepared, settings, grid, report)
    }
  })
  # A lag whose weights are all zero changes the error only by rounding, and must lose the tie.
  errors <- cbind(signif(scores$mse, 6), scores$standard_error)
  sets <- lapply(scores$lags, function(lags) Find(function(set) max(set) == lags, grid$sets))
  counts <- as.numeric(pmax(lengths(sets), length(unique(settings$use_lags))))
  choice <- core(.Call(C_choose, list(
    rank = scores$rank, lags = ifelse(counts > 0, counts, scores$lags), errors = errors,
    n_vars = ncol(prepared$values), n_covariates = length(colnames(settings$covariates))
  )))
  scores <- cbind(scores[1:2], parameters = c(choice$parameters), scores[-(1:2)])
  if (length(grid$sets) > 0) scores$use_lags <- sets
  structure(list(
    scores = scores, best = scores[choice$best, ], simplest = scores[choice$simplest, ],
    folds = grid$folds, scheme = if (grid$rolling) "rolling" else "blocks"
  ), class = "nmfvar_selection")
}

# Scores one rank after another, until two in a row have not helped.
climb_ranks <- function(prepared, settings, grid, report) {
  scores <- NULL
  for (rank in grid$ranks) {
    step <- replace(grid, "ranks", rank)
    scores <- rbind(scores, score_grid(prepared, settings, step, resume(report, grid, scores)))
    if (sum(unique(scores$rank) > scores$rank[which.min(scores$mse)]) >= 2) break
  }
  scores
}

# Scores the numbers of lags together and then each set of lags, all on the same rows.
score_grid <- function(prepared, settings, grid, report) {
  prepared$values <- prepared$values[, grid$seen, drop = FALSE]
  scores <- score_lags(prepared, settings, grid, report)
  for (set in grid$sets) {
    settings$use_lags <- set
    part <- replace(grid, c("lags", "extended"), list(max(set), TRUE))
    scores <- rbind(scores, score_lags(prepared, settings, part, resume(report, grid, scores)))
  }
  `rownames<-`(scores[order(scores$rank, scores$lags), ], NULL)
}

# Reports progress that follows on from the `scores` so far.
resume <- function(report, grid, scores) {
  done <- NROW(scores) * grid$folds
  if (!is.null(report)) function(count) report(done + count)
}

score_lags <- function(prepared, settings, grid, report) {
  prepared <- series_rows(prepared, (grid$first - max(grid$lags) + 1):nrow(prepared$values))
  scores <- data.frame(
    rank = rep(grid$ranks, each = length(grid$lags)), lags = rep(grid$lags, length(grid$ranks))
  )
  settings[c("rank", "lags")] <- list(max(grid$ranks), max(grid$lags))
  errors <- core(
    .Call(C_validate, prepared$values, core_settings(settings, prepared), grid, report), prepared
  )
  cbind(scores, mse = errors[, 1], standard_error = errors[, 2])
}

# A row of the scores, as the arguments that fit it.
describe_candidate <- function(row, separator) {
  set <- unlist(row$use_lags)
  lags <- paste("lags =", row$lags)
  if (!is.null(set)) lags <- paste0("use_lags = c(", toString(set), ")")
  paste0("rank = ", row$rank, separator, lags)
}

describe_validation <- function(selection) {
  paste0(
    selection$folds, "-fold ",
    if (selection$scheme == "rolling") "rolling-origin validation" else "cross-validation",
    " of ", count_of(nrow(selection$scores), "candidate")
  )
}

#' @export
print.nmfvar_selection <- function(x, digits = 4, ...) {
  cat("Mean squared one-step error, by ", describe_validation(x), "\n\n", sep = "")
  print(tapply(x$scores$mse, x$scores[c("lags", "rank")], identity), digits = digits)
  for (set in Filter(length, unique(x$scores$use_lags))) {
    cat("\nThe row of ", max(set), " lags uses only lags ", toString(set), ".", sep = "")
  }
  cat("\nBest: ", describe_candidate(x$best, ", "), "\nSimplest within one standard error: ",
      describe_candidate(x$simplest, ", "), "\n", sep = "")
  invisible(x)
}

#' Bai and Ng's information criteria
#'
#' Among fits to the same rows, the lowest value is best. The criteria assume many variables and
#' many time points; with few, use [nmfvar_select()].
#'
#' @param object A fit from [nmfvar()].
#' @return The named values `IC_p1`, `IC_p2` and `IC_p3`.
#' @examples
#' sapply(1:3, function(rank) nmfvar_ic(nmfvar(EuStockMarkets, rank, lags = 1)))
#' @export
nmfvar_ic <- function(object) {
  rows <- nobs(check_fit(object))
  criteria <- core(.Call(C_ic_p, object$sse, rows, nrow(object$basis), object$rank))
  stats::setNames(c(criteria), paste0("IC_p", 1:3))
}
