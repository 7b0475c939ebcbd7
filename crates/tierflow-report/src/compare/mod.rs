//! What changed from one result folder to another.

mod benefit;
mod changes;
mod comparison;
mod view;

pub use comparison::Comparison;

use crate::sheet::{write_csv, write_file};
use crate::stored::open_links;
use crate::summary::Summary;
use changes::Changes;
use std::path::Path;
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
    let (folders, out) = ([before.as_ref(), after.as_ref()], out.as_ref());
    let summaries = [Summary::read(folders[0])?, Summary::read(folders[1])?];
    let tables = [open_links(&folders[0].join("links.csv"))?, open_links(&folders[1].join("links.csv"))?];
    let changes = Changes::read(folders, &tables)?;
    if !changes.sides.is_empty() && changes.sides.iter().all(|sides| sides.cost.contains(&None)) {
        let cause = format!("{} and {} have no link in common", folders[0].display(), folders[1].display());
        return Err(
            Error::new(cause).advice("compare results of the same network, such as a scenario and its base")
        );
    }
    let by_pair = summaries.iter().all(|summary| !summary.destination_choice && !summary.modes.is_empty());
    let origins = benefit::origins(folders, by_pair.then_some(summaries[0].first_level.as_str()))?;
    let comparison = Comparison::new(folders, &summaries, &changes, &origins);

    changes.write(out)?;
    let header =
        ["group", "zone", "trips_before", "trips_after", "cost_before", "cost_after", "benefit_hours"];
    write_csv(&out.join("benefit.csv"), &header, origins.len(), |cells, row| {
        let origin = &origins[row];
        cells.id(&origin.group).id(&origin.zone).numbers(origin.trips).numbers(origin.costs);
        cells.number(comparison.user_benefit_hours.map(|_| origin.minutes / 60.0)).end();
    })?;
    write_file(&out.join("report.html"), &view::page(&comparison, &summaries, &changes, &origins).html())?;
    let json = serde_json::to_string_pretty(&comparison).expect("a comparison has only text keys");
    write_file(&out.join("comparison.json"), &(json + "\n"))?;
    Ok(comparison)
}
