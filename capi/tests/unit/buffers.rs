//! Faults of the C layer that no call from C can bring about.

use super::*;

#[test]
fn one_buffer_too_many_is_an_internal_error() {
    let mut buffers = Buffers::new();
    for i in 1..=MOST {
        assert_eq!(buffers.claim(i, 1, 1, true), Ok(()));
    }
    assert_eq!(buffers.claim(MOST + 1, 1, 1, true), Err(ErrorKind::Internal));
}

#[test]
fn results_are_neither_dropped_nor_left_out() {
    let mut slots = [MaybeUninit::<u32>::uninit(); 3];
    assert_eq!(fill(&mut slots, 2, 0..2_u32), Ok(()));
    for (count, results) in [(2, 0..1_u32), (2, 0..3), (4, 0..4)] {
        assert_eq!(fill(&mut slots, count, results), Err(ErrorKind::Internal.into()));
    }
}
