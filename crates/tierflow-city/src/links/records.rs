//! A ready-made network as a reader hands it over.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use compact_str::CompactString;

use crate::geo::Point;
use crate::graph::Groups;
use crate::nearest::Index;

pub struct Junction {
    pub id: String,
    /// Degrees or, in a network that stands alone, any plane coordinates.
    pub position: Option<(f64, f64)>,
    /// Routes only start or end here.
    pub is_centroid: bool,
}

impl Junction {
    pub fn point(&self) -> Option<Point> {
        self.position.map(|(lon, lat)| Point::new(lon, lat))
    }
}

/// One direction of a road. Its ends are positions among the nodes.
#[derive(Default)]
pub struct Link {
    pub id: String,
    pub from: usize,
    pub to: usize,
    pub minutes: f64,
    /// Minutes that are no clock time, such as a toll's.
    pub fixed: f64,
    /// Vehicles per hour.
    pub capacity: Option<f64>,
    /// Of the BPR function, where the network gives them.
    pub b: Option<f64>,
    pub power: Option<f64>,
    pub km: Option<f64>,
    pub is_closed: bool,
    /// A motorway or a ramp, along which no trip starts.
    pub is_motorway: bool,
    /// The columns that its edge carries.
    pub columns: Vec<(&'static str, CompactString)>,
}

#[derive(Clone, Copy, Default)]
pub struct Turn {
    pub minutes: f64,
    /// Vehicles per hour.
    pub capacity: Option<f64>,
}

/// A zone, and the nodes at which its trips start and end.
#[derive(Clone, Debug, PartialEq)]
pub struct ZoneNodes {
    pub id: String,
    pub nodes: Vec<usize>,
}

/// How routes are chosen. The last two are the ways to make the sum over all walks converge.
#[derive(Clone, Copy, Debug, Default)]
pub struct Routing {
    pub gamma: Option<f64>,
    pub branch_penalty: bool,
    /// Every junction has its turns as arcs.
    pub turns: bool,
}

#[derive(Default)]
pub struct LinkNetwork {
    pub nodes: Vec<Junction>,
    pub links: Vec<Link>,
    /// For the links whose turns the network lists: the open ones, by the link that they lead into.
    pub listed_turns: BTreeMap<usize, BTreeMap<usize, Turn>>,
    pub zones: Vec<ZoneNodes>,
    pub routing: Routing,
    /// Of the links' lines; built when it is first needed.
    index: OnceLock<Index>,
}

impl LinkNetwork {
    pub fn new(nodes: Vec<Junction>, links: Vec<Link>, routing: Routing) -> Self {
        Self { nodes, links, routing, ..Self::default() }
    }

    /// The mean position of those of the nodes that have one.
    pub fn centre(&self, nodes: &[usize]) -> Option<(f64, f64)> {
        let placed: Vec<(f64, f64)> = nodes.iter().filter_map(|&node| self.nodes[node].position).collect();
        let mean =
            |axis: fn(&(f64, f64)) -> f64| placed.iter().map(|at| axis(at) / placed.len() as f64).sum();
        (!placed.is_empty()).then(|| (mean(|at| at.0), mean(|at| at.1)))
    }

    /// The distance to the straight line between the ends of the nearest link.
    pub(crate) fn km_to(&self, point: Point) -> Option<f64> {
        let line = |link: &Link| Some([self.nodes[link.from].point()?, self.nodes[link.to].point()?]);
        let index = self.index.get_or_init(|| Index::of_lines(self.links.iter().filter_map(line)));
        index.nearest(point).map(|foot| foot.km)
    }

    /// The links, grouped by one of their ends.
    pub(super) fn links_by(&self, end: fn(&Link) -> usize) -> Groups<usize> {
        Groups::new(self.nodes.len(), self.links.iter().map(|link| end(link) as u32).zip(0..))
    }
}
