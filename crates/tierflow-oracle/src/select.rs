//! Select link: the flows of the trips that use some edges, as all flows less those of the trips that avoid them.
//!
//! A trip avoids the edges if each of its legs does. So on each graph an edge's weight is multiplied by the
//! chance that crossing it avoids them: 0 for a selected edge, and for a nested edge the chance for its pair.
//! The ratio of a pair's sums over walks, with and without those factors, is then its own chance. This counts a
//! trip once, however often it passes.

use tierflow_model::Result;

use crate::block::{Partial, Pass, Workspace};
use crate::kernel::{LANES, Lanes};
use crate::network::{Price, Tier};
use crate::parallel::Pool;
use crate::plan::{Routers, prepare};
use crate::sweeper::Sweeper;

/// −ln of a chance that stands for none. An edge stays usable, so the preprocessing still holds.
const NEVER: f64 = 100.0;
/// At gamma 0, the minutes by which a route that uses a selected edge is told from one that does not.
const MARK: f64 = 1e-6;

/// The graphs with their weights so multiplied.
struct Avoiding {
    routers: Routers,
    workspaces: Pool<Workspace>,
}

impl Avoiding {
    /// Leaves in `own.costs`, per tier, each pair's chance of avoiding the edges. `None` asks to be run again.
    fn chances(&self, pass: Pass, work: &Workspace) -> Option<Workspace> {
        let mut own = self.workspaces.take().unwrap_or_else(|| Workspace::new(self.routers.len()));
        for &tier in
            pass.plan.tiers.iter().rev().filter(|&&tier| pass.network.tiers[tier].as_destinations().is_none())
        {
            let mut chances = vec![Lanes::ZERO; pass.block.destinations.len()];
            if let Tier::Choice(choice) = &pass.network.tiers[tier] {
                for (d, shares) in work.shares[tier].chunks(choice.options.len()).enumerate() {
                    for (share, option) in shares.iter().zip(&choice.options) {
                        (0..LANES).for_each(|l| chances[d][l] += share[l] * own.costs[option.0][d][l]);
                    }
                }
            } else {
                let router = self.routers[tier].as_ref()?;
                router.forward(pass.block.visits[tier], &mut own.scratch[tier], &mut chances).then_some(())?;
                pass.normalise(tier, &mut chances);
                let gamma = pass.network.tiers[tier].gamma();
                for (chance, base) in chances.iter_mut().zip(pass.costs(&work.costs, tier)) {
                    for l in 0..LANES {
                        let rise = chance[l] - base[l];
                        let unmarked = f64::from(u8::from(rise < 0.5 * MARK));
                        chance[l] = if gamma > 0.0 && base[l].is_finite() {
                            (-rise / gamma).exp().min(1.0)
                        } else {
                            unmarked
                        };
                    }
                }
            }
            pass.block.intrazonal.iter().for_each(|&(d, lane)| chances[d][lane] = 1.0);
            own.costs[tier] = chances;
        }
        Some(own)
    }

    /// Loads those of a block's trips that avoid the edges. The trips of a nested job are already only those.
    fn load(&self, pass: Pass, work: &mut Workspace, nested: &[f64], partial: &mut Partial) -> Option<()> {
        let mut own = self.chances(pass, work)?;
        pass.depart(work, nested, partial);
        if pass.job().nested {
            let entry = pass.job().tier;
            for (trips, chance) in work.trips[entry].iter_mut().zip(&own.costs[entry]) {
                (0..LANES).for_each(|l| trips[l] = if chance[l] > 0.0 { trips[l] / chance[l] } else { 0.0 });
            }
        }
        pass.descend(work, partial);
        for &tier in &pass.plan.tiers {
            let Some(router) = &self.routers[tier] else { continue };
            for (trips, chance) in work.trips[tier].iter_mut().zip(&own.costs[tier]) {
                (0..LANES).for_each(|l| trips[l] *= chance[l]);
            }
            router.backward(
                pass.block.visits[tier],
                &mut own.scratch[tier],
                &work.trips[tier],
                &mut partial.tiers[tier],
            );
        }
        self.workspaces.put(own);
        Some(())
    }
}

#[doc(hidden)]
impl Sweeper<'_> {
    /// Per graph tier, the flows at these costs of the trips that use any of the `selected` edges.
    pub fn select(&mut self, link_costs: &[f64], selected: &[Vec<bool>]) -> Result<Vec<Vec<f64>>> {
        let mut flows = self.flows(link_costs)?.tiers;
        let mut avoiding = Avoiding { routers: prepare(&self.network).0, workspaces: Pool::new() };
        let avoided = self.run(link_costs, |sweeper, again| {
            let network = &sweeper.network;
            let mut chances = sweeper.pair_costs.clone();
            for (at, tier) in network.order.iter().rev().map(|&at| (at, &network.tiers[at])) {
                if let (Tier::Graph(graph), Some(router)) = (tier, &mut avoiding.routers[at]) {
                    let mut costs = sweeper.prior.weigh(at, sweeper.edge_costs(graph, link_costs));
                    for ((cost, price), &chosen) in costs.iter_mut().zip(&graph.price).zip(&selected[at]) {
                        let odds = match *price {
                            _ if chosen => NEVER,
                            Price::Nested(job, pair) => {
                                (-chances[job as usize][pair as usize].ln()).min(NEVER)
                            }
                            _ => 0.0,
                        };
                        *cost += if graph.gamma > 0.0 { graph.gamma * odds } else { MARK * odds / NEVER };
                    }
                    router.customise(graph, &costs, again).expect("higher costs cannot make a sum diverge");
                }
                if let Some(job) = network.jobs.iter().position(|job| job.nested && job.tier == at) {
                    chances[job] = sweeper.per_pair(job, link_costs, |pass, work| {
                        let own = avoiding.chances(pass, work)?;
                        let read = pass.per_pair(&own.costs[at]);
                        avoiding.workspaces.put(own);
                        Some(read)
                    })?;
                }
            }
            sweeper.send_down(link_costs, true, &avoiding.routers, |pass, work, nested, partial| {
                avoiding.load(pass, work, nested, partial)
            })
        })?;
        for (flow, avoided) in flows.iter_mut().flatten().zip(avoided.2.tiers.iter().flatten()) {
            // What is left where all avoid the edges is rounding.
            *flow = if *flow - avoided > 1e-11 * *flow { *flow - avoided } else { 0.0 };
        }
        Ok(flows)
    }
}
