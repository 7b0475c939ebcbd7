//! Chooses which levers to use, where a plan allows only some: by adding, dropping and exchanging them.

use fastrand::Rng;
use tierflow_model::Result;

use super::budget::project;
use super::space::Quota;
use super::trials::Trials;
use crate::optimise::{Limits, Problem};

/// The most levers that one exchange brings in. The two directions of a street, or the streets of a screenline, often
/// pay only together.
const EXCHANGED: usize = 4;

/// A design, with the levers that may move in it.
#[derive(Clone)]
pub(super) struct Layout {
    pub x: Vec<f64>,
    pub used: Vec<bool>,
    pub loss: f64,
}

pub(super) struct Siting<'t, 'a> {
    pub trials: &'t mut Trials<'a>,
    pub random: &'t mut Rng,
    pub limits: Limits,
    /// The rounds in which a quota is filled from nothing, or reached from above.
    pub rounds: usize,
}

impl Siting<'_, '_> {
    /// Descends, and frees the places of the levers that end at 0.
    pub fn settle(&mut self, layout: &mut Layout) -> Result<()> {
        layout.loss = self.trials.descend(&mut layout.x, &layout.used, self.limits)?;
        for at in self.trials.space.quotas.iter().flat_map(|quota| quota.levers.clone()) {
            layout.used[at] = layout.x[at] != 0.0;
        }
        Ok(())
    }

    /// The unused levers of a quota that would help, from the most promising: by the square of their first step.
    fn candidates(&mut self, layout: &Layout, quota: &Quota) -> Result<Vec<usize>> {
        let Some(aim) = self.trials.aim(&layout.x)? else { return Ok(Vec::new()) };
        let (space, metric) = (self.trials.space, &self.trials.metric);
        let bounds: Vec<_> =
            space.levers.iter().map(|lever| (lever.bounds.0.min(0.0), lever.bounds.1.max(0.0))).collect();
        let step = project(&aim, metric, &bounds, &space.budgets);
        let promise = |&at: &usize| step[at] * step[at] / metric[at];
        let mut unused: Vec<usize> =
            quota.levers.clone().filter(|at| !layout.used[*at] && promise(at) > 0.0).collect();
        unused.sort_by(|a, b| promise(b).total_cmp(&promise(a)));
        Ok(unused)
    }

    /// Fills each quota with the most promising levers, a few at a time, and none of the `barred`.
    pub fn grow(&mut self, layout: &mut Layout, barred: &[usize]) -> Result<()> {
        let space = self.trials.space;
        for quota in &space.quotas {
            for _ in 0..2 * self.rounds {
                let room = quota.most.saturating_sub(members(layout, quota).len());
                let mut batch = Vec::<usize>::new();
                for at in if room > 0 { self.candidates(layout, quota)? } else { Vec::new() } {
                    // The segments of one street all promise the same gain, which only one can have.
                    let name = |at: usize| &space.levers[at].target.name;
                    let repeats = !name(at).is_empty() && batch.iter().any(|&other| name(other) == name(at));
                    if batch.len() < room.min(quota.most.div_ceil(self.rounds))
                        && !repeats
                        && !barred.contains(&at)
                    {
                        batch.push(at);
                    }
                }
                if batch.is_empty() {
                    break;
                }
                batch.into_iter().for_each(|at| layout.used[at] = true);
                self.settle(layout)?;
            }
        }
        Ok(())
    }

    /// Drops the levers that are missed least, until each quota holds.
    pub fn shrink(&mut self, layout: &mut Layout) -> Result<()> {
        for quota in &self.trials.space.quotas {
            loop {
                let members = members(layout, quota);
                let excess = members.len().saturating_sub(quota.most);
                if excess == 0 || self.trials.must_stop() {
                    break;
                }
                // Near the end, solving without each lever is worth its cost.
                let is_tried = excess <= EXCHANGED && members.len() <= 4 * self.rounds;
                let mut worths = Vec::new();
                for &at in &members {
                    let mut without = layout.x.clone();
                    without[at] = 0.0;
                    let worth = match is_tried && !self.trials.must_stop() {
                        true => self
                            .trials
                            .value(&without)?
                            .map_or(f64::INFINITY, |loss| (loss - layout.loss).abs()),
                        false => layout.x[at].powi(2) / self.trials.metric[at],
                    };
                    // Others may make up for a lever, which neither measure sees; chance lets such a one go too.
                    worths.push((worth * (1.0 + self.random.f64()), at));
                }
                worths.sort_by(|a, b| a.0.total_cmp(&b.0));
                let count = if is_tried {
                    1
                } else {
                    (excess / 3).max(excess.min(members.len() / self.rounds)).max(1)
                };
                worths[..count].iter().for_each(|&(_, at)| layout.used[at] = false);
                self.settle(layout)?;
            }
        }
        Ok(())
    }

    /// A neighbour: some levers are added and then the least useful dropped, or some are dropped and others added.
    pub fn exchange(&mut self, from: &Layout) -> Result<Layout> {
        let (space, mut layout) = (self.trials.space, from.clone());
        let quota = &space.quotas[self.random.usize(..space.quotas.len())];
        let count = 1 + self.random.usize(..EXCHANGED).min(self.random.usize(..=EXCHANGED));
        let mut dropped = Vec::new();
        if self.random.u8(..3) == 0 {
            dropped = self.random.choose_multiple(members(&layout, quota), count);
            dropped.iter().for_each(|&at| layout.used[at] = false);
        } else {
            let candidates = self.candidates(&layout, quota)?;
            for _ in 0..count {
                // A lever with no slope may still pay once it is large enough to change a route.
                let rank =
                    (self.random.f64().powi(2) * 1.2 * candidates.len().min(5 * quota.most) as f64) as usize;
                let at =
                    candidates.get(rank).copied().unwrap_or_else(|| self.random.usize(quota.levers.clone()));
                layout.used[at] = true;
                layout.x[at] += 2.0 * self.random.f64() * self.trials.units[at];
            }
        }
        self.settle(&mut layout)?;
        self.shrink(&mut layout)?;
        self.grow(&mut layout, &dropped)?;
        Ok(layout)
    }
}

/// The levers of a quota that a layout uses.
fn members(layout: &Layout, quota: &Quota) -> Vec<usize> {
    quota.levers.clone().filter(|&at| layout.used[at]).collect()
}
