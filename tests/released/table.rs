//! `tierflow_model::table` and `tierflow-omx`.
#![allow(dead_code)]

use crate::{any, implements, typed};
use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt::Debug;
use std::path::Path;
use tierflow_model::Result;
use tierflow_model::table::{
    Column, DemandTable, Encoding, MAX_TABLE_BYTES, Row, Table, TableWriter, decode, fold, guard_id,
    guard_label, lines, parse_toml, quoted, read_bytes, read_text, read_toml, suggest,
};
use tierflow_omx::{Lookup, Reader, Writer};

const COLUMNS: [Column; 2] = [Column::required("a").or(&["b"]), Column::optional("c")];
const NAME: &str = COLUMNS[0].name();

fn traits() {
    implements! {
        Column: Debug, Copy, Send, Sync;
        Table: Debug, Send, Sync;
        Row<'static>: Debug, Copy, Send, Sync;
        DemandTable: Debug, Clone, Default, Send, Sync;
        Encoding: Debug, Copy, Eq;
        TableWriter: Debug, Send;
        Lookup: Debug, Clone, Eq;
        Reader: Debug;
        Writer: Debug, Send;
    }
}

fn tables<'a>(table: &'a Table, row: Row<'a>, demand: &DemandTable) {
    typed! {
        [Table::read("a", &COLUMNS), Table::parse("a", Vec::new(), &COLUMNS)] => [Result<Table>; 2];
        (table.path(), table.header(), table.warnings()) => (&Path, &[String], &[String]);
        table.column("a") => Option<usize>;
        table.other_columns().next() => Option<(usize, &str)>;
        (table.rows().len(), table.rows().clone().next_back()) => (usize, Option<Row<'a>>);
        (row.line(), row.error("cause")) => (u64, tierflow_model::Error);
        [row.text(0), row.text(None), row.label(Some(0))] => [&'a str; 3];
        row.id(0) => Result<&'a str>;
        [row.number(0), row.number_or_empty(None)] => [Result<Option<f64>>; 2];
        row.required_number(0) => Result<f64>;
        row.flag(0) => Result<Option<bool>>;
        [DemandTable::read("a"), DemandTable::parse("a", Vec::new())] => [Result<DemandTable>; 2];
        [demand.ids(), demand.warnings()] => [&[String]; 2];
        (demand.line(0_usize), demand.entries()) => (u64, usize);
        demand.pairs() => &[(u32, u32, f64)];
        TableWriter::create::<&str>("a", &["b"]) => Result<TableWriter>;
        any::<&mut TableWriter>().text("a").label("b").number(1.0).number(None).end_row() => Result<()>;
        any::<TableWriter>().finish() => Result<()>;
    }
}

fn texts(encoding: Encoding) {
    typed! {
        MAX_TABLE_BYTES => u64;
        read_bytes(Path::new("a")) => Result<Vec<u8>>;
        read_text("a") => Result<String>;
        decode(Vec::new()) => Result<(String, Encoding)>;
        (encoding.name(), encoding.is_guess()) => (&'static str, bool);
        lines("a").next() => Option<(usize, &str)>;
        [guard_id("a"), guard_label("a")] => [Cow<'_, str>; 2];
        [fold("a"), quoted("a")] => [String; 2];
        suggest("a", ["b"]) => Option<&str>;
        read_toml::<BTreeMap<String, f64>>("a") => Result<BTreeMap<String, f64>>;
        parse_toml::<BTreeMap<String, f64>>("a", "text") => Result<BTreeMap<String, f64>>;
    }
}

fn matrices(reader: &Reader, lookup: &Lookup, writer: &mut Writer) {
    typed! {
        Reader::open("a") => Result<Reader>;
        (reader.names(), reader.shape()) => (&[String], (usize, usize));
        reader.lookups() => Result<Vec<Lookup>>;
        reader.matrix("a") => Result<Vec<f64>>;
        reader.for_each_row("a", |_: usize, _: &[f64]| Ok(())) => Result<()>;
        (lookup.name(), lookup.ids()) => (&str, &[String]);
        [lookup.names_rows(), lookup.names_columns()] => [bool; 2];
        Writer::create("a", &["b"]) => Result<Writer>;
        [writer.matrix("a", &[1.0_f64]), writer.matrix_f32("a", &[1.0_f32])] => [Result<()>; 2];
        any::<Writer>().finish() => Result<()>;
    }
}
