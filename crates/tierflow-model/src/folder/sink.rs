//! Where the cells of a table go: to a file, or to columns in memory.

use crate::Result;
use crate::table::TableWriter;
use std::path::Path;
use tierflow_files::{Frame, Values};

/// Takes a table cell by cell, as [`TableWriter`] does.
pub(super) trait Sink {
    fn text(&mut self, text: &str) -> &mut Self;
    fn number(&mut self, value: impl Into<Option<f64>>) -> &mut Self;
    /// A cell of a carried column, which the model holds as text whatever it means.
    fn carried(&mut self, text: &str, meaning: Meaning) -> &mut Self;
    fn end_row(&mut self) -> Result<()>;
}

/// What is known of a carried column.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Meaning {
    Text,
    Number,
    Unknown,
}

/// Makes a [`Sink`] once the header is known.
pub(super) trait Target {
    type Sink: Sink;
    fn open(self, header: &[&str]) -> Result<Self::Sink>;
}

impl Target for &Path {
    type Sink = TableWriter;

    fn open(self, header: &[&str]) -> Result<TableWriter> {
        TableWriter::create(self, header)
    }
}

impl Sink for TableWriter {
    fn text(&mut self, text: &str) -> &mut Self {
        TableWriter::text(self, text)
    }

    fn number(&mut self, value: impl Into<Option<f64>>) -> &mut Self {
        TableWriter::number(self, value)
    }

    fn carried(&mut self, text: &str, _: Meaning) -> &mut Self {
        self.label(text)
    }

    fn end_row(&mut self) -> Result<()> {
        TableWriter::end_row(self)
    }
}

/// The [`Target`] for [`Columns`].
pub(super) struct Memory;

/// A table in the making.
pub(super) struct Columns {
    columns: Vec<Cells>,
    next: usize,
}

struct Cells {
    name: String,
    /// One per row, NaN where it is empty or has text.
    numbers: Vec<f64>,
    /// Up to the last row that has text.
    texts: Vec<Option<String>>,
    meaning: Meaning,
}

impl Target for Memory {
    type Sink = Columns;

    fn open(self, header: &[&str]) -> Result<Columns> {
        let cells = |&name: &&str| Cells {
            name: name.into(),
            numbers: Vec::new(),
            texts: Vec::new(),
            meaning: Meaning::Text,
        };
        Ok(Columns { columns: header.iter().map(cells).collect(), next: 0 })
    }
}

impl Sink for Columns {
    fn text(&mut self, text: &str) -> &mut Self {
        self.carried(text, Meaning::Text)
    }

    fn number(&mut self, value: impl Into<Option<f64>>) -> &mut Self {
        self.columns[self.next].numbers.push(value.into().unwrap_or(f64::NAN));
        self.next += 1;
        self
    }

    fn carried(&mut self, text: &str, meaning: Meaning) -> &mut Self {
        let cells = &mut self.columns[self.next];
        if !text.is_empty() {
            cells.texts.resize(cells.numbers.len(), None);
            cells.texts.push(Some(text.into()));
            cells.meaning = meaning;
        }
        self.number(None)
    }

    fn end_row(&mut self) -> Result<()> {
        self.next = 0;
        Ok(())
    }
}

impl Columns {
    pub fn into_frame(self, name: &str) -> Frame {
        self.columns.into_iter().fold(Frame::new(name), |frame, mut cells| {
            frame.with_column(std::mem::take(&mut cells.name), cells.into_values())
        })
    }
}

impl Cells {
    /// A column of unknown meaning becomes numbers only if they spell the same text again, which `007` would not.
    fn into_values(mut self) -> Values {
        if self.texts.is_empty() {
            return self.numbers.into();
        }
        self.texts.resize(self.numbers.len(), None);
        let number = |cell: &Option<String>| {
            let Some(text) = cell else { return Some(f64::NAN) };
            let value = text.parse().ok().filter(|value: &f64| value.abs() < 1e15)?;
            match self.meaning {
                Meaning::Text => None,
                Meaning::Number => Some(value),
                Meaning::Unknown => (value.to_string() == *text).then_some(value),
            }
        };
        match self.texts.iter().map(number).collect::<Option<Vec<f64>>>() {
            Some(numbers) => numbers.into(),
            None => self.texts.into(),
        }
    }
}
