//! How far a solve has come, and how it ended.

use serde::{Deserialize, Serialize};

/// How a solve ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Status {
    /// The gap asked for was reached.
    Converged,
    /// The limit on iterations was reached first.
    IterationLimit,
    /// The limit on time was reached first.
    TimeLimit,
    /// The observer asked to stop.
    Interrupted,
    /// The gap no longer falls: it is at the limit of rounding.
    Stalled,
}

/// The certificate after one iteration, for the best point so far.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
pub struct Progress {
    pub(crate) iteration: u64,
    pub(crate) sweeps: u64,
    pub(crate) seconds: f64,
    pub(crate) primal: f64,
    pub(crate) dual: f64,
    pub(crate) relative_gap: f64,
    pub(crate) seconds_left: Option<f64>,
}

impl Progress {
    /// The iterations done; 0 at the starting point.
    pub fn iteration(&self) -> u64 {
        self.iteration
    }

    /// The passes over all origins so far: values, loadings and Hessian products.
    pub fn sweeps(&self) -> u64 {
        self.sweeps
    }

    /// The time since the solve began.
    pub fn seconds(&self) -> f64 {
        self.seconds
    }

    /// The objective at the flows, or an upper bound on it.
    pub fn primal(&self) -> f64 {
        self.primal
    }

    /// A lower bound on the optimum.
    pub fn dual(&self) -> f64 {
        self.dual
    }

    /// (primal − dual) / Σ flow · cost over the edges that are not nested.
    pub fn relative_gap(&self) -> f64 {
        self.relative_gap
    }

    /// A guess at the time until the gap asked for is reached, if it goes on falling as it lately has. There is
    /// none at first, while the gap is not falling, or at the end.
    pub fn seconds_left(&self) -> Option<f64> {
        self.seconds_left
    }
}
