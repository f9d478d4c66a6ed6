//! The second moments through which alone the loss depends on the data.
//!
//! The paper's A is never built. Its rows, less the row of ones, are the *inputs*: P·D lagged
//! values and then any covariates. With the P targets in front they make the M *columns*. A
//! *scatter* is a sum of products about the means, so AAᵀ is `scatter + weight · mean · meanᵀ`.
//! Keeping those two parts apart is what lets single precision fit data with a large offset.

mod data;
mod panel;
mod scanner;
mod table;

pub(crate) use data::{Data, Units};
pub(crate) use panel::Blocking;
pub(crate) use scanner::Scanner;

use crate::data::{Arena, Shape};
use crate::kernels::{self, Rows, Sums};
use crate::linalg::Real;
use crate::slices::Slice;

/// The mean and scatter of every column, and a table of cross-scatters for some inputs.
///
/// A *complete* table has a row for every input, in order. Otherwise the solver fills its *slots*
/// with the inputs that it needs, from a [`Scanner`].
pub(crate) struct Moments<'w, T> {
    pub(crate) shape: Shape,
    /// N, or the sum of the rows' weights.
    pub(crate) weight: T,
    pub(crate) means: &'w mut [T],
    pub(crate) scatters: &'w mut [T],
    /// Row s holds slot s's scatter with each target, and then with each slot.
    pub(crate) table: &'w mut [T],
    pub(crate) stride: usize,
    pub(crate) complete: bool,
}

/// Q series, each a linear function of the columns.
#[derive(Clone, Copy)]
pub(crate) enum Signals<'a, T> {
    /// ΘA.
    Coefficients { theta: &'a [T] },
    /// XᵀY.
    Projections { basis: &'a [T] },
    /// Xᵀ(Y − XΘA), given the Q × Q overlap XᵀX.
    Residuals { basis: &'a [T], theta: &'a [T], overlap: &'a [T] },
}

impl<'w, T: Real> Moments<'w, T> {
    /// `slots` is the number of inputs for a complete table.
    pub(crate) fn carve(arena: &mut Arena<'w>, shape: Shape, slots: usize, complete: bool) -> Self {
        let stride = shape.n_vars + slots;
        Self {
            shape,
            weight: T::ZERO,
            table: arena.flat(slots, stride),
            means: arena.take(shape.columns()),
            scatters: arena.take(shape.columns()),
            stride,
            complete,
        }
    }

    /// These moments for a model of another rank or, without covariates, fewer lags.
    pub(crate) fn view(&mut self, shape: Shape) -> Moments<'_, T> {
        Moments { shape, means: self.means, scatters: self.scatters, table: self.table, ..*self }
    }

    pub(crate) fn target_means(&self) -> &[T] {
        self.means.part(0, self.shape.n_vars)
    }

    pub(crate) fn input_means(&self) -> &[T] {
        self.means.part(self.shape.n_vars, self.shape.inputs())
    }

    pub(crate) fn input_scatters(&self) -> &[T] {
        self.scatters.part(self.shape.n_vars, self.shape.inputs())
    }

    /// Σ (y − its variable's mean)².
    pub(crate) fn target_scatter(&self) -> T {
        kernels::sum(self.scatters.part(0, self.shape.n_vars))
    }

    /// What the means add to [`Self::target_scatter`] to make ‖Y‖².
    pub(crate) fn target_level(&self) -> T {
        self.weight * kernels::dot(self.target_means(), self.target_means())
    }

    /// The mean over time of the coefficient that a row of Θ gives.
    pub(crate) fn level(&self, weights: &[T]) -> T {
        kernels::dot(weights, self.input_means()) + weights.at(self.shape.inputs())
    }

    /// Writes each signal's scatter with each column to the Q × M matrix `out`. The targets'
    /// columns are meaningful only for [`Signals::Coefficients`].
    pub(crate) fn correlate(
        &self,
        scanner: Option<&mut Scanner<'_, T>>,
        signals: &Signals<'_, T>,
        out: &mut [T],
    ) {
        match scanner.filter(|_| !self.complete) {
            Some(scanner) => scanner.correlate(signals, self, out),
            None => self.look_up(signals, out),
        }
    }

    /// [`Self::correlate`] from a complete table.
    #[inline(never)]
    fn look_up(&self, signals: &Signals<'_, T>, out: &mut [T]) {
        let Shape { n_vars, rank, .. } = self.shape;
        let (inputs, columns) = (self.shape.inputs(), self.shape.columns());
        out.part_mut(0, rank * columns).fill(T::ZERO);
        let rows = Rows::new(self.table, 0, self.stride, inputs);
        if let Signals::Projections { basis } | Signals::Residuals { basis, .. } = signals {
            let loadings = Rows::new(basis, 0, n_vars, rank);
            kernels::dots(Sums::new(out, n_vars, columns), loadings, rows, n_vars);
        }
        for q in 0..rank {
            let out = out.row_mut(q, columns);
            match signals {
                Signals::Projections { .. } => {}
                Signals::Coefficients { theta } => {
                    kernels::combine(out, theta.row(q, inputs + 1), rows);
                }
                Signals::Residuals { theta, overlap, .. } => {
                    for (r, &overlap) in overlap.row(q, rank).iter().enumerate() {
                        kernels::combine_scaled(out, -overlap, theta.row(r, inputs + 1), rows);
                    }
                }
            }
        }
    }
}
