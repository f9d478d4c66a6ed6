//! The terms that the factors add: each variable's history seen through X, and Θ's own forecast.

use super::outline::{FactorUse, Outline};
use super::storage::{Cutter, Storage};
use super::summaries::Summaries;
use super::terms::Terms;
use super::units::{LARGEST, is_modest};
use crate::data::Shape;
use crate::linalg::{
    Checked, Matrix, MatrixMut, Real, Vector, assign, check, combine, dot, dots, larger, smaller,
    update, zip, zip3,
};

/// X helps by averaging noise away, and harms a variable whose own signal is far above its noise. So
/// one that moves this many times as much as it did in the fit is seen only half through X.
const CLEAR_MOVEMENT: f64 = 1.5;

/// An NMF-VAR of the standard values.
pub(super) struct Lens<R: Storage> {
    pub(super) basis: R::Matrix,
    pub(super) theta: R::Matrix,
    /// Orthonormal rows that span the factors' loadings, or zeros for a factor that adds nothing.
    pub(super) axes: R::Matrix,
}

impl<R: Storage> Lens<R> {
    #[inline(always)]
    pub(super) fn carve(shape: Shape, cutter: &mut Cutter<R>) -> Self {
        Self {
            basis: cutter.matrix(shape.rank, shape.n_vars),
            theta: cutter.matrix(shape.rank, shape.inputs() + 1),
            axes: cutter.matrix(shape.rank, shape.n_vars),
        }
    }
}

impl<T: Real> Lens<&[T]> {
    /// How many lags of this Θ come before a seasonal `lag`. A model's has the outline's
    /// [shape](Outline::shape), and a fit's has the [compact](Outline::compact_shape) one.
    pub(super) fn place_of(&self, outline: &Outline, lag: usize) -> usize {
        let shorter = outline.each_far_lag().filter(|&(_, other)| other < lag).count();
        if self.theta.n_cols() > outline.shape().inputs() {
            lag - 1
        } else {
            outline.lags + shorter
        }
    }

    /// Writes Θ_d·X, for the lag that has `back` others before it.
    #[inline(always)]
    pub(super) fn write_transition(&self, back: usize, mut out: MatrixMut<'_, T>) -> Checked {
        for (q, row) in out.rows_mut().enumerate() {
            for (weight, loadings) in zip(row, self.basis.rows())? {
                *weight = self.weigh(q, back, loadings)?;
            }
        }
        Ok(())
    }

    /// What `values` add to factor `q`'s coefficient, at the lag that has `back` others before it.
    pub(super) fn weigh(&self, q: usize, back: usize, values: &[T]) -> Checked<T> {
        let n_vars = self.basis.n_cols();
        let weights = self.theta.row(q)?.part(back * n_vars, n_vars)?;
        let sum = dot(weights, values)?;
        // Only numbers that no fit gives can overflow here.
        check(!sum.is_nan() || !weights.iter().chain(values).all(|&value| is_modest(value)))?;
        Ok(sum)
    }
}

/// Θ's forecast as it runs ahead. It works on the Q coefficients alone, so a step costs D·Q².
pub(super) struct Path<R: Storage> {
    /// Θ_d·X for each lag up to D.
    transitions: R::Matrix,
    /// For each of the next D steps, what the rows so far add to its coefficients.
    pending: R::Matrix,
    /// The coefficients of the latest step.
    pub(super) coefficients: R,
    /// Scratch for the terms' coordinates along the axes.
    coordinates: R::Matrix,
}

impl<R: Storage> Path<R> {
    #[inline(always)]
    pub(super) fn carve(outline: &Outline, cutter: &mut Cutter<R>) -> Self {
        let Outline { rank, lags, .. } = *outline;
        Self {
            transitions: cutter.matrix(lags * rank, rank),
            pending: cutter.matrix(lags, rank),
            coefficients: cutter.vector(rank),
            coordinates: cutter.matrix(outline.layout().seen().len(), rank),
        }
    }
}

impl<T: Real> Path<&mut [T]> {
    /// Takes up a lens.
    #[inline(never)]
    pub(super) fn focus(&mut self, lens: &Lens<&[T]>) -> Checked {
        let rank = self.coefficients.len();
        for back in 0..self.pending.n_rows() {
            lens.write_transition(back, self.transitions.part_mut(back * rank, rank)?)?;
        }
        Ok(())
    }

    /// Begins after the last D `rows`, which are newest first.
    #[inline(never)]
    pub(super) fn begin(&mut self, lens: &Lens<&[T]>, rows: Matrix<'_, T>) -> Checked {
        let lags = self.pending.n_rows();
        for (ahead, pending) in self.pending.rows_mut().enumerate() {
            for (q, pending) in pending.iter_mut().enumerate() {
                let from = |back| lens.weigh(q, back, rows.row(back - ahead)?);
                *pending = (ahead..lags).map(from).sum::<Checked<T>>()?;
            }
        }
        Ok(())
    }

    /// What has been added so far to the coefficients of the next step.
    pub(super) fn next_mut(&mut self) -> Checked<&mut [T]> {
        self.pending.row_mut(0)
    }

    /// Goes one step further.
    #[inline(never)]
    pub(super) fn advance(&mut self, lens: &Lens<&[T]>) -> Checked {
        let intercepts = lens.theta.column(lens.theta.n_cols() - 1)?;
        let factors = zip3(&mut *self.coefficients, self.pending.row(0)?, intercepts)?;
        for (coefficient, &pending, intercept) in factors {
            // A radius above one must not overflow, to infinity or to NaN: its term is bounded later.
            *coefficient = smaller(pending + intercept, T::of(LARGEST)).at_least(T::of(-LARGEST));
        }
        // Each row moves up by one, and takes in the new coefficients.
        let (rank, pending) = (self.coefficients.len(), self.pending.values_mut());
        for (at, weights) in zip(0..pending.len(), self.transitions.rows())? {
            let later = if at + rank < pending.len() { pending.at(at + rank)? } else { T::ZERO };
            *pending.at_mut(at)? = zip(weights, &*self.coefficients)?
                .fold(later, |sum, (&weight, &value)| sum + weight * value);
        }
        Ok(())
    }

    /// Writes the forecast of the latest step, kept from the lowest value seen to one range above the
    /// highest. One that has overflowed to NaN takes the upper end.
    #[inline(never)]
    pub(super) fn write_forecast(
        &self,
        lens: &Lens<&[T]>,
        now: &Summaries<&mut [T]>,
        out: &mut [T],
    ) -> Checked {
        out.fill(T::ZERO);
        combine(out, self.coefficients, lens.basis)?;
        update(out, [now.lowest, now.highest], |forecast, [lowest, highest]| {
            larger(smaller(forecast, highest + (highest - lowest)), lowest)
        })
    }

    /// Writes the rows that this use of the factors fills, after those of the own history.
    #[inline(always)]
    pub(super) fn write_terms(
        &mut self,
        factors: FactorUse,
        lens: &Lens<&[T]>,
        usual_movement: &[T],
        terms: &mut Terms<&mut [T]>,
    ) -> Checked {
        if factors >= FactorUse::Basis {
            self.write_coordinates(lens, terms)?;
            self.project(lens, usual_movement, terms)?;
        }
        if factors >= FactorUse::Theta {
            self.write_theta(lens, terms)?;
        }
        Ok(())
    }

    #[inline(never)]
    fn write_coordinates(&mut self, lens: &Lens<&[T]>, terms: &Terms<&mut [T]>) -> Checked {
        let seen = terms.table.part(terms.layout.seen().start, terms.layout.seen().len())?;
        self.coordinates.fill(T::ZERO);
        dots(self.coordinates.sums(), seen, lens.axes)
    }

    #[inline(never)]
    fn project(&self, lens: &Lens<&[T]>, usual: &[T], terms: &mut Terms<&mut [T]>) -> Checked {
        let Terms { layout, summaries, table, spare: [shares, _] } = terms;
        assign(shares, [summaries.movement, usual], |[movement, usual]| {
            (T::ONE + (movement.over(usual) * T::of(1.0 / CLEAR_MOVEMENT)).squared()).recip()
        })?;
        let rows = zip3(layout.seen(), layout.projected(), self.coordinates.rows())?;
        for (seen, to, coordinates) in rows {
            let (before, projected) = table.up_to(to)?;
            projected.fill(T::ZERO);
            combine(projected, coordinates, lens.axes)?;
            update(projected, [before.row(seen)?, shares], |projected, [own, share]| {
                own + share * (projected - own)
            })?;
        }
        Ok(())
    }

    #[inline(never)]
    fn write_theta(&self, lens: &Lens<&[T]>, terms: &mut Terms<&mut [T]>) -> Checked {
        let (before, forecast) = terms.table.up_to(terms.layout.theta())?;
        self.write_forecast(lens, &terms.summaries, forecast)?;
        let rows = [terms.summaries.base()?, before.row(terms.layout.rule())?];
        update(forecast, rows, |forecast, [base, rule]| forecast - base - rule)
    }
}
