//! Tells a file's format by its content, and reads those that are not delimited text into a sheet.

mod archive;
mod book;
mod dbf;
mod geojson;
mod geopackage;
mod parquet;
mod shapefile;
mod workbook;

use crate::error::{Error, Result};
use crate::sheet::{Need, Sheet};
use crate::source::Source;
use crate::stream;
use crate::text::{quoted, read_bytes};
use book::Fit;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

/// The endings of the files that can hold a table.
pub const ENDINGS: [&str; 12] = [
    "csv",
    "csv.gz",
    "csv.bz2",
    "xlsx",
    "xlsm",
    "xls",
    "ods",
    "parquet",
    "geoparquet",
    "gpkg",
    "shp",
    "geojson",
];

const SQLITE: &[u8] = b"SQLite format 3\0";

/// What a source holds.
pub enum Content {
    /// Delimited text, not yet decoded.
    Text(Vec<u8>),
    Sheet(Box<Sheet>),
}

/// Reads a source. Of several sheets or layers it takes the one that is named, or else the only one that `fit`s.
pub fn read(source: &Source, need: Need, fit: Fit) -> Result<Content> {
    let content = match &source.frame {
        Some(frame) => Sheet::of_frame(frame, need).map(|sheet| Content::Sheet(sheet.into())),
        // Whatever goes wrong in a format's decoder is the file's fault.
        None => catch_unwind(AssertUnwindSafe(|| read_file(source, need, fit)))
            .unwrap_or_else(|_| Err(book::damaged("file", "its structure is inconsistent"))),
    };
    content.map_err(|error| if error.path().is_some() { error } else { error.file(source.name()) })
}

fn read_file(source: &Source, need: Need, fit: Fit) -> Result<Content> {
    let (path, part) = source.split();
    let done = |sheet: Sheet| Content::Sheet(sheet.into());
    if stream::start(path) == SQLITE {
        return book::choose(&mut geopackage::open(path)?, source, need, fit).map(done);
    }
    let bytes = read_bytes(path)?;
    let ending = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    if let Some(mut archive) = archive::open(path, &bytes) {
        return book::choose(&mut archive, source, need, fit).map(done);
    } else if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xD0\xCF\x11\xE0") {
        return book::choose(&mut workbook::open(&bytes)?, source, need, fit).map(done);
    } else if bytes.starts_with(SQLITE) {
        return Err(
            Error::new("a GeoPackage cannot be read packed, or from a pipe").advice("give the plain file")
        );
    } else if let Some(part) = part.filter(|part| path.file_stem().is_none_or(|stem| stem != *part)) {
        return Err(Error::new(format!(
            "the file holds one table, so it has no sheet or layer {}",
            quoted(part)
        ))
        .advice("give the file's name alone"));
    }
    // The first sign of text, past any byte-order mark and the zero bytes of UTF-16.
    let opens_object = bytes.iter().find(|byte| byte.is_ascii_graphic()) == Some(&b'{');
    if bytes.starts_with(b"PAR1") {
        parquet::read(bytes, need).map(done)
    } else if matches!(&*ending, "shp" | "shx" | "dbf") || bytes.starts_with(shapefile::SIGNATURE) {
        drop(bytes);
        shapefile::read(&mut |ending| beside(path, ending), need).map(done)
    } else if opens_object || ending.ends_with("json") {
        geojson::read(bytes, need).map(done)
    } else if matches!(&*ending, "gpkg" | "parquet" | "geoparquet" | "xlsx" | "kml") && !is_delimited(&bytes)
    {
        Err(Error::new(format!("the file is no table that can be read, though its name ends in .{ending}"))
            .advice("export it again, as CSV, .xlsx, GeoPackage, Shapefile, Parquet or GeoJSON"))
    } else {
        Ok(Content::Text(bytes))
    }
}

/// Whether a file starts as a table in text does.
fn is_delimited(bytes: &[u8]) -> bool {
    let head = &bytes[..bytes.len().min(1024)];
    !head.starts_with(b"<") && !head.contains(&0) && head.iter().any(|byte| b",;\t".contains(byte))
}

/// The file of the same name with another ending, in lower or upper case.
fn beside(path: &Path, ending: &str) -> Result<Option<Vec<u8>>> {
    let names = [ending.to_owned(), ending.to_uppercase()].map(|ending| path.with_extension(ending));
    names.iter().find(|name| name.is_file()).map(|name| read_bytes(name)).transpose()
}
