//! Wardrop's equilibrium for fixed demand: one graph level and its vehicle classes.

use tierflow_model::Result;
use tierflow_oracle::internal::{Flows, Network};
use tierflow_oracle::{Oracle, Sweeper};

use super::assignment::{Assignment, Roads};
use super::best::Best;
use super::bush::Bush;
use super::graph::Graph;
use super::links::prices;
use super::tiers::{is_plain_wardrop, no_flows};
use crate::certificate::{Bounds, Outcome};
use crate::monitor::Monitor;
use crate::problem::Watch;
use crate::tuning::bush::{BALANCE, TIGHTENING};
use crate::tuning::stall;
use crate::vector::dot;

/// Whether all demand goes straight to graphs that the origin-based method can take.
pub(super) fn fits(network: &Network) -> bool {
    network.jobs.iter().all(|job| is_plain_wardrop(&network.tiers[job.tier]))
}

/// One graph per job, and one bush per origin with trips to make.
fn assignment(oracle: &Sweeper, kept: &Roads) -> Result<Assignment> {
    let (network, mut graphs, mut bushes) = (oracle.network(), Vec::new(), Vec::new());
    for (at, job) in network.jobs.iter().enumerate() {
        let Some(tier) = network.tiers[job.tier].as_graph() else { continue };
        let (graph, nodes) =
            (Graph::of(network, job.tier, kept.graphs().iter().chain(&graphs))?, job.nodes(tier));
        let mut rows = vec![(Vec::new(), Vec::new()); nodes.len()];
        for &(origin, destination, trips) in job.pairs.iter().filter(|pair| pair.0 != pair.1) {
            if let Some(node) =
                nodes[destination as usize].filter(|_| oracle.has_route(at, origin, destination))
            {
                rows[origin as usize].0.push(graph.sink(node));
                rows[origin as usize].1.push(trips);
            }
        }
        for (node, (destinations, trips)) in nodes.into_iter().zip(rows) {
            if let Some(node) = node.filter(|_| !trips.is_empty()) {
                bushes.push(Bush::new(graphs.len(), graph.source(node), destinations, trips));
            }
        }
        graphs.push(graph);
    }
    Ok(Assignment::new(graphs, bushes, network.links.len()))
}

pub(super) fn solve(
    oracle: &Sweeper,
    start: &[f64],
    selected: &[Vec<Vec<bool>>],
    kept: &mut Roads,
    monitor: &mut Monitor,
) -> Result<Outcome> {
    let (network, mut trips) = (oracle.network(), oracle.trips());
    let mut roads = assignment(oracle, kept)?;
    let (mut flows, others) = (no_flows(network), vec![0.0; start.len()]);
    let mut queues =
        roads.begin(&network.links, (start, &std::mem::take(kept)), |_| true, &others, &mut flows);
    let demand = roads.bushes.iter().flat_map(|bush| &bush.trips).sum::<f64>().max(f64::MIN_POSITIVE);

    let patience = if monitor.rough.is_some() { stall::FEEDBACK } else { stall::BUSH };
    let mut best = Best::new(patience);
    monitor.surveys += 1;
    let mut watch = Watch::default();
    let status = loop {
        let fixed_cost = roads.gather(&others, &mut flows);
        let costs = prices(&queues, &roads.flows);
        let excess = roads.survey(&costs);
        monitor.surveys += 1;
        let value = fixed_cost + dot(&roads.flows, &costs) - excess;
        let mut bounds = Bounds::new(network, &costs, &roads.flows, value, fixed_cost, demand);
        let misfit = queues.misfit(&roads.flows);
        bounds.gap += excess;
        let routes = || (!selected.is_empty()).then(|| roads.routes());
        let best_bounds = best.offer(bounds, || (flows.clone(), costs.clone(), routes()));
        monitor.inspect(network, &costs, &roads.flows, &bounds);
        if let Some(status) = monitor.record(oracle.sweeps(), &best_bounds).or(best.stalled()) {
            break status;
        }
        if misfit > excess {
            watch.observe(network, &costs)?;
            queues.update(&roads.flows, misfit);
        }
        let part = (TIGHTENING * bounds.relative_gap().sqrt()).min(BALANCE);
        if !roads.balance(&queues, part * bounds.gap, bounds.total_cost) && misfit < excess {
            queues.soften();
        }
        roads.untangle();
    };

    for job in &network.jobs {
        let within = job.pairs.iter().filter(|pair| pair.0 == pair.1);
        trips.intrazonal += within.map(|pair| pair.2).sum::<f64>() / job.unit;
    }
    let (bounds, (tiers, costs, routes)) = best.take();
    if let Some(routes) = routes {
        roads.restore(routes);
    }
    let select = |edges: &Vec<Vec<bool>>| {
        let mut flows = no_flows(network);
        roads.select(edges, &mut flows);
        flows
    };
    let selections = Some(selected.iter().map(select).collect());
    *kept = roads.keep();
    Ok(Outcome { method: "bush", status, bounds, flows: Flows { tiers, trips }, costs, selections })
}
