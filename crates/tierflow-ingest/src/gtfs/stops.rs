//! `stops.txt`: stops and the stations they belong to.

use tierflow_city::ImportLog;
use tierflow_city::geo::Point;
use tierflow_files::Error;

use super::archive::Archive;
use super::ids::Ids;
use super::rows::{Layout, number};
use super::time::whole;

const STOPS: Layout<7> = Layout {
    table: "stops.txt",
    columns: ["stop_id", "stop_lat", "stop_lon", "stop_name", "location_type", "parent_station", "zone_id"],
    required: 3,
};

/// A row of `stops.txt`: a stop, station, entrance, generic node or boarding area.
pub(super) struct Location {
    pub id: String,
    pub name: String,
    pub point: Option<Point>,
    pub parent: Option<usize>,
    pub fare_zone: Option<usize>,
}

pub(super) struct Locations {
    pub ids: Ids,
    pub all: Vec<Location>,
    pub fare_zones: Ids,
}

impl Locations {
    pub(super) fn read(archive: &mut Archive, log: &mut ImportLog) -> Result<Self, Error> {
        let (mut ids, mut all, mut parents) = (Ids::default(), Vec::new(), Vec::new());
        let (mut stations, mut fare_zones) = (0, Ids::default());
        let rows = STOPS.read(archive, log, |[id, lat, lon, name, kind, parent, zone]| {
            ids.add(id)?;
            // 0,0 is how exports write "unknown".
            let on_earth = |&(lon, lat): &(f64, f64)| {
                lon.abs() <= 180.0 && lat.abs() <= 90.0 && (lon != 0.0 || lat != 0.0)
            };
            let point = number(lon).zip(number(lat)).filter(on_earth).map(|(lon, lat)| Point::new(lon, lat));
            stations += usize::from(whole(kind) == Some(1));
            all.push(Location {
                id: id.to_owned(),
                name: name.to_owned(),
                point,
                parent: None,
                fare_zone: fare_zones.number(zone),
            });
            parents.push(parent.to_owned());
            Ok(())
        })?;
        log.read("GTFS stops", rows);
        log.read("GTFS stops that are stations", stations);

        let mut placed = 0;
        let mut orphans = 0;
        for (child, parent) in parents.iter().enumerate().filter(|(_, parent)| !parent.is_empty()) {
            let Some(parent) = ids.find(parent).filter(|&parent| parent != child) else {
                orphans += 1;
                continue;
            };
            all[child].parent = Some(parent);
            all[child].fare_zone = all[child].fare_zone.or(all[parent].fare_zone);
            if all[child].point.is_none() && all[parent].point.is_some() {
                all[child].point = all[parent].point;
                placed += 1;
            }
            if all[child].name.is_empty() {
                all[child].name = all[parent].name.clone();
            }
        }
        log.assumed("GTFS stops taken to stand alone, as their parent_station is missing", orphans);
        log.assumed("GTFS stops placed at their station, as they have no position", placed);
        if all.iter().all(|location| location.point.is_none()) {
            return Err(Error::new("no stop has a position")
                .file(archive.path().join(STOPS.table))
                .advice("stop_lat and stop_lon must be degrees (WGS 84), not swapped or projected"));
        }
        Ok(Self { ids, all, fare_zones })
    }
}
