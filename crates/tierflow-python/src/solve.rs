//! Solves: cold, warm, spread over workers, or restored from a pickle.

use crate::gradient::{Gradient, WeightLists};
use crate::job::{Job, Line, lock};
use crate::outcome::Outcome;
use crate::study::Study;
use crate::wire::{Array, Dialect, Given, Input};
use pyo3::prelude::*;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use tierflow::solver::{self, Accuracy, Observer, Overload, Settings, WarmStart, Workers};
use tierflow::{Error, Progress, Result, SolveOptions};

#[derive(FromPyObject)]
enum Start {
    Solved(Py<Outcome>),
    /// Per edge its level, id, joint flow and cost.
    Edges(Vec<String>, Vec<String>, Array<f64>, Array<f64>),
    Folder(PathBuf),
}

impl Start {
    fn read(self) -> Result<WarmStart> {
        match self {
            Self::Solved(outcome) => Ok(outcome.get().0.outcome.warm_start()),
            Self::Folder(folder) => tierflow::report::read_warm_start(folder),
            Self::Edges(levels, ids, flows, costs) => {
                let mut start = WarmStart::new();
                for ((level, id), (flow, cost)) in
                    levels.iter().zip(ids).zip(flows.0.into_iter().zip(costs.0))
                {
                    start.add(level, &id, flow, cost);
                }
                Ok(start)
            }
        }
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Options {
    gap: f64,
    method: String,
    pub threads: Option<usize>,
    max_iterations: Option<u64>,
    max_seconds: Option<f64>,
    skip_unreachable: bool,
    warm_start: Option<Start>,
    skims: bool,
    sensitivity: bool,
    select_link: Vec<(String, String)>,
    counts: Vec<Input>,
    count_factor: f64,
    trips_csv: bool,
    title: Option<String>,
    dialect: Dialect,
}

impl Options {
    /// All but the threads, which are the job's.
    pub fn read(self) -> Result<SolveOptions> {
        let (columns, crs) = self.dialect.parse()?;
        SolveOptions::new()
            .with_gap(self.gap)
            .with_method(self.method.parse()?)
            .with_max_iterations(self.max_iterations)
            .with_max_seconds(self.max_seconds)
            .with_skip_unreachable(self.skip_unreachable)
            .with_skims(self.skims)
            .with_count_factor(self.count_factor)
            .with_trips_csv(self.trips_csv)
            .with_columns(columns)
            .with_crs(crs)
            .given(self.warm_start.map(Start::read).transpose()?, SolveOptions::with_warm_start)
            .given(self.select_link, |options, (level, id)| options.with_select_link(level, id))
            .given(self.title, SolveOptions::with_title)
            .tables(self.counts, SolveOptions::with_counts)
    }
}

/// An observer whose loadings, if there is a line, are asked of Python.
struct Spreading<'a>(&'a dyn Observer, Option<&'a Line>);

impl Observer for Spreading<'_> {
    fn progress(&self, progress: &Progress) {
        self.0.progress(progress);
    }

    fn overloaded(&self, overload: &Overload) {
        self.0.overloaded(overload);
    }

    fn interrupted(&self) -> bool {
        self.0.interrupted()
    }

    fn workers(&self) -> Option<Arc<dyn Workers>> {
        Some(Arc::new(self.1?.clone()))
    }
}

/// A solver that two threads share serves them in turn.
#[pyclass(frozen, module = "tierflow._core")]
pub struct Solver(Arc<Mutex<solver::Solver>>);

#[pymethods]
impl Solver {
    #[new]
    fn new() -> Self {
        Self(Arc::new(solver::Solver::new(Settings::default()).into()))
    }

    /// With `spread`, the job has `load` events.
    fn solve(&self, study: &Study, options: Options, spread: bool) -> PyResult<Job> {
        let (study, solver) = (study.0.clone(), self.0.clone());
        Job::on(options.threads, move |line| {
            let (sensitivity, mut solver) = (options.sensitivity, lock(&solver));
            let outcome = study.solve_by(&options.read()?, line, |model, settings, observer| {
                solver.set_settings(settings.clone());
                solver.solve(model, &Spreading(observer, spread.then_some(line)))
            })?;
            Ok(Outcome::from(if sensitivity {
                outcome.with_sensitivity(&mut solver, line)?
            } else {
                outcome
            }))
        })
    }

    fn gradient(
        &self,
        study: &Study,
        weights: WeightLists,
        accuracy: f64,
        threads: Option<usize>,
    ) -> PyResult<Job> {
        let (study, solver) = (study.0.clone(), self.0.clone());
        Job::on(threads, move |line| {
            let (weights, mut solver) = (weights.read(study.model())?, lock(&solver));
            let found =
                solver.derivative(study.model(), line)?.gradient(&weights, Accuracy::relative(accuracy))?;
            Ok(Gradient { found, study: study.clone() })
        })
    }
}

/// The outcome whose solution was packed.
#[pyfunction]
pub fn restore(study: &Study, options: Options, packed: Vec<u8>) -> PyResult<Job> {
    let study = study.0.clone();
    Job::start(move |_| {
        let (solution, sensitivity) = rmp_serde::from_slice(&packed).map_err(|error| {
            Error::new(format!("the pickled result cannot be read: {error}"))
                .advice("open it with the version of tierflow that made it, and write its folder")
        })?;
        let outcome = study.solve_by(&options.read()?, &(), |_, _, _| Ok(solution))?;
        Ok(Outcome::from(outcome.with_known_sensitivity(sensitivity)))
    })
}
