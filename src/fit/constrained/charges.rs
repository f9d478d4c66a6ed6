//! The mask, the L1 and L2 penalties and the cap's multipliers, as one [`Penalty`].
//!
//! The solver lets a factor's loadings sum to σ ≠ 1 within an iteration, so the penalties are
//! written l1·σ·Σθ and l2·σ²·Σθ², which no rescaling of a factor changes.

use super::Constraints;
use crate::data::{Arena, Shape};
use crate::fit::problem::Penalty;
use crate::kernels::{self, Rows};
use crate::linalg::Real;
use crate::moments::Units;
use crate::slices::Slice;

pub(super) struct Charges<'w, T> {
    shape: Shape,
    mask: &'w [u8],
    fixed_basis: bool,
    /// The price and the ridge of a lag, and of a covariate, in the solver's units.
    rates: [(T, T); 2],
    /// Each factor's σ.
    sizes: &'w mut [T],
    /// Each factor's Σ price·θ and Σ ridge·θ², over the weights noted.
    noted: &'w mut [[T; 2]],
    /// Λ: the cap adds 2·⟨Λ, Σ_d λ⁻ᵈ·Θ_d·X⟩. This and the rest are empty without a cap.
    pub(super) multipliers: &'w mut [T],
    /// λ⁻ᵈ.
    pub(super) discounts: &'w mut [T],
    /// Λ·Xᵀ.
    exposures: &'w mut [T],
    /// Σ_d λ⁻ᵈ·Θ_d, over the weights noted.
    pub(super) folded: &'w mut [T],
}

impl<'w, T: Real> Charges<'w, T> {
    pub(super) fn carve(arena: &mut Arena<'w>, shape: Shape, capped: bool) -> Self {
        let rank = if capped { shape.rank } else { 0 };
        Self {
            shape,
            mask: &[],
            fixed_basis: false,
            rates: [(T::ZERO, T::ZERO); 2],
            sizes: arena.take(shape.rank),
            noted: arena.take(shape.rank),
            multipliers: arena.flat(rank, rank),
            discounts: arena.take(if capped { shape.lags } else { 0 }),
            exposures: arena.flat(rank, shape.n_vars),
            folded: arena.flat(rank, shape.n_vars),
        }
    }

    /// Sets the charges, with none yet for a cap. A fixed basis had these `totals` before scaling.
    pub(super) fn levy(&mut self, constraints: &Constraints<'w, T>, units: Units, totals: &[T]) {
        let (series, covariates) =
            (T::power_of_two(-units.series), T::power_of_two(-units.covariates));
        // A larger rate leaves every weight at zero all the same.
        let rate =
            |rate: T, first: T, second: T| (rate * first * second).at_most(T::MAX.root().root());
        self.rates = [series, covariates].map(|unit| {
            (rate(T::of(0.5) * constraints.l1, series, unit), rate(constraints.l2, unit, unit))
        });
        self.mask = constraints.mask.unwrap_or_default();
        self.fixed_basis = constraints.basis.is_some();
        for (q, size) in self.sizes.iter_mut().enumerate() {
            *size = if self.fixed_basis { T::ONE.over(totals.at(q)) } else { T::ONE };
        }
        self.multipliers.fill(T::ZERO);
        self.discounts.fill(T::ZERO);
        self.exposures.fill(T::ZERO);
    }

    /// These charges as the solver takes them, if they are `due`.
    pub(super) fn as_penalty(&mut self, due: bool) -> Option<&mut dyn Penalty<T>> {
        // If the optimiser saw that there is no other penalty, it would link this one into every fit.
        due.then(|| core::hint::black_box(self as &mut dyn Penalty<T>))
    }

    /// For an input under a cap: its discount, and its place in factor `q`'s row of a Q × P matrix.
    fn lagged(&self, q: usize, input: usize) -> Option<(T, usize)> {
        let lag = input.checked_div(self.shape.n_vars)?;
        Some((*self.discounts.get(lag)?, q * self.shape.n_vars + input - lag * self.shape.n_vars))
    }

    fn rate(&self, input: usize) -> (T, T) {
        let [lags, covariates] = self.rates;
        if input < self.shape.n_vars * self.shape.lags { lags } else { covariates }
    }

    /// The L1 and L2 penalties of the weights noted.
    pub(super) fn value(&self) -> T {
        let factors = self.noted.iter().zip(&*self.sizes);
        factors.map(|(&[linear, square], &size)| (T::of(2.0) * linear + square * size) * size).sum()
    }
}

impl<T: Real> Penalty<T> for Charges<'_, T> {
    fn set_basis(&mut self, basis: &[T]) {
        let Shape { n_vars, rank, .. } = self.shape;
        self.noted.fill([T::ZERO; 2]);
        self.folded.fill(T::ZERO);
        self.exposures.fill(T::ZERO);
        for q in 0..rank {
            if !self.fixed_basis {
                self.sizes.put(q, kernels::sum(basis.row(q, n_vars)));
            }
            if !self.multipliers.is_empty() {
                let loadings = Rows::new(basis, 0, n_vars, rank);
                kernels::combine(
                    self.exposures.row_mut(q, n_vars),
                    self.multipliers.row(q, rank),
                    loadings,
                );
            }
        }
    }

    fn terms(&self, q: usize, input: usize) -> (T, T) {
        if self.mask.get(q * (self.shape.inputs() + 1) + input) == Some(&0) {
            return (T::infinity(), T::ZERO);
        }
        let ((price, ridge), size) = (self.rate(input), self.sizes.at(q));
        let capped = self
            .lagged(q, input)
            .map_or(T::ZERO, |(discount, at)| discount * self.exposures.at(at));
        (price * size + capped, ridge * size * size)
    }

    fn note(&mut self, q: usize, input: usize, weight: T) {
        let (price, ridge) = self.rate(input);
        self.noted.update(q, |[linear, square]| {
            [linear + price * weight, square + ridge * weight * weight]
        });
        if let Some((discount, at)) = self.lagged(q, input) {
            self.folded.update(at, |sum| sum + discount * weight);
        }
    }

    fn note_all(&mut self, basis: &[T], theta: &[T]) {
        let inputs = self.shape.inputs();
        self.set_basis(basis);
        for q in 0..self.shape.rank {
            let weights = theta.part(q * (inputs + 1), inputs).iter().enumerate();
            weights.filter(|&(_, &w)| w > T::ZERO).for_each(|(input, &w)| self.note(q, input, w));
        }
    }

    fn charge_basis(&mut self, basis: &[T], gram: &mut [T], linear: &mut [T]) -> T {
        let Shape { n_vars, rank, .. } = self.shape;
        let mut constant = if self.fixed_basis { self.value() } else { T::ZERO };
        for r in 0..rank {
            let (loadings, linear) = (basis.row(r, n_vars), linear.row_mut(r, n_vars));
            for q in (0..rank).filter(|_| !self.multipliers.is_empty()) {
                kernels::add_scaled(
                    linear,
                    -self.multipliers.at(q * rank + r),
                    self.folded.row(q, n_vars),
                );
            }
            if !self.fixed_basis {
                // σ² couples the variables, but (Σ step)² ≤ P·Σ step² separates them again.
                let ([price, square], size) = (self.noted.at(r), self.sizes.at(r));
                let curvature = square * T::count(n_vars);
                gram.update(r * rank + r, |entry| entry + curvature);
                for (linear, &x) in linear.iter_mut().zip(loadings) {
                    *linear += curvature * x - square * size - price;
                }
                constant += curvature * kernels::dot(loadings, loadings) - square * size * size;
            }
        }
        constant
    }

    fn rescale(&mut self, q: usize, total: T) {
        let rank = self.shape.rank;
        for r in (0..rank).filter(|&r| r != q && !self.exposures.is_empty()) {
            self.multipliers.update(r * rank + q, |multiplier| multiplier * total);
            self.multipliers.update(q * rank + r, |multiplier| multiplier / total);
        }
    }
}
