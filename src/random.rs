//! A small seeded generator whose stream is the same on every target and in every release.

use crate::linalg::Real;

/// A Weyl sequence through a 32-bit integer hash, so that a Cortex-M0 needs no wide multiply.
#[derive(Clone, Copy)]
pub(crate) struct Random(u32);

const fn mix(mut x: u32) -> u32 {
    x = (x ^ (x >> 16)).wrapping_mul(0x21f0_aaad);
    x = (x ^ (x >> 15)).wrapping_mul(0x735a_2d97);
    x ^ (x >> 15)
}

impl Random {
    /// Stream number `stream` of `seed`: one for each start, fold or replicate.
    pub(crate) const fn new(seed: u64, stream: u32) -> Self {
        Self(mix(mix(mix(seed as u32) ^ (seed >> 32) as u32) ^ stream.wrapping_mul(0x85eb_ca6b)))
    }

    pub(crate) fn next(&mut self) -> u32 {
        self.0 = self.0.wrapping_add(0x9e37_79b9);
        mix(self.0)
    }

    /// An index below `n`, which is at most 2³².
    pub(crate) fn below(&mut self, n: usize) -> usize {
        ((u64::from(self.next()) * n as u64) >> 32) as usize
    }

    /// A value in [0, 1), equal in both precisions.
    pub(crate) fn unit<T: Real>(&mut self) -> T {
        T::count((self.next() >> 8) as usize) * T::of(1.0 / 16_777_216.0)
    }
}
