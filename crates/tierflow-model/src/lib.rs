//! A transport model as a hierarchy of levels.
//!
//! Travellers choose by logit on each level. An edge of a graph level is *priced* by its flow, *shares* the
//! price of another edge, or is *nested*: it stands for a whole trip in a later level. Times and costs are
//! minutes; flows and capacities are per hour; ids are text.
//!
//! ```
//! use tierflow_model::{ChoiceLevel, ChoiceOption, Demand, Edge, GraphLevel, Model};
//!
//! let mut road = GraphLevel::new("road", 0.5);
//! road.add_edge(Edge::new("bridge", "home", "work").with_time(10.0).with_capacity(1000.0));
//! let mut rail = GraphLevel::new("rail", 0.5);
//! rail.add_edge(Edge::new("train", "home", "work").with_time(18.0));
//! let mode = ChoiceLevel::new("mode", 6.0)
//!     .with_option(ChoiceOption::new("car", "road").with_fixed(5.0))
//!     .with_option(ChoiceOption::new("train", "rail"));
//! let mut demand = Demand::new();
//! demand.add("home", "work", 3000.0);
//!
//! let model = Model::builder().level(mode).level(road).level(rail).demand(demand).build()?;
//! assert_eq!(model.levels().len(), 3);
//! # Ok::<(), tierflow_model::Error>(())
//! ```
//!
//! The parts of a model are at the top, and `validate` has the rules that they must meet. [`folder`] reads and
//! writes a model, and [`scenario`] changes one.

mod additive;
mod builder;
mod choice;
mod class;
mod cost;
mod demand;
mod destination;
#[doc(hidden)]
pub mod earth;
mod edge;
pub mod folder;
mod graph;
mod index;
mod matrix;
mod model;
pub mod scenario;
mod set;
pub mod table;
mod validate;
mod waiting;

pub use builder::ModelBuilder;
pub use choice::{ChoiceLevel, ChoiceOption, OptionZone};
pub use class::VehicleClass;
pub use cost::{Cost, Delay, DelayFunction};
pub use demand::Demand;
pub use destination::{Constraint, DestinationLevel, Zone};
pub use edge::{Edge, EdgeKind};
pub use graph::{GraphLevel, Node, Routes};
pub use matrix::Matrix;
pub use model::{Level, Model};
pub use tierflow_files::{Error, MAX_ZONES, Result};
pub use validate::numbers::{MAX_LEVELS, MAX_WALK_EDGES};
pub use waiting::price_waiting;
