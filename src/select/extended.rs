//! Validation of a model with extras. Filled gaps and corrections differ from fold to fold, so each
//! fit starts from the series.

use super::folds::{Folds, Validation};
use super::tally::{Score, Selection, Tally, pick};
use crate::data::{Arena, ErrorKind, LagShape, Model, Result, Series, Shape, ensure, output};
use crate::extended::{self, Extras, Layout};
use crate::forecast::Filter;
use crate::linalg::{Real, Total, check};
use crate::moments::Units;
use crate::solver::{Options, Start, Watcher};

/// The size of workspace in which [`validate_extended`] runs fastest. It also accepts one that is
/// smaller by as much as [`extended::fit`] can spare.
///
/// # Errors
///
/// Those of [`validate_extended`] that concern dimensions, options and the grid.
pub fn validate_extended_work_bytes<T: Real>(
    n_times: usize,
    n_vars: usize,
    options: &Options,
    extras: &Extras<'_, T>,
    validation: &Validation<'_>,
) -> Result<usize> {
    let call = Call::new(n_times, n_vars, options, extras, validation);
    // Borrowed where it lands: moving it out would put a second copy on the stack.
    let call = call.as_ref().map_err(|error| *error)?;
    let fits = call.fit_bytes(extended::fit_work_bytes)?;
    Arena::measure(|arena| call.carve(arena, fits))
}

/// [`validate`](super::validate) for a model with `extras`. The fits share no moments, so it is slower.
///
/// A fixed basis and a mask are those of the highest rank, and a lower one takes their first
/// factors. With a mask the grid has one number of lags. A set of lags is that of the longest
/// candidate, and each other takes those that it reaches, of which there must be one. Missing values are not scored, and a block
/// with nothing else is passed over. Every variable must be observed in the training rows of every
/// fold.
///
/// # Errors
///
/// Those of [`validate`](super::validate) and of [`extended::fit`], and `IncompatibleOptions` for
/// a mask with several numbers of lags.
pub fn validate_extended<T: Real>(
    series: &Series<'_, T>,
    options: &Options,
    extras: &Extras<'_, T>,
    validation: &Validation<'_>,
    progress: Option<Watcher<'_>>,
    scores: &mut [Score],
    work: &mut [u8],
) -> Result<Selection> {
    let call = Call::new(series.n_times(), series.n_vars(), options, extras, validation);
    // Borrowed where it lands, like each trial and fit: a move would put a second copy on the stack.
    let call = call.as_ref().map_err(|error| *error)?;
    let scores = output(scores, call.folds.candidates.len(), 1)?;
    let (mut tally, params, work) = call.open(work)?;
    // Checked whole, since a fit would count a bad value's position from its own first row.
    let units = Units::of(series, extras.missing, extras.covariates.as_ref())?;
    tally.run(&call.folds, progress, |shape, fold, progress| {
        let trial = call.trial(series, shape, fold);
        let trial @ Trial { series, options, extras } = trial.as_ref().map_err(|error| *error)?;
        let start = &Start::KMeans;
        let fit = extended::fit_from(series, options, extras, start, progress, params, None, work);
        let fit = fit.as_ref().map_err(|error| *error)?;
        ensure(!fit.report.cancelled, ErrorKind::Cancelled)?;
        trial.error(&fit.model, units, work)
    })?;
    call.write(&tally, units, scores)?;
    pick::<T>(scores)
}

/// The checked arguments. What comes before or after a fit is never inlined, so that its locals do not
/// lie under the fits on the stack.
struct Call<'a, T> {
    folds: Folds<'a>,
    extras: &'a Extras<'a, T>,
    /// That of the largest candidate.
    params_len: usize,
}

/// The fit of one candidate to one fold. Its extras hold the fold's block out.
struct Trial<'a, T> {
    series: Series<'a, T>,
    options: Options,
    extras: Extras<'a, T>,
}

/// The tally, the parameters, and the workspace of the fits.
type Scratch<'w, T> = (Tally<'w, T>, &'w mut [T], &'w mut [u8]);

impl<'a, T: Real> Call<'a, T> {
    #[inline(never)]
    fn new(
        n_times: usize,
        n_vars: usize,
        options: &'a Options,
        extras: &'a Extras<'a, T>,
        validation: &'a Validation<'a>,
    ) -> Result<Self> {
        let n_covariates = extras.covariates.map_or(0, |known| known.n_vars());
        let folds = Folds::new(n_times, n_vars, n_covariates, options, validation)?;
        let mask_fits = extras.mask.is_none() || validation.lags.len() == 1;
        ensure(mask_fits, ErrorKind::IncompatibleOptions)?;
        let noiseless = &Extras { noise: false, ..*extras };
        let layout = Layout::new(Some(n_times), n_vars, &folds.options(folds.largest), noiseless)?;
        Ok(Self { folds, extras, params_len: layout.params_len() })
    }

    /// The extras of a candidate. No score needs the noise.
    fn extras_of(&self, shape: &Shape) -> Extras<'a, T> {
        Extras { use_lags: self.lags_of(shape), noise: false, ..*self.extras }
    }

    /// Those of the set of lags that a candidate reaches. One with no lags has no use for a set.
    fn lags_of(&self, shape: &Shape) -> Option<&'a [usize]> {
        let all = self.extras.use_lags.filter(|_| shape.lags > 0)?;
        all.get(..all.iter().take_while(|&&lag| lag <= shape.lags).count())
    }

    fn carve<'w>(&self, arena: &mut Arena<'w>, fit_bytes: usize) -> Scratch<'w, T> {
        (Tally::carve(arena, &self.folds), arena.take(self.params_len), arena.rest(fit_bytes))
    }

    /// The most that any candidate needs, if `measure` gives the workspace of one fit.
    fn fit_bytes(
        &self,
        measure: impl Fn(usize, usize, &Options, &Extras<'a, T>) -> Result<usize>,
    ) -> Result<usize> {
        let (folds, mut most) = (&self.folds, 0);
        for candidate in 0..folds.grid_len() {
            let shape = &folds.shape(candidate)?;
            let n_times = folds.n_times - (folds.largest.lags - shape.lags);
            let fit =
                measure(n_times, shape.n_vars, &folds.options(*shape), &self.extras_of(shape))?;
            most = fit.max(scoring_bytes::<T>(shape)?).max(most);
        }
        Ok(most)
    }

    /// Checks the workspace, and lays it out.
    #[inline(never)]
    fn open<'w>(&self, work: &'w mut [u8]) -> Result<Scratch<'w, T>> {
        let least = self.fit_bytes(extended::fit_min_work_bytes)?;
        let (tally, params, work) = Arena::carve(work, |arena| self.carve(arena, least))?;
        check(params.len() == self.params_len)?;
        Ok((tally, params, work))
    }

    #[inline(never)]
    fn trial(&self, series: &Series<'a, T>, shape: &Shape, fold: usize) -> Result<Trial<'a, T>> {
        let (folds, mut extras) = (&self.folds, self.extras_of(shape));
        // Fewer lags need fewer rows before the same first target.
        let (first, [before, after]) = (folds.largest.lags - shape.lags, folds.training(fold));
        let series = series.window(first..after.end)?;
        extras.covariates =
            extras.covariates.map(|known| known.window(first..after.end)).transpose()?;
        extras.held_out = [before.end - first, after.start - first];
        Ok(Trial { series, options: folds.options(*shape), extras })
    }

    /// Writes the scores, whose parameters count only the lags in use.
    #[inline(never)]
    fn write(&self, tally: &Tally<'_, T>, units: Units, scores: &mut [Score]) -> Result<()> {
        tally.write(&self.folds, units, scores)?;
        for score in scores {
            let shape = Shape { rank: score.rank, lags: score.lags, ..self.folds.largest };
            score.parameters = LagShape::new(shape, self.lags_of(&shape))?.compact().params_len();
        }
        Ok(())
    }
}

/// What [`Trial::error`] needs of the workspace, which it takes over from the fit.
#[inline(never)]
fn scoring_bytes<T: Real>(shape: &Shape) -> Result<usize> {
    Arena::measure(|arena| Filter::<T>::new(arena, (*shape).into(), 0))
}

impl<T: Real> Trial<'_, T> {
    /// The mean square of the observed one-step errors in the block, in the solver's `units`.
    #[inline(never)]
    fn error(&self, model: &Model<'_, T>, units: Units, work: &mut [u8]) -> Result<Option<T>> {
        let (Self { series, extras, .. }, scale) = (self, T::power_of_two(-units.series));
        let (shape, [start, end]) = (LagShape::new(model.shape, extras.use_lags)?, extras.held_out);
        let mut filter = Arena::carve(work, |arena| Filter::new(arena, shape, 0))?;
        let (mut count, mut squares) = (0, Total::default());
        filter.run(model, &extras.history(*series), 0, |filter, time| {
            let observed = series.observation(time)?.enumerate().filter(|(_, y)| !y.is_nan());
            for (var, value) in observed.filter(|_| (start..end).contains(&time)) {
                squares.add(((value - filter.value(model, var)?) * scale).squared());
                count += 1;
            }
            Ok(())
        })?;
        // A compensated sum that overflows becomes NaN.
        let total = if squares.value().is_nan() { T::infinity() } else { squares.value() };
        Ok((count > 0).then(|| total / T::count(count)))
    }
}
