//! The reader for the tables and TOML files that people edit; [`tierflow_files::table`] describes it.

pub use tierflow_files::table::{
    Column, DemandTable, Encoding, MAX_TABLE_BYTES, Row, Table, TableWriter, decode, fold, guard_id,
    guard_label, lines, parse_toml, quoted, read_bytes, read_text, read_toml, suggest,
};
