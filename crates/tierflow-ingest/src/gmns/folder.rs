//! Finds and opens the tables of a GMNS folder, and reads their cells.

use crate::ImportLog;
use std::path::{Path, PathBuf};
use tierflow_model::Result;
use tierflow_model::table::{Column, Row, Table, quoted};

/// The file of a folder with this name, in any case.
pub(super) fn find(folder: &Path, name: &str) -> Option<PathBuf> {
    let paths = std::fs::read_dir(folder).ok()?.flatten().map(|entry| entry.path());
    paths.filter(|path| path.file_name().is_some_and(|file| file.eq_ignore_ascii_case(name))).max()
}

pub(super) fn open(path: &Path, columns: &[Column], log: &mut ImportLog) -> Result<Table> {
    let table = Table::read(path, columns)?;
    table.warnings().iter().for_each(|warning| log.warn(warning));
    Ok(table)
}

/// An id that may be missing.
pub(super) fn optional_id<'a>(row: &Row<'a>, column: Option<usize>) -> Result<Option<&'a str>> {
    if matches!(row.text(column), "" | "NaN" | "nan") { Ok(None) } else { row.id(column).map(Some) }
}

/// A number of at least 0, unless it is missing.
pub(super) fn amount(table: &Table, row: &Row, column: Option<usize>) -> Result<Option<f64>> {
    match (row.number(column)?, column) {
        (Some(value), Some(column)) if !(0.0..=1e12).contains(&value) => {
            let cause = format!("{} is {value}", quoted(&table.header()[column]));
            Err(row.error(cause).advice("give a number from 0 to 1e12, or leave the cell empty"))
        }
        (value, _) => Ok(value),
    }
}
