//! The spectral radius.

use core::mem::MaybeUninit;

use nmfvar::stability::{self, Stability};

use crate::prelude::*;

/// The spectral radius of a model's companion matrix. Below 1, forecasts settle to a long-run
/// mean; above 1, they grow without bound.
#[repr(C)]
pub struct nmfvar_stability {
    /// The best estimate.
    pub radius: f64,
    /// The exact radius of the parameters as stored is at least this, rounding included.
    pub lower: f64,
    /// And at most this.
    pub upper: f64,
    /// 1 if `upper` < 1. A 0 proves nothing unless `lower` >= 1.
    pub stationary: u32,
    /// Room to grow.
    pub reserved: [usize; 4],
}

fn write(found: Stability, to: &mut MaybeUninit<nmfvar_stability>) {
    // SAFETY: all its fields are numbers.
    let to = unsafe { cleared(to) };
    (to.radius, to.lower, to.upper) = (found.radius, found.lower, found.upper);
    to.stationary = found.stationary.into();
}

twins!(
    /// Finds the spectral radius of a model, and a bracket a few times Q + P rounding errors wide.
    /// Covariates play no part. If the model has `differences`, the answer is about the differenced
    /// series.
    ///
    /// A model with a residual correction is refused with `NMFVAR_ERROR_NEEDS_CORRECTED_RADIUS`:
    /// give it to `nmfvar_corrected_radius`. A negative, NaN or infinite parameter gives
    /// `NMFVAR_ERROR_INVALID_MODEL`.
    fn nmfvar_spectral_radius<T>(
        model: *const nmfvar_model_of<T>,
        (work, work_bytes): (*mut c_void, usize),
        stability: *mut nmfvar_stability,
        buffers: &mut Buffers,
    ) -> Status {
        let c = read(model)?;
        ensure(c.correction.is_null(), ErrorKind::NeedsCorrectedRadius)?;
        let model = buffers.factors(c)?;
        let (work, result) = (buffers.work(work, work_bytes)?, buffers.result(stability)?);
        stability::spectral_radius(&model, work).map(|found| write(found, result))
    }

    /// The bytes of workspace that `nmfvar_spectral_radius` needs. For a static buffer there is
    /// `NMFVAR_SPECTRAL_RADIUS_WORK_BYTES`.
    fn nmfvar_spectral_radius_work_bytes<T>(rank: usize, lags: usize) -> Size {
        stability::spectral_radius_work_bytes::<T>(rank, lags)
    }

    /// Like `nmfvar_spectral_radius`, for any model, with its residual correction if it has one.
    ///
    /// It is the radius of the linear recursion, which forecasts follow for as long as none of them
    /// is cut off at zero. With a correction the search takes milliseconds rather than
    /// microseconds, and the bracket closes to about 1e-10 in double precision. A repeated root, or
    /// one very near some c2, leaves it wider, but still true.
    fn nmfvar_corrected_radius<T>(
        model: Model<T>,
        work: &mut [u8],
        stability: Out<nmfvar_stability>,
    ) -> Status {
        stability::corrected_radius(&model, work).map(|found| write(found, stability))
    }

    /// The bytes of workspace that `nmfvar_corrected_radius` needs.
    fn nmfvar_corrected_radius_work_bytes<T>(n_vars: usize, rank: usize, lags: usize) -> Size {
        stability::corrected_radius_work_bytes::<T>(n_vars, rank, lags)
    }
);
