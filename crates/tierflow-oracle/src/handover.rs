//! A loading that stops above some graph levels, and hands their trips to a caller who routes them.

use std::sync::Mutex;

use tierflow_model::Result;

use crate::block::{Pass, Workspace};
use crate::kernel::{has, weighted_sum};
use crate::sweeper::Sweeper;

/// The trips from one origin that enter one tier.
pub struct Departures {
    /// The graph that they enter.
    pub tier: usize,
    /// The job whose zones these are.
    pub job: usize,
    /// A zone.
    pub origin: u32,
    /// The zones that have a route in this tier: the same at any costs.
    pub destinations: Vec<u32>,
    /// Per destination.
    pub trips: Vec<f64>,
}

/// See [`Sweeper::hand_over`].
pub struct Handover {
    /// By tier, job and origin, if they were asked for.
    pub departures: Vec<Departures>,
    /// The flow on each link from the other tiers.
    pub link_flows: Vec<f64>,
    /// What the constant parts of their edges cost in all.
    pub fixed_cost: f64,
    /// The value, less the soft-mins of the trips handed over.
    pub value: f64,
    /// Those soft-mins, times the trips.
    pub handed: f64,
}

/// A block's trips that enter a tier, by origin.
fn departures(pass: &Pass, work: &Workspace, tier: usize) -> Vec<Departures> {
    let (block, job, trips) = (pass.block, pass.place.0, &work.trips[tier]);
    let ends = pass.router(tier).ends(block.visits[tier]);
    let of_lane = |(lane, &origin): (usize, &u32)| {
        let routed = (0..ends.len()).filter(|&d| has(ends[d].1, lane));
        let (mut destinations, mut own) = (Vec::with_capacity(ends.len()), Vec::with_capacity(ends.len()));
        routed.for_each(|d| {
            destinations.push(block.destinations[d]);
            own.push(trips[d][lane]);
        });
        Departures { tier, job, origin, destinations, trips: own }
    };
    block.origins.iter().enumerate().map(of_lane).filter(|row| !row.trips.is_empty()).collect()
}

#[doc(hidden)]
impl Sweeper<'_> {
    /// Loads all but `tiers`, which are graphs without nested edges. It lists the trips that enter those if `in_full`.
    pub fn hand_over(&mut self, link_costs: &[f64], tiers: &[usize], in_full: bool) -> Result<Handover> {
        self.run(link_costs, |sweeper, _| {
            let blocks = Mutex::new(Vec::new());
            let (value, settled_cost, flows) =
                sweeper.send_down(link_costs, false, &sweeper.routers, |pass, work, nested, partial| {
                    pass.depart(work, nested, partial);
                    pass.descend(work, partial);
                    for &tier in tiers.iter().filter(|tier| pass.plan.tiers.contains(tier)) {
                        let spent = weighted_sum(&work.trips[tier], pass.costs(&work.costs, tier)).sum();
                        let listed = if in_full { departures(&pass, work, tier) } else { Vec::new() };
                        blocks.lock().ok()?.push(((tier, pass.place), spent, listed));
                    }
                    pass.load(work, partial, tiers);
                    Some(())
                })?;
            let mut blocks = blocks.into_inner().ok()?;
            blocks.sort_unstable_by_key(|block| block.0);
            let handed = blocks.iter().map(|block| block.1).sum();
            let mut departures: Vec<_> = blocks.into_iter().flat_map(|block| block.2).collect();
            departures.sort_unstable_by_key(|row| (row.tier, row.job, row.origin));
            Some(Handover {
                value: value - handed,
                handed,
                departures,
                link_flows: sweeper.network.link_flows(&flows),
                fixed_cost: settled_cost + sweeper.network.fixed_cost(&flows),
            })
        })
    }
}
