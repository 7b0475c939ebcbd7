//! What a small change to each link and each line is worth.

use std::time::Instant;

use serde::{Deserialize, Serialize};
use tierflow_model::scenario::internal::{Catalogue, lines, link_of};
use tierflow_model::{Model, Result};
use tierflow_solver::{Accuracy, Observer, Solution, Solver};

use super::ledger::Ledger;
use super::objective::{Objective, Slopes};

/// The relative error aimed at, like that of the flows at the default gap.
const ERROR: f64 = 1e-4;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
struct OfLevel {
    toll: Vec<f64>,
    capacity: Vec<f64>,
    limit: Vec<f64>,
}

/// The change in social cost, in minutes an hour, for a unit of each change, after everyone has chosen again. Below 0,
/// the change helps. Levels go by their numbers, and one that is no graph has empty lists.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Sensitivity {
    levels: Vec<OfLevel>,
    lines: Vec<LineSensitivity>,
    sweeps: u64,
    seconds: f64,
}

/// What more service on one transit line is worth.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LineSensitivity {
    /// The name of its level.
    pub level: String,
    /// Its id.
    pub line: String,
    /// Its name, or nothing.
    pub name: String,
    /// Its minutes between departures where it runs most often.
    pub headway: f64,
    /// The mean number of its vehicles under way.
    pub vehicles: f64,
    /// For one more departure an hour there, with its other direction and its branches in proportion.
    pub per_departure: f64,
    /// For one more vehicle under way.
    pub per_vehicle: f64,
}

impl Sensitivity {
    /// Takes one gradient at `solution`, which `solver` has just found for `model`.
    ///
    /// # Errors
    /// As [`Solver::derivative`].
    pub fn new(
        model: &Model,
        solution: &Solution,
        solver: &mut Solver,
        observer: &dyn Observer,
    ) -> Result<Self> {
        let start = Instant::now();
        let all = lines(model.levels(), &Catalogue::new(model.levels()));
        let means = (solver, Accuracy::relative(ERROR), observer);
        let slopes = Slopes::new(Objective::SocialCost, Ledger { model, solution }, all.iter(), means)?;
        let places = |level: usize| {
            let edges = model.levels()[level].as_graph().map_or(0, |graph| graph.edges().len());
            (0..edges).map(move |edge| (level, edge))
        };
        // Adding 0 takes the sign off a zero.
        let of_level = |level| OfLevel {
            toll: places(level).map(|place| slopes.toll(place) + 0.0).collect(),
            capacity: places(level).map(|place| slopes.capacity(place) + 0.0).collect(),
            limit: places(level).map(|place| slopes.limit(place) + 0.0).collect(),
        };
        let mut levels: Vec<OfLevel> = (0..model.levels().len()).map(of_level).collect();
        for place in (0..levels.len()).flat_map(places) {
            if let Some(link) = link_of(model.levels(), place).filter(|&link| link != place) {
                levels[link.0].toll[link.1] += slopes.toll(place);
            }
        }
        let lines =
            all.iter().map(|line| (line, slopes.frequency(line))).map(|(line, slope)| LineSensitivity {
                level: model.levels()[line.level].name().into(),
                line: line.id.clone(),
                name: line.name.clone(),
                headway: line.headway,
                vehicles: line.vehicles,
                per_departure: slope * line.headway / 60.0,
                per_vehicle: slope / line.vehicles,
            });
        Ok(Self {
            levels,
            lines: lines.collect(),
            sweeps: slopes.sweeps,
            seconds: start.elapsed().as_secs_f64(),
        })
    }

    /// Per edge, for a toll of one minute on it and on all that share its link.
    pub fn per_toll(&self, level: usize) -> &[f64] {
        self.levels.get(level).map_or(&[], |level| &level.toll)
    }

    /// Per edge, for a unit of capacity or, where it has none, of its limit; 0 where it has neither.
    pub fn per_capacity(&self, level: usize) -> &[f64] {
        self.levels.get(level).map_or(&[], |level| &level.capacity)
    }

    /// Per edge, for a unit of its hard limit.
    pub fn per_limit(&self, level: usize) -> &[f64] {
        self.levels.get(level).map_or(&[], |level| &level.limit)
    }

    /// The lines that have a headway, by id.
    pub fn lines(&self) -> &[LineSensitivity] {
        &self.lines
    }

    /// The sweeps that it took.
    pub fn sweeps(&self) -> u64 {
        self.sweeps
    }

    /// The time that it took.
    pub fn seconds(&self) -> f64 {
        self.seconds
    }
}
