//! The running state: a model and a history, in memory of a fixed size.

use super::memory::{self, holds_state, signature};
use super::model::{Model, Parts};
use super::running::{Running, check_covariates};
use super::storage::Cutter;
use crate::data::{ErrorKind, Result, Series, ensure, limits, output_matrix};
use crate::forecast::Intervals;
use crate::linalg::{Checked, Matrix, Real, Vector};

/// A model and what it remembers of the rows that were pushed.
///
/// A push and a forecast take the same time however long the history is, and give the same bits as
/// [`forecast`](super::forecast) on the whole series. The memory holds plain numbers and no address,
/// so it may be copied or moved, and taken up again with [`State::resume`].
pub struct State<'a, T> {
    model: &'a Model<'a, T>,
    memory: &'a mut [T],
}

impl<'a, T: Real> State<'a, T> {
    /// A state with no history, in [`Model::state_len`] values of any contents.
    ///
    /// # Errors
    ///
    /// `InvalidModel` for a parameter that no fit could give, and `WorkTooSmall`.
    pub fn start(model: &'a Model<'a, T>, memory: &'a mut [T]) -> Result<Self> {
        model.check()?;
        let memory = memory.get_mut(..model.state_len()).ok_or(ErrorKind::WorkTooSmall)?;
        let mut state = Self { model, memory };
        state.clear()?;
        Ok(state)
    }

    /// Takes up the memory of an earlier state.
    ///
    /// # Errors
    ///
    /// `WorkTooSmall`, and `NotThisModelsState` if the memory holds no state of this model.
    pub fn resume(model: &'a Model<'a, T>, memory: &'a mut [T]) -> Result<Self> {
        let memory = memory.get_mut(..model.state_len()).ok_or(ErrorKind::WorkTooSmall)?;
        ensure(holds_state(&model.outline, memory)?, ErrorKind::NotThisModelsState)?;
        Ok(Self { model, memory })
    }

    /// Appends one row, with that row's covariates. NaN is a missing value, and a skipped time is a
    /// row of NaN. A refused row changes nothing.
    ///
    /// # Errors
    ///
    /// Those of [`Self::extend`].
    pub fn push(&mut self, row: &[T], covariates: &[T]) -> Result<()> {
        ensure(row.len() == self.model.outline.n_vars, ErrorKind::HistoryWidth)?;
        ensure(covariates.len() <= limits::MAX_VARS, ErrorKind::ShapeMismatch)?;
        let one_row = |values| Matrix::new(values, 1, <[T]>::len(values)).map(Series::of_matrix);
        let known = if covariates.is_empty() { None } else { Some(one_row(covariates)?) };
        self.extend(&one_row(row)?, known.as_ref())
    }

    /// Appends every row of `series`, or none if one is refused. `covariates` has at least as many.
    ///
    /// # Errors
    ///
    /// - `HistoryWidth` or `ShapeMismatch` if the series or the covariates are not as wide as the
    ///   model's, and `CovariateRows` if covariates are absent or too few.
    /// - `InfiniteValue`, `ValueTooLarge` or `CovariateNotFinite`, with the value's position.
    pub fn extend(
        &mut self,
        series: &Series<'_, T>,
        covariates: Option<&Series<'_, T>>,
    ) -> Result<()> {
        self.with(|running| {
            running.check(series, covariates)?;
            (0..series.n_times()).try_for_each(|time| running.push(series, covariates, time))
        })
    }

    /// Forecasts the next `horizon` rows, and writes step h of variable p to `out[h * P + p]`.
    /// `covariates` has a row for each step. The history needs
    /// [`Outline::warm_up`](super::Outline::warm_up) rows, and a value of every variable.
    ///
    /// # Errors
    ///
    /// - `HistoryTooShort` or `VariableNeverObserved` if the history is not ready.
    /// - `DimensionTooLarge`, `OutputTooShort` or `InvalidLevel` for the request.
    /// - `ShapeMismatch`, `CovariateRows` or `CovariateNotFinite` for the covariates.
    /// - `ForecastOverflow` if a forecast or an end of its interval is not finite.
    pub fn forecast(
        &mut self,
        horizon: usize,
        covariates: Option<&Series<'_, T>>,
        out: &mut [T],
        intervals: Option<Intervals<'_, T>>,
    ) -> Result<()> {
        let n_vars = self.model.outline.n_vars;
        ensure(horizon <= limits::MAX_TIMES, ErrorKind::DimensionTooLarge)?;
        let mut out = output_matrix(out, horizon, n_vars)?;
        let mut intervals = intervals.map(|asked| asked.sized(horizon, n_vars)).transpose()?;
        let tails = intervals.as_ref().map(Intervals::tails);
        check_covariates(&self.model.outline, covariates, horizon)?;
        self.with(|running| {
            running.check_ready()?;
            // A dry run, so that an overflow at a later step leaves `out` as it was.
            if horizon > 1 {
                running.run(horizon, covariates, tails, |_, _| Ok(()))?;
            }
            running.run(horizon, covariates, tails, |step, results| {
                out.row_mut(step)?.copy_from(results.row(0)?)?;
                if let Some(Intervals { lower, upper, .. }) = &mut intervals {
                    for (ends, row) in [(lower, 1), (upper, 2)] {
                        let mut ends = output_matrix(ends, horizon, n_vars)?;
                        ends.row_mut(step)?.copy_from(results.row(row)?)?;
                    }
                }
                Ok(())
            })
        })
    }

    /// Forgets the history.
    pub(super) fn clear(&mut self) -> Checked {
        let signature = signature(&self.model.outline);
        self.memory.fill(T::ZERO);
        self.memory.head_mut(signature.len())?.copy_from(&signature)
    }

    /// Lends `act` the views of the parameters and the memory. They fill hundreds of bytes, and taking
    /// them out of a `Result` would put them on the stack twice.
    #[inline(always)]
    pub(super) fn with(
        &mut self,
        act: impl FnOnce(&mut Running<'_, '_, T>) -> Result<()>,
    ) -> Result<()> {
        let (outline, mut cutter) = (&self.model.outline, Cutter::new(&mut *self.memory));
        let memory = &mut memory::parts(outline, &mut cutter);
        cutter.finish()?;
        let parts = Parts::cut(outline, self.model.params());
        act(&mut Running { outline, parts: parts.as_ref().map_err(|fault| *fault)?, memory })
    }
}
