//! What the importers of ready-made road networks, TNTP and GMNS, have in common.

use crate::demand::Pair;
use tierflow_city::links::Routing;
use tierflow_files::table::quoted;
use tierflow_model::{Demand, Error, Result};

/// Refuses an option that is negative or no number.
pub(crate) fn check_option(name: &str, value: f64) -> Result<f64> {
    if value.is_finite() && value >= 0.0 {
        return Ok(value);
    }
    Err(Error::new(format!("the {name} is {value}")).advice("give a number of at least 0"))
}

/// Refuses a gamma out of range, and both remedies for divergence at once.
pub(crate) fn check_routing(routing: Routing) -> Result<Routing> {
    check_option("gamma", routing.gamma.unwrap_or(0.0))?;
    if routing.turns && routing.branch_penalty {
        return Err(Error::new("turns as arcs and the branch penalty are both asked for")
            .advice("choose one of them"));
    }
    Ok(routing)
}

/// A demand between distinct `zones`, which `pairs` refers to by number.
pub(crate) fn demand<S: AsRef<str>>(zones: &[S], pairs: &[Pair]) -> Demand {
    let mut demand = Demand::new();
    let numbers: Vec<usize> = zones.iter().map(|id| demand.zone(id.as_ref())).collect();
    for &(origin, destination, trips) in pairs {
        demand.add_numbered(numbers[origin as usize], numbers[destination as usize], trips);
    }
    demand
}

/// A unit of length.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Unit {
    Metre,
    Kilometre,
    Foot,
    Mile,
}

impl Unit {
    pub fn parse(text: &str) -> Result<Self> {
        match text.trim().to_lowercase().trim_end_matches(['s', '.']) {
            "m" | "meter" | "metre" => Ok(Self::Metre),
            "km" | "kilometer" | "kilometre" => Ok(Self::Kilometre),
            "ft" | "foot" | "feet" => Ok(Self::Foot),
            "mi" | "mile" => Ok(Self::Mile),
            _ => {
                Err(Error::new(format!("unknown unit of length {}", quoted(text)))
                    .advice("give m, km, ft or mi"))
            }
        }
    }

    pub fn km(self) -> f64 {
        match self {
            Self::Metre => 0.001,
            Self::Kilometre => 1.0,
            Self::Foot => 0.0003048,
            Self::Mile => 1.609344,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Metre => "metres",
            Self::Kilometre => "kilometres",
            Self::Foot => "feet",
            Self::Mile => "miles",
        }
    }
}

/// The carried column `length`: kilometres, to the millimetre.
pub(crate) fn length_column(km: f64) -> String {
    ((km * 1e6).round() / 1e6).to_string()
}
