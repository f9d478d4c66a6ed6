//! The choices that rest on the dimensions alone, and the held-out design: which origins are
//! forecast from, and in which block each target lies.

use super::options::Options;
use super::season::{holds, longest};
use crate::auto::outline::{FactorUse, Outline};
use crate::auto::steps;
use crate::data::{ErrorKind, Result, ensure, limits};
use crate::linalg::Real;
use crate::random::Random;

/// The blocks of consecutive targets, each of which is held out in turn.
pub(super) const FOLDS: usize = 4;
const FEWEST_ROWS: usize = 8;
/// A step gets weights of its own only if this many origins can be scored at it.
const FEWEST_ORIGINS: usize = 4;
const MOST_RANK: usize = 8;
/// The most lags that are chosen, besides those of the seasons.
pub(super) const MOST_LAGS: usize = 4;
/// A season's lag leaves Θ one season fewer to learn from, so it is tried only in a series of so many.
const SEASONS_FOR_LAG: usize = 4;
/// The default horizon is the shorter season, kept within these.
const HORIZONS: [usize; 2] = [12, 60];
/// Past so many origins, or so many of their values, more bring little.
const ORIGINS: [usize; 2] = [300, 1500];
const ENOUGH_VALUES: usize = 20_000;
/// Origins grow only as this times the root of the rows, since a longer series also has more steps.
const ORIGINS_PER_ROOT: usize = 16;
/// The errors at neighbouring steps tell much the same, so an origin of a wide series is scored at
/// only one step in several: one in two at twice this many variables.
const THINNED_VARS: usize = 160;
/// Each step still keeps the first number of origins, and each origin two steps. Past the second
/// number of variables they keep half as many.
const THINNED_ORIGINS: [usize; 2] = [14, 2048];
/// A step past the horizon is scored at one origin in this many, if that leaves it enough.
const SPARE_THINNING: usize = 3;

/// The seasons that the caller gave and that the series holds, shorter first. `None` if they are to
/// be found.
pub(super) fn given_seasons(n_times: usize, options: &Options) -> Option<[usize; 2]> {
    let [a, b] = options.seasons.map(|season| if holds(n_times, season) { season } else { 0 });
    let (short, long) = (a.min(b), a.max(b));
    let seasons = if short == 0 || short == long { [long, 0] } else { [short, long] };
    (options.seasons != [0; 2]).then_some(seasons)
}

/// The outline of a fit with these seasons. No part of it shrinks when a season grows, except the
/// fitted steps, of which [`largest`] takes care.
pub(super) fn outline(
    [n_times, n_vars, n_covariates]: [usize; 3],
    options: &Options,
    seasons: [usize; 2],
) -> Result<Outline> {
    ensure(n_vars > 0, ErrorKind::NoVariables)?;
    ensure(n_times.max(options.horizon) <= limits::MAX_TIMES, ErrorKind::DimensionTooLarge)?;
    let or = |chosen: usize, default: usize| if chosen == 0 { default } else { chosen };
    let lags = or(options.lags, (n_times / 64).clamp(2, MOST_LAGS));
    ensure(n_times >= FEWEST_ROWS && lags <= n_times / 4, ErrorKind::TooFewRows)?;
    // Few rows support few factors, and half as many as variables already explain little.
    let rank = (n_vars / 2).max(2).min(n_vars).min(n_times.isqrt() / 2).min(MOST_RANK);
    let rank = or(options.rank, rank);
    ensure(rank <= n_vars && rank <= (n_times - lags) / 2, ErrorKind::RankTooLarge)?;

    let ([short, _], [least, most]) = (seasons, HORIZONS);
    let horizon = or(options.horizon, short.max(least).min(most).min(n_times / 3));
    let factors = if n_vars > 1 { options.factors } else { FactorUse::None };
    let given = Outline { n_times, n_vars, n_covariates, seasons, ..Outline::default() };
    let mut outline = Outline { rank, lags, horizon, factors, ..given };
    outline.n_steps = n_steps(&outline, n_times.saturating_sub(outline.warm_up()));
    outline.params_len().map(|_| outline)
}

/// Steps are fitted one past the horizon and past 12, and up to four horizons if `n_targets` has room
/// for eight such stretches.
fn n_steps(outline: &Outline, n_targets: usize) -> usize {
    let [least, _] = HORIZONS;
    let spare = steps::within(outline.horizon.saturating_mul(4).min(n_targets / 8));
    let possible = steps::within((n_targets + 1).saturating_sub(FEWEST_ORIGINS));
    (steps::reaching(outline.horizon.max(least)) + 1).max(spare).min(possible).max(1)
}

/// An outline that needs at least as much of every buffer as the fit will.
pub(super) fn largest(dimensions: [usize; 3], options: &Options) -> Result<Outline> {
    let [n_times, ..] = dimensions;
    let longest = longest(n_times);
    let seasons = given_seasons(n_times, options).unwrap_or([longest - 1, longest]);
    let outline = outline(dimensions, options, seasons)?;
    let outline = Outline { n_steps: n_steps(&outline, n_times), ..outline };
    outline.params_len().map(|_| outline)
}

/// The lag of a season is tried if it is above D and at most this, which is no less for the
/// [`largest`] outline than for the fit's.
pub(super) fn longest_lag(outline: &Outline, options: &Options) -> usize {
    if options.lags > 0 || outline.factors < FactorUse::Theta {
        return outline.lags;
    }
    let most = (outline.n_times / SEASONS_FOR_LAG).min(limits::MAX_INPUTS / outline.n_vars.max(1));
    // A search may find a season that is shorter than the outline's.
    let instead = if options.seasons == [0; 2] { most } else { 0 };
    let [short, long] = outline.seasons.map(|season| if season <= most { season } else { instead });
    outline.lags.max(short).max(long)
}

/// The most parameters that a fit may have, given its [`largest`] outline.
pub(super) fn most_params(largest: &Outline, options: &Options) -> Result<usize> {
    Outline { lags: longest_lag(largest, options), ..*largest }.params_len()
}

/// An outline whose Θ needs at least as much of every buffer as any that is tried.
pub(super) fn widest(outline: &Outline, longest_lag: usize) -> Outline {
    let seasons = outline.seasons.map(|season| season.min(longest_lag));
    Outline { seasons, seasonal_lags: seasons.map(|lag| lag > outline.lags), ..*outline }
}

/// The most origins that a fit forecasts from.
pub(super) fn most_origins(outline: &Outline) -> usize {
    let [least, most] = ORIGINS;
    let by_rows = outline.n_times.min(ORIGINS_PER_ROOT * outline.n_times.isqrt());
    (ENOUGH_VALUES / outline.n_vars.max(1)).max(least).min(most).min(by_rows)
}

/// One forecast whose outcome is known.
#[derive(Clone, Copy)]
pub(super) struct Stop {
    /// Which origin of the schedule, and which fitted step.
    pub(super) origin: usize,
    pub(super) step: usize,
    /// How many rows ahead its target is, that row's time, and the block that holds it.
    pub(super) ahead: usize,
    pub(super) time: usize,
    pub(super) fold: usize,
}

/// An *origin* is a number of rows that are known. From it, step h has the row `origin + h − 1` as
/// its target.
#[derive(Clone, Copy)]
pub(super) struct Schedule {
    first: usize,
    pub(super) n_vars: usize,
    /// The rows from the first origin on.
    pub(super) n_targets: usize,
    pub(super) n_origins: usize,
    /// The fitted steps that it takes to reach the horizon. The choices are judged on these.
    pub(super) n_judged: usize,
    /// One origin in so many is scored at a judged step, and at any other.
    thinning: [usize; 2],
    pub(super) n_steps: usize,
    /// How many steps past the last fitted one stand for all that follow.
    beyond: usize,
}

impl Schedule {
    pub(super) fn new(outline: &Outline) -> Self {
        let (first, Outline { n_vars, n_steps, .. }) = (outline.warm_up(), *outline);
        let n_targets = outline.n_times - first;
        let n_judged = steps::reaching(outline.horizon).min(n_steps);
        let n_origins = most_origins(outline).min(n_targets);
        let [kept, very_wide] = THINNED_ORIGINS;
        let most = match n_vars < very_wide {
            true => (n_origins / kept).min(n_judged.div_ceil(2)),
            false => (2 * n_origins / kept).min(n_judged),
        };
        let judged = (n_vars / THINNED_VARS).min(most).max(1);
        let thinning = [judged, judged.max(SPARE_THINNING.min(n_origins / (4 * kept)))];
        let [short, long] = outline.seasons;
        let beyond = short.max(long).min((n_targets / 2).saturating_sub(steps::step(n_steps - 1)));
        Self { first, n_vars, n_targets, n_origins, n_judged, thinning, n_steps, beyond }
    }

    /// Where the `index`th of `parts` equal stretches of the targets begins.
    fn cut(&self, index: usize, parts: usize) -> usize {
        self.first + (index as u64 * self.n_targets as u64 / (parts as u64).max(1)) as usize
    }

    /// One origin is drawn from each stretch, since evenly spaced ones could lock onto a season.
    pub(super) fn origin(&self, index: usize) -> usize {
        let [start, end] = [index, index + 1].map(|index| self.cut(index, self.n_origins));
        start + Random::new(0, index as u32).below(end - start)
    }

    /// Where an origin is scored among the first `n_steps` fitted steps. If they are thinned,
    /// neighbouring origins take turns, from a random start.
    pub(super) fn stops(self, origin: usize, n_steps: usize) -> impl Iterator<Item = Stop> {
        let (known, [judged, other]) = (self.origin(origin), self.thinning);
        (0..n_steps).filter_map(move |step| {
            let thinning = (if step < self.n_judged { judged } else { other }).max(1);
            let turn = origin + Random::new(1, (origin / thinning) as u32).below(thinning);
            let ahead = self.ahead(origin, step);
            let time = known + ahead - 1;
            let scored =
                (step + turn).is_multiple_of(thinning) && time < self.first + self.n_targets;
            scored.then(|| Stop { origin, step, ahead, time, fold: self.fold_of(time) })
        })
    }

    /// The stops of every origin in turn.
    pub(super) fn all_stops(self, n_steps: usize) -> impl Iterator<Item = Stop> {
        (0..self.n_origins).flat_map(move |origin| self.stops(origin, n_steps))
    }

    /// The step at which an origin tries a fitted step's weights, drawn from all that they serve.
    /// Weights that had seen one step alone could lean on where it falls in the season, and be far off
    /// at the next. The last ones serve every later step, so they see a whole season.
    fn ahead(&self, origin: usize, index: usize) -> usize {
        let [before, step, after] = [index.saturating_sub(1), index, index + 1].map(steps::step);
        let later = if index + 1 < self.n_steps { after - step } else { self.beyond };
        let mut random = Random::new(2, origin as u32);
        step + random.below(later) - random.below(step - before)
    }

    /// The start and the end of a block of targets.
    pub(super) fn block(&self, fold: usize) -> [usize; 2] {
        [fold, fold + 1].map(|index| self.cut(index, FOLDS))
    }

    /// The block that a target lies in.
    fn fold_of(&self, target: usize) -> usize {
        (1..FOLDS).filter(|&fold| target >= self.cut(fold, FOLDS)).count()
    }

    /// About how many independent errors a variable has at `step`. Those of neighbouring origins
    /// overlap, more so the further they look.
    pub(super) fn evidence_at<T: Real>(&self, step: T) -> T {
        let windows = (T::count(self.n_targets + 1) - step).at_least(T::ONE) / step.root();
        windows.at_most(T::count(self.n_origins))
    }

    /// The same over the judged steps.
    pub(super) fn evidence<T: Real>(&self) -> T {
        let total: usize = (0..self.n_judged).map(steps::step).sum();
        let windows = T::count(self.n_targets) / (T::count(total) / T::count(self.n_judged)).root();
        windows.at_most(T::count(self.n_origins))
    }
}
