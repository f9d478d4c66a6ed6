//! Validation of a model with extras. Filled gaps and corrections differ from fold to fold, so each
//! fit starts from the series.

use core::ops::Range;

use super::folds::Folds;
use super::tally::{Fitter, Tally};
use super::validation::{Score, Validation};
use crate::data::{Arena, ErrorKind, Model, Result, Series, Shape, ensure};
use crate::extended::{self, Extras, Layout};
use crate::forecast::{Filter, History};
use crate::linalg::{Real, Total, check};
use crate::moments::Units;
use crate::solver::{Control, Options, Watcher};

pub(super) struct Extended<'a, T> {
    pub(super) folds: Folds<'a>,
    extras: Extras<'a, T>,
    layout: Layout,
}

struct Refits<'w, T> {
    call: &'w Extended<'w, T>,
    series: &'w Series<'w, T>,
    /// Brings the series to the units of the tally.
    scale: T,
    params: &'w mut [T],
    work: &'w mut [u8],
}

/// How much workspace one fit needs.
type Measure<T> = fn(usize, usize, &Options, &Extras<'_, T>) -> Result<usize>;

impl<'a, T: Real> Extended<'a, T> {
    pub(super) fn new(
        n_times: usize,
        n_vars: usize,
        options: &'a Options,
        extras: &Extras<'a, T>,
        validation: &'a Validation<'a>,
    ) -> Result<Self> {
        let n_covariates = extras.covariates.map_or(0, |known| known.n_vars());
        let folds = Folds::new(n_times, n_vars, n_covariates, options, validation)?;
        ensure(
            extras.mask.is_none() || validation.lags.len() == 1,
            ErrorKind::IncompatibleOptions,
        )?;
        let extras = Extras { noise: false, ..*extras };
        let layout = Layout::new(Some(n_times), n_vars, &folds.options(folds.largest), &extras)?;
        Ok(Self { folds, extras, layout })
    }

    /// The tally, the parameters, and a workspace of which the fits need `fits` bytes.
    fn carve<'w>(
        &self,
        arena: &mut Arena<'w>,
        fits: usize,
    ) -> (Tally<'w, T>, &'w mut [T], &'w mut [u8]) {
        (Tally::carve(arena, &self.folds), arena.take(self.layout.params_len()), arena.rest(fits))
    }

    fn fit_bytes(&self, measure: Measure<T>) -> Result<usize> {
        let folds = &self.folds;
        folds.most(|shape| {
            let n_times = folds.n_times - (folds.largest.lags - shape.lags);
            measure(n_times, shape.n_vars, &folds.options(shape), &self.extras)
        })
    }

    pub(super) fn fastest_bytes(&self) -> Result<usize> {
        let fits = self.fit_bytes(extended::fit_work_bytes)?;
        Arena::measure(|arena| self.carve(arena, fits))
    }

    pub(super) fn score(
        &self,
        series: &Series<'_, T>,
        progress: Option<Watcher<'_>>,
        scores: &mut [Score],
        work: &mut [u8],
    ) -> Result<()> {
        let least = self.fit_bytes(extended::fit_min_work_bytes)?;
        let (mut tally, params, work) = Arena::carve(work, |arena| self.carve(arena, least))?;
        check(params.len() == self.layout.params_len())?;
        // Checked whole, since a fit would count a bad value's position from its own first row.
        let units = Units::of(series, self.extras.missing, self.extras.covariates.as_ref())?;
        let scale = T::power_of_two(-units.series);
        tally.run(
            &self.folds,
            &mut Refits { call: self, series, scale, params, work },
            progress,
        )?;
        tally.write(&self.folds, units, scores)
    }
}

impl<T: Real> Fitter<T> for Refits<'_, T> {
    fn error(
        &mut self,
        shape: &Shape,
        fold: usize,
        progress: Option<Watcher<'_>>,
    ) -> Result<Option<T>> {
        let Extended { folds, extras, .. } = self.call;
        // Fewer lags need fewer rows before the same first target.
        let (first, [before, after]) = (folds.largest.lags - shape.lags, folds.training(fold));
        let (series, block) =
            (self.series.window(first..after.end)?, before.end - first..after.start - first);
        let covariates =
            extras.covariates.map(|known| known.window(first..after.end)).transpose()?;
        let extras = Extras { covariates, held_out: [block.start, block.end], ..*extras };
        let control = Control { progress: progress.map(|watch| watch as _), ..Control::default() };
        let options = folds.options(*shape);
        let fit = extended::fit(&series, &options, &extras, control, self.params, None, self.work)?;
        ensure(!fit.report.cancelled, ErrorKind::Cancelled)?;

        let history = History { covariates, missing: extras.missing, ..History::new(series) };
        held_out(&fit.model, &history, block, self.scale, self.work)
    }
}

/// The mean square of the observed one-step errors in `block`, each times `scale`.
#[inline(never)]
fn held_out<T: Real>(
    model: &Model<'_, T>,
    history: &History<'_, T>,
    block: Range<usize>,
    scale: T,
    work: &mut [u8],
) -> Result<Option<T>> {
    let mut filter = Arena::carve(work, |arena| Filter::new(arena, model.shape, 0))?;
    let (mut count, mut squares) = (0, Total::default());
    filter.run(model, history, 0, |filter, time| {
        let observed = history.series.observation(time)?.enumerate().filter(|(_, y)| !y.is_nan());
        for (var, value) in observed.filter(|_| block.contains(&time)) {
            squares.add(((value - filter.value(model, var)?) * scale).squared());
            count += 1;
        }
        Ok(())
    })?;
    // A compensated sum that overflows becomes NaN.
    let total = if squares.value().is_nan() { T::infinity() } else { squares.value() };
    Ok((count > 0).then(|| total / T::count(count)))
}
