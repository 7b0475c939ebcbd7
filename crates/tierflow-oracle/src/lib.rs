//! Value, loading and Hessian product of a hierarchical transport model, without listing a route.
//!
//! At link costs t, every traveller chooses by logit on each level. The [`Oracle`] gives F(t), the sum of their
//! soft-min costs, and its gradient, the flows. [`Sweeper`] computes them for blocks of origins in vector
//! lanes, on rayon, with the same bits on any number of threads.
//!
//! ```
//! use tierflow_model::{Demand, Edge, GraphLevel, Model};
//! use tierflow_oracle::{Oracle, Sweeper};
//!
//! let mut road = GraphLevel::new("road", 1.0);
//! road.add_edge(Edge::new("bridge", "a", "b").with_time(10.0).with_capacity(500.0));
//! road.add_edge(Edge::new("ferry", "a", "b").with_time(10.0 + 3f64.ln()));
//! let mut demand = Demand::new();
//! demand.add("a", "b", 100.0);
//! let model = Model::builder().level(road).demand(demand).build()?;
//!
//! let mut oracle = Sweeper::new(&model)?;
//! let mut flows = vec![0.0; oracle.links()];
//! oracle.load(&oracle.free_flow_costs(), &mut flows)?;
//! assert!((flows[oracle.link_of("road", "bridge").unwrap()] - 75.0).abs() < 1e-9);
//! # Ok::<(), tierflow_model::Error>(())
//! ```
//!
//! `resolve` turns a model into the `tier`s of a `network`, and `plan` cuts its origins into blocks. `ascend` and
//! `descend` take one `block` through all levels, with `route` for the graphs and `kernel` for the vector loops;
//! `sweeper` runs the blocks, and `send` sums their flows. `survey`, `tables`, `select`, `envelope`, `handover` and
//! `soften` are further kinds of sweep; `edit` and `reuse` keep the preprocessing for a changed model.

mod ascend;
mod block;
mod cells;
mod coarse;
mod descend;
mod divide;
mod edit;
mod envelope;
mod handover;
mod kernel;
mod loading;
mod network;
mod number;
mod oracle;
mod parallel;
mod plan;
mod prior;
mod resolve;
mod reuse;
mod route;
mod select;
mod send;
mod soften;
mod spread;
mod survey;
mod sweeper;
mod tables;
mod tier;
mod unreachable;

pub use kernel::instruction_set;
pub use oracle::Oracle;
pub use sweeper::Sweeper;

/// What `tierflow-solver`, which is released in step with this crate, needs beyond the public interface.
/// It is not for other callers and may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::cells::{Cells, PairTolls};
    pub use crate::envelope::Envelope;
    pub use crate::handover::{Departures, Handover};
    pub use crate::kernel::{LANES, peak_multiply_adds};
    pub use crate::loading::{Flows, TripCounts};
    pub use crate::network::{
        Choice, Destinations, Graph, Job, Link, Network, Price, Stream, Tier, ZoneCosts,
    };
    pub use crate::prior::Prior;
    pub use crate::reuse::Kept;
    pub use crate::route::{Costed, Distances, Labels, Size};
    pub use crate::spread::Workers;
    pub use crate::survey::{Homes, Measure, Origin, Survey};
    pub use crate::tables::Tables;
}
