//! The order of a search: several starts, exchanges where levers are rationed, and a last close descent.

use fastrand::Rng;
use tierflow_model::{Error, Result};

use super::budget::project;
use super::optimum::{Optimum, marginal_model};
use super::siting::{Layout, Siting};
use super::trials::Trials;
use crate::optimise::{Limits, Problem};

/// From this many solves on, a search can afford to be thorough.
const PLENTY: u64 = 1000;
/// The part of the solves that is kept for the last descent.
const RESERVE: u64 = 6;
/// A loss within this part of its size from the bound has reached it.
const REACHED: f64 = 1e-9;
/// The levers that a random start draws anew.
const DRAWN: f64 = 10.0;
/// The exchanges without a gain after which a start is given up, per lever that may be used.
const PATIENCE: usize = 8;
/// An exchange is followed up if it loses no more than this part of the gain, so that the search can leave a valley.
const DETOUR: f64 = 0.01;

pub(super) struct Search<'a> {
    pub trials: Trials<'a>,
    random: Rng,
    pub optimum: Option<Optimum>,
    /// The loss that each start led to.
    pub starts: Vec<f64>,
}

impl<'a> Search<'a> {
    /// Solves the allowed design that is nearest to the base.
    pub fn new(mut trials: Trials<'a>, seed: u64) -> Result<Self> {
        let space = trials.space;
        if !space.allows(&trials.base.x) {
            let near =
                |used: &[bool]| project(&trials.base.x, &trials.metric, &space.bounds(used), &space.budgets);
            let x = Some(near(&space.unrationed()))
                .filter(|x| space.allows(x))
                .unwrap_or_else(|| space.cheapest());
            let x = if space.allows(&x) {
                x
            } else {
                return Err(Error::new("the budgets cannot be met together"));
            };
            trials.value(&x)?.ok_or_else(|| match trials.stopped {
                true => Error::new("stopped before a first design was solved"),
                false => Error::new("the bounds cannot be met: the model has no equilibrium at the nearest design that they allow")
                    .advice("a rebate may make a cycle too cheap, or fewer departures leave too few places under a limit"),
            })?;
        }
        Ok(Self { trials, random: Rng::with_seed(seed), optimum: None, starts: Vec::new() })
    }

    /// Whether the best design is at the bound, so that none is better.
    pub fn is_proved(&self) -> bool {
        let reached =
            |optimum: &Optimum| self.trials.best.loss <= optimum.bound + REACHED * self.trials.size();
        self.optimum.as_ref().is_some_and(reached)
    }

    fn is_over(&self) -> bool {
        self.is_proved() || self.trials.must_stop()
    }

    /// Limits that end a descent once a step brings less than `part` of the gain.
    fn limits(&self, steps: usize, part: f64) -> Limits {
        Limits { steps, fall: part * self.trials.gain().max(1e-5 * self.trials.size()) }
    }

    fn siting(&mut self) -> Siting<'_, 'a> {
        let solves = self.trials.max_solves;
        let limits = match (self.trials.space.quotas.is_empty(), solves >= PLENTY) {
            (true, true) => self.limits(200, 1e-6),
            (true, false) => self.limits(solves as usize / 5, 1e-3),
            (false, true) => self.limits(20, 1e-3),
            (false, false) => self.limits(4, 1e-2),
        };
        Siting {
            trials: &mut self.trials,
            random: &mut self.random,
            limits,
            rounds: (solves as usize / 30).clamp(2, 20),
        }
    }

    pub fn run(&mut self, starts: usize, max_solves: u64) -> Result<()> {
        (self.trials.allowed, self.trials.max_solves) = (max_solves - max_solves / RESERVE, max_solves);
        let (base, space) = (self.trials.base.clone(), self.trials.space);
        let marginal = marginal_model(&base.model, space).filter(|_| !self.trials.must_stop());
        let solution = marginal.and_then(|model| self.trials.solve(&model));
        self.optimum = solution.map(|solution| Optimum::new(&base.model, &solution, &space.levers));
        for number in 0..starts {
            if self.is_over() {
                break;
            }
            let mut layout = self.start(number);
            self.siting().settle(&mut layout)?;
            self.siting().shrink(&mut layout)?;
            self.siting().grow(&mut layout, &[])?;
            let loss = if space.allows(&layout.x) { self.improve(layout)? } else { f64::INFINITY };
            self.starts.push(loss);
        }
        self.trials.allowed = max_solves;
        self.polish()
    }

    /// Marginal-cost tolls and the base come first: under a quota the base, which soonest leads to an allowed design.
    fn start(&mut self, number: usize) -> Layout {
        let (space, best) = (self.trials.space, &self.trials.best.x);
        let marginal = self.optimum.as_ref().filter(|_| number == usize::from(!space.quotas.is_empty()));
        let (count, mut used) = (best.len(), space.unrationed());
        let x =
            match marginal {
                Some(optimum) => optimum.tolls.clone(),
                None if number < 1 + usize::from(self.optimum.is_some()) => {
                    if space.allows(&self.trials.base.x) { vec![0.0; count] } else { best.clone() }
                }
                None => {
                    let drawn =
                        space.levers.iter().zip(best).zip(&self.trials.units).map(|((lever, best), unit)| {
                            let (low, high) = (
                                lever.bounds.0.max(best - 4.0 * unit),
                                lever.bounds.1.min(best + 4.0 * unit),
                            );
                            match self.random.f64() * (count as f64) < DRAWN {
                                true => low + (high - low) * self.random.f64(),
                                false if space.quotas.is_empty() => best * (0.5 + self.random.f64()),
                                false => 0.0,
                            }
                        });
                    drawn.collect()
                }
            };
        used.iter_mut().zip(&x).for_each(|(used, &x)| *used |= x != 0.0);
        Layout { x, used, loss: f64::INFINITY }
    }

    /// Exchanges levers until that has long brought nothing, and returns the least loss met.
    fn improve(&mut self, mut layout: Layout) -> Result<f64> {
        let quotas = self.trials.space.quotas.iter();
        let patience: usize =
            quotas.map(|quota| (PATIENCE * quota.most.max(3)).min(4 * quota.levers.len())).sum();
        let (mut least, mut idle) = (layout.loss, 0);
        while idle < patience && !self.is_over() {
            let next = self.siting().exchange(&layout)?;
            idle += 1;
            if self.trials.space.allows(&next.x) && next.loss < least + DETOUR * self.trials.gain() {
                if next.loss < least - 1e-3 * self.trials.gain() {
                    idle = 0;
                }
                (least, layout) = (least.min(next.loss), next);
            }
        }
        Ok(least)
    }

    /// Descends from the best design. At a kink descent stalls, and a small random move lets it go on.
    fn polish(&mut self) -> Result<()> {
        let is_thorough = self.trials.max_solves >= PLENTY;
        for round in 0..if is_thorough { 8 } else { 1 } {
            if self.is_over() {
                break;
            }
            let mut x = self.trials.best.x.clone();
            let used: Vec<bool> = self
                .trials
                .space
                .unrationed()
                .into_iter()
                .zip(&x)
                .map(|(always, &x)| always || x != 0.0)
                .collect();
            let shake = [0.0, 0.1, 0.03, 0.01][round % 4];
            x.iter_mut().for_each(|x| *x *= 1.0 + shake * (self.random.f64() - 0.5));
            let limits = self.limits(200, if is_thorough { 1e-9 } else { 1e-4 });
            self.trials.descend(&mut x, &used, limits)?;
        }
        Ok(())
    }
}
