//! The levels at which a mode is chosen: one for each set of tastes that the travellers have.

use tierflow_model::table::quoted;
use tierflow_model::{
    ChoiceLevel, ChoiceOption, Demand, Error, GraphLevel, OptionZone, Result, VehicleClass,
};

use crate::config::Config;
use crate::geo::round_to;
use crate::purpose::{Mode, ModeConfig};
use crate::streets::Class;
use crate::zones::{self, Zone};

pub(crate) struct Modes<'a> {
    zones: &'a [Zone],
    graphs: &'a [(Mode, GraphLevel)],
    config: &'a Config,
    /// The tastes of each of the `levels`.
    tastes: Vec<&'a ModeConfig>,
    pub levels: Vec<ChoiceLevel>,
    /// The travellers who weigh tolls or fares otherwise than their graph level does.
    pub classes: Vec<VehicleClass>,
}

impl<'a> Modes<'a> {
    pub fn new(zones: &'a [Zone], graphs: &'a [(Mode, GraphLevel)], config: &'a Config) -> Self {
        Self { zones, graphs, config, tastes: Vec::new(), levels: Vec::new(), classes: Vec::new() }
    }

    /// The name of the level for these tastes, which is made if need be. That of `[mode]` is `mode`.
    pub fn level_for(&mut self, tastes: &'a ModeConfig, purpose: &str) -> Result<String> {
        if let Some(known) = self.tastes.iter().position(|known| *known == tastes) {
            return Ok(self.levels[known].name().to_owned());
        }
        let name = if *tastes == self.config.mode { "mode".to_owned() } else { format!("mode_{purpose}") };
        let mut level = ChoiceLevel::new(&name, tastes.gamma);
        if !tastes.parking.is_empty() {
            level = level.with_value_of_time(tastes.money_per_minute());
        }
        let inner_km = tastes.within.then(|| zones::inner_km(self.zones));
        for (mode, graph) in self.graphs.iter().filter(|(mode, _)| tastes.offers(*mode)) {
            let mut below = graph.name().to_owned();
            if graph.toll().is_some() && tastes.value_of_time != self.config.mode.value_of_time {
                below = format!("{below}_{purpose}");
                let class = VehicleClass::new(&below, graph.name(), Demand::new());
                self.classes.push(class.with_value_of_time(tastes.money_per_minute() * graph.occupancy()));
            }
            let option = ChoiceOption::new(mode.name(), below).with_fixed(tastes.constant(*mode));
            level = level.with_option(option.with_zones(self.zone_costs(*mode, tastes, inner_km.as_deref())));
        }
        if level.options().is_empty() {
            return Err(Error::new(format!(
                "the input allows none of the modes in the `options` of {}",
                quoted(purpose)
            ))
            .advice("`car` needs --osm with roads, and `transit` needs --gtfs"));
        }
        self.tastes.push(tastes);
        self.levels.push(level);
        Ok(name)
    }

    /// What a mode costs inside each zone, and what is paid for parking there.
    fn zone_costs(&self, mode: Mode, tastes: &ModeConfig, inner_km: Option<&[f64]>) -> Vec<OptionZone> {
        let Config { road, walk, bike, .. } = self.config;
        let minutes_per_km = match mode {
            Mode::Car => 60.0 / road.class(Class::Residential).speed + road.minutes_per_km,
            Mode::Walk => 60.0 / walk.speed * walk.weight,
            Mode::Bike => 60.0 / bike.speed * bike.weight,
            Mode::Transit => return Vec::new(),
        };
        let row = |(at, zone): (usize, &Zone)| {
            let within = inner_km.map(|km| round_to(km[at] * walk.detour * minutes_per_km, 3));
            let charge = if mode == Mode::Car {
                round_to(zone.value(&tastes.parking) / road.occupancy, 6)
            } else {
                0.0
            };
            (within.is_some() || charge > 0.0)
                .then(|| OptionZone::new(&zone.id).with_within(within).with_charge(charge))
        };
        self.zones.iter().enumerate().filter_map(row).collect()
    }
}
