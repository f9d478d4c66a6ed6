//! One call saves any model, and one loads it.

use nmfvar::owned::Model;
use nmfvar::saved::{self, Width};
use nmfvar::stream::{self, Stream};
use nmfvar::{ErrorKind, Options, Real};

use super::kinds::{HORIZON, Panel};
use crate::common::{assert_near, edited};

const PLAIN: &[u8] = include_bytes!("../../fixtures/plain_v1.nmfvar");
const COMPLETE: &[u8] = include_bytes!("../../fixtures/complete_v1.nmfvar");
const AUTOMATIC: &[u8] = include_bytes!("../../fixtures/automatic_v2.nmfvar");
pub const STREAM: &[u8] = include_bytes!("../../fixtures/stream_v1.nmfvar");

/// Saves each kind in `T`, and loads it in `T` and in `U`.
fn round_trip<T: Real + Into<f64>, U: Real + Into<f64>>(panel: &Panel<T>, other: &Panel<U>) {
    for (kind, other) in panel.kinds().into_iter().zip(other.kinds()) {
        let model = kind.fit().unwrap();
        let bytes = model.save().unwrap();
        let info = saved::inspect(&bytes).unwrap();
        assert_eq!((info.width, info.bytes), (Width::of::<T>(), bytes.len()));
        assert_eq!(Model::load(&bytes).as_ref(), Ok(&model), "{}", kind.name);

        let converted = Model::<U>::load(&bytes).unwrap();
        assert_eq!(converted.save(), model.save_as(Width::of::<U>()), "{}", kind.name);
        let expected =
            model.forecast(&kind.series, kind.covariates.as_ref(), HORIZON, 0.9).unwrap();
        let found =
            converted.forecast(&other.series, other.covariates.as_ref(), HORIZON, 0.9).unwrap();
        for (&found, &expected) in found.upper.values().iter().zip(expected.upper.values()) {
            assert_near(found.into(), expected.into(), 1e-4);
        }
    }
}

#[test]
fn every_kind_survives_in_both_precisions() {
    let (double, single) = (Panel::new(), Panel::new().single());
    round_trip(&double, &single);
    round_trip(&single, &double);
}

#[test]
fn the_fixtures_load_by_the_one_call_and_save_as_they_were() {
    for (bytes, dimensions, automatic) in [
        (PLAIN, [2, 1, 1, 0], false),
        (COMPLETE, [2, 2, 2, 1], false),
        (AUTOMATIC, [2, 2, 2, 1], true),
    ] {
        let model: Model = Model::load(bytes).unwrap();
        assert_eq!([model.n_vars(), model.rank(), model.lags(), model.n_covariates()], dimensions);
        assert_eq!(model.automatic().is_some(), automatic);
        assert_eq!(model.save_as(saved::inspect(bytes).unwrap().width).unwrap(), bytes);
    }
    let source = Model::<f64>::load(COMPLETE).unwrap().c_source("complete", Width::F64);
    assert_eq!(source.unwrap(), include_str!("../../fixtures/complete.c"));
}

#[test]
fn a_saved_stream_gives_its_model() {
    let expected = nmfvar::Model::new(2, 1, 2, &[0.25, 0.75], &[0.5, 0.25, 0.0, 0.125, 1.0]);
    let expected = expected.unwrap().with_noise(0, &[0.5, 1.5]).unwrap();
    assert_eq!(Model::load(STREAM).unwrap().factors(), expected);

    let settings = stream::Settings::new(Options::new(1, 1));
    let empty = Stream::<f64, _>::new(vec![0; 1 << 16], 2, &settings).unwrap();
    let mut bytes = vec![0; empty.save_bytes().unwrap()];
    empty.save(&mut bytes).unwrap();
    assert_eq!(Model::<f64>::load(&bytes), Err(ErrorKind::NoModelYet.into()));
}

#[test]
fn bytes_that_cannot_be_read_are_named() {
    let refusal = |bytes: &[u8]| Model::<f64>::load(bytes).unwrap_err().kind();
    assert_eq!(refusal(b"time,sales\n1,20\n2,21\n"), ErrorKind::NotSavedModel);
    for file in [PLAIN, COMPLETE, AUTOMATIC, STREAM] {
        assert!((0..file.len()).all(|len| refusal(&file[..len]) == ErrorKind::Truncated));
        assert_eq!(refusal(&[&file[..50], &[!file[50]], &file[51..]].concat()), ErrorKind::Damaged);
        assert_eq!(refusal(&edited(file, 4, &[9])), ErrorKind::NewerFormat);
        // Each dimension in turn, under a right checksum.
        for (at, size) in [16, 20, 24, 28].into_iter().flat_map(|at| [(at, 999), (at, u32::MAX)]) {
            assert_eq!(refusal(&edited(file, at, &size.to_le_bytes())), ErrorKind::Damaged);
        }
    }
}
