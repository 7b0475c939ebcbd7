//! `routes.txt` and `trips.txt`.

use tierflow_model::Error;

use super::archive::Archive;
use super::ids::Ids;
use super::rows::Layout;
use super::time::whole;
use crate::ImportLog;

const ROUTES: Layout<4> = Layout {
    table: "routes.txt",
    columns: ["route_id", "route_type", "route_short_name", "route_long_name"],
    required: 1,
};
const TRIPS: Layout<3> =
    Layout { table: "trips.txt", columns: ["trip_id", "route_id", "service_id"], required: 3 };

/// The kinds of vehicle that differ in size.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Vehicle {
    Bus,
    Coach,
    Tram,
    Metro,
    Rail,
    Ferry,
    Other,
}

impl Vehicle {
    /// From a basic or extended `route_type`.
    pub(super) fn of(route_type: Option<u32>) -> Self {
        match route_type {
            Some(3 | 11 | 700..=899) => Self::Bus,
            Some(200..=299) => Self::Coach,
            Some(0 | 900..=999) => Self::Tram,
            Some(1 | 12 | 400..=699) => Self::Metro,
            Some(2 | 100..=199 | 300..=399) => Self::Rail,
            Some(4 | 1000..=1099 | 1200..=1299) => Self::Ferry,
            _ => Self::Other,
        }
    }
}

/// A GTFS route.
#[derive(Clone, Debug)]
pub(crate) struct Line {
    /// The `route_id`, after `FEED:` if another feed uses it too.
    pub id: String,
    /// `SHORT - LONG`, or whichever of the two names there is.
    pub name: String,
    pub vehicle: Vehicle,
}

pub(super) fn read_lines(archive: &mut Archive, log: &mut ImportLog) -> Result<(Ids, Vec<Line>), Error> {
    let (mut ids, mut lines) = (Ids::default(), Vec::new());
    let rows = ROUTES.read(archive, log, |[id, kind, short, long]| {
        ids.add(id)?;
        let name = match (short, long) {
            ("", "") => id.to_owned(),
            (name, "") | ("", name) => name.to_owned(),
            _ if short == long => short.to_owned(),
            _ => format!("{short} - {long}"),
        };
        lines.push(Line { id: id.to_owned(), name, vehicle: Vehicle::of(whole(kind)) });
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
}

pub(super) fn read_trips(
    archive: &mut Archive,
    lines: &Ids,
    services: &Ids,
    log: &mut ImportLog,
) -> Result<(Ids, Vec<Trip>), Error> {
    let (mut ids, mut trips) = (Ids::default(), Vec::new());
    let rows = TRIPS.read(archive, log, |[id, line, service]| {
        let line = lines.find(line).ok_or("whose route_id is not in routes.txt")?;
        let service = services.find(service).ok_or("whose service_id is in no calendar")?;
        ids.add(id)?;
        trips.push(Trip { line, service });
        Ok(())
    })?;
    log.read("GTFS trips", rows);
    Ok((ids, trips))
}
