//! A model against what was observed.
//!
//! [`Counts`] places counts on a model's edges, however they were published, and [`Agreement`] says how close
//! the modelled flows come.

mod agreement;
mod counts;
#[allow(dead_code)]
mod optimise;
mod streets;

pub use agreement::{Agreement, geh};
pub use counts::{Count, CountRow, Counts, Unplaced};

/// What only connects tierflow's crates.
#[doc(hidden)]
pub mod internal {
    pub use crate::streets::{is_road, shape};
}
