//! How often a default fit misses the best optimum: `make bench-optima`.
//!
//! Each shape is fitted from seeds 0 to 9. Its best SSE is the lowest of those fits and of one with 300
//! starts from another seed. The run fails if the ranks up to 12 miss too often, or by too much.
//!
//! The series with no missing values also get compact fits, in single precision and a small workspace.

use std::path::Path;
use std::process::ExitCode;
use std::time::Instant;

use nmfvar::owned::{self, Settings};
use nmfvar::{Control, Options, Report, Series};

const SEEDS: u64 = 10;
const MANY_STARTS: u32 = 300;
/// A fit misses if its SSE is more than this share above the best.
const MISS: f64 = 1e-3;
/// The most misses, as a share of the fits, and the most that any fit may be above the best.
const MOST_MISSES: f64 = 0.03;
const MOST_EXCESS: f64 = 0.01;

/// The compact fit's workspaces, as multiples of the least.
const COMPACT: [usize; 2] = [1, 2];

/// A file, and the ranks and lags at which it is fitted.
type Shapes = (&'static str, &'static [(usize, usize)]);

const COVID: &str = "prepared/covid_japan_ma7_log1p";
/// Every real series with more than one variable.
const USUAL: &[Shapes] = &[
    ("prepared/canada_diff_minmax", &[(2, 1), (3, 2)]),
    (COVID, &[(4, 7), (6, 2), (8, 1), (8, 7), (10, 3), (12, 1), (12, 7)]),
    ("raw/covid_japan_mhlw", &[(5, 7), (11, 2)]),
    ("raw/chickenpox_hungary", &[(3, 4), (5, 4), (6, 12), (8, 1), (10, 2)]),
    ("raw/metro_hangzhou", &[(6, 6), (8, 1), (9, 2), (12, 3)]),
    ("raw/exchange_rate", &[(4, 2), (6, 1)]),
    ("raw/taxi_nyc", &[(5, 2), (8, 2), (11, 1)]),
    ("raw/parking_birmingham", &[(4, 2), (7, 1)]),
    ("benchmarks/carparts", &[(2, 1), (6, 1)]),
    ("benchmarks/flu_japan", &[(3, 2), (9, 4)]),
    ("benchmarks/flu_regions", &[(2, 4), (7, 2)]),
    ("benchmarks/hospital", &[(5, 1), (9, 1)]),
    ("benchmarks/ili", &[(3, 6), (5, 2)]),
    ("benchmarks/losloop", &[(7, 1), (11, 2)]),
    ("benchmarks/nn5_weekly", &[(4, 1), (10, 2)]),
    ("benchmarks/solar_weekly", &[(3, 1), (8, 2)]),
];
const HIGH: &[Shapes] = &[
    (COVID, &[(20, 7)]),
    ("raw/metro_hangzhou", &[(20, 2)]),
    ("raw/taxi_nyc", &[(20, 2)]),
    ("benchmarks/losloop", &[(20, 1)]),
];

/// The values by rows, and the number of variables. An empty cell is NaN.
fn read(folder: &Path, file: &str) -> (Vec<f64>, usize) {
    let path = folder.join(format!("{file}.csv"));
    let text = std::fs::read_to_string(&path).unwrap_or_else(|e| panic!("{}: {e}", path.display()));
    // The others have a header and a column of times.
    let labels = usize::from(!file.starts_with("benchmarks"));
    let number = |cell: &str| if cell.is_empty() { f64::NAN } else { cell.parse().expect(file) };
    let rows: Vec<Vec<f64>> = text
        .lines()
        .skip(labels)
        .map(|row| row.split(',').skip(labels).map(number).collect())
        .collect();
    (rows.concat(), rows[0].len())
}

/// Prints a line for one shape, and returns the best SSE and each default fit's excess over it.
fn excesses(name: &str, series: &Series<'_, f64>, mut settings: Settings<'_>) -> (f64, Vec<f64>) {
    let mut fit = |seed, n_starts| {
        (settings.options.seed, settings.options.n_starts) = (seed, n_starts);
        owned::fit(series, &settings).expect(name).report
    };
    let began = Instant::now();
    let reports: Vec<Report> = (0..SEEDS).map(|seed| fit(seed, 0)).collect();
    let millis = began.elapsed().as_secs_f64() * 1e3 / SEEDS as f64;
    let best = reports.iter().map(|report| report.sse).fold(fit(SEEDS, MANY_STARTS).sse, f64::min);
    let found: Vec<f64> = reports.iter().map(|report| report.sse / best - 1.0).collect();
    let mean = |count: fn(&Report) -> u32| {
        f64::from(reports.iter().map(count).sum::<u32>()) / SEEDS as f64
    };
    let (misses, worst) = tally(&found);
    println!(
        "{name:<32}{best:>13.7e}{misses:>7}{:>9.2}%{:>9.2}%{:>8.0}{:>9.0}{millis:>9.1}",
        100.0 * found[0],
        100.0 * worst,
        mean(|report| report.starts),
        mean(|report| report.starts_at_best),
    );
    (best, found)
}

/// The SSE of a compact fit from each seed, in so many `times` the least workspace.
fn compact_fits(series: &Series<'_, f32>, mut options: Options, times: usize) -> Vec<f64> {
    let least =
        nmfvar::fit_compact_min_work_bytes::<f32>(series.n_times(), series.n_vars(), &options);
    let mut work = vec![0; times * least.unwrap()];
    let mut params = vec![0.0; nmfvar::params_len(series.n_vars(), &options).unwrap()];
    let fit = |seed| {
        options.seed = seed;
        let fit = nmfvar::fit_compact(series, &options, Control::default(), &mut params, &mut work);
        fit.unwrap().report.sse
    };
    (0..SEEDS).map(fit).collect()
}

/// How many fits missed, and the largest excess.
fn tally(excesses: &[f64]) -> (usize, f64) {
    (
        excesses.iter().filter(|&&excess| excess > MISS).count(),
        excesses.iter().copied().fold(0.0, f64::max),
    )
}

/// Prints a table, and returns whether it is within the bounds.
fn table(folder: &Path, shapes: &[Shapes], workspaces: &[usize]) -> bool {
    println!(
        "series, Q, D                         best SSE misses    seed 0     worst  starts  at best       ms"
    );
    let (mut all, mut compact) = (Vec::new(), vec![Vec::new(); workspaces.len()]);
    for &(file, dimensions) in shapes {
        let (values, n_vars) = read(folder, file);
        let series = Series::from_rows(&values, n_vars).expect(file);
        let singles: Vec<f32> = values.iter().map(|&value| value as f32).collect();
        let single = Series::from_rows(&singles, n_vars).expect(file);
        for &(rank, lags) in dimensions {
            let mut settings = Settings::new(rank, lags);
            settings.extras.noise = false;
            settings.extras.missing = values.iter().any(|value| value.is_nan());
            let name = format!("{}, {rank}, {lags}", file.rsplit('/').next().unwrap_or(file));
            let (options, complete) = (settings.options, !settings.extras.missing);
            let (best, found) = excesses(&name, &series, settings);
            all.extend(found);
            for (&times, found) in workspaces.iter().zip(&mut compact).filter(|_| complete) {
                found.extend(
                    compact_fits(&single, options, times).iter().map(|sse| sse / best - 1.0),
                );
            }
        }
    }
    for (times, found) in workspaces.iter().zip(&compact) {
        print!("Compact, in {times} times the least workspace, ");
        summarize(found);
    }
    summarize(&all)
}

/// Prints a line for some fits, and returns whether they are within the bounds.
fn summarize(all: &[f64]) -> bool {
    let (misses, worst) = tally(all);
    let share = misses as f64 / all.len() as f64;
    println!(
        "{} shapes: {misses} of {} fits ({:.1}%) are over 0.1% above the best, the worst by {:.2}%\n",
        all.len() / SEEDS as usize,
        all.len(),
        100.0 * share,
        100.0 * worst,
    );
    share <= MOST_MISSES && worst <= MOST_EXCESS
}

fn main() -> ExitCode {
    let Some(folder) = std::env::var_os("NMFVAR_DATA") else {
        eprintln!("Set NMFVAR_DATA to the folder of the real series.");
        return ExitCode::FAILURE;
    };
    let within = table(folder.as_ref(), USUAL, &COMPACT);
    table(folder.as_ref(), HIGH, &[]);
    if !within {
        eprintln!("At ranks up to 12, at most 3% of the fits may miss, and none by over 1%.");
    }
    ExitCode::from(u8::from(!within))
}
