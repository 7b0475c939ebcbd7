//! Shapefiles in a zip archive, as they are mostly published.

use super::book::{Book, damaged};
use super::shapefile;
use crate::error::Result;
use crate::sheet::{Need, Sheet};
use crate::text::read_all;
use std::io::Cursor;
use std::path::Path;

pub struct Archive<'a> {
    path: &'a Path,
    zip: zip::ZipArchive<Cursor<&'a [u8]>>,
}

/// The archive, if the bytes are one that holds a Shapefile.
pub fn open<'a>(path: &'a Path, bytes: &'a [u8]) -> Option<Archive<'a>> {
    let zip = bytes.starts_with(b"PK").then(|| zip::ZipArchive::new(Cursor::new(bytes)).ok())??;
    Some(Archive { path, zip }).filter(|archive| !archive.names().is_empty())
}

impl Book for Archive<'_> {
    const NOUN: &'static str = "layer";

    fn names(&self) -> Vec<(String, bool)> {
        let files = self.zip.file_names().filter(|name| !name.starts_with("__MACOSX"));
        let stems =
            files.filter_map(|name| name.rsplit_once('.')).filter(|name| name.1.eq_ignore_ascii_case("shp"));
        stems.map(|(stem, _)| (stem.to_owned(), true)).collect()
    }

    fn read(&mut self, name: &str, need: Need) -> Result<Sheet> {
        let mut member = |ending: &str| {
            let names = [ending.to_owned(), ending.to_uppercase()].map(|ending| format!("{name}.{ending}"));
            let Some(index) = names.iter().find_map(|name| self.zip.index_for_name(name)) else {
                return Ok(None);
            };
            let file = self.zip.by_index(index).map_err(|cause| damaged("archive", cause))?;
            read_all(self.path, file, 0).map(Some)
        };
        shapefile::read(&mut member, need)
    }
}
