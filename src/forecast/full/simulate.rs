//! Random continuations of a history.

use core::ops::Range;

use super::filter::{Filter, floor};
use super::history::{History, lead_in};
use crate::data::{Arena, ErrorKind, Model, Result, UsedLags, output};
use crate::linalg::{Checked, Matrix, MatrixMut, Real, Vector, add_scaled, zip};
use crate::random::Random;

/// A standard normal variate, by Marsaglia's polar method: libm's cosine would bring in `f64`.
fn normal<T: Real>(random: &mut Random) -> T {
    loop {
        let [x, y] = [(); 2].map(|()| T::of(2.0) * random.unit::<T>() - T::ONE);
        let square = x * x + y * y;
        if square > T::ZERO && square < T::ONE {
            return x * (T::of(-2.0) * square.ln() / square).sqrt();
        }
    }
}

/// Adds one draw of the noise to a row, whose values stop at `floor`.
fn disturb<T: Real>(row: &mut [T], noise: Matrix<'_, T>, floor: T, random: &mut Random) -> Checked {
    for shared in noise.rows().skip(1) {
        add_scaled(row, normal(random), shared)?;
    }
    for (value, &deviation) in zip(row, noise.row(0)?)? {
        *value = (*value + deviation * normal::<T>(random)).at_least(floor);
    }
    Ok(())
}

/// Like [`forecast`], with a normal error drawn from the model's noise at every step, and for every
/// missing value of the history. Values stop at zero, unless the model's preparation admits signed data.
///
/// The i-th of `paths` goes to `out[(i * horizon + h) * P + p]`. A path depends only on `seed` and its
/// own number, so ranges of paths can be drawn separately. To simulate a series like the one that was
/// fitted, continue its first rows.
///
/// # Errors
///
/// Those of [`forecast`]. A model without a noise summary is refused with
/// [`ErrorKind::IncompatibleOptions`].
///
/// [`forecast`]: super::forecast()
pub fn simulate<T: Real>(
    model: &Model<'_, T>,
    history: &History<'_, T>,
    horizon: usize,
    seed: u64,
    paths: Range<u32>,
    out: &mut [T],
    work: &mut [u8],
) -> Result<()> {
    let (series, n_vars) = (&history.series, model.n_vars());
    let (floor, no_floor) = (floor(model), T::neg_infinity());
    let from = history.check_for_forecast(model, horizon)?;
    let noise = model.noise.ok_or(ErrorKind::IncompatibleOptions)?.shocks(n_vars)?;
    let out = output(out, paths.len().saturating_mul(horizon), n_vars)?;
    let differences = model.preparation.differences;
    let used = &mut UsedLags::default();
    let shape = used.find_for(model, paths.len().saturating_mul(horizon))?;
    let mut filter = Arena::carve(work, |arena| Filter::new(arena, shape, differences));
    let filter = filter.as_mut().map_err(|error| *error)?;
    if out.is_empty() {
        return Ok(());
    }
    // The first round is a dry run, so that an overflow leaves `out` as it was.
    for writes in [false, true] {
        for (index, path) in paths.clone().enumerate() {
            let (mut random, len) = (Random::new(seed, path), horizon * n_vars);
            let mut out = MatrixMut::new(out.part_mut(index * len, len)?, horizon, n_vars)?;
            let mut disturb_gaps = |time, row: &mut [T], floor| {
                let has_gap = series.observation(time)?.any(T::is_nan);
                if has_gap { disturb(row, noise, floor, &mut random) } else { Ok(()) }
            };
            filter.start(model, series, from, |time, row| disturb_gaps(time, row, no_floor))?;
            for time in from + lead_in(model)..series.n_times() {
                filter.expect(model, history.covariates.as_ref(), time)?;
                disturb_gaps(time, filter.next, floor)?;
                filter.observe(model, series.observation(time)?)?;
            }
            for (step, row) in out.rows_mut().enumerate() {
                filter.expect(model, history.future_covariates.as_ref(), step)?;
                disturb(filter.next, noise, floor, &mut random)?;
                if writes {
                    filter.write_values(model, row)?;
                } else {
                    filter.check_values(model)?;
                }
                filter.accept(model)?;
            }
        }
    }
    Ok(())
}
