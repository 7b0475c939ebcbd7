//! The `[transit]` section of the configuration. `defaults.toml` explains each key.

use serde::{Deserialize, Serialize};

use crate::timetable::Vehicle;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct TransitConfig {
    pub gamma: f64,
    pub max_boardings: usize,
    pub transfer_penalty: f64,
    pub walk_weight: f64,
    pub wait_weight: f64,
    pub timed_headway: f64,
    pub max_walk: f64,
    pub max_station_walk: f64,
    pub max_transfer_walk: f64,
    pub crowding: f64,
    pub crowding_power: f64,
    pub fares: bool,
    pub places: Places,
}

impl Default for TransitConfig {
    fn default() -> Self {
        Self {
            gamma: 1.5,
            max_boardings: 3,
            transfer_penalty: 4.0,
            walk_weight: 1.5,
            wait_weight: 1.5,
            timed_headway: 20.0,
            max_walk: 12.0,
            max_station_walk: 20.0,
            max_transfer_walk: 6.0,
            crowding: 0.5,
            crowding_power: 4.0,
            fares: false,
            places: Places::default(),
        }
    }
}

/// Passengers per vehicle.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Places {
    bus: f64,
    coach: f64,
    tram: f64,
    metro: f64,
    rail: f64,
    ferry: f64,
    other: f64,
}

impl Default for Places {
    fn default() -> Self {
        Self { bus: 80.0, coach: 55.0, tram: 200.0, metro: 900.0, rail: 800.0, ferry: 300.0, other: 50.0 }
    }
}

impl Places {
    pub(super) fn of(&self, vehicle: Vehicle) -> f64 {
        match vehicle {
            Vehicle::Bus => self.bus,
            Vehicle::Coach => self.coach,
            Vehicle::Tram => self.tram,
            Vehicle::Metro => self.metro,
            Vehicle::Rail => self.rail,
            Vehicle::Ferry => self.ferry,
            Vehicle::Other => self.other,
        }
    }
}

impl TransitConfig {
    /// The first key out of range, and what it allows.
    pub(crate) fn check(&self) -> Result<(), (&'static str, String)> {
        let size = |key, places| (key, places, 1.0, 1e6);
        let ranges = [
            ("gamma", self.gamma, 0.0, 100.0),
            ("max_boardings", self.max_boardings as f64, 1.0, 6.0),
            ("transfer_penalty", self.transfer_penalty, 0.0, 1000.0),
            ("walk_weight", self.walk_weight, 1.0, 10.0),
            ("wait_weight", self.wait_weight, 1.0, 10.0),
            ("timed_headway", self.timed_headway, 1.0, 1440.0),
            ("max_walk", self.max_walk, 1.0, 120.0),
            ("max_station_walk", self.max_station_walk, 1.0, 120.0),
            ("max_transfer_walk", self.max_transfer_walk, 0.0, 30.0),
            ("crowding", self.crowding, 0.0, 100.0),
            ("crowding_power", self.crowding_power, 1.0, 20.0),
            size("places.bus", self.places.bus),
            size("places.coach", self.places.coach),
            size("places.tram", self.places.tram),
            size("places.metro", self.places.metro),
            size("places.rail", self.places.rail),
            size("places.ferry", self.places.ferry),
            size("places.other", self.places.other),
        ];
        match ranges.into_iter().find(|&(_, value, low, high)| !(low..=high).contains(&value)) {
            Some((key, _, low, high)) => Err((key, format!("a number from {low} to {high}"))),
            None => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_documented_defaults_are_the_defaults() {
        let document: toml::Table = include_str!("defaults.toml").parse().unwrap();
        assert_eq!(document["transit"], toml::Value::try_from(TransitConfig::default()).unwrap());
        assert_eq!(TransitConfig::default().check(), Ok(()));
        assert_eq!(
            TransitConfig { gamma: f64::NAN, ..TransitConfig::default() }.check().unwrap_err().0,
            "gamma"
        );
    }
}
