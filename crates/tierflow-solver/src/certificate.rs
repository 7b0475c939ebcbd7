//! Bounds on the optimum from a loading and a vector of costs.

use tierflow_oracle::internal::{Flows, Network};

use crate::link::{Curve, flow_at, queue};
use crate::problem::Links;
use crate::progress::Status;
use crate::tuning::rounding::LEAST_COST;

/// A lower bound on the optimum, and how far above it a primal point lies.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Bounds {
    pub dual: f64,
    /// Primal − dual, kept apart because it can be far below the rounding of either.
    pub gap: f64,
    /// Σ flow · cost over the edges that are not nested.
    pub total_cost: f64,
}

impl Bounds {
    pub fn primal(&self) -> f64 {
        self.dual + self.gap
    }

    /// Whether the gap is smaller. Far from the equilibrium, flows that cost too much make any gap look small
    /// in proportion, so it is the gaps themselves that are compared.
    pub fn is_better(&self, other: &Self) -> bool {
        self.gap < other.gap || other.gap.is_nan()
    }

    pub fn relative_gap(&self) -> f64 {
        if self.gap <= 0.0 { 0.0 } else { self.gap / self.total_cost.abs().max(LEAST_COST) }
    }

    /// The bounds for link flows `flows` that are a loading at `costs`, where the oracle's value is `value` and
    /// the constant parts of the edges cost `fixed_cost` in all. If the flows are not exactly that loading, add
    /// to `gap` their excess: Σ flows · costs + fixed costs + entropy − value.
    ///
    /// With f the flow at cost t, a link adds σ(y) − σ(f) − t(y − f) to the gap. Flow above a limit is charged
    /// an exact penalty, twice the queueing delay plus the mean cost of a trip, so that the primal stays above
    /// the optimum and a small gap means a small excess.
    pub fn new(
        links: &impl Links,
        costs: &[f64],
        flows: &[f64],
        value: f64,
        fixed_cost: f64,
        trips: f64,
    ) -> Self {
        let (mut conjugate, mut gap, mut total_cost, mut excess) = (0.0, 0.0, fixed_cost, 0.0);
        for (at, ((link, &t), &y)) in links.curves().iter().zip(costs).zip(flows).enumerate() {
            let f = flow_at(link, t, y);
            let (area, delay) = (link.integral(f), queue(link, t));
            let over = link.limit().map_or(0.0, |limit| (y - limit).max(0.0));
            conjugate += t * f - area;
            gap += (link.integral(y) - area - t * (y - f) + 2.0 * delay * over).max(0.0);
            excess += over;
            if !links.is_total(at) {
                total_cost += y * (link.cost(y) + delay);
            }
        }
        if excess > 0.0 {
            gap += excess * (total_cost.abs() / trips).max(1.0);
        }
        Self { dual: value - conjugate, gap, total_cost }
    }
}

/// What a method hands back.
pub(crate) struct Outcome {
    pub method: &'static str,
    pub status: Status,
    pub bounds: Bounds,
    /// The primal point that `bounds` are for.
    pub flows: Flows,
    /// Per link, the cost at which the logit levels chose those flows, queueing included.
    pub costs: Vec<f64>,
    /// Per select link and tier, the flows of the trips that use it, if the method has worked them out.
    /// It must where the model is not smooth, because the costs alone then do not give the routes.
    pub selections: Option<Vec<Vec<Vec<f64>>>>,
}

impl Outcome {
    /// The link costs of its flows, with its queueing delays.
    pub fn final_costs(&self, network: &Network) -> Vec<f64> {
        let links = network.links.iter().zip(network.link_flows(&self.flows)).zip(&self.costs);
        links.map(|((link, flow), &cost)| link.cost(flow) + queue(link, cost)).collect()
    }
}
