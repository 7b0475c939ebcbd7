//! A table of lines as GeoJSON.

use super::columns::{Cells, Point, Table};
use super::text::write_items;
use serde::{Deserialize, Serialize};
use std::path::Path;
use tierflow_model::table::read_bytes;
use tierflow_model::{Error, Result};

/// What becomes of a cell with no value.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Blanks {
    Kept,
    LeftOut,
}

fn json(bytes: &mut Vec<u8>, value: &(impl Serialize + ?Sized)) {
    serde_json::to_writer(bytes, value).expect("a vector takes any text or number");
}

/// Writes the rows that have a shape, one to a line. If none has, there is no file.
pub(crate) fn write(path: &Path, table: &Table, blanks: Blanks) -> Result<()> {
    let rows: Vec<usize> = (0..table.rows()).filter(|&row| !table.shape(row).is_empty()).collect();
    if rows.is_empty() {
        return Ok(());
    }
    // Readers take GeoJSON for longitude and latitude, unless it names another system.
    let system = if table.is_geographic() {
        ""
    } else {
        r#""crs":{"type":"name","properties":{"name":"LOCAL_CS[\"the model's own coordinates\"]"}},"#
    };
    let head = format!(r#"{{"type":"FeatureCollection",{system}"features":["#);
    let key = |name| format!("{}:", serde_json::Value::from(name));
    let keys: Vec<String> = table.columns().iter().map(|column| key(column.name())).collect();
    write_items(path, [&head, "\n]}\n"], rows.len(), |bytes, at| {
        bytes.extend_from_slice(if at == 0 { b"\n" } else { b",\n" });
        bytes.extend_from_slice(br#"{"type":"Feature","properties":{"#);
        for (column, key) in table.columns().iter().zip(&keys) {
            let start = bytes.len();
            bytes.extend_from_slice(key.as_bytes());
            if cell(bytes, &column.cells, rows[at]) || blanks == Blanks::Kept {
                bytes.push(b',');
            } else {
                bytes.truncate(start);
            }
        }
        bytes.pop_if(|last| *last == b',');
        bytes.extend_from_slice(br#"},"geometry":{"type":"LineString","coordinates":"#);
        json(bytes, table.shape(rows[at]));
        bytes.extend_from_slice(b"}}");
    })
}

/// Appends a cell, and returns whether it has a value. An infinite number is one, though JSON spells it `null`.
fn cell(bytes: &mut Vec<u8>, cells: &Cells, row: usize) -> bool {
    let text = match cells {
        Cells::Numbers(cell) => {
            let number = cell(row);
            json(bytes, &number);
            return !number.is_nan();
        }
        Cells::Integers(cell) => {
            json(bytes, &cell(row));
            return true;
        }
        Cells::Ids(cell) | Cells::Names(cell) => cell(row),
        Cells::Coded(ids, cell) => &ids[cell(row) as usize],
    };
    json(bytes, text);
    !text.is_empty()
}

/// Level, id and shape of each feature of a file that [`write`] made.
pub(crate) fn read(path: &Path) -> Result<Vec<(String, String, Vec<Point>)>> {
    #[derive(Deserialize)]
    struct Key {
        level: String,
        id: String,
    }
    #[derive(Deserialize)]
    struct Line {
        coordinates: Vec<Point>,
    }
    #[derive(Deserialize)]
    struct Feature {
        properties: Key,
        geometry: Line,
    }
    #[derive(Deserialize)]
    struct Collection {
        features: Vec<Feature>,
    }
    let collection: Collection = serde_json::from_slice(&read_bytes(path)?).map_err(|error| {
        Error::new(format!("this is not the GeoJSON that tierflow wrote: {error}"))
            .file(path)
            .advice("solve again")
    })?;
    let parts = |f: Feature| (f.properties.level, f.properties.id, f.geometry.coordinates);
    Ok(collection.features.into_iter().map(parts).collect())
}
