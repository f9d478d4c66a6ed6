//! The same fit with covariates, a fixed basis, a mask, penalties or a cap on the spectral radius.

mod cap;
mod charges;

use super::job::{Engine, Job, Outcome, watcher};
use super::options::{Control, Options, Report, Solver, Start};
use super::plan::Plan;
use super::problem::Settings;
use super::warm::{check_start, load_start};
use super::{finish, shape_of, work_bytes};
use crate::data::{Arena, ErrorKind, Placed, Result, Series, Shape, ensure};
use crate::kernels;
use crate::linalg::Real;
use crate::moments::Data;
use crate::slices::{Slice, split};
use cap::Cap;
use charges::Charges;

/// The default is the paper's model.
#[derive(Clone, Copy, Default)]
pub(crate) struct Constraints<'a, T> {
    /// Row t explains observation t. With them the lags may be zero.
    pub(crate) covariates: Option<Series<'a, T>>,
    /// A fixed X in a model's layout. It comes back as given: neither scaled nor reordered.
    pub(crate) basis: Option<&'a [T]>,
    /// In Θ's layout; zero holds that weight at zero. The factors then keep their order.
    pub(crate) mask: Option<&'a [u8]>,
    /// The fit minimises SSE + l1·Σθ + l2·Σθ², over all weights but the intercepts.
    pub(crate) l1: T,
    pub(crate) l2: T,
    /// The spectral radius is proved to be below this.
    pub(crate) max_radius: Option<T>,
    /// The last fit in this workspace had the same cap and nearly the same data. If it had to
    /// enforce the cap, this one goes on from there, and reports no `cap_cost`.
    pub(crate) resume: bool,
    /// See [`Data::hold_out`].
    pub(crate) held_out: [usize; 2],
}

impl<T: Real> Constraints<'_, T> {
    /// Checks all but the values of the data.
    fn shape(&self, n_times: usize, n_vars: usize, options: &Options) -> Result<Shape> {
        let n_covariates = self.covariates.map_or(0, |covariates| covariates.n_vars());
        let shape = shape_of(Some(n_times), n_vars, options, n_covariates)?;
        let valid = |penalty: T| penalty >= T::ZERO && penalty <= T::MAX;
        ensure(valid(self.l1) && valid(self.l2), ErrorKind::InvalidPenalty)?;
        let cap = self.max_radius.unwrap_or(T::ONE);
        ensure(cap >= T::min_positive_value() && cap <= T::MAX, ErrorKind::InvalidRadiusCap)?;
        let priced = self.l1 > T::ZERO || self.l2 > T::ZERO || self.max_radius.is_some();
        ensure(options.solver == Solver::Auto || !priced, ErrorKind::IncompatibleOptions)?;
        Ok(shape)
    }

    fn is_charged(&self) -> bool {
        self.mask.is_some() || self.l1 > T::ZERO || self.l2 > T::ZERO || self.max_radius.is_some()
    }

    /// The constraints' own memory, and that of the fit itself, which needs `least` bytes.
    fn carve<'w>(
        &self,
        arena: &mut Arena<'w>,
        shape: Shape,
        least: usize,
    ) -> (Result<Placed<'w, Scratch<'w, T>>>, &'w mut [u8]) {
        // Without lags the radius is zero.
        let cap = self.max_radius.filter(|_| shape.lags > 0);
        let scratch = arena.place(|arena| Scratch {
            totals: arena.take(shape.rank),
            charges: Charges::carve(arena, shape, cap.is_some()),
            cap: cap.map(|cap| Cap::carve(arena, shape, cap)),
        });
        (scratch, arena.rest(least))
    }
}

struct Scratch<'w, T> {
    /// The sum of each factor's fixed loadings.
    totals: &'w mut [T],
    charges: Charges<'w, T>,
    cap: Option<Cap<'w, T>>,
}

/// The size of workspace in which [`fit_constrained`] runs fastest.
pub(crate) fn constrained_work_bytes<T: Real>(
    n_times: usize,
    n_vars: usize,
    options: &Options,
    constraints: &Constraints<'_, T>,
) -> Result<usize> {
    let shape = constraints.shape(n_times, n_vars, options)?;
    let fit = work_bytes::<T>(shape, options.solver, n_times)?;
    Arena::measure(|arena| constraints.carve(arena, shape, fit))
}

/// The least workspace that [`fit_constrained`] accepts.
pub(crate) fn constrained_min_work_bytes<T: Real>(
    n_times: usize,
    n_vars: usize,
    options: &Options,
    constraints: &Constraints<'_, T>,
) -> Result<usize> {
    let shape = constraints.shape(n_times, n_vars, options)?;
    let fit = Plan::least(shape, options.solver).bytes::<T>()?;
    Arena::measure(|arena| constraints.carve(arena, shape, fit))
}

/// [`fit_with`](super::fit_with) under `constraints`. With a cap, the report's `cap_cost` is set.
pub(crate) fn fit_constrained<T: Real>(
    series: &Series<'_, T>,
    options: &Options,
    constraints: &Constraints<'_, T>,
    mut control: Control<'_, T>,
    params: &mut [T],
    work: &mut [u8],
) -> Result<Report> {
    let (mut scratch, mut job) = open(series, options, constraints, &control.start, params, work)?;
    let Scratch { totals, charges, cap } = &mut *scratch;
    let (shape, units) = (job.shape(), job.data().units);
    let params = params.part_mut(0, shape.params_len());
    if let Some(basis) = constraints.basis {
        fix_basis(basis, totals, &control.start, shape, params);
        // The multiplicative updates cannot start from Θ = 0, and choose a start of their own.
        if options.solver == Solver::Auto || !matches!(control.start, Start::KMeans) {
            control.start = Start::Params;
        }
    }
    let charged = constraints.is_charged();
    let warm = load_start(&control.start, &job.parts(charges.as_penalty(charged)).0, units, params);
    let mut watch = watcher(&mut control.progress, units);
    let resumed = constraints.resume && cap.as_ref().is_some_and(|cap| cap.can_resume(units));
    let mut outcome = match job.parts(charges.as_penalty(charged)) {
        (problem, _, Engine::Search(search)) if resumed => {
            search.begin(&problem, true);
            Outcome::default()
        }
        (mut problem, normal, engine) => engine.run(&mut problem, normal, params, warm, &mut watch),
    };

    let mut uncapped = None;
    if let Some(cap) = cap
        && (resumed || !cap.admits(params))
    {
        let mut targets = job.data().targets.clone();
        uncapped = (!resumed).then(|| job.sse(params, &mut targets));
        outcome = cap.enforce(&mut job, charges, params, (outcome, uncapped), &mut watch);
    }
    let mut report = {
        let (mut problem, normal, _) = job.parts(charges.as_penalty(charged));
        finish::finish(&mut problem, normal, params, units, outcome)
    };
    report.cap_cost = uncapped.map_or(0.0, |sse| T::wide_sum(report.sse, -units.squares(sse)));
    if let Some(basis) = constraints.basis {
        let (loadings, theta) = split(params, shape.basis_len());
        loadings.copy_in(basis);
        for (q, &total) in totals.iter().enumerate() {
            theta
                .row_mut(q, shape.inputs() + 1)
                .iter_mut()
                .for_each(|weight| *weight = weight.over(total));
        }
    }
    Ok(report)
}

/// Checks a call, lays it out in `work`, and sets the charges.
#[inline(never)]
fn open<'w, T: Real>(
    series: &Series<'w, T>,
    options: &Options,
    constraints: &Constraints<'w, T>,
    start: &Start<'_, T>,
    params: &[T],
    work: &'w mut [u8],
) -> Result<(Placed<'w, Scratch<'w, T>>, Job<'w, T>)> {
    let shape = constraints.shape(series.n_times(), series.n_vars(), options)?;
    let settings = Settings {
        fixed_basis: constraints.basis.is_some(),
        ordered: constraints.basis.is_some() || constraints.mask.is_some(),
        ..Settings::new(options)?
    };
    let params = params.get(..shape.params_len()).ok_or(ErrorKind::ParamsTooShort)?;
    let mask_len = constraints.mask.map_or(usize::MAX, <[u8]>::len);
    ensure(mask_len >= shape.theta_len(), ErrorKind::InputTooShort)?;
    if let Some(basis) = constraints.basis {
        let basis = basis.get(..shape.basis_len()).ok_or(ErrorKind::InputTooShort)?;
        let largest = kernels::largest_if_valid(basis).ok_or(ErrorKind::InvalidModel)?;
        ensure(largest <= T::LARGEST_DATUM, ErrorKind::ValueTooLarge)?;
    }
    let least = Plan::least(shape, options.solver).bytes::<T>()?;
    let (scratch, work) = Arena::carve(work, |arena| constraints.carve(arena, shape, least))?;
    let mut scratch = scratch?;
    let plan = Plan::within::<T>(shape, options.solver, series.n_times() - shape.lags, work.len())?;
    let mut data = Data::with_covariates(series, shape.lags, constraints.covariates.as_ref())?;
    data.hold_out(constraints.held_out);
    check_start(start, shape, params)?;
    let Scratch { totals, charges, .. } = &mut *scratch;
    if let Some(basis) = constraints.basis {
        sum_loadings(basis, shape, data.units.series, totals)?;
    }
    charges.levy(constraints, data.units, totals);
    Ok((scratch, Job::open(work, &plan, &data, &settings)?))
}

/// Sums each factor's fixed loadings, and refuses a sum so small that its Θ would overflow.
fn sum_loadings<T: Real>(basis: &[T], shape: Shape, exponent: i32, totals: &mut [T]) -> Result<()> {
    for (q, total) in totals.iter_mut().enumerate() {
        *total = kernels::sum(basis.row(q, shape.n_vars));
        let largest = exponent.max(0) - total.exponent();
        ensure(
            *total == T::ZERO || largest <= T::LARGEST_DATUM.exponent(),
            ErrorKind::ResultOverflow,
        )?;
    }
    Ok(())
}

/// Writes the fixed X to `params`, scaled to sum to one like any other, and a starting Θ to match.
fn fix_basis<T: Real>(
    basis: &[T],
    totals: &[T],
    start: &Start<'_, T>,
    shape: Shape,
    params: &mut [T],
) {
    let (loadings, theta) = split(params, shape.basis_len());
    match start {
        Start::KMeans => theta.fill(T::ZERO),
        Start::Model(model) => theta.copy_in(model.theta),
        Start::Params => {}
    }
    loadings.copy_in(basis);
    for (q, &total) in totals.iter().enumerate() {
        loadings.row_mut(q, shape.n_vars).iter_mut().for_each(|x| *x = x.over(total));
        kernels::scale(theta.row_mut(q, shape.inputs() + 1), total);
    }
}
