//! Solves the designs that a search asks for, counts the work, and keeps the best that the plan allows.

use std::sync::Arc;
use std::time::Instant;

use tierflow_model::scenario::internal::edge_at;
use tierflow_model::{Error, Model, Result};
use tierflow_solver::{Accuracy, Observer, Solution, Solver, Status};

use super::budget::{minimise_within, project};
use super::ledger::Ledger;
use super::lever::{Effect, Lever, pulled};
use super::objective::Slopes;
use super::space::Space;
use crate::monitor::Monitor;
use crate::optimise::{Limits, Problem, dot, minimise};

/// A toll's unit, as a part of the mean time of a trip.
const TOLL_UNIT: f64 = 0.15;
/// The most units that a lever moves in one step, beyond doubling.
const STRIDE: f64 = 3.0;
/// The part of the mean flow that is added to each lever's, so that an idle one takes no huge step.
const IDLE: f64 = 0.05;
/// The relative error of a gradient. Descent needs only its direction.
const ERROR: f64 = 1e-2;
/// A solve that stalls at a larger gap is too rough to compare.
const ROUGH_GAP: f64 = 1e-7;

/// The caller's monitor and time limit.
pub(super) struct Watch<'a> {
    pub monitor: &'a dyn Monitor,
    pub since: Instant,
    pub seconds: f64,
}

impl Observer for Watch<'_> {
    fn interrupted(&self) -> bool {
        self.monitor.interrupted() || self.since.elapsed().as_secs_f64() >= self.seconds
    }
}

/// A design with its equilibrium.
pub(super) struct Trial {
    pub x: Vec<f64>,
    /// With the levers' own cost.
    pub loss: f64,
    pub model: Model,
    pub solution: Solution,
}

impl Trial {
    pub fn ledger(&self) -> Ledger<'_> {
        Ledger { model: &self.model, solution: &self.solution }
    }
}

pub(super) struct Trials<'a> {
    pub space: &'a Space,
    pub watch: Watch<'a>,
    solver: Solver,
    pub base: Arc<Trial>,
    last: Arc<Trial>,
    /// It is the base until a design that the plan allows has been solved.
    pub best: Arc<Trial>,
    /// Equilibria and gradients so far; the number at which to stop for now; and that at the very end.
    pub solves: u64,
    pub allowed: u64,
    pub max_solves: u64,
    pub sweeps: u64,
    /// Whether the watch has cut anything short.
    pub stopped: bool,
    /// The minutes of a toll that matters.
    minutes: f64,
    /// Per lever, a change that matters, and the inverse of the loss's curvature, up to the factor `scale`.
    pub units: Vec<f64>,
    pub metric: Vec<f64>,
    scale: Option<f64>,
    /// The gradients of this descent, and the last point at which one was taken, with it.
    steps: usize,
    slopes: Option<(Vec<f64>, Vec<f64>)>,
}

impl<'a> Trials<'a> {
    /// Solves the base.
    pub fn new(model: &Model, space: &'a Space, mut solver: Solver, watch: Watch<'a>) -> Result<Self> {
        let solution = solver.solve(model, &watch)?;
        if !is_sound(&solution) {
            return Err(match solution.status() {
                Status::Interrupted => {
                    Error::new("stopped before the base was solved, so there is no design yet")
                }
                _ => Error::new(format!(
                    "the base reaches a gap of only {:.1e}",
                    solution.certificate().relative_gap()
                ))
                .advice("designs cannot be compared at that gap; see what `solve` says of the model"),
            });
        }
        let ledger = Ledger { model, solution: &solution };
        let (loss, minutes) =
            (space.objective.loss(ledger), TOLL_UNIT * ledger.total_time() / solution.trips().assigned());
        let (count, sweeps) = (space.levers.len(), solution.certificate().sweeps());
        let base = Arc::new(Trial { x: vec![0.0; count], loss, model: model.clone(), solution });
        let mut trials = Self {
            space,
            watch,
            solver,
            last: base.clone(),
            best: base.clone(),
            base,
            solves: 1,
            allowed: u64::MAX,
            max_solves: u64::MAX,
            sweeps,
            stopped: false,
            minutes: if minutes.is_normal() { minutes } else { 1.0 },
            units: Vec::new(),
            metric: Vec::new(),
            scale: None,
            steps: 0,
            slopes: None,
        };
        trials.measure(&trials.base.ledger().trips());
        Ok(trials)
    }

    /// The equilibrium of any model, or none if it has none or the watch cuts it short.
    pub fn solve(&mut self, model: &Model) -> Option<Solution> {
        self.solves += 1;
        let solution = self.solver.solve(model, &self.watch).ok()?;
        self.sweeps += solution.certificate().sweeps();
        self.stopped |= solution.status() == Status::Interrupted;
        Some(solution).filter(is_sound)
    }

    /// Solves `model` as the design x.
    pub fn try_model(&mut self, x: &[f64], model: Model) -> Option<Arc<Trial>> {
        let solution = self.solve(&model)?;
        let loss =
            self.space.objective.loss(Ledger { model: &model, solution: &solution }) + self.space.cost(x);
        self.last = Arc::new(Trial { x: x.into(), loss, model, solution });
        if (loss < self.best.loss || !self.space.allows(&self.best.x)) && self.space.allows(x) {
            self.best = self.last.clone();
        }
        self.stopped |= self.watch.interrupted();
        let (objective, seconds) = (self.space.objective, self.watch.since.elapsed().as_secs_f64());
        let change = objective.sign() * (self.best.loss - self.base.loss);
        let text = format!("{} solves, {} {change:+.1} so far", self.solves, objective.label());
        let done = (self.solves as f64 / self.max_solves as f64).max(seconds / self.watch.seconds);
        self.watch.monitor.advance(done, seconds, &text);
        Some(self.last.clone())
    }

    /// What the best design saves.
    pub fn gain(&self) -> f64 {
        (self.base.loss - self.best.loss).abs()
    }

    /// The size of the loss, by which noise is judged.
    pub fn size(&self) -> f64 {
        self.base.loss.abs().max(self.minutes * self.base.solution.trips().assigned())
    }

    /// A lever's curvature is about the minutes that it puts at stake, over the square of its unit.
    fn measure(&mut self, trips: &[Vec<f64>]) {
        let (ledger, minutes) = (self.last.ledger(), self.minutes);
        let levels = ledger.model.levels();
        let unit_and_flow = |(lever, x): (&Lever, &f64)| match &lever.effect {
            Effect::Toll(payers) => {
                let flow: f64 = payers.iter().map(|&((level, at), factor)| factor * trips[level][at]).sum();
                let passes = (flow / ledger.solution.trips().assigned()).max(1.0);
                (minutes / passes, flow / passes)
            }
            Effect::Capacity(links) => {
                let sizes = links
                    .iter()
                    .map(|&link| edge_at(levels, link))
                    .filter_map(|edge| edge.capacity().or(edge.limit()));
                let flows = links.iter().map(|&(level, at)| ledger.results(level).joint_flow()[at]);
                (0.25 * sizes.fold(0.0, f64::max).max(1.0), flows.fold(0.0, f64::max))
            }
            Effect::Frequency(lines) => {
                let boards = lines
                    .iter()
                    .flat_map(|line| &line.edges)
                    .filter(|&&at| edge_at(levels, at).attribute("headway").is_some());
                (0.5 * (1.0 + x), boards.map(|&(level, at)| trips[level][at]).sum())
            }
        };
        let both: Vec<(f64, f64)> = self.space.levers.iter().zip(&self.last.x).map(unit_and_flow).collect();
        let idle = (IDLE * both.iter().map(|both| both.1).sum::<f64>() / both.len() as f64).max(1e-9);
        self.metric = both.iter().map(|(unit, flow)| unit * unit / (minutes * (flow + idle))).collect();
        self.units = both.into_iter().map(|both| both.0).collect();
    }

    /// The point that a first step from x would aim at, bounds aside.
    pub fn aim(&mut self, x: &[f64]) -> Result<Option<Vec<f64>>> {
        if self.value(x)?.is_none() || self.must_stop() {
            return Ok(None);
        }
        self.steps = 0;
        let mut step = self.gradient(x)?;
        self.precondition(&[], &mut step);
        Ok(Some(x.iter().zip(step).map(|(x, step)| x - step).collect()))
    }

    /// Moves x to a local optimum of the `used` levers, and returns its loss; infinite if there is none.
    pub fn descend(&mut self, x: &mut Vec<f64>, used: &[bool], limits: Limits) -> Result<f64> {
        let (bounds, budgets) = (self.space.bounds(used), &self.space.budgets[..]);
        *x = project(x, &self.metric, &bounds, budgets);
        self.steps = 0;
        if self.must_stop() || !budgets.iter().all(|budget| budget.holds(x)) || self.value(x)?.is_none() {
            Ok(f64::INFINITY)
        } else if budgets.is_empty() {
            Ok(minimise(self, x, &bounds, limits)?.0)
        } else {
            minimise_within(self, x, (&bounds, budgets), limits)
        }
    }

    /// Sets the factor that makes the metric a good first step: at first one unit long, and then from the curvature that
    /// the first step of each descent meets. Later steps meet mostly kinks.
    fn rescale(&mut self, x: &[f64], gradient: &[f64]) {
        if self.scale.is_none() {
            let strides = gradient
                .iter()
                .zip(&self.metric)
                .zip(&self.units)
                .map(|((slope, metric), unit)| (slope * metric / unit).abs());
            self.scale = Some(strides.fold(0.0, f64::max).recip()).filter(|scale| scale.is_normal());
        }
        if let (Some((from, before)), Some(scale), 2) = (&self.slopes, &mut self.scale, self.steps) {
            let step: Vec<f64> = x.iter().zip(from).map(|(x, from)| x - from).collect();
            let size: f64 = step.iter().zip(&self.metric).map(|(step, metric)| step * step / metric).sum();
            let seen = size / (dot(&step, gradient) - dot(&step, before));
            if seen > 0.0 {
                *scale *= (seen / *scale).clamp(0.1, 10.0).powf(0.3);
            }
        }
    }
}

fn is_sound(solution: &Solution) -> bool {
    solution.status() == Status::Converged
        || (solution.status() == Status::Stalled && solution.certificate().relative_gap() < ROUGH_GAP)
}

impl Problem for Trials<'_> {
    fn value(&mut self, x: &[f64]) -> Result<Option<f64>> {
        if self.last.x == x {
            return Ok(Some(self.last.loss));
        }
        let model = pulled(&self.base.model, &self.space.levers, x)?;
        Ok(self.try_model(x, model).map(|trial| trial.loss))
    }

    fn gradient(&mut self, x: &[f64]) -> Result<Vec<f64>> {
        self.steps += 1;
        if let Some((_, known)) = self.slopes.as_ref().filter(|slopes| slopes.0 == x) {
            return Ok(known.clone());
        }
        let (last, levers) = (self.last.clone(), &self.space.levers);
        let means = (&mut self.solver, Accuracy::relative(ERROR), &self.watch as &dyn Observer);
        let slopes =
            Slopes::new(self.space.objective, last.ledger(), levers.iter().flat_map(Lever::lines), means);
        self.stopped |= self.watch.interrupted();
        if self.stopped {
            return Ok(vec![0.0; x.len()]);
        }
        let slopes = slopes?;
        (self.solves, self.sweeps) = (self.solves + 1, self.sweeps + slopes.sweeps);
        let gradient: Vec<f64> = levers.iter().zip(x).map(|(lever, &x)| lever.slope(x, &slopes)).collect();
        self.measure(&slopes.trips);
        self.rescale(x, &gradient);
        self.slopes = Some((x.into(), gradient.clone()));
        Ok(gradient)
    }

    fn precondition(&mut self, _free: &[bool], vector: &mut [f64]) {
        vector
            .iter_mut()
            .zip(&self.metric)
            .for_each(|(value, metric)| *value *= metric * self.scale.unwrap_or(1.0));
    }

    fn reach(&self, direction: &[f64]) -> f64 {
        let room = self.units.iter().zip(&self.last.x).map(|(unit, x)| STRIDE * unit + x.abs());
        room.zip(direction).map(|(room, step)| room / step.abs()).fold(f64::INFINITY, f64::min)
    }

    fn must_stop(&self) -> bool {
        self.stopped || self.solves >= self.allowed
    }
}
