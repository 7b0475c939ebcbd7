//! The `[road]` section of the configuration. `defaults.toml` says what each key means.

use serde::Deserialize;

use crate::streets::{CarWay, Class, Side};

#[derive(Clone, Debug, Deserialize)]
pub struct RoadConfig {
    pub gamma: f64,
    pub occupancy: f64,
    pub b: f64,
    pub power: f64,
    pub queue_minutes: f64,
    pub minutes_per_km: f64,
    pub speed_limit_share: f64,
    pub link_speed_share: f64,
    pub seconds: Seconds,
    pub connectors: Connectors,
    pub tolls: Tolls,
    classes: Classes,
}

#[derive(Clone, Debug, Deserialize)]
pub struct Tolls {
    pub per_km: f64,
    pub per_booth: f64,
}

#[derive(Clone, Debug, Deserialize)]
pub struct Seconds {
    pub priority: f64,
    pub give_way: f64,
    pub turn: f64,
    pub u_turn: f64,
    pub signals: f64,
    pub gate: f64,
}

#[derive(Clone, Debug, Deserialize)]
pub struct Connectors {
    pub speed: f64,
    pub max_km: f64,
    pub easy_load: f64,
    pub max_load: f64,
}

#[derive(Clone, Debug, Deserialize)]
pub struct ClassConfig {
    pub speed: f64,
    pub lanes: f64,
    pub capacity: f64,
    pub residents: f64,
    pub jobs: f64,
}

#[derive(Clone, Debug, Deserialize)]
struct Classes {
    motorway: ClassConfig,
    trunk: ClassConfig,
    primary: ClassConfig,
    secondary: ClassConfig,
    tertiary: ClassConfig,
    unclassified: ClassConfig,
    residential: ClassConfig,
    living_street: ClassConfig,
    service: ClassConfig,
    other: ClassConfig,
    ferry: ClassConfig,
}

impl RoadConfig {
    /// The lanes of one direction: as mapped, or else by the class.
    pub(crate) fn lanes(&self, car: &CarWay, side: Side) -> f64 {
        side.lanes.unwrap_or(if car.is_link() { 1.0 } else { self.class(car.class).lanes })
    }

    pub fn class(&self, class: Class) -> &ClassConfig {
        match class {
            Class::Motorway => &self.classes.motorway,
            Class::Trunk => &self.classes.trunk,
            Class::Primary => &self.classes.primary,
            Class::Secondary => &self.classes.secondary,
            Class::Tertiary => &self.classes.tertiary,
            Class::Unclassified => &self.classes.unclassified,
            Class::Residential => &self.classes.residential,
            Class::LivingStreet => &self.classes.living_street,
            Class::Service => &self.classes.service,
            Class::Other => &self.classes.other,
            Class::Ferry => &self.classes.ferry,
        }
    }
}
