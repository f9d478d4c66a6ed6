//! The same fit with covariates, a fixed basis, a mask, penalties or a cap on the spectral radius.

mod cap;
mod constraints;
mod fixed_basis;
mod lagrangian;
mod penalties;

use cap::Cap;
pub(crate) use constraints::Constraints;
use fixed_basis::FixedBasis;
use penalties::Penalties;

use crate::data::{Arena, ErrorKind, Placed, Result, Series, Shape, ensure};
use crate::linalg::{Real, Vector};
use crate::moments::Data;
use crate::solver::{
    Control, Input, Optimizer, Options, Outcome, Plan, Report, Settings, Solver, Start, Watch,
    check_start,
};

/// The constraints' own memory.
struct Scratch<'w, T> {
    fixed: FixedBasis<'w, T>,
    penalties: Penalties<'w, T>,
    cap: Option<Cap<'w, T>>,
}

/// Lays out the constraints' memory, and that of the solver, which needs `least` bytes.
fn carve<'w, T: Real>(
    arena: &mut Arena<'w>,
    constraints: &Constraints<'_, T>,
    shape: Shape,
    least: usize,
) -> (Result<Placed<'w, Scratch<'w, T>>>, &'w mut [u8]) {
    // Without lags the radius is zero.
    let cap = constraints.max_radius.filter(|_| shape.lags > 0);
    let scratch = arena.place(|arena| Scratch {
        fixed: FixedBasis::carve(arena, shape),
        penalties: Penalties::carve(arena, shape, cap.is_some()),
        cap: cap.map(|cap| Cap::carve(arena, shape, cap)),
    });
    (scratch, arena.rest(least))
}

/// The size of workspace in which [`fit_constrained`] runs `fastest`, or else the least it accepts.
#[inline(never)]
pub(crate) fn constrained_work_bytes<T: Real>(
    n_times: usize,
    n_vars: usize,
    options: &Options,
    constraints: &Constraints<'_, T>,
    fastest: bool,
) -> Result<usize> {
    let shape = constraints.shape(n_times, n_vars, options)?;
    let fit = match fastest {
        true => Plan::fastest_bytes::<T>(shape, options.solver, n_times - shape.lags)?,
        false => Plan::least(shape, options.solver).bytes::<T>()?,
    };
    Arena::measure(|arena| carve(arena, constraints, shape, fit))
}

/// [`fit_with`](crate::fit_with) under `constraints`. With a cap, the report's `cap_cost` is set.
pub(crate) fn fit_constrained<T: Real>(
    series: &Series<'_, T>,
    options: &Options,
    constraints: &Constraints<'_, T>,
    Control { mut start, progress }: Control<'_, T>,
    params: &mut [T],
    work: &mut [u8],
) -> Result<Report> {
    let (scratch, optimizer) = &mut open(series, options, constraints, &start, params, work)?;
    let Scratch { fixed, penalties, cap } = &mut **scratch;
    let (shape, units) = (optimizer.shape(), optimizer.units());
    let (params, watch) = (params.head_mut(shape.params_len())?, &mut Watch::new(progress, units));
    if let Some(basis) = constraints.basis {
        fixed.load(basis, &start, &shape, params)?;
        // The multiplicative updates cannot start from Θ = 0, and choose a start of their own.
        if options.solver == Solver::Auto || !matches!(start, Start::KMeans) {
            start = Start::Params;
        }
    }

    let resumed = constraints.resume && cap.as_ref().is_some_and(|cap| cap.can_resume(units));
    let (mut outcome, mut uncapped) = (Outcome::default(), None);
    optimizer.begin(&start, penalties.if_any(), params)?;
    if !resumed {
        outcome = optimizer.solve(penalties.if_any(), params, watch)?;
    }
    if let Some(cap) = cap
        && (resumed || !cap.admits(params)?)
    {
        uncapped = if resumed { None } else { Some(optimizer.sse(params, None)?) };
        outcome = cap.enforce(optimizer, penalties, params, (outcome, uncapped), watch)?;
    }

    let mut report = optimizer.finish(penalties.if_any(), params, outcome)?;
    report.cap_cost = uncapped.map_or(0.0, |sse| T::wide_sum(report.sse, -units.squares(sse)));
    if let Some(basis) = constraints.basis {
        fixed.restore(basis, &shape, params)?;
    }
    Ok(report)
}

/// Checks a call, lays it out in `work`, and sets the penalties.
#[inline(never)]
fn open<'w, T: Real>(
    series: &Series<'w, T>,
    options: &Options,
    constraints: &Constraints<'w, T>,
    start: &Start<'_, T>,
    params: &[T],
    work: &'w mut [u8],
) -> Result<(Placed<'w, Scratch<'w, T>>, Optimizer<'w, T>)> {
    let shape = constraints.shape(series.n_times(), series.n_vars(), options)?;
    let mut settings = Settings::new(options)?;
    settings.ordered = constraints.basis.is_some() || constraints.mask.is_some();
    let params = params.get(..shape.params_len()).ok_or(ErrorKind::ParamsTooShort)?;
    let mask_len = constraints.mask.map_or(usize::MAX, <[u8]>::len);
    ensure(mask_len >= shape.theta_len(), ErrorKind::InputTooShort)?;
    if let Some(basis) = constraints.basis {
        fixed_basis::check(basis, &shape)?;
        // Starts differ only in X.
        (settings.fixed_basis, settings.n_starts) = (true, 1);
    }
    let least = Plan::least(shape, options.solver).bytes::<T>()?;
    let (scratch, work) = Arena::carve(work, |arena| carve(arena, constraints, shape, least))?;
    let mut scratch = scratch?;
    let plan = Plan::within::<T>(shape, options.solver, series.n_times() - shape.lags, work.len())?;
    let mut data = Data::with_covariates(series, shape.lags, constraints.covariates.as_ref())?;
    data.hold_out(constraints.held_out);
    check_start(start, shape, params)?;
    let Scratch { fixed, penalties, .. } = &mut *scratch;
    if let Some(basis) = constraints.basis {
        fixed.sum_loadings(basis, &shape, data.units)?;
    }
    penalties.set(constraints, data.units, fixed.totals)?;
    Ok((scratch, Optimizer::open(work, &plan, &settings, Input::Series(&data))?))
}
