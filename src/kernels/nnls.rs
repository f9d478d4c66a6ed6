//! Many small non-negative least-squares problems with one matrix, solved exactly, one per lane.
//!
//! Problem j minimises xᵀGx − 2·fⱼᵀx + w·(mⱼ − lᵀx)² over x ≥ 0. The last term, the error in the
//! mean, is eliminated by the Sherman–Morrison formula and never added to G, which it would swamp
//! in data with an offset. The method is Lawson and Hanson's active set, started from the given x.

use super::dispatch::{Kernel, dispatch};
use super::ldl::Ldl;
use super::pair::Pair;
use super::vector::{MAX_LANES, Vector};
use crate::linalg::Real;
use crate::slices::{Slice, split};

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
    /// The number of unknowns.
    pub(crate) order: usize,
    /// The number of problems.
    pub(crate) count: usize,
    /// G, `order` × `order`.
    pub(crate) gram: &'a [T],
    /// f, `order` × `count`.
    pub(crate) linear: &'a [T],
    pub(crate) means: Option<Means<'a, T>>,
    /// x, `order` × `count`: a feasible start, and then the answer.
    pub(crate) solution: &'a mut [T],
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

/// One value for each lane.
type Cell<T> = [T; MAX_LANES];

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
        (order * FIELDS + Ldl::<T>::len(order)) * MAX_LANES + 3 * order
    }

    #[inline(never)]
    pub(crate) fn solve(self) -> Solved<T> {
        dispatch(self)
    }
}

/// One vector's worth of problems.
struct Lanes<'a, T: Real, V: Vector<T>> {
    isa: V::Isa,
    gram: &'a [T],
    /// For each unknown: its level, the floor of its pivot, and 1 / its scale.
    constants: &'a [[T; 3]],
    weight: T,
    unknowns: &'a mut [Unknown<T>],
    /// The rows of L, packed.
    lower: &'a mut [Cell<T>],
}

impl<T: Real> Kernel<T> for Nnls<'_, T> {
    type Output = Solved<T>;

    #[inline(always)]
    fn run<V: Vector<T>>(self, isa: V::Isa) -> Solved<T> {
        if const { V::LANES > 1 && 2 * V::LANES <= MAX_LANES } && self.order >= PAIRED_ORDER {
            self.solve_in::<Pair<V>>(isa)
        } else {
            self.solve_in::<V>(isa)
        }
    }
}

impl<T: Real> Nnls<'_, T> {
    #[inline(always)]
    fn solve_in<V: Vector<T>>(self, isa: V::Isa) -> Solved<T> {
        let Self { order, count, gram, linear, means, solution, scratch } = self;
        let (unknowns, rest) = split(scratch, order * FIELDS * MAX_LANES);
        let (lower, constants) = split(rest, Ldl::<T>::len(order) * MAX_LANES);
        let constants = constants.part_mut(0, 3 * order).as_chunks_mut().0;
        let weight = means.map_or(T::ONE, |means| means.weight);
        for (q, constants) in constants.iter_mut().enumerate() {
            let level = means.map_or(T::ZERO, |means| means.levels.at(q));
            let size = gram.at(q * order + q) + T::EPSILON * weight * level.squared();
            let floor = T::of(ROUNDINGS) * T::EPSILON * size;
            // An unknown with no effect gets a pivot that leaves it where it is.
            let usable = floor > T::min_positive_value() / T::EPSILON;
            *constants =
                if usable { [level, floor, size.root().recip()] } else { [level, T::ONE, T::ZERO] };
        }
        let unknowns = unknowns.as_chunks_mut::<MAX_LANES>().0.as_chunks_mut().0;
        let lower = lower.as_chunks_mut().0;
        let mut lanes = Lanes::<T, V> { isa, gram, constants, weight, unknowns, lower };

        let zero = V::splat(isa, T::ZERO);
        let (mut value, mut gain) = (zero, zero);
        let mut first = 0;
        while first < count {
            let width = V::LANES.min(count - first);
            let mut gap = zero;
            if let Some(means) = means {
                gap = gather::<T, V>(isa, means.targets.part(first, width));
            }
            for (q, (unknown, &[level, ..])) in
                lanes.unknowns.iter_mut().zip(lanes.constants).enumerate()
            {
                let x = gather::<T, V>(isa, solution.part(q * count + first, width));
                set(&mut unknown[X], x);
                set(&mut unknown[FREE], zero.if_less(x, V::splat(isa, T::ONE), zero));
                set(
                    &mut unknown[LINEAR],
                    gather::<T, V>(isa, linear.part(q * count + first, width)),
                );
                gap = x.mul_add(V::splat(isa, -level), gap);
            }
            let (minimum, progress) = lanes.minimize(gap);
            (value, gain) = (value + minimum, gain + progress);
            for (q, unknown) in lanes.unknowns.iter().enumerate() {
                let out = solution.part_mut(q * count + first, width);
                if width == V::LANES {
                    lanes.get(&unknown[X]).store(out, 0)
                } else {
                    out.copy_in(&unknown[X])
                }
            }
            first += V::LANES;
        }
        Solved { value: value.sum(), gain: gain.sum() }
    }
}

/// Loads up to a vector of values; the lanes left over hold the problem whose answer is zero.
#[inline(always)]
fn gather<T: Real, V: Vector<T>>(isa: V::Isa, values: &[T]) -> V {
    if values.len() == V::LANES {
        return V::load(isa, values, 0);
    }
    let mut cell = [T::ZERO; MAX_LANES];
    cell.copy_in(values);
    V::load(isa, &cell, 0)
}

#[inline(always)]
fn set<T: Real, V: Vector<T>>(cell: &mut Cell<T>, value: V) {
    value.store(cell, 0);
}

impl<T: Real, V: Vector<T>> Lanes<'_, T, V> {
    #[inline(always)]
    fn get(&self, cell: &Cell<T>) -> V {
        V::load(self.isa, cell, 0)
    }

    /// Returns the minimum and the gain, given m − lᵀx at the start.
    #[inline(always)]
    fn minimize(&mut self, mut gap: V) -> (V, V) {
        let isa = self.isa;
        let (zero, one) = (V::splat(isa, T::ZERO), V::splat(isa, T::ONE));
        let (weight, share) = (V::splat(isa, self.weight), V::splat(isa, self.weight.recip()));
        let mut gain = zero;
        let mut value = self.find_slopes();
        // Each round frees or binds an unknown. Only rounding errors could make it cycle.
        for _ in 0..3 * self.unknowns.len() + 2 {
            let (multiplier, curvature) = self.find_step(gap, share);
            let length = self.take_step();
            let closed = gap - multiplier * share;
            gain = (weight * closed)
                .mul_add(closed, curvature)
                .mul_add(length * (one + one - length), gain);
            gap = gap - length * closed;
            value = self.find_slopes();
            let freed = self.free_steepest(multiplier, length);
            if !zero.any_less(freed + (one - length)) {
                break;
            }
        }
        ((weight * gap).mul_add(gap, value), gain)
    }

    /// Sets each slope, and returns xᵀGx − 2·fᵀx.
    #[inline(always)]
    fn find_slopes(&mut self) -> V {
        let (isa, order) = (self.isa, self.unknowns.len());
        let mut value = V::splat(isa, T::ZERO);
        for q in 0..order {
            let mut product = V::splat(isa, T::ZERO);
            for (other, &entry) in self.unknowns.iter().zip(self.gram.row(q, order)) {
                product = V::splat(isa, entry).mul_add(self.get(&other[X]), product);
            }
            if let Some(unknown) = self.unknowns.get_mut(q) {
                let linear = V::load(isa, &unknown[LINEAR], 0);
                set(&mut unknown[SLOPE], linear - product);
                value = V::load(isa, &unknown[X], 0).mul_add(product - linear - linear, value);
            }
        }
        value
    }

    /// Sets the Newton step of the free unknowns. Returns w·(m − lᵀx) at its end, and stepᵀG·step.
    /// A bound unknown has an inverse pivot of zero, which drops it from the factorisation.
    #[inline(always)]
    fn find_step(&mut self, gap: V, share: V) -> (V, V) {
        let (isa, order) = (self.isa, self.unknowns.len());
        let zero = V::splat(isa, T::ZERO);
        let (mut reach, mut spread) = (zero, share);
        let mut filled = 0;
        for (q, &[level, floor, _]) in self.constants.iter().enumerate() {
            let Some((before, [unknown, ..])) = self.unknowns.split_at_mut_checked(q) else {
                break;
            };
            let (mut rows, own) = split(self.lower, filled);
            let entries = self.gram.row(q, order);
            let mut pivot = V::splat(isa, entries.at(q));
            let (mut step, mut level) = (V::load(isa, &unknown[SLOPE], 0), V::splat(isa, level));
            for (r, (cell, &entry)) in own.iter_mut().zip(entries).take(q).enumerate() {
                let row;
                (row, rows) = split(rows, r);
                let mut entry = V::splat(isa, entry);
                for (lower, earlier) in row.iter().zip(&*before) {
                    entry =
                        V::load(isa, lower, 0).neg_mul_add(V::load(isa, &earlier[SPARE], 0), entry);
                }
                let Some(other) = before.get_mut(r) else { break };
                let lower = entry * V::load(isa, &other[INVERSE_PIVOT], 0);
                set(&mut other[SPARE], entry);
                set(cell, lower);
                pivot = lower.neg_mul_add(entry, pivot);
                step = lower.neg_mul_add(V::load(isa, &other[STEP], 0), step);
                level = lower.neg_mul_add(V::load(isa, &other[LEVEL], 0), level);
            }
            let inverse = V::load(isa, &unknown[FREE], 0) / pivot.max(V::splat(isa, floor));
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
            let slope = multiplier
                .mul_add(V::load(isa, &unknown[LEVEL], 0), V::load(isa, &unknown[STEP], 0));
            let step = slope * V::load(isa, &unknown[INVERSE_PIVOT], 0);
            curvature = step.mul_add(slope, curvature);
            set(&mut unknown[STEP], step);
        }
        for q in (1..order).rev() {
            let Some((before, [unknown, ..])) = self.unknowns.split_at_mut_checked(q) else {
                break;
            };
            filled -= q;
            let step = V::load(isa, &unknown[STEP], 0);
            for (other, lower) in before.iter_mut().zip(self.lower.part(filled, q)) {
                let earlier = V::load(isa, &other[STEP], 0);
                set(&mut other[STEP], V::load(isa, lower, 0).neg_mul_add(step, earlier));
            }
        }
        (multiplier, curvature)
    }

    /// Goes as far along the step as x ≥ 0 allows, binds what stopped it, and returns how far.
    #[inline(always)]
    fn take_step(&mut self) -> V {
        let isa = self.isa;
        let (zero, one) = (V::splat(isa, T::ZERO), V::splat(isa, T::ONE));
        // Near the answer no step is cut short, and none needs the divisions below.
        let mut lowest = zero;
        for unknown in self.unknowns.iter() {
            lowest = lowest.min(V::load(isa, &unknown[X], 0) + V::load(isa, &unknown[STEP], 0));
        }
        if V::LANES > 1 && !lowest.any_less(zero) {
            for unknown in self.unknowns.iter_mut() {
                let x = V::load(isa, &unknown[X], 0) + V::load(isa, &unknown[STEP], 0);
                set(&mut unknown[X], x);
            }
            return one;
        }
        let mut length = one;
        for unknown in self.unknowns.iter_mut() {
            let (x, step) = (V::load(isa, &unknown[X], 0), V::load(isa, &unknown[STEP], 0));
            let limit = (x + step).if_less(zero, x / (zero - step), one + one);
            set(&mut unknown[SPARE], limit);
            length = length.min(limit);
        }
        for unknown in self.unknowns.iter_mut() {
            let stays = length.if_less(
                V::load(isa, &unknown[SPARE], 0),
                V::load(isa, &unknown[FREE], 0),
                zero,
            );
            let x = length.mul_add(V::load(isa, &unknown[STEP], 0), V::load(isa, &unknown[X], 0));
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
            let linear = V::load(isa, &unknown[LINEAR], 0);
            let slope = multiplier.mul_add(V::splat(isa, level), V::load(isa, &unknown[SLOPE], 0));
            let slope =
                rounding.neg_mul_add(linear.max(zero - linear), slope) * V::splat(isa, scale);
            let slope = V::load(isa, &unknown[FREE], 0).if_less(one, slope, zero);
            set(&mut unknown[SPARE], slope);
            steepest = steepest.max(slope);
        }
        let steepest = length.if_less(one, zero, steepest);
        if zero.any_less(steepest) {
            for unknown in self.unknowns.iter_mut() {
                let free = V::load(isa, &unknown[FREE], 0);
                let chosen = V::load(isa, &unknown[SPARE], 0).if_less(steepest, free, one);
                set(&mut unknown[FREE], zero.if_less(steepest, chosen, free));
            }
        }
        steepest
    }
}
