//! Elimination with numbers, once per cost vector: the LU factors of I − W, and their reverse.
//!
//! For each vertex k in order, with s_k = 1/(1 − w_kk) its loops, w_ij += w_ik · s_k · w_kj. It is done a tail
//! at a time in a dense row, so no list of triangles is kept.

use rayon::prelude::*;

use super::order::Pattern;
use crate::number::Number;

/// The weights of a [`Pattern`].
pub struct Factor<N> {
    /// Per edge of the level.
    edges: Vec<N>,
    /// Per arc id, w_ij.
    arcs: Vec<N>,
    /// Per vertex: w_kk, s_k, and the mean number of loops per visit.
    loops: Vec<(N, N, f64)>,
}

impl<N: Number> Factor<N> {
    /// Fails with the rank of a vertex whose loops have weight 1 or more: the exact test for divergence.
    pub fn new(pattern: &Pattern, costs: &[f64], gamma: f64) -> Result<Self, usize> {
        let edges: Vec<N> =
            costs.par_iter().with_min_len(1 << 14).map(|&cost| N::from_cost(cost, gamma)).collect();
        let mut arcs = vec![N::ZERO; pattern.arcs()];
        let (down, up) = arcs.split_at_mut(pattern.down.arcs());
        let mut loops: Vec<(N, N, f64)> = Vec::with_capacity(pattern.vertices());
        let mut row = vec![N::ZERO; pattern.vertices()];
        let take = |cell: &mut N| std::mem::replace(cell, N::ZERO).tidy();
        for tail in 0..pattern.vertices() {
            for (head, id) in pattern.original.row(tail) {
                row[head as usize] =
                    row[head as usize].plus(edges.get(id as usize).copied().unwrap_or(N::ONE));
            }
            for (middle, id) in pattern.down.row(tail) {
                let middle = middle as usize;
                down[id as usize] = take(&mut row[middle]);
                let first = down[id as usize].times(loops[middle].1);
                for (&head, &second) in pattern.up.slots(middle).iter().zip(&up[pattern.up.range(middle)]) {
                    row[head as usize] = row[head as usize].plus(first.times(second));
                }
            }
            let own = take(&mut row[tail]);
            let (closure, rounds) = own.rounds().ok_or(tail)?;
            loops.push((own, closure, rounds));
            for (&head, weight) in pattern.up.slots(tail).iter().zip(&mut up[pattern.up.range(tail)]) {
                *weight = take(&mut row[head as usize]);
            }
        }
        Ok(Self { edges, arcs, loops })
    }

    /// Per arc id, its weight in a sweep: w_ij · s_j.
    pub fn swept(&self, pattern: &Pattern) -> Vec<N> {
        let heads = pattern.down.all_slots().iter().chain(pattern.up.all_slots());
        heads
            .zip(&self.arcs)
            .map(|(&head, weight)| weight.times(self.loops[head as usize].1).tidy())
            .collect()
    }

    /// Divides the flows that sweeps put on the arcs among the edges that the arcs stand for.
    pub fn unpack(&self, pattern: &Pattern, mut flows: Vec<f64>, edge_flows: &mut [f64]) {
        let (down_flows, up_flows) = flows.split_at_mut(pattern.down.arcs());
        let up = &self.arcs[pattern.down.arcs()..];
        // The flow that arrives at each vertex, and so may go round its loops.
        let mut arriving = vec![0.0; pattern.vertices()];
        pattern
            .up
            .all_slots()
            .iter()
            .zip(&*up_flows)
            .for_each(|(&head, flow)| arriving[head as usize] += flow);
        let mut row = vec![N::share(0.0, N::ZERO); pattern.vertices()];
        for tail in (0..pattern.vertices()).rev() {
            for (at, &head) in pattern.up.range(tail).zip(pattern.up.slots(tail)) {
                row[head as usize] = N::share(up_flows[at], up[at]);
            }
            row[tail] = N::share(arriving[tail] * self.loops[tail].2, self.loops[tail].0);
            for (middle, id) in pattern.down.row(tail).rev() {
                let (middle, range) = (middle as usize, pattern.up.range(middle as usize));
                let first = self.arcs[id as usize].times(self.loops[middle].1);
                let mut total = down_flows[id as usize];
                let seconds = pattern.up.slots(middle).iter().zip(&up[range.clone()]);
                for ((&head, &second), flow) in seconds.zip(&mut up_flows[range]) {
                    let taken = N::take(&mut row[head as usize], first.times(second));
                    *flow += taken;
                    total += taken;
                }
                arriving[middle] += total;
                row[middle] = N::share(total, self.arcs[id as usize]);
            }
            for (head, id) in pattern.original.row(tail) {
                if let Some(&weight) = self.edges.get(id as usize) {
                    edge_flows[id as usize] = N::take(&mut row[head as usize], weight);
                }
            }
        }
    }
}

impl Factor<f64> {
    /// Whether plain weights have lost nothing: none has underflowed, and the walks from any vertex to the
    /// sinks weigh at most 2¹⁰⁰, so that what a sweep loses to underflow cannot grow to matter.
    pub fn is_sound(&self, pattern: &Pattern, swept: &[f64], sinks: impl Iterator<Item = u32>) -> bool {
        const LEAST: f64 = 1e-270;
        const MOST: f64 = 1e30;
        let edges = pattern.original.ids().iter().filter_map(|&id| self.edges.get(id as usize));
        if !self.arcs.iter().chain(edges).all(|weight| (LEAST..=MOST).contains(weight)) {
            return false;
        }
        let mut onward = vec![0.0; pattern.vertices()];
        sinks.for_each(|sink| onward[sink as usize] = 1.0);
        let downward = (0..pattern.vertices()).map(|tail| (tail, &pattern.down));
        let upward = (0..pattern.vertices()).rev().map(|tail| (tail, &pattern.up));
        downward.chain(upward).for_each(|(tail, rows)| {
            onward[tail] +=
                rows.row(tail).map(|(head, id)| swept[id as usize] * onward[head as usize]).sum::<f64>();
        });
        onward.iter().all(|&weight| weight <= MOST)
    }
}
