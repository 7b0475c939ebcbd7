//! A coarse copy of the demand, in which one origin sends the trips of its neighbours too.
//!
//! Neighbours take the same routes but for their first edges, so its Hessian is close to the true one, at a
//! fraction of the cost. It shares the routers, and only has blocks of its own.

use crate::kernel::LANES;
use crate::network::{Network, Tier};
use crate::plan::{Plan, Routers, zone_roles};

/// About this many origins become one. With more, the elimination would be most of a coarse sweep's cost.
pub const MERGED: usize = 8;
/// A job keeps at least this many origins, which are enough to load every main road.
const LEAST_ORIGINS: usize = 4 * LANES;
/// Merging fewer origins than this into one would save too little to pay for its error.
const LEAST_MERGED: usize = 4;

/// The coarse plans, by job.
#[derive(Default)]
pub struct Coarse {
    plans: Vec<(usize, Plan)>,
    /// Whether they have the present trips, and no soft-mins of other costs.
    pub is_current: bool,
    /// Whether they stand in the sweeper's own plans.
    pub is_in_use: bool,
}

/// Per zone, the origin that sends its trips, if the job is large enough. A plan lists near origins together.
fn senders(plan: &Plan, zones: usize) -> Option<Vec<u32>> {
    let origins: Vec<u32> = plan.blocks.iter().flat_map(|block| block.origins.iter().copied()).collect();
    // An even number of blocks keeps two threads busy.
    let kept = (origins.len() / MERGED / (2 * LANES) * (2 * LANES)).max(LEAST_ORIGINS);
    (origins.len() >= LEAST_MERGED * kept).then(|| {
        let mut senders: Vec<u32> = (0..zones as u32).collect();
        for group in 0..kept {
            let near = &origins[group * origins.len() / kept..(group + 1) * origins.len() / kept];
            near.iter().for_each(|&zone| senders[zone as usize] = near[near.len() / 2]);
        }
        senders
    })
}

/// Moves the trips of job number `at` to their senders.
fn merge(network: &mut Network, at: usize, senders: &[u32]) {
    let job = &mut network.jobs[at];
    for (origin, destination, trips) in &mut job.pairs {
        *trips = if origin == destination { 0.0 } else { *trips };
        *origin = senders[*origin as usize];
    }
    for purpose in job.streams.iter().filter_map(|stream| stream.purpose) {
        if let Tier::Destinations(level) = &mut network.tiers[purpose] {
            let own = std::mem::replace(&mut level.productions, vec![0.0; senders.len()]);
            own.iter().zip(senders).for_each(|(trips, &sender)| level.productions[sender as usize] += trips);
        }
    }
}

impl Coarse {
    /// Lays out the plans the first time, and gives them the network's trips. Returns whether there are any.
    pub fn renew(&mut self, network: &Network, plans: &[Plan], routers: &mut Routers) -> bool {
        if !std::mem::replace(&mut self.is_current, true) {
            let mut merged = None;
            for (at, job) in network.jobs.iter().enumerate().filter(|(_, job)| !job.nested) {
                let Some(senders) = senders(&plans[at], job.zones.len()) else { continue };
                let merged = merged.get_or_insert_with(|| network.clone());
                merge(merged, at, &senders);
                let job = &merged.jobs[at];
                let known = self.plans.iter().position(|plan| plan.0 == at).unwrap_or_else(|| {
                    let mut plan = Plan { tiers: plans[at].tiers.clone(), ..Plan::default() };
                    plan.lay_out(merged, job, &zone_roles(merged, job), routers);
                    self.plans.push((at, plan));
                    self.plans.len() - 1
                });
                let plan = &mut self.plans[known].1;
                plan.count(merged, job, routers);
                plan.blocks
                    .iter_mut()
                    .flat_map(|block| &mut block.settled)
                    .for_each(|kept| drop(kept.take()));
            }
        }
        !self.plans.is_empty()
    }

    /// Puts the coarse plans in the place of their jobs' own, or takes them out again.
    pub fn exchange(&mut self, plans: &mut [Plan]) {
        self.plans.iter_mut().for_each(|(at, plan)| std::mem::swap(plan, &mut plans[*at]));
        self.is_in_use = !self.is_in_use;
    }
}
