//! The level at which a stationary model's forecasts settle.
//!
//! At rest y = X·b and b = Θ(1)·y + θ, where Θ(1) = Σ_d Θ_d, which is a Q × Q system in b. A
//! correction turns the first equation into y = gain·X·b + offset, variable by variable.

use crate::data::{Arena, Error, ErrorKind, Model, Placed, Result, ensure, output};
use crate::linalg::{Checked, MatrixMut, OrFault, Real, Vector, add_scaled, dot_or_overflow, zip};
use crate::stability::{CorrectedRadius, Side, Transitions, terms_of};

/// The bytes of workspace that [`long_run_mean`] needs.
///
/// # Errors
///
/// `SizeOverflow` if no buffer could be that long.
pub fn long_run_mean_work_bytes<T: Real>(model: &Model<'_, T>) -> Result<usize> {
    Arena::measure(|arena| Scratch::place(arena, model))
}

/// Writes the P values (I − Σ_d Ξ_d)⁻¹·ξ, to which every forecast tends.
///
/// `covariates` holds the E levels at which the model's covariates are held, and is empty if it has
/// none. A correction is followed as if no forecast were cut off at zero; a negative mean shows
/// that some are.
///
/// # Errors
///
/// `NotStationary` unless the spectral radius is proved to be below one. `ShapeMismatch` or
/// `InvalidCovariate` for the levels, `OutputTooShort`, `WorkTooSmall`, `InvalidModel` and
/// `ResultOverflow`.
pub fn long_run_mean<T: Real>(
    model: &Model<'_, T>,
    covariates: &[T],
    out: &mut [T],
    work: &mut [u8],
) -> Result<()> {
    let n_vars = model.n_vars();
    ensure(covariates.len() == model.n_covariates(), ErrorKind::ShapeMismatch)?;
    let out = output(out, n_vars, 1)?;
    let Scratch { system, level, mean } =
        &mut *Arena::carve(work, |arena| Scratch::place(arena, model))??;
    model.check()?;
    if let Some(var) = covariates.iter().position(|&u| !(u >= T::ZERO && u.is_finite())) {
        return Err(Error::in_variable(ErrorKind::InvalidCovariate, var));
    }

    for (level, weights) in zip(&mut **level, model.theta_rows()?.rows())? {
        let (&intercept, known) = weights.tail(n_vars * model.lags())?.split_last().or_fault()?;
        *level = dot_or_overflow(known, covariates)? + intercept;
    }
    match system {
        System::Plain(transitions) => {
            transitions.load(model, Side::Upper)?;
            let stationary =
                transitions.radius_is_below(T::ONE)? && transitions.least_pivot(T::ONE)? > T::ZERO;
            ensure(stationary, ErrorKind::NotStationary)?;
            transitions.solve(level)?;
        }
        System::Corrected(search, matrix) => {
            ensure(search.is_below(model, T::ONE)?, ErrorKind::NotStationary)?;
            solve_corrected(model, matrix, level)?;
        }
    }

    mean.fill(T::ZERO);
    for (&level, loadings) in zip(&**level, model.basis_rows()?.rows())? {
        add_scaled(mean, level, loadings)?;
    }
    for (var, mean) in mean.iter_mut().enumerate() {
        let (gain, offset) = at_rest(model, var)?;
        *mean = gain * *mean + offset;
        if !mean.is_finite() {
            return Err(Error::in_variable(ErrorKind::ResultOverflow, var));
        }
    }
    Ok(out.copy_from(mean)?)
}

struct Scratch<'w, T> {
    system: System<'w, T>,
    /// The constant terms of b, and then b at rest.
    level: &'w mut [T],
    mean: &'w mut [T],
}

enum System<'w, T> {
    Plain(Transitions<'w, T>),
    /// With its Q × (Q + 1) augmented matrix.
    Corrected(CorrectedRadius<'w, T>, MatrixMut<'w, T>),
}

impl<'w, T: Real> Scratch<'w, T> {
    fn place(arena: &mut Arena<'w>, model: &Model<'_, T>) -> Result<Placed<'w, Self>> {
        let (shape, rank) = (model.shape, model.rank());
        arena.place(|arena| {
            let system = if model.correction.is_some() {
                System::Corrected(CorrectedRadius::new(arena, shape), arena.matrix(rank, rank + 1))
            } else {
                System::Plain(Transitions::new(arena, rank, shape.lags))
            };
            Self { system, level: arena.take(rank), mean: arena.take(shape.n_vars) }
        })
    }
}

/// The gain and offset with which variable `var`, at rest, follows the factors' forecast.
fn at_rest<T: Real>(model: &Model<'_, T>, var: usize) -> Checked<(T, T)> {
    let Some(_) = model.correction else { return Ok((T::ONE, T::ZERO)) };
    let [c0, c1, c2, c3] = terms_of(model)?.at(var)?;
    Ok(((c0 + c1) / (T::ONE - c2), c3 / (T::ONE - c2)))
}

/// Solves (I − Θ(1)·gain·X)·b = `level` + Θ(1)·offset, and leaves b in `level`. Gains may be
/// negative, so unlike the plain system this one needs pivoting.
#[inline(never)]
fn solve_corrected<T: Real>(
    model: &Model<'_, T>,
    system: &mut MatrixMut<'_, T>,
    level: &mut [T],
) -> Checked {
    let (basis, rank) = (model.basis_rows()?, model.rank());
    system.fill(T::ZERO);
    for (i, (row, &level)) in zip(system.rows_mut(), &*level)?.enumerate() {
        let (right, left) = row.split_last_mut().or_fault()?;
        (*left.at_mut(i)?, *right) = (T::ONE, level);
        for var in 0..model.n_vars() {
            let weight: T = model.lag_weights(i)?.column(var)?.sum();
            let (gain, offset) = at_rest(model, var)?;
            zip(&mut *left, basis.column(var)?)?.for_each(|(entry, x)| *entry -= weight * gain * x);
            *right += weight * offset;
        }
    }
    for k in 0..rank {
        let (mut done, mut rest) = system.view_mut().cut(k + 1)?;
        let pivots = done.row_mut(k)?;
        for row in rest.rows_mut() {
            if row.at(k)?.abs() > pivots.at(k)?.abs() {
                zip(row, &mut *pivots)?.for_each(|(a, b)| core::mem::swap(a, b));
            }
        }
        for row in rest.rows_mut() {
            add_scaled(row, -row.at(k)? / pivots.at(k)?, pivots)?;
        }
    }
    for k in (0..rank).rev() {
        let (&right, left) = system.row(k)?.split_last().or_fault()?;
        let known = dot_or_overflow(left.tail(k + 1)?, level.tail(k + 1)?)?;
        *level.at_mut(k)? = (right - known) / left.at(k)?;
    }
    Ok(())
}
