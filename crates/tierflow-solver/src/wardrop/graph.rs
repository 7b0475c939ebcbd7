//! One level as an adjacency array, laid out for searches from an origin.

use tierflow_model::{Error, Result};
use tierflow_oracle::internal::{self, Link, Price};

/// Stands for "no link" and "no arc" in the dense arrays of the inner loops.
pub(super) const NONE: u32 = u32::MAX;

/// A directed edge that costs `fixed` plus the price of `link`, if it has one.
#[derive(Clone, Copy)]
pub(super) struct Arc {
    pub tail: u32,
    pub head: u32,
    pub link: u32,
    /// The edge's index in its level.
    pub edge: u32,
    pub fixed: f64,
}

/// Arcs sorted by tail. A node closed to through traffic keeps the arcs that enter it and hands
/// those that leave it to a source copy, so that no search has to ask whether it may pass.
pub(super) struct Graph {
    /// The level or class that it stands for.
    pub tier: usize,
    pub arcs: Vec<Arc>,
    /// The arcs' ends again, packed, because searches read nothing else.
    pub tail: Vec<u32>,
    pub head: Vec<u32>,
    first_out: Vec<u32>,
    source: Vec<u32>,
    /// Per node, a number whose differences lift any negative cost to zero. They change all routes between
    /// two nodes alike.
    potential: Vec<f64>,
}

impl Graph {
    /// The usable edges of `graph`, which has no nested ones.
    pub fn of(tier: usize, graph: &internal::Graph, links: &[Link]) -> Result<Self> {
        let level = graph.level;
        let mut nodes = level.nodes().len() as u32;
        let mut source: Vec<u32> = (0..nodes).collect();
        for (copy, _) in source.iter_mut().zip(level.nodes()).filter(|(_, node)| !node.is_through()) {
            *copy = nodes;
            nodes += 1;
        }
        let arc = |edge: usize| {
            let (tail, head) = level.ends(edge);
            let link = if let Price::Link(link) = graph.price[edge] { link } else { NONE };
            Arc { tail: source[tail], head: head as u32, link, edge: edge as u32, fixed: graph.fixed[edge] }
        };
        let usable = |arc: &Arc| arc.fixed.is_finite() && arc.tail != arc.head;
        let mut arcs: Vec<Arc> = (0..graph.fixed.len()).map(arc).filter(usable).collect();
        arcs.sort_by_key(|arc| arc.tail);
        let mut first_out = vec![0; nodes as usize + 1];
        for arc in &arcs {
            first_out[arc.tail as usize + 1] += 1;
        }
        for node in 0..nodes as usize {
            first_out[node + 1] += first_out[node];
        }
        let (tail, head) = arcs.iter().map(|arc| (arc.tail, arc.head)).unzip();
        let potential = vec![0.0; nodes as usize];
        let mut built = Self { tier, arcs, tail, head, first_out, source, potential };
        match built.level_out(links) {
            None => Ok(built),
            Some(edge) => Err(Error::new(format!(
                "a cycle at or before edge `{}:{}` costs less than nothing, so no route is cheapest",
                graph.name,
                level.edges()[edge as usize].id()
            ))
            .advice("raise the negative `fixed` on that cycle")),
        }
    }

    /// Finds the potentials by Bellman-Ford at zero flow; prices only rise from there. Returns an edge
    /// that a negative cycle reaches, if there is one.
    fn level_out(&mut self, links: &[Link]) -> Option<u32> {
        let mut lowered = None;
        for _ in 0..=self.nodes() {
            lowered = None;
            for arc in &self.arcs {
                let price = if arc.link == NONE { 0.0 } else { links[arc.link as usize].cost.cost(0.0) };
                let reached = self.potential[arc.tail as usize] + arc.fixed + price;
                // The margin lets a cycle pass whose costs cancel but for rounding.
                if reached < self.potential[arc.head as usize] * (1.0 + 1e-14) - 1e-14 {
                    self.potential[arc.head as usize] = reached;
                    lowered = Some(arc.edge);
                }
            }
            lowered?;
        }
        lowered
    }

    pub fn nodes(&self) -> usize {
        self.first_out.len() - 1
    }

    /// The node at which routes from `origin` start.
    pub fn source(&self, origin: u32) -> u32 {
        self.source[origin as usize]
    }

    pub fn leaving(&self, node: usize) -> std::ops::Range<usize> {
        self.first_out[node] as usize..self.first_out[node + 1] as usize
    }

    /// What each arc costs at these link prices, lifted by the potentials.
    pub fn costs(&self, prices: &[f64]) -> Vec<f64> {
        let price = |link: u32| if link == NONE { 0.0 } else { prices[link as usize] };
        let lift = |arc: &Arc| self.potential[arc.tail as usize] - self.potential[arc.head as usize];
        self.arcs.iter().map(|arc| (arc.fixed + price(arc.link) + lift(arc)).max(0.0)).collect()
    }
}
