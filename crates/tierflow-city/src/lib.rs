//! Builds the model of a city from plain records. It knows no format of maps, timetables or zones: the readers of
//! `tierflow-ingest` fill the records, and its importers are the way in.
//!
//! Each row uses only those above it:
//!
//! | Modules | Job |
//! |---|---|
//! | `geo`, `nearest`, `graph`, `log` | Points, searches, and the account of an import |
//! | `streets`, `timetable`, `zones`, `gates`, `purpose` | The records |
//! | `road`, `walk`, `transit` | The graph level of each mode |
//! | `config` | The user's settings, laid over `defaults.toml` |
//! | `networks`, `reach`, `modes` | The graph levels together, which zones they join, and the choice among them |
//! | `demand`, `external`, `travel` | The trips of a purpose, those of the gates, and those that are given |
//! | `build` | The whole model |
//!
//! The hidden modules only connect tierflow's own crates, and may change in any release.

#[doc(hidden)]
pub mod build;
#[doc(hidden)]
pub mod config;
#[doc(hidden)]
pub mod demand;
mod external;
#[doc(hidden)]
pub mod gates;
#[doc(hidden)]
pub mod geo;
mod graph;
#[doc(hidden)]
pub mod links;
#[doc(hidden)]
pub mod log;
mod modes;
mod nearest;
#[doc(hidden)]
pub mod networks;
#[doc(hidden)]
pub mod purpose;
mod reach;
#[doc(hidden)]
pub mod road;
#[doc(hidden)]
pub mod streets;
#[doc(hidden)]
pub mod timetable;
#[doc(hidden)]
pub mod transit;
#[doc(hidden)]
pub mod travel;
#[doc(hidden)]
pub mod walk;
#[doc(hidden)]
pub mod zones;

#[doc(inline)]
pub use config::default_config;
#[doc(inline)]
pub use geo::BoundingBox;
#[doc(inline)]
pub use log::ImportLog;
