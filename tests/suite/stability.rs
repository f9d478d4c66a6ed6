//! The spectral radius, against closed forms and nalgebra's eigenvalues.

use crate::common::{Planted, assert_near, matrices};
use nmfvar::nalgebra::{DMatrix, RealField, Schur};
use nmfvar::stability::{
    Stability, corrected_radius, corrected_radius_work_bytes, spectral_radius,
    spectral_radius_work_bytes,
};
use nmfvar::{ErrorKind, Model, Real};

fn radius_of<T: Real>(model: &Model<'_, T>) -> Stability {
    let bytes = spectral_radius_work_bytes::<T>(model.rank(), model.lags()).unwrap();
    let found = spectral_radius(model, &mut vec![0xff; bytes + 1][1..]).unwrap();
    assert!(found.lower <= found.radius && found.radius <= found.upper, "{found:?}");
    assert_eq!(found.stationary, found.upper < 1.0);
    found
}

/// A model with X = I and the given entries (lag, to, from, weight) of Θ.
fn sparse(rank: usize, lags: usize, entries: &[(usize, usize, usize, f64)]) -> Planted {
    let width = rank * lags + 1;
    let mut theta = vec![0.0; rank * width];
    for &(lag, to, from, weight) in entries {
        theta[to * width + (lag - 1) * rank + from] = weight;
    }
    let basis = DMatrix::identity(rank, rank).as_slice().to_vec();
    Planted { n_vars: rank, rank, lags, basis, theta }
}

fn in_single(planted: &Planted, find: impl Fn(&Model<'_, f32>) -> Stability) -> Stability {
    let single = |values: &[f64]| values.iter().map(|&v| v as f32).collect::<Vec<_>>();
    let (basis, theta) = (single(&planted.basis), single(&planted.theta));
    find(&Model::new(planted.n_vars, planted.rank, planted.lags, &basis, &theta).unwrap())
}

/// The weights are exact in both precisions, and `exact` is right to an ulp or two.
#[track_caller]
fn assert_radius(planted: &Planted, exact: f64) {
    let (double, single) = (radius_of(&planted.model()), in_single(planted, radius_of));
    for (found, width) in [(double, 1e-12), (single, 1e-4)] {
        assert!(found.lower <= exact && exact <= found.upper, "{exact}: {found:?}");
        assert!(found.upper - found.lower <= width * exact, "{exact}: {found:?}");
    }
}

/// The largest modulus among the eigenvalues of the paper's companion matrix, formed in full.
fn oracle(var_matrices: &DMatrix<f64>) -> f64 {
    let (p, n) = var_matrices.shape();
    let companion =
        DMatrix::from_fn(
            n,
            n,
            |i, j| {
                if i < p { var_matrices[(i, j)] } else { f64::from(i == j + p) }
            },
        );
    // The QR iteration can cycle on a shift matrix; a change of basis breaks the symmetry.
    let mut rng = fastrand::Rng::with_seed(0);
    let turn = DMatrix::from_fn(n, n, |_, _| rng.f64() - 0.5).qr().q();
    let schur = Schur::try_new(turn.transpose() * companion * turn, 1e-15, 100_000).unwrap();
    schur.complex_eigenvalues().iter().map(|z| z.re.hypot(z.im)).fold(0.0, f64::max)
}

fn var_matrices(model: &Model<'_, f64>) -> DMatrix<f64> {
    let (x, theta) = matrices(model);
    x * theta.columns(0, model.n_vars() * model.lags())
}

fn random_model(rng: &mut fastrand::Rng) -> Planted {
    let (n_vars, lags) = (rng.usize(1..=6), rng.usize(1..=5));
    let (rank, density, gain) = (rng.usize(1..=n_vars), 0.3 + rng.f64(), 0.2 + rng.f64());
    let mut draw = |len, scale: f64| -> Vec<f64> {
        let value = |_| if rng.f64() < density { (rng.f64() * scale) as f32 as f64 } else { 0.0 };
        (0..len).map(value).collect()
    };
    let basis = draw(rank * n_vars, 2.0 / n_vars as f64);
    let theta = draw(rank * (n_vars * lags + 1), 3.0 * gain / (rank * lags) as f64);
    Planted { n_vars, rank, lags, basis, theta }
}

#[test]
fn random_models_agree_with_nalgebra() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut compared = 0;
    for _ in 0..400 {
        let planted = random_model(&mut rng);
        let (found, single) = (radius_of(&planted.model()), in_single(&planted, radius_of));
        assert!(found.upper - found.lower <= 1e-13 * found.radius);
        assert!(single.lower <= found.lower && found.upper <= single.upper);
        // The oracle scatters a k-fold zero eigenvalue over a circle of radius ε^(1/k).
        let expected = oracle(&var_matrices(&planted.model()));
        if expected > 0.3 {
            assert_near(found.radius, expected, 1e-10);
            compared += 1;
        } else {
            assert!(found.upper <= 0.3, "{expected}: {found:?}");
        }
    }
    assert!(compared > 300);
}

#[test]
fn seasonal_models() {
    for lags in [2, 12, 168, 365] {
        for weight in [2f64.powi(-100), 0.125, 0.875, 1.0, 3.0] {
            assert_radius(
                &sparse(1, lags, &[(lags, 0, 0, weight)]),
                weight.powf(1.0 / lags as f64),
            );
        }
    }
    let ring: Vec<_> = (0..7).map(|q| (24, q, (q + 1) % 7, 0.5)).collect();
    assert_radius(&sparse(7, 24, &ring), 0.5f64.powf(1.0 / 24.0));
}

#[test]
fn a_short_and_a_long_lag() {
    for lags in [168, 365] {
        let found = radius_of(&sparse(1, lags, &[(1, 0, 0, 0.3), (lags, 0, 0, 0.6)]).model());
        let gain = |lambda: f64| 0.3 / lambda + 0.6 * lambda.powi(-(lags as i32));
        assert!(gain(found.lower) > 1.0 && gain(found.upper) < 1.0 && found.stationary);
        assert!(found.upper - found.lower < 1e-13);
    }
}

#[test]
fn reducible_models_and_repeated_roots() {
    for (first, second) in [(0.25, 0.75), (0.75, 0.25), (0.75, 0.0), (0.0, 1.5)] {
        for link in [(1, 0, 1, 64.0), (365, 1, 0, 64.0), (1, 0, 1, 0.0)] {
            let model = sparse(2, 365, &[(1, 0, 0, first), (1, 1, 1, second), link]);
            assert_radius(&model, f64::max(first, second));
        }
    }
    // λ^(−365) overflows on the link, which lies on no cycle.
    assert_radius(&sparse(2, 365, &[(1, 0, 0, 0.0625), (365, 0, 1, 1.0)]), 0.0625);
    let diagonal = (0..12).map(|q| (1, q, q, 0.875));
    let jordan: Vec<_> = diagonal.chain((1..12).map(|q| (1, q - 1, q, 1.0))).collect();
    assert_radius(&sparse(12, 1, &jordan), 0.875);
}

#[test]
fn nilpotent_and_zero_models_have_radius_zero() {
    assert_radius(&sparse(3, 4, &[]), 0.0);
    assert_radius(&sparse(3, 365, &[(1, 0, 1, 8.0), (365, 1, 2, 8.0), (9, 0, 2, 1.0)]), 0.0);
    let no_lags = Model::with_covariates(1, 1, 0, 1, &[1.0], &[5.0, 5.0]).unwrap();
    assert_eq!(radius_of(&no_lags).upper, 0.0);
}

#[test]
fn stationary_needs_proof() {
    let walk = radius_of(&sparse(1, 2, &[(1, 0, 0, 0.5), (2, 0, 0, 0.5)]).model());
    assert!(!walk.stationary && walk.lower <= 1.0);
    assert!(radius_of(&sparse(1, 1, &[(1, 0, 0, 1.0 - 1e-13)]).model()).stationary);
}

#[test]
fn the_bracket_survives_underflow_and_overflow() {
    for size in [1e-300f64, 1e-200, 1e-100, 1e100, 1e200, 1e308] {
        for lags in [3, 365] {
            let mut planted = sparse(1, lags, &[(lags, 0, 0, size)]);
            planted.basis[0] = size;
            let (found, exact) = (radius_of(&planted.model()), size.powf(2.0 / lags as f64));
            let holds =
                found.lower <= exact * (1.0 + 1e-13) && exact <= found.upper * (1.0 + 1e-13);
            assert!(holds, "{exact}: {found:?}");
            // Where X·Θ itself is in range, the bracket is as tight as ever.
            if (size * size).is_normal() {
                assert_near(found.lower, found.upper, 1e-12);
            }
        }
    }
    let lopsided = sparse(2, 1, &[(1, 0, 1, 2f64.powi(90)), (1, 1, 0, 2f64.powi(-92))]);
    assert_radius(&lopsided, 0.5);
}

#[test]
fn bad_input_is_refused() {
    let refusal = |model: Model<'_, f64>, bytes| {
        spectral_radius(&model, &mut vec![0; bytes]).unwrap_err().kind()
    };
    for bad in [-0.5, f64::NAN, f64::INFINITY] {
        let theta = [bad, 0.0];
        let model = Model::new(1, 1, 1, &[1.0], &theta).unwrap();
        assert_eq!(refusal(model, 999), ErrorKind::InvalidModel);
    }
    let model = Model::new(1, 1, 1, &[1.0], &[0.5, 0.0]).unwrap();
    let bytes = spectral_radius_work_bytes::<f64>(1, 1).unwrap();
    assert_eq!(refusal(model, bytes - 1), ErrorKind::WorkTooSmall);
    let corrected = model.with_correction(&[1.0, 0.0, 0.9, 0.0]).unwrap();
    assert_eq!(refusal(corrected, bytes), ErrorKind::NeedsCorrectedRadius);
    for (size, kind) in [(0, ErrorKind::RankZero), (usize::MAX, ErrorKind::SizeOverflow)] {
        assert_eq!(spectral_radius_work_bytes::<f64>(size, size), Err(kind.into()));
    }
}

fn radius_with<T: Real + RealField>(model: &Model<'_, T>, correction: &[f64]) -> Stability {
    let correction: Vec<T> = correction.iter().map(|&c| nmfvar::nalgebra::convert(c)).collect();
    let bytes = corrected_radius_work_bytes::<T>(model.n_vars(), model.rank(), model.lags());
    let model = model.with_correction(&correction).unwrap();
    corrected_radius(&model, &mut vec![0xff; bytes.unwrap()]).unwrap()
}

/// The D + 1 matrices of the corrected model, as a VAR.
fn corrected_matrices(model: &Model<'_, f64>, correction: &[f64]) -> DMatrix<f64> {
    let (plain, p) = (var_matrices(model), model.n_vars());
    DMatrix::from_fn(p, plain.ncols() + p, |i, j| {
        let now = plain.get((i, j)).unwrap_or(&0.0);
        let before = if j < p { 0.0 } else { plain[(i, j - p)] };
        let c = &correction[4 * i..];
        c[0] * now + c[1] * before + c[2] * f64::from(i == j)
    })
}

#[test]
fn corrected_models_agree_with_nalgebra() {
    let mut rng = fastrand::Rng::with_seed(2);
    let (mut tight, mut stationary) = (0, 0);
    for round in 0..140 {
        let planted = random_model(&mut rng);
        let mut signed = || (2.2 * rng.f32() - 1.1) as f64;
        let correction: Vec<f64> = (0..planted.n_vars)
            .flat_map(|_| {
                let [a, b, c] = [signed(), signed(), signed()];
                // Every other model is near an AR(1) on the residuals, where a pole nearly cancels.
                let like_a_fit = [1.0, (0.01 * b - c) as f32 as f64, c, a];
                if round % 2 == 0 { [a, b, c, 1.0] } else { like_a_fit }
            })
            .collect();
        let exact = oracle(&corrected_matrices(&planted.model(), &correction));
        let found = radius_with(&planted.model(), &correction);
        let single = in_single(&planted, |model| radius_with(model, &correction));
        if exact > 0.3 {
            for found in [found, single] {
                let holds = found.lower <= exact + 1e-12 && exact <= found.upper + 1e-12;
                assert!(holds, "round {round}, {exact}: {found:?}");
            }
            assert!(found.upper - found.lower < 1e-6, "round {round}: {found:?}");
            assert!(single.upper - single.lower < 1e-2, "round {round}: {single:?}");
            tight += usize::from(found.upper - found.lower < 1e-9);
            stationary += usize::from(found.stationary);
        } else {
            assert!(found.upper <= 0.3 && single.upper <= 0.31, "round {round}: {found:?}");
        }
    }
    assert!(tight > 130 && (30..110).contains(&stationary), "{tight}, {stationary}");
}

#[test]
fn a_correction_can_destabilise_or_stabilise() {
    let (calm, wild) = (sparse(1, 1, &[(1, 0, 0, 0.5)]), sparse(1, 1, &[(1, 0, 0, 1.25)]));
    let found = radius_with(&calm.model(), &[1.0, 0.0, 0.75, 0.0]);
    assert!(found.lower > 1.0 && !found.stationary);
    assert_near(found.radius, 1.25, 1e-9);
    // y_t = 1.25·y_{t−1} − 0.625·y_{t−2} has complex roots.
    let found = radius_with(&wild.model(), &[1.0, -0.5, 0.0, 0.0]);
    assert!(found.stationary);
    assert_near(found.radius, 0.625f64.sqrt(), 1e-9);
    assert!(!radius_with(&calm.model(), &[0.0, 0.0, 1.0, 0.0]).stationary);
    assert!(radius_with(&calm.model(), &[0.0; 4]).upper < 1e-9);
}

#[test]
fn corrected_models_with_long_lags_and_repeated_roots() {
    let autoregressive_residuals = [1.0, -0.5, 0.5, 0.0];
    let seasonal = sparse(1, 168, &[(168, 0, 0, 0.5)]);
    let found = radius_with(&seasonal.model(), &autoregressive_residuals);
    assert_near(found.radius, 0.5f64.powf(1.0 / 168.0), 1e-9);
    let jordan = sparse(2, 1, &[(1, 0, 0, 0.875), (1, 1, 1, 0.875), (1, 0, 1, 1.0)]);
    let found = radius_with(&jordan.model(), &autoregressive_residuals.repeat(2));
    assert!(
        found.lower <= 0.875 && 0.875 <= found.upper && found.upper < 0.875 + 1e-9,
        "{found:?}"
    );
}
