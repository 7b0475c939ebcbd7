//! The file in which an output folder records what tierflow wrote there, and as what.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;
use std::time::SystemTime;

/// The file that makes a folder a model.
pub const MANIFEST: &str = "model.toml";
pub const MARKER: &str = ".tierflow";
pub const WORK_PREFIX: &str = ".tierflow-partial-";
pub const MODEL: &str = "model";
pub const RESULTS: &str = "results";
pub const COMPARISON: &str = "comparison";
pub const GMNS: &str = "GMNS network";

/// The first line. Each further one is a file's name; then come `/kind KIND`, and `/sum LENGTH-CRC32 NAME` for each
/// file, which a marker may lack. No name starts with a slash.
const TITLE: &str = "tierflow wrote these files, and replaces them when it writes here again:";

pub fn is_work_folder(name: &OsStr) -> bool {
    name.to_string_lossy().starts_with(WORK_PREFIX)
}

pub fn is_folder(path: &Path) -> bool {
    path.symlink_metadata().is_ok_and(|metadata| metadata.is_dir())
}

/// The entries of a folder, without tierflow's own bookkeeping.
pub fn entries(folder: &Path) -> io::Result<BTreeSet<OsString>> {
    let mut names =
        fs::read_dir(folder)?.map(|entry| Ok(entry?.file_name())).collect::<io::Result<BTreeSet<_>>>()?;
    names.retain(|name| name != MARKER && !is_work_folder(name));
    Ok(names)
}

/// The kind of output that has these files.
pub fn evident_kind(has: impl Fn(&str) -> bool) -> Option<&'static str> {
    let signs = [(MANIFEST, MODEL), ("edges.csv", RESULTS), ("link.csv", GMNS), ("report.html", COMPARISON)];
    signs.into_iter().find(|sign| has(sign.0)).map(|sign| sign.1)
}

fn sum(path: &Path) -> io::Result<String> {
    let (mut file, mut buffer) = (File::open(path)?, vec![0; 1 << 16]);
    let (mut length, mut check) = (0, crc32fast::Hasher::new());
    while let count @ 1.. = file.read(&mut buffer)? {
        check.update(&buffer[..count]);
        length += count as u64;
    }
    Ok(format!("{length}-{:08x}", check.finalize()))
}

pub struct Marker {
    pub kind: Option<String>,
    /// Each with its sum, if that is recorded.
    files: BTreeMap<OsString, Option<String>>,
    written: Option<SystemTime>,
}

impl Marker {
    /// `None` if tierflow did not write the folder.
    pub fn read(folder: &Path) -> Option<Self> {
        let text = fs::read_to_string(folder.join(MARKER)).ok()?;
        let mut lines = text.lines();
        lines.next().filter(|&title| title == TITLE)?;
        let (mut kind, mut files) = (None, BTreeMap::new());
        for line in lines {
            if let Some((sum, name)) = line.strip_prefix("/sum ").and_then(|rest| rest.split_once(' ')) {
                files.insert(name.into(), Some(sum.to_owned()));
            } else if let Some(name) = line.strip_prefix("/kind ") {
                kind = Some(name);
            } else if !line.starts_with('/') {
                files.entry(OsString::from(line)).or_insert(None);
            }
        }
        let kind =
            kind.or_else(|| evident_kind(|name| files.contains_key(OsStr::new(name)))).map(str::to_owned);
        Some(Self {
            kind,
            files,
            written: fs::metadata(folder.join(MARKER)).and_then(|file| file.modified()).ok(),
        })
    }

    pub fn lists(&self, name: &OsStr) -> bool {
        self.files.contains_key(name)
    }

    pub fn is_empty(&self) -> bool {
        self.files.is_empty()
    }

    /// Whether a file is listed, and still as it was written. Without a sum, it must be no newer than the marker.
    pub fn is_unchanged(&self, path: &Path) -> bool {
        let Some(metadata) = path.symlink_metadata().ok().filter(fs::Metadata::is_file) else { return false };
        match path.file_name().and_then(|name| self.files.get(name)) {
            Some(Some(recorded)) => sum(path).is_ok_and(|found| found == *recorded),
            Some(None) => metadata.modified().ok() <= self.written,
            None => false,
        }
    }

    /// Marks a finished folder and those in it.
    pub fn write(folder: &Path, kind: Option<&str>) -> io::Result<()> {
        let (mut names, mut sums) = (String::new(), String::new());
        for name in entries(folder)? {
            let (path, name) = (folder.join(&name), name.to_string_lossy());
            if is_folder(&path) {
                Self::write(&path, if path.join(MANIFEST).exists() { Some(MODEL) } else { kind })?;
            } else {
                names += &format!("{name}\n");
                sums += &format!("/sum {} {name}\n", sum(&path)?);
            }
        }
        let kind = kind.map(|kind| format!("/kind {kind}\n")).unwrap_or_default();
        fs::write(folder.join(MARKER), format!("{TITLE}\n{names}{kind}{sums}"))
    }
}
