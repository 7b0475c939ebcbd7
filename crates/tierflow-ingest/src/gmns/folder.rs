//! Finds and opens the tables of a GMNS folder, and reads their cells.

use std::path::{Path, PathBuf};

use tierflow_city::ImportLog;
use tierflow_files::table::{self, Column, Row, Table, quoted};
use tierflow_files::{ColumnNames, Error, Result, Source};

#[derive(Clone, Copy)]
pub(super) struct Folder<'a> {
    pub path: &'a Path,
    pub columns: &'a ColumnNames,
}

impl Folder<'_> {
    /// The table of this name, in any format.
    pub fn find(&self, name: &str) -> Result<Option<PathBuf>> {
        table::find(self.path, name)
    }

    pub fn source(&self, path: &Path) -> Source {
        Source::from(path).with_columns(self.columns)
    }

    fn open(&self, path: &Path, columns: &[Column], log: &mut ImportLog) -> Result<Table> {
        let table = Table::load(self.source(path), columns)?;
        table.warnings().iter().for_each(|warning| log.warn(warning));
        Ok(table)
    }

    pub fn required(&self, name: &str, columns: &[Column], log: &mut ImportLog) -> Result<Table> {
        let refusal = |cause| {
            Error::new(cause).file(self.path).advice("give the folder that holds node.csv and link.csv")
        };
        if !self.path.is_dir() {
            return Err(refusal("this is not a folder".to_owned()));
        }
        let path = self.find(name)?.ok_or_else(|| refusal(format!("the folder has no {name}.csv")))?;
        self.open(&path, columns, log)
    }

    /// A table that the import can do without. One that makes no sense gets a warning, which ends in `otherwise`.
    pub fn optional(
        &self,
        name: &str,
        columns: &[Column],
        otherwise: &str,
        log: &mut ImportLog,
    ) -> Option<Table> {
        let opened =
            self.find(name).and_then(|path| path.map(|path| self.open(&path, columns, log)).transpose());
        opened.unwrap_or_else(|error| {
            do_without(&error, otherwise, log);
            None
        })
    }
}

/// Turns an error in optional input into a warning.
pub(super) fn do_without(error: &Error, otherwise: &str, log: &mut ImportLog) {
    log.warn(format!("{}. It is not used, so {otherwise}.", error.to_string().trim_end_matches('.')));
}

/// A cell's text, unless it is one of the ways to write nothing.
pub(super) fn filled<'a>(row: &Row<'a>, column: Option<usize>) -> Option<&'a str> {
    Some(row.text(column))
        .filter(|text| !matches!(*text, "" | "NaN" | "nan" | "None" | "NULL" | "null" | "<NA>"))
}

/// An id that may be missing.
pub(super) fn optional_id<'a>(row: &Row<'a>, column: Option<usize>) -> Result<Option<&'a str>> {
    filled(row, column).map(|_| row.id(column)).transpose()
}

/// A number, unless it is missing.
pub(super) fn number(row: &Row, column: Option<usize>) -> Result<Option<f64>> {
    filled(row, column).map_or(Ok(None), |_| row.number(column))
}

/// A number of at least 0, unless it is missing.
pub(super) fn amount(table: &Table, row: &Row, column: Option<usize>) -> Result<Option<f64>> {
    match (number(row, column)?, column) {
        (Some(value), Some(column)) if !(0.0..=1e12).contains(&value) => {
            let cause = format!("{} is {value}", quoted(&table.header()[column]));
            Err(row.error(cause).advice("give a number from 0 to 1e12, or leave the cell empty"))
        }
        (value, _) => Ok(value),
    }
}
