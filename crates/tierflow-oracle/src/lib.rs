//! Value, loading and Hessian product of a hierarchical transport model.

mod loading;
mod network;

/// What `tierflow-solver`, which is released in step with this crate, needs beyond the public interface.
/// It is not for other callers and may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::loading::{Flows, TripCounts};
    pub use crate::network::{Choice, Destinations, Graph, Job, Link, Network, Price, Tier};
}
