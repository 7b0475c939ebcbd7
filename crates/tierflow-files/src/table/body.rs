//! What a table holds, and what its rows need to know of it.

use super::column::Column;
use super::cursor::Cursor;
use super::number::{Evidence, Mark};
use crate::sheet::{Cell, Form};
use std::path::PathBuf;
use std::sync::OnceLock;

#[derive(Debug)]
pub(super) struct Body {
    pub path: PathBuf,
    pub cursor: Cursor,
    pub header: Vec<String>,
    pub columns: Vec<(Column, Option<usize>)>,
    /// Row by row, as many as the header has.
    pub cells: Vec<Cell>,
    pub lines: Vec<u32>,
    /// Commas separate and nothing is quoted, so every number has a decimal point.
    pub plain: bool,
    /// Columns in which the id `1.0` is not `1`.
    pub verbatim: Vec<usize>,
    /// The decimal marks that each column proves, and last those of the whole table.
    pub evidence: OnceLock<Vec<Evidence>>,
}

impl Body {
    /// The decimal mark that the column's other numbers show or, failing them, the table's.
    pub fn decimal_mark(&self, column: usize) -> Option<Mark> {
        let evidence = self.evidence.get_or_init(|| {
            // An id such as `1,2` says nothing about numbers.
            let is_id = |name: &str| {
                name.ends_with("id")
                    || ["from", "to", "origin", "destination", "level", "name"].contains(&name)
            };
            let is_used = |place| {
                self.columns.is_empty()
                    || self.columns.iter().any(|used| used.1 == Some(place) && !is_id(used.0.name))
            };
            // How a stored number is spelt here says nothing of how people typed the others.
            let typed = |place: usize| {
                let cells = self.cells.iter().skip(place).step_by(self.header.len()).take(self.lines.len());
                cells.filter(|cell| cell.form() != Form::Number).map(|&cell| self.cursor.get(cell))
            };
            let mut all: Vec<Evidence> =
                (0..self.header.len()).map(|place| Evidence::of(typed(place))).collect();
            let used = all.iter().enumerate().filter(|(place, _)| is_used(*place));
            all.push(used.fold(Evidence::default(), |sum, (_, column)| sum.and(*column)));
            all
        });
        evidence[column].mark().or(evidence[self.header.len()].mark())
    }
}
