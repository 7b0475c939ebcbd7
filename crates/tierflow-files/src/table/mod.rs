//! The one reader for the tables and TOML files that people edit.
//!
//! A table is delimited text, a worksheet, the attributes of a GIS layer, a Parquet file or a [`Frame`](crate::Frame).
//! Encodings, separators, decimal commas, titles, header case, empty rows and ids saved as `123.0` give the clean
//! file's result. What is ambiguous is an error that names the line and the cause.
//!
//! ```
//! use tierflow_files::table::{Column, Table};
//!
//! let file = "Zones, 2030\n\nID;Jobs \n7.0;1.250,5\n";
//! let table = Table::parse("zones.csv", file.into(), &[Column::required("id"), Column::optional("jobs")])?;
//! let row = table.rows().next().unwrap();
//! assert_eq!(row.id(table.column("id"))?, "7");
//! assert_eq!(row.number(table.column("jobs"))?, Some(1250.5));
//! assert_eq!(row.line(), 4);
//! # Ok::<(), tierflow_files::Error>(())
//! ```

mod body;
mod column;
mod cursor;
mod demand;
mod find;
mod guard;
mod header;
mod number;
mod reader;
mod row;
mod split;
#[cfg(test)]
mod tests;
mod writer;

pub use crate::limits::MAX_TABLE_BYTES;
pub use crate::text::{
    Encoding, decode, fold, lines, parse_toml, quoted, read_bytes, read_text, read_toml, suggest,
};
pub use column::Column;
pub use demand::DemandTable;
pub use find::find;
pub use guard::{guard_id, guard_label};
pub use reader::Table;
pub use row::Row;
pub use writer::TableWriter;
