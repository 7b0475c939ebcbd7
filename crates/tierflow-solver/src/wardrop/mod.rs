//! Equilibrium where some gamma is 0, so that travellers take only cheapest routes.

mod assignment;
mod bush;
mod graph;
mod links;
pub(crate) mod lone;
mod pairs;
mod queues;
mod reload;
mod select;
mod tree;

use tierflow_model::{Result, Routes};
use tierflow_oracle::internal::{Network, Price, Tier};

use crate::Status;
use crate::certificate::Bounds;

/// Whether a tier is a graph of priced edges on which all take a cheapest route of any length.
fn is_plain_wardrop(tier: &Tier) -> bool {
    tier.as_graph().is_some_and(|graph| {
        // No cheapest route needs more edges than the graph has nodes.
        let unbounded = match graph.routes {
            Routes::Walks(max_edges) => max_edges as usize >= graph.level.nodes().len(),
            _ => true,
        };
        graph.gamma == 0.0 && unbounded && !graph.price.iter().any(|price| matches!(price, Price::Nested(..)))
    })
}

/// Zero flow on everything in every tier.
fn no_flows(network: &Network) -> Vec<Vec<f64>> {
    let size = |tier: &Tier| match tier {
        Tier::Graph(graph) => graph.fixed.len(),
        Tier::Choice(choice) => choice.options.len(),
        Tier::Destinations(level) => level.fixed.len(),
    };
    network.tiers.iter().map(|tier| vec![0.0; size(tier)]).collect()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn check_limits(_: &Network, _: &[f64], _: &[f64]) -> Result<()> {
    Ok(())
}

/// The point with the least gap so far.
struct Best<T> {
    point: Option<(Bounds, T)>,
    /// The gap at the last clear gain, and the offers since.
    mark: (f64, u32),
}

impl<T> Default for Best<T> {
    fn default() -> Self {
        Self { point: None, mark: (f64::INFINITY, 0) }
    }
}

impl<T> Best<T> {
    /// Keeps the point if it is the best, and returns the best bounds.
    fn offer(&mut self, bounds: Bounds, point: impl FnOnce() -> T) -> Bounds {
        let gap = bounds.relative_gap();
        self.mark = if gap < 0.99 * self.mark.0 { (gap, 0) } else { (self.mark.0, self.mark.1 + 1) };
        match &self.point {
            Some((best, _)) if best.relative_gap() <= gap || gap.is_nan() => *best,
            _ => self.point.insert((bounds, point())).0,
        }
    }

    fn stalled(&self) -> Option<Status> {
        let patience = if self.mark.0 < 1e-13 { 10 } else { 200 };
        (self.mark.1 >= patience).then_some(Status::Stalled)
    }

    fn take(self) -> (Bounds, T) {
        self.point.expect("every method offers its starting point")
    }
}
