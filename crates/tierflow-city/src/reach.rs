//! Which zones have a route to which.

use std::sync::OnceLock;

use petgraph::graph::DiGraph;
use tierflow_model::GraphLevel;

use crate::graph::Groups;
use crate::purpose::Mode;
use crate::zones::Zone;

/// Destinations are handled this many words at a time, which bounds the memory at 128 bytes a node.
const WORDS: usize = 16;

/// The pairs that each mode joins. A level is searched only when the modes before it leave a pair in doubt.
pub(crate) struct Routes<'a> {
    zones: &'a [Zone],
    levels: [Option<(&'a GraphLevel, OnceLock<Reach>)>; Mode::ALL.len()],
}

impl<'a> Routes<'a> {
    pub fn new(zones: &'a [Zone], levels: &'a [(Mode, GraphLevel)]) -> Self {
        let of = |mode| levels.iter().find(|level| level.0 == mode).map(|level| (&level.1, OnceLock::new()));
        Self { zones, levels: Mode::ALL.map(of) }
    }

    /// Whether one of the modes serves two different zones, in each direction that the share `returning` needs.
    pub fn connects(&self, modes: &[Mode], returning: f64, home: usize, other: usize) -> bool {
        modes.iter().filter_map(|&mode| self.levels[mode as usize].as_ref()).any(|(level, reach)| {
            let reach = || reach.get_or_init(|| Reach::new(self.zones, level));
            home != other
                && (returning == 1.0 || reach().connects(home, other))
                && (returning == 0.0 || reach().connects(other, home))
        })
    }
}

/// A bit for each pair of zones.
struct Reach {
    rows: Vec<Vec<u64>>,
}

impl Reach {
    /// Whether there is a route between two different zones.
    fn connects(&self, origin: usize, destination: usize) -> bool {
        origin != destination && self.rows[origin][destination / 64] >> (destination % 64) & 1 == 1
    }

    /// Passes the set of zones ahead backwards through the level's strongly connected parts. Routes never pass
    /// through a zone, so the edges that leave one are kept apart.
    fn new(zones: &[Zone], level: &GraphLevel) -> Self {
        let mut rows = vec![vec![0; zones.len().div_ceil(64)]; zones.len()];
        let nodes: Vec<Option<usize>> = zones.iter().map(|zone| level.find_zone(&zone.id)).collect();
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
            for (row, node) in rows.iter_mut().zip(&nodes) {
                node.iter()
                    .for_each(|&node| union(&ahead, leaving.of(part_of[node]), &mut row[chunk * WORDS..]));
            }
        }
        Self { rows }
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
            let zone = |id: usize| Zone::new(id.to_string(), Point::new(0.0, 0.0));
            let zones: Vec<Zone> = (0..count).map(zone).collect();
            let mut level = |mode| {
                let mut level = GraphLevel::new("level", 0.0);
                zones.iter().for_each(|zone| level.add_node(zone.node()));
                for id in 0..edges {
                    let [from, to] = [0, 1].map(|_| random.usize(..nodes).to_string());
                    level.add_edge(Edge::new(id.to_string(), from, to));
                }
                (mode, level)
            };
            let levels = [Mode::Car, Mode::Walk].map(&mut level);
            let reach = Routes::new(&zones, &levels);
            for origin in (0..count).step_by(1 + count / 40) {
                let found = levels.each_ref().map(|(_, level)| {
                    let ends = (0..edges).map(|edge| level.ends(edge));
                    let ends = ends.filter(|&(from, _)| from == origin || from >= count);
                    let ends = ends.map(|(from, to)| (from as u32, to as u32));
                    Groups::new(level.nodes().len(), ends).reached_from([origin as u32])
                });
                let is_found = |to: usize| to != origin && (found[0][to] || found[1][to]);
                assert!(
                    (0..count).all(|to| reach.connects(&Mode::ALL, 0.0, origin, to) == is_found(to)),
                    "from {origin}"
                );
            }
        }
    }
}
