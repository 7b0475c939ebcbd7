//! Sums the trips in a window into patterns: the sequences of stops that each line serves.

use rustc_hash::FxHashMap;
use tierflow_city::geo::BoundingBox;
use tierflow_city::timetable::{Call, Onward, Pattern};

use super::feed::Run;
use super::stop_times::TimedCall;
use super::time::Window;

/// The patterns of one feed, in that feed's own numbers.
#[derive(Default)]
pub(super) struct Patterns {
    pub all: Vec<Pattern>,
    /// The trips of each pattern.
    pub trips: Vec<Vec<usize>>,
    /// By pattern and call, one trip that leaves it.
    pub call_trips: Vec<Vec<usize>>,
}

impl Patterns {
    /// A vehicle counts if it takes on passengers in the window. It rides on through stops outside `bbox`.
    pub(super) fn of(runs: &[Run], window: Window, bbox: Option<BoundingBox>) -> Self {
        let mut patterns = Self::default();
        let mut numbers = FxHashMap::default();
        let mut onward_trips = Vec::new();
        for run in
            runs.iter().filter(|run| run.starts.iter().any(|series| series.is_out_in(window, run.seconds())))
        {
            let inside = |call: &&TimedCall| bbox.is_none_or(|bbox| bbox.contains(call.point));
            let mut calls: Vec<TimedCall> = run.calls.iter().filter(inside).copied().collect();
            let Some(last) = calls.iter().rposition(|call| call.alight) else { continue };
            calls.truncate(last + 1);
            calls[last].board = false;
            calls[0].alight = false;
            let departures: Vec<f64> = calls.iter().map(|c| run.vehicles(c.departure, window)).collect();
            let boardable = calls.iter().zip(&departures).filter(|(call, _)| call.board);
            let vehicles = boardable.map(|(_, &count)| count).fold(0.0, f64::max);
            if vehicles == 0.0 {
                continue;
            }
            let key: Vec<_> = calls
                .iter()
                .map(|call| (call.stop, call.board, call.alight, call.onward.map(|trip| trip.1)))
                .collect();
            let call_trips: Vec<usize> =
                calls.iter().map(|call| call.onward.map_or(run.trip, |trip| trip.0 as usize)).collect();
            let calls = calls.iter().zip(departures).map(|(call, departures)| Call {
                stop: call.stop,
                point: call.point,
                arrival: call.arrival as f64 / 60.0,
                departure: call.departure as f64 / 60.0,
                board: call.board,
                alight: call.alight,
                departures,
                fare_zone: None,
                onward: call.onward.map(|(_, line)| Onward { line: line as usize, pattern: None }),
            });
            let pattern = Pattern { line: run.line, vehicles, calls: calls.collect(), paths: Vec::new() };
            let number = *numbers.entry((run.line, key)).or_insert(patterns.all.len());
            if pattern.calls.iter().any(|call| call.onward.is_some()) {
                onward_trips.push((number, call_trips.clone()));
            }
            if let Some(same) = patterns.all.get_mut(number) {
                same.absorb(&pattern);
                patterns.trips[number].push(run.trip);
            } else {
                patterns.all.push(pattern);
                patterns.trips.push(vec![run.trip]);
                patterns.call_trips.push(call_trips);
            }
        }
        patterns.find_onward(&onward_trips);
        patterns
    }

    /// Names the patterns that vehicles run on as. Each item of `runs` is a pattern, with one run's trip at each call.
    fn find_onward(&mut self, runs: &[(usize, Vec<usize>)]) {
        let trips = self
            .trips
            .iter()
            .enumerate()
            .flat_map(|(pattern, trips)| trips.iter().map(move |&trip| (trip, pattern)));
        let pattern_of: FxHashMap<usize, usize> = trips.collect();
        for (pattern, trips) in runs {
            for (call, trip) in self.all[*pattern].calls.iter_mut().zip(trips) {
                if let Some(onward) = &mut call.onward {
                    onward.pattern = onward.pattern.or(pattern_of.get(trip).copied());
                }
            }
        }
    }
}
