//! Proves, before anything is written, that a forecast stays finite.
//!
//! A dry run would need Q·D values of state. An envelope needs Q: bounds u on the latest
//! coefficients, such that those of d steps earlier are at most u·λ^(−d). The model is
//! non-negative, so one step on the envelope bounds one step of the forecast. λ is chosen to spend
//! the room below the largest number evenly over the remaining steps. Once a step grows u by no
//! more than λ, every later step does the same, and the proof is done. That takes a few steps
//! unless the forecast comes close to overflowing.

use crate::data::{Error, ErrorKind, Result, Series, by_lag, unless_refused};
use crate::linalg::step::high_bits;
use crate::linalg::{Matrix, Real, Vector, larger, largest_if_valid};

/// Factor q has bound number q mod `SLOTS`, so higher ranks share bounds. They live on the stack.
const SLOTS: usize = if cfg!(target_os = "none") { 64 } else { 128 };

/// Xᵀ and Θ of the paper's model, and a history with at least `lags` rows.
pub(super) struct Envelope<'a, T> {
    pub(super) basis: &'a Matrix<'a, T>,
    pub(super) theta: &'a Matrix<'a, T>,
    pub(super) lags: usize,
    pub(super) history: &'a Series<'a, T>,
}

impl<T: Real> Envelope<'_, T> {
    /// Refuses an invalid model, an invalid value in the rows that it looks back on, and a forecast
    /// of `horizon` steps that may overflow.
    #[inline(never)]
    pub(super) fn check(&self, horizon: usize) -> Result<()> {
        let Self { basis, theta, lags, history } = *self;
        let largest = |values| largest_if_valid(values).ok_or(ErrorKind::InvalidModel);
        let (loading, weight) =
            (largest(basis.values())?.at_least(T::ONE), largest(theta.values())?);
        // Small chips save the flash of this shortcut.
        if cfg!(not(target_os = "none")) {
            let gain = weight * loading * T::count(2 * theta.values().len());
            let recent = history.window(history.n_times() - lags..history.n_times())?;
            let recent = unless_refused(recent.largest(false))?;
            let growth = gain.at_least(T::ONE).powi(horizon as i32);
            if recent.is_some_and(|level| (level.at_least(T::ONE) * growth).is_finite()) {
                return Ok(());
            }
        }

        // Any small start will do, and filling with zeros would link memset.
        let mut bounds = [T::min_positive_value(); SLOTS];
        let mut rate = T::of(2.0);
        for left in (0..horizon).rev() {
            let (mut settled, mut total) = (true, T::ZERO);
            for bound in bounds.iter_mut().take(theta.n_rows()) {
                *bound *= rate;
            }
            for (q, weights) in theta.rows().enumerate() {
                let next = self.next_coefficient(weights, rate, &bounds)?;
                let bound = bounds.at_mut(q % SLOTS)?;
                // A NaN, from zero times infinity, passes into the total.
                if next > *bound || next.is_nan() {
                    (*bound, settled) = (next, false);
                }
                total += *bound;
            }
            let room = high_bits(T::MAX).checked_sub(high_bits(total * loading));
            let room = room.ok_or(ErrorKind::ForecastOverflow)?;
            // Bits count whole doublings exactly. (1 + x/n)ⁿ < eˣ, and 0.69 < ln 2.
            let doubling = high_bits(T::of(2.0)) - high_bits(T::ONE);
            let doublings = T::count((room / doubling) as usize);
            // After the last step this is infinite or NaN, and is not used.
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

    /// A bound on the next coefficient of the factor with these `weights`, if those d steps before it
    /// are at most `bounds`·`rate`^(−d).
    #[inline(always)]
    fn next_coefficient(&self, weights: &[T], rate: T, bounds: &[T; SLOTS]) -> Result<T> {
        let Self { basis, lags, history, .. } = *self;
        let (weights, intercept) = by_lag(weights, lags, basis.n_cols())?;
        let (mut sum, mut roundings) = (intercept.at(0)?, 2 * (basis.n_rows() + lags));
        for var in 0..basis.n_cols() {
            let (mut forecast, mut observed) = (T::ZERO, T::ZERO);
            for (factor, loading) in basis.column(var)?.enumerate() {
                forecast += loading * bounds.at(factor % SLOTS)?;
            }
            // Each lag reads either a forecast or an observation that is at most as old.
            let mut time = history.n_times();
            for weight in weights.column(var)? {
                time -= 1;
                let value = history.at(time, var)?;
                if high_bits(value + T::ZERO) > high_bits(T::MAX) {
                    let kind = match value {
                        _ if value.is_nan() => ErrorKind::NanValue,
                        _ if value.is_infinite() => ErrorKind::InfiniteValue,
                        _ => ErrorKind::NegativeValue,
                    };
                    return Err(Error::at(kind, time, var));
                }
                observed = larger(value, observed);
                forecast /= rate;
                sum += weight * larger(observed, forecast);
                roundings += usize::from(weight > T::ZERO);
            }
        }
        // Covers the rounding of these sums and of the forecast's own.
        Ok(sum * (T::ONE + T::count(roundings) * T::EPSILON))
    }
}
