//! GeoPackages: layers and tables in an SQLite database.

use super::book::{Book, damaged};
use crate::error::{Error, Result, read_error};
use crate::frame::Value;
use crate::geo::{Crs, Geometry};
use crate::sheet::{Form, Need, Sheet};
use rusqlite::types::ValueRef;
use rusqlite::{Connection, OpenFlags, OptionalExtension};
use std::path::Path;

pub struct GeoPackage {
    database: Connection,
    names: Vec<String>,
}

fn broken(cause: rusqlite::Error) -> Error {
    damaged("GeoPackage", cause)
}

pub fn open(path: &Path) -> Result<GeoPackage> {
    let full = std::path::absolute(path).map_err(|error| read_error(path, &error))?;
    let escaped: String =
        full.as_os_str().as_encoded_bytes().iter().map(|byte| format!("%{byte:02X}")).collect();
    // A GIS that has the file open keeps its latest edits in a log beside it. Without one, none is to be made.
    let is_in_use =
        path.with_file_name(format!("{}-wal", full.file_name().unwrap_or_default().display())).exists();
    let address = format!("file:{escaped}?immutable={}", u8::from(!is_in_use));
    let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI;
    let database = Connection::open_with_flags(address, flags).map_err(broken)?;
    if !database.table_exists(None::<&str>, "gpkg_contents").map_err(broken)? {
        return Err(
            Error::new("the database is not a GeoPackage").advice("export the table as GeoPackage or CSV")
        );
    }
    let list =
        "SELECT table_name FROM gpkg_contents WHERE data_type IN ('features', 'attributes', 'aspatial')";
    let names = database.prepare(list).and_then(|mut query| query.query_map([], |row| row.get(0))?.collect());
    Ok(GeoPackage { names: names.map_err(broken)?, database })
}

impl GeoPackage {
    /// A layer's column of geometry, and its system.
    fn geometry(&self, layer: &str) -> rusqlite::Result<Option<(String, Option<Result<Crs>>)>> {
        if !self.database.table_exists(None::<&str>, "gpkg_geometry_columns")? {
            return Ok(None);
        }
        let query = "SELECT column_name, organization, organization_coordsys_id, definition \
                     FROM gpkg_geometry_columns LEFT JOIN gpkg_spatial_ref_sys USING (srs_id) \
                     WHERE table_name = ?1 COLLATE NOCASE";
        let read = |row: &rusqlite::Row| {
            let text = |at: usize| row.get::<_, Option<String>>(at).map(Option::unwrap_or_default);
            let (code, definition) = (format!("{}:{}", text(1)?, row.get(2).unwrap_or(0_i64)), text(3)?);
            // The systems that stand for "not known" are `undefined`, or local ones without a datum.
            let is_defined = definition.contains("DATUM") || definition.contains("ENSEMBLE");
            let crs = code.parse().ok().map(Ok).or_else(|| is_defined.then(|| definition.parse()));
            Ok((text(0)?, crs))
        };
        self.database.query_row(query, [layer], read).optional()
    }
}

/// A geometry is `GP`, a version, flags, a system's number, an envelope whose size the flags tell, and then WKB.
fn decode(blob: &[u8]) -> Result<Geometry> {
    let body = match blob {
        [b'G', b'P', _, flags, ..] => {
            [0, 32, 48, 48, 64].get(usize::from(flags >> 1 & 7)).and_then(|envelope| blob.get(8 + envelope..))
        }
        _ => None,
    };
    Geometry::from_wkb(body.ok_or_else(|| damaged("GeoPackage", "a geometry has no valid header"))?)
}

impl Book for GeoPackage {
    const NOUN: &'static str = "layer";

    fn names(&self) -> Vec<(String, bool)> {
        // QGIS keeps its styles as a table.
        self.names.iter().map(|name| (name.clone(), name != "layer_styles")).collect()
    }

    fn read(&mut self, name: &str, need: Need) -> Result<Sheet> {
        let (shapes, crs) = self.geometry(name).map_err(broken)?.unzip();
        let select = format!("SELECT * FROM \"{}\"", name.replace('"', "\"\""));
        let mut query = self.database.prepare(&select).map_err(broken)?;
        let names: Vec<&str> = query.column_names().collect();
        let shapes =
            shapes.and_then(|shapes| names.iter().position(|name| name.eq_ignore_ascii_case(&shapes)));
        let attributes: Vec<usize> = (0..names.len()).filter(|&at| Some(at) != shapes).collect();
        let mut sheet = Sheet::new(need, Some(attributes.iter().map(|&at| names[at].to_owned()).collect()));
        sheet.crs = crs.flatten();
        let mut rows = query.query([]).map_err(broken)?;
        while !sheet.is_full()
            && let Some(row) = rows.next().map_err(broken)?
        {
            sheet.start_row(sheet.len() + 1)?;
            for (column, &at) in attributes.iter().enumerate() {
                match row.get_ref(at).map_err(broken)? {
                    ValueRef::Null => {}
                    ValueRef::Integer(number) => sheet.put(column, Value::Integer(number))?,
                    ValueRef::Real(number) => sheet.put(column, Value::Number(number))?,
                    ValueRef::Text(text) => sheet.put(column, Value::Text(&String::from_utf8_lossy(text)))?,
                    ValueRef::Blob(_) => sheet.put_as(column, "binary data", Form::Other)?,
                }
            }
            if let Some(at) = shapes {
                sheet.put_geometry(|| {
                    row.get_ref(at).map_err(broken)?.as_blob().ok().map(decode).transpose()
                })?;
            }
        }
        Ok(sheet)
    }
}
