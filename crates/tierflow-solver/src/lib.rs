//! Equilibrium methods and their duality certificate.
#![allow(dead_code)]

mod certificate;
mod link;
mod monitor;
mod settings;
mod solution;
mod wardrop;

pub use monitor::Observer;
pub use settings::{Method, Settings, WarmStart};
pub use solution::{
    EdgeResults, OptionTrips, OriginResult, PairTable, Progress, Selection, Solution, Status, Trips,
};
