//! Many small non-negative least-squares problems with one matrix, solved exactly, one per lane.
//!
//! Problem j minimises xᵀGx − 2·fⱼᵀx + w·(mⱼ − lᵀx)² over x ≥ 0. The last term, the error in the
//! mean, is eliminated by the Sherman–Morrison formula and never added to G, which it would swamp
//! in data with an offset. The method is Lawson and Hanson's active set, started from the given x.

use super::dispatch::{Kernel, dispatch};
use super::fault::{Checked, OrFault, check};
use super::lanes::{Cell, Lanes, MAX_LANES};
use super::ldl::triangle;
use super::matrix::{Matrix, MatrixMut};
use super::pair::Pair;
use super::real::Real;
use super::vector::{Vector, zip};

/// The term for the mean.
#[derive(Clone, Copy)]
pub(crate) struct Means<'a, T> {
    /// w, which is positive.
    pub(crate) weight: T,
    /// l, one for each unknown.
    pub(crate) levels: &'a [T],
    /// m, one for each problem.
    pub(crate) targets: &'a [T],
}

pub(crate) struct Nnls<'a, T> {
    /// G, with a row and a column for each unknown.
    pub(crate) gram: Matrix<'a, T>,
    /// f, with a row for each unknown and a column for each problem.
    pub(crate) linear: Matrix<'a, T>,
    pub(crate) means: Option<Means<'a, T>>,
    /// x, shaped like f: a feasible start, and then the answer.
    pub(crate) solution: MatrixMut<'a, T>,
    /// [`Nnls::scratch_len`] values.
    pub(crate) scratch: &'a mut [T],
}

/// Sums over all the problems.
#[derive(Clone, Copy)]
pub(crate) struct Solved<T> {
    /// The minimum.
    pub(crate) value: T,
    /// How far it is below the start, summed from the steps and so free of cancellation.
    pub(crate) gain: T,
}

/// What is kept for each unknown, as cells in this order.
const X: usize = 0;
const LINEAR: usize = 1;
/// f − Gx.
const SLOPE: usize = 2;
/// 1 where the unknown is free to move, 0 where it is held at zero.
const FREE: usize = 3;
const INVERSE_PIVOT: usize = 4;
const STEP: usize = 5;
/// L⁻¹l.
const LEVEL: usize = 6;
/// A row of L·D while it is being factored; later, how far a step may go.
const SPARE: usize = 7;
const FIELDS: usize = 8;

type Unknown<T> = [Cell<T>; FIELDS];

/// Pivots and entering gradients within this many roundings of zero count as zero.
const ROUNDINGS: f64 = 8.0;
/// From this order on, a factorisation mostly waits on itself, and two vectors at a time are quicker.
const PAIRED_ORDER: usize = 6;

impl<T: Real> Nnls<'_, T> {
    pub(crate) const fn scratch_len(order: usize) -> usize {
        (order * FIELDS + triangle(order)) * MAX_LANES + 3 * order
    }

    #[inline(never)]
    pub(crate) fn solve(self) -> Checked<Solved<T>> {
        dispatch(self)
    }
}

/// One vector's worth of problems.
struct Batch<'a, T: Real, V: Lanes<T>> {
    isa: V::Isa,
    gram: Matrix<'a, T>,
    /// For each unknown: its level, the floor of its pivot, and 1 / its scale.
    constants: &'a [[T; 3]],
    weight: T,
    unknowns: &'a mut [Unknown<T>],
    /// The rows of L, packed.
    lower: &'a mut [Cell<T>],
}

impl<T: Real> Kernel<T> for Nnls<'_, T> {
    type Output = Checked<Solved<T>>;

    #[inline(always)]
    fn run<V: Lanes<T>>(self, isa: V::Isa) -> Checked<Solved<T>> {
        if const { V::LANES > 1 && 2 * V::LANES <= MAX_LANES } && self.gram.n_rows() >= PAIRED_ORDER
        {
            self.solve_in::<Pair<V>>(isa)
        } else {
            self.solve_in::<V>(isa)
        }
    }
}

impl<T: Real> Nnls<'_, T> {
    #[inline(always)]
    fn solve_in<V: Lanes<T>>(self, isa: V::Isa) -> Checked<Solved<T>> {
        let Self { gram, linear, means, mut solution, scratch } = self;
        let (order, count) = (solution.n_rows(), solution.n_cols());
        check(gram.n_rows() == order && gram.n_cols() == order)?;
        check(linear.n_rows() == order && linear.n_cols() == count)?;
        let (unknowns, rest) = scratch.cut_mut(order * FIELDS * MAX_LANES)?;
        let (lower, constants) = rest.cut_mut(triangle(order) * MAX_LANES)?;
        let constants = constants.head_mut(3 * order)?.as_chunks_mut().0;
        let weight = means.map_or(T::ONE, |means| means.weight);
        for (q, constants) in constants.iter_mut().enumerate() {
            let level = means.map_or(Ok(T::ZERO), |means| means.levels.at(q))?;
            let size = gram.at(q, q)? + T::EPSILON * weight * level.squared();
            let floor = T::of(ROUNDINGS) * T::EPSILON * size;
            // An unknown with no effect gets a pivot that leaves it where it is.
            let usable = floor > T::min_positive_value() / T::EPSILON;
            *constants =
                if usable { [level, floor, size.root().recip()] } else { [level, T::ONE, T::ZERO] };
        }
        let unknowns = unknowns.as_chunks_mut::<MAX_LANES>().0.as_chunks_mut().0;
        let lower = lower.as_chunks_mut().0;
        let mut batch = Batch::<T, V> { isa, gram, constants, weight, unknowns, lower };

        let zero = V::splat(isa, T::ZERO);
        let (mut value, mut gain) = (zero, zero);
        let mut first = 0;
        while first < count {
            let width = V::LANES.min(count - first);
            let mut gap = zero;
            if let Some(means) = means {
                gap = gather::<T, V>(isa, means.targets.part(first, width)?)?;
            }
            for (q, (unknown, &[level, ..])) in
                batch.unknowns.iter_mut().zip(batch.constants).enumerate()
            {
                let x = gather::<T, V>(isa, solution.values().part(q * count + first, width)?)?;
                set(&mut unknown[X], x);
                set(&mut unknown[FREE], zero.if_less(x, V::splat(isa, T::ONE), zero));
                set(
                    &mut unknown[LINEAR],
                    gather::<T, V>(isa, linear.values().part(q * count + first, width)?)?,
                );
                gap = x.mul_add(V::splat(isa, -level), gap);
            }
            let (minimum, progress) = batch.minimize(gap)?;
            (value, gain) = (value + minimum, gain + progress);
            for (q, unknown) in batch.unknowns.iter().enumerate() {
                let out = solution.values_mut().part_mut(q * count + first, width)?;
                if width == V::LANES {
                    V::read(isa, &unknown[X]).store(out, 0)?;
                } else {
                    out.copy_from(unknown[X].head(width)?)?;
                }
            }
            first += V::LANES;
        }
        Ok(Solved { value: value.sum(), gain: gain.sum() })
    }
}

/// Loads up to a vector of values; the lanes left over hold the problem whose answer is zero.
#[inline(always)]
fn gather<T: Real, V: Lanes<T>>(isa: V::Isa, values: &[T]) -> Checked<V> {
    if values.len() == V::LANES || V::LANES == 1 {
        return V::load(isa, values, 0);
    }
    let mut cell = [T::ZERO; MAX_LANES];
    cell.head_mut(values.len())?.copy_from(values)?;
    Ok(V::read(isa, &cell))
}

#[inline(always)]
fn set<T: Real, V: Lanes<T>>(cell: &mut Cell<T>, value: V) {
    value.write(cell);
}

impl<T: Real, V: Lanes<T>> Batch<'_, T, V> {
    /// Returns the minimum and the gain, given m − lᵀx at the start.
    #[inline(always)]
    fn minimize(&mut self, mut gap: V) -> Checked<(V, V)> {
        let isa = self.isa;
        let (zero, one) = (V::splat(isa, T::ZERO), V::splat(isa, T::ONE));
        let (weight, share) = (V::splat(isa, self.weight), V::splat(isa, self.weight.recip()));
        let mut gain = zero;
        let mut value = self.find_slopes()?;
        // Each round frees or binds an unknown. Only rounding errors could make it cycle.
        for _ in 0..3 * self.unknowns.len() + 2 {
            let (multiplier, curvature) = self.find_step(gap, share)?;
            let length = self.take_step();
            let closed = gap - multiplier * share;
            gain = (weight * closed)
                .mul_add(closed, curvature)
                .mul_add(length * (one + one - length), gain);
            gap = gap - length * closed;
            value = self.find_slopes()?;
            let freed = self.free_steepest(multiplier, length);
            if !zero.any_less(freed + (one - length)) {
                break;
            }
        }
        Ok(((weight * gap).mul_add(gap, value), gain))
    }

    /// Sets each slope, and returns xᵀGx − 2·fᵀx.
    #[inline(always)]
    fn find_slopes(&mut self) -> Checked<V> {
        let isa = self.isa;
        let mut value = V::splat(isa, T::ZERO);
        for (q, entries) in self.gram.rows().enumerate() {
            let mut product = V::splat(isa, T::ZERO);
            for (other, &entry) in zip(&*self.unknowns, entries)? {
                product = V::splat(isa, entry).mul_add(V::read(isa, &other[X]), product);
            }
            let unknown = self.unknowns.at_mut(q)?;
            let linear = V::read(isa, &unknown[LINEAR]);
            set(&mut unknown[SLOPE], linear - product);
            value = V::read(isa, &unknown[X]).mul_add(product - linear - linear, value);
        }
        Ok(value)
    }

    /// Sets the Newton step of the free unknowns. Returns w·(m − lᵀx) at its end, and stepᵀG·step.
    /// A bound unknown has an inverse pivot of zero, which drops it from the factorisation.
    #[inline(always)]
    fn find_step(&mut self, gap: V, share: V) -> Checked<(V, V)> {
        let (isa, order) = (self.isa, self.unknowns.len());
        let zero = V::splat(isa, T::ZERO);
        let (mut reach, mut spread) = (zero, share);
        let mut filled = 0;
        for (q, &[level, floor, _]) in self.constants.iter().enumerate() {
            let (unknown, before) = self.unknowns.head_mut(q + 1)?.split_last_mut().or_fault()?;
            let (mut rows, own) = self.lower.cut_mut(filled)?;
            let entries = self.gram.row(q)?;
            let mut pivot = V::splat(isa, entries.at(q)?);
            let (mut step, mut level) = (V::read(isa, &unknown[SLOPE]), V::splat(isa, level));
            for (r, (cell, &entry)) in zip(own.head_mut(q)?, entries.head(q)?)?.enumerate() {
                let row;
                (row, rows) = rows.cut_mut(r)?;
                let mut entry = V::splat(isa, entry);
                for (lower, earlier) in zip(&*row, before.head(r)?)? {
                    entry = V::read(isa, lower).neg_mul_add(V::read(isa, &earlier[SPARE]), entry);
                }
                let other = before.at_mut(r)?;
                let lower = entry * V::read(isa, &other[INVERSE_PIVOT]);
                set(&mut other[SPARE], entry);
                set(cell, lower);
                pivot = lower.neg_mul_add(entry, pivot);
                step = lower.neg_mul_add(V::read(isa, &other[STEP]), step);
                level = lower.neg_mul_add(V::read(isa, &other[LEVEL]), level);
            }
            // Among dependent unknowns, rounding can leave a pivot far below zero. Raised only to the floor,
            // each such pivot would square the next one's error, and a few would overflow.
            let pivot = pivot.max(zero - pivot).max(V::splat(isa, floor));
            let inverse = V::read(isa, &unknown[FREE]) / pivot;
            set(&mut unknown[INVERSE_PIVOT], inverse);
            set(&mut unknown[STEP], step);
            set(&mut unknown[LEVEL], level);
            reach = (level * inverse).mul_add(step, reach);
            spread = (level * inverse).mul_add(level, spread);
            filled += q;
        }
        let multiplier = (gap - reach) / spread;
        let mut curvature = zero;
        for unknown in self.unknowns.iter_mut() {
            let slope =
                multiplier.mul_add(V::read(isa, &unknown[LEVEL]), V::read(isa, &unknown[STEP]));
            let step = slope * V::read(isa, &unknown[INVERSE_PIVOT]);
            curvature = step.mul_add(slope, curvature);
            set(&mut unknown[STEP], step);
        }
        for q in (1..order).rev() {
            let (unknown, before) = self.unknowns.head_mut(q + 1)?.split_last_mut().or_fault()?;
            filled -= q;
            let step = V::read(isa, &unknown[STEP]);
            for (other, lower) in zip(before, self.lower.part(filled, q)?)? {
                let earlier = V::read(isa, &other[STEP]);
                set(&mut other[STEP], V::read(isa, lower).neg_mul_add(step, earlier));
            }
        }
        Ok((multiplier, curvature))
    }

    /// Goes as far along the step as x ≥ 0 allows, binds what stopped it, and returns how far.
    #[inline(always)]
    fn take_step(&mut self) -> V {
        let isa = self.isa;
        let (zero, one) = (V::splat(isa, T::ZERO), V::splat(isa, T::ONE));
        // Near the answer no step is cut short, and none needs the divisions below.
        let mut lowest = zero;
        for unknown in self.unknowns.iter() {
            lowest = lowest.min(V::read(isa, &unknown[X]) + V::read(isa, &unknown[STEP]));
        }
        if V::LANES > 1 && !lowest.any_less(zero) {
            for unknown in self.unknowns.iter_mut() {
                let x = V::read(isa, &unknown[X]) + V::read(isa, &unknown[STEP]);
                set(&mut unknown[X], x);
            }
            return one;
        }
        let mut length = one;
        for unknown in self.unknowns.iter_mut() {
            let (x, step) = (V::read(isa, &unknown[X]), V::read(isa, &unknown[STEP]));
            let limit = (x + step).if_less(zero, x / (zero - step), one + one);
            set(&mut unknown[SPARE], limit);
            length = length.min(limit);
        }
        for unknown in self.unknowns.iter_mut() {
            let stays =
                length.if_less(V::read(isa, &unknown[SPARE]), V::read(isa, &unknown[FREE]), zero);
            let x = length.mul_add(V::read(isa, &unknown[STEP]), V::read(isa, &unknown[X]));
            set(&mut unknown[X], x.max(zero) * stays);
            set(&mut unknown[FREE], stays);
        }
        length
    }

    /// In each lane that took its whole step, frees the bound unknown with the steepest descent.
    /// Returns a positive value in the lanes where there was one.
    #[inline(always)]
    fn free_steepest(&mut self, multiplier: V, length: V) -> V {
        let isa = self.isa;
        let (zero, one) = (V::splat(isa, T::ZERO), V::splat(isa, T::ONE));
        let rounding = V::splat(isa, T::of(ROUNDINGS) * T::EPSILON);
        let mut steepest = zero;
        for (unknown, &[level, _, scale]) in self.unknowns.iter_mut().zip(self.constants) {
            let linear = V::read(isa, &unknown[LINEAR]);
            let slope = multiplier.mul_add(V::splat(isa, level), V::read(isa, &unknown[SLOPE]));
            let slope =
                rounding.neg_mul_add(linear.max(zero - linear), slope) * V::splat(isa, scale);
            let slope = V::read(isa, &unknown[FREE]).if_less(one, slope, zero);
            set(&mut unknown[SPARE], slope);
            steepest = steepest.max(slope);
        }
        let steepest = length.if_less(one, zero, steepest);
        if zero.any_less(steepest) {
            for unknown in self.unknowns.iter_mut() {
                let free = V::read(isa, &unknown[FREE]);
                let chosen = V::read(isa, &unknown[SPARE]).if_less(steepest, free, one);
                set(&mut unknown[FREE], zero.if_less(steepest, chosen, free));
            }
        }
        steepest
    }
}
