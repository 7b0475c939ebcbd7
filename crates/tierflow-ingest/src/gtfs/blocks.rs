//! Vehicles that run on as another trip with riders aboard: `block_id`, and types 4 and 5 of `transfers.txt`.
//!
//! Such a trip gets the calls of the next ones as places to alight. They stay trips of their own, for those who board them.

use rustc_hash::{FxHashMap, FxHashSet};
use tierflow_city::ImportLog;
use tierflow_files::Error;

use super::feed::{Feed, Run};
use super::frequencies::Series;
use super::rows::Layout;
use super::stop_times::{MAX_CALLS, TimedCall};
use super::time::{Window, whole};

const IN_SEAT: Layout<3> =
    Layout { table: "transfers.txt", columns: ["transfer_type", "from_trip_id", "to_trip_id"], required: 1 };

/// In a block, riders stay aboard for a pause of up to this many seconds; where a rule says so, for this many.
const LONGEST_PAUSE: i64 = 10 * 60;
const LONGEST_RULED_PAUSE: i64 = 3 * 3600;
/// The trips that a rider stays aboard for: of a block, and in all.
const MOST_OF_A_BLOCK: usize = 2;
const MOST_ONWARD: usize = 8;
/// Stops within this many km are one terminus, or the two sides of one street.
const NEAR_KM: f64 = 0.2;

/// A run, and one of its starts.
type Start = (usize, Series);

#[derive(Default)]
struct Rules {
    /// The trips that a trip runs on as.
    onward: FxHashMap<usize, Vec<usize>>,
    /// Riders must alight between these.
    broken: FxHashSet<(usize, usize)>,
}

fn rules(feed: &mut Feed) -> Result<Rules, Error> {
    let mut rules = Rules::default();
    // The table's faults are told when its other rules are read.
    IN_SEAT.read(&mut feed.archive, &mut ImportLog::new(), |[kind, from, to]| {
        match (whole(kind), feed.trip_ids.find(from).zip(feed.trip_ids.find(to))) {
            (Some(4), Some((from, to))) => rules.onward.entry(from).or_default().push(to),
            (Some(5), Some(trips)) => _ = rules.broken.insert(trips),
            _ => {}
        }
        Ok(())
    })?;
    Ok(rules)
}

/// Whether the second trip starts where the first ends, and does not just go back the same way.
fn leads_on(first: &[TimedCall], second: &[TimedCall]) -> bool {
    let is_near = |a: &TimedCall, b: &TimedCall| a.stop == b.stop || a.point.km_to(b.point) <= NEAR_KM;
    let was_passed = |call: &TimedCall| first.iter().any(|earlier| is_near(earlier, call));
    let (end, is_loop) = (&first[first.len() - 1], is_near(&first[0], &first[first.len() - 1]));
    is_near(end, &second[0])
        && (is_loop || !was_passed(&second[second.len() / 2]) || !was_passed(&second[second.len() - 1]))
}

struct Successors<'a> {
    runs: &'a [Run],
    rules: Rules,
    run_of_trip: FxHashMap<usize, usize>,
    /// By run and second of its start, the next start of its block.
    in_block: FxHashMap<(usize, i64), Start>,
}

impl<'a> Successors<'a> {
    fn new(feed: &Feed, runs: &'a [Run], rules: Rules) -> Self {
        let mut starts = Vec::new();
        for (at, run) in runs.iter().enumerate() {
            let Some(block) = feed.trips[run.trip].block else { continue };
            starts.extend(
                run.starts.iter().filter(|series| series.is_once()).map(|&series| (block, (at, series))),
            );
        }
        starts.sort_by_key(|&(block, (_, series))| (block, series.start));
        let pairs = starts.windows(2).filter(|pair| pair[0].0 == pair[1].0);
        let in_block = pairs.map(|pair| ((pair[0].1.0, pair[0].1.1.start), pair[1].1)).collect();
        Self { runs, rules, run_of_trip: runs.iter().map(|run| run.trip).zip(0..).collect(), in_block }
    }

    /// The start that the vehicle runs on as, the seconds of the pause before it, and whether a rule says so.
    fn next(&self, (at, series): Start) -> Option<(Start, i64, bool)> {
        let run = &self.runs[at];
        let pause = |next: &Series| next.start - series.start - run.seconds();
        let ruled = self
            .rules
            .onward
            .get(&run.trip)
            .into_iter()
            .flatten()
            .filter_map(|trip| self.run_of_trip.get(trip));
        let ruled = ruled.flat_map(|&next| self.runs[next].starts.iter().map(move |&start| (next, start)));
        // Trips that run by a headway have no times to compare.
        let waits =
            ruled.map(|next| (next, if series.is_once() && next.1.is_once() { pause(&next.1) } else { 0 }));
        let ruled =
            waits.filter(|(_, wait)| (0..=LONGEST_RULED_PAUSE).contains(wait)).min_by_key(|&(_, wait)| wait);
        ruled.map(|(next, wait)| (next, wait, true)).or_else(|| {
            let &next = self.in_block.get(&(at, series.start)).filter(|_| series.is_once())?;
            let (wait, other) = (pause(&next.1), &self.runs[next.0]);
            let is_open =
                (0..=LONGEST_PAUSE).contains(&wait) && !self.rules.broken.contains(&(run.trip, other.trip));
            (is_open && leads_on(&run.calls, &other.calls)).then_some((next, wait, false))
        })
    }

    /// The calls of a start and of the trips that follow it, if any does.
    fn through(&self, mut start: Start) -> Option<Vec<TimedCall>> {
        let (mut calls, mut unruled) = (None::<Vec<TimedCall>>, 0);
        let own = &self.runs[start.0];
        for _ in 0..MOST_ONWARD {
            let Some((next, pause, is_ruled)) = self.next(start) else { break };
            let run = &self.runs[next.0];
            unruled += usize::from(!is_ruled);
            let known = calls.as_ref().unwrap_or(&own.calls);
            // One more lap of a loop reaches all its stops.
            let is_lap = calls.is_some() && known.iter().any(|call| call.stop == run.calls[1].stop);
            if unruled > MOST_OF_A_BLOCK || is_lap || known.len() + run.calls.len() > MAX_CALLS {
                break;
            }
            run_on(calls.get_or_insert_with(|| own.calls.clone()), run, pause);
            start = next;
        }
        calls
    }
}

/// Adds the calls of the next trip, at which nobody boards.
fn run_on(calls: &mut Vec<TimedCall>, next: &Run, pause: i64) {
    let end = calls.len() - 1;
    let shift = calls[end].departure + pause;
    calls[end].board = false;
    calls.extend(next.calls.iter().map(|call| TimedCall {
        arrival: call.arrival + shift,
        departure: call.departure + shift,
        board: false,
        onward: Some((next.trip as u32, next.line as u32)),
        ..*call
    }));
    if calls[end].stop == calls[end + 1].stop {
        let last = calls.remove(end);
        calls[end] = TimedCall { arrival: last.arrival, alight: last.alight, ..calls[end] };
    } else {
        calls[end + 1].arrival = calls[end + 1].arrival.max(calls[end].departure);
    }
}

/// Makes each start in the window whose vehicle runs on a run of its own, with the later calls.
pub(super) fn join(
    feed: &mut Feed,
    runs: &mut Vec<Run>,
    window: Window,
    log: &mut ImportLog,
) -> Result<(), Error> {
    let rules = rules(feed)?;
    let successors = Successors::new(feed, runs, rules);
    let mut joined = Vec::new();
    for (at, run) in runs.iter().enumerate() {
        for &series in run.starts.iter().filter(|series| series.is_out_in(window, run.seconds())) {
            joined.extend(
                successors
                    .through((at, series))
                    .map(|calls| (at, Run { calls, starts: vec![series], ..*run })),
            );
        }
    }
    let branches = |trip: &usize| {
        let onward = successors.rules.onward.get(trip).into_iter().flatten();
        onward.filter(|trip| successors.run_of_trip.contains_key(trip)).count().saturating_sub(1)
    };
    log.assumed(
        "GTFS branches of a vehicle that divides, reached by a transfer",
        joined.iter().map(|(_, run)| branches(&run.trip)).sum(),
    );
    log.assumed("GTFS trips whose riders may stay aboard for the next", joined.len());
    for (at, run) in joined {
        runs[at].starts.retain(|series| *series != run.starts[0]);
        runs.push(run);
    }
    Ok(())
}
