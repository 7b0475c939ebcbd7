//! A level that is a directed graph.

use std::path::PathBuf;

use compact_str::CompactString;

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
}

impl Node {
    /// A node with no position that routes may pass through.
    pub fn new(id: impl AsRef<str>) -> Self {
        Self { id: CompactString::new(id), position: None, through: true }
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
}

/// A directed graph on which travellers choose routes. Nodes and edges are numbered in the order of their
/// first mention.
#[derive(Debug, Clone)]
pub struct GraphLevel {
    name: String,
    gamma: f64,
    routes: Routes,
    occupancy: f64,
    nodes: Vec<Node>,
    node_index: IdIndex,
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
            nodes: Vec::new(),
            node_index: IdIndex::default(),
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
            && self.edges == other.edges
            && self.nodes.len() == other.nodes.len()
            && self
                .nodes
                .iter()
                .all(|node| other.find_node(node.id()).is_some_and(|at| other.nodes[at] == *node))
    }
}
