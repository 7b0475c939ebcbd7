//! Cuts text into rows and cells.
//!
//! General CSV readers do not tell whether a cell was quoted, take a quote after a space for text, and let an
//! unclosed quote swallow the rest of the file. All three matter in tables that people edit.

use crate::error::Error;
use crate::limits::MAX_COLUMNS;
use crate::memory;
use crate::sheet::{Cell, Form, too_wide};
use crate::text::{is_padding, lines};
use unicode_normalization::{UnicodeNormalization, is_nfc};

#[derive(Debug)]
pub(super) struct Splitter {
    text: String,
    /// The cells that differ from their text; their places count on from its end.
    rewritten: String,
    ascii: bool,
    pub separator: u8,
    /// Whether quoted cells are kept to the letter; otherwise they are tidied as the others are.
    pub quotes_protect: bool,
    position: usize,
    /// The number of the line at `position`, from 1.
    pub line: u64,
}

impl Splitter {
    /// Starts at byte `position`, which is the start of line `line`.
    pub fn new(text: String, separator: u8, position: usize, line: u64) -> Self {
        let ascii = text.is_ascii();
        Self { text, rewritten: String::new(), ascii, separator, quotes_protect: true, position, line }
    }

    pub fn source(&self) -> &str {
        &self.text
    }

    pub fn is_done(&self) -> bool {
        self.position >= self.text.len()
    }

    #[inline]
    pub fn get(&self, cell: Cell) -> &str {
        let (start, length) = (cell.span().start, cell.span().len());
        match start.checked_sub(self.text.len()) {
            None => &self.text[start..start + length],
            Some(start) => &self.rewritten[start..start + length],
        }
    }

    /// Appends the cells of the next row.
    pub fn row(&mut self, cells: &mut Vec<Cell>) -> Result<(), Error> {
        let most = cells.len() + MAX_COLUMNS;
        loop {
            let (bytes, start) = (self.text.as_bytes(), self.position);
            let end = self.cell_end(start);
            let cell = if start == end {
                self.position = end;
                Cell::default()
            } else if self.ascii
                && end - start <= Cell::MOST_BYTES
                && bytes[start] > b'"'
                && bytes[end - 1] > b' '
            {
                self.position = end;
                Cell::new(start, end - start, Form::Text)
            } else {
                self.untidy_cell(start, end)?
            };
            if cells.len() < most {
                memory::grow(cells, 1, "the table")?;
                cells.push(cell);
            } else if !cell.is_empty() {
                return Err(too_wide().line(self.line));
            }
            let rest = &self.text.as_bytes()[self.position..];
            if rest.first() == Some(&self.separator) {
                self.position += 1;
            } else {
                self.position += if rest.starts_with(b"\r\n") { 2 } else { rest.len().min(1) };
                self.line += 1;
                return Ok(());
            }
        }
    }

    #[inline]
    fn cell_end(&self, start: usize) -> usize {
        let rest = &self.text.as_bytes()[start..];
        start + memchr::memchr3(self.separator, b'\n', b'\r', rest).unwrap_or(rest.len())
    }

    fn untidy_cell(&mut self, start: usize, end: usize) -> Result<Cell, Error> {
        let open = end - self.text[start..end].trim_start_matches(is_padding).len();
        if !self.text[open..end].starts_with('"') {
            self.position = end;
            return self.cell(open, end, false, false);
        }
        let advice = "close the quote, and double any quote inside a quoted cell";
        let (mut close, mut doubled) = (open + 1, false);
        loop {
            let Some(offset) = self.text[close..].find('"') else {
                return Err(Error::new("a quote is opened and never closed").line(self.line).advice(advice));
            };
            close += offset;
            if !self.text[close + 1..].starts_with('"') {
                break;
            }
            (close, doubled) = (close + 2, true);
        }
        self.position = self.cell_end(close + 1);
        if !self.text[close + 1..self.position].chars().all(is_padding) {
            return Err(Error::new("a quoted cell goes on after its closing quote")
                .line(self.line)
                .advice(advice));
        }
        self.line += lines(&self.text[open..close]).count() as u64 - 1;
        self.cell(open + 1, close, self.quotes_protect, doubled)
    }

    fn cell(&mut self, mut start: usize, mut end: usize, exact: bool, doubled: bool) -> Result<Cell, Error> {
        if !exact {
            start = end - self.text[start..end].trim_start_matches(is_padding).len();
            end = start + self.text[start..end].trim_end_matches(is_padding).len();
        }
        let text = &self.text[start..end];
        let compose = !exact && !text.is_ascii() && !is_nfc(text);
        let form = if exact { Form::Quoted } else { Form::Text };
        let too_large = || Error::new("the table is too large").line(self.line);
        if text.is_empty() {
            return Ok(Cell::default());
        } else if text.len() > Cell::MOST_BYTES {
            return Err(too_large());
        } else if !compose && !doubled {
            return Ok(Cell::new(start, text.len(), form));
        }
        memory::ensure(3 * text.len() as u64, "the table")?;
        let text = if doubled { text.replace("\"\"", "\"") } else { text.to_owned() };
        let text = if compose { text.nfc().collect() } else { text };
        let start = self.text.len() + self.rewritten.len();
        if u32::try_from(start + text.len()).is_err() || text.len() > Cell::MOST_BYTES {
            return Err(too_large());
        } else if self.rewritten.capacity() - self.rewritten.len() < text.len() {
            memory::ensure((2 * self.rewritten.len() + text.len()) as u64, "the table")?;
        }
        self.rewritten.push_str(&text);
        Ok(Cell::new(start, text.len(), form))
    }
}
