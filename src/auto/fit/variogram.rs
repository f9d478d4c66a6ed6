//! The variogram of a sample of the variables: the mean squared change over each lag. A season
//! shows in it as a dip.

use super::prepare::{Preparer, mean_and_deviation};
use super::pulse::Pulse;
use crate::data::{Arena, Result, Series};
use crate::extended::means;
use crate::linalg::{
    Matrix, MatrixMut, Real, Vector, check, larger, or_zero, scale, squared_distance, zip3,
};

/// The most recent rows that are read, and the longest lag.
pub(super) const MOST_ROWS: usize = 1 << 14;
const MOST_LAGS: usize = 3200;
/// The sample is as large as this many products for each value of the series allow, plus a fixed
/// number. That keeps the cost in proportion to the data.
const PRODUCTS_PER_VALUE: usize = 128;
const FREE_PRODUCTS: usize = 1 << 24;
const SMALLEST_SAMPLE: usize = 8;
/// A change this small, beside a variance of one, is as good as none.
const FLOOR: f64 = 1e-6;

/// The lags that are measured. The longest still has a fifth of the rows as pairs.
fn n_lags(n_times: usize) -> usize {
    n_times.saturating_sub((n_times / 5).max(3)).clamp(1, MOST_LAGS)
}

/// The rows and the variables that are sampled.
fn sample_shape(n_times: usize, n_vars: usize) -> (usize, usize) {
    let n_rows = n_times.clamp(1, MOST_ROWS);
    let affordable = (PRODUCTS_PER_VALUE * n_vars + FREE_PRODUCTS / n_rows) / n_lags(n_times);
    (n_rows, affordable.max(SMALLEST_SAMPLE).min(n_vars))
}

pub(super) struct Variogram<'w, T> {
    /// The sample by rows, each variable less its straight line and with a variance of one.
    sample: MatrixMut<'w, T>,
    /// The sum of each row.
    totals: &'w mut [T],
    /// The logarithm of the variogram at each lag. Lag zero is unused.
    pub(super) logs: &'w mut [T],
    /// One over the variance of that logarithm.
    pub(super) precisions: &'w mut [T],
}

impl<'w, T: Real> Variogram<'w, T> {
    pub(super) fn carve(arena: &mut Arena<'w>, n_times: usize, n_vars: usize) -> Self {
        let ((n_rows, width), n_lags) = (sample_shape(n_times, n_vars), n_lags(n_times));
        Self {
            sample: arena.matrix(n_rows, width),
            totals: arena.take(n_rows),
            logs: arena.take(n_lags + 1),
            precisions: arena.take(n_lags + 1),
        }
    }

    /// `order` lists the variables in an order that does not depend on the caller's.
    #[inline(never)]
    pub(super) fn measure(
        &mut self,
        series: &Series<'_, T>,
        order: &[u32],
        preparer: &mut Preparer<'_, T>,
        pulse: &mut Pulse<'_>,
    ) -> Result<()> {
        let (n_rows, width) = sample_shape(series.n_times(), series.n_vars());
        check(self.sample.n_cols() == width)?;
        self.totals.fill(T::ZERO);
        let mut n_varied = T::ZERO;
        for column in 0..width {
            pulse.beat()?;
            let place = column as u64 * order.len() as u64 / (width as u64).max(1);
            let values = preparer.adjusted(series, order.at(place as usize)? as usize)?;
            let values = values.tail_mut(series.n_times() - n_rows)?;
            n_varied += T::count(standardize(values).into());
            for (&value, row, total) in zip3(&*values, self.sample.rows_mut(), &mut *self.totals)? {
                *row.at_mut(column)? = value;
                *total += or_zero(value);
            }
        }

        let mut first = [T::ONE; 2];
        let mut changes = [T::of(2.0), T::of(2.0) * n_varied];
        let totals = Matrix::new(&*self.totals, n_rows, 1)?;
        let lags = zip3(0..n_lags(series.n_times()) + 1, &mut *self.logs, &mut *self.precisions)?;
        for (lag, log, precision) in lags.skip(1) {
            pulse.beat()?;
            let changed = |rows: Matrix<'_, T>| {
                let (later, earlier) = (rows.part(lag, n_rows - lag)?, rows.part(0, n_rows - lag)?);
                squared_distance(later.values(), earlier.values())
            };
            let ((squares, pairs), (total_squares, rows)) =
                (changed(self.sample.view())?, changed(totals)?);
            // A lag at which no variable has two values repeats the lag before.
            if pairs > T::ZERO {
                changes =
                    [squares / pairs, total_squares.over(rows)].map(|mean| mean + T::of(FLOOR));
            }
            if lag == 1 {
                first = changes;
            }
            let [each, _] = changes;
            *log = each.ln();
            *precision = pairs.over(n_varied) / variance(changes, first, n_varied);
        }
        Ok(())
    }
}

/// The variance of the log variogram from one row of pairs, given the mean squared change of a
/// variable and of the total, at its lag and at lag one.
///
/// What the variables share is one series however many they are, and the rest averages out. Changes
/// that are k times those at lag one overlap for about k rows.
fn variance<T: Real>([each, total]: [T; 2], [first_each, first_total]: [T; 2], n_vars: T) -> T {
    let shared = (total.over(n_vars * each) - T::ONE).over(n_vars - T::ONE);
    let shared = shared.at_least(T::ZERO).at_most(T::ONE).squared();
    // If no variable varies, the total's ratio is 0 / 0.
    let (own, common) = ((each / first_each).at_least(T::ONE), larger(total / first_total, T::ONE));
    T::of(2.0) * (shared * common + (T::ONE - shared) * own / n_vars.at_least(T::ONE))
}

/// Takes out the straight line and scales the rest. What is left of a variable that was nothing
/// more is NaN, and the answer false.
fn standardize<T: Real>(values: &mut [T]) -> bool {
    let observed = || {
        let points = values.iter().enumerate().map(|(time, &value)| [T::count(time), value]);
        points.filter(|[_, value]| !value.is_nan())
    };
    let (_, [middle, mean]) = means(observed());
    let products = observed().map(|[time, value]| [time - middle, value - mean]);
    let (_, [spread, covariance]) =
        means(products.map(|[time, value]| [time.squared(), time * value]));
    let slope = covariance.over(spread);
    for (time, value) in values.iter_mut().enumerate() {
        *value -= mean + slope * (T::count(time) - middle);
    }
    let (_, deviation) = mean_and_deviation(values.iter().copied());
    let varies = deviation > T::of(16.0) * T::EPSILON;
    scale(values, if varies { deviation.recip() } else { T::nan() });
    varies
}
