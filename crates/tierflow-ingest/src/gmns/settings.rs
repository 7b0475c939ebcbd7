//! `config.csv`: the units and the coordinate system that a network declares.

use tierflow_city::ImportLog;
use tierflow_files::table::{Column, Row, Table, quoted};
use tierflow_files::{Crs, Error, Result};

use super::folder::{Folder, do_without, filled, optional_id};
use crate::network::Unit;

const COLUMNS: [Column; 4] = [
    Column::optional("long_length"),
    Column::optional("short_length"),
    Column::optional("speed"),
    Column::optional("crs"),
];

/// What `config.csv` and the options say.
#[derive(Default)]
pub(super) struct Declared {
    pub long: Option<Unit>,
    pub short: Option<Unit>,
    /// km/h per unit of speed.
    pub speed: Option<f64>,
    /// The options are believed; the file is checked.
    pub long_is_option: bool,
    pub crs: Option<Crs>,
}

fn parse_speed(text: &str) -> Result<f64> {
    let letters: String = text.to_lowercase().chars().filter(char::is_ascii_alphabetic).collect();
    match letters.as_str() {
        "mph" | "mih" | "milesperhour" | "mileperhour" => Ok(Unit::Mile.km()),
        "kph" | "kmh" | "kmph" | "kmhr" | "kilometersperhour" | "kilometresperhour" => Ok(1.0),
        "ms" | "mps" | "meterspersecond" | "metrespersecond" => Ok(3.6),
        _ => {
            Err(Error::new(format!("unknown unit of speed {}", quoted(text))).advice("give km/h, mph or m/s"))
        }
    }
}

/// A cell that makes sense to `parse`.
fn cell<T>(
    table: &Table,
    row: &Row,
    name: &str,
    parse: fn(&str) -> Result<T>,
    log: &mut ImportLog,
) -> Option<T> {
    let parsed = optional_id(row, table.column(name)).and_then(|text| text.map(parse).transpose());
    parsed.unwrap_or_else(|error| {
        do_without(&error.file(table.path()).line(row.line()), &format!("`{name}` is undeclared"), log);
        None
    })
}

impl Declared {
    pub fn read(
        folder: Folder,
        length: Option<&str>,
        speed: Option<&str>,
        crs: Option<Crs>,
        log: &mut ImportLog,
    ) -> Result<Self> {
        let (long, speed) = (length.map(Unit::parse).transpose()?, speed.map(parse_speed).transpose()?);
        let options = Self { long, speed, crs, long_is_option: long.is_some(), short: None };
        let table = folder.optional("config", &COLUMNS, "no units are declared", log);
        let Some((table, row)) = table.as_ref().and_then(|table| Some((table, table.rows().next()?))) else {
            return Ok(options);
        };
        Ok(Self {
            long: long.or_else(|| cell(table, &row, "long_length", Unit::parse, log)),
            speed: speed.or_else(|| cell(table, &row, "speed", parse_speed, log)),
            crs: options.crs.or_else(|| cell(table, &row, "crs", str::parse, log)),
            short: filled(&row, table.column("short_length")).and_then(|text| Unit::parse(text).ok()),
            ..options
        })
    }
}
