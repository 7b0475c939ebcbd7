//! Turns a method's outcome into the results that users read.

use tierflow_model::{Level, Result};
use tierflow_oracle::internal::{Flows, Price};
use tierflow_oracle::{Oracle, Sweeper};

use crate::certificate::Outcome;
use crate::link::queue;
use crate::monitor::Monitor;
use crate::progress::Progress;
use crate::solution::{EdgeResults, OptionTrips, Selection, Solution, Trips};
use crate::tables;

/// Per tier, each edge's flow, plus those of the edges and classes that share its link.
fn joint_flows(oracle: &Sweeper, flows: &Flows) -> Vec<Vec<f64>> {
    let network = oracle.network();
    let mut joint = flows.tiers.clone();
    for (at, flows) in
        flows.tiers.iter().enumerate().filter(|(at, _)| network.tiers[*at].as_graph().is_some())
    {
        for (edge, flow) in flows.iter().enumerate().filter(|(_, flow)| **flow > 0.0) {
            let owner = network.owner(at, edge);
            if owner != (at, edge) {
                joint[owner.0][owner.1] += flow;
            }
        }
    }
    joint
}

/// The flows of the graph tiers, with classes in vehicles.
fn in_vehicles(oracle: &Sweeper, flows: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let graphs = oracle.network().tiers.iter().zip(flows).filter(|(tier, _)| tier.as_graph().is_some());
    graphs.map(|(tier, flows)| flows.iter().map(|flow| flow / tier.unit()).collect()).collect()
}

fn option_trips(oracle: &Sweeper, flows: &Flows) -> Vec<OptionTrips> {
    let mut options = Vec::new();
    for (level, trips) in oracle.network().model.levels().iter().zip(&flows.tiers) {
        if let Level::Choice(choice) = level {
            options.extend(choice.options().iter().zip(trips).map(|(option, &trips)| OptionTrips {
                level: choice.name().to_owned(),
                name: option.name().to_owned(),
                trips,
            }));
        }
    }
    options
}

pub(crate) fn assemble(
    oracle: &mut Sweeper,
    outcome: Outcome,
    selected: &[Vec<Vec<bool>>],
    monitor: &mut Monitor,
) -> Result<Solution> {
    let Outcome { method, status, bounds, flows, costs, .. } = outcome;
    // Costs are read from the true model. Only the trip table needs the shares that a prior holds.
    let prior = oracle.swap_prior(Default::default());
    let network = oracle.network();
    let link_flows = network.link_flows(&flows);
    let queues: Vec<f64> = network.links.iter().zip(&costs).map(|(link, &cost)| queue(link, cost)).collect();
    let links = || network.links.iter().zip(&link_flows);
    let written: Vec<f64> =
        links().zip(&queues).map(|((link, &flow), delay)| link.cost.cost(flow) + delay).collect();
    let limit_excess =
        links().filter_map(|(link, flow)| Some((flow - link.limit?).max(0.0))).reduce(f64::max);
    let (smooth, nests) = (network.is_smooth(), network.jobs.iter().any(|job| job.nested));

    let mut flow_residual = None;
    if smooth {
        let again = oracle.flows(&written)?;
        let [again, first] = [&again, &flows].map(|flows| in_vehicles(oracle, &flows.tiers).concat());
        let moved = again.iter().zip(&first).fold(0.0, |sum, (again, flow)| sum + (again - flow).abs());
        flow_residual = Some(moved / first.iter().sum::<f64>().max(f64::MIN_POSITIVE));
    }
    if nests {
        oracle.value(&written)?;
    }
    let joint = joint_flows(oracle, &flows);
    let graphs =
        oracle.network().tiers.iter().zip(joint).filter_map(|(tier, joint)| Some((tier.as_graph()?, joint)));
    let edges =
        graphs.zip(in_vehicles(oracle, &flows.tiers)).map(|((graph, joint_flow), flow)| EdgeResults {
            name: graph.name.to_owned(),
            graph: graph.level.name().to_owned(),
            flow,
            joint_flow,
            cost: oracle.edge_costs(graph, &written),
            queue: graph
                .price
                .iter()
                .map(|price| if let Price::Link(link) = *price { queues[link as usize] } else { 0.0 })
                .collect(),
        });
    let edges = edges.collect();

    let selections = match outcome.selections {
        Some(selections) => selections,
        None => selected.iter().map(|edges| oracle.select(&costs, edges)).collect::<Result<_>>()?,
    };
    let selections = monitor.settings.select_links.iter().zip(&selections);
    let selections = selections
        .map(|((level, id), flows)| Selection {
            selected: format!("{level}:{id}"),
            flows: in_vehicles(oracle, flows),
        })
        .collect();
    let skims = monitor.settings.skims.then(|| tables::skims(oracle.network(), &written)).transpose()?;
    oracle.swap_prior(prior);
    let (trip_table, origins) = tables::trips(oracle, &costs)?;

    let certificate = Progress {
        iteration: monitor.history.len().saturating_sub(1) as u64,
        sweeps: outcome.sweeps.max(monitor.history.last().map_or(0, |last| last.sweeps)).max(oracle.sweeps()),
        seconds: monitor.seconds(),
        primal: bounds.primal(),
        dual: bounds.dual,
        relative_gap: bounds.relative_gap(),
    };
    Ok(Solution {
        status,
        method,
        certificate,
        history: std::mem::take(&mut monitor.history),
        flow_residual,
        limit_excess,
        warm_links: None,
        trips: Trips(flows.trips),
        options: option_trips(oracle, &flows),
        edges,
        origins,
        trip_table,
        skims,
        selections,
    })
}
