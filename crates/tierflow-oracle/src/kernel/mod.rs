//! The vector kernel: one origin per lane, compiled once per instruction set and chosen at run time.
//!
//! Loops run over fixed arrays, which the compiler turns into the vectors of each instruction set. This is
//! the only module with `unsafe`.
#![allow(unsafe_code)]

mod apart;
mod choose;
mod isa;
mod lanes;
mod least;
mod math;
mod rows;
mod slots;
mod sweep;

pub use choose::{add_remoteness, choose, choose_destination, split, weighted_sum};
pub use isa::instruction_set;
pub use lanes::{LANES, Lanes, Mask, has, lanes_of};
pub use least::{Label, relax, settle};
pub use rows::Rows;
pub use slots::{JOIN, Pass, Slots};
pub use sweep::{Sweep, peak_multiply_adds};
