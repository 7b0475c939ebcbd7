//! Changes single numbers of a model in place. Each is checked alone, so a change costs no new validation.

use crate::validate::{graphs, numbers};
use crate::{Demand, Edge, Error, Level, Model, Result};

fn missing(what: &str, number: usize) -> Error {
    Error::new(format!("the model has no {what} number {number}"))
}

fn set_trips(demand: &mut Demand, trips: &[f64]) -> Result<()> {
    if trips.len() != demand.pairs.len() {
        let (given, rows) = (trips.len(), demand.pairs.len());
        return Err(Error::new(format!("{given} numbers of trips were given for a demand of {rows} rows")));
    }
    trips.iter().try_for_each(|&trips| numbers::within("a number of trips", trips, 0.0))?;
    demand.pairs.iter_mut().zip(trips).for_each(|(row, &trips)| row.2 = trips);
    Ok(())
}

/// Levels, edges, options and zones go by their numbers. An error says that a number is out of range or that there
/// is no such item, and leaves the model as it was.
impl Model {
    /// Sets the logit scale of a level, or of a class; see [`Model::find_level_or_class`].
    pub fn set_gamma(&mut self, level: usize, gamma: f64) -> Result<()> {
        let count = self.levels.len();
        let Some(own) = self.levels.get_mut(level) else {
            let class =
                self.classes.get_mut(level - count).ok_or_else(|| missing("level or class", level))?;
            return numbers::gamma(class.name(), gamma).map(|()| class.gamma = Some(gamma));
        };
        numbers::gamma(own.name(), gamma)?;
        match own {
            Level::Graph(level) => level.gamma = gamma,
            Level::Choice(level) => level.gamma = gamma,
            Level::Destination(level) => level.gamma = gamma,
        }
        Ok(())
    }

    /// Sets the minutes added to an option's cost.
    pub fn set_option_fixed(&mut self, level: usize, option: usize, minutes: f64) -> Result<()> {
        let Some(Level::Choice(choice)) = self.levels.get_mut(level) else {
            return Err(missing("choice level", level));
        };
        numbers::any("an option's `fixed`", minutes)?;
        choice.options.get_mut(option).ok_or_else(|| missing("option", option))?.fixed = minutes;
        Ok(())
    }

    /// Sets a zone's productions and attractions in a destination level.
    pub fn set_zone(&mut self, level: usize, zone: usize, productions: f64, attractions: f64) -> Result<()> {
        let Some(Level::Destination(purpose)) = self.levels.get_mut(level) else {
            return Err(missing("destination level", level));
        };
        numbers::within("`productions`", productions, 0.0)?;
        numbers::within("`attractions`", attractions, 0.0)?;
        let mut others = purpose.zones.iter().enumerate().filter(|other| other.0 != zone);
        if attractions == 0.0 && others.all(|(_, other)| other.attractions == 0.0) {
            return Err(Error::new(format!("no zone of level `{}` would have attractions", purpose.name())));
        }
        let zone = purpose.zones.get_mut(zone).ok_or_else(|| missing("zone", zone))?;
        (zone.productions, zone.attractions) = (productions, attractions);
        Ok(())
    }

    /// Sets the `distance_power` of a destination level.
    pub fn set_distance_power(&mut self, level: usize, power: f64) -> Result<()> {
        let purpose = self.levels.get(level).and_then(Level::as_destination);
        crate::validate::trips::distance_power(
            self,
            purpose.ok_or_else(|| missing("destination level", level))?,
            power,
        )?;
        if let Level::Destination(purpose) = &mut self.levels[level] {
            purpose.distance_power = power;
        }
        Ok(())
    }

    /// Sets the minutes added to an edge's cost.
    pub fn set_edge_fixed(&mut self, level: usize, edge: usize, minutes: f64) -> Result<()> {
        self.reprice(level, edge, Edge::fixed, Edge::with_fixed, minutes)
    }

    /// Sets a priced edge's free-flow time.
    pub fn set_edge_time(&mut self, level: usize, edge: usize, minutes: f64) -> Result<()> {
        self.reprice(level, edge, Edge::time, Edge::with_time, minutes)
    }

    /// Sets a priced edge's capacity per hour; `None` means no congestion.
    pub fn set_edge_capacity(
        &mut self,
        level: usize,
        edge: usize,
        capacity: impl Into<Option<f64>>,
    ) -> Result<()> {
        self.reprice(level, edge, Edge::capacity, Edge::with_capacity, capacity.into())
    }

    /// Sets a priced edge's hard limit.
    pub fn set_edge_limit(&mut self, level: usize, edge: usize, limit: impl Into<Option<f64>>) -> Result<()> {
        self.reprice(level, edge, Edge::limit, Edge::with_limit, limit.into())
    }

    fn reprice<T>(
        &mut self,
        level: usize,
        edge: usize,
        get: fn(&Edge) -> T,
        set: fn(Edge, T) -> Edge,
        value: T,
    ) -> Result<()> {
        let Some(Level::Graph(graph)) = self.levels.get_mut(level) else {
            return Err(missing("graph level", level));
        };
        let old = get(graph.edges().get(edge).ok_or_else(|| missing("edge", edge))?);
        graph.reprice(edge, |edge| set(edge, value));
        graphs::prices(&graph.edges()[edge]).map_err(|error| {
            graph.reprice(edge, |edge| set(edge, old));
            error.about(&format!("edge `{}` of `{}`", graph.edges()[edge].id(), graph.name()))
        })
    }

    /// Sets the trips of each row of [`Model::demand`].
    pub fn set_demand_trips(&mut self, trips: &[f64]) -> Result<()> {
        set_trips(&mut self.demand, trips)
    }

    /// Sets the trips of each row of one of [`Model::matrices`].
    pub fn set_matrix_trips(&mut self, matrix: usize, trips: &[f64]) -> Result<()> {
        set_trips(&mut self.matrices.get_mut(matrix).ok_or_else(|| missing("matrix", matrix))?.demand, trips)
    }

    /// Sets the vehicles of each row of the demand of one of [`Model::classes`].
    pub fn set_class_trips(&mut self, class: usize, trips: &[f64]) -> Result<()> {
        let own = self.classes.get_mut(class).ok_or_else(|| missing("class", class))?;
        set_trips(&mut own.demand, trips)
    }
}
