//! A fitted automatic model, as a view into memory that someone else owns.

use super::bands::Bands;
use super::layout::Layout;
use super::lens::Lens;
use super::steps;
use super::units::Units;
use crate::data::{ErrorKind, Result, Shape, ensure, limits};
use crate::linalg::Real;

/// What the factors do for the forecast.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum FactorUse {
    /// Nothing: each variable is forecast from its own history.
    #[default]
    None = 0,
    /// The history is also seen through X.
    Basis = 1,
    /// Θ's own forecast is weighed as well.
    Theta = 2,
}

impl FactorUse {
    /// The use whose discriminant is `code`.
    pub const fn from_code(code: u32) -> Option<Self> {
        match code {
            0 => Some(Self::None),
            1 => Some(Self::Basis),
            2 => Some(Self::Theta),
            _ => None,
        }
    }
}

/// All of an automatic model but its parameters.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outline {
    /// P, the number of variables.
    pub n_vars: usize,
    /// Q, the number of factors.
    pub rank: usize,
    /// D, the number of lags of Θ.
    pub lags: usize,
    /// E, the number of known covariates.
    pub n_covariates: usize,
    /// The lengths of the seasons in rows, shorter first. Zero for none.
    pub seasons: [usize; 2],
    /// The horizon that it was fitted for. It also forecasts further.
    pub horizon: usize,
    /// How many of the steps 1, 2, 3, 4, 6, 8, 12, 16, … have weights of their own.
    pub n_steps: usize,
    /// The rows that it was fitted to.
    pub n_times: usize,
    /// What the factors do for the forecast.
    pub factors: FactorUse,
    /// A digest of the fit, by which a running state knows its model.
    pub id: u32,
}

impl Outline {
    /// How many parameters such a model has. Refuses an outline that no fit could give.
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
        ensure(ordered && filled, ErrorKind::InvalidOption)?;

        let len = measure(|mut take| _ = Parts::carve(self, &mut take));
        let largest = len.max(super::state::len(self));
        ensure(largest <= isize::MAX as usize / size_of::<f64>(), ErrorKind::SizeOverflow)?;
        Ok(len)
    }

    /// The rows that a history needs before it can be forecast: one more than the shorter season,
    /// and at least three and the lags.
    pub fn warm_up(&self) -> usize {
        let [short, _] = self.seasons;
        short.saturating_add(1).max(3).max(self.lags)
    }

    pub(crate) const fn shape(&self) -> Shape {
        Shape { n_vars: self.n_vars, rank: self.rank, lags: self.lags, n_covariates: 0 }
    }

    pub(super) fn layout(&self) -> Layout {
        Layout { n_seasons: self.seasons.iter().filter(|&&season| season > 0).count() }
    }
}

/// Hands out the next matrix of so many rows and columns: to read, to write, or only to count.
pub(super) trait Take<R>: FnMut(usize, usize) -> R {}
impl<R, F: FnMut(usize, usize) -> R> Take<R> for F {}

/// How many values `carve` takes, up to `usize::MAX`.
#[inline(always)]
pub(super) fn measure(carve: impl FnOnce(&mut dyn FnMut(usize, usize))) -> usize {
    let mut len = 0_usize;
    carve(&mut |rows, cols| len = len.saturating_add(rows.saturating_mul(cols)));
    len
}

/// Cuts `values` into matrices to read.
pub(super) fn reading<T>(mut values: &[T]) -> impl Take<&[T]> {
    move |rows, cols| {
        debug_assert!(rows * cols <= values.len());
        let taken;
        (taken, values) = values.split_at_checked(rows * cols).unwrap_or_default();
        taken
    }
}

/// Cuts `values` into matrices to write.
pub(super) fn writing<T>(mut values: &mut [T]) -> impl Take<&mut [T]> {
    move |rows, cols| {
        let taken;
        (taken, values) = crate::slices::split(core::mem::take(&mut values), rows * cols);
        taken
    }
}

/// The parameters, in the order in which they are stored.
pub(super) struct Parts<R> {
    pub(super) lens: Lens<R>,
    pub(super) units: Units<R>,
    /// Each variable's own rule: its weight for each of [`Layout::n_rule_terms`].
    pub(super) rules: R,
    /// The shared weights, one row for each fitted step.
    pub(super) weights: R,
    /// The share of their correction that each variable takes, from 0 to 1.
    pub(super) trust: R,
    pub(super) bands: Bands<R>,
}

impl<R> Parts<R> {
    #[inline(always)]
    pub(super) fn carve(outline: &Outline, take: &mut impl Take<R>) -> Self {
        let layout = outline.layout();
        Self {
            lens: Lens::carve(outline.shape(), take),
            units: Units::carve(outline.n_vars, outline.n_covariates, take),
            rules: take(layout.n_rule_terms(), outline.n_vars),
            weights: take(outline.n_steps, layout.n_weights()),
            trust: take(1, outline.n_vars),
            bands: Bands::carve(outline, take),
        }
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
    /// It describes the series that [`standardize`](super::standardize) gives.
    pub fn factors(&self) -> crate::Model<'a, T> {
        self.parts().lens.model(self.outline.shape())
    }

    /// What one more unit of a covariate adds to a variable, in the user's units. That is over the
    /// covariate's fitted range, with all else at its mean.
    pub fn effect(&self, var: usize, covariate: usize) -> Result<T> {
        let exists = var < self.outline.n_vars && covariate < self.outline.n_covariates;
        ensure(exists, ErrorKind::ShapeMismatch)?;
        let effect = self.parts().units.effect(var, covariate);
        ensure(effect.is_finite(), ErrorKind::ResultOverflow).map(|()| effect)
    }

    /// How many values the memory of a [`State`](super::State) needs.
    pub fn state_len(&self) -> usize {
        super::state::len(&self.outline)
    }

    /// Refuses a model that has a parameter which is not finite, or which no fit could give.
    pub(super) fn check(&self) -> Result<()> {
        self.factors().check()?;
        let finite = self.params.iter().all(|value| value.is_finite());
        ensure(finite && self.parts().units.are_valid(), ErrorKind::InvalidModel)
    }

    #[inline(never)]
    pub(super) fn parts(&self) -> Parts<&'a [T]> {
        Parts::carve(&self.outline, &mut reading(self.params))
    }
}
