//! From the pieces of ways to streets between junctions, and their directed segments.

use std::sync::OnceLock;

use compact_str::CompactString;
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::config::RoadConfig;
use crate::geo::{Point, round_to};
use crate::graph::{self, Groups, Step};
use crate::log::ImportLog;
use crate::nearest::{Foot, Index};
use crate::streets::{Access, CarWay, Class, Node, Pieces, Side, Streets, Via, Way};
use crate::zones::Zone;

/// A zone joins an ordinary street rather than a motorway, bridge or ferry, unless that is this many km further.
const ORDINARY_DETOUR_KM: f64 = 1.0;

/// A street is cut where a zone meets it, unless a junction is within this many km.
const JUNCTION_NEARBY_KM: f64 = 0.08;

/// The heading at a junction is taken over this many km, as the last few metres of a way often curl.
const HEADING_KM: f64 = 0.015;

/// The connected network of roads, as straight pieces.
pub(crate) struct Roads<'a> {
    pub extract: &'a Streets,
    pieces: Pieces,
    km: Vec<f64>,
    /// Built when it is first needed.
    index: OnceLock<Index>,
}

impl<'a> Roads<'a> {
    /// `None` if cars may use no way.
    pub fn new(extract: &'a Streets, log: &mut ImportLog) -> Option<Self> {
        let mut pieces = extract.pieces(|way| way.car.is_some(), |node| node.passage.car == Access::Closed);
        let point = |node: u32| extract.point(pieces.origins[node as usize].0);
        let mut km: Vec<f64> =
            pieces.ends.par_iter().map(|&[from, to]| point(from).km_to(point(to))).collect();

        // Direction is ignored here: a carriageway that the extract's edge has cut leads nowhere, yet is no island.
        let parts = graph::parts(pieces.origins.len(), &pieces.ends, |piece| km[piece]);
        let main = parts.iter().copied().max_by(|a, b| a.0.total_cmp(&b.0))?;
        let kept: Vec<bool> = parts.iter().map(|&part| part == main).collect();
        let lost = pieces.of_way.iter().zip(&kept).filter(|(_, kept)| !**kept).map(|(piece, _)| piece.0);
        log.dropped("roads on islands that no car can reach", lost.collect::<FxHashSet<_>>().len());
        let lost_share = 1.0 - main.0 / km.iter().sum::<f64>();
        if lost_share > 0.2 {
            log.warn(format!(
                "{:.0}% of the roads are not joined to the main network and were dropped; a wider extract may join them",
                100.0 * lost_share
            ));
        }
        graph::retain(&mut pieces.ends, &kept);
        graph::retain(&mut pieces.of_way, &kept);
        graph::retain(&mut km, &kept);

        Some(Self { extract, pieces, km, index: OnceLock::new() })
    }

    pub fn km_to_street(&self, point: Point) -> Option<f64> {
        self.index().nearest(point).map(|foot| foot.km)
    }

    /// Each straight piece of road, with its ends.
    pub fn lines(&self) -> impl Iterator<Item = ([Point; 2], &CarWay)> {
        (0..)
            .zip(&self.pieces.ends)
            .map(|(piece, ends)| (ends.map(|node| self.node(node).point), self.car(piece)))
    }

    fn index(&self) -> &Index {
        self.index.get_or_init(|| Index::of_lines(self.lines().map(|(ends, _)| ends)))
    }

    fn node(&self, node: u32) -> &'a Node {
        &self.extract.nodes[self.pieces.origins[node as usize].0 as usize]
    }

    fn way(&self, piece: u32) -> &'a Way {
        &self.extract.ways[self.pieces.of_way[piece as usize].0]
    }

    fn car(&self, piece: u32) -> &'a CarWay {
        self.way(piece).car.as_ref().expect("pieces come from ways for cars")
    }

    fn ends(&self, step: Step) -> [u32; 2] {
        step.orient(self.pieces.ends[step.edge as usize])
    }

    /// Along the step and against it.
    fn sides(&self, step: Step) -> [Option<Side>; 2] {
        step.orient(self.car(step.edge).sides)
    }

    /// Whether two pieces can be one edge: they may differ in their speed limit only.
    fn alike(&self, a: Step, b: Step) -> bool {
        let traits = |step: Step| {
            let (car, sides) = (self.car(step.edge), self.sides(step));
            let sides = sides.map(|side| side.map(|side| (side.local, side.lanes)));
            (sides, car.structure, car.roundabout, &car.highway, &self.way(step.edge).name)
        };
        let is_same_way = std::ptr::eq(self.way(a.edge), self.way(b.edge)) && a.backward == b.backward;
        is_same_way || traits(a) == traits(b)
    }

    fn meeting_place(&self, point: Point, max_km: f64) -> Option<Foot> {
        self.index().cheapest(point, max_km, |piece| {
            if is_ordinary(self.car(piece as u32)) { 0.0 } else { ORDINARY_DETOUR_KM }
        })
    }

    /// The streets, each as a chain of pieces.
    fn chains(&self, feet: &[Option<Foot>]) -> Vec<Vec<Step>> {
        let (mut via_nodes, mut via_ways) = (FxHashSet::<i64>::default(), FxHashSet::<i64>::default());
        for restriction in &self.extract.restrictions {
            match &restriction.via {
                Via::Node(node) => via_nodes.extend([node]),
                Via::Ways(ways) => via_ways.extend(ways),
            }
        }
        let joins = |node, a: Step, b: Step| {
            let ways = [self.way(a.edge).id, self.way(b.edge).id];
            !via_nodes.contains(&self.node(node).id)
                && (ways[0] == ways[1] || !ways.iter().any(|way| via_ways.contains(way)))
                && self.alike(a, b)
        };
        let nearest_node = |foot: &Foot| self.pieces.ends[foot.item][usize::from(foot.share > 0.5)];
        let met: FxHashSet<u32> = feet.iter().flatten().map(nearest_node).collect();
        let mut streets = Vec::new();
        for chain in graph::chains(self.pieces.origins.len(), &self.pieces.ends, joins) {
            let (mut behind, mut ahead) =
                (0.0, chain.iter().map(|step| self.km[step.edge as usize]).sum::<f64>());
            let cut = chain.split_inclusive(|&step| {
                (behind, ahead) = (behind + self.km[step.edge as usize], ahead - self.km[step.edge as usize]);
                let is_cut = behind.min(ahead) > JUNCTION_NEARBY_KM && met.contains(&self.ends(step)[1]);
                behind = if is_cut { 0.0 } else { behind };
                is_cut
            });
            streets.extend(cut.map(<[Step]>::to_vec));
        }
        streets
    }
}

/// Whether trips may start and end along the road.
pub(super) fn is_ordinary(car: &CarWay) -> bool {
    !car.structure && !matches!(car.class, Class::Motorway | Class::Ferry)
}

/// A road between two junctions.
pub(super) struct Street<'a> {
    pub name: &'a str,
    pub car: &'a CarWay,
    /// The ways that it runs along, in order.
    pub ways: Vec<i64>,
    pub points: Vec<Point>,
    /// The directions in which it leaves its two ends, in radians.
    headings: [f64; 2],
    pub km: f64,
}

/// One direction of a street.
pub(super) struct Segment {
    /// The way, the position in it of the street's first node, and `f` or `b` for the direction. It stays the
    /// same from one import to the next.
    pub id: CompactString,
    /// Its street and direction.
    pub step: Step,
    /// The time to drive it.
    pub minutes: f64,
    /// The minutes lost at signals and gates.
    pub stops: f64,
    /// The cost of its length, in minutes.
    pub running_cost: f64,
    /// Persons per hour.
    pub capacity: f64,
    /// Closed to through traffic.
    pub local: bool,
    /// At its start and end, in radians.
    pub headings: [f64; 2],
}

/// Where a zone meets a street.
#[derive(Clone, Copy)]
pub(super) struct Anchor {
    pub street: u32,
    /// From the zone to each end of the street.
    pub km: [f64; 2],
}

pub(super) struct Network<'a> {
    pub streets: Vec<Street<'a>>,
    /// The junctions of each street; below the number of the extract's nodes, they are those nodes.
    pub ends: Vec<[u32; 2]>,
    pub segments: Vec<Segment>,
    /// The segments that start at each junction.
    pub leaving: Groups<u32>,
    /// The segments that end at each junction.
    pub entering: Groups<u32>,
    /// The streets at each junction.
    pub arms: Groups<Step>,
    /// For each zone; `None` if no road is in reach.
    pub anchors: Vec<Option<Anchor>>,
}

impl<'a> Network<'a> {
    pub fn new(roads: &Roads<'a>, zones: &[Zone], config: &RoadConfig, log: &mut ImportLog) -> Self {
        let feet: Vec<_> =
            zones.par_iter().map(|zone| roads.meeting_place(zone.point, config.connectors.max_km)).collect();
        let chains = roads.chains(&feet);
        let ends: Vec<[u32; 2]> =
            chains.iter().map(|chain| graph::chain_ends(chain, &roads.pieces.ends)).collect();
        let streets: Vec<Street> = chains.par_iter().map(|chain| street(roads, chain)).collect();

        let segments_of = |(edge, (chain, street)): (usize, (&Vec<Step>, &Street))| {
            let sides = roads.sides(chain[0]);
            [false, true].map(|backward| {
                let step = Step { edge: edge as u32, backward };
                sides[usize::from(backward)].map(|side| segment(roads, chain, street, step, side, config))
            })
        };
        let both_ways: Vec<_> = chains.par_iter().zip(&streets).enumerate().map(segments_of).collect();
        let segments: Vec<Segment> = both_ways.into_flattened().into_iter().flatten().collect();
        let sides = || chains.iter().flat_map(|chain| roads.sides(chain[0])).flatten();
        log.read("directed street segments", segments.len());
        log.assumed(
            "street segments with the default speed of their class",
            sides().filter(|side| side.maxspeed.is_none()).count(),
        );
        log.assumed(
            "street segments with the default lanes of their class",
            sides().filter(|side| side.lanes.is_none()).count(),
        );

        // For each piece: its street, the km of that street before it, and whether it lies against the street.
        let mut places = vec![(0, 0.0, false); roads.km.len()];
        for (street, chain) in (0..).zip(&chains) {
            let mut before = 0.0;
            for step in chain {
                places[step.edge as usize] = (street, before, step.backward);
                before += roads.km[step.edge as usize];
            }
        }
        let anchor = |foot: Foot| {
            let (street, before, backward) = places[foot.item];
            let along = before + roads.km[foot.item] * if backward { 1.0 - foot.share } else { foot.share };
            Anchor {
                street,
                km: [along, (streets[street as usize].km - along).max(0.0)].map(|km| km + foot.km),
            }
        };
        let anchors = feet.into_iter().map(|foot| foot.map(anchor)).collect();
        let nodes = roads.pieces.origins.len();
        let [leaving, entering] = [0, 1].map(|end| {
            let junction = |segment: &Segment| segment.step.orient(ends[segment.step.edge as usize])[end];
            Groups::new(nodes, segments.iter().map(junction).zip(0..))
        });
        Self { arms: graph::steps_from(nodes, &ends), streets, ends, segments, leaving, entering, anchors }
    }

    pub fn step(&self, segment: u32) -> Step {
        self.segments[segment as usize].step
    }

    pub fn street(&self, segment: u32) -> &Street<'a> {
        &self.streets[self.step(segment).edge as usize]
    }

    /// The junctions at which a segment starts and ends.
    pub fn junctions(&self, segment: u32) -> [u32; 2] {
        self.step(segment).orient(self.ends[self.step(segment).edge as usize])
    }

    pub fn end_points(&self, segment: u32) -> [Point; 2] {
        self.step(segment).orient(first_and_last(&self.street(segment).points))
    }

    /// The ways on which a segment starts and ends.
    pub fn end_ways(&self, segment: u32) -> [i64; 2] {
        self.step(segment).orient(first_and_last(&self.street(segment).ways))
    }
}

pub(super) fn first_and_last<T: Copy>(items: &[T]) -> [T; 2] {
    [items[0], items[items.len() - 1]]
}

fn street<'a>(roads: &Roads<'a>, chain: &[Step]) -> Street<'a> {
    let nodes = std::iter::once(roads.ends(chain[0])[0]).chain(chain.iter().map(|&step| roads.ends(step)[1]));
    let mut ways: Vec<i64> = chain.iter().map(|step| roads.way(step.edge).id).collect();
    ways.dedup();
    let points: Vec<Point> = nodes.map(|node| roads.node(node).point).collect();
    Street {
        name: &roads.way(chain[0].edge).name,
        car: roads.car(chain[0].edge),
        ways,
        headings: [heading(points.iter()), heading(points.iter().rev())],
        points,
        km: chain.iter().map(|step| roads.km[step.edge as usize]).sum(),
    }
}

fn segment(
    roads: &Roads,
    chain: &[Step],
    street: &Street,
    step: Step,
    side: Side,
    config: &RoadConfig,
) -> Segment {
    let class = config.class(street.car.class);
    let default_speed = class.speed * if street.car.is_link() { config.link_speed_share } else { 1.0 };
    let (mut minutes, mut signals, mut gates, mut local) = (0.0, false, 0.0, side.local);
    for run in chain.chunk_by(|a, b| std::ptr::eq(roads.way(a.edge), roads.way(b.edge))) {
        let limit = roads.sides(run[0])[usize::from(step.backward)].and_then(|side| side.maxspeed);
        let speed = limit.map_or(default_speed, |limit| limit * config.speed_limit_share);
        let speed = roads.extract.ferry_speed(roads.way(run[0].edge), class.speed).unwrap_or(speed);
        for &piece in run {
            minutes += roads.km[piece.edge as usize] / speed * 60.0;
            // A node acts on those who drive up to it.
            let passage = roads.node(step.orient(roads.ends(piece))[1]).passage;
            signals |= passage.signals;
            gates += f64::from(passage.gate);
            local |= passage.car == Access::Local;
        }
    }
    let lowest = chain.iter().min().unwrap_or(&chain[0]);
    let (way, position) = (roads.way(lowest.edge), roads.pieces.of_way[lowest.edge as usize].1);
    let direction = if step.backward == lowest.backward { "f" } else { "b" };
    let mut digits = itoa::Buffer::new();
    let default_lanes = if street.car.is_link() { 1.0 } else { class.lanes };
    let [start, end] = step.orient(street.headings);
    Segment {
        id: CompactString::new(digits.format(way.id))
            + "_"
            + digits.format(way.offset + position)
            + direction,
        step,
        minutes: round_to(minutes, 4).max(1e-4),
        stops: round_to(
            (f64::from(signals) * config.seconds.signals + gates * config.seconds.gate) / 60.0,
            4,
        ),
        running_cost: round_to(street.km * config.minutes_per_km, 4),
        capacity: side.lanes.unwrap_or(default_lanes) * class.capacity * config.occupancy,
        local,
        headings: [start, end + std::f64::consts::PI],
    }
}

/// The direction in which a line leaves its first point.
fn heading<'a>(mut points: impl Iterator<Item = &'a Point>) -> f64 {
    let mut offset = [0.0f64; 2];
    if let Some(start) = points.next() {
        for &point in points {
            offset = start.offset_to(point);
            if offset[0].powi(2) + offset[1].powi(2) >= HEADING_KM.powi(2) {
                break;
            }
        }
    }
    offset[1].atan2(offset[0])
}
