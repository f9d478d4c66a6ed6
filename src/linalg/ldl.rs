//! An LDLᵀ factorisation that grows and shrinks by one row and column at a time.

use super::dispatch::dispatch;
use super::fault::Checked;
use super::real::Real;
use super::substitute::{Backward, Forward, start};
use super::vector::{Vector, zip, zip3};

/// Row i holds L's i entries left of the diagonal and then 1/dᵢ. The caller tracks the order.
pub(crate) struct Ldl<'a, T>(pub(crate) &'a mut [T]);

/// The elements that a factorisation of up to this order needs.
pub(crate) const fn triangle(order: usize) -> usize {
    order.saturating_mul(order + 1) / 2
}

impl<T: Real> Ldl<'_, T> {
    /// 1/dᵢ.
    #[inline(always)]
    pub(crate) fn inverse_pivot(&self, row: usize) -> Checked<T> {
        self.0.at(start(row) + row)
    }

    /// L's entries left of the diagonal.
    #[inline(always)]
    pub(crate) fn row(&self, row: usize) -> Checked<&[T]> {
        self.0.part(start(row), row)
    }

    /// Replaces `values` by L⁻¹·values.
    pub(crate) fn forward(&self, values: &mut [T]) -> Checked {
        dispatch(Forward { factor: self.0, values })
    }

    /// Replaces `values` by L⁻ᵀ·values.
    pub(crate) fn backward(&self, values: &mut [T]) -> Checked {
        dispatch(Backward { factor: self.0, values })
    }

    /// Grows the order from `order` by one, given the new column above the diagonal and the new
    /// diagonal entry. A pivot is kept above `floor`, which makes a singular direction a long step
    /// rather than a failure.
    pub(crate) fn append(
        &mut self,
        order: usize,
        column: impl ExactSizeIterator<Item = Checked<T>>,
        diagonal: T,
        floor: T,
    ) -> Checked {
        let (known, rest) = self.0.cut_mut(start(order))?;
        let (known, row) = (Ldl(known), rest.head_mut(order)?);
        for (entry, value) in zip(&mut *row, column)? {
            *entry = value?;
        }
        known.forward(row)?;
        let mut pivot = diagonal;
        for (i, entry) in row.iter_mut().enumerate() {
            let scaled = *entry * known.inverse_pivot(i)?;
            pivot -= scaled * *entry;
            *entry = scaled;
        }
        *rest.at_mut(order)? = T::ONE / pivot.at_least(floor);
        Ok(())
    }

    /// Shrinks the order from `order` by deleting row and column `gone`: a rank-one update of the
    /// rows below it. `scratch` holds 2·`order` values.
    pub(crate) fn remove(&mut self, order: usize, gone: usize, scratch: &mut [T]) -> Checked {
        let (updates, gains) = scratch.cut_mut(order)?;
        let mut weight = T::ONE / self.inverse_pivot(gone)?;
        for (done, row) in (gone + 1..order).enumerate() {
            // Each row moves up into the place of the one above, which is one entry shorter.
            let (new, old) = self.0.part_mut(start(row - 1), 2 * row + 1)?.cut_mut(row)?;
            new.head_mut(gone)?.copy_from(old.head(gone)?)?;
            let mut update = old.at(gone)?;
            let earlier = zip(updates.head(done)?, gains.head(done)?)?;
            let entries = zip3(new.part_mut(gone, done)?, old.part(gone + 1, done)?, earlier)?;
            for (new, &entry, (&earlier, &gain)) in entries {
                update -= earlier * entry;
                *new = entry + gain * update;
            }
            let pivot = T::ONE / old.at(row)?;
            let inverse = T::ONE / (pivot + weight * update.squared());
            *updates.at_mut(done)? = update;
            *gains.at_mut(done)? = weight * update * inverse;
            weight *= pivot * inverse;
            *new.at_mut(row - 1)? = inverse;
        }
        Ok(())
    }
}
