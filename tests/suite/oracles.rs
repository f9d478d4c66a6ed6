//! What a fit should satisfy, worked out by nalgebra alone from the paper's Y and A.

use nmfvar::Model;
use nmfvar::nalgebra::DMatrix;

use crate::common::{Table, largest, matrices};

type Matrix = DMatrix<f64>;

/// The longest move of the fitted values that one parameter can make downhill, staying at or above
/// zero, where a unit of parameter (i, j) moves them by `length(i, j)`.
pub fn worst_slope(values: &Matrix, slopes: &Matrix, length: impl Fn(usize, usize) -> f64) -> f64 {
    assert!(values.iter().chain(slopes).all(|value| value.is_finite()));
    let entries = (0..values.nrows()).flat_map(|i| (0..values.ncols()).map(move |j| (i, j)));
    largest(entries.filter(|&(i, j)| length(i, j) > 0.0).map(|(i, j)| {
        let best = (values[(i, j)] + slopes[(i, j)] / length(i, j).powi(2)).max(0.0);
        (best - values[(i, j)]) * length(i, j)
    }))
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

/// X·Θ after `count` rounds, from `start`, of the updates in the paper's section 3:
/// X ← X ⊙ YBᵀ ⊘ XBBᵀ with B = ΘA, and then Θ ← Θ ⊙ XᵀYAᵀ ⊘ XᵀXΘAAᵀ.
pub fn multiplicative_updates(table: &Table, start: &Model<'_, f64>, count: u32) -> Matrix {
    let ((y, a), (mut x, mut theta)) = (table.design(start.lags()), matrices(start));
    let (ya, aa) = (&y * a.transpose(), &a * a.transpose());
    // A parameter whose denominator is zero moves no fitted value, so it stays.
    let update = |values: &Matrix, above: Matrix, below: Matrix| {
        values.zip_zip_map(&above, &below, |v, n, d| if d > 0.0 { v * n / d } else { v })
    };
    for _ in 0..count {
        x = update(&x, &ya * theta.transpose(), &x * (&theta * &aa * theta.transpose()));
        theta = update(&theta, x.tr_mul(&ya), x.tr_mul(&x) * (&theta * &aa));
    }
    x * theta
}
