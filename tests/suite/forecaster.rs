//! The const-generic forecaster.

use crate::common::{Planted, assert_near};
use nmfvar::forecast::predict;
use nmfvar::forecaster::Forecaster;
use nmfvar::saved::{self, Width};
use nmfvar::{ErrorKind, Model};

const PLAIN: &[u8] = include_bytes!("../fixtures/plain_v1.nmfvar");

fn follows_predict<const P: usize, const Q: usize, const D: usize>() {
    let planted = Planted::new(P, Q, D, 0.5, 3);
    let table = planted.simulate(3 * D + 2, 1.0, 4);
    let mut bytes = [0; 4000];
    saved::save(&planted.model(), Width::F64, &mut bytes).unwrap();
    let (mut double, mut single) =
        (Forecaster::<f64, P, Q, D>::new(), Forecaster::<f32, P, Q, D>::new());
    double.set_model(&planted.model()).unwrap();
    single.load(&bytes).unwrap();
    assert_eq!(double.basis().as_slice(), planted.basis);

    for time in 0..table.n_times() {
        let sample: [f64; P] = table.row(time).try_into().unwrap();
        double.push(&sample).unwrap();
        single.push(&sample.map(|value| value as f32)).unwrap();
        assert_eq!(double.is_ready(), time + 1 >= D);
        if double.is_ready() {
            let mut expected = vec![0.0; 9 * P];
            predict(&planted.model(), &table.series().times(0..time + 1), 9, &mut expected)
                .unwrap();
            let (wide, narrow) = (double.predict::<9>().unwrap(), single.predict::<9>().unwrap());
            for (at, &expected) in expected.iter().enumerate() {
                assert_near(wide[at / P][at % P], expected, 1e-13);
                assert_near(narrow[at / P][at % P].into(), expected, 1e-5);
            }
        }
    }
}

#[test]
fn forecasts_equal_those_of_predict() {
    follows_predict::<1, 1, 1>();
    follows_predict::<1, 1, 12>();
    follows_predict::<4, 2, 1>();
    follows_predict::<19, 5, 3>();
}

#[test]
fn it_says_what_it_still_needs() {
    let mut forecaster = Forecaster::<f32, 2, 1, 1>::default();
    forecaster.push(&[2.0, 8.0]).unwrap();
    assert_eq!(forecaster.predict::<1>(), Err(ErrorKind::NoModelYet.into()));
    forecaster.load(PLAIN).unwrap();
    let [next] = forecaster.predict().unwrap();
    assert_eq!(next.as_slice(), [1.0, 3.0]);
    forecaster.mark_gap();
    assert_eq!(forecaster.predict::<1>(), Err(ErrorKind::HistoryTooShort.into()));
}

#[test]
fn a_refusal_changes_nothing() {
    let mut forecaster = Forecaster::<f32, 2, 1, 1>::new();
    forecaster.load(PLAIN).unwrap();
    forecaster.push(&[2.0, 8.0]).unwrap();
    let before = forecaster.predict::<2>().unwrap();

    for (value, kind) in [
        (-1.0, ErrorKind::NegativeValue),
        (f32::NAN, ErrorKind::NanValue),
        (f32::INFINITY, ErrorKind::InfiniteValue),
    ] {
        let error = forecaster.push(&[1.0, value]).unwrap_err();
        assert_eq!((error.kind(), error.var()), (kind, Some(1)));
    }
    let model = Model::new(2, 1, 1, &[0.5; 2], &[0.5; 3]).unwrap();
    for (model, kind) in [
        (Model::new(1, 1, 2, &[1.0], &[0.5; 3]).unwrap(), ErrorKind::ShapeMismatch),
        (Model::new(2, 1, 1, &[0.5; 2], &[0.5, 0.5, -1.0]).unwrap(), ErrorKind::InvalidModel),
        (model.with_correction(&[0.5; 8]).unwrap(), ErrorKind::NeedsForecast),
    ] {
        assert_eq!(forecaster.set_model(&model), Err(kind.into()));
    }
    assert_eq!(forecaster.load(&PLAIN[..60]), Err(ErrorKind::Truncated.into()));
    let complete = include_bytes!("../fixtures/complete_v1.nmfvar");
    assert_eq!(forecaster.load(complete), Err(ErrorKind::NeedsForecast.into()));
    assert_eq!(forecaster.predict(), Ok(before));
    assert_eq!(Forecaster::<f32, 2, 1, 2>::new().load(PLAIN), Err(ErrorKind::ShapeMismatch.into()));
}

#[test]
fn an_overflow_is_refused() {
    let mut forecaster = Forecaster::<f32, 1, 1, 1>::new();
    forecaster.set_model(&Model::new(1, 1, 1, &[1.0], &[1e10, 0.0]).unwrap()).unwrap();
    forecaster.push(&[1.0]).unwrap();
    assert!(forecaster.predict::<3>().is_ok());
    assert_eq!(forecaster.predict::<4>(), Err(ErrorKind::ForecastOverflow.into()));
}

#[test]
fn it_holds_little_beyond_its_values() {
    let values = 47 * 4 + 4 * (47 * 7 + 1) + 47 * 7;
    assert!(size_of::<Forecaster<f32, 47, 4, 7>>() <= 4 * values + 32);
}
fn has_the_bits_of_predict<
    T: nmfvar::Real + From<u16>,
    const P: usize,
    const Q: usize,
    const D: usize,
>() {
    let number = |n: usize| <T as From<u16>>::from(n as u16);
    let values = |len: usize, scale: usize| -> Vec<T> {
        (0..len).map(|i| number(i * 37 % 101 + 1) / number(scale)).collect()
    };
    let (basis, theta) = (values(P * Q, 53 * P), values(Q * (P * D + 1), 59 * Q * D));
    let model = Model::new(P, Q, D, &basis, &theta).unwrap();
    let mut forecaster = Forecaster::<T, P, Q, D>::new();
    forecaster.set_model(&model).unwrap();

    // Enough samples for the history to wrap round.
    let samples = values((2 * D + 1) * P, 7);
    for (time, sample) in samples.as_chunks::<P>().0.iter().enumerate() {
        forecaster.push(sample).unwrap();
        if forecaster.is_ready() {
            let history = nmfvar::Series::from_rows(&samples[..(time + 1) * P], P).unwrap();
            let mut expected = vec![T::nan(); 9 * P];
            predict(&model, &history, 9, &mut expected).unwrap();
            let found = forecaster.predict::<9>().unwrap();
            assert_eq!(found.iter().flatten().copied().collect::<Vec<T>>(), expected);
        }
    }
}

#[test]
fn forecasts_have_the_bits_of_predict() {
    has_the_bits_of_predict::<f64, 1, 1, 12>();
    has_the_bits_of_predict::<f64, 19, 5, 3>();
    has_the_bits_of_predict::<f32, 4, 2, 1>();
    has_the_bits_of_predict::<f32, 19, 9, 3>();
}
