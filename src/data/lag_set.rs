//! The lags that a fit weighs, when those are not all from 1 to D.

use super::error::{ErrorKind, Result, ensure};
use super::model::{Model, Shape};
use crate::linalg::{Checked, Real, Vector, check};

/// Lags in increasing order. A model over a set of K lags is *compact*: it is laid out as one with
/// K lags, of which number k looks back [`Self::lag`] rows.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct LagSet<'a>(&'a [usize]);

impl<'a> LagSet<'a> {
    /// Every lag of a shape.
    pub(crate) const ALL: Self = Self(&[]);

    /// Checks some lags of a model whose `longest` is D.
    pub(crate) fn new(lags: &'a [usize], longest: usize) -> Result<Self> {
        let mut last = 0;
        let rising = lags.iter().all(|&lag| core::mem::replace(&mut last, lag) < lag);
        ensure(rising && (1..=longest).contains(&last), ErrorKind::InvalidLagSet)?;
        Ok(Self(lags))
    }

    /// Whether it is not [`Self::ALL`].
    #[inline(always)]
    pub(crate) fn is_listed(self) -> bool {
        !self.0.is_empty()
    }

    /// Whether lag number k is k, for every k.
    #[inline(always)]
    pub(crate) fn is_consecutive(self) -> bool {
        self.0.last().is_none_or(|&last| last == self.0.len())
    }

    /// How far lag number `k` looks back. They count from one, and number zero is the present.
    #[inline(always)]
    pub(crate) fn lag(self, k: usize) -> usize {
        self.0.get(k.wrapping_sub(1)).copied().unwrap_or(k)
    }

    /// How much further lag number `k` looks back than the one before.
    #[inline(always)]
    pub(crate) fn gap(self, k: usize) -> usize {
        self.lag(k) - self.lag(k - 1)
    }

    /// [`Self::lag`], if no gap were wider than `widest`.
    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline(always))]
    pub(crate) fn narrowed(self, k: usize, widest: usize) -> usize {
        let (mut narrowed, mut last) = (k, 0);
        for &lag in self.0.iter().take(k) {
            narrowed += (lag - last).min(widest) - 1;
            last = lag;
        }
        narrowed
    }

    /// Which of a model's `lags` is number `k`. The model may be compact or dense.
    #[inline(always)]
    pub(crate) fn position(self, k: usize, lags: usize) -> usize {
        if self.0.len() == lags { k } else { self.lag(k) }
    }

    /// How many of a model's `lags` are in the set.
    #[inline(always)]
    pub(crate) fn count(self, lags: usize) -> usize {
        if self.0.is_empty() { lags } else { self.0.len() }
    }
}

/// The dimensions of a *dense* model, which has a place for every lag up to D, and the set of lags
/// outside which its weights are zero.
#[derive(Clone, Copy)]
pub(crate) struct LagShape<'a> {
    pub(crate) dense: Shape,
    pub(crate) set: LagSet<'a>,
}

impl From<Shape> for LagShape<'_> {
    fn from(dense: Shape) -> Self {
        Self { dense, set: LagSet::ALL }
    }
}

impl<'a> LagShape<'a> {
    /// Checks a caller's lags, if there are any.
    pub(crate) fn new(dense: Shape, lags: Option<&'a [usize]>) -> Result<Self> {
        let set = lags.map_or(Ok(LagSet::ALL), |lags| LagSet::new(lags, dense.lags))?;
        Ok(Self { dense, set })
    }

    pub(crate) fn compact(&self) -> Shape {
        Shape { lags: self.set.count(self.dense.lags), ..self.dense }
    }

    /// Whether the two layouts differ.
    pub(crate) fn leaves_lags_out(&self) -> bool {
        self.compact().lags < self.dense.lags
    }

    /// The pieces that the two layouts of Θ share: where each starts in the dense one and in the
    /// compact one, and its length. A row's last piece is its covariates and its intercept.
    fn pieces(&self) -> impl Iterator<Item = [usize; 3]> {
        let (Self { dense, set }, compact) = (*self, self.compact());
        (0..dense.rank).flat_map(move |q| {
            (0..compact.lags + 1).map(move |k| {
                let (before, len) = match k < compact.lags {
                    true => (set.lag(k + 1) - 1, dense.n_vars),
                    false => (dense.lags, dense.n_covariates + 1),
                };
                let start = |shape: Shape, lags| q * (shape.inputs() + 1) + lags * shape.n_vars;
                [start(dense, before), start(compact, k), len]
            })
        })
    }

    /// Copies the entries in use from a `dense` Θ, or its mask, to a `compact` one.
    #[inline(never)]
    pub(crate) fn gather<E: Copy>(&self, dense: &[E], compact: &mut [E]) -> Checked {
        check(compact.len() == self.compact().theta_len())?;
        self.pieces().try_for_each(|[from, to, len]| {
            compact.part_mut(to, len)?.copy_from(dense.part(from, len)?)
        })
    }

    /// Writes the X and the compact Θ of a dense `model` to `params`.
    pub(crate) fn compress<T: Real>(&self, model: &Model<'_, T>, params: &mut [T]) -> Checked {
        let (basis, theta) = params.cut_mut(self.dense.basis_len())?;
        basis.copy_from(model.basis)?;
        self.gather(model.theta, theta)
    }

    /// Copies X, a compact Θ and whatever follows them to `dense`, with zeros at the other lags.
    #[inline(never)]
    pub(crate) fn expand<T: Real>(&self, compact: &[T], dense: &mut [T]) -> Checked {
        if !self.leaves_lags_out() {
            return dense.copy_from(compact);
        }
        let (basis, compact) = compact.cut(self.dense.basis_len())?;
        let (weights, rest) = compact.cut(self.compact().theta_len())?;
        dense.head_mut(basis.len())?.copy_from(basis)?;
        dense.tail_mut(self.dense.params_len())?.copy_from(rest)?;
        let theta = dense.part_mut(basis.len(), self.dense.theta_len())?;
        theta.fill(T::ZERO);
        self.pieces().try_for_each(|[to, from, len]| {
            theta.part_mut(to, len)?.copy_from(weights.part(from, len)?)
        })
    }
}

/// The most lags that are listed for a model that comes without its set. A small chip has no stack
/// to spare for them.
const MOST_LISTED: usize = if cfg!(target_os = "none") { 0 } else { 256 };
/// Leaving lags out pays only if there are at least this many, and most of them are unused.
const FEWEST_SEARCHED: usize = 16;
/// Looking for them costs as much as a step or two.
const FEWEST_STEPS: usize = 32;

/// Room to list the lags at which a dense model has a weight.
#[derive(Default)]
pub(crate) struct UsedLags(heapless::Vec<usize, MOST_LISTED>);

impl UsedLags {
    /// Whether the model has enough lags that [`Self::find`] looks for them.
    #[inline(always)]
    pub(crate) fn are_sought<T: Real>(model: &Model<'_, T>) -> bool {
        MOST_LISTED > 0 && model.lags() >= FEWEST_SEARCHED
    }

    /// Those lags, if they are few. Otherwise all.
    #[inline(always)]
    pub(crate) fn find<T: Real>(&mut self, model: &Model<'_, T>) -> Checked<LagShape<'_>> {
        let few = Self::are_sought(model) && self.list(model)?;
        Ok(LagShape { dense: model.shape, set: if few { LagSet(&self.0) } else { LagSet::ALL } })
    }

    /// [`Self::find`], if that would pay over so many `steps` of the model.
    #[inline(always)]
    pub(crate) fn find_for<T: Real>(
        &mut self,
        model: &Model<'_, T>,
        steps: usize,
    ) -> Checked<LagShape<'_>> {
        if steps >= FEWEST_STEPS { self.find(model) } else { Ok(model.shape.into()) }
    }

    /// Returns false as soon as they are too many. The first lag is always listed, so that the list
    /// is not empty.
    #[inline(never)]
    fn list<T: Real>(&mut self, model: &Model<'_, T>) -> Checked<bool> {
        self.0.clear();
        for lag in 1..model.lags() + 1 {
            let mut used = lag == 1;
            for q in 0..model.rank() {
                let weights = model.lag_weights(q)?.row(lag - 1)?;
                used = used || weights.iter().fold(false, |any, &w| any | (w != T::ZERO));
            }
            if used && (2 * self.0.len() >= model.lags() || self.0.push(lag).is_err()) {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
