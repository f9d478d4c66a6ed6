//! With a panic handler of its own and no allocator, this crate builds only if nothing in nmfvar
//! brings in `std` or `alloc`.

#![no_std]

use nmfvar::{Options, Series, forecast};

fn next_value() -> nmfvar::Result<f32> {
    let halving = [64.0, 32.0, 16.0, 8.0, 4.0, 2.0];
    let series = Series::from_rows(&halving, 1)?;
    let (mut params, mut work, mut next) = ([0.0; 3], [0; 8192], [0.0]);
    let fit = nmfvar::fit(&series, &Options::new(1, 1), &mut params, &mut work)?;
    forecast::predict(&fit.model, &series, 1, &mut next)?;
    Ok(next[0])
}

/// The program's entry point. It succeeds if 2 is followed by 1.
#[unsafe(no_mangle)]
pub extern "C" fn main() -> i32 {
    i32::from(!next_value().is_ok_and(|value| (value - 1.0).abs() < 1e-3))
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    unsafe extern "C" {
        safe fn abort() -> !;
    }
    abort()
}

/// The host's precompiled `core` names this symbol, although nothing unwinds.
#[unsafe(no_mangle)]
extern "C" fn rust_eh_personality() {}
