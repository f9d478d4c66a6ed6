//! The steps ahead at which the automatic model's weights are fitted.

use super::*;

#[test]
fn steps_are_interpolated_and_then_held() {
    assert_eq!([0, 1, 2, 3, 4, 5, 6, 31].map(step), [1, 2, 3, 4, 6, 8, 12, 65_536]);
    assert_eq!([1, 5, 6, 7].map(reaching), [1, 5, 5, 6]);
    let found = |ahead| blend(ahead, 7, |index| Ok(step(index) as f64)).unwrap();
    assert_eq!([1, 5, 9, 12, 500].map(found), [1.0, 5.0, 9.0, 12.0, 12.0]);
}
