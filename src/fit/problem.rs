//! What a solver minimises, and when it stops.

use super::options::{Options, Solver};
use crate::data::{ErrorKind, Result, ensure};
use crate::kernels;
use crate::linalg::Real;
use crate::moments::{Moments, Scanner, Signals};
use crate::random::Random;
use crate::slices::Slice;

/// By default starts are tried until this many have led to the best optimum, or as many as there
/// are factors if that is more, since local optima multiply with the rank. On real series one start
/// finds the best 30% to 100% of the time.
const QUORUM: u32 = 4;
const MOST_STARTS: u32 = 10;

/// [`Options`] with every default resolved.
#[derive(Clone, Copy, Default)]
pub(crate) struct Settings<T> {
    pub(crate) seed: u64,
    pub(crate) n_starts: u32,
    /// The race ends early once this many starts have reached the best optimum.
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
        // Compared as bits, so that single-precision firmware links no f64 comparison.
        let bits = options.tolerance.to_bits();
        let valid = bits < f64::INFINITY.to_bits() || bits == (-0.0_f64).to_bits();
        ensure(valid, ErrorKind::InvalidTolerance)?;
        let (tolerance, n_starts, max_iterations) = match options.solver {
            Solver::Auto => (T::of(1e-7).at_least(T::EPSILON * T::of(256.0)), MOST_STARTS, 10_000),
            Solver::Multiplicative => (T::of(1e-4), 1, 200_000),
        };
        let tolerance = if bits << 1 == 0 { tolerance } else { T::of(options.tolerance) };
        let or = |chosen: u32, default: u32| if chosen == 0 { default } else { chosen };
        Ok(Self {
            seed: options.seed,
            // One cluster has one centre, so its starts are all alike.
            n_starts: or(options.n_starts, if options.rank == 1 { 1 } else { n_starts }),
            quorum: or(options.n_starts, QUORUM.max(options.rank as u32)),
            max_iterations: or(options.max_iterations, max_iterations),
            goal: tolerance.at_most(T::ONE).squared(),
            intercept: options.intercept,
            fixed_basis: false,
            ordered: false,
        })
    }

    /// Whether to go on after `done` starts, of which `sightings` have reached the best optimum.
    pub(crate) fn wants_start(&self, done: u32, sightings: u32) -> bool {
        done < self.n_starts && sightings < self.quorum
    }
}

/// A term added to the loss that, for a given X, is 2·price·θ + ridge·θ² in each weight θ.
///
/// It is a trait object so that a program with no penalty links none.
pub(crate) trait Penalty<T> {
    /// Sets X, and forgets the weights noted so far.
    fn set_basis(&mut self, basis: &[T]);
    /// The price and the ridge of factor `q`'s weight on `input`. An infinite price holds the
    /// weight at zero; the input after the last is the intercept, for which only that counts.
    fn terms(&self, q: usize, input: usize) -> (T, T);
    /// Records a weight that is not zero, for [`Self::charge_basis`].
    fn note(&mut self, q: usize, input: usize, weight: T);
    /// Sets X and notes every weight of a whole Θ.
    fn note_all(&mut self, basis: &[T], theta: &[T]);
    /// Adds to X's normal equations a quadratic that touches the term at `basis` and lies above it
    /// elsewhere, and returns its constant.
    fn charge_basis(&mut self, basis: &[T], gram: &mut [T], linear: &mut [T]) -> T;
    /// Keeps the term's value when factor `q`'s loadings are divided by `total` and its weights
    /// multiplied by it.
    fn rescale(&mut self, q: usize, total: T);
}

pub(crate) struct Problem<'p, 'w, T> {
    pub(crate) moments: Moments<'p, T>,
    /// Absent for a stream, which has only its complete moments.
    pub(crate) scanner: Option<&'p mut Scanner<'w, T>>,
    pub(crate) penalty: Option<&'p mut dyn Penalty<T>>,
    pub(crate) settings: Settings<T>,
}

impl<T: Real> Problem<'_, '_, T> {
    /// See [`Moments::correlate`].
    pub(super) fn correlate(&mut self, signals: &Signals<'_, T>, out: &mut [T]) {
        self.moments.correlate(self.scanner.as_deref_mut(), signals, out);
    }

    /// See [`Penalty::terms`].
    pub(super) fn terms(&self, q: usize, input: usize) -> (T, T) {
        self.penalty.as_ref().map_or((T::ZERO, T::ZERO), |penalty| penalty.terms(q, input))
    }

    pub(super) fn has_intercept(&self, q: usize) -> bool {
        self.settings.intercept && self.terms(q, self.moments.shape.inputs()).0 < T::MAX
    }

    /// Writes a random observation to `out`. Without a series, it is the observation to expect
    /// when a random input is some way from its mean.
    pub(super) fn sample(&self, random: &mut Random, out: &mut [T]) {
        if let Some(scanner) = &self.scanner {
            return scanner.data().sample(random, out);
        }
        let moments = &self.moments;
        let input = random.below(moments.shape.inputs());
        let deviations = T::of(4.0) * random.unit::<T>() - T::ONE;
        let slope = deviations.over((moments.weight * moments.input_scatters().at(input)).root());
        out.copy_in(moments.target_means());
        kernels::add_scaled(out, slope, moments.table.row(input, moments.stride));
        out.iter_mut().for_each(|value| *value = value.at_least(T::ZERO));
    }
}
