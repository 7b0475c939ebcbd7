//! From a model to a solution: checks, the starting point, and the choice of method.

use rustc_hash::FxHashMap;
use tierflow_model::{Error, Model, Result};
use tierflow_oracle::internal::{Link, Network, Tier};
use tierflow_oracle::{Oracle, Sweeper};

use crate::certificate::Outcome;
use crate::link::{flow_at, queue};
use crate::monitor::Monitor;
use crate::point::Point;
use crate::progress::Status;
use crate::settings::Method;
use crate::solution::Trips;
use crate::tuning::{linear, rounding, start};
use crate::{accelerated, feasibility, newton, wardrop};

/// Per link of an earlier solve, by (tier, item): its flow and its cost.
pub(crate) type Earlier = FxHashMap<(usize, usize), (f64, f64)>;

/// Runs the method that fits, from the `earlier` equilibrium or else the settings' warm start, and leaves the new one
/// in `earlier`. Also returns for how many links that warm start had a flow.
pub(crate) fn equilibrate(
    oracle: &mut Sweeper,
    earlier: &mut Option<Earlier>,
    selected: &[Vec<Vec<bool>>],
    monitor: &mut Monitor,
) -> Result<(Outcome, Option<usize>)> {
    oracle.set_workers(monitor.observer.workers());
    let (settings, network) = (monitor.settings, oracle.network());
    if let Some(error) = oracle.unreachable().filter(|_| !settings.skip_unreachable) {
        return Err(error);
    }
    let (mut start, mut warm_links) = (oracle.free_flow_costs(), None);
    if let Some(earlier) = earlier {
        warm_costs(network, |link| earlier.get(&(link.tier, link.item)).copied(), &mut start);
    } else if let Some(warm) = &settings.warm_start {
        let stored = |link: &Link| {
            let graph = network.tiers[link.tier].as_graph()?;
            let (flow, paid) = warm.get(graph.name, graph.level.edges()[link.item].id())?;
            paid.is_finite().then(|| (flow, paid - graph.fixed[link.item]))
        };
        warm_links = Some(warm_costs(network, stored, &mut start));
    }
    let outcome = if network.is_smooth() {
        solve_smooth(oracle, start, monitor)?
    } else if settings.method == Method::Auto {
        wardrop::solve(oracle, &start, selected, monitor)?
    } else {
        return Err(Error::new(format!(
            "the method `{}` needs gamma above 0 wherever costs vary",
            settings.method
        ))
        .advice("use the method `auto`, or give each level a gamma"));
    };
    let network = oracle.network();
    let links = network.links.iter().zip(network.link_flows(&outcome.flows)).zip(&outcome.costs);
    // The logit levels chose at their costs, which reproduce these flows; bushes are balanced at their flows' own.
    let is_smooth = network.is_smooth() && !oracle.has_prior();
    let state = links.map(|((link, flow), &cost)| match is_smooth {
        true => ((link.tier, link.item), (flow_at(link, cost, flow), cost)),
        false => ((link.tier, link.item), (flow, link.cost.cost(flow) + queue(link, cost))),
    });
    *earlier = Some(state.collect());
    Ok((outcome, warm_links))
}

fn solve_smooth(oracle: &mut Sweeper, mut start: Vec<f64>, monitor: &mut Monitor) -> Result<Outcome> {
    let method = monitor.settings.method;
    // If all must travel, adding a constant to the prices of doubly constrained destinations changes nothing.
    let purposes = oracle.network().tiers.iter().filter_map(Tier::as_destinations);
    for level in purposes.filter(|level| level.stay_home.is_infinite()) {
        let links = || level.link.iter().flatten().map(|&link| link as usize);
        if links().all(|link| start[link] == 0.0) {
            links().for_each(|link| start[link] = start::PRICE * level.gamma);
        }
    }
    let mut best = Point::at(oracle, start)?;
    let mut name = if method == Method::Accelerated { accelerated::NAME } else { newton::NAME };
    let mut status = monitor.record(oracle.sweeps(), &best.bounds);
    if status.is_none() && method != Method::Accelerated {
        let ended = newton::solve(oracle, &mut best, monitor)?;
        let is_last = method == Method::Newton || best.bounds.relative_gap() < rounding::GAP;
        status = (ended != Status::Stalled || is_last).then_some(ended);
    }
    let (status, mean) = match status {
        Some(status) => (status, None),
        None => {
            name = accelerated::NAME;
            accelerated::solve(oracle, &mut best, monitor)?
        }
    };
    let (bounds, flows, costs) = match mean {
        Some(mean) => (mean.bounds, mean.flows, mean.costs),
        None => (best.bounds, oracle.flows(&best.costs)?, best.costs),
    };
    Ok(Outcome { method: name, status, sweeps: 0, bounds, flows, costs, selections: None })
}

/// Sets the cost of each link that has an `earlier` flow and cost, and returns how many it has.
///
/// A link starts at its earlier cost, which keeps the earlier choices. If its own curve has risen, it takes a
/// Newton step alone towards the new one, which costs no sweep.
fn warm_costs(network: &Network, earlier: impl Fn(&Link) -> Option<(f64, f64)>, costs: &mut [f64]) -> usize {
    let mut found = 0;
    for (link, cost) in network.links.iter().zip(costs) {
        let gamma = network.tiers[link.tier].gamma();
        if let Some((flow, paid)) = earlier(link) {
            // Only a queue can take the cost above the curve; any other excess was a `fixed` since removed.
            let most = if link.limit.is_some() { f64::INFINITY } else { link.cost.cost(flow) };
            *cost = paid.min(most).max(*cost);
            let surplus = flow - flow_at(link, *cost, flow);
            if most.is_finite() && surplus > 0.0 && gamma > 0.0 {
                let rise = (most - *cost).max(0.0);
                *cost += rise / (1.0 + linear::DIAGONAL * rise / surplus * flow / gamma);
            }
            found += 1;
        }
    }
    found
}

/// Per tier and edge, whether it is the edge `id` of `level` or pays that edge's link.
pub(crate) fn selected_edges(network: &Network, level: &str, id: &str) -> Result<Vec<Vec<bool>>> {
    let graphs = || network.named_graphs();
    let Some((tier, graph)) = graphs().find(|(_, graph)| graph.name == level) else {
        let names: Vec<&str> = graphs().map(|(_, graph)| graph.name).collect();
        return Err(Error::new(format!("select link: the model has no graph level `{level}`"))
            .advice(format!("write LEVEL:ID, with one of these levels: {}", names.join(", "))));
    };
    let edge = graph.level.find_edge(id).ok_or_else(|| {
        Error::new(format!("select link: level `{level}` has no edge `{id}`"))
            .advice("take the id from edges.csv")
    })?;
    Ok(network.marks(tier, edge))
}

/// What [`check`] found.
#[derive(Debug, Clone)]
pub struct Check {
    trips: Trips,
    unreachable: Option<Error>,
    links: usize,
}

impl Check {
    /// Where the trips would go at zero flow.
    pub fn trips(&self) -> Trips {
        self.trips
    }

    /// The error that a solve would give for demand with no route, unless told to skip it.
    pub fn unreachable(&self) -> Option<&Error> {
        self.unreachable.as_ref()
    }

    /// The number of costs that depend on the flows.
    pub fn links(&self) -> usize {
        self.links
    }
}

/// Looks for the faults that validation cannot see, with one loading at zero flow.
///
/// # Errors
/// If a sum over walks diverges, or the demand plainly cannot fit under the limits.
pub fn check(model: &Model) -> Result<Check> {
    let mut oracle = Sweeper::new(model)?;
    let flows = oracle.flows(&oracle.free_flow_costs())?;
    feasibility::check_overloaded(oracle.network(), &oracle.network().link_flows(&flows))?;
    Ok(Check { trips: Trips(flows.trips), unreachable: oracle.unreachable(), links: oracle.links() })
}
