//! `transfers.txt`: amendments to the transfers that follow from distance.

use rustc_hash::{FxHashMap, FxHashSet};
use tierflow_city::ImportLog;
use tierflow_city::timetable::{End, Rule, Rules, Scope};
use tierflow_files::Error;

use super::feed::Feed;
use super::numbering::Numbering;
use super::rows::{Layout, Reason, number};
use super::time::whole;

const TRANSFERS: Layout<8> = Layout {
    table: "transfers.txt",
    columns: [
        "transfer_type",
        "min_transfer_time",
        "from_stop_id",
        "from_route_id",
        "from_trip_id",
        "to_stop_id",
        "to_route_id",
        "to_trip_id",
    ],
    required: 1,
};

/// `own_pattern` has, for each trip in the window, its pattern if no other trip has that pattern.
pub(super) fn read(
    feed: &mut Feed,
    numbering: &Numbering,
    own_pattern: &FxHashMap<usize, Option<usize>>,
    rules: &mut Rules,
    log: &mut ImportLog,
) -> Result<(), Error> {
    let mut unapplied = 0;
    let mut end = |stop: &str, line: &str, trip: &str| -> Result<Option<End>, Reason> {
        let place = feed.stops.ids.find(stop).ok_or("whose stop is not in stops.txt")?;
        let scope = if !trip.is_empty() {
            let trip = feed.trip_ids.find(trip).ok_or("whose trip is not among the trips")?;
            let Some(&pattern) = own_pattern.get(&trip) else { return Ok(None) };
            unapplied += usize::from(pattern.is_none());
            pattern.map(Scope::Pattern)
        } else if !line.is_empty() {
            let line = feed.line_ids.find(line).ok_or("whose route is not in routes.txt")?;
            Some(Scope::Line(numbering.first_line + line))
        } else {
            Some(Scope::Any)
        };
        Ok(scope.map(|scope| End { place: numbering.places[place], scope }))
    };
    let (mut own, mut unknown) = (FxHashSet::default(), 0);
    let rows = TRANSFERS.read(&mut feed.archive, log, |row| {
        let [kind, time, from_stop, from_line, from_trip, to_stop, to_line, to_trip] = row;
        let rule = match if kind.is_empty() { Some(0) } else { whole(kind) } {
            Some(0 | 1) => Rule::Allowed,
            Some(2) if time.is_empty() => Rule::Allowed,
            Some(2) => {
                let seconds = number(time).filter(|seconds| (0.0..86_400.0).contains(seconds));
                Rule::Takes(seconds.ok_or("whose min_transfer_time is not seconds, under a day")? / 60.0)
            }
            Some(3) => Rule::Forbidden,
            Some(4 | 5) => {
                unknown +=
                    usize::from([from_trip, to_trip].iter().any(|trip| feed.trip_ids.find(trip).is_none()));
                return Ok(());
            }
            _ => return Err("with an unknown transfer_type"),
        };
        let Some(from) = end(from_stop, from_line, from_trip)? else { return Ok(()) };
        let Some(to) = end(to_stop, to_line, to_trip)? else { return Ok(()) };
        if !own.insert((from, to)) {
            return Err("that repeat a transfer (its first row is used)");
        }
        rules.entry((from, to)).or_insert(rule);
        Ok(())
    })?;
    log.read("GTFS transfer rules", rows);
    log.dropped("GTFS transfer rules for one trip among several of its line", unapplied);
    log.dropped("GTFS rules on staying aboard that do not name two trips", unknown);
    Ok(())
}
