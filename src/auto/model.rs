//! A fitted automatic model, as a view into memory that someone else owns.

use core::ops::{Deref, Range};

use super::bands::Bands;
use super::lens::Lens;
use super::outline::{FactorUse, Outline};
use super::storage::{Cutter, Storage, cut, measure};
use super::units::Units;
use super::{memory, steps};
use crate::data::{ErrorKind, Result, Shape, ensure, limits};
use crate::linalg::{Checked, OrFault, Real};

impl Outline {
    /// How many parameters such a model has.
    ///
    /// # Errors
    ///
    /// An outline that no fit could give: `NoVariables`, `RankZero` or `LagsZero`,
    /// `DimensionTooLarge` or `SizeOverflow` past the [`limits`], and otherwise `InvalidOption`.
    pub fn params_len(&self) -> Result<usize> {
        Shape::new(self.n_vars, self.rank, self.lags, 0)?;
        let [short, long] = self.seasons;
        let within = self.n_covariates <= limits::MAX_VARS
            && short.max(long) <= limits::MAX_LAGS
            && self.n_steps <= steps::MOST
            && self.horizon.max(self.n_times) <= limits::MAX_TIMES;
        ensure(within, ErrorKind::DimensionTooLarge)?;
        let ordered = short != 1 && (long == 0 || (short > 0 && long > short));
        let filled = self.n_steps.min(self.horizon).min(self.n_times) > 0;
        let far = |(_, lag)| lag > self.lags && self.factors == FactorUse::Theta;
        ensure(ordered && filled && self.each_far_lag().all(far), ErrorKind::InvalidOption)?;
        Shape::new(self.n_vars, self.rank, self.shape().lags, 0)?;

        let (_, len) = measure(|cutter| Parts::carve(self, cutter));
        let largest = len.max(memory::len(self));
        ensure(largest <= isize::MAX as usize / size_of::<f64>(), ErrorKind::SizeOverflow)?;
        Ok(len)
    }

    /// Cuts `len` parameters into runs, and hands `visit` each in turn, with whether it is *free*. The
    /// others are zero: they are Θ's weights of the lags that it leaves out before a seasonal one.
    #[inline(always)]
    pub(super) fn each_run(
        &self,
        len: usize,
        mut visit: impl FnMut(Range<usize>, bool) -> Result<()>,
    ) -> Result<()> {
        let (shape, mut free) = (self.shape(), 0);
        for q in 0..self.rank {
            let (row, mut last) = (shape.basis_len() + q * (shape.inputs() + 1), self.lags);
            for (_, lag) in self.each_far_lag() {
                let [start, end] = [last, lag - 1].map(|lags| row + lags * self.n_vars);
                visit(free..start, true)?;
                visit(start..end, false)?;
                (free, last) = (end, lag);
            }
        }
        visit(free..len, true)
    }

    /// Where the parameters lie that others are divided by.
    pub(super) fn divisors(&self) -> [Range<usize>; 3] {
        let (Parts { units, .. }, _) = measure(|cutter| Parts::carve(self, cutter));
        [units.unit, units.scale, units.spreads]
    }
}

/// The parameters, in the order in which they are stored.
pub(super) struct Parts<R: Storage> {
    pub(super) lens: Lens<R>,
    pub(super) units: Units<R>,
    /// Each variable's own rule: its weight for each of `Layout::n_rule_terms`.
    pub(super) rules: R::Matrix,
    /// The shared weights, one row for each fitted step.
    pub(super) weights: R::Matrix,
    /// The share of their correction that each variable takes, from 0 to 1.
    pub(super) trust: R,
    pub(super) bands: Bands<R>,
}

impl<R: Storage> Parts<R> {
    #[inline(always)]
    fn carve(outline: &Outline, cutter: &mut Cutter<R>) -> Self {
        let layout = outline.layout();
        Self {
            lens: Lens::carve(outline.shape(), cutter),
            units: Units::carve(outline, cutter),
            rules: cutter.matrix(layout.n_rule_terms(), outline.n_vars),
            weights: cutter.matrix(outline.n_steps, layout.n_weights()),
            trust: cutter.vector(outline.n_vars),
            bands: Bands::carve(outline, cutter),
        }
    }

    #[inline(never)]
    pub(super) fn cut<T>(outline: &Outline, params: R) -> Checked<Self>
    where
        R: Deref<Target = [T]>,
    {
        cut(params, |cutter| Self::carve(outline, cutter))
    }
}

/// An automatic model. It borrows its parameters, so it is cheap to copy and they may live in flash.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Model<'a, T> {
    pub(super) outline: Outline,
    params: &'a [T],
}

impl<'a, T: Real> Model<'a, T> {
    /// Puts together what [`Self::outline`] and [`Self::params`] took apart.
    ///
    /// # Errors
    ///
    /// Those of [`Outline::params_len`], and `InputTooShort` if `params` holds fewer values.
    pub fn new(outline: &Outline, params: &'a [T]) -> Result<Self> {
        let params = params.get(..outline.params_len()?).ok_or(ErrorKind::InputTooShort)?;
        Ok(Self { outline: *outline, params })
    }

    /// The dimensions, and what the fit chose.
    pub const fn outline(&self) -> &Outline {
        &self.outline
    }

    /// The parameters. They may be fewer than the fit's buffer had room for.
    pub const fn params(&self) -> &'a [T] {
        self.params
    }

    /// The NMF-VAR inside, for [`analysis`](crate::analysis) and [`stability`](crate::stability).
    /// It describes the series that [`standardize`](super::standardize) gives. If it has a seasonal
    /// lag, its D is the longest one, and the lags that it leaves out have weights of zero.
    pub fn factors(&self) -> crate::Model<'a, T> {
        // X and Θ come first, and `new` has seen to it that they are whole.
        let shape = self.outline.shape();
        let (basis, rest) = self.params.split_at_checked(shape.basis_len()).unwrap_or_default();
        crate::Model::plain(shape, basis, rest.get(..shape.theta_len()).unwrap_or_default())
    }

    /// What one more unit of a covariate adds to a variable, in the user's units. That is over the
    /// covariate's fitted range, with all else at its mean.
    ///
    /// # Errors
    ///
    /// `ShapeMismatch` if there is no such variable or covariate, and `ResultOverflow`.
    pub fn effect(&self, var: usize, covariate: usize) -> Result<T> {
        let exists = var < self.outline.n_vars && covariate < self.outline.n_covariates;
        ensure(exists, ErrorKind::ShapeMismatch)?;
        let (Parts { lens, rules, .. }, _) = measure(|cutter| Parts::carve(&self.outline, cutter));
        let mut cutter = Cutter::new(self.params.get(lens.axes.end..rules.start).or_fault()?);
        let units = Units::carve(&self.outline, &mut cutter);
        cutter.finish()?;
        let effect = units.effect(var, covariate)?;
        ensure(effect.is_finite(), ErrorKind::ResultOverflow).map(|()| effect)
    }

    /// How many values the memory of a [`State`](super::State) needs.
    pub fn state_len(&self) -> usize {
        memory::len(&self.outline)
    }

    /// Refuses a model that has a parameter which is not finite, or which no fit could give.
    pub(super) fn check(&self) -> Result<()> {
        self.factors().check()?;
        self.outline.each_run(self.params.len(), |run, free| {
            let values = self.params.get(run).or_fault()?;
            ensure(free || values.iter().all(|&value| value == T::ZERO), ErrorKind::InvalidModel)
        })?;
        let finite = self.params.iter().all(|value| value.is_finite());
        ensure(finite && self.divisors()?.all(|divisor| divisor > T::ZERO), ErrorKind::InvalidModel)
    }

    pub(super) fn divisors(&self) -> Checked<impl Iterator<Item = T>> {
        let [units, scales, spreads] =
            self.outline.divisors().map(|at| self.params.get(at).or_fault());
        Ok(units?.iter().chain(scales?).chain(spreads?).copied())
    }
}
