//! Writes a GeoPackage, version 1.3.

use super::shapes::{Survey, distinct_names};
use crate::error::{Result, write_error};
use crate::frame::{Frame, Kind, Value};
use rusqlite::types::ValueRef;
use rusqlite::{Connection, params, params_from_iter};
use std::path::Path;

/// The tables and systems that the standard requires. A failed file is thrown away, so it needs no journal.
const PRELUDE: &str = r#"
PRAGMA journal_mode = OFF;
PRAGMA synchronous = OFF;
PRAGMA application_id = 0x47504B47;
PRAGMA user_version = 10300;
BEGIN;
CREATE TABLE gpkg_spatial_ref_sys (
    srs_name TEXT NOT NULL, srs_id INTEGER NOT NULL PRIMARY KEY, organization TEXT NOT NULL,
    organization_coordsys_id INTEGER NOT NULL, definition TEXT NOT NULL, description TEXT);
INSERT INTO gpkg_spatial_ref_sys VALUES
    ('Undefined Cartesian SRS', -1, 'NONE', -1, 'undefined', NULL),
    ('Undefined geographic SRS', 0, 'NONE', 0, 'undefined', NULL),
    ('WGS 84', 4326, 'EPSG', 4326,
     'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],PRIMEM["Greenwich",0],'
     || 'UNIT["degree",0.0174532925199433],AXIS["Latitude",NORTH],AXIS["Longitude",EAST],AUTHORITY["EPSG","4326"]]',
     NULL);
CREATE TABLE gpkg_contents (
    table_name TEXT NOT NULL PRIMARY KEY, data_type TEXT NOT NULL, identifier TEXT UNIQUE, description TEXT DEFAULT '',
    last_change DATETIME NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ','now')),
    min_x DOUBLE, min_y DOUBLE, max_x DOUBLE, max_y DOUBLE, srs_id INTEGER REFERENCES gpkg_spatial_ref_sys(srs_id));
CREATE TABLE gpkg_geometry_columns (
    table_name TEXT NOT NULL UNIQUE REFERENCES gpkg_contents(table_name), column_name TEXT NOT NULL,
    geometry_type_name TEXT NOT NULL, srs_id INTEGER NOT NULL REFERENCES gpkg_spatial_ref_sys(srs_id),
    z TINYINT NOT NULL, m TINYINT NOT NULL, PRIMARY KEY (table_name, column_name));
"#;

/// Before each geometry: the signature, version 0, little-endian with no envelope, and the system 4326.
const GEOMETRY_HEAD: [u8; 8] = [b'G', b'P', 0, 1, 0xE6, 0x10, 0, 0];

/// Writes each frame as a layer of its name, in WGS 84, or as a plain table if it has no geometry.
pub fn write_geopackage(path: impl AsRef<Path>, frames: &[&Frame]) -> Result<()> {
    let path = path.as_ref();
    let failed = |cause: rusqlite::Error| write_error(path, &std::io::Error::other(cause));
    // SQLite would add to a file that is there, and take a name that starts with `file:` for an address.
    let full = std::fs::File::create(path).and_then(|_| std::path::absolute(path));
    let database = Connection::open(full.map_err(|error| write_error(path, &error))?).map_err(failed)?;
    database.execute_batch(PRELUDE).map_err(failed)?;
    for frame in frames {
        let (rows, mut survey) = (frame.rows()?, Survey::default());
        let shapes = survey.encode(frame)?;
        add_layer(&database, frame, rows, shapes.as_deref(), &survey).map_err(failed)?;
    }
    database.execute_batch("COMMIT").map_err(failed)?;
    database.close().map_err(|(_, cause)| failed(cause))
}

fn add_layer(
    database: &Connection,
    frame: &Frame,
    rows: usize,
    shapes: Option<&[Option<Vec<u8>>]>,
    survey: &Survey,
) -> rusqlite::Result<()> {
    let quote = |name: &str| format!("\"{}\"", name.replace('"', "\"\"").replace('\0', ""));
    let names = distinct_names(frame, &["fid", "geom"]);
    let (table, key, geometry) = (quote(&frame.name), &names[names.len() - 2], &names[names.len() - 1]);
    let kind = survey.kinds.first().filter(|_| survey.kinds.len() == 1);
    let kind = kind.map_or("GEOMETRY".to_owned(), |kind| kind.name().to_uppercase());
    let mut columns = vec![format!("{key} INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL")];
    columns.extend(frame.columns.iter().zip(&names).map(|((_, values), name)| match values.0 {
        Kind::Numbers(_) => format!("{} REAL", quote(name)),
        Kind::Integers(_) => format!("{} INTEGER", quote(name)),
        Kind::Texts(_) | Kind::Coded(..) => format!("{} TEXT", quote(name)),
    }));
    columns.extend(shapes.map(|_| format!("{geometry} {kind}")));
    database.execute_batch(&format!("CREATE TABLE {table} ({})", columns.join(", ")))?;
    let [west, south, east, north] = survey.bounds.map_or([None; 4], |bounds| bounds.map(Some));
    let (content, system) = if shapes.is_some() { ("features", 4326) } else { ("attributes", 0) };
    database.execute(
        "INSERT INTO gpkg_contents (table_name, identifier, data_type, min_x, min_y, max_x, max_y, srs_id) \
         VALUES (?1, ?1, ?2, ?3, ?4, ?5, ?6, ?7)",
        params![frame.name, content, west, south, east, north, system],
    )?;
    if shapes.is_some() {
        let register = "INSERT INTO gpkg_geometry_columns VALUES (?1, ?2, ?3, 4326, 0, 0)";
        database.execute(register, params![frame.name, geometry, kind])?;
    }
    let mut insert =
        database.prepare(&format!("INSERT INTO {table} VALUES (NULL{})", ", ?".repeat(columns.len() - 1)))?;
    for row in 0..rows {
        let blob = shapes.map(|shapes| shapes[row].as_ref().map(|body| [&GEOMETRY_HEAD[..], body].concat()));
        let cells = frame.columns.iter().map(|(_, values)| match values.get(row) {
            Value::Empty => ValueRef::Null,
            Value::Number(number) => ValueRef::Real(number),
            Value::Integer(number) => ValueRef::Integer(number),
            Value::Text(text) => ValueRef::Text(text.as_bytes()),
        });
        let shape = blob.iter().map(|blob| blob.as_deref().map_or(ValueRef::Null, ValueRef::Blob));
        insert.execute(params_from_iter(cells.chain(shape)))?;
    }
    Ok(())
}
