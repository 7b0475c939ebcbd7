//! Result folders, reports and comparisons.
//!
//! [`Results`] writes a solution as tables, matrices, GeoJSON and a `report.html` that works offline.
//! [`compare`] reads two such folders and writes what changed.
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
//! - `sheet`, `geojson`, `matrices` and `page` write formats.
//! - `carried`, `links`, `zones`, `transit` and `counts` derive figures from a solution; `atlas` sorts links into layers.
//! - `summary` is `summary.json`, and `stored` reads a result folder back.
//! - `results` is what the caller gives; `findings` derives all figures from it once, and `tally` sums them up.
//! - `report` lays out the page of one result, `folder` writes all its files, and `compare` does both for two results.

mod atlas;
mod carried;
mod compare;
mod counts;
mod findings;
mod folder;
mod geojson;
mod links;
mod matrices;
mod page;
mod report;
mod results;
mod sheet;
mod stored;
mod summary;
mod tally;
mod transit;
mod zones;

pub use compare::{Comparison, compare};
pub use counts::Counts;
pub use results::Results;
pub use stored::read_warm_start;
pub use summary::Summary;
