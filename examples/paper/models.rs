//! The five models of Table 1, with memory from the heap.

use nmfvar::baselines::{Trmf, TrmfOptions, Var, r_squared};
use nmfvar::extended::{self, Extras};
use nmfvar::{Control, Fit, Model, Options, Report, Result, Series, related, stability};

/// The paper does not state its kernel's β. This one is for a time step of one.
pub const KERNEL_BETA: f64 = 0.1;

/// One cell of Table 1.
pub struct Cell {
    pub r_squared: f64,
    pub converged: bool,
}

impl From<Report> for Cell {
    fn from(report: Report) -> Self {
        Self { r_squared: report.r_squared, converged: report.converged }
    }
}

pub fn nmf_var<'p>(
    series: &Series<'_, f64>,
    rank: usize,
    lags: usize,
    params: &'p mut Vec<f64>,
) -> Result<Fit<'p, f64>> {
    let options = Options::new(rank, lags);
    params.resize(nmfvar::params_len(series.n_vars(), &options)?, 0.0);
    let bytes = nmfvar::fit_work_bytes::<f64>(series.n_times(), series.n_vars(), &options)?;
    nmfvar::fit(series, &options, params, &mut vec![0; bytes])
}

pub fn radius(model: &Model<'_, f64>) -> Result<f64> {
    let bytes = stability::spectral_radius_work_bytes::<f64>(model.rank(), model.lags())?;
    Ok(stability::spectral_radius(model, &mut vec![0; bytes])?.radius)
}

/// Plain NMF on all T points.
pub fn nmf(series: &Series<'_, f64>, rank: usize) -> Result<Cell> {
    let (n_times, n_vars, options) = (series.n_times(), series.n_vars(), Options::new(rank, 0));
    let (mut basis, mut coefficients) = (vec![0.0; rank * n_vars], vec![0.0; n_times * rank]);
    let mut work = vec![0; related::nmf_work_bytes::<f64>(n_times, n_vars, &options)?];
    Ok(related::nmf(series, &options, None, &mut basis, &mut coefficients, &mut work)?.into())
}

/// TRMF with lags 1 to `lags`, and λ_f, λ_x and λ_w all equal to `penalty`.
pub fn trmf(series: &Series<'_, f64>, rank: usize, lags: usize, penalty: f64) -> Result<Cell> {
    let (n_times, n_vars) = (series.n_times(), series.n_vars());
    let lags: Vec<usize> = (1..=lags).collect();
    let mut options = TrmfOptions::new(rank, &lags);
    (options.basis_penalty, options.temporal_penalty, options.weight_penalty) =
        (penalty, penalty, penalty);
    let mut params = vec![0.0; Trmf::<f64>::params_len(n_times, n_vars, &options)?];
    let mut work = vec![0; Trmf::<f64>::work_bytes(n_times, n_vars, &options)?];
    let mut fitted = vec![0.0; n_times * n_vars];
    let trmf = Trmf::fit(series, &options, &mut params, &mut work)?;
    trmf.fitted(&mut fitted)?;
    let r_squared = r_squared(series, &Series::from_rows(&fitted, n_vars)?)?;
    Ok(Cell { r_squared, converged: trmf.converged() })
}

/// NMF whose covariates are a Gaussian kernel centred on every time point.
pub fn kernel(series: &Series<'_, f64>, rank: usize) -> Result<Cell> {
    let (n_times, n_vars) = (series.n_times(), series.n_vars());
    let times: Vec<f64> = (0..n_times).map(|time| time as f64).collect();
    let (times, mut kernel) = (Series::from_rows(&times, 1)?, vec![0.0; n_times * n_times]);
    related::gaussian_kernel(&times, &times, KERNEL_BETA, &mut kernel)?;
    let (mut options, mut extras) = (Options::new(rank, 0), Extras::default());
    (options.intercept, extras.covariates) = (false, Some(Series::from_rows(&kernel, n_times)?));
    let mut params = vec![0.0; extended::params_len(n_vars, &options, &extras)?];
    let mut work = vec![0; extended::fit_work_bytes(n_times, n_vars, &options, &extras)?];
    let fit =
        extended::fit(series, &options, &extras, Control::default(), &mut params, None, &mut work)?;
    Ok(fit.report.into())
}

/// The least-squares VAR.
pub fn var(series: &Series<'_, f64>, lags: usize) -> Result<Cell> {
    let n_vars = series.n_vars();
    let mut params = vec![0.0; Var::<f64>::params_len(n_vars, lags)?];
    let mut work = vec![0; Var::<f64>::work_bytes(n_vars, lags)?];
    let var = Var::fit(series, lags, &mut params, &mut work)?;
    let mut fitted = vec![0.0; (series.n_times() - lags) * n_vars];
    var.fitted(series, &mut fitted)?;
    Ok(Cell {
        r_squared: r_squared(series, &Series::from_rows(&fitted, n_vars)?)?,
        converged: true,
    })
}
