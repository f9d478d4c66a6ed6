//! An LDLᵀ factorisation that grows and shrinks by one row and column at a time.

use super::{add_scaled, dot};
use crate::linalg::Real;
use crate::slices::{Slice, split};

/// Row i holds L's i entries left of the diagonal and then 1/dᵢ. The caller tracks the order.
pub(crate) struct Ldl<'a, T>(pub(crate) &'a mut [T]);

/// Below this length a call into the SIMD kernel costs more than it saves. On a small chip it
/// always does.
const SHORT: usize = 16;

const fn start(row: usize) -> usize {
    row * (row + 1) / 2
}

#[inline(always)]
fn inner<T: Real>(a: &[T], b: &[T]) -> T {
    if a.len() < SHORT || cfg!(target_os = "none") {
        a.iter().zip(b).fold(T::ZERO, |sum, (&a, &b)| sum + a * b)
    } else {
        dot(a, b)
    }
}

impl<T: Real> Ldl<'_, T> {
    /// The elements that a factorisation of up to this order needs.
    pub(crate) const fn len(order: usize) -> usize {
        order.saturating_mul(order + 1) / 2
    }

    /// 1/dᵢ.
    #[inline(always)]
    pub(crate) fn inverse_pivot(&self, row: usize) -> T {
        self.0.at(start(row) + row)
    }

    /// Replaces `values` by L⁻¹·values.
    pub(crate) fn forward(&self, values: &mut [T]) {
        for row in 1..values.len() {
            let known = inner(self.0.part(start(row), row), values);
            values.update(row, |value| value - known);
        }
    }

    /// Replaces `values` by L⁻ᵀ·values.
    pub(crate) fn backward(&self, values: &mut [T]) {
        for row in (1..values.len()).rev() {
            let value = values.at(row);
            add_scaled(values, -value, self.0.part(start(row), row));
        }
    }

    /// Grows the order from `order` by one, given the new column above the diagonal and the new
    /// diagonal entry. A pivot is kept above `floor`, which makes a singular direction a long step
    /// rather than a failure.
    pub(crate) fn append(
        &mut self,
        order: usize,
        column: impl Iterator<Item = T>,
        diagonal: T,
        floor: T,
    ) {
        let (known, rest) = split(self.0, start(order));
        let known = Ldl(known);
        let row = rest.part_mut(0, order);
        row.iter_mut().zip(column).for_each(|(entry, value)| *entry = value);
        known.forward(row);
        let mut pivot = diagonal;
        for (i, entry) in row.iter_mut().enumerate() {
            let scaled = *entry * known.inverse_pivot(i);
            pivot -= scaled * *entry;
            *entry = scaled;
        }
        rest.put(order, T::ONE / pivot.at_least(floor));
    }

    /// Shrinks the order from `order` by deleting row and column `gone`: a rank-one update of the
    /// rows below it. `scratch` holds 2·`order` values.
    pub(crate) fn remove(&mut self, order: usize, gone: usize, scratch: &mut [T]) {
        let (updates, gains) = split(scratch, order);
        let mut weight = T::ONE / self.inverse_pivot(gone);
        for row in gone + 1..order {
            let (from, to) = (start(row), start(row - 1));
            let mut update = self.0.at(from + gone);
            for column in 0..gone {
                self.0.put(to + column, self.0.at(from + column));
            }
            for column in gone + 1..row {
                let entry = self.0.at(from + column);
                update -= updates.at(column) * entry;
                self.0.put(to + column - 1, entry + gains.at(column) * update);
            }
            let old = T::ONE / self.inverse_pivot(row);
            let inverse = T::ONE / (old + weight * update.squared());
            updates.put(row, update);
            gains.put(row, weight * update * inverse);
            weight *= old * inverse;
            self.0.put(to + row - 1, inverse);
        }
    }
}
