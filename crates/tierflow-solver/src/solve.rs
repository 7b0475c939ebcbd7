//! From a model to a solution: checks, the starting point, and the choice of method.

use tierflow_model::{Error, Model, Result};
use tierflow_oracle::internal::Network;
use tierflow_oracle::{Oracle, Sweeper};

use crate::certificate::Outcome;
use crate::monitor::Monitor;
use crate::newton::Newton;
use crate::point::Point;
use crate::progress::Status;
use crate::settings::Method;
use crate::solution::Trips;
use crate::start::{self, Warm};
use crate::tuning::rounding;
use crate::tuning::start::PRICE;
use crate::{accelerated, feasibility, newton, wardrop};

/// Runs the method that fits, from what is `warm` or else the settings' warm start, and leaves the new equilibrium in
/// `warm`. Also returns for how many links that warm start had a flow.
pub(crate) fn equilibrate(
    oracle: &mut Sweeper,
    warm: &mut Warm,
    selected: &[Vec<Vec<bool>>],
    monitor: &mut Monitor,
) -> Result<(Outcome, Option<usize>)> {
    oracle.set_workers(monitor.observer.workers());
    let (settings, network) = (monitor.settings, oracle.network());
    if let Some(error) = oracle.unreachable().filter(|_| !settings.skip_unreachable) {
        return Err(error);
    }
    let is_smooth = network.is_smooth();
    let (costs, warm_links) = warm.costs(oracle, settings.warm_start.as_ref())?;
    // After an error, what was learnt about these links is lost, and the rest still stands.
    let mut newton = Newton::new(std::mem::take(&mut warm.krylov));
    let outcome = if is_smooth {
        solve_smooth(oracle, costs, &mut newton, &mut warm.roads, monitor)?
    } else if settings.method == Method::Auto {
        wardrop::solve(oracle, &costs, selected, &mut warm.roads, monitor)?
    } else {
        return Err(Error::new(format!(
            "the method `{}` needs gamma above 0 wherever costs vary",
            settings.method
        ))
        .advice("use the method `auto`, or give each level a gamma"));
    };
    warm.remember(oracle, &outcome);
    warm.krylov = newton.krylov;
    Ok((outcome, warm_links))
}

/// Newton's method from `best`, which starts again from Wardrop's equilibrium if it finds the network congested.
fn solve_newton(
    oracle: &mut Sweeper,
    best: &mut Point,
    newton: &mut Newton,
    roads: &mut wardrop::Roads,
    monitor: &mut Monitor,
) -> Result<Status> {
    let mut graphs = oracle.network().tiers.iter().filter_map(|tier| tier.as_graph());
    newton.is_impatient = monitor.settings.method == Method::Auto && graphs.any(wardrop::suits_bushes);
    let mut at = best.clone();
    loop {
        if let Some(status) = newton::solve(oracle, newton, (&mut at, best), monitor)? {
            return Ok(status);
        }
        newton.is_impatient = false;
        let Some((costs, status)) = start::wardrop_costs(oracle, &at, best.bounds, roads, monitor)? else {
            continue;
        };
        let rough = Point::at(oracle, costs)?;
        best.keep_better(&rough);
        if rough.bounds.dual > at.bounds.dual {
            (at, *newton) = (rough, Newton::new(Default::default()));
        }
        if !matches!(status, Status::Converged | Status::Stalled) {
            return Ok(status);
        }
    }
}

fn solve_smooth(
    oracle: &mut Sweeper,
    mut start: Vec<f64>,
    newton: &mut Newton,
    roads: &mut wardrop::Roads,
    monitor: &mut Monitor,
) -> Result<Outcome> {
    let method = monitor.settings.method;
    oracle.network().lift_prices(&mut start, PRICE);
    let mut best = Point::at(oracle, start)?;
    let mut name = if method == Method::Accelerated { accelerated::NAME } else { newton::NAME };
    let mut status = monitor.record(oracle.sweeps(), &best.bounds);
    if status.is_none() && method != Method::Accelerated {
        let ended = solve_newton(oracle, &mut best, newton, roads, monitor)?;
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
    Ok(Outcome { method: name, status, bounds, flows, costs, selections: None })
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
