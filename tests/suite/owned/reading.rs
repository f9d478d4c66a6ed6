//! Tables, loadings and coefficients.

use std::fmt::Debug;

use nmfvar::nalgebra::DVector;
use nmfvar::owned::{self, AutoFit, Fit, Forecast, Model, Settings};
use nmfvar::{Series, auto, prepare};

use super::kinds::{N_TIMES, N_VARS, Panel};
use crate::common::{Table, assert_all_near, assert_near, matrices};
use crate::extended::missing::filling;

const fn is_plain_data<T: Send + Sync + Clone + Debug + 'static>() {}
const _: () = is_plain_data::<(Model, Model<f32>, Fit, AutoFit, Forecast, Settings)>();

#[test]
fn a_table_is_read_by_step_and_variable() {
    // The first variable halves, and the second doubles.
    let view = nmfvar::Model::new(2, 2, 1, &[1.0, 0.0, 0.0, 1.0], &[0.5, 0.0, 0.0, 0.0, 2.0, 0.0]);
    let model = Model::try_from(view.unwrap()).unwrap();
    let history = Series::from_rows(&[8.0, 3.0], 2).unwrap();
    let table = model.predict(&history, None, 3).unwrap();
    assert_eq!((table.n_rows(), table.n_columns()), (3, 2));
    assert_eq!(table.values(), [4.0, 6.0, 2.0, 12.0, 1.0, 24.0]);
    assert_eq!(table.rows().collect::<Vec<_>>(), [[4.0, 6.0], [2.0, 12.0], [1.0, 24.0]]);
    assert_eq!(table.column(1).collect::<Vec<_>>(), [6.0, 12.0, 24.0]);
    assert_eq!((table.get(2, 0), table.column(2).count()), (Some(1.0), 0));
    for (row, column) in [(3, 0), (0, 2), (usize::MAX, usize::MAX)] {
        assert_eq!(table.get(row, column), None);
    }
    let none = model.predict(&history, None, 0).unwrap();
    assert_eq!((none.n_rows(), none.n_columns(), none.get(0, 0)), (0, 2, None));
}

/// Each row of `seen` after the lags gives Θ·(its lags, its covariates, 1).
fn coefficients_by_hand(model: &Model, seen: &Table, known: Option<&Series<f64>>) -> Vec<f64> {
    let (_, theta) = matrices(&model.factors());
    let row = |t: usize| {
        let lags = (1..=model.lags()).flat_map(|lag| seen.row(t - lag).to_vec());
        let known = (0..model.factors().n_covariates()).map(|e| known.unwrap().get(t, e).unwrap());
        (&theta * DVector::from_vec(lags.chain(known).chain([1.0]).collect())).as_slice().to_vec()
    };
    (model.lags()..seen.n_times()).flat_map(row).collect()
}

#[test]
fn coefficients_are_theta_times_the_series_that_the_fit_saw() {
    for kind in Panel::new().kinds() {
        let (series, model) = (&kind.series, kind.fit().unwrap());
        let preparation = model.factors().preparation();
        let lost = preparation.differences;
        let known = kind.covariates.map(|known| known.times(lost..N_TIMES));
        let mut seen = Table::from_fn(N_TIMES - lost, N_VARS, |_, _| f64::NAN);
        if let Some(Settings { mut extras, options, .. }) = kind.settings {
            prepare::apply(&preparation, series, true, &mut seen.values).unwrap();
            if extras.missing {
                extras.covariates = known;
                seen.values = filling(&seen, options.rank, options.lags, &extras).1;
            }
        } else {
            let (view, work) = (model.automatic().unwrap(), &mut vec![0; 1 << 16]);
            auto::standardize(&view, series, known.as_ref(), &mut seen.values, work).unwrap();
        }

        let found = model.coefficients(series, kind.covariates.as_ref()).unwrap();
        assert_eq!((found.n_rows(), found.n_columns()), (N_TIMES, model.rank()));
        let (first, rest) = found.values().split_at((lost + model.lags()) * model.rank());
        assert!(first.iter().all(|value| value.is_nan()), "{}", kind.name);
        assert_all_near(rest, &coefficients_by_hand(&model, &seen, known.as_ref()), 1e-12);
    }
}

#[test]
fn loadings_times_coefficients_are_the_fitted_values() {
    let (table, mut settings) = (Panel::new().holed, Settings::new(2, 3));
    settings.extras.missing = true;
    let (series, model) = (table.series(), owned::fit(&table.series(), &settings).unwrap().model);
    let (fitted, sizes) =
        (model.fitted(&series, None).unwrap(), model.coefficients(&series, None).unwrap());
    assert_eq!(model.loadings().shape(), (N_VARS, 2));
    for (time, var) in (3..N_TIMES).flat_map(|time| (0..N_VARS).map(move |var| (time, var))) {
        let shares = (0..2).map(|q| model.loadings()[(var, q)] * sizes.get(time, q).unwrap());
        assert_near(shares.sum(), fitted.get(time, var).unwrap(), 1e-14);
    }
}
