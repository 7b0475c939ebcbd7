//! The demand table.

use crate::table::{DemandTable, TableWriter};
use crate::{Demand, Result};
use std::path::Path;
use tierflow_files::Source;

/// With `verbatim`, the id `1.0` is not read as `1`.
pub(super) fn read(source: Source, verbatim: bool, warnings: &mut Vec<String>) -> Result<Demand> {
    let path = source.name().to_owned();
    let table = DemandTable::load_ids(source, verbatim)?;
    warnings.extend_from_slice(table.warnings());
    if table.pairs().is_empty() {
        warnings.push(format!("{}: the demand has no trips", path.display()));
    }
    let mut demand = Demand::new();
    for (zone, id) in table.ids().iter().enumerate() {
        demand.zone(id);
        demand.zone_lines.push(table.line(zone));
    }
    for &(origin, destination, trips) in table.pairs() {
        demand.add_numbered(origin as usize, destination as usize, trips);
    }
    demand.file = Some(path);
    Ok(demand)
}

/// Zones are numbered by their first mention, so one that would come too late, or never, gets a row of no trips.
pub(super) fn write(demand: &Demand, path: &Path) -> Result<()> {
    let ids: Vec<_> = demand.zones().iter().map(|id| TableWriter::encode(id)).collect();
    let mut out = TableWriter::create(path, &["origin", "destination", "trips"])?;
    let mut row = |origin: usize, destination: usize, trips: f64| {
        out.encoded(&ids[origin]).encoded(&ids[destination]).number(trips).end_row()
    };
    let mut mentioned = 0;
    for (origin, destination, trips) in demand.pairs() {
        let last = origin.max(destination);
        let first_new = if destination == origin + 1 { origin } else { last };
        (mentioned..first_new).try_for_each(|zone| row(zone, zone, 0.0))?;
        mentioned = mentioned.max(last + 1);
        row(origin, destination, trips)?;
    }
    (mentioned..ids.len()).try_for_each(|zone| row(zone, zone, 0.0))?;
    out.finish()
}
