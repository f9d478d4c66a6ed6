//! The paper's three series, from the raw files.

use std::path::Path;

use nmfvar::{Preparation, Series, Transform, prepare};

use crate::Outcome;

/// A series that owns its values, row-major, with a name for each variable and each time.
pub struct Table {
    pub names: Vec<String>,
    times: Vec<String>,
    values: Vec<f64>,
}

impl Table {
    /// Reads a CSV file that has a header, and a time label in its first column.
    fn read(folder: &Path, file: &str) -> Outcome<Self> {
        let path = folder.join("raw").join(file);
        let place = path.display();
        let text = std::fs::read_to_string(&path).map_err(|error| format!("{place}: {error}"))?;
        let mut lines = text.lines().map(|line| line.split(',').map(str::trim));
        let names: Vec<String> =
            lines.next().into_iter().flatten().skip(1).map(Into::into).collect();
        let (mut times, mut values) = (Vec::new(), Vec::new());
        for (number, mut cells) in (2..).zip(lines) {
            times.extend(cells.next().map(Into::into));
            let row = cells.map(str::parse).collect::<Result<Vec<f64>, _>>().ok();
            let row = row.filter(|row| row.len() == names.len());
            values.extend(
                row.ok_or(format!("{place}, line {number}: expected {} numbers", names.len()))?,
            );
        }
        Ok(Self { names, times, values })
    }

    pub fn series(&self) -> Outcome<Series<'_, f64>> {
        Ok(Series::from_rows(&self.values, self.names.len())?)
    }

    /// The column with this name.
    pub fn var(&self, name: &str) -> Outcome<usize> {
        position(&self.names, name)
    }

    fn prepared(mut self, preparation: &Preparation<'_, f64>) -> Outcome<Self> {
        self.times.drain(..preparation.differences.min(self.times.len()));
        let mut values = vec![0.0; self.times.len() * self.names.len()];
        prepare::apply(preparation, &self.series()?, false, &mut values)?;
        Ok(Self { values, ..self })
    }
}

fn position(labels: &[String], wanted: &str) -> Outcome<usize> {
    Ok(labels.iter().position(|label| label == wanted).ok_or(format!("the data lack {wanted}"))?)
}

/// Section 4.1: common logarithms, which are natural ones over ln 10.
pub fn air(folder: &Path) -> Outcome<Table> {
    let common = Preparation::new(Transform::Log, 0, Some(&[0.0, std::f64::consts::LN_10]));
    Table::read(folder, "airpassengers.csv")?.prepared(&common)
}

/// Section 4.2: first differences, each scaled to [0, 1].
pub fn canada(folder: &Path) -> Outcome<Table> {
    let raw = Table::read(folder, "canada.csv")?;
    let mut scaling = vec![0.0; 2 * raw.names.len()];
    prepare::min_max(&raw.series()?, Transform::None, 1, false, &mut scaling)?;
    raw.prepared(&Preparation::new(Transform::None, 1, Some(&scaling)))
}

/// Section 4.3: from 13 February 2020 to 27 September 2022, a centred 7-day mean, then log(1 + x).
pub fn covid(folder: &Path) -> Outcome<Table> {
    let raw = Table::read(folder, "covid_japan_mhlw.csv")?;
    let days = position(&raw.times, "2020-02-13")?..position(&raw.times, "2022-09-27")? + 1;
    let times =
        raw.times.get(days.start + 3..days.end.saturating_sub(3)).unwrap_or_default().to_vec();
    let mut values = vec![0.0; times.len() * raw.names.len()];
    prepare::moving_average(&raw.series()?.times(days), 7, false, &mut values)?;
    Table { names: raw.names, times, values }.prepared(&Preparation::new(Transform::Log1p, 0, None))
}
