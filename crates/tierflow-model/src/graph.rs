//! A level that is a directed graph.

use std::path::PathBuf;

use compact_str::CompactString;
use rustc_hash::FxHashMap;

use crate::Edge;
use crate::index::IdIndex;

/// The routes that travellers choose among (key `routes`).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Routes {
    /// Every walk, of any length.
    #[default]
    All,
    /// Every walk of at most this many edges (key `max_edges`).
    Walks(u32),
}

/// A node of a graph level.
#[derive(Debug, Clone, PartialEq)]
pub struct Node {
    id: CompactString,
    position: Option<(f64, f64)>,
    through: bool,
    zone: Option<Box<CompactString>>,
}

impl Node {
    /// A node with no position that routes may pass through.
    pub fn new(id: impl AsRef<str>) -> Self {
        Self { id: CompactString::new(id), position: None, through: true, zone: None }
    }

    /// Sets the position. It serves maps only, so projected x and y will do as well.
    #[must_use]
    pub fn with_position(mut self, lon: f64, lat: f64) -> Self {
        self.position = Some((lon, lat));
        self
    }

    /// With `false`, routes only start or end here.
    #[must_use]
    pub fn with_through(mut self, through: bool) -> Self {
        self.through = through;
        self
    }

    /// Makes it the node at which the trips of zone `id` start and end; see [`GraphLevel::find_zone`].
    #[must_use]
    pub fn with_zone(mut self, id: impl AsRef<str>) -> Self {
        self.zone = Some(id.as_ref()).filter(|id| !id.is_empty()).map(|id| Box::new(id.into()));
        self
    }

    /// The id, unique within the level.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// (lon, lat).
    pub fn position(&self) -> Option<(f64, f64)> {
        self.position
    }

    /// Whether routes may pass through.
    pub fn is_through(&self) -> bool {
        self.through
    }

    /// The zone that it stands for, if it was given one.
    pub fn zone(&self) -> Option<&str> {
        self.zone.as_deref().map(CompactString::as_str)
    }
}

/// A directed graph on which travellers choose routes. Nodes and edges are numbered in the order of their
/// first mention.
#[derive(Debug, Clone)]
pub struct GraphLevel {
    name: String,
    pub(crate) gamma: f64,
    routes: Routes,
    occupancy: f64,
    toll: Option<String>,
    value_of_time: f64,
    nodes: Vec<Node>,
    node_index: IdIndex,
    /// Per zone, the first node that stands for it.
    zones: FxHashMap<CompactString, u32>,
    edges: Vec<Edge>,
    ends: Vec<(u32, u32)>,
    edge_index: IdIndex,
    /// The edge table that it was read from.
    pub(crate) file: Option<PathBuf>,
}

impl GraphLevel {
    /// An empty level with the logit scale `gamma`, in minutes; 0 means that all take a cheapest route.
    pub fn new(name: impl Into<String>, gamma: f64) -> Self {
        Self {
            name: name.into(),
            gamma,
            routes: Routes::All,
            occupancy: 1.0,
            toll: None,
            value_of_time: 1.0,
            nodes: Vec::new(),
            node_index: IdIndex::default(),
            zones: FxHashMap::default(),
            edges: Vec::new(),
            ends: Vec::new(),
            edge_index: IdIndex::default(),
            file: None,
        }
    }

    /// Sets the logit scale.
    #[must_use]
    pub fn with_gamma(mut self, gamma: f64) -> Self {
        self.gamma = gamma;
        self
    }

    /// Sets the route set.
    #[must_use]
    pub fn with_routes(mut self, routes: Routes) -> Self {
        self.routes = routes;
        self
    }

    /// Sets the travellers per car (key `occupancy`, by default 1). Flows and capacities count travellers;
    /// this converts them to vehicles for reports, and vehicle classes to travellers.
    #[must_use]
    pub fn with_occupancy(mut self, occupancy: f64) -> Self {
        self.occupancy = occupancy;
        self
    }

    /// Names the carried column that holds tolls or fares, in money per vehicle (keys `toll` and `value_of_time`).
    /// An edge then costs its toll divided by `value_of_time`, the money per minute of a vehicle with all aboard.
    #[must_use]
    pub fn with_toll(mut self, column: impl Into<String>, value_of_time: f64) -> Self {
        (self.toll, self.value_of_time) = (Some(column.into()), value_of_time);
        self
    }

    /// Makes room for this many more nodes and edges.
    pub fn reserve(&mut self, nodes: usize, edges: usize) {
        self.nodes.reserve(nodes);
        self.node_index.reserve(nodes);
        self.edges.reserve(edges);
        self.ends.reserve(edges);
        self.edge_index.reserve(edges);
    }

    /// Adds a node, or replaces the one with its id.
    pub fn add_node(&mut self, node: Node) {
        let at = self.node_index.number(node.id(), self.nodes.len(), |at| self.nodes[at].id());
        if let Some(zone) = self.nodes.get(at).and_then(Node::zone) {
            self.zones.remove(zone);
        }
        if let Some(zone) = node.zone() {
            self.zones.entry(zone.into()).or_insert(at as u32);
        }
        match self.nodes.get_mut(at) {
            Some(known) => *known = node,
            None => self.nodes.push(node),
        }
    }

    /// Adds an edge, and its ends if they are new. A repeated id is an error when the model is built.
    pub fn add_edge(&mut self, edge: Edge) {
        let ends = (self.intern(edge.from()), self.intern(edge.to()));
        self.ends.push(ends);
        self.edge_index.number(edge.id(), self.edges.len(), |at| self.edges[at].id());
        self.edges.push(edge);
    }

    /// Passes every edge, with its number, through `change`; `None` removes it. Nodes stay.
    #[must_use]
    pub fn map_edges(mut self, mut change: impl FnMut(usize, Edge) -> Option<Edge>) -> Self {
        self.ends.clear();
        self.edge_index = IdIndex::default();
        let edges = std::mem::take(&mut self.edges);
        self.reserve(0, edges.len());
        for (i, edge) in edges.into_iter().enumerate() {
            if let Some(edge) = change(i, edge) {
                self.add_edge(edge);
            }
        }
        self
    }

    /// Replaces an edge by what `change` makes of it, which must keep its id and its ends.
    pub(crate) fn reprice(&mut self, edge: usize, change: impl FnOnce(Edge) -> Edge) {
        self.edges[edge] = change(std::mem::replace(&mut self.edges[edge], Edge::new("", "", "")));
    }

    pub(crate) fn has_repeated_ids(&self) -> bool {
        self.edge_index.len() < self.edges.len()
    }

    fn intern(&mut self, id: &str) -> u32 {
        let at = self.node_index.number(id, self.nodes.len(), |at| self.nodes[at].id());
        if at == self.nodes.len() {
            self.nodes.push(Node::new(id));
        }
        at as u32
    }

    /// The name, unique within the model.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The logit scale, in minutes.
    pub fn gamma(&self) -> f64 {
        self.gamma
    }

    /// The route set.
    pub fn routes(&self) -> Routes {
        self.routes
    }

    /// Travellers per car.
    pub fn occupancy(&self) -> f64 {
        self.occupancy
    }

    /// The column of its tolls or fares.
    pub fn toll(&self) -> Option<&str> {
        self.toll.as_deref()
    }

    /// The money per minute at which they count.
    pub fn value_of_time(&self) -> f64 {
        self.value_of_time
    }

    /// The nodes, declared or only named by an edge.
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// The edges.
    pub fn edges(&self) -> &[Edge] {
        &self.edges
    }

    /// The numbers of the nodes that edge number `edge` leaves and enters.
    ///
    /// # Panics
    /// If there is no such edge.
    pub fn ends(&self, edge: usize) -> (usize, usize) {
        let (from, to) = self.ends[edge];
        (from as usize, to as usize)
    }

    /// The number of the node with this id.
    pub fn find_node(&self, id: &str) -> Option<usize> {
        self.node_index.find(id, |at| self.nodes[at].id())
    }

    /// The number of the node at which a zone's trips start and end: the one that was given this zone, or on a
    /// level where none was given any, the one with this id.
    pub fn find_zone(&self, id: &str) -> Option<usize> {
        if self.zones.is_empty() { self.find_node(id) } else { self.zones.get(id).map(|&node| node as usize) }
    }

    /// The zones that the nodes were given, or if none were, the ids of those closed to through traffic.
    pub fn marked_zones(&self) -> impl Iterator<Item = &str> {
        self.nodes.iter().filter_map(|node| match self.zones.is_empty() {
            true => (!node.through).then(|| node.id()),
            false => node.zone(),
        })
    }

    /// Whether any node was given a zone.
    pub(crate) fn has_zones(&self) -> bool {
        !self.zones.is_empty()
    }

    /// The number of the edge with this id.
    pub fn find_edge(&self, id: &str) -> Option<usize> {
        self.edge_index.find(id, |at| self.edges[at].id())
    }
}

/// Levels are equal whatever the order of their nodes, and wherever they were read from.
impl PartialEq for GraphLevel {
    fn eq(&self, other: &Self) -> bool {
        (&self.name, self.gamma, self.routes, self.occupancy)
            == (&other.name, other.gamma, other.routes, other.occupancy)
            && (&self.toll, self.value_of_time) == (&other.toll, other.value_of_time)
            && self.edges == other.edges
            && self.nodes.len() == other.nodes.len()
            && self
                .nodes
                .iter()
                .all(|node| other.find_node(node.id()).is_some_and(|at| other.nodes[at] == *node))
    }
}
