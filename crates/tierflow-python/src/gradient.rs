//! The weights of a derivative, and the gradient that comes of it.

use crate::error::raise;
use crate::study::find_level;
use crate::wire::{Array, PerItem};
use pyo3::prelude::*;
use tierflow::solver::{self, Weights};
use tierflow::{Model, Result};

/// Weights on edges and options, on the trip table by a mode's number or in all, and on revenue.
#[derive(FromPyObject)]
pub struct WeightLists(Vec<PerItem>, Vec<(Option<usize>, Array<f64>)>, f64);

impl WeightLists {
    pub fn read(self, model: &Model) -> Result<Weights> {
        let (Self(items, pairs, revenue), mut weights) = (self, Weights::new());
        for (what, level, items, values) in items {
            let add = match what.as_str() {
                "flow" => Weights::add_flow,
                "joint_flow" => Weights::add_joint_flow,
                "cost" => Weights::add_cost,
                _ => Weights::add_option,
            };
            let level = find_level(model, &level)?;
            for (item, weight) in items.0.into_iter().zip(values.0).filter(|item| item.1 != 0.0) {
                add(&mut weights, level, item as usize, weight);
            }
        }
        pairs.into_iter().for_each(|(mode, values)| weights.set_pairs(mode, values.0));
        weights.add_revenue(revenue);
        Ok(weights)
    }
}

#[pyclass(frozen, module = "tierflow._core")]
pub struct Gradient {
    pub found: solver::Gradient,
    pub study: tierflow::Study,
}

#[pymethods]
impl Gradient {
    /// The derivative in one kind of number, for each item of a level or class.
    fn values(&self, what: &str, level: &str) -> PyResult<Array<f64>> {
        let (level, found) = (find_level(self.study.model(), level).map_err(raise)?, &self.found);
        Ok(Array(match what {
            "gamma" => vec![found.gamma(level)],
            "distance_power" => vec![found.distance_power(level)],
            "fixed" => found.fixed(level).to_vec(),
            "time" => found.time(level).to_vec(),
            "capacity" => found.capacity(level).to_vec(),
            "limit" => found.limit(level).to_vec(),
            "productions" => found.productions(level).to_vec(),
            _ => found.attractions(level).to_vec(),
        }))
    }

    /// The derivative in each row of the demand of this matrix or class, or else of the first level.
    fn demand(&self, group: Option<&str>) -> Array<f64> {
        let (model, found) = (self.study.model(), &self.found);
        let matrix = model.matrices().iter().position(|matrix| Some(matrix.name()) == group);
        let class = model.classes().iter().position(|class| Some(class.name()) == group);
        let rows = matrix.map(|at| found.matrix(at)).or(class.map(|at| found.class_demand(at)));
        Array(rows.unwrap_or(found.demand()).to_vec())
    }
}
