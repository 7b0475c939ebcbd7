//! Calibration: the most probable model, given observations and a prior whose strengths they choose.
//!
//! | Module | Job |
//! |---|---|
//! | `observe` | Counts, a survey and targets, as measures of a solution |
//! | `dials`, `prior` | The model's numbers, and the groups of parameters that move them |
//! | `effort`, `task`, `loss` | How hard to work; the equilibrium at some parameters, and its misfit |
//! | `jacobian`, `linear`, `strengths` | The linearised model, and the strengths that predict best in it |
//! | `fit`, `calibrator` | One fit; all of them, fold by fold |
//! | `conclude`, `compare`, `doubts`, `elasticity` | The findings, which `account` and `calibration` hold |

pub mod account;
mod calibration;
mod calibrator;
mod compare;
mod conclude;
mod dials;
mod doubts;
mod effort;
mod elasticity;
mod fit;
mod jacobian;
mod linear;
mod loss;
mod observe;
mod options;
mod prior;
mod sets;
mod strengths;
mod task;
#[cfg(test)]
mod tests;

pub use calibration::Calibration;
pub use calibrator::{Calibrator, Fold};
pub use observe::{Observations, Survey, Targets};
pub use options::CalibrationOptions;
pub use prior::Family;
