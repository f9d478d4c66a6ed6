//! What a running state does: it takes in a row, and it forecasts.

use super::memory::Memory;
use super::missing::{has_gaps, if_missing};
use super::model::Parts;
use super::outline::{FactorUse, Outline};
use super::steps;
use super::summaries::shift_in;
use super::terms::trend_reach;
use crate::data::{Error, ErrorKind, Result, Series, ensure};
use crate::linalg::{Checked, Matrix, Real, Vector, update, zip, zip3};

/// A model's parameters and a state's memory, cut into their parts for the length of one call.
pub(super) struct Running<'a, 'm, T> {
    pub(super) outline: &'a Outline,
    pub(super) parts: &'a Parts<&'a [T]>,
    pub(super) memory: &'a mut Memory<&'m mut [T]>,
}

impl<T: Real> Running<'_, '_, T> {
    /// Refuses rows that [`Self::push`] would.
    #[inline(never)]
    pub(super) fn check(
        &mut self,
        series: &Series<'_, T>,
        covariates: Option<&Series<'_, T>>,
    ) -> Result<()> {
        ensure(series.n_vars() == self.outline.n_vars, ErrorKind::HistoryWidth)?;
        check_covariates(self.outline, covariates, series.n_times())?;
        let (units, standard) = (&self.parts.units, &mut *self.memory.standard);
        let outcome = (0..series.n_times())
            .try_for_each(|time| units.standardize(series, covariates, time, standard));
        standard.fill(T::ZERO);
        outcome
    }

    /// Appends row `time` of a series that has been checked.
    #[inline(never)]
    pub(super) fn push(
        &mut self,
        series: &Series<'_, T>,
        covariates: Option<&Series<'_, T>>,
        time: usize,
    ) -> Result<()> {
        self.parts.units.standardize(series, covariates, time, self.memory.standard)?;
        if self.outline.factors == FactorUse::Theta {
            self.push_inputs()?;
        }
        let Memory { terms, standard, negative, .. } = self.memory;
        terms.push(self.outline, self.parts.rules, standard)?;
        standard.fill(T::ZERO);
        let flags = zip(negative.iter_mut(), series.observation(time)?)?;
        flags.filter(|&(_, value)| value < T::ZERO).for_each(|(flag, _)| *flag = T::ONE);
        Ok(())
    }

    /// Appends the standard row to Θ's inputs.
    #[inline(never)]
    fn push_inputs(&mut self) -> Checked {
        if has_gaps(self.memory.standard) {
            self.run_theta(1)?;
            let Memory { path, terms, centres, .. } = self.memory;
            path.write_forecast(&self.parts.lens, &terms.summaries, centres)?;
        }
        let Memory { centres, standard, inputs, echoes, terms, .. } = self.memory;
        update(centres, [standard], |forecast, [value]| if_missing(value, forecast, value))?;
        for (season, lag) in self.outline.each_far_lag() {
            let point = terms.summaries.next_point(season)?;
            echoes.keep(self.outline, &self.parts.lens, [season, lag, point], centres)?;
        }
        shift_in(inputs, centres)
    }

    /// The standard values of the last row, with its gaps filled.
    pub(super) fn last_row(&self) -> Checked<&[T]> {
        self.memory.terms.summaries.recent.row(0)
    }

    #[inline(never)]
    pub(super) fn check_ready(&self) -> Result<()> {
        let now = &self.memory.terms.summaries;
        ensure(now.n_rows()? >= self.outline.warm_up(), ErrorKind::HistoryTooShort)?;
        let unseen = now.count.iter().position(|&count| count == T::ZERO);
        unseen.map_or(Ok(()), |var| Err(Error::in_variable(ErrorKind::VariableNeverObserved, var)))
    }

    /// Hands `visit` each step, counted from zero, and its results: a row of forecasts, and with
    /// `tails` one of lower and one of upper ends. A variable that has had no value gets NaN.
    #[inline(always)]
    pub(super) fn run(
        &mut self,
        horizon: usize,
        covariates: Option<&Series<'_, T>>,
        tails: Option<T>,
        mut visit: impl FnMut(usize, Matrix<'_, T>) -> Result<()>,
    ) -> Result<()> {
        let reach = tails.map(|tails| self.parts.bands.reach(tails)).transpose()?;
        (0..horizon).try_for_each(|step| {
            self.parts.units.write_effects(covariates, step, self.memory.centres)?;
            self.write_terms(step + 1)?;
            self.write_centres(step + 1)?;
            self.write_results(step + 1, reach.as_ref())?;
            visit(step, self.memory.results.view())
        })
    }

    /// Takes Θ's forecast `ahead` steps on. The steps come in order, from the first.
    fn run_theta(&mut self, ahead: usize) -> Checked {
        let (lens, Memory { path, inputs, echoes, terms, .. }) =
            (&self.parts.lens, &mut *self.memory);
        if ahead == 1 {
            path.focus(lens)?;
            echoes.focus(self.outline, lens)?;
            path.begin(lens, inputs.view())?;
        }
        echoes.advance(self.outline, lens, &terms.summaries, path, ahead - 1)
    }

    #[inline(never)]
    fn write_terms(&mut self, ahead: usize) -> Checked {
        if self.outline.factors == FactorUse::Theta {
            self.run_theta(ahead)?;
        }
        let Self { outline, parts, memory: Memory { terms, path, .. } } = self;
        terms.write_own(outline, parts.rules, ahead)?;
        path.write_terms(outline.factors, &parts.lens, parts.units.movement, terms)
    }

    /// Weighs the terms, and adds the result to the covariates' effects in `centres`.
    #[inline(never)]
    fn write_centres(&mut self, ahead: usize) -> Checked {
        let Self { outline, parts, memory: Memory { terms, centres, .. } } = self;
        let (layout, now) = (outline.layout(), &terms.summaries);
        let weighed =
            terms.table.part(layout.weighed().start, outline.factors.n_weights(layout))?;
        let columns = zip3(centres.iter_mut(), terms.table.row(layout.rule())?, parts.trust)?;
        for (var, (centre, &rule, &trust)) in columns.enumerate() {
            let since = now.since_observed(var, ahead)?;
            let correction = steps::blend(since, outline.n_steps, |step| {
                let weights = parts.weights.row(step)?.head(weighed.n_rows())?;
                Ok(zip(weights, weighed.column(var)?)?.map(|(&weight, term)| weight * term).sum())
            })?;
            let (roots, reach) = (parts.units.roots.at(var)?, trend_reach(outline, since));
            let [_, rule, corrected] = now.hold(var, [rule, correction], roots, reach)?;
            *centre += rule + trust * (corrected - rule);
        }
        Ok(())
    }

    /// Puts each variable's forecast, and its interval of the given reach, in the user's units.
    #[inline(never)]
    fn write_results(&mut self, ahead: usize, reach: Option<&[T; 2]>) -> Result<()> {
        let Memory { terms, centres, negative, results, .. } = self.memory;
        let (now, Parts { units, bands, .. }) = (&terms.summaries, self.parts);
        // Each variable's widening waits in the place of its forecast.
        let widening = results.row_mut(0)?;
        widening.copy_from(centres)?;
        units.write_heights(widening)?;
        bands.write_widening(widening, now.movement, units.movement)?;
        for (var, &centre) in centres.iter().enumerate() {
            let mut ends = [centre; 3];
            if let Some(&[below, above]) = reach {
                let (since, widening) = (now.since_observed(var, ahead)?, results.at(0, var)?);
                let spread = bands.spread(var, since, widening, now.movement.at(var)?)?;
                ends = [centre, centre - below * spread, centre + above * spread];
            }
            let signed = units.signed.at(var)? + negative.at(var)? != T::ZERO;
            let seen = now.count.at(var)? != T::ZERO;
            for (row, standard) in zip(results.rows_mut(), ends)? {
                let value = if seen { units.restore(var, standard, signed)? } else { T::nan() };
                ensure(value.is_finite() || !seen, ErrorKind::ForecastOverflow)?;
                *row.at_mut(var)? = value;
            }
        }
        Ok(())
    }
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
