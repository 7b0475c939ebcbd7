//! A vector of link costs with its loading and its certificate.

use tierflow_model::Result;

use crate::certificate::Bounds;
use crate::problem::Problem;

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

    /// Becomes `other` if that has the smaller gap.
    pub fn keep_better(&mut self, other: &Self) {
        if other.bounds.is_better(&self.bounds) {
            self.clone_from(other);
        }
    }
}
