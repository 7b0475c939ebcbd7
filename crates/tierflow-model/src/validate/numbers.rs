//! The ranges of single numbers.

use crate::{Error, MAX_ZONES, Result};

/// The most levels, vehicle classes and matrices that a model may have together.
pub const MAX_LEVELS: usize = 100;
/// The largest `max_edges`.
pub const MAX_WALK_EDGES: u32 = 10_000;

/// No time, flow or scale comes near this; beyond it, sums of products could overflow.
pub(super) const LARGEST: f64 = 1e15;
/// Below this, in minutes, the rounding of a cost would decide route shares.
const SMALLEST_GAMMA: f64 = 1e-6;

pub(crate) fn within(what: &str, value: f64, least: f64) -> Result<()> {
    if (least..=LARGEST).contains(&value) {
        return Ok(());
    }
    Err(Error::new(format!("{what} is {value}"))
        .advice(format!("give a number from {least:e} to {LARGEST:e}").replace("0e0", "0")))
}

/// A number that may be below zero.
pub(crate) fn any(what: &str, value: f64) -> Result<()> {
    within(what, value, -LARGEST)
}

pub(crate) fn gamma(owner: &str, gamma: f64) -> Result<()> {
    if gamma == 0.0 {
        return Ok(());
    }
    within(&format!("the gamma of `{owner}`"), gamma, SMALLEST_GAMMA)
        .map_err(|e| e.advice(format!("give 0 for cheapest routes, or minutes from {SMALLEST_GAMMA:e} up")))
}

pub(crate) fn zone_count(zones: usize) -> Result<()> {
    if zones <= MAX_ZONES {
        return Ok(());
    }
    Err(Error::new(format!("there are {zones} zones, above the limit of {MAX_ZONES}")).advice("merge zones"))
}
