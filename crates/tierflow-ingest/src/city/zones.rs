//! The table of zones.

use std::collections::BTreeSet;

use tierflow_city::ImportLog;
use tierflow_city::zones::{AREA, Zone, ZonesConfig};
use tierflow_files::table::{Column, Table, quoted, suggest};
use tierflow_files::{Error, Geometry, MAX_ZONES, Result, Source};

use super::places::{self, Centroids, Place};

const COLUMNS: [Column; 4] = [
    Column::required("id").or(&["zone_id", "zone", "taz", "taz_id", "geoid", "z"]).unrivalled(),
    Column::optional("population")
        .or(&["pop", "residents", "totpop", "tot_pop", "total_pop", "total_population"])
        .unrivalled(),
    Column::optional("jobs")
        .or(&["employment", "emp", "totemp", "tot_emp", "total_emp", "total_employment", "total_jobs"])
        .unrivalled(),
    Column::optional(AREA),
];

/// Empty cells are worth a warning from this share of a column on.
const MANY_EMPTY: f64 = 0.1;

/// Whether zones have this column even if no file gives it.
pub(super) fn is_usual(column: &str) -> bool {
    COLUMNS[1..].iter().any(|usual| usual.name() == column)
}

/// `wanted` has the columns that the model is made from.
pub(super) fn read(
    source: &Source,
    wanted: &BTreeSet<String>,
    centroids: Centroids,
    config: &ZonesConfig,
    log: &mut ImportLog,
) -> Result<Vec<Zone>> {
    let layer = places::open(source, &COLUMNS, centroids, log)?;
    let (table, places) = (layer.table(), places::of(&layer, "zone", centroids)?);
    if !(2..=MAX_ZONES).contains(&places.len()) {
        let cause =
            format!("a model needs two zones or more, up to {MAX_ZONES}, and the file has {}", places.len());
        return Err(Error::new(cause)
            .file(source.name())
            .advice("list them as id,lon,lat, or leave out --zones to have them made"));
    }
    log.read("zones", places.len());

    let mut zones: Vec<Zone> = places.iter().map(|place| Zone::new(&place.id, place.point)).collect();
    let others = wanted.iter().map(String::as_str).filter(|name| !is_usual(name));
    for name in COLUMNS[1..].iter().map(|column| -> &str { column.name() }).chain(others) {
        let column = if is_usual(name) { table.column(name) } else { Some(find(table, name)?) };
        let mut values = places.iter().map(|place| value(place, name, column)).collect::<Result<Vec<_>>>()?;
        let empty = values.iter().filter(|value| value.is_none()).count();
        let mut warn = |text: String| {
            if wanted.contains(name) {
                log.warn(format!("{}: {text}", source.name().display()));
            }
        };
        let cure = format!("if the table has it under another name, give --column {name}=THEIRS");
        match name {
            "population" if empty == values.len() => {
                values.fill(Some(config.population));
                warn(format!("no zone has a `population`, so each was given {}; {cure}", config.population));
                log.assumed("zones given the default population, as the file has none", empty);
            }
            "jobs" if empty == values.len() => {
                warn(format!("no zone has `jobs`, so only residents draw trips; {cure}"))
            }
            AREA => {}
            _ => {
                if empty as f64 > MANY_EMPTY * values.len() as f64 {
                    warn(format!(
                        "{empty} of {} zones have no value for {}, which is taken as 0",
                        values.len(),
                        quoted(name)
                    ));
                }
                log.assumed(&format!("zones with no value for {name}, taken as 0"), empty);
            }
        }
        for (zone, value) in zones.iter_mut().zip(values) {
            value.into_iter().for_each(|value| zone.set(name, value));
        }
    }
    Ok(zones)
}

/// A column that the configuration names.
fn find(table: &Table, name: &str) -> Result<usize> {
    let header = || table.header().iter().map(|written| written.trim());
    let found = header().position(|written| written == name);
    found.or_else(|| header().position(|written| written.to_lowercase() == name.to_lowercase())).ok_or_else(
        || {
            let advice = match suggest(name, header()) {
                Some(near) => format!("did you mean {}?", quoted(near)),
                None => format!(
                    "its columns are {}",
                    header().take(30).map(quoted).collect::<Vec<_>>().join(", ")
                ),
            };
            let cause = format!("the configuration uses the column {}, which the zones lack", quoted(name));
            Error::new(cause).file(table.path()).advice(advice)
        },
    )
}

fn value(place: &Place, name: &str, column: Option<usize>) -> Result<Option<f64>> {
    match place.row.number(column)? {
        Some(value) if !(0.0..=1e9).contains(&value) => {
            let cause = format!("zone {} has {value} for {name}", quoted(&place.id));
            Err(place.row.error(cause).advice("give 0 to a billion, or nothing if it is not known"))
        }
        None if name == AREA => Ok(place.shape.map(Geometry::area_km2)),
        value => Ok(value),
    }
}
