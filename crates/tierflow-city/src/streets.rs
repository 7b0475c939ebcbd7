//! The streets of a city as a reader hands them over: nodes, ways, and who may use them.

use compact_str::CompactString;
use rustc_hash::FxHashMap;

use crate::geo::Point;

/// The kinds of road that the configuration tells apart, from the highest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Class {
    Motorway,
    Trunk,
    Primary,
    Secondary,
    Tertiary,
    Unclassified,
    Residential,
    LivingStreet,
    Service,
    /// A track or path that its tags open to cars.
    Other,
    Ferry,
}

/// How far cars are let in, from the least.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Access {
    Closed,
    /// Only to start or end a trip.
    Local,
    Open,
}

/// One direction of a way that cars may use.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Side {
    /// Closed to through traffic.
    pub local: bool,
    /// Lanes for cars, where tagged. Three lanes on a two-way road give each side 1.5.
    pub lanes: Option<f64>,
    /// km/h.
    pub maxspeed: Option<f64>,
}

/// A way as drivers see it.
#[derive(Clone, Debug, PartialEq)]
pub struct CarWay {
    pub class: Class,
    /// The `highway` value, or `ferry`.
    pub highway: CompactString,
    /// A bridge or tunnel: no trip starts here.
    pub structure: bool,
    pub roundabout: bool,
    /// Drivers pay by the distance.
    pub toll: bool,
    /// Forward and backward.
    pub sides: [Option<Side>; 2],
}

impl CarWay {
    pub fn is_link(&self) -> bool {
        self.highway.ends_with("_link")
    }
}

/// What a cyclist rides on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Space {
    /// A path, or a track beside the road.
    Apart,
    /// A painted lane on a road of this class.
    Lane(Class),
    /// Among the cars of a road of this class.
    Shared(Class),
    /// The bicycle is pushed.
    Pushed,
}

/// A way as cyclists see it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cycling {
    /// Forward and backward.
    pub open: [bool; 2],
    pub space: Space,
}

/// How a ferry crosses.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ferry {
    /// For the whole way, where tagged.
    pub minutes: Option<f64>,
}

/// What a node does to those who pass it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Passage {
    pub car: Access,
    pub gate: bool,
    pub signals: bool,
    pub foot: bool,
    pub bike: bool,
    /// Drivers pay here.
    pub toll: bool,
}

impl Passage {
    pub const FREE: Self =
        Self { car: Access::Open, gate: false, signals: false, foot: true, bike: true, toll: false };

    /// All that either of two accounts of a node puts in the way.
    pub fn and(self, other: Self) -> Self {
        Self {
            car: self.car.min(other.car),
            gate: self.gate || other.gate,
            signals: self.signals || other.signals,
            foot: self.foot && other.foot,
            bike: self.bike && other.bike,
            toll: self.toll || other.toll,
        }
    }
}

/// What a turn restriction asks of cars.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    Ban,
    /// A ban that may have several `from` ways.
    NoEntry,
    /// A ban that may have several `to` ways.
    NoExit,
    Only,
}

#[derive(Clone, Copy)]
pub struct Node {
    pub id: i64,
    pub point: Point,
    pub passage: Passage,
}

/// A way that cars, walkers or cyclists may use, or a piece of one that the extract's edge has cut.
#[derive(Clone)]
pub struct Way {
    pub id: i64,
    /// The position of the piece's first node in the whole way.
    pub offset: usize,
    /// Positions in [`Streets::nodes`]; at least two.
    pub nodes: Vec<u32>,
    pub name: CompactString,
    pub car: Option<CarWay>,
    /// Whether walkers may go forward and backward.
    pub foot: [bool; 2],
    pub bike: Option<Cycling>,
    pub ferry: Option<Ferry>,
}

#[derive(Clone)]
pub enum Via {
    Node(i64),
    Ways(Vec<i64>),
}

/// A turn restriction that binds cars, by the ids of its ways and nodes.
pub struct Restriction {
    pub rule: Rule,
    pub from: Vec<i64>,
    pub via: Via,
    pub to: Vec<i64>,
}

/// Ways are in the order of their ids.
#[derive(Default)]
pub struct Streets {
    pub nodes: Vec<Node>,
    pub ways: Vec<Way>,
    pub restrictions: Vec<Restriction>,
}

/// An undirected graph whose first nodes are those of the extract. Each side of a barrier is a further node.
#[derive(Clone)]
pub(crate) struct Pieces {
    /// For each node, the extract's node and the number of the barrier's side, or 0.
    pub origins: Vec<(u32, u32)>,
    pub ends: Vec<[u32; 2]>,
    /// For each piece, its way's position in [`Streets::ways`] and its own in that way.
    pub of_way: Vec<(usize, usize)>,
}

/// Way ids as the `osm_way` column has them.
pub(crate) fn id_list(ways: &[i64]) -> CompactString {
    let mut list = CompactString::default();
    for (index, &way) in ways.iter().enumerate() {
        list.extend([if index == 0 { "" } else { ";" }, itoa::Buffer::new().format(way)]);
    }
    list
}

impl Streets {
    pub fn point(&self, node: u32) -> Point {
        self.nodes[node as usize].point
    }

    /// The graph of the straight pieces of the `wanted` ways, cut at the nodes that are `blocked`.
    pub(crate) fn pieces(&self, wanted: impl Fn(&Way) -> bool, blocked: impl Fn(&Node) -> bool) -> Pieces {
        let origins = (0..self.nodes.len() as u32).map(|node| (node, 0)).collect();
        let mut pieces = Pieces { origins, ends: Vec::new(), of_way: Vec::new() };
        let mut sides: FxHashMap<u32, u32> = FxHashMap::default();
        for (index, way) in self.ways.iter().enumerate().filter(|(_, way)| wanted(way)) {
            for (position, pair) in way.nodes.windows(2).enumerate() {
                pieces.ends.push([pair[0], pair[1]].map(|node| {
                    if !blocked(&self.nodes[node as usize]) {
                        return node;
                    }
                    pieces
                        .origins
                        .push((node, *sides.entry(node).and_modify(|side| *side += 1).or_insert(1)));
                    pieces.origins.len() as u32 - 1
                }));
                pieces.of_way.push((index, position));
            }
        }
        pieces
    }

    /// The speed of a ferry in km/h, or `None` for a street.
    pub fn ferry_speed(&self, way: &Way, untagged: f64) -> Option<f64> {
        let minutes = way.ferry?.minutes;
        let km: f64 = way.nodes.windows(2).map(|pair| self.point(pair[0]).km_to(self.point(pair[1]))).sum();
        Some(minutes.filter(|_| km > 0.0).map_or(untagged, |minutes| km / minutes * 60.0))
    }
}

/// The reason under which a restriction that fits no streets is counted.
pub const UNMATCHED_RESTRICTIONS: &str = "turn restrictions whose ways are absent, closed or not joined";
