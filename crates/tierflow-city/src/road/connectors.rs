//! Joins each zone to as many street segments as its traffic needs.
//!
//! The search spreads along the streets from where the zone meets them, and not over bridges, through tunnels or along
//! motorways, so that no connector leaps a river.

use petgraph::graph::{DiGraph, NodeIndex};

use super::config::RoadConfig;
use super::segments::{Anchor, Network, is_ordinary};
use super::turns::Movements;
use crate::graph::{self, Groups, Search, Step};
use crate::log::ImportLog;
use crate::nearest::Index;
use crate::zones::Zone;

/// A zone gets connectors at no more than this many junctions, and its search looks at no more than that many.
const MAX_JUNCTIONS: usize = 40;
const MAX_VISITS: usize = 2000;

/// Once a zone has enough, the search ends after this many junctions in a row that lie nearer to other zones.
const FOREIGN_VISITS: usize = 8;

/// A street with less of its capacity left than this is not worth a connector.
const LEAST_FREE_SHARE: f64 = 0.1;

/// The trips per hour that leave a zone and that arrive in it, by all modes.
pub(crate) type Traffic = [f64; 2];

pub(super) struct Connector {
    pub zone: usize,
    pub state: u32,
    pub outbound: bool,
    pub km: f64,
}

struct Chooser<'a> {
    network: &'a Network<'a>,
    movements: &'a Movements,
    config: &'a RoadConfig,
    zones: Index,
    /// For each state, whether it leads to the heart of the network, and whether it can be reached from there.
    linked: Option<[Vec<bool>; 2]>,
    /// See [`necks`].
    necks: Vec<Option<Step>>,
    /// For each segment, the trips that earlier zones send along it.
    taken: Vec<f64>,
    search: Search,
}

pub(super) fn choose(
    network: &Network,
    movements: &Movements,
    zones: &[Zone],
    traffic: &[Traffic],
    config: &RoadConfig,
    log: &mut ImportLog,
) -> Vec<Connector> {
    let mut chooser = Chooser {
        network,
        movements,
        config,
        zones: Index::of_points(zones.iter().map(|zone| zone.point)),
        linked: linked_to_heart(movements),
        necks: necks(network),
        taken: vec![0.0; network.segments.len()],
        search: Search::new(network.arms.keys()),
    };
    // The zones nearest to a street choose first, and the order of the file does not matter.
    let mut order: Vec<(usize, Anchor)> =
        network.anchors.iter().enumerate().filter_map(|(zone, anchor)| Some((zone, (*anchor)?))).collect();
    let distance = |anchor: &Anchor| anchor.km[0].min(anchor.km[1]);
    order.sort_by(|a, b| {
        distance(&a.1).total_cmp(&distance(&b.1)).then_with(|| zones[a.0].id.cmp(&zones[b.0].id))
    });
    log.dropped("car access of zones far from any road", zones.len() - order.len());

    let mut connectors = Vec::new();
    for (zone, anchor) in order {
        let mut found = chooser.gather(zone, anchor, traffic[zone], false);
        if found.linked != [true; 2] {
            let wider = chooser.gather(zone, anchor, traffic[zone], true);
            found = if wider.linked == [true; 2] { wider } else { found };
        }
        for &(segment, side, room) in &found.carriers {
            chooser.taken[segment as usize] += traffic[zone][side] * room / found.room[side];
        }
        for &(segment, side, km) in &found.segments {
            let start = movements.start[segment as usize];
            connectors.push(Connector {
                zone,
                state: if side == 0 { start } else { segment },
                outbound: side == 0,
                km,
            });
        }
    }
    // A trip may end on any copy of a segment.
    let copies =
        (0..).zip(&movements.states).skip(network.segments.len()).map(|(copy, state)| (state.segment, copy));
    let copies = Groups::new(network.segments.len(), copies);
    let inbound = connectors.iter().filter(|connector| !connector.outbound);
    let more: Vec<_> =
        inbound.flat_map(|c| copies.of(c.state).iter().map(|&state| Connector { state, ..*c })).collect();
    connectors.extend(more);
    connectors.sort_by_key(|connector| (connector.zone, !connector.outbound, connector.state));
    connectors
}

/// The segments chosen for one zone. Pairs are for leaving it and for arriving.
#[derive(Default)]
struct Found {
    /// The segment, 0 to leave or 1 to arrive, and the km from the zone.
    segments: Vec<(u32, usize, f64)>,
    /// The segments that bound the traffic, each with 0 or 1 likewise, and its free capacity.
    carriers: Vec<(u32, usize, f64)>,
    room: [f64; 2],
    linked: [bool; 2],
}

impl Chooser<'_> {
    fn gather(&mut self, zone: usize, anchor: Anchor, traffic: Traffic, by_any_road: bool) -> Found {
        let (network, loads) = (self.network, &self.config.connectors);
        let passable = |street: u32| by_any_road || is_ordinary(network.streets[street as usize].car);
        self.search.reset();
        let nearer = usize::from(anchor.km[1] < anchor.km[0]);
        for end in (0..2).filter(|&end| end == nearer || passable(anchor.street)) {
            self.search.offer(network.ends[anchor.street as usize][end], anchor.km[end]);
        }
        let mut found = Found { linked: [self.linked.is_none(); 2], ..Found::default() };
        let (mut junctions, mut foreign) = (0, 0);
        for visit in 0..MAX_VISITS {
            let Some((junction, km)) = self.search.settle() else { break };
            let lacks = |found: &Found, side: usize, load| {
                !found.linked[side] || traffic[side] > load * found.room[side]
            };
            let is_own = visit == 0 || self.is_nearest(zone, junction);
            foreign = if is_own { 0 } else { foreign + 1 };
            let before = found.segments.len();
            for side in 0..2 {
                if visit == 0 || lacks(&found, side, if is_own { loads.easy_load } else { loads.max_load }) {
                    self.attach(&mut found, junction, side, km, visit == 0);
                }
            }
            junctions += usize::from(found.segments.len() > before);
            let load = if foreign < FOREIGN_VISITS { loads.easy_load } else { loads.max_load };
            // With no heart to aim for, a further connector could only undo a one-way street.
            if self.linked.is_none()
                || junctions == MAX_JUNCTIONS
                || !(0..2).any(|side| lacks(&found, side, load))
            {
                break;
            }
            for step in network.arms.of(junction).iter().filter(|step| passable(step.edge)) {
                let [_, next] = step.orient(network.ends[step.edge as usize]);
                self.search.offer(next, km + network.streets[step.edge as usize].km);
            }
        }
        found
    }

    /// At the zone's nearest junction it gets every segment, and further off those that help.
    fn attach(&self, found: &mut Found, junction: u32, side: usize, km: f64, is_first: bool) {
        let network = self.network;
        for &segment in [&network.leaving, &network.entering][side].of(junction) {
            let at = segment as usize;
            let state = if side == 0 { self.movements.start[at] as usize } else { at };
            let linked = self.linked.as_ref().is_none_or(|linked| linked[side][state]);
            let carrier = self.carrier(segment, side);
            let capacity = network.segments[carrier as usize].capacity;
            let free = capacity - self.taken[carrier as usize] / self.config.connectors.max_load;
            let carries = linked
                && (is_first || !self.movements.inner[at])
                && free > LEAST_FREE_SHARE * capacity
                && !found.carriers.iter().any(|known| (known.0, known.1) == (carrier, side));
            if carries {
                found.carriers.push((carrier, side, free));
                found.room[side] += free;
            }
            if is_first || carries || linked && !found.linked[side] {
                found.segments.push((segment, side, km));
                found.linked[side] |= linked;
            }
        }
    }

    /// The segment itself, or the one at the neck of its dead end.
    fn carrier(&self, segment: u32, side: usize) -> u32 {
        let network = self.network;
        let at_neck = self.necks[network.step(segment).edge as usize].and_then(|neck| {
            let [junction, _] = neck.orient(network.ends[neck.edge as usize]);
            let there = [&network.entering, &network.leaving][side].of(junction);
            there.iter().copied().find(|&other| network.step(other).edge == neck.edge)
        });
        at_neck.unwrap_or(segment)
    }

    fn is_nearest(&self, zone: usize, junction: u32) -> bool {
        let arm = self.network.arms.of(junction)[0];
        let points = &self.network.streets[arm.edge as usize].points;
        let [point, _] = arm.orient(super::segments::first_and_last(points));
        self.zones.nearest(point).is_some_and(|foot| foot.item == zone)
    }
}

/// The heart of the network is the largest set of public segments that all reach each other. Zones that are linked
/// to it both ways all reach each other too. A network without a cycle has none.
fn linked_to_heart(movements: &Movements) -> Option<[Vec<bool>; 2]> {
    let states = movements.states.len();
    let graph = DiGraph::<(), ()>::from_edges(movements.turns.iter().map(|turn| (turn.from, turn.to)));
    let is_public = |node: NodeIndex| !movements.inner[movements.states[node.index()].segment as usize];
    let parts =
        petgraph::algo::kosaraju_scc(&graph).into_iter().filter(|part| part.len() > 1 && is_public(part[0]));
    let heart = parts.max_by_key(Vec::len)?[0].index() as u32;
    let predecessors = Groups::new(states, movements.turns.iter().map(|turn| (turn.to, turn.from)));
    Some([predecessors.reached_from([heart]), movements.successors.reached_from([heart])])
}

/// For each street in a tree of dead ends, the step by which that tree is entered. All its traffic must pass there.
fn necks(network: &Network) -> Vec<Option<Step>> {
    let in_mesh = graph::without_dead_ends(network.arms.keys(), &network.ends, |_| false);
    let mesh_ends =
        network.ends.iter().zip(&in_mesh).filter(|(_, in_mesh)| **in_mesh).flat_map(|(ends, _)| ends);
    let mut stack: Vec<(u32, Option<Step>)> = mesh_ends.map(|&junction| (junction, None)).collect();
    let mut necks = vec![None; in_mesh.len()];
    while let Some((junction, neck)) = stack.pop() {
        for &step in network.arms.of(junction) {
            let street = step.edge as usize;
            if !in_mesh[street] && necks[street].is_none() {
                necks[street] = neck.or(Some(step));
                stack.push((step.orient(network.ends[street])[1], necks[street]));
            }
        }
    }
    necks
}
