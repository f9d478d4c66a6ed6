//! The scores of a validation, and the choice among them.

use core::slice;

use bytemuck::{AnyBitPattern, Zeroable};
use nmfvar::select::{self, Score, Selection};

use crate::prelude::*;

/// How one candidate did.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct nmfvar_score {
    /// Q.
    pub rank: usize,
    /// D.
    pub lags: usize,
    /// The number of parameters.
    pub parameters: usize,
    /// The mean over the folds of the mean squared one-step error on the held-out rows.
    pub mse: f64,
    /// The standard deviation of those errors over the folds, divided by sqrt(folds).
    pub standard_error: f64,
    /// Room to grow.
    pub reserved: [usize; 3],
}

// SAFETY: it holds only integers and floats.
unsafe impl Zeroable for nmfvar_score {}
// SAFETY: as above.
unsafe impl AnyBitPattern for nmfvar_score {}

// Arrays of scores cross the boundary without a copy.
const _: () = {
    use core::mem::offset_of;
    assert!(size_of::<nmfvar_score>() == size_of::<Score>());
    assert!(align_of::<nmfvar_score>() == align_of::<Score>());
    assert!(offset_of!(nmfvar_score, lags) == offset_of!(Score, lags));
    assert!(offset_of!(nmfvar_score, parameters) == offset_of!(Score, parameters));
    assert!(offset_of!(nmfvar_score, mse) == offset_of!(Score, mse));
    assert!(offset_of!(nmfvar_score, standard_error) == offset_of!(Score, standard_error));
};

/// The same scores, for the core to write.
pub(super) fn as_core(scores: &mut [nmfvar_score]) -> &mut [Score] {
    // SAFETY: the two score types have one layout.
    unsafe { slice::from_raw_parts_mut(scores.as_mut_ptr().cast(), scores.len()) }
}

/// Two choices, as indices into the scores.
#[repr(C)]
pub struct nmfvar_selection {
    /// The lowest error.
    pub best: usize,
    /// The fewest parameters among those within one standard error of the best.
    pub simplest: usize,
    /// Room to grow.
    pub reserved: [usize; 2],
}

impl From<Selection> for nmfvar_selection {
    fn from(Selection { best, simplest, .. }: Selection) -> Self {
        Self { best, simplest, reserved: [0; 2] }
    }
}

/// Picks from `scores`. A tie goes to the fewer parameters, and then to the earlier candidate.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_choose(
    scores: *const nmfvar_score,
    scores_len: usize,
    selection: *mut nmfvar_selection,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on, and the two score types have one layout.
    status(|buffers| unsafe {
        let scores = buffers.input(scores, scores_len)?;
        let scores = slice::from_raw_parts(scores.as_ptr().cast::<Score>(), scores.len());
        put(buffers.result(selection)?, select::choose(scores)?)
    })
}
