//! Each kernel on this CPU's instruction set against the portable path, and that against loops.

use super::combine::Combine;
use super::dispatch::{dispatch, dispatch_wider, portable};
use super::distance::SquaredDistance;
use super::dots::Dots;
use super::reduce::{Dot, LargestIfValid, Sum};
use super::substitute::{Backward, Forward};
use super::{Ldl, Matrix, MatrixMut, Means, Nnls, Real, Rows, Steepest, triangle};
use crate::random::Random;

/// Around every vector width and the block size.
const LENGTHS: [usize; 14] = [0, 1, 2, 3, 4, 5, 7, 8, 9, 17, 47, 64, 641, 1283];

pub(super) fn values<T: Real>(len: usize, seed: u64) -> Vec<T> {
    let mut random = Random::new(seed, 0);
    (0..len).map(|_| random.unit::<T>() - T::of(0.3)).collect()
}

#[track_caller]
pub(super) fn assert_close<T: Real>(found: &[T], expected: &[T], terms: usize) {
    assert_eq!(found.len(), expected.len());
    let tolerance = T::EPSILON * T::count(4 * terms + 4);
    for (&found, &expected) in found.iter().zip(expected) {
        let close = (found - expected).abs() <= tolerance * (T::ONE + expected.abs());
        assert!(close, "{found} against {expected}, {terms} terms");
    }
}

fn plain_dot<T: Real>(a: &[T], b: &[T]) -> T {
    a.iter().zip(b).map(|(&a, &b)| a * b).sum()
}

fn reductions<T: Real>() {
    for len in LENGTHS {
        let (a, b) = (values::<T>(len, 1), values::<T>(len, 2));
        let expected = [plain_dot(&a, &b), a.iter().copied().sum()];
        let scalar = [portable(Dot(&a, &b)).unwrap(), portable(Sum(&a))];
        assert_close(&scalar, &expected, len);
        assert_close(&[dispatch(Dot(&a, &b)).unwrap(), dispatch(Sum(&a))], &scalar, len);
    }
}

fn distances<T: Real>() {
    for len in LENGTHS {
        let (mut a, b) = (values::<T>(len, 1), values::<T>(len, 2));
        a.iter_mut().step_by(5).for_each(|value| *value = T::nan());
        let squares = a.iter().zip(&b).map(|(&a, &b)| (a - b) * (a - b)).filter(|x| !x.is_nan());
        let expected = [squares.clone().sum(), T::count(squares.count())];
        for found in [portable(SquaredDistance(&a, &b)), dispatch(SquaredDistance(&a, &b))] {
            let (sum, count) = found.unwrap();
            assert_close(&[sum, count], &expected, len);
        }
    }
}

fn formulas<T: Real>() {
    for len in LENGTHS {
        let (mut out, a, b) = (values::<T>(len, 1), values::<T>(len, 2), values::<T>(len, 3));
        let formula = |out: T, [a, b]: [T; 2]| if a > T::ZERO { out + a * b } else { out };
        let expected: Vec<T> = (0..len).map(|at| formula(out[at], [a[at], b[at]])).collect();
        super::update(&mut out, [&a, &b], formula).unwrap();
        assert_eq!(out, expected);
    }
}

fn validity<T: Real>() {
    for len in LENGTHS {
        let good: Vec<T> = values::<T>(len, 3).iter().map(|v| v.abs()).collect();
        let largest = good.iter().fold(T::ZERO, |a, &b| a.max(b));
        assert_eq!(portable(LargestIfValid(&good)), Some(largest));
        assert_eq!(dispatch(LargestIfValid(&good)), Some(largest));
        let tiny = -T::min_positive_value();
        for (at, bad) in (0..len.min(70))
            .flat_map(|at| [T::nan(), T::infinity(), T::neg_infinity(), tiny].map(|bad| (at, bad)))
        {
            let mut spoiled = good.clone();
            spoiled[at] = bad;
            assert_eq!(portable(LargestIfValid(&spoiled)), None);
            assert_eq!(dispatch(LargestIfValid(&spoiled)), None);
        }
    }
}

fn products<T: Real>() {
    let picks = [6, 0, 3, 3, 1, 5, 2];
    for (len, m, n) in
        LENGTHS.into_iter().flat_map(|len| (1..10).map(move |m| (len, m, 1 + (m + len) % 7)))
    {
        let (left, right) = (values::<T>(9 * (len + 1), 4), values::<T>(7 * len + 2, 5));
        let a = Rows::strided(&left[1..], len + 1, m, len);
        let b = Rows::strided(&right[2..], len, 7, len).picked(&picks[..n]);
        let mut expected = values::<T>(m * 8, 6);
        let [mut scalar, mut wide, mut wider] = [(); 3].map(|()| expected.clone());
        for (i, j) in (0..m).flat_map(|i| (0..n).map(move |j| (i, j))) {
            expected[i * 8 + j] += plain_dot(a.row(i).unwrap(), b.row(j).unwrap());
        }
        let mut sums = MatrixMut::new(&mut scalar, m, 8).unwrap();
        portable(Dots { sums: sums.block_mut(0..m, 0..n).unwrap(), a, b }).unwrap();
        let mut sums = MatrixMut::new(&mut wide, m, 8).unwrap();
        dispatch(Dots { sums: sums.block_mut(0..m, 0..n).unwrap(), a, b }).unwrap();
        let mut sums = MatrixMut::new(&mut wider, m, 8).unwrap();
        dispatch_wider(Dots { sums: sums.block_mut(0..m, 0..n).unwrap(), a, b }, usize::MAX >> 4)
            .unwrap();
        assert_close(&scalar, &expected, len);
        assert_close(&wide, &scalar, len);
        assert_close(&wider, &scalar, len);

        let mut lower = vec![T::ZERO; m * m];
        let mut sums = MatrixMut::new(&mut lower, m, m).unwrap();
        super::dots(sums.sums().lower(), a, a).unwrap();
        for (i, j) in (0..m).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let expected = plain_dot(a.row(i).unwrap(), a.row(j).unwrap());
            assert_close(&[lower[i * m + j]], &[expected], len);
        }
    }
}

fn combinations<T: Real>() {
    for (len, count) in LENGTHS.into_iter().flat_map(|len| (0..11).map(move |n| (len, n))) {
        let mut data = values::<T>(count * len, 7);
        let mut weights = values::<T>(count, 8);
        let mut expected = values::<T>(len, 9);
        let [mut scalar, mut wide, mut wider] = [(); 3].map(|()| expected.clone());
        if count > 2 {
            weights[1] = T::ZERO;
        }
        for (i, &value) in data.iter().enumerate() {
            expected[i % len] -= weights[i / len] * value;
        }
        if count > 2 {
            data[len..2 * len].fill(T::nan());
        }
        let rows = &Matrix::new(&data, count, len).unwrap().into();
        portable(Combine { out: &mut scalar, factor: -T::ONE, weights: &weights, rows }).unwrap();
        dispatch(Combine { out: &mut wide, factor: -T::ONE, weights: &weights, rows }).unwrap();
        assert_close(&scalar, &expected, count);
        let kernel = Combine { out: &mut wider, factor: -T::ONE, weights: &weights, rows };
        dispatch_wider(kernel, usize::MAX >> 4).unwrap();
        assert_close(&wide, &scalar, count);
        assert_close(&wider, &scalar, count);
    }
}

/// The Gram matrix of `order` random vectors, which is well conditioned.
fn gram<T: Real>(order: usize) -> Vec<T> {
    let (len, mut gram) = (3 * order + 2, vec![T::ZERO; order * order]);
    let (mut out, rows) =
        (MatrixMut::new(&mut gram, order, order).unwrap(), values(order * len, 10));
    super::gram(&mut out, Matrix::new(&rows, order, len).unwrap()).unwrap();
    gram
}

fn least_squares<T: Real>() {
    for (order, count, with_means) in
        [(1, 1, true), (2, 9, false), (3, 4, true), (7, 21, true), (12, 8, false)]
    {
        let (gram, linear) = (gram::<T>(order), values::<T>(order * count, 11));
        let (levels, targets, weight) =
            (values::<T>(order, 12), values::<T>(count, 13), T::of(3.0));
        let means = with_means.then_some(Means { weight, levels: &levels, targets: &targets });
        let start: Vec<T> = values::<T>(order * count, 14).iter().map(|x| x.max(T::ZERO)).collect();
        // The objective, and minus half its gradient.
        let evaluate = |x: &[T]| {
            let (mut value, mut slopes) = (T::ZERO, linear.clone());
            for j in 0..count {
                let x: Vec<T> = (0..order).map(|q| x[q * count + j]).collect();
                let gap = if with_means { targets[j] - plain_dot(&levels, &x) } else { T::ZERO };
                value += weight * gap * gap;
                for q in 0..order {
                    let product = plain_dot(&gram[q * order..], &x);
                    value += x[q] * (product - T::of(2.0) * linear[q * count + j]);
                    slopes[q * count + j] += weight * gap * levels[q] - product;
                }
            }
            (value, slopes)
        };
        let solve = |wide: bool| {
            let (mut solution, mut scratch) =
                (start.clone(), vec![T::nan(); Nnls::<T>::scratch_len(order)]);
            let nnls = Nnls {
                gram: Matrix::new(&gram, order, order).unwrap(),
                linear: Matrix::new(&linear, order, count).unwrap(),
                means,
                solution: MatrixMut::new(&mut solution, order, count).unwrap(),
                scratch: &mut scratch,
            };
            let solved = if wide { dispatch(nnls) } else { portable(nnls) }.unwrap();
            let (value, slopes) = evaluate(&solution);
            assert_close(
                &[solved.value, solved.gain],
                &[value, evaluate(&start).0 - value],
                30 * order * count,
            );
            let open = solution
                .iter()
                .zip(slopes)
                .map(|(&x, slope)| if x > T::ZERO { slope } else { slope.max(T::ZERO) });
            assert_close(&open.collect::<Vec<T>>(), &vec![T::ZERO; solution.len()], 30 * order);
            assert!(solution.iter().all(|&x| x >= T::ZERO));
            solution
        };
        assert_close(&solve(true), &solve(false), 100 * order);
    }
}

/// Sixteen unknowns that all start free, and span only three directions.
fn dependent_least_squares<T: Real>() {
    const ORDER: usize = 16;
    for seed in 0..200 {
        let columns: Vec<T> = values::<T>(3 * ORDER, seed).iter().map(|v| *v + T::ONE).collect();
        let columns: Vec<&[T]> = columns.chunks(3).collect();
        let products = |a: &[T]| columns.iter().map(|b| plain_dot(a, b)).collect::<Vec<T>>();
        let gram: Vec<T> = columns.iter().flat_map(|a| products(a)).collect();
        // The first column fits this target exactly.
        let (target, mut solution) = (columns[0], [T::ONE / T::count(ORDER); ORDER]);
        let nnls = Nnls {
            gram: Matrix::new(&gram, ORDER, ORDER).unwrap(),
            linear: Matrix::new(&gram[..ORDER], ORDER, 1).unwrap(),
            means: None,
            solution: MatrixMut::new(&mut solution, ORDER, 1).unwrap(),
            scratch: &mut vec![T::nan(); Nnls::<T>::scratch_len(ORDER)],
        };
        let solved = nnls.solve().unwrap();
        assert!(solved.gain.is_finite(), "seed {seed}");
        assert_close(&[solved.value], &[-plain_dot(target, target)], 30 * ORDER);
    }
}

fn factorisation<T: Real>() {
    let (order, matrix) = (24, gram::<T>(24));
    let (mut packed, mut kept) = (vec![T::nan(); triangle(order)], Vec::new());
    let mut factor = Ldl(&mut packed);
    for next in 0..order {
        let row = &matrix[next * order..];
        factor
            .append(kept.len(), kept.iter().map(|&other| Ok(row[other])), row[next], T::EPSILON)
            .unwrap();
        kept.push(next);
        if next % 5 == 4 {
            let gone = next * 7 % kept.len();
            factor.remove(kept.len(), gone, &mut vec![T::nan(); 2 * order]).unwrap();
            kept.remove(gone);
        }
        let expected = values::<T>(kept.len(), 15);
        let product = |&row: &usize| {
            kept.iter().zip(&expected).map(|(&column, &x)| matrix[row * order + column] * x).sum()
        };
        let mut solved: Vec<T> = kept.iter().map(product).collect();
        factor.forward(&mut solved).unwrap();
        solved
            .iter_mut()
            .enumerate()
            .for_each(|(i, value)| *value *= factor.inverse_pivot(i).unwrap());
        factor.backward(&mut solved).unwrap();
        assert_close(&solved, &expected, 10 * order);
    }
}

fn substitution<T: Real>() {
    for order in 0..30 {
        let factor: Vec<T> =
            values(triangle(order), 20).into_iter().map(|x: T| x * T::of(0.2)).collect();
        let entry = |i: usize, j: usize| {
            if i == j {
                T::ONE
            } else if j < i {
                factor[triangle(i) + j]
            } else {
                T::ZERO
            }
        };
        let expected = values::<T>(order, 21);
        let times = |entry: &dyn Fn(usize, usize) -> T| -> [Vec<T>; 2] {
            let row = |i| (0..order).map(|j| entry(i, j) * expected[j]).sum();
            [(); 2].map(|()| (0..order).map(row).collect())
        };
        let (factor, [mut a, mut b], [mut c, mut d]) =
            (&factor[..], times(&entry), times(&|i, j| entry(j, i)));
        portable(Forward { factor, values: &mut a }).unwrap();
        dispatch(Forward { factor, values: &mut b }).unwrap();
        portable(Backward { factor, values: &mut c }).unwrap();
        dispatch(Backward { factor, values: &mut d }).unwrap();
        [a, b, c, d].iter().for_each(|found| assert_close(found, &expected, order));
    }
}

fn pricing<T: Real>() {
    for len in LENGTHS {
        let [mut targets, products, means, mut scales] =
            [16, 17, 18, 19].map(|seed| values::<T>(len, seed));
        if len > 3 {
            (targets[2], scales[2]) = (T::neg_infinity(), T::ZERO);
        }
        for threshold in [T::ZERO, T::of(9.0)] {
            let multiplier = T::of(0.7);
            let slope = |i: usize| (targets[i] - products[i] + multiplier * means[i]) * scales[i];
            let above = (0..len).filter(|&i| slope(i) > threshold);
            let expected = above.max_by(|&i, &j| slope(i).partial_cmp(&slope(j)).unwrap());
            let kernel = || Steepest {
                targets: &targets,
                products: &products,
                means: &means,
                scales: &scales,
                multiplier,
                threshold,
            };
            assert_eq!((portable(kernel()), dispatch(kernel())), (Ok(expected), Ok(expected)));
        }
    }
}

macro_rules! in_both_precisions {
    ($($name:ident: $check:ident,)*) => {$(
        #[test]
        fn $name() {
            $check::<f32>();
            $check::<f64>();
        }
    )*};
}

in_both_precisions! {
    dot_and_sum_agree: reductions,
    every_invalid_value_is_found: validity,
    distances_pass_over_holes: distances,
    formulas_apply_to_every_column: formulas,
    dots_agree: products,
    pricing_agrees: pricing,
    nnls_agrees_and_is_optimal: least_squares,
    nnls_does_not_overflow_on_dependent_unknowns: dependent_least_squares,
    substitution_undoes_a_triangle: substitution,
    ldl_solves_after_growing_and_shrinking: factorisation,
    combine_agrees_and_skips_zero_weights: combinations,
}

#[cfg(target_arch = "x86_64")]
#[test]
fn avx2_is_used_where_the_cpu_has_it() {
    let has = is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma");
    assert_eq!(super::dispatch::detect().is_some(), has);
}

#[cfg(target_arch = "x86_64")]
#[test]
fn avx512_is_used_only_where_the_cpu_has_it() {
    let has = is_x86_feature_detected!("avx512vbmi2") && is_x86_feature_detected!("avx512vl");
    assert!(has || super::dispatch::detect_wider().is_none());
}

#[cfg(target_arch = "aarch64")]
#[test]
fn neon_is_used() {
    assert!(super::dispatch::detect().is_some());
}
