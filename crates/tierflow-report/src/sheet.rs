//! Writing large text files: rows are formatted on all threads and written in order.

use rayon::prelude::*;
use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use tierflow_model::table::{guard_id, guard_label};
use tierflow_model::{Error, Result};

/// The error of a failed write.
pub(crate) fn write_error(path: &Path, error: &io::Error) -> Error {
    let failure = Error::new(format!("cannot write: {error}")).file(path);
    match error.kind() {
        io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded | io::ErrorKind::FileTooLarge => {
            failure.advice("make room on the disk, or choose another --out; earlier results are untouched")
        }
        _ => failure,
    }
}

pub(crate) fn write_file(path: &Path, text: &str) -> Result<()> {
    std::fs::write(path, text).map_err(|error| write_error(path, &error))
}

/// Writes `head`, what `format` makes of each of `count` items, and `tail`. Only a few thousand items are
/// held at a time.
pub(crate) fn write_items(
    path: &Path,
    [head, tail]: [&str; 2],
    count: usize,
    format: impl Fn(&mut Vec<u8>, usize) + Sync,
) -> Result<()> {
    const PER_PIECE: usize = 1024;
    let mut pieces = vec![Vec::new(); 4 * rayon::current_num_threads()];
    let mut write = || {
        let mut file = File::create(path)?;
        file.write_all(head.as_bytes())?;
        for first in (0..count).step_by(PER_PIECE * pieces.len()) {
            pieces.par_iter_mut().enumerate().for_each(|(piece, bytes)| {
                bytes.clear();
                let start = first + piece * PER_PIECE;
                (start..count.min(start + PER_PIECE)).for_each(|item| format(bytes, item));
            });
            pieces.iter().try_for_each(|bytes| file.write_all(bytes))?;
        }
        file.write_all(tail.as_bytes())
    };
    write().map_err(|error| write_error(path, &error))
}

/// Writes a CSV file of `count` rows.
pub(crate) fn write_csv(
    path: &Path,
    header: &[impl AsRef<str>],
    count: usize,
    format: impl Fn(&mut Cells, usize) + Sync,
) -> Result<()> {
    let mut head = Vec::new();
    header.iter().fold(&mut Cells(&mut head), |cells, label| cells.name(label.as_ref())).end();
    let head = String::from_utf8_lossy(&head);
    write_items(path, [&head, ""], count, |bytes, item| format(&mut Cells(bytes), item))
}

/// Appends the cells of CSV rows.
pub(crate) struct Cells<'a>(&'a mut Vec<u8>);

impl Cells<'_> {
    /// Text for programs, which is unchanged unless [`guard_id`] finds a formula in it.
    pub fn id(&mut self, text: &str) -> &mut Self {
        self.text(&guard_id(text))
    }

    /// A semicolon or tab is quoted too: some spreadsheets split there.
    fn text(&mut self, text: &str) -> &mut Self {
        let padded = text.starts_with(' ') || text.ends_with(' ');
        if padded || text.bytes().any(|byte| matches!(byte, b',' | b'"' | b'\n' | b'\r' | b';' | b'\t')) {
            self.0.push(b'"');
            self.0.extend_from_slice(text.replace('"', "\"\"").as_bytes());
            self.0.push(b'"');
        } else {
            self.0.extend_from_slice(text.as_bytes());
        }
        self.0.push(b',');
        self
    }

    /// Text for people: an apostrophe goes before what a spreadsheet would run as a formula.
    pub fn name(&mut self, text: &str) -> &mut Self {
        self.text(&guard_label(text))
    }

    /// The shortest digits that read back to the same number. NaN, for no value, is an empty cell.
    pub fn number(&mut self, value: impl Into<Option<f64>>) -> &mut Self {
        if let Some(value) = value.into().filter(|value| !value.is_nan()) {
            let mut buffer = zmij::Buffer::new();
            let digits = buffer.format(value);
            self.0.extend_from_slice(digits.strip_suffix(".0").unwrap_or(digits).as_bytes());
        }
        self.0.push(b',');
        self
    }

    pub fn numbers(&mut self, values: impl IntoIterator<Item = f64>) -> &mut Self {
        values.into_iter().fold(self, Self::number)
    }

    /// Ends the row.
    pub fn end(&mut self) {
        self.0.pop();
        self.0.push(b'\n');
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_keep_their_order_ids_and_bits() {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("rows.csv");
        let ids = ["007", "-5", "a,b", "say \"hi\"", " padded ", "two\nlines", "-12#0"];
        let value = |row: usize| f64::from_bits((row as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 2);
        write_csv(&path, &["id", "value"], 20_000, |cells, row| {
            cells.id(ids[row % 7]).number(value(row)).end()
        })
        .unwrap();
        let rows =
            csv::Reader::from_path(path).unwrap().into_deserialize::<(String, f64)>().map(Result::unwrap);
        assert!(rows.eq((0..20_000).map(|row| (ids[row % 7].to_owned(), value(row)))));
    }

    #[test]
    fn names_are_never_formulas() {
        let mut bytes = Vec::new();
        Cells(&mut bytes).name("=cmd()").name(" @x").name("'t Hof").name("a;=b").end();
        assert_eq!(bytes, b"'=cmd(),' @x,'t Hof,\"a;=b\"\n");
    }
}
