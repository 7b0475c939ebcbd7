//! `[[street]]`: a new street between two junctions found by position, with the turns that connect it.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::add::add_edges;
use super::area::{Point, km};
use super::levels::{graph, rebuild, with_toll};
use super::numbers::{above_zero, at_least_zero, at_most_one};
use crate::earth::is_on_earth;
use crate::{Edge, EdgeKind, Error, GraphLevel, Level, Node, Result};

/// An end further than this many km from every junction is a mistake.
const MAX_SNAP_KM: f64 = 0.5;
const DEFAULT_SPEED: f64 = 40.0;
const CARS_PER_LANE: f64 = 1000.0;
const DEFAULT_TURN_SECONDS: f64 = 6.0;

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Street {
    level: Option<String>,
    name: String,
    id: Option<String>,
    points: Vec<Point>,
    speed: Option<f64>,
    time: Option<f64>,
    lanes: Option<f64>,
    capacity: Option<f64>,
    toll: Option<f64>,
    turn_seconds: Option<f64>,
    #[serde(default)]
    one_way: bool,
}

/// The nodes at one position. Where turns are edges, each street has its own.
#[derive(Default)]
struct Junction<'a> {
    /// By the node at which it ends, the cheapest street that arrives.
    arriving: BTreeMap<&'a str, f64>,
    leaving: BTreeMap<&'a str, &'a Edge>,
}

impl Street {
    pub(super) fn apply(&self, levels: &mut [Level]) -> Result<String> {
        at_most_one(&[
            ("speed", above_zero("speed", self.speed)?),
            ("time", above_zero("time", self.time)?),
        ])?;
        at_most_one(&[
            ("lanes", above_zero("lanes", self.lanes)?),
            ("capacity", above_zero("capacity", self.capacity)?),
        ])?;
        let toll = at_least_zero("toll", self.toll)?.unwrap_or(0.0);
        let turn = at_least_zero("turn_seconds", self.turn_seconds)?.unwrap_or(DEFAULT_TURN_SECONDS) / 60.0;
        let (number, level) = graph(levels, self.level.as_deref())?;
        let mut points = self.points.clone();
        if points.len() < 2 || !points.iter().all(|&point| is_on_earth(point)) {
            return Err(Error::new("`points` needs two or more [lon, lat] pairs, in degrees"));
        }
        let last = points.len() - 1;
        let [start, end] = [junction(level, points[0])?, junction(level, points[last])?];
        if start.0 == end.0 {
            return Err(Error::new("both ends of the street are nearest to the same junction"));
        }
        let ends = [(&start, points[0]), (&end, points[last])].map(|((at, junction), given)| {
            let name =
                junction.leaving.values().find_map(|edge| edge.attribute("name")).unwrap_or("a junction");
            format!("{name} ({:.0} m from the point given)", km(*at, given) * 1000.0)
        });
        (points[0], points[last]) = (start.0, end.0);
        let length: f64 = points.windows(2).map(|pair| km(pair[0], pair[1])).sum();
        let time = self.time.unwrap_or(length / self.speed.unwrap_or(DEFAULT_SPEED) * 60.0);
        let capacity = self.capacity.unwrap_or(self.lanes.unwrap_or(1.0) * CARS_PER_LANE * level.occupancy());
        // Importers steepen the delay of short streets, so the slowest has the level's plain function.
        let streets = level.edges().iter().filter(|edge| is_street(edge) && edge.capacity().is_some());
        let delay = streets.max_by(|a, b| a.time().total_cmp(&b.time())).map(|edge| edge.delay().clone());

        let (mut nodes, mut edges) = (Vec::new(), Vec::new());
        let directions = [("f", &start, &end), ("b", &end, &start)];
        for (suffix, from, to) in &directions[..if self.one_way { 1 } else { 2 }] {
            let id = format!("{}_{suffix}", self.id.as_ref().unwrap_or(&self.name));
            let [tail, head] = [0, 1].map(|end| format!("{id}{end}"));
            nodes.extend(
                [(&tail, from.0), (&head, to.0)].map(|(id, at)| Node::new(id).with_position(at.0, at.1)),
            );
            let line: Vec<String> = points.iter().map(|(lon, lat)| format!("{lon} {lat}")).collect();
            points.reverse();
            let street = Edge::new(&id, &tail, &head)
                .with_time(time)
                .with_capacity(capacity)
                .with_delay(delay.clone().unwrap_or_default())
                .with_attribute("kind", "street")
                .with_attribute("name", &self.name)
                .with_attribute("length", format!("{length:.4}"))
                .with_attribute("geometry", format!("LINESTRING ({})", line.join(", ")));
            let street = with_toll(street, toll);
            let turns = turns(level, &street, &from.1, &to.1, turn);
            edges.push(street);
            edges.extend(turns);
        }
        let [from, to] = ends;
        let ways = if self.one_way { "one way" } else { "both ways" };
        let words =
            format!("Added {}, {length:.2} km and {time:.1} minutes {ways}, from {from} to {to}.", self.name);
        rebuild(levels, number, |mut level| {
            nodes.into_iter().for_each(|node| level.add_node(node));
            add_edges(level, edges)
        })?;
        Ok(words)
    }
}

/// The turns onto a new street from all that arrive at its start, and off it to all that leave its end.
///
/// The sum over all walks converges if the logit weights onward from each street add up to less than 1. A turn
/// onto the new street gets the least penalty that lets it fill only half of what is left of that 1, counting
/// the new street and its exits as part of the turn. Only a very short street needs any.
fn turns(level: &GraphLevel, street: &Edge, from: &Junction, to: &Junction, minutes: f64) -> Vec<Edge> {
    let turn = |from: &str, to: &str| {
        Edge::new(format!("{from}>{to}"), from, to).with_time(minutes).with_attribute("kind", "turn")
    };
    let gamma = level.gamma();
    let weight = |cost: f64| if gamma > 0.0 { (-cost / gamma).exp() } else { 0.0 };
    let through = weight(2.0 * minutes + street.time() + street.fixed()) * to.leaving.len() as f64;
    let onto = from.arriving.iter().map(|(&node, &before)| {
        let present =
            level.edges().iter().filter(|edge| edge.from() == node && edge.attribute("kind") == Some("turn"));
        let room = (1.0 - present.map(|edge| weight(before + edge.time() + edge.fixed())).sum::<f64>()) / 2.0;
        let excess = weight(before) * through / room;
        turn(node, street.from()).with_fixed(if excess > 1.0 && room > 0.0 {
            gamma * excess.ln()
        } else {
            0.0
        })
    });
    onto.chain(to.leaving.keys().map(|node| turn(street.to(), node))).collect()
}

fn is_street(edge: &Edge) -> bool {
    edge.attribute("kind").is_none_or(|kind| kind == "street") && !edge.is_closed()
}

/// The junction nearest to a point that can be both entered and left.
fn junction(level: &GraphLevel, point: Point) -> Result<(Point, Junction<'_>)> {
    let mut junctions = BTreeMap::<(u64, u64), Junction>::new();
    let place = |node: usize| {
        let node = &level.nodes()[node];
        let (lon, lat) = node.position().filter(|&at| node.is_through() && is_on_earth(at))?;
        Some((lon.to_bits(), lat.to_bits()))
    };
    for (index, edge) in level.edges().iter().enumerate().filter(|(_, edge)| is_street(edge)) {
        let (from, to) = level.ends(index);
        if let Some(place) = place(to) {
            let priced = match edge.kind() {
                EdgeKind::Shared { id, .. } => level.find_edge(id).map_or(edge, |link| &level.edges()[link]),
                _ => edge,
            };
            let cost = junctions.entry(place).or_default().arriving.entry(edge.to()).or_insert(f64::INFINITY);
            *cost = cost.min(priced.time() + edge.fixed());
        }
        // A shared street is a copy for drivers with a history, which those from the new street do not have.
        if let Some(place) = place(from).filter(|_| edge.kind() == EdgeKind::Priced) {
            junctions.entry(place).or_default().leaving.insert(edge.from(), edge);
        }
    }
    let usable = junctions.into_iter().filter(|(_, at)| !at.arriving.is_empty() && !at.leaving.is_empty());
    let usable = usable.map(|((lon, lat), junction)| ((f64::from_bits(lon), f64::from_bits(lat)), junction));
    match usable.min_by(|a, b| km(a.0, point).total_cmp(&km(b.0, point))) {
        None => Err(Error::new(format!("`{}` has no junctions with longitude and latitude", level.name()))
            .advice("use [[add]], which names nodes by id")),
        Some((at, _)) if km(at, point) > MAX_SNAP_KM => {
            let cause =
                format!("[{}, {}] is {:.1} km from the nearest junction", point.0, point.1, km(at, point));
            Err(Error::new(cause)
                .advice(format!("points are [lon, lat]; that junction is at [{}, {}]", at.0, at.1)))
        }
        Some(found) => Ok(found),
    }
}
