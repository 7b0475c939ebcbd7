//! One fit, to the observations that it may see: rounds of choosing the strengths, and then the parameters.

use nalgebra::DMatrix;
use tierflow_model::Result;
use tierflow_solver::Observer;

use super::jacobian::Jacobian;
use super::linear::{Factor, Linear};
use super::loss::{FREEDOM, Loss};
use super::observe::{Modelled, Pull, Reading};
use super::options::Watch;
use super::strengths;
use super::task::{Equilibrium, Task};
use crate::optimise::{Ending, Limits, Problem, dot, minimise};

/// The logarithm of the largest factor by which one step changes any number. A far longer step can leave a model
/// that takes minutes to solve.
const LONGEST_STEP: f64 = 0.8;
/// The most that one step changes a parameter of behaviour, in its prior's standard deviations.
const LONGEST_STRIDE: f64 = 1.5;
/// A fall in the negative log-posterior that is not worth a further step: a fifth of a standard error.
const FALL: f64 = 0.02;
/// Rounds end when no strength changes by more than this logarithm, and the fit has settled.
const SETTLED: f64 = 0.25;

pub(super) struct Fitted<'a> {
    pub x: Vec<f64>,
    pub modelled: Modelled,
    pub strengths: Vec<f64>,
    pub loss: Loss<'a>,
    /// The last linearisation, if it is not that of the start.
    pub jacobian: Option<Jacobian>,
    pub ending: Ending,
}

/// `order` is that in which sites get rows.
pub(super) fn fit<'a>(
    task: &'a Task,
    start: Option<&Jacobian>,
    loss: Loss<'a>,
    order: &[usize],
    (watch, label): (&Watch, &str),
) -> Result<Fitted<'a>> {
    let Task { prior, effort, .. } = task;
    let strengths = prior.groups.iter().map(|group| group.usual).collect();
    let (x, modelled) = (vec![0.0; prior.len()], task.before.clone());
    let mut fitted = Fitted { x, modelled, strengths, loss, jacobian: None, ending: Ending::Cut };
    fitted.loss.refresh(&fitted.modelled, false);
    let Some(start) = start else { return Ok(fitted) };
    let mut bounds = prior.bounds.clone();
    bounds.resize(prior.len(), (f64::NEG_INFINITY, f64::INFINITY));
    let mut equilibrium = Equilibrium::new(task);
    // What a linear model misses of a long way in behaviour would pass for a need of local corrections.
    let opens_with_behaviour = effort.behaviour_first && prior.groups.len() > 1 && !prior.bounds.is_empty();
    for round in 0..effort.rounds {
        let Fitted { x, modelled, strengths, loss, jacobian, ending } = &mut fitted;
        let label = format!("{label}, round {}", round + 1);
        if (1..=effort.linearisations).contains(&round) && !start.is_hurried {
            let sites = order.iter().copied().filter(|&site| loss.trust[site] > 0.0);
            let new = Jacobian::new(task, &mut equilibrium, x, sites, (watch, &label))?;
            *jacobian = new.filter(|new| !new.is_hurried).or(jacobian.take());
        }
        let linear = Linear::new(prior, jacobian.as_ref().unwrap_or(start), loss);
        let sample = loss.sample;
        loss.refresh(modelled, round > 0);
        let is_opening = round == 0 && opens_with_behaviour;
        let (strengths, change) = if is_opening {
            (strengths::faintest(prior), f64::INFINITY)
        } else {
            watch.say(&format!("{label}: choosing strengths"));
            let change = strengths::choose(&linear, loss, strengths, (x, modelled), watch)?;
            (strengths::cautious(strengths), change)
        };
        let change = change.max((loss.sample / sample).ln().abs());
        let covariance = linear.covariance(&strengths, loss, &loss.noise, linear.coverage(loss));
        let mut posterior = Posterior {
            task,
            linear: &linear,
            loss,
            strengths: &strengths,
            equilibrium: &mut equilibrium,
            covariance,
            factor: None,
            failures: 0,
            steps: 0,
            watch,
            label: &label,
            best: modelled,
            lowest: f64::INFINITY,
        };
        *ending = minimise(&mut posterior, x, &bounds, Limits { steps: effort.steps, fall: FALL })?.1;
        // Where routes diverged, a route gamma goes no higher, so that the other parameters are not stuck with it.
        if posterior.failures > 1 {
            prior.route_gammas.iter().for_each(|&at| bounds[at].1 = x[at]);
        }
        if watch.interrupted() || (round > 0 && change < SETTLED && *ending != Ending::Cut) {
            break;
        }
    }
    Ok(fitted)
}

impl Fitted<'_> {
    /// The posterior's covariance between the shifts of the named parameters, by Laplace's approximation.
    pub fn covariance(&self, task: &Task, start: &Jacobian) -> Result<DMatrix<f64>> {
        let (prior, loss) = (&task.prior, &self.loss);
        let linear = Linear::new(prior, self.jacobian.as_ref().unwrap_or(start), loss);
        // Student's t holds this much less information than the normal law that its trust stands for.
        let scale = (FREEDOM + 3.0) / (FREEDOM + 1.0);
        let factor = linear.factor(linear.covariance(&self.strengths, loss, &loss.noise, scale), &[])?;
        let mut covariance = DMatrix::zeros(prior.named.len(), prior.named.len());
        for (i, named) in prior.named.iter().enumerate() {
            let mut column = vec![0.0; prior.len()];
            named.terms.iter().for_each(|&(at, weight)| column[at] = weight);
            linear.spread(&self.strengths, &factor, &mut column);
            prior.named.iter().enumerate().for_each(|(j, other)| covariance[(i, j)] = other.shift(&column));
        }
        Ok(covariance)
    }
}

/// The negative log-posterior, at fixed strengths and trust.
struct Posterior<'a, 'b> {
    task: &'b Task,
    linear: &'a Linear<'a>,
    loss: &'a Loss<'a>,
    strengths: &'a [f64],
    equilibrium: &'a mut Equilibrium<'b>,
    covariance: DMatrix<f64>,
    /// The parameters that were held at a bound, and the factor without them.
    factor: Option<(Vec<usize>, Option<Factor>)>,
    /// The points that had no equilibrium.
    failures: usize,
    steps: usize,
    watch: &'a Watch<'a>,
    label: &'a str,
    /// What the model gives at the lowest value so far.
    best: &'a mut Modelled,
    lowest: f64,
}

impl Posterior<'_, '_> {
    /// The gradient of the negative log-prior.
    fn restraint(&self, x: &[f64]) -> Vec<f64> {
        let mut slopes = x.to_vec();
        self.task.prior.scale(&mut slopes, |group| self.strengths[group].powi(-2));
        slopes
    }
}

impl Problem for Posterior<'_, '_> {
    fn value(&mut self, x: &[f64]) -> Result<Option<f64>> {
        let restraint = 0.5 * dot(&self.restraint(x), x);
        let Some(modelled) = self.equilibrium.move_to(x, self.watch) else {
            self.failures += 1;
            return Ok(None);
        };
        let value = self.loss.value(modelled) + restraint;
        if value < self.lowest {
            self.lowest = value;
            self.best.clone_from(modelled);
        }
        Ok(Some(value))
    }

    fn gradient(&mut self, x: &[f64]) -> Result<Vec<f64>> {
        self.steps += 1;
        self.watch.say(&format!("{}: step {}, misfit {:.1}", self.label, self.steps, self.lowest));
        let weigh = |reading: &Reading, pull: &mut Pull| self.loss.pull(self.best, reading, pull);
        let data = self.equilibrium.gradient((self.task.effort.gradients, self.watch), weigh)?;
        Ok(self.restraint(x).iter().zip(data).map(|(restraint, data)| restraint + data).collect())
    }

    fn precondition(&mut self, free: &[bool], vector: &mut [f64]) {
        let held: Vec<usize> = self.task.prior.ranges[0].clone().filter(|&at| !free[at]).collect();
        if self.factor.as_ref().is_none_or(|factor| factor.0 != held) {
            self.factor = Some((held.clone(), self.linear.factor(self.covariance.clone(), &held).ok()));
        }
        if let Some((_, Some(factor))) = &self.factor {
            self.linear.spread(self.strengths, factor, vector);
        }
        held.iter().for_each(|&at| vector[at] = 0.0);
    }

    fn reach(&self, direction: &[f64]) -> f64 {
        let prior = &self.task.prior;
        let stride = direction[prior.ranges[0].clone()].iter().fold(0.0, |most, step| step.abs().max(most));
        (LONGEST_STEP / prior.dials.largest(&prior.spread(direction))).min(LONGEST_STRIDE / stride)
    }

    fn must_stop(&self) -> bool {
        self.watch.interrupted()
    }
}
