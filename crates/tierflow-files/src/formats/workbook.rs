//! Workbooks of Excel and LibreOffice.

use super::book::{Book, damaged};
use crate::error::{Error, Result};
use crate::frame::Value;
use crate::memory;
use crate::sheet::{Form, Need, Sheet};
use calamine::{Data, Reader, SheetType, SheetVisible, Sheets};
use std::io::Cursor;

pub struct Workbook<'a>(Sheets<Cursor<&'a [u8]>>);

pub fn open(bytes: &[u8]) -> Result<Workbook<'_>> {
    memory::ensure(held_whole(bytes).saturating_mul(8), "the workbook")?;
    let sheets = calamine::open_workbook_auto_from_rs(Cursor::new(bytes)).map_err(|_| {
        Error::new(
            "the file is no workbook that can be read: it is another archive, damaged, or has a password",
        )
        .advice("save it again as .xlsx without a password, or as CSV")
    })?;
    Ok(Workbook(sheets))
}

/// The bytes that the decoder unpacks at once: all but the worksheets of an `.xlsx` file, which it streams.
fn held_whole(bytes: &[u8]) -> u64 {
    let Ok(mut zip) = zip::ZipArchive::new(Cursor::new(bytes)) else { return bytes.len() as u64 };
    let members = 0..zip.len();
    let size = |index| {
        let file = zip.by_index_raw(index).ok()?;
        let is_streamed = file.name().contains("worksheets/") && file.name().ends_with(".xml");
        (!is_streamed).then(|| file.size())
    };
    members.filter_map(size).fold(0, u64::saturating_add)
}

fn broken(cause: impl std::fmt::Display) -> Error {
    damaged("workbook", cause)
}

/// Adds a cell at its row and column, from 0, and tells whether further ones are needed.
fn put(sheet: &mut Sheet, (row, column): (u32, u32), data: &Data, formula: Option<&str>) -> Result<bool> {
    let (line, column) = (u64::from(row) + 1, column as usize);
    let is_blank = match data {
        Data::String(text) => text.trim().is_empty(),
        _ => *data == Data::Empty && formula.is_none(),
    };
    let last = sheet.len().checked_sub(1).map_or(0, |last| sheet.line(last));
    if is_blank {
        return Ok(true);
    } else if line < last {
        return Err(broken("its rows are out of order"));
    } else if line > last && sheet.is_full() {
        return Ok(false);
    } else if line > last {
        sheet.start_row(line as usize)?;
    }
    match data {
        Data::Int(number) => sheet.put(column, Value::Integer(*number)),
        Data::Float(number) => sheet.put(column, Value::Number(*number)),
        Data::String(text) => sheet.put(column, Value::Text(text)),
        Data::Bool(truth) => sheet.put(column, Value::Text(if *truth { "true" } else { "false" })),
        Data::DateTime(time) => {
            let (year, month, day, hour, minute, second, _) = time.to_ymd_hms_milli();
            let (date, clock) =
                (format!("{year}-{month:02}-{day:02}"), format!("{hour:02}:{minute:02}:{second:02}"));
            let text = match time.as_f64() {
                days if days < 1.0 => clock,
                days if days.fract() == 0.0 => date,
                _ => format!("{date} {clock}"),
            };
            sheet.put_as(column, &text, Form::Other)
        }
        // A program that writes formulas leaves it to a spreadsheet to work them out.
        Data::Empty => sheet.put_as(column, &format!("={}", formula.unwrap_or_default()), Form::Other),
        other => sheet.put_as(column, &other.to_string(), Form::Other),
    }
    .map(|()| true)
}

impl Book for Workbook<'_> {
    const NOUN: &'static str = "sheet";

    fn names(&self) -> Vec<(String, bool)> {
        let sheets = self.0.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
        sheets.map(|sheet| (sheet.name.clone(), sheet.visible == SheetVisible::Visible)).collect()
    }

    fn read(&mut self, name: &str, need: Need) -> Result<Sheet> {
        let mut sheet = Sheet::new(need, None);
        if let Sheets::Xlsx(book) = &mut self.0 {
            let mut cells = book.worksheet_cells_reader(name).map_err(broken)?;
            while let Some(cell) = cells.next_cell_with_formula().map_err(broken)?
                && put(&mut sheet, cell.pos, &cell.value.into(), cell.formula.as_deref())?
            {}
        } else {
            let range = self.0.worksheet_range(name).map_err(broken)?;
            let (top, left) = range.start().unwrap_or_default();
            for (row, column, data) in range.used_cells() {
                if !put(&mut sheet, (top + row as u32, left + column as u32), data, None)? {
                    break;
                }
            }
        }
        Ok(sheet)
    }
}
