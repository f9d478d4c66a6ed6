//! Every family of public calls, on one small series.

use crate::baselines::{Trmf, TrmfOptions, Var};
use crate::extended::{self, Extras};
use crate::forecast::{self, History, Intervals};
use crate::forecaster::Forecaster;
use crate::inference::{self, Backtest, Bootstrap, Resampling, Scores, Statistic};
use crate::related::{self, TriFactors, TriOptions};
use crate::saved::{self, Width};
use crate::select::{self, Scheme, Validation};
use crate::stream::{self, Stream};
use crate::{
    Control, Model, Options, Preparation, Report, Result, Series, Solver, Start, Transform,
};
use crate::{analysis, auto, owned, prepare, stability};

const T: usize = 48;
const P: usize = 5;
const Q: usize = 2;
const D: usize = 4;
/// The steps of a forecast.
const H: usize = 3;

/// It writes to the zeroed `out`, in `work`, and returns any further numbers.
pub type Call = fn(&Case, &mut [f64], &mut [u8]) -> Result<Vec<f64>>;

pub struct Case {
    values: Vec<f64>,
    /// The same with a few missing.
    gappy: Vec<f64>,
    /// One covariate, to `H` rows past the end.
    known: Vec<f64>,
    /// X and Θ of a stationary model.
    plain: Vec<f64>,
    /// With a covariate, a correction and noise.
    full: Vec<u8>,
    automatic: Vec<u8>,
}

impl Case {
    pub fn new() -> Self {
        let mut random = fastrand::Rng::with_seed(7);
        let mut values = Vec::new();
        for t in 0..T {
            let factors = [2.0 + (t % 4) as f64, 3.0 + 2.0 * (0.3 * t as f64).sin()];
            let mix = |p: usize| p as f64 * factors[0] + (P - 1 - p) as f64 * factors[1];
            values.extend((0..P).map(|p| mix(p) + random.f64()));
        }
        let mut gappy = values.clone();
        gappy.iter_mut().skip(43).step_by(61).for_each(|value| *value = f64::NAN);
        let known = (0..T + H).map(|_| random.f64()).collect();
        let mut case = Self {
            values,
            gappy,
            known,
            plain: Vec::new(),
            full: Vec::new(),
            automatic: Vec::new(),
        };

        let (mut out, mut work) = (vec![0.0; 1000], vec![0; 1 << 20]);
        case.extended(&mut out, &mut work, |extras| extras.max_radius = Some(0.9)).unwrap();
        case.plain = out[..Q * (P + P * D + 1)].to_vec();
        let mut extras = Extras::default();
        (extras.covariates, extras.correct_residuals, extras.noise) =
            (Some(case.known(T)), true, true);
        let control = Control::default();
        let full =
            extended::fit(&case.series(), &options(), &extras, control, &mut out, None, &mut work);
        let mut bytes = vec![0; 4096];
        saved::save(&full.unwrap().model, Width::F64, &mut bytes).unwrap();
        case.full = bytes;
        let known = case.known(T);
        let automatic = owned::fit_auto_with(&case.gappy(), Some(&known), &auto_options(), None);
        case.automatic = automatic.unwrap().model.save().unwrap();
        case
    }

    /// All that a call gives.
    pub fn run(&self, call: Call) -> Result<Vec<f64>> {
        let mut out = vec![0.0; 1500];
        let more = call(self, &mut out, &mut vec![0; 1 << 18])?;
        Ok([out, more].concat())
    }

    fn series(&self) -> Series<'_, f64> {
        Series::from_rows(&self.values, P).unwrap()
    }

    fn gappy(&self) -> Series<'_, f64> {
        Series::from_rows(&self.gappy, P).unwrap()
    }

    fn known(&self, rows: usize) -> Series<'_, f64> {
        Series::from_rows(&self.known[..rows], 1).unwrap()
    }

    fn plain(&self) -> Model<'_, f64> {
        Model::new(P, Q, D, &self.plain[..P * Q], &self.plain[P * Q..]).unwrap()
    }

    /// Lends the full model, and its history.
    fn with_full<R>(
        &self,
        call: impl FnOnce(&Model<'_, f64>, &History<'_, f64>) -> Result<R>,
    ) -> Result<R> {
        let mut history = History::new(self.gappy());
        (history.covariates, history.missing) = (Some(self.known(T)), true);
        history.future_covariates = Some(self.known(T + H).times(T..T + H));
        call(&saved::load(&self.full, &mut [0.0; 200])?, &history)
    }

    fn with_automatic<R>(
        &self,
        call: impl FnOnce(&auto::Model<'_, f64>) -> Result<R>,
    ) -> Result<R> {
        call(&auto::load(&self.automatic, &mut vec![0.0; 1500])?)
    }

    /// An extended fit of the series, with gaps if the extras allow them.
    fn extended<'c>(
        &'c self,
        out: &mut [f64],
        work: &mut [u8],
        choose: impl FnOnce(&mut Extras<'c, f64>),
    ) -> Result<Vec<f64>> {
        let mut extras = Extras::default();
        choose(&mut extras);
        let series = if extras.missing { self.gappy() } else { self.series() };
        let fit = extended::fit(&series, &options(), &extras, Control::default(), out, None, work)?;
        Ok(reported(fit.report))
    }
}

fn options() -> Options {
    Options { n_starts: 2, ..Options::new(Q, D) }
}

fn auto_options() -> auto::Options {
    auto::Options { horizon: H, ..Default::default() }
}

fn reported(report: Report) -> Vec<f64> {
    vec![report.sse, report.r_squared, report.r_squared_centered, report.kkt_violation]
}

fn scored(scores: Scores<'_, f64>) -> Vec<f64> {
    scores.flat_map(|score| [score.model.mae, score.model.rmse, score.last_value.mae]).collect()
}

fn nothing<R>(_: R) -> Vec<f64> {
    Vec::new()
}

/// A forecast and its 90% intervals, side by side in `out`.
fn with_intervals(out: &mut [f64]) -> (&mut [f64], Option<Intervals<'_, f64>>) {
    let (mean, bounds) = out.split_at_mut(H * P);
    let (lower, upper) = bounds.split_at_mut(H * P);
    (mean, Some(Intervals::new(0.9, lower, upper)))
}

fn validate(case: &Case, scheme: Scheme, work: &mut [u8], extended: bool) -> Result<Vec<f64>> {
    let mut validation = Validation::new(&[1, 2], &[2]);
    (validation.scheme, validation.folds) = (scheme, 2);
    let (series, mut scores, extras) =
        (case.series(), [select::Score::default(); 2], Extras::default());
    match extended {
        true => select::validate_extended(
            &series,
            &options(),
            &extras,
            &validation,
            None,
            &mut scores,
            work,
        )?,
        false => select::validate(&series, &options(), &validation, None, &mut scores, work)?,
    };
    Ok(scores.iter().flat_map(|score| [score.mse, score.standard_error]).collect())
}

fn bootstrap(
    case: &Case,
    resampling: Resampling,
    out: &mut [f64],
    work: &mut [u8],
) -> Result<Vec<f64>> {
    let (model, mut plan, extras) = (case.plain(), Bootstrap::new(0..2), Extras::default());
    plan.resampling = resampling;
    inference::bootstrap(&model, &case.series(), &options(), &extras, &plan, None, out, work)?;
    let draws = &out[..2 * model.parameter_count()];
    let estimate =
        inference::summarize(&model, draws, Statistic::Radius, 0.9, work)?.estimate(0)?;
    Ok(vec![estimate.lower, estimate.upper])
}

/// The regimes come in any order, so only the report can be compared.
fn tri_nmf(case: &Case, work: &mut [u8]) -> Result<Vec<f64>> {
    let (tri, mut scratch) = (TriOptions::new(3), [0.0; 3 * T]);
    let (basis, theta) = (&mut [0.0; P * Q], &mut [0.0; Q * 3]);
    let factors = TriFactors { basis, theta, weights: &mut scratch };
    let options = Options { max_iterations: 30, ..options() };
    related::tri_nmf(&case.series(), &options, &tri, None, factors, work).map(reported)
}

pub const ALL: &[(&str, Call)] = &[
    ("fit", |c, out, work| Ok(reported(crate::fit(&c.series(), &options(), out, work)?.report))),
    ("fit in the least workspace", |c, out, work| {
        let work = &mut work[..crate::fit_min_work_bytes::<f64>(T, P, &options())?];
        Ok(reported(crate::fit(&c.series(), &options(), out, work)?.report))
    }),
    ("warm start", |c, out, work| {
        let control = Control { start: Start::Model(c.plain()), progress: None };
        Ok(reported(
            crate::fit_with(&c.series().times(4..T), &options(), control, out, work)?.report,
        ))
    }),
    ("compact fit", |c, out, work| {
        let work = &mut work[..crate::fit_compact_min_work_bytes::<f64>(T, P, &options())?];
        let fit = crate::fit_compact(&c.series(), &options(), Control::default(), out, work)?;
        Ok(reported(fit.report))
    }),
    // The factors of this optimum can mix a little at no cost, so only the report can be compared.
    ("compact warm start", |c, _, work| {
        let (control, out) =
            (Control { start: Start::Model(c.plain()), progress: None }, &mut [0.0; 100]);
        let fit = crate::fit_compact(&c.series().times(4..T), &options(), control, out, work)?;
        Ok(reported(fit.report))
    }),
    ("multiplicative fit", |c, out, work| {
        let options = Options { solver: Solver::Multiplicative, max_iterations: 5, ..options() };
        Ok(reported(crate::fit(&c.series(), &options, out, work)?.report))
    }),
    ("penalties", |c, out, work| c.extended(out, work, |e| (e.l1, e.l2) = (1.0, 1.0))),
    ("mask", |c, _, work| {
        // The factors are not sorted, so only the report can be compared.
        c.extended(&mut [0.0; 100], work, |e| e.mask = Some(&[1; Q * (P * D + 1)]))
    }),
    ("fixed basis", |c, out, work| c.extended(out, work, |e| e.basis = Some(&c.plain[..P * Q]))),
    // Along the cap the loss is nearly flat, so the parameters depend on the path.
    ("cap", |c, _, work| c.extended(&mut [0.0; 100], work, |e| e.max_radius = Some(0.95))),
    ("missing values", |c, out, work| c.extended(out, work, |e| e.missing = true)),
    ("set of lags", |c, out, work| {
        c.extended(out, work, |e| (e.use_lags, e.correct_residuals) = (Some(&[1, 3, 4][..]), true))
    }),
    ("covariates, correction and noise", |c, out, work| {
        c.extended(out, work, |e| {
            (e.covariates, e.correct_residuals, e.noise) = (Some(c.known(T)), true, true)
        })
    }),
    ("nmf", |c, _, work| {
        // X and B are not unique, so only the report can be compared.
        let (basis, coefficients) = (&mut [0.0; P * Q], &mut [0.0; Q * T]);
        related::nmf(&c.series(), &options(), None, basis, coefficients, work).map(reported)
    }),
    ("tri-nmf", |c, _, work| tri_nmf(c, work)),
    ("kernel", |c, out, _| {
        related::gaussian_kernel(&c.known(9), &c.known(4), 2.0, out).map(nothing)
    }),
    ("predict one step", |c, out, _| {
        forecast::predict(&c.plain(), &c.series(), 1, out).map(nothing)
    }),
    ("predict", |c, out, _| forecast::predict(&c.plain(), &c.series(), 9, out).map(nothing)),
    ("residuals", |c, out, _| forecast::residuals(&c.plain(), &c.series(), None, out).map(nothing)),
    ("coefficients", |c, out, _| {
        forecast::coefficients(&c.plain(), &c.series(), None, out).map(nothing)
    }),
    ("VAR matrices", |c, out, _| forecast::var_matrices(&c.plain(), out).map(nothing)),
    ("forecast", |c, out, work| {
        let (mean, intervals) = with_intervals(out);
        c.with_full(|model, past| forecast::forecast(model, past, H, mean, intervals, work))
            .map(nothing)
    }),
    ("one step", |c, out, work| {
        c.with_full(|model, past| forecast::one_step(model, past, out, work)).map(nothing)
    }),
    ("simulate", |c, out, work| {
        c.with_full(|model, past| forecast::simulate(model, past, H, 1, 0..2, out, work))
            .map(nothing)
    }),
    ("forecaster", |c, _, _| {
        let mut forecaster = Forecaster::<f64, P, Q, D>::new();
        forecaster.set_model(&c.plain())?;
        c.values.as_chunks().0[..D].iter().try_for_each(|row| forecaster.push(row))?;
        Ok(forecaster.predict::<2>()?[1].as_slice().to_vec())
    }),
    ("radius", |c, _, work| Ok(vec![stability::spectral_radius(&c.plain(), work)?.radius])),
    ("corrected radius", |c, _, work| {
        c.with_full(|model, _| Ok(vec![stability::corrected_radius(model, work)?.radius]))
    }),
    ("transitions", |c, out, _| analysis::transitions(&c.plain(), out).map(nothing)),
    ("impulse response", |c, out, work| {
        analysis::impulse_response(&c.plain(), &[1.0; P], 6, out, work).map(nothing)
    }),
    ("long-run mean", |c, out, work| {
        analysis::long_run_mean(&c.plain(), &[], out, work).map(nothing)
    }),
    ("clusters", |c, out, _| {
        analysis::time_clusters(&c.plain(), &c.series(), None, out, None).map(nothing)
    }),
    ("correlations", |c, out, _| {
        analysis::cross_correlations(&c.gappy(), 0, 3, true, out).map(nothing)
    }),
    ("prepare", |c, out, _| {
        let mut scaling = [0.0; 2 * P];
        prepare::min_max(&c.series(), Transform::Log, 1, false, &mut scaling)?;
        let preparation = Preparation::new(Transform::Log, 1, Some(&scaling[..]));
        prepare::apply(&preparation, &c.series(), false, out)?;
        prepare::undo_forecast(&preparation, &c.series(), false, &mut out[..H * P]).map(nothing)
    }),
    ("smooth", |c, out, _| prepare::moving_average(&c.series(), 3, false, out).map(nothing)),
    ("validate", |c, _, work| validate(c, Scheme::Blocks, work, false)),
    ("validate by origin", |c, _, work| validate(c, Scheme::RollingOrigin, work, false)),
    ("validate extended", |c, _, work| validate(c, Scheme::Blocks, work, true)),
    ("backtest", |c, _, work| {
        let (plan, extras) = (Backtest::new(T - 3, 2), Extras::default());
        inference::backtest(&c.series(), &options(), &extras, &plan, None, work).map(scored)
    }),
    ("backtest a model", |c, _, work| {
        let plan = Backtest::new(T - 9, 2);
        c.with_full(|model, past| inference::backtest_model(model, past, &plan, work).map(scored))
    }),
    ("bootstrap rows", |c, out, work| bootstrap(c, Resampling::Rows, out, work)),
    ("bootstrap residuals", |c, out, work| bootstrap(c, Resampling::Residuals, out, work)),
    ("VAR", |c, out, work| {
        let mut params = [0.0; 100];
        Var::fit(&c.series(), 2, &mut params, work)?.predict(&c.series(), H, out, work).map(nothing)
    }),
    ("TRMF", |c, out, work| {
        let (mut options, mut params) = (TrmfOptions::new(Q, &[1, 4]), [0.0; 200]);
        options.max_iterations = 5;
        Trmf::fit(&c.series(), &options, &mut params, work)?.predict(H, out, work).map(nothing)
    }),
    ("stream", |c, out, work| {
        let mut stream = Stream::<f64, _>::new(work, P, &stream::Settings::new(options()))?;
        stream.push_series(&c.series(), None)?;
        while stream.refit(20)?.is_none() {}
        let score = stream.push(&c.values[..P])?;
        stream.predict(H, out).map(|()| score.iter().map(|score| score.overall).collect())
    }),
    ("save and load", |c, out, work| {
        let len = c.with_full(|model, _| saved::save(model, Width::F32, work))?;
        saved::load(&work[..len], out).map(nothing)
    }),
    ("C source", |c, _, work| Ok(vec![saved::c_source(&c.plain(), "m", Width::F32, work)? as f64])),
    ("standalone source", |c, _, _| {
        let (series, known, text) = (c.series(), c.known(T), &mut vec![0; 1 << 15]);
        c.with_full(|model, _| {
            saved::standalone_source(model, Some(&series), Some(&known), "m", Width::F32, text)
        })?;
        Ok(text.iter().map(|&byte| byte.into()).collect())
    }),
    ("automatic standalone source", |c, _, _| {
        let model = c.with_automatic(|model| owned::Model::try_from(*model))?;
        let text = model.standalone_source_from(&c.gappy(), Some(&c.known(T)), "m", Width::F32)?;
        Ok(text.bytes().map(f64::from).collect())
    }),
    ("automatic fit", |c, out, _| {
        let work = &mut vec![0; auto::fit_work_bytes::<f64>(T, P, 1, &auto_options())?];
        auto::fit(&c.gappy(), Some(&c.known(T)), &auto_options(), None, out, work).map(nothing)
    }),
    ("automatic forecast", |c, out, work| {
        let ((mean, intervals), known) = (with_intervals(out), c.known(T + H));
        c.with_automatic(|model| {
            auto::forecast(model, &c.gappy(), Some(&known), H, mean, intervals, work)
        })
        .map(nothing)
    }),
    ("automatic backtest", |c, _, work| {
        let (known, plan) = (c.known(T), Backtest::new(T - 9, 2));
        c.with_automatic(|model| {
            auto::backtest(model, &c.gappy(), Some(&known), &plan, work).map(scored)
        })
    }),
];
