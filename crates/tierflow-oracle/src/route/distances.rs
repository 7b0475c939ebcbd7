//! The cheapest cost from a block of origins to every node of a plain graph, by the elimination that `all` uses.

use super::factor::Factor;
use super::fronts::Fronts;
use super::order::Pattern;
use super::router::NONE;
use super::schedule::Descent;
use super::topology::Topology;
use crate::kernel::{LANES, Label, Rows, relax, settle};
use crate::number::Cheapest;

/// A graph's preprocessing. Its methods know the nodes by their [`Distances::numbers`].
pub struct Distances {
    fronts: Fronts,
    /// By tail, the arcs that lead up the ranks.
    up: Rows,
    /// By head, those that lead down. Their tails have lower numbers.
    down: Rows,
    numbers: Vec<u32>,
    /// Per number.
    ranks: Vec<u32>,
}

/// [`Distances`] at one vector of costs.
pub struct Costed<'a> {
    distances: &'a Distances,
    factor: Factor<Cheapest>,
    down: Vec<Cheapest>,
}

/// The result of a search, and its memory.
#[derive(Default)]
pub struct Labels {
    /// Per node, and then per node of the way up.
    costs: Vec<Label>,
    /// Per node, its slot on the way up; [`NONE`] between searches.
    slots: Vec<u32>,
    arcs: Vec<(u32, u32, Cheapest)>,
}

impl Labels {
    /// The cost from the origin in `lane` to a node; infinite without a route. Each is right to a few roundings of
    /// its own, so along a cheapest route the differences are not exactly the arcs' costs.
    #[inline(always)]
    pub fn get(&self, node: u32, lane: usize) -> f64 {
        self.costs[node as usize].costs[lane % LANES]
    }
}

impl Distances {
    /// For the arcs with these (tail, head).
    pub fn new(nodes: usize, ends: &[(u32, u32)]) -> Self {
        let topology = Topology::plain(nodes, ends);
        let mut pattern = Pattern::new(&topology);
        let fronts = Fronts::new(&mut pattern, &topology.arcs);
        let (locality, mut all) = (pattern.locality(), (0..nodes as u32).collect::<Vec<_>>());
        all.sort_unstable_by_key(|&rank| locality[rank as usize]);
        let Descent { stage, slot, .. } = Descent::new(&pattern, &all);
        let up = pattern.up.iter().map(|(tail, head, id)| (slot[tail as usize], slot[head as usize], id));
        let mut ranks = vec![0; nodes];
        slot.iter().zip(0..).for_each(|(&number, rank)| ranks[number as usize] = rank);
        let numbers = pattern.rank.iter().map(|&rank| slot[rank as usize]).collect();
        Self { fronts, up: Rows::new(nodes, up), down: stage.by_head, numbers, ranks }
    }

    /// Per node, its new number. Nodes that are near each other mostly have near numbers.
    pub fn numbers(&self) -> &[u32] {
        &self.numbers
    }

    /// Takes a cost for each arc.
    ///
    /// # Panics
    /// If a cycle costs less than nothing.
    pub fn at(&self, costs: &[f64]) -> Costed<'_> {
        let factor = Factor::new(&self.fronts, costs, 0.0).expect("no cycle costs less than nothing");
        Costed { distances: self, down: factor.gather(&self.fronts, self.down.ids()), factor }
    }
}

impl Costed<'_> {
    /// Finds the costs from up to [`LANES`] origins, one a lane.
    pub fn search(&self, origins: &[u32], labels: &mut Labels) {
        let (Distances { fronts, up, down, ranks, .. }, Labels { costs, slots, arcs }) =
            (self.distances, labels);
        let count = ranks.len();
        slots.resize(count.max(slots.len()), NONE);
        let (mut reached, mut stack) = (Vec::new(), origins.to_vec());
        while let Some(node) = stack.pop() {
            if std::mem::replace(&mut slots[node as usize], 0) == NONE {
                reached.push(node);
                stack.extend(up.slots(node as usize).iter().filter(|&&head| slots[head as usize] == NONE));
            }
        }
        reached.sort_unstable_by_key(|&node| ranks[node as usize]);
        let mut joins: Vec<(u32, u32)> = reached.into_iter().zip(count as u32..).collect();
        joins.iter().for_each(|&(node, slot)| slots[node as usize] = slot);
        arcs.clear();
        for &(node, slot) in &joins {
            arcs.extend(
                up.row(node as usize)
                    .map(|(head, id)| (slot, slots[head as usize], self.factor.swept(fronts, id))),
            );
        }
        costs.truncate(count);
        costs.resize(count + joins.len(), Label::UNREACHED);
        origins
            .iter()
            .enumerate()
            .for_each(|(lane, &node)| costs[slots[node as usize] as usize].costs[lane] = 0.0);
        relax(arcs, costs);
        joins.iter().for_each(|&(node, _)| slots[node as usize] = NONE);
        joins.sort_unstable();
        settle(down, &self.down, &joins, costs);
    }
}

#[cfg(test)]
mod tests {
    use petgraph::algo::dijkstra;
    use petgraph::graph::{DiGraph, NodeIndex};

    use super::*;

    /// The largest grid is eliminated in several parts. Whole costs, some of them 0, make every sum exact.
    #[test]
    fn labels_are_those_of_dijkstras_search() {
        let (mut random, mut labels) = (fastrand::Rng::with_seed(3), Labels::default());
        for side in [70, 2, 9, 25] {
            let nodes = side * side;
            let steps = (0..nodes)
                .flat_map(|node| [(node, node + 1), (node, node + side)])
                .filter(|arc| arc.1 < nodes);
            let ends: Vec<(u32, u32)> =
                steps.flat_map(|(a, b)| [(a, b), (b, a)]).filter(|_| random.u32(..10) > 0).collect();
            let costs: Vec<f64> = ends.iter().map(|_| f64::from(random.u32(..9))).collect();
            let distances = Distances::new(nodes as usize, &ends);
            assert_eq!(distances.fronts.stages.iter().any(|stage| stage.len() > 1), side == 70);
            let mut graph = DiGraph::<(), f64>::new();
            (0..nodes).for_each(|_| _ = graph.add_node(()));
            graph.extend_with_edges(ends.iter().zip(&costs).map(|(&(tail, head), &cost)| (tail, head, cost)));
            let origins: Vec<u32> = (0..LANES - 3).map(|_| random.u32(..nodes)).collect();
            let numbered: Vec<u32> = origins.iter().map(|&node| distances.numbers()[node as usize]).collect();
            distances.at(&costs).search(&numbered, &mut labels);
            for (lane, &origin) in origins.iter().enumerate() {
                let truth = dijkstra(&graph, origin.into(), None, |edge| *edge.weight());
                for (node, &number) in distances.numbers().iter().enumerate() {
                    let cost = truth.get(&NodeIndex::new(node)).copied().unwrap_or(f64::INFINITY);
                    assert_eq!(labels.get(number, lane), cost, "side {side}, from {origin} to {node}");
                }
            }
        }
    }
}
