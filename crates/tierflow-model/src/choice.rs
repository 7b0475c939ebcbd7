//! The choice of an option, such as a mode. It is never expanded into edges.

/// What a [`ChoiceOption`] costs in one zone, besides its trip: a row of the table `id,within,charge`.
#[derive(Debug, Clone, PartialEq)]
pub struct OptionZone {
    id: String,
    within: Option<f64>,
    charge: f64,
}

impl OptionZone {
    /// A zone with no charge, in which the option offers no trip that stays inside.
    pub fn new(id: impl Into<String>) -> Self {
        Self { id: id.into(), within: None, charge: 0.0 }
    }

    /// Sets the minutes of a trip that stays inside the zone. Such a trip chooses among the options that have
    /// them, and loads no edge. Where no option has any, it costs nothing and takes no option.
    #[must_use]
    pub fn with_within(mut self, minutes: impl Into<Option<f64>>) -> Self {
        self.within = minutes.into();
        self
    }

    /// Sets the money, such as for parking, that each trip pays whose destination is this zone. A trip on its way
    /// home pays that of the zone that it leaves.
    #[must_use]
    pub fn with_charge(mut self, money: f64) -> Self {
        self.charge = money;
        self
    }

    /// The zone's id.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// The minutes of a trip inside the zone, if the option offers one.
    pub fn within(&self) -> Option<f64> {
        self.within
    }

    /// The money per trip.
    pub fn charge(&self) -> f64 {
        self.charge
    }
}

/// One option of a [`ChoiceLevel`]: the same trip, made in a later level.
#[derive(Debug, Clone, PartialEq)]
pub struct ChoiceOption {
    name: String,
    level: String,
    pub(crate) fixed: f64,
    toll_minutes: f64,
    zones: Vec<OptionZone>,
}

impl ChoiceOption {
    /// An option that is open to each pair that has a route in `level`, which may also name a
    /// [`VehicleClass`](crate::VehicleClass) that has no demand of its own.
    pub fn new(name: impl Into<String>, level: impl Into<String>) -> Self {
        Self { name: name.into(), level: level.into(), fixed: 0.0, toll_minutes: 0.0, zones: Vec::new() }
    }

    /// Sets the minutes added to the option's cost.
    #[must_use]
    pub fn with_fixed(mut self, minutes: f64) -> Self {
        self.fixed = minutes;
        self
    }

    /// Says how many of the `fixed` minutes are a toll, which counts as revenue. It changes no cost.
    #[must_use]
    pub fn with_toll_minutes(mut self, minutes: f64) -> Self {
        self.toll_minutes = minutes;
        self
    }

    /// Sets the option's costs by zone.
    #[must_use]
    pub fn with_zones(mut self, zones: Vec<OptionZone>) -> Self {
        self.zones = zones;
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

    /// The part of `fixed` that is a toll.
    pub fn toll_minutes(&self) -> f64 {
        self.toll_minutes
    }

    /// Its costs by zone.
    pub fn zones(&self) -> &[OptionZone] {
        &self.zones
    }
}

/// For each pair sent here, one parallel nested edge per option.
#[derive(Debug, Clone, PartialEq)]
pub struct ChoiceLevel {
    name: String,
    pub(crate) gamma: f64,
    value_of_time: f64,
    pub(crate) options: Vec<ChoiceOption>,
}

impl ChoiceLevel {
    /// A level with the logit scale `gamma`, in minutes, and no options yet.
    pub fn new(name: impl Into<String>, gamma: f64) -> Self {
        Self { name: name.into(), gamma, value_of_time: 1.0, options: Vec::new() }
    }

    /// Adds an option.
    #[must_use]
    pub fn with_option(mut self, option: ChoiceOption) -> Self {
        self.options.push(option);
        self
    }

    /// Sets the money per minute at which the options' charges count; by default 1.
    #[must_use]
    pub fn with_value_of_time(mut self, money_per_minute: f64) -> Self {
        self.value_of_time = money_per_minute;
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

    /// A traveller's money per minute.
    pub fn value_of_time(&self) -> f64 {
        self.value_of_time
    }

    /// The options.
    pub fn options(&self) -> &[ChoiceOption] {
        &self.options
    }
}
