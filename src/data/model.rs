//! A fitted model, as a view into memory that someone else owns.
//!
//! `basis` is the paper's X (P × Q) and `theta` its Θ (Q × (PD + 1)); `rank` is Q and `lags` is D.

use nalgebra::DMatrixView;

use super::error::{ErrorKind, Result, ensure};
use super::workspace::limits;
use crate::linalg::{self, Checked, Matrix, MatrixMut, Real, Vector};

/// The dimensions of a model, known to be within the limits and free of overflow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Shape {
    pub(crate) n_vars: usize,
    pub(crate) rank: usize,
    pub(crate) lags: usize,
    pub(crate) n_covariates: usize,
}

impl Shape {
    #[inline(always)]
    pub(crate) fn new(
        n_vars: usize,
        rank: usize,
        lags: usize,
        n_covariates: usize,
    ) -> Result<Self> {
        ensure(n_vars > 0, ErrorKind::NoVariables)?;
        ensure(rank > 0, ErrorKind::RankZero)?;
        ensure(lags > 0 || n_covariates > 0, ErrorKind::LagsZero)?;
        let inputs = n_vars.saturating_mul(lags).saturating_add(n_covariates);
        let params = inputs.saturating_add(n_vars).saturating_add(1).saturating_mul(rank);
        ensure(params <= isize::MAX as usize / size_of::<f64>(), ErrorKind::SizeOverflow)?;
        let within = n_vars.max(n_covariates) <= limits::MAX_VARS
            && rank <= limits::MAX_RANK
            && lags <= limits::MAX_LAGS
            && inputs <= limits::MAX_INPUTS;
        ensure(within, ErrorKind::DimensionTooLarge)?;
        Ok(Self { n_vars, rank, lags, n_covariates })
    }

    /// The lagged values and covariates that a factor weighs: the rows of the paper's A, less its
    /// row of ones.
    pub(crate) const fn inputs(&self) -> usize {
        self.n_vars * self.lags + self.n_covariates
    }

    /// The targets and the inputs together.
    pub(crate) const fn columns(&self) -> usize {
        self.n_vars + self.inputs()
    }

    pub(crate) const fn basis_len(&self) -> usize {
        self.rank * self.n_vars
    }

    pub(crate) const fn theta_len(&self) -> usize {
        self.rank * (self.inputs() + 1)
    }

    pub(crate) const fn params_len(&self) -> usize {
        self.basis_len() + self.theta_len()
    }

    /// Xᵀ and Θ, each with a row for each factor, from exactly the values of both.
    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline(always))]
    pub(crate) fn split<'a, T: Real>(
        &self,
        params: &'a [T],
    ) -> Checked<(Matrix<'a, T>, Matrix<'a, T>)> {
        let (basis, theta) = params.cut(self.basis_len())?;
        let basis = Matrix::new(basis, self.rank, self.n_vars)?;
        Ok((basis, Matrix::new(theta, self.rank, self.inputs() + 1)?))
    }

    /// [`Self::split`], to write.
    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline(always))]
    pub(crate) fn split_mut<'a, T: Real>(
        &self,
        params: &'a mut [T],
    ) -> Checked<(MatrixMut<'a, T>, MatrixMut<'a, T>)> {
        let (basis, theta) = params.cut_mut(self.basis_len())?;
        let basis = MatrixMut::new(basis, self.rank, self.n_vars)?;
        Ok((basis, MatrixMut::new(theta, self.rank, self.inputs() + 1)?))
    }
}

/// A function applied to every value before fitting.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Transform {
    /// The value itself.
    #[default]
    None,
    /// ln y.
    Log,
    /// ln(1 + y).
    Log1p,
}

impl Transform {
    pub(crate) fn apply<T: Real>(self, value: T) -> T {
        match self {
            Self::None => value,
            Self::Log => value.ln(),
            Self::Log1p => value.ln_1p(),
        }
    }

    pub(crate) fn undo<T: Real>(self, level: T) -> T {
        match self {
            Self::None => level,
            Self::Log => level.exp(),
            Self::Log1p => level.exp_m1(),
        }
    }
}

/// How a series in the user's units became the one that was fitted: first the transform, then the
/// differences, then the scaling. A forecast undoes them in the opposite order.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Preparation<'a, T> {
    /// The function applied to each value.
    pub transform: Transform,
    /// How many times first differences were taken, at most [`Self::MAX_DIFFERENCES`].
    pub differences: usize,
    /// P offsets, then P positive ranges: the model saw (value − offset) / range.
    pub scaling: Option<&'a [T]>,
}

impl<'a, T> Preparation<'a, T> {
    /// The highest order of differences.
    pub const MAX_DIFFERENCES: usize = 4;

    /// Lists the steps.
    pub const fn new(transform: Transform, differences: usize, scaling: Option<&'a [T]>) -> Self {
        Self { transform, differences, scaling }
    }

    /// Whether the model saw the user's values as they are.
    pub fn is_identity(&self) -> bool {
        self.transform == Transform::None && self.differences == 0 && self.scaling.is_none()
    }
}

/// The covariance of one-step errors, as diag(s²) + LᵀL, for prediction intervals.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Noise<'a, T> {
    /// The rows of L: shocks that the variables share. May be zero.
    pub rank: usize,
    /// The P standard deviations s, then each row of L, P values each.
    pub values: &'a [T],
}

impl<'a, T: Real> Noise<'a, T> {
    /// Its rows: each variable's own deviation, and then the shared shocks.
    pub(crate) fn shocks(self, n_vars: usize) -> Checked<Matrix<'a, T>> {
        Matrix::new(self.values, self.rank + 1, n_vars)
    }
}

/// An NMF-VAR model: y_t ≈ X·Θ·(y_{t−1}, …, y_{t−D}, covariates, 1).
///
/// It borrows its parameters, so it is cheap to copy and they may live in flash.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Model<'a, T> {
    pub(crate) shape: Shape,
    pub(crate) basis: &'a [T],
    pub(crate) theta: &'a [T],
    pub(crate) correction: Option<&'a [T]>,
    pub(crate) noise: Option<Noise<'a, T>>,
    pub(crate) preparation: Preparation<'a, T>,
}

/// The first `rows` × `cols` values of an input buffer.
fn input<T>(values: &[T], rows: usize, cols: usize) -> Result<&[T]> {
    Ok(values.get(..rows.saturating_mul(cols)).ok_or(ErrorKind::InputTooShort)?)
}

impl<'a, T: Real> Model<'a, T> {
    /// The weights that a residual correction has for each variable.
    pub const CORRECTION_TERMS: usize = 4;

    /// Writes down the paper's model. `basis[q * P + p]` is X(p, q), and
    /// `theta[q * (P*D + 1) + (d-1) * P + p]` is Θ_d(q, p); each factor ends with its intercept.
    ///
    /// Only the dimensions are checked here; see [`Self::check`] for the values.
    pub fn new(
        n_vars: usize,
        rank: usize,
        lags: usize,
        basis: &'a [T],
        theta: &'a [T],
    ) -> Result<Self> {
        Self::with_covariates(n_vars, rank, lags, 0, basis, theta)
    }

    /// Like [`Self::new`], where each factor has `n_covariates` more weights between its lags and
    /// its intercept. With covariates, `lags` may be zero.
    #[inline(always)]
    pub fn with_covariates(
        n_vars: usize,
        rank: usize,
        lags: usize,
        n_covariates: usize,
        basis: &'a [T],
        theta: &'a [T],
    ) -> Result<Self> {
        Self::of_shape(Shape::new(n_vars, rank, lags, n_covariates)?, basis, theta)
    }

    /// How many values X and Θ hold together in a model of these dimensions.
    #[inline(always)]
    pub fn params_len(
        n_vars: usize,
        rank: usize,
        lags: usize,
        n_covariates: usize,
    ) -> Result<usize> {
        Ok(Shape::new(n_vars, rank, lags, n_covariates)?.params_len())
    }

    #[inline(always)]
    pub(crate) fn of_shape(shape: Shape, basis: &'a [T], theta: &'a [T]) -> Result<Self> {
        let basis = input(basis, shape.rank, shape.n_vars)?;
        Ok(Self::plain(shape, basis, input(theta, shape.rank, shape.inputs() + 1)?))
    }

    /// The paper's model, from a buffer that begins with X and Θ.
    pub(crate) fn in_params(shape: Shape, params: &'a [T]) -> Result<Self> {
        let (basis, rest) = params.cut(shape.basis_len())?;
        Ok(Self::plain(shape, basis, rest.head(shape.theta_len())?))
    }

    /// The paper's model, from an X and a Θ that are exactly as long as `shape` says.
    #[inline(always)]
    pub(crate) fn plain(shape: Shape, basis: &'a [T], theta: &'a [T]) -> Self {
        let preparation = Preparation::default();
        Self { shape, basis, theta, correction: None, noise: None, preparation }
    }

    /// Adds a residual correction. With f the factors' forecast and c = `correction[4 * p..]`,
    /// variable p is forecast as max(0, c₀·f_t + c₁·f_{t−1} + c₂·y_{t−1} + c₃).
    pub fn with_correction(self, correction: &'a [T]) -> Result<Self> {
        let correction = Some(input(correction, self.n_vars(), Self::CORRECTION_TERMS)?);
        Ok(Self { correction, ..self })
    }

    /// Adds the covariance of one-step errors, laid out as [`Noise`] describes.
    pub fn with_noise(self, rank: usize, values: &'a [T]) -> Result<Self> {
        ensure(rank <= limits::MAX_RANK, ErrorKind::DimensionTooLarge)?;
        let values = input(values, rank + 1, self.n_vars())?;
        Ok(Self { noise: Some(Noise { rank, values }), ..self })
    }

    /// Records how the fitted series was prepared, so that forecasts come in the user's units.
    pub fn with_preparation(self, mut preparation: Preparation<'a, T>) -> Result<Self> {
        let supported = preparation.differences <= Preparation::<T>::MAX_DIFFERENCES;
        ensure(supported, ErrorKind::InvalidOption)?;
        if let Some(scaling) = &mut preparation.scaling {
            *scaling = input(scaling, 2, self.n_vars())?;
        }
        Ok(Self { preparation, ..self })
    }

    /// Refuses a model whose X or Θ is negative, or any of whose parameters is not finite.
    pub fn check(&self) -> Result<()> {
        let finite =
            |values: Option<&[T]>| values.unwrap_or_default().iter().all(|v| v.is_finite());
        let ranges = self.preparation.scaling.and_then(|scaling| scaling.get(self.n_vars()..));
        let valid = linalg::largest_if_valid(self.basis).is_some()
            && linalg::largest_if_valid(self.theta).is_some()
            && finite(self.correction)
            && finite(self.noise.map(|noise| noise.values))
            && finite(self.preparation.scaling)
            && ranges.unwrap_or_default().iter().all(|&range| range > T::ZERO);
        ensure(valid, ErrorKind::InvalidModel)
    }

    /// P, the number of variables.
    pub const fn n_vars(&self) -> usize {
        self.shape.n_vars
    }

    /// Q, the number of factors.
    pub const fn rank(&self) -> usize {
        self.shape.rank
    }

    /// D, the number of lags.
    pub const fn lags(&self) -> usize {
        self.shape.lags
    }

    /// E, the number of known covariates beside the lags.
    pub const fn n_covariates(&self) -> usize {
        self.shape.n_covariates
    }

    /// The paper's equation (6): P·Q + Q·(P·D + 1) parameters, and Q more for each covariate.
    pub const fn parameter_count(&self) -> usize {
        self.shape.params_len()
    }

    /// X, as a P × Q matrix.
    pub fn basis(&self) -> DMatrixView<'a, T> {
        DMatrixView::from_slice(self.basis, self.n_vars(), self.rank())
    }

    /// Θᵀ, as a (P·D + E + 1) × Q matrix: one column for each factor, like [`Self::basis`].
    // A view of Θ itself would need a row stride, on which nalgebra 0.35's products read out of bounds.
    pub fn theta_transposed(&self) -> DMatrixView<'a, T> {
        DMatrixView::from_slice(self.theta, self.shape.inputs() + 1, self.rank())
    }

    /// X in the layout of [`Self::new`].
    pub const fn basis_slice(&self) -> &'a [T] {
        self.basis
    }

    /// Θ in the layout of [`Self::new`].
    pub const fn theta_slice(&self) -> &'a [T] {
        self.theta
    }

    /// The weights of [`Self::with_correction`], if the model has them.
    pub const fn correction(&self) -> Option<&'a [T]> {
        self.correction
    }

    /// The covariance of one-step errors, if the model has it.
    pub const fn noise(&self) -> Option<Noise<'a, T>> {
        self.noise
    }

    /// How the fitted series was prepared.
    pub const fn preparation(&self) -> Preparation<'a, T> {
        self.preparation
    }

    /// Xᵀ: a row of P loadings for each factor.
    #[inline(always)]
    pub(crate) fn basis_rows(&self) -> Checked<Matrix<'a, T>> {
        Matrix::new(self.basis, self.rank(), self.n_vars())
    }

    /// Θ: a row for each factor, of the weights of its lags, its covariates and its intercept.
    #[inline(always)]
    pub(crate) fn theta_rows(&self) -> Checked<Matrix<'a, T>> {
        Matrix::new(self.theta, self.rank(), self.shape.inputs() + 1)
    }

    /// The weights that factor `q` gives to the past: Θ_d(q, ·) in row d − 1.
    #[inline(always)]
    pub(crate) fn lag_weights(&self, q: usize) -> Checked<Matrix<'a, T>> {
        Ok(by_lag(self.theta_rows()?.row(q)?, self.lags(), self.n_vars())?.0)
    }

    /// Whether X and Θ alone make its forecasts from its lags.
    #[inline(always)]
    pub(crate) fn is_plain(&self) -> bool {
        self.n_covariates() == 0 && self.correction.is_none() && self.preparation.is_identity()
    }
}

/// One factor's row of Θ in two parts: a row of P weights for each lag, and then the weights of the
/// covariates and the intercept.
#[inline(always)]
pub(crate) fn by_lag<T: Real>(
    weights: &[T],
    lags: usize,
    n_vars: usize,
) -> Checked<(Matrix<'_, T>, &[T])> {
    let (lagged, rest) = weights.cut(lags * n_vars)?;
    Ok((Matrix::new(lagged, lags, n_vars)?, rest))
}
