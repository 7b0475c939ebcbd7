//! The parts of a model as numbers: links, tiers and jobs.

use tierflow_model::{Cost, Demand, GraphLevel, Routes};

/// A dual variable: a priced edge whose cost can vary, or a doubly constrained destination.
#[derive(Debug, Clone)]
pub struct Link {
    /// τ, without `fixed`.
    pub cost: Cost,
    /// The most joint flow.
    pub limit: Option<f64>,
    /// The tier that owns it.
    pub tier: usize,
    /// Its number there, as an edge or as a zone.
    pub item: usize,
}

/// The part of an edge's cost that varies.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Price {
    /// Nothing.
    Constant,
    /// The cost of this link.
    Link(u32),
    /// The soft-min of this pair of this job.
    Nested(u32, u32),
}

/// A graph level, a vehicle class on one, or the mirror of either.
#[derive(Debug, Clone)]
pub struct Graph<'m> {
    /// The level's or the class's name.
    pub name: &'m str,
    /// Nodes and ids. The edges' directions are in [`Graph::ends`].
    pub level: &'m GraphLevel,
    /// The logit scale.
    pub gamma: f64,
    /// The route set.
    pub routes: Routes,
    /// Per edge, the constant part of its cost; infinite where it is closed or banned.
    pub fixed: Vec<f64>,
    /// Per edge, the minutes within `fixed` that stand for money; empty if there is no toll column.
    pub toll: Vec<f64>,
    /// Per edge, the rest.
    pub price: Vec<Price>,
    /// Whether any edge is nested.
    pub nests: bool,
    /// Flow here per vehicle of a class (car equivalents × occupancy); 1 for a level. A class's demand is
    /// multiplied by it, which makes the class an ordinary level of shared edges.
    pub unit: f64,
    /// Whether every edge is reversed. A pair (home, destination) then stands for the trip back home, so the
    /// homes are the origins of both directions.
    pub mirrored: bool,
}

impl Graph<'_> {
    /// The nodes that an edge leaves and enters in this tier.
    pub fn ends(&self, edge: usize) -> (usize, usize) {
        let (from, to) = self.level.ends(edge);
        if self.mirrored { (to, from) } else { (from, to) }
    }
}

/// What an option costs in each zone of the trip table, besides its trip. A list is empty if no zone has a value.
#[derive(Debug, Clone, Default)]
pub struct ZoneCosts {
    /// The minutes that the charge at a destination is worth.
    pub charge: Vec<f64>,
    /// The minutes of a trip within the zone; infinite where the option offers none.
    pub within: Vec<f64>,
}

impl ZoneCosts {
    /// See [`ZoneCosts::charge`].
    pub fn charge_at(&self, zone: u32) -> f64 {
        self.charge.get(zone as usize).copied().unwrap_or(0.0)
    }

    /// See [`ZoneCosts::within`].
    pub fn within_at(&self, zone: u32) -> f64 {
        self.within.get(zone as usize).copied().unwrap_or(f64::INFINITY)
    }
}

/// A choice level, or the two directions of trips of which some are on the way home.
#[derive(Debug, Clone)]
pub struct Choice {
    /// The logit scale. It is infinite for two directions, which is the limit at which costs change no share.
    pub gamma: f64,
    /// (tier, fixed) per option.
    pub options: Vec<(usize, f64)>,
    /// Per option.
    pub zones: Vec<ZoneCosts>,
    /// For two directions, the share of the second: the options are a graph and its mirror.
    pub returning: Option<f64>,
}

impl Choice {
    /// Whether the options are chosen among for a trip within this zone. If not, it costs nothing.
    pub fn is_offered_within(&self, zone: u32) -> bool {
        self.zones.iter().any(|option| option.within_at(zone).is_finite())
    }
}

/// A destination level: one purpose. Its lists have an entry for each zone of the trip table.
#[derive(Debug, Clone)]
pub struct Destinations {
    /// The logit scale.
    pub gamma: f64,
    /// The tier in which trips are made.
    pub tier: usize,
    /// The zones of the model's level, in its order.
    pub zones: Vec<u32>,
    /// Per zone, the trips that start there.
    pub productions: Vec<f64>,
    /// Per zone, −γ ln(its share of the attractions); infinite where it has none.
    pub fixed: Vec<f64>,
    /// Per zone, its place in space, in km; empty if some have none.
    pub places: Vec<[f64; 3]>,
    /// The minutes that a destination costs per unit of ln(1 + km): γ times the distance's power.
    pub decay: f64,
    /// Per zone, the link that limits its arrivals.
    pub link: Vec<Option<u32>>,
    /// The cost of staying at home; infinite if that is not offered.
    pub stay_home: f64,
    /// Whether one's own zone is a destination.
    pub intrazonal: bool,
}

/// Levels keep their numbers. Classes follow them, and then the tiers that return trips need.
#[derive(Debug, Clone)]
pub enum Tier<'m> {
    /// See [`Graph`].
    Graph(Graph<'m>),
    /// See [`Choice`].
    Choice(Choice),
    /// See [`Destinations`].
    Destinations(Destinations),
}

impl<'m> Tier<'m> {
    /// The logit scale.
    pub fn gamma(&self) -> f64 {
        match self {
            Self::Graph(tier) => tier.gamma,
            Self::Choice(tier) => tier.gamma,
            Self::Destinations(tier) => tier.gamma,
        }
    }

    /// The graph, if this is one.
    pub fn as_graph(&self) -> Option<&Graph<'m>> {
        match self {
            Self::Graph(graph) => Some(graph),
            _ => None,
        }
    }

    /// The graph, if this is one with no nested edge.
    pub fn as_leaf(&self) -> Option<&Graph<'m>> {
        self.as_graph().filter(|graph| !graph.nests)
    }

    /// The choice, if this is a choice level.
    pub fn as_options(&self) -> Option<&Choice> {
        match self {
            Self::Choice(choice) if choice.returning.is_none() => Some(choice),
            _ => None,
        }
    }

    /// The purpose, if this is one.
    pub fn as_destinations(&self) -> Option<&Destinations> {
        match self {
            Self::Destinations(level) => Some(level),
            _ => None,
        }
    }

    /// The number of its edges, options or zones.
    pub fn width(&self) -> usize {
        match self {
            Self::Graph(graph) => graph.fixed.len(),
            Self::Choice(choice) => choice.options.len(),
            Self::Destinations(level) => level.fixed.len(),
        }
    }

    /// See [`Graph::unit`].
    pub fn unit(&self) -> f64 {
        self.as_graph().map_or(1.0, |graph| graph.unit)
    }
}

/// One kind of trips: a purpose, a fixed demand, or the legs that nested edges stand for.
#[derive(Debug, Clone)]
pub struct Stream<'m> {
    /// The name of its level, matrix or class.
    pub name: &'m str,
    /// The tier that chooses its destinations, if it is a purpose.
    pub purpose: Option<usize>,
    /// The tier in which its pairs are first known.
    pub entry: usize,
    /// The share of its trips that go from the destination to the origin.
    pub returning: f64,
    /// For each option of `entry`, or else for `entry` itself, its number among the network's modes. It is
    /// empty for trips that the trip table leaves out: classes and nested legs.
    pub modes: Vec<usize>,
}

/// Trips that are swept together: one fixed demand, or purposes with much the same homes.
#[derive(Debug, Clone)]
pub struct Job<'m> {
    /// The first tier that they enter.
    pub tier: usize,
    /// Only purposes are ever more than one.
    pub streams: Vec<Stream<'m>>,
    /// Whether the pairs are those of nested edges, whose flows are then the trips.
    pub nested: bool,
    /// The ids that the pairs refer to: zones, or nodes for nested edges. All jobs of the trip table have the same.
    pub zones: Vec<&'m str>,
    /// (origin, destination, trips). A pair may be repeated. Empty for purposes.
    pub pairs: Vec<(u32, u32, f64)>,
    /// The table that the pairs come from.
    pub demand: Option<&'m Demand>,
    /// Trips here per trip of that table; see [`Graph::unit`].
    pub unit: f64,
}

impl Job<'_> {
    /// Per zone, its node in `graph`.
    pub fn nodes(&self, graph: &Graph) -> Vec<Option<u32>> {
        let find = if self.nested { GraphLevel::find_node } else { GraphLevel::find_zone };
        self.zones.iter().map(|id| find(graph.level, id).map(|node| node as u32)).collect()
    }

    /// Whether its trips are in the trip table.
    pub fn is_tabled(&self) -> bool {
        !self.streams[0].modes.is_empty()
    }
}
