//! Tells PBF from XML by content, packed or not, and gives a reader's fault its file and line.

use std::io::{BufRead, Read};
use std::path::Path;

use tierflow_files::{Error, stream};

use super::element::{Fault, Pass};
use super::pbf::Pbf;
use super::records::Visitor;
use super::xml;

pub(super) struct Source<'a> {
    path: &'a Path,
    /// `None` for XML.
    pbf: Option<Pbf>,
}

impl<'a> Source<'a> {
    pub fn open(path: &'a Path) -> Result<Self, Error> {
        let mut source = Self { path, pbf: None };
        source.pbf = is_pbf(path).map_err(|fault| source.error(fault))?.then(Pbf::default);
        Ok(source)
    }

    pub fn scan(&mut self, pass: Pass, visit: Visitor) -> Result<(), Error> {
        let scanned = open(self.path).and_then(|file| match &mut self.pbf {
            Some(pbf) => pbf.scan(file, pass, visit),
            None => xml::scan(file, pass, visit),
        });
        scanned.map_err(|fault| self.error(fault))
    }

    pub fn error(&self, fault: Fault) -> Error {
        let error = Error::new(fault.cause).file(self.path).advice(fault.advice);
        match fault.offset.zip(open(self.path).ok()) {
            Some((offset, file)) => {
                let breaks =
                    file.take(offset).bytes().map_while(Result::ok).filter(|&byte| byte == b'\n').count();
                error.line(breaks as u64 + 1)
            }
            None => error,
        }
    }
}

fn open(path: &Path) -> Result<Box<dyn BufRead + Send>, Fault> {
    Ok(stream::open(path)?)
}

fn is_pbf(path: &Path) -> Result<bool, Fault> {
    if !std::fs::metadata(path)?.is_file() {
        let advice = "give the path of a .osm.pbf or .osm file; it is read twice, so a pipe will not do";
        return Err(Fault::new("this is not a plain file", advice));
    }
    let mut file = open(path)?;
    let start = file.fill_buf()?;
    match start.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(start).trim_ascii_start() {
        [] => Err(Fault::new("the file is empty", "download or export the extract again")),
        [b'<', ..] => Ok(false),
        // A PBF file opens with the length of a header, in four bytes, which is under 64 KiB.
        [0, 0, ..] => Ok(true),
        [0x1f, 0x8b, ..] | [b'B', b'Z', b'h', ..] | [b'P', b'K', ..] | [0xfd, b'7', b'z', ..] => {
            Err(Fault::new(
                "the file is compressed, and not once with gzip or bzip2",
                "unpack it, and give the .osm or .osm.pbf file inside",
            ))
        }
        _ => Err(Fault::new(
            "this is neither OSM PBF nor OSM XML",
            "give a .osm.pbf file, or a .osm file in UTF-8",
        )),
    }
}
