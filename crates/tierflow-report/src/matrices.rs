//! Numbers for pairs of zones: the trip matrix and the skims.

use crate::sheet::write_csv;
use std::path::Path;
use tierflow_model::Result;
use tierflow_solver::PairTable;

/// `trips.csv` is written unasked up to this many rows.
const SMALL_TABLE: usize = 100_000;

/// Writes `trips.omx` and, if it is small or asked for, `trips.csv`. A large matrix that is nearly empty is
/// written as the list alone.
pub(crate) fn write_trips(folder: &Path, table: &PairTable, always_csv: bool) -> Result<()> {
    let (cells, rows) = (table.zones().len().pow(2), table.pairs().len());
    let is_sparse = cells > 4_000_000 && cells > 50 * rows;
    if !is_sparse && cells > 0 {
        // A lone mode's trips are all trips.
        let wanted = |name: &str| {
            !name.starts_with("time_") && (table.modes().len() > 1 || !name.starts_with("trips_"))
        };
        write_omx(&folder.join("trips.omx"), table, wanted)?;
    }
    if always_csv || is_sparse || rows <= SMALL_TABLE {
        write_list(&folder.join("trips.csv"), table)?;
    }
    Ok(())
}

pub(crate) fn write_skims(folder: &Path, table: &PairTable) -> Result<()> {
    if !table.zones().is_empty() {
        write_omx(&folder.join("skims.omx"), table, |_| true)?;
    }
    write_list(&folder.join("skims.csv"), table)
}

fn write_omx(path: &Path, table: &PairTable, wanted: impl Fn(&str) -> bool) -> Result<()> {
    let zones: Vec<&str> = table.zones().iter().map(String::as_str).collect();
    let mut writer = tierflow_omx::Writer::create(path, &zones)?;
    let mut matrix = Vec::new();
    for (name, values) in table.columns().filter(|(name, _)| wanted(name)) {
        let is_trips = name == "trips" || name.starts_with("trips_");
        matrix.clear();
        matrix.resize(zones.len().pow(2), if is_trips { 0.0 } else { f64::NAN });
        for (&(origin, destination), &value) in table.pairs().iter().zip(values) {
            if !value.is_nan() {
                matrix[origin as usize * zones.len() + destination as usize] = value;
            }
        }
        writer.matrix(name, &matrix)?;
    }
    writer.finish()
}

fn write_list(path: &Path, table: &PairTable) -> Result<()> {
    let (names, columns): (Vec<&str>, Vec<&[f64]>) = table.columns().unzip();
    let header = [&["origin", "destination"], names.as_slice()].concat();
    write_csv(path, &header, table.pairs().len(), |cells, row| {
        let (origin, destination) = table.pairs()[row];
        cells.id(&table.zones()[origin as usize]).id(&table.zones()[destination as usize]);
        cells.numbers(columns.iter().map(|column| column[row])).end();
    })
}
