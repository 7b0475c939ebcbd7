//! A table as CSV, in which no text is a formula.

use super::columns::{Cells, Table};
use super::text::write_items;
use std::path::Path;
use tierflow_model::Result;
use tierflow_model::table::{guard_id, guard_label};

/// Writes `NAME.csv` into a folder.
pub(crate) fn write(folder: &Path, table: &Table) -> Result<()> {
    let mut head = Vec::new();
    table.columns().iter().for_each(|column| text(&mut head, &guard_label(column.name())));
    end_row(&mut head);
    let path = folder.join(format!("{}.csv", table.name()));
    write_items(&path, [&String::from_utf8_lossy(&head), ""], table.rows(), |bytes, row| {
        for column in table.columns() {
            match &column.cells {
                Cells::Numbers(cell) => number(bytes, cell(row)),
                Cells::Integers(cell) => number(bytes, cell(row) as f64),
                Cells::Ids(cell) => text(bytes, &guard_id(cell(row))),
                Cells::Names(cell) => text(bytes, &guard_label(cell(row))),
                Cells::Coded(ids, cell) => text(bytes, &guard_id(&ids[cell(row) as usize])),
            }
        }
        end_row(bytes);
    })
}

/// A semicolon or tab is quoted too: some spreadsheets split there.
fn text(bytes: &mut Vec<u8>, text: &str) {
    let padded = text.starts_with(' ') || text.ends_with(' ');
    if padded || text.bytes().any(|byte| matches!(byte, b',' | b'"' | b'\n' | b'\r' | b';' | b'\t')) {
        bytes.push(b'"');
        bytes.extend_from_slice(text.replace('"', "\"\"").as_bytes());
        bytes.push(b'"');
    } else {
        bytes.extend_from_slice(text.as_bytes());
    }
    bytes.push(b',');
}

/// The shortest digits that read back to the same number. NaN, for no value, is an empty cell.
fn number(bytes: &mut Vec<u8>, value: f64) {
    if !value.is_nan() {
        let mut buffer = zmij::Buffer::new();
        let digits = buffer.format(value);
        bytes.extend_from_slice(digits.strip_suffix(".0").unwrap_or(digits).as_bytes());
    }
    bytes.push(b',');
}

fn end_row(bytes: &mut Vec<u8>) {
    bytes.pop();
    bytes.push(b'\n');
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_keep_their_order_ids_and_bits() {
        let dir = tempfile::tempdir().unwrap();
        let ids = ["007", "-5", "a,b", "say \"hi\"", " padded ", "two\nlines", "-12#0"];
        let value = |row: usize| f64::from_bits((row as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 2);
        let table =
            Table::build("rows", 20_000, |row| row).id("id", |row| ids[row % 7]).number("value", value);
        write(dir.path(), &table.finish()).unwrap();
        let rows = csv::Reader::from_path(dir.path().join("rows.csv")).unwrap();
        let rows = rows.into_deserialize::<(String, f64)>().map(Result::unwrap);
        assert!(rows.eq((0..20_000).map(|row| (ids[row % 7].to_owned(), value(row)))));
    }

    #[test]
    fn names_are_never_formulas() {
        let dir = tempfile::tempdir().unwrap();
        let table = Table::of("names", &["=cmd()", " @x", "'t Hof", "a;=b"]).text("=name", |name| name);
        write(dir.path(), &table.finish()).unwrap();
        let written = std::fs::read_to_string(dir.path().join("names.csv")).unwrap();
        assert_eq!(written, "'=name\n'=cmd()\n' @x\n't Hof\n\"a;=b\"\n");
    }
}
