//! What changed from one result to another.

mod benefit;
mod changes;
mod co2;
mod comparison;
mod design;
mod view;

pub use co2::Co2Curve;
pub use comparison::Comparison;

use crate::snapshot::Snapshot;
use crate::table::geojson::{self, Blanks};
use crate::table::text::{write_file, write_json};
use crate::table::{Table, csv};
use benefit::Origin;
use changes::Changes;
use std::fmt;
use std::path::Path;
use tierflow_fit::design::Design;
use tierflow_model::{Error, Result};

/// Compares two result folders, and writes `report.html`, `comparison.json` and tables into a folder that exists.
/// The models are not needed.
///
/// # Errors
/// If a folder holds no results, the two have no link in common, or a file cannot be written.
pub fn compare(
    before: impl AsRef<Path>,
    after: impl AsRef<Path>,
    out: impl AsRef<Path>,
) -> Result<Comparison> {
    let (before, after) = (Snapshot::read(before)?, Snapshot::read(after)?);
    let difference = Difference::new(&before, &after, &Co2Curve::default())?;
    difference.write(out)?;
    Ok(difference.comparison)
}

/// All outputs of a comparison, in memory.
pub struct Difference<'a> {
    sides: [&'a Snapshot; 2],
    changes: Changes<'a>,
    origins: Vec<Origin<'a>>,
    comparison: Comparison,
    design: Option<&'a Design>,
}

impl<'a> Difference<'a> {
    /// Compares two results.
    ///
    /// # Errors
    /// If the two have no link in common.
    pub fn new(before: &'a Snapshot, after: &'a Snapshot, co2: &Co2Curve) -> Result<Self> {
        let sides = [before, after];
        let changes = Changes::new(sides, co2);
        if !changes.sides.is_empty() && changes.sides.iter().all(|sides| sides.cost.contains(&None)) {
            let names = before
                .folder()
                .zip(after.folder())
                .map(|(a, b)| format!("{} and {}", a.display(), b.display()));
            let cause = format!("{} have no link in common", names.as_deref().unwrap_or("the two results"));
            return Err(Error::new(cause)
                .advice("compare results of the same network, such as a scenario and its base"));
        }
        let origins = benefit::origins(sides);
        let comparison = Comparison::new(sides, &changes, &origins, co2);
        Ok(Self { sides, changes, origins, comparison, design: None })
    }

    /// Says that the second result is that of a design. The page then shows it, the tables include `choices`, and the
    /// files `design.json` and `scenario.toml`.
    #[must_use]
    pub fn with_design(self, design: &'a Design) -> Self {
        Self { design: Some(design), ..self }
    }

    /// The two results.
    pub fn sides(&self) -> [&'a Snapshot; 2] {
        self.sides
    }

    /// `comparison.json`.
    pub fn comparison(&self) -> &Comparison {
        &self.comparison
    }

    /// The tables `changes`, by link, and `benefit`, by zone.
    pub fn tables(&self) -> Vec<Table<'_>> {
        let tables = [
            self.changes.table(),
            benefit::table(&self.origins, self.comparison.user_benefit_hours.is_some()),
        ];
        tables.into_iter().chain(self.design.map(|design| design::table(design.findings()))).collect()
    }

    /// `report.html`.
    pub fn html(&self) -> String {
        let summaries = self.sides.map(Snapshot::summary);
        let page = view::page(&self.comparison, summaries, &self.changes, &self.origins, self.design);
        self.design.map(Design::findings).into_iter().fold(page, design::headed).html()
    }

    /// Writes the files into a folder that exists.
    ///
    /// # Errors
    /// If a file cannot be written.
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<()> {
        let folder = folder.as_ref();
        self.tables().iter().try_for_each(|table| csv::write(folder, table))?;
        geojson::write(&folder.join("changes.geojson"), &self.changes.table(), Blanks::Kept)?;
        if let Some(design) = self.design {
            write_json(&folder.join("design.json"), design.findings())?;
            write_file(&folder.join("scenario.toml"), design.scenario())?;
        }
        write_file(&folder.join("report.html"), &self.html())?;
        write_json(&folder.join("comparison.json"), &self.comparison)
    }
}

impl fmt::Debug for Difference<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.comparison.fmt(f)
    }
}
