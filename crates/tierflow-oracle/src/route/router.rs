//! What the rest of the oracle asks of a route set.

use tierflow_model::Result;

use crate::kernel::{LANES, Lanes, Mask, Slots};
use crate::network::Graph;

/// Stands for a node or slot that does not exist.
pub const NONE: u32 = u32::MAX;

/// A block of origins as a level sees it.
pub struct Request<'a> {
    /// Per lane, the origin's node.
    pub origins: [Option<u32>; LANES],
    /// Per destination, its node.
    pub destinations: Vec<Option<u32>>,
    /// Per destination, the lanes that have a pair with it.
    pub wanted: &'a [Mask],
}

/// A thread's memory for one level, from a forward sweep to the backward one.
#[derive(Default)]
pub struct Scratch {
    pub(super) slots: Slots,
    /// The checkpoints of `walks`.
    pub(super) saved: Slots,
}

/// The size of a level's preprocessing.
#[derive(Debug, Clone, Copy, Default)]
pub struct Size {
    /// Arcs after elimination.
    pub arcs: usize,
    /// Multiply-adds of one elimination.
    pub triangles: usize,
    /// The parts that it is done in.
    pub parts: usize,
    /// Arcs that one forward sweep visits, summed over the blocks.
    pub swept: usize,
    /// Whether the last costs needed wide numbers.
    pub wide: bool,
}

/// Soft-mins and flows on one level. A *visit* is a prepared [`Request`], known by its number.
pub trait Router: Send + Sync {
    /// A number per node that is close for origins that are close.
    fn locality(&self, node: u32) -> u32;
    /// Prepares blocks, and returns the number of the first.
    fn prepare(&mut self, requests: &[Request]) -> usize;
    /// Per destination of a visit, its slot and the wanted lanes that have a route to it.
    fn ends(&self, visit: usize) -> &[(u32, Mask)];
    /// Takes new edge costs. `again` says that they are the last ones, which some level could not handle.
    fn customise(&mut self, graph: &Graph, costs: &[f64], again: bool) -> Result<()>;
    /// Writes the soft-mins, infinite for pairs without a route. `false` asks to be customised again.
    fn forward(&self, visit: usize, scratch: &mut Scratch, costs: &mut [Lanes]) -> bool;
    /// Loads trips after [`Router::forward`], giving flows in a form that only [`Router::commit`] reads.
    fn backward(&self, visit: usize, scratch: &mut Scratch, trips: &[Lanes], partial: &mut Vec<f64>);
    /// Adds a visit's flows to `total`, which starts empty.
    fn commit(&self, visit: usize, partial: &[f64], total: &mut Vec<f64>);
    /// Turns the total of all visits into flows per edge, and leaves it spent.
    fn finish(&self, total: &mut [f64], flows: &mut [f64]);
    fn size(&self) -> Size;
}
