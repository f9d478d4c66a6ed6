//! How the past carries into the future: between the factors, and after a shock.

use crate::data::{Arena, Error, ErrorKind, Model, Result, Series, ensure, limits, output};
use crate::kernels::{add_scaled, dot};
use crate::linalg::Real;
use crate::prepare::check_finite;
use crate::slices::Slice;

/// Writes the D matrices G_d = Θ_d·X, with which the coefficients of a forecast follow
/// b_t = Σ_d G_d·b_{t−d} + θ. `out[((d-1) * Q + i) * Q + j]` is the effect of factor j at lag d on
/// factor i. They have no units.
pub fn transitions<T: Real>(model: &Model<'_, T>, out: &mut [T]) -> Result<()> {
    let (n_vars, rank) = (model.n_vars(), model.rank());
    let out = output(out, model.lags(), rank * rank)?;
    model.check()?;
    for write in [false, true] {
        for lag in 0..model.lags() {
            for i in 0..rank {
                for (j, out) in out.row_mut(lag * rank + i, rank).iter_mut().enumerate() {
                    let entry = dot(model.weights(i).row(lag, n_vars), model.loadings(j));
                    ensure(entry.is_finite(), ErrorKind::ResultOverflow)?;
                    if write {
                        *out = entry;
                    }
                }
            }
        }
    }
    Ok(())
}

/// The bytes of workspace that [`impulse_response`] needs: about (D + 3)·P values.
pub fn impulse_response_work_bytes<T: Real>(model: &Model<'_, T>) -> Result<usize> {
    Arena::measure(|arena| Response::new(arena, model))
}

/// Writes how much a `shock` to the P variables changes them, at once and for `horizon` steps
/// after: `out[h * P + p]` for h from 0 to `horizon`, where row 0 is the shock itself.
///
/// A unit shock to variable j gives column j of the moving-average matrices Ψ_h. Shocks may have
/// either sign and are not orthogonalised. A correction is followed as if no forecast were cut off
/// at zero.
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
    let out = output(out, horizon + 1, n_vars)?;
    let mut response = Arena::carve(work, |arena| Response::new(arena, model))?;
    model.check()?;
    check_finite(&Series::from_rows(shock, n_vars)?, false)?;
    for write in [false, true] {
        response.start(shock);
        for step in 0..horizon + 1 {
            let values = response.latest(model);
            if let Some(var) = values.iter().position(|value| !value.is_finite()) {
                return Err(Error::at(ErrorKind::ResultOverflow, step, var));
            }
            if write {
                out.row_mut(step, n_vars).copy_in(values);
            }
            response.advance(model);
        }
    }
    Ok(())
}

/// The model's recursion without its constant terms.
struct Response<'w, T> {
    /// A ring of the latest D + 1 responses; lag d is d − 1 rows after row `newest`.
    ring: &'w mut [T],
    newest: usize,
    /// The factors' part of the next response, and of the one before.
    factors: &'w mut [T],
    before: &'w mut [T],
}

impl<'w, T: Real> Response<'w, T> {
    fn new(arena: &mut Arena<'w>, model: &Model<'_, T>) -> Self {
        let n_vars = model.n_vars();
        let ring = arena.flat(model.lags() + 1, n_vars);
        Self { ring, newest: 0, factors: arena.take(n_vars), before: arena.take(n_vars) }
    }

    fn start(&mut self, shock: &[T]) {
        self.ring.fill(T::ZERO);
        self.ring.copy_in(shock);
        self.factors.fill(T::ZERO);
        self.newest = 0;
    }

    fn latest(&self, model: &Model<'_, T>) -> &[T] {
        self.ring.row(self.newest, model.n_vars())
    }

    fn advance(&mut self, model: &Model<'_, T>) {
        let (n_vars, lags) = (model.n_vars(), model.lags());
        core::mem::swap(&mut self.factors, &mut self.before);
        self.factors.fill(T::ZERO);
        for q in 0..model.rank() {
            let rows = (self.newest..lags + 1).chain(0..self.newest).take(lags).enumerate();
            let terms = rows.map(|(lag, row)| {
                dot(model.weights(q).row(lag, n_vars), self.ring.row(row, n_vars))
            });
            add_scaled(self.factors, terms.sum(), model.loadings(q));
        }
        let next = self.newest.checked_sub(1).unwrap_or(lags);
        for var in 0..n_vars {
            let mut value = self.factors.at(var);
            if let Some(correction) = model.correction {
                let c = correction.row(var, Model::<T>::CORRECTION_TERMS);
                let last = self.latest(model).at(var);
                value = c.at(0) * value + c.at(1) * self.before.at(var) + c.at(2) * last;
            }
            self.ring.put(next * n_vars + var, value);
        }
        self.newest = next;
    }
}
