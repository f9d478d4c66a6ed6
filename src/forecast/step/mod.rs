//! One step of the model: b = Θ·a, then X·b.
//!
//! The input a is never built. It comes as a list of observations: lag 1 to lag D, then any
//! covariates. Factors go four at a time, so that each input is loaded once for four products and
//! no scratch grows with the rank. Everything that steps the model goes through here, and the order
//! of the sums does not depend on strides, so equal inputs give equal bits.

use core::array::from_fn;

use crate::data::{Model, Series};
use crate::kernels::{Kernel, Vector, dispatch};
use crate::linalg::{Checked, Real};
use crate::slices::Slice;

/// The factors that are worked on together.
pub(crate) const BLOCK: usize = 4;
/// The widest vector that a strided observation is gathered into.
const MOST_LANES: usize = 8;

/// The input of one step: observations, each a series and a time in it, in the order of Θ's
/// columns.
pub(crate) trait Inputs<'a, T: 'a>:
    Iterator<Item = (&'a Series<'a, T>, usize)> + Clone
{
}

impl<'a, T: 'a, I: Iterator<Item = (&'a Series<'a, T>, usize)> + Clone> Inputs<'a, T> for I {}

/// What predicts row `time` of `series`: the `lags` rows before it, then one row of covariates.
/// `time` may lie just past the end of `series`.
pub(crate) fn inputs<'a, T>(
    series: &'a Series<'a, T>,
    time: usize,
    lags: usize,
    covariates: Option<(&'a Series<'a, T>, usize)>,
) -> impl Inputs<'a, T> {
    (time - lags..time).rev().map(move |time| (series, time)).chain(covariates)
}

/// Writes the P values X·Θ·a to `out`. Nothing is checked.
pub(crate) fn step<'a, T: Real>(
    model: &Model<'_, T>,
    inputs: impl Inputs<'a, T>,
    out: &mut [T],
) -> Checked {
    for first in blocks(model) {
        spread(model, first, &weigh(model, first, inputs.clone()).coefficients, out);
    }
    Ok(())
}

/// Writes the Q coefficients Θ·a to `out`. Nothing is checked.
pub(crate) fn coefficients<'a, T: Real>(
    model: &Model<'_, T>,
    inputs: impl Inputs<'a, T>,
    out: &mut [T],
) {
    for (first, out) in blocks(model).zip(out.chunks_mut(BLOCK)) {
        out.copy_in(&weigh(model, first, inputs.clone()).coefficients);
    }
}

/// The first factor of each block.
#[inline(always)]
pub(crate) fn blocks<T: Real>(model: &Model<'_, T>) -> impl Iterator<Item = usize> + use<T> {
    (0..model.rank().div_ceil(BLOCK)).map(|block| block * BLOCK)
}

/// The coefficients of one block.
#[derive(Clone, Copy)]
pub(crate) struct Weighed<T> {
    /// Zero past the last factor. A NaN or infinite input or weight leaves its mark here.
    pub(crate) coefficients: [T; BLOCK],
    /// Set if an input is negative; −0 may set it too.
    pub(crate) suspect: bool,
}

/// The coefficients of the factors from `first`.
#[inline(always)]
pub(super) fn weigh<T: Real>(
    model: &Model<'_, T>,
    first: usize,
    inputs: impl Iterator<Item: Observation<T>>,
) -> Weighed<T> {
    dispatch(Weigh { model, first, inputs })
}

/// Adds the share of the factors from `first` to `out`. The first block overwrites it.
#[inline(always)]
pub(crate) fn spread<T: Real>(
    model: &Model<'_, T>,
    first: usize,
    coefficients: &[T; BLOCK],
    out: &mut [T],
) {
    dispatch(Spread { model, first, coefficients, out });
}

/// The bits of a value, with the sign at the top in either precision.
#[inline(always)]
pub(super) fn bits<T: Real>(value: T) -> u64 {
    let narrow = |_| bytemuck::try_cast(value).map_or(0, |bits: u32| u64::from(bits) << 32);
    bytemuck::try_cast(value).unwrap_or_else(narrow)
}

/// The sign, the exponent and some of the fraction. Values that are not negative keep their order,
/// and all that are negative or not finite come after them.
#[inline(always)]
pub(super) fn high_bits<T: Real>(value: T) -> u32 {
    (bits(value) >> 32) as u32
}

/// Four rows of a matrix, from row `first`. Past the matrix's end the last row is repeated, so that
/// one loop serves every rank.
#[inline(always)]
fn four_rows<T>(matrix: &[T], first: usize, width: usize) -> Option<[&[T]; BLOCK]> {
    // Out of line, this hides that the rows are evenly spaced. Each then gets a pointer of its own,
    // which Arm steps as part of the load.
    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline(always))]
    fn find<'a, T>(rows: &mut [&'a [T]; BLOCK], mut rest: &'a [T], width: usize) {
        for row in rows {
            *row = rest;
            rest = rest.get(width..).filter(|next| !next.is_empty()).unwrap_or(rest);
        }
    }
    let mut rows = [matrix; BLOCK];
    find(&mut rows, matrix.get(first * width..)?, width);
    let [a, b, c, d] = rows;
    Some([a.get(..width)?, b.get(..width)?, c.get(..width)?, d.get(..width)?])
}

/// `len` values of each row, from `start`.
#[inline(always)]
fn columns<T>([a, b, c, d]: [&[T]; BLOCK], start: usize, len: usize) -> Option<[&[T]; BLOCK]> {
    let range = || start..start + len;
    Some([a.get(range())?, b.get(range())?, c.get(range())?, d.get(range())?])
}

struct Weigh<'m, T, I> {
    model: &'m Model<'m, T>,
    first: usize,
    inputs: I,
}

impl<T: Real, I: Iterator<Item: Observation<T>>> Kernel<T> for Weigh<'_, T, I> {
    type Output = Weighed<T>;

    #[inline(always)]
    fn run<V: Vector<T>>(self, isa: V::Isa) -> Weighed<T> {
        const { assert!(V::LANES <= MOST_LANES) };
        let Self { model, first, inputs } = self;
        let zero = V::splat(isa, T::ZERO);
        let mut sums =
            Sums { lanes: [zero; BLOCK], lowest: zero, scalars: [T::ZERO; BLOCK], signs: 0 };
        let width = model.shape.inputs() + 1;
        let mut start = 0;
        if let Some(rows) = four_rows(model.theta, first, width) {
            for observation in inputs {
                start += observation.add_to(&mut sums, isa, rows, start);
            }
        }
        let (mut coefficients, mut suspect) = (sums.scalars, sums.signs >> 31 != 0);
        if V::LANES > 1 {
            suspect |= (zero - sums.lowest).largest() > T::ZERO;
            for (sum, lanes) in coefficients.iter_mut().zip(sums.lanes) {
                *sum += lanes.sum();
            }
        }
        start += first * width;
        for sum in &mut coefficients {
            *sum = model.theta.get(start).map_or(T::ZERO, |&intercept| *sum + intercept);
            start += width;
        }
        Weighed { coefficients, suspect }
    }
}

/// The values of some variables at one time.
pub(super) trait Observation<T: Real> {
    /// Adds its products with `rows`, from column `start`, and returns its length.
    fn add_to<V: Vector<T>>(
        self,
        sums: &mut Sums<T, V>,
        isa: V::Isa,
        rows: [&[T]; BLOCK],
        start: usize,
    ) -> usize;
}

impl<T: Real> Observation<T> for &[T] {
    #[inline(always)]
    fn add_to<V: Vector<T>>(
        self,
        sums: &mut Sums<T, V>,
        isa: V::Isa,
        rows: [&[T]; BLOCK],
        start: usize,
    ) -> usize {
        sums.add(isa, rows, start, self);
        self.len()
    }
}

impl<T: Real> Observation<T> for (&Series<'_, T>, usize) {
    #[inline(always)]
    fn add_to<V: Vector<T>>(
        self,
        sums: &mut Sums<T, V>,
        isa: V::Isa,
        rows: [&[T]; BLOCK],
        start: usize,
    ) -> usize {
        let (series, time) = self;
        // Scalars gain too little from a loop of their own for adjacent values.
        match series.observation_slice(time).filter(|_| V::LANES > 1) {
            Some(values) => sums.add(isa, rows, start, values),
            None if time < series.n_times() => sums.add(isa, rows, start, (*series, time)),
            None => {}
        }
        series.n_vars()
    }
}

/// An observation of one kind, so that the loops over it do not ask which.
trait Values<T: Real>: Copy {
    fn count(self) -> usize;
    fn value(self, var: usize) -> T;
    /// The values as a slice, if they are adjacent.
    #[cfg(all(target_arch = "arm", target_os = "none", target_abi = "eabihf"))]
    fn adjacent(&self) -> Option<&[T]>;
    /// At least a vector's worth of values, from `start`.
    fn part_from(self, start: usize) -> impl AsRef<[T]>;
    /// The same from each multiple of `lanes`.
    fn parts(self, lanes: usize) -> impl Iterator<Item: AsRef<[T]>>;
}

impl<T: Real> Values<T> for &[T] {
    #[inline(always)]
    fn count(self) -> usize {
        self.len()
    }

    #[inline(always)]
    fn value(self, var: usize) -> T {
        self.at(var)
    }

    #[cfg(all(target_arch = "arm", target_os = "none", target_abi = "eabihf"))]
    #[inline(always)]
    fn adjacent(&self) -> Option<&[T]> {
        Some(self)
    }

    #[inline(always)]
    fn part_from(self, start: usize) -> impl AsRef<[T]> {
        self.get(start..).unwrap_or_default()
    }

    #[inline(always)]
    fn parts(self, lanes: usize) -> impl Iterator<Item: AsRef<[T]>> {
        self.chunks_exact(lanes)
    }
}

impl<T: Real> Values<T> for (Series<'_, T>, usize) {
    #[inline(always)]
    fn count(self) -> usize {
        self.0.n_vars()
    }

    #[inline(always)]
    fn value(self, var: usize) -> T {
        self.0.get(self.1, var).unwrap_or_default()
    }

    #[cfg(all(target_arch = "arm", target_os = "none", target_abi = "eabihf"))]
    #[inline(always)]
    fn adjacent(&self) -> Option<&[T]> {
        self.0.observation_slice(self.1)
    }

    #[inline(always)]
    fn part_from(self, start: usize) -> impl AsRef<[T]> {
        from_fn::<T, MOST_LANES, _>(|lane| self.value(start + lane))
    }

    #[inline(always)]
    fn parts(self, lanes: usize) -> impl Iterator<Item: AsRef<[T]>> {
        (0..self.count()).map(move |part| self.part_from(part * lanes))
    }
}

/// Four running sums of products, and a watch on the inputs' signs. Observations shorter than a
/// vector go to the scalar half.
pub(super) struct Sums<T, V> {
    lanes: [V; BLOCK],
    lowest: V,
    scalars: [T; BLOCK],
    /// On a small chip an integer OR is half the cost of comparing floats.
    signs: u32,
}

impl<T: Real, V: Vector<T>> Sums<T, V> {
    /// Adds the products of as many values as this chip has a quicker way for, and counts them.
    #[inline(always)]
    #[allow(unused_variables, reason = "most targets have none")]
    fn add_quads(&mut self, [a, b, c, d]: [&[T]; BLOCK], values: &impl Values<T>) -> Option<usize> {
        #[cfg(all(target_arch = "arm", target_os = "none", target_abi = "eabihf"))]
        if size_of::<T>() == size_of::<f32>() {
            let floats = |values| bytemuck::try_cast_slice::<T, f32>(values).ok();
            let rows = [floats(a)?, floats(b)?, floats(c)?, floats(d)?];
            let (sums, values) =
                (bytemuck::try_cast_mut(&mut self.scalars).ok()?, floats(values.adjacent()?)?);
            return Some(crate::kernels::cortex_m::add_quads(sums, &mut self.signs, rows, values));
        }
        None
    }

    /// Adds the products of `values` with `rows` from column `start`.
    #[inline(always)]
    fn add(&mut self, isa: V::Isa, rows: [&[T]; BLOCK], start: usize, values: impl Values<T>) {
        let len = values.count();
        let Some(weights @ [w0, w1, w2, w3]) = columns(rows, start, len) else { return };
        if V::LANES == 1 || len < V::LANES {
            let done = self.add_quads(weights, &values).unwrap_or(0);
            let [s0, s1, s2, s3] = &mut self.scalars;
            for var in done..len {
                let value = values.value(var);
                self.signs |= high_bits(value);
                *s0 += w0.at(var) * value;
                *s1 += w1.at(var) * value;
                *s2 += w2.at(var) * value;
                *s3 += w3.at(var) * value;
            }
            return;
        }
        // Each observation starts its own chains of additions, so that the CPU can overlap them.
        let last = len - V::LANES;
        let tail =
            V::load(isa, values.part_from(last).as_ref(), 0) * V::last_lanes(isa, len % V::LANES);
        let mut lowest = tail;
        let mut sums = [tail; BLOCK];
        for (sum, row) in sums.iter_mut().zip(weights) {
            *sum = *sum * V::load(isa, row, last);
        }
        let vectors = |row| <[T]>::chunks_exact(row, V::LANES);
        let columns = vectors(w0).zip(vectors(w1)).zip(vectors(w2).zip(vectors(w3)));
        for (((w0, w1), (w2, w3)), part) in columns.zip(values.parts(V::LANES)) {
            let values = V::load(isa, part.as_ref(), 0);
            lowest = lowest.min(values);
            for (sum, weights) in sums.iter_mut().zip([w0, w1, w2, w3]) {
                *sum = V::load(isa, weights, 0).mul_add(values, *sum);
            }
        }
        self.lowest = self.lowest.min(lowest);
        for (total, sum) in self.lanes.iter_mut().zip(sums) {
            *total = *total + sum;
        }
    }
}

struct Spread<'m, T> {
    model: &'m Model<'m, T>,
    first: usize,
    coefficients: &'m [T; BLOCK],
    out: &'m mut [T],
}

impl<T: Real> Kernel<T> for Spread<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<T>>(self, isa: V::Isa) {
        let Self { model, first, coefficients: &[b0, b1, b2, b3], out } = self;
        let len = out.len();
        let Some([x0, x1, x2, x3]) = four_rows(model.basis, first, len) else { return };
        if V::LANES == 1 || len < V::LANES {
            let columns = out.iter_mut().zip(x0).zip(x1).zip(x2).zip(x3);
            let shares = columns.map(|((((out, &x0), &x1), &x2), &x3)| {
                (out, x0 * b0 + x1 * b1 + x2 * b2 + x3 * b3)
            });
            // Two loops: optimising for size would leave the test inside one.
            if first == 0 {
                shares.for_each(|(out, share)| *out = share);
            } else {
                shares.for_each(|(out, share)| *out += share);
            }
            return;
        }
        let terms = [(x0, b0), (x1, b1), (x2, b2), (x3, b3)];
        // The last vector may overlap the one before, so it is computed before either is stored.
        let last = len - V::LANES;
        let end: V = shares(isa, &terms, (first > 0).then_some(out), last);
        let mut at = 0;
        while at <= last {
            shares::<T, V>(isa, &terms, (first > 0).then_some(out), at).store(out, at);
            at += V::LANES;
        }
        end.store(out, last);
    }
}

#[inline(always)]
fn shares<T: Real, V: Vector<T>>(
    isa: V::Isa,
    terms: &[(&[T], T); BLOCK],
    so_far: Option<&[T]>,
    at: usize,
) -> V {
    let mut sum = match so_far {
        Some(values) => V::load(isa, values, at),
        None => V::splat(isa, T::ZERO),
    };
    for &(loadings, coefficient) in terms {
        sum = V::load(isa, loadings, at).mul_add(V::splat(isa, coefficient), sum);
    }
    sum
}

#[cfg(test)]
mod tests;
