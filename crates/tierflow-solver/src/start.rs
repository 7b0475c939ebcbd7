//! Where a solve starts: at free flow, from an earlier equilibrium, or from Wardrop's.

use rustc_hash::FxHashMap;
use tierflow_model::Result;
use tierflow_oracle::Sweeper;
use tierflow_oracle::internal::{Link, Network, Price, Tier};

use crate::certificate::{Bounds, Outcome};
use crate::linear::Krylov;
use crate::link::{flow_at, queue};
use crate::monitor::Monitor;
use crate::point::Point;
use crate::progress::Status;
use crate::settings::WarmStart;
use crate::tuning::{linear, start};
use crate::wardrop::{self, Roads};

/// A link of the last equilibrium.
struct Earlier {
    number: usize,
    flow: f64,
    cost: f64,
}

/// What one solve leaves to the next.
#[derive(Default)]
pub(crate) struct Warm {
    /// By (tier, item).
    links: FxHashMap<(usize, usize), Earlier>,
    pub krylov: Krylov,
    pub roads: Roads,
}

impl Warm {
    /// The costs to start from: those of the last equilibrium, or else of the `stored` one, or else free flow. Also
    /// returns for how many links `stored` had a flow.
    pub fn costs(
        &mut self,
        oracle: &mut Sweeper,
        stored: Option<&WarmStart>,
    ) -> Result<(Vec<f64>, Option<usize>)> {
        let mut costs = oracle.free_flow_costs();
        if !self.links.is_empty() {
            // Delays can hide a divergence that a cold solve of the same model would meet.
            oracle.check_convergence(&costs)?;
        }
        let network = oracle.network();
        let earlier = |link: &Link| self.links.get(&(link.tier, link.item));
        self.krylov
            .renumber(&network.links.iter().map(|link| Some(earlier(link)?.number)).collect::<Vec<_>>());
        move_to(network, |link| earlier(link).map(|link| (link.flow, link.cost)), &mut costs);
        let found = stored.filter(|_| self.links.is_empty()).map(|stored| {
            let earlier = |link: &Link| {
                let graph = network.tiers[link.tier].as_graph()?;
                let (flow, paid) = stored.get(graph.name, graph.level.edges()[link.item].id())?;
                paid.is_finite().then(|| (flow, paid - graph.fixed[link.item]))
            };
            move_to(network, earlier, &mut costs)
        });
        Ok((costs, found))
    }

    /// Notes the links of a new equilibrium.
    pub fn remember(&mut self, oracle: &Sweeper, outcome: &Outcome) {
        let network = oracle.network();
        let links = network.links.iter().zip(network.link_flows(&outcome.flows)).zip(&outcome.costs);
        // The logit levels chose at their costs, which reproduce these flows; bushes are balanced at their flows' own.
        let is_smooth = network.is_smooth() && !oracle.has_prior();
        let links = links.enumerate().map(|(number, ((link, flow), &cost))| {
            let (flow, cost) = match is_smooth {
                true => (flow_at(link, cost, flow), cost),
                false => (flow, link.cost.cost(flow) + queue(link, cost)),
            };
            ((link.tier, link.item), Earlier { number, flow, cost })
        });
        self.links = links.collect();
    }
}

/// Sets the cost of each link that has an `earlier` flow and cost, and returns how many it has.
///
/// A link starts at its earlier cost, which keeps the earlier choices. If its own curve has risen, it takes a
/// Newton step alone towards the new one, which costs no sweep.
fn move_to(network: &Network, earlier: impl Fn(&Link) -> Option<(f64, f64)>, costs: &mut [f64]) -> usize {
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

/// Solves roughly with gamma 0 on the graphs that are congested at `at`. Where delays are many times gamma, that
/// equilibrium is within a few gammas of the logit one, and bushes reach it far sooner than Newton's method.
///
/// Returns its costs and how it ended, or nothing if bushes can take none of those graphs. The history goes on
/// showing the bounds `best`.
pub(crate) fn wardrop_costs(
    oracle: &mut Sweeper,
    at: &Point,
    best: Bounds,
    roads: &mut Roads,
    monitor: &mut Monitor,
) -> Result<Option<(Vec<f64>, Status)>> {
    let (network, trips) = (oracle.network(), oracle.trips().total);
    let is_congested = |tier: &usize| {
        let Some(graph) = network.tiers[*tier].as_graph().filter(|graph| wardrop::suits_bushes(graph)) else {
            return false;
        };
        let delay = |price: &Price| match *price {
            Price::Link(e) => {
                at.flows[e as usize] * (at.costs[e as usize] - network.links[e as usize].cost.cost(0.0))
            }
            _ => 0.0,
        };
        graph.price.iter().map(delay).sum::<f64>() > start::CONGESTED_TIER * graph.gamma * trips
    };
    let tiers: Vec<usize> = (0..network.tiers.len()).filter(is_congested).collect();
    let Some(gamma) = tiers.iter().map(|&tier| network.tiers[tier].gamma()).reduce(f64::min) else {
        return Ok(None);
    };
    let harden = |all: &mut [Tier]| {
        for &tier in &tiers {
            if let Tier::Graph(graph) = &mut all[tier] {
                graph.gamma = 0.0;
            }
        }
    };
    monitor.rough = Some((start::ROUGH * gamma * trips, best));
    let outcome =
        oracle.with_edit(harden, |oracle| wardrop::by_bushes(oracle, &at.costs, &[], roads, monitor));
    monitor.rough = None;
    Ok(outcome?.map(|outcome| {
        let mut costs = outcome.final_costs(oracle.network());
        oracle.network().lift_prices(&mut costs, start::PRICE);
        (costs, outcome.status)
    }))
}
