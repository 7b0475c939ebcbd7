//! Equilibrium where some gamma is 0, so that travellers take only cheapest routes.
//!
//! [`lone`] and [`elastic`] keep a bush of flows per origin, which is fast but needs gamma 0 to be on graphs
//! without nested edges. [`proximal`] takes any model.

mod anderson;
mod assignment;
mod bush;
mod contract;
mod elastic;
mod feedback;
mod graph;
mod links;
mod lone;
mod pairs;
mod proximal;
mod queues;
mod reload;
mod select;
#[cfg(test)]
mod tests;
mod tree;

use tierflow_model::{Result, Routes};
use tierflow_oracle::Sweeper;
use tierflow_oracle::internal::{Network, Tier};

use crate::Status;
use crate::certificate::{Bounds, Outcome};
use crate::monitor::Monitor;

/// Below this relative gap a stall is rounding, which no method overcomes.
const ROUNDING: f64 = 1e-13;

/// Solves a model that is not smooth, from the link costs `start`. `selected` marks, for each select link,
/// the edges of each tier.
pub(crate) fn solve(
    oracle: &mut Sweeper,
    start: &[f64],
    selected: &[Vec<Vec<bool>>],
    monitor: &mut Monitor,
) -> Result<Outcome> {
    let network = oracle.network();
    // A bush does not know which of its trips are legs of longer ones.
    let can_select = selected.is_empty() || network.jobs.iter().all(|job| !job.nested);
    let first = if lone::fits(network) {
        lone::solve(network, oracle.trips(), start, selected, monitor)?
    } else if let Some(tiers) = elastic::wardrop_tiers(network).filter(|_| can_select) {
        elastic::solve(oracle, &tiers, start, selected, monitor)?
    } else {
        return proximal::solve(oracle, start, None, selected, monitor);
    };
    if first.status != Status::Stalled || first.bounds.relative_gap() < ROUNDING {
        return Ok(first);
    }
    let second = proximal::solve(oracle, &first.costs, Some(first.bounds), selected, monitor)?;
    if second.status == Status::Converged || second.bounds.is_better(&first.bounds) {
        return Ok(second);
    }
    oracle.swap_prior(Default::default());
    Ok(Outcome { status: second.status, ..first })
}

/// Whether a tier is a graph of priced edges on which all take a cheapest route of any length.
fn is_plain_wardrop(tier: &Tier) -> bool {
    tier.as_graph().is_some_and(|graph| {
        // No cheapest route needs more edges than the graph has nodes.
        let unbounded = match graph.routes {
            Routes::Walks(max_edges) => max_edges as usize >= graph.level.nodes().len(),
            _ => true,
        };
        graph.gamma == 0.0 && unbounded && !graph.nests
    })
}

/// Zero flow on everything in every tier.
fn no_flows(network: &Network) -> Vec<Vec<f64>> {
    network.tiers.iter().map(|tier| vec![0.0; tier.width()]).collect()
}

/// How far `paid` lies above the cheapest routes' `value`. No less than their rounding can be vouched for.
fn excess(paid: f64, value: f64) -> f64 {
    (paid - value).abs().max(4.0 * f64::EPSILON * value.abs())
}

/// The point with the least gap so far.
struct Best<T> {
    point: Option<(Bounds, T)>,
    /// The gap at the last clear gain, and the offers since.
    mark: (f64, u32),
    /// The offers without a clear gain that make a stall.
    patience: u32,
}

impl<T> Best<T> {
    fn new(patience: u32) -> Self {
        Self { point: None, mark: (f64::INFINITY, 0), patience }
    }

    /// Keeps the point if it is the best, and returns the best bounds.
    fn offer(&mut self, bounds: Bounds, point: impl FnOnce() -> T) -> Bounds {
        self.mark =
            if bounds.gap < 0.9 * self.mark.0 { (bounds.gap, 0) } else { (self.mark.0, self.mark.1 + 1) };
        match &self.point {
            Some((best, _)) if !bounds.is_better(best) => *best,
            _ => self.point.insert((bounds, point())).0,
        }
    }

    fn stalled(&self) -> Option<Status> {
        let is_exact = self.point.as_ref().is_some_and(|point| point.0.relative_gap() < ROUNDING);
        let patience = if is_exact { 10 } else { self.patience };
        (self.mark.1 >= patience).then_some(Status::Stalled)
    }

    fn take(self) -> (Bounds, T) {
        self.point.expect("every method offers its starting point")
    }
}
