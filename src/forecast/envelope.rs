//! Proves, before anything is written, that a forecast stays finite.
//!
//! A dry run would need Q·D values of state. An envelope needs Q: bounds u on the latest
//! coefficients, such that those of d steps earlier are at most u·λ^(−d). The model is
//! non-negative, so one step on the envelope bounds one step of the forecast. λ is chosen to spend
//! the room below the largest number evenly over the remaining steps. Once a step grows u by no
//! more than λ, every later step does the same, and the proof is done. That takes a few steps
//! unless the forecast comes close to overflowing.

use super::step::high_bits;
use crate::data::{Error, ErrorKind, Model, Result, Series};
use crate::kernels::largest_if_valid;
use crate::linalg::Real;
use crate::slices::Slice;

/// Factor q has bound number q mod `SLOTS`, so higher ranks share bounds. They live on the stack.
const SLOTS: usize = if cfg!(target_os = "none") { 64 } else { 128 };

/// Refuses an invalid model, an invalid value in `history` from row `start`, and a forecast of
/// `horizon` steps that may overflow.
#[inline(never)]
pub(super) fn check<T: Real>(
    model: &Model<'_, T>,
    history: &Series<'_, T>,
    start: usize,
    horizon: usize,
) -> Result<()> {
    let largest = |values| largest_if_valid(values).ok_or(ErrorKind::InvalidModel);
    let (loading, weight) = (largest(model.basis)?.at_least(T::ONE), largest(model.theta)?);
    // Small chips save the flash of this shortcut.
    if cfg!(not(target_os = "none")) {
        let gain = weight * loading * T::count(2 * model.theta.len());
        let recent = history.times(start..history.n_times()).largest(false);
        let growth = gain.at_least(T::ONE).powi(horizon as i32);
        if recent.is_ok_and(|level| (level.at_least(T::ONE) * growth).is_finite()) {
            return Ok(());
        }
    }

    // Any small start will do, and filling with zeros would link memset.
    let mut bounds = [T::min_positive_value(); SLOTS];
    let mut rate = T::of(2.0);
    for left in (0..horizon).rev() {
        let (mut settled, mut total) = (true, T::ZERO);
        for bound in bounds.iter_mut().take(model.rank()) {
            *bound *= rate;
        }
        for q in 0..model.rank() {
            let next = next_coefficient(model, history, start, q, rate, &bounds)?;
            // A NaN, from zero times infinity, passes into the total.
            if next > bounds.at(q % SLOTS) || next.is_nan() {
                bounds.put(q % SLOTS, next);
                settled = false;
            }
            total += bounds.at(q % SLOTS);
        }
        let room = high_bits(T::MAX).checked_sub(high_bits(total * loading));
        let room = room.ok_or(ErrorKind::ForecastOverflow)?;
        // Bits count whole doublings exactly. (1 + x/n)ⁿ < eˣ, and 0.69 < ln 2.
        let doubling = high_bits(T::of(2.0)) - high_bits(T::ONE);
        let doublings = T::count((room / doubling) as usize);
        let excess = doublings * T::of(0.69) / T::count(left);
        let affordable = (T::ONE - T::EPSILON + excess).at_least(T::ONE);
        // The rate may never rise: it also bounds the past.
        if affordable < rate {
            rate = affordable;
        } else if settled {
            break;
        }
    }
    Ok(())
}

/// A bound on factor `q`'s next coefficient, if those d steps before it are at most
/// `bounds`·`rate`^(−d).
#[inline(always)]
fn next_coefficient<T: Real>(
    model: &Model<'_, T>,
    history: &Series<'_, T>,
    start: usize,
    q: usize,
    rate: T,
    bounds: &[T; SLOTS],
) -> Result<T> {
    let (n_vars, inputs) = (history.n_vars(), model.shape.inputs());
    let row = q * (inputs + 1);
    let mut sum = model.theta.at(row + inputs);
    let mut roundings = 2 * (model.rank() + model.lags());
    for var in 0..n_vars {
        let (mut forecast, mut factor) = (T::ZERO, 0);
        while let Some(&loading) = model.basis.get(factor * n_vars + var) {
            forecast += loading * bounds.at(factor % SLOTS);
            factor += 1;
        }
        // Each lag reads either a forecast or an observation that is at most as old.
        let (mut observed, mut at) = (T::ZERO, row + var);
        for time in (start..history.n_times()).rev() {
            let value = history.at(time, var);
            if high_bits(value + T::ZERO) > high_bits(T::MAX) {
                let kind = match value {
                    _ if value.is_nan() => ErrorKind::NanValue,
                    _ if value.is_infinite() => ErrorKind::InfiniteValue,
                    _ => ErrorKind::NegativeValue,
                };
                return Err(Error::at(kind, time, var));
            }
            observed = value.at_least(observed);
            forecast /= rate;
            let weight = model.theta.at(at);
            sum += weight * observed.at_least(forecast);
            roundings += usize::from(weight > T::ZERO);
            at += n_vars;
        }
    }
    // Covers the rounding of these sums and of the forecast's own.
    Ok(sum * (T::ONE + T::count(roundings) * T::EPSILON))
}
