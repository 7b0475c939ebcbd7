//! From the fits to the fitted model and its account.

use nalgebra::DMatrix;
use tierflow_model::{Level, Model, Result};
use tierflow_solver::{Solution, solve};

use super::account::{
    Account, Change, Confounded, Corrections, Movement, Observation, Parameter, Stages, TargetFit,
};
use super::calibration::Calibration;
use super::dials::Dial;
use super::elasticity::elasticities;
use super::fit::Fitted;
use super::jacobian::Jacobian;
use super::observe::{Modelled, Reading, mean};
use super::options::{CalibrationOptions, Watch};
use super::prior::{Family, Named};
use super::task::Task;
use super::{compare, doubts};

/// A parameter is not informed if its standard error is above this part of its prior's.
const UNINFORMED: f64 = 0.9;
/// Two parameters cannot be told apart beyond this correlation.
const CONFOUNDED: f64 = 0.9;
/// Local corrections are listed from this part of a number.
const LISTED: f64 = 0.01;

/// For each count and cell: its fold, and what that fold predicted.
pub(super) struct HeldOut {
    pub counts: Vec<Option<(usize, f64)>>,
    pub cells: Vec<Option<(usize, f64)>>,
    pub folds: usize,
}

/// All that a calibration is concluded from.
pub(super) struct Parts<'a> {
    pub task: &'a Task,
    pub options: &'a CalibrationOptions,
    pub start: &'a Solution,
    pub fitted: &'a Fitted<'a>,
    pub jacobian: Option<&'a Jacobian>,
    pub held: HeldOut,
    pub stopped_by: Option<&'static str>,
    pub warnings: &'a [String],
}

impl Parts<'_> {
    pub fn conclude(self, watch: &Watch) -> Result<Calibration> {
        let Self { task, options, start, fitted, .. } = self;
        watch.say("solving the fitted model");
        let model = self.fitted_model()?;
        let has_moved = fitted.x.iter().any(|&x| x != 0.0);
        let solved = if has_moved { solve(&model, &options.settings, &())? } else { start.clone() };
        let solution = &solved;
        let after = task.evidence.modelled(&Reading::new(&model, solution));
        let mut observations = self.counts_and_targets(&after);
        let usual: Vec<f64> = task.prior.groups.iter().map(|group| group.usual).collect();
        doubts::annotate(
            &mut observations,
            &task.evidence,
            fitted,
            fitted.jacobian.as_ref().or(self.jacobian),
            &usual,
        );
        let counts = compare::counts(&observations[..after.counts.len()], task.evidence.sites.len());
        observations.extend(self.cells(&after));
        let survey = task.evidence.cells.as_ref().map(|cells| {
            let held_out = self.held.cells.iter().map(|cell| cell.map(|cell| cell.1)).collect();
            let stages = Stages { held_out, before: task.before.cells.clone(), fitted: after.cells.clone() };
            compare::survey(cells, &stages, fitted.loss.sample)
        });
        let targets = task.evidence.aims.iter().enumerate().map(|(at, aim)| {
            let (before, fitted) = (task.before.aims[at], after.aims[at]);
            TargetFit {
                kind: aim.kind,
                name: aim.name.clone(),
                observed: aim.value,
                error: aim.error,
                before,
                fitted,
            }
        });
        let covariance = self.jacobian.map(|jacobian| fitted.covariance(task, jacobian)).transpose()?;
        let [cells, origins, destinations] = compare::movement(start, solution);
        let length = mean(&model, solution, None, false).ok();
        let mean_km = length
            .map(|length| [start, solution].map(|solution| length.value(&Reading::new(&model, solution))));
        let trips = [start, solution].map(|solution| solution.trips().total());
        watch.say("finding the elasticities");
        let mut account = Account {
            format: 1,
            status: if self.stopped_by.is_some() { "stopped" } else { "converged" },
            stopped_by: self.stopped_by,
            fit: Family::ALL.iter().copied().filter(|family| options.families.contains(family)).collect(),
            seed: options.seed,
            folds: self.held.folds,
            counts,
            survey,
            targets: targets.collect(),
            parameters: task
                .prior
                .named
                .iter()
                .enumerate()
                .map(|(at, named)| self.parameter(named, covariance.as_ref().map(|all| all[(at, at)])))
                .collect(),
            confounded: covariance
                .map(|covariance| confounded(&task.prior.named, &covariance))
                .unwrap_or_default(),
            corrections: self.corrections(),
            matrix: Movement { cells, origins, destinations, trips, mean_km },
            elasticities: elasticities(&model, solution, &options.settings, watch),
            warnings: self.warnings.to_vec(),
            observations,
            changes: self.changes(&model)?,
        };
        account.warnings.extend(doubts::warnings(&account));
        Ok(Calibration { model, solution: solved, account })
    }

    /// A change in `fixed` is no clock time, so an edge's `penalty`, where it has one, changes with it.
    fn fitted_model(&self) -> Result<Model> {
        let mut builder = self.task.model_at(&self.fitted.x)?.into_builder();
        for (level, before) in builder.levels_mut().iter_mut().zip(self.task.model.levels()) {
            let (Level::Graph(graph), Some(before)) = (level, before.as_graph()) else { continue };
            *graph = graph.clone().map_edges(|at, edge| {
                let rise = edge.fixed() - before.edges()[at].fixed();
                Some(match edge.number("penalty").filter(|_| rise != 0.0) {
                    Some(penalty) => edge.with_attribute("penalty", (penalty + rise).to_string()),
                    None => edge,
                })
            });
        }
        builder.build()
    }

    fn counts_and_targets(&self, after: &Modelled) -> Vec<Observation> {
        let (evidence, before) = (&self.task.evidence, &self.task.before);
        let counts = evidence.counts.iter().enumerate().map(|(at, (count, _))| Observation {
            kind: if count.is_boardings() { "boardings" } else { "count" },
            level: count.level().to_owned(),
            id: count.id().to_owned(),
            name: count.name().to_owned(),
            site: count.site().to_owned(),
            observed: count.observed(),
            before: before.counts[at],
            after: after.counts[at],
            held_out: self.held.counts[at],
            note: "",
        });
        let aims = evidence.aims.iter().enumerate().map(|(at, aim)| Observation {
            kind: aim.kind,
            id: aim.name.clone(),
            observed: aim.value,
            before: before.aims[at],
            after: after.aims[at],
            ..Observation::default()
        });
        counts.chain(aims).collect()
    }

    /// The survey's cells that have trips, with the model's scaled to the survey's total.
    fn cells(&self, after: &Modelled) -> Vec<Observation> {
        let Some(cells) = &self.task.evidence.cells else { return Vec::new() };
        let (before, after) = (&self.task.before.cells, &after.cells);
        let scales =
            [before, after].map(|trips| cells.observed.iter().sum::<f64>() / trips.iter().sum::<f64>());
        let row = |at: usize| {
            let (from, to) = cells.pairs[at / cells.modes.len()];
            Observation {
                kind: "trips",
                level: cells.modes[at % cells.modes.len()].0.clone(),
                id: format!("{} > {}", cells.sectors[from as usize], cells.sectors[to as usize]),
                observed: cells.observed[at],
                before: scales[0] * before[at],
                after: scales[1] * after[at],
                held_out: self.held.cells[at],
                ..Observation::default()
            }
        };
        (0..cells.observed.len()).filter(|&at| cells.observed[at] > 0.0).map(row).collect()
    }

    fn parameter(&self, named: &Named, variance: Option<f64>) -> Parameter {
        let (prior, x) = (&self.task.prior, &self.fitted.x);
        let group = prior.groups.iter().position(|group| group.name == named.group).unwrap_or(0);
        let value =
            if named.is_added { named.start + named.shift(x) } else { named.start * named.shift(x).exp() };
        let deviation = variance.map(|variance| variance.max(0.0).sqrt());
        let before =
            self.fitted.strengths[group] * named.terms.iter().map(|term| term.1.powi(2)).sum::<f64>().sqrt();
        let own = named.terms[0].0;
        let note = match prior.bounds.get(own) {
            _ if deviation.is_some_and(|deviation| deviation > UNINFORMED * before) => "not informed",
            Some(&(low, high)) if x[own] <= low || x[own] >= high => "at its bound",
            _ => "",
        };
        let standard_error =
            deviation.map(|deviation| if named.is_added { deviation } else { deviation * value });
        Parameter {
            name: named.name.clone(),
            group: prior.groups[group].family,
            start: named.start,
            value,
            standard_error,
            note,
        }
    }

    fn corrections(&self) -> Vec<Corrections> {
        let prior = &self.task.prior;
        let groups = prior.groups.iter().zip(&prior.ranges).zip(&self.fitted.strengths).skip(1);
        let summary = groups.map(|((group, range), &strength)| {
            let typical =
                (self.fitted.x[range.clone()].iter().map(|x| x * x).sum::<f64>() / range.len() as f64).sqrt();
            Corrections { name: group.name, group: group.family, parameters: range.len(), strength, typical }
        });
        summary.collect()
    }

    /// Against the model with the fitted behaviour alone.
    fn changes(&self, fitted: &Model) -> Result<Vec<Change>> {
        let (prior, mut x) = (&self.task.prior, self.fitted.x.clone());
        x[prior.ranges[0].end..].fill(0.0);
        let (plain, mut changes) = (self.task.model_at(&x)?, Vec::new());
        for dial in prior.dials.iter() {
            let (level, column) = match dial {
                Dial::Time(level) => (&fitted.levels()[level], "time"),
                Dial::Capacity(level) => (&fitted.levels()[level], "capacity"),
                Dial::Productions(level) => (&fitted.levels()[level], "productions"),
                Dial::Attractions(level) => (&fitted.levels()[level], "attractions"),
                _ => continue,
            };
            let id = |at: usize| match level {
                Level::Graph(graph) => graph.edges()[at].id(),
                _ => level.as_destination().map_or("", |purpose| purpose.zones()[at].id()),
            };
            let values = dial.read(&plain).into_iter().zip(dial.read(fitted)).enumerate();
            changes.extend(values.filter(|(_, (start, value))| (value - start).abs() > LISTED * start).map(
                |(at, (start, value))| Change {
                    level: level.name().to_owned(),
                    id: id(at).to_owned(),
                    column,
                    start,
                    value,
                },
            ));
        }
        Ok(changes)
    }
}

fn confounded(named: &[Named], covariance: &DMatrix<f64>) -> Vec<Confounded> {
    let pairs = (0..named.len()).flat_map(|i| (i + 1..named.len()).map(move |j| (i, j)));
    let pairs = pairs.map(|(i, j)| Confounded {
        parameters: [i, j].map(|at| named[at].name.clone()),
        correlation: covariance[(i, j)] / (covariance[(i, i)] * covariance[(j, j)]).sqrt(),
    });
    pairs.filter(|pair| pair.correlation.abs() > CONFOUNDED).collect()
}
