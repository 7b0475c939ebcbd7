//! Cheapest costs alone, without the routes, for a block of origins at once.

use super::isa::vectorised;
use super::lanes::{LANES, Lanes};
use super::rows::Rows;
use crate::number::Cheapest;

/// A node's costs. They are read a lane at a time, and without the padding a lane would use a quarter of the cache.
#[derive(Clone, Copy)]
pub struct Label {
    pub costs: Lanes,
    _padding: [f64; 8],
}

impl Label {
    pub const UNREACHED: Self = Self { costs: Lanes::INFINITY, _padding: [0.0; 8] };
}

#[inline(always)]
fn improve(best: &mut Lanes, tail: &Lanes, weight: Cheapest) {
    for l in 0..LANES {
        let cost = tail[l] + weight.0;
        best[l] = if cost < best[l] { cost } else { best[l] };
    }
}

vectorised! {
    /// Lowers the head of each (tail, head, weight) in turn to its tail's cost plus the weight.
    pub fn relax(arcs: &[(u32, u32, Cheapest)], labels: &mut [Label]) {
        let _ = FMA;
        for &(tail, head, weight) in arcs {
            let tail = labels[tail as usize].costs;
            improve(&mut labels[head as usize].costs, &tail, weight);
        }
    }
}

vectorised! {
    /// Sets each row's cost to the least over its arcs, and over its entry in `joins`: (row, slot), by rising row.
    pub fn settle(rows: &Rows, weights: &[Cheapest], joins: &[(u32, u32)], labels: &mut [Label]) {
        let _ = FMA;
        let mut joins = joins.iter().peekable();
        for row in 0..rows.rows() {
            let join = joins.next_if(|join| join.0 as usize == row);
            let mut best = join.map_or(Lanes::INFINITY, |join| labels[join.1 as usize].costs);
            for (&tail, &weight) in rows.slots(row).iter().zip(&weights[rows.range(row)]) {
                improve(&mut best, &labels[tail as usize].costs, weight);
            }
            labels[row].costs = best;
        }
    }
}
