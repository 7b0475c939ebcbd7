//! Streets between junctions, and their directed segments.

use compact_str::CompactString;
use rayon::prelude::*;

use super::config::RoadConfig;
use super::roads::{Chain, Roads};
use crate::geo::{Point, round_to};
use crate::graph::{self, Groups, Step};
use crate::log::ImportLog;
use crate::nearest::Foot;
use crate::streets::{Access, CarWay, Side};

/// The heading at a junction is taken over this many km, as the last few metres of a way often curl.
const HEADING_KM: f64 = 0.015;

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
    /// See [`Chain`].
    pub whole_km: f64,
    pub junction_ids: Option<[i64; 2]>,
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
    /// Money per car.
    pub toll: f64,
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

impl Anchor {
    /// The end of the street at which the zone joins.
    pub fn nearer(&self) -> usize {
        usize::from(self.km[1] < self.km[0])
    }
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
    /// For each zone, to leave it and to arrive; `None` if no road is in reach.
    pub anchors: Vec<[Option<Anchor>; 2]>,
}

impl<'a> Network<'a> {
    /// `feet` tells, for each zone, where trips that leave it and that arrive meet the roads.
    pub fn new(
        roads: &Roads<'a>,
        mut feet: Vec<[Option<Foot>; 2]>,
        config: &RoadConfig,
        log: &mut ImportLog,
    ) -> Self {
        let roads = &roads.split(&mut feet.iter_mut().flatten().flatten().collect::<Vec<_>>());
        let chains = roads.chains(feet.iter().flatten().flatten().copied());
        let streets: Vec<Street> = chains.par_iter().map(|chain| street(roads, chain)).collect();
        let chains: Vec<Vec<Step>> = chains.into_iter().map(|chain| chain.steps).collect();
        let ends: Vec<[u32; 2]> =
            chains.iter().map(|chain| graph::chain_ends(chain, &roads.pieces.ends)).collect();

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
        let anchors = feet.into_iter().map(|feet| feet.map(|foot| foot.map(anchor))).collect();
        let nodes = roads.node_count();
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

fn street<'a>(roads: &Roads<'a>, &Chain { steps: ref chain, whole_km, junction_ids }: &Chain) -> Street<'a> {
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
        whole_km,
        junction_ids,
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
    let mut toll = 0.0;
    for run in chain.chunk_by(|a, b| std::ptr::eq(roads.way(a.edge), roads.way(b.edge))) {
        let limit = roads.sides(run[0])[usize::from(step.backward)].and_then(|side| side.maxspeed);
        let speed = limit.map_or(default_speed, |limit| limit * config.speed_limit_share);
        let speed = roads.extract.ferry_speed(roads.way(run[0].edge), class.speed).unwrap_or(speed);
        for &piece in run {
            minutes += roads.km[piece.edge as usize] / speed * 60.0;
            // A node acts on those who drive up to it.
            let passage = roads.node(step.orient(roads.ends(piece))[1]).passage;
            toll += f64::from(passage.toll) * config.tolls.per_booth
                + f64::from(roads.car(piece.edge).toll) * roads.km[piece.edge as usize] * config.tolls.per_km;
            signals |= passage.signals;
            gates += f64::from(passage.gate);
            local |= passage.car == Access::Local;
        }
    }
    let rank = |step: &&Step| (roads.pieces.of_way[step.edge as usize], roads.parts[step.edge as usize]);
    let lowest = chain.iter().min_by_key(rank).unwrap_or(&chain[0]);
    let (way, position) = (roads.way(lowest.edge), roads.pieces.of_way[lowest.edge as usize].1);
    let direction = if step.backward == lowest.backward { "f" } else { "b" };
    let mut digits = itoa::Buffer::new();
    let mut id = CompactString::new(digits.format(way.id)) + "_" + digits.format(way.offset + position);
    if let part @ 1.. = roads.parts[lowest.edge as usize] {
        id.extend([".", digits.format(part)]);
    }
    let [start, end] = step.orient(street.headings);
    Segment {
        id: id + direction,
        step,
        minutes: round_to(minutes, 4).max(1e-4),
        stops: round_to(
            (f64::from(signals) * config.seconds.signals + gates * config.seconds.gate) / 60.0,
            4,
        ),
        running_cost: round_to(street.km * config.minutes_per_km, 4),
        toll: round_to(toll, 4),
        capacity: config.lanes(street.car, side) * class.capacity * config.occupancy,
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
