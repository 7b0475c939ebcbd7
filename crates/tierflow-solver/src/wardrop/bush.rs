//! The flows that leave one origin, and the detours in them.

use super::graph::{Graph, NONE};
use super::tree::Search;
use crate::tuning::rounding;

/// Scratch space for one thread. Between uses `slot` and `feeder` hold `NONE` and `load` zero.
pub(super) struct Workspace {
    pub search: Search,
    /// Per arc, its place in the bush's lists.
    pub slot: Vec<u32>,
    /// Per node, the slot of an arc that brings it flow.
    pub feeder: Vec<u32>,
    /// Per node, the flow that has yet to be traced back to the origin.
    pub load: Vec<f64>,
    mark: Vec<u64>,
    stamp: u64,
    off_tree: Vec<u32>,
    /// The keys of the standing pairs that the bush has joined, which come sorted.
    joined: Vec<u64>,
}

impl Workspace {
    pub fn new(nodes: usize, arcs: usize) -> Self {
        Self {
            search: Search::new(nodes),
            slot: vec![NONE; arcs],
            feeder: vec![NONE; nodes],
            load: vec![0.0; nodes],
            mark: vec![0; nodes],
            stamp: 0,
            off_tree: Vec::new(),
            joined: Vec::new(),
        }
    }
}

/// Two ways between the same nodes, as ranges of `Bush::steps`, each listed from its end backwards.
/// Unless they are a standing pair's, the first carries flow and the second lies on the tree. A loop has an
/// empty second way.
#[derive(Clone, Copy)]
pub(super) struct Detour {
    pub bounds: [u32; 3],
    /// A hash of the arcs, by which origins find that they share the detour.
    pub key: u64,
    /// The number of the standing pair, or `NONE`.
    pub standing: u32,
    /// At most this much flows on each way.
    pub volume: [f32; 2],
}

/// Two segments that were lately in balance. Every origin that runs along either is offered the other,
/// since the cheaper of them may well be the dearer after the next shifts.
#[derive(Clone)]
pub(super) struct Standing {
    pub graph: usize,
    /// Arcs, from the end backwards.
    pub ways: [Vec<u32>; 2],
    pub key: u64,
    /// The iterations since both were last in use.
    pub age: u32,
}

/// One origin's flows, on the arcs that it uses.
pub(super) struct Bush {
    /// Which of the assignment's graphs it lives on.
    pub graph: usize,
    pub root: u32,
    pub destinations: Vec<u32>,
    pub trips: Vec<f64>,
    /// The tree of cheapest routes at the last search.
    pub tree: Vec<u32>,
    pub arcs: Vec<u32>,
    pub flow: Vec<f64>,
    pub detours: Vec<Detour>,
    /// Slots, that is, indices into `arcs` and `flow`.
    pub steps: Vec<u32>,
}

impl Bush {
    pub fn new(graph: usize, root: u32, destinations: Vec<u32>, trips: Vec<f64>) -> Self {
        let (tree, arcs, flow, detours, steps) = Default::default();
        Self { graph, root, destinations, trips, tree, arcs, flow, detours, steps }
    }

    /// Puts all trips on cheapest routes. Trips without a route load nothing.
    pub fn start(&mut self, graph: &Graph, cost: &[f64], work: &mut Workspace) {
        self.tree = work.search.grow(graph, cost, self.root);
        for (&node, &trips) in self.destinations.iter().zip(&self.trips) {
            work.load[node as usize] += trips;
        }
        for &arc in self.tree.iter().rev() {
            let load = std::mem::take(&mut work.load[graph.head[arc as usize] as usize]);
            if load > 0.0 {
                work.load[graph.tail[arc as usize] as usize] += load;
                self.arcs.push(arc);
                self.flow.push(load);
            }
        }
        work.load.fill(0.0);
    }

    /// Finds the cheapest routes at `cost`, a detour for each used arc that is on none of them, and one
    /// for each standing pair that the origin uses.
    /// Returns what the origin's travellers pay above the cheapest, as a sum of terms that are not negative.
    pub fn survey(
        &mut self,
        graph: &Graph,
        cost: &[f64],
        standing: &[Standing],
        work: &mut Workspace,
    ) -> f64 {
        work.search.repair(graph, cost, self.root, &mut self.tree);
        self.detours.clear();
        self.steps.clear();
        work.off_tree.clear();
        let (mut kept, mut excess) = (0, 0.0);
        for old in 0..self.arcs.len() {
            let (arc, flow) = (self.arcs[old], self.flow[old]);
            if flow <= 0.0 {
                continue;
            }
            (self.arcs[kept], self.flow[kept]) = (arc, flow);
            let head = graph.head[arc as usize] as usize;
            work.slot[arc as usize] = kept as u32;
            if work.feeder[head] == NONE || self.flow[work.feeder[head] as usize] < flow {
                work.feeder[head] = kept as u32;
            }
            if work.search.parent[head] != arc {
                let label = &work.search.label;
                excess +=
                    flow * (label[graph.tail[arc as usize] as usize] + cost[arc as usize] - label[head]);
                work.off_tree.push(kept as u32);
            }
            kept += 1;
        }
        self.arcs.truncate(kept);
        self.flow.truncate(kept);
        work.joined.clear();
        for (index, pair) in standing.iter().enumerate() {
            let uses = |way: &Vec<u32>| way.iter().all(|&arc| work.slot[arc as usize] < kept as u32);
            if pair.graph == self.graph && pair.ways.iter().any(uses) {
                let start = self.steps.len();
                pair.ways.iter().flatten().for_each(|&arc| self.step(arc, &mut work.slot));
                self.close_detour(start, start + pair.ways[0].len(), pair.key, index as u32);
                work.joined.push(pair.key);
            }
        }
        for index in 0..work.off_tree.len() {
            self.trace(graph, work.off_tree[index], work);
        }
        self.release(graph, work);
        excess
    }

    /// Adds an arc to the detour under way, and to the bush if it is new.
    fn step(&mut self, arc: u32, slots: &mut [u32]) {
        if slots[arc as usize] == NONE {
            slots[arc as usize] = self.arcs.len() as u32;
            self.arcs.push(arc);
            self.flow.push(0.0);
        }
        self.steps.push(slots[arc as usize]);
    }

    fn close_detour(&mut self, start: usize, middle: usize, key: u64, standing: u32) {
        let volume =
            [start, middle].map(|at| self.steps.get(at).map_or(0.0, |&slot| self.flow[slot as usize] as f32));
        let bounds = [start, middle, self.steps.len()].map(|at| at as u32);
        self.detours.push(Detour { bounds, key, standing, volume });
    }

    /// Restores the workspace's entries for the bush's arcs and their heads.
    pub fn release(&self, graph: &Graph, work: &mut Workspace) {
        for &arc in &self.arcs {
            work.slot[arc as usize] = NONE;
            work.feeder[graph.head[arc as usize] as usize] = NONE;
        }
    }

    /// Follows the largest flows back from the arc in `last` until they meet the tree's route to its head.
    fn trace(&mut self, graph: &Graph, last: u32, work: &mut Workspace) {
        let Search { label, parent, .. } = &work.search;
        let (on_tree, on_detour) = (work.stamp + 1, work.stamp + 2);
        work.stamp += 2;
        let tail_of = |arc: u32| graph.tail[arc as usize] as usize;
        let start = self.steps.len();
        let end = graph.head[self.arcs[last as usize] as usize] as usize;
        work.mark[end] = on_tree;
        let (mut ancestor, mut slot) = (end, last);
        let fork = loop {
            self.steps.push(slot);
            let node = tail_of(self.arcs[slot as usize]);
            // Labels fall towards the root, so this marks every ancestor that could be `node`.
            while label[ancestor] >= label[node] && parent[ancestor] != NONE {
                ancestor = tail_of(parent[ancestor]);
                work.mark[ancestor] = on_tree;
            }
            if work.mark[node] == on_tree {
                break node;
            }
            if work.mark[node] == on_detour {
                let enters = |&slot: &u32| graph.head[self.arcs[slot as usize] as usize] as usize == node;
                let before_loop = self.steps[start..].iter().position(enters).unwrap_or(0);
                self.steps.drain(start..start + before_loop);
                break end;
            }
            work.mark[node] = on_detour;
            slot = work.feeder[node];
            if slot == NONE {
                // Flow out of a node that nothing enters is the rounding error of earlier shifts.
                self.flow[self.steps[self.steps.len() - 1] as usize] = 0.0;
                self.steps.truncate(start);
                return;
            }
        };
        let middle = self.steps.len();
        let mut node = end;
        while node != fork {
            self.step(parent[node], &mut work.slot);
            node = tail_of(parent[node]);
        }
        let mix = |key: u64, &slot: &u32| {
            (key.rotate_left(23) ^ u64::from(self.arcs[slot as usize])).wrapping_mul(0x9e37_79b9_7f4a_7c15)
        };
        let hash = |way: &[u32]| way.iter().fold(self.graph as u64 + 1, mix);
        let key = hash(&self.steps[start..middle]).wrapping_add(hash(&self.steps[middle..]));
        if work.joined.binary_search(&key).is_ok() {
            self.steps.truncate(start);
        } else {
            self.close_detour(start, middle, key, NONE);
        }
    }

    /// The slots of a detour's first (0) or second (1) way.
    pub fn way(&self, bounds: [u32; 3], side: usize) -> &[u32] {
        &self.steps[bounds[side] as usize..bounds[side + 1] as usize]
    }

    /// The flow that runs the whole length of a way, or could be said to.
    pub fn movable(&self, bounds: [u32; 3], side: usize) -> f64 {
        let mut least = f64::INFINITY;
        for &slot in self.way(bounds, side) {
            let flow = self.flow[slot as usize];
            if flow <= 0.0 {
                return 0.0;
            }
            least = if flow < least { flow } else { least };
        }
        least
    }

    /// Moves flow from the way `side` to the other.
    pub fn shift(&mut self, bounds: [u32; 3], side: usize, amount: f64) {
        for step in bounds[side]..bounds[side + 1] {
            let flow = &mut self.flow[self.steps[step as usize] as usize];
            // Flows that were equal but for rounding run out together.
            *flow = if *flow - amount > rounding::VALUE * amount { *flow - amount } else { 0.0 };
        }
        for step in bounds[1 - side]..bounds[2 - side] {
            self.flow[self.steps[step as usize] as usize] += amount;
        }
    }
}
