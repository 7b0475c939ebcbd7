//! What the tags of a way, node or relation mean to a driver, a walker and a cyclist.

mod active;
mod car;
mod common;
mod lookup;
mod passage;
#[cfg(test)]
mod tests;

pub(super) use self::active::{bike_way, foot_way};
pub(super) use self::car::car_way;
pub(super) use self::common::Refusal;
pub(super) use self::lookup::Tags;
pub(super) use self::passage::{ferry, passage, turn_rule};
