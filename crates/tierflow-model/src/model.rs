//! The model and its levels.

use std::path::PathBuf;

use crate::{ChoiceLevel, Demand, DestinationLevel, GraphLevel, Matrix, VehicleClass};

/// One level of the hierarchy.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Level {
    /// The choice of a route.
    Graph(GraphLevel),
    /// The choice of an option, such as a mode.
    Choice(ChoiceLevel),
    /// The choice of a destination.
    Destination(DestinationLevel),
}

impl Level {
    /// The name, unique within the model.
    pub fn name(&self) -> &str {
        match self {
            Self::Graph(level) => level.name(),
            Self::Choice(level) => level.name(),
            Self::Destination(level) => level.name(),
        }
    }

    /// The logit scale, in minutes.
    pub fn gamma(&self) -> f64 {
        match self {
            Self::Graph(level) => level.gamma(),
            Self::Choice(level) => level.gamma(),
            Self::Destination(level) => level.gamma(),
        }
    }

    /// The graph, if this is a graph level.
    pub fn as_graph(&self) -> Option<&GraphLevel> {
        match self {
            Self::Graph(level) => Some(level),
            _ => None,
        }
    }

    /// The choice, if this is a choice level.
    pub fn as_choice(&self) -> Option<&ChoiceLevel> {
        match self {
            Self::Choice(level) => Some(level),
            _ => None,
        }
    }

    /// The purpose, if this is a destination level.
    pub fn as_destination(&self) -> Option<&DestinationLevel> {
        match self {
            Self::Destination(level) => Some(level),
            _ => None,
        }
    }
}

impl From<GraphLevel> for Level {
    fn from(level: GraphLevel) -> Self {
        Self::Graph(level)
    }
}

impl From<ChoiceLevel> for Level {
    fn from(level: ChoiceLevel) -> Self {
        Self::Choice(level)
    }
}

impl From<DestinationLevel> for Level {
    fn from(level: DestinationLevel) -> Self {
        Self::Destination(level)
    }
}

/// Levels and demand that have passed validation.
#[derive(Debug, Clone)]
pub struct Model {
    pub(crate) levels: Vec<Level>,
    pub(crate) demand: Demand,
    pub(crate) classes: Vec<VehicleClass>,
    pub(crate) matrices: Vec<Matrix>,
    /// The `model.toml` that it was read from.
    pub(crate) file: Option<PathBuf>,
    /// For each level, class and matrix in turn, its line in that file; may be shorter.
    pub(crate) lines: Vec<u64>,
}

impl Model {
    /// Takes the model apart, to build a changed one. This leaves out its [`Model::matrices`], which
    /// [`Model::into_builder`] keeps.
    pub fn into_parts(self) -> (Vec<Level>, Demand, Vec<VehicleClass>) {
        (self.levels, self.demand, self.classes)
    }

    /// The levels, from the first.
    pub fn levels(&self) -> &[Level] {
        &self.levels
    }

    /// The number of the level with this name.
    pub fn find_level(&self, name: &str) -> Option<usize> {
        self.levels.iter().position(|level| level.name() == name)
    }

    /// The graph level with this name.
    pub fn graph(&self, name: &str) -> Option<&GraphLevel> {
        self.levels[self.find_level(name)?].as_graph()
    }

    /// The pairs of the first level. It is empty under destination choice, and may be with vehicle classes.
    pub fn demand(&self) -> &Demand {
        &self.demand
    }

    /// The vehicle classes.
    pub fn classes(&self) -> &[VehicleClass] {
        &self.classes
    }

    /// The fixed trips beside those of the first levels.
    pub fn matrices(&self) -> &[Matrix] {
        &self.matrices
    }

    /// The number of a level or, counted on from the levels, of a class.
    pub fn find_level_or_class(&self, name: &str) -> Option<usize> {
        let class = || Some(self.levels.len() + self.classes.iter().position(|class| class.name() == name)?);
        self.find_level(name).or_else(class)
    }
}

impl PartialEq for Model {
    fn eq(&self, other: &Self) -> bool {
        (&self.levels, &self.demand, &self.classes) == (&other.levels, &other.demand, &other.classes)
            && self.matrices == other.matrices
    }
}
