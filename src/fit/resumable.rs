//! MIGRATION

use crate::data::{Arena, Result, Shape};
use crate::linalg::{OrFault, Real, Vector};
use crate::moments::{Moments, Units};
use crate::solver::{
    Input, Optimizer, Options, Outcome, Pause, Plan, Report, Settings, Solver, Start, Watch,
};

pub(crate) trait Source<T> {
    fn weight(&self) -> T;
    fn exponent(&self) -> i32;
    fn mean(&self, column: usize) -> T;
    fn scatter(&self, a: usize, b: usize) -> T;
}

pub(crate) struct Refit<'w, T> {
    pause: Pause<'w, T>,
    scalars: &'w mut [T],
    moments: Moments<'w, T>,
    best: &'w mut [T],
    work: &'w mut [u8],
    outcome: Outcome,
}

fn plan(shape: Shape) -> Plan {
    Plan::least(shape, Solver::Auto).on_table(shape)
}

impl<'w, T: Real> Refit<'w, T> {
    pub(crate) fn carve(arena: &mut Arena<'w>, shape: Shape) -> Result<Self> {
        Ok(Self {
            pause: Pause::carve(arena),
            scalars: arena.take(2),
            moments: Moments::carve(arena, shape, shape.inputs(), true),
            best: arena.take(shape.params_len()),
            work: arena.rest(plan(shape).bytes_on_table::<T>().unwrap_or(usize::MAX)),
            outcome: Outcome::default(),
        })
    }

    pub(crate) fn check(options: &Options) -> Result<()> {
        Settings::<T>::new(options).map(drop)
    }

    fn open(
        &mut self,
        options: &Options,
    ) -> Result<(Optimizer<'_, T>, &mut Pause<'w, T>, &mut [T])> {
        self.moments.weight = self.scalars.at(0)?;
        let (shape, units) =
            (self.moments.shape, Units { series: self.scalars.at(1)?.exponent(), covariates: 0 });
        let input = Input::Table(self.moments.view(shape), units, None);
        Ok((
            Optimizer::open(self.work, &plan(shape), &Settings::new(options)?, input)?,
            &mut self.pause,
            self.best,
        ))
    }

    pub(crate) fn begin(
        &mut self,
        source: &dyn Source<T>,
        options: &Options,
        start: Option<&[T]>,
    ) -> Result<()> {
        let (shape, moments) = (self.moments.shape, &mut self.moments);
        self.scalars.copy_from(&[source.weight(), T::power_of_two(source.exponent())])?;
        for column in 0..shape.columns() {
            *moments.means.at_mut(column)? = source.mean(column).at_least(T::ZERO);
            *moments.scatters.at_mut(column)? = source.scatter(column, column).at_least(T::ZERO);
        }
        for (input, a) in (shape.n_vars..shape.columns()).enumerate() {
            for (b, entry) in moments.table.row_mut(input)?.iter_mut().enumerate() {
                let varies = moments.scatters.at(a)? > T::ZERO && moments.scatters.at(b)? > T::ZERO;
                *entry = if varies { source.scatter(a.max(b), a.min(b)) } else { T::ZERO };
            }
        }
        let (mut optimizer, pause, best) = self.open(options)?;
        if let Some(start) = start {
            best.copy_from(start)?;
        }
        optimizer.begin(
            &if start.is_some() { Start::Params } else { Start::KMeans },
            None,
            best,
        )?;
        Ok(optimizer.pause(pause)?)
    }

    pub(crate) fn advance(&mut self, options: &Options, iterations: u32) -> Result<bool> {
        let (mut optimizer, pause, best) = self.open(options)?;
        optimizer.resume(pause)?;
        let watch = &mut Watch::new(None, optimizer.units());
        let outcome = optimizer.advance(None, best, watch, Some(iterations))?;
        optimizer.pause(pause)?;
        drop(optimizer);
        self.outcome = outcome.unwrap_or_default();
        Ok(outcome.is_some())
    }

    pub(crate) fn publish(&mut self, options: &Options, params: &mut [T]) -> Result<Report> {
        let outcome = Some(self.outcome).or_fault()?;
        let (mut optimizer, _, best) = self.open(options)?;
        params.copy_from(best)?;
        Ok(optimizer.finish(None, params, outcome)?)
    }
}
