//! Who travels and by what: the `[demand]` and `[mode]` sections of the configuration, and a purpose, which has both.

use std::collections::BTreeMap;

use serde::Deserialize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Mode {
    Car,
    Transit,
    Walk,
    Bike,
}

impl Mode {
    pub(crate) const ALL: [Self; 4] = [Self::Car, Self::Transit, Self::Walk, Self::Bike];

    /// The name of its option.
    pub(crate) fn name(self) -> &'static str {
        ["car", "transit", "walk", "bike"][self as usize]
    }

    /// The name of its graph level.
    pub(crate) fn level(self) -> &'static str {
        if self == Self::Car { "road" } else { self.name() }
    }
}

/// The weight of each of some columns of the zones.
pub type Weights = BTreeMap<String, f64>;

#[derive(Clone, Debug, Deserialize)]
pub struct DemandConfig {
    pub model: String,
    pub trip_rate: f64,
    pub resident_attraction: f64,
    pub productions: Weights,
    pub attractions: Weights,
    pub returning: f64,
    pub gamma: f64,
    pub distance_power: f64,
    pub constraint: String,
    pub stay_home: f64,
    pub intrazonal: bool,
    pub decay_km: f64,
    pub smallest_trips: f64,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
pub struct ModeConfig {
    pub options: Vec<Mode>,
    pub gamma: f64,
    pub car: f64,
    pub transit: f64,
    pub walk: f64,
    pub bike: f64,
    pub value_of_time: f64,
    pub parking: String,
    pub within: bool,
}

impl ModeConfig {
    pub(crate) fn offers(&self, mode: Mode) -> bool {
        self.options.contains(&mode)
    }

    /// The minutes added to each trip.
    pub(crate) fn constant(&self, mode: Mode) -> f64 {
        [self.car, self.transit, self.walk, self.bike][mode as usize]
    }

    /// A traveller's value of time.
    pub(crate) fn money_per_minute(&self) -> f64 {
        self.value_of_time / 60.0
    }
}

/// A purpose of travel, or a group of people.
#[derive(Clone, Debug)]
pub struct Purpose {
    pub name: String,
    pub demand: DemandConfig,
    pub mode: ModeConfig,
}

impl Purpose {
    /// The columns of the zones that it uses.
    pub(crate) fn columns(&self) -> Vec<String> {
        let DemandConfig { productions, attractions, .. } = &self.demand;
        let usual = [
            ("population", productions.is_empty() || attractions.is_empty()),
            ("jobs", attractions.is_empty()),
        ];
        let usual = usual.into_iter().filter(|&(_, is_used)| is_used).map(|(column, _)| column.to_owned());
        let named = productions.keys().chain(attractions.keys()).chain([&self.mode.parking]);
        usual.chain(named.filter(|column| !column.is_empty()).cloned()).collect()
    }
}
