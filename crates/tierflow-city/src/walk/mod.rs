//! Walking: `network` finds times between points, and `level` makes the `walk` level from it.

mod level;
mod network;

pub(crate) use self::level::level;
pub use self::network::{Walk, WalkConfig, WalkNetwork};
