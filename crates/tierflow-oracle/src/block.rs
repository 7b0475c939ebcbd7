//! One block of origins at given costs, and the memory that takes it through the hierarchy.

use crate::cells::{Cells, PairTolls};
use crate::kernel::{LANES, Lanes};
use crate::network::{Job, Network, Stream};
use crate::plan::{Block, Plan, Routers};
use crate::route::{Router, Scratch};

/// A thread's memory. Each field has an entry per tier, which has one per destination of the block.
#[derive(Default)]
pub struct Workspace {
    /// Soft-mins. A purpose has just one: that over all its destinations.
    pub costs: Vec<Vec<Lanes>>,
    /// Trips that enter the tier.
    pub trips: Vec<Vec<Lanes>>,
    /// Of a choice, one for each option. Of a destination level, a last one for staying at home.
    pub shares: Vec<Vec<Lanes>>,
    /// Per option of a choice, or once for a purpose, what is chosen among, where that is more than the
    /// soft-mins of the tier below; otherwise empty.
    pub offers: Vec<Vec<Vec<Lanes>>>,
    pub scratch: Vec<Scratch>,
}

impl Workspace {
    pub fn new(tiers: usize) -> Self {
        let (empty, offers) = (vec![Vec::new(); tiers], vec![Vec::new(); tiers]);
        let scratch = (0..tiers).map(|_| Scratch::default()).collect();
        Self { costs: empty.clone(), trips: empty.clone(), shares: empty, offers, scratch }
    }
}

/// What a block adds to a sweep.
#[derive(Default)]
pub struct Partial {
    /// Σ trips · soft-min.
    pub value: f64,
    /// The part of it that is spent on settled levels that were not loaded.
    pub settled_cost: f64,
    pub intrazonal: f64,
    pub at_home: f64,
    /// Per tier: a router's partial flows, or the trips per option, or per destination of the block.
    pub tiers: Vec<Vec<f64>>,
}

/// One block at given costs, with its routers customised to them.
#[derive(Clone, Copy)]
pub struct Pass<'a> {
    pub network: &'a Network<'a>,
    pub routers: &'a Routers,
    /// Per tier, whether it is a graph of constant costs at gamma 0, whose soft-mins are kept.
    pub settled: &'a [bool],
    /// Whether settled levels are loaded too.
    pub complete: bool,
    pub link_costs: &'a [f64],
    /// The block's part of the [`crate::prior::Prior`].
    pub priors: &'a [Vec<Lanes>],
    /// Tolls on pairs, if the job has any.
    pub tolls: Option<(&'a Cells, &'a PairTolls)>,
    /// The numbers of the job and of the block.
    pub place: (usize, usize),
    pub plan: &'a Plan,
    pub block: &'a Block,
}

pub fn each_lane(value: impl Fn(usize) -> f64) -> Lanes {
    Lanes(std::array::from_fn::<_, LANES, _>(value))
}

impl<'a> Pass<'a> {
    pub fn router(&self, tier: usize) -> &'a dyn Router {
        self.routers[tier].as_deref().expect("every graph has a router")
    }

    pub fn job(&self) -> &'a Job<'a> {
        &self.network.jobs[self.place.0]
    }

    /// The job's streams, with their numbers.
    pub fn streams(&self) -> impl Iterator<Item = (usize, &'a Stream<'a>)> + use<'a> {
        self.job().streams.iter().enumerate()
    }

    /// A tier's soft-mins, once they have been found.
    pub fn costs<'b>(&self, costs: &'b [Vec<Lanes>], tier: usize) -> &'b [Lanes]
    where
        'a: 'b,
    {
        self.block.settled[tier].get().unwrap_or(&costs[tier])
    }

    /// What one of a tier's [`Workspace::offers`] stands for, where it leads to the tier `below`.
    pub fn offer<'b>(&self, offer: &'b [Lanes], costs: &'b [Vec<Lanes>], below: usize) -> &'b [Lanes]
    where
        'a: 'b,
    {
        if offer.is_empty() { self.costs(costs, below) } else { offer }
    }

    /// A table's entries for the block's pairs.
    pub fn per_pair(&self, table: &[Lanes]) -> Vec<f64> {
        self.block.pairs.iter().map(|&(_, d, lane)| table[d as usize][lane as usize]).collect()
    }

    /// A tier's part of the prior; empty if it has none.
    pub fn prior(&self, tier: usize) -> &'a [Lanes] {
        self.priors.get(tier).map_or(&[], Vec::as_slice)
    }
}
