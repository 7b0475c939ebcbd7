//! One feed, and its trips around a date.

use std::path::Path;

use tierflow_city::ImportLog;
use tierflow_city::timetable::Line;
use tierflow_files::Error;

use super::archive::Archive;
use super::calendar::{Calendar, DailyTrips};
use super::frequencies::{self, Series};
use super::ids::Ids;
use super::routes::{Trip, read_lines, read_trips};
use super::rows::Layout;
use super::stop_times::{self, TimedCall};
use super::stops::Locations;
use super::time::{DAY, Date, LONGEST_TRIP_DAYS, Window};

const AGENCIES: Layout<2> =
    Layout { table: "agency.txt", columns: ["agency_timezone", "agency_id"], required: 0 };

/// The tables of a feed that do not depend on the date.
pub(super) struct Feed<'a> {
    pub archive: Archive<'a>,
    pub time_zone: Option<String>,
    pub agency_ids: Ids,
    pub stops: Locations,
    pub line_ids: Ids,
    pub lines: Vec<Line>,
    pub trip_ids: Ids,
    pub daily_trips: DailyTrips,
    pub trips: Vec<Trip>,
    pub shape_ids: Ids,
    calendar: Calendar,
}

/// A trip, with every time that it leaves its first stop.
pub(super) struct Run {
    pub trip: usize,
    pub line: usize,
    /// Timed from the first departure.
    pub calls: Vec<TimedCall>,
    /// In seconds from the start of the chosen date.
    pub starts: Vec<Series>,
}

impl Run {
    /// The vehicles that leave in `window` from a stop which they leave `after` seconds into the trip.
    pub(super) fn vehicles(&self, after: i64, window: Window) -> f64 {
        self.starts.iter().map(|series| series.shifted(after).vehicles_in(window)).sum()
    }

    /// From the first departure to the last.
    pub(super) fn seconds(&self) -> i64 {
        self.calls[self.calls.len() - 1].departure
    }
}

impl<'a> Feed<'a> {
    pub(super) fn open(path: &'a Path, log: &mut ImportLog) -> Result<Self, Error> {
        let mut archive = Archive::open(path, log)?;
        let (mut time_zone, mut agency_ids) = (None, Ids::default());
        AGENCIES.read(&mut archive, log, |[zone, id]| {
            agency_ids.number(id);
            if time_zone.is_none() && !zone.is_empty() {
                time_zone = Some(zone.to_owned());
            }
            Ok(())
        })?;
        let stops = Locations::read(&mut archive, log)?;
        let calendar = Calendar::read(&mut archive, log)?;
        let (line_ids, lines) = read_lines(&mut archive, &agency_ids, log)?;
        let (trip_ids, trips, shape_ids) = read_trips(&mut archive, &line_ids, &calendar.services, log)?;
        let daily_trips = calendar.daily_trips(trips.iter().map(|trip| trip.service));
        Ok(Self {
            archive,
            time_zone,
            agency_ids,
            shape_ids,
            stops,
            line_ids,
            lines,
            trip_ids,
            daily_trips,
            trips,
            calendar,
        })
    }

    pub(super) fn path(&self) -> &'a Path {
        self.archive.path()
    }

    /// The trips of `date`, those of earlier days that are still running on it, and, if the window passes
    /// midnight, those of the next day.
    pub(super) fn runs(
        &mut self,
        date: Date,
        next_day: bool,
        log: &mut ImportLog,
    ) -> Result<Vec<Run>, Error> {
        let running = |service| {
            let days = -LONGEST_TRIP_DAYS..=i32::from(next_day);
            days.filter(|&day| self.calendar.runs(service, date.plus(day))).map(i64::from).collect()
        };
        let days: Vec<Vec<i64>> = (0..self.calendar.services.len()).map(running).collect();
        let days_of = |trip: usize| &days[self.trips[trip].service];
        let series = frequencies::read(&mut self.archive, &self.trip_ids, log)?;
        let wanted = |trip| !days_of(trip).is_empty();
        let rows = stop_times::read(&mut self.archive, &self.trip_ids, wanted, &self.stops, log)?;

        let mut runs = Vec::new();
        let mut without_rows = self.daily_trips.on(date);
        for rows in rows.chunk_by(|a, b| a.trip == b.trip) {
            let trip = rows[0].trip as usize;
            let (days, series) = (days_of(trip), series.get(&trip));
            without_rows -= usize::from(days.contains(&0));
            // Leave out, before repairs are counted, the trips that were over when the date began.
            let times = || rows.iter().filter_map(stop_times::StopTime::departure);
            let wraps = times().zip(times().skip(1)).any(|(before, after)| after + DAY / 2 < before);
            let shift = series.and_then(|series| series.last()).map_or(0, |series| series.end);
            let end = times().max().unwrap_or(0) + shift + if wraps { DAY } else { 0 };
            if days.iter().all(|day| day * DAY + end < 0) {
                continue;
            }
            let Some(mut calls) = stop_times::time_calls(rows, &self.stops, log) else { continue };
            let first = calls[0].departure;
            for call in &mut calls {
                call.arrival -= first;
                call.departure -= first;
            }
            let duration = calls[calls.len() - 1].departure;
            let once = [Series::once(first)];
            let series = series.map_or(&once[..], Vec::as_slice);
            let starts =
                days.iter().flat_map(|day| series.iter().map(move |series| series.shifted(day * DAY)));
            let starts = starts.filter(|series| series.end + duration > 0).collect();
            runs.push(Run { trip, line: self.trips[trip].line, calls, starts });
        }
        log.dropped("GTFS trips without stop times", without_rows);
        Ok(runs)
    }
}
