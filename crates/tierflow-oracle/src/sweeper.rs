//! The oracle of a model: one pass over all origins, through all levels.

use rayon::prelude::*;
use tierflow_model::{Error, Model, Result};

use crate::block::{Partial, Pass, Workspace};
use crate::loading::{Flows, TripCounts};
use crate::network::{Graph, Network, Price, Tier};
use crate::oracle::Oracle;
use crate::parallel::{Pool, in_order};
use crate::plan::{Plan, Routers, prepare};
use crate::prior::Prior;
use crate::route::{NONE, Size};

/// The [`Oracle`] of a model. It works on the current rayon pool, and leaves out demand that has no route.
///
/// Its variables, the *links*, are the priced edges whose cost depends on their flow or that have a limit, in
/// the order of the model, after the destinations of a doubly constrained level. A link's cost is without
/// its edge's `fixed`.
pub struct Sweeper<'m> {
    pub(crate) network: Network<'m>,
    pub(crate) routers: Routers,
    pub(crate) plans: Vec<Plan>,
    /// Empty, unless gamma 0 is being smoothed.
    pub(crate) prior: Prior,
    /// See [`Pass::settled`].
    settled: Vec<bool>,
    /// Whether the routers of settled levels have their costs.
    settled_ready: bool,
    pub(crate) workspaces: Pool<Workspace>,
    partials: Pool<Partial>,
    /// Per nested job, the soft-min of each pair at the last costs.
    pub(crate) pair_costs: Vec<Vec<f64>>,
    /// The last loading, and the costs that it is for if it is complete.
    flows: Flows,
    pub(crate) complete_at: Option<Vec<f64>>,
    fixed_cost: f64,
    sweeps: u64,
}

impl<'m> Sweeper<'m> {
    /// Does the preprocessing, which does not depend on the costs.
    ///
    /// # Errors
    /// If the model has a kind of level that this version does not know.
    pub fn new(model: &'m Model) -> Result<Self> {
        Network::new(model).map(Self::of)
    }

    /// The cost of each link at zero flow.
    pub fn free_flow_costs(&self) -> Vec<f64> {
        self.network.links.iter().map(|link| link.cost.cost(0.0)).collect()
    }

    /// The number of the link that an edge pays, if it pays one.
    pub fn link_of(&self, level: &str, id: &str) -> Option<usize> {
        let graph = self.network.tiers.iter().filter_map(Tier::as_graph).find(|graph| graph.name == level)?;
        match graph.price[graph.level.find_edge(id)?] {
            Price::Link(link) => Some(link as usize),
            _ => None,
        }
    }

    pub(crate) fn pass<'a>(
        &'a self,
        job: usize,
        block: usize,
        link_costs: &'a [f64],
        complete: bool,
    ) -> Pass<'a> {
        let (network, routers, settled, plan) =
            (&self.network, &self.routers, &self.settled, &self.plans[job]);
        let priors = self.prior.of_block(job, block);
        Pass { network, routers, settled, complete, link_costs, priors, plan, block: &plan.blocks[block] }
    }

    /// Finds the soft-mins of each block of a job, hands the block to `then`, and commits the results in order.
    /// `false` means that a router must be customised again, and that some results are missing.
    pub(crate) fn each_block<T: Send>(
        &self,
        job: usize,
        link_costs: &[f64],
        complete: bool,
        then: impl Fn(Pass, &mut Workspace) -> Option<T> + Sync,
        mut commit: impl FnMut(Pass, T) + Send,
    ) -> bool {
        let mut sound = true;
        let pass = |block| self.pass(job, block, link_costs, complete);
        in_order(
            self.plans[job].blocks.len(),
            &self.workspaces,
            || Workspace::new(self.network.tiers.len()),
            |block, work| pass(block).ascend(work).then(|| then(pass(block), work))?,
            |block, result| match result {
                Some(result) => commit(pass(block), result),
                None => sound = false,
            },
        );
        sound
    }

    /// A number for each pair of a nested job, which `read` gives for each block.
    pub(crate) fn per_pair(
        &self,
        job: usize,
        link_costs: &[f64],
        read: impl Fn(Pass, &mut Workspace) -> Option<Vec<f64>> + Sync,
    ) -> Option<Vec<f64>> {
        let mut all = vec![0.0; self.network.jobs[job].pairs.len()];
        let commit = |pass: Pass, read: Vec<f64>| {
            pass.block.pairs.iter().zip(read).for_each(|(pair, value)| all[pair.0 as usize] = value);
        };
        self.each_block(job, link_costs, false, read, commit).then_some(all)
    }

    /// Gives every router its costs, from the last level up. Returns `false` like [`Sweeper::each_block`].
    fn customise(&mut self, link_costs: &[f64], again: bool) -> Result<bool> {
        let Self { network, routers, settled, settled_ready, prior, .. } = self;
        let leaves = routers.par_iter_mut().zip(&network.tiers).zip(&*settled).enumerate().with_max_len(1);
        let results: Vec<Result<()>> = leaves
            .map(|(at, ((router, tier), &settled))| match (router, tier.as_leaf()) {
                (Some(router), Some(graph)) if !(settled && *settled_ready) => {
                    router.customise(graph, &prior.weigh(at, edge_costs(graph, link_costs, &[])), again)
                }
                _ => Ok(()),
            })
            .collect();
        results.into_iter().collect::<Result<()>>()?;
        self.settled_ready = true;
        for (at, tier) in self.network.tiers.iter().enumerate().rev() {
            if let (Tier::Graph(graph), None, Some(router)) = (tier, tier.as_leaf(), &mut self.routers[at]) {
                let costs = self.prior.weigh(at, edge_costs(graph, link_costs, &self.pair_costs));
                router.customise(graph, &costs, again)?;
            }
            if let Some(job) = self.network.jobs.iter().position(|job| job.nested && job.tier == at) {
                let read =
                    |pass: Pass, work: &mut Workspace| Some(pass.per_pair(pass.costs(&work.costs, at)));
                let Some(costs) = self.per_pair(job, link_costs, read) else { return Ok(false) };
                self.pair_costs[job] = costs;
            }
        }
        Ok(true)
    }

    /// Runs `sweep` at these costs, again with wider numbers for as long as it returns `None`. It is told
    /// whether it is being run again.
    pub(crate) fn run<T>(
        &mut self,
        link_costs: &[f64],
        mut sweep: impl FnMut(&Self, bool) -> Option<T>,
    ) -> Result<T> {
        if link_costs.len() != self.network.links.len() || link_costs.iter().any(|cost| !cost.is_finite()) {
            return Err(Error::new(format!(
                "the oracle needs {} finite link costs",
                self.network.links.len()
            )));
        }
        self.sweeps += 1;
        // Each failure moves a router to wide numbers, which cannot fail.
        let mut again = false;
        loop {
            if self.customise(link_costs, again)?
                && let Some(result) = sweep(self, again)
            {
                return Ok(result);
            }
            again = true;
        }
    }

    /// The jobs of fixed demand or destination choice.
    pub(crate) fn roots(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.plans.len()).filter(|&job| !self.network.jobs[job].nested)
    }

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
        for (at, tier) in network.tiers.iter().enumerate() {
            for (number, job) in network.jobs.iter().enumerate().filter(|(_, job)| job.tier == at) {
                let load = |pass: Pass, work: &mut Workspace| {
                    let mut partial = self.partials.take().unwrap_or_default();
                    partial.value = pass.value(work).sum();
                    load_block(pass, work, &pair_trips[number], &mut partial).map(|()| partial)
                };
                let commit = |pass: Pass, partial: Partial| {
                    for &tier in pass.plan.tiers.iter().filter(|&&tier| complete || !self.settled[tier]) {
                        let (sums, parts) = (&mut flows.tiers[tier], &partial.tiers[tier]);
                        match (&network.tiers[tier], &routers[tier]) {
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
                        flows.trips.intrazonal += partial.intrazonal / tier.unit();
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
                router.finish(&std::mem::take(&mut totals[at]), &mut flows.tiers[at]);
                for (price, &flow) in graph.price.iter().zip(&flows.tiers[at]) {
                    if let Price::Nested(job, pair) = *price {
                        pair_trips[job as usize][pair as usize] = flow;
                    }
                }
            }
        }
        flows.tiers.par_iter_mut().zip(routers).zip(&totals).with_max_len(1).for_each(
            |((flows, router), total)| {
                if let Some(router) = router.as_ref().filter(|_| !total.is_empty()) {
                    router.finish(total, flows);
                }
            },
        );
        Some((value, settled_cost, flows))
    }

    fn load_all(&mut self, link_costs: &[f64], complete: bool) -> Result<f64> {
        let (value, settled_cost, flows) = self.run(link_costs, |sweeper, _| {
            sweeper.send_down(link_costs, complete, &sweeper.routers, |pass, work, nested, partial| {
                pass.depart(work, nested, partial);
                pass.descend(work, partial);
                pass.load(work, partial);
                Some(())
            })
        })?;
        self.fixed_cost = settled_cost + self.network.fixed_cost(&flows);
        self.flows = flows;
        self.complete_at = (complete || !self.settled.contains(&true)).then(|| link_costs.to_vec());
        Ok(value)
    }
}

/// The cost of each edge, given those of the links and, per nested job, of its pairs.
pub(crate) fn edge_costs(graph: &Graph, link_costs: &[f64], pair_costs: &[Vec<f64>]) -> Vec<f64> {
    let cost = |(fixed, price): (&f64, &Price)| match *price {
        Price::Constant => *fixed,
        Price::Link(link) => fixed + link_costs[link as usize],
        Price::Nested(job, pair) => fixed + pair_costs[job as usize][pair as usize],
    };
    graph.fixed.iter().zip(&graph.price).map(cost).collect()
}

/// For `tierflow-solver` alone; see [`crate::internal`].
#[doc(hidden)]
impl<'m> Sweeper<'m> {
    pub fn of(network: Network<'m>) -> Self {
        let (routers, plans) = prepare(&network);
        let unset =
            |job: &crate::network::Job| vec![f64::INFINITY; if job.nested { job.pairs.len() } else { 0 }];
        let mut sweeper = Self {
            pair_costs: network.jobs.iter().map(unset).collect(),
            network,
            routers,
            plans,
            prior: Prior::default(),
            settled: Vec::new(),
            settled_ready: false,
            workspaces: Pool::new(),
            partials: Pool::new(),
            flows: Flows::default(),
            complete_at: None,
            fixed_cost: 0.0,
            sweeps: 0,
        };
        sweeper.edit(|_| {});
        sweeper
    }

    pub fn network(&self) -> &Network<'m> {
        &self.network
    }

    /// Changes gammas and `fixed` costs without new preprocessing. What is finite must stay so.
    pub fn edit(&mut self, change: impl FnOnce(&mut [Tier<'m>])) {
        change(&mut self.network.tiers);
        let tiers = self.network.tiers.iter().zip(self.network.varying());
        self.settled = tiers
            .map(|(tier, varying)| !varying && tier.gamma() == 0.0 && tier.as_leaf().is_some())
            .collect();
        (self.settled_ready, self.complete_at) = (false, None);
        let blocks = self.plans.iter_mut().flat_map(|plan| &mut plan.blocks);
        blocks.flat_map(|block| &mut block.settled).for_each(|kept| drop(kept.take()));
    }

    /// All trips, and those with no route. The other counts come with a loading.
    pub fn trips(&self) -> TripCounts {
        let mut all = TripCounts::default();
        for (job, plan) in self.network.jobs.iter().zip(&self.plans) {
            let unit = self.network.tiers[job.tier].unit();
            all.total += plan.trips.total / unit;
            all.unreachable += plan.trips.unreachable / unit;
        }
        all
    }

    /// The error that names the demand with no route, if there is any.
    pub fn unreachable(&self) -> Option<Error> {
        let count: usize = self.plans.iter().map(|plan| plan.unreachable.len()).sum();
        let pairs = self.network.jobs.iter().zip(&self.plans).flat_map(|(job, plan)| {
            let class = self.network.tiers[job.tier].as_graph().filter(|_| job.tier > 0);
            let class = class.map_or(String::new(), |graph| format!(" for class `{}`", graph.name));
            plan.unreachable.iter().map(move |&(origin, destination, _)| match destination {
                NONE => format!("`{}` to any destination", job.zones[origin as usize]),
                _ => format!(
                    "`{}` to `{}`{class}",
                    job.zones[origin as usize], job.zones[destination as usize]
                ),
            })
        });
        let mut named = pairs.take(10).collect::<Vec<_>>().join(", ");
        if count > 10 {
            named += &format!(" and {} more", count - 10);
        }
        let trips = (self.trips().unreachable * 1e3).round() / 1e3;
        (count > 0).then(|| {
            Error::new(format!("{trips} trips per hour have no route: {named}"))
                .advice("connect these pairs, or leave them out with --skip-unreachable")
        })
    }

    /// Σ flow · constant cost over the edges that are not nested, in the last loading.
    pub fn fixed_cost(&self) -> f64 {
        self.fixed_cost
    }

    /// The last loading, unless it left settled levels out.
    pub fn last_flows(&self) -> Option<&Flows> {
        self.complete_at.as_ref().map(|_| &self.flows)
    }

    /// The loading of every level at these costs.
    pub fn flows(&mut self, link_costs: &[f64]) -> Result<Flows> {
        if self.complete_at.as_deref() != Some(link_costs) {
            self.load_all(link_costs, true)?;
        }
        Ok(self.flows.clone())
    }

    /// The cost of each edge of a graph, where `link_costs` are those of the last sweep.
    pub fn edge_costs(&self, graph: &Graph, link_costs: &[f64]) -> Vec<f64> {
        edge_costs(graph, link_costs, &self.pair_costs)
    }

    /// The size of a graph tier's preprocessing.
    pub fn size(&self, tier: usize) -> Option<Size> {
        self.routers[tier].as_ref().map(|router| router.size())
    }
}

impl Oracle for Sweeper<'_> {
    fn links(&self) -> usize {
        self.network.links.len()
    }

    fn value(&mut self, costs: &[f64]) -> Result<f64> {
        self.run(costs, |sweeper, _| {
            let mut value = 0.0;
            let read = |pass: Pass, work: &mut Workspace| Some(pass.value(work).sum());
            sweeper
                .roots()
                .all(|job| sweeper.each_block(job, costs, false, read, |_, part| value += part))
                .then_some(value)
        })
    }

    fn load(&mut self, costs: &[f64], flows: &mut [f64]) -> Result<f64> {
        let value = self.load_all(costs, false)?;
        flows.copy_from_slice(&self.network.link_flows(&self.flows));
        Ok(value)
    }

    fn scale(&self, link: usize) -> f64 {
        let own = self.network.tiers[self.network.links[link].tier].gamma();
        if self.prior.scale() > 0.0 { self.prior.scale() } else { own }
    }

    fn sweeps(&self) -> u64 {
        self.sweeps
    }
}
