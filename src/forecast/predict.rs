//! Forecasts of the paper's model, with no workspace.

use super::envelope;
use super::step::{BLOCK, Weighed, bits, blocks, high_bits, spread, weigh};
use crate::data::{ErrorKind, Model, Result, Series, ensure, limits, output};
use crate::kernels::{Kernel, Vector, dispatch};
use crate::linalg::Real;
use crate::slices::split;

/// Forecasts `horizon` steps from the end of `history`, and writes step h of variable p to
/// `out[h * P + p]`. Only the last D rows of `history` are read.
///
/// ```
/// use nmfvar::{Model, Series, forecast::predict};
///
/// // y(t) = 0.5·y(t−1) + 1
/// let model = Model::new(1, 1, 1, &[1.0], &[0.5, 1.0])?;
/// let mut out = [0.0; 3];
/// predict(&model, &Series::from_rows(&[3.0, 10.0], 1)?, 3, &mut out)?;
/// assert_eq!(out, [6.0, 4.0, 3.0]);
/// # Ok::<(), nmfvar::Error>(())
/// ```
///
/// # Errors
///
/// A model with covariates, a correction or a preparation is refused with
/// [`ErrorKind::NeedsForecast`]. So is, with the cause and position, a history of the wrong shape
/// or with a negative, NaN or infinite value among its last D rows.
///
/// A forecast is never negative, NaN or infinite. An invalid parameter is refused, except that a
/// single step may overlook a negative weight in Θ that the others outweigh; [`Model::check`] finds
/// those too.
///
/// [`ErrorKind::ForecastOverflow`] rests on an upper bound, since `out` must stay unchanged. The
/// bound grows as the model's fastest mode does, whether or not this history excites it, and may
/// refuse a forecast that comes within a few powers of ten of overflowing. It is looser for a
/// spectral radius far above one with several lags, and for more than 128 factors (64 on bare
/// metal).
#[inline(always)]
pub fn predict<T: Real>(
    model: &Model<'_, T>,
    history: &Series<'_, T>,
    horizon: usize,
    out: &mut [T],
) -> Result<()> {
    let plain = model.n_covariates() == 0 && model.correction.is_none();
    ensure(plain && model.preparation.is_identity(), ErrorKind::NeedsForecast)?;
    let (n_vars, lags) = (model.n_vars(), model.lags());
    ensure(history.n_vars() == n_vars, ErrorKind::HistoryWidth)?;
    let start = history.n_times().checked_sub(lags).ok_or(ErrorKind::HistoryTooShort)?;
    let out = output(out, horizon, n_vars)?;
    ensure(horizon <= limits::MAX_TIMES, ErrorKind::DimensionTooLarge)?;

    // A single step is checked by its own results, which spares a pass over Θ. If it has several
    // blocks, it is rehearsed with nothing to write to.
    let (mut proved, mut rehearsal) = (false, horizon == 1 && model.rank() > BLOCK);
    let hopeful = horizon == 1 && dispatch(IsModest(model.basis));
    let mut step = 0;
    while step < horizon {
        let (done, rest) = split(out, step * n_vars);
        let row = rest.get_mut(..if rehearsal { 0 } else { n_vars }).unwrap_or_default();
        let ahead = &Series::of_rows(done, step, n_vars);
        let inputs = (step..step + lags).rev().map(move |time| match time.checked_sub(lags) {
            Some(time) => (ahead, time),
            None => (history, start + time),
        });
        // Lags that lie side by side are quicker to walk. Small chips save the flash.
        let window = match step.checked_sub(lags) {
            _ if cfg!(target_os = "none") => None,
            Some(oldest) => done.get(oldest * n_vars..),
            None => history.times(start..start + lags).as_rows().filter(|_| step == 0),
        };
        for first in blocks(model) {
            let weighed = match window {
                Some(window) => weigh(model, first, window.rchunks_exact(n_vars.max(1))),
                None => weigh(model, first, inputs.clone()),
            };
            if !(proved || hopeful && is_safe(&weighed)) {
                envelope::check(model, history, start, horizon)?;
                proved = true;
            }
            spread(model, first, &weighed.coefficients, row);
        }
        step += usize::from(!rehearsal);
        rehearsal = false;
    }
    Ok(())
}

/// Whether all loadings lie in [0, 2), as those of any fitted model do.
struct IsModest<'a, T>(&'a [T]);

impl<T: Real> Kernel<T> for IsModest<'_, T> {
    type Output = bool;

    #[inline(always)]
    fn run<V: Vector<T>>(self, _: V::Isa) -> bool {
        // The compiler vectorises the last loop. Scalars go four at a time first.
        let (quads, rest) = if V::LANES == 1 { self.0.as_chunks() } else { (&[][..], self.0) };
        let four = |[a, b, c, d]: [T; 4]| bits(a) | bits(b) | bits(c) | bits(d);
        let all = quads.iter().fold(0, |all, &quad| all | four(quad));
        // In both precisions, [0, 2) is where the top two bits are clear.
        rest.iter().fold(all, |all, &value| all | bits(value)) >> 62 == 0
    }
}

/// Whether the inputs were valid, and modest loadings cannot make these coefficients overflow.
#[inline(always)]
fn is_safe<T: Real>(weighed: &Weighed<T>) -> bool {
    let limit = high_bits(T::MAX / T::count(4 * limits::MAX_RANK));
    !weighed.suspect && weighed.coefficients.iter().all(|&value| high_bits(value) < limit)
}
