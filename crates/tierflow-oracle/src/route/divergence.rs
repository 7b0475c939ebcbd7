//! Explains a sum over walks that diverges: where, and what would work.

use petgraph::algo::astar;
use petgraph::graph::{DiGraph, NodeIndex};
use tierflow_model::Error;

use super::factor::Factor;
use super::fronts::Fronts;
use super::order::Pattern;
use super::topology::Topology;
use crate::network::Graph;
use crate::number::Wide;

/// The cheapest cycle through an inner vertex, as its vertices and its cost. Negative costs count as 0.
fn cheapest_cycle(topology: &Topology, costs: &[f64], vertex: u32) -> Option<(Vec<usize>, f64)> {
    // Arcs into the vertex end at a copy of it instead.
    let copy = topology.vertices as u32;
    let edges = topology.arcs.iter().filter_map(|&(tail, head, id)| {
        Some((tail, if head == vertex { copy } else { head }, costs.get(id as usize)?.max(0.0)))
    });
    let graph = DiGraph::<(), f64>::from_edges(edges);
    let start = NodeIndex::new(vertex as usize);
    let (cost, path) =
        astar(&graph, start, |at| at.index() == copy as usize, |edge| *edge.weight(), |_| 0.0)?;
    Some((path[..path.len() - 1].iter().map(|at| at.index()).collect(), cost))
}

/// The largest gamma below the level's that converges, rounded down to two digits.
fn convergent_gamma(fronts: &Fronts, costs: &[f64], gamma: f64) -> Option<f64> {
    let converges = |gamma: f64| Factor::<Wide>::new(fronts, costs, gamma).is_ok();
    let (mut low, mut high) = ((gamma * 1e-4).max(1e-6), gamma);
    if gamma == 0.0 || !converges(low) {
        return None;
    }
    while high > 1.02 * low {
        let middle = (low * high).sqrt();
        *(if converges(middle) { &mut low } else { &mut high }) = middle;
    }
    let scale = 10f64.powf(1.0 - low.log10().floor());
    Some((low * scale).floor() / scale)
}

/// The error for loops of weight 1 or more at the vertex of this `rank`.
pub fn explain(
    graph: &Graph,
    topology: &Topology,
    (pattern, fronts): (&Pattern, &Fronts),
    costs: &[f64],
    rank: usize,
) -> Error {
    let vertex = pattern.rank.iter().position(|&r| r as usize == rank).expect("ranks are a permutation");
    let name = |vertex: usize| format!("`{}`", graph.level.nodes()[topology.inner[vertex] as usize].id());
    let mut cause = format!(
        "the sum over walks on level `{}` diverges at gamma {}: the cycles through node {} are too cheap",
        graph.name,
        graph.gamma,
        name(vertex)
    );
    if let Some((cycle, cost)) = cheapest_cycle(topology, costs, vertex as u32) {
        let mut stops: Vec<String> = cycle.iter().take(8).map(|&vertex| name(vertex)).collect();
        stops.extend((cycle.len() > 8).then(|| "...".to_owned()));
        let cost = if cost > 0.0 { format!("{cost:.3} minutes") } else { "nothing, or less".to_owned() };
        cause += &format!(" (one is {} > {}, which costs {cost})", stops.join(" > "), name(vertex));
    }
    let remedy = match convergent_gamma(fronts, costs, graph.gamma) {
        Some(gamma) => {
            format!("a gamma of {gamma} or less converges, though close to it trips make many loops")
        }
        None => "give that cycle a cost above 0".to_owned(),
    };
    let penalty = match graph.gamma > 0.0 {
        true => {
            "add gamma * ln(edges leaving `from`) to each edge's `fixed`, as importing with --branch-penalty does; or "
        }
        false => "",
    };
    Error::new(cause).advice(format!("{remedy}; or {penalty}set routes = \"walks\" with `max_edges`"))
}
