//! What a caller asks of a fit, and what the fit reports.

use core::ops::ControlFlow;

use crate::data::Model;

/// The algorithm behind a fit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Solver {
    /// Converges to a constrained optimum with exact zeros, by the fastest method available.
    #[default]
    Auto,
    /// The multiplicative updates of the paper's section 3. The loss never rises, but they are
    /// slow and never reach zero.
    Multiplicative,
}

/// The settings of a fit. Start from [`Options::new`] and change fields.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// Q, the number of factors: from 1 to min(P, T − D).
    pub rank: usize,
    /// D, the number of lags.
    pub lags: usize,
    /// Chooses the starts. The same seed gives the same bits on the same CPU.
    pub seed: u64,
    /// How many starts to try. Zero lets the solver go on until they agree, or stop improving.
    pub n_starts: u32,
    /// The most iterations that one start may take. Zero lets the solver choose.
    pub max_iterations: u32,
    /// The fit has converged when an iteration can lower the SSE by no more than `tolerance²` of
    /// it, or by no more than rounding error. It has no units. Zero lets the solver choose.
    pub tolerance: f64,
    /// Whether each factor has an intercept.
    pub intercept: bool,
    /// The algorithm.
    pub solver: Solver,
}

impl Options {
    /// The defaults for `rank` factors and `lags` lags.
    pub const fn new(rank: usize, lags: usize) -> Self {
        Self {
            rank,
            lags,
            seed: 0,
            n_starts: 0,
            max_iterations: 0,
            tolerance: 0.0,
            intercept: true,
            solver: Solver::Auto,
        }
    }
}

/// Where a fit begins.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub enum Start<'a, T> {
    /// From seeded k-means starts.
    #[default]
    KMeans,
    /// From this model alone, which has the dimensions being fitted.
    Model(Model<'a, T>),
    /// From the model that `params` already holds, as an earlier fit left it.
    Params,
}

/// The state of a running fit.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The start being worked on, counted from zero.
    pub start: u32,
    /// Iterations so far, over all starts.
    pub iterations: u32,
    /// The lowest SSE so far, plus any penalty.
    pub sse: f64,
}

/// How a fit is started and watched.
#[derive(Default)]
#[non_exhaustive]
pub struct Control<'a, T> {
    /// Where to begin.
    pub start: Start<'a, T>,
    /// Called after each iteration. `Break` ends the fit, which returns the best model so far.
    pub progress: Option<Watcher<'a>>,
}

/// A progress callback. `Break` cancels the call that it watches.
pub type Watcher<'a> = &'a mut dyn FnMut(&Progress) -> ControlFlow<()>;

/// How well a fit went.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// The sum of squared one-step residuals, in the data's units squared.
    pub sse: f64,
    /// The paper's R²: the squared correlation of all observed with all fitted values, pooled.
    /// Differences between the variables' levels count as explained.
    pub r_squared: f64,
    /// 1 − SSE / Σ (y − that variable's mean)²: what the model adds to knowing each mean.
    pub r_squared_centered: f64,
    /// How far the optimality (KKT) conditions are from holding: the most that the fitted values
    /// would move if one parameter alone took its best value, over the residuals' norm. It has no
    /// units, and is 0 at an optimum.
    pub kkt_violation: f64,
    /// How much a cap on the spectral radius added to the SSE. Zero without one.
    pub cap_cost: f64,
    /// Iterations, over all starts.
    pub iterations: u32,
    /// How many starts ran. A warm start counts as one.
    pub starts: u32,
    /// How many of them led to this optimum, or to one as good. If only one or two of many did, a
    /// better optimum may exist, and more starts may find it.
    pub starts_at_best: u32,
    /// Factors that the data do not support. They come last, with uniform loadings and zero Θ.
    pub unused_factors: u32,
    /// Whether the fit is at an optimum. It is false if the iterations ran out or the fit was cancelled.
    /// It is also false if a variable was too small beside the largest to be given a weight: below
    /// about 10⁻¹² of it in `f32`, or 10⁻¹³⁸ in `f64`. Rescale that variable. Covariates are compared
    /// with each other in the same way.
    pub converged: bool,
    /// Whether the progress callback ended the fit.
    pub cancelled: bool,
}

/// A fitted model and its report.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Fit<'p, T> {
    /// A view into the caller's `params`.
    pub model: Model<'p, T>,
    /// How well it went.
    pub report: Report,
}
