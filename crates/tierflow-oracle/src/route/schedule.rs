//! The arcs that sweeps visit, laid out in the order in which they are visited.
//!
//! After elimination every walk goes up the ranks and then down. The way down to the sinks is the same for all
//! blocks. The way up from a block's origins is small, and is laid out for that block, in the slots after
//! those of the way down.

use super::order::Pattern;
use super::router::NONE;
use crate::kernel::{JOIN, LANES, Mask, Rows};

/// Arcs by head for the forward sweep, and by tail for the backward one.
pub struct Stage {
    pub by_head: Rows,
    pub by_tail: Rows,
}

pub struct Descent {
    pub stage: Stage,
    /// Per rank, its slot on the way down, or [`NONE`].
    pub slot: Vec<u32>,
    /// Per rank, whether a way up from it leads to the way down.
    useful: Vec<bool>,
}

/// Its first [`LANES`] slots are the origins'. They have rows by tail, but none by head.
pub struct Ascent {
    pub stage: Stage,
    /// (slot on the way down, slot on the way up) of the vertices that are on both, by the former.
    pub joins: Vec<(u32, u32)>,
}

impl Descent {
    /// `sinks` are ranks, with near ones near each other. Slots are numbered depth first from them, so that
    /// most of what a row reads is still in the cache.
    pub fn new(pattern: &Pattern, sinks: &[u32]) -> Self {
        let (count, entering) = (pattern.vertices(), &pattern.entering);
        let (mut slot, mut arcs, mut slots) = (vec![NONE; count], Vec::new(), 0);
        let mut stack: Vec<(usize, usize)> = sinks.iter().rev().map(|&sink| (sink as usize, 0)).collect();
        while let Some((vertex, done)) = stack.pop() {
            let tails = entering.slots(vertex);
            if let Some(next) = (done..tails.len()).find(|&at| slot[tails[at] as usize] == NONE) {
                stack.extend([(vertex, next + 1), (tails[next] as usize, 0)]);
            } else if slot[vertex] == NONE {
                arcs.extend(entering.row(vertex).map(|(tail, id)| (slot[tail as usize], slots, id)));
                slot[vertex] = slots;
                slots += 1;
            }
        }
        let mut useful = vec![false; count];
        for vertex in (0..count).rev() {
            useful[vertex] =
                slot[vertex] != NONE || pattern.up.slots(vertex).iter().any(|&head| useful[head as usize]);
        }
        let by_tail = Rows::new(slots as usize, arcs.iter().copied());
        // By rising tail, so that a row reads last what was written last.
        let by_head = Rows::new(slots as usize, by_tail.iter().map(|(tail, head, id)| (head, tail, id)));
        Self { stage: Stage { by_head, by_tail }, slot, useful }
    }

    pub fn slots(&self) -> usize {
        self.stage.by_head.rows()
    }

    /// (tail, head, id) of every arc on a way up from these ranks, by falling tail.
    pub fn rising(&self, pattern: &Pattern, sources: impl Iterator<Item = u32>) -> Vec<(u32, u32, u32)> {
        let (mut reached, mut arcs) = (vec![false; pattern.vertices()], Vec::new());
        sources.for_each(|source| reached[source as usize] = true);
        for (tail, head, id) in pattern.up.iter() {
            if reached[tail as usize] && self.useful[head as usize] {
                reached[head as usize] = true;
                arcs.push((tail, head, id));
            }
        }
        arcs.reverse();
        arcs
    }

    /// The way up from `sources`, which are ranks or [`NONE`].
    pub fn ascent(&self, pattern: &Pattern, sources: [u32; LANES]) -> Ascent {
        let first = self.slots() as u32;
        let leaving = |vertex: u32| {
            let arcs = (vertex != NONE).then(|| pattern.up.row(vertex as usize));
            arcs.into_iter().flatten().filter(|&(head, _)| self.useful[head as usize])
        };
        let (mut vertices, mut slot) = (sources.to_vec(), vec![NONE; pattern.vertices()]);
        let mut next = 0;
        while let Some(&vertex) = vertices.get(next) {
            vertices.extend(
                leaving(vertex)
                    .map(|arc| arc.0)
                    .filter(|&head| std::mem::replace(&mut slot[head as usize], 0) == NONE),
            );
            next += 1;
        }
        vertices[LANES..].sort_unstable();
        vertices.iter().zip(first..).skip(LANES).for_each(|(&vertex, at)| slot[vertex as usize] = at);

        let (mut arcs, mut joins) = (Vec::new(), Vec::new());
        for (&vertex, row) in vertices.iter().zip(0..).filter(|(vertex, _)| **vertex != NONE) {
            arcs.extend(leaving(vertex).map(|(head, id)| (row, slot[head as usize], id)));
            if self.slot[vertex as usize] != NONE {
                arcs.push((row, self.slot[vertex as usize], JOIN));
                joins.push((self.slot[vertex as usize], first + row));
            }
        }
        joins.sort_unstable();
        let reversed = arcs.iter().filter(|arc| arc.2 != JOIN);
        let reversed = reversed.map(|&(row, head, id)| (head - first - LANES as u32, first + row, id));
        let by_head = Rows::new(vertices.len() - LANES, reversed);
        Ascent { stage: Stage { by_head, by_tail: Rows::new(vertices.len(), arcs.into_iter()) }, joins }
    }

    /// Per slot, the lanes that have a route to it.
    pub fn reach(&self, ascent: &Ascent) -> Vec<Mask> {
        let mut reach = vec![0; self.slots()];
        reach.extend((0..LANES).map(|lane| 1 << lane));
        let gathered =
            |reach: &[Mask], tails: &[u32]| tails.iter().fold(0, |lanes, &tail| lanes | reach[tail as usize]);
        for row in 0..ascent.stage.by_head.rows() {
            reach.push(gathered(&reach, ascent.stage.by_head.slots(row)));
        }
        ascent.joins.iter().for_each(|&(down, up)| reach[down as usize] = reach[up as usize]);
        for row in 0..self.slots() {
            reach[row] |= gathered(&reach, self.stage.by_head.slots(row));
        }
        reach
    }
}
