//! What the report says of each variable.

use super::held_out::HeldOut;
use super::options::Findings;
use super::plan::Stop;
use super::replay::Replay;
use crate::auto::layout::{LEVELS, Recall};
use crate::auto::model::Parts;
use crate::data::Series;
use crate::inference::last_observed;
use crate::linalg::Real;
use crate::slices::Slice;

#[inline(never)]
pub(super) fn write<T: Real>(
    replay: &Replay<'_, T>,
    held_out: &mut HeldOut<'_, T>,
    series: &Series<'_, T>,
    parts: &Parts<&mut [T]>,
    findings: &mut [Findings<T>],
) {
    let (outline, units) = (&replay.outline, &parts.units);
    let ([season, _], layout, n_vars) = (outline.seasons, outline.layout(), outline.n_vars);
    let season = season.max(1);
    findings.fill(Findings::default());
    held_out.each(replay, replay.schedule.n_judged, |row, _| {
        let Stop { ahead, time, .. } = row.stop;
        if ahead > outline.horizon {
            return;
        }
        let same_point = time - ahead.div_ceil(season.max(1)) * season;
        let scored = findings.iter_mut().zip(row.errors).enumerate();
        for (var, ([sizes @ .., _, _, _, _, count], _)) in
            scored.filter(|(_, (_, error))| !error.is_nan())
        {
            let model = units.restore(var, row.forecasts.at(var), units.signed.at(var) > T::ZERO);
            let last = last_observed(series, time - ahead, 1, var);
            let seasonal = last_observed(series, same_point, season, var);
            let forecasts = [model, last, if seasonal.is_nan() { last } else { seasonal }];
            for (size, forecast) in sizes.iter_mut().zip(forecasts) {
                *size += (series.at(time, var) - forecast).abs();
            }
            *count += T::ONE;
        }
    });

    for (var, [sizes @ .., power, season_share, trend_share, trust, count]) in
        findings.iter_mut().enumerate()
    {
        let swings = Recall::BOTH
            .into_iter()
            .flat_map(|recall| (layout.swing(recall, 0, 0)..).take(LEVELS * layout.n_seasons));
        sizes.iter_mut().for_each(|size| *size /= *count);
        *power = (T::of(2.0) * units.roots.at(var)).at_least(T::ONE).recip();
        let weight = |row: usize| parts.rules.at(row * n_vars + var);
        *season_share = swings.map(weight).sum::<T>().at_most(T::ONE);
        *trend_share =
            (0..LEVELS).map(|level| weight(layout.drift(level))).sum::<T>().at_most(T::ONE);
        *trust = parts.trust.at(var);
    }
}
