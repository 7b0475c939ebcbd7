//! Streams one GTFS table, row by row: a national `stop_times.txt` is too large to hold as text.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::io::{self, Cursor, Read};
use std::path::Path;

use csv::ByteRecord;
use encoding_rs::Encoding;
use tierflow_city::ImportLog;
use tierflow_files::{Error, memory, table};

use super::archive::{Archive, damaged};

/// Most bytes from the end of one row to the end of the next.
const MAX_ROW_BYTES: usize = 1 << 20;

/// Every so many rows, it is checked that there is room for so many bytes for each row so far. The lists that hold them
/// may double before the next check.
const ROOM: (usize, usize) = (1 << 17, 256);
/// Empty lines hold nothing, unless a quote is open, so only one in this many counts towards the length of a row.
const EMPTY_LINES_PER_BYTE: usize = 64;

/// Why a row is dropped, worded to follow "rows ...".
pub(super) type Reason = &'static str;

/// The columns to read from a table, of which the first `required` must be in its header.
pub(super) struct Layout<const N: usize> {
    pub table: &'static str,
    pub columns: [&'static str; N],
    pub required: usize,
}

impl<const N: usize> Layout<N> {
    /// Gives `take` the trimmed fields of each row, counts the rows it refuses, and returns the number of
    /// rows. An absent table has no rows, and an absent column is blank.
    pub(super) fn read(
        &self,
        archive: &mut Archive,
        log: &mut ImportLog,
        mut take: impl FnMut([&str; N]) -> Result<(), Reason>,
    ) -> Result<usize, Error> {
        let (path, code_page) = (archive.path().join(self.table), archive.code_page());
        let Some(bytes) = archive.table(self.table)? else { return Ok(0) };
        let mut records = Records::new(bytes, &path)?;
        let mut record = ByteRecord::new();
        if !records.next(&mut record)? {
            return Ok(0);
        }
        let width = record.len();
        let positions = self.locate(&record).map_err(|error| error.file(&path).line(line(&record)))?;

        let (mut rows, mut recoded) = (0, 0);
        let mut dropped = BTreeMap::<Reason, (usize, u64)>::new();
        while records.next(&mut record)? {
            rows += 1;
            // Of the two long tables, only some rows are kept, and their readers look after the room.
            if rows % ROOM.0 == 0 && !matches!(self.table, "stop_times.txt" | "shapes.txt") {
                memory::ensure((rows * ROOM.1) as u64, "the rows of the table")
                    .map_err(|error| error.file(&path))?;
            }
            if records.swallowed_rows(&record, width) {
                return Err(Error::new("a quote is opened and not closed, which hides the rows after it")
                    .file(&path)
                    .line(line(&record))
                    .advice("close or remove the quote"));
            }
            let fields =
                positions.map(|at| text(at.and_then(|at| record.get(at)).unwrap_or_default(), code_page));
            recoded += usize::from(fields.iter().any(|field| matches!(field, Cow::Owned(_))));
            if let Err(reason) = take(std::array::from_fn(|column| fields[column].as_ref())) {
                dropped.entry(reason).or_insert((0, line(&record))).0 += 1;
            }
        }
        if recoded > 0 {
            let (file, name) = (path.display(), code_page.name());
            log.assumed(&format!("{} rows read as {name}, as they are not UTF-8", self.table), recoded);
            log.warn(format!("{file}: the encoding is not UTF-8, and was taken to be {name}; if names look wrong, save it as UTF-8"));
        }
        let unusable = rows > 0 && dropped.values().map(|&(count, _)| count).sum::<usize>() == rows;
        for (reason, (count, first)) in dropped {
            if unusable && matches!(self.table, "stops.txt" | "routes.txt" | "trips.txt" | "stop_times.txt") {
                let cause = format!("none of its rows can be used: it has rows {reason}");
                return Err(Error::new(cause).file(&path).line(first));
            }
            log.dropped(&format!("{} rows {reason}", self.table), count);
            let file = path.display();
            log.warn(format!("{file}: dropped rows {reason}: {count}, the first on line {first}"));
        }
        Ok(rows)
    }

    fn locate(&self, header: &ByteRecord) -> Result<[Option<usize>; N], Error> {
        let tidy = |name| {
            String::from_utf8_lossy(name)
                .trim()
                .trim_matches(['"', '\u{feff}', ' '])
                .to_lowercase()
                .replace(' ', "_")
        };
        let header: Vec<String> = header.iter().map(tidy).collect();
        let positions = self.columns.map(|column| header.iter().position(|name| name == column));
        let Some(missing) = positions[..self.required].iter().position(Option::is_none) else {
            return Ok(positions);
        };
        let missing = self.columns[missing];
        let error = Error::new(format!("the header has no column `{missing}`"));
        let others = header.iter().map(String::as_str).filter(|name| !self.columns.contains(name));
        Err(match table::suggest(missing, others) {
            Some(near) => error.advice(format!("if `{near}` is meant, rename it")),
            None => error.advice("the first row of a GTFS table names its columns"),
        })
    }
}

fn line(record: &ByteRecord) -> u64 {
    record.position().map_or(1, |position| position.line())
}

/// Decodes field by field, as feeds merged from several sources mix UTF-8 with a code page.
fn text<'a>(mut bytes: &'a [u8], code_page: &'static Encoding) -> Cow<'a, str> {
    // Exports of fixed width pad with zero bytes.
    while let [rest @ .., 0] = bytes {
        bytes = rest;
    }
    let bytes = bytes.trim_ascii();
    match std::str::from_utf8(bytes) {
        Ok(text) => Cow::Borrowed(text),
        Err(_) => code_page.decode_without_bom_handling(bytes).0,
    }
}

/// The records of a table that are not blank.
struct Records<'a> {
    reader: csv::Reader<Metered<'a>>,
    separator: u8,
    path: &'a Path,
}

impl<'a> Records<'a> {
    fn new(mut bytes: Box<dyn Read + 'a>, path: &'a Path) -> Result<Self, Error> {
        let mut head = Vec::new();
        bytes.by_ref().take(4096).read_to_end(&mut head).map_err(|error| damaged(path, error))?;
        let utf16 = match head[..] {
            [0xFF, 0xFE, ..] | [1..=127, 0, ..] => Some(encoding_rs::UTF_16LE),
            [0xFE, 0xFF, ..] | [0, 1..=127, ..] => Some(encoding_rs::UTF_16BE),
            _ => None,
        };
        let header = head.split(|&byte| byte == b'\n').find(|line| line.iter().any(u8::is_ascii_alphabetic));
        let count =
            |separator: &u8| header.unwrap_or_default().iter().filter(|&byte| byte == separator).count();
        let separator = [b'\t', b';', b','].into_iter().max_by_key(count).unwrap_or(b',');
        let mut bytes: Box<dyn Read> = Box::new(Cursor::new(head).chain(bytes));
        if utf16.is_some() {
            let mut decoder = encoding_rs_io::DecodeReaderBytesBuilder::new();
            bytes = Box::new(decoder.encoding(utf16).strip_bom(true).build(bytes));
        }
        let reader = csv::ReaderBuilder::new()
            .has_headers(false)
            .flexible(true)
            .delimiter(separator)
            .buffer_capacity(1 << 16)
            .from_reader(Metered { bytes, since_row: 0 });
        Ok(Self { reader, separator, path })
    }

    fn next(&mut self, record: &mut ByteRecord) -> Result<bool, Error> {
        loop {
            match self.reader.read_byte_record(record) {
                Ok(true) if record.as_slice().trim_ascii().is_empty() => self.reader.get_mut().since_row = 0,
                Ok(more) => {
                    self.reader.get_mut().since_row = 0;
                    return Ok(more);
                }
                Err(_) if self.reader.get_ref().since_row > MAX_ROW_BYTES => {
                    return Err(Error::new("a row is longer than the limit of 1 MiB")
                        .file(self.path)
                        .line(line(record))
                        .advice("look for a quote that is not closed"));
                }
                Err(error) => return Err(damaged(self.path, error)),
            }
        }
    }

    /// Whether a field has run on over what should have been further rows of `width` fields.
    fn swallowed_rows(&self, record: &ByteRecord, width: usize) -> bool {
        let is_row = |line: &[u8]| line.iter().filter(|&&byte| byte == self.separator).count() + 1 >= width;
        record.as_slice().contains(&b'\n')
            && record.iter().any(|field| field.split(|&byte| byte == b'\n').skip(1).any(is_row))
    }
}

/// Fails rather than let one row fill the memory.
struct Metered<'a> {
    bytes: Box<dyn Read + 'a>,
    since_row: usize,
}

impl Read for Metered<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.since_row > MAX_ROW_BYTES {
            return Err(io::ErrorKind::InvalidData.into());
        }
        let count = self.bytes.read(buffer)?;
        let is_empty = buffer[..count].iter().all(|byte| b"\r\n".contains(byte));
        self.since_row += if is_empty { count / EMPTY_LINES_PER_BYTE } else { count };
        Ok(count)
    }
}

/// Reads a finite number, with a decimal point or comma.
pub(super) fn number(text: &str) -> Option<f64> {
    if text.is_empty() {
        return None;
    }
    let number: f64 = text.parse().or_else(|_| text.replace(',', ".").parse()).ok()?;
    number.is_finite().then_some(number)
}
