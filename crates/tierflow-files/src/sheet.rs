//! The cells of a source that is not delimited text: a worksheet, a layer's attributes or a frame.

use crate::error::{Error, Result};
use crate::frame::{Frame, Value};
use crate::geo::{Crs, Geometry};
use crate::limits::{MAX_COLUMNS, MAX_TABLE_BYTES};
use crate::memory::{self, Meter};
use crate::text::is_padding;
use std::fmt::Write;
use unicode_normalization::{UnicodeNormalization, is_nfc};

/// How a cell's text is to be taken.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    /// As a person may have typed it.
    Text,
    /// To the letter.
    Quoted,
    /// The file stores a number, which the text spells with a decimal point.
    Number,
    /// A date, a formula without a result or the like, which is neither an id nor a number.
    Other,
}

/// Where a cell's text lies.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cell {
    start: u32,
    /// Length in bytes, times four, plus the form.
    packed: u32,
}

impl Cell {
    pub const MOST_BYTES: usize = (1 << 30) - 1;

    pub fn new(start: usize, length: usize, form: Form) -> Self {
        Self { start: start as u32, packed: (length as u32) << 2 | form as u32 }
    }

    #[inline]
    pub fn form(self) -> Form {
        [Form::Text, Form::Quoted, Form::Number, Form::Other][self.packed as usize & 3]
    }

    pub fn is_empty(self) -> bool {
        self.packed < 4
    }

    #[inline]
    pub fn span(self) -> std::ops::Range<usize> {
        self.start as usize..self.start as usize + (self.packed >> 2) as usize
    }
}

pub fn too_wide() -> Error {
    Error::new(format!("the table has more than the limit of {MAX_COLUMNS} columns"))
}

/// How much of a source its reader needs.
#[derive(Clone, Copy, Debug)]
pub struct Need {
    /// Reading stops after this many.
    pub rows: usize,
    pub geometry: bool,
}

/// Rows of cells, each as long as it needs to be.
#[derive(Debug)]
pub struct Sheet {
    pub need: Need,
    /// `None` for a worksheet, whose header is one of its rows.
    pub names: Option<Vec<String>>,
    /// Whether the format cuts names to ten letters.
    pub cuts_names: bool,
    /// The column of the ids that the format gives its features, for a table that has none of its own.
    pub feature_ids: Option<usize>,
    /// Row by row, if the source has any and it is needed.
    pub geometry: Vec<Option<Geometry>>,
    /// A system that cannot be used is an error only for those who need positions.
    pub crs: Option<Result<Crs>>,
    pub warnings: Vec<String>,
    text: String,
    cells: Vec<Cell>,
    /// Each row's number in the file, and its first cell.
    rows: Vec<(u32, usize)>,
    meter: Meter,
}

const WHAT: &str = "the table";

impl Sheet {
    pub fn new(need: Need, names: Option<Vec<String>>) -> Self {
        Self {
            need,
            names,
            cuts_names: false,
            feature_ids: None,
            geometry: Vec::new(),
            crs: None,
            warnings: Vec::new(),
            text: String::new(),
            cells: Vec::new(),
            rows: Vec::new(),
            meter: Meter::default(),
        }
    }

    pub fn of_frame(frame: &Frame, need: Need) -> Result<Self> {
        let mut sheet = Self::new(need, Some(frame.columns.iter().map(|column| column.0.clone()).collect()));
        sheet.crs = frame.crs.clone().map(Ok);
        for row in 0..frame.rows()?.min(need.rows) {
            sheet.start_row(row + 1)?;
            for (column, (_, values)) in frame.columns.iter().enumerate() {
                match values.get(row) {
                    Value::Text(text) if frame.is_verbatim => sheet.put_exactly(column, text)?,
                    value => sheet.put(column, value)?,
                }
            }
            if let Some(all) = &frame.geometry {
                sheet.put_geometry(|| Ok(all[row].clone()))?;
            }
        }
        Ok(sheet)
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// Whether reading is to stop, or has stopped short of the end.
    pub fn is_full(&self) -> bool {
        self.rows.len() >= self.need.rows
    }

    pub fn line(&self, row: usize) -> u64 {
        self.rows[row].0.into()
    }

    pub fn row(&self, row: usize) -> &[Cell] {
        &self.cells[self.rows[row].1..self.rows.get(row + 1).map_or(self.cells.len(), |next| next.1)]
    }

    #[inline]
    pub fn get(&self, cell: Cell) -> &str {
        &self.text[cell.span()]
    }

    /// Begins the row that has this number in the file, from 1.
    pub fn start_row(&mut self, number: usize) -> Result<()> {
        memory::grow(&mut self.rows, 1, WHAT)?;
        self.rows.push((number.try_into().unwrap_or(u32::MAX), self.cells.len()));
        Ok(())
    }

    /// Sets a cell of the last row.
    pub fn put(&mut self, column: usize, value: Value) -> Result<()> {
        let cell = match value {
            Value::Empty => return Ok(()),
            Value::Text(text) => self.store(text, Form::Text)?,
            Value::Integer(number) => self.store_number(format_args!("{number}"))?,
            Value::Number(number) if number.is_nan() => return Ok(()),
            // From here on a real number may have lost digits, which the exponent shows to those who want an id.
            Value::Number(number) if number.abs() >= 1e15 => self.store_number(format_args!("{number:e}"))?,
            Value::Number(number) => {
                let mut digits = ryu::Buffer::new();
                let text = digits.format(number);
                self.store(text.strip_suffix(".0").unwrap_or(text), Form::Number)?
            }
        };
        self.place(column, cell)
    }

    /// Sets a cell of the last row from its text.
    pub fn put_as(&mut self, column: usize, text: &str, form: Form) -> Result<()> {
        let cell = self.store(text, form)?;
        self.place(column, cell)
    }

    /// Sets a cell of the last row to a text that is not tidied.
    fn put_exactly(&mut self, column: usize, text: &str) -> Result<()> {
        self.make_room(text.len())?;
        let start = self.text.len();
        self.text.push_str(text);
        self.place(column, Cell::new(start, self.text.len() - start, Form::Quoted))
    }

    /// Gives the last row its geometry, which is decoded only if it is needed.
    pub fn put_geometry(&mut self, decode: impl FnOnce() -> Result<Option<Geometry>>) -> Result<()> {
        if self.need.geometry {
            let geometry = decode().map_err(|error| error.line(self.line(self.len() - 1)))?;
            let geometry = geometry.filter(|geometry| geometry.positions().next().is_some());
            self.meter.add(geometry.as_ref().map_or(0, |shape| 64 + 32 * shape.positions().count()), WHAT)?;
            memory::grow(&mut self.geometry, 1, WHAT)?;
            self.geometry.push(geometry);
        }
        Ok(())
    }

    fn place(&mut self, column: usize, cell: Cell) -> Result<()> {
        if column >= MAX_COLUMNS {
            return Err(too_wide());
        }
        let at = self.rows.last().map_or(0, |row| row.1) + column;
        if let Some(more) = (at + 1).checked_sub(self.cells.len()) {
            memory::grow(&mut self.cells, more, WHAT)?;
            self.cells.resize(at + 1, Cell::default());
        }
        self.cells[at] = cell;
        Ok(())
    }

    fn make_room(&mut self, bytes: usize) -> Result<()> {
        if (self.text.len() + bytes) as u64 > MAX_TABLE_BYTES || bytes > Cell::MOST_BYTES / 4 {
            let limit = MAX_TABLE_BYTES >> 30;
            return Err(Error::new(format!("the table holds more than the limit of {limit} GiB of text")));
        } else if self.text.capacity() - self.text.len() < bytes {
            memory::ensure((2 * self.text.len() + bytes) as u64, WHAT)?;
        }
        Ok(())
    }

    fn store_number(&mut self, number: std::fmt::Arguments) -> Result<Cell> {
        self.make_room(32)?;
        let start = self.text.len();
        self.text.write_fmt(number).expect("a string takes any text");
        Ok(Cell::new(start, self.text.len() - start, Form::Number))
    }

    /// Keeps a text, tidied as the cells of a text file are.
    pub fn store(&mut self, text: &str, form: Form) -> Result<Cell> {
        let (text, start) = (text.trim_matches(is_padding), self.text.len());
        self.make_room(text.len())?;
        if text.is_ascii() || is_nfc(text) {
            self.text.push_str(text)
        } else {
            self.text.extend(text.nfc())
        }
        Ok(Cell::new(start, self.text.len() - start, form))
    }
}
