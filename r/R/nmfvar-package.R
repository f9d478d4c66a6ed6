#' @section Where to start:
#' [nmfvar_auto()] forecasts any series with no settings, and [predict.nmfvar_auto()] gives the
#' forecasts with intervals. It puts this package's own forecast layer over an NMF-VAR.
#'
#' [nmfvar()] is the model of the paper (Satoh 2025, <https://arxiv.org/abs/2501.17446>). Use it to
#' reproduce the paper, to constrain the factors, or to read weights in the units of the series.
#'
#' `vignette("nmfvar")` shows both.
#'
#' @section The model:
#' With `P` variables, `Q` factors (the rank) and `D` lags, NMF-VAR explains each observation as
#' \deqn{y_t \approx X \Theta (y_{t-1}, \dots, y_{t-D}, 1),}{y(t) = X Theta (y(t-1), ..., y(t-D), 1)
#' + error,}
#' where the basis \eqn{X} and the weights \eqn{\Theta}{Theta} are non-negative.
#'
#' @section Options:
#' \describe{
#' \item{`nmfvar.progress`}{The seconds after which long work starts to report its progress. The
#' default is 2 in an interactive session, and otherwise `Inf`.}
#' \item{`nmfvar.cores`}{The default number of threads for grids and bootstraps: 1.}
#' }
#'
#' @section Errors and warnings:
#' A bug that the library finds in itself is an error of class `nmfvar_bug`: please report it. Other
#' errors have the class `nmfvar_error`. One about a value of the series also carries its `variable`
#' and its `time`. An interrupt stops any call within one iteration of the solver, or one replicate
#' of a bootstrap. A warning that a result may mislead has the class `nmfvar_warning`.
#'
#' @useDynLib nmfvar, .registration = TRUE, .fixes = "C_"
#' @importFrom stats coef confint fitted nobs predict residuals simulate update
#' @aliases NULL nmfvar-package
#' @keywords internal
"_PACKAGE"
