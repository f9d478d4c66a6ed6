//! The paper's model, with every mix of covariates, lag sets, correction and preparation.

use fastrand::Rng;
use nmfvar::saved::Width;
use nmfvar::{ErrorKind, Model, Preparation, Series, Transform, owned};

use super::program::*;
use crate::common::{Table, punch_holes};

const TRANSFORMS: [Transform; 3] = [Transform::None, Transform::Log, Transform::Log1p];

/// The digits of `kind` choose the additions, so that 48 kinds in a row have every mix of them.
fn any_model(kind: usize, rng: &mut Rng) -> owned::Model {
    let has = |bit: usize| (kind / 3) >> bit & 1 == 1;
    let (n_vars, n_covariates) = (rng.usize(1..14), if has(0) { rng.usize(1..4) } else { 0 });
    let rank = if rng.u8(..8) == 0 { 9 } else { rng.usize(1..5) };
    let lags =
        if rng.u8(..4) == 0 { rng.usize(17..40) } else { rng.usize(usize::from(!has(0))..5) };
    let (inputs, density) = (n_vars * lags + n_covariates, rng.choice([0.1, 0.4, 1.0]).unwrap());

    let loaded = rng.choice([0.3, 0.8, 1.0]).unwrap();
    let basis = values(rng, rank * n_vars, [0.0, 1.5 / rank as f64], loaded);
    let largest = 1.0 / (1.0 + density * inputs as f64);
    let mut theta = values(rng, rank * (inputs + 1), [0.0, largest], density);
    for row in theta.chunks_mut(inputs + 1) {
        // A long model is a set of lags.
        for lag in (0..lags).filter(|lag| lags > 5 && lag % 8 != 0) {
            row[lag * n_vars..][..n_vars].fill(0.0);
        }
        row[inputs] = between(rng, 0.1, 0.5);
    }
    let correction = values(rng, 4 * n_vars, [-0.3, 0.6], 0.9);
    let scaling = [values(rng, n_vars, [-0.5, 0.1], 1.0), values(rng, n_vars, [0.2, 0.9], 1.0)];
    let scaling = scaling.concat();

    let differences = if has(1) { rng.choice([1, 1, 2, 3, 4]).unwrap() } else { 0 };
    let steps = Preparation::new(TRANSFORMS[kind % 3], differences, has(2).then_some(&scaling[..]));
    let model = Model::with_covariates(n_vars, rank, lags, n_covariates, &basis, &theta).unwrap();
    let model = if has(3) { model.with_correction(&correction).unwrap() } else { model };
    model.with_preparation(steps).unwrap().try_into().unwrap()
}

/// A series with its covariates, which go on past its end.
struct Course {
    y: Table,
    known: Vec<f64>,
    model: owned::Model,
}

impl Course {
    fn known(&self, from: usize, rows: usize) -> &[f64] {
        &self.known[from * self.model.n_covariates()..][..rows * self.model.n_covariates()]
    }

    fn covariates(&self) -> Option<Series<'_, f64>> {
        (!self.known.is_empty())
            .then(|| Series::from_rows(&self.known, self.model.n_covariates()).unwrap())
    }

    fn push(&self, trial: &mut Trial, time: usize) {
        let has_gaps = self.y.row(time).iter().any(|value| value.is_nan());
        let letter = if has_gaps || time % 3 == 1 { 'g' } else { 'p' };
        trial.expect(letter, &[self.y.row(time), self.known(time, 1)], OK, &[]);
    }

    /// Expects what the library gives, or its refusal, after the first `rows`.
    fn forecast(&self, trial: &mut Trial, rows: usize, horizon: usize) {
        let (history, known) = (self.y.series().times(0..rows), self.covariates());
        let fits = |&value: &f64| trial.width == Width::F64 || (value as f32).is_finite();
        let (status, outputs) = match self.model.predict(&history, known.as_ref(), horizon) {
            Ok(table) if !table.values().iter().all(fits) => (OVERFLOW, vec![]),
            Ok(table) => (OK, table.values().to_vec()),
            Err(error) if error.kind() == ErrorKind::HistoryTooShort => (NOT_READY, vec![]),
            Err(error) => panic!("{}: {error}", trial.name),
        };
        trial.expect('f', &[&[horizon as f64], self.known(rows, horizon)], status, &outputs);
    }

    /// Offers what the library would refuse.
    fn misbehave(&self, trial: &mut Trial, time: usize, rng: &mut Rng) {
        let steps = self.model.factors().preparation();
        let outside = match steps.transform {
            Transform::Log => 0.0,
            Transform::Log1p => -1.0,
            _ if steps.is_identity() => -1e-30,
            _ => f64::NEG_INFINITY,
        };
        let (nan, infinity) = (f64::NAN, f64::INFINITY);
        let offers = [('p', nan), ('p', infinity), ('p', outside), ('g', infinity), ('g', outside)];
        for (letter, bad) in offers {
            let mut sample = self.y.row(time).to_vec();
            sample[rng.usize(..self.y.n_vars)] = bad;
            trial.expect(letter, &[&sample, self.known(time, 1)], BAD_SAMPLE, &[]);
        }
        for bad in [nan, infinity, -1.0].into_iter().filter(|_| !self.known.is_empty()) {
            let mut known = self.known(time, 2).to_vec();
            *known.last_mut().unwrap() = bad;
            trial.expect('f', &[&[2.0], &known], BAD_COVARIATE, &[]);
            trial.expect('g', &[self.y.row(time), &known[known.len() / 2..]], BAD_COVARIATE, &[]);
        }
    }
}

fn trial(kind: usize) -> Trial {
    let rng = &mut Rng::with_seed(kind as u64);
    let model = any_model(kind, rng);
    let (view, n_vars) = (model.factors(), model.n_vars());
    let (steps, corrected) = (view.preparation(), view.correction().is_some());
    let warm_up = view.lags() + steps.differences + usize::from(corrected);
    // Sums of differences grow as a power of the step, and under a logarithm soon overflow.
    let sums_up =
        steps.differences > 1 || (steps.differences > 0 && steps.transform != Transform::None);
    let (n_times, far) = (2 * warm_up + 12, if sums_up { 3 } else { view.lags() + 4 });
    let least = if steps.is_identity() || steps.transform == Transform::Log { 0.5 } else { -0.5 };
    let mut y = Table::from_fn(n_times, n_vars, |_, _| between(rng, least, 1.0));
    for time in (warm_up..n_times).step_by(if sums_up { 5 } else { 1 }) {
        punch_holes(
            &mut y.values[time * n_vars..][..n_vars],
            [0.0, 0.3, 1.0][time % 7 / 3],
            rng.u64(..),
        );
    }
    let known = values(rng, (n_times + far) * model.n_covariates(), [0.0, 1.0], 0.8);
    let course = Course { y, known, model };

    let (width, tolerance) = if rng.bool() { (Width::F32, 2e-5) } else { (Width::F64, 1e-12) };
    let (name, resumed) = (format!("model{kind}"), rng.usize(warm_up..n_times));
    let (history, known) = (course.y.series().times(0..resumed), course.covariates());
    let source = course.model.standalone_source_from(&history, known.as_ref(), &name, width);
    let stretch = 4_f64.powi(course.model.factors().preparation().differences as i32);
    let mut trial = Trial::new(&name, source.unwrap(), width, tolerance * stretch);

    trial.expect('z', &[], OK, &[]);
    for time in 0..n_times {
        if time < warm_up {
            trial.expect('g', &[&vec![f64::NAN; n_vars], course.known(time, 1)], NOT_READY, &[]);
        }
        if time % 9 == 0 {
            course.misbehave(&mut trial, time, rng);
        }
        course.forecast(&mut trial, time, [1, far, 0, 2][time % 4]);
        course.push(&mut trial, time);
    }
    trial.expect('r', &[], OK, &[]);
    for time in resumed..n_times {
        course.forecast(&mut trial, time, far);
        course.push(&mut trial, time);
    }
    trial
}

#[test]
fn random_models_forecast_as_the_library_does() {
    run("paper", &(0..48).map(trial).collect::<Vec<_>>());
}

fn emitted(name: &str, model: Model<'_, f64>, width: Width, tolerance: f64) -> Trial {
    let source = owned::Model::try_from(model).unwrap().standalone_source(name, width).unwrap();
    let mut trial = Trial::new(name, source, width, tolerance);
    trial.expect('z', &[], OK, &[]);
    trial
}

/// Models that show the error of the exponential alone, and that of the logarithm, over their whole
/// range.
fn elementary(transform: Transform, width: Width) -> [Trial; 2] {
    let (epsilon, most) = match width {
        Width::F32 => (f64::from(f32::EPSILON), f64::from(f32::MAX)),
        _ => (f64::EPSILON, f64::MAX),
    };
    let undo = |x: f64| if transform == Transform::Log { x.exp() } else { x.exp_m1() };
    let name = |what| format!("{what}_{transform:?}_{width:?}");
    let steps = |scaling| Preparation::new(transform, 0, scaling);
    let rng = &mut Rng::with_seed(7);

    // The level is the covariate.
    let lagless = Model::with_covariates(1, 1, 0, 1, &[1.0], &[1.0, 0.0]).unwrap();
    let mut exponential =
        emitted(&name("exp"), lagless.with_preparation(steps(None)).unwrap(), width, 2.0 * epsilon);
    for _ in 0..300 {
        let x = between(rng, 0.0, most.ln()) / 2_f64.powi(rng.i32(-8..24).max(0));
        exponential.expect('f', &[&[1.0, x]], OK, &[undo(x)]);
    }
    exponential.expect('f', &[&[1.0, most.ln() + 0.01]], OVERFLOW, &[]);
    exponential.expect('f', &[&[1.0, most]], OVERFLOW, &[]);

    // The level is divided by 1,024, so that the exponential does not magnify its error.
    let damped = Model::new(1, 1, 1, &[1.0], &[1.0 / 1024.0, 0.0]).unwrap();
    let mut logarithm =
        emitted(&name("log"), damped.with_preparation(steps(None)).unwrap(), width, 3.0 * epsilon);
    let least = if width == Width::F32 { f64::from(f32::from_bits(1)) } else { f64::from_bits(1) };
    let sizes =
        (0..300).map(|_| between(rng, 1.0, 2.0) * 2_f64.powi(rng.i32(-60..60) >> rng.u8(..6)));
    let edges = if transform == Transform::Log { [most, least] } else { [most, -0.9990234375] };
    for y in sizes.chain(edges) {
        let level = if transform == Transform::Log { y.ln() } else { y.ln_1p() };
        logarithm.expect('p', &[&[y]], OK, &[]);
        logarithm.expect('f', &[&[1.0]], OK, &[undo(level / 1024.0)]);
    }
    [exponential, logarithm]
}

#[test]
fn extreme_models_and_values() {
    let mut trials = vec![];
    for (width, huge) in [(Width::F32, 2_f64.powi(127)), (Width::F64, 2_f64.powi(1023))] {
        trials.extend(TRANSFORMS[1..].iter().flat_map(|&transform| elementary(transform, width)));
        let name = |what| format!("{what}_{width:?}");

        // An overflow is refused, and passes with the sample that caused it.
        let doubling = Model::new(2, 1, 1, &[1.0, 1.0], &[2.0, 0.0, 0.0]).unwrap();
        let mut trial = emitted(&name("doubling"), doubling, width, 0.0);
        trial.expect('p', &[&[huge / 2.0, -0.0]], OK, &[]);
        trial.expect('f', &[&[1.0]], OK, &[huge, huge]);
        trial.expect('f', &[&[2.0]], OVERFLOW, &[]);
        trial.expect('p', &[&[huge, 0.0]], OK, &[]);
        trial.expect('f', &[&[1.0]], OVERFLOW, &[]);
        trial.expect('p', &[&[3.0, huge]], OK, &[]);
        trial.expect('f', &[&[2.0]], OK, &[6.0, 6.0, 12.0, 12.0]);
        trials.push(trial);

        // Neither the correction's floor nor the exponential may hide one below zero.
        let falling = [-4.0, 0.0, 0.0, 0.0];
        let corrected = Model::new(1, 1, 1, &[1.0], &[1.0, 0.0]).unwrap().with_correction(&falling);
        let mut trial = emitted(&name("floor"), corrected.unwrap(), width, 0.0);
        (0..2).for_each(|_| trial.expect('p', &[&[huge]], OK, &[]));
        trial.expect('f', &[&[1.0]], OVERFLOW, &[]);
        trials.push(trial);
        let theta = [huge, 0.0];
        let steep = Model::new(1, 1, 1, &[1.0], &theta).unwrap();
        let steep = steep.with_preparation(Preparation::new(Transform::Log, 0, None)).unwrap();
        let mut trial = emitted(&name("steep"), steep, width, 0.0);
        trial.expect('p', &[&[0.001]], OK, &[]);
        trial.expect('f', &[&[1.0]], OVERFLOW, &[]);
        trials.push(trial);
    }

    // C has no empty table.
    let zero = Model::new(2, 2, 1, &[0.0; 4], &[0.0, 0.0, 1.0, 0.0, 0.0, 2.0]).unwrap();
    let mut trial = emitted("zero", zero, Width::F32, 0.0);
    trial.expect('p', &[&[1.0, 2.0]], OK, &[]);
    trial.expect('f', &[&[2.0]], OK, &[0.0; 4]);
    trials.push(trial);

    // Places that need 16 bits, and 32.
    for (n_vars, width) in [(257, Width::F32), (65_537, Width::F64)] {
        let (mut basis, mut theta) = (vec![0.0; n_vars], vec![0.0; n_vars + 1]);
        (basis[n_vars - 1], theta[n_vars - 1]) = (1.0, 0.5);
        let model = Model::new(n_vars, 1, 1, &basis, &theta).unwrap();
        let mut trial = emitted(&format!("wide{n_vars}"), model, width, 0.0);
        trial.expect('p', &[&basis], OK, &[]);
        trial.expect('f', &[&[1.0]], OK, &theta[..n_vars]);
        trials.push(trial);
    }
    run("extremes", &trials);
}
