//! The same fit with covariates, a set of lags, a fixed basis, a mask, penalties or a cap on the
//! spectral radius.

mod cap;
mod constraints;
mod fixed_basis;
mod lagrangian;
mod penalties;

use cap::Cap;
pub(crate) use constraints::Constraints;
use fixed_basis::FixedBasis;
use penalties::Penalties;

use crate::data::{Arena, ErrorKind, LagShape, Placed, Result, Series, ensure};
use crate::linalg::{Real, Vector};
use crate::moments::Data;
use crate::solver::{
    Effort, Input, Optimizer, Options, Outcome, Plan, Report, Settings, Solver, Start, Watch,
    Watcher, check_start,
};

/// The constraints' own memory.
struct Scratch<'w, T> {
    fixed: FixedBasis<'w, T>,
    penalties: Penalties<'w, T>,
}

/// That and the cap's, which are placed one after the other so that the stack never holds both.
type Parts<'w, T> = (Placed<'w, Scratch<'w, T>>, Placed<'w, Option<Cap<'w, T>>>);

/// Lays out the constraints' memory, and that of the solver, which needs `least` bytes.
fn carve<'w, T: Real>(
    arena: &mut Arena<'w>,
    constraints: &Constraints<'_, T>,
    shape: LagShape<'w>,
    least: usize,
) -> (Result<Parts<'w, T>>, &'w mut [u8]) {
    // Without lags the radius is zero.
    let cap = constraints.max_radius.filter(|_| shape.dense.lags > 0);
    let scratch = arena.place(|arena| Scratch {
        fixed: FixedBasis::carve(arena, shape.dense),
        penalties: Penalties::carve(arena, shape, constraints.mask.is_some(), cap.is_some()),
    });
    let cap = arena.place(|arena| cap.map(|cap| Cap::carve(arena, shape, cap)));
    (scratch.and_then(|scratch| Ok((scratch, cap?))), arena.rest(least))
}

/// The rows that have every lag of the set before them. The panel may hold them all.
fn rows_with_lags(n_times: usize, shape: &LagShape<'_>) -> usize {
    n_times - shape.set.lag(shape.compact().lags)
}

fn least_bytes<T: Real>(shape: &LagShape<'_>, solver: Solver) -> Result<usize> {
    Plan::least(shape.compact(), solver).bytes_for::<T>(shape.set)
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
    let rows = rows_with_lags(n_times, &shape);
    let fit = match fastest {
        true => Plan::fastest_bytes_for::<T>(shape.set, shape.compact(), options.solver, rows)?,
        false => least_bytes::<T>(&shape, options.solver)?,
    };
    Arena::measure(|arena| carve(arena, constraints, shape, fit))
}

/// [`fit_with`](crate::fit_with) under `constraints`. With a cap, the report's `cap_cost` is set.
pub(crate) fn fit_constrained<T: Real>(
    series: &Series<'_, T>,
    options: &Options,
    constraints: &Constraints<'_, T>,
    mut start: &Start<'_, T>,
    progress: Option<Watcher<'_>>,
    params: &mut [T],
    work: &mut [u8],
) -> Result<Report> {
    let ((scratch, cap), optimizer) = &mut open(series, options, constraints, start, params, work)?;
    let (Scratch { fixed, penalties }, cap) = (&mut **scratch, &mut **cap);
    let (shape, units) = (optimizer.shape(), optimizer.units());
    let (params, watch) = (params.head_mut(shape.params_len())?, &mut Watch::new(progress, units));
    if let Some(basis) = constraints.basis {
        fixed.load(basis, start, &shape, params)?;
        // The multiplicative updates cannot start from Θ = 0, and choose a start of their own.
        if options.solver == Solver::Auto || !matches!(start, Start::KMeans) {
            start = &Start::Params;
        }
    }

    let resumed = constraints.resume && cap.as_ref().is_some_and(|cap| cap.can_resume(units));
    let (mut outcome, mut uncapped) = (Outcome::default(), None);
    optimizer.begin(start, penalties.if_any(), params)?;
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
    constraints: &'w Constraints<'w, T>,
    start: &Start<'_, T>,
    params: &[T],
    work: &'w mut [u8],
) -> Result<(Parts<'w, T>, Optimizer<'w, T>)> {
    let lagged = constraints.shape(series.n_times(), series.n_vars(), options)?;
    let shape = lagged.compact();
    let mut settings = Settings::new(options)?;
    // A fit that holds rows out is one of a validation's.
    if constraints.held_out == [0, 0] {
        settings.effort = settings.effort.thorough(&shape);
    }
    settings.goal = constraints.rough.map_or(settings.goal, T::squared);
    settings.ordered = constraints.basis.is_some() || constraints.mask.is_some();
    let params = params.get(..shape.params_len()).ok_or(ErrorKind::ParamsTooShort)?;
    let mask_len = constraints.mask.map_or(usize::MAX, <[u8]>::len);
    ensure(mask_len >= lagged.dense.theta_len(), ErrorKind::InputTooShort)?;
    if let Some(basis) = constraints.basis {
        fixed_basis::check(basis, &shape)?;
        // Starts differ only in X.
        (settings.fixed_basis, settings.effort) = (true, Effort::exactly(1));
    }
    let least = least_bytes::<T>(&lagged, options.solver)?;
    let (parts, work) = Arena::carve(work, |arena| carve(arena, constraints, lagged, least))?;
    let mut parts = parts?;
    let (bytes, rows) =
        (|plan: &Plan| plan.bytes_for::<T>(lagged.set), rows_with_lags(series.n_times(), &lagged));
    let plan = Plan::within_by::<T>(bytes, shape, options.solver, rows, work.len())?;
    let data = Data::with_covariates(series, options.lags, constraints.covariates.as_ref())?;
    let mut data = data.with_lag_set(lagged.set);
    data.hold_out(constraints.held_out);
    check_start(start, shape, params)?;
    let Scratch { fixed, penalties } = &mut *parts.0;
    if let Some(basis) = constraints.basis {
        fixed.sum_loadings(basis, &shape, data.units)?;
    }
    penalties.set(constraints, &lagged, data.units, fixed.totals)?;
    Ok((parts, Optimizer::open(work, &plan, &settings, Input::Series(&data))?))
}
