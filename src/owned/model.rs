//! A model of either kind, and the views that borrow it.

use alloc::vec::Vec;

use super::memory;
use crate::data::Shape;
use crate::{Error, Noise, Preparation, Real, Result, Transform, auto};

/// A fitted model of any kind: the paper's, with or without additions, or the automatic one.
///
/// It comes from [`fit`](super::fit()), [`fit_auto`](super::fit_auto) or [`Self::load`]. `try_from`
/// copies a borrowed [`Model`](crate::Model) or [`auto::Model`].
#[derive(Clone, Debug, PartialEq)]
pub struct Model<T = f64> {
    factors: Factors<T>,
    /// The outline and the parameters of an automatic model, which hold X and Θ once more.
    automatic: Option<(auto::Outline, Vec<T>)>,
}

/// A borrowed model, field for field.
#[derive(Clone, Debug, PartialEq)]
struct Factors<T> {
    shape: Shape,
    basis: Vec<T>,
    theta: Vec<T>,
    correction: Option<Vec<T>>,
    /// Its rank and its values.
    noise: Option<(usize, Vec<T>)>,
    transform: Transform,
    differences: usize,
    scaling: Option<Vec<T>>,
}

/// The whole of a model, as the calls for its kind take it.
pub(super) enum View<'a, T> {
    Paper(crate::Model<'a, T>),
    Automatic(auto::Model<'a, T>),
}

impl<T: Real> Model<T> {
    /// P, the number of variables.
    pub fn n_vars(&self) -> usize {
        self.factors().n_vars()
    }

    /// Q, the number of factors.
    pub fn rank(&self) -> usize {
        self.factors().rank()
    }

    /// D, the number of lags of Θ.
    pub fn lags(&self) -> usize {
        self.factors().lags()
    }

    /// E, the number of known covariates.
    pub fn n_covariates(&self) -> usize {
        let automatic = self.automatic.as_ref().map(|(outline, _)| outline.n_covariates);
        automatic.unwrap_or(self.factors().n_covariates())
    }

    /// The NMF-VAR with any correction, noise and preparation, as the other modules take it.
    ///
    /// That is the whole of a model from [`fit`](super::fit()). Of an automatic model it is only the
    /// part that [`auto::Model::factors`] gives, which is for reading and not for forecasting.
    pub fn factors(&self) -> crate::Model<'_, T> {
        let factors = &self.factors;
        let scaling = factors.scaling.as_deref();
        // These fields were copied from a view, so the constructors' checks have been passed.
        crate::Model {
            shape: factors.shape,
            basis: &factors.basis,
            theta: &factors.theta,
            correction: factors.correction.as_deref(),
            noise: factors.noise.as_ref().map(|(rank, values)| Noise { rank: *rank, values }),
            preparation: Preparation::new(factors.transform, factors.differences, scaling),
        }
    }

    /// The automatic model as [`auto`] takes it, or `None` for the other kind. Its
    /// [outline](auto::Model::outline) holds the seasons and the horizon.
    pub fn automatic(&self) -> Option<auto::Model<'_, T>> {
        match self.view() {
            Ok(View::Automatic(model)) => Some(model),
            _ => None,
        }
    }

    pub(super) fn view(&self) -> Result<View<'_, T>> {
        match &self.automatic {
            Some((outline, params)) => auto::Model::new(outline, params).map(View::Automatic),
            None => Ok(View::Paper(self.factors())),
        }
    }
}

impl<T: Real> TryFrom<crate::Model<'_, T>> for Model<T> {
    type Error = Error;

    /// Copies a model that was written down, or fitted in a caller's buffers.
    ///
    /// # Errors
    ///
    /// [`InvalidModel`](crate::ErrorKind::InvalidModel) if it fails [`crate::Model::check`].
    fn try_from(model: crate::Model<'_, T>) -> Result<Self> {
        model.check()?;
        let (noise, preparation) = (model.noise(), model.preparation());
        let optional = |values: Option<&[T]>| values.map(memory::copy).transpose();
        let factors = Factors {
            shape: model.shape,
            basis: memory::copy(model.basis_slice())?,
            theta: memory::copy(model.theta_slice())?,
            correction: optional(model.correction())?,
            noise: noise.map(|noise| noise.rank).zip(optional(noise.map(|noise| noise.values))?),
            transform: preparation.transform,
            differences: preparation.differences,
            scaling: optional(preparation.scaling)?,
        };
        Ok(Self { factors, automatic: None })
    }
}

impl<T: Real> TryFrom<auto::Model<'_, T>> for Model<T> {
    type Error = Error;

    /// Copies an automatic model that was fitted in a caller's buffers.
    ///
    /// # Errors
    ///
    /// [`InvalidModel`](crate::ErrorKind::InvalidModel) if its factors fail [`crate::Model::check`].
    fn try_from(model: auto::Model<'_, T>) -> Result<Self> {
        let automatic = Some((*model.outline(), memory::copy(model.params())?));
        Ok(Self { automatic, ..Self::try_from(model.factors())? })
    }
}
