//! Forecasts of the paper's model, with no workspace.

use super::envelope::Envelope;
use super::step::observations;
use crate::data::{ErrorKind, Model, Result, Series, ensure, limits, output};
use crate::linalg::step::{BLOCK, blocks, high_bits, is_modest, spread, weigh};
use crate::linalg::{MatrixMut, OrFault, Real};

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
    ensure(model.is_plain(), ErrorKind::NeedsForecast)?;
    let (n_vars, lags) = (model.n_vars(), model.lags());
    ensure(history.n_vars() == n_vars, ErrorKind::HistoryWidth)?;
    let start = history.n_times().checked_sub(lags).ok_or(ErrorKind::HistoryTooShort)?;
    let out = output(out, horizon, n_vars)?;
    ensure(horizon <= limits::MAX_TIMES, ErrorKind::DimensionTooLarge)?;
    let mut out = MatrixMut::new(out, horizon, n_vars)?;
    let (basis, theta) = (&model.basis_rows()?, &model.theta_rows()?);

    // A single step is checked by its own results, which spares a pass over Θ. If it has several
    // blocks, it is rehearsed with nothing written.
    let (mut proved, mut rehearsal) = (false, horizon == 1 && model.rank() > BLOCK);
    let hopeful = horizon == 1 && is_modest(model.basis);
    let (mut step, coefficients) = (0, &mut [T::ZERO; BLOCK]);
    while step < horizon {
        let (done, mut rest) = out.view_mut().cut(step)?;
        let (ahead, row) = (&Series::of_matrix(done.view()), rest.rows_mut().next().or_fault()?);
        let inputs = (step..step + lags).rev().map(move |time| match time.checked_sub(lags) {
            Some(time) => (ahead, time),
            None => (history, start + time),
        });
        // Lags that lie side by side are quicker to walk. Small chips save the flash.
        let window = match step.checked_sub(lags) {
            _ if cfg!(target_os = "none") => None,
            Some(oldest) => Some(done.part(oldest, lags)?.values()),
            None => history.window(start..start + lags)?.as_rows().filter(|_| step == 0),
        };
        for first in blocks(model.rank()) {
            let negative = match window {
                Some(window) => {
                    weigh(theta, first, window.rchunks_exact(n_vars.max(1)), coefficients)
                }
                None => weigh(theta, first, observations(inputs.clone()), coefficients),
            }?;
            if !(proved || hopeful && !negative && is_safe(coefficients)) {
                Envelope { basis, theta, lags, history }.check(horizon)?;
                proved = true;
            }
            if !rehearsal {
                spread(basis, first, coefficients, row)?;
            }
        }
        step += usize::from(!rehearsal);
        rehearsal = false;
    }
    Ok(())
}

/// Whether these coefficients are finite and not negative, and modest loadings cannot make them overflow.
#[inline(always)]
fn is_safe<T: Real>(coefficients: &[T; BLOCK]) -> bool {
    let limit = high_bits(T::MAX / T::count(4 * limits::MAX_RANK));
    coefficients.iter().all(|&value| high_bits(value) < limit)
}
