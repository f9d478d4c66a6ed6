//! The paper's model, with any additions, as a standalone forecaster.

use super::c::model::FILE;
use super::factors::{Factors, IndexType};
use crate::data::{ErrorKind, Model, Result, Series, Transform, ensure};
use crate::forecast::{History, rows_needed};
use crate::format::frame::Width;
use crate::format::parts::check_fits;
use crate::format::template::{Blanks, Source, Template};
use crate::linalg::{Checked, Fault, OrFault, Real, Vector};
use crate::prepare::Steps;

/// How many bytes [`standalone_source`] writes.
///
/// # Errors
///
/// Those of [`standalone_source`], but for `OutputTooShort`.
pub fn standalone_source_bytes<T: Real>(
    model: &Model<'_, T>,
    history: Option<&Series<'_, T>>,
    covariates: Option<&Series<'_, T>>,
    name: &str,
    width: Width,
) -> Result<usize> {
    let forecaster = Forecaster::new(model, history, covariates, width)?;
    Template { pieces: FILE, name, width }.bytes(&forecaster)
}

/// Writes a C99 file that forecasts with `model` and needs no library, and returns the number of
/// bytes. It defines `name_init`, `name_push` and `name_forecast`, which work in the user's units and
/// in the precision of `width`. `docs/standalone.md` describes them.
///
/// With a `history` it also defines `name_resume`, which starts from the end of that. Only the rows
/// that a forecast looks back on are read, and they must be complete:
/// [`one_step`](crate::forecast::one_step) gives what stands in for a missing value. `covariates` has
/// a row for each row of the history, and only a model with a correction needs it.
///
/// ```
/// use nmfvar::{Model, saved::{self, Width}};
///
/// let model = Model::new(2, 1, 1, &[0.25, 0.75], &[0.5, 0.0, 1.0])?;
/// let mut text = vec![0; saved::standalone_source_bytes(&model, None, None, "pump", Width::F32)?];
/// saved::standalone_source(&model, None, None, "pump", Width::F32, &mut text)?;
/// assert!(String::from_utf8_lossy(&text).contains("pump_push(pump_state *state, const float *sample)"));
/// # Ok::<(), nmfvar::Error>(())
/// ```
///
/// # Errors
///
/// - Those of [`c_source`](crate::saved::c_source), whose rules for `name` apply.
/// - Those of [`forecast`](crate::forecast::forecast()) for the history and its covariates.
/// - `CovariateRows` for covariates without a history, and `ResultOverflow` if `width` cannot
///   hold what the history leaves behind.
pub fn standalone_source<T: Real>(
    model: &Model<'_, T>,
    history: Option<&Series<'_, T>>,
    covariates: Option<&Series<'_, T>>,
    name: &str,
    width: Width,
    out: &mut [u8],
) -> Result<usize> {
    let forecaster = Forecaster::new(model, history, covariates, width)?;
    Template { pieces: FILE, name, width }.write(&forecaster, out)
}

struct Forecaster<'a, T> {
    model: &'a Model<'a, T>,
    factors: Factors<'a, T>,
    index: IndexType,
    history: Option<&'a Series<'a, T>>,
    covariates: Option<&'a Series<'a, T>>,
}

impl<'a, T: Real> Forecaster<'a, T> {
    #[inline(never)]
    fn new(
        model: &'a Model<'a, T>,
        history: Option<&'a Series<'a, T>>,
        covariates: Option<&'a Series<'a, T>>,
        width: Width,
    ) -> Result<Self> {
        check_fits(model, width)?;
        ensure(history.is_some() || covariates.is_none(), ErrorKind::CovariateRows)?;
        if let Some(&series) = history {
            let past = History { covariates: covariates.copied(), ..History::new(series) };
            past.check_for_forecast(model, 0)?;
        }
        let factors = Factors::new(model, width)?;
        let index = IndexType::holding(factors.largest_index()?)?;
        Ok(Self { model, factors, index, history, covariates })
    }

    /// One variable's preparation, ready for the row that lies `back` before the first step ahead.
    fn steps(&self, back: usize, var: usize) -> Checked<(Steps<T>, usize)> {
        let history = self.history.or_fault()?;
        let time = history.n_times().checked_sub(back).or_fault()?;
        Ok((Steps::at(&self.model.preparation, history, time, var)?, time))
    }

    /// A value as the model sees it, in the row that has `back` others after it.
    #[inline(never)]
    fn prepared(&self, back: usize, var: usize) -> Checked<T> {
        let (mut steps, time) = self.steps(back + 1, var)?;
        Ok(steps.forward(self.history.or_fault()?.at(time, var)?))
    }

    /// Factor `q`'s coefficient in the forecast of the history's last row.
    fn last_coefficient(&self, q: usize) -> Checked<T> {
        let mut sum = self.factors.intercept(q)?;
        if self.model.n_covariates() > 0 {
            let known = self.covariates.or_fault()?;
            sum += self.factors.weigh(0, q, |index| known.at(known.n_times() - 1, index))?;
        }
        for lag in 1..self.model.lags() + 1 {
            sum += self.factors.weigh(lag, q, |var| self.prepared(lag, var))?;
        }
        Ok(sum)
    }

    /// Writes the state that pushing the history would leave.
    #[inline(never)]
    fn write_start(&self, source: &mut Source<'_, '_>) -> Result<()> {
        let Self { model, factors, .. } = self;
        source.open();
        source.field("rows");
        source.count(rows_needed(model))?;
        let echo = |lag, q, back| factors.weigh(lag, q, |var| self.prepared(back, var));
        factors.write_pending(source, echo)?;
        if model.preparation.differences > 0 {
            source.field("sums");
            let shape = [model.n_vars(), model.preparation.differences];
            source.table(shape, |var, order| self.steps(0, var)?.0.latest.at(order))?;
        }
        if model.correction.is_some() {
            source.field("earlier");
            source.list(model.rank(), |q| self.last_coefficient(q))?;
            source.field("last");
            source.list(model.n_vars(), |var| self.prepared(0, var))?;
        }
        source.close()
    }
}

impl<T: Real> Blanks for Forecaster<'_, T> {
    #[inline(never)]
    fn holds(&self, condition: &[u8]) -> Checked<bool> {
        let (steps, corrected) = (self.model.preparation, self.model.correction.is_some());
        let covariates = self.model.n_covariates() > 0;
        Ok(match condition {
            b"automatic" | b"seasonal_lags" => false,
            b"factors" => true,
            b"factors_alone" => steps.is_identity() && !corrected,
            b"whole_basis" => self.factors.has_whole_basis(),
            b"wide_indices" => self.index.is_wide(),
            b"resumes" => self.history.is_some(),
            b"covariates" | b"weighs_covariates" => covariates,
            b"reads_covariates" => covariates && corrected,
            b"corrected" => corrected,
            b"prepared" => !steps.is_identity(),
            b"unprepared" => steps.is_identity(),
            b"tests_signs" => steps.is_identity() || covariates,
            b"transformed" | b"logarithms" => steps.transform != Transform::None,
            b"log" => steps.transform == Transform::Log,
            b"log1p" => steps.transform == Transform::Log1p,
            b"differenced" => steps.differences > 0,
            b"scaled" => steps.scaling.is_some(),
            _ => return Err(Fault::new()),
        })
    }

    #[inline(never)]
    fn fill(&self, blank: &[u8], source: &mut Source<'_, '_>) -> Result<()> {
        let (model, n_vars) = (self.model, self.model.n_vars());
        match blank {
            b"lags" => source.count(model.lags()),
            b"n_covariates" => source.count(model.n_covariates()),
            b"warm_up" => source.count(rows_needed(model)),
            b"differences" => source.count(model.preparation.differences),
            b"index_bits" => self.index.write_bits(source),
            b"index_reader" => self.index.write_reader(source),
            b"correction" => {
                let (weights, terms) = (model.correction.or_fault()?, Model::<T>::CORRECTION_TERMS);
                source.table([n_vars, terms], |var, term| weights.at(var * terms + term))
            }
            b"scaling" => {
                let scaling = model.preparation.scaling.or_fault()?;
                source.table([n_vars, 2], |var, part| scaling.at(part * n_vars + var))
            }
            b"start" => self.write_start(source),
            _ => self.factors.fill(blank, source),
        }
    }
}
