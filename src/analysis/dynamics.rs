//! How the past carries into the future: between the factors, and after a shock.

use super::overflow::write_finite;
use crate::data::{Arena, Error, ErrorKind, Model, Result, Series, ensure, limits, output_matrix};
use crate::linalg::{Checked, MatrixMut, Real, Vector, add_scaled, dot_or_overflow, zip, zip3};
use crate::prepare::check_finite;
use crate::stability::terms_of;

/// Writes the D matrices G_d = Θ_d·X, with which the coefficients of a forecast follow
/// b_t = Σ_d G_d·b_{t−d} + θ. `out[((d-1) * Q + i) * Q + j]` is the effect of factor j at lag d on
/// factor i. They have no units.
///
/// # Errors
///
/// `OutputTooShort`, `InvalidModel` and `ResultOverflow`.
#[inline(never)]
pub fn transitions<T: Real>(model: &Model<'_, T>, out: &mut [T]) -> Result<()> {
    let rank = model.rank();
    let out = output_matrix(out, model.lags() * rank, rank)?;
    model.check()?;
    write_finite(out, ErrorKind::ResultOverflow, |row, j| {
        let (lag, i) = (row / rank.max(1), row % rank.max(1));
        dot_or_overflow(model.lag_weights(i)?.row(lag)?, model.basis_rows()?.row(j)?)
    })
}

/// The bytes of workspace that [`impulse_response`] needs: about (D + 3)·P values.
///
/// # Errors
///
/// `SizeOverflow` if no buffer could be that long.
pub fn impulse_response_work_bytes<T: Real>(model: &Model<'_, T>) -> Result<usize> {
    Arena::measure(|arena| Response::new(arena, model))
}

/// Writes how much a `shock` to the P variables changes them, at once and for `horizon` steps
/// after: `out[h * P + p]` for h from 0 to `horizon`, where row 0 is the shock itself.
///
/// A unit shock to variable j gives column j of the moving-average matrices Ψ_h. Shocks may have
/// either sign and are not orthogonalised. A correction is followed as if no forecast were cut off
/// at zero.
///
/// # Errors
///
/// `ShapeMismatch` unless the shock has P values, and `NanValue` or `InfiniteValue` unless they are
/// finite. `DimensionTooLarge` for the horizon, `OutputTooShort`, `WorkTooSmall` and
/// `InvalidModel`. `ResultOverflow` holds the step and the variable.
#[inline(never)]
pub fn impulse_response<T: Real>(
    model: &Model<'_, T>,
    shock: &[T],
    horizon: usize,
    out: &mut [T],
    work: &mut [u8],
) -> Result<()> {
    let n_vars = model.n_vars();
    ensure(shock.len() == n_vars, ErrorKind::ShapeMismatch)?;
    ensure(horizon < limits::MAX_TIMES, ErrorKind::DimensionTooLarge)?;
    let mut out = output_matrix(out, horizon + 1, n_vars)?;
    let mut response = Arena::carve(work, |arena| Response::new(arena, model))?;
    model.check()?;
    check_finite(&Series::from_rows(shock, n_vars)?, false)?;
    for write in [false, true] {
        response.ring.fill(T::ZERO);
        response.factors.fill(T::ZERO);
        response.ring.row_mut(response.newest)?.copy_from(shock)?;
        for (step, out) in out.rows_mut().enumerate() {
            let values = response.ring.row(response.newest)?;
            if let Some(var) = values.iter().position(|value| !value.is_finite()) {
                return Err(Error::at(ErrorKind::ResultOverflow, step, var));
            }
            if write {
                out.copy_from(values)?;
            }
            response.advance(model)?;
        }
    }
    Ok(())
}

/// The model's recursion without its constant terms.
struct Response<'w, T> {
    /// A ring of the latest D + 1 responses; lag d is d − 1 rows after row `newest`.
    ring: MatrixMut<'w, T>,
    newest: usize,
    /// The factors' part of the next response, and of the one before.
    factors: &'w mut [T],
    before: &'w mut [T],
}

impl<'w, T: Real> Response<'w, T> {
    fn new(arena: &mut Arena<'w>, model: &Model<'_, T>) -> Self {
        let n_vars = model.n_vars();
        let ring = arena.matrix(model.lags() + 1, n_vars);
        Self { ring, newest: 0, factors: arena.take(n_vars), before: arena.take(n_vars) }
    }

    fn advance(&mut self, model: &Model<'_, T>) -> Checked {
        let (lags, newest) = (model.lags(), self.newest);
        core::mem::swap(&mut self.factors, &mut self.before);
        self.factors.fill(T::ZERO);
        for (q, loadings) in model.basis_rows()?.rows().enumerate() {
            let (mut coefficient, mut row) = (T::ZERO, newest);
            for weights in model.lag_weights(q)?.rows() {
                coefficient += dot_or_overflow(weights, self.ring.row(row)?)?;
                row = if row == lags { 0 } else { row + 1 };
            }
            add_scaled(self.factors, coefficient, loadings)?;
        }
        self.newest = if newest == 0 { lags } else { newest - 1 };
        if model.correction.is_none() {
            return self.ring.row_mut(self.newest)?.copy_from(self.factors);
        }
        // This is the last use of `before`, so the response takes its place.
        let inputs = zip3(terms_of(model)?, &*self.factors, self.ring.row(newest)?)?;
        for (before, (&[c0, c1, c2, _], &now, &last)) in zip(&mut *self.before, inputs)? {
            *before = c0 * now + c1 * *before + c2 * last;
        }
        self.ring.row_mut(self.newest)?.copy_from(self.before)
    }
}
