//! A model against what was observed.
//!
//! [`Counts`] places counts on a model's edges, however they were published, and [`Agreement`] says how close
//! the modelled flows come. A [`Calibrator`] fits the model to [`Observations`], and says how well it predicts those
//! that it has not seen.
//!
//! ```
//! use tierflow_fit::{CalibrationOptions, Calibrator, CountRow, Counts, Observations};
//! use tierflow_model::{Demand, Edge, GraphLevel, Model};
//!
//! let mut road = GraphLevel::new("road", 1.0);
//! road.add_edge(Edge::new("bridge", "home", "work").with_time(10.0).with_capacity(1000.0));
//! road.add_edge(Edge::new("tunnel", "home", "work").with_time(11.0));
//! let mut demand = Demand::new();
//! demand.add("home", "work", 1000.0);
//! let model = Model::builder().level(road).demand(demand).build()?;
//!
//! let rows = [CountRow::new(800.0).with_id("bridge"), CountRow::new(700.0).with_id("tunnel")];
//! let observations = Observations::new().with_counts(Counts::new(rows, &model)?);
//! let fitted = Calibrator::new(&model, &observations, &CalibrationOptions::new(), &())?.run(&())?;
//! assert!((fitted.model().demand().total() - 1500.0).abs() < 100.0);
//! # Ok::<(), tierflow_model::Error>(())
//! ```

mod agreement;
mod calibrate;
mod counts;
pub mod design;
mod monitor;
mod optimise;
mod streets;

pub use agreement::{Agreement, geh};
pub use calibrate::{
    Calibration, CalibrationOptions, Calibrator, Family, Fold, Observations, Survey, Targets,
};
pub use counts::{Count, CountRow, Counts, Unplaced};
pub use monitor::Monitor;

/// What only connects tierflow's crates.
#[doc(hidden)]
pub mod internal {
    pub use crate::calibrate::account;
    pub use crate::streets::{is_road, shape};
}
