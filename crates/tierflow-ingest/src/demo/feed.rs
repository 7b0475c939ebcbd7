//! The town's timetable, as GTFS tables.

use std::collections::BTreeMap;
use std::fmt::Write;

use super::plan::{self, Corner};
use super::streets::street_name;

struct Bus {
    name: &'static str,
    headway_minutes: u32,
    bends: &'static [Corner],
}

const BUSES: [Bus; 5] = [
    Bus {
        name: "North Road - South Road",
        headway_minutes: 6,
        bends: &[(2, 19), (2, 18), (0, 16), (0, -15), (-2, -17), (-2, -19)],
    },
    Bus {
        name: "Orchard Avenue - Docks",
        headway_minutes: 10,
        bends: &[(-20, -8), (14, -8), (14, 5), (21, 5)],
    },
    Bus { name: "Westgate - Beacon Hill", headway_minutes: 10, bends: &[(-20, 5), (2, 5), (12, 15)] },
    Bus {
        name: "Ring",
        headway_minutes: 12,
        bends: &[
            (14, -8),
            (14, -11),
            (10, -15),
            (-6, -15),
            (-12, -9),
            (-12, 11),
            (-8, 15),
            (9, 15),
            (14, 10),
            (14, 5),
        ],
    },
    Bus { name: "Abbey Way - Market", headway_minutes: 10, bends: &[(-12, -15), (0, -3), (0, 5), (14, 5)] },
];

const STATIONS: [(&str, Corner); 7] = [
    ("Abbey Fields", (-15, -11)),
    ("Orchard Cross", (-6, -8)),
    ("Riverside", (3, -3)),
    ("Alderford Central", (2, 5)),
    ("Guild Park", (-3, 8)),
    ("College", (-12, 11)),
    ("Westfield", (-17, 9)),
];

const RAIL_HEADWAY_MINUTES: u32 = 10;

/// With the time at stops, in km/h.
const BUS_SPEED: f64 = 19.0;
const RAIL_SPEED: f64 = 42.0;

#[derive(Default)]
struct Feed {
    stops: BTreeMap<String, String>,
    routes: String,
    trips: String,
    stop_times: String,
    frequencies: String,
}

impl Feed {
    /// Adds a line that runs both ways all day. Each stop comes with its id and name.
    fn line(&mut self, id: &str, mut stops: Vec<(String, String, Corner)>, speed: f64, headway_minutes: u32) {
        for (stop, name, corner) in &stops {
            let point = plan::place(*corner).rounded();
            self.stops.insert(stop.clone(), format!("{stop},{name},{},{}\n", point.lat, point.lon));
        }
        for direction in 0..2 {
            let trip = format!("{id}-{direction}");
            let _ = writeln!(self.trips, "{id},daily,{trip},{direction}");
            let _ = writeln!(self.frequencies, "{trip},06:00:00,22:00:00,{}", headway_minutes * 60);
            let (mut km, mut last) = (0.0, stops[0].2);
            for (sequence, (stop, _, corner)) in stops.iter().enumerate() {
                km += plan::place(std::mem::replace(&mut last, *corner)).km_to(plan::place(*corner));
                let seconds = (km / speed * 3600.0) as u32;
                let time = format!("{:02}:{:02}:{:02}", 6 + seconds / 3600, seconds / 60 % 60, seconds % 60);
                let _ = writeln!(self.stop_times, "{trip},{time},{time},{stop},{sequence}");
            }
            stops.reverse();
        }
    }
}

/// The name and text of each table.
pub(super) fn tables() -> [(&'static str, String); 7] {
    let mut feed = Feed::default();
    for (number, bus) in (1..).zip(&BUSES) {
        let _ = writeln!(feed.routes, "{number},town,{number},{},3", bus.name);
        let corners = plan::along(bus.bends);
        let stop = |&corner: &Corner| {
            let name = format!("{} / {}", street_name(corner, true), street_name(corner, false));
            (format!("stop_{}_{}", corner.0 + plan::COLUMNS, corner.1 + plan::ROWS), name, corner)
        };
        feed.line(
            &number.to_string(),
            corners.iter().step_by(3).filter(|corner| corner.1 != 0).map(stop).collect(),
            BUS_SPEED,
            bus.headway_minutes,
        );
    }
    feed.routes.push_str("R,town,R,Valley Line,2\n");
    let stations = (1..)
        .zip(STATIONS)
        .map(|(number, (name, corner))| (format!("station_{number}"), name.to_owned(), corner));
    feed.line("R", stations.collect(), RAIL_SPEED, RAIL_HEADWAY_MINUTES);

    let table = |header: &str, rows: &str| format!("{header}\n{rows}");
    let days = "monday,tuesday,wednesday,thursday,friday,saturday,sunday";
    [
        (
            "agency.txt",
            table(
                "agency_id,agency_name,agency_url,agency_timezone",
                "town,Alderford Transit,https://example.org,Etc/UTC\n",
            ),
        ),
        (
            "calendar.txt",
            table(
                &format!("service_id,{days},start_date,end_date"),
                "daily,1,1,1,1,1,1,1,20300101,20301231\n",
            ),
        ),
        (
            "stops.txt",
            table("stop_id,stop_name,stop_lat,stop_lon", &feed.stops.into_values().collect::<String>()),
        ),
        ("routes.txt", table("route_id,agency_id,route_short_name,route_long_name,route_type", &feed.routes)),
        ("trips.txt", table("route_id,service_id,trip_id,direction_id", &feed.trips)),
        (
            "stop_times.txt",
            table("trip_id,arrival_time,departure_time,stop_id,stop_sequence", &feed.stop_times),
        ),
        ("frequencies.txt", table("trip_id,start_time,end_time,headway_secs", &feed.frequencies)),
    ]
}
