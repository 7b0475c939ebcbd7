//! Puts a model together, and validates it.

use crate::{Demand, Level, Model, Result, VehicleClass};

impl Model {
    /// Starts an empty model.
    pub fn builder() -> ModelBuilder {
        let model = Self {
            levels: Vec::new(),
            demand: Demand::new(),
            classes: Vec::new(),
            file: None,
            lines: Vec::new(),
        };
        ModelBuilder { model }
    }
}

/// Collects the parts of a [`Model`].
#[derive(Debug, Clone)]
#[must_use]
pub struct ModelBuilder {
    pub(crate) model: Model,
}

impl ModelBuilder {
    /// Adds a level after those already added.
    pub fn level(mut self, level: impl Into<Level>) -> Self {
        self.model.levels.push(level.into());
        self
    }

    /// Sets the demand of the first level.
    pub fn demand(mut self, demand: Demand) -> Self {
        self.model.demand = demand;
        self
    }

    /// Adds a vehicle class.
    pub fn class(mut self, class: VehicleClass) -> Self {
        self.model.classes.push(class);
        self
    }

    /// Validates the model.
    ///
    /// # Errors
    /// The first fault found: a number out of range, a repeated name, or a reference that leads nowhere.
    pub fn build(self) -> Result<Model> {
        crate::validate::validate(&self.model)?;
        Ok(self.model)
    }
}
