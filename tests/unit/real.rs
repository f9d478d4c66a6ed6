//! Sums of `f64` values on a chip that has only `f32` arithmetic.

use super::add_mantissas;

#[test]
fn adding_in_integers_is_good_to_the_last_place() {
    let sizes = [0.0, 1e-90, 1e-20, 0.3, 0.5, 0.95, 1.0 - f64::EPSILON, 1.0, 1.5, 7e9, 1e75];
    let values = || sizes.into_iter().flat_map(|size| [size, -size]);
    for (a, b) in values().flat_map(|a| values().map(move |b| (a, b))) {
        let (found, sum) = (add_mantissas(a, b), a + b);
        assert!((found - sum).abs() <= f64::EPSILON * sum.abs(), "{a} + {b}: {found}");
    }
}
