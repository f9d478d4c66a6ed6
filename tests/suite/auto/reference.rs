//! The forecast against a plain restatement of docs/automatic.md, which reads the parameters as
//! docs/format.md lays them out and works from the whole history.

use nmfvar::auto::{FactorUse, Outline};
use nmfvar::nalgebra::{DMatrix, DVector};
use nmfvar::owned::AutoFit;

use super::support::{Rows, fit_first, lagging_groups, leading_groups, options, outline, wave};
use crate::common::{Table, assert_near};

fn average(values: &[f64], rate: f64) -> f64 {
    let step = |mean: f64, (n, value): (usize, &f64)| {
        mean + rate.max(1.0 / (n as f64 + 1.0)) * (value - mean)
    };
    values.iter().enumerate().fold(0.0, step)
}

/// What is recalled for row `time` from the rows before `known`.
fn recalled(z: &[f64], known: usize, time: usize, season: usize, usual: bool) -> f64 {
    let earlier: Vec<f64> =
        z[..known].iter().copied().skip(time % season).step_by(season).collect();
    average(&earlier, if usual { 0.3 } else { 1.0 })
}

/// One variable's base, and its terms up to its rule's forecast, in the order of the table.
fn own_terms(z: &[f64], seasons: &[usize], ahead: usize) -> (f64, Vec<f64>) {
    let (n, target, longest) = (z.len(), z.len() + ahead - 1, seasons[seasons.len() - 1]);
    let rates = [1.0, 0.3, 0.08, 1.0 / (2 * seasons[0]).max(24) as f64];
    let lags: Vec<f64> = (0..n).rev().map(|lag| lag as f64).collect();
    let (levels, ages) =
        (rates.map(|rate| average(z, rate)), rates.map(|rate| average(&lags, rate)));
    let changes: Vec<f64> =
        (longest..n).map(|t| (z[t] - z[t - longest]) / longest as f64).collect();
    let (base, slope) = (levels[3], average(&changes, 1.0 / (3 * longest).max(12) as f64));

    let swings = |usual: bool| {
        seasons.iter().flat_map(move |&season| {
            let anomalies: Vec<f64> =
                (season..n).map(|t| z[t] - recalled(z, t, t, season, usual)).collect();
            let times: Vec<f64> = (0..n).map(|time| time as f64).collect();
            let lags: Vec<f64> =
                (season..n).map(|t| t as f64 - recalled(&times, t, t, season, usual)).collect();
            let [then, when] = [z, &times].map(|values| recalled(values, n, target, season, usual));
            // What the same sum gives for the times themselves shows how much of the trend it holds.
            (0..4).map(move |k| {
                let followed = when + average(&lags, rates[k]) - (n as f64 - 1.0 - ages[k]);
                then + average(&anomalies, rates[k]) - levels[k] - slope * followed
            })
        })
    };
    let usual = |time: usize, season: usize| recalled(z, n, time, season, true);
    let blur = |&season: &usize| {
        (usual(target - 1, season) - 2.0 * usual(target, season) + usual(target + 1, season)) / 3.0
    };
    let mut terms: Vec<f64> = (0..4).rev().map(|k| slope * (ages[k] + ahead as f64)).collect();
    terms.extend(
        swings(false).chain(levels[..3].iter().map(|level| level - base)).chain(swings(true)),
    );
    terms.extend([z[n - 2] - base, z[n - 3] - base].into_iter().chain(seasons.iter().map(blur)));
    for usual in [true, false] {
        terms.extend(seasons.iter().map(|&season| recalled(z, n, target, season, usual) - base));
    }
    (base, terms)
}

/// The forecast at fitted step number `index`, which is `ahead` rows on.
fn restated(fit: &AutoFit, y: &Table, index: usize, ahead: usize) -> Vec<f64> {
    let Outline { n_vars, rank, seasons, n_steps, .. } = outline(&fit.model);
    let lags = fit.model.lags();
    let (n_rule_terms, n_weights, seen) = (7 + 8 * 2, 13 + 17 * 2, 12..29);
    let mut rest = fit.model.automatic().unwrap().params();
    let mut take = |rows: usize, cols: usize| {
        DMatrix::from_row_slice(rows, cols, rest.split_off(..rows * cols).unwrap())
    };
    let (basis, theta, _axes) =
        (take(rank, n_vars).transpose(), take(rank, n_vars * lags + 1), take(rank, n_vars));
    let [unit, roots, _signed, offset, scale, _typical, movement] =
        [(); 7].map(|()| take(1, n_vars));
    let (rules, weights, trust) =
        (take(n_rule_terms, n_vars), take(n_steps, n_weights), take(1, n_vars));

    let power = |var: usize| 0.5_f64.powf(roots[var]);
    let standard = |time: usize, var: usize| {
        ((y.row(time)[var] / unit[var]).powf(power(var)) - offset[var]) / scale[var]
    };
    let z: Vec<Vec<f64>> =
        (0..n_vars).map(|var| (0..y.n_times()).map(|time| standard(time, var)).collect()).collect();
    let own: Vec<_> = z.iter().map(|z| own_terms(z, &seasons, ahead)).collect();
    let projection = &basis * basis.tr_mul(&basis).try_inverse().unwrap() * basis.transpose();
    let projected = |term: usize| &projection * DVector::from_fn(n_vars, |var, _| own[var].1[term]);

    let mut rows: Vec<_> =
        (0..y.n_times()).map(|time| DVector::from_fn(n_vars, |var, _| z[var][time])).collect();
    for _ in 0..ahead {
        let inputs = rows.iter().rev().take(lags).flatten().copied().chain([1.0]);
        rows.push(&basis * &theta * DVector::from_vec(inputs.collect()));
    }

    let forecast = |var: usize| {
        let (base, mut terms) = own[var].clone();
        let rule: f64 = (0..n_rule_terms).map(|term| rules[(term, var)] * terms[term]).sum();
        let changes: Vec<f64> = z[var].windows(2).map(|pair| (pair[1] - pair[0]).abs()).collect();
        let share = 1.0 / (1.0 + (average(&changes, 0.1) / movement[var] / 1.5).powi(2));
        terms.push(rule);
        terms.extend(
            seen.clone()
                .map(|term| own[var].1[term] * (1.0 - share) + share * projected(term)[var]),
        );
        terms.push(rows[rows.len() - 1][var] - base - rule);
        let correction: f64 =
            terms[3..].iter().zip(&weights.row(index)).map(|(term, weight)| term * weight).sum();
        ((base + rule + trust[var] * correction) * scale[var] + offset[var]).powf(1.0 / power(var))
            * unit[var]
    };
    (0..n_vars).map(forecast).collect()
}

#[test]
fn the_forecast_is_the_one_that_the_manual_describes() {
    let groups = leading_groups(300, 1);
    let y = Table::from_fn(300, 18, |time, var| {
        groups.row(time)[var] + 0.02 * time as f64 + wave(time + var, 5.0) + wave(time, 20.0)
    });
    let fit = fit_first(&y, 300, &options(2, [5, 20]));
    assert_eq!(outline(&fit.model).factors, FactorUse::Theta);
    assert_restated(&fit, &y);
}

#[test]
fn so_is_one_with_both_seasonal_lags() {
    let y = lagging_groups(400, &[6, 10], 2);
    let fit = fit_first(&y, 400, &options(2, [6, 10]));
    assert_eq!(outline(&fit.model).seasonal_lags, [true; 2]);
    assert_restated(&fit, &y);
}

fn assert_restated(fit: &AutoFit, y: &Table) {
    let mean = fit.model.predict(&y.series(), None, 12).unwrap();
    for (index, ahead) in [1, 2, 3, 4, 6, 8, 12].into_iter().enumerate() {
        let pairs = mean.row(ahead - 1).iter().zip(restated(fit, y, index, ahead));
        pairs.for_each(|(&found, expected)| assert_near(found, expected, 1e-9));
    }
}
