//! A caller's options, checked and with every default resolved.

use super::options::{Options, Solver};
use super::tuning;
use crate::data::{ErrorKind, Result, ensure};
use crate::linalg::Real;

#[derive(Clone, Copy, Default)]
pub(crate) struct Settings<T> {
    pub(crate) seed: u64,
    pub(crate) n_starts: u32,
    /// Screening ends early once this many starts have reached the best optimum.
    pub(crate) quorum: u32,
    pub(crate) max_iterations: u32,
    /// The square of the tolerance: a fraction of the loss.
    pub(crate) goal: T,
    pub(crate) intercept: bool,
    /// X is given, and only Θ is fitted.
    pub(crate) fixed_basis: bool,
    /// The caller has given each factor a meaning, so their order must stay.
    pub(crate) ordered: bool,
}

impl<T: Real> Settings<T> {
    pub(crate) fn new(options: &Options) -> Result<Self> {
        // Compared as opaque bits, so that single-precision firmware links no f64 comparison.
        let bits = core::hint::black_box(options.tolerance.to_bits());
        let valid = bits < f64::INFINITY.to_bits() || bits == (-0.0_f64).to_bits();
        ensure(valid, ErrorKind::InvalidTolerance)?;
        let (tolerance, n_starts, max_iterations) = match options.solver {
            Solver::Auto => (
                T::of(tuning::TOLERANCE).at_least(T::EPSILON * T::of(tuning::TOLERANCE_ROUNDINGS)),
                tuning::MOST_STARTS,
                tuning::MOST_ITERATIONS,
            ),
            Solver::Multiplicative => {
                (T::of(tuning::MULTIPLICATIVE_TOLERANCE), 1, tuning::MULTIPLICATIVE_ITERATIONS)
            }
        };
        let tolerance = if bits << 1 == 0 { tolerance } else { T::of(options.tolerance) };
        let or = |chosen: u32, default: u32| if chosen == 0 { default } else { chosen };
        Ok(Self {
            seed: options.seed,
            // One cluster has one centre, so its starts are all alike.
            n_starts: or(options.n_starts, if options.rank == 1 { 1 } else { n_starts }),
            quorum: or(options.n_starts, tuning::QUORUM.max(options.rank as u32)),
            max_iterations: or(options.max_iterations, max_iterations),
            goal: tolerance.at_most(T::ONE).squared(),
            intercept: options.intercept,
            fixed_basis: false,
            ordered: false,
        })
    }
}
