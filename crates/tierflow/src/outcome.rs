//! Solving a study, and what comes of it.

use crate::listener::{Listener, Stage, Watching, warn};
use crate::options::SolveOptions;
use crate::output::{Kind, Output};
use crate::study::Study;
use std::path::Path;
use std::sync::OnceLock;
use std::time::Instant;
use tierflow_model::Result;
use tierflow_report::{Counts, Results, Summary};
use tierflow_solver::{Solution, Status, WarmStart};

/// A study with its equilibrium.
#[derive(Debug, Clone)]
pub struct Outcome {
    study: Study,
    solution: Solution,
    counts: Option<Counts>,
    target_gap: f64,
    trips_csv: bool,
    summary: OnceLock<Summary>,
}

impl Study {
    /// Finds the equilibrium. A solve that a limit or the listener stops is no error: see [`Outcome::converged`].
    pub fn solve(&self, options: &SolveOptions, listener: &dyn Listener) -> Result<Outcome> {
        let start = Instant::now();
        let mut study = options.scenario.as_ref().map_or_else(|| Ok(self.clone()), |s| self.changed(s))?;
        if let Some(title) = &options.title {
            study = study.with_title(title);
        }
        let counts = options.counts.as_ref().map(|path| Counts::read(path, study.model())).transpose()?;
        warn(listener, counts.as_ref().map_or(&[], Counts::warnings));
        study.read_seconds += start.elapsed().as_secs_f64();

        listener.stage(Stage::Preparing);
        let solution = tierflow_solver::solve(study.model(), &options.settings, &Watching(listener))?;
        warn(listener, &doubts(&solution));
        let (target_gap, trips_csv) = (options.gap, options.trips_csv);
        Ok(Outcome { study, solution, counts, target_gap, trips_csv, summary: OnceLock::new() })
    }
}

fn doubts(solution: &Solution) -> Vec<String> {
    let mut doubts = Vec::new();
    if solution.warm_links() == Some(0) {
        doubts.push("the --warm-start results share no congestible edge with this model".into());
    }
    if solution.trips().total() == 0.0 {
        doubts.push("the model has no trips, so every flow is 0".into());
    }
    if solution.trips().unreachable() > 0.0 {
        let trips = solution.trips().unreachable();
        doubts.push(format!("{trips:.1} trips an hour have no route, and were left out"));
    }
    doubts
}

impl Outcome {
    /// The study that was solved, with the scenario applied.
    pub fn study(&self) -> &Study {
        &self.study
    }

    /// The flows, costs and certificate.
    pub fn solution(&self) -> &Solution {
        &self.solution
    }

    /// Whether the gap that was asked for was reached.
    pub fn converged(&self) -> bool {
        self.solution.status() == Status::Converged
    }

    /// The headline figures.
    pub fn summary(&self) -> &Summary {
        self.summary.get_or_init(|| self.results().summary())
    }

    /// The flows and costs, for another solve to start from.
    pub fn warm_start(&self) -> WarmStart {
        let mut start = WarmStart::new();
        for results in self.solution.edges() {
            let edges = self.study.model().graph(results.graph()).map_or(&[][..], |graph| graph.edges());
            for ((edge, &flow), &cost) in edges.iter().zip(results.joint_flow()).zip(results.cost()) {
                start.add(results.name(), edge.id(), flow, cost);
            }
        }
        start
    }

    /// Writes the result folder, whole or not at all.
    pub fn write(&self, folder: impl AsRef<Path>, listener: &dyn Listener) -> Result<()> {
        self.finish(Output::new(Kind::Results, folder.as_ref())?, listener)
    }

    /// Adds the results to an output, and puts it in place.
    pub(crate) fn finish(&self, output: Output, listener: &dyn Listener) -> Result<()> {
        listener.stage(Stage::Writing);
        let summary = output.add(|folder| self.results().write(folder))?;
        self.summary.get_or_init(|| summary);
        output.commit(listener)?;
        if !self.converged() {
            let gap = self.target_gap;
            listener
                .warning(&format!("stopped short of the gap {gap:e}; the best results so far were written"));
        }
        Ok(())
    }

    fn results(&self) -> Results<'_> {
        let mut results = Results::new(self.study.model(), &self.solution)
            .with_title(self.study.title())
            .with_target_gap(self.target_gap)
            .with_read_seconds(self.study.read_seconds)
            .with_counts(self.counts.as_ref())
            .with_trips_csv(self.trips_csv);
        if let Some(log) = self.study.import_log() {
            results = results.with_import_log(log);
        }
        if let Some((name, changes)) = &self.study.scenario {
            results = results.with_scenario(name, changes.clone());
        }
        results
    }
}
