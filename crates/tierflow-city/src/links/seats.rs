//! Where each zone's trips enter and leave the network.

use petgraph::graph::DiGraph;
use rustc_hash::FxHashMap;
use tierflow_files::table::quoted;

use super::records::{LinkNetwork, ZoneNodes};
use crate::geo::Point;
use crate::graph::Groups;
use crate::log::ImportLog;
use crate::nearest::Index;
use crate::zones::Zone;

/// A zone joins an ordinary road rather than the middle of a motorway, unless that is this many km further.
const MOTORWAY_DETOUR_KM: f64 = 1.0;

pub(super) struct Seat {
    pub zone: String,
    pub position: Option<(f64, f64)>,
    /// The nodes at which its trips start, and those at which they end, each with the km from the zone.
    pub ends: [Vec<(usize, f64)>; 2],
    /// The node that is the whole zone.
    pub only: Option<usize>,
}

pub(super) fn of_nodes(network: &LinkNetwork, zone: &ZoneNodes) -> Seat {
    let ends: Vec<_> = zone.nodes.iter().map(|&node| (node, 0.0)).collect();
    Seat {
        zone: zone.id.clone(),
        position: network.centre(&zone.nodes),
        ends: [ends.clone(), ends],
        only: zone.nodes.first().copied().filter(|_| zone.nodes.len() == 1),
    }
}

/// A zone sits where the network has the zone of its id, or else by the nearest node within `max_km`.
pub(super) fn of_zones(network: &LinkNetwork, zones: &[Zone], max_km: f64, log: &mut ImportLog) -> Vec<Seat> {
    let known: FxHashMap<&str, &ZoneNodes> = network.zones.iter().map(|zone| (&*zone.id, zone)).collect();
    let mut doors = None;
    let (mut strangers, mut misplaced) = (Vec::new(), Vec::new());
    let seat = |zone: &Zone| {
        if let Some(nodes) = known.get(&*zone.id) {
            let seat = of_nodes(network, nodes);
            let km = seat.position.map_or(0.0, |(lon, lat)| zone.point.km_to(Point::new(lon, lat)));
            misplaced.extend((km > max_km).then(|| format!("{} ({km:.1} km)", quoted(&zone.id))));
            return seat;
        }
        strangers.push(quoted(&zone.id));
        let doors = doors.get_or_insert_with(|| Doors::both(network));
        let ends = doors.each_ref().map(|doors| doors.nearest(zone.point, max_km).into_iter().collect());
        let Point { lon, lat } = zone.point.rounded();
        Seat { zone: zone.id.clone(), position: Some((lon, lat)), ends, only: None }
    };
    let seats: Vec<Seat> = zones.iter().map(seat).collect();
    let unjoined = seats.iter().filter(|seat| seat.ends.iter().any(Vec::is_empty)).count();
    log.dropped("car access of zones far from any road", unjoined);
    log.assumed("zones joined to the nearest node, as the network has no zone of their id", strangers.len());
    let unused = known.len() - (zones.len() - strangers.len()).min(known.len());
    log.dropped("zones of the network that are neither among the zones nor the gates", unused);
    if let Some(first) = strangers.first().filter(|_| !known.is_empty()) {
        log.warn(format!(
            "{} zones, such as {first}, have no centroid of their id in the network, and were joined to the nearest node.",
            strangers.len()
        ));
    }
    if let Some(first) = misplaced.first() {
        log.warn(format!(
            "{} zones, such as {first}, lie far from the network's centroid of their id, where their cars start; \
             check that the two files number the zones alike.",
            misplaced.len()
        ));
    }
    seats
}

/// The nodes from which the heart of the network can be reached, or those that can be reached from it. The heart is
/// the largest set of nodes that all reach each other.
struct Doors {
    /// Each with its handicap in km.
    nodes: Vec<(usize, f64)>,
    index: Index,
}

impl Doors {
    fn both(network: &LinkNetwork) -> [Self; 2] {
        let nodes = &network.nodes;
        let roads = network.links.iter().filter(|link| !link.is_closed);
        let roads = roads.filter(|link| !nodes[link.from].is_centroid && !nodes[link.to].is_centroid);
        let ends = || roads.clone().map(|link| (link.from as u32, link.to as u32));
        let parts = petgraph::algo::kosaraju_scc(&DiGraph::<(), ()>::from_edges(ends()));
        let heart = parts.into_iter().filter(|part| part.len() > 1).max_by_key(Vec::len);
        let mut is_ordinary = vec![false; nodes.len()];
        for link in roads.clone().filter(|link| !link.is_motorway) {
            (is_ordinary[link.from], is_ordinary[link.to]) = (true, true);
        }
        let before = Groups::new(nodes.len(), ends().map(|(from, to)| (to, from)));
        let after = Groups::new(nodes.len(), ends());
        // Where a motorway leaves the map, a gate joins it.
        let is_dead_end = |node: u32| {
            let mut beside = before.of(node).iter().chain(after.of(node));
            beside.next().is_none_or(|first| beside.all(|other| other == first))
        };
        [(&before, &after), (&after, &before)].map(|(towards, away)| {
            let linked = heart.as_ref().map(|heart| towards.reached_from([heart[0].index() as u32]));
            let usable = |&node: &usize| {
                nodes[node].position.is_some()
                    && !away.of(node as u32).is_empty()
                    && linked.as_ref().is_none_or(|linked| linked[node])
            };
            let handicap = |node: usize| {
                (node, if is_ordinary[node] || is_dead_end(node as u32) { 0.0 } else { MOTORWAY_DETOUR_KM })
            };
            let doors: Vec<_> = (0..nodes.len()).filter(usable).map(handicap).collect();
            Self {
                index: Index::of_points(doors.iter().filter_map(|door| nodes[door.0].point())),
                nodes: doors,
            }
        })
    }

    fn nearest(&self, point: Point, max_km: f64) -> Option<(usize, f64)> {
        let foot = self.index.cheapest(point, max_km, |foot| foot.km + self.nodes[foot.item].1)?;
        Some((self.nodes[foot.item].0, foot.km))
    }
}
