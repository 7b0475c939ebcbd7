//! Sensitivities, and the search for the best tolls, fares, capacities and headways.
//!
//! Each line uses only those above it.
//!
//! - `ledger` reads a solution, `objective` makes a loss and its derivatives of that, and `sensitivity` lists them.
//! - `plan` is the file, `lever` one number to choose, `measure` makes levers of a table, and `space` of the whole plan.
//! - `budget` descends within budgets, and `optimum` is the bound.
//! - `trials` solves designs, `siting` chooses which levers to use, and `search` runs the starts.
//! - `findings` is the account of the result.

mod budget;
mod findings;
mod ledger;
mod lever;
mod measure;
mod objective;
mod optimum;
mod plan;
mod search;
mod sensitivity;
mod siting;
mod space;
mod trials;

use std::sync::Arc;
use std::time::Instant;

use tierflow_model::scenario::Scenario;
use tierflow_model::{Error, Model, Result};
use tierflow_solver::{Settings, Solution, Solver};

pub use findings::{Choice, Findings};
pub use objective::Objective;
pub use plan::Plan;
pub use sensitivity::{LineSensitivity, Sensitivity};

use crate::monitor::Monitor;
use lever::Lever;
use search::Search;
use space::Space;
use trials::{Trial, Trials, Watch};

const STARTS: usize = 4;
/// By default, solves × edges × origins is about this, and the solves are within this range.
const WORK: f64 = 1e9;
const SOLVES: (f64, f64) = (80.0, 40_000.0);
/// The significant digits of a written value.
const DIGITS: i32 = 7;
/// A value below this part of its lever's unit is written as no change.
const NEGLIGIBLE: f64 = 1e-8;

/// How to search.
#[derive(Debug, Clone)]
#[must_use]
pub struct DesignSettings {
    solver: Settings,
    starts: usize,
    seed: u64,
    max_solves: Option<u64>,
    max_seconds: Option<f64>,
}

impl Default for DesignSettings {
    fn default() -> Self {
        Self {
            solver: Settings::default().with_gap(Self::GAP),
            starts: STARTS,
            seed: 0,
            max_solves: None,
            max_seconds: None,
        }
    }
}

impl DesignSettings {
    /// The default gap of every solve. An objective's error is about its root, and designs differ by thousandths.
    pub const GAP: f64 = 1e-11;

    /// Sets how each equilibrium is found; by default to a gap of 1e-11.
    pub fn with_solver(self, solver: Settings) -> Self {
        Self { solver, ..self }
    }

    /// Sets the number of starting points; by default 4.
    pub fn with_starts(self, starts: usize) -> Self {
        Self { starts, ..self }
    }

    /// Sets the seed of the random starts and exchanges; by default 0.
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Ends the search after about this many equilibria and gradients; by default, fewer the larger the model.
    pub fn with_max_solves(self, solves: impl Into<Option<u64>>) -> Self {
        Self { max_solves: solves.into(), ..self }
    }

    /// Stops after this long, with the best design so far. The base is solved in any case.
    pub fn with_max_seconds(self, seconds: impl Into<Option<f64>>) -> Self {
        Self { max_seconds: seconds.into(), ..self }
    }
}

/// The best design that a search found.
#[derive(Clone)]
pub struct Design {
    findings: Findings,
    scenario: String,
    changes: Vec<String>,
    base: Arc<Trial>,
    best: Arc<Trial>,
}

impl std::fmt::Debug for Design {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Design").field("findings", &self.findings).finish_non_exhaustive()
    }
}

impl Design {
    /// Searches for the best of the designs that `plan` allows. The problem is not convex, so it is proved best only
    /// where it reaches the bound. Unless it is stopped, a search repeats exactly.
    ///
    /// ```
    /// use tierflow_fit::design::{Design, DesignSettings, Plan};
    /// use tierflow_model::{Delay, Demand, Edge, GraphLevel, Model};
    ///
    /// let mut road = GraphLevel::new("road", 0.0);
    /// let bridge = Edge::new("bridge", "a", "b").with_time(10.0).with_capacity(1000.0);
    /// road.add_edge(bridge.with_delay(Delay::bpr(1.0, 1.0)));
    /// road.add_edge(Edge::new("detour", "a", "b").with_time(15.0));
    /// let mut demand = Demand::new();
    /// demand.add("a", "b", 1000.0);
    /// let model = Model::builder().level(road).demand(demand).build()?;
    ///
    /// let plan = Plan::parse("plan", "[[toll]]\nid = 'bridge'")?;
    /// let design = Design::search(&model, &plan, &DesignSettings::default(), &())?;
    /// // Half the drivers should leave the bridge, where each of the rest delays the others by 2.5 minutes.
    /// assert!((design.findings().choices[0].value - 2.5).abs() < 1e-4);
    /// # Ok::<(), tierflow_model::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the plan selects nothing, its bounds or budgets cannot be met, the base has no equilibrium, or the monitor
    /// interrupts before any design is solved.
    pub fn search(
        model: &Model,
        plan: &Plan,
        settings: &DesignSettings,
        monitor: &dyn Monitor,
    ) -> Result<Self> {
        let seconds = settings.max_seconds.unwrap_or(f64::INFINITY);
        if settings.starts == 0 || settings.max_solves == Some(0) || seconds.is_nan() || seconds < 0.0 {
            return Err(Error::new(
                "a search needs at least one start and one solve, and no time limit below 0",
            ));
        }
        let watch = Watch { monitor, since: Instant::now(), seconds: f64::INFINITY };
        let space = Space::new(model, plan)?;
        let trials = Trials::new(model, &space, Solver::new(settings.solver.clone()), watch)?;
        let max_solves = settings.max_solves.unwrap_or_else(|| affordable(&trials.base.solution));
        let mut search = Search::new(trials, settings.seed).map_err(|error| error.file(plan.path()))?;
        search.trials.watch.seconds = seconds;
        search.run(settings.starts, max_solves)?;
        Self::conclude(search, plan)
    }

    /// Rounds the best design and solves its scenario, so that the figures are those of the written file. A search that
    /// was stopped has no time for that, and keeps all digits.
    fn conclude(mut search: Search, plan: &Plan) -> Result<Self> {
        let (is_proved, trials) = (search.is_proved(), &mut search.trials);
        let (space, base, stopped) = (trials.space, trials.base.clone(), trials.stopped);
        let write = |x: &[f64]| {
            let tables =
                space.levers.iter().zip(x).filter(|(_, x)| **x != 0.0).map(|(lever, &x)| lever.table(x));
            let mut tables: Vec<String> = tables.collect();
            // A scenario must have a change, if only one of nothing.
            tables.extend(tables.is_empty().then(|| space.levers[0].table(0.0)));
            let text = format!("name = {}\n\n{}", toml::Value::from(plan.name()), tables.join("\n"));
            Scenario::parse("scenario.toml", &text)?
                .apply(&base.model)
                .map(|(model, changes)| (text, model, changes))
        };
        let rounded: Vec<f64> = space
            .levers
            .iter()
            .zip(&trials.best.x)
            .zip(&trials.units)
            .map(|((lever, &x), &unit)| rounded(lever, x, unit))
            .collect();
        let mut written = None;
        if !stopped && space.allows(&rounded) {
            let (text, model, changes) = write(&rounded)?;
            written = trials.try_model(&rounded, model).map(|trial| (text, changes, trial));
        }
        let (scenario, changes, best) = match written {
            Some(written) => written,
            None => write(&trials.best.x).map(|(text, _, changes)| (text, changes, trials.best.clone()))?,
        };
        let (sign, moved) = (space.objective.sign(), || space.levers.iter().zip(&best.x));
        let vehicles: f64 = space.levers.iter().map(Lever::vehicles).sum();
        let cause = if trials.watch.monitor.interrupted() { "interrupt" } else { "time limit" };
        let findings = Findings {
            name: plan.name().into(),
            status: if is_proved {
                "optimal"
            } else if stopped {
                "stopped"
            } else {
                "best_found"
            },
            stopped_by: (stopped && !is_proved).then_some(cause),
            objective: space.objective,
            base: sign * base.loss,
            best: sign * best.loss,
            bound: search.optimum.map(|optimum| optimum.bound),
            cost: space.cost(&best.x),
            money: moved()
                .filter(|(lever, _)| lever.price.factor > 0.0)
                .map(|(lever, &x)| lever.price.at(x))
                .reduce(|a, b| a + b),
            vehicles: (vehicles > 0.0)
                .then(|| [vehicles, moved().map(|(lever, x)| lever.vehicles() * (1.0 + x)).sum()]),
            revenue: [&base, &best].map(|trial| trial.ledger().revenue()),
            choices: moved().filter(|(_, x)| **x != 0.0).map(|(lever, &x)| Choice::new(lever, x)).collect(),
            candidates: space.levers.len(),
            starts: search.starts.iter().filter(|loss| loss.is_finite()).map(|loss| sign * loss).collect(),
            solves: trials.solves,
            max_solves: trials.max_solves,
            sweeps: trials.sweeps,
            seconds: trials.watch.since.elapsed().as_secs_f64(),
        };
        Ok(Self { findings, scenario, changes, base, best })
    }

    /// Its figures and its choices.
    pub fn findings(&self) -> &Findings {
        &self.findings
    }

    /// The text of the scenario that makes it of the base.
    pub fn scenario(&self) -> &str {
        &self.scenario
    }

    /// A sentence for each table of that scenario.
    pub fn changes(&self) -> &[String] {
        &self.changes
    }

    /// The model with the design in place.
    pub fn model(&self) -> &Model {
        &self.best.model
    }

    /// The equilibrium of that model.
    pub fn solution(&self) -> &Solution {
        &self.best.solution
    }

    /// The equilibrium with no change.
    pub fn base_solution(&self) -> &Solution {
        &self.base.solution
    }
}

/// The solves that a search may take by default. It goes by the model's size, not by the clock, so that it repeats.
fn affordable(base: &Solution) -> u64 {
    let edges: usize = base.edges().iter().map(|results| results.flow().len()).sum();
    (WORK / (edges * base.origins().len()).max(1) as f64).clamp(SOLVES.0, SOLVES.1) as u64
}

/// A value to [`DIGITS`] digits, within its bounds. What may draw on a budget is rounded down.
fn rounded(lever: &Lever, x: f64, unit: f64) -> f64 {
    let (low, high) = lever.bounds;
    if x == 0.0 || (x.abs() < NEGLIGIBLE * unit && (low..=high).contains(&0.0)) {
        return 0.0;
    }
    let scale = 10_f64.powi(DIGITS - 1 - x.abs().log10().floor() as i32);
    let draws = lever.price.factor + lever.vehicles() > 0.0;
    if x == high {
        x
    } else {
        (if draws { (x * scale).floor() } else { (x * scale).round() } / scale).clamp(low, high)
    }
}
