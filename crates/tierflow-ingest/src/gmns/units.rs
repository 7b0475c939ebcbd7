//! The units of length and speed. Networks often misstate them, so they are checked against the coordinates.

use tierflow_city::ImportLog;

use super::records::{Link, Network, median};
use super::settings::Declared;
use crate::network::Unit;

/// A typical link's length over that of its line on the map lies in this range.
const DETOUR: std::ops::Range<f64> = 0.75..2.5;
/// And in this one if it is straight, or drawn with care.
const CLOSE_FIT: std::ops::Range<f64> = 0.97..1.15;
/// No network's typical link is longer than this many kilometres or miles, or shorter than as many metres or feet.
const TYPICAL_LENGTH: f64 = 20.0;

pub(super) struct Units {
    /// Kilometres per unit of length.
    pub km: f64,
    /// km/h per unit of speed.
    pub speed: f64,
    /// Kilometres of link per unit of its line on the map.
    km_per_span: Option<f64>,
}

fn is_small(unit: Unit) -> bool {
    matches!(unit, Unit::Metre | Unit::Foot)
}

fn is_imperial(unit: Unit) -> bool {
    matches!(unit, Unit::Mile | Unit::Foot)
}

impl Units {
    pub fn infer(network: &Network, declared: &Declared, log: &mut ImportLog) -> Self {
        let is_geographic = network.is_geographic;
        let ratio = median(network.links.iter().filter_map(|link| Some(link.length? / network.span(link)?)));
        let typical = median(network.links.iter().filter_map(|link| link.length));
        let unit = choose(declared, typical, ratio, is_geographic);
        // A guess does no harm where the table gives every time outright.
        let matters = network.links.iter().any(|link| link.time.is_none());
        let mut tell = |text: String| if matters { log.warn(text) } else { log.note(text) };
        let (name, remedy) = (unit.name(), "set --length-unit if that is wrong");
        match declared.long {
            None if typical.is_some() => {
                tell(format!("No unit of length is declared: {name} were assumed; {remedy}."))
            }
            Some(said) if said != unit => tell(format!(
                "config.csv says that lengths are {}, which the coordinates rule out: {name} were assumed; {remedy}.",
                said.name()
            )),
            _ => {}
        }
        if let Some(detour) =
            ratio.map(|ratio| ratio * unit.km()).filter(|x| is_geographic && !DETOUR.contains(x))
        {
            tell(format!("In {name}, the typical link is {detour:.2} times as long as its line on the map."));
        }
        if unit == Unit::Mile && is_geographic && ratio.is_some_and(|ratio| CLOSE_FIT.contains(&ratio)) {
            tell(format!("Lengths were taken for miles, but fit the map as kilometres; {remedy}."));
        }
        let (speed, name) = if is_imperial(unit) { (Unit::Mile.km(), "mph") } else { (1.0, "km/h") };
        if declared.speed.is_none() && network.links.iter().any(|link| link.speed.is_some()) {
            tell(format!(
                "No unit of speed is declared: {name} was assumed; set --speed-unit if that is wrong."
            ));
        }
        let km_per_span = if is_geographic { Some(1.0) } else { ratio.map(|ratio| ratio * unit.km()) };
        Self { km: unit.km(), speed: declared.speed.unwrap_or(speed), km_per_span }
    }

    /// A link's kilometres as the map shows them.
    pub fn measure(&self, network: &Network, link: &Link) -> Option<f64> {
        Some(network.span(link)? * self.km_per_span?)
    }
}

/// The unit of length. `typical` is the median length, and `ratio` that of length over the line on the map.
fn choose(declared: &Declared, typical: Option<f64>, ratio: Option<f64>, is_geographic: bool) -> Unit {
    let imperial = declared.long.map_or(declared.speed == Some(Unit::Mile.km()), is_imperial);
    let (small, large) = if imperial { (Unit::Foot, Unit::Mile) } else { (Unit::Metre, Unit::Kilometre) };
    let small = declared.short.filter(|&unit| is_small(unit)).unwrap_or(small);
    let is_long = typical.is_some_and(|length| length > TYPICAL_LENGTH);
    let measured = match ratio {
        Some(ratio) if is_geographic => {
            let units = [small, large, Unit::Metre, Unit::Kilometre, Unit::Foot, Unit::Mile].into_iter();
            let mut fitting = units.filter(|unit| DETOUR.contains(&(ratio * unit.km())));
            // Kilometres and miles can both fit, and then only a declared speed tells them apart.
            match declared.speed {
                Some(_) => fitting.next(),
                None => fitting.min_by(|a, b| {
                    let misfit = |unit: &Unit| (ratio * unit.km() / 1.05).ln().abs();
                    misfit(a).total_cmp(&misfit(b))
                }),
            }
        }
        // Projected coordinates are metres or feet, and so are lengths that agree with them.
        Some(ratio) if is_long && DETOUR.contains(&ratio) => Some(small),
        _ => None,
    };
    match (declared.long, measured) {
        (Some(said), Some(seen)) if !declared.long_is_option && (is_small(said) || is_small(seen)) => seen,
        (Some(said), _) => said,
        (None, seen) => seen.unwrap_or(if is_long { small } else { large }),
    }
}
