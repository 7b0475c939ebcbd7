//! The flows that leave one origin, and the detours in them.

use super::graph::{Graph, NONE};
use super::tree::{Tree, View};
use crate::tuning::rounding;

/// Scratch space for one thread. Between uses `slot` and `feeder` hold `NONE`, `load` zero and `tree` nothing.
pub(super) struct Workspace {
    pub tree: Tree,
    /// Per arc, its place in the bush's lists.
    pub slot: Vec<u32>,
    /// Per node, the slot of an arc that brings it flow.
    pub feeder: Vec<u32>,
    /// Per node, the flow that has yet to be traced back to the origin.
    pub load: Vec<f64>,
    /// Per node, the `stamp` at which a detour last passed it.
    pub mark: Vec<u64>,
    pub stamp: u64,
}

impl Workspace {
    pub fn new(nodes: usize, arcs: usize) -> Self {
        Self {
            tree: Tree::new(nodes),
            slot: vec![NONE; arcs],
            feeder: vec![NONE; nodes],
            load: vec![0.0; nodes],
            mark: vec![0; nodes],
            stamp: 0,
        }
    }
}

/// Two ways between the same nodes, as ranges of `Bush::steps`, each listed from its end backwards.
/// Unless they are a standing pair's, the first carries flow and the second lies on the tree. A loop has an
/// empty second way.
#[derive(Clone, Copy)]
pub(super) struct Detour {
    pub bounds: [u32; 3],
    /// A hash of the arcs, by which origins find that they share the detour. Its last bit tells the order of the
    /// ways. Were two to collide, a step would be wasted: flows are shifted along each origin's own arcs.
    pub key: u64,
    pub is_standing: bool,
    /// At most this much flows on each way.
    pub volume: [f32; 2],
}

/// One origin's flows, on the arcs that it uses.
pub(super) struct Bush {
    /// Which of the assignment's graphs it lives on.
    pub graph: usize,
    pub root: u32,
    /// Each has a route.
    pub destinations: Vec<u32>,
    pub trips: Vec<f64>,
    pub arcs: Vec<u32>,
    pub flow: Vec<f64>,
    pub detours: Vec<Detour>,
    /// Slots, that is, indices into `arcs` and `flow`.
    pub steps: Vec<u32>,
    /// What its travellers paid above the cheapest at the last survey.
    pub excess: f64,
    /// The arcs that had flow then come first, and are this many.
    pub surveyed: usize,
}

impl Bush {
    pub fn new(graph: usize, root: u32, destinations: Vec<u32>, trips: Vec<f64>) -> Self {
        let (arcs, flow, detours, steps) = Default::default();
        Self { graph, root, destinations, trips, arcs, flow, detours, steps, excess: 0.0, surveyed: 0 }
    }

    /// Replaces the arcs and their flows. A little room is left for detours, where a push would double the memory.
    pub fn store(&mut self, arcs: impl ExactSizeIterator<Item = (u32, f64)> + Clone) {
        fn refill<T>(list: &mut Vec<T>, items: impl ExactSizeIterator<Item = T>) {
            list.clear();
            if list.capacity() < items.len() + items.len() / 8 {
                *list = Vec::with_capacity(items.len() + items.len() / 4);
            }
            list.extend(items);
        }
        refill(&mut self.arcs, arcs.clone().map(|arc| arc.0));
        refill(&mut self.flow, arcs.map(|arc| arc.1));
    }

    /// Puts all trips on cheapest routes.
    pub fn start(&mut self, view: &View, Workspace { tree, load, .. }: &mut Workspace) {
        for (&node, &trips) in self.destinations.iter().zip(&self.trips).filter(|pair| *pair.1 > 0.0) {
            tree.reach(view, node, |_| None);
            load[node as usize] += trips;
        }
        self.store(tree.arcs.iter().map(|&arc| (arc, 0.0)));
        for (&arc, flow) in self.arcs.iter().zip(&mut self.flow).rev() {
            *flow = std::mem::take(&mut load[view.graph.head[arc as usize] as usize]);
            load[view.graph.tail[arc as usize] as usize] += *flow;
        }
        load[self.root as usize] = 0.0;
        tree.forget(view.graph, 0);
    }

    /// Restores the workspace's entries for the bush's arcs and their heads.
    pub fn release(&self, graph: &Graph, work: &mut Workspace) {
        for &arc in &self.arcs {
            work.slot[arc as usize] = NONE;
            work.feeder[graph.head[arc as usize] as usize] = NONE;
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

    /// Takes flow off a way.
    pub fn take(&mut self, bounds: [u32; 3], side: usize, amount: f64) {
        for &slot in &self.steps[bounds[side] as usize..bounds[side + 1] as usize] {
            let flow = &mut self.flow[slot as usize];
            // Flows that were equal but for rounding run out together.
            *flow = if *flow - amount > rounding::VALUE * amount { *flow - amount } else { 0.0 };
        }
    }

    /// Puts flow on a way.
    pub fn put(&mut self, bounds: [u32; 3], side: usize, amount: f64) {
        for &slot in &self.steps[bounds[side] as usize..bounds[side + 1] as usize] {
            self.flow[slot as usize] += amount;
        }
    }
}
