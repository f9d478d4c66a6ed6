//! The way into the compact solver.

use super::layout::Layout;
use super::reader::Reader;
use super::state::State;
use crate::data::{Arena, ErrorKind, Result, Series, Shape, ensure};
use crate::linalg::Real;
use crate::solver::convergence::Resolution;
use crate::solver::multistart::Multistart;
use crate::solver::options::{Control, Report, Start};
use crate::solver::settings::Settings;
use crate::solver::warm::check_start;
use crate::solver::watch::Watch;

/// The least workspace for a model of this shape.
pub(crate) fn least_bytes<T: Real>(shape: Shape) -> Result<usize> {
    let bytes = bytes::<T>(&Layout::least(shape));
    ensure(bytes <= isize::MAX as usize, ErrorKind::SizeOverflow).map(|()| bytes)
}

/// The workspace for a layout, or more than there can be.
#[inline(never)]
fn bytes<T: Real>(layout: &Layout) -> usize {
    let reader = &Reader::<T> { series: &Series::EMPTY, lags: 0, unit: 0 };
    Arena::measure(|arena| State::carve(arena, layout, reader)).unwrap_or(usize::MAX)
}

/// The largest layout that fits in `available` bytes.
#[inline(always)]
fn within<T: Real>(shape: Shape, available: usize) -> Result<Layout> {
    let mut layout = Layout::least(shape);
    ensure(least_bytes::<T>(shape)? <= available, ErrorKind::WorkTooSmall)?;
    while let Some(larger) = layout.larger().filter(|larger| bytes::<T>(larger) <= available) {
        layout = larger;
    }
    Ok(layout)
}

/// Checks the workspace, the values and any warm start, and then leaves the fitted model in `params`.
// Inlined, so that a program with no warm start links none of its code.
#[inline(always)]
pub(crate) fn solve<T: Real>(
    (series, shape, settings): (&Series<'_, T>, Shape, &Settings<T>),
    Control { start, progress }: Control<'_, T>,
    (mut params, work): (&mut [T], &mut [u8]),
    report: &mut Report,
) -> Result<()> {
    let (layout, warm) = (within::<T>(shape, work.len())?, !matches!(start, Start::KMeans));
    let unit = series.scan(false, T::LARGEST_DATUM)?.exponent();
    if warm {
        check_start(&start, shape, params)?;
    }
    // `Arena::recarve` would copy the state, for some 400 bytes of flash and 250 of stack.
    let (reader, arena) = (&Reader { series, lags: shape.lags, unit }, &mut Arena::new(work));
    let state = &mut State::carve(arena, &layout, reader);
    arena.check()?;
    state.survey()?;
    if warm {
        state.load_start(&start, settings, params)?;
    } else {
        params.fill(T::ZERO);
    }
    state.reset(settings, params)?;
    let watch = &mut Watch::new(progress, reader.units());
    let (search, resolution) = (&mut Multistart::new(warm, 0), Resolution::of(&state.moments)?);
    let outcome = search.run((&mut *state, &mut params), settings, resolution, watch, None)?;
    Ok(state.finish(params, &outcome, report)?)
}
