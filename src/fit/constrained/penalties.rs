//! The mask, the L1 and L2 penalties and the cap's multipliers, as one [`Penalty`].
//!
//! The solver lets a factor's loadings sum to σ ≠ 1 within an iteration, so the penalties are
//! written l1·σ·Σθ and l2·σ²·Σθ², which no rescaling of a factor changes.

use super::constraints::Constraints;
use crate::data::{Arena, LagShape, Shape};
use crate::linalg::{self, Checked, Matrix, MatrixMut, OrFault, Real, Vector, zip};
use crate::moments::Units;
use crate::solver::{Penalized, Penalty};

pub(super) struct Penalties<'w, T> {
    shape: Shape,
    any: bool,
    fixed_basis: bool,
    mask: Option<Matrix<'w, u8>>,
    /// Room for the mask of a compact Θ, until it is set.
    compact_mask: &'w mut [u8],
    /// The price and the ridge of a lag, and of a covariate, in the solver's units.
    rates: [(T, T); 2],
    /// Each factor's σ.
    sizes: &'w mut [T],
    /// Each factor's Σ price·θ and Σ ridge·θ², over the weights noted.
    noted: &'w mut [[T; 2]],
    /// Λ: the cap adds 2·⟨Λ, Σ_d λ⁻ᵈ·Θ_d·X⟩. This and the rest are empty without a cap.
    pub(super) multipliers: MatrixMut<'w, T>,
    /// λ⁻ᵈ.
    pub(super) discounts: &'w mut [T],
    /// Λ·Xᵀ.
    exposures: MatrixMut<'w, T>,
    /// Σ_d λ⁻ᵈ·Θ_d, over the weights noted.
    pub(super) folded: MatrixMut<'w, T>,
}

/// A larger price or ridge leaves every weight at zero all the same, and its square may overflow.
fn prohibitive<T: Real>() -> T {
    T::MAX.root().root()
}

impl<'w, T: Real> Penalties<'w, T> {
    pub(super) fn carve(
        arena: &mut Arena<'w>,
        lagged: LagShape<'_>,
        masked: bool,
        capped: bool,
    ) -> Self {
        let (shape, gathered) = (lagged.compact(), masked && lagged.leaves_lags_out());
        let rank = if capped { shape.rank } else { 0 };
        Self {
            shape,
            any: false,
            fixed_basis: false,
            mask: None,
            compact_mask: arena.take(if gathered { shape.theta_len() } else { 0 }),
            rates: [(T::ZERO, T::ZERO); 2],
            sizes: arena.take(shape.rank),
            noted: arena.take(shape.rank),
            multipliers: arena.matrix(rank, rank),
            discounts: arena.take(if capped { shape.lags } else { 0 }),
            exposures: arena.matrix(rank, shape.n_vars),
            folded: arena.matrix(rank, shape.n_vars),
        }
    }

    /// Sets the penalties, with none yet for a cap. A fixed basis had these `totals` before scaling.
    pub(super) fn set(
        &mut self,
        constraints: &Constraints<'w, T>,
        lagged: &LagShape<'_>,
        units: Units,
        totals: &[T],
    ) -> Checked {
        let (series, covariates) =
            (T::power_of_two(-units.series), T::power_of_two(-units.covariates));
        let rate = |rate: T, first: T, second: T| (rate * first * second).at_most(prohibitive());
        self.rates = [series, covariates].map(|unit| {
            (rate(T::of(0.5) * constraints.l1, series, unit), rate(constraints.l2, unit, unit))
        });
        if let Some(mask) = constraints.mask {
            let mut mask = mask.head(lagged.dense.theta_len())?;
            if lagged.leaves_lags_out() {
                let compact = core::mem::take(&mut self.compact_mask);
                lagged.gather(mask, compact)?;
                mask = compact;
            }
            self.mask = Some(Matrix::new(mask, self.shape.rank, self.shape.inputs() + 1)?);
        }
        (self.any, self.fixed_basis) = (constraints.is_penalized(), constraints.basis.is_some());
        for (size, total) in zip(&mut *self.sizes, totals)? {
            *size = if self.fixed_basis { T::ONE.over(*total) } else { T::ONE };
        }
        self.multipliers.fill(T::ZERO);
        self.discounts.fill(T::ZERO);
        self.exposures.fill(T::ZERO);
        Ok(())
    }

    /// These penalties as the solver takes them.
    pub(super) fn if_any(&mut self) -> Penalized<'_, T> {
        // If the optimiser saw that there is no other penalty, it would link this one into every fit.
        self.any.then(|| core::hint::black_box(self as &mut dyn Penalty<T>))
    }

    /// For a lagged input under a cap: its discount and its variable.
    fn lagged(&self, input: usize) -> Checked<Option<(T, usize)>> {
        if self.multipliers.n_rows() == 0 || input >= self.shape.n_vars * self.shape.lags {
            return Ok(None);
        }
        let lag = input.checked_div(self.shape.n_vars).or_fault()?;
        Ok(Some((self.discounts.at(lag)?, input - lag * self.shape.n_vars)))
    }

    fn rate(&self, input: usize) -> (T, T) {
        let [lags, covariates] = self.rates;
        if input < self.shape.n_vars * self.shape.lags { lags } else { covariates }
    }

    /// The L1 and L2 penalties of the weights noted.
    pub(super) fn value(&self) -> Checked<T> {
        let of_factor = |(&[linear, square], &size): (&[T; 2], &T)| {
            (T::of(2.0) * linear + square * size) * size
        };
        Ok(zip(&*self.noted, &*self.sizes)?.map(of_factor).sum())
    }
}

impl<T: Real> Penalty<T> for Penalties<'_, T> {
    fn set_basis(&mut self, basis: Matrix<'_, T>) -> Checked {
        self.noted.fill([T::ZERO; 2]);
        self.folded.fill(T::ZERO);
        self.exposures.fill(T::ZERO);
        if !self.fixed_basis {
            zip(&mut *self.sizes, basis.rows())?.for_each(|(size, x)| *size = linalg::sum(x));
        }
        zip(self.exposures.rows_mut(), self.multipliers.rows())?
            .try_for_each(|(exposures, multipliers)| linalg::combine(exposures, multipliers, basis))
    }

    fn terms(&self, q: usize, input: usize) -> Checked<(T, T)> {
        if self.mask.map_or(Ok(1), |mask| mask.at(q, input))? == 0 {
            return Ok((T::infinity(), T::ZERO));
        }
        let ((price, ridge), size) = (self.rate(input), self.sizes.at(q)?);
        let capped = match self.lagged(input)? {
            Some((discount, p)) => (discount * self.exposures.at(q, p)?).at_most(prohibitive()),
            None => T::ZERO,
        };
        // An infinite ridge would turn a weight of zero into NaN.
        Ok((price * size + capped, (ridge * size * size).at_most(T::MAX.root())))
    }

    fn note(&mut self, q: usize, input: usize, weight: T) -> Checked {
        let (price, ridge) = self.rate(input);
        let [linear, square] = self.noted.at_mut(q)?;
        *linear += price * weight;
        *square += ridge * weight * weight;
        if let Some((discount, p)) = self.lagged(input)? {
            *self.folded.at_mut(q, p)? += discount * weight;
        }
        Ok(())
    }

    fn note_all(&mut self, basis: Matrix<'_, T>, theta: Matrix<'_, T>) -> Checked {
        self.set_basis(basis)?;
        for (q, row) in theta.rows().enumerate() {
            let weights = row.head(self.shape.inputs())?.iter().enumerate();
            weights.filter(|&(_, &w)| w > T::ZERO).try_for_each(|(i, &w)| self.note(q, i, w))?;
        }
        Ok(())
    }

    fn majorize(
        &mut self,
        basis: Matrix<'_, T>,
        gram: &mut MatrixMut<'_, T>,
        linear: &mut MatrixMut<'_, T>,
    ) -> Checked<T> {
        let mut constant = if self.fixed_basis { self.value()? } else { T::ZERO };
        for (r, (loadings, linear)) in zip(basis.rows(), linear.rows_mut())?.enumerate() {
            for (multipliers, folded) in zip(self.multipliers.rows(), self.folded.rows())? {
                linalg::add_scaled(linear, -multipliers.at(r)?, folded)?;
            }
            if !self.fixed_basis {
                // σ² couples the variables, but (Σ step)² ≤ P·Σ step² separates them again.
                let ([price, square], size) = (self.noted.at(r)?, self.sizes.at(r)?);
                let curvature = square * T::count(loadings.len());
                *gram.at_mut(r, r)? += curvature;
                for (linear, &x) in zip(linear, loadings)? {
                    *linear += curvature * x - square * size - price;
                }
                constant += curvature * linalg::dot(loadings, loadings)? - square * size * size;
            }
        }
        Ok(constant)
    }

    fn rescale(&mut self, q: usize, total: T) -> Checked {
        for r in (0..self.multipliers.n_rows()).filter(|&r| r != q) {
            // The prices can leave a factor with next to no loadings, and grow by their reciprocal.
            let (into, from) = (self.multipliers.at(r, q)?, self.multipliers.at(q, r)?);
            *self.multipliers.at_mut(r, q)? = (into * total).at_most(prohibitive());
            *self.multipliers.at_mut(q, r)? = (from / total).at_most(prohibitive());
        }
        Ok(())
    }
}
