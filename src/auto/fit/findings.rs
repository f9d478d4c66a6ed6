//! What the report says of each variable.

use super::held_out::HeldOut;
use super::options::Findings;
use super::plan::Stop;
use crate::auto::layout::{LEVELS, Recall};
use crate::auto::model::Parts;
use crate::auto::outline::Outline;
use crate::data::Series;
use crate::inference::last_observed;
use crate::linalg::{Checked, Real, Vector, zip};

#[inline(never)]
pub(super) fn write<T: Real>(
    outline: &Outline,
    held_out: &HeldOut<'_, T>,
    series: &Series<'_, T>,
    parts: &Parts<&[T]>,
    findings: &mut [Findings<T>],
) -> Checked {
    let ([season, _], layout, units) = (outline.seasons, outline.layout(), &parts.units);
    let season = season.max(1);
    let findings = findings.head_mut(outline.n_vars)?;
    findings.fill(Findings::default());
    held_out.each(held_out.schedule.n_judged, |row| {
        let Stop { ahead, time, .. } = row.stop;
        if ahead > outline.horizon {
            return Ok(());
        }
        let same_point = time - ahead.div_ceil(season.max(1)) * season;
        let scored = zip(&mut *findings, row.errors)?.enumerate();
        for (var, (found, _)) in scored.filter(|(_, (_, error))| !error.is_nan()) {
            let [sizes @ .., _, _, _, _, count] = found;
            let model =
                units.restore(var, row.forecasts.at(var)?, units.signed.at(var)? > T::ZERO)?;
            let last = last_observed(series, time - ahead, 1, var)?;
            let seasonal = last_observed(series, same_point, season, var)?;
            let forecasts = [model, last, if seasonal.is_nan() { last } else { seasonal }];
            for (size, forecast) in zip(sizes, forecasts)? {
                *size += (series.at(time, var)? - forecast).abs();
            }
            *count += T::ONE;
        }
        Ok(())
    })?;

    for (var, found) in findings.iter_mut().enumerate() {
        let [sizes @ .., power, season_share, trend_share, trust, count] = found;
        let swings = Recall::BOTH
            .into_iter()
            .flat_map(|recall| (layout.swing(recall, 0, 0)..).take(LEVELS * layout.n_seasons));
        let drifts = (0..LEVELS).map(|level| layout.drift(level));
        let weight = |row| parts.rules.at(row, var);
        sizes.iter_mut().for_each(|size| *size /= *count);
        *power = (T::of(2.0) * units.roots.at(var)?).at_least(T::ONE).recip();
        *season_share = swings.map(weight).sum::<Checked<T>>()?.at_most(T::ONE);
        *trend_share = drifts.map(weight).sum::<Checked<T>>()?.at_most(T::ONE);
        *trust = parts.trust.at(var)?;
    }
    Ok(())
}
