//! The running state: all that a model needs to know of a history, in memory of a fixed size.

use super::lens::{Lens, Path, n_weights_for};
use super::model::{FactorUse, Model, Outline, Parts, Take, measure, writing};
use super::steps::Between;
use super::summaries::shift_in;
use super::terms::{Terms, has_gaps, trend_reach};
use crate::data::{Error, ErrorKind, Result, Series, ensure, limits, output};
use crate::forecast::Intervals;
use crate::kernels::update;
use crate::linalg::Real;
use crate::slices::Slice;

/// Tells a state from other memory. Users keep states, so a new layout needs a new tag and must
/// still read this one.
const TAG: usize = 0x4e_4d01;

struct Memory<R> {
    /// [`signature`].
    signature: R,
    /// 1 for each variable that has had a negative value, and otherwise 0.
    negative: R,
    terms: Terms<R>,
    path: Path<R>,
    /// Θ's last D rows, newest first. It fills their gaps itself, so that skipping rows leaves its
    /// forecast as it was.
    inputs: R,
    /// Scratch: a row of standard values. It is zero between calls, so that a refused row leaves
    /// every byte as it was.
    standard: R,
    /// Scratch: one step's forecasts as standard values, with the covariates' effects.
    centres: R,
    /// Scratch: one step's forecasts, lower ends and upper ends.
    results: R,
}

impl<R> Memory<R> {
    #[inline(always)]
    fn carve(outline: &Outline, take: &mut impl Take<R>) -> Self {
        Self {
            signature: take(1, 3),
            negative: take(1, outline.n_vars),
            terms: Terms::carve(outline, take),
            path: Path::carve(outline, take),
            inputs: take(outline.lags, outline.n_vars),
            standard: take(1, outline.n_vars),
            centres: take(1, outline.n_vars),
            results: take(3, outline.n_vars),
        }
    }
}

/// The values in the memory of a state.
pub(super) fn len(outline: &Outline) -> usize {
    measure(|mut take| _ = Memory::carve(outline, &mut take))
}

fn signature<T: Real>(outline: &Outline) -> [T; 3] {
    [TAG, outline.id as usize >> 16, outline.id as usize & 0xffff].map(T::count)
}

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
    pub fn start(model: &'a Model<'a, T>, memory: &'a mut [T]) -> Result<Self> {
        model.check()?;
        let memory = memory.get_mut(..model.state_len()).ok_or(ErrorKind::WorkTooSmall)?;
        let mut state = Self { model, memory };
        state.clear();
        Ok(state)
    }

    /// Takes up the memory of an earlier state. That of another model is refused.
    pub fn resume(model: &'a Model<'a, T>, memory: &'a mut [T]) -> Result<Self> {
        let memory = memory.get_mut(..model.state_len()).ok_or(ErrorKind::WorkTooSmall)?;
        let mut state = Self { model, memory };
        let (outline, memory) = (&model.outline, state.memory());
        let mut seasons = outline.seasons.iter().enumerate();
        let valid = *memory.signature == signature(outline)
            && seasons
                .all(|(index, &length)| memory.terms.summaries.next_point(index) < length.max(1));
        ensure(valid, ErrorKind::NotThisModelsState)?;
        Ok(state)
    }

    /// Appends one row, with that row's covariates. NaN is a missing value, and a skipped time is a
    /// row of NaN. A refused row changes nothing.
    pub fn push(&mut self, row: &[T], covariates: &[T]) -> Result<()> {
        let known =
            (!covariates.is_empty()).then(|| Series::of_rows(covariates, 1, covariates.len()));
        self.extend(&Series::of_rows(row, 1, row.len()), known.as_ref())
    }

    /// Appends every row of `series`, or none if one is refused. `covariates` has at least as many.
    pub fn extend(
        &mut self,
        series: &Series<'_, T>,
        covariates: Option<&Series<'_, T>>,
    ) -> Result<()> {
        self.check(series, covariates)?;
        (0..series.n_times()).try_for_each(|time| self.push_row(series, covariates, time))
    }

    /// Forecasts the next `horizon` rows, and writes step h of variable p to `out[h * P + p]`.
    /// `covariates` has a row for each step. The history needs [`Outline::warm_up`] rows, and a
    /// value of every variable.
    pub fn forecast(
        &mut self,
        horizon: usize,
        covariates: Option<&Series<'_, T>>,
        out: &mut [T],
        intervals: Option<Intervals<'_, T>>,
    ) -> Result<()> {
        let n_vars = self.model.outline.n_vars;
        ensure(horizon <= limits::MAX_TIMES, ErrorKind::DimensionTooLarge)?;
        let out = output(out, horizon, n_vars)?;
        let mut intervals = intervals.map(|asked| asked.sized(horizon, n_vars)).transpose()?;
        let tails = intervals.as_ref().map(Intervals::tails);
        check_covariates(&self.model.outline, covariates, horizon)?;
        self.check_ready()?;
        // A dry run, so that an overflow at a later step leaves `out` as it was.
        if horizon > 1 {
            self.run(horizon, covariates, tails, |_, _| Ok(()))?;
        }
        self.run(horizon, covariates, tails, |step, results| {
            out.row_mut(step, n_vars).copy_in(results.row(0, n_vars));
            if let Some(Intervals { lower, upper, .. }) = &mut intervals {
                lower.row_mut(step, n_vars).copy_in(results.row(1, n_vars));
                upper.row_mut(step, n_vars).copy_in(results.row(2, n_vars));
            }
            Ok(())
        })
    }

    #[inline(never)]
    fn memory(&mut self) -> Memory<&mut [T]> {
        Memory::carve(&self.model.outline, &mut writing(self.memory))
    }

    /// Forgets the history.
    pub(super) fn clear(&mut self) {
        self.memory.fill(T::ZERO);
        self.memory.copy_in(&signature(&self.model.outline));
    }

    /// Refuses rows that [`Self::push_row`] would.
    #[inline(never)]
    pub(super) fn check(
        &mut self,
        series: &Series<'_, T>,
        covariates: Option<&Series<'_, T>>,
    ) -> Result<()> {
        ensure(series.n_vars() == self.model.outline.n_vars, ErrorKind::HistoryWidth)?;
        check_covariates(&self.model.outline, covariates, series.n_times())?;
        let (units, standard) = (self.model.parts().units, self.memory().standard);
        let outcome = (0..series.n_times()).try_for_each(|time| {
            units.write_effects(known(covariates, time), time, standard)?;
            units.standardize(series.observation(time), time, standard)
        });
        standard.fill(T::ZERO);
        outcome
    }

    /// Appends row `time` of a series that has been checked.
    #[inline(never)]
    pub(super) fn push_row(
        &mut self,
        series: &Series<'_, T>,
        covariates: Option<&Series<'_, T>>,
        time: usize,
    ) -> Result<()> {
        let (model, mut memory) = (self.model, self.memory());
        let parts = model.parts();
        parts.units.write_effects(known(covariates, time), time, memory.standard)?;
        parts.units.standardize(series.observation(time), time, memory.standard)?;
        if model.outline.factors == FactorUse::Theta {
            memory.push_inputs(&model.outline, &parts.lens);
        }
        memory.terms.push(&model.outline, parts.rules, memory.standard);
        memory.standard.fill(T::ZERO);
        let flags = memory.negative.iter_mut().zip(series.observation(time));
        flags.filter(|&(_, value)| value < T::ZERO).for_each(|(flag, _)| *flag = T::ONE);
        Ok(())
    }

    /// The standard values of the last row, with its gaps filled.
    #[inline(never)]
    pub(super) fn last_row(&mut self) -> &[T] {
        let summaries = self.memory().terms.summaries;
        summaries.recent.part(0, summaries.span.len())
    }

    #[inline(never)]
    fn check_ready(&mut self) -> Result<()> {
        let (warm_up, now) = (self.model.outline.warm_up(), self.memory().terms.summaries);
        ensure(now.n_rows() >= warm_up, ErrorKind::HistoryTooShort)?;
        let unseen = now.count.iter().position(|&count| count == T::ZERO);
        unseen.map_or(Ok(()), |var| Err(Error::in_variable(ErrorKind::VariableNeverObserved, var)))
    }

    /// Hands `visit` each step, counted from zero, and its results: the forecasts, and with `tails`
    /// the lower and the upper ends. A variable that has had no value gets NaN.
    #[inline(never)]
    pub(super) fn run(
        &mut self,
        horizon: usize,
        covariates: Option<&Series<'_, T>>,
        tails: Option<T>,
        mut visit: impl FnMut(usize, &[T]) -> Result<()>,
    ) -> Result<()> {
        let (model, mut memory) = (self.model, self.memory());
        let (outline, parts) = (&model.outline, model.parts());
        let reach = tails.map(|tails| parts.bands.reach(tails));
        for step in 0..horizon {
            parts.units.write_effects(known(covariates, step), step, memory.centres)?;
            if outline.factors == FactorUse::Theta {
                memory.run_theta(outline, &parts.lens, step + 1);
            }
            memory.terms.write_own(outline, parts.rules, step + 1);
            memory.path.write_terms(outline, &parts.lens, parts.units.movement, &mut memory.terms);
            memory.write_centres(outline, &parts, step + 1);
            memory.write_results(outline, &parts, step + 1, reach)?;
            visit(step, memory.results)?;
        }
        Ok(())
    }
}

impl<T: Real> Memory<&mut [T]> {
    /// Takes Θ's forecast `ahead` steps on. The steps come in order, from the first.
    fn run_theta(&mut self, outline: &Outline, lens: &Lens<&[T]>, ahead: usize) {
        if ahead == 1 {
            self.path.focus(outline.shape(), lens);
            self.path.begin(outline.shape(), lens, self.inputs);
        }
        self.path.advance(outline.shape(), lens);
    }

    /// Appends the standard row to Θ's inputs.
    #[inline(never)]
    fn push_inputs(&mut self, outline: &Outline, lens: &Lens<&[T]>) {
        if has_gaps(self.standard) {
            self.run_theta(outline, lens, 1);
            self.path.write_forecast(lens, &self.terms.summaries, self.centres);
        }
        update(
            self.centres,
            [self.standard],
            |forecast, [value]| if value.is_nan() { forecast } else { value },
        );
        shift_in(self.inputs, self.centres);
    }

    /// Weighs the terms, and adds the result to the covariates' effects in `centres`.
    #[inline(never)]
    fn write_centres(&mut self, outline: &Outline, parts: &Parts<&[T]>, ahead: usize) {
        let (layout, n_vars, now) = (outline.layout(), outline.n_vars, &self.terms.summaries);
        let n_weights = n_weights_for(outline, outline.factors);
        for (var, centre) in self.centres.iter_mut().enumerate() {
            let since = now.since_observed(var, ahead);
            let correction = Between::<T>::new(since, outline.n_steps).blend(|index| {
                let weights = parts.weights.row(index, layout.n_weights()).iter().take(n_weights);
                let terms = layout.weighed().map(|term| self.terms.table.at(term * n_vars + var));
                weights.zip(terms).map(|(&weight, term)| weight * term).sum()
            });
            let bounds = now.bounds(var, parts.units.roots.at(var), trend_reach(outline, since));
            let rule = now.base().at(var) + self.terms.row(layout.rule()).at(var);
            let (rule, corrected) = (bounds.hold(rule), bounds.hold(rule + correction));
            *centre += rule + parts.trust.at(var) * (corrected - rule);
        }
    }

    /// Puts each variable's forecast, and its interval of the given reach, in the user's units.
    #[inline(never)]
    fn write_results(
        &mut self,
        outline: &Outline,
        parts: &Parts<&[T]>,
        ahead: usize,
        reach: Option<[T; 2]>,
    ) -> Result<()> {
        let (n_vars, now, units) = (outline.n_vars, &self.terms.summaries, &parts.units);
        // Each variable's widening waits in the place of its forecast.
        let widening = self.results.row_mut(0, n_vars);
        widening.copy_in(self.centres);
        units.write_heights(widening);
        parts.bands.write_widening(widening, now.movement, units.movement);
        for (var, &centre) in self.centres.iter().enumerate() {
            let [below, above] = reach.map_or([T::ZERO; 2], |reach| {
                let (since, widening) = (now.since_observed(var, ahead), self.results.at(var));
                let spread =
                    parts.bands.spread(outline, var, since, widening, now.movement.at(var));
                reach.map(|spreads| spreads * spread)
            });
            let signed = units.signed.at(var) + self.negative.at(var) != T::ZERO;
            let seen = now.count.at(var) != T::ZERO;
            for (row, standard) in [centre, centre - below, centre + above].into_iter().enumerate()
            {
                let value = if seen { units.restore(var, standard, signed) } else { T::nan() };
                ensure(value.is_finite() || !seen, ErrorKind::ForecastOverflow)?;
                self.results.put(row * n_vars + var, value);
            }
        }
        Ok(())
    }
}

/// One row of covariates, if there are any.
pub(super) fn known<'a, T: Real>(
    covariates: Option<&Series<'a, T>>,
    time: usize,
) -> impl Iterator<Item = T> + use<'a, T> {
    covariates.map(|known| known.observation(time)).into_iter().flatten()
}

/// Refuses covariates of another width than the model's, or with fewer than `n_times` rows.
pub(super) fn check_covariates<T: Real>(
    outline: &Outline,
    covariates: Option<&Series<'_, T>>,
    n_times: usize,
) -> Result<()> {
    let Some(known) = covariates else {
        return ensure(outline.n_covariates == 0 || n_times == 0, ErrorKind::CovariateRows);
    };
    ensure(known.n_vars() == outline.n_covariates, ErrorKind::ShapeMismatch)?;
    ensure(known.n_times() >= n_times, ErrorKind::CovariateRows)
}
