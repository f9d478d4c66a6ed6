//! The moments against this CPU's peak rate of fused multiply-adds, measured in the same run.
//!
//! The kernel is not public, so the library's lower modules are compiled into this program.

#![allow(dead_code, unused_imports, unused_macros, reason = "only the moments are used")]

#[path = "../../src/data/mod.rs"]
mod data;
#[path = "../../src/linalg/mod.rs"]
mod linalg;
#[path = "../../src/moments/mod.rs"]
mod moments;
#[path = "../../src/random.rs"]
mod random;

use std::hint::black_box;
use std::time::Instant;

use data::{Arena, Series, Shape};
use linalg::{Kernel, Lanes, Real, Rows};
use moments::{Blocking, Data, Moments, Scanner};

/// Independent chains of multiply-adds in registers. Returns how many it did.
struct Peak;

impl<T: Real> Kernel<T> for Peak {
    type Output = usize;

    #[inline(always)]
    fn run<V: Lanes<T>>(self, isa: V::Isa) -> usize {
        const STEPS: usize = 100_000;
        let [a, b] = black_box([T::of(1e-3); 2]);
        let (a, b) = (V::splat(isa, a), V::splat(isa, b));
        let mut sums = [a; 12];
        for (i, sum) in sums.iter_mut().enumerate() {
            *sum = V::splat(isa, black_box(T::count(i)));
        }
        for _ in 0..STEPS {
            for sum in &mut sums {
                *sum = a.mul_add(b, *sum);
            }
        }
        for sum in sums {
            black_box(sum.sum());
        }
        STEPS * sums.len() * V::LANES
    }
}

/// The best rate of each task, in multiply-adds a second. They take turns, so that both see the
/// machine's quiet moments.
fn best_rates<const N: usize>(mut tasks: [&mut dyn FnMut() -> usize; N]) -> [f64; N] {
    let (mut best, begun) = ([0.0_f64; N], Instant::now());
    while begun.elapsed().as_secs_f64() < 1.5 {
        for (task, best) in tasks.iter_mut().zip(&mut best) {
            let start = Instant::now();
            *best = best.max(task() as f64 / start.elapsed().as_secs_f64());
        }
    }
    best
}

fn measure<T: Real>(n_vars: usize, lags: usize, n_times: usize) {
    let values: Vec<T> = (0..n_times * n_vars).map(|_| T::of(fastrand::f64())).collect();
    let series = Series::from_rows(&values, n_vars).unwrap();
    let (shape, rows) = (Shape::new(n_vars, 1, lags, 0).unwrap(), n_times - lags);
    let blocking = Blocking::of(512);
    let mut work = vec![0; 64 << 20];
    let (data, stride) = (Data::new(&series, lags).unwrap(), blocking.stride(lags));
    let (panel, mut table, mut scanner, mut moments) = Arena::carve(&mut work, |arena| {
        let panel = arena.take::<T>((n_vars + 1) * stride);
        let scanner = Scanner::carve(arena, shape, blocking, &data);
        let moments = Moments::carve(arena, shape, shape.inputs(), true);
        (panel, arena.matrix::<T>(n_vars, n_vars), scanner, moments)
    })
    .unwrap();
    // Laid out as the scanner's own, with the targets aligned.
    let panel = &mut panel[8 - lags..];
    panel.iter_mut().zip(values.iter().cycle()).for_each(|(to, &from)| *to = from);
    let at_lag = |lag: usize| Rows::strided(&panel[lags - lag..], stride, n_vars, 512);

    let [peak, kernel, whole] = best_rates([
        &mut || linalg::dispatch::<T, _>(Peak),
        &mut || {
            (1..=lags).for_each(|lag| linalg::dots(table.sums(), at_lag(lag), at_lag(0)).unwrap());
            lags * n_vars * n_vars * 512
        },
        &mut || {
            scanner.survey(black_box(&mut moments)).unwrap();
            (2 * lags * n_vars + n_vars + 1) * n_vars / 2 * rows
        },
    ]);
    let (bits, share) = (8 * size_of::<T>(), |rate: f64| 100.0 * rate / peak);
    println!(
        "f{bits} {n_vars:4} {lags:2} {n_times:5} {:8.1} {:7.0}% {:7.0}%",
        2e-9 * peak,
        share(kernel),
        share(whole)
    );
}

fn main() {
    println!("       P  D     T  GFLOP/s   kernel    whole");
    for (n_vars, lags, n_times) in [(47, 7, 952), (80, 6, 2700), (900, 2, 1464)] {
        measure::<f64>(n_vars, lags, n_times);
        measure::<f32>(n_vars, lags, n_times);
    }
}
