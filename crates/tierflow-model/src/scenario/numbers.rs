//! Checks of the numbers that a scenario gives.

use crate::{Error, Result};

/// Refuses a value that is given but is not finite and at least 0.
pub(super) fn at_least_zero(key: &str, value: Option<f64>) -> Result<Option<f64>> {
    match value {
        Some(value) if !(0.0..f64::INFINITY).contains(&value) => {
            Err(Error::new(format!("`{key}` is {value}")).advice("give a number of at least 0"))
        }
        _ => Ok(value),
    }
}

/// Refuses a value that is given but is not finite and above 0.
pub(super) fn above_zero(key: &str, value: Option<f64>) -> Result<Option<f64>> {
    match value {
        Some(value) if !(f64::MIN_POSITIVE..f64::INFINITY).contains(&value) => {
            Err(Error::new(format!("`{key}` is {value}"))
                .advice("give a number above 0; [[close]] shuts an edge"))
        }
        _ => Ok(value),
    }
}

/// Refuses keys that contradict each other.
pub(super) fn at_most_one(keys: &[(&str, Option<f64>)]) -> Result<()> {
    let mut given = keys.iter().filter(|(_, value)| value.is_some());
    match (given.next(), given.next()) {
        (Some((a, _)), Some((b, _))) => {
            Err(Error::new(format!("both `{a}` and `{b}` are given")).advice("keep one"))
        }
        _ => Ok(()),
    }
}
