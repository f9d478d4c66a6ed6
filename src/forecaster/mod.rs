//! A forecaster for Rust firmware, whose dimensions are part of its type.
//!
//! `basis` is the paper's X. `weights` holds Θ_1, …, Θ_D one factor at a time, and `intercepts` θ.

use heapless::HistoryBuf;
use nalgebra::{ArrayStorage, SMatrix, SVector};

use crate::data::{ErrorKind, Model, Result, Series, Shape, ensure};
use crate::kernels;
use crate::linalg::Real;
use crate::saved;
use crate::slices::Slice;

/// A model of `P` variables, `Q` factors and `D` lags, with the last `D` samples.
///
/// It owns all its storage, and [`Self::new`] is `const`, so it can live in a `static`.
///
/// ```
/// use std::sync::Mutex; // On a chip: a critical-section mutex, or a static cell.
/// use nmfvar::{Model, forecaster::Forecaster};
///
/// static FORECASTER: Mutex<Forecaster<f32, 2, 1, 1>> = Mutex::new(Forecaster::new());
///
/// let mut forecaster = FORECASTER.lock().unwrap();
/// forecaster.set_model(&Model::new(2, 1, 1, &[0.25, 0.75], &[0.5, 0.25, 1.0])?)?;
/// forecaster.push(&[2.0, 8.0])?;
/// let [next, after] = forecaster.predict()?;
/// assert_eq!((next[0], after[0]), (1.0, 0.5625));
/// # Ok::<(), nmfvar::Error>(())
/// ```
///
/// A dimension of zero does not compile:
///
/// ```compile_fail
/// let _ = nmfvar::forecaster::Forecaster::<f32, 2, 0, 1>::new();
/// ```
#[derive(Clone, Debug)]
pub struct Forecaster<T, const P: usize, const Q: usize, const D: usize> {
    basis: SMatrix<T, P, Q>,
    /// Column d − 1 weighs lag d. The intercepts lie apart because no array type can be P·D + 1
    /// long, which is also why this is not a [`Model`].
    weights: [SMatrix<T, P, D>; Q],
    intercepts: SVector<T, Q>,
    history: HistoryBuf<[T; P], D>,
    has_model: bool,
}

const fn zeros<T: Real, const R: usize, const C: usize>() -> SMatrix<T, R, C> {
    SMatrix::from_array_storage(ArrayStorage([[T::ZERO; R]; C]))
}

impl<T: Real, const P: usize, const Q: usize, const D: usize> Forecaster<T, P, Q, D> {
    const SHAPE: Shape = Shape { n_vars: P, rank: Q, lags: D, n_covariates: 0 };

    /// A forecaster with no model and no history. It is all zeros, so it takes no flash.
    pub const fn new() -> Self {
        const { assert!(P > 0 && Q > 0 && D > 0, "P, Q and D must each be at least 1") };
        Self {
            basis: zeros(),
            weights: [zeros(); Q],
            intercepts: zeros(),
            history: HistoryBuf::new(),
            has_model: false,
        }
    }

    /// Copies `model`, and keeps the history.
    ///
    /// A model of other dimensions is refused, and so is one with covariates, a correction or a
    /// preparation. A refusal leaves the earlier model in place.
    pub fn set_model(&mut self, model: &Model<'_, T>) -> Result<()> {
        let plain = model.n_covariates() == 0 && model.correction.is_none();
        Self::accept(model.shape, plain && model.preparation.is_identity())?;
        model.check()?;
        self.parameters().zip(model.basis.iter().chain(model.theta)).for_each(|(to, from)| {
            *to = *from;
        });
        self.has_model = true;
        Ok(())
    }

    /// Like [`Self::set_model`], from bytes that [`saved::save`] wrote in either precision.
    pub fn load(&mut self, bytes: &[u8]) -> Result<()> {
        let (layout, mut reader) = saved::model::open::<T>(bytes)?;
        Self::accept(layout.shape, layout.is_plain())?;
        for parameter in self.parameters() {
            *parameter = reader.value()?;
        }
        self.has_model = true;
        Ok(())
    }

    fn accept(shape: Shape, plain: bool) -> Result<()> {
        ensure(plain, ErrorKind::NeedsForecast)?;
        ensure(shape == Self::SHAPE, ErrorKind::ShapeMismatch)
    }

    /// X and then Θ, in the order of [`Model::new`].
    fn parameters(&mut self) -> impl Iterator<Item = &mut T> {
        let factors = self.weights.iter_mut().zip(self.intercepts.as_mut_slice());
        let theta = factors
            .flat_map(|(weights, intercept)| weights.as_mut_slice().iter_mut().chain([intercept]));
        self.basis.as_mut_slice().iter_mut().chain(theta)
    }

    /// Appends a sample. One with a negative, NaN or infinite value is refused and changes nothing.
    pub fn push(&mut self, sample: &[T; P]) -> Result<()> {
        Series::from_rows(sample, P)?.scan(false, T::MAX)?;
        self.history.write(*sample);
        Ok(())
    }

    /// Forgets the history, because the next sample does not follow the last.
    pub fn mark_gap(&mut self) {
        self.history.clear();
    }

    /// Whether there are a model and `D` samples to forecast from.
    pub fn is_ready(&self) -> bool {
        self.has_model && self.history.is_full()
    }

    /// The next `H` samples. A pattern can give the horizon: `let [next] = forecaster.predict()?`.
    pub fn predict<const H: usize>(&self) -> Result<[SVector<T, P>; H]> {
        ensure(self.has_model, ErrorKind::NoModelYet)?;
        ensure(self.history.is_full(), ErrorKind::HistoryTooShort)?;
        let mut steps = [zeros(); H];
        for done in 0..H {
            let (earlier, rest) = steps.split_at_mut(done);
            let forecasts = earlier.iter().rev().map(SVector::as_slice);
            let samples = self.history.oldest_ordered().rev().map(<[T; P]>::as_slice);
            let mut coefficients = self.intercepts;
            for (lag, values) in forecasts.chain(samples).take(D).enumerate() {
                for (coefficient, weights) in coefficients.iter_mut().zip(&self.weights) {
                    *coefficient += kernels::dot(weights.as_slice().row(lag, P), values);
                }
            }
            let next = self.basis * coefficients;
            ensure(next.iter().all(|value| value.is_finite()), ErrorKind::ForecastOverflow)?;
            if let Some(step) = rest.first_mut() {
                *step = next;
            }
        }
        Ok(steps)
    }

    /// X.
    pub const fn basis(&self) -> &SMatrix<T, P, Q> {
        &self.basis
    }
}

impl<T: Real, const P: usize, const Q: usize, const D: usize> Default for Forecaster<T, P, Q, D> {
    fn default() -> Self {
        Self::new()
    }
}
