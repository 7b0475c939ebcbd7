//! Builds the level of a draft, and lists every route through it.

use tierflow_city::config::Config;
use tierflow_city::geo::Point;
use tierflow_city::transit::{TransitConfig, level};
use tierflow_city::walk::WalkNetwork;
use tierflow_city::zones::Zone;
use tierflow_model::{Edge, EdgeKind, GraphLevel};

use super::*;

/// A bus line that runs all morning, with (stop, minute) calls.
pub(super) fn line(draft: Draft, id: &str, headway: u32, calls: &[(&str, u32)]) -> Draft {
    let times: Vec<String> =
        calls.iter().map(|(_, minute)| format!("{}:{:02}:00", minute / 60, minute % 60)).collect();
    let calls: Vec<(&str, &str)> =
        calls.iter().zip(&times).map(|(call, time)| (call.0, time.as_str())).collect();
    draft
        .row("routes.txt", &format!("{id},{id},,3"))
        .trip(id, id, &calls)
        .row("frequencies.txt", &format!("{id},4:00:00,12:00:00,{}", headway * 60))
}

pub(super) fn stops(all: &[(&str, f64, f64)]) -> Draft {
    all.iter().fold(Draft::empty(), |draft, &(id, east, north)| draft.stop(id, east, north))
}

/// Zones are numbered from 0, at km east and north.
pub(super) fn build(draft: &Draft, zones: &[(f64, f64)]) -> Result<GraphLevel, Error> {
    level_of(&draft.read(), zones)
}

pub(super) fn level_of(reading: &Reading, zones: &[(f64, f64)]) -> Result<GraphLevel, Error> {
    level_with(reading, zones, &mut ImportLog::new())
}

pub(super) fn level_with(
    reading: &Reading,
    zones: &[(f64, f64)],
    log: &mut ImportLog,
) -> Result<GraphLevel, Error> {
    let zone = |(number, (east, north)): (usize, &(f64, f64))| {
        Zone::new(number.to_string(), Point::new(10.0 + east * DEGREES_PER_KM, north * DEGREES_PER_KM))
    };
    let zones: Vec<Zone> = zones.iter().enumerate().map(zone).collect();
    let streets = WalkNetwork::without_streets(&Config::default().walk);
    level(&reading.timetable, &zones, &streets, &TransitConfig::default(), log)
}

pub(super) struct Route {
    pub lines: Vec<String>,
    pub cost: f64,
    pub minutes: f64,
    pub money: f64,
}

/// Every route between two zones, on the empty network. It would not end if the level had a cycle.
pub(super) fn routes(level: &GraphLevel, origin: usize, destination: usize) -> Vec<Route> {
    let time = |edge: &Edge| match edge.kind() {
        EdgeKind::Shared { id, .. } => level.edges()[level.find_edge(id).unwrap()].time(),
        _ => edge.time(),
    };
    let mut found = Vec::new();
    let mut open = vec![(origin, Route { lines: Vec::new(), cost: 0.0, minutes: 0.0, money: 0.0 })];
    while let Some((node, route)) = open.pop() {
        for (number, edge) in
            level.edges().iter().enumerate().filter(|&(number, _)| level.ends(number).0 == node)
        {
            let cost = time(edge) + edge.fixed();
            let penalty = edge.attribute("penalty").map_or(edge.fixed(), |text| text.parse().unwrap());
            let mut lines = route.lines.clone();
            lines.extend(edge.attribute("boardings").and(edge.attribute("line")).map(str::to_owned));
            let money = route.money + edge.attribute("fare").map_or(0.0, |text| text.parse().unwrap());
            let route =
                Route { lines, cost: route.cost + cost, minutes: route.minutes + cost - penalty, money };
            match level.ends(number).1 {
                next if next == destination => found.push(route),
                next if level.nodes()[next].is_through() => open.push((next, route)),
                _ => {}
            }
        }
    }
    found
}

pub(super) fn soft_min<'a>(routes: impl IntoIterator<Item = &'a Route>) -> f64 {
    let gamma = TransitConfig::default().gamma;
    -gamma * routes.into_iter().map(|route| (-route.cost / gamma).exp()).sum::<f64>().ln()
}

pub(super) fn cheapest(transit: &GraphLevel, origin: usize, destination: usize) -> Option<Route> {
    routes(transit, origin, destination).into_iter().min_by(|a, b| a.cost.total_cmp(&b.cost))
}

pub(super) fn connects(level: &GraphLevel, origin: usize, destination: usize) -> bool {
    !routes(level, origin, destination).is_empty()
}

#[track_caller]
pub(super) fn assert_near(value: f64, expected: f64, tolerance: f64) {
    assert!((value - expected).abs() <= tolerance, "{value} is not {expected}");
}

pub(super) fn street() -> Draft {
    stops(&[("A", 0.0, 0.0), ("B", 2.0, 0.0), ("C", 4.0, 0.0), ("D", 6.0, 0.0), ("N", 4.0, 2.0)])
}

pub(super) const ALONG: [(f64, f64); 5] = [(0.0, 0.0), (2.0, 0.0), (4.0, 0.0), (6.0, 0.0), (4.0, 2.0)];
