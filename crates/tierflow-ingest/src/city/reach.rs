//! Which zones have a route to which, by any mode.

use petgraph::graph::DiGraph;
use tierflow_model::GraphLevel;

use super::Zone;
use crate::graph::Groups;

/// Destinations are handled this many words at a time, which bounds the memory at 128 bytes a node.
const WORDS: usize = 16;

/// A bit for each pair of zones.
pub(super) struct Reach {
    zones: usize,
    rows: Vec<Vec<u64>>,
}

impl Reach {
    pub fn new(zones: &[Zone], levels: &[GraphLevel]) -> Self {
        let mut reach =
            Self { zones: zones.len(), rows: vec![vec![0; zones.len().div_ceil(64)]; zones.len()] };
        for level in levels {
            if !reach.is_complete() {
                reach.add(zones, level);
            }
        }
        reach
    }

    /// Whether there is a route between two different zones.
    pub fn connects(&self, origin: usize, destination: usize) -> bool {
        origin != destination && self.rows[origin][destination / 64] >> (destination % 64) & 1 == 1
    }

    fn is_complete(&self) -> bool {
        (0..self.zones)
            .all(|origin| (0..self.zones).all(|other| other == origin || self.connects(origin, other)))
    }

    /// Passes the set of zones ahead backwards through the level's strongly connected parts. Routes never pass
    /// through a zone, so the edges that leave one are kept apart.
    fn add(&mut self, zones: &[Zone], level: &GraphLevel) {
        let nodes: Vec<Option<usize>> = zones.iter().map(|zone| level.find_node(&zone.id)).collect();
        let count = level.nodes().len();
        let ends = || {
            (0..level.edges().len()).map(|edge| level.ends(edge)).map(|(from, to)| (from as u32, to as u32))
        };
        let is_open = |node: u32| level.nodes()[node as usize].is_through();
        let mut graph = DiGraph::<(), ()>::with_capacity(count, level.edges().len());
        (0..count).for_each(|_| _ = graph.add_node(()));
        graph.extend_with_edges(ends().filter(|&(from, _)| is_open(from)));
        // Each part comes after all those that it leads to.
        let parts = petgraph::algo::kosaraju_scc(&graph);
        let mut part_of = vec![0; count];
        for (part, members) in parts.iter().enumerate() {
            members.iter().for_each(|node| part_of[node.index()] = part);
        }
        let successors = Groups::new(count, ends());
        let union = |ahead: &[[u64; WORDS]], node: usize, into: &mut [u64]| {
            for &next in successors.of(node as u32) {
                into.iter_mut().zip(&ahead[part_of[next as usize]]).for_each(|(word, more)| *word |= more);
            }
        };
        for (chunk, targets) in nodes.chunks(64 * WORDS).enumerate() {
            let mut ahead = vec![[0u64; WORDS]; parts.len()];
            for (bit, node) in targets.iter().enumerate().filter_map(|(bit, node)| Some((bit, (*node)?))) {
                ahead[part_of[node]][bit / 64] |= 1 << (bit % 64);
            }
            for (part, members) in parts.iter().enumerate() {
                let mut set = ahead[part];
                let open = members.iter().map(|node| node.index()).filter(|&node| is_open(node as u32));
                open.for_each(|node| union(&ahead, node, &mut set));
                ahead[part] = set;
            }
            for (row, node) in self.rows.iter_mut().zip(&nodes) {
                node.iter().for_each(|&node| union(&ahead, node, &mut row[chunk * WORDS..]));
            }
        }
    }
}
