//! One row of a table, and the meaning of its cells.

use super::body::Body;
use super::guard;
use super::number::{self, Mark, Reading};
use crate::error::Error;
use crate::sheet::{Cell, Form};
use crate::text::quoted;

/// A row of a [`Table`](super::Table).
///
/// A column is given by its place, or by the `Option` from [`Table::column`](super::Table::column); an absent column reads as empty.
#[derive(Clone, Copy, Debug)]
pub struct Row<'a> {
    pub(super) body: &'a Body,
    pub(super) cells: &'a [Cell],
    pub(super) line: u64,
}

impl<'a> Row<'a> {
    /// The line of the file where the row starts, or the number of a sheet's row or a layer's feature, from 1.
    pub fn line(&self) -> u64 {
        self.line
    }

    /// An error at this row.
    pub fn error(&self, cause: impl Into<String>) -> Error {
        Error::new(cause.into()).file(&self.body.path).line(self.line)
    }

    #[inline]
    fn cell(&self, column: Option<usize>) -> Cell {
        column.and_then(|column| self.cells.get(column)).copied().unwrap_or_default()
    }

    fn name(&self, column: Option<usize>) -> String {
        quoted(column.and_then(|column| self.body.header.get(column)).map_or("", String::as_str))
    }

    /// A cell's text, without the spaces around it, or the apostrophe of [`guard_id`](super::guard_id).
    #[inline]
    pub fn text(&self, column: impl Into<Option<usize>>) -> &'a str {
        guard::unguard_id(self.body.cursor.get(self.cell(column.into())))
    }

    /// A cell's text, without the apostrophe that [`TableWriter::label`](super::TableWriter::label) may add.
    pub fn label(&self, column: impl Into<Option<usize>>) -> &'a str {
        guard::unguard_label(self.body.cursor.get(self.cell(column.into())))
    }

    /// An id, which may not be empty. `123.0` is read as `123`, unless it is quoted.
    #[inline]
    pub fn id(&self, column: impl Into<Option<usize>>) -> Result<&'a str, Error> {
        let column = column.into();
        let cell = self.cell(column);
        let text = self.text(column);
        if text.is_empty() {
            Err(self.empty(column))
        } else if cell.form() == Form::Other {
            Err(self.unusable(text, column, "an id"))
        } else if cell.form() == Form::Quoted || self.body.verbatim.iter().any(|&kept| Some(kept) == column) {
            Ok(text)
        } else if number::is_rounded_id(text) || (cell.form() == Form::Number && number::is_vast(text)) {
            Err(self
                .error(format!("the id {} in column {} has lost digits", quoted(text), self.name(column)))
                .advice("a spreadsheet took it for a number: restore the column and format it as text"))
        } else {
            Ok(number::whole_id(text).unwrap_or(text))
        }
    }

    #[cold]
    fn unusable(&self, text: &str, column: Option<usize>, wanted: &str) -> Error {
        let advice = match text.as_bytes()[0] {
            b'=' => "the formula has no stored result: open the workbook in a spreadsheet and save it",
            b'0'..=b'9' => {
                "a spreadsheet took it for a date or time: restore the cell, and format it as text or a number"
            }
            _ => "give plain text or a number",
        };
        self.error(format!("{} in column {} is not {wanted}", quoted(text), self.name(column))).advice(advice)
    }

    #[cold]
    fn empty(&self, column: Option<usize>) -> Error {
        self.error(format!("the cell in column {} is empty", self.name(column)))
            .advice("fill it in, or remove the row")
    }

    /// A finite number, or `None` where the cell is empty or says `NA`, `NaN` or `null`.
    pub fn number(&self, column: impl Into<Option<usize>>) -> Result<Option<f64>, Error> {
        let column = column.into();
        if number::is_missing(self.text(column)) { Ok(None) } else { self.number_or_empty(column) }
    }

    /// A finite number.
    #[inline]
    pub fn required_number(&self, column: impl Into<Option<usize>>) -> Result<f64, Error> {
        let column = column.into();
        self.number_or_empty(column)?.ok_or_else(|| self.empty(column))
    }

    /// A finite number, or `None` where the cell is empty. `NaN` and the like are errors.
    #[inline]
    pub fn number_or_empty(&self, column: impl Into<Option<usize>>) -> Result<Option<f64>, Error> {
        let column = column.into();
        let text = self.text(column);
        if text.is_empty() {
            return Ok(None);
        }
        let form = self.cell(column).form();
        if form == Form::Other {
            return Err(self.unusable(text, column, "a number"));
        }
        let has_three_decimals = text.len() > 4 && text.as_bytes()[text.len() - 4] == b'.';
        let may_be_grouped = has_three_decimals && !self.body.plain && form != Form::Number;
        match text.parse::<f64>() {
            Ok(value) if value.is_finite() && !may_be_grouped => Ok(Some(value)),
            _ => self.local_number(text, column).map(Some),
        }
    }

    /// Longitudes and latitudes have no thousands.
    fn holds_degrees(&self, column: Option<usize>) -> bool {
        let name = column.and_then(|column| self.body.header.get(column)).map_or("", String::as_str);
        ["lon", "lng", "long", "longitude", "lat", "latitude"]
            .iter()
            .any(|known| name.eq_ignore_ascii_case(known))
    }

    fn local_number(&self, text: &str, column: Option<usize>) -> Result<f64, Error> {
        let place = || format!("{} in column {}", quoted(text), self.name(column));
        match number::read(text) {
            Reading::Sure(value, _) => Ok(value),
            Reading::NotANumber => Err(self
                .error(format!("{} is not a finite number", place()))
                .advice("write a plain number such as 12.5, without a unit")),
            Reading::Either { decimal, .. } if self.holds_degrees(column) => Ok(decimal),
            Reading::Either { mark, decimal, grouped } => {
                let by_default = (self.body.cursor.presumes_point() && mark == Mark::Point).then_some(mark);
                match column.and_then(|column| self.body.decimal_mark(column)).or(by_default) {
                    Some(known) => Ok(if known == mark { decimal } else { grouped }),
                    None => Err(self
                        .error(format!("{} is ambiguous: it may mean {decimal} or {grouped}", place()))
                        .advice("save the table without thousands separators, and with another number of decimals")),
                }
            }
        }
    }

    /// The value of a number that Rust's parser would refuse or misread, such as `1,5`; `None` for any other cell.
    #[doc(hidden)]
    pub fn respelt_number(&self, column: usize) -> Option<Result<f64, Error>> {
        let text = self.text(column);
        if self.body.plain {
            return None;
        }
        let value = self.number_or_empty(column).transpose()?;
        let is_other = value.as_ref().ok() != text.parse().ok().as_ref();
        (is_other && number::read(text) != Reading::NotANumber).then_some(value)
    }

    /// `1`, `true` or `yes`; `0`, `false` or `no`; or `None` where the cell is empty.
    pub fn flag(&self, column: impl Into<Option<usize>>) -> Result<Option<bool>, Error> {
        let column = column.into();
        let text = self.text(column);
        let word = number::whole_id(text).unwrap_or(text);
        let among = |words: [&str; 5]| words.iter().any(|known| word.eq_ignore_ascii_case(known));
        if word.is_empty() {
            Ok(None)
        } else if among(["1", "true", "yes", "t", "y"]) {
            Ok(Some(true))
        } else if among(["0", "false", "no", "f", "n"]) {
            Ok(Some(false))
        } else {
            Err(self.error(format!("{} in column {} is neither 1 nor 0", quoted(text), self.name(column))))
        }
    }
}
