//! Where a feed's tables are: a zip file or a folder.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, BufReader, Read};
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, WINDOWS_1252};
use tierflow_city::ImportLog;
use tierflow_files::{Error, table};
use zip::ZipArchive;

/// Most bytes that the tables read from one zip file may unpack to.
const MAX_UNZIPPED: u64 = 4 << 30;
/// Timetables pack about 10 to 1. Past this ratio, a table over `ANY_RATIO_BELOW` bytes is refused.
const MAX_RATIO: u64 = 200;
const ANY_RATIO_BELOW: u64 = 32 << 20;
/// The bytes at the start of a table from which its code page is guessed.
const SAMPLE_BYTES: u64 = 1 << 20;
/// How far down a folder is searched for the feed.
const MAX_DEPTH: usize = 6;

/// The tables that are read. The last can be done without.
const TABLES: [&str; 13] = [
    "agency.txt",
    "calendar.txt",
    "calendar_dates.txt",
    "fare_attributes.txt",
    "fare_products.txt",
    "fare_rules.txt",
    "frequencies.txt",
    "routes.txt",
    "stop_times.txt",
    "stops.txt",
    "transfers.txt",
    "trips.txt",
    SHAPES,
];
const SHAPES: &str = "shapes.txt";

enum Store {
    Zip(ZipArchive<BufReader<File>>),
    Folder(Vec<PathBuf>),
}

/// An open feed.
pub(super) struct Archive<'a> {
    path: &'a Path,
    store: Store,
    /// Each table's position in the store.
    tables: BTreeMap<&'static str, usize>,
    code_page: &'static Encoding,
}

impl<'a> Archive<'a> {
    pub(super) fn open(path: &'a Path, log: &mut ImportLog) -> Result<Self, Error> {
        let unreadable = |error: io::Error| Error::new(format!("cannot be read: {error}")).file(path);
        let (names, store): (Vec<String>, _) = if path.is_dir() {
            let files = list_folder(path).map_err(unreadable)?;
            let name = |file: &PathBuf| file.strip_prefix(path).unwrap_or(file).display().to_string();
            (files.iter().map(name).collect(), Store::Folder(files))
        } else {
            let file = BufReader::new(File::open(path).map_err(unreadable)?);
            let zip = ZipArchive::new(file).map_err(|error| {
                Error::new(format!("is not a whole zip file ({error})"))
                    .file(path)
                    .advice("give the feed's zip file or its folder; if a download was cut short, repeat it")
            })?;
            (zip.file_names().map(str::to_owned).collect(), Store::Zip(zip))
        };
        let tables = find_tables(&names).map_err(|error| error.file(path))?;
        let mut archive = Self { path, store, tables, code_page: WINDOWS_1252 };
        if let Err(error) = archive.check_unzipped_size() {
            archive.tables.remove(SHAPES);
            archive.check_unzipped_size()?;
            log.warn(format!("{error}; {SHAPES} is not read"));
        }
        archive.code_page = archive.guess_code_page().unwrap_or(WINDOWS_1252);
        Ok(archive)
    }

    /// Goes by the sizes that the zip declares; `table` never reads past them.
    fn check_unzipped_size(&mut self) -> Result<(), Error> {
        let Store::Zip(zip) = &mut self.store else { return Ok(()) };
        let mut total = 0_u64;
        for (name, &index) in &self.tables {
            let entry = zip.by_index_raw(index).map_err(|error| damaged(&self.path.join(name), error))?;
            let size = entry.size();
            total = total.saturating_add(size);
            let cause = if total > MAX_UNZIPPED {
                format!("the feed unpacks to more than the limit of {} GiB", MAX_UNZIPPED >> 30)
            } else if size > ANY_RATIO_BELOW && size / MAX_RATIO > entry.compressed_size() {
                format!("unpacks to {} MiB, over the limit of {MAX_RATIO} times its zipped size", size >> 20)
            } else {
                continue;
            };
            return Err(Error::new(cause)
                .file(self.path.join(name))
                .advice("if the feed is sound, unzip it and give the folder"));
        }
        Ok(())
    }

    /// Goes by the first names of stops and lines. A table that cannot be read gets its error later.
    fn guess_code_page(&mut self) -> Option<&'static Encoding> {
        let mut sample = Vec::new();
        for name in ["stops.txt", "routes.txt"] {
            let mut head = Vec::new();
            self.table(name).ok()??.take(SAMPLE_BYTES).read_to_end(&mut head).ok()?;
            // A zero byte is a sign of UTF-16.
            let is_legacy = |line: &&[u8]| str::from_utf8(line).is_err() && !line.contains(&0);
            sample.extend(head.split_inclusive(|byte| b"\n\r".contains(byte)).filter(is_legacy).flatten());
        }
        let (_, encoding) = table::decode(sample).ok().filter(|(_, encoding)| encoding.is_guess())?;
        Encoding::for_label(encoding.name().as_bytes())
    }

    /// The encoding of text that is not UTF-8 or UTF-16. It is one for all tables, so that their ids agree.
    pub(super) fn code_page(&self) -> &'static Encoding {
        self.code_page
    }

    pub(super) fn path(&self) -> &'a Path {
        self.path
    }

    pub(super) fn has(&self, table: &str) -> bool {
        self.tables.contains_key(table)
    }

    /// The bytes of a table, or `None` if the feed lacks it.
    pub(super) fn table(&mut self, name: &str) -> Result<Option<Box<dyn Read + '_>>, Error> {
        let Some(&index) = self.tables.get(name) else { return Ok(None) };
        let path = self.path.join(name);
        Ok(Some(match &mut self.store {
            Store::Folder(files) => Box::new(File::open(&files[index]).map_err(|e| damaged(&path, e))?),
            Store::Zip(zip) => {
                let entry = zip.by_index(index).map_err(|error| damaged(&path, error))?;
                Box::new(Declared { left: entry.size(), entry })
            }
        }))
    }
}

pub(super) fn damaged(path: &Path, error: impl std::fmt::Display) -> Error {
    Error::new(format!("cannot be read: {error}"))
        .file(path)
        .advice("get the feed again, or unzip it with another tool and give the folder")
}

/// Fails when a zip entry holds more than it declares. Stopping there would skip its checksum.
struct Declared<R> {
    entry: R,
    left: u64,
}

impl<R: Read> Read for Declared<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.entry.read(buffer)?;
        let left = self.left.checked_sub(count as u64);
        self.left = left.ok_or_else(|| io::Error::other("it is larger than the zip file declares"))?;
        Ok(count)
    }
}

/// The files of `root` and its subfolders, down to the first depth that holds a feed.
fn list_folder(root: &Path) -> io::Result<Vec<PathBuf>> {
    let (mut files, mut folders) = (Vec::new(), vec![root.to_owned()]);
    for _ in 0..=MAX_DEPTH {
        for folder in std::mem::take(&mut folders) {
            for entry in fs::read_dir(folder)? {
                let entry = entry?;
                if entry.file_type()?.is_dir() {
                    folders.push(entry.path());
                } else if entry.path().is_file() {
                    files.push(entry.path());
                }
            }
        }
        let is_timetable = |name: &std::ffi::OsStr| name.eq_ignore_ascii_case("stop_times.txt");
        if files.iter().any(|file| file.file_name().is_some_and(is_timetable)) {
            break;
        }
    }
    files.sort();
    Ok(files)
}

/// Finds the tables that lie beside the topmost `stop_times.txt`.
fn find_tables(names: &[String]) -> Result<BTreeMap<&'static str, usize>, Error> {
    let names: Vec<String> = names.iter().map(|name| name.replace('\\', "/")).collect();
    let files: Vec<(&str, &str)> =
        names.iter().map(|name| name.rsplit_once('/').unwrap_or(("", name))).collect();
    let depth = |folder: &str| folder.split('/').filter(|part| !matches!(*part, "" | ".")).count();
    let mut feeds: Vec<&str> = files
        .iter()
        .filter(|(folder, file)| file.eq_ignore_ascii_case("stop_times.txt") && !folder.contains("__MACOSX"))
        .map(|&(folder, _)| folder)
        .collect();
    feeds.sort_by_key(|folder| depth(folder));
    let feed = match feeds[..] {
        [] => {
            let help = match names.iter().find(|name| name.to_ascii_lowercase().ends_with(".zip")) {
                Some(inner) => format!("it holds `{inner}`: give each such zip file as a feed of its own"),
                None => "a GTFS feed has stops.txt, routes.txt, trips.txt and stop_times.txt".to_owned(),
            };
            return Err(Error::new("is not a GTFS feed: it has no stop_times.txt").advice(help));
        }
        [first, second, ..] if depth(first) == depth(second) => {
            return Err(Error::new(format!("holds several feeds, in `{first}` and `{second}`"))
                .advice("give each folder as a feed of its own"));
        }
        [first, ..] => first,
    };
    let position = |table: &str| {
        files.iter().position(|&(folder, file)| folder == feed && file.eq_ignore_ascii_case(table))
    };
    let tables: BTreeMap<_, _> = TABLES.iter().filter_map(|&table| Some((table, position(table)?))).collect();
    match ["stops.txt", "routes.txt", "trips.txt"].iter().find(|table| !tables.contains_key(*table)) {
        Some(missing) => Err(Error::new(format!("has no {missing}, which every GTFS feed needs"))),
        None => Ok(tables),
    }
}
