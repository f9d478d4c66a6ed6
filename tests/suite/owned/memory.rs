//! An allocator that refuses never brings the program down.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use nmfvar::inference::Backtest;
use nmfvar::owned::{self, Model, Settings};
use nmfvar::saved::Width;
use nmfvar::{ErrorKind, Result, extended};

use super::files::STREAM;
use super::kinds::{HORIZON, Panel};
use crate::common::{Planted, assert_near, edited};

/// What one thread may still allocate.
#[derive(Clone, Copy)]
struct Ration {
    requests: usize,
    bytes_each: usize,
}

const PLENTY: Ration = Ration { requests: usize::MAX, bytes_each: usize::MAX };

thread_local!(static RATION: Cell<Ration> = const { Cell::new(PLENTY) });

/// The system's allocator, which refuses what is past the calling thread's ration.
struct Rationed;

#[global_allocator]
static ALLOCATOR: Rationed = Rationed;

// SAFETY: a request is either refused with null, or passed to the system as it came.
unsafe impl GlobalAlloc for Rationed {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let ration = RATION.get();
        if ration.requests == 0 || layout.size() > ration.bytes_each {
            return std::ptr::null_mut();
        }
        RATION.set(Ration { requests: ration.requests - 1, ..ration });
        // SAFETY: the caller's promises are those that the system asks for.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: every block came from the system.
        unsafe { System.dealloc(pointer, layout) }
    }
}

fn within<R>(ration: Ration, call: impl FnOnce() -> R) -> R {
    RATION.set(ration);
    let result = call();
    RATION.set(PLENTY);
    result
}

/// Lets memory run out at each of the call's requests in turn. One that is not fallible would abort.
#[track_caller]
fn assert_survives(call: &dyn Fn() -> Result<()>) {
    let outcomes = (0..100).map(|requests| within(Ration { requests, ..PLENTY }, call));
    let refusals: Vec<_> = outcomes.map_while(Result::err).map(|error| error.kind()).collect();
    assert!((1..100).contains(&refusals.len()), "{refusals:?}");
    assert!(refusals.iter().all(|&kind| kind == ErrorKind::OutOfMemory), "{refusals:?}");
}

#[test]
fn every_request_of_every_call_may_be_refused() {
    for kind in Panel::new().kinds() {
        let (series, known, model) = (&kind.series, kind.covariates.as_ref(), kind.fit().unwrap());
        let bytes = model.save().unwrap();
        assert_survives(&|| kind.fit().map(drop));
        assert_survives(&|| model.forecast(series, known, HORIZON, 0.9).map(drop));
        assert_survives(&|| model.predict(series, known, HORIZON).map(drop));
        assert_survives(&|| model.fitted(series, known).map(drop));
        assert_survives(&|| model.coefficients(series, known).map(drop));
        assert_survives(&|| model.backtest(series, known, &Backtest::new(40, 3)).map(drop));
        assert_survives(&|| model.spectral_radius().map(drop));
        assert_survives(&|| model.save().map(drop));
        assert_survives(&|| model.c_source("model", Width::F32).map(drop));
        assert_survives(&|| Model::<f64>::load(&bytes).map(drop));
    }
    assert_survives(&|| Model::<f64>::load(STREAM).map(drop));
}

#[test]
fn a_fit_makes_do_with_the_least_workspace() {
    let table = Planted::new(20, 2, 3, 0.2, 1).simulate(300, 1.0, 1);
    let (series, settings) = (table.series(), Settings::new(2, 3));
    let Settings { options, extras, .. } = &settings;
    let least = extended::fit_min_work_bytes(300, 20, options, extras).unwrap();
    assert!(least < extended::fit_work_bytes(300, 20, options, extras).unwrap());
    let fit =
        |bytes_each| within(Ration { bytes_each, ..PLENTY }, || owned::fit(&series, &settings));
    assert_near(fit(least).unwrap().report.sse, fit(usize::MAX).unwrap().report.sse, 1e-9);
    assert_eq!(fit(least - 1), Err(ErrorKind::OutOfMemory.into()));
}

#[test]
fn absurd_sizes_are_errors() {
    // The ration keeps a system that overcommits from granting them.
    let modest = Ration { bytes_each: 1 << 30, ..PLENTY };
    for kind in Panel::new().kinds() {
        let (series, known, model) = (&kind.series, kind.covariates.as_ref(), kind.fit().unwrap());
        for (horizon, expected) in [
            (nmfvar::limits::MAX_TIMES, ErrorKind::OutOfMemory),
            (nmfvar::limits::MAX_TIMES + 1, ErrorKind::DimensionTooLarge),
            (usize::MAX, ErrorKind::DimensionTooLarge),
        ] {
            let forecast = within(modest, || model.forecast(series, known, horizon, 0.9));
            assert_eq!(forecast, Err(expected.into()));
            assert_eq!(
                within(modest, || model.predict(series, known, horizon)),
                Err(expected.into())
            );
            let scores =
                within(modest, || model.backtest(series, known, &Backtest::new(40, horizon)));
            assert_eq!(scores, Err(ErrorKind::TooFewRows.into()));
        }
    }
}

#[test]
fn a_stream_that_claims_huge_dimensions_is_found_out_before_it_gets_memory() {
    let claim = edited(STREAM, 16, &5000_u32.to_le_bytes());
    let loaded = within(Ration { requests: 0, ..PLENTY }, || Model::<f64>::load(&claim));
    assert_eq!(loaded, Err(ErrorKind::Damaged.into()));
}
