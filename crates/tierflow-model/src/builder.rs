//! Puts a model together, and validates it.

use crate::{Demand, Level, Matrix, Model, Result, VehicleClass};

impl Model {
    /// Starts an empty model.
    pub fn builder() -> ModelBuilder {
        let model = Self {
            levels: Vec::new(),
            demand: Demand::new(),
            classes: Vec::new(),
            matrices: Vec::new(),
            file: None,
            lines: Vec::new(),
        };
        ModelBuilder { model }
    }

    /// Goes on building this model, to add to it or change its levels.
    pub fn into_builder(self) -> ModelBuilder {
        ModelBuilder { model: Self { file: None, lines: Vec::new(), ..self } }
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

    /// Adds fixed trips beside those of the first levels.
    pub fn matrix(mut self, matrix: Matrix) -> Self {
        self.model.matrices.push(matrix);
        self
    }

    /// The levels so far, to be changed.
    pub fn levels_mut(&mut self) -> &mut [Level] {
        &mut self.model.levels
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
