//! The radius of a model with a residual correction, by bisection on [`Winding`]'s verdicts.

use super::radius::{Radius, Stability};
use super::winding::{Verdict, Winding};
use crate::data::{Arena, ErrorKind, LagSet, LagShape, Model, Result, Shape, UsedLags, ensure};
use crate::linalg::{Checked, Real, check};

const MOST_CIRCUITS: usize = 96;
/// The points at which the real axis is searched for a change of sign.
const SAMPLES: usize = 128;

/// The memory of a search for the radius of any model.
pub(crate) struct CorrectedRadius<'w, T> {
    factors: Radius<'w, T, LagSet<'w>>,
    winding: Winding<'w, T>,
}

impl<'w, T: Real> CorrectedRadius<'w, T> {
    pub(crate) fn new(arena: &mut Arena<'w>, shape: impl Into<LagShape<'w>>) -> Self {
        let shape = shape.into();
        Self { factors: Radius::over(arena, shape), winding: Winding::new(arena, shape) }
    }

    /// The estimate, lower bound and upper bound for a checked model.
    pub(crate) fn find(&mut self, model: &Model<'_, T>) -> Checked<[T; 3]> {
        if model.correction.is_none() {
            return self.factors.of_factors(model);
        }
        self.winding.load(model)?;
        let precision = T::of(1e-10).at_least(T::of(8.0) * T::EPSILON);
        let (mut lower, mut upper) = (T::ZERO, T::infinity());
        // The least and greatest λ inside the bracket that gave no verdict.
        let mut unknown: Option<(T, T)> = None;
        let (mut root, mut margin) = (None, T::of(0.4) * precision);
        for _ in 0..MOST_CIRCUITS {
            let (from, to, zone) = match unknown {
                None => (lower, upper, T::ZERO),
                Some((first, last)) if upper - last >= first - lower => (last, upper, last - first),
                Some((first, last)) => (lower, first, last - first),
            };
            if to - from <= (precision * from.at_least(T::ONE)).at_least(zone * T::of(0.125)) {
                break;
            }
            // The first circle is the unit one, which settles stationarity if anything can.
            let outward = (from * (from + T::ONE)).at_least(T::ONE);
            let halfway = if to.is_finite() { (from + to) * T::of(0.5) } else { outward };
            // The largest eigenvalue is usually real, and then a circle on each side of it is enough.
            if to.is_finite() && unknown.is_none() && root.is_none_or(|root| root < lower) {
                root = self.real_root(model, lower, upper)?;
            }
            let offset = margin * from.at_least(T::ONE);
            let mut sides = root.into_iter().flat_map(|root| [root + offset, root - offset]);
            let beside = sides.find(|&lambda| from < lambda && lambda < to);
            let lambda = beside.unwrap_or(halfway);
            match self.winding.judge(model, lambda)? {
                Verdict::AboveRadius => upper = lambda,
                Verdict::BelowRadius => lower = lambda,
                Verdict::Unknown if beside.is_some() => margin *= T::of(4.0),
                Verdict::Unknown => {
                    let (first, last) = unknown.unwrap_or((lambda, lambda));
                    unknown = Some((first.at_most(lambda), last.at_least(lambda)));
                }
            }
            unknown = unknown.filter(|&(first, last)| lower < first && last < upper);
        }
        let radius = if upper.is_finite() { (lower + upper) * T::of(0.5) } else { lower };
        let slack = T::of(4.0) * T::EPSILON;
        check(lower <= upper)?;
        Ok([radius, lower * (T::ONE - slack), upper * (T::ONE + slack)])
    }

    /// A guess at the largest real eigenvalue between `lower` and `upper`, above which there is none.
    fn real_root(&mut self, model: &Model<'_, T>, lower: T, upper: T) -> Checked<Option<T>> {
        let mut is_positive = |lambda| self.winding.is_positive(model, lambda);
        let mut gap = (upper - lower) / T::count(SAMPLES);
        for sample in 1..SAMPLES {
            let mut below = upper - gap * T::count(sample);
            if is_positive(below)? {
                continue;
            }
            while gap > below * T::EPSILON {
                gap *= T::of(0.5);
                below += if is_positive(below + gap)? { T::ZERO } else { gap };
            }
            return Ok(Some(below));
        }
        Ok(None)
    }

    /// Whether one circuit proves that the radius of a checked, corrected model is below `bound`.
    pub(crate) fn is_below(&mut self, model: &Model<'_, T>, bound: T) -> Checked<bool> {
        self.winding.load(model)?;
        Ok(self.winding.judge(model, bound)? == Verdict::AboveRadius)
    }
}

/// The bytes of workspace that [`corrected_radius`] needs.
///
/// # Errors
///
/// `NoVariables` or `RankZero`; `DimensionTooLarge` or `SizeOverflow` past the
/// [`limits`](crate::limits).
pub fn corrected_radius_work_bytes<T: Real>(
    n_vars: usize,
    rank: usize,
    lags: usize,
) -> Result<usize> {
    let shape = Shape::new(n_vars, rank, lags, usize::from(lags == 0))?;
    Arena::measure(|arena| CorrectedRadius::<T>::new(arena, shape))
}

/// The spectral radius of any model, with its residual correction if it has one.
///
/// It is the radius of the linear recursion, which forecasts follow for as long as none of them is
/// cut off at zero. With a correction the search takes milliseconds rather than microseconds, and
/// the bracket closes to about 1e-10 in `f64`. A repeated root, or one very near some c₂, leaves it
/// wider, but still true.
///
/// # Errors
///
/// `InvalidModel` and `WorkTooSmall`.
pub fn corrected_radius<T: Real>(model: &Model<'_, T>, work: &mut [u8]) -> Result<Stability> {
    model.check()?;
    let used = &mut UsedLags::default();
    let shape = used.find(model)?;
    if shape.set.is_listed() {
        let needed = corrected_radius_work_bytes::<T>(model.n_vars(), model.rank(), model.lags())?;
        ensure(work.len() >= needed, ErrorKind::WorkTooSmall)?;
    }
    // The search is used where it lies: a move would put a second copy on the stack.
    let mut search = Arena::carve(work, |arena| CorrectedRadius::new(arena, shape));
    Ok(Stability::new(search.as_mut().map_err(|error| *error)?.find(model)?))
}
