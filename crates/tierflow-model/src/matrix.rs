//! Fixed trips beside the first level's.

use crate::Demand;

/// A table of trips that enter a choice or graph level of their own: freight, background or through traffic.
///
/// They share that level's routes and costs with all others, and are part of the trip table. In `model.toml`:
///
/// ```toml
/// [[matrices]]
/// name = "through"
/// level = "road"
/// demand = "through.csv"    # travellers per hour
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Matrix {
    name: String,
    level: String,
    pub(crate) demand: Demand,
}

impl Matrix {
    /// Trips, in travellers per hour, that enter `level`.
    pub fn new(name: impl Into<String>, level: impl Into<String>, demand: Demand) -> Self {
        Self { name: name.into(), level: level.into(), demand }
    }

    /// The name, which no level, class or other matrix has.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The level that its trips enter.
    pub fn level(&self) -> &str {
        &self.level
    }

    /// Travellers per hour.
    pub fn demand(&self) -> &Demand {
        &self.demand
    }
}
