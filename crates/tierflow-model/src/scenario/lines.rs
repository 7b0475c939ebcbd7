//! Transit lines: how often they run, and how many vehicles that takes.

use std::collections::{BTreeMap, BTreeSet};

use super::catalogue::Catalogue;
use super::levels::{Chosen, edge_at, update};
use crate::{Edge, EdgeKind, Level};

/// A line of one level that has a headway.
#[derive(Debug, Clone)]
pub struct Line {
    /// The number of its level.
    pub level: usize,
    /// The column `line`.
    pub id: String,
    /// The column `line_name`, or nothing.
    pub name: String,
    /// All its edges.
    pub edges: Chosen,
    /// The minutes between departures where it runs most often, in one direction.
    pub headway: f64,
    /// The mean number of vehicles under way: Σ over its patterns of running time / headway.
    pub vehicles: f64,
}

/// All lines that can be boarded, by id.
pub fn lines(levels: &[Level], catalogue: &Catalogue) -> Vec<Line> {
    let line = |id: &String, places: &[(usize, usize)]| {
        let edges = || places.iter().map(|&place| edge_at(levels, place));
        Some(Line {
            level: places[0].0,
            id: id.clone(),
            name: edges().find_map(|edge| edge.attribute("line_name")).unwrap_or_default().into(),
            edges: places.iter().copied().collect(),
            headway: shortest_headway(edges())?,
            vehicles: patterns(edges()).values().map(|pattern| pattern.minutes * pattern.per_minute).sum(),
        })
    };
    let by_level = catalogue
        .lines
        .iter()
        .flat_map(|(id, all)| all.chunk_by(|a, b| a.0 == b.0).map(move |own| (id, own)));
    by_level.filter_map(|(id, places)| line(id, places)).collect()
}

/// Scales the headways, and the places with the frequency. The waits are then out of date.
pub fn scale_headways(levels: &mut [Level], chosen: &Chosen, factor: f64) {
    update(levels, chosen, |edge| {
        let headway = edge.number("headway").map(|headway| (headway * factor).to_string());
        let [capacity, limit] = [edge.capacity(), edge.limit()].map(|places| places.map(|n| n / factor));
        edge.with_capacity(capacity).with_limit(limit).with_attribute("headway", headway.unwrap_or_default())
    });
}

#[derive(Default)]
struct Pattern<'a> {
    per_minute: f64,
    /// From end to end, with the dwells.
    minutes: f64,
    boards: BTreeSet<(u32, &'a str)>,
    alights: BTreeSet<(u32, &'a str)>,
}

fn patterns<'a>(edges: impl Iterator<Item = &'a Edge>) -> BTreeMap<&'a str, Pattern<'a>> {
    let mut patterns = BTreeMap::<&str, Pattern>::new();
    for edge in edges.filter(|edge| !edge.is_closed()) {
        let (Some(id), Some(call), Some(stop)) =
            (edge.attribute("pattern"), edge.number("call"), edge.attribute("stop"))
        else {
            continue;
        };
        let pattern = patterns.entry(id).or_default();
        if let Some(headway) = edge.number("headway") {
            pattern.per_minute = 1.0 / headway;
            pattern.boards.insert((call as u32, stop));
        } else if edge.attribute("kind") == Some("alight") {
            pattern.alights.insert((call as u32, stop));
        } else if edge.kind() == EdgeKind::Priced {
            pattern.minutes +=
                edge.time() + edge.number("penalty").map_or(0.0, |penalty| edge.fixed() - penalty);
        }
    }
    patterns
}

/// The headway of a line between the two stops, in that order, that it joins most often.
pub(super) fn shortest_headway<'a>(edges: impl Iterator<Item = &'a Edge>) -> Option<f64> {
    let mut between = BTreeMap::<(&str, &str), f64>::new();
    for Pattern { per_minute, boards, alights, .. } in patterns(edges).values() {
        let rides =
            boards.iter().flat_map(|on| alights.iter().filter(|off| off.0 > on.0).map(|off| (on.1, off.1)));
        for ride in rides.collect::<BTreeSet<_>>() {
            *between.entry(ride).or_default() += per_minute;
        }
    }
    between.into_values().reduce(f64::max).map(f64::recip)
}
