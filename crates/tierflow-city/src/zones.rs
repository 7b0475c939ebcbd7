//! Zones: made from the streets or stops where none are given, and checked against the network.

use std::collections::BTreeMap;

use rayon::prelude::*;
use serde::Deserialize;
use tierflow_model::table::quoted;
use tierflow_model::{Error, Node, Result};

use crate::geo::{KM_PER_DEGREE, Point};
use crate::log::ImportLog;
use crate::nearest::Index;

/// The `[zones]` section of the configuration.
#[derive(Clone, Debug, Deserialize)]
pub struct ZonesConfig {
    pub cell_km: f64,
    pub max_cells: usize,
    pub residents_per_stop: f64,
    pub population: f64,
    pub warn_km: f64,
}

/// A place where trips start and end.
#[derive(Clone, Debug, PartialEq)]
pub struct Zone {
    pub id: String,
    pub point: Point,
    pub population: f64,
    pub jobs: f64,
    /// Its further numbers, such as [`AREA`], by the names that the configuration gives them.
    pub columns: BTreeMap<String, f64>,
}

/// The column of a zone's size in km².
pub const AREA: &str = "area_km2";

impl Zone {
    /// A zone where nobody lives or works.
    pub fn new(id: impl Into<String>, point: Point) -> Self {
        Self { id: id.into(), point, population: 0.0, jobs: 0.0, columns: BTreeMap::new() }
    }

    /// Sets any of its numbers.
    pub fn set(&mut self, column: &str, value: f64) {
        match column {
            "population" => self.population = value,
            "jobs" => self.jobs = value,
            _ => drop(self.columns.insert(column.to_owned(), value)),
        }
    }

    /// Any of its numbers, or 0.
    pub(crate) fn value(&self, column: &str) -> f64 {
        match column {
            "population" => self.population,
            "jobs" => self.jobs,
            _ => self.columns.get(column).copied().unwrap_or(0.0),
        }
    }

    /// Its node, which is the same on every graph level.
    pub fn node(&self) -> Node {
        let point = self.point.rounded();
        Node::new(&self.id).with_position(point.lon, point.lat).with_through(false)
    }
}

const SWAP_ADVICE: &str = "longitude (east-west) goes in `lon`, or first in GeoJSON, and latitude in `lat`";

/// Refuses zones that belong somewhere else, and names those at the fringe. `km_to` gives the distance to the network,
/// and `reach` is the most km that a connector may have.
pub(crate) fn check_place(
    zones: &[Zone],
    km_to: impl Fn(Point) -> f64 + Sync,
    reach: f64,
    config: &ZonesConfig,
    log: &mut ImportLog,
) -> Result<()> {
    let distances: Vec<f64> = zones.par_iter().map(|zone| km_to(zone.point)).collect();
    let near = distances.iter().filter(|&&km| km <= reach).count();
    if 2 * near <= zones.len() {
        let fits_swapped =
            |zone: &&Zone| zone.point.swapped().is_on_earth() && km_to(zone.point.swapped()) <= reach;
        if zones.iter().filter(fits_swapped).count() > near {
            let cause = "longitude and latitude seem to be swapped: the zones meet the network only the other way round";
            return Err(Error::new(cause).advice(SWAP_ADVICE));
        }
    }
    let mut far: Vec<(f64, &Zone)> =
        distances.into_iter().zip(zones).filter(|&(km, _)| km > config.warn_km.min(reach)).collect();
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
pub(crate) struct Site {
    pub point: Point,
    pub population: f64,
    pub jobs: f64,
}

/// Gathers sites into the square cells of a grid that is fixed to the Earth, so that ids are stable.
pub(crate) fn from_sites(sites: &[Site], config: &ZonesConfig, log: &mut ImportLog) -> Result<Vec<Zone>> {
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
    zones.iter_mut().for_each(|zone| zone.set(AREA, km * km));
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
        let empty = || Zone::new(format!("z{row}_{column}"), site.point);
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

/// The mean straight length of a trip inside each zone, in km.
///
/// Two random points of a disc or square lie about 0.52 · √area apart. A zone with no area is taken for a square
/// whose side is the mean distance to its nearest neighbours.
pub(crate) fn inner_km(zones: &[Zone]) -> Vec<f64> {
    const NEIGHBOURS: usize = 3;
    let index = Index::of_points(zones.iter().map(|zone| zone.point));
    let side = |zone: &Zone| match zone.value(AREA) {
        area if area > 0.0 => area.sqrt(),
        _ => {
            // The nearest is the zone itself.
            let near = index.several(zone.point, NEIGHBOURS + 1, f64::INFINITY);
            near.iter().map(|foot| foot.km).sum::<f64>() / (near.len() - 1).max(1) as f64
        }
    };
    zones.iter().map(|zone| 0.52 * side(zone)).collect()
}
