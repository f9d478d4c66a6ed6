//! Streams, against batch fits and against sums taken directly.

use crate::common::fitting::fit;
use crate::common::{CASES, Planted, Table, assert_near, edited, matrices, normal, real_data};
use nmfvar::nalgebra::DMatrix;
use nmfvar::saved::{self, Content};
use nmfvar::stream::{Settings, Stream, stream_bytes};
use nmfvar::{ErrorKind, Model, Options, Real, Report, Solver};

type Owned<T = f64> = Stream<T, Vec<u8>>;

fn settings(rank: usize, lags: usize) -> Settings {
    Settings::new(Options::new(rank, lags))
}

fn with_missing(rank: usize, lags: usize) -> Settings {
    let mut settings = settings(rank, lags);
    settings.allow_missing = true;
    settings
}

fn memory<T: Real>(n_vars: usize, rank: usize, lags: usize) -> Vec<u8> {
    vec![0xff; stream_bytes::<T>(n_vars, rank, lags).unwrap()]
}

fn empty<T: Real>(n_vars: usize, settings: &Settings) -> Owned<T> {
    let Options { rank, lags, .. } = settings.options;
    Stream::new(memory::<T>(n_vars, rank, lags), n_vars, settings).unwrap()
}

fn fed<T: Real>(table: &Table<T>, settings: &Settings) -> Owned<T> {
    let mut stream = empty(table.n_vars, settings);
    stream.push_series(&table.series(), None).unwrap();
    stream
}

fn refit<T: Real>(stream: &mut Owned<T>) -> Report {
    stream.refit(0).unwrap().unwrap()
}

fn saved<T: Real>(stream: &Stream<T, impl std::ops::Deref<Target = [u8]>>) -> Vec<u8> {
    let mut bytes = vec![0; stream.save_bytes().unwrap()];
    assert_eq!(stream.save(&mut bytes), Ok(bytes.len()));
    bytes
}

fn loaded<T: Real>(bytes: &[u8]) -> nmfvar::Result<Owned<T>> {
    let info = saved::inspect(bytes)?;
    Stream::load(bytes, memory::<T>(info.n_vars, info.rank, info.lags))
}

fn rows(table: &Table, times: std::ops::Range<usize>) -> Table {
    Table::from_fn(times.len(), table.n_vars, |t, p| table.row(times.start + t)[p])
}

/// The SSE and the one-step forecast of a batch fit.
fn batch(table: &Table, options: &Options) -> (f64, Vec<f64>) {
    let found = fit(table, options);
    (found.report.sse, found.model.predict(&table.series(), None, 1).unwrap().values().to_vec())
}

fn next<T: Real>(stream: &Owned<T>) -> Vec<T> {
    let mut out = vec![T::zero(); stream.info().n_vars];
    stream.predict(1, &mut out).unwrap();
    out
}

/// The residuals, one column for each target.
fn residuals(table: &Table, model: &Model<'_, f64>) -> DMatrix<f64> {
    let ((y, a), (x, theta)) = (table.design(model.lags()), matrices(model));
    y - x * (theta * a)
}

fn planted(n_times: usize, seed: u64) -> Table {
    Planted::new(6, 2, 2, 0.3, 1).simulate(n_times, 1.0, seed)
}

#[test]
fn without_forgetting_it_is_the_batch_fit() {
    for (n_vars, rank, lags) in [(1, 1, 12), (4, 2, 1), (6, 2, 2), (9, 3, 4)] {
        let table = Planted::new(n_vars, rank, lags, 0.3, 2).simulate(600, 1.0, 3);
        let mut stream = fed(&table, &settings(rank, lags));
        let report = refit(&mut stream);
        let (sse, forecast) = batch(&table, &Options::new(rank, lags));
        assert!(report.converged);
        assert_near(report.sse, sse, 1e-8);
        assert_near(table.sse(&stream.model().unwrap()), sse, 1e-8);
        next(&stream).iter().zip(forecast).for_each(|(&a, b)| assert_near(a, b, 1e-5));
        assert_eq!((stream.info().pushed, stream.info().learned), (600, 600 - lags as u64));
    }
}

#[test]
fn it_fits_the_real_cases() {
    // Taxi's 900 variables would take a minute.
    for case in CASES.iter().filter(|case| case.name != "taxi") {
        let Some(table) = real_data(case.file) else { return };
        let settings = settings(case.rank, case.lags);
        let (mut double, mut single) = (fed(&table, &settings), fed(&table.single(), &settings));
        let (sse, _) = batch(&table, &settings.options);
        assert_near(refit(&mut double).sse, sse, 1e-8);
        refit(&mut single);
        assert_near(table.sse(&single.model().unwrap()), sse, 1e-3);
    }
}

#[test]
fn single_precision_holds_for_a_million_samples() {
    let mut rng = fastrand::Rng::with_seed(5);
    let mut lags = [0.0; 2];
    let barometer = Table::from_fn(1_000_000, 1, |_, _| {
        lags = [0.5 * lags[0] + 0.3 * lags[1] + 10.0 * normal(&mut rng), lags[0]];
        101_325.0 + lags[0]
    });
    let pairs = Planted::new(4, 2, 1, 0.5, 6).simulate(1_000_000, 1.0, 7);
    for (table, rank, lags) in [(barometer, 1, 2), (pairs, 2, 1)] {
        let mut stream = fed(&table.single(), &settings(rank, lags));
        let report = refit(&mut stream);
        let (sse, _) = batch(&table, &Options::new(rank, lags));
        assert_near(table.sse(&stream.model().unwrap()), sse, 1e-4);
        assert_near(report.sse, sse, 1e-4);
        assert_eq!(stream.info().weight, (1_000_000 - lags) as f64);
    }
}

#[test]
fn units_do_not_matter() {
    let table = planted(300, 1);
    let mut stream = fed(&table, &settings(2, 2));
    let (sse, sample) = (refit(&mut stream).sse, table.row(0));
    let score = stream.score(sample).unwrap().unwrap().overall;
    for unit in [1e-100, 1e-15, 1e15, 1e100] {
        let scaled = table.map(|value| value * unit);
        let mut stream = fed(&scaled, &settings(2, 2));
        assert_near(refit(&mut stream).sse / unit / unit, sse, 1e-8);
        assert_near(stream.score(scaled.row(0)).unwrap().unwrap().overall, score, 1e-5);
        if (1e-15..=1e15).contains(&unit) {
            let mut stream = fed(&scaled.single(), &settings(2, 2));
            assert_near(refit(&mut stream).sse / unit / unit, sse, 1e-4);
        }
    }
}

#[test]
fn forgetting_is_weighted_least_squares() {
    let table = Planted::new(1, 1, 1, 1.0, 1).simulate(400, 1.0, 2);
    let mut settings = settings(1, 1);
    settings.forgetting = 0.98;
    let mut stream = fed(&table, &settings);
    let report = refit(&mut stream);

    let (y, a) = table.design(1);
    let roots =
        DMatrix::from_fn(399, 399, |i, j| f64::from(i == j) * 0.98f64.powf((398 - i) as f64 / 2.0));
    let (y, a) = (y * &roots, a * &roots);
    let theta = &y * a.transpose() * (&a * a.transpose()).try_inverse().unwrap();
    let found = stream.model().unwrap().theta_slice();
    found.iter().zip(&theta).for_each(|(&found, &expected)| assert_near(found, expected, 1e-9));
    assert_near(report.sse, (y - theta * a).norm_squared(), 1e-9);
    assert_near(stream.info().weight, roots.norm_squared(), 1e-12);
}

#[test]
fn forgetting_outlives_a_change_of_scale() {
    let table = planted(6000, 1);
    let mut settings = settings(2, 2);
    settings.forgetting = 0.95;
    let mut stream = fed(&table.map(|value| value * 1e25).single(), &settings);
    refit(&mut stream);
    let small = table.map(|value| value * 1e-10).single();
    for time in 0..small.n_times() {
        stream.push(small.row(time)).unwrap();
        if time % 100 == 0 {
            assert_eq!(loaded::<f32>(&saved(&stream)).unwrap().info(), stream.info());
        }
    }
    stream.restart();
    assert_near(refit(&mut stream).sse, refit(&mut fed(&small, &settings)).sse, 1e-3);
}

#[test]
fn degenerate_data_give_finite_results() {
    let table = planted(2500, 1);
    let shapes: [&dyn Fn(usize, usize) -> f64; 4] = [
        &|_, _| 0.0,
        &|_, _| 7.3,
        &|t, p| [0.0, 7.3, table.row(t)[0], table.row(t)[0]][p],
        &|t, p| if t < 50 { table.row(t)[p] } else { [0.0, 7.3][p % 2] },
    ];
    for (shape, forgetting) in shapes.iter().flat_map(|shape| [(shape, 1.0), (shape, 0.9)]) {
        let mut settings = settings(3, 2);
        settings.forgetting = forgetting;
        let series = Table::from_fn(2500, 4, shape).single();
        let mut stream = fed(&series, &settings);
        for _ in 0..2 {
            assert!(refit(&mut stream).sse.is_finite());
            stream.model().unwrap().check().unwrap();
            // The first two variables end constant in every shape, so their forecasts are known.
            for (found, last) in next(&stream).into_iter().zip(series.row(2499)).take(2) {
                assert!((found - last).abs() < 0.05, "{found} after {last}, at {forgetting}");
            }
        }
        let score = stream.push(&[1.0, 9.0, 1e30, 0.0]).unwrap().unwrap();
        assert!(score.overall.is_finite() && score.overall > 100.0);
        assert!(loaded::<f32>(&saved(&stream)).is_ok());
    }
}

#[test]
fn nothing_is_explained_across_a_gap() {
    let (first, second) = (planted(200, 1), planted(150, 2).map(|value| value + 1.0));
    let mut stream = fed(&first, &settings(2, 2));
    refit(&mut stream);
    stream.mark_gap();
    assert_eq!(stream.predict(1, &mut [0.0; 6]), Err(ErrorKind::HistoryTooShort.into()));
    let mut scores = [0.0; 150];
    stream.push_series(&second.series(), Some(&mut scores)).unwrap();
    assert_eq!(
        scores.iter().map(|score| score.is_nan()).take(3).collect::<Vec<_>>(),
        [true, true, false]
    );
    let sse = refit(&mut stream).sse;
    let model = stream.model().unwrap();
    assert_near(sse, first.sse(&model) + second.sse(&model), 1e-10);
    assert_eq!(stream.info().learned, 198 + 148);
}

#[test]
fn merged_parts_equal_the_whole() {
    // The parts' levels differ, and so do their units.
    let base = planted(900, 1);
    let table = Table::from_fn(900, 6, |t, p| base.row(t)[p] * (1.0 + (t as f64 / 300.0).powi(2)));
    let sse = refit(&mut fed(&table, &settings(2, 2))).sse;
    let parts =
        [0..300, 298..310, 308..900].map(|times| fed(&rows(&table, times), &settings(1, 2)));
    for order in [[0, 1, 2], [2, 0, 1]] {
        let mut whole = empty::<f64>(6, &settings(2, 2));
        order.iter().for_each(|&part| whole.merge(&parts[part]).unwrap());
        whole.merge(&empty(6, &settings(2, 2))).unwrap();
        assert_eq!(loaded::<f64>(&saved(&whole)).unwrap().info().learned, 898);
        assert_near(refit(&mut whole).sse, sse, 1e-9);
        assert_near(table.sse(&whole.model().unwrap()), sse, 1e-9);
    }
}

#[test]
fn only_like_streams_merge() {
    let mut forgetful = settings(2, 2);
    forgetful.forgetting = 0.99;
    let mut stream = empty::<f64>(6, &forgetful);
    for other in [empty(5, &forgetful), empty(6, &settings(2, 2))] {
        assert_eq!(stream.merge(&other), Err(ErrorKind::StreamMismatch.into()));
    }
    let device = fed(&planted(100, 1).single(), &forgetful);
    stream.merge(&loaded(&saved(&device)).unwrap()).unwrap();
    assert_near(stream.info().weight, device.info().weight, 1e-6);
}

#[test]
fn slices_and_pushes_between_them_do_not_change_a_refit() {
    let (table, later) = (planted(300, 1), planted(50, 2).map(|value| value * 100.0));
    let (mut whole, mut sliced) = (fed(&table, &settings(2, 2)), fed(&table, &settings(2, 2)));
    let expected = refit(&mut whole);
    let mut slices = 0;
    let report = loop {
        slices += 1;
        if let Some(report) = sliced.refit(1).unwrap() {
            break report;
        }
        assert!(sliced.info().refitting && !sliced.info().has_model);
        sliced.push(later.row(slices % 50)).unwrap();
    };
    assert_eq!(report, expected);
    assert!(slices >= report.iterations as usize && slices > 1);
    assert_eq!(matrices(&sliced.model().unwrap()), matrices(&whole.model().unwrap()));
}

#[test]
fn a_refit_begins_from_the_last_model_unless_restarted() {
    let mut stream = fed(&planted(500, 1), &settings(2, 2));
    let first = refit(&mut stream);
    let again = refit(&mut stream);
    assert!(again.iterations < first.iterations / 2 && again.converged);
    assert_near(again.sse, first.sse, 1e-10);
    stream.restart();
    assert!(stream.info().has_model);
    assert_eq!(refit(&mut stream), first);
}

#[test]
fn refits_from_the_first_sample_on_still_reach_the_batch_fit() {
    // The first models fit silence, and then a handful of samples exactly.
    let base = planted(400, 1);
    let table = Table::from_fn(400, 6, |t, p| if t < 9 { 0.0 } else { base.row(t)[p] });
    let mut stream = fed(&rows(&table, 0..3), &settings(2, 2));
    let mut sse = 0.0;
    for time in 3..400 {
        stream.push(table.row(time)).unwrap();
        sse = refit(&mut stream).sse;
    }
    assert_near(sse, batch(&table, &Options::new(2, 2)).0, 1e-8);
}

#[test]
fn it_learns_the_car_parks_which_have_no_complete_row() {
    let Some(table) = real_data("raw/parking_birmingham.csv") else { return };
    let mut stream = empty::<f64>(table.n_vars, &with_missing(3, 2));
    for time in 0..table.n_times() {
        stream.push(table.row(time)).unwrap();
        if time % 50 == 49 && stream.info().learned > 50 {
            refit(&mut stream);
        }
    }
    assert!(refit(&mut stream).r_squared > 0.8);
    // The cars in all the parks, against the last row with its gaps filled.
    let last = &stream.history()[table.n_vars..];
    assert_near(next(&stream).iter().sum(), last.iter().sum(), 0.2);
}

#[test]
fn its_memory_may_be_copied_at_any_moment() {
    let (table, bytes) = (planted(300, 1), stream_bytes::<f64>(6, 2, 2).unwrap());
    let expected = refit(&mut fed(&table, &settings(2, 2)));
    let mut block = vec![0; bytes + 80];
    let mut stream = Stream::<f64, _>::new(&mut block[3..], 6, &settings(2, 2)).unwrap();
    stream.push_series(&table.series(), None).unwrap();
    assert_eq!(stream.refit(3), Ok(None));
    for shift in [8, 64] {
        let mut block = block.clone();
        block.copy_within(3..3 + bytes, 3 + shift);
        let mut stream = Stream::<f64, _>::open(&mut block[3 + shift..]).unwrap();
        assert_eq!(stream.refit(0), Ok(Some(expected)));
    }
    let kind = |opened: nmfvar::Result<Stream<f64, &[u8]>>| opened.unwrap_err().kind();
    assert_eq!(kind(Stream::open(&block[3..bytes])), ErrorKind::WorkTooSmall);
    assert_eq!(Stream::<f32, _>::open(&block[3..]).unwrap_err().kind(), ErrorKind::NotAStream);
    assert_eq!(kind(Stream::open(&[0; 4000])), ErrorKind::NotAStream);
    block.copy_within(3..3 + bytes, 4);
    assert_eq!(kind(Stream::open(&block[4..])), ErrorKind::MisalignedPointer);
}

#[test]
fn scores_are_errors_in_each_variables_own_deviations() {
    let table = planted(2001, 1);
    let mut stream = fed(&rows(&table, 0..2000), &settings(2, 2));
    assert_eq!(stream.score(table.row(2000)), Ok(None));
    refit(&mut stream);
    let errors = residuals(&table, &stream.model().unwrap());
    let ratios: Vec<f64> = errors
        .row_iter()
        .map(|row| row[1998] / (row.columns(0, 1998).norm() / 1998f64.sqrt()))
        .collect();

    let mut faulty = table.row(2000).to_vec();
    faulty[4] = 0.0;
    let score = stream.score(&faulty).unwrap().unwrap();
    assert!(score.worst_var == 4 && score.worst < -5.0);
    let score = stream.push(table.row(2000)).unwrap().unwrap();
    assert_near(score.overall, (ratios.iter().map(|r| r * r).sum::<f64>() / 6.0).sqrt(), 1e-9);
    assert_near(score.worst, ratios[score.worst_var], 1e-9);
    assert!(ratios.iter().all(|ratio| ratio.abs() <= score.worst.abs() * (1.0 + 1e-9)));
}

#[test]
fn a_given_model_serves_at_once() {
    let model = Model::new(2, 1, 1, &[0.25, 0.75], &[0.5, 0.25, 1.0]).unwrap();
    let mut stream = empty::<f64>(2, &settings(1, 1));
    stream.push(&[2.0, 8.0]).unwrap();
    assert_eq!(stream.predict(1, &mut [0.0; 2]), Err(ErrorKind::NoModelYet.into()));
    stream.set_model(&model).unwrap();
    assert_eq!((next(&stream), stream.score(&[1.0, 13.0])), (vec![1.0, 3.0], Ok(None)));
    stream.set_model(&model.with_noise(1, &[1.0, 3.0, 0.0, -4.0]).unwrap()).unwrap();
    assert_near(stream.push(&[1.0, 13.0]).unwrap().unwrap().worst, 2.0, 1e-15);

    let other = Model::new(1, 1, 1, &[1.0], &[0.5, 1.0]).unwrap();
    assert_eq!(stream.set_model(&other), Err(ErrorKind::ShapeMismatch.into()));
    let corrected = model.with_correction(&[0.0; 8]).unwrap();
    assert_eq!(stream.set_model(&corrected), Err(ErrorKind::NeedsForecast.into()));
}

#[test]
fn a_refused_sample_changes_no_byte() {
    let mut memory = memory::<f32>(6, 2, 2);
    let mut stream = Stream::<f32, _>::new(&mut memory[..], 6, &settings(2, 2)).unwrap();
    stream.push_series(&planted(50, 1).single().series(), None).unwrap();
    stream.refit(0).unwrap();
    let before = memory.clone();

    let mut stream = Stream::<f32, _>::open(&mut memory[..]).unwrap();
    for (value, kind) in [
        (-1.0, ErrorKind::NegativeValue),
        (f32::NAN, ErrorKind::NanValue),
        (f32::INFINITY, ErrorKind::InfiniteValue),
        (f32::MAX, ErrorKind::ValueTooLarge),
    ] {
        let mut table = planted(9, 2).single();
        table.values[7 * 6 + 4] = value;
        let error = stream.push(table.row(7)).unwrap_err();
        assert_eq!((error.kind(), error.var()), (kind, Some(4)));
        let error = stream.push_series(&table.series(), None).unwrap_err();
        assert_eq!((error.kind(), error.time(), error.var()), (kind, Some(7), Some(4)));
    }
    assert_eq!(stream.push(&[1.0; 5]), Err(ErrorKind::ShapeMismatch.into()));
    let refused = stream.push_series(&planted(9, 2).single().series(), Some(&mut [0.0; 8]));
    assert_eq!(refused, Err(ErrorKind::OutputTooShort.into()));
    assert_eq!(memory, before);
}

#[test]
fn bad_settings_are_refused() {
    let refusal = |change: &dyn Fn(&mut Settings)| {
        let (mut settings, mut memory) = (settings(2, 2), memory::<f64>(3, 2, 2));
        change(&mut settings);
        let kind = Stream::<f64, _>::new(&mut memory[..], 3, &settings).unwrap_err().kind();
        assert!(memory.iter().all(|&byte| byte == 0xff));
        kind
    };
    for forgetting in [0.0, -0.5, 1.0 + f64::EPSILON, f64::NAN] {
        assert_eq!(refusal(&|s| s.forgetting = forgetting), ErrorKind::InvalidForgetting);
    }
    assert_eq!(refusal(&|s| s.options.rank = 4), ErrorKind::RankTooLarge);
    assert_eq!(refusal(&|s| s.options.lags = 0), ErrorKind::LagsZero);
    assert_eq!(refusal(&|s| s.options.lags = 3), ErrorKind::WorkTooSmall);
    assert_eq!(refusal(&|s| s.options.tolerance = -1.0), ErrorKind::InvalidTolerance);
    assert_eq!(
        refusal(&|s| s.options.solver = Solver::Multiplicative),
        ErrorKind::IncompatibleOptions
    );
    assert_eq!(fed(&planted(3, 1), &settings(2, 2)).refit(0), Err(ErrorKind::TooFewRows.into()));
}

#[test]
fn a_missing_value_is_its_forecast_and_an_empty_sample_has_no_weight() {
    let table = planted(300, 1);
    let (mut stream, mut twin) = (fed(&table, &with_missing(2, 2)), fed(&table, &settings(2, 2)));
    refit(&mut stream);
    refit(&mut twin);
    let mut sample = table.row(0).to_vec();
    sample[3] = next(&twin)[3];
    let filled = twin.push(&sample).unwrap().unwrap();
    sample[3] = f64::NAN;
    let score = stream.push(&sample).unwrap().unwrap();
    assert_near(score.overall, filled.overall * 1.2f64.sqrt(), 1e-12);
    assert_eq!(stream.history(), twin.history());

    let forecast = next(&stream);
    assert_eq!(stream.push(&[f64::NAN; 6]), Ok(None));
    assert_eq!(stream.history()[6..], forecast);
    assert_eq!(refit(&mut stream), refit(&mut twin));
}

#[test]
fn a_tenth_missing_costs_little() {
    let table = planted(3000, 1);
    let mut rng = fastrand::Rng::with_seed(1);
    let holed = table.map(|value| if rng.f64() < 0.1 { f64::NAN } else { value });
    let mut stream = empty::<f64>(6, &with_missing(2, 2));
    for time in 0..3000 {
        stream.push(holed.row(time)).unwrap();
        if time % 100 == 99 {
            refit(&mut stream);
        }
    }
    let (sse, _) = batch(&table, &Options::new(2, 2));
    assert_near(table.sse(&stream.model().unwrap()), sse, 0.01);
}

#[test]
fn a_variable_that_was_never_observed_is_named() {
    let mut stream = empty::<f64>(3, &with_missing(1, 1));
    (0..9).for_each(|t| _ = stream.push(&[f64::from(t), f64::NAN, 1.0]).unwrap());
    let error = stream.refit(0).unwrap_err();
    assert_eq!((error.kind(), error.var()), (ErrorKind::VariableNeverObserved, Some(1)));
    let mut stream = loaded::<f64>(&saved(&stream)).unwrap();
    stream.push(&[f64::NAN, 5.0, f64::NAN]).unwrap();
    assert_eq!(stream.history(), [8.0, 5.0, 1.0]);
}

#[test]
fn an_outage_cannot_make_an_explosive_model_overflow() {
    let mut stream = empty::<f32>(1, &with_missing(1, 1));
    stream.set_model(&Model::new(1, 1, 1, &[1.0], &[1.5, 0.0]).unwrap()).unwrap();
    stream.push(&[3.0]).unwrap();
    (0..500).for_each(|_| _ = stream.push(&[f32::NAN]).unwrap());
    assert_eq!(stream.history(), [6.0]);
}

#[test]
fn a_loaded_stream_goes_on_as_the_saved_one_does() {
    let mut settings = with_missing(2, 2);
    (settings.forgetting, settings.options.seed, settings.options.intercept) = (0.999, 9, false);
    let mut stream = fed(&planted(300, 1), &settings);
    refit(&mut stream);
    let bytes = saved(&stream);
    let (mut copy, mut single) = (loaded::<f64>(&bytes).unwrap(), loaded::<f32>(&bytes).unwrap());
    assert_eq!(copy.info(), stream.info());

    let later = planted(100, 2);
    stream.push_series(&later.series(), None).unwrap();
    copy.push_series(&later.series(), None).unwrap();
    single.push_series(&later.single().series(), None).unwrap();
    let report = refit(&mut stream);
    assert_eq!(refit(&mut copy), report);
    assert_eq!(saved(&copy), saved(&stream));
    assert_near(refit(&mut single).sse, report.sse, 1e-4);
}

#[test]
fn bad_files_are_refused() {
    let bytes = saved(&fed(&planted(30, 1), &settings(2, 2)));
    let kind =
        |bytes: &[u8]| Stream::<f32, _>::load(bytes, memory::<f32>(6, 2, 2)).unwrap_err().kind();
    assert_eq!(kind(&bytes[..bytes.len() - 1]), ErrorKind::Truncated);
    assert_eq!(kind(&[&bytes[..200], &[!bytes[200]], &bytes[201..]].concat()), ErrorKind::Damaged);
    assert_eq!(kind(include_bytes!("../fixtures/plain_v1.nmfvar")), ErrorKind::NotAStream);
    assert_eq!(saved::load(&bytes, &mut [0.0; 99]), Err(ErrorKind::NotSavedModel.into()));
    for (unit, expected) in [(1e100, ErrorKind::ValueTooLarge), (1e-100, ErrorKind::ResultOverflow)]
    {
        assert_eq!(
            kind(&saved(&fed(&planted(30, 1).map(|y| y * unit), &settings(2, 2)))),
            expected
        );
    }
}

#[test]
fn impossible_sums_under_a_right_checksum_are_damage() {
    let bytes = saved(&fed(&planted(30, 1), &settings(2, 2)));
    let (sums, excesses) = (3, 3 + 1 + 18 + 171);
    // The weight, a mean and a scatter, and the excess of each.
    for index in [sums, excesses].into_iter().flat_map(|first| [first, first + 1, first + 19]) {
        let file = edited(&bytes, 88 + 8 * index, &(-1e6f64).to_le_bytes());
        assert_eq!(loaded::<f64>(&file).unwrap_err().kind(), ErrorKind::Damaged, "{index}");
    }
}

#[test]
fn a_version_1_stream_opens_whole() {
    let fixture = include_bytes!("../fixtures/stream_v1.nmfvar");
    assert_eq!(saved::inspect(fixture).unwrap().content, Content::Stream);
    let mut settings = with_missing(1, 2);
    settings.forgetting = 0.875;
    let options = &mut settings.options;
    (options.seed, options.n_starts, options.max_iterations, options.tolerance) = (7, 3, 500, 1e-5);
    let samples = [2.0, 8.0, 1.0, 3.0, 3.0, 5.0, 2.5, 6.0, 1.5, 4.0, 2.0, 7.0];
    let mut expected = fed(&Table { values: samples.to_vec(), n_vars: 2 }, &settings);
    let model = Model::new(2, 1, 2, &[0.25, 0.75], &[0.5, 0.25, 0.0, 0.125, 1.0]).unwrap();
    let model = model.with_noise(0, &[0.5, 1.5]).unwrap();
    expected.set_model(&model).unwrap();

    let mut stream = loaded::<f64>(fixture).unwrap();
    assert_eq!((stream.info(), stream.model()), (expected.info(), Ok(model)));
    assert_eq!(stream.history(), &samples[8..]);
    assert_eq!(saved(&stream), fixture);
    assert_near(refit(&mut stream).sse, refit(&mut expected).sse, 1e-9);
}
