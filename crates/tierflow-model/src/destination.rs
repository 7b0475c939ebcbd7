//! The choice of a destination: one purpose of travel.

use std::collections::BTreeMap;

/// Which totals a [`DestinationLevel`] keeps (key `constraint`).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Constraint {
    /// `singly`: each origin sends its productions; attractions are weights.
    #[default]
    Singly,
    /// `doubly`: each destination also receives at most its attractions, scaled to add up to the productions.
    /// Unless some stay at home, it then receives exactly that.
    Doubly,
}

/// A row of a [`DestinationLevel`]'s table: `id,productions,attractions`.
#[derive(Debug, Clone, PartialEq)]
pub struct Zone {
    id: String,
    pub(crate) productions: f64,
    pub(crate) attractions: f64,
    attributes: BTreeMap<String, String>,
}

impl Zone {
    /// A zone that sends `productions` trips per hour and draws trips in proportion to `attractions`.
    pub fn new(id: impl Into<String>, productions: f64, attractions: f64) -> Self {
        Self { id: id.into(), productions, attractions, attributes: BTreeMap::new() }
    }

    /// Sets a column that is carried along, such as the zone's residents. Empty text removes it.
    #[must_use]
    pub fn with_attribute(mut self, key: impl AsRef<str>, value: impl AsRef<str>) -> Self {
        match value.as_ref() {
            "" => self.attributes.remove(key.as_ref()),
            value => self.attributes.insert(key.as_ref().to_owned(), value.to_owned()),
        };
        self
    }

    /// Its id in the later levels; see [`GraphLevel::find_zone`](crate::GraphLevel::find_zone).
    pub fn id(&self) -> &str {
        &self.id
    }

    /// The trips per hour that start here, those who stay at home included.
    pub fn productions(&self) -> f64 {
        self.productions
    }

    /// Its weight as a destination.
    pub fn attractions(&self) -> f64 {
        self.attractions
    }

    /// A carried column, unless it is empty.
    pub fn attribute(&self, key: &str) -> Option<&str> {
        self.attributes.get(key).map(String::as_str)
    }

    /// The carried columns that are not empty, by name.
    pub fn attributes(&self) -> impl Iterator<Item = (&str, &str)> {
        self.attributes.iter().map(|(key, value)| (key.as_str(), value.as_str()))
    }
}

/// The choice of where to go. Such levels come first, one for each purpose, and their zones take the place of
/// the demand.
///
/// Destination d costs `S(origin, d) − gamma · ln(attractions(d) / all attractions)`, with S the soft-min in
/// the later level; see also [`DestinationLevel::with_distance_power`]. In `model.toml`:
///
/// ```toml
/// [[levels]]
/// name = "destination"
/// gamma = 10.0
/// zones = "zones.csv"
/// level = "mode"
/// constraint = "doubly"   # optional
/// stay_home = 45.0        # optional
/// intrazonal = false      # optional
/// returning = 0.5         # optional
/// distance_power = 1.0    # optional
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct DestinationLevel {
    name: String,
    pub(crate) gamma: f64,
    level: String,
    pub(crate) zones: Vec<Zone>,
    constraint: Constraint,
    stay_home: Option<f64>,
    intrazonal: bool,
    returning: f64,
    pub(crate) distance_power: f64,
}

impl DestinationLevel {
    /// A singly constrained choice among `zones`, whose trips are made in `level`.
    pub fn new(name: impl Into<String>, gamma: f64, level: impl Into<String>, zones: Vec<Zone>) -> Self {
        let (name, level) = (name.into(), level.into());
        let (constraint, stay_home, returning) = (Constraint::Singly, None, 0.0);
        Self {
            name,
            gamma,
            level,
            zones,
            constraint,
            stay_home,
            intrazonal: true,
            returning,
            distance_power: 0.0,
        }
    }

    /// Replaces the zones.
    #[must_use]
    pub fn with_zones(mut self, zones: Vec<Zone>) -> Self {
        self.zones = zones;
        self
    }

    /// Sets which totals are kept.
    #[must_use]
    pub fn with_constraint(mut self, constraint: Constraint) -> Self {
        self.constraint = constraint;
        self
    }

    /// Offers staying at home, at this cost in minutes.
    #[must_use]
    pub fn with_stay_home(mut self, minutes: impl Into<Option<f64>>) -> Self {
        self.stay_home = minutes.into();
        self
    }

    /// Sets whether one's own zone, which takes no travel, is a destination. By default it is.
    #[must_use]
    pub fn with_intrazonal(mut self, intrazonal: bool) -> Self {
        self.intrazonal = intrazonal;
        self
    }

    /// Sets the share r of trips that are on their way home, from 0 (the default) to 1.
    ///
    /// On each graph, the pair (home, destination) then costs `(1 − r) · S(home, destination) + r · S(destination,
    /// home)`, and loads the two directions in those shares. Destination and options are chosen once for both.
    #[must_use]
    pub fn with_returning(mut self, share: f64) -> Self {
        self.returning = share;
        self
    }

    /// Sets the power p with which a destination's weight falls with distance, whatever the trip costs: its attractions
    /// are multiplied by (1 + km)^−p, along the straight line between the [zones' positions](crate::Model::zone_positions).
    #[must_use]
    pub fn with_distance_power(mut self, power: f64) -> Self {
        self.distance_power = power;
        self
    }

    /// The name, unique within the model.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The logit scale, in minutes.
    pub fn gamma(&self) -> f64 {
        self.gamma
    }

    /// The level in which the trips are made.
    pub fn level(&self) -> &str {
        &self.level
    }

    /// The zones.
    pub fn zones(&self) -> &[Zone] {
        &self.zones
    }

    /// Which totals are kept.
    pub fn constraint(&self) -> Constraint {
        self.constraint
    }

    /// The cost of staying at home, if that is offered.
    pub fn stay_home(&self) -> Option<f64> {
        self.stay_home
    }

    /// Whether one's own zone is a destination.
    pub fn intrazonal(&self) -> bool {
        self.intrazonal
    }

    /// The share of trips that are on their way home.
    pub fn returning(&self) -> f64 {
        self.returning
    }

    /// The power with which a destination's weight falls with distance; by default 0.
    pub fn distance_power(&self) -> f64 {
        self.distance_power
    }
}
