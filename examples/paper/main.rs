//! Recomputes the paper's figures from the raw files in `NMFVAR_DATA`, and prints each beside the
//! paper's. It fails if Table 1's NMF, NMF-VAR or VAR is more than 0.005 away.

mod data;
mod models;

use std::fmt::Display;
use std::path::PathBuf;
use std::process::ExitCode;

use data::Table;
use models::{Cell, KERNEL_BETA, nmf_var, radius};
use nmfvar::baselines::Var;
use nmfvar::select::{self, Score, Validation};
use nmfvar::{Fit, Options, Series, analysis, forecast};

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// The paper's Q and D.
const CANADA: (usize, usize) = (2, 1);
const COVID: (usize, usize) = (4, 7);

fn main() -> ExitCode {
    match run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{error}");
            ExitCode::FAILURE
        }
    }
}

fn run() -> Outcome {
    let folder = std::env::var_os("NMFVAR_DATA").filter(|folder| !folder.is_empty());
    let folder =
        PathBuf::from(folder.ok_or("set NMFVAR_DATA to the folder that docs/paper.md describes")?);
    let (air, canada, covid) = (data::air(&folder)?, data::canada(&folder)?, data::covid(&folder)?);
    air_example(&air)?;
    canada_example(&canada)?;
    covid_example(&covid)?;
    lag_choice(&covid.series()?)?;
    radius_against_rank(&covid.series()?)?;
    table_1(&canada.series()?, &covid.series()?)
}

fn heading(title: impl Display) {
    println!("\n{title}");
    line("", "paper", "here");
}

fn line(what: impl Display, paper: impl Display, here: impl Display) {
    println!("  {what:<44}{paper:>10}{here:>10}");
}

fn figure(what: impl Display, paper: impl Display, here: f64) {
    line(what, paper, format!("{here:.4}"));
}

fn caveat(converged: bool) -> &'static str {
    if converged { "" } else { " (not converged)" }
}

fn fit_figures(fit: &Fit<'_, f64>, r_squared: &str, spectral_radius: &str) -> Outcome {
    figure("R2", r_squared, fit.report.r_squared);
    figure("spectral radius", spectral_radius, radius(&fit.model)?);
    Ok(())
}

fn air_example(table: &Table) -> Outcome {
    heading("Section 4.1: AirPassengers, Q = 1, D = 12");
    let mut params = Vec::new();
    let fit = nmf_var(&table.series()?, 1, 12, &mut params)?;
    let theta = fit.model.theta_slice();
    for (lag, paper) in [(1, "0.21"), (11, "0.06"), (12, "0.69")] {
        figure(format!("lag {lag}"), paper, theta[lag - 1]);
    }
    figure("lags 2 to 10, together", "0", theta[1..10].iter().sum());
    figure("intercept", "0.11", theta[12]);
    fit_figures(&fit, "0.982", "0.997")
}

fn canada_example(table: &Table) -> Outcome {
    heading("Section 4.2: Canada, Q = 2, D = 1");
    let mut params = Vec::new();
    let fit = nmf_var(&table.series()?, CANADA.0, CANADA.1, &mut params)?;
    let (basis, theta) = (fit.model.basis(), fit.model.theta_transposed().transpose());
    // The paper's first condition is the factor on which employment loads.
    let first = basis.row(table.var("e")?).transpose().imax();
    let conditions = [
        (first, ["0.55", "0.40", "0.06", "0"], ["1.01", "0.53", "0", "0"], "0.24"),
        (1 - first, ["0", "0.15", "0.41", "0.44"], ["0", "0", "0.54", "0.88"], "0.20"),
    ];
    for (number, (q, loadings, weights, intercept)) in (1..).zip(conditions) {
        let names = ["e", "prod", "rw", "U"];
        for (name, paper) in names.into_iter().zip(loadings) {
            figure(format!("X({name}, Cond.{number})"), paper, basis[(table.var(name)?, q)]);
        }
        for (name, paper) in names.into_iter().zip(weights) {
            figure(format!("Theta(Cond.{number}, {name})"), paper, theta[(q, table.var(name)?)]);
        }
        figure(format!("Theta(Cond.{number}, const.)"), intercept, theta[(q, theta.ncols() - 1)]);
    }
    fit_figures(&fit, "0.599", "0.778")
}

fn covid_example(table: &Table) -> Outcome {
    heading("Section 4.3: COVID-19, Q = 4, D = 7");
    let (series, (rank, lags), mut params) = (table.series()?, COVID, Vec::new());
    let (n_times, n_vars) = (series.n_times(), series.n_vars());
    let fit = nmf_var(&series, rank, lags, &mut params)?;
    line("T", 952, n_times);
    fit_figures(&fit, "0.970", "0.9945")?;
    line("parameters", 1508, fit.model.parameter_count());
    line("parameters of the VAR", 15510, Var::<f64>::params_len(n_vars, lags)?);

    let (mut shares, mut labels) = (vec![0.0; n_vars * rank], vec![0; n_vars]);
    analysis::variable_clusters(&fit.model, &mut shares, Some(&mut labels))?;
    let regions = |names: [&str; 4]| -> Outcome<usize> {
        let found = names.into_iter().map(|name| Ok(labels[table.var(name)?]));
        Ok(found.collect::<Outcome<std::collections::BTreeSet<u32>>>()?.len())
    };
    line(
        "regions of Ibaraki, Kumamoto, Tokyo, Tottori",
        4,
        regions(["Ibaraki", "Kumamoto", "Tokyo", "Tottori"])?,
    );
    line(
        "regions of Tokyo, Aichi, Osaka, Fukuoka",
        1,
        regions(["Tokyo", "Aichi", "Osaka", "Fukuoka"])?,
    );
    let ibaraki = table.var("Ibaraki")?;
    figure(
        "Ibaraki's share in its region",
        "0.90",
        shares[ibaraki * rank + labels[ibaraki] as usize],
    );

    const REACH: usize = 7;
    let mut fitted = vec![0.0; (n_times - lags) * n_vars];
    forecast::fitted(&fit.model, &series, None, &mut fitted)?;
    let (fitted, mut found) =
        (Series::from_rows(&fitted, n_vars)?, vec![0.0; (2 * REACH + 1) * n_vars]);
    analysis::cross_correlations(&fitted, table.var("Tokyo")?, REACH, false, &mut found)?;
    for name in ["Ibaraki", "Kumamoto", "Tottori"] {
        let column: Vec<f64> =
            found.iter().skip(table.var(name)?).step_by(n_vars).copied().collect();
        let peak =
            (0..column.len()).max_by(|&a, &b| column[a].total_cmp(&column[b])).unwrap_or(REACH);
        line(format!("days by which {name} best follows Tokyo"), 0, peak as isize - REACH as isize);
        figure("  correlation then", "", column[peak]);
        figure("  correlation on the same day", "", column[REACH]);
    }
    Ok(())
}

fn lag_choice(series: &Series<'_, f64>) -> Outcome {
    heading("Section 4.3: the lags by 10-fold cross-validation, Q = 4");
    let (lags, options) = ((1..=14).collect::<Vec<_>>(), Options::new(COVID.0, COVID.1));
    let grid = Validation::new(&[COVID.0], &lags);
    let mut scores = vec![Score::default(); lags.len()];
    let bytes =
        select::validate_work_bytes::<f64>(series.n_times(), series.n_vars(), &options, &grid)?;
    let choice = select::validate(series, &options, &grid, None, &mut scores, &mut vec![0; bytes])?;
    for score in &scores {
        line(format!("mean squared error, D = {}", score.lags), "", format!("{:.6}", score.mse));
    }
    line("best D", COVID.1, scores[choice.best].lags);
    figure("its standard error", "", scores[choice.best].standard_error);
    line("smallest D within one standard error", "", scores[choice.simplest].lags);
    Ok(())
}

fn radius_against_rank(series: &Series<'_, f64>) -> Outcome {
    heading("Section 4.3: the spectral radius against Q, D = 7");
    for (ranks, paper) in [(4..=11, "< 1"), (12..=19, "> 0.999"), (20..=30, "> 1")] {
        for rank in ranks {
            let mut params = Vec::new();
            let fit = nmf_var(series, rank, COVID.1, &mut params)?;
            let what = format!("Q = {rank}{}", caveat(fit.report.converged));
            line(what, paper, format!("{:.5}", radius(&fit.model)?));
        }
    }
    Ok(())
}

fn table_1(canada: &Series<'_, f64>, covid: &Series<'_, f64>) -> Outcome {
    let mut misses = Vec::new();
    for (name, series, (rank, lags), papers) in [
        ("Canada", canada, CANADA, [0.826, 0.825, 0.742, 0.599, 0.662]),
        ("COVID-19", covid, COVID, [0.974, 0.973, 0.974, 0.970, 0.999]),
    ] {
        heading(format!("Table 1: R2 on {name}"));
        let [nmf, trmf, kernel, own, var] = papers;
        let mut show = |model: &str, paper: f64, here: Cell, is_specified: bool| {
            figure(
                format!("{model}{}", caveat(here.converged)),
                format!("{paper:.3}"),
                here.r_squared,
            );
            if is_specified && (here.r_squared - paper).abs() > 0.005 {
                misses.push(format!("{model} on {name}"));
            }
        };
        show("NMF", nmf, models::nmf(series, rank)?, true);
        for penalty in [1.0, 0.1] {
            show(
                &format!("TRMF, penalties {penalty}"),
                trmf,
                models::trmf(series, rank, lags, penalty)?,
                false,
            );
        }
        show(&format!("Kernel, beta {KERNEL_BETA}"), kernel, models::kernel(series, rank)?, false);
        show("NMF-VAR", own, nmf_var(series, rank, lags, &mut Vec::new())?.report.into(), true);
        show("VAR", var, models::var(series, lags)?, true);
    }
    if misses.is_empty() {
        Ok(())
    } else {
        Err(format!("more than 0.005 from Table 1: {}", misses.join(", ")).into())
    }
}
