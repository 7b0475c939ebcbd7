//! Numbers for pairs of zones: the trip matrix and the skims.

use crate::sheet::write_csv;
use std::path::Path;
use tierflow_model::{Level, Model, Result};
use tierflow_omx::Writer;
use tierflow_solver::PairTable;

/// Up to this many rows, the trip table is written in full: as a list too, and in double precision.
const SMALL_TABLE: usize = 100_000;

/// Writes `trips.omx` and, if it is small or asked for, `trips.csv`. A large matrix that is nearly empty is
/// written as the list alone.
pub(crate) fn write_trips(folder: &Path, model: &Model, table: &PairTable, always_csv: bool) -> Result<()> {
    let (cells, rows) = (table.zones().len().pow(2), table.pairs().len());
    let (is_small, is_sparse) = (rows <= SMALL_TABLE, cells > 4_000_000 && cells > 50 * rows);
    if !is_sparse && cells > 0 {
        let wanted = |name: &str| match name {
            // Under destination choice, user benefit needs no cost by pair.
            "cost" => is_small || !matches!(model.levels()[0], Level::Destination(_)),
            "trips" => is_small || table.modes().len() == 1,
            _ => name.starts_with("trips_") && table.modes().len() > 1,
        };
        let path = folder.join("trips.omx");
        if is_small {
            write_omx(&path, table, wanted, |value| value, Writer::matrix)?;
        } else {
            write_omx(&path, table, wanted, |value| value as f32, Writer::matrix_f32)?;
        }
    }
    if always_csv || is_sparse || is_small {
        write_list(&folder.join("trips.csv"), table)?;
    }
    Ok(())
}

pub(crate) fn write_skims(folder: &Path, table: &PairTable) -> Result<()> {
    if !table.zones().is_empty() {
        write_omx(&folder.join("skims.omx"), table, |_| true, |value| value, Writer::matrix)?;
    }
    write_list(&folder.join("skims.csv"), table)
}

fn write_omx<T: Copy>(
    path: &Path,
    table: &PairTable,
    wanted: impl Fn(&str) -> bool,
    convert: impl Fn(f64) -> T,
    add: impl Fn(&mut Writer, &str, &[T]) -> Result<()>,
) -> Result<()> {
    let zones: Vec<&str> = table.zones().iter().map(String::as_str).collect();
    let mut writer = Writer::create(path, &zones)?;
    let mut matrix = Vec::new();
    for (name, values) in table.columns().filter(|(name, _)| wanted(name)) {
        matrix.clear();
        matrix.resize(zones.len().pow(2), convert(if name.starts_with("trips") { 0.0 } else { f64::NAN }));
        for (&(origin, destination), &value) in table.pairs().iter().zip(values) {
            if !value.is_nan() {
                matrix[origin as usize * zones.len() + destination as usize] = convert(value);
            }
        }
        add(&mut writer, name, &matrix)?;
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
