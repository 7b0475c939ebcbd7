//! Small feeds of our own, and the public ones where `TIERFLOW_DATA` points at them.

mod faults;
mod files;
mod journeys;
mod money;
mod real;
mod riders;
mod routes;
mod shapes;
mod times;

use std::collections::BTreeMap;
use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};

use tierflow_city::ImportLog;
use tierflow_city::timetable::{Pattern, Timetable};
use tierflow_model::Error;

/// A Wednesday within the calendar of every [`Draft`].
const DATE: &str = "2024-05-15";

/// Degrees per kilometre on the equator, where the drafts lie.
const DEGREES_PER_KM: f64 = 1.0 / tierflow_city::geo::KM_PER_DEGREE;

/// A feed in the making. Its service `wk` runs on the weekdays of 2024.
#[derive(Clone)]
struct Draft(BTreeMap<String, String>);

/// What reading gave.
struct Reading {
    pub timetable: Timetable,
    pub log: ImportLog,
}

impl Draft {
    fn empty() -> Self {
        let days = "monday,tuesday,wednesday,thursday,friday,saturday,sunday";
        Self(BTreeMap::new())
            .table("stops.txt", "stop_id,stop_name,stop_lat,stop_lon,location_type,parent_station")
            .table("routes.txt", "route_id,route_short_name,route_long_name,route_type")
            .table("trips.txt", "route_id,service_id,trip_id")
            .table(
                "stop_times.txt",
                "trip_id,arrival_time,departure_time,stop_id,stop_sequence,pickup_type,drop_off_type",
            )
            .table("frequencies.txt", "trip_id,start_time,end_time,headway_secs")
            .table(
                "calendar.txt",
                &format!("service_id,{days},start_date,end_date\nwk,1,1,1,1,1,0,0,20240101,20241231"),
            )
    }

    /// Bus line 1 with one trip: A at 08:00, B (1 km) at 08:04 and C (4 km) at 08:12.
    fn new() -> Self {
        let stops = Self::empty().stop("A", 0.0, 0.0).stop("B", 1.0, 0.0).stop("C", 4.0, 0.0);
        stops.row("routes.txt", "1,1,Harbour,3").trip(
            "1",
            "t",
            &[("A", "08:00:00"), ("B", "08:04:00"), ("C", "08:12:00")],
        )
    }

    fn table(mut self, name: &str, text: &str) -> Self {
        self.0.insert(name.to_owned(), format!("{text}\n"));
        self
    }

    fn row(mut self, table: &str, row: &str) -> Self {
        writeln!(self.0.get_mut(table).unwrap(), "{row}").unwrap();
        self
    }

    fn replace(mut self, table: &str, old: &str, new: &str) -> Self {
        let text = self.0.get_mut(table).unwrap();
        assert!(text.contains(old), "{table} has no `{old}`");
        *text = text.replace(old, new);
        self
    }

    fn without(mut self, table: &str) -> Self {
        self.0.remove(table);
        self
    }

    /// A stop so many km east and north of 10° E on the equator.
    fn stop(self, id: &str, east: f64, north: f64) -> Self {
        let (lon, lat) = (10.0 + east * DEGREES_PER_KM, north * DEGREES_PER_KM);
        self.row("stops.txt", &format!("{id},Stop {id},{lat:.7},{lon:.7},0,"))
    }

    fn trip(self, line: &str, trip: &str, calls: &[(&str, &str)]) -> Self {
        let draft = self.row("trips.txt", &format!("{line},wk,{trip}"));
        calls.iter().zip(1..).fold(draft, |draft, ((stop, time), sequence)| {
            draft.row("stop_times.txt", &format!("{trip},{time},{time},{stop},{sequence},,"))
        })
    }

    fn save(&self, folder: &Path, encode: impl Fn(&str) -> Vec<u8>) {
        fs::create_dir_all(folder).unwrap();
        self.0.iter().for_each(|(name, text)| fs::write(folder.join(name), encode(text)).unwrap());
    }

    fn read(&self) -> Reading {
        self.read_at(DATE, "07:00-09:00").unwrap()
    }

    fn read_at(&self, date: &str, window: &str) -> Result<Reading, Error> {
        read_drafts(&[("feed", self)], date, window, "")
    }

    fn error(&self) -> String {
        refusal(self.read_at(DATE, "07:00-09:00"))
    }
}

/// An empty date or window is left to the reader's choice.
fn read(paths: &[PathBuf], date: &str, window: &str, bbox: &str) -> Result<Reading, Error> {
    let mut log = ImportLog::new();
    let timetable =
        super::read(paths, date.parse().ok(), window.parse().ok(), bbox.parse().ok(), false, &mut log)?;
    Ok(Reading { timetable, log })
}

fn read_drafts(drafts: &[(&str, &Draft)], date: &str, window: &str, bbox: &str) -> Result<Reading, Error> {
    let folder = tempfile::tempdir().unwrap();
    let paths: Vec<PathBuf> = drafts.iter().map(|(name, _)| folder.path().join(name)).collect();
    drafts.iter().zip(&paths).for_each(|((_, draft), path)| draft.save(path, |text| text.into()));
    read(&paths, date, window, bbox)
}

fn refusal(result: Result<Reading, Error>) -> String {
    result.err().expect("the feed is refused").to_string()
}

impl Reading {
    /// Each pattern as `LINE xVEHICLES: STOP@MINUTES ...`.
    fn patterns(&self) -> Vec<String> {
        let describe = |pattern: &Pattern| {
            let calls = pattern.calls.iter();
            let calls =
                calls.map(|call| format!(" {}@{:.1}", self.timetable.places[call.stop].id, call.departure));
            format!(
                "{} x{}:{}",
                self.timetable.lines[pattern.line].id,
                pattern.vehicles,
                calls.collect::<String>()
            )
        };
        self.timetable.patterns.iter().map(describe).collect()
    }

    /// `trips_on_date` and `departures_in_window` of the first feed.
    fn counts(&self) -> (u64, u64) {
        let json: serde_json::Value = serde_json::from_str(&self.log.to_json()).unwrap();
        let count = |key: &str| json["gtfs"][0][key].as_u64().unwrap();
        (count("trips_on_date"), count("departures_in_window"))
    }

    /// The sum of the dropped or assumed counts whose reason has these words.
    fn tally(&self, words: &str) -> u64 {
        let all = self.log.dropped_counts().iter().chain(self.log.assumed_counts());
        all.filter(|(reason, _)| reason.contains(words)).map(|(_, count)| count).sum()
    }
}

/// What [`Draft::new`] reads as.
const CLEAN: [&str; 1] = ["1 x1: A@0.0 B@4.0 C@12.0"];
