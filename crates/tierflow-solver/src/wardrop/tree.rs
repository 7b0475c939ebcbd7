//! Trees of cheapest routes, grown from nothing or repaired after the costs have moved.
//!
//! A tree is stored as its arcs, each after the arc that enters its tail.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::graph::{Graph, NONE};

/// The labels of the last search. Entries of nodes that it did not reach are stale.
pub(super) struct Search {
    /// Cost of the cheapest route to each node.
    pub label: Vec<f64>,
    /// The last arc of that route.
    pub parent: Vec<u32>,
    scanned: Vec<bool>,
    /// Keyed by the label's bits, which sort as non-negative numbers do.
    heap: BinaryHeap<Reverse<(u64, u32)>>,
    stack: Vec<u32>,
    spare: Vec<u32>,
}

impl Search {
    pub fn new(nodes: usize) -> Self {
        Self {
            label: vec![0.0; nodes],
            parent: vec![NONE; nodes],
            scanned: vec![false; nodes],
            heap: BinaryHeap::new(),
            stack: Vec::new(),
            spare: Vec::new(),
        }
    }

    /// Dijkstra's search. Nodes out of reach get an infinite label.
    pub fn grow(&mut self, graph: &Graph, cost: &[f64], root: u32) -> Vec<u32> {
        self.label.fill(f64::INFINITY);
        self.scanned.fill(true);
        self.label[root as usize] = 0.0;
        self.parent[root as usize] = NONE;
        self.scan(graph, cost, root as usize);
        let mut tree = Vec::with_capacity(graph.nodes());
        while let Some(node) = self.next() {
            tree.push(self.parent[node]);
            self.scan(graph, cost, node);
        }
        tree
    }

    /// Makes `tree` cheapest again. It is priced as it stands and its nodes are scanned in their old
    /// order, which is nearly that of their labels; only a node improved after its turn meets the heap.
    pub fn repair(&mut self, graph: &Graph, cost: &[f64], root: u32, tree: &mut [u32]) {
        self.label[root as usize] = 0.0;
        self.parent[root as usize] = NONE;
        self.scanned.fill(false);
        for &arc in tree.iter() {
            let (tail, head) = (graph.tail[arc as usize] as usize, graph.head[arc as usize] as usize);
            self.label[head] = self.label[tail] + cost[arc as usize];
            self.parent[head] = arc;
        }
        self.scanned[root as usize] = true;
        self.scan(graph, cost, root as usize);
        for &arc in tree.iter() {
            let node = graph.head[arc as usize] as usize;
            self.scanned[node] = true;
            self.scan(graph, cost, node);
        }
        while let Some(node) = self.next() {
            self.scan(graph, cost, node);
        }
        self.reorder(graph, root, tree);
    }

    #[inline(always)]
    fn scan(&mut self, graph: &Graph, cost: &[f64], node: usize) {
        let here = self.label[node];
        let arcs = graph.leaving(node);
        for ((arc, &head), &cost) in arcs.clone().zip(&graph.head[arcs.clone()]).zip(&cost[arcs]) {
            let label = here + cost;
            if label < self.label[head as usize] {
                self.label[head as usize] = label;
                self.parent[head as usize] = arc as u32;
                if self.scanned[head as usize] {
                    self.heap.push(Reverse((label.to_bits(), head)));
                }
            }
        }
    }

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        loop {
            let Reverse((bits, node)) = self.heap.pop()?;
            if bits == self.label[node as usize].to_bits() {
                return Some(node as usize);
            }
        }
    }

    /// Lists the new parents in the old order of their nodes, pulling a late ancestor forward.
    fn reorder(&mut self, graph: &Graph, root: u32, tree: &mut [u32]) {
        let waiting = &mut self.scanned;
        waiting[root as usize] = false;
        self.spare.clear();
        for &old in tree.iter() {
            let mut node = graph.head[old as usize] as usize;
            while std::mem::take(&mut waiting[node]) {
                let arc = self.parent[node];
                node = graph.tail[arc as usize] as usize;
                if waiting[node] { self.stack.push(arc) } else { self.spare.push(arc) }
            }
            while let Some(arc) = self.stack.pop() {
                self.spare.push(arc);
            }
        }
        tree.copy_from_slice(&self.spare);
    }
}
