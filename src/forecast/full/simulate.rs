//! Random continuations of a history.

use core::ops::Range;

use super::filter::{Filter, floor};
use super::{History, Scratch, lead_in};
use crate::data::{Arena, ErrorKind, Model, Noise, Result, output};
use crate::kernels;
use crate::linalg::Real;
use crate::random::Random;
use crate::slices::Slice;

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
fn disturb<T: Real>(row: &mut [T], noise: Noise<'_, T>, floor: T, random: &mut Random) {
    for shared in 1..=noise.rank {
        kernels::add_scaled(row, normal(random), noise.values.row(shared, row.len()));
    }
    for (value, &deviation) in row.iter_mut().zip(noise.values) {
        *value = floor.at_least(*value + deviation * normal::<T>(random));
    }
}

/// Passes over a checked history from row `from`, with an error in all that stands in for a gap.
fn fill_at_random<T: Real>(
    filter: &mut Filter<'_, T>,
    model: &Model<'_, T>,
    history: &History<'_, T>,
    from: usize,
    noise: Noise<'_, T>,
    random: &mut Random,
) -> Result<()> {
    let series = &history.series;
    let mut disturb_gaps = |time, row: &mut [T], floor| {
        if series.observation(time).any(T::is_nan) {
            disturb(row, noise, floor, random);
        }
    };
    filter
        .start_with(model, series, from, |time, row| disturb_gaps(time, row, T::neg_infinity()))?;
    for time in from + lead_in(model)..series.n_times() {
        filter.expect(model, history.covariates.as_ref(), time)?;
        disturb_gaps(time, filter.next_mut(), floor(model));
        filter.observe(model, series.observation(time));
    }
    Ok(())
}

/// Like [`forecast`], with a normal error drawn from the model's noise at every step, and for every
/// missing value of the history. Values stop at zero, unless the model's preparation admits signed data.
///
/// The i-th of `paths` goes to `out[(i * horizon + h) * P + p]`. A path depends only on `seed` and its
/// own number, so ranges of paths can be drawn separately. To simulate a series like the one that was
/// fitted, continue its first rows. A model without a noise summary is refused with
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
    let (n_vars, floor) = (model.n_vars(), floor(model));
    let from = history.check_for_forecast(model, horizon)?;
    let noise = model.noise.ok_or(ErrorKind::IncompatibleOptions)?;
    let out = output(out, paths.len().saturating_mul(horizon), n_vars)?;
    let mut filter = Arena::carve(work, |arena| Scratch::new(arena, model, 0))?.filter;
    if out.is_empty() {
        return Ok(());
    }
    // The first round is a dry run, so that an overflow leaves `out` as it was.
    for writes in [false, true] {
        for (index, path) in paths.clone().enumerate() {
            let mut random = Random::new(seed, path);
            fill_at_random(&mut filter, model, history, from, noise, &mut random)?;
            for step in 0..horizon {
                filter.expect(model, history.future_covariates.as_ref(), step)?;
                disturb(filter.next_mut(), noise, floor, &mut random);
                if writes {
                    filter.write_values(model, out.row_mut(index * horizon + step, n_vars));
                } else {
                    filter.check_values(model)?;
                }
                filter.accept(model);
            }
        }
    }
    Ok(())
}
