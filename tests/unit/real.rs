//! Sums and roundings of `f64` values on a chip that has only `f32` arithmetic.

use super::{add_mantissas, round_share};

#[test]
fn adding_in_integers_is_good_to_the_last_place() {
    let sizes = [0.0, 1e-90, 1e-20, 0.3, 0.5, 0.95, 1.0 - f64::EPSILON, 1.0, 1.5, 7e9, 1e75];
    let values = || sizes.into_iter().flat_map(|size| [size, -size]);
    for (a, b) in values().flat_map(|a| values().map(move |b| (a, b))) {
        let (found, sum) = (add_mantissas(a, b), a + b);
        assert!((found - sum).abs() <= f64::EPSILON * sum.abs(), "{a} + {b}: {found}");
    }
}

#[test]
fn a_share_is_rounded_as_a_cast_would_round_it() {
    let mut random = fastrand::Rng::with_seed(1);
    let drawn = (0..2000).map(|_| (-87.0 * random.f64()).exp());
    // Halfway between two singles, and just beside that.
    let ties = [1, 3].map(|odd| 0.5 + f64::from(odd) * f64::from(f32::EPSILON) / 4.0);
    for value in drawn.chain(ties.into_iter().flat_map(|tie| [tie.next_down(), tie, tie.next_up()]))
    {
        assert_eq!(round_share(value), value as f32, "{value}");
    }
    assert_eq!([0.0, -0.0, 1e-39, 1e-300].map(round_share), [0.0; 4]);
    assert_eq!([1.0 - 1e-12, 1.0, 1.5, 1e300].map(round_share), [1.0; 4]);
}
