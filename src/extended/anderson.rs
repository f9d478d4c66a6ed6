//! Anderson acceleration of a fixed-point iteration x ← g(x).
//!
//! With f = g(x) − x, the next x is g − Σ γ_i·(g − g_i) over the last few iterates i, where γ
//! minimises ‖f − Σ γ_i·(f − f_i)‖. Only inner products of the f are needed, so each is kept as a
//! *sketch*: its entries summed, with random signs, into a few buckets. That halves the memory.

use crate::linalg::{Checked, MatrixMut, Real, Vector, add_scaled, zip, zip3};

/// The most earlier iterates that are drawn on. On real series more saved no rounds.
const DEPTH: usize = 4;
/// The fewest and the most buckets, both powers of two. With the most, an inner product errs by about
/// a tenth of the product of the lengths.
const BUCKETS: [usize; 2] = [16, 128];
/// An iterate is passed over unless the newer ones leave this share of its f − f_i, squared.
const LEAST_NOVELTY: f64 = 1e-4;

/// The γ of one step, by their places in the ring.
pub(super) type Shares<T> = [T; DEPTH];

/// How many places of a ring of earlier iterates are in use, and which is written next.
#[derive(Default)]
pub(super) struct Ring {
    known: usize,
    next: usize,
}

/// One step. What the next needs stays in its memory and in its [`Ring`].
pub(super) struct Anderson<'w, T> {
    /// The sketches of f and of g, side by side. The present ones come first, and then a ring of
    /// earlier ones.
    sketches: MatrixMut<'w, [T; 2]>,
    /// For each entry, its ring of earlier g.
    earlier: MatrixMut<'w, T>,
    ring: &'w mut Ring,
}

impl<'w, T: Real> Anderson<'w, T> {
    /// For vectors of `len` entries, with as long a ring as fits in `room`. If there is no room for
    /// one, there is no acceleration.
    pub(super) fn within(
        room: &'w mut [T],
        len: usize,
        ring: &'w mut Ring,
    ) -> Checked<Option<Self>> {
        let [fewest, most] = BUCKETS;
        let buckets = (room.len() / 32).min(len).min(most).max(fewest).next_power_of_two();
        let for_ring = room.len().saturating_sub(2 * buckets);
        let depth = for_ring.checked_div(len + 2 * buckets).unwrap_or(0).min(DEPTH);
        if depth == 0 {
            return Ok(None);
        }
        let (earlier, rest) = room.cut_mut(len * depth)?;
        let mut sketches = MatrixMut::within(rest.as_chunks_mut().0, 1 + depth, buckets)?;
        sketches.row_mut(0)?.fill([T::ZERO; 2]);
        Ok(Some(Self { sketches, earlier: MatrixMut::new(earlier, len, depth)?, ring }))
    }

    /// Forgets the earlier iterates, so that the next step is a plain one.
    pub(super) fn restart(&mut self) {
        *self.ring = Ring::default();
    }

    /// Adds entry number `index` of the present f and g to their sketches.
    #[inline(always)]
    pub(super) fn note(&mut self, index: usize, [f, g]: [T; 2]) -> Checked {
        let hash = (index as u32).wrapping_mul(0x9e37_79b9);
        let hash = (hash ^ hash >> 15).wrapping_mul(0x85eb_ca6b);
        let sign = [T::ONE, -T::ONE].at(hash as usize >> 31)?;
        let bucket = index & (self.sketches.n_cols() - 1);
        let [of_f, of_g] = self.sketches.values_mut().at_mut(bucket)?;
        (*of_f, *of_g) = (*of_f + sign * f, *of_g + sign * g);
        Ok(())
    }

    /// The γ for the entries noted, or zeros if their step would turn back against f. Such a step
    /// heads for a fixed point that the plain iteration is leaving, such as a saddle of the loss.
    #[inline(never)]
    pub(super) fn shares(&self) -> Checked<Shares<T>> {
        let (present, ring) = (self.sketches.row(0)?, self.sketches.part(1, self.ring.known)?);
        let (shares, mut along) = (self.least_squares()?, T::ZERO);
        present.iter().for_each(|&[f, _]| along += f * f);
        for (earlier, share) in ring.rows().zip(shares) {
            zip(present, earlier)?.for_each(|(&[f, g], &[_, old])| along -= share * f * (g - old));
        }
        Ok(if along > T::ZERO && along.is_finite() { shares } else { [T::ZERO; DEPTH] })
    }

    /// Entry number `index` of the next x, given that of `g`, which is kept for later steps.
    #[inline(always)]
    pub(super) fn mix(&mut self, index: usize, g: T, shares: &Shares<T>) -> Checked<T> {
        let ring = self.earlier.row_mut(index)?;
        let terms = ring.head(self.ring.known)?.iter().zip(shares);
        let next = terms.fold(g, |next, (&old, &share)| next - share * (g - old));
        *ring.at_mut(self.ring.next)? = g;
        Ok(next)
    }

    /// Ends the step, once every entry has been mixed.
    pub(super) fn advance(&mut self) -> Checked {
        let (present, mut ring) = self.sketches.view_mut().cut(1)?;
        ring.row_mut(self.ring.next)?.copy_from(present.values())?;
        self.ring.known = ring.n_rows().min(self.ring.known + 1);
        self.ring.next = if self.ring.next + 1 < ring.n_rows() { self.ring.next + 1 } else { 0 };
        Ok(())
    }

    /// Solves the normal equations by Gauss and Jordan's method, from the newest iterate to the oldest.
    fn least_squares(&self) -> Checked<Shares<T>> {
        let (present, ring) = (self.sketches.row(0)?, self.sketches.part(1, self.ring.known)?);
        // The right side is the last column.
        let mut system = [[T::ZERO; DEPTH + 1]; DEPTH];
        for (first, [row @ .., right]) in ring.rows().zip(&mut system) {
            for (second, entry) in ring.rows().zip(row) {
                let terms = zip3(present, first, second)?;
                *entry = terms.map(|(&[f, _], &[a, _], &[b, _])| (f - a) * (f - b)).sum();
            }
            *right = zip(present, first)?.map(|(&[f, _], &[a, _])| (f - a) * f).sum();
        }
        let original = system;
        for place in (0..self.ring.next).rev().chain((self.ring.next..self.ring.known).rev()) {
            let (source, left) = (system.at(place)?, system.at(place)?.at(place)?);
            let novel = left > T::of(LEAST_NOVELTY) * original.at(place)?.at(place)?;
            let source = source.map(|value| if novel { value / left } else { T::ZERO });
            for row in &mut system {
                let factor = row.at(place)?;
                add_scaled(row, -factor, &source)?;
            }
            *system.at_mut(place)? = source;
        }
        Ok(system.map(|[.., share]| share))
    }
}
