//! `frequencies.txt`: trips that stand for a series of departures.

use rustc_hash::FxHashMap;
use tierflow_city::ImportLog;
use tierflow_model::Error;

use super::archive::Archive;
use super::ids::Ids;
use super::rows::Layout;
use super::time::{DAY, Window, seconds, whole};

const FREQUENCIES: Layout<4> = Layout {
    table: "frequencies.txt",
    columns: ["trip_id", "start_time", "end_time", "headway_secs"],
    required: 4,
};

/// Departures at `start + k * headway` while that is before `end`, in seconds. They are counted, never
/// listed, so a headway of one second costs no more than one of an hour.
#[derive(Clone, Copy)]
pub(super) struct Series {
    pub start: i64,
    pub end: i64,
    headway: i64,
}

impl Series {
    pub(super) fn once(time: i64) -> Self {
        Self { start: time, end: time + 1, headway: 1 }
    }

    pub(super) fn shifted(self, seconds: i64) -> Self {
        Self { start: self.start + seconds, end: self.end + seconds, ..self }
    }

    pub(super) fn count_in(self, window: Window) -> usize {
        let before =
            |time: i64| (time.clamp(self.start, self.end) - self.start + self.headway - 1) / self.headway;
        (before(window.end()) - before(window.start())) as usize
    }
}

/// The series of each trip that has any. A trip whose rows are all unusable has an empty list: its stop
/// times are a template, not a departure.
pub(super) fn read(
    archive: &mut Archive,
    trips: &Ids,
    log: &mut ImportLog,
) -> Result<FxHashMap<usize, Vec<Series>>, Error> {
    let mut by_trip = FxHashMap::<usize, Vec<Series>>::default();
    let rows = FREQUENCIES.read(archive, log, |[trip, start, end, headway]| {
        let all = by_trip.entry(trips.find(trip).ok_or("whose trip_id is not among the trips")?).or_default();
        let (start, end) = seconds(start).zip(seconds(end)).ok_or("with a time that is not HH:MM:SS")?;
        let headway =
            whole(headway).filter(|&headway| headway > 0).ok_or("without a positive headway_secs")?;
        let (start, mut end) = (i64::from(start), i64::from(end));
        if end + DAY / 2 < start {
            end += DAY; // 22:00 to 01:00
        }
        if end <= start {
            return Err("whose end_time is not after their start_time");
        }
        all.push(Series { start, end, headway: headway.into() });
        Ok(())
    })?;
    log.read("GTFS frequencies", rows);
    for all in by_trip.values_mut() {
        all.sort_by_key(|series| series.start);
        let (mut covered, mut overlaps) = (0, 0);
        for series in all.iter_mut() {
            overlaps += usize::from(series.start < covered);
            series.start = series.start.max(covered);
            covered = covered.max(series.end);
        }
        all.retain(|series| series.start < series.end);
        log.assumed("GTFS frequencies cut where they overlap an earlier row of the trip", overlaps);
    }
    Ok(by_trip)
}
