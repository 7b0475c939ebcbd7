//! Files as people save them, and output that is safe to replace. This crate knows nothing of models.
//!
//! - [`Error`] names the file, the line, the cause and what to do.
//! - A [`Source`] is a file, one of its sheets or layers, or a [`Frame`] in memory. [`table`] reads any of them as
//!   rows and columns, and [`Layer`] adds each row's [`Geometry`], converted from its [`Crs`].
//! - [`Ids`] matches ids that a spreadsheet has changed.
//! - [`write_geopackage`] and [`write_parquet`] store frames.
//! - [`Output`] and [`Staged`] make an output folder that appears whole or not at all.
//! - [`stream`] unpacks files, and [`memory`] tells whether there is room.
//!
//! Inside, data goes from `formats` (one module a format) through `sheet` (cells) to `table` and `layer`.

mod error;
mod formats;
mod frame;
mod geo;
mod ids;
mod layer;
mod limits;
pub mod memory;
mod sheet;
mod source;
mod staged;
pub mod stream;
pub mod table;
#[cfg(test)]
mod tests;
mod text;
mod write;

pub use error::{Error, Result};
pub use frame::{Frame, Values};
pub use geo::{Crs, Geometry};
pub use ids::Ids;
pub use layer::Layer;
pub use limits::MAX_ZONES;
pub use source::{ColumnNames, Source};
pub use staged::{Output, Staged};
pub use text::printable;
pub use write::{write_geopackage, write_parquet};

/// What only connects tierflow's own crates. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::error::{read_error, write_error};
    pub use crate::frame::Kind;
    pub use crate::staged::MANIFEST;
    pub use crate::text::{GUESSED, line_at, listed, tidy};
}
