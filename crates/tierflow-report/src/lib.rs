//! Result folders, reports and comparisons.
//!
//! [`Results`] writes a solution as tables, matrices, GeoJSON and a `report.html` that works offline.
//! [`compare`] reads two such folders and writes what changed. [`Outputs`] and [`Difference`] offer the same in memory.
//!
//! ```
//! use tierflow_model::{Demand, Edge, GraphLevel, Model, folder::Staged};
//! use tierflow_report::Results;
//! use tierflow_solver::{Settings, solve};
//!
//! let mut road = GraphLevel::new("road", 0.5);
//! road.add_edge(Edge::new("bridge", "home", "work").with_time(10.0).with_capacity(1000.0));
//! road.add_edge(Edge::new("ferry", "home", "work").with_time(14.0));
//! let mut demand = Demand::new();
//! demand.add("home", "work", 2000.0);
//! let model = Model::builder().level(road).demand(demand).build()?;
//! let solution = solve(&model, &Settings::default(), &())?;
//!
//! let scratch = tempfile::tempdir()?;
//! let out = Staged::new(scratch.path().join("today"))?;
//! let summary = Results::new(&model, &solution).with_title("The crossing").write(out.path())?;
//! out.commit()?;
//! println!("{summary}");
//! assert!(scratch.path().join("today/report.html").exists());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # What lives where
//!
//! Each line uses only those above it.
//!
//! - `table` has typed columns and their writers (CSV, GeoJSON, GeoPackage, Parquet); `page` has a page and its map.
//! - `zoning`, `edges`, `matrices`, `carried`, `links`, `zones`, `gates`, `transit` and `counts` derive figures from a
//!   solution, and each defines its table; `atlas` sorts links into layers.
//! - `summary` is `summary.json`; `stored` and `snapshot` read a result folder back.
//! - `results` is what the caller gives; `findings` derives all figures from it once, and `tally` sums them up.
//! - `report` lays out the page of one result, and `outputs` offers and writes all that it has. `compare` does both
//!   for two results, and `validation` for a calibration.

mod atlas;
mod carried;
mod compare;
mod counts;
mod edges;
mod findings;
mod gates;
mod links;
mod matrices;
mod outputs;
mod page;
mod report;
mod results;
mod sensitivity;
mod snapshot;
mod stored;
mod summary;
mod table;
mod tally;
mod transit;
mod validation;
mod zones;
mod zoning;

pub use compare::{Co2Curve, Comparison, Difference, compare};
pub use matrices::Matrices;
pub use outputs::Outputs;
pub use results::Results;
pub use snapshot::Snapshot;
pub use stored::read_warm_start;
pub use summary::Summary;
pub use table::gis::Format;
pub use table::{Column, Table, Values};
pub use tierflow_fit::Counts;
pub use validation::Validation;

/// What only connects tierflow's own crates. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::zoning::check_room;
}
