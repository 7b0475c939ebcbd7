//! `routes.txt` and `trips.txt`.

use tierflow_city::ImportLog;
use tierflow_city::timetable::{Line, Vehicle};
use tierflow_files::Error;

use super::archive::Archive;
use super::ids::Ids;
use super::rows::Layout;
use super::time::whole;

const ROUTES: Layout<5> = Layout {
    table: "routes.txt",
    columns: ["route_id", "route_type", "route_short_name", "route_long_name", "agency_id"],
    required: 1,
};
const TRIPS: Layout<5> = Layout {
    table: "trips.txt",
    columns: ["trip_id", "route_id", "service_id", "block_id", "shape_id"],
    required: 3,
};

/// From a basic or extended `route_type`.
pub(super) fn vehicle(route_type: Option<u32>) -> Vehicle {
    match route_type {
        Some(3 | 11 | 700..=899) => Vehicle::Bus,
        Some(200..=299) => Vehicle::Coach,
        Some(0 | 900..=999) => Vehicle::Tram,
        Some(1 | 12 | 400..=699) => Vehicle::Metro,
        Some(2 | 100..=199 | 300..=399) => Vehicle::Rail,
        Some(4 | 1000..=1099 | 1200..=1299) => Vehicle::Ferry,
        _ => Vehicle::Other,
    }
}

pub(super) fn read_lines(
    archive: &mut Archive,
    agencies: &Ids,
    log: &mut ImportLog,
) -> Result<(Ids, Vec<Line>), Error> {
    let (mut ids, mut lines) = (Ids::default(), Vec::new());
    let rows = ROUTES.read(archive, log, |[id, kind, short, long, agency]| {
        ids.add(id)?;
        let name = match (short, long) {
            ("", "") => id.to_owned(),
            (name, "") | ("", name) => name.to_owned(),
            _ if short == long => short.to_owned(),
            _ => format!("{short} - {long}"),
        };
        lines.push(Line {
            id: id.to_owned(),
            name,
            vehicle: vehicle(whole(kind)),
            operator: agencies.find(agency).unwrap_or(agencies.len()),
        });
        Ok(())
    })?;
    log.read("GTFS routes", rows);
    let others = lines.iter().filter(|line| line.vehicle == Vehicle::Other).count();
    log.assumed("GTFS routes given the vehicle size `other`, by their route_type", others);
    Ok((ids, lines))
}

pub(super) struct Trip {
    pub line: usize,
    pub service: usize,
    pub block: Option<usize>,
    pub shape: Option<usize>,
}

/// The trips with their ids, and the ids of their shapes.
pub(super) fn read_trips(
    archive: &mut Archive,
    lines: &Ids,
    services: &Ids,
    log: &mut ImportLog,
) -> Result<(Ids, Vec<Trip>, Ids), Error> {
    let (mut ids, mut trips) = (Ids::default(), Vec::new());
    let (mut blocks, mut shapes) = (Ids::default(), Ids::default());
    let rows = TRIPS.read(archive, log, |[id, line, service, block, shape]| {
        let line = lines.find(line).ok_or("whose route_id is not in routes.txt")?;
        let service = services.find(service).ok_or("whose service_id is in no calendar")?;
        ids.add(id)?;
        trips.push(Trip { line, service, block: blocks.number(block), shape: shapes.number(shape) });
        Ok(())
    })?;
    log.read("GTFS trips", rows);
    Ok((ids, trips, shapes))
}
