//! What an origin's travellers pay above the cheapest, and the detours on which they do.

use super::bush::{Bush, Detour, Workspace};
use super::graph::NONE;
use super::standing::Standing;
use super::tree::View;
use crate::tuning::rounding::ULPS;

impl Bush {
    /// Sets `excess`, and finds a detour for each standing pair that the origin uses. Then it traces the used arcs that
    /// are on no cheapest route, the most wasteful first, until that has taken `allowance` steps.
    pub fn survey(&mut self, view: &View, standing: &Standing, allowance: f64, work: &mut Workspace) {
        self.detours.clear();
        self.steps.clear();
        let (graph, waste) = (view.graph, self.weigh(view, work));
        // Sorted by the waste's bits, with the slot below them.
        let mut off_tree = Vec::new();
        for (slot, &waste) in waste.iter().enumerate() {
            if waste > 0.0 || work.feeder[graph.head[self.arcs[slot] as usize] as usize] != slot as u32 {
                off_tree.push(u64::from((waste as f32).to_bits()) << 32 | slot as u64);
            }
        }
        off_tree.sort_unstable();
        let joined = self.join(standing, &mut work.slot);
        let most = self.steps.len() as f64 + allowance;
        while let Some(slot) = off_tree.pop().filter(|_| self.steps.len() as f64 <= most) {
            let (arc, feeder) = (self.arcs[slot as u32 as usize], &work.feeder);
            let head = graph.head[arc as usize];
            let favourite = |node: u32| {
                let slot = feeder[node as usize] as usize;
                (waste.get(slot) == Some(&0.0)).then(|| self.arcs[slot])
            };
            work.tree.reach(view, head, favourite);
            if work.tree.parent[head as usize] != arc {
                self.trace(view, slot as u32, &joined, work);
            }
        }
        work.tree.forget(graph, 0);
        self.release(graph, work);
    }

    /// Drops the arcs without flow, fills the workspace's `slot` and `feeder`, and sets `excess`. Returns each slot's
    /// part of that, where it is more than rounding. The sum takes in the roundings, which cancel along a route.
    fn weigh(&mut self, view: &View, work: &mut Workspace) -> Vec<f64> {
        let (mut waste, mut excess) = (Vec::with_capacity(self.arcs.len()), 0.0);
        for old in 0..self.arcs.len() {
            let (arc, flow, slot) = (self.arcs[old], self.flow[old], waste.len());
            if flow <= 0.0 {
                continue;
            }
            (self.arcs[slot], self.flow[slot], work.slot[arc as usize]) = (arc, flow, slot as u32);
            let head = view.graph.head[arc as usize];
            let (feeder, label) = (&mut work.feeder[head as usize], view.label(head));
            if *feeder == NONE || self.flow[*feeder as usize] < flow {
                *feeder = slot as u32;
            }
            let extra = view.through(arc as usize) - label;
            excess += flow * extra;
            waste.push(if extra > ULPS * label { flow * extra } else { 0.0 });
        }
        self.arcs.truncate(waste.len());
        self.flow.truncate(waste.len());
        (self.excess, self.surveyed) = (excess, waste.len());
        waste
    }

    /// Makes a detour of each standing pair that has enough of the origin's flow on a way. Returns their keys, sorted,
    /// with the last bit set.
    fn join(&mut self, standing: &Standing, slots: &mut [u32]) -> Vec<u64> {
        let used = self.surveyed;
        for slot in 0..used {
            for (pair, side) in standing.ending_with(self.arcs[slot], self.flow[slot]) {
                let flow = |&arc: &u32| self.flow[..used].get(slots[arc as usize] as usize);
                let uses = |side: usize| {
                    pair.ways[side]
                        .iter()
                        .all(|arc| flow(arc).is_some_and(|&flow| flow as f32 >= pair.least[side]))
                };
                if pair.graph == self.graph && uses(side) && (side == 0 || !uses(0)) {
                    let start = self.steps.len();
                    pair.ways.iter().flatten().for_each(|&arc| self.step(arc, slots));
                    self.close_detour(start, start + pair.ways[0].len(), pair.key, true);
                }
            }
        }
        let mut keys: Vec<u64> = self.detours.iter().map(|detour| detour.key | 1).collect();
        keys.sort_unstable();
        keys
    }

    /// Adds an arc to the detour under way, and to the bush if it is new.
    #[inline]
    fn step(&mut self, arc: u32, slots: &mut [u32]) {
        if slots[arc as usize] == NONE {
            slots[arc as usize] = self.arcs.len() as u32;
            self.arcs.push(arc);
            self.flow.push(0.0);
        }
        self.steps.push(slots[arc as usize]);
    }

    fn close_detour(&mut self, start: usize, middle: usize, key: u64, is_standing: bool) {
        let volume =
            [start, middle].map(|at| self.steps.get(at).map_or(0.0, |&slot| self.flow[slot as usize] as f32));
        let bounds = [start, middle, self.steps.len()].map(|at| at as u32);
        self.detours.push(Detour { bounds, key, is_standing, volume });
    }

    /// Follows the largest flows back from the arc in `last` until they meet the tree's route to its head. It makes
    /// no detour that the bush has `joined` already.
    fn trace(&mut self, view: &View, last: u32, joined: &[u64], work: &mut Workspace) {
        let (graph, parent) = (view.graph, &work.tree.parent);
        let (on_tree, on_detour) = (work.stamp + 1, work.stamp + 2);
        work.stamp += 2;
        let tail_of = |arc: u32| graph.tail[arc as usize];
        let start = self.steps.len();
        let end = graph.head[self.arcs[last as usize] as usize];
        work.mark[end as usize] = on_tree;
        let (mut ancestor, mut slot) = (end, last);
        let fork = loop {
            self.steps.push(slot);
            let node = tail_of(self.arcs[slot as usize]);
            // Labels fall towards the root, so this marks every ancestor that could be `node`.
            let least = view.label(node) * (1.0 - ULPS);
            while view.label(ancestor) >= least && parent[ancestor as usize] != NONE {
                ancestor = tail_of(parent[ancestor as usize]);
                work.mark[ancestor as usize] = on_tree;
            }
            if work.mark[node as usize] == on_tree {
                break node;
            }
            if work.mark[node as usize] == on_detour {
                let enters = |&slot: &u32| graph.head[self.arcs[slot as usize] as usize] == node;
                let before_loop = self.steps[start..].iter().position(enters).unwrap_or(0);
                self.steps.drain(start..start + before_loop);
                break end;
            }
            work.mark[node as usize] = on_detour;
            slot = work.feeder[node as usize];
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
            self.step(parent[node as usize], &mut work.slot);
            node = tail_of(parent[node as usize]);
        }
        let mix = |key: u64, &slot: &u32| {
            (key.rotate_left(23) ^ u64::from(self.arcs[slot as usize])).wrapping_mul(0x9e37_79b9_7f4a_7c15)
        };
        let [first, second] = [start..middle, middle..self.steps.len()]
            .map(|way| self.steps[way].iter().fold(self.graph as u64 + 1, mix).rotate_left(32));
        let key = first.wrapping_add(second) & !1 | u64::from(first < second);
        if joined.binary_search(&(key | 1)).is_ok() {
            self.steps.truncate(start);
        } else {
            self.close_detour(start, middle, key, false);
        }
    }
}
