//! The terms that the factors add: each variable's history seen through X, and Θ's own forecast.

use core::ops::Deref;

use super::model::{FactorUse, Outline, Take};
use super::summaries::Summaries;
use super::terms::{Terms, row_after};
use super::units::LARGEST;
use crate::data::{Model, Shape};
use crate::kernels::{self, Rows, Sums, update};
use crate::linalg::Real;
use crate::slices::{Slice, split};

/// X helps by averaging noise away, and harms a variable whose own signal is far above its noise. So
/// one that moves this many times as much as it did in the fit is seen only half through X.
const CLEAR_MOVEMENT: f64 = 1.5;

/// An NMF-VAR of the standard values.
pub(super) struct Lens<R> {
    pub(super) basis: R,
    pub(super) theta: R,
    /// Orthonormal rows that span the factors' loadings, or zeros for a factor that adds nothing.
    pub(super) axes: R,
}

impl<R> Lens<R> {
    #[inline(always)]
    pub(super) fn carve(shape: Shape, take: &mut impl Take<R>) -> Self {
        Self {
            basis: take(shape.rank, shape.n_vars),
            theta: take(shape.rank, shape.inputs() + 1),
            axes: take(shape.rank, shape.n_vars),
        }
    }
}

impl<'a, T: Real> Lens<&'a [T]> {
    pub(super) fn model(&self, shape: Shape) -> Model<'a, T> {
        Model::plain(shape, self.basis, self.theta)
    }
}

impl<T: Real, R: Deref<Target = [T]>> Lens<R> {
    /// Factor `q`'s weights for the values `back` rows before the last.
    fn lag(&self, shape: Shape, q: usize, back: usize) -> &[T] {
        self.theta.row(q, shape.inputs() + 1).row(back, shape.n_vars)
    }
}

/// Θ's forecast as it runs ahead. It works on the Q coefficients alone, so a step costs D·Q².
pub(super) struct Path<R> {
    /// Θ_d·X for each lag.
    transitions: R,
    /// For each of the next D steps, what the rows so far add to its coefficients.
    pending: R,
    /// The coefficients of the latest step.
    coefficients: R,
    /// Scratch for the terms' coordinates along the axes.
    coordinates: R,
}

impl<R> Path<R> {
    #[inline(always)]
    pub(super) fn carve(outline: &Outline, take: &mut impl Take<R>) -> Self {
        let Outline { rank, lags, .. } = *outline;
        Self {
            transitions: take(lags * rank, rank),
            pending: take(lags, rank),
            coefficients: take(1, rank),
            coordinates: take(outline.layout().seen().len(), rank),
        }
    }
}

impl<T: Real> Path<&mut [T]> {
    /// Takes up a lens.
    #[inline(never)]
    pub(super) fn focus(&mut self, shape: Shape, lens: &Lens<&[T]>) {
        for back in 0..shape.lags {
            for q in 0..shape.rank {
                let row = self.transitions.row_mut(back * shape.rank + q, shape.rank);
                for (from, weight) in row.iter_mut().enumerate() {
                    *weight =
                        kernels::dot(lens.lag(shape, q, back), lens.basis.row(from, shape.n_vars));
                }
            }
        }
    }

    /// Begins after the last D `rows`, which are newest first.
    #[inline(never)]
    pub(super) fn begin(&mut self, shape: Shape, lens: &Lens<&[T]>, rows: &[T]) {
        for ahead in 0..shape.lags {
            for (q, pending) in self.pending.row_mut(ahead, shape.rank).iter_mut().enumerate() {
                let from = |back| {
                    kernels::dot(lens.lag(shape, q, back), rows.row(back - ahead, shape.n_vars))
                };
                *pending = (ahead..shape.lags).map(from).sum();
            }
        }
    }

    /// Goes one step further.
    #[inline(never)]
    pub(super) fn advance(&mut self, shape: Shape, lens: &Lens<&[T]>) {
        let Shape { rank, lags, .. } = shape;
        for (q, coefficient) in self.coefficients.iter_mut().enumerate() {
            let value =
                self.pending.at(q) + lens.theta.row(q, shape.inputs() + 1).at(shape.inputs());
            // A radius above one must not overflow: its term is bounded later.
            *coefficient = value.at_most(T::of(LARGEST)).at_least(T::of(-LARGEST));
        }
        for at in 0..lags * rank {
            let later = self.pending.get(at + rank).copied().unwrap_or_default();
            let weights = self.transitions.row(at, rank).iter().zip(&*self.coefficients);
            self.pending
                .put(at, weights.fold(later, |sum, (&weight, &value)| sum + weight * value));
        }
    }

    /// Writes the forecast of the latest step, kept from the lowest value seen to one range above the
    /// highest.
    #[inline(never)]
    pub(super) fn write_forecast(
        &self,
        lens: &Lens<&[T]>,
        now: &Summaries<&mut [T]>,
        out: &mut [T],
    ) {
        let basis = Rows::new(lens.basis, 0, out.len(), self.coefficients.len());
        out.fill(T::ZERO);
        kernels::combine(out, self.coefficients, basis);
        update(out, [now.lowest, now.highest], |forecast, [lowest, highest]| {
            forecast.at_most(highest + (highest - lowest)).at_least(lowest)
        });
    }

    /// Writes the rows that the outline uses the factors for, after those of the own history.
    #[inline(never)]
    pub(super) fn write_terms(
        &mut self,
        outline: &Outline,
        lens: &Lens<&[T]>,
        usual_movement: &[T],
        terms: &mut Terms<&mut [T]>,
    ) {
        let (layout, Shape { n_vars, rank, .. }) = (outline.layout(), outline.shape());
        if outline.factors >= FactorUse::Basis {
            let (own, projected) = split(terms.table, layout.projected().start * n_vars);
            let seen = Rows::new(own, layout.seen().start * n_vars, n_vars, layout.seen().len());
            let axes = Rows::new(lens.axes, 0, n_vars, rank);
            self.coordinates.fill(T::ZERO);
            kernels::dots(Sums::new(self.coordinates, 0, rank), seen, axes, n_vars);
            let shares = terms.spare.row_mut(0, n_vars);
            kernels::assign(
                shares,
                [terms.summaries.movement, usual_movement],
                |[movement, usual]| {
                    (T::ONE + (movement.over(usual) * T::of(1.0 / CLEAR_MOVEMENT)).squared())
                        .recip()
                },
            );
            for term in 0..layout.seen().len() {
                let row = projected.row_mut(term, n_vars);
                row.fill(T::ZERO);
                kernels::combine(row, self.coordinates.row(term, rank), axes);
                update(row, [seen.get(term, 0, n_vars), shares], |projected, [own, share]| {
                    own + share * (projected - own)
                });
            }
        }
        if outline.factors >= FactorUse::Theta {
            let (before, forecast) = row_after(terms.table, layout.theta(), n_vars);
            self.write_forecast(lens, &terms.summaries, forecast);
            let rows = [terms.summaries.base(), before.row(layout.rule(), n_vars)];
            update(forecast, rows, |forecast, [base, rule]| forecast - base - rule);
        }
    }
}

/// How many of the weighed rows a use of the factors fills.
pub(super) fn n_weights_for(outline: &Outline, factors: FactorUse) -> usize {
    let layout = outline.layout();
    let end = match factors {
        FactorUse::None => layout.projected().start,
        FactorUse::Basis => layout.theta(),
        FactorUse::Theta => layout.target(),
    };
    end - layout.weighed().start
}
