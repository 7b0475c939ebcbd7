//! Makes the [`Prior`]s that turn gamma 0 into a small logit scale, and puts them in force.

use tierflow_model::Result;

use crate::block::{Pass, Workspace, each_lane};
use crate::kernel::{LANES, Lanes};
use crate::network::{Network, Tier};
use crate::prior::Prior;
use crate::sweeper::Sweeper;

/// No option or destination keeps a prior below exp(−this), so that it can come back when it gets cheap.
const DEEPEST: f64 = 40.0;

/// A block's tables for the prior that equals its present shares, at `ratio` times the scale.
fn next_tables(pass: &Pass, work: &Workspace, prior: &Prior, ratio: f64) -> Vec<Vec<Lanes>> {
    let mut tables = vec![Vec::new(); pass.network.tiers.len()];
    for &tier in pass.plan.tiers.iter().filter(|&&tier| prior.softened[tier]) {
        tables[tier] = if pass.network.tiers[tier].as_graph().is_some() {
            // The sum of the new priors is the sum that has just been taken.
            let lift = |(cost, lift): (&Lanes, &Lanes)| {
                each_lane(|l| if cost[l].is_finite() { ratio * (lift[l] - cost[l]) } else { 0.0 })
            };
            work.costs[tier].iter().zip(pass.prior(tier)).map(lift).collect()
        } else {
            let cost = |share: &Lanes| each_lane(|l| ratio * prior.scale * (-share[l].ln()).min(DEEPEST));
            work.shares[tier].iter().map(cost).collect()
        };
    }
    tables
}

/// Per edge, −ε ln of a weight that leaves each node with half of what entered it, so that the priors of a
/// pair's walks add up to at most one, whatever the cycles.
fn even_edges(network: &Network, tier: usize, scale: f64) -> Vec<f64> {
    let Some(graph) = network.tiers[tier].as_graph() else { return Vec::new() };
    let tails = || (0..graph.fixed.len()).map(|edge| graph.ends(edge).0);
    let mut leaving = vec![0.0f64; graph.level.nodes().len()];
    tails().for_each(|tail| leaving[tail] += 1.0);
    tails().map(|tail| scale * (2.0 * leaving[tail]).ln()).collect()
}

#[doc(hidden)]
impl Sweeper<'_> {
    /// A prior that favours no route. The sweeper must have none in force.
    pub fn even_prior(&self, scale: f64) -> Prior {
        let network = &self.network;
        let softened =
            network.tiers.iter().zip(network.varying()).map(|(t, varies)| varies && t.gamma() == 0.0);
        let softened: Vec<bool> = softened.collect();
        let tiers = 0..network.tiers.len();
        let edges = |tier: usize| if softened[tier] { even_edges(network, tier, scale) } else { Vec::new() };
        let table = |tier: usize, count: usize| {
            let (entries, alternatives) = match &network.tiers[tier] {
                _ if !softened[tier] => (0, 1),
                Tier::Graph(_) => (count, 1),
                Tier::Choice(choice) => (count * choice.options.len(), choice.options.len()),
                Tier::Destinations(_) => (count + 1, count + 1),
            };
            vec![Lanes([scale * (alternatives as f64).ln(); LANES]); entries]
        };
        let tables = self.plans.iter().map(|plan| {
            let counts = plan.blocks.iter().map(|block| block.destinations.len());
            counts.map(|count| tiers.clone().map(|tier| table(tier, count)).collect()).collect()
        });
        let (tables, edges) = (tables.collect(), tiers.clone().map(edges).collect());
        Prior { scale, softened, edges, tables }
    }

    /// Whether a prior is in force.
    pub fn has_prior(&self) -> bool {
        self.prior.scale > 0.0
    }

    /// Puts a prior in force, and returns the one that was. The default prior is none: gamma is 0 again.
    pub fn swap_prior(&mut self, prior: Prior) -> Prior {
        let old = std::mem::replace(&mut self.prior, prior);
        let gammas = [(&old.softened, 0.0), (&self.prior.softened, self.prior.scale)];
        for (softened, gamma) in gammas {
            for (tier, _) in self.network.tiers.iter_mut().zip(softened).filter(|tier| *tier.1) {
                match tier {
                    Tier::Graph(tier) => tier.gamma = gamma,
                    Tier::Choice(tier) => tier.gamma = gamma,
                    Tier::Destinations(tier) => tier.gamma = gamma,
                }
            }
        }
        self.complete_at = None;
        old
    }

    /// The shares at these costs, under the prior in force, as a prior of a new scale.
    pub fn next_prior(&mut self, link_costs: &[f64], scale: f64) -> Result<Prior> {
        self.run(link_costs, |sweeper, _| {
            let (old, ratio) = (&sweeper.prior, scale / sweeper.prior.scale);
            let mut tables = Vec::new();
            for job in 0..sweeper.plans.len() {
                let mut blocks = Vec::new();
                let read = |pass: Pass, work: &mut Workspace| Some(next_tables(&pass, work, old, ratio));
                sweeper
                    .each_block(job, link_costs, false, read, |_, block| blocks.push(block))
                    .then_some(())?;
                tables.push(blocks);
            }
            let edges = sweeper.network.tiers.iter().zip(&old.edges).map(|(tier, prior)| {
                let costs = tier.as_graph().map_or(Vec::new(), |graph| sweeper.edge_costs(graph, link_costs));
                let next =
                    |(prior, cost): (&f64, f64)| if cost.is_finite() { ratio * (prior + cost) } else { 0.0 };
                prior.iter().zip(costs).map(next).collect()
            });
            Some(Prior { scale, softened: old.softened.clone(), edges: edges.collect(), tables })
        })
    }
}
