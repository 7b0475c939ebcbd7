//! The tables with a row per zone: a destination level's, and an option's.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::manifest::{ConstraintKey, LevelEntry};
use super::sink::{Meaning, Sink, Target};
use crate::table::{Column, Row, Table, fold, quoted};
use crate::{ChoiceOption, Constraint, DestinationLevel, Error, OptionZone, Result, Zone};

pub(super) const PURPOSE_COLUMNS: [Column; 3] =
    [Column::required("id"), Column::required("productions"), Column::required("attractions")];
pub(super) const OPTION_COLUMNS: [Column; 3] =
    [Column::required("id"), Column::optional("within"), Column::optional("charge")];

/// Passes each row to `make`, with its id and its two numbers, none of which may be negative.
fn read<T>(
    table: &Table,
    columns: [Column; 3],
    make: impl Fn(&Row, &str, [Option<f64>; 2]) -> T,
) -> Result<Vec<T>> {
    let [id, first, second] = columns.map(|column| table.column(column.name()));
    let (mut zones, mut lines) = (Vec::new(), FxHashMap::default());
    for row in table.rows() {
        let (id, numbers) = (row.id(id)?, [row.number_or_empty(first)?, row.number_or_empty(second)?]);
        if let Some(line) = lines.insert(id, row.line()) {
            return Err(row
                .error(format!("zone {} is also on line {line}", quoted(id)))
                .advice("keep one row per zone"));
        } else if numbers.iter().flatten().any(|&number| number < 0.0) {
            let [_, first, second] = columns.map(|column| column.name());
            return Err(row.error(format!("zone {} has negative {first} or {second}", quoted(id))));
        }
        zones.push(make(&row, id, numbers));
    }
    Ok(zones)
}

pub(super) fn read_purpose(entry: &LevelEntry, table: &Table) -> Result<DestinationLevel> {
    let Some(level) = &entry.level else {
        return Err(Error::new(format!("level `{}` has `zones`, but no `level`", entry.name))
            .advice("name the level in which the trips are made"));
    };
    let carried: Vec<(usize, &str)> =
        table.other_columns().filter(|column| !fold(column.1).is_empty()).collect();
    let zones = read(table, PURPOSE_COLUMNS, |row, id, [sent, drawn]| {
        let zone = Zone::new(id, sent.unwrap_or(0.0), drawn.unwrap_or(0.0));
        carried.iter().fold(zone, |zone, &(place, key)| zone.with_attribute(key, row.label(place)))
    })?;
    let doubly = entry.constraint == Some(ConstraintKey::Doubly);
    Ok(DestinationLevel::new(&entry.name, entry.gamma, level, zones)
        .with_constraint(if doubly { Constraint::Doubly } else { Constraint::Singly })
        .with_stay_home(entry.stay_home)
        .with_intrazonal(entry.intrazonal.unwrap_or(true))
        .with_distance_power(entry.distance_power.unwrap_or(0.0))
        .with_returning(entry.returning.unwrap_or(0.0)))
}

pub(super) fn read_option(table: &Table) -> Result<Vec<OptionZone>> {
    read(table, OPTION_COLUMNS, |_, id, [within, charge]| {
        OptionZone::new(id).with_within(within).with_charge(charge.unwrap_or(0.0))
    })
}

pub(super) fn write_purpose<T: Target>(level: &DestinationLevel, target: T) -> Result<T::Sink> {
    let own = PURPOSE_COLUMNS.map(|column| column.name());
    let carried: BTreeSet<&str> =
        level.zones().iter().flat_map(Zone::attributes).map(|(key, _)| key).collect();
    if let Some(key) = carried.iter().find(|key| own.contains(&fold(key).as_str()) || fold(key).is_empty()) {
        let cause = format!("level `{}` carries a column `{key}`, a name that its table needs", level.name());
        return Err(Error::new(cause).advice("rename the attribute"));
    }
    let mut out = target.open(&own.into_iter().chain(carried.iter().copied()).collect::<Vec<_>>())?;
    for zone in level.zones() {
        out.text(zone.id()).number(zone.productions()).number(zone.attractions());
        carried
            .iter()
            .for_each(|key| _ = out.carried(zone.attribute(key).unwrap_or_default(), Meaning::Unknown));
        out.end_row()?;
    }
    Ok(out)
}

pub(super) fn write_option<T: Target>(option: &ChoiceOption, target: T) -> Result<T::Sink> {
    let mut out = target.open(&OPTION_COLUMNS.map(|column| column.name()))?;
    for zone in option.zones() {
        out.text(zone.id()).number(zone.within()).number(zone.charge()).end_row()?;
    }
    Ok(out)
}
