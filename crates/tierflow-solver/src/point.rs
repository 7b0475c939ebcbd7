//! A vector of link costs with its loading and its certificate.

use tierflow_model::Result;
use tierflow_oracle::{Oracle, Sweeper};

use crate::Status;
use crate::certificate::{Bounds, Outcome};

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
    pub fn at(oracle: &mut Sweeper, costs: Vec<f64>) -> Result<Self> {
        let mut flows = vec![0.0; costs.len()];
        let value = oracle.load(&costs, &mut flows)?;
        let bounds =
            Bounds::new(oracle.network(), &costs, &flows, value, oracle.fixed_cost(), oracle.trips().total);
        Ok(Self { costs, flows, value, bounds })
    }

    /// Becomes `other` if that has the smaller gap.
    pub fn keep_better(&mut self, other: &Self) {
        if other.bounds.is_better(&self.bounds) {
            self.clone_from(other);
        }
    }

    pub fn into_outcome(self, oracle: &mut Sweeper, method: &'static str, status: Status) -> Result<Outcome> {
        let flows = oracle.flows(&self.costs)?;
        Ok(Outcome {
            method,
            status,
            sweeps: 0,
            bounds: self.bounds,
            flows,
            costs: self.costs,
            selections: None,
        })
    }
}

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
