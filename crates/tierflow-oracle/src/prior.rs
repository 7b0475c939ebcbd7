//! Gamma 0 made smooth: logit choice at a small scale ε, weighted by a prior on the routes.
//!
//! A route's share is its prior · exp(−cost/ε), and a pair hands up −ε ln Σ prior · exp(−cost/ε). That is
//! the mean cost plus ε times the shares' relative entropy to the prior. Taking the shares as the next prior,
//! again and again, is a proximal method, whose limit is the choice at gamma 0.

use crate::kernel::Lanes;

/// The priors of the tiers whose gamma is 0 and whose costs vary. Each is kept as the cost −ε ln(prior).
#[derive(Clone, Default)]
pub struct Prior {
    /// ε, in minutes.
    pub(crate) scale: f64,
    pub(crate) softened: Vec<bool>,
    /// Per graph tier and edge. A route's prior is the product along it, so no route is ever listed.
    pub(crate) edges: Vec<Vec<f64>>,
    /// Per job, block and tier. For a graph, what makes each pair's priors add up to one; otherwise, one
    /// entry for each of the workspace's shares.
    pub(crate) tables: Vec<Vec<Vec<Vec<Lanes>>>>,
}

impl Prior {
    /// ε, in minutes.
    pub fn scale(&self) -> f64 {
        self.scale
    }

    /// Adds a graph's prior, if it has one, to its edge costs.
    pub(crate) fn weigh(&self, tier: usize, mut costs: Vec<f64>) -> Vec<f64> {
        let prior = self.edges.get(tier).map_or(&[][..], Vec::as_slice);
        costs.iter_mut().zip(prior).for_each(|(cost, prior)| *cost += prior);
        costs
    }

    pub(crate) fn of_block(&self, job: usize, block: usize) -> &[Vec<Lanes>] {
        self.tables.get(job).map_or(&[], |blocks| &blocks[block])
    }
}
