//! Joins each zone to the street segments at the place where it meets them.
//!
//! A connector goes further only where those segments lead nowhere, or where the configuration asks that a busy zone be
//! spread. That search follows the streets, but not over bridges, through tunnels or along motorways, so that no
//! connector leaps a river.

use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashSet;
use tierflow_model::table::quoted;

use super::config::RoadConfig;
use super::roads::is_ordinary;
use super::segments::{Anchor, Network};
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

/// The trips per hour that leave a zone and that arrive in it, roughly and by all modes.
pub(crate) type Traffic = [f64; 2];

/// A zone is named in a warning if its trips are this many times what its streets can carry.
const OVERLOAD: f64 = 2.0;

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

/// The last `gates` of the zones are gates, which take only the segments where they stand.
pub(super) fn choose(
    network: &Network,
    movements: &Movements,
    (zones, gates): (&[Zone], usize),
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
    let mut order: Vec<(usize, usize, Anchor)> = (0..zones.len())
        .flat_map(|zone| (0..2).filter_map(move |side| Some((zone, side, network.anchors[zone][side]?))))
        .collect();
    let distance = |anchor: &Anchor| anchor.km[anchor.nearer()];
    order.sort_by(|a, b| {
        distance(&a.2).total_cmp(&distance(&b.2)).then_with(|| zones[a.0].id.cmp(&zones[b.0].id))
    });
    let far = network.anchors.iter().filter(|anchors| anchors.iter().all(Option::is_none));
    log.dropped("car access of zones far from any road", far.count());

    let (mut connectors, mut overloaded) = (Vec::new(), Vec::new());
    for (zone, side, anchor) in order {
        let (trips, is_gate) = (traffic[zone][side], zone >= zones.len() - gates);
        let mut found =
            chooser.gather(zone, side, anchor, trips, if is_gate { Spread::None } else { Spread::Streets });
        if !found.linked && !is_gate {
            let wider = chooser.gather(zone, side, anchor, trips, Spread::AnyRoad);
            found = if wider.linked { wider } else { found };
        }
        for &(segment, room) in &found.carriers {
            chooser.taken[segment as usize] += trips * room / found.room;
        }
        let capacity: f64 =
            found.segments.iter().map(|&(at, _)| network.segments[at as usize].capacity).sum();
        if capacity > 0.0 && trips > OVERLOAD * capacity {
            overloaded.push((trips / capacity, zones[zone].id.as_str()));
        }
        for &(segment, km) in &found.segments {
            let state = if side == 0 { movements.start[segment as usize] } else { segment };
            connectors.push(Connector { zone, state, outbound: side == 0, km });
        }
    }
    warn_of_overload(overloaded, log);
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

fn warn_of_overload(mut overloaded: Vec<(f64, &str)>, log: &mut ImportLog) {
    overloaded.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut seen = FxHashSet::default();
    overloaded.retain(|&(_, id)| seen.insert(id));
    if !overloaded.is_empty() {
        let named: Vec<String> =
            overloaded.iter().take(5).map(|(load, id)| format!("{} ({load:.1})", quoted(id))).collect();
        log.warn(format!(
            "{} zones have over {OVERLOAD} times the trips that the street where they join can carry, led by {}; split \
             them, move them to a larger street, or spread them with `max_load` under [road.connectors]",
            overloaded.len(),
            named.join(", ")
        ));
    }
}

/// How far a search may go from the nearest junction.
#[derive(Clone, Copy, PartialEq)]
enum Spread {
    None,
    Streets,
    AnyRoad,
}

/// The segments chosen for leaving one zone, or for arriving.
#[derive(Default)]
struct Found {
    /// Each with its km from the zone.
    segments: Vec<(u32, f64)>,
    /// The segments that bound the traffic, each with its free capacity.
    carriers: Vec<(u32, f64)>,
    room: f64,
    linked: bool,
}

impl Chooser<'_> {
    /// `side` is 0 to leave and 1 to arrive.
    fn gather(&mut self, zone: usize, side: usize, anchor: Anchor, trips: f64, spread: Spread) -> Found {
        let (network, loads) = (self.network, &self.config.connectors);
        let passable =
            |street: u32| spread == Spread::AnyRoad || is_ordinary(network.streets[street as usize].car);
        self.search.reset();
        for end in (0..2).filter(|&end| end == anchor.nearer() || passable(anchor.street)) {
            self.search.offer(network.ends[anchor.street as usize][end], anchor.km[end]);
        }
        let mut found = Found { linked: self.linked.is_none(), ..Found::default() };
        let lacks = |found: &Found, load: f64| !found.linked || load.is_finite() && trips > load * found.room;
        let (mut junctions, mut foreign) = (0, 0);
        for visit in 0..MAX_VISITS {
            let Some((junction, km)) = self.search.settle() else { break };
            let is_own = visit == 0 || self.is_nearest(zone, junction);
            foreign = if is_own { 0 } else { foreign + 1 };
            let (before, easy_load) = (found.segments.len(), loads.easy_load.min(loads.max_load));
            if visit == 0 || lacks(&found, if is_own { easy_load } else { loads.max_load }) {
                self.attach(&mut found, junction, side, km, visit == 0);
            }
            junctions += usize::from(found.segments.len() > before);
            let load = if foreign < FOREIGN_VISITS { easy_load } else { loads.max_load };
            // With no heart to aim for, a further connector could only undo a one-way street.
            if spread == Spread::None
                || self.linked.is_none()
                || junctions == MAX_JUNCTIONS
                || !lacks(&found, load)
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
                && !found.carriers.iter().any(|known| known.0 == carrier);
            if carries {
                found.carriers.push((carrier, free));
                found.room += free;
            }
            if is_first || carries || linked && !found.linked {
                found.segments.push((segment, km));
                found.linked |= linked;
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
