//! Files as people save them, and output that is safe to replace. This crate knows nothing of models.
//!
//! - [`Error`] names the file, the line, the cause and what to do.
//! - [`table`] reads and writes tables, and reads text and TOML files.
//! - [`Staged`] is an output folder that appears whole or not at all.

mod error;
mod limits;
mod staged;
pub mod table;

pub use error::{Error, Result};
pub use limits::MAX_ZONES;
pub use staged::Staged;

/// What only connects tierflow's own crates. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::error::write_error;
    pub use crate::staged::MANIFEST;
    pub use crate::table::settings::{line_at, tidy};
    pub use crate::table::text::GUESSED;
}
