//! Assembles a city: zones and demand above a choice of mode, above the road, transit and walk levels.

use tierflow_model::{ChoiceLevel, ChoiceOption, Demand, Error, GraphLevel, Model, Result};

use crate::config::Config;
use crate::demand::{Pair, TripEnds};
use crate::log::ImportLog;
use crate::nearest::Index;
use crate::networks::Networks;
use crate::reach::Reach;
use crate::road::Traffic;
use crate::streets::Streets;
use crate::timetable::Timetable;
use crate::zones::{self, Zone};

const MODE: &str = "mode";

/// Makes a model from a city's records.
pub struct Builder<'a> {
    networks: Networks<'a>,
    timetable: Option<&'a Timetable>,
    config: &'a Config,
}

impl<'a> Builder<'a> {
    pub fn new(
        streets: Option<&'a Streets>,
        timetable: Option<&'a Timetable>,
        config: &'a Config,
        log: &mut ImportLog,
    ) -> Self {
        Self { networks: Networks::new(streets, timetable, config, log), timetable, config }
    }

    /// Zones for a city that has none.
    pub fn grid_zones(&self, log: &mut ImportLog) -> Result<Vec<Zone>> {
        zones::from_sites(&self.networks.sites(self.config), &self.config.zones, log)
    }

    /// Without `pairs`, the demand is made up. `about_zones` tells an error where the zones came from.
    pub fn model(
        &self,
        zones: &[Zone],
        pairs: Option<&[Pair]>,
        about_zones: impl Fn(Error) -> Error,
        log: &mut ImportLog,
    ) -> Result<Model> {
        let &Self { ref networks, timetable, config } = self;
        let stops = Index::of_points(timetable.iter().flat_map(|timetable| timetable.served_stops()));
        zones::check_place(
            zones,
            |point| networks.km_to(point, &stops),
            config.road.connectors.max_km,
            &config.zones,
            log,
        )
        .map_err(&about_zones)?;

        let mut model = Model::builder();
        let levels;
        if let Some(pairs) = pairs {
            levels = networks.levels(zones, &traffic(pairs, zones.len()), config, log)?;
            model = model.demand(fixed_demand(pairs, zones));
        } else {
            let ends = TripEnds::new(zones, &config.demand).map_err(&about_zones)?;
            levels = networks.levels(zones, &ends.traffic(), config, log)?;
            let reach = Reach::new(zones, &levels);
            let ends = ends.routable(&reach, log)?;
            let (kind, rate) = (&config.demand.model, config.demand.trip_rate);
            log.warn(format!(
                "the demand is uncalibrated: a {kind} model made it up, at {rate} trips per resident and hour; \
                 give --demand, or calibrate --config, before relying on the flows"
            ));
            model = match kind.as_str() {
                "gravity" => model.demand(fixed_demand(&ends.gravity(zones, &reach, &config.demand), zones)),
                _ => model.level(ends.destination_level(zones, MODE, &config.demand)),
            };
        }
        model = model.level(mode_level(&levels, config));
        levels.into_iter().fold(model, |model, level| model.level(level)).build()
    }
}

fn traffic(pairs: &[Pair], zones: usize) -> Vec<Traffic> {
    let mut traffic = vec![[0.0; 2]; zones];
    for &(from, to, trips) in pairs.iter().filter(|pair| pair.0 != pair.1) {
        traffic[from as usize][0] += trips;
        traffic[to as usize][1] += trips;
    }
    traffic
}

fn fixed_demand(pairs: &[Pair], zones: &[Zone]) -> Demand {
    let mut demand = Demand::new();
    let numbers: Vec<usize> = zones.iter().map(|zone| demand.zone(&zone.id)).collect();
    pairs.iter().for_each(|&(from, to, trips)| {
        demand.add_numbered(numbers[from as usize], numbers[to as usize], trips)
    });
    demand
}

fn mode_level(levels: &[GraphLevel], config: &Config) -> ChoiceLevel {
    let mode = &config.mode;
    let options =
        [("car", "road", mode.car), ("transit", "transit", mode.transit), ("walk", "walk", mode.walk)];
    let offered = options.into_iter().filter(|option| levels.iter().any(|level| level.name() == option.1));
    offered.fold(ChoiceLevel::new(MODE, mode.gamma), |choice, (name, level, fixed)| {
        choice.with_option(ChoiceOption::new(name, level).with_fixed(fixed))
    })
}
