//! The edge of the map: which roads end there, and which of them a gate stands on.

use std::f64::consts::{PI, TAU};

use petgraph::graph::DiGraph;
use rustc_hash::FxHashSet;

use super::config::RoadConfig;
use super::roads::Roads;
use crate::gates::{ExternalsConfig, Gate};
use crate::geo::{self, Point, round_to};
use crate::graph::{self, Groups, Step};
use crate::nearest::Foot;
use crate::streets::Class;

/// An end lies on the edge if no road is seen from it over this many of [`SECTORS`] equal parts of the horizon.
const OPEN_SECTORS: u32 = 8;
const SECTORS: u32 = 36;

/// Roads this near to an end, in km, do not close its horizon: the other carriageway may be cut a little further out.
const BESIDE_KM: f64 = 0.3;

/// The horizon is judged from at most about this many points of the roads, evenly spread.
const LANDMARKS: usize = 4000;

/// Two one-way ends within this many km are the two sides of one road.
const DIVIDED_KM: f64 = 1.5;

/// Two one-way roads that meet at less than this angle, with nothing else there, end as a divided road.
const HAIRPIN: f64 = PI / 3.0;

/// A gate takes the nearest road, where a road counts as this many times further for each of these faults: it does not
/// end there, it is a minor road, or it is one-way and its traffic would have to cross the edge the wrong way round.
const UNLIKELY: f64 = 3.0;
/// The same for a road that leads nowhere in the gate's direction.
const UNLINKED: f64 = 10.0;
/// Distances below this many km tell nothing.
const SAME_PLACE_KM: f64 = 0.02;

/// Where traffic can enter the map (side 0) or leave it (side 1) by a road that goes no further.
#[derive(Clone, Copy)]
struct End {
    node: u32,
    side: usize,
    /// The piece that is driven, as a step away from the node.
    step: Step,
}

pub(crate) struct Border<'a> {
    roads: &'a Roads<'a>,
    config: &'a RoadConfig,
    ends: Vec<End>,
    /// For each node, whether it leads to the largest part in which all reach each other, and whether it is reached.
    linked: [Vec<bool>; 2],
    landmarks: Vec<Point>,
}

impl<'a> Border<'a> {
    pub fn new(roads: &'a Roads<'a>, config: &'a RoadConfig) -> Self {
        let arms = graph::steps_from(roads.node_count(), &roads.pieces.ends);
        let heading = |step: Step| {
            let [from, to] = roads.ends(step).map(|node| roads.node(node).point);
            from.heading_to(to)
        };
        let is_one_way = |step: Step| roads.sides(step).contains(&None);
        let mut ends = Vec::new();
        // A barrier's sides, which are the later nodes, are no end of the map.
        for node in 0..roads.extract.nodes.len() as u32 {
            let steps = arms.of(node);
            let is_end = match *steps {
                [_] => true,
                [a, b] => is_one_way(a) && is_one_way(b) && (heading(a) - heading(b)).cos() > HAIRPIN.cos(),
                _ => false,
            };
            for &step in steps.iter().filter(|_| is_end) {
                let open = (0..2).filter(|&side| roads.sides(step)[side].is_some());
                ends.extend(open.map(|side| End { node, side, step }));
            }
        }
        Self { roads, config, ends, linked: linked(roads), landmarks: landmarks(roads) }
    }

    /// A gate for each main road that the edge cuts, with traffic guessed from its class and lanes.
    pub fn gates(&self, externals: &ExternalsConfig) -> Vec<Gate> {
        let roads = self.roads;
        let (point, car) = (|end: &End| roads.node(end.node).point, |end: &End| roads.car(end.step.edge));
        let is_cut = |end: &&End| {
            externals.guess(car(end).class).is_some()
                && !car(end).is_link()
                && self.linked[end.side][end.node as usize]
                && self.is_on_edge(point(end))
        };
        let cut: Vec<&End> = self.ends.iter().filter(is_cut).collect();

        let mut pairs = Vec::new();
        for (a, entry) in cut.iter().enumerate().filter(|(_, end)| end.side == 0) {
            for (b, exit) in cut.iter().enumerate().filter(|(_, end)| end.side == 1) {
                let km = point(entry).km_to(point(exit));
                pairs.extend((km <= DIVIDED_KM && car(entry).class == car(exit).class).then_some((km, a, b)));
            }
        }
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut partners = vec![None; cut.len()];
        for (_, a, b) in pairs {
            if partners[a].is_none() && partners[b].is_none() {
                (partners[a], partners[b]) = (Some(b), Some(a));
            }
        }

        let mut gates = Vec::new();
        for (end, partner) in cut.iter().zip(partners).filter(|(end, other)| end.side == 0 || other.is_none())
        {
            let Some(guess) = externals.guess(car(end).class) else { continue };
            let mut gate = Gate {
                id: format!("gate_{}", roads.node(end.node).id),
                name: roads.way(end.step.edge).name.to_string(),
                points: [point(end); 2],
                vehicles: [0.0; 2],
                through: guess.through,
            };
            for end in std::iter::once(end).chain(partner.map(|other| &cut[other])) {
                gate.points[end.side] = point(end);
                gate.vehicles[end.side] = round_to(guess.per_lane * self.lanes(end.step, end.side), 1);
            }
            gates.push(gate);
        }
        // Two ends of unlike roads can share a node.
        gates.dedup_by(|next, gate| {
            let is_same = next.id == gate.id;
            (0..2).filter(|_| is_same).for_each(|side| gate.vehicles[side] += next.vehicles[side]);
            is_same
        });
        gates
    }

    /// Where a gate's traffic joins the roads, and where it leaves them.
    pub(super) fn feet(&self, gate: &Gate) -> [Option<Foot>; 2] {
        let (roads, max_km) = (self.roads, self.config.connectors.max_km);
        let centre = geo::middle(self.landmarks.iter().copied());
        [0, 1].map(|side| {
            let point = gate.points[side];
            // How far a road seems, for a step that leads from the gate into the map.
            let seeming = |km: f64, step: Step, faults: bool| {
                let car = roads.car(step.edge);
                let capacity = self.lanes(step, side) * self.config.class(car.class).capacity;
                let is_linked = self.linked[side][roads.ends(step)[1] as usize];
                (km + SAME_PLACE_KM)
                    * UNLIKELY.powi(i32::from(faults) + i32::from(car.class > Class::Unclassified))
                    * if is_linked { 1.0 } else { UNLINKED }
                    * (gate.vehicles[side] / capacity).max(1.0).powi(2)
            };
            let along = |foot: Foot| {
                let steps = [false, true].map(|backward| Step { edge: foot.item as u32, backward });
                let cost = |step: Step| {
                    let [from, to] = roads.ends(step).map(|node| roads.node(node).point);
                    let is_outward = roads.sides(step).contains(&None)
                        && centre.is_some_and(|centre| {
                            (from.heading_to(to) - from.heading_to(centre)).cos() < 0.0
                        });
                    UNLIKELY * seeming(foot.km, step, is_outward)
                };
                let open = steps.into_iter().filter(|&step| roads.sides(step)[side].is_some());
                open.map(cost).fold(f64::INFINITY, f64::min)
            };
            let at_ends = self.ends.iter().filter(|end| end.side == side).map(|end| {
                let km = point.km_to(roads.node(end.node).point);
                let foot = Foot { item: end.step.edge as usize, share: f64::from(end.step.backward), km };
                (seeming(km, end.step, false), foot)
            });
            let anywhere = roads.index().cheapest(point, max_km, along).map(|foot| (along(foot), foot));
            let in_reach = at_ends.chain(anywhere).filter(|(_, foot)| foot.km <= max_km);
            in_reach.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, foot)| foot)
        })
    }

    fn lanes(&self, step: Step, side: usize) -> f64 {
        self.roads.sides(step)[side].map_or(0.0, |side| self.config.lanes(self.roads.car(step.edge), side))
    }

    fn is_on_edge(&self, point: Point) -> bool {
        let mut seen = 0u128;
        for [east, north] in self.landmarks.iter().map(|&landmark| point.offset_to(landmark)) {
            if east * east + north * north > BESIDE_KM * BESIDE_KM {
                seen |= 1 << (((north.atan2(east) + PI) / TAU * f64::from(SECTORS)) as u32 % SECTORS);
            }
        }
        let twice_round = seen | seen << SECTORS;
        (0..SECTORS).any(|first| (twice_round >> first).trailing_zeros() >= OPEN_SECTORS)
    }
}

/// Without a cycle, all nodes count as linked.
fn linked(roads: &Roads) -> [Vec<bool>; 2] {
    let steps =
        (0..roads.km.len() as u32).flat_map(|edge| [false, true].map(|backward| Step { edge, backward }));
    let arcs: Vec<(u32, u32)> =
        steps.filter(|&step| roads.sides(step)[0].is_some()).map(|step| roads.ends(step).into()).collect();
    let parts = petgraph::algo::kosaraju_scc(&DiGraph::<(), ()>::from_edges(&arcs));
    let Some(heart) = parts.iter().filter(|part| part.len() > 1).max_by_key(|part| part.len()) else {
        return [0, 1].map(|_| vec![true; roads.node_count()]);
    };
    [true, false].map(|back| {
        let arcs = arcs.iter().map(|&(from, to)| if back { (to, from) } else { (from, to) });
        Groups::new(roads.node_count(), arcs).reached_from([heart[0].index() as u32])
    })
}

/// One point of the roads in each cell of a grid.
fn landmarks(roads: &Roads) -> Vec<Point> {
    let along = |[from, to]: [Point; 2], km: f64| {
        let parts = (km / BESIDE_KM * 2.0).ceil().clamp(1.0, 100.0);
        (0..parts as u32).map(move |part| from.towards(to, (f64::from(part) + 0.5) / parts))
    };
    let mut points: Vec<Point> =
        roads.lines().zip(&roads.km).flat_map(|((ends, _), &km)| along(ends, km)).collect();
    let (origin, mut km) = (points[0], BESIDE_KM / 2.0);
    loop {
        let mut cells = FxHashSet::default();
        points.retain(|&point| {
            cells.insert(origin.offset_to(point).map(|offset| (offset / km).floor() as i64))
        });
        if points.len() <= LANDMARKS {
            return points;
        }
        km *= 2.0;
    }
}
