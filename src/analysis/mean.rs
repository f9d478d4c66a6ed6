//! The level at which a stationary model's forecasts settle.
//!
//! At rest y = X·b and b = Θ(1)·y + θ, where Θ(1) = Σ_d Θ_d, which is a Q × Q system in b. A
//! correction turns the first equation into y = gain·X·b + offset, variable by variable.

use crate::data::{Arena, Error, ErrorKind, Model, Placed, Result, ensure, output};
use crate::kernels::{add_scaled, dot};
use crate::linalg::Real;
use crate::slices::{Slice, split};
use crate::stability::{CorrectedRadius, Transitions};

/// The bytes of workspace that [`long_run_mean`] needs.
pub fn long_run_mean_work_bytes<T: Real>(model: &Model<'_, T>) -> Result<usize> {
    Arena::measure(|arena| Scratch::place(arena, model))
}

/// Writes the P values (I − Σ_d Ξ_d)⁻¹·ξ, to which every forecast tends.
///
/// `covariates` holds the E levels at which the model's covariates are held, and is empty if it has
/// none. Unless the spectral radius is proved to be below one, the call is refused with
/// [`ErrorKind::NotStationary`]. A correction is followed as if no forecast were cut off at zero; a
/// negative mean shows that some are.
pub fn long_run_mean<T: Real>(
    model: &Model<'_, T>,
    covariates: &[T],
    out: &mut [T],
    work: &mut [u8],
) -> Result<()> {
    let n_vars = model.n_vars();
    ensure(covariates.len() == model.n_covariates(), ErrorKind::ShapeMismatch)?;
    let out = output(out, n_vars, 1)?;
    let Scratch { solver, level, mean } =
        &mut *Arena::carve(work, |arena| Scratch::place(arena, model))??;
    model.check()?;
    if let Some(var) = covariates.iter().position(|&value| !(value >= T::ZERO && value.is_finite()))
    {
        return Err(Error::in_variable(ErrorKind::InvalidCovariate, var));
    }

    for (q, level) in level.iter_mut().enumerate() {
        let constants = model.weights(q).part(n_vars * model.lags(), covariates.len() + 1);
        *level = dot(constants, covariates) + constants.at(covariates.len());
    }
    match solver {
        Solver::Plain(transitions) => {
            transitions.load(model)?;
            let stationary =
                transitions.radius_is_below(T::ONE)? && transitions.least_pivot(T::ONE)? > T::ZERO;
            ensure(stationary, ErrorKind::NotStationary)?;
            transitions.solve(level)?;
        }
        Solver::Corrected(radius, system) => {
            let correction = model.correction.unwrap_or_default();
            ensure(radius.is_below(model, correction, T::ONE), ErrorKind::NotStationary)?;
            solve_corrected(model, system, level);
        }
    }

    mean.fill(T::ZERO);
    for (q, &level) in level.iter().enumerate() {
        add_scaled(mean, level, model.loadings(q));
    }
    for (var, mean) in mean.iter_mut().enumerate() {
        let (gain, offset) = at_rest(model, var);
        *mean = gain * *mean + offset;
        if !mean.is_finite() {
            return Err(Error::in_variable(ErrorKind::ResultOverflow, var));
        }
    }
    out.copy_in(mean);
    Ok(())
}

struct Scratch<'w, T> {
    solver: Solver<'w, T>,
    /// The constant terms of b, and then b at rest.
    level: &'w mut [T],
    mean: &'w mut [T],
}

enum Solver<'w, T> {
    Plain(Transitions<'w, T>),
    /// With a Q × (Q + 1) system.
    Corrected(CorrectedRadius<'w, T>, &'w mut [T]),
}

impl<'w, T: Real> Scratch<'w, T> {
    fn place(arena: &mut Arena<'w>, model: &Model<'_, T>) -> Result<Placed<'w, Self>> {
        arena.place(|arena| Self::new(arena, model))
    }

    fn new(arena: &mut Arena<'w>, model: &Model<'_, T>) -> Self {
        let rank = model.rank();
        let solver = match model.correction {
            None => Solver::Plain(Transitions::new(arena, rank, model.lags())),
            Some(_) => Solver::Corrected(
                CorrectedRadius::new(arena, model.shape),
                arena.flat(rank, rank + 1),
            ),
        };
        Self { solver, level: arena.take(rank), mean: arena.take(model.n_vars()) }
    }
}

/// The gain and offset with which variable `var`, at rest, follows the factors' forecast.
fn at_rest<T: Real>(model: &Model<'_, T>, var: usize) -> (T, T) {
    model.correction.map_or((T::ONE, T::ZERO), |correction| {
        let c = correction.row(var, Model::<T>::CORRECTION_TERMS);
        let leak = T::ONE - c.at(2);
        ((c.at(0) + c.at(1)) / leak, c.at(3) / leak)
    })
}

/// Solves (I − Θ(1)·gain·X)·b = `level` + Θ(1)·offset, and leaves b in `level`. Gains may be
/// negative, so unlike the plain system this one needs pivoting.
#[inline(never)]
fn solve_corrected<T: Real>(model: &Model<'_, T>, system: &mut [T], level: &mut [T]) {
    let (n_vars, rank) = (model.n_vars(), model.rank());
    let width = rank + 1;
    system.fill(T::ZERO);
    for i in 0..rank {
        let row = system.row_mut(i, width);
        row.put(i, T::ONE);
        row.put(rank, level.at(i));
        for var in 0..n_vars {
            let weight: T =
                (0..model.lags()).map(|lag| model.weights(i).at(lag * n_vars + var)).sum();
            let (gain, offset) = at_rest(model, var);
            for j in 0..rank {
                row.update(j, |entry| entry - weight * gain * model.loadings(j).at(var));
            }
            row.update(rank, |entry| entry + weight * offset);
        }
    }
    for k in 0..rank {
        let (done, rest) = split(system, (k + 1) * width);
        let pivots = done.row_mut(k, width);
        for i in 0..rank - k - 1 {
            let row = rest.row_mut(i, width);
            if row.at(k).abs() > pivots.at(k).abs() {
                row.iter_mut().zip(pivots.iter_mut()).for_each(|(a, b)| core::mem::swap(a, b));
            }
        }
        for i in 0..rank - k - 1 {
            let row = rest.row_mut(i, width);
            add_scaled(row, -row.at(k) / pivots.at(k), pivots);
        }
    }
    for k in (0..rank).rev() {
        let (row, later) = (system.row(k, width), rank - k - 1);
        let known = dot(row.part(k + 1, later), level.part(k + 1, later));
        level.put(k, (row.at(rank) - known) / row.at(k));
    }
}
