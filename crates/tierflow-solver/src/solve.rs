//! From a model to a solution: checks, the starting point, and the choice of method.

use tierflow_model::{Error, Model, Result};
use tierflow_oracle::internal::{Network, Tier};
use tierflow_oracle::{Oracle, Sweeper};

use crate::certificate::Outcome;
use crate::link::flow_at;
use crate::monitor::{Monitor, Observer};
use crate::point::Point;
use crate::progress::Status;
use crate::settings::{Method, Settings, WarmStart};
use crate::solution::{Solution, Trips};
use crate::tuning::{linear, rounding, start};
use crate::{accelerated, feasibility, newton, results, wardrop};

/// Finds the equilibrium of a model. Ending early is a [`Status`], not an error.
///
/// # Errors
/// If a setting is out of range, demand has no route or cannot fit under the limits, or a sum over walks
/// diverges.
pub fn solve(model: &Model, settings: &Settings, observer: &dyn Observer) -> Result<Solution> {
    settings.validate()?;
    let run = || solve_on_pool(model, &mut Monitor::new(settings, observer));
    match settings.threads {
        // Entering the pool once saves waking it for each parallel loop.
        None => rayon::scope(|_| run()),
        Some(threads) => match rayon::ThreadPoolBuilder::new().num_threads(threads).build() {
            Ok(pool) => pool.install(run),
            Err(error) => {
                Err(Error::new(format!("cannot start {threads} threads: {error}")).advice("ask for fewer"))
            }
        },
    }
}

fn solve_on_pool(model: &Model, monitor: &mut Monitor) -> Result<Solution> {
    let settings = monitor.settings;
    let network = Network::new(model)?;
    let selected = settings.select_links.iter().map(|(level, id)| selected_edges(&network, level, id));
    let selected = selected.collect::<Result<Vec<_>>>()?;
    let mut oracle = Sweeper::of(network);
    if let Some(error) = oracle.unreachable().filter(|_| !settings.skip_unreachable) {
        return Err(error);
    }
    let mut start = oracle.free_flow_costs();
    let warm_links = settings.warm_start.as_ref().map(|warm| warm_costs(oracle.network(), warm, &mut start));
    let outcome = if oracle.network().is_smooth() {
        solve_smooth(&mut oracle, start, monitor)?
    } else if settings.method == Method::Auto {
        wardrop::solve(&mut oracle, &start, &selected, monitor)?
    } else {
        return Err(Error::new(format!(
            "the method `{}` needs gamma above 0 wherever costs vary",
            settings.method
        ))
        .advice("use the method `auto`, or give each level a gamma"));
    };
    let mut solution = results::assemble(&mut oracle, outcome, &selected, monitor)?;
    solution.warm_links = warm_links;
    Ok(solution)
}

fn solve_smooth(oracle: &mut Sweeper, mut start: Vec<f64>, monitor: &mut Monitor) -> Result<Outcome> {
    let method = monitor.settings.method;
    // If all must travel, adding a constant to the prices of doubly constrained destinations changes nothing.
    if let Tier::Destinations(level) = &oracle.network().tiers[0]
        && level.stay_home.is_infinite()
    {
        level.link.iter().flatten().for_each(|&link| start[link as usize] = start::PRICE * level.gamma);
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

/// Sets the cost of each link that the earlier result has, and returns how many it has.
///
/// A link starts at its earlier cost, which keeps the earlier choices. If its own curve has risen, it takes a
/// Newton step alone towards the new one, which costs no sweep.
fn warm_costs(network: &Network, warm: &WarmStart, costs: &mut [f64]) -> usize {
    let mut found = 0;
    for (link, cost) in network.links.iter().zip(costs) {
        let Some(graph) = network.tiers[link.tier].as_graph() else { continue };
        let edge = &graph.level.edges()[link.item];
        if let Some((flow, paid)) = warm.get(graph.name, edge.id()).filter(|earlier| earlier.1.is_finite()) {
            // Only a queue can take the cost above the curve; any other excess was a `fixed` since removed.
            let most = if link.limit.is_some() { f64::INFINITY } else { link.cost.cost(flow) };
            *cost = (paid - edge.fixed()).min(most).max(*cost);
            let surplus = flow - flow_at(link, *cost, flow);
            if most.is_finite() && surplus > 0.0 && graph.gamma > 0.0 {
                let rise = (most - *cost).max(0.0);
                *cost += rise / (1.0 + linear::DIAGONAL * rise / surplus * flow / graph.gamma);
            }
            found += 1;
        }
    }
    found
}

/// Per tier and edge, whether it is the edge `id` of `level` or pays that edge's link.
fn selected_edges(network: &Network, level: &str, id: &str) -> Result<Vec<Vec<bool>>> {
    let graphs = || network.tiers.iter().enumerate().filter_map(|(at, tier)| Some((at, tier.as_graph()?)));
    let Some((tier, graph)) = graphs().find(|(_, graph)| graph.name == level) else {
        let names: Vec<&str> = graphs().map(|(_, graph)| graph.name).collect();
        return Err(Error::new(format!("select link: the model has no graph level `{level}`"))
            .advice(format!("write LEVEL:ID, with one of these levels: {}", names.join(", "))));
    };
    let edge = graph.level.find_edge(id).ok_or_else(|| {
        Error::new(format!("select link: level `{level}` has no edge `{id}`"))
            .advice("take the id from edges.csv")
    })?;
    let mut marks = vec![Vec::new(); network.tiers.len()];
    for (at, graph) in graphs() {
        marks[at] = (0..graph.fixed.len())
            .map(|e| (at, e) == (tier, edge) || network.owner(at, e) == (tier, edge))
            .collect();
    }
    Ok(marks)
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
