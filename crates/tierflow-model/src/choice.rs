//! Levels that are never expanded into edges: the choice of an option, and the choice of a destination.

/// One option of a [`ChoiceLevel`]: the same trip, made in a later level.
#[derive(Debug, Clone, PartialEq)]
pub struct ChoiceOption {
    name: String,
    level: String,
    fixed: f64,
}

impl ChoiceOption {
    /// An option that is open to each pair that has a route in `level`.
    pub fn new(name: impl Into<String>, level: impl Into<String>) -> Self {
        Self { name: name.into(), level: level.into(), fixed: 0.0 }
    }

    /// Sets the minutes added to the option's cost.
    #[must_use]
    pub fn with_fixed(mut self, minutes: f64) -> Self {
        self.fixed = minutes;
        self
    }

    /// The name, unique within the level.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The level in which the trip is made.
    pub fn level(&self) -> &str {
        &self.level
    }

    /// The minutes added to its cost.
    pub fn fixed(&self) -> f64 {
        self.fixed
    }
}

/// For each pair sent here, one parallel nested edge per option.
#[derive(Debug, Clone, PartialEq)]
pub struct ChoiceLevel {
    name: String,
    gamma: f64,
    options: Vec<ChoiceOption>,
}

impl ChoiceLevel {
    /// A level with the logit scale `gamma`, in minutes, and no options yet.
    pub fn new(name: impl Into<String>, gamma: f64) -> Self {
        Self { name: name.into(), gamma, options: Vec::new() }
    }

    /// Adds an option.
    #[must_use]
    pub fn with_option(mut self, option: ChoiceOption) -> Self {
        self.options.push(option);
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

    /// The options.
    pub fn options(&self) -> &[ChoiceOption] {
        &self.options
    }
}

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
    productions: f64,
    attractions: f64,
}

impl Zone {
    /// A zone that sends `productions` trips per hour and draws trips in proportion to `attractions`.
    pub fn new(id: impl Into<String>, productions: f64, attractions: f64) -> Self {
        Self { id: id.into(), productions, attractions }
    }

    /// Its node in the later levels.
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
}

/// The choice of where to go. It is the first level, and its zones take the place of the demand.
///
/// Destination d costs `S(origin, d) − gamma · ln(attractions(d) / all attractions)`, with S the soft-min in
/// the later level. In `model.toml`:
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
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct DestinationLevel {
    name: String,
    gamma: f64,
    level: String,
    zones: Vec<Zone>,
    constraint: Constraint,
    stay_home: Option<f64>,
    intrazonal: bool,
}

impl DestinationLevel {
    /// A singly constrained choice among `zones`, whose trips are made in `level`.
    pub fn new(name: impl Into<String>, gamma: f64, level: impl Into<String>, zones: Vec<Zone>) -> Self {
        let (name, level) = (name.into(), level.into());
        Self { name, gamma, level, zones, constraint: Constraint::Singly, stay_home: None, intrazonal: true }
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
}
