//! Wardrop route choice under logit levels, whose demand answers to the costs.
//!
//! Each iteration lets the logit levels choose at *expected* link costs, rescales the bushes to the trips that
//! result, and balances them. The expected costs then take an Anderson step towards those that came out.

use tierflow_model::Result;
use tierflow_oracle::internal::{Departures, Network};
use tierflow_oracle::{Oracle, Sweeper};

use super::assignment::{Assignment, Roads};
use super::best::{self, Best};
use super::bush::Bush;
use super::feedback::Feedback;
use super::graph::Graph;
use super::links::prices;
use super::tiers::{is_plain_wardrop, no_flows};
use crate::certificate::{Bounds, Outcome};
use crate::monitor::Monitor;
use crate::problem::Watch;
use crate::tuning::feedback::{ASTRAY, BALANCE, INNER_GOAL, MISFIT_PART};
use crate::tuning::stall;
use crate::vector::dot;

/// The tiers for the bushes, if they are all that is not smooth.
pub(super) fn wardrop_tiers(network: &Network) -> Option<Vec<usize>> {
    let varying = network.varying();
    let tiers = (0..varying.len()).filter(|&tier| varying[tier] && network.tiers[tier].gamma() == 0.0);
    tiers.map(|tier| is_plain_wardrop(&network.tiers[tier]).then_some(tier)).collect()
}

/// One graph per tier, and one bush per row of departures.
fn assignment(
    network: &Network,
    tiers: &[usize],
    departures: &[Departures],
    kept: &Roads,
) -> Result<Assignment> {
    let (mut graphs, mut bushes) = (Vec::new(), Vec::new());
    for (tier, level) in tiers.iter().filter_map(|&tier| Some((tier, network.tiers[tier].as_graph()?))) {
        let graph = Graph::of(network, tier, kept.graphs().iter().chain(&graphs))?;
        let nodes: Vec<_> = network.jobs.iter().map(|job| job.nodes(level)).collect();
        for row in departures.iter().filter(|row| row.tier == tier) {
            let node = |&zone: &u32| nodes[row.job][zone as usize].expect("a zone with a route is a node");
            let destinations = row.destinations.iter().map(|zone| graph.sink(node(zone))).collect();
            bushes.push(Bush::new(
                graphs.len(),
                graph.source(node(&row.origin)),
                destinations,
                row.trips.clone(),
            ));
        }
        graphs.push(graph);
    }
    Ok(Assignment::new(graphs, bushes, network.links.len()))
}

pub(super) fn solve(
    oracle: &mut Sweeper,
    tiers: &[usize],
    start: &[f64],
    selected: &[Vec<Vec<bool>>],
    kept: &mut Roads,
    monitor: &mut Monitor,
) -> Result<Outcome> {
    let network = &oracle.network().clone();
    let links = &network.links;
    let mut feedback = Feedback::new(network, tiers, start);
    let routed = feedback.routed.clone();
    let demand = oracle.trips().total.max(f64::MIN_POSITIVE);
    let mut above = feedback.choose(oracle, f64::INFINITY, monitor)?;
    let mut roads = assignment(network, tiers, &above.departures, kept)?;
    let mut flows = no_flows(network);
    let mut queues = roads.begin(
        links,
        (start, &std::mem::take(kept)),
        |link| routed[link],
        &above.link_flows,
        &mut flows,
    );

    let mut best = Best::new(stall::FEEDBACK);
    let mut goal = f64::INFINITY;
    monitor.surveys += 1;
    let mut watch = Watch::default();
    let status = loop {
        let before = prices(&queues, &roads.flows);
        let excess = roads.survey(&before);
        monitor.surveys += 1;
        roads.balance(&queues, BALANCE * excess.min(goal), dot(&roads.flows, &before));
        let fixed_cost = roads.gather(&above.link_flows, &mut flows);

        // The dual is taken at the costs that the bushes are balanced for. The logit levels chose at other
        // costs, but what they pay in entropy and constants is known: their value less their links' part.
        let expected = &feedback.expected;
        let mut costs = prices(&queues, &roads.flows);
        (0..links.len()).filter(|&link| !routed[link]).for_each(|link| costs[link] = expected[link]);
        let value = oracle.value(&costs)?;
        let paid = above.value - dot(&above.link_flows, expected) + dot(&roads.flows, &costs) + fixed_cost;
        let mut bounds =
            Bounds::new(network, &costs, &roads.flows, value, fixed_cost + above.fixed_cost, demand);
        bounds.gap += best::excess(paid, value);
        let point = || {
            let routes = (!selected.is_empty()).then(|| roads.routes());
            (flows.clone(), expected.clone(), costs.clone(), routes)
        };
        let best_bounds = best.offer(bounds, point);
        monitor.inspect(network, &costs, &roads.flows, &bounds);
        if let Some(status) = monitor.record(oracle.sweeps(), &best_bounds).or(best.stalled()) {
            break status;
        }
        goal = bounds.gap;
        watch.observe(network, &costs)?;

        if bounds.gap > ASTRAY * best_bounds.gap {
            feedback.outer.forget();
        }
        feedback.follow(&roads.flows, &costs);
        let misfit = queues.misfit(&roads.flows);
        if misfit > MISFIT_PART * bounds.gap {
            queues.update(&roads.flows, misfit);
            feedback.outer.restart();
        }

        above = feedback.choose(oracle, INNER_GOAL * best_bounds.gap, monitor)?;
        for (bush, row) in roads.bushes.iter_mut().zip(std::mem::take(&mut above.departures)) {
            bush.trips = row.trips;
        }
        roads.reload();
        roads.gather(&above.link_flows, &mut flows);
    };

    let (bounds, (mut own, mut expected, costs, routes)) = best.take();
    let mut flows = oracle.flows(&expected)?;
    tiers.iter().for_each(|&tier| flows.tiers[tier] = std::mem::take(&mut own[tier]));
    let mut selections = Vec::new();
    if let Some(routes) = routes {
        roads.restore(routes);
        for edges in selected {
            let mut flows = oracle.select(&expected, edges)?;
            roads.select(edges, &mut flows);
            selections.push(flows);
        }
    }
    // Queueing delays are read off these costs, and must be those that keep the routes balanced.
    for link in (0..links.len()).filter(|&link| links[link].limit.is_some()) {
        expected[link] = costs[link];
    }
    *kept = roads.keep();
    Ok(Outcome { method: "bush", status, bounds, flows, costs: expected, selections: Some(selections) })
}
