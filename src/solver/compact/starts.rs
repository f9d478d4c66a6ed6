//! The starts. They are the default solver's, but with single observations in place of k-means centres.

use super::state::State;
use crate::linalg::{Checked, Matrix, Real, Vector};
use crate::random::Random;
use crate::solver::starts::{sum_to_one, widen};
use crate::solver::variations::{Kind, anchors, vary};

impl<T: Real> State<'_, T> {
    /// Makes start number `start` the trial. With the `best` basis so far, it is a variation of that.
    #[inline(never)]
    pub(super) fn draw(&mut self, start: u32, best: Option<&Matrix<'_, T>>) -> Checked {
        let (basis, scratch) = (&mut self.trial.basis, &mut *self.normal.gaps);
        let (kind, random) = (Kind::of(start, best.is_some()), &mut Random::new(self.seed, start));
        self.trial.weights.fill(T::ZERO);
        if kind == Kind::Anchors {
            anchors(basis, self.moments.scatters.head(scratch.len())?, random, scratch)?;
        } else if basis.n_rows() == 1 {
            // A lone factor gets one start, so that is the centre of all the observations.
            basis.values_mut().copy_from(self.moments.target_means()?)?;
            sum_to_one(basis)?;
        } else {
            for q in 0..basis.n_rows() {
                let position = random.below(self.reader.n_targets());
                for (var, x) in basis.row_mut(q)?.iter_mut().enumerate() {
                    self.reader.read(core::slice::from_mut(x), var, position, T::ZERO)?;
                }
            }
            sum_to_one(basis)?;
            widen(basis)?;
        }
        best.map_or(Ok(()), |best| vary(basis, best, kind != Kind::Dealt, random, scratch))
    }
}
