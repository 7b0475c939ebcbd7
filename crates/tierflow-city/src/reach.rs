//! Which zones have a route to which, by any mode.

use petgraph::graph::DiGraph;
use tierflow_model::GraphLevel;

use crate::graph::Groups;
use crate::zones::Zone;

/// Destinations are handled this many words at a time, which bounds the memory at 128 bytes a node.
const WORDS: usize = 16;

/// A bit for each pair of zones.
pub(crate) struct Reach {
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
        self.rows.iter().enumerate().all(|(origin, row)| {
            let own = row[origin / 64] >> (origin % 64) & 1;
            row.iter().map(|word| word.count_ones() as usize).sum::<usize>() - own as usize == self.zones - 1
        })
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
        let mut part_of = vec![0u32; count];
        for (part, members) in (0..).zip(&parts) {
            members.iter().for_each(|node| part_of[node.index()] = part);
        }
        // Only the edges between parts matter, and on streets they are few.
        let between = |open: bool| {
            let edges = ends().filter(move |&(from, _)| is_open(from) == open);
            edges
                .map(|(from, to)| (part_of[from as usize], part_of[to as usize]))
                .filter(|(from, to)| from != to)
        };
        let [onward, leaving] = [true, false].map(|open| Groups::new(parts.len(), between(open)));
        let union = |ahead: &[[u64; WORDS]], parts: &[u32], into: &mut [u64]| {
            for &next in parts {
                into.iter_mut().zip(&ahead[next as usize]).for_each(|(word, more)| *word |= more);
            }
        };
        let mut ahead = vec![[0u64; WORDS]; parts.len()];
        for (chunk, targets) in nodes.chunks(64 * WORDS).enumerate() {
            ahead.fill([0; WORDS]);
            for (bit, node) in targets.iter().enumerate().filter_map(|(bit, node)| Some((bit, (*node)?))) {
                ahead[part_of[node] as usize][bit / 64] |= 1 << (bit % 64);
            }
            for part in 0..parts.len() {
                let mut set = ahead[part];
                union(&ahead, onward.of(part as u32), &mut set);
                ahead[part] = set;
            }
            for (row, node) in self.rows.iter_mut().zip(&nodes) {
                node.iter()
                    .for_each(|&node| union(&ahead, leaving.of(part_of[node]), &mut row[chunk * WORDS..]));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use tierflow_model::Edge;

    use super::*;
    use crate::geo::Point;

    #[test]
    fn reach_agrees_with_a_search_from_each_zone() {
        let mut random = fastrand::Rng::with_seed(3);
        for (count, nodes, edges) in [(3, 4, 40), (70, 150, 300), (1100, 1400, 4000)] {
            let zone = |id: usize| Zone {
                id: id.to_string(),
                point: Point::new(0.0, 0.0),
                population: 0.0,
                jobs: 0.0,
            };
            let zones: Vec<Zone> = (0..count).map(zone).collect();
            let mut level = |_| {
                let mut level = GraphLevel::new("level", 0.0);
                zones.iter().for_each(|zone| level.add_node(zone.node()));
                for id in 0..edges {
                    let [from, to] = [0, 1].map(|_| random.usize(..nodes).to_string());
                    level.add_edge(Edge::new(id.to_string(), from, to));
                }
                level
            };
            let levels = [0, 1].map(&mut level);
            let reach = Reach::new(&zones, &levels);
            for origin in (0..count).step_by(1 + count / 40) {
                let found = levels.each_ref().map(|level| {
                    let ends = (0..edges).map(|edge| level.ends(edge));
                    let ends = ends.filter(|&(from, _)| from == origin || from >= count);
                    let ends = ends.map(|(from, to)| (from as u32, to as u32));
                    Groups::new(level.nodes().len(), ends).reached_from([origin as u32])
                });
                let is_found = |to: usize| to != origin && (found[0][to] || found[1][to]);
                assert!((0..count).all(|to| reach.connects(origin, to) == is_found(to)), "from {origin}");
            }
        }
    }
}
