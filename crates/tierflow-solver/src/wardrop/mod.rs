//! Equilibrium where some gamma is 0, so that travellers take only cheapest routes.
//!
//! [`lone`] and [`elastic`] keep a bush of flows per origin, which is fast but needs gamma 0 to be on graphs
//! without nested edges. [`proximal`] takes any model.
//!
//! An [`assignment`] has the bushes. A [`survey`] finds their detours, which are merged into [`pairs`], and [`balance`]
//! shifts flow on those.

mod anderson;
mod assignment;
mod balance;
mod beside;
mod best;
mod bush;
mod contract;
mod crew;
mod elastic;
mod feedback;
mod graph;
mod held;
mod links;
mod lone;
mod pairs;
mod proximal;
mod quadratic;
mod queues;
mod reload;
mod search;
mod select;
mod standing;
mod survey;
#[cfg(test)]
mod tests;
mod tiers;
mod tree;

use tierflow_model::Result;
use tierflow_oracle::Sweeper;

use crate::certificate::Outcome;
use crate::monitor::Monitor;
use crate::progress::Status;
use crate::tuning::rounding;
pub(crate) use assignment::Roads;
pub(crate) use tiers::suits_bushes;

/// Solves by bushes alone, if they can take all that is not smooth. The arguments are those of [`solve`].
pub(crate) fn by_bushes(
    oracle: &mut Sweeper,
    start: &[f64],
    selected: &[Vec<Vec<bool>>],
    kept: &mut Roads,
    monitor: &mut Monitor,
) -> Result<Option<Outcome>> {
    let network = oracle.network();
    // A bush does not know which of its trips are legs of longer ones.
    let can_select = selected.is_empty() || network.jobs.iter().all(|job| !job.nested);
    if lone::fits(network) {
        return lone::solve(oracle, start, selected, kept, monitor).map(Some);
    }
    let tiers = elastic::wardrop_tiers(network).filter(|_| can_select);
    tiers.map(|tiers| elastic::solve(oracle, &tiers, start, selected, kept, monitor)).transpose()
}

/// Solves a model that is not smooth, from the link costs `start` and any `kept` routes, which it renews. `selected`
/// marks, for each select link, the edges of each tier.
pub(crate) fn solve(
    oracle: &mut Sweeper,
    start: &[f64],
    selected: &[Vec<Vec<bool>>],
    kept: &mut Roads,
    monitor: &mut Monitor,
) -> Result<Outcome> {
    let Some(first) = by_bushes(oracle, start, selected, kept, monitor)? else {
        return proximal::solve(oracle, start, None, selected, monitor);
    };
    if first.status != Status::Stalled || first.bounds.relative_gap() < rounding::GAP {
        return Ok(first);
    }
    let second = proximal::solve(oracle, &first.costs, Some(first.bounds), selected, monitor)?;
    if second.status == Status::Converged || second.bounds.is_better(&first.bounds) {
        return Ok(second);
    }
    oracle.swap_prior(Default::default());
    Ok(Outcome { status: second.status, ..first })
}
