//! Finds the equilibrium of a hierarchical transport model, with a proof of how close it is.
//!
//! With σ the integral of a link's cost, and x the flows on routes, the equilibrium solves
//!
//! ```text
//! primal   min  Σ_links σ(flow) + Σ_levels γ Σ_routes x · ln(x / the pair's trips)
//! dual     max  F(t) − Σ_links σ*(t)
//! ```
//!
//! where F(t) is the travellers' total soft-min cost at link costs t. Any flows bound the optimum from above and
//! any costs from below; [`solve`] stops when the two are close enough, and returns both.
//!
//! ```
//! use tierflow_model::{Delay, Demand, Edge, GraphLevel, Model};
//! use tierflow_solver::{Settings, Status, solve};
//!
//! let mut road = GraphLevel::new("road", 0.5);
//! let bridge = Edge::new("bridge", "a", "b").with_time(10.0).with_capacity(1000.0);
//! road.add_edge(bridge.with_delay(Delay::bpr(1.0, 1.0)));
//! road.add_edge(Edge::new("detour", "a", "b").with_time(15.0));
//! let mut demand = Demand::new();
//! demand.add("a", "b", 1000.0);
//! let model = Model::builder().level(road).demand(demand).build()?;
//!
//! let solution = solve(&model, &Settings::default().with_gap(1e-12), &())?;
//! assert_eq!(solution.status(), Status::Converged);
//! // At 500 an hour the bridge takes as long as the detour.
//! assert!((solution.edges()[0].flow()[0] - 500.0).abs() < 0.01);
//! # Ok::<(), tierflow_model::Error>(())
//! ```
//!
//! # What lives where
//!
//! | Modules | Job |
//! |---|---|
//! | `settings`, `progress`, `monitor`, `overload` | What a caller asks for and is told, and the stopping rule |
//! | `link`, `problem` | The two traits that the smooth methods see: a link's cost curve, and an oracle with its curves |
//! | `certificate`, `point` | The bounds on the optimum |
//! | `newton`, `linear` | Newton-CG, and the linear system that it solves |
//! | `accelerated`, [`composite`] | The paper's method on the dual, and in general |
//! | `wardrop` | The methods for gamma 0 |
//! | `tuning` | Every number that steers a method, with its reason |
//! | `feasibility`, `modelled` | The proof that demand cannot fit, and a model as a problem |
//! | `start`, `solve`, `solver` | The starting point and the choice of method; what is kept for the next solve |
//! | `derivative` | The gradient of an equilibrium |
//! | `results`, `tables`, `solution` | What is handed back |

mod accelerated;
mod certificate;
pub mod composite;
mod derivative;
mod feasibility;
mod linear;
mod link;
mod modelled;
mod monitor;
mod newton;
mod overload;
mod point;
mod problem;
mod progress;
mod results;
mod settings;
mod solution;
mod solve;
mod solver;
mod start;
mod tables;
#[cfg(test)]
mod tests;
mod tuning;
mod vector;
mod wardrop;

pub use derivative::{Accuracy, Derivative, Gradient, Weights};
pub use monitor::Observer;
pub use overload::Overload;
pub use progress::{Progress, Status};
pub use settings::{Method, Settings, WarmStart};
pub use solution::{
    EdgeResults, GroupTrips, OptionTrips, OriginResult, PairTable, Revenue, Selection, Solution, Trips,
};
pub use solve::{Check, check};
pub use solver::{Solver, solve};
#[doc(hidden)]
pub use tierflow_oracle::internal::Workers;
