//! Turns a method's outcome into the results that users read.

use tierflow_model::Result;
use tierflow_oracle::internal::{Network, Price};
use tierflow_oracle::{Oracle, Sweeper};

use crate::certificate::Outcome;
use crate::link::queue;
use crate::monitor::Monitor;
use crate::progress::Progress;
use crate::solution::{EdgeResults, OptionTrips, Revenue, Selection, Solution, Trips};
use crate::tables;

/// The flows of the graph levels and classes, the latter in vehicles.
fn in_vehicles(network: &Network, flows: &[Vec<f64>]) -> Vec<Vec<f64>> {
    network
        .named_graphs()
        .map(|(at, graph)| flows[at].iter().map(|flow| flow / graph.unit).collect())
        .collect()
}

fn option_trips(network: &Network, flows: &[Vec<f64>]) -> Vec<OptionTrips> {
    let mut options = Vec::new();
    for (level, trips) in network.model.levels().iter().zip(flows) {
        let Some(choice) = level.as_choice() else { continue };
        options.extend(choice.options().iter().zip(trips).map(|(option, &trips)| OptionTrips {
            level: choice.name().to_owned(),
            name: option.name().to_owned(),
            trips,
        }));
    }
    options
}

/// What each level and class that charges anything takes in. `charges` are the minutes paid by zone, per option.
fn revenue(network: &Network, flows: &[Vec<f64>], charges: &[Vec<f64>]) -> Vec<Revenue> {
    let (model, mut revenue) = (network.model, Vec::new());
    for (at, level) in model.levels().iter().enumerate() {
        let Some(choice) = level.as_choice() else { continue };
        let by_zone: f64 = charges.get(at).into_iter().flatten().sum();
        let tolls = network.takings(at).into_iter().zip(&flows[at]).map(|(toll, trips)| toll * trips);
        let (money, minutes) = (by_zone * choice.value_of_time(), by_zone + tolls.sum::<f64>());
        revenue.push(Revenue { level: choice.name().to_owned(), money, minutes });
    }
    for (at, graph) in network.named_graphs() {
        let class = at.checked_sub(model.levels().len()).map(|class| &model.classes()[class]);
        let paid = |tolls: &[f64]| tolls.iter().zip(&flows[at]).map(|(toll, flow)| toll * flow).sum::<f64>();
        let (per_vehicle, value_of_time) = match class {
            Some(class) => (graph.unit, class.value_of_time()),
            None => (graph.level.occupancy(), graph.level.value_of_time()),
        };
        let (money, minutes) = (paid(&graph.toll) * value_of_time / per_vehicle, paid(&network.takings(at)));
        revenue.push(Revenue { level: graph.name.to_owned(), money, minutes });
    }
    revenue.retain(|revenue| revenue.minutes != 0.0 || revenue.money != 0.0);
    revenue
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
    let (smooth, trips, flows) = (network.is_smooth(), Trips(flows.trips), network.fold(flows.tiers));
    let own = in_vehicles(network, &flows);

    // Every cost that is written comes from this one sweep.
    let is_full = !monitor.settings.edges_only;
    let is_read = is_full || network.jobs.iter().any(|job| job.nested);
    let read = if smooth && is_full { Sweeper::soft_mins_with_flows } else { Sweeper::soft_mins };
    let paid = is_read.then(|| read(oracle, &written)).transpose()?.filter(|_| is_full);
    let mut flow_residual = None;
    if smooth && is_full {
        let again = oracle.flows(&written)?.tiers;
        let again = in_vehicles(oracle.network(), &oracle.network().fold(again));
        let pairs = again.iter().flatten().zip(own.iter().flatten());
        let moved = pairs.fold(0.0, |sum, (again, flow)| sum + (again - flow).abs());
        flow_residual = Some(moved / own.iter().flatten().sum::<f64>().max(f64::MIN_POSITIVE));
    }
    let mut joint = oracle.network().joint_flows(&flows);
    let edges = oracle.network().named_graphs().zip(own).map(|((at, graph), flow)| EdgeResults {
        name: graph.name.to_owned(),
        graph: graph.level.name().to_owned(),
        flow,
        joint_flow: std::mem::take(&mut joint[at]),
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
    let selections = monitor.settings.select_links.iter().zip(selections);
    let selections = selections
        .map(|((level, id), flows)| Selection {
            selected: format!("{level}:{id}"),
            flows: in_vehicles(oracle.network(), &oracle.network().fold(flows)),
        })
        .collect();
    let skims = monitor.settings.skims.then(|| tables::skims(oracle.network(), &written)).transpose()?;
    oracle.swap_prior(prior);
    let tabulated =
        paid.map(|paid| tables::trips(oracle, &costs, &written, &paid)).transpose()?.unwrap_or_default();
    let network = oracle.network();
    let charges = if tabulated.charges.is_empty() { Vec::new() } else { network.fold(tabulated.charges) };

    let certificate = Progress {
        iteration: monitor.history.len().saturating_sub(1) as u64,
        sweeps: oracle.sweeps() + monitor.surveys,
        seconds: monitor.seconds(),
        primal: bounds.primal(),
        dual: bounds.dual,
        relative_gap: bounds.relative_gap(),
        seconds_left: None,
    };
    Ok(Solution {
        status,
        method: method.into(),
        certificate,
        history: std::mem::take(&mut monitor.history),
        flow_residual,
        limit_excess,
        warm_links: None,
        trips,
        options: option_trips(network, &flows),
        revenue: revenue(network, &flows, &charges),
        edges,
        origins: tabulated.origins,
        groups: tabulated.groups,
        fixed_trips: tabulated.fixed,
        trip_table: tabulated.table,
        skims,
        selections,
    })
}
