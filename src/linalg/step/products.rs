//! A matrix times a vector, four rows at a time.

use super::block::{BLOCK, add_quads, four_rows};
use crate::linalg::{Checked, MAX_LANES, MatrixMut, Real, Vector, check, dot, dots};

/// Sets `out` to the product of each row of `matrix` with `values`.
///
/// On a chip each value is loaded once for four products, in half the instructions that [`dots`] takes.
#[inline(never)]
pub(crate) fn products<T: Real>(out: &mut [T], matrix: &MatrixMut<'_, T>, values: &[T]) -> Checked {
    check(out.len() == matrix.n_rows())?;
    if MAX_LANES > 1 {
        out.fill(T::ZERO);
        return dots(out, values, matrix);
    }
    let (mut sums, mut done) = ([T::ZERO; BLOCK], 0);
    for (number, out) in out.iter_mut().enumerate() {
        let place = number % BLOCK;
        if place == 0 {
            sums = [T::ZERO; BLOCK];
            let rows = four_rows(matrix.view(), number)?;
            done = add_quads(&mut sums, &mut 0, rows, Some(values)).unwrap_or(0);
        }
        *out = sums[place];
        if done < values.len() {
            *out += dot(matrix.row(number)?.tail(done)?, values.tail(done)?)?;
        }
    }
    Ok(())
}
