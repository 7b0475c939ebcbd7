//! Chooses few transfers that still join every two patterns wherever they meet.
//!
//! Two patterns that share twenty stops offer twenty equal places to change. Keeping them all would add
//! nothing but edges, and a logit would take their number for an advantage.

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::config::TransitConfig;
use super::network::{CallAt, Network, Platform, shortest_first};
use crate::geo::Point;
use crate::timetable::{End, Pattern, Rule, Scope, Timetable};
use crate::walk::{Walk, WalkNetwork};

/// A place to change will do if it costs at most this many minutes more than the best of its meeting.
const TOLERANCE: f64 = 2.0;
/// A meeting ends where the second pattern passes stops of its own for longer than this many minutes.
const LONGEST_GAP: f64 = 3.0;

/// By platform, the transfers that leave it.
pub(super) fn choose(
    timetable: &Timetable,
    network: &Network,
    streets: &WalkNetwork,
    config: &TransitConfig,
) -> Vec<Vec<Walk>> {
    let mut possible = possible(timetable, network, streets, config);
    let onward: Vec<_> = possible
        .par_iter()
        .map(|walks| network.nearest_calls(walks, |platform| &platform.boardings))
        .collect();
    let mut meetings: Vec<Vec<(usize, usize)>> = (network.patterns.par_iter().enumerate())
        .flat_map_iter(|(number, pattern)| meetings(number, pattern, &onward, config.walk_weight))
        .collect();

    // A greedy cover: first the meetings with the least choice, each by the transfer that serves most others.
    let mut serves = FxHashMap::<(usize, usize), usize>::default();
    meetings.iter().flatten().for_each(|&transfer| *serves.entry(transfer).or_default() += 1);
    meetings.sort_by_key(Vec::len);
    let mut chosen = FxHashSet::default();
    for options in &meetings {
        if !options.iter().any(|transfer| chosen.contains(transfer)) {
            chosen.extend(options.iter().max_by_key(|transfer| serves[transfer]).copied());
        }
    }
    for (from, walks) in possible.iter_mut().enumerate() {
        walks.retain(|walk| chosen.contains(&(from, walk.to)));
    }
    possible
}

/// Every transfer that distance, stations and the feeds' rules allow, shortest first.
fn possible(
    timetable: &Timetable,
    network: &Network,
    streets: &WalkNetwork,
    config: &TransitConfig,
) -> Vec<Vec<Walk>> {
    let platforms = &network.platforms;
    let points: Vec<Point> = platforms.iter().map(|platform| platform.point).collect();
    let mut within = FxHashMap::<usize, Vec<usize>>::default();
    for (number, platform) in platforms.iter().enumerate() {
        timetable
            .stop_and_station(platform.place)
            .for_each(|place| within.entry(place).or_default().push(number));
    }
    let mut ruled = FxHashMap::<usize, FxHashSet<usize>>::default();
    for (from, to) in timetable.rules.keys() {
        ruled.entry(from.place).or_default().insert(to.place);
    }
    let mut all = streets.walks(&points, &points, config.max_transfer_walk);
    all.par_iter_mut().zip(platforms).for_each(|(walks, from)| {
        let own = || timetable.stop_and_station(from.place);
        let straight = |&to: &usize| {
            let (minutes, km) = streets.straight(from.point, platforms[to].point);
            Walk { to, minutes, km }
        };
        // The street map knows nothing of a station's passages.
        walks.extend(own().flat_map(|place| &within[&place]).map(straight));
        let named = own().filter_map(|place| ruled.get(&place)).flatten();
        let named = named.filter_map(|place| within.get(place)).flatten();
        let far: Vec<Walk> = named
            .filter(|&&to| !walks.iter().any(|walk| walk.to == to))
            .filter(|&&to| rule(timetable, from, &platforms[to]).is_some())
            .map(straight)
            .collect();
        walks.extend(far);
        walks.sort_by(|a, b| a.to.cmp(&b.to).then(a.minutes.total_cmp(&b.minutes)));
        walks.dedup_by_key(|walk| walk.to);
        walks.retain_mut(|walk| {
            let rule = rule(timetable, from, &platforms[walk.to]);
            if let Some(Rule::Takes(minutes)) = rule {
                walk.minutes = minutes;
            }
            rule != Some(Rule::Forbidden)
        });
        shortest_first(walks);
    });
    all
}

/// The rule that decides: trips beat routes, which beat no vehicle; then stops beat stations.
fn rule(timetable: &Timetable, from: &Platform, to: &Platform) -> Option<Rule> {
    if timetable.rules.is_empty() {
        return None;
    }
    let ends = |platform: &Platform| {
        let mut ends = Vec::new();
        for place in timetable.stop_and_station(platform.place) {
            for &scope in &platform.scopes {
                let narrowness = match scope {
                    Scope::Any => 0,
                    Scope::Line(_) => 3,
                    Scope::Pattern(_) => 9,
                };
                ends.push((End { place, scope }, narrowness + usize::from(place == platform.place)));
            }
        }
        ends
    };
    let (from, to) = (ends(from), ends(to));
    let pairs = from.iter().flat_map(|a| to.iter().map(move |b| ((a.0, b.0), a.1 + b.1)));
    let rules = pairs.filter_map(|(ends, rank)| Some((rank, *timetable.rules.get(&ends)?)));
    rules.max_by_key(|&(rank, _)| rank).map(|(_, rule)| rule)
}

/// A stretch over which another pattern stays within a walk.
struct Meeting {
    /// The latest alighting call, counted among those only, and the other pattern's call near it.
    latest: (usize, CallAt),
    /// Each transfer, with the cost of a trip through it up to a constant.
    options: Vec<((usize, usize), f64)>,
}

impl Meeting {
    fn goes_on(&self, step: usize, call: CallAt) -> bool {
        let (last_step, last) = self.latest;
        last_step + 1 == step
            && (last.position.abs_diff(call.position) <= 1 || (last.time - call.time).abs() <= LONGEST_GAP)
    }
}

/// For each meeting of `pattern` with another, the transfers (from, to) of which one is needed.
fn meetings(
    number: usize,
    pattern: &Pattern,
    onward: &[Vec<(Walk, CallAt)>],
    walk_weight: f64,
) -> Vec<Vec<(usize, usize)>> {
    let mut meetings: Vec<Meeting> = Vec::new();
    let mut with = FxHashMap::<usize, Vec<usize>>::default();
    let alightings = pattern.calls.iter().enumerate().filter(|(_, call)| call.alight);
    for (step, (position, call)) in alightings.enumerate() {
        for &(walk, next) in &onward[call.stop] {
            // Getting back on the same pattern helps only where it loops.
            if next.pattern == number && next.position.abs_diff(position) <= 1 {
                continue;
            }
            let known = with.entry(next.pattern).or_default();
            let current =
                known.iter().copied().rfind(|&m| meetings[m].goes_on(step, next)).unwrap_or_else(|| {
                    known.push(meetings.len());
                    meetings.push(Meeting { latest: (step, next), options: Vec::new() });
                    meetings.len() - 1
                });
            let cost = call.arrival + walk_weight * walk.minutes - next.time;
            meetings[current].latest = (step, next);
            meetings[current].options.push(((call.stop, walk.to), cost));
        }
    }
    let good = |Meeting { options, .. }| {
        let best = options.iter().map(|&(_, cost)| cost).fold(f64::INFINITY, f64::min);
        options.iter().filter(|(_, cost)| *cost <= best + TOLERANCE).map(|&(transfer, _)| transfer).collect()
    };
    meetings.into_iter().map(good).collect()
}
