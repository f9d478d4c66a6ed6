use super::Evidence;

/// Of the 20 starts after a new best that was found by start number `found`, how many come before
/// the first one from scratch. None of the others improves on the best.
fn variations_after(found: u32) -> Option<usize> {
    let mut evidence = Evidence::NONE;
    evidence.record(2.0, f64::MAX);
    (1..found).for_each(|_| evidence.record(3.0, 2.0));
    evidence.record(1.0, 2.0);
    (0..20).position(|_| {
        let from_scratch = !evidence.calls_for_variation();
        evidence.record(3.0, 1.0);
        from_scratch
    })
}

#[test]
fn a_late_best_is_varied_as_long_as_an_early_one() {
    assert!(variations_after(20).is_some_and(|count| count >= 9));
    for found in [250, 255, 260, 1000] {
        assert_eq!(variations_after(found), variations_after(20), "{found}");
    }
}
