//! The state of a sweep, and the arcs that it runs over.

use super::lanes::{LANES, Lanes};
use super::rows::Rows;
use crate::number::Wide;

/// The id of an arc of weight one that is given as a [`Pass::joins`] entry.
pub const JOIN: u32 = u32::MAX;

/// The state of a sweep.
#[derive(Debug, Default)]
pub struct Slots {
    pub(super) x: Vec<Lanes>,
    /// With wide weights, the sum over lanes; `x` is in units of its power of two.
    pub(super) scale: Vec<Wide>,
    /// With cheapest routes, the id of the arc that each origin arrives by.
    pub(super) parent: Vec<[u32; LANES]>,
    /// Whether, with wide weights, each lane has a power of two of its own: `powers` then stands in for `scale`.
    pub apart: bool,
    pub(super) powers: Vec<Lanes>,
}

impl Slots {
    /// Copies `count` slots from `other`: all of their state, or only their values.
    pub fn copy(&mut self, to: usize, other: &Self, from: usize, count: usize, values_only: bool) {
        self.x[to..to + count].copy_from_slice(&other.x[from..from + count]);
        if !values_only && self.apart {
            self.powers[to..to + count].copy_from_slice(&other.powers[from..from + count]);
        } else if !values_only && other.scale.len() >= from + count && self.scale.len() >= to + count {
            self.scale[to..to + count].copy_from_slice(&other.scale[from..from + count]);
        }
    }

    /// Says that no trips end at this slot.
    pub fn clear(&mut self, slot: usize) {
        self.x[slot] = Lanes::ZERO;
    }
}

/// One sweep. Row r is slot `write + r`, and an arc's other end is slot `read + its slot`.
#[derive(Clone, Copy)]
pub struct Pass<'a, N> {
    pub rows: &'a Rows,
    /// In the order of the arcs.
    pub weights: &'a [N],
    pub read: usize,
    pub write: usize,
    /// Forward only: (row, slot) of further arcs of weight one, at most one a row, by rising row.
    pub joins: &'a [(u32, u32)],
}
