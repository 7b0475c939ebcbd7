//! The oracle of a model: one pass over all origins, through all levels.

use std::sync::{Mutex, OnceLock};

use rayon::prelude::*;
use tierflow_model::{Error, Model, Result};

use crate::block::{Partial, Pass, Workspace};
use crate::cells::{Cells, PairTolls};
use crate::coarse::{Coarse, MERGED};
use crate::loading::{Flows, TripCounts};
use crate::network::{Graph, Network, Price, Tier};
use crate::oracle::Oracle;
use crate::parallel::{Pool, in_order};
use crate::plan::{Plan, Routers, prepare};
use crate::prior::Prior;
use crate::route::{NONE, Size};
use crate::spread::Spread;

/// The [`Oracle`] of a model. It works on the current rayon pool, and leaves out demand that has no route.
///
/// Its variables, the *links*, are the priced edges whose cost depends on their flow or that have a limit, in
/// the order of the model, and then the destinations of a doubly constrained level. A link's cost is without
/// its edge's `fixed`.
pub struct Sweeper<'m> {
    pub(crate) network: Network<'m>,
    pub(crate) routers: Routers,
    pub(crate) plans: Vec<Plan>,
    pub(crate) coarse: Coarse,
    /// Empty, unless gamma 0 is being smoothed.
    pub(crate) prior: Prior,
    /// See [`Pass::settled`].
    settled: Vec<bool>,
    /// Per settled tier, the edge costs that the blocks keep its soft-mins for.
    pub(crate) settled_at: Vec<Option<Vec<f64>>>,
    /// Per tier, whether it is settled and its router has those costs.
    settled_ready: Vec<bool>,
    cells: OnceLock<Cells>,
    pub(crate) tolls: Option<PairTolls>,
    pub(crate) workspaces: Pool<Workspace>,
    partials: Pool<Partial>,
    /// Per nested job, the soft-min of each pair at the last costs.
    pub(crate) pair_costs: Vec<Vec<f64>>,
    /// The last loading, and the costs that it is for if it is complete.
    flows: Flows,
    pub(crate) complete_at: Option<Vec<f64>>,
    pub(crate) fixed_cost: f64,
    /// In coarse sweeps.
    pub(crate) sweeps: u64,
    pub(crate) spread: Spread,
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
        let tolls = self.tolls.as_ref().filter(|_| network.jobs[job].is_tabled());
        let (tolls, place) = (tolls.map(|tolls| (self.cells(), tolls)), (job, block));
        Pass {
            network,
            routers,
            settled,
            complete,
            link_costs,
            priors,
            tolls,
            place,
            plan,
            block: &plan.blocks[block],
        }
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
        let (first, step, count) =
            self.spread.blocks(self.network.jobs[job].nested, self.plans[job].blocks.len());
        let pass = |block| self.pass(job, first + block * step, link_costs, complete);
        in_order(
            count,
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
        let Self { network, routers, settled_ready, prior, .. } = self;
        let leaves =
            routers.par_iter_mut().zip(&network.tiers).zip(&*settled_ready).enumerate().with_max_len(1);
        let results: Vec<Result<()>> = leaves
            .map(|(at, ((router, tier), &is_ready))| match (router, tier.as_leaf()) {
                (Some(router), Some(graph)) if !is_ready => {
                    router.customise(graph, &prior.weigh(at, edge_costs(graph, link_costs, &[])), again)
                }
                _ => Ok(()),
            })
            .collect();
        results.into_iter().collect::<Result<()>>()?;
        self.settled_ready.clone_from(&self.settled);
        for &at in self.network.order.iter().rev() {
            let tier = &self.network.tiers[at];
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
        self.sweeps += if self.coarse.is_in_use { 1 } else { MERGED as u64 };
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
                router.finish(&std::mem::take(&mut totals[at]), &mut flows.tiers[at]);
                for (price, &flow) in graph.price.iter().zip(&flows.tiers[at]) {
                    if let Price::Nested(job, pair) = *price {
                        pair_trips[job as usize][pair as usize] += flow;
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
                    pass.load(work, partial);
                    Some(())
                },
            )?;
            Some((sums, found.into_inner().ok()?))
        })?;
        self.fixed_cost = settled_cost + self.network.fixed_cost(&flows);
        self.flows = flows;
        self.complete_at = (complete || !self.settled.contains(&true)).then(|| link_costs.to_vec());
        found.sort_unstable_by_key(|(place, _)| *place);
        let mut found = found.into_iter().map(|(_, reading)| reading);
        Ok((value, self.plans.iter().map(|plan| found.by_ref().take(plan.blocks.len()).collect()).collect()))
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
        let settled_at = vec![None; network.tiers.len()];
        Self::assemble(network, routers, plans, settled_at)
    }

    pub(crate) fn assemble(
        network: Network<'m>,
        routers: Routers,
        plans: Vec<Plan>,
        settled_at: Vec<Option<Vec<f64>>>,
    ) -> Self {
        let unset =
            |job: &crate::network::Job| vec![f64::INFINITY; if job.nested { job.pairs.len() } else { 0 }];
        let mut sweeper = Self {
            settled_ready: vec![false; network.tiers.len()],
            pair_costs: network.jobs.iter().map(unset).collect(),
            network,
            routers,
            plans,
            coarse: Coarse::default(),
            prior: Prior::default(),
            settled: Vec::new(),
            settled_at,
            cells: OnceLock::new(),
            tolls: None,
            workspaces: Pool::new(),
            partials: Pool::new(),
            flows: Flows::default(),
            complete_at: None,
            fixed_cost: 0.0,
            sweeps: 0,
            spread: Spread::default(),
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
        (self.complete_at, self.coarse.is_current) = (None, false);
        for (at, tier) in self.network.tiers.iter().enumerate() {
            let fixed = tier.as_graph().map(|graph| &graph.fixed).filter(|_| self.settled[at]);
            if fixed != self.settled_at[at].as_ref() {
                (self.settled_at[at], self.settled_ready[at]) = (fixed.cloned(), false);
                let blocks = self.plans.iter_mut().flat_map(|plan| &mut plan.blocks);
                blocks.for_each(|block| drop(block.settled[at].take()));
            }
        }
    }

    /// Runs `work` under a [`Sweeper::edit`], and undoes that.
    pub fn with_edit<T>(
        &mut self,
        change: impl FnOnce(&mut [Tier<'m>]),
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let original = self.network.tiers.clone();
        change(&mut self.network.tiers);
        // The soft-mins of the settled levels that change are put aside, to be right again afterwards.
        let fixed = |tier: usize| self.network.tiers[tier].as_graph().map(|graph| &graph.fixed);
        let changed = |&tier: &usize| self.settled[tier] && fixed(tier) != self.settled_at[tier].as_ref();
        let changed: Vec<usize> = (0..original.len()).filter(changed).collect();
        let exchange = |plans: &mut [Plan], given: Vec<_>| {
            let (mut given, mut taken) = (given.into_iter(), Vec::new());
            for block in plans.iter_mut().flat_map(|plan| &mut plan.blocks) {
                for &tier in &changed {
                    taken.push(std::mem::replace(&mut block.settled[tier], given.next().unwrap_or_default()));
                }
            }
            taken
        };
        let aside = exchange(&mut self.plans, Vec::new());
        self.edit(|_| {});
        let result = work(self);
        self.network.tiers = original;
        self.edit(|_| {});
        exchange(&mut self.plans, aside);
        result
    }

    /// Runs `work` on the [coarse](crate::coarse) demand, if there is one.
    pub fn with_coarse<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> Option<T> {
        // Priors and tolls are laid out by the true blocks.
        let is_plain = !self.has_prior() && self.tolls.is_none();
        (is_plain && self.coarse.renew(&self.network, &self.plans, &mut self.routers)).then(|| {
            self.coarse.exchange(&mut self.plans);
            let result = work(self);
            self.coarse.exchange(&mut self.plans);
            self.complete_at = None;
            result
        })
    }

    /// Fails if a sum over walks diverges at these costs. It takes an elimination, and no sweep.
    pub fn check_convergence(&mut self, link_costs: &[f64]) -> Result<()> {
        let mut again = false;
        while !self.customise(link_costs, again)? {
            again = true;
        }
        Ok(())
    }

    /// Sets a link's limit, which must be one that it has.
    pub fn set_limit(&mut self, link: usize, limit: f64) {
        self.network.links[link].limit = Some(limit);
    }

    /// The rows of the trip table.
    pub fn cells(&self) -> &Cells {
        self.cells.get_or_init(|| Cells::new(&self.network, &self.plans))
    }

    /// Puts tolls on the rows of the trip table, or lifts them. Fixed trips pay them only when they choose a mode.
    pub fn set_tolls(&mut self, tolls: Option<PairTolls>) {
        (self.tolls, self.complete_at) = (tolls, None);
    }

    /// All trips, and those with no route. The other counts come with a loading.
    pub fn trips(&self) -> TripCounts {
        let mut all = TripCounts::default();
        for (job, plan) in self.network.jobs.iter().zip(&self.plans) {
            all.total += plan.trips.total / job.unit;
            all.unreachable += plan.trips.unreachable / job.unit;
        }
        all
    }

    /// The error that names the demand with no route, if there is any.
    pub fn unreachable(&self) -> Option<Error> {
        let count: usize = self.plans.iter().map(|plan| plan.unreachable.len()).sum();
        let pairs = self.network.jobs.iter().zip(&self.plans).flat_map(|(job, plan)| {
            let name = job.streams[0].name;
            let class = match job.is_tabled() {
                true if self.network.model.find_level(name).is_some() => String::new(),
                true => format!(" in matrix `{name}`"),
                false => format!(" for class `{name}`"),
            };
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
            self.load_reading(link_costs, true, |_, _| ())?;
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
        if let Some(value) = self.load_on_workers(costs, None)? {
            return Ok(value);
        }
        self.run(costs, |sweeper, _| {
            let mut value = 0.0;
            let read = |pass: Pass, work: &mut Workspace| Some(pass.value(work));
            sweeper
                .roots()
                .all(|job| sweeper.each_block(job, costs, false, read, |_, part| value += part))
                .then_some(value)
        })
    }

    fn load(&mut self, costs: &[f64], flows: &mut [f64]) -> Result<f64> {
        if let Some(value) = self.load_on_workers(costs, Some(flows))? {
            return Ok(value);
        }
        let value = self.load_reading(costs, false, |_, _| ())?.0;
        flows.copy_from_slice(&self.network.link_flows(&self.flows));
        Ok(value)
    }

    fn scale(&self, link: usize) -> f64 {
        let own = self.network.tiers[self.network.links[link].tier].gamma();
        if self.prior.scale() > 0.0 { self.prior.scale() } else { own }
    }

    fn sweeps(&self) -> u64 {
        self.sweeps / MERGED as u64
    }
}
