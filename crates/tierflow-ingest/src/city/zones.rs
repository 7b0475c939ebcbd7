//! The zones file.

use std::path::Path;

use rustc_hash::FxHashMap;
use tierflow_city::ImportLog;
use tierflow_city::geo::Point;
use tierflow_city::zones::{SWAP_ADVICE, Zone, ZonesConfig};
use tierflow_model::table::{self, Column, Table, quoted};
use tierflow_model::{Error, MAX_ZONES, Result};

use super::geojson;
use super::record::{ID_NAMES, JOBS_NAMES, POPULATION_NAMES, Record};

pub(super) fn read(path: &Path, config: &ZonesConfig, log: &mut ImportLog) -> Result<Vec<Zone>> {
    let extension =
        path.extension().and_then(|extension| extension.to_str()).unwrap_or("").to_ascii_lowercase();
    if matches!(extension.as_str(), "shp" | "gpkg" | "dbf" | "kml") {
        let advice = "convert it: ogr2ogr -f GeoJSON -t_srs EPSG:4326 zones.geojson FILE";
        return Err(Error::new("zones are read from CSV or GeoJSON").file(path).advice(advice));
    }
    let bytes = table::read_bytes(path)?;
    // The first sign of text, past any byte-order mark and the zero bytes of UTF-16.
    let opens_object = bytes.iter().find(|byte| byte.is_ascii_graphic()) == Some(&b'{');
    let records = if opens_object || extension.ends_with("json") {
        table::decode(bytes).and_then(|(text, _)| geojson::parse(&text, log)).map_err(|e| e.file(path))?
    } else {
        from_table(&Table::parse(path, bytes, &columns())?, log)?
    };
    check(&records).map_err(|error| error.file(path))?;
    log.read("zones", records.len());

    let count = |value: fn(&Record) -> Option<f64>| records.iter().filter_map(value).count();
    let given = [count(|record| record.population), count(|record| record.jobs)];
    if given[0] == 0 {
        log.assumed("zones given the default population, as the file has none", records.len());
    }
    for (given, what) in given.into_iter().zip(["population", "jobs"]).filter(|(given, _)| *given > 0) {
        log.assumed(&format!("zones with no value for {what}, taken as 0"), records.len() - given);
    }
    let population = if given[0] == 0 { config.population } else { 0.0 };
    let zone = |record: Record| Zone {
        id: record.id,
        point: record.point,
        population: record.population.unwrap_or(population),
        jobs: record.jobs.unwrap_or(0.0),
    };
    Ok(records.into_iter().map(zone).collect())
}

fn columns() -> [Column; 5] {
    [
        Column::required("id").or(&ID_NAMES[1..]),
        Column::required("lon").or(&["longitude", "lng", "long", "x", "x_coord"]),
        Column::required("lat").or(&["latitude", "y", "y_coord"]),
        Column::optional("population").or(&POPULATION_NAMES[1..]),
        Column::optional("jobs").or(&JOBS_NAMES[1..]),
    ]
}

fn from_table(table: &Table, log: &mut ImportLog) -> Result<Vec<Record>> {
    table.warnings().iter().for_each(|warning| log.warn(warning));
    let [id, lon, lat, population, jobs] =
        ["id", "lon", "lat", "population", "jobs"].map(|name| table.column(name));
    let record = |row: table::Row| {
        Ok(Record {
            id: row.id(id)?.to_owned(),
            point: Point::new(row.required_number(lon)?, row.required_number(lat)?),
            population: row.number(population)?,
            jobs: row.number(jobs)?,
            line: row.line(),
        })
    };
    table.rows().map(record).collect()
}

fn check(records: &[Record]) -> Result<()> {
    if records.len() < 2 {
        return Err(Error::new(format!(
            "a model needs two zones or more, and the file has {}",
            records.len()
        ))
        .advice("list them as id,lon,lat, or leave out --zones to have them made"));
    }
    if records.len() > MAX_ZONES {
        let cause = format!("there are {} zones, above the limit of {MAX_ZONES}", records.len());
        return Err(Error::new(cause).advice("merge zones"));
    }
    let mut seen = FxHashMap::default();
    for Record { id, point, population, jobs, line } in records {
        let refuse = |cause: &str, advice: &str| {
            Err(Error::new(format!("zone {} {cause}", quoted(id))).line(*line).advice(advice))
        };
        if let Some(first) = seen.insert(id, *line) {
            let place = if first > 0 { format!(", first on line {first}") } else { String::new() };
            return refuse(&format!("is listed twice{place}"), "give each zone an id of its own");
        }
        let place = format!("lies at longitude {}, latitude {}", point.lon, point.lat);
        if !point.is_on_earth() && point.swapped().is_on_earth() {
            return refuse(&format!("{place}: they seem to be swapped"), SWAP_ADVICE);
        }
        if !point.is_on_earth() {
            let advice = "give degrees of WGS 84 (EPSG:4326), with their decimal marks";
            return refuse(&format!("{place}: these are projected coordinates, not degrees"), advice);
        }
        for (value, what) in [(population, "population"), (jobs, "jobs")] {
            if let Some(value) = value.filter(|value| !(0.0..=1e9).contains(value)) {
                return refuse(
                    &format!("has {value} for {what}"),
                    "give 0 to a billion, or nothing if it is not known",
                );
            }
        }
    }
    Ok(())
}
