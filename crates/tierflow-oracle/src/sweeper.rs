//! The oracle of a model: one pass over all origins, through all levels.

use std::sync::OnceLock;

use rayon::prelude::*;
use tierflow_model::{Error, Model, Result};

use crate::block::{Partial, Pass, Workspace};
use crate::cells::{Cells, PairTolls};
use crate::coarse::{Coarse, MERGED};
use crate::loading::Flows;
use crate::network::{Graph, Network, Price, Tier};
use crate::oracle::Oracle;
use crate::parallel::{Pool, in_order};
use crate::plan::{Plan, Routers, prepare};
use crate::prior::Prior;
use crate::route::Size;
use crate::spread::Spread;

/// The [`Oracle`] of a model. It works on the current rayon pool, and leaves out demand that has no route.
///
/// Its variables, the *links*, are the priced edges whose cost depends on their flow or that have a limit, in
/// the order of the model, and then the destinations of a doubly constrained level. A link's cost is without
/// its edge's `fixed`.
pub struct Sweeper<'m> {
    pub(crate) network: Network<'m>,
    /// Each link's tier, where a pass over all is quick.
    link_tiers: Vec<u32>,
    pub(crate) routers: Routers,
    pub(crate) plans: Vec<Plan>,
    pub(crate) coarse: Coarse,
    /// Empty, unless gamma 0 is being smoothed.
    pub(crate) prior: Prior,
    /// See [`Pass::settled`].
    pub(crate) settled: Vec<bool>,
    /// Per settled tier, the edge costs that the blocks keep its soft-mins for.
    pub(crate) settled_at: Vec<Option<Vec<f64>>>,
    /// Per tier, whether it is settled and its router has those costs.
    pub(crate) settled_ready: Vec<bool>,
    cells: OnceLock<Cells>,
    pub(crate) tolls: Option<PairTolls>,
    pub(crate) workspaces: Pool<Workspace>,
    pub(crate) partials: Pool<Partial>,
    /// Per nested job, the soft-min of each pair at the last costs.
    pub(crate) pair_costs: Vec<Vec<f64>>,
    /// The last loading, and the costs that it is for if it is complete.
    pub(crate) flows: Flows,
    pub(crate) link_flows: Vec<f64>,
    pub(crate) complete_at: Option<Vec<f64>>,
    pub(crate) fixed_cost: f64,
    /// See [`Sweeper::complete_next`].
    is_next_complete: bool,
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
            link_tiers: network.links.iter().map(|link| link.tier as u32).collect(),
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
            link_flows: Vec::new(),
            complete_at: None,
            fixed_cost: 0.0,
            is_next_complete: false,
            sweeps: 0,
            spread: Spread::default(),
        };
        sweeper.edit(|_| {});
        sweeper
    }

    pub fn network(&self) -> &Network<'m> {
        &self.network
    }

    /// Fails if a sum over walks diverges at these costs. It takes an elimination, and no sweep.
    pub fn check_convergence(&mut self, link_costs: &[f64]) -> Result<()> {
        let mut again = false;
        while !self.customise(link_costs, again)? {
            again = true;
        }
        Ok(())
    }

    /// The rows of the trip table.
    pub fn cells(&self) -> &Cells {
        self.cells.get_or_init(|| Cells::new(&self.network, &self.plans))
    }

    /// Σ flow · constant cost over the edges that are not nested, in the last loading.
    pub fn fixed_cost(&self) -> f64 {
        self.fixed_cost
    }

    /// The last loading, unless it left settled levels out.
    pub fn last_flows(&self) -> Option<&Flows> {
        self.complete_at.as_ref().map(|_| &self.flows)
    }

    /// Makes the next [`Oracle::load`] take in the settled levels, which saves [`Sweeper::flows`] a sweep.
    pub fn complete_next(&mut self) {
        self.is_next_complete = true;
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
        let complete = std::mem::take(&mut self.is_next_complete);
        if let Some(value) = self.load_on_workers(costs, Some(flows))? {
            return Ok(value);
        }
        let value = self.load_reading(costs, complete, |_, _| ())?.0;
        flows.copy_from_slice(&self.link_flows);
        Ok(value)
    }

    #[inline]
    fn scale(&self, link: usize) -> f64 {
        let own = self.network.tiers[self.link_tiers[link] as usize].gamma();
        if self.prior.scale() > 0.0 { self.prior.scale() } else { own }
    }

    fn sweeps(&self) -> u64 {
        self.sweeps / MERGED as u64
    }
}
