//! `stop_times.txt`: the calls of each trip, put in order, mended and given the times they lack.

use tierflow_city::ImportLog;
use tierflow_city::geo::Point;
use tierflow_files::{Error, memory};

use super::archive::Archive;
use super::ids::Ids;
use super::rows::{Layout, number};
use super::stops::Locations;
use super::time::{DAY, long, seconds, whole};

/// The work per trip grows with the square of its stops; the longest real trips have a few hundred.
pub(super) const MAX_CALLS: usize = 2000;
/// The rows that are kept of one trip, before those that repeat a call are dropped.
const MAX_ROWS: u32 = 4 * MAX_CALLS as u32;

const STOP_TIMES: Layout<10> = Layout {
    table: "stop_times.txt",
    columns: [
        "trip_id",
        "stop_sequence",
        "stop_id",
        "departure_time",
        "arrival_time",
        "pickup_type",
        "drop_off_type",
        "shape_dist_traveled",
        "start_pickup_drop_off_window",
        "end_pickup_drop_off_window",
    ],
    required: 3,
};

/// A row as the feed has it.
pub(super) struct StopTime {
    pub trip: u32,
    sequence: u64,
    stop: u32,
    /// Arrival and departure, in seconds of the service day.
    times: Option<(u32, u32)>,
    distance: Option<f32>,
    board: bool,
    alight: bool,
    /// It stands for a whole trip that is past the limit.
    is_too_long: bool,
}

impl StopTime {
    pub(super) fn departure(&self) -> Option<i64> {
        self.times.map(|(_, departure)| departure.into())
    }
}

/// A call with its times, in seconds of the service day.
#[derive(Clone, Copy)]
pub(super) struct TimedCall {
    pub stop: usize,
    pub point: Point,
    pub arrival: i64,
    pub departure: i64,
    pub board: bool,
    pub alight: bool,
    /// The later trip, and its line, that the vehicle leaves here as.
    pub onward: Option<(u32, u32)>,
}

/// The rows of the `wanted` trips, by trip and sequence. Every row is checked, wanted or not.
pub(super) fn read(
    archive: &mut Archive,
    trips: &Ids,
    wanted: impl Fn(usize) -> bool,
    stops: &Locations,
    log: &mut ImportLog,
) -> Result<Vec<StopTime>, Error> {
    const WHAT: &str = "the stop times of the feed";
    let (mut rows, mut room, mut listed) = (Vec::new(), Ok(()), vec![0_u32; trips.len()]);
    let (mut blank, mut unreadable) = (0, 0);
    let count = STOP_TIMES.read(archive, log, |row| {
        let [trip, sequence, stop, departure, arrival, pickup, drop_off, distance, opens, closes] = row;
        let trip = trips.find(trip).ok_or("whose trip_id is not among the trips")?;
        if stop.is_empty() {
            return Err("without a stop_id (on-demand service)");
        } else if !opens.is_empty() || !closes.is_empty() {
            return Err("with a window in place of a time (on-demand service)");
        }
        let stop = stops.ids.find(stop).ok_or("whose stop_id is not in stops.txt")?;
        stops.all[stop].point.ok_or("at a stop without a valid position")?;
        let sequence = long(sequence).ok_or("whose stop_sequence is not a whole number")?;
        let times = match (seconds(arrival), seconds(departure)) {
            (Some(arrival), Some(departure)) => Some((arrival, departure)),
            (Some(time), None) | (None, Some(time)) => Some((time, time)),
            (None, None) => {
                *if arrival.is_empty() && departure.is_empty() { &mut blank } else { &mut unreadable } += 1;
                None
            }
        };
        listed[trip] = listed[trip].saturating_add(1);
        let is_kept = wanted(trip) && listed[trip] <= MAX_ROWS;
        if is_kept && room.is_ok() {
            room = memory::grow(&mut rows, 1, WHAT);
        }
        if is_kept && room.is_ok() {
            rows.push(StopTime {
                trip: trip as u32,
                sequence,
                stop: stop as u32,
                times,
                distance: number(distance).map(|distance| distance as f32),
                board: whole(pickup) != Some(1),
                alight: whole(drop_off) != Some(1),
                is_too_long: false,
            });
        }
        Ok(())
    })?;
    // Sorting the rows takes half their room, and their calls stand beside them afterwards.
    let calls = (rows.len() * size_of::<TimedCall>()) as u64;
    room.and_then(|()| memory::ensure(calls, WHAT))
        .map_err(|error| error.file(archive.path().join(STOP_TIMES.table)))?;
    if blank + unreadable == count {
        return Err(Error::new("no row has a time")
            .file(archive.path().join(STOP_TIMES.table))
            .advice("arrival_time and departure_time are written HH:MM:SS"));
    }
    log.read("GTFS stop times", count);
    log.read("GTFS stop times that are blank", blank);
    log.assumed("GTFS stop times taken as blank, as they are not HH:MM:SS", unreadable);
    rows.sort_by_key(|row| (row.trip, row.sequence));
    let before = rows.len();
    rows.dedup_by_key(|row| (row.trip, row.sequence));
    log.dropped("stop_times.txt rows that repeat a trip's stop_sequence", before - rows.len());
    let is_too_long = |rows: &[StopTime]| rows.len() > MAX_CALLS || listed[rows[0].trip as usize] > MAX_ROWS;
    let too_long: Vec<u32> = rows
        .chunk_by(|a, b| a.trip == b.trip)
        .filter(|rows| is_too_long(rows))
        .map(|rows| rows[0].trip)
        .collect();
    log.dropped(&format!("GTFS trips with more than {MAX_CALLS} stops"), too_long.len());
    if !too_long.is_empty() {
        let file = archive.path().join(STOP_TIMES.table);
        log.warn(format!(
            "{}: {} trips have more than the limit of {MAX_CALLS} stops, and are dropped",
            file.display(),
            too_long.len()
        ));
        // One row stays, so that the trip does not count as one without any.
        rows.dedup_by(|row, kept| row.trip == kept.trip && too_long.binary_search(&row.trip).is_ok());
        rows.iter_mut()
            .filter(|row| too_long.binary_search(&row.trip).is_ok())
            .for_each(|row| row.is_too_long = true);
    }
    Ok(rows)
}

/// Gives every call of one trip a time, or returns `None` if that is beyond repair.
pub(super) fn time_calls(
    rows: &[StopTime],
    stops: &Locations,
    log: &mut ImportLog,
) -> Option<Vec<TimedCall>> {
    if rows[0].is_too_long {
        return None;
    }
    let mut calls = Vec::with_capacity(rows.len());
    let mut timed = Vec::new();
    let (mut previous, mut wrapped) = (0, 0);
    // A clock that falls back by over 18 hours has passed midnight: 00:05 for 24:05.
    let mut unwrap = |time: u32| {
        let day = if i64::from(time) + DAY * 3 / 4 < previous { DAY } else { 0 };
        wrapped += usize::from(day > 0);
        previous = i64::from(time) + day;
        previous
    };
    for (index, row) in rows.iter().enumerate() {
        let (arrival, departure) = row.times.map_or((0, 0), |(a, d)| (unwrap(a), unwrap(d)));
        timed.extend(row.times.map(|_| index));
        let stop = row.stop as usize;
        let (point, board, alight) = (stops.all[stop].point?, row.board, row.alight);
        calls.push(TimedCall {
            stop,
            point,
            arrival: arrival.min(departure),
            departure,
            board,
            alight,
            onward: None,
        });
    }
    log.assumed("GTFS trips taken to pass midnight where their clock falls back", wrapped.min(1));

    let given = timed.len();
    if !timed.is_sorted_by_key(|&index| calls[index].departure) {
        timed = longest_ordered(&timed, |index| calls[index].departure);
    }
    let [first, .., last] = timed[..] else {
        log.dropped("GTFS trips with fewer than two times in order", 1);
        return None;
    };
    log.assumed("GTFS stop times ignored, as they are out of order", given - timed.len());
    log.dropped("GTFS calls before a trip's first time or after its last", rows.len() - (last - first + 1));
    log.assumed("GTFS stop times interpolated by distance", last - first + 1 - timed.len());
    for pair in timed.windows(2) {
        interpolate(&mut calls[pair[0]..=pair[1]], &rows[pair[0]..=pair[1]]);
    }
    calls.truncate(last + 1);
    calls.drain(..first);
    Some(calls)
}

/// The longest subsequence whose times never fall, so that one mistyped time costs only itself.
fn longest_ordered(items: &[usize], time: impl Fn(usize) -> i64) -> Vec<usize> {
    // `ends[n]` is the position of the earliest time that ends a run of n + 1.
    let mut ends: Vec<usize> = Vec::new();
    let mut before = Vec::with_capacity(items.len());
    for (position, &item) in items.iter().enumerate() {
        let length = ends.partition_point(|&end| time(items[end]) <= time(item));
        before.push(ends[..length].last().copied());
        match ends.get_mut(length) {
            Some(end) => *end = position,
            None => ends.push(position),
        }
    }
    let run = std::iter::successors(ends.last().copied(), |&position| before[position]);
    let mut run: Vec<usize> = run.map(|position| items[position]).collect();
    run.reverse();
    run
}

/// Times the calls between the first and the last: by `shape_dist_traveled` where it is complete and rising,
/// else by straight lines from stop to stop, else evenly.
fn interpolate(calls: &mut [TimedCall], rows: &[StopTime]) {
    let last = calls.len() - 1;
    let start = calls[0].departure;
    calls[last].arrival = calls[last].arrival.max(start);
    if last == 1 {
        return;
    }
    let usable = |steps: &Vec<f64>| {
        steps.iter().all(|&step| step >= 0.0 && step.is_finite()) && steps.iter().any(|&step| step > 0.0)
    };
    let along_shape = rows.windows(2).map(|pair| Some(f64::from(pair[1].distance? - pair[0].distance?)));
    let straight = || calls.windows(2).map(|pair| pair[0].point.km_to(pair[1].point)).collect();
    let steps = along_shape
        .collect::<Option<Vec<f64>>>()
        .filter(usable)
        .or_else(|| Some(straight()).filter(usable))
        .unwrap_or_else(|| vec![1.0; last]);
    let pace = (calls[last].arrival - start) as f64 / steps.iter().sum::<f64>();
    let mut distance = 0.0;
    for (call, step) in calls[1..last].iter_mut().zip(steps) {
        distance += step;
        call.arrival = start + (distance * pace).round() as i64;
        call.departure = call.arrival;
    }
}
