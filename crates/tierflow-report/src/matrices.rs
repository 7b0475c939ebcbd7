//! Numbers for pairs of zones: the trip matrix and the skims.

use crate::table::{Table, csv};
use crate::zoning::all_zones;
use std::path::Path;
use std::sync::Arc;
use tierflow_files::memory;
use tierflow_model::{Error, Level, Model, Result};
use tierflow_omx::Writer;
use tierflow_solver::{PairTable, Solution};

/// Up to this many rows, the trip table is written in full: as a list too, and in double precision.
const SMALL_TABLE: usize = 100_000;

/// The trips or the skims as square matrices, over all the model's zones.
#[derive(Debug, Clone)]
pub struct Matrices<'a> {
    table: &'a PairTable,
    zones: Vec<&'a str>,
}

impl<'a> Matrices<'a> {
    pub(crate) fn new(model: &'a Model, table: &'a PairTable) -> Self {
        Self { table, zones: all_zones(model, table.zones()) }
    }

    /// The ids of the rows, and of the columns.
    pub fn zones(&self) -> &[&'a str] {
        &self.zones
    }

    /// The names of the matrices.
    pub fn names(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.table.columns().map(|(name, _)| name)
    }

    /// A matrix, origin by origin. A pair with no value is NaN, or 0 trips.
    ///
    /// # Errors
    /// If there is no matrix of this name, or no room for it.
    pub fn matrix(&self, name: &str) -> Result<Vec<f64>> {
        let mut cells = Vec::new();
        self.fill(name, &mut cells, |value| value)?;
        Ok(cells)
    }

    fn fill<T: Copy>(&self, name: &str, cells: &mut Vec<T>, convert: impl Fn(f64) -> T) -> Result<()> {
        let values = self.table.column(name).ok_or_else(|| {
            Error::new(format!("no matrix is called `{name}`"))
                .advice(format!("use one of {}", self.names().collect::<Vec<_>>().join(", ")))
        })?;
        let size = self.zones.len();
        cells.clear();
        memory::grow(cells, size * size, &format!("a matrix of {size} zones"))?;
        cells.resize(size * size, convert(if name.starts_with("trips") { 0.0 } else { f64::NAN }));
        for (&(origin, destination), &value) in self.table.pairs().iter().zip(values) {
            if !value.is_nan() {
                cells[origin as usize * size + destination as usize] = convert(value);
            }
        }
        Ok(())
    }

    fn write_omx<T: Copy>(
        &self,
        path: &Path,
        wanted: impl Fn(&str) -> bool,
        convert: impl Fn(f64) -> T,
        add: impl Fn(&mut Writer, &str, &[T]) -> Result<()>,
    ) -> Result<()> {
        let (mut writer, mut cells) = (Writer::create(path, &self.zones)?, Vec::new());
        for name in self.names().filter(|name| wanted(name)) {
            self.fill(name, &mut cells, &convert)?;
            add(&mut writer, name, &cells)?;
        }
        writer.finish()
    }
}

/// A row for each pair.
pub(crate) fn list<'a>(name: &'static str, table: &'a PairTable) -> Table<'a> {
    let list = Table::build(name, table.pairs().len(), |row| row)
        .coded("origin", table.zones(), |row| table.pairs()[row].0)
        .coded("destination", table.zones(), |row| table.pairs()[row].1);
    table.columns().fold(list, |list, (name, values)| list.number(name, move |row| values[row])).finish()
}

/// The pairs of each group of fixed demand, in a model where the trip table holds more than one group.
pub(crate) fn fixed_trips(solution: &Solution) -> Option<Table<'_>> {
    let groups: Arc<[(&str, &PairTable)]> = solution.fixed_trips().collect();
    let count = groups.iter().map(|(_, table)| table.pairs().len()).sum();
    let row = move |mut row: usize| {
        let mut at = 0;
        while row >= groups[at].1.pairs().len() {
            row -= groups[at].1.pairs().len();
            at += 1;
        }
        (groups[at].0, groups[at].1, row)
    };
    let table = Table::build("fixed_trips", count, row)
        .id("group", |(group, _, _)| group)
        .id("origin", |(_, table, row)| &table.zones()[table.pairs()[row].0 as usize])
        .id("destination", |(_, table, row)| &table.zones()[table.pairs()[row].1 as usize])
        .number("trips", |(_, table, row)| table.column("trips").map(|trips| trips[row]))
        .number("cost", |(_, table, row)| table.column("cost").map(|costs| costs[row]));
    (count > 0).then(|| table.finish())
}

/// Writes `trips.omx` and, if it is small or asked for, `trips.csv`. A large matrix that is nearly empty is
/// written as the list alone.
pub(crate) fn write_trips(folder: &Path, model: &Model, table: &PairTable, always_csv: bool) -> Result<()> {
    let matrices = Matrices::new(model, table);
    let (cells, rows) = (matrices.zones.len().pow(2), table.pairs().len());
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
            matrices.write_omx(&path, wanted, |value| value, Writer::matrix)?;
        } else {
            matrices.write_omx(&path, wanted, |value| value as f32, Writer::matrix_f32)?;
        }
    }
    if always_csv || is_sparse || is_small {
        csv::write(folder, &list("trips", table))?;
    }
    Ok(())
}

pub(crate) fn write_skims(folder: &Path, model: &Model, table: &PairTable) -> Result<()> {
    if !table.zones().is_empty() {
        let matrices = Matrices::new(model, table);
        matrices.write_omx(&folder.join("skims.omx"), |_| true, |value| value, Writer::matrix)?;
    }
    csv::write(folder, &list("skims", table))
}
