//! Vehicle classes: further demand on the streets of a graph level.

use crate::Demand;

/// Vehicles with their own demand, size, tolls and bans, on the links of a graph level.
///
/// On each edge the class pays the link's cost at the joint flow, the edge's `fixed`, and its toll divided by
/// its value of time. Without a toll column of its own, it pays the level's.
///
/// A class with no demand can be the `level` of an option or a purpose, for people with their own value of time,
/// route gamma or bans. In `model.toml`:
///
/// ```toml
/// [[classes]]
/// name = "truck"
/// level = "road"
/// demand = "trucks.csv"     # vehicles per hour
/// pce = 2.5                 # optional, as are the keys below
/// value_of_time = 0.6       # money per minute
/// toll = "truck_toll"       # a column of the edge table, in money
/// banned = "no_trucks"      # a column of the edge table: 1 bans the class
/// gamma = 0.1               # by default the level's
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct VehicleClass {
    name: String,
    level: String,
    pub(crate) demand: Demand,
    pce: f64,
    value_of_time: f64,
    toll: Option<String>,
    banned: Option<String>,
    pub(crate) gamma: Option<f64>,
}

impl VehicleClass {
    /// A class of one car equivalent, with no tolls or bans.
    pub fn new(name: impl Into<String>, level: impl Into<String>, demand: Demand) -> Self {
        let (name, level) = (name.into(), level.into());
        Self { name, level, demand, pce: 1.0, value_of_time: 1.0, toll: None, banned: None, gamma: None }
    }

    /// Replaces the demand.
    #[must_use]
    pub fn with_demand(mut self, demand: Demand) -> Self {
        self.demand = demand;
        self
    }

    /// Sets the car equivalents per vehicle.
    #[must_use]
    pub fn with_pce(mut self, pce: f64) -> Self {
        self.pce = pce;
        self
    }

    /// Sets the value of time, in money per minute.
    #[must_use]
    pub fn with_value_of_time(mut self, money_per_minute: f64) -> Self {
        self.value_of_time = money_per_minute;
        self
    }

    /// Names the carried column that holds the class's tolls.
    #[must_use]
    pub fn with_toll(mut self, column: impl Into<String>) -> Self {
        self.toll = Some(column.into());
        self
    }

    /// Names the carried column that marks the edges that the class may not use.
    #[must_use]
    pub fn with_banned(mut self, column: impl Into<String>) -> Self {
        self.banned = Some(column.into());
        self
    }

    /// Gives the class a logit scale other than its level's.
    #[must_use]
    pub fn with_gamma(mut self, gamma: f64) -> Self {
        self.gamma = Some(gamma);
        self
    }

    /// The name, which no level or other class has.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The graph level that it drives on.
    pub fn level(&self) -> &str {
        &self.level
    }

    /// Vehicles per hour.
    pub fn demand(&self) -> &Demand {
        &self.demand
    }

    /// Car equivalents per vehicle.
    pub fn pce(&self) -> f64 {
        self.pce
    }

    /// Money per minute.
    pub fn value_of_time(&self) -> f64 {
        self.value_of_time
    }

    /// The column of its tolls.
    pub fn toll(&self) -> Option<&str> {
        self.toll.as_deref()
    }

    /// The column of its bans.
    pub fn banned(&self) -> Option<&str> {
        self.banned.as_deref()
    }

    /// Its own logit scale, if it has one.
    pub fn gamma(&self) -> Option<f64> {
        self.gamma
    }

    /// The minutes that the class's toll on `edge` is worth, or `None` where it is banned.
    ///
    /// # Errors
    /// If the edge's toll is no number, or its ban neither a yes nor a no.
    pub fn surcharge(&self, edge: &crate::Edge) -> crate::Result<Option<f64>> {
        let ban = self.banned().and_then(|column| Some((column, edge.attribute(column)?.trim())));
        if let Some((column, text)) = ban {
            match text.to_lowercase().as_str() {
                "1" | "1.0" | "true" | "yes" => return Ok(None),
                "" | "0" | "0.0" | "false" | "no" => {}
                _ => {
                    return Err(edge.fault(column, text, "1 to ban the class, and 0 or nothing to admit it"));
                }
            }
        }
        Ok(Some(self.toll().map_or(Ok(0.0), |column| edge.money(column))? / self.value_of_time))
    }
}
