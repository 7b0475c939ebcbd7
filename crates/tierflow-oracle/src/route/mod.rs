//! Route choice on one graph level, for blocks of origins.
//!
//! [`Router`] has two implementations. `all` sums over every walk by elimination: `order` and `dissect` find the
//! order, `parts` and `fronts` lay out the elimination, `factor` does it, and `schedule` lays out the sweeps. `walks`
//! sums over walks of bounded length. `distances` lends the elimination to the solver's bushes.

mod all;
mod dissect;
mod distances;
mod divergence;
mod ends;
mod factor;
mod fronts;
mod order;
mod parts;
mod router;
mod schedule;
mod topology;
mod visits;
mod walks;

use tierflow_model::Routes;

use crate::network::Graph;
pub use distances::{Costed, Distances, Labels};
pub use router::{NONE, Request, Router, Scratch, Size};
use topology::Topology;

/// The router for a level's usable edges, between these origin and destination nodes.
pub fn router(graph: &Graph, usable: &[bool], origins: &[u32], destinations: &[u32]) -> Box<dyn Router> {
    let topology = Topology::new(graph, usable, origins, destinations);
    match graph.routes {
        Routes::Walks(most) => Box::new(walks::Walks::new(topology, most as usize)),
        _ => Box::new(all::All::new(topology)),
    }
}
