//! Zones: read from a file, or made from the streets or stops, and checked against the network.

use std::collections::BTreeMap;
use std::path::Path;

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use tierflow_model::table::{self, Column, Table, quoted};
use tierflow_model::{Error, MAX_ZONES, Node, Result};

use super::config::{Config, ZonesConfig};
use super::geojson;
use crate::ImportLog;
use crate::geo::{KM_PER_DEGREE, Point};

/// A place where trips start and end.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Zone {
    pub id: String,
    pub point: Point,
    pub population: f64,
    pub jobs: f64,
}

impl Zone {
    /// Its node, which is the same on every graph level.
    pub fn node(&self) -> Node {
        let point = self.point.rounded();
        Node::new(&self.id).with_position(point.lon, point.lat).with_through(false)
    }
}

pub(super) const ID_NAMES: [&str; 6] = ["id", "zone_id", "zone", "taz", "taz_id", "geoid"];
pub(super) const POPULATION_NAMES: [&str; 3] = ["population", "pop", "residents"];
pub(super) const JOBS_NAMES: [&str; 2] = ["jobs", "employment"];

/// A zone as its file gives it.
pub(super) struct Record {
    pub id: String,
    pub point: Point,
    pub population: Option<f64>,
    pub jobs: Option<f64>,
    /// 0 where it is not known.
    pub line: u64,
}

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

const SWAP_ADVICE: &str = "longitude (east-west) goes in `lon`, or first in GeoJSON, and latitude in `lat`";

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
        if !point.is_on_earth() && swapped(*point).is_on_earth() {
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

fn swapped(point: Point) -> Point {
    Point::new(point.lat, point.lon)
}

/// Refuses zones that belong somewhere else, and names those at the fringe. `km_to` gives the distance to the network.
pub(super) fn check_place(
    zones: &[Zone],
    km_to: impl Fn(Point) -> f64 + Sync,
    config: &Config,
    log: &mut ImportLog,
) -> Result<()> {
    let distances: Vec<f64> = zones.par_iter().map(|zone| km_to(zone.point)).collect();
    let reach = config.road.connectors.max_km;
    let near = distances.iter().filter(|&&km| km <= reach).count();
    if 2 * near <= zones.len() {
        let fits_swapped =
            |zone: &&Zone| swapped(zone.point).is_on_earth() && km_to(swapped(zone.point)) <= reach;
        if zones.iter().filter(fits_swapped).count() > near {
            let cause = "longitude and latitude seem to be swapped: the zones meet the network only the other way round";
            return Err(Error::new(cause).advice(SWAP_ADVICE));
        }
    }
    let mut far: Vec<(f64, &Zone)> =
        distances.into_iter().zip(zones).filter(|&(km, _)| km > config.zones.warn_km.min(reach)).collect();
    far.sort_by(|a, b| b.0.total_cmp(&a.0));
    let named: Vec<String> =
        far.iter().take(5).map(|(km, zone)| format!("{} ({km:.1} km)", quoted(&zone.id))).collect();
    let named = named.join(", ") + if far.len() > 5 { " and more" } else { "" };
    if near < 2 {
        let cause = format!(
            "{} of {} zones are far from any street or stop: {named}",
            zones.len() - near,
            zones.len()
        );
        return Err(Error::new(cause)
            .advice("give zones of the same city as the extract and the feeds, in degrees of WGS 84"));
    }
    if !far.is_empty() {
        log.warn(format!(
            "{} of {} zones are far from any street or stop: {named}; check their coordinates, or give a wider extract",
            far.len(),
            zones.len()
        ));
    }
    Ok(())
}

/// A little of the city: a stretch of street or a stop, with the residents and jobs that it stands for.
pub(super) struct Site {
    pub point: Point,
    pub population: f64,
    pub jobs: f64,
}

/// Gathers sites into the square cells of a grid that is fixed to the Earth, so that ids are stable.
pub(super) fn from_sites(sites: &[Site], config: &ZonesConfig, log: &mut ImportLog) -> Result<Vec<Zone>> {
    /// Even a hamlet gets this many zones, if cells of that many km can tell its sites apart.
    const FEWEST: (usize, f64) = (4, 0.02);
    let mut km = config.cell_km;
    let mut zones = cells(sites, km);
    while zones.len() < FEWEST.0 && km > FEWEST.1 {
        km /= 2.0;
        zones = cells(sites, km);
    }
    while zones.len() > config.max_cells {
        km *= (zones.len() as f64 / config.max_cells as f64).sqrt().max(1.05);
        zones = cells(sites, km);
    }
    if zones.len() < 2 {
        return Err(Error::new("the network is too small to make zones from")
            .advice("give a larger area, or --zones"));
    }
    log.assumed("zones made on a grid", zones.len());
    log.note(format!("There was no zones file: zones are cells of {km:.2} km, and their residents and jobs are guessed from the network."));
    Ok(zones)
}

fn cells(sites: &[Site], km: f64) -> Vec<Zone> {
    let mut cells: BTreeMap<(i64, i64), Zone> = BTreeMap::new();
    for site in sites.iter().filter(|site| site.population + site.jobs > 0.0) {
        let row = ((site.point.lat + 90.0) * KM_PER_DEGREE / km).floor();
        let narrowing = ((row + 0.5) * km / KM_PER_DEGREE - 90.0).to_radians().cos();
        let column = ((site.point.lon + 180.0) * KM_PER_DEGREE * narrowing / km).floor();
        let empty = || Zone { id: format!("z{row}_{column}"), point: site.point, population: 0.0, jobs: 0.0 };
        let zone = cells.entry((row as i64, column as i64)).or_insert_with(empty);
        zone.population += site.population;
        zone.jobs += site.jobs;
        // A running mean: the centre is that of the residents and jobs.
        let share = (site.population + site.jobs) / (zone.population + zone.jobs);
        zone.point.lon += share * (site.point.lon - zone.point.lon);
        zone.point.lat += share * (site.point.lat - zone.point.lat);
    }
    cells.into_values().collect()
}
