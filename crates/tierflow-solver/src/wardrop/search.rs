//! Dijkstra's search against the arcs, for the few nodes that must be joined to what is known.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use super::graph::{Graph, NONE};

/// The lightest way to `end` from a node that `is_known`, as its arcs in order; empty if there is none.
/// Weights must not be negative.
pub(super) fn way_to(
    graph: &Graph,
    end: u32,
    weight: impl Fn(usize) -> f64,
    is_known: impl Fn(u32) -> bool,
) -> Vec<u32> {
    // The heap is keyed by the weight's bits, which sort as numbers do that are not negative.
    let (mut onward, mut heap) = (FxHashMap::default(), BinaryHeap::from([Reverse((0, end, NONE))]));
    while let Some(Reverse((bits, node, arc))) = heap.pop() {
        if *onward.entry(node).or_insert(arc) != arc {
            continue;
        }
        if is_known(node) {
            let next = |node: u32| Some(onward[&node]).filter(|&arc| arc != NONE);
            return std::iter::successors(next(node), |&arc| next(graph.head[arc as usize])).collect();
        }
        for arc in graph.entering(node).filter(|&arc| !onward.contains_key(&graph.tail[arc])) {
            heap.push(Reverse(((f64::from_bits(bits) + weight(arc)).to_bits(), graph.tail[arc], arc as u32)));
        }
    }
    Vec::new()
}
