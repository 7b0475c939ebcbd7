//! A loading: trips go down through the levels, and the blocks' flows are summed in order.

use std::sync::Mutex;

use rayon::prelude::*;
use tierflow_model::Result;

use crate::block::{Partial, Pass, Workspace};
use crate::loading::Flows;
use crate::network::{Price, Tier};
use crate::plan::Routers;
use crate::sweeper::Sweeper;

impl Sweeper<'_> {
    /// Sends trips down from the first level. `load_block` turns a block's soft-mins, and the trips per pair
    /// of a nested job, into its partial flows; `routers` are those that it loads on.
    /// Returns the value, the cost of the settled levels that were left out, and the flows.
    pub(crate) fn send_down(
        &self,
        link_costs: &[f64],
        complete: bool,
        routers: &Routers,
        load_block: impl Fn(Pass, &mut Workspace, &[f64], &mut Partial) -> Option<()> + Sync,
    ) -> Option<(f64, f64, Flows)> {
        let network = &self.network;
        let mut flows = Flows {
            tiers: network.tiers.iter().map(|tier| vec![0.0; tier.width()]).collect(),
            trips: self.trips(),
        };
        let mut totals = vec![Vec::new(); network.tiers.len()];
        let mut pair_trips: Vec<Vec<f64>> =
            self.pair_costs.iter().map(|costs| vec![0.0; costs.len()]).collect();
        let (mut value, mut settled_cost) = (0.0, 0.0);
        for (at, tier) in network.order.iter().map(|&at| (at, &network.tiers[at])) {
            for (number, job) in network.jobs.iter().enumerate().filter(|(_, job)| job.tier == at) {
                let load = |pass: Pass, work: &mut Workspace| {
                    let mut partial = self.partials.take().unwrap_or_default();
                    partial.value = pass.value(work);
                    load_block(pass, work, &pair_trips[number], &mut partial).map(|()| partial)
                };
                let commit = |pass: Pass, partial: Partial| {
                    for &tier in pass.plan.tiers.iter().filter(|&&tier| complete || !self.settled[tier]) {
                        let (sums, parts) = (&mut flows.tiers[tier], &partial.tiers[tier]);
                        match (&network.tiers[tier], &routers[tier]) {
                            _ if parts.is_empty() => {}
                            (_, Some(router)) => {
                                router.commit(pass.block.visits[tier], parts, &mut totals[tier])
                            }
                            (Tier::Destinations(_), _) => {
                                pass.block
                                    .destinations
                                    .iter()
                                    .zip(parts)
                                    .for_each(|(&d, part)| sums[d as usize] += part);
                            }
                            _ => sums.iter_mut().zip(parts).for_each(|(sum, part)| *sum += part),
                        }
                    }
                    value += partial.value;
                    settled_cost += partial.settled_cost;
                    if !job.nested {
                        flows.trips.intrazonal += partial.intrazonal / job.unit;
                        flows.trips.at_home += partial.at_home;
                    }
                    self.partials.put(partial);
                };
                if !self.each_block(number, link_costs, complete, load, commit) {
                    return None;
                }
            }
            if let (Tier::Graph(graph), None, Some(router)) = (tier, tier.as_leaf(), &routers[at])
                && !totals[at].is_empty()
            {
                router.finish(&mut std::mem::take(&mut totals[at]), &mut flows.tiers[at]);
                for (price, &flow) in graph.price.iter().zip(&flows.tiers[at]) {
                    if let Price::Nested(job, pair) = *price {
                        pair_trips[job as usize][pair as usize] += flow;
                    }
                }
            }
        }
        flows.tiers.par_iter_mut().zip(routers).zip(&mut totals).with_max_len(1).for_each(
            |((flows, router), total)| {
                if let Some(router) = router.as_ref().filter(|_| !total.is_empty()) {
                    router.finish(total, flows);
                }
            },
        );
        Some((value, settled_cost, flows))
    }

    /// A loading. Returns the value, and per job and block what `read` finds once the trips have been divided.
    pub(crate) fn load_reading<T: Send>(
        &mut self,
        link_costs: &[f64],
        complete: bool,
        read: impl Fn(Pass, &Workspace) -> T + Sync,
    ) -> Result<(f64, Vec<Vec<T>>)> {
        let ((value, settled_cost, flows), mut found) = self.run(link_costs, |sweeper, _| {
            let found = Mutex::new(Vec::new());
            let sums = sweeper.send_down(
                link_costs,
                complete,
                &sweeper.routers,
                |pass, work, nested, partial| {
                    pass.depart(work, nested, partial);
                    pass.descend(work, partial);
                    let reading = read(pass, work);
                    found.lock().ok()?.push((pass.place, reading));
                    pass.load(work, partial, &[]);
                    Some(())
                },
            )?;
            Some((sums, found.into_inner().ok()?))
        })?;
        let (fixed_cost, link_flows) =
            rayon::join(|| self.network.fixed_cost(&flows), || self.network.link_flows(&flows));
        (self.fixed_cost, self.link_flows, self.flows) = (settled_cost + fixed_cost, link_flows, flows);
        self.complete_at = (complete || !self.settled.contains(&true)).then(|| link_costs.to_vec());
        found.sort_unstable_by_key(|(place, _)| *place);
        let mut found = found.into_iter().map(|(_, reading)| reading);
        Ok((value, self.plans.iter().map(|plan| found.by_ref().take(plan.blocks.len()).collect()).collect()))
    }
}
