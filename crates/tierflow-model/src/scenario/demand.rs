//! `[[demand]]` and `[[option]]`: changes above the graph levels.

use std::collections::BTreeSet;

use serde::Deserialize;

use super::numbers::{at_least_zero, at_most_one};
use super::select::{Values, unknown};
use crate::{ChoiceLevel, Demand, DestinationLevel, Error, Level, Result, VehicleClass, Zone};

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Scale {
    factor: f64,
    origin: Option<Values>,
    destination: Option<Values>,
    class: Option<String>,
}

fn includes(zones: &Option<Values>, id: &str) -> bool {
    zones.as_ref().is_none_or(|zones| zones.0.iter().any(|zone| zone == id))
}

impl Scale {
    pub(super) fn apply(
        &self,
        levels: &mut [Level],
        demand: &mut Demand,
        classes: &mut [VehicleClass],
    ) -> Result<String> {
        at_least_zero("factor", Some(self.factor))?;
        if let Some(name) =
            self.class.as_ref().filter(|name| classes.iter().all(|class| class.name() != *name))
        {
            return Err(unknown("there is no vehicle class", name, classes.iter().map(VehicleClass::name)));
        }
        // The zones that there are, and what was scaled.
        let mut zones = BTreeSet::new();
        let mut parts = Vec::new();
        if self.class.is_none() {
            parts.extend(self.scale_pairs(demand, "trips", &mut zones));
            if let Some(Level::Destination(level)) = levels.first_mut() {
                zones.extend(level.zones().iter().map(|zone| zone.id().to_owned()));
                parts.extend(self.scale_zones(level)?);
            }
        }
        for class in
            classes.iter_mut().filter(|class| self.class.as_ref().is_none_or(|name| name == class.name()))
        {
            let mut demand = class.demand().clone();
            parts.extend(self.scale_pairs(&mut demand, &format!("{} trips", class.name()), &mut zones));
            *class = class.clone().with_demand(demand);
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
    fn scale_zones(&self, level: &mut DestinationLevel) -> Result<Option<String>> {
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
        let scaled = level.zones().iter().map(|zone| {
            let mut sizes = [zone.productions(), zone.attractions()];
            if includes(chosen, zone.id()) {
                before += sizes[side];
                sizes[side] *= self.factor;
            }
            Zone::new(zone.id(), sizes[0], sizes[1])
        });
        *level = level.clone().with_zones(scaled.collect());
        Ok(self.outcome(before, what))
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
            let mut changed = ChoiceLevel::new(level.name(), level.gamma());
            for mut option in level.options().iter().cloned() {
                known.push(option.name().to_owned());
                if option.name() == self.name {
                    let fixed = self.fixed.unwrap_or(option.fixed()) + toll;
                    words.push(format!("on {} from {} to {fixed} minutes", level.name(), option.fixed()));
                    option = option.with_fixed(fixed);
                }
                changed = changed.with_option(option);
            }
            *level = changed;
        }
        if words.is_empty() {
            return Err(unknown("there is no option", &self.name, known.iter().map(String::as_str)));
        }
        Ok(format!("Changed the fixed cost of {} {}.", self.name, words.join(", and ")))
    }
}
