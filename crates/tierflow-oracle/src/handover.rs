//! A loading that stops above some graph levels, and hands their trips to a caller who routes them.

use std::sync::Mutex;

use tierflow_model::Result;

use crate::block::{Pass, Workspace};
use crate::kernel::{Lanes, has, weighted_sum};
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
    /// By tier, job and origin.
    pub departures: Vec<Departures>,
    /// The flow on each link from the other tiers.
    pub link_flows: Vec<f64>,
    /// What the constant parts of their edges cost in all.
    pub fixed_cost: f64,
    /// The value, less the soft-mins of the trips handed over.
    pub value: f64,
}

/// Takes a block's trips out of a tier. Returns them by origin, each with Σ trips · soft-min.
fn take_trips(pass: &Pass, work: &mut Workspace, tier: usize) -> Vec<(Departures, f64)> {
    let (block, job, trips) = (pass.block, pass.place.0, &work.trips[tier]);
    let spent = weighted_sum(trips, pass.costs(&work.costs, tier));
    let ends = pass.router(tier).ends(block.visits[tier]);
    let of_lane = |(lane, &origin): (usize, &u32)| {
        let routed = (0..ends.len()).filter(|&d| has(ends[d].1, lane));
        let (destinations, trips) = routed.map(|d| (block.destinations[d], trips[d][lane])).unzip();
        (Departures { tier, job, origin, destinations, trips }, spent[lane])
    };
    let taken = block.origins.iter().enumerate().map(of_lane).filter(|row| !row.0.trips.is_empty()).collect();
    work.trips[tier].fill(Lanes::ZERO);
    taken
}

#[doc(hidden)]
impl Sweeper<'_> {
    /// Loads all but `tiers`, which are graphs without nested edges, and returns the trips that enter those.
    pub fn hand_over(&mut self, link_costs: &[f64], tiers: &[usize]) -> Result<Handover> {
        self.run(link_costs, |sweeper, _| {
            let rows = Mutex::new(Vec::new());
            let (value, settled_cost, flows) =
                sweeper.send_down(link_costs, false, &sweeper.routers, |pass, work, nested, partial| {
                    pass.depart(work, nested, partial);
                    pass.descend(work, partial);
                    for &tier in tiers.iter().filter(|tier| pass.plan.tiers.contains(tier)) {
                        let taken = take_trips(&pass, work, tier);
                        rows.lock().unwrap_or_else(|poisoned| poisoned.into_inner()).extend(taken);
                    }
                    pass.load(work, partial);
                    Some(())
                })?;
            let mut rows = rows.into_inner().unwrap_or_else(|poisoned| poisoned.into_inner());
            rows.sort_unstable_by_key(|(row, _)| (row.tier, row.job, row.origin));
            Some(Handover {
                value: value - rows.iter().map(|row| row.1).sum::<f64>(),
                departures: rows.into_iter().map(|row| row.0).collect(),
                link_flows: sweeper.network.link_flows(&flows),
                fixed_cost: settled_cost + sweeper.network.fixed_cost(&flows),
            })
        })
    }
}
