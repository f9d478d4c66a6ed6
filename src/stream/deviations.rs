//! The deviations that scores are measured in: each variable's root-mean-square one-step error.

use super::layout::PartsMut;
use crate::data::{Noise, Shape};
use crate::linalg::{
    Checked, OrFault, Real, Vector, add_scaled, dot_or_overflow, or_zero, zip, zip3,
};

/// How many roundings of a variable's scatter the subtraction in [`of_errors`] may be off by.
const ROUNDINGS: f64 = 4.0;

/// Writes the deviations that `noise` implies: √Σ value² down each column, whatever the units.
pub(super) fn of_noise<T: Real>(noise: Noise<'_, T>, out: &mut [T]) -> Checked {
    let shocks = noise.shocks(out.len())?;
    for (var, deviation) in out.iter_mut().enumerate() {
        let largest = shocks.column(var)?.fold(T::ZERO, |largest, y| y.abs().at_least(largest));
        let squares: T = shocks.column(var)?.map(|value| value.over(largest).squared()).sum();
        *deviation = (largest * squares.root()).at_most(T::MAX);
    }
    Ok(())
}

/// Writes the deviations of the stream's model over the samples that it has learned.
#[inline(never)]
pub(super) fn of_errors<T: Real>(parts: &mut PartsMut<'_, T>) -> Checked {
    let (Shape { n_vars, rank, .. }, inputs) = (parts.shape, parts.shape.inputs());
    let (running, products, out) = (&parts.running, &mut *parts.scratch, &mut *parts.deviations);
    let (basis, theta) = parts.shape.split(parts.params)?;
    // The errors' scatter is Σ y² − 2·Σ y·ŷ + Σ ŷ², with ŷ summed over the factors.
    for (var, scatter) in out.iter_mut().enumerate() {
        *scatter = running.scatter(var, var)?;
    }
    for q in 0..rank {
        products.fill(T::ZERO);
        for (input, &weight) in theta.row(q)?.head(inputs)?.iter().enumerate() {
            if weight > T::ZERO {
                for (column, product) in products.iter_mut().enumerate() {
                    *product += weight * running.scatter(n_vars + input, column)?;
                }
            }
        }
        let (loadings, (with_targets, with_inputs)) = (basis.row(q)?, products.cut(n_vars)?);
        for (scatter, &loading, &product) in zip3(&mut *out, loadings, with_targets)? {
            *scatter -= T::of(2.0) * loading * product;
        }
        for r in 0..rank {
            let shared = dot_or_overflow(theta.row(r)?.head(inputs)?, with_inputs)?;
            zip3(&mut *out, loadings, basis.row(r)?)?.for_each(|(e, &a, &b)| *e += a * b * shared);
        }
    }

    // Their mean is that of y less that of ŷ.
    let unit = T::power_of_two(running.exponent()?);
    for (column, mean) in products.iter_mut().enumerate() {
        *mean = running.mean(column)?;
    }
    let (biases, input_means) = products.cut_mut(n_vars)?;
    for q in 0..rank {
        let (&intercept, weights) = theta.row(q)?.split_last().or_fault()?;
        let level = dot_or_overflow(weights, input_means)? + intercept / unit;
        add_scaled(biases, -level, basis.row(q)?)?;
    }
    // A model far larger than the data gives ∞ − ∞ or ∞·0 above, which count as zero.
    let (rounding, weight) = (T::of(ROUNDINGS) * T::EPSILON, running.weight()?);
    for (var, (deviation, &bias)) in zip(out, &*biases)?.enumerate() {
        let scatter = or_zero(*deviation).at_least(rounding * running.scatter(var, var)?);
        let squares = scatter.over(weight).at_least(T::ZERO) + bias.squared();
        let least = rounding * running.mean(var)?.abs();
        *deviation = (or_zero(squares).root().at_least(least) * unit).at_most(T::MAX);
    }
    Ok(())
}
