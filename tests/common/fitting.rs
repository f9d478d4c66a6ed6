//! Fits that own their memory, and the optimality conditions by nalgebra alone.

use nmfvar::nalgebra::DMatrix;
use nmfvar::{Control, Model, Options, Real, Report, stability};

use super::{Table, matrices};

#[derive(Clone, Debug)]
pub struct Fitted<T> {
    pub params: Vec<T>,
    pub report: Report,
    n_vars: usize,
    options: Options,
}

impl<T: Real> Fitted<T> {
    pub fn model(&self) -> Model<'_, T> {
        let (basis, theta) = self.params.split_at(self.n_vars * self.options.rank);
        Model::new(self.n_vars, self.options.rank, self.options.lags, basis, theta).unwrap()
    }

    pub fn radius(&self) -> f64 {
        let bytes =
            stability::spectral_radius_work_bytes::<T>(self.options.rank, self.options.lags);
        stability::spectral_radius(&self.model(), &mut vec![0xff; bytes.unwrap()]).unwrap().radius
    }
}

pub fn least_bytes<T: Real>(table: &Table<T>, options: &Options) -> usize {
    nmfvar::fit_min_work_bytes::<T>(table.n_times(), table.n_vars, options).unwrap()
}

/// Fits in a workspace of `bytes`. Both buffers start as NaN, so that a stray read shows.
pub fn fit_in<T: Real>(
    table: &Table<T>,
    options: &Options,
    control: Control<'_, T>,
    bytes: usize,
) -> nmfvar::Result<Fitted<T>> {
    let mut params = vec![T::nan(); nmfvar::params_len(table.n_vars, options)?];
    let report =
        nmfvar::fit_with(&table.series(), options, control, &mut params, &mut vec![0xff; bytes])?
            .report;
    Ok(Fitted { params, report, n_vars: table.n_vars, options: *options })
}

pub fn fit<T: Real>(table: &Table<T>, options: &Options) -> Fitted<T> {
    let bytes = nmfvar::fit_work_bytes::<T>(table.n_times(), table.n_vars, options).unwrap();
    fit_in(table, options, Control::default(), bytes).unwrap()
}

/// The longest move of the fitted values that one parameter can make downhill, staying at or above
/// zero, where a unit of parameter (i, j) moves them by `length(i, j)`.
pub fn worst_slope(
    values: &DMatrix<f64>,
    slopes: &DMatrix<f64>,
    length: impl Fn(usize, usize) -> f64,
) -> f64 {
    let entries = (0..values.nrows()).flat_map(|i| (0..values.ncols()).map(move |j| (i, j)));
    let moves = entries.filter(|&(i, j)| length(i, j) > 0.0).map(|(i, j)| {
        let best = (values[(i, j)] + slopes[(i, j)] / length(i, j).powi(2)).max(0.0);
        (best - values[(i, j)]).abs() * length(i, j)
    });
    moves.fold(0.0, f64::max)
}

/// [`worst_slope`] over X and Θ, as a fraction of the residuals' norm.
pub fn kkt_violation(table: &Table, model: &Model<'_, f64>, intercept: bool) -> f64 {
    let ((y, mut a), (x, theta)) = (table.design(model.lags()), matrices(model));
    if !intercept {
        a.row_mut(a.nrows() - 1).fill(0.0);
    }
    let b = &theta * &a;
    let residuals = y - &x * &b;
    let of_basis = worst_slope(&x, &(&residuals * b.transpose()), |_, q| b.row(q).norm());
    let slopes = x.tr_mul(&residuals) * a.transpose();
    let of_theta = worst_slope(&theta, &slopes, |q, r| x.column(q).norm() * a.row(r).norm());
    of_basis.max(of_theta) / residuals.norm()
}
