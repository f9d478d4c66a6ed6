//! A caller's options, checked and with every default resolved.

use super::evidence::Effort;
use super::options::{Options, Solver};
use super::tuning;
use crate::data::{ErrorKind, Result, ensure};
use crate::linalg::Real;

#[derive(Clone, Copy, Default)]
pub(crate) struct Settings<T> {
    pub(crate) seed: u64,
    /// Unless the caller has fixed the number of starts, [brief](Effort::brief) until it is changed.
    pub(crate) effort: Effort,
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
        let (tolerance, max_iterations) = match options.solver {
            Solver::Auto => (
                T::of(tuning::TOLERANCE).at_least(T::EPSILON * T::of(tuning::TOLERANCE_ROUNDINGS)),
                tuning::MOST_ITERATIONS,
            ),
            Solver::Multiplicative => {
                (T::of(tuning::MULTIPLICATIVE_TOLERANCE), tuning::MULTIPLICATIVE_ITERATIONS)
            }
        };
        let tolerance = if bits << 1 == 0 { tolerance } else { T::share(options.tolerance) };
        let or = |chosen: u32, default: u32| if chosen == 0 { default } else { chosen };
        Ok(Self {
            seed: options.seed,
            effort: match options.n_starts {
                // One cluster has one centre, so its starts are all alike.
                0 if options.rank == 1 || options.solver != Solver::Auto => Effort::exactly(1),
                0 => Effort::brief(options.rank),
                starts => Effort::exactly(starts),
            },
            max_iterations: or(options.max_iterations, max_iterations),
            goal: tolerance.squared(),
            intercept: options.intercept,
            fixed_basis: false,
            ordered: false,
        })
    }
}
