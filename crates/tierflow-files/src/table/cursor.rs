//! Walks the rows of delimited text or of a sheet alike.

use super::guard::unguard_id;
use super::header::{Raw, Start};
use super::split::Splitter;
use crate::error::Result;
use crate::sheet::{Cell, Form, Sheet};
use crate::text::check_size;

#[derive(Debug)]
pub(super) enum Cursor {
    Text(Splitter),
    Sheet(SheetCursor),
}

#[derive(Debug)]
pub(super) struct SheetCursor {
    pub sheet: Box<Sheet>,
    next: usize,
    /// The empty columns to the left of a worksheet's table.
    margin: usize,
    width: usize,
    /// Whether each row ends with its geometry, as WKT.
    pub spells_geometry: bool,
    /// The first line that has a cell to the right of the header, and the first of the notes below the table.
    pub beyond: Option<u64>,
    pub notes: Option<u64>,
    end: usize,
}

impl SheetCursor {
    fn open(sheet: Box<Sheet>, start: Start) -> (Self, Vec<String>) {
        let first = |row: usize| sheet.row(row).iter().position(|cell| !cell.is_empty());
        let (mut next, mut margin, mut end) = (0, 0, sheet.len());
        let header = sheet.names.clone().unwrap_or_else(|| {
            // Notes have one cell a row, and an empty row parts them from the table.
            let is_note = |row: &usize| sheet.row(*row).len() == first(*row).unwrap_or(0) + 1;
            let is_text = |row: &usize| sheet.row(*row).last().is_some_and(|cell| cell.form() == Form::Text);
            let notes = (start.position + 2..end).rev().take_while(|row| is_note(row) && is_text(row));
            let parted = notes.filter(|&row| sheet.line(row) > sheet.line(row - 1) + 1).last();
            end = parted.filter(|_| !is_note(&start.position)).unwrap_or(end);
            (next, margin) = (start.position + 1, (start.position..end).filter_map(first).min().unwrap_or(0));
            sheet.row(start.position)[margin..].iter().map(|&cell| sheet.get(cell).to_owned()).collect()
        });
        let notes = (end < sheet.len()).then(|| sheet.line(end));
        let width = header.len();
        (Self { sheet, next, margin, width, spells_geometry: false, beyond: None, notes, end }, header)
    }

    fn row(&mut self, cells: &mut Vec<Cell>) -> Result<()> {
        let row = self.sheet.row(self.next).get(self.margin..).unwrap_or_default();
        if row.len() > self.width {
            self.beyond.get_or_insert(self.sheet.line(self.next));
        }
        crate::memory::grow(cells, self.width + 1, "the table")?;
        cells.extend(row.iter().copied().chain(std::iter::repeat(Cell::default())).take(self.width));
        if self.spells_geometry {
            let text = self.sheet.geometry[self.next].as_ref().map(|geometry| geometry.to_wkt());
            cells.push(self.sheet.store(&text.unwrap_or_default(), Form::Text)?);
        }
        self.next += 1;
        Ok(())
    }
}

impl Cursor {
    /// Reads the header, and stands below it.
    pub fn open(raw: Raw, start: Start) -> Result<(Self, Vec<String>)> {
        let text = match raw {
            Raw::Text(text, _) => text,
            Raw::Sheet(sheet) => {
                let (cursor, header) = SheetCursor::open(sheet, start);
                return Ok((Self::Sheet(cursor), header));
            }
        };
        check_size(text.len() as u64)?;
        let mut splitter = Splitter::new(text, start.separator, start.position, start.line);
        let mut cells = Vec::new();
        splitter.row(&mut cells)?;
        // A program that quotes every name quotes every cell, and then quotes say nothing.
        splitter.quotes_protect = cells.iter().any(|cell| cell.form() != Form::Quoted && !cell.is_empty());
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).unwrap_or(0) + 1);
        let name = |&cell: &Cell| {
            if splitter.quotes_protect { splitter.get(cell) } else { splitter.get(cell).trim() }
        };
        let header = cells.iter().map(name).map(unguard_id).map(str::to_owned).collect();
        Ok((Self::Text(splitter), header))
    }

    /// The line of the next row, if there is one.
    #[inline]
    pub fn line(&self) -> Option<u64> {
        match self {
            Self::Text(splitter) => (!splitter.is_done()).then_some(splitter.line),
            Self::Sheet(cursor) => (cursor.next < cursor.end).then(|| cursor.sheet.line(cursor.next)),
        }
    }

    /// Appends the cells of the next row, and tells whether it has a geometry, which no cell shows.
    #[inline]
    pub fn row(&mut self, cells: &mut Vec<Cell>) -> Result<bool> {
        match self {
            Self::Text(splitter) => splitter.row(cells).map(|()| false),
            Self::Sheet(cursor) => {
                let has_geometry = cursor.sheet.geometry.get(cursor.next).is_some_and(Option::is_some);
                cursor.row(cells).map(|()| has_geometry)
            }
        }
    }

    #[inline]
    pub fn get(&self, cell: Cell) -> &str {
        match self {
            Self::Text(splitter) => splitter.get(cell),
            Self::Sheet(cursor) => cursor.sheet.get(cell),
        }
    }

    /// Whether `1.234` has a decimal point unless other cells show otherwise: where commas separate, and in the
    /// formats that programs write.
    pub fn presumes_point(&self) -> bool {
        match self {
            Self::Text(splitter) => splitter.separator == b',',
            Self::Sheet(cursor) => cursor.sheet.names.is_some(),
        }
    }
}
