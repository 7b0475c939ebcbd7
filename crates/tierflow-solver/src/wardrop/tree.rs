//! One origin's tree of cheapest routes, read off its labels only as far as it is needed.

use tierflow_oracle::internal::Labels;

use super::graph::{Graph, NONE};
use super::search::way_to;

/// Marks a node on the way that is being followed back.
const OPEN: u32 = NONE - 1;

/// One origin's cheapest costs.
#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    pub graph: &'a Graph,
    /// Per arc.
    pub cost: &'a [f64],
    pub root: u32,
    pub labels: &'a Labels,
    pub lane: usize,
}

impl View<'_> {
    #[inline(always)]
    pub fn label(&self, node: u32) -> f64 {
        self.labels.get(node, self.lane)
    }

    /// The cost of the cheapest route that ends with an arc.
    #[inline(always)]
    pub fn through(&self, arc: usize) -> f64 {
        self.label(self.graph.tail[arc]) + self.cost[arc]
    }
}

pub(super) struct Tree {
    /// Per node, the last arc of its route; [`NONE`] for the root, and for a node that has not been reached.
    pub parent: Vec<u32>,
    /// Each after the arc that enters its tail.
    pub arcs: Vec<u32>,
}

impl Tree {
    pub fn new(nodes: usize) -> Self {
        Self { parent: vec![NONE; nodes], arcs: Vec::new() }
    }

    /// Adds a cheapest route to `end`, which must have one. `favourite` may name a node's last arc on one.
    #[inline]
    pub fn reach(&mut self, view: &View, end: u32, favourite: impl Fn(u32) -> Option<u32>) {
        let (graph, first, mut node) = (view.graph, self.arcs.len(), end);
        while node != view.root && self.parent[node as usize] == NONE {
            let cheaper = |best: (f64, usize), arc| {
                if view.through(arc) < best.0 { (view.through(arc), arc) } else { best }
            };
            let arc = favourite(node)
                .unwrap_or_else(|| graph.entering(node).fold((f64::INFINITY, 0), cheaper).1 as u32);
            self.parent[node as usize] = OPEN;
            self.arcs.push(arc);
            node = graph.tail[arc as usize];
        }
        self.arcs[first..].reverse();
        // The labels cannot tell the way out of a cycle that costs nothing.
        if self.parent[node as usize] == OPEN {
            self.forget(graph, first);
            let detour = |arc: usize| (view.through(arc) - view.label(graph.head[arc])).max(0.0);
            let is_known = |node: u32| node == view.root || self.parent[node as usize] != NONE;
            self.arcs.extend(way_to(graph, end, detour, is_known));
        }
        self.arcs[first..].iter().for_each(|&arc| self.parent[graph.head[arc as usize] as usize] = arc);
    }

    /// Takes away all but the first `kept` arcs.
    pub fn forget(&mut self, graph: &Graph, kept: usize) {
        self.arcs.drain(kept..).for_each(|arc| self.parent[graph.head[arc as usize] as usize] = NONE);
    }
}
