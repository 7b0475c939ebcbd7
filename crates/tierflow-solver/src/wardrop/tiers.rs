//! Questions that the methods ask about a network's tiers.

use tierflow_model::Routes;
use tierflow_oracle::internal::{Graph, Network, Tier};

/// Whether a graph has only priced edges, and routes of any length.
pub(crate) fn suits_bushes(graph: &Graph) -> bool {
    // No cheapest route needs more edges than the graph has nodes.
    let unbounded = match graph.routes {
        Routes::Walks(max_edges) => max_edges as usize >= graph.level.nodes().len(),
        _ => true,
    };
    unbounded && !graph.nests
}

/// Whether a tier is such a graph, on which all take a cheapest route.
pub(super) fn is_plain_wardrop(tier: &Tier) -> bool {
    tier.as_graph().is_some_and(|graph| graph.gamma == 0.0 && suits_bushes(graph))
}

/// Zero flow on everything in every tier.
pub(super) fn no_flows(network: &Network) -> Vec<Vec<f64>> {
    network.tiers.iter().map(|tier| vec![0.0; tier.width()]).collect()
}
