//! What a variable's own values show: how far they reach, how many of them vary, and any growth.

use crate::data::Series;
use crate::extended::sums::{means, scale_of};
use crate::linalg::{Checked, Real};

/// So many rows that vary are enough to go on, however long the series.
const ENOUGH_ROWS: f64 = 12.0;
/// So is this share of the rows. Normal noise has a third.
const ENOUGH_SHARE: f64 = 0.25;
/// The fewest rows that can show growth.
const SHORTEST_TREND: usize = 6;
/// The standard errors by which growth must stand out. It is high because many variables are tried.
const SIGNIFICANCE: f64 = 6.0;

/// The least and the greatest observed value.
pub(super) fn extremes<T: Real>(series: &Series<'_, T>, var: usize) -> Checked<[T; 2]> {
    let widen = |[low, high]: [T; 2], value: T| [value.at_most(low), value.at_least(high)];
    Ok(series.variable(var)?.filter(|y| !y.is_nan()).fold([T::MAX, T::ZERO], widen))
}

/// Whether a few rows hold nearly all of the variation, as in rare sales or after one spike.
pub(super) fn is_sparse<T: Real>(series: &Series<'_, T>, var: usize) -> Checked<bool> {
    let observed = series.variable(var)?.filter(|y| !y.is_nan());
    let scale = scale_of(observed.clone());
    let values = || observed.clone().map(|y| y * scale);
    let (count, [mean]) = means(values().map(|y| [y]));
    let squares = values().map(|y| (y - mean).squared());
    let (_, [second, fourth]) = means(squares.map(|square| [square, square.squared()]));
    // This is k where k rows vary equally and the others not at all.
    let varying = count * second.squared().over(fourth);
    Ok(varying < T::of(ENOUGH_ROWS).at_most(T::of(ENOUGH_SHARE) * count))
}

/// The fastest steady growth, as a factor for each step, over the whole series, its last half, its
/// last quarter and so on. It is one if there is none.
#[inline(never)]
pub(super) fn growth<T: Real>(series: &Series<'_, T>, var: usize) -> Checked<T> {
    let (end, mut fastest) = (series.n_times(), T::ZERO);
    let mut rows = end;
    while rows >= SHORTEST_TREND {
        fastest = log_slope(series.window(end - rows..end)?.variable(var)?).at_least(fastest);
        rows /= 2;
    }
    Ok(fastest.exp())
}

/// The slope of the logarithm over time plus its standard error, or zero if chance or a few values
/// could explain it.
fn log_slope<T: Real>(values: impl Iterator<Item = T> + Clone) -> T {
    let points = || {
        let positive = values.clone().enumerate().filter(|&(_, y)| y > T::ZERO);
        positive.map(|(time, y)| [T::count(time), y.ln()])
    };
    let (count, [mid_time, mid_level]) = means(points());
    let (_, [times, shared, levels]) = means(points().map(|[time, level]| {
        let (time, level) = (time - mid_time, level - mid_level);
        [time.squared(), time * level, level.squared()]
    }));
    let slope = shared.over(times);
    let error =
        (levels - slope * shared).at_least(T::ZERO).over(times * (count - T::of(2.0))).sqrt();
    let zeros = T::count(values.filter(|&y| y == T::ZERO).count());
    let steady = count >= T::count(SHORTEST_TREND).at_least(T::of(3.0) * zeros)
        && slope > T::of(SIGNIFICANCE) * error;
    if steady { slope + error } else { T::ZERO }
}
