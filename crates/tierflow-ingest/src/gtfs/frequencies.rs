//! `frequencies.txt`: trips that stand for a series of departures.

use rustc_hash::FxHashMap;
use tierflow_city::ImportLog;
use tierflow_files::Error;

use super::archive::Archive;
use super::ids::Ids;
use super::rows::Layout;
use super::time::{DAY, Window, seconds, whole};

const FREQUENCIES: Layout<5> = Layout {
    table: "frequencies.txt",
    columns: ["trip_id", "start_time", "end_time", "headway_secs", "exact_times"],
    required: 4,
};

/// Rows that are at most this many seconds apart, as 07:59 and 08:00, leave no gap in the service.
const SEAM: i64 = 60;

/// Departures at `start + k * headway` while that is before `end`, in seconds. They are counted, never
/// listed, so a headway of one second costs no more than one of an hour.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Series {
    pub start: i64,
    pub end: i64,
    headway: i64,
    /// Otherwise only the headway is promised, and not the times.
    pub is_exact: bool,
}

impl Series {
    pub(super) fn once(time: i64) -> Self {
        Self { start: time, end: time + 1, headway: 1, is_exact: true }
    }

    pub(super) fn is_once(self) -> bool {
        self.is_exact && self.end - self.start <= self.headway
    }

    /// Whether a vehicle of a trip of so many seconds may be on its way in the window.
    pub(super) fn is_out_in(self, window: Window, seconds: i64) -> bool {
        self.start < window.end() && self.end + seconds > window.start()
    }

    /// The vehicles that a rider can expect in the window: by the timetable, or else one for each headway of it.
    pub(super) fn vehicles_in(self, window: Window) -> f64 {
        let seconds = (self.end.min(window.end()) - self.start.max(window.start())).max(0);
        if self.is_exact { self.count_in(window) as f64 } else { seconds as f64 / self.headway as f64 }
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
    let rows = FREQUENCIES.read(archive, log, |[trip, start, end, headway, exact]| {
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
        all.push(Series { start, end, headway: headway.into(), is_exact: whole(exact) == Some(1) });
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
        join_seams(all);
        log.assumed("GTFS frequencies cut where they overlap an earlier row of the trip", overlaps);
    }
    Ok(by_trip)
}

/// Closes the seams between rows that go by a headway. One that stands alone and is no longer than that is one departure.
fn join_seams(all: &mut [Series]) {
    for stretch in all.chunk_by_mut(|a, b| !a.is_exact && !b.is_exact && b.start - a.end <= SEAM) {
        if let [only] = stretch {
            only.is_exact |= only.end - only.start <= only.headway;
        }
        (1..stretch.len()).for_each(|next| stretch[next - 1].end = stretch[next].start);
    }
}
