//! A vector of link costs with its loading and its certificate.

use tierflow_model::Result;

use crate::certificate::Bounds;
use crate::link::Curve;
use crate::problem::{Links, Problem};

#[derive(Clone)]
pub(crate) struct Point {
    /// t.
    pub costs: Vec<f64>,
    /// y(t).
    pub flows: Vec<f64>,
    /// F(t).
    pub value: f64,
    pub bounds: Bounds,
}

impl Point {
    pub fn at(oracle: &mut impl Problem, costs: Vec<f64>) -> Result<Self> {
        let mut flows = vec![0.0; costs.len()];
        let value = oracle.load(&costs, &mut flows)?;
        let bounds =
            Bounds::new(oracle.supply(), &costs, &flows, value, oracle.last_fixed_cost(), oracle.demand());
        Ok(Self { costs, flows, value, bounds })
    }

    /// The mean trip's delay and its part of the gap, both in gammas. Where they are large, F is nearly piecewise
    /// linear on the way to the answer.
    pub fn congestion(&self, oracle: &impl Problem) -> (f64, f64) {
        let (mut minutes, mut gammas) = (0.0, 0.0);
        for (e, link) in
            oracle.supply().curves().iter().enumerate().filter(|link| !oracle.supply().is_total(link.0))
        {
            let delay = self.flows[e] * (self.costs[e] - link.cost(0.0));
            (minutes, gammas) = (minutes + delay, gammas + delay / oracle.scale(e));
        }
        let delay = gammas / oracle.demand();
        if minutes > 0.0 { (delay, self.bounds.gap * delay / minutes) } else { (0.0, f64::INFINITY) }
    }

    /// Becomes `other` if that has the smaller gap.
    pub fn keep_better(&mut self, other: &Self) {
        if other.bounds.is_better(&self.bounds) {
            self.clone_from(other);
        }
    }
}
