//! Forecasts on a Cortex-M4F with a model that a desktop saved. `NMFVAR_MODEL` names that file at
//! build time: four variables, two factors and one lag.

#![no_std]
#![no_main]

use cortex_m_rt::entry;
use cortex_m_semihosting::{debug, hprint, hprintln};
use nmfvar::forecaster::Forecaster;

type Sensors = Forecaster<f32, 4, 2, 1>;

static MODEL: &[u8] = include_bytes!(env!("NMFVAR_MODEL"));

/// Stands for the readings of four sensors.
const SAMPLES: [[f32; 4]; 3] = [[0.5, 0.4, 0.3, 0.6], [0.6, 0.5, 0.3, 0.5], [0.7, 0.5, 0.2, 0.4]];

fn run(forecaster: &mut Sensors) -> nmfvar::Result<()> {
    forecaster.load(MODEL)?;
    for sample in &SAMPLES {
        forecaster.push(sample)?;
    }
    let [next, after] = forecaster.predict()?;
    print("sample", SAMPLES[2].iter());
    print("forecast", next.iter().chain(&after));
    Ok(())
}

/// Prints millionths, since formatting a float would take more flash than all the rest.
fn print<'a>(name: &str, values: impl Iterator<Item = &'a f32>) {
    hprint!("{}", name);
    values.for_each(|value| hprint!(" {}e-6", (value * 1e6 + 0.5) as u32));
    hprintln!();
}

#[entry]
fn main() -> ! {
    // `entry` turns this into a safe `&'static mut`.
    static mut FORECASTER: Sensors = Forecaster::new();

    let outcome = run(FORECASTER);
    if let Err(error) = outcome {
        hprintln!("refused {}", error.kind() as u8);
    }
    exit(outcome.is_ok())
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    exit(false)
}

fn exit(success: bool) -> ! {
    loop {
        debug::exit(if success { debug::EXIT_SUCCESS } else { debug::EXIT_FAILURE });
    }
}
