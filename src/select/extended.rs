//! Validation of a model with extras. Filled gaps and corrections differ from fold to fold, so each
//! fit starts from the series.

use core::ops::Range;

use super::folds::{Folds, Validation};
use super::tally::{Score, Selection, Tally, pick};
use crate::data::{Arena, ErrorKind, LagShape, Model, Result, Series, Shape, ensure, output};
use crate::extended::{self, Extras, Layout};
use crate::forecast::{Filter, History};
use crate::linalg::{Real, Total, check};
use crate::moments::Units;
use crate::solver::{Control, Options, Watcher};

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
    let call = &Call::new(series.n_times(), series.n_vars(), options, extras, validation)?;
    let Call { folds, extras, params_len } = call;
    let scores = output(scores, folds.candidates.len(), 1)?;
    let least = call.fit_bytes(extended::fit_min_work_bytes)?;
    let (mut tally, params, work) = Arena::carve(work, |arena| call.carve(arena, least))?;
    check(params.len() == *params_len)?;
    // Checked whole, since a fit would count a bad value's position from its own first row.
    let units = Units::of(series, extras.missing, extras.covariates.as_ref())?;
    tally.run(folds, progress, |shape, fold, progress| {
        // Fewer lags need fewer rows before the same first target.
        let (first, [before, after]) = (folds.largest.lags - shape.lags, folds.training(fold));
        let (rows, block) = (first..after.end, before.end - first..after.start - first);
        let series = series.window(rows.clone())?;
        let covariates = extras.covariates.map(|known| known.window(rows)).transpose()?;
        let (use_lags, held_out_rows) = (call.lags_of(shape), [block.start, block.end]);
        let extras = Extras { covariates, use_lags, held_out: held_out_rows, ..*extras };
        let control = Control { progress: progress.map(|watch| watch as _), ..Control::default() };
        let options = folds.options(*shape);
        let fit = extended::fit(&series, &options, &extras, control, params, None, work)?;
        ensure(!fit.report.cancelled, ErrorKind::Cancelled)?;
        let scale = T::power_of_two(-units.series);
        held_out(&fit.model, use_lags, &extras.history(series), block, scale, work)
    })?;
    tally.write(folds, units, scores)?;
    for score in &mut *scores {
        let shape = Shape { rank: score.rank, lags: score.lags, ..folds.largest };
        score.parameters = LagShape::new(shape, call.lags_of(&shape))?.compact().params_len();
    }
    pick::<T>(scores)
}

/// The checked arguments.
struct Call<'a, T> {
    folds: Folds<'a>,
    extras: Extras<'a, T>,
    /// That of the largest candidate.
    params_len: usize,
}

/// How much workspace one fit needs.
type Measure<T> = fn(usize, usize, &Options, &Extras<'_, T>) -> Result<usize>;

/// The tally, the parameters, and the workspace of the fits.
type Scratch<'w, T> = (Tally<'w, T>, &'w mut [T], &'w mut [u8]);

impl<'a, T: Real> Call<'a, T> {
    #[inline(never)]
    fn new(
        n_times: usize,
        n_vars: usize,
        options: &'a Options,
        extras: &Extras<'a, T>,
        validation: &'a Validation<'a>,
    ) -> Result<Self> {
        let n_covariates = extras.covariates.map_or(0, |known| known.n_vars());
        let folds = Folds::new(n_times, n_vars, n_covariates, options, validation)?;
        let mask_fits = extras.mask.is_none() || validation.lags.len() == 1;
        ensure(mask_fits, ErrorKind::IncompatibleOptions)?;
        let extras = Extras { noise: false, ..*extras };
        let layout = Layout::new(Some(n_times), n_vars, &folds.options(folds.largest), &extras)?;
        Ok(Self { folds, extras, params_len: layout.params_len() })
    }

    /// Those of the set of lags that a candidate reaches. One with no lags has no use for a set.
    fn lags_of(&self, shape: &Shape) -> Option<&'a [usize]> {
        let all = self.extras.use_lags.filter(|_| shape.lags > 0)?;
        all.get(..all.iter().take_while(|&&lag| lag <= shape.lags).count())
    }

    fn carve<'w>(&self, arena: &mut Arena<'w>, fit_bytes: usize) -> Scratch<'w, T> {
        (Tally::carve(arena, &self.folds), arena.take(self.params_len), arena.rest(fit_bytes))
    }

    fn fit_bytes(&self, measure: Measure<T>) -> Result<usize> {
        let (folds, mut extras, mut most) = (&self.folds, self.extras, 0);
        for candidate in 0..folds.grid_len() {
            let shape = &folds.shape(candidate)?;
            let n_times = folds.n_times - (folds.largest.lags - shape.lags);
            extras.use_lags = self.lags_of(shape);
            let fit = measure(n_times, shape.n_vars, &folds.options(*shape), &extras)?;
            most = fit.max(scoring_bytes::<T>(shape)?).max(most);
        }
        Ok(most)
    }
}

/// What [`held_out`] needs of the workspace, which it takes over from the fit.
#[inline(never)]
fn scoring_bytes<T: Real>(shape: &Shape) -> Result<usize> {
    Arena::measure(|arena| Filter::<T>::new(arena, (*shape).into(), 0))
}

/// The mean square of the observed one-step errors in `block`, each times `scale`.
#[inline(never)]
fn held_out<T: Real>(
    model: &Model<'_, T>,
    use_lags: Option<&[usize]>,
    history: &History<'_, T>,
    block: Range<usize>,
    scale: T,
    work: &mut [u8],
) -> Result<Option<T>> {
    let shape = LagShape::new(model.shape, use_lags)?;
    let mut filter = Arena::carve(work, |arena| Filter::new(arena, shape, 0))?;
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
