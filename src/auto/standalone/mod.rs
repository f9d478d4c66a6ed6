//! An automatic model as a standalone forecaster: the dimensions and the tables that fill [`c`].

mod c;
mod start;

use super::bands::QUANTILES;
use super::file::check_fits;
use super::layout::Recall;
use super::memory::holds_state;
use super::model::{Model, Parts};
use super::outline::{FactorUse, Outline};
use super::summaries::{base_rows, slope_rows};
use super::terms::trusted_rows;
use super::units::Units;
use crate::data::{ErrorKind, Result, ensure};
use crate::format::frame::Width;
use crate::format::template::{Blanks, Source, Template};
use crate::linalg::{Checked, Fault, OrFault, Real, Vector};
use crate::standalone::factors::{Factors, IndexType};
use crate::standalone::sparse::{Columns, Sparse, write_totals};

/// How many bytes [`standalone_source`] writes.
///
/// # Errors
///
/// Those of [`standalone_source`], but for `OutputTooShort`.
pub fn standalone_source_bytes<T: Real>(
    model: &Model<'_, T>,
    state: Option<&[T]>,
    name: &str,
    width: Width,
) -> Result<usize> {
    with_forecaster(model, state, width, |forecaster| {
        Template { pieces: c::FILE, name, width }.bytes(forecaster)
    })
}

/// Writes a C99 file that forecasts with `model` and needs no library, and returns the number of
/// bytes. It is as [`saved::standalone_source`](crate::saved::standalone_source) writes, and also
/// defines `name_intervals`.
///
/// With `state`, the memory of a [`State`](super::State), it also defines `name_resume`, which goes on
/// from there.
///
/// # Errors
///
/// Those of [`c_source`](super::c_source) and of [`State::resume`](super::State::resume), and
/// `ResultOverflow` if `width` cannot hold a value of the state.
pub fn standalone_source<T: Real>(
    model: &Model<'_, T>,
    state: Option<&[T]>,
    name: &str,
    width: Width,
    out: &mut [u8],
) -> Result<usize> {
    with_forecaster(model, state, width, |forecaster| {
        Template { pieces: c::FILE, name, width }.write(forecaster, out)
    })
}

struct Forecaster<'a, T> {
    outline: &'a Outline,
    parts: &'a Parts<&'a [T]>,
    factors: &'a Factors<'a, T>,
    rules: Sparse<Columns<'a, T>>,
    index: IndexType,
    state: Option<&'a [T]>,
}

/// Lends `act` the views, which taking out of a `Result` would put on the stack twice.
#[inline(always)]
fn with_forecaster<T: Real>(
    model: &Model<'_, T>,
    state: Option<&[T]>,
    width: Width,
    act: impl FnOnce(&Forecaster<'_, T>) -> Result<usize>,
) -> Result<usize> {
    let (outline, state) = (&model.outline, check(model, state, width)?);
    let (parts, factors) = (Parts::cut(outline, model.params()), factors_of(model, width));
    let parts = parts.as_ref().map_err(|fault| *fault)?;
    let factors = factors.as_ref().map_err(|fault| *fault)?;
    let rules = Sparse::new(Columns(parts.rules), width)?;
    let of_theta = if outline.factors == FactorUse::Theta { factors.largest_index()? } else { 0 };
    let index = IndexType::holding(of_theta.max(rules.len).max(outline.seasons.iter().sum()))?;
    act(&Forecaster { outline, parts, factors, rules, index, state })
}

/// Returns as much of `state` as the model uses.
#[inline(never)]
fn check<'s, T: Real>(
    model: &Model<'_, T>,
    state: Option<&'s [T]>,
    width: Width,
) -> Result<Option<&'s [T]>> {
    check_fits(model, width)?;
    let Some(state) = state else { return Ok(None) };
    let state = state.get(..model.state_len()).ok_or(ErrorKind::WorkTooSmall)?;
    ensure(holds_state(&model.outline, state)?, ErrorKind::NotThisModelsState)?;
    Ok(Some(state))
}

#[inline(never)]
fn factors_of<'a, T: Real>(model: &Model<'a, T>, width: Width) -> Checked<Factors<'a, T>> {
    Factors::new(&model.factors(), width)
}

impl<T: Real> Forecaster<'_, T> {
    /// The groups of Θ's weights that have a seasonal lag.
    fn n_far_groups(&self) -> Checked<usize> {
        let all = self.factors.n_groups(self.outline.shape().lags)?;
        Ok(all - self.factors.n_groups(self.outline.lags)?)
    }

    /// The blanks that are a whole number.
    #[inline(never)]
    fn count(&self, blank: &[u8]) -> Checked<Option<usize>> {
        let (outline, layout) = (self.outline, self.outline.layout());
        Ok(Some(match blank {
            b"n_covariates" => outline.n_covariates,
            b"warm_up" => outline.warm_up(),
            b"horizon" => outline.horizon,
            b"n_steps" => outline.n_steps,
            b"n_seasons" => layout.n_seasons,
            b"n_points" => outline.seasons.iter().sum(),
            b"n_near_groups" => self.factors.n_groups(outline.lags)?,
            b"n_far_groups" => self.n_far_groups()?,
            b"n_quantiles" => QUANTILES,
            b"base_rows" => base_rows(outline.seasons[0]),
            b"slope_rows" => slope_rows(outline.seasons[0].max(outline.seasons[1])),
            b"above_base" => layout.level(0),
            b"earlier" => layout.earlier(1),
            b"last_swings" => layout.swing(Recall::Last, 0, 0),
            b"usual_swings" => layout.swing(Recall::Usual, 0, 0),
            b"blurs" => layout.blur(0),
            b"usual_values" => layout.recalled(Recall::Usual, 0),
            b"last_values" => layout.recalled(Recall::Last, 0),
            b"rule" => layout.rule(),
            b"projected" => layout.projected().start,
            b"n_projected" => layout.seen().len(),
            b"theta" => layout.theta(),
            b"first_weighed" => layout.weighed().start,
            b"n_terms" => layout.weighed().start + outline.factors.n_weights(layout),
            _ => return Ok(None),
        }))
    }

    /// The blanks that are a table of the forecast layer, or else belong to the factors.
    #[inline(never)]
    fn write_table(&self, blank: &[u8], source: &mut Source<'_, '_>) -> Result<()> {
        let Outline { n_vars, n_covariates, n_steps, rank, .. } = *self.outline;
        let Parts { lens, units, weights, bands, .. } = self.parts;
        let weighed = self.outline.factors.n_weights(self.outline.layout());
        match blank {
            b"variables" => source.table([n_vars, 8], |var, field| self.field(var, field)),
            b"covariate_scales" => source.table([n_covariates, 2], |at, part| {
                if part == 0 { units.centres.at(at) } else { units.spreads.at(at) }
            }),
            b"effects" => source.table([n_vars, n_covariates], |var, at| units.effects.at(at, var)),
            b"rule_weights" => self.rules.write_values(source),
            b"rule_terms" => self.rules.write_columns(source),
            b"first_rule_weight" => self.rules.write_starts(source),
            b"term_weights" => source.table([n_steps, weighed], |at, term| weights.at(at, term)),
            b"axes" => source.table([n_vars, rank], |var, q| lens.axes.at(q, var)),
            b"errors" => source.table([n_vars, n_steps], |var, step| bands.spreads.at(step, var)),
            b"mix" => source.list(bands.mix.len(), |at| bands.mix.at(at)),
            b"quantiles" => source.table([2, QUANTILES], |side, at| bands.quantiles.at(side, at)),
            _ => self.factors.fill(blank, source),
        }
    }

    /// A field of a `name_variable`.
    fn field(&self, var: usize, field: usize) -> Checked<T> {
        let Units { unit, roots, signed, offset, scale, typical, movement, .. } = self.parts.units;
        [unit, roots, signed, offset, scale, typical, movement, self.parts.trust].at(field)?.at(var)
    }

    fn write_seasons(&self, source: &mut Source<'_, '_>) -> Result<()> {
        if self.outline.seasons[0] == 0 {
            source.code(b"none");
        }
        let mut lengths = self.outline.seasons.iter().filter(|&&length| length > 0);
        lengths.try_for_each(|&length| source.count(length))
    }
}

impl<T: Real> Blanks for Forecaster<'_, T> {
    #[inline(never)]
    fn holds(&self, condition: &[u8]) -> Checked<bool> {
        let has_theta = self.outline.factors == FactorUse::Theta;
        Ok(match condition {
            b"automatic" | b"logarithms" => true,
            b"transformed" | b"log1p" | b"weighs_covariates" => false,
            b"factors" => has_theta,
            b"projects" => self.outline.factors >= FactorUse::Basis,
            b"whole_basis" => self.factors.has_whole_basis(),
            b"wide_indices" => self.index.is_wide(),
            b"resumes" => self.state.is_some(),
            b"covariates" => self.outline.n_covariates > 0,
            b"seasonal" => self.outline.seasons[0] > 0,
            b"unseasonal" => self.outline.seasons[0] == 0,
            b"seasonal_lags" => has_theta && self.n_far_groups()? > 0,
            _ => return Err(Fault::new()),
        })
    }

    #[inline(never)]
    fn fill(&self, blank: &[u8], source: &mut Source<'_, '_>) -> Result<()> {
        if let Some(count) = self.count(blank)? {
            return source.count(count);
        }
        let outline = self.outline;
        match blank {
            b"seasons" => self.write_seasons(source),
            b"trusted_rows" => source.value(T::count(trusted_rows(outline))),
            b"first_point" => {
                write_totals(source, outline.layout().n_seasons, |at| outline.seasons.at(at))
            }
            b"index_bits" => self.index.write_bits(source),
            b"index_reader" => self.index.write_reader(source),
            b"start" => start::write(outline, self.factors, self.state.or_fault()?, source),
            _ => self.write_table(blank, source),
        }
    }
}
