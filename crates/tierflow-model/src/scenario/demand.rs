//! `[[demand]]` and `[[option]]`: changes above the graph levels.

use std::collections::BTreeSet;

use serde::Deserialize;

use super::numbers::{at_least_zero, at_most_one};
use super::select::{Values, unknown};
use crate::{Demand, DestinationLevel, Error, Level, Matrix, Model, Result, VehicleClass};

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Scale {
    factor: f64,
    origin: Option<Values>,
    destination: Option<Values>,
    class: Option<String>,
    purpose: Option<String>,
}

fn includes(zones: &Option<Values>, id: &str) -> bool {
    zones.as_ref().is_none_or(|zones| zones.0.iter().any(|zone| zone == id))
}

fn is_among<'a>(
    cause: &str,
    name: &Option<String>,
    known: impl Iterator<Item = &'a str> + Clone,
) -> Result<()> {
    match name.as_deref().filter(|&name| known.clone().all(|known| known != name)) {
        Some(name) => Err(unknown(cause, name, known)),
        None => Ok(()),
    }
}

impl Scale {
    pub(super) fn apply(&self, model: &mut Model) -> Result<String> {
        at_least_zero("factor", Some(self.factor))?;
        let Model { levels, demand, classes, matrices, .. } = model;
        let purposes = levels.iter().filter_map(Level::as_destination).map(DestinationLevel::name);
        let purposes = purposes.chain(matrices.iter().map(Matrix::name));
        is_among("there is no purpose or matrix", &self.purpose, purposes.clone())?;
        is_among("there is no vehicle class", &self.class, classes.iter().map(VehicleClass::name))?;
        let is_one_purpose = purposes.count() == 1;
        let is_chosen = |name: &str| match (&self.purpose, &self.class) {
            (None, None) => true,
            (purpose, class) => purpose.iter().chain(class).any(|chosen| chosen == name),
        };
        // The zones that there are, and what was scaled.
        let mut zones = BTreeSet::new();
        let mut parts = Vec::new();
        if self.class.is_none() && self.purpose.is_none() {
            parts.extend(self.scale_pairs(demand, "trips", &mut zones));
        }
        for level in levels.iter_mut().filter(|level| is_chosen(level.name())) {
            let Level::Destination(level) = level else { continue };
            zones.extend(level.zones().iter().map(|zone| zone.id().to_owned()));
            let name = if is_one_purpose { String::new() } else { format!("{} ", level.name()) };
            parts.extend(self.scale_zones(level, &name)?);
        }
        let fixed = matrices.iter_mut().map(|matrix| (matrix.name().to_owned(), &mut matrix.demand));
        let fixed = fixed.chain(classes.iter_mut().map(|class| (class.name().to_owned(), &mut class.demand)));
        for (name, demand) in fixed.filter(|(name, _)| is_chosen(name)) {
            parts.extend(self.scale_pairs(demand, &format!("{name} trips"), &mut zones));
        }
        let mut named = self.origin.iter().chain(&self.destination).flat_map(|values| &values.0);
        if let Some(zone) = named.find(|zone| !zones.contains(*zone)) {
            return Err(unknown("the demand has no zone", zone, zones.iter().map(String::as_str)));
        }
        if parts.is_empty() {
            return Err(Error::new("there are no trips to scale between the chosen zones"));
        }
        let ends = [(" from", &self.origin), (" to", &self.destination)];
        let ends: String =
            ends.iter().filter_map(|(word, zones)| Some(format!("{word} {}", zones.as_ref()?))).collect();
        Ok(format!("Scaled demand{ends} by {}: {}.", self.factor, parts.join("; ")))
    }

    fn outcome(&self, before: f64, what: &str) -> Option<String> {
        (before > 0.0).then(|| format!("{before:.0} {what} became {:.0}", before * self.factor))
    }

    fn scale_pairs(&self, demand: &mut Demand, what: &str, zones: &mut BTreeSet<String>) -> Option<String> {
        zones.extend(demand.zones().iter().cloned());
        let [from, to] = [&self.origin, &self.destination]
            .map(|chosen| demand.zones().iter().map(|zone| includes(chosen, zone)).collect::<Vec<_>>());
        let before = demand.pairs().filter(|&(o, d, _)| from[o] && to[d]).map(|(_, _, trips)| trips).sum();
        *demand = std::mem::take(demand).scaled(|o, d| if from[o] && to[d] { self.factor } else { 1.0 });
        self.outcome(before, what)
    }

    /// Under destination choice, `origin` scales productions and `destination` attractions.
    fn scale_zones(&self, level: &mut DestinationLevel, name: &str) -> Result<Option<String>> {
        let (chosen, side, what) = match (&self.origin, &self.destination) {
            (origin, None) => (origin, 0, "productions"),
            (None, destination) => (destination, 1, "attractions"),
            _ => {
                return Err(Error::new(
                    "under destination choice, the trips of a pair are a result and cannot be scaled",
                )
                .advice("give `origin` to scale productions, or `destination` to scale attractions"));
            }
        };
        let mut before = 0.0;
        for zone in level.zones.iter_mut().filter(|zone| includes(chosen, zone.id())) {
            let size = if side == 0 { &mut zone.productions } else { &mut zone.attractions };
            before += *size;
            *size *= self.factor;
        }
        Ok(self.outcome(before, &format!("{name}{what}")))
    }
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct OptionChange {
    level: Option<String>,
    name: String,
    fixed: Option<f64>,
    toll: Option<f64>,
}

impl OptionChange {
    pub(super) fn apply(&self, levels: &mut [Level]) -> Result<String> {
        at_most_one(&[("fixed", self.fixed), ("toll", self.toll)])?;
        let toll = self.toll.or(self.fixed.map(|_| 0.0));
        let toll = toll.ok_or_else(|| Error::new("[[option]] needs `fixed` or `toll`"))?;
        let (mut words, mut known) = (Vec::new(), Vec::new());
        for level in
            levels.iter_mut().filter(|level| self.level.as_ref().is_none_or(|name| name == level.name()))
        {
            let Level::Choice(level) = level else { continue };
            let name = level.name().to_owned();
            for option in &mut level.options {
                known.push(option.name().to_owned());
                if option.name() == self.name {
                    let fixed = self.fixed.unwrap_or(option.fixed()) + toll;
                    words.push(format!("on {name} from {} to {fixed} minutes", option.fixed()));
                    *option =
                        option.clone().with_fixed(fixed).with_toll_minutes(option.toll_minutes() + toll);
                }
            }
        }
        if words.is_empty() {
            return Err(unknown("there is no option", &self.name, known.iter().map(String::as_str)));
        }
        Ok(format!("Changed the fixed cost of {} {}.", self.name, words.join(", and ")))
    }
}
