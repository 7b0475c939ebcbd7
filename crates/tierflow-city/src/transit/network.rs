//! The timetable as platforms and the patterns that call at them.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::geo::Point;
use crate::timetable::{End, Pattern, Scope, Timetable, Vehicle};
use crate::walk::Walk;

/// A served stop. Vehicles that a transfer rule singles out there get a platform of their own.
pub(super) struct Platform {
    pub id: String,
    pub place: usize,
    pub point: Point,
    /// The scopes of the rules that can apply here.
    pub scopes: Vec<Scope>,
    /// Served by metro, rail or ferry, which people walk further for.
    pub is_station: bool,
    pub boardings: Vec<CallAt>,
    pub alightings: Vec<CallAt>,
}

/// A call of a pattern.
#[derive(Clone, Copy)]
pub(super) struct CallAt {
    pub pattern: usize,
    pub position: usize,
    /// Minutes from the start of the pattern.
    pub time: f64,
}

pub(super) struct Network {
    pub platforms: Vec<Platform>,
    /// A call's `stop` is a platform, and it can be boarded only if a vehicle leaves it in the window.
    pub patterns: Vec<Pattern>,
}

impl Network {
    pub(super) fn new(timetable: &Timetable) -> Self {
        let named: FxHashSet<End> = timetable.rules.keys().flat_map(|&(from, to)| [from, to]).collect();
        let mut platforms = Vec::new();
        let mut numbers = FxHashMap::default();
        let mut patterns = timetable.patterns.clone();
        for (number, pattern) in patterns.iter_mut().enumerate() {
            // The line on which the vehicle arrives.
            let mut line = pattern.line;
            for (position, call) in pattern.calls.iter_mut().enumerate() {
                let (place, point) = (call.stop, call.point);
                let vehicle = timetable.lines[line].vehicle;
                let scopes = [Scope::Any, Scope::Line(line), Scope::Pattern(number)];
                line = call.onward.map_or(line, |onward| onward.line);
                let is_named = |&scope: &Scope| {
                    timetable.stop_and_station(place).any(|place| named.contains(&End { place, scope }))
                };
                let narrowest = scopes.iter().rposition(is_named).unwrap_or(0);
                call.stop = *numbers.entry((place, scopes[narrowest])).or_insert_with(|| {
                    let stop = &timetable.places[place].id;
                    platforms.push(Platform {
                        id: if narrowest == 0 { stop.clone() } else { format!("{stop}~{}", number + 1) },
                        place,
                        point,
                        scopes: scopes[..=narrowest].to_vec(),
                        is_station: false,
                        boardings: Vec::new(),
                        alightings: Vec::new(),
                    });
                    platforms.len() - 1
                });
                call.board &= call.departures > 0.0;
                let platform = &mut platforms[call.stop];
                platform.is_station |= matches!(vehicle, Vehicle::Metro | Vehicle::Rail | Vehicle::Ferry);
                let at = CallAt { pattern: number, position, time: call.departure };
                platform.boardings.extend(call.board.then_some(at));
                platform.alightings.extend(call.alight.then_some(at));
            }
        }
        Self { platforms, patterns }
    }

    /// Of the `calls` at the platforms that `walks` lead to, shortest walk first, those worth the walk.
    ///
    /// A call is not if the same pattern has a nearer one, and riding between the two takes no longer than the
    /// two walks together. That leaves the nearest stop of each pattern, and one more each time it loops back.
    pub(super) fn nearest_calls(
        &self,
        walks: &[Walk],
        calls: fn(&Platform) -> &[CallAt],
    ) -> Vec<(Walk, CallAt)> {
        let mut kept = Vec::new();
        let mut by_pattern = FxHashMap::<usize, Vec<(f64, f64)>>::default();
        for &walk in walks {
            for &call in calls(&self.platforms[walk.to]) {
                let nearer = by_pattern.entry(call.pattern).or_default();
                if !nearer.iter().any(|&(minutes, time)| (time - call.time).abs() <= minutes + walk.minutes) {
                    nearer.push((walk.minutes, call.time));
                    kept.push((walk, call));
                }
            }
        }
        kept
    }
}

pub(super) fn shortest_first(walks: &mut [Walk]) {
    walks.sort_by(|a, b| a.minutes.total_cmp(&b.minutes).then(a.to.cmp(&b.to)));
}
