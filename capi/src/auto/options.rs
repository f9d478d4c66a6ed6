//! The settings of an automatic fit.

use nmfvar::auto::{FactorUse, Options};

use crate::auto::report::nmfvar_auto_variable;
use crate::prelude::*;
use crate::types::progress::nmfvar_progress_fn;

/// The settings of an automatic fit. NULL or all zero leaves everything to it.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct nmfvar_auto_options {
    /// The steps ahead that matter most. 0 means one season, but from 12 to 60 steps, and at most a
    /// third of the rows.
    pub horizon: usize,
    /// The lengths of up to two seasons in rows. {0, 0} has them found from the data, and {1, 0}
    /// says that there is none. A season is left out unless the series holds one and a half of it,
    /// and four rows more than one.
    pub seasons: [usize; 2],
    /// Q, at most P and (T - D) / 2. 0 chooses up to 8.
    pub rank: usize,
    /// D, at most T / 4. 0 chooses from 2 to 4.
    pub lags: usize,
    /// 1 keeps the factors out of the forecast.
    pub without_factors: u32,
    /// 1 keeps Theta's own forecast out of it.
    pub without_theta: u32,
    /// NULL, or a function that is called often. Its `start` is the stage, from 0 to 5, `iterations`
    /// counts the calls, and `sse` is NaN. If it ends the fit, the call is refused with CANCELLED.
    pub progress: nmfvar_progress_fn,
    /// Passed to `progress`.
    pub progress_context: *mut c_void,
    /// NULL, or where the fit writes what it found for each variable.
    pub variables: *mut nmfvar_auto_variable,
    /// The room there, at least P.
    pub variables_len: usize,
    /// Room to grow. Must be zero.
    pub reserved: [usize; 8],
}

/// The caller's options, and the same as the core's.
pub(super) unsafe fn read_auto_options(
    options: *const nmfvar_auto_options,
) -> Checked<(nmfvar_auto_options, Options)> {
    // SAFETY: all zeros are valid options, and otherwise the caller's contract is passed on.
    let c = unsafe { if options.is_null() { core::mem::zeroed() } else { *read(options)? } };
    ensure_unused(&c.reserved)?;
    let mut options = Options::default();
    (options.horizon, options.seasons) = (c.horizon, c.seasons);
    (options.rank, options.lags) = (c.rank, c.lags);
    options.factors = match (flag(c.without_factors)?, flag(c.without_theta)?) {
        (true, _) => FactorUse::None,
        (false, true) => FactorUse::Basis,
        (false, false) => FactorUse::Theta,
    };
    Ok((c, options))
}
