//! What the file holds, and what is refused when it is written or compiled.

use nmfvar::saved::{self, Width};
use nmfvar::{ErrorKind, Model, Preparation, Series, Transform, owned};

use super::program::{attempt, cc, folder};

fn source(model: Model<'_, f64>, width: Width) -> String {
    owned::Model::try_from(model).unwrap().standalone_source("m", width).unwrap()
}

/// The entries of a table.
fn table<'a>(source: &'a str, name: &str) -> Vec<&'a str> {
    let (_, rest) = source.split_once(&format!(" m_{name}[]")).unwrap();
    let (entries, _) = rest.split_once('{').unwrap().1.split_once('}').unwrap();
    entries.trim().split_terminator(',').map(str::trim).collect()
}

#[test]
fn every_value_is_read_back_exactly() {
    let mut rng = fastrand::Rng::with_seed(1);
    let weights = |values: &[f64], width| {
        let (basis, theta) = (vec![1.0; values.len()], [values, &[0.0]].concat());
        source(Model::new(values.len(), 1, 1, &basis, &theta).unwrap(), width)
    };
    let powers = (-323..309).map(|power| format!("1e{power}").parse::<f64>().unwrap());
    let mut doubles: Vec<_> = powers.flat_map(|x| [x.next_down(), x, x.next_up()]).collect();
    doubles.extend((0..20_000).map(|_| f64::from_bits(rng.u64(1..f64::INFINITY.to_bits()))));
    doubles.extend([f64::MAX, f64::MIN_POSITIVE]);
    let text = weights(&doubles, Width::F64);
    let read: Vec<f64> = table(&text, "weights").iter().map(|word| word.parse().unwrap()).collect();
    assert_eq!(read, doubles);

    let mut singles = vec![f32::MAX, f32::from_bits(1)];
    singles.extend(doubles.iter().map(|&x| x as f32).filter(|&x| x > 0.0 && x.is_finite()));
    let text = weights(&singles.iter().map(|&x| x.into()).collect::<Vec<_>>(), Width::F32);
    let read = table(&text, "weights").into_iter().map(|word| word.strip_suffix('f').unwrap());
    assert_eq!(read.map(|word| word.parse().unwrap()).collect::<Vec<f32>>(), singles);

    let text = weights(&[1.0, 0.25, 1200.0, 0.001953125, 1e10, 0.1], Width::F32);
    let plain = ["1.0f", "0.25f", "1200.0f", "0.001953125f", "1.0e10f", "0.100000001f"];
    assert_eq!(table(&text, "weights"), plain);
}

#[test]
fn only_the_weights_that_are_not_zero_are_kept() {
    // The first factor reads lag 1 and the second lag 40. One more weight vanishes as a float.
    let mut theta = [0.0; 2 * 121];
    (theta[1], theta[60], theta[121 + 39 * 3 + 2]) = (0.5, 1e-60, 0.25);
    let model = Model::new(3, 2, 40, &[1.0, 0.0, 0.0, 0.0, 0.5, 0.5], &theta).unwrap();
    let text = source(model, Width::F32);
    assert_eq!(table(&text, "weights"), ["0.5f", "0.25f"]);
    assert_eq!(table(&text, "weighed"), ["1", "2"]);
    assert_eq!(table(&text, "loadings"), ["1.0f", "0.5f", "0.5f"]);
    assert!(text.contains("float pending[41];") && text.is_ascii());
    assert!(
        ["m_log", "m_correction", "m_resume", "double"].iter().all(|word| !text.contains(word))
    );
    assert_eq!(table(&source(model, Width::F64), "weights").len(), 3);
}

#[test]
fn a_refusal_names_its_cause_and_writes_nothing() {
    let plain = Model::new(1, 1, 2, &[1.0], &[0.5, 0.25, 1.0]).unwrap();
    let refusal = |model: &Model<'_, f64>, history: &[f64], name: &str, room: usize| {
        let history = (!history.is_empty()).then(|| Series::from_rows(history, 1).unwrap());
        let mut out = vec![7; room];
        let outcome =
            saved::standalone_source(model, history.as_ref(), None, name, Width::F32, &mut out);
        assert!(out.iter().all(|&byte| byte == 7));
        outcome.unwrap_err().kind()
    };
    let needed = saved::standalone_source_bytes(&plain, None, None, "m", Width::F32).unwrap();
    assert_eq!(refusal(&plain, &[], "m", needed - 1), ErrorKind::OutputTooShort);
    let room = 2 * needed;
    for name in ["", "1st", "a b", "a*/", "a\n", "$", "a@end@", "int", "é"] {
        assert_eq!(refusal(&plain, &[], name, room), ErrorKind::InvalidName, "{name}");
    }
    assert_eq!(refusal(&plain, &[1.0], "m", room), ErrorKind::HistoryTooShort);
    assert_eq!(refusal(&plain, &[1.0, f64::NAN], "m", room), ErrorKind::NanValue);
    assert_eq!(refusal(&plain, &[-1.0, 1.0], "m", room), ErrorKind::NegativeValue);
    assert_eq!(refusal(&plain, &[1e60, 1.0], "m", room), ErrorKind::ResultOverflow);

    let huge = Model::new(1, 1, 1, &[1.0], &[1e60, 0.0]).unwrap();
    assert_eq!(refusal(&huge, &[], "m", room), ErrorKind::ValueTooLarge);
    let negative = Model::new(1, 1, 1, &[1.0], &[-1.0, 0.0]).unwrap();
    assert_eq!(refusal(&negative, &[], "m", room), ErrorKind::InvalidModel);
    let narrow = plain.with_preparation(Preparation::new(Transform::None, 0, Some(&[0.0, 1e-60])));
    assert_eq!(refusal(&narrow.unwrap(), &[], "m", room), ErrorKind::ResultOverflow);
    let driven = Model::with_covariates(1, 1, 0, 1, &[1.0], &[0.5, 0.0]).unwrap();
    let corrected = driven.with_correction(&[1.0; 4]).unwrap();
    assert_eq!(refusal(&corrected, &[1.0], "m", room), ErrorKind::CovariateRows);
}

#[test]
fn a_name_is_not_read_as_a_template() {
    let model = Model::new(1, 1, 1, &[1.0], &[0.5, 1.0]).unwrap();
    let text =
        owned::Model::try_from(model).unwrap().standalone_source("REAL", Width::F32).unwrap();
    assert!(text.contains("void REAL_init(REAL_state *state);"));
}

#[test]
fn a_compiler_that_would_give_wrong_results_is_stopped() {
    let folder = &folder("stopped");
    let model = Model::new(1, 1, 1, &[1.0], &[0.5, 1.0]).unwrap();
    std::fs::write(folder.join("m.c"), source(model, Width::F64)).unwrap();
    // Each table is short enough for an AVR, but together they pass the flash that it reads them from.
    let (basis, theta) = (vec![1.0; 7000], vec![0.5; 7001]);
    let long = Model::new(7000, 1, 1, &basis, &theta).unwrap();
    std::fs::write(folder.join("long.c"), source(long, Width::F32)).unwrap();
    for (line, advice) in [
        ("avr-gcc -mmcu=atmega2560 -E long.c".into(), "too long for an AVR"),
        (format!("{} -ffast-math -c m.c", cc()), "add -fno-fast-math"),
        (format!("{} -ffinite-math-only -c m.c", cc()), "add -fno-fast-math"),
        ("avr-gcc -mmcu=atmega328p -c m.c".into(), "emit it in single precision"),
    ] {
        let Some(output) = attempt(folder, &line) else { continue };
        assert!(
            !output.status.success() && String::from_utf8_lossy(&output.stderr).contains(advice)
        );
    }
    let cured = attempt(folder, &format!("{} -ffast-math -fno-fast-math -c m.c", cc()));
    assert!(cured.unwrap().status.success());
}
