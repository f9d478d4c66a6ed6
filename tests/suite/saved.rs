//! Saved models and emitted C source.

use std::path::Path;
use std::process::Command;

use crate::common::{Planted, edited};
use nmfvar::saved::{self, Content, Width};
use nmfvar::{ErrorKind, Model, Preparation, Real, Transform};

const PLAIN: &[u8] = include_bytes!("../fixtures/plain_v1.nmfvar");
const COMPLETE: &[u8] = include_bytes!("../fixtures/complete_v1.nmfvar");

/// What `plain_v1.nmfvar` holds.
fn plain() -> Model<'static, f32> {
    Model::new(2, 1, 1, &[0.25, 0.75], &[0.5, 0.25, 1.0]).unwrap()
}

/// What `complete_v1.nmfvar` holds: every optional part.
fn complete() -> Model<'static, f64> {
    let basis = &[0.1, 0.9, 0.6, 0.4];
    let theta = &[0.3, 0.0, 0.2, 0.1, 1.5, 0.05, 0.0, 0.4, 0.0, 0.25, 0.0, 0.125];
    Model::with_covariates(2, 2, 2, 1, basis, theta)
        .and_then(|model| model.with_correction(&[0.9, -0.4, 0.5, 0.01, 1.1, -0.3, 0.2, -0.02]))
        .and_then(|model| model.with_noise(1, &[0.03, 0.04, 0.02, -0.01]))
        .and_then(|model| {
            let scaling = Some(&[-1.5, -0.5, 3.0, 1.25][..]);
            model.with_preparation(Preparation::new(Transform::Log1p, 1, scaling))
        })
        .unwrap()
}

fn bytes<T: Real>(model: &Model<'_, T>, width: Width) -> Vec<u8> {
    let mut out = vec![0xa5; saved::save_bytes(model, width).unwrap()];
    assert_eq!(saved::save(model, width, &mut out), Ok(out.len()));
    out
}

fn source<T: Real>(model: &Model<'_, T>, name: &str, width: Width) -> String {
    let mut out = vec![0; saved::c_source_bytes(model, name, width).unwrap()];
    assert_eq!(saved::c_source(model, name, width, &mut out), Ok(out.len()));
    String::from_utf8(out).unwrap()
}

fn values<T: Real>(model: &Model<'_, T>) -> Vec<T> {
    let optional =
        [model.correction(), model.noise().map(|noise| noise.values), model.preparation().scaling];
    let parts = [model.basis_slice(), model.theta_slice()].into_iter();
    parts.chain(optional.into_iter().flatten()).flatten().copied().collect()
}

/// Why a load refuses `file`. It must have left its output alone.
#[track_caller]
fn refusal<T: Real>(file: &[u8]) -> ErrorKind {
    let mut params = vec![T::max_value(); 64];
    let kind = saved::load(file, &mut params).unwrap_err().kind();
    assert!(params.iter().all(|&value| value == T::max_value()));
    kind
}

#[test]
fn version_1_files_open_whole() {
    assert_eq!(saved::load(PLAIN, &mut [0.0; 5]), Ok(plain()));
    assert_eq!(saved::load(COMPLETE, &mut [0.0; 32]), Ok(complete()));
    let info = saved::inspect(COMPLETE).unwrap();
    assert_eq!((info.content, info.width, info.bytes), (Content::Model, Width::F64, 308));
    assert_eq!((info.n_vars, info.rank, info.lags, info.params_len), (2, 2, 2, 32));
}

#[test]
fn saving_gives_the_bytes_of_the_fixtures() {
    assert_eq!(bytes(&plain(), Width::F32), PLAIN);
    assert_eq!(bytes(&complete(), Width::F64), COMPLETE);
}

#[test]
fn each_precision_loads_in_the_other() {
    let rounded: Vec<f32> = values(&complete()).iter().map(|&value| value as f32).collect();
    let narrow = bytes(&complete(), Width::F32);
    for file in [COMPLETE, &narrow] {
        assert_eq!(values(&saved::load(file, &mut [0f32; 32]).unwrap()), rounded);
    }
    let widened: Vec<f64> = rounded.iter().map(|&value| value.into()).collect();
    assert_eq!(values(&saved::load(&narrow, &mut [0f64; 32]).unwrap()), widened);
}

#[test]
fn a_file_may_lie_anywhere_in_a_larger_buffer() {
    let planted = Planted::new(9, 3, 4, 0.3, 1);
    let file = bytes(&planted.model(), Width::F64);
    for offset in 0..8 {
        let page = [&vec![0; offset][..], &file, &[0xff; 100]].concat();
        assert_eq!(saved::load(&page[offset..], &mut [0.0; 200]), Ok(planted.model()));
        assert_eq!(saved::inspect(&page[offset..]).unwrap().bytes, file.len());
    }
}

#[test]
fn every_cut_is_reported_as_truncated() {
    for len in 0..COMPLETE.len() {
        assert_eq!(refusal::<f64>(&COMPLETE[..len]), ErrorKind::Truncated, "{len} bytes");
    }
}

#[test]
fn every_flipped_bit_is_refused() {
    for (at, bit) in (0..COMPLETE.len()).flat_map(|at| (0..8).map(move |bit| (at, bit))) {
        let mut file = COMPLETE.to_vec();
        file[at] ^= 1 << bit;
        let expected = match at {
            0..4 => ErrorKind::NotSavedModel,
            4..6 if (at, bit) != (4, 0) => ErrorKind::NewerFormat,
            8..16 if file[at] > COMPLETE[at] => ErrorKind::Truncated,
            _ => ErrorKind::Damaged,
        };
        assert_eq!(refusal::<f32>(&file), expected, "byte {at}, bit {bit}");
    }
}

#[test]
fn what_a_later_library_may_write_is_told_from_damage() {
    // The version, the content, the width, a flag that matters, and the transform.
    for (at, value) in [(4, 2), (6, 3), (7, 2), (32, 8), (40, 3)] {
        assert_eq!(refusal::<f64>(&edited(PLAIN, at, &[value])), ErrorKind::NewerFormat, "{at}");
    }
    let longer = edited(PLAIN, PLAIN.len() - 4, b"more");
    assert_eq!(refusal::<f64>(&longer), ErrorKind::Damaged);
    assert_eq!(saved::load(&edited(&longer, 34, &[1]), &mut [0.0; 5]), Ok(plain()));
}

#[test]
fn wrong_fields_under_a_right_checksum_are_damage() {
    let (huge, last) = (u32::MAX.to_le_bytes(), COMPLETE.len() - 12);
    let edits: [(usize, &[u8]); 12] = [
        (16, &[0]),
        (16, &[3]),
        (16, &huge),
        (20, &[0]),
        (24, &huge),
        (32, &[3]),
        (36, &huge),
        (44, &[5]),
        (48, &(-0.1f64).to_le_bytes()),
        (48, &f64::INFINITY.to_le_bytes()),
        (last - 16, &f64::NAN.to_le_bytes()),
        (last, &0f64.to_le_bytes()),
    ];
    for (at, field) in edits {
        assert_eq!(refusal::<f64>(&edited(COMPLETE, at, field)), ErrorKind::Damaged, "{at}");
    }
}

#[test]
fn doubles_that_floats_cannot_hold_are_refused() {
    let large = Model::new(1, 1, 1, &[1.0], &[0.5, 1e100]).unwrap();
    let narrow_range = Model::new(1, 1, 1, &[1.0], &[0.5, 1.0]).unwrap();
    let scaling = Preparation::new(Transform::None, 0, Some(&[0.0, 1e-100][..]));
    let narrow_range = narrow_range.with_preparation(scaling).unwrap();
    for (model, kind) in
        [(large, ErrorKind::ValueTooLarge), (narrow_range, ErrorKind::ResultOverflow)]
    {
        assert_eq!(saved::save(&model, Width::F32, &mut [0; 99]), Err(kind.into()));
        assert_eq!(saved::c_source_bytes(&model, "m", Width::F32), Err(kind.into()));
        assert_eq!(refusal::<f32>(&bytes(&model, Width::F64)), kind);
    }
}

#[test]
fn short_buffers_and_invalid_models_change_nothing() {
    let too_short = Err(ErrorKind::OutputTooShort.into());
    let mut out = vec![7; PLAIN.len() - 1];
    assert_eq!(saved::save(&plain(), Width::F32, &mut out), too_short);
    assert_eq!(saved::c_source(&plain(), "m", Width::F32, &mut out), too_short);
    let negative = Model::new(1, 1, 1, &[1.0], &[-0.5, 1.0]).unwrap();
    assert_eq!(saved::save(&negative, Width::F32, &mut out), Err(ErrorKind::InvalidModel.into()));
    assert!(out.iter().all(|&byte| byte == 7));

    let mut params = [7.0; 4];
    assert_eq!(saved::load(PLAIN, &mut params), Err(ErrorKind::ParamsTooShort.into()));
    assert_eq!(params, [7.0; 4]);
}

#[test]
fn only_free_identifiers_name_a_model() {
    let (longest, too_long) = ("n".repeat(63), "n".repeat(64));
    for name in ["m", "Pump_2", "integer", "INT", "nmfvar2", "my_nmfvar_model", &longest] {
        assert!(saved::c_source_bytes(&plain(), name, Width::F32).is_ok(), "{name}");
    }
    let malformed = ["", "2m", "a b", "a-b", "m;int x", "m*/", "m\n", "m\0", "é", &too_long];
    let taken = ["int", "while", "_Bool", "bool", "NULL", "size_t", "UINT8_MAX", "main", "nmfvar"];
    for name in malformed.into_iter().chain(taken).chain(["nmfvar_fit", "NMFVAR_OK"]) {
        let refused = saved::c_source(&plain(), name, Width::F32, &mut [0; 1000]);
        assert_eq!(refused, Err(ErrorKind::InvalidName.into()), "{name:?}");
    }
}

/// Compiles `source`, which defines `model`, and returns the bytes of its Θ.
fn compiled_theta(source: &str, program: &str) -> Vec<u8> {
    let main = "#include <stdio.h>\n\
        int main(void) { return !fwrite(model.theta, sizeof model_theta, 1, stdout); }\n";
    let program = Path::new(env!("CARGO_TARGET_TMPDIR")).join(program);
    let file = program.with_extension("c");
    std::fs::write(&file, source.to_owned() + main).unwrap();
    let compiled = Command::new(std::env::var_os("CC").unwrap_or("cc".into()))
        .args(["-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror", "-Iinclude", "-o"])
        .args([&program, &file])
        .status();
    assert!(compiled.unwrap().success());
    Command::new(program).output().unwrap().stdout
}

#[test]
fn a_c_compiler_reads_back_every_bit() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut doubles = vec![0.0, -0.0, 1.0, 0.1, f64::MAX, f64::MIN_POSITIVE, f64::from_bits(1)];
    doubles.resize_with(501, || f64::from_bits(rng.u64(..f64::INFINITY.to_bits())));
    let mut floats = vec![0.0, -0.0, 1.0, 0.1, f32::MAX, f32::MIN_POSITIVE, f32::from_bits(1)];
    floats.resize_with(501, || f32::from_bits(rng.u32(..f32::INFINITY.to_bits())));

    let text = source(&Model::new(1, 1, 500, &[1.0], &doubles).unwrap(), "model", Width::F64);
    let expected: Vec<u8> = doubles.iter().flat_map(|value| value.to_ne_bytes()).collect();
    assert_eq!(compiled_theta(&text, "emitted_f64"), expected);

    let text = source(&Model::new(1, 1, 500, &[1.0], &floats).unwrap(), "model", Width::F32);
    let expected: Vec<u8> = floats.iter().flat_map(|value| value.to_ne_bytes()).collect();
    assert_eq!(compiled_theta(&text, "emitted_f32"), expected);
}

/// The C tests compile this file, and compare its model and forecasts with the saved one's.
#[test]
fn the_committed_source_is_what_is_emitted() {
    assert_eq!(source(&complete(), "complete", Width::F64), include_str!("../fixtures/complete.c"));
}
