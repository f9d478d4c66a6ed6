//! What a constrained fit is asked to respect.

use crate::data::{ErrorKind, LagShape, Result, Series, ensure};
use crate::fit::shape::shape_of;
use crate::linalg::Real;
use crate::solver::{Options, Solver};

/// The default is the paper's model.
#[derive(Clone, Copy, Default)]
pub(crate) struct Constraints<'a, T> {
    /// Row t explains observation t. With them the lags may be zero.
    pub(crate) covariates: Option<Series<'a, T>>,
    /// The only lags that have weights. The fit then takes and gives compact models.
    pub(crate) use_lags: Option<&'a [usize]>,
    /// A fixed X in a model's layout. It comes back as given: neither scaled nor reordered.
    pub(crate) basis: Option<&'a [T]>,
    /// In the dense Θ's layout; zero holds that weight at zero. The factors then keep their order.
    pub(crate) mask: Option<&'a [u8]>,
    /// The fit minimises SSE + l1·Σθ + l2·Σθ², over all weights but the intercepts.
    pub(crate) l1: T,
    pub(crate) l2: T,
    /// The spectral radius is proved to be below this.
    pub(crate) max_radius: Option<T>,
    /// The last fit in this workspace had the same cap and nearly the same data. If it had to
    /// enforce the cap, this one goes on from there, and reports no `cap_cost`.
    pub(crate) resume: bool,
    /// A tolerance that stands in for the options', for a fit that is only a step on the way.
    pub(crate) rough: Option<T>,
    /// See [`Data::hold_out`](crate::moments::Data::hold_out).
    pub(crate) held_out: [usize; 2],
}

impl<'a, T: Real> Constraints<'a, T> {
    /// Checks all but the values of the data.
    pub(super) fn shape(
        &self,
        n_times: usize,
        n_vars: usize,
        options: &Options,
    ) -> Result<LagShape<'a>> {
        let n_covariates = self.covariates.map_or(0, |covariates| covariates.n_vars());
        let shape = shape_of(Some(n_times), n_vars, options, n_covariates)?;
        let valid = |penalty: T| penalty >= T::ZERO && penalty <= T::MAX;
        ensure(valid(self.l1) && valid(self.l2), ErrorKind::InvalidPenalty)?;
        let cap = self.max_radius.unwrap_or(T::ONE);
        ensure(cap >= T::min_positive_value() && cap <= T::MAX, ErrorKind::InvalidRadiusCap)?;
        let priced = self.l1 > T::ZERO || self.l2 > T::ZERO || self.max_radius.is_some();
        ensure(options.solver == Solver::Auto || !priced, ErrorKind::IncompatibleOptions)?;
        LagShape::new(shape, self.use_lags)
    }

    /// Whether the solver needs a penalty.
    pub(super) fn is_penalized(&self) -> bool {
        self.mask.is_some() || self.l1 > T::ZERO || self.l2 > T::ZERO || self.max_radius.is_some()
    }
}
