//! A forecaster for Rust firmware, whose dimensions are part of its type.
//!
//! ```
//! use std::sync::Mutex; // On a chip: a critical-section mutex, or a static cell.
//! use nmfvar::{Model, forecaster::Forecaster};
//!
//! static FORECASTER: Mutex<Forecaster<f32, 2, 1, 1>> = Mutex::new(Forecaster::new());
//!
//! let mut forecaster = FORECASTER.lock().unwrap();
//! forecaster.set_model(&Model::new(2, 1, 1, &[0.25, 0.75], &[0.5, 0.25, 1.0])?)?;
//! forecaster.push(&[2.0, 8.0])?;
//! let [next, after] = forecaster.predict()?;
//! assert_eq!((next[0], after[0]), (1.0, 0.5625));
//! # Ok::<(), nmfvar::Error>(())
//! ```
//!
//! `basis` is the paper's X. `weights` holds Θ_1, …, Θ_D one factor at a time, and `intercepts` θ.

use heapless::HistoryBuf;
use nalgebra::{ArrayStorage, SMatrix, SVector};

use crate::data::{ErrorKind, Model, Result, Series, Shape, ensure};
use crate::format;
use crate::linalg::step::weigh_and_spread;
use crate::linalg::{Matrix, OrFault, Real, Vector};

/// A model of `P` variables, `Q` factors and `D` lags, with the last `D` samples.
///
/// It owns all its storage, and [`Self::new`] is `const`, so it can live in a `static`.
///
/// A dimension of zero does not compile:
///
/// ```compile_fail
/// let _ = nmfvar::forecaster::Forecaster::<f32, 2, 0, 1>::new();
/// ```
#[derive(Clone, Debug)]
pub struct Forecaster<T, const P: usize, const Q: usize, const D: usize> {
    basis: SMatrix<T, P, Q>,
    /// Row d − 1 weighs lag d. The intercepts lie apart because no array type can be P·D + 1
    /// long, which is also why this is not a [`Model`].
    weights: [[[T; P]; D]; Q],
    intercepts: [T; Q],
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
            weights: [[[T::ZERO; P]; D]; Q],
            intercepts: [T::ZERO; Q],
            history: HistoryBuf::new(),
            has_model: false,
        }
    }

    /// Copies `model`, and keeps the history.
    ///
    /// # Errors
    ///
    /// `NeedsForecast` for a model with covariates, a correction or a preparation, `ShapeMismatch` for
    /// one of other dimensions, and `InvalidModel`. A refusal leaves the earlier model in place.
    pub fn set_model(&mut self, model: &Model<'_, T>) -> Result<()> {
        ensure(model.is_plain(), ErrorKind::NeedsForecast)?;
        ensure(model.shape == Self::SHAPE, ErrorKind::ShapeMismatch)?;
        model.check()?;
        let mut values = model.basis.iter().chain(model.theta);
        self.fill(|| Ok(*values.next().or_fault()?))
    }

    /// Like [`Self::set_model`], from bytes that [`saved::save`](crate::saved::save) wrote in either precision.
    ///
    /// # Errors
    ///
    /// Those of [`Self::set_model`] and of [`saved::load`](crate::saved::load).
    pub fn load(&mut self, bytes: &[u8]) -> Result<()> {
        let (layout, mut reader) = format::model::open::<T>(bytes)?;
        ensure(layout.is_plain(), ErrorKind::NeedsForecast)?;
        ensure(layout.shape == Self::SHAPE, ErrorKind::ShapeMismatch)?;
        self.fill(|| reader.value())
    }

    /// Takes X and then Θ, in the order of [`Model::new`].
    fn fill(&mut self, mut next: impl FnMut() -> Result<T>) -> Result<()> {
        let mut read =
            |values: &mut [T]| values.iter_mut().try_for_each(|to| next().map(|v| *to = v));
        self.has_model = false;
        read(self.basis.as_mut_slice())?;
        for (weights, intercept) in self.weights.iter_mut().zip(&mut self.intercepts) {
            read(weights.as_flattened_mut())?;
            read(core::slice::from_mut(intercept))?;
        }
        self.has_model = true;
        Ok(())
    }

    /// Appends a sample.
    ///
    /// # Errors
    ///
    /// `NegativeValue`, `NanValue` or `InfiniteValue`, with the variable. A refusal changes nothing.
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
    /// They have the same bits as those of [`forecast::predict`](crate::forecast::predict()).
    ///
    /// # Errors
    ///
    /// `NoModelYet` or `HistoryTooShort` until it [is ready](Self::is_ready), and `ForecastOverflow`.
    pub fn predict<const H: usize>(&self) -> Result<[SVector<T, P>; H]> {
        ensure(self.has_model, ErrorKind::NoModelYet)?;
        ensure(self.history.is_full(), ErrorKind::HistoryTooShort)?;
        let basis = Matrix::new(self.basis.as_slice(), Q, P)?;
        let weights = Matrix::new(self.weights.as_flattened().as_flattened(), Q, P * D)?;
        let mut steps = [zeros::<T, P, 1>(); H];
        for done in 0..H {
            let (earlier, rest) = steps.cut_mut(done)?;
            let forecasts = earlier.iter().rev().map(SVector::as_slice);
            let samples = self.history.oldest_ordered().rev().map(<[T; P]>::as_slice);
            let (lags, next) = (forecasts.chain(samples).take(D), rest.at_mut(0)?.as_mut_slice());
            weigh_and_spread(&basis, &(weights, self.intercepts.as_slice()), lags, next)?;
            ensure(next.iter().all(|value| value.is_finite()), ErrorKind::ForecastOverflow)?;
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
