//! Where a block's sweeps end, and which of its origins can be swept together.
//!
//! Lanes share their exponents, so origins whose costs to one destination differ by over 550 γ cannot be in
//! one sweep. They are then halved until they can, as one alone always can.

use std::sync::Mutex;

use super::router::{NONE, Request, Scratch};
use crate::kernel::{Lanes, Mask, Sweep};

/// After this many sweeps, halves are tried together again: costs may have drawn closer.
const REUNITE: u32 = 16;

pub struct Ends {
    /// Per destination, its slot and the wanted lanes that have a route to it.
    pub slots: Vec<(u32, Mask)>,
    /// The sinks' slots at which no trips end.
    idle: Vec<u32>,
    /// The groups that worked last time, and the sweeps since they were one.
    groups: Mutex<(Vec<Mask>, u32)>,
}

impl Ends {
    /// Takes each destination node's slot, the lanes that reach each slot, and the slots of all sinks.
    pub fn new(
        request: &Request,
        slot_of: impl Fn(u32) -> u32,
        reach: impl Fn(u32) -> Mask,
        sinks: impl Iterator<Item = u32>,
    ) -> Self {
        let end = |(node, wanted): (&Option<u32>, &Mask)| match node.map_or(NONE, &slot_of) {
            NONE => (NONE, 0),
            slot => (slot, reach(slot) & wanted),
        };
        let slots: Vec<(u32, Mask)> = request.destinations.iter().zip(request.wanted).map(end).collect();
        let mut used: Vec<u32> = slots.iter().filter(|end| end.1 != 0).map(|end| end.0).collect();
        used.sort_unstable();
        let idle = sinks.filter(|slot| used.binary_search(slot).is_err()).collect();
        Self { slots, idle, groups: Mutex::default() }
    }

    /// Sweeps forward and reads the soft-mins. Returns whether they needed wide numbers, or `None` if the lanes
    /// must be divided and `divide` is not set.
    pub fn forward<N: Sweep>(
        &self,
        gamma: f64,
        divide: bool,
        scratch: &mut Scratch,
        costs: &mut [Lanes],
        sweep: impl Fn(Mask, &mut Scratch),
    ) -> Option<bool> {
        costs.fill(Lanes::INFINITY);
        scratch.groups.clear();
        let mut known = self.groups.lock().expect("one thread at a time has a block");
        known.1 = if divide && known.0.len() > 1 { (known.1 + 1) % REUNITE } else { 0 };
        let mut waiting = match known.1 {
            0 => vec![self.slots.iter().fold(0, |lanes, end| lanes | end.1)],
            _ => known.0.iter().rev().copied().collect(),
        };
        let mut wide = false;
        while let Some(lanes) = waiting.pop().filter(|&lanes| lanes != 0) {
            sweep(lanes, scratch);
            let range = N::read(&scratch.slots, &self.slots, lanes, gamma, costs);
            wide |= range.wide;
            if range.failed != 0 && !divide {
                return None;
            }
            if range.failed == 0 || lanes.count_ones() == 1 {
                scratch.groups.push(lanes);
            } else {
                let upper = (0..lanes.count_ones() / 2).fold(lanes, |rest, _| rest & (rest - 1));
                waiting.extend([upper, lanes & !upper]);
            }
        }
        known.0.clone_from(&scratch.groups);
        Some(wide)
    }

    /// Sweeps backward for each group of [`Ends::forward`].
    pub fn backward<N: Sweep>(
        &self,
        scratch: &mut Scratch,
        trips: &[Lanes],
        forward: impl Fn(Mask, &mut Scratch),
        mut backward: impl FnMut(&mut Scratch),
    ) {
        for (i, lanes) in std::mem::take(&mut scratch.groups).into_iter().rev().enumerate() {
            if i > 0 {
                forward(lanes, scratch);
            }
            N::load(&mut scratch.slots, &self.slots, lanes, trips);
            self.idle.iter().for_each(|&slot| scratch.slots.clear(slot as usize));
            backward(scratch);
        }
    }
}
