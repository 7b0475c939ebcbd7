//! Where a block's sweeps end, and whether its origins can share their exponents.
//!
//! They cannot if their costs to one destination differ by over 550 γ. Each then gets its own.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::router::{NONE, Request, Scratch};
use crate::kernel::{Lanes, Mask, Sweep};

/// After this many sweeps, shared exponents are tried again: costs may have drawn closer.
const REUNITE: u32 = 16;

pub struct Ends {
    /// Per destination, its slot and the wanted lanes that have a route to it.
    pub slots: Vec<(u32, Mask)>,
    /// The sinks' slots at which no trips end.
    idle: Vec<u32>,
    /// The sweeps still to be made apart. One thread at a time has a block.
    apart_for: AtomicU32,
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
        Self { slots, idle, apart_for: AtomicU32::new(0) }
    }

    /// Sweeps forward and reads the soft-mins. Returns whether they needed wide numbers, or `None` if they do
    /// and the weights are not `wide`.
    pub fn forward<N: Sweep>(
        &self,
        gamma: f64,
        wide: bool,
        scratch: &mut Scratch,
        costs: &mut [Lanes],
        sweep: impl Fn(Mask, &mut Scratch),
    ) -> Option<bool> {
        costs.fill(Lanes::INFINITY);
        let lanes = self.slots.iter().fold(0, |lanes, end| lanes | end.1);
        let mut attempt = |sweeps_apart: u32| {
            self.apart_for.store(sweeps_apart.saturating_sub(1), Relaxed);
            (scratch.slots.apart, scratch.saved.apart) = (sweeps_apart > 0, sweeps_apart > 0);
            if lanes != 0 {
                sweep(lanes, scratch);
            }
            Some(N::read(&scratch.slots, &self.slots, gamma, costs)).filter(|range| !range.failed)
        };
        let first = attempt(if wide { self.apart_for.load(Relaxed) } else { 0 });
        first.or_else(|| wide.then(|| attempt(REUNITE))?).map(|range| range.wide)
    }

    /// Starts the backward sweep from `trips`. Returns whether any lane has a route, and so was swept.
    pub fn load<N: Sweep>(&self, scratch: &mut Scratch, trips: &[Lanes]) -> bool {
        let is_swept = self.slots.iter().any(|end| end.1 != 0);
        if is_swept {
            N::load(&mut scratch.slots, &self.slots, trips);
            self.idle.iter().for_each(|&slot| scratch.slots.clear(slot as usize));
        }
        is_swept
    }
}
