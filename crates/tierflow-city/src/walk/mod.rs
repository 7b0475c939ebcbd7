//! Walking and cycling: `network` holds the ways of either, and `level` makes the `walk` or `bike` level from them.

mod level;
mod network;

pub(crate) use self::level::level;
pub use self::network::{BikeConfig, Walk, WalkConfig, WalkNetwork};
