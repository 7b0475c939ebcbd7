//! Writes tables that the reader takes back exactly.

use super::guard::{guard_id, guard_label};
use super::number::{is_rounded_id, is_total, whole_id};
use crate::error::{Error, write_error};
use crate::text::is_padding;
use std::borrow::Cow;
use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

const BUFFER_BYTES: usize = 1 << 16;

/// Writes a UTF-8 CSV file, cell by cell.
///
/// Numbers read back to the same `f64`. Text that the reader would tidy, such as the id `1.0`, is quoted.
#[derive(Debug)]
pub struct TableWriter {
    path: PathBuf,
    file: File,
    /// Every cell is followed by a comma; the end of a row replaces the last one.
    buffer: Vec<u8>,
}

fn needs_quotes(text: &str) -> bool {
    // Most cells have none of these, and without an early exit the loop has no branches.
    text.bytes().fold(false, |found, byte| found | matches!(byte, b',' | b'"' | b'\n' | b'\r' | b';' | b'\t'))
        || text.starts_with(is_padding)
        || text.ends_with(is_padding)
        || whole_id(text).is_some()
        || is_rounded_id(text)
        || is_total(text)
        || !(text.is_ascii() || unicode_normalization::is_nfc(text))
}

fn cell(text: Cow<'_, str>) -> Cow<'_, str> {
    if !text.is_empty() && needs_quotes(&text) {
        format!("\"{}\"", text.replace('"', "\"\"")).into()
    } else {
        text
    }
}

impl TableWriter {
    /// Creates the file and writes its header.
    pub fn create<S: AsRef<str>>(path: impl AsRef<Path>, header: &[S]) -> Result<Self, Error> {
        let path = path.as_ref().to_owned();
        let file = File::create(&path).map_err(|error| write_error(&path, &error))?;
        let mut writer = Self { path, file, buffer: Vec::with_capacity(2 * BUFFER_BYTES) };
        for name in header {
            writer.text(name.as_ref());
        }
        writer.end_row()?;
        Ok(writer)
    }

    /// Adds an id or other text that programs read, as [`guard_id`] gives it.
    pub fn text(&mut self, text: &str) -> &mut Self {
        self.encoded(&Self::encode(text))
    }

    /// Text as it stands in the file, for callers that write the same id many times.
    #[doc(hidden)]
    pub fn encode(text: &str) -> Cow<'_, str> {
        cell(guard_id(text))
    }

    #[doc(hidden)]
    pub fn encoded(&mut self, cell: &str) -> &mut Self {
        self.buffer.extend_from_slice(cell.as_bytes());
        self.buffer.push(b',');
        self
    }

    /// Adds a name from the data, after an apostrophe if a spreadsheet would otherwise run it as a formula.
    pub fn label(&mut self, text: &str) -> &mut Self {
        self.encoded(&cell(guard_label(text)))
    }

    /// Adds a number, or an empty cell for `None`.
    pub fn number(&mut self, value: impl Into<Option<f64>>) -> &mut Self {
        let mut digits = ryu::Buffer::new();
        let text = value.into().map_or("", |value| digits.format(value));
        self.encoded(text.strip_suffix(".0").unwrap_or(text))
    }

    /// Ends the row.
    pub fn end_row(&mut self) -> Result<(), Error> {
        self.buffer.pop_if(|last| *last == b',');
        self.buffer.push(b'\n');
        if self.buffer.len() >= BUFFER_BYTES { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<(), Error> {
        self.file.write_all(&self.buffer).map_err(|error| write_error(&self.path, &error))?;
        self.buffer.clear();
        Ok(())
    }

    /// Writes what is still buffered.
    pub fn finish(mut self) -> Result<(), Error> {
        self.flush()
    }
}
