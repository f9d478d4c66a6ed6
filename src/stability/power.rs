//! Power iteration on the companion matrix of the G_d.

use super::transitions::Transitions;
use crate::linalg::{Checked, Matrix, Real, Vector, zip};

/// Steps that are taken whatever they gain, while the start washes out.
const PATIENCE: usize = 3;
/// At a quarter gained in each, enough to reach the rounding error of `f64`.
const MOST_STEPS: usize = 128;

/// The least and greatest ratio of an iterate's entries to those of the one before, which bracket
/// ρ (Collatz and Wielandt). It stops once a step gains less than a pivot test would. The pivot
/// test checks both ends, so nothing here has to allow for rounding.
pub(super) fn propose<T: Real>(
    transitions: &Transitions<'_, T>,
    vector: &mut [T],
) -> Checked<[T; 2]> {
    let (rank, lags) = (transitions.rank(), transitions.matrices.n_rows());
    let (mut ends, mut width) = ([T::ONE; 2], T::infinity());
    vector.fill(T::ONE);
    for step in 0..MOST_STEPS {
        // The iterate fills the last D blocks. Its product is the first D: one new block, and the
        // others moved down by one.
        let (head, iterate) = vector.cut_mut(rank)?;
        head.fill(T::ZERO);
        let blocks = Matrix::new(&*iterate, lags, rank)?.rows();
        for (matrix, block) in zip(transitions.matrices.rows(), blocks)? {
            for (sum, row) in zip(&mut *head, Matrix::new(matrix, rank, rank)?.rows())? {
                zip(row, block)?.for_each(|(&g, &v)| *sum += g * v);
            }
        }
        let [mut least, mut greatest] = [T::infinity(), T::ZERO];
        let shrink = ends[1].recip();
        for at in (0..iterate.len()).rev() {
            let (product, entry) = (vector.at(at)?, vector.at_mut(at + rank)?);
            // 0/0, from a factor that has died out, is NaN and loses both comparisons.
            let ratio = product / *entry;
            least = if ratio < least { ratio } else { least };
            greatest = if ratio > greatest { ratio } else { greatest };
            *entry = product * shrink;
        }
        let before = core::mem::replace(&mut width, greatest - least);
        if !width.is_finite() {
            break;
        }
        ends = [least, greatest];
        if step >= PATIENCE && width >= before * T::of(0.75) {
            break;
        }
    }
    Ok(ends)
}
