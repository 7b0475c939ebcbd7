//! A calibration from start to end: the fit to all observations, and the fits that each leave some out.

use std::sync::OnceLock;
use std::time::Instant;

use serde::{Deserialize, Serialize};
use tierflow_model::{Error, Model, Result};
use tierflow_solver::{Observer, Overload, Solution, solve};

use super::calibration::Calibration;
use super::conclude::{HeldOut, Parts};
use super::effort::{Effort, MOST_COUNTS};
use super::fit::{Fitted, fit};
use super::jacobian::Jacobian;
use super::loss::Loss;
use super::observe::{Evidence, Observations, Reading};
use super::options::{CalibrationOptions, Watch};
use super::prior::Prior;
use super::strengths::USUAL_NOISE;
use super::task::{Equilibrium, Task};
use crate::monitor::Monitor;

/// A route gamma stays this far, as a logarithm, below the lowest at which routes were seen to diverge.
const MARGIN: f64 = 0.2;
/// A solve may take this many times the iterations of the first, or 100. More would mean a step too far.
const PATIENCE: u64 = 10;

/// Fits a model to observations. [`Calibrator::run`] does all of it.
///
/// The folds are independent, so they can also be run elsewhere: a calibrator of the same model, observations and
/// options gives the same [`Fold`] in any process, and [`Calibrator::finish`] takes them in.
pub struct Calibrator {
    task: Task,
    options: CalibrationOptions,
    start: Solution,
    warnings: Vec<String>,
    folds: usize,
    /// The sites in a random order, and the fold of each site and of each pair of the survey.
    order: Vec<usize>,
    site_folds: Vec<usize>,
    pair_folds: Vec<usize>,
    /// At the start, which no observed value has touched, so that all fits may share it.
    jacobian: OnceLock<Jacobian>,
    since: Instant,
}

/// What a fit without some observations predicts for them.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Fold {
    number: usize,
    /// (count or cell, prediction).
    counts: Vec<(usize, f64)>,
    cells: Vec<(usize, f64)>,
}

/// Keeps the warning of an overload, which only the model as it was given deserves.
struct FirstSolve<'a>(&'a Watch<'a>, OnceLock<String>);

impl Observer for FirstSolve<'_> {
    fn overloaded(&self, overload: &Overload) {
        self.1.get_or_init(|| format!("before fitting, {overload}"));
    }

    fn interrupted(&self) -> bool {
        self.0.interrupted()
    }
}

impl Calibrator {
    /// Solves the model as it is, and sets the observations on it.
    ///
    /// # Errors
    /// If an option is out of range, the model cannot be solved, the observations do not fit it, or nothing in it may
    /// move.
    pub fn new(
        model: &Model,
        observations: &Observations,
        options: &CalibrationOptions,
        monitor: &dyn Monitor,
    ) -> Result<Self> {
        options.validate()?;
        let since = Instant::now();
        let watch = options.watch(since, 1, monitor);
        watch.say("solving the model as it is");
        let first = FirstSolve(&watch, OnceLock::new());
        let start = solve(model, &options.settings, &first)?;
        let mut warnings = Vec::from_iter(first.1.into_inner());
        let evidence = Evidence::new(observations, model, &start, &mut warnings)?;
        // A survey alone gives shares, and would move the totals only to make congestion.
        let has_rates = !(evidence.counts.is_empty() && evidence.aims.is_empty());
        let prior = Prior::new(model, &options.families, has_rates);
        if prior.len() == 0 {
            return Err(Error::new("the model has nothing in the groups that may move")
                .advice("`matrix` needs fixed demand, and `network` a road level; leave out --fit to move all that there is"));
        }
        // A survey takes a solve and a row for each parameter of behaviour, and rows for some sectors.
        let statistics =
            evidence.cells.as_ref().map_or(0, |_| 3 * prior.bounds.len() + 4 * prior.groups.len());
        let rows = evidence.counts.len().min(MOST_COUNTS) + evidence.aims.len() + statistics;
        let effort = Effort::of(model, &start, rows);
        let patience = (PATIENCE * start.certificate().iteration()).max(100);
        let settings = options.settings.clone().with_gap(effort.gap).with_max_iterations(patience);
        let settings = settings.with_edges_only(!evidence.needs_trip_table());
        let before = evidence.modelled(&Reading::new(model, &start));

        let mut random = fastrand::Rng::with_seed(options.seed);
        let mut order: Vec<usize> = (0..evidence.sites.len()).collect();
        random.shuffle(&mut order);
        let mut pairs: Vec<(u32, u32)> =
            evidence.cells.iter().flat_map(|cells| &cells.pairs).map(both_ways).collect();
        pairs.sort_unstable();
        pairs.dedup();
        let mut pair_order: Vec<usize> = (0..pairs.len()).collect();
        random.shuffle(&mut pair_order);
        let wanted = if options.hold_out > 0.0 { options.hold_out.recip().round() as usize } else { 0 };
        let folds = Some(wanted.min(order.len().max(pairs.len()))).filter(|&folds| folds > 1).unwrap_or(0);
        let deal = |order: &[usize]| {
            let mut dealt = vec![0; order.len()];
            order.iter().enumerate().for_each(|(turn, &unit)| dealt[unit] = turn % folds.max(1));
            dealt
        };
        let (site_folds, dealt) = (deal(&order), deal(&pair_order));
        let own = evidence.cells.iter().flat_map(|cells| &cells.pairs);
        let pair_folds =
            own.map(|pair| dealt[pairs.partition_point(|known| *known < both_ways(pair))]).collect();

        let mut task = Task { model: model.clone(), prior, evidence, settings, effort, before };
        bound_route_gammas(&mut task, &watch);
        let (options, jacobian) = (options.clone(), OnceLock::new());
        Ok(Self { task, options, start, warnings, folds, order, site_folds, pair_folds, jacobian, since })
    }

    /// What was assumed or left out in setting the observations on the model.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The number of folds; 0 if nothing is held out.
    pub fn folds(&self) -> usize {
        self.folds
    }

    /// Fits the model to all observations, and then runs each fold. Being stopped is no error: see
    /// [`Calibration::is_complete`].
    ///
    /// # Errors
    /// If the model has no derivative.
    pub fn run(&self, monitor: &dyn Monitor) -> Result<Calibration> {
        let watch = self.options.watch(self.since, 1 + self.folds, monitor);
        let fitted = self.fit(None, &watch)?;
        let folds = (0..self.folds).filter_map(|number| self.predict(number, &watch).transpose());
        self.conclude(&fitted, &folds.collect::<Result<Vec<_>>>()?, &watch)
    }

    /// Fits the model without the observations of one fold, from 0, and predicts them. They have no say in that fit,
    /// nor in its strengths. `None` if it was stopped.
    ///
    /// # Errors
    /// If there is no such fold, or as for [`Calibrator::run`].
    pub fn fold(&self, number: usize, monitor: &dyn Monitor) -> Result<Option<Fold>> {
        if number >= self.folds {
            return Err(Error::new(format!("there is no fold {number}, of {} from 0", self.folds)));
        }
        self.predict(number, &self.options.watch(self.since, 1, monitor))
    }

    /// As [`Calibrator::run`], with folds that have been run already. Any may be missing.
    ///
    /// # Errors
    /// If a fold is of another calibration, or as for [`Calibrator::run`].
    pub fn finish(&self, folds: &[Fold], monitor: &dyn Monitor) -> Result<Calibration> {
        let is_ours = |fold: &Fold| {
            let (counts, cells) = self.members(fold.number);
            fold.counts.iter().map(|count| count.0).eq(counts)
                && fold.cells.iter().map(|cell| cell.0).eq(cells)
        };
        if !folds.iter().all(|fold| fold.number < self.folds && is_ours(fold)) {
            return Err(Error::new("a fold is of other observations, or of another seed"));
        }
        let watch = self.options.watch(self.since, 1, monitor);
        self.conclude(&self.fit(None, &watch)?, folds, &watch)
    }

    fn fit(&self, without: Option<usize>, watch: &Watch) -> Result<Fitted<'_>> {
        let task = &self.task;
        if self.jacobian.get().is_none() && !watch.interrupted() {
            let (x, sites) = (vec![0.0; task.prior.len()], self.order.iter().copied());
            if let Some(jacobian) =
                Jacobian::new(task, &mut Equilibrium::new(task), &x, sites, (watch, "start"))?
            {
                self.jacobian.get_or_init(|| jacobian);
            }
        }
        watch.begin_fit();
        let is_seen = |fold: usize| Some(fold) != without;
        let loss = Loss::new(
            &task.evidence,
            USUAL_NOISE,
            |site| is_seen(self.site_folds[site]),
            |pair| is_seen(self.pair_folds[pair]),
        );
        let label = without
            .map_or("all observations".to_owned(), |fold| format!("fold {} of {}", fold + 1, self.folds));
        fit(task, self.jacobian.get(), loss, &self.order, (watch, &label))
    }

    /// The counts and the cells of a fold.
    fn members(&self, fold: usize) -> (Vec<usize>, Vec<usize>) {
        let Evidence { sites, cells, .. } = &self.task.evidence;
        let counts =
            sites.iter().zip(&self.site_folds).filter(|site| *site.1 == fold).flat_map(|site| site.0);
        let cells = cells.iter().flat_map(|cells| {
            (0..cells.observed.len()).filter(|cell| self.pair_folds[cell / cells.modes.len()] == fold)
        });
        (counts.copied().collect(), cells.collect())
    }

    fn predict(&self, number: usize, watch: &Watch) -> Result<Option<Fold>> {
        if watch.interrupted() {
            return Ok(None);
        }
        let Fitted { modelled, loss, .. } = self.fit(Some(number), watch)?;
        // A survey has no total, so the fitted cells set the scale of the others.
        let observed = self.task.evidence.cells.as_ref().map_or(0.0, |cells| loss.total(&cells.observed));
        let (scale, (counts, cells)) = (observed / loss.total(&modelled.cells), self.members(number));
        Ok(watch.cause().is_none().then(|| Fold {
            number,
            counts: counts.into_iter().map(|at| (at, modelled.counts[at])).collect(),
            cells: cells.into_iter().map(|at| (at, scale * modelled.cells[at])).collect(),
        }))
    }

    fn conclude(&self, fitted: &Fitted, folds: &[Fold], watch: &Watch) -> Result<Calibration> {
        let before = &self.task.before;
        let mut held = HeldOut {
            counts: vec![None; before.counts.len()],
            cells: vec![None; before.cells.len()],
            folds: 0,
        };
        for fold in (0..self.folds).filter_map(|number| folds.iter().find(|fold| fold.number == number)) {
            fold.counts.iter().for_each(|&(at, value)| held.counts[at] = Some((fold.number, value)));
            fold.cells.iter().for_each(|&(at, value)| held.cells[at] = Some((fold.number, value)));
            held.folds += 1;
        }
        let jacobian = self.jacobian.get();
        let stopped_by =
            watch.cause().or(jacobian.is_some_and(|jacobian| jacobian.is_hurried).then_some("time limit"));
        let Self { task, options, start, warnings, .. } = self;
        Parts { task, options, start, fitted, jacobian, held, stopped_by, warnings }.conclude(watch)
    }
}

/// The trips there and back are held out together.
fn both_ways(&(from, to): &(u32, u32)) -> (u32, u32) {
    (from.min(to), from.max(to))
}

/// Lowers the upper bound of each route gamma, by bisection, to a margin below where its routes diverge.
fn bound_route_gammas(task: &mut Task, watch: &Watch) {
    for named in 0..task.prior.named.len() {
        let (parameter, deviation) = task.prior.named[named].terms[0];
        if !task.prior.route_gammas.contains(&parameter) {
            continue;
        }
        let converges = |value: f64| {
            let mut x = vec![0.0; task.prior.len()];
            x[parameter] = value;
            watch.interrupted() || task.model_at(&x).is_ok_and(|model| tierflow_solver::check(&model).is_ok())
        };
        let (mut low, mut high) = (0.0, task.prior.bounds[parameter].1 + MARGIN / deviation);
        if !converges(high) {
            while (high - low) * deviation > MARGIN {
                let middle = (low + high) / 2.0;
                *(if converges(middle) { &mut low } else { &mut high }) = middle;
            }
            task.prior.bounds[parameter].1 = (low - MARGIN / deviation).max(0.0);
        }
    }
}
