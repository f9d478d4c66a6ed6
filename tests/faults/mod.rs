//! Plants one bug at a time in each public call, and sees that none passes for success.
//!
//! The bugs come from `injection.rs`, which is part of `linalg` only in the crate's own test build. So this
//! is a module of the crate, not a program of its own.

mod calls;

use calls::{Call, Case};

use crate::ErrorKind;
use crate::linalg::injection::{self, Site};

/// Where a call passes more sites than this, it is tried at its first, its last, and some between.
const TRIES: usize = 150;

/// Plants a bug of one kind in each call, at one site after another. A call must then end with
/// `Internal`, or give an answer that is `harmless` beside its true one. Returns how often it ended so.
fn plant(site: Site, harmless: impl Fn(f64, f64) -> bool) -> usize {
    let case = Case::new();
    let (mut caught, mut escapes) = (0, Vec::new());
    for &(name, call) in calls::ALL {
        let run = |call: Call, failing| injection::run(site, failing, || case.run(call));
        let (truth, sites) = run(call, usize::MAX);
        let truth = truth.unwrap_or_else(|error| panic!("{name}: {error}"));
        assert!(!truth.is_empty() && truth.iter().all(|value| value.is_finite()), "{name}");

        let mut random = fastrand::Rng::with_seed(1);
        let failing = |index| match index * 3 / TRIES {
            _ if sites <= TRIES => index,
            0 => index,
            1 => random.usize(..sites),
            _ => sites - (TRIES - index),
        };
        for failing in (0..sites.min(TRIES)).map(failing) {
            match run(call, failing).0 {
                Err(error) if error.kind() == ErrorKind::Internal => caught += 1,
                Ok(found)
                    if found.len() == truth.len()
                        && found.iter().zip(&truth).all(|(&a, &b)| harmless(a, b)) => {}
                other => escapes.push(format!("{name}, {failing} of {sites}: {:?}", other.err())),
            }
        }
    }
    assert!(escapes.is_empty(), "{site:?} escaped:\n{}", escapes.join("\n"));
    println!("{site:?}: {caught} caught");
    caught
}

#[test]
fn a_failed_check_always_ends_the_call() {
    assert!(plant(Site::Check, |_, _| false) > 100 * calls::ALL.len() / 2);
}

/// Scratch is often longer than one series needs, and then a missing end does no harm.
#[test]
fn a_view_carved_too_small_changes_no_answer() {
    for site in [Site::Length, Site::Rows, Site::Columns] {
        assert!(plant(site, |found, truth| found == truth) > calls::ALL.len());
    }
}

/// A step that overflows after extrapolation is taken back, and the fit finds its optimum all the same.
#[test]
fn a_stray_nan_changes_no_answer() {
    let close = |found: f64, truth: f64| (found - truth).abs() <= 1e-4 * (1.0 + truth.abs());
    assert!(plant(Site::Number, close) > 10 * calls::ALL.len());
}
