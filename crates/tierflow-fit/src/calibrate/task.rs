//! What every fit of one calibration shares, and the equilibrium that a fit moves about.

use tierflow_model::{Model, Result};
use tierflow_solver::{Accuracy, Observer, Settings, Solution, Solver, Status};

use super::effort::Effort;
use super::observe::{Evidence, Modelled, Pull, Reading};
use super::prior::Prior;

pub(super) struct Task {
    pub model: Model,
    pub prior: Prior,
    pub evidence: Evidence,
    pub settings: Settings,
    pub effort: Effort,
    /// What the model gives before any fitting.
    pub before: Modelled,
}

impl Task {
    /// The model with these parameters.
    pub fn model_at(&self, x: &[f64]) -> Result<Model> {
        let mut model = self.model.clone();
        self.prior.dials.turn(&mut model, &self.prior.spread(x))?;
        Ok(model)
    }
}

/// The model at some parameters, solved by a solver that stays warm.
pub(super) struct Equilibrium<'a> {
    task: &'a Task,
    model: Model,
    solver: Solver,
    /// The parameters, with their solution and its figures; `None` after a solve that failed.
    solved: Option<(Vec<f64>, Solution, Modelled)>,
}

impl<'a> Equilibrium<'a> {
    pub fn new(task: &'a Task) -> Self {
        Self { task, model: task.model.clone(), solver: Solver::new(task.settings.clone()), solved: None }
    }

    /// What the model gives at `x`; `None` if it has no equilibrium there, as when its routes diverge or its trips do
    /// not fit under the limits, or if the solve was stopped.
    pub fn move_to(&mut self, x: &[f64], observer: &dyn Observer) -> Option<&Modelled> {
        if self.solved.as_ref().is_none_or(|solved| solved.0 != x) {
            self.solved = None;
            let Task { prior, evidence, .. } = self.task;
            prior.dials.turn(&mut self.model, &prior.spread(x)).ok()?;
            let solution = self.solver.solve(&self.model, observer).ok()?;
            if !matches!(solution.status(), Status::Converged | Status::Stalled) {
                return None;
            }
            let modelled = evidence.modelled(&Reading::new(&self.model, &solution));
            self.solved = Some((x.to_vec(), solution, modelled));
        }
        self.solved.as_ref().map(|solved| &solved.2)
    }

    /// The gradient in the parameters, at the last point that was solved, for the weights that `weigh` sets.
    pub fn gradient(
        &mut self,
        how: (Accuracy, &dyn Observer),
        weigh: impl FnOnce(&Reading, &mut Pull),
    ) -> Result<Vec<f64>> {
        let (mut weigh, mut gradient) = (Some(weigh), Vec::new());
        self.gradients(
            how,
            |reading, pull| weigh.take().map(|weigh| weigh(reading, pull)).is_some(),
            |found| gradient = found,
        )?;
        Ok(gradient)
    }

    /// Gradients in the parameters at the last point that was solved, for as long as `weigh` sets weights for
    /// another and returns `true`.
    pub fn gradients(
        &mut self,
        (accuracy, observer): (Accuracy, &dyn Observer),
        mut weigh: impl FnMut(&Reading, &mut Pull) -> bool,
        mut take: impl FnMut(Vec<f64>),
    ) -> Result<()> {
        let Some((x, solution, _)) = &self.solved else { return Ok(()) };
        let (prior, reading) = (&self.task.prior, Reading::new(&self.model, solution));
        let rates = prior.dials.rates(&prior.spread(x));
        let mut derivative = self.solver.derivative(&self.model, observer)?;
        loop {
            let mut pull = Pull::default();
            if !weigh(&reading, &mut pull) {
                return Ok(());
            }
            let slopes = prior.dials.pull(&derivative.gradient(&pull.finish(), accuracy)?, &rates);
            take(prior.gather(&slopes));
        }
    }
}
