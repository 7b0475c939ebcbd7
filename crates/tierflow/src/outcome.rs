//! Solving a study, and what comes of it.

use crate::listener::{Listener, Stage, Watching, warn};
use crate::options::SolveOptions;
use crate::output::{Kind, Output};
use crate::study::Study;
use std::path::Path;
use std::sync::OnceLock;
use std::time::Instant;
use tierflow_files::Crs;
use tierflow_fit::design::Sensitivity;
use tierflow_model::{Level, Model, Result};
use tierflow_report::internal::check_room;
use tierflow_report::{Counts, Format, Outputs, Results, Summary};
use tierflow_solver::{Observer, Settings, Solution, Solver, Status, WarmStart};

/// A study with its equilibrium.
#[derive(Debug, Clone)]
pub struct Outcome {
    study: Study,
    solution: Solution,
    counts: Option<Counts>,
    sensitivity: Option<Sensitivity>,
    target_gap: f64,
    trips_csv: bool,
    formats: Vec<Format>,
    crs: Option<Crs>,
    summary: OnceLock<Summary>,
}

impl Study {
    /// Finds the equilibrium. A solve that a limit or the listener stops is no error: see [`Outcome::converged`].
    pub fn solve(&self, options: &SolveOptions, listener: &dyn Listener) -> Result<Outcome> {
        let mut solver = Solver::new(options.settings.clone());
        let outcome = self.solve_by(options, listener, |model, _, observer| solver.solve(model, observer))?;
        if options.sensitivity { outcome.with_sensitivity(&mut solver, listener) } else { Ok(outcome) }
    }

    /// As [`Study::solve`], where `find` gives the solution of the model that it is passed: by a solver that is kept
    /// warm, or from one that is known already.
    #[doc(hidden)]
    pub fn solve_by(
        &self,
        options: &SolveOptions,
        listener: &dyn Listener,
        find: impl FnOnce(&Model, &Settings, &dyn Observer) -> Result<Solution>,
    ) -> Result<Outcome> {
        let start = Instant::now();
        let mut study = options.scenario.as_ref().map_or_else(|| Ok(self.clone()), |s| self.changed(s))?;
        if let Some(title) = &options.title {
            study = study.with_title(title);
        }
        study.inputs.extend(options.inputs());
        let counts = read_counts(options, study.model())?;
        warn(listener, counts.as_ref().map_or(&[], Counts::warnings));
        check_room(study.model(), options.skims)?;
        study.read_seconds += start.elapsed().as_secs_f64();

        listener.stage(Stage::Preparing);
        let solution = find(study.model(), &options.settings, &Watching(listener))?;
        warn(listener, &doubts(&solution));
        Ok(Outcome {
            study,
            solution,
            counts,
            sensitivity: None,
            target_gap: options.gap,
            trips_csv: options.trips_csv,
            formats: options.formats.clone(),
            crs: options.crs.clone(),
            summary: OnceLock::new(),
        })
    }
}

fn read_counts(options: &SolveOptions, model: &Model) -> Result<Option<Counts>> {
    let read = |source: &tierflow_files::Source| {
        let source = source.clone().with_columns(&options.columns).with_crs(options.crs.clone());
        Counts::load(source, model)
    };
    let tables = options.counts.iter().map(read).collect::<Result<Vec<_>>>()?;
    options.columns.check_used()?;
    tables.into_iter().reduce(Counts::join).map(|counts| counts.scaled(options.count_factor)).transpose()
}

fn is_projected(model: &Model) -> bool {
    let nodes = model.levels().iter().filter_map(Level::as_graph).flat_map(|graph| graph.nodes());
    nodes.filter_map(|node| node.position()).any(|(x, y)| x.abs() > 180.0 || y.abs() > 90.0)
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

    /// What a small change to each link and line is worth, if that was asked for and the equilibrium was reached.
    pub fn sensitivity(&self) -> Option<&Sensitivity> {
        self.sensitivity.as_ref()
    }

    /// Adds the sensitivities, by the solver that has just found the solution.
    #[doc(hidden)]
    pub fn with_sensitivity(mut self, solver: &mut Solver, listener: &dyn Listener) -> Result<Self> {
        let is_reached = matches!(self.solution.status(), Status::Converged | Status::Stalled);
        let found = is_reached
            .then(|| Sensitivity::new(self.study.model(), &self.solution, solver, &Watching(listener)));
        self.sensitivity = found.filter(|_| !listener.interrupted()).transpose()?;
        if self.sensitivity.is_none() {
            listener.warning("the solve was stopped, so there are no sensitivities");
        }
        Ok(self)
    }

    /// Sets sensitivities that were found earlier for this solution.
    #[doc(hidden)]
    #[must_use]
    pub fn with_known_sensitivity(self, sensitivity: Option<Sensitivity>) -> Self {
        Self { sensitivity, ..self }
    }

    /// Whether the gap that was asked for was reached.
    pub fn converged(&self) -> bool {
        self.solution.status() == Status::Converged
    }

    /// The headline figures.
    pub fn summary(&self) -> &Summary {
        // Not `get_or_init`: while it waits for its parallel work, this thread may take up a job that asks again.
        if let Some(summary) = self.summary.get() {
            return summary;
        }
        let summary = self.outputs().summary().clone();
        self.summary.get_or_init(|| summary)
    }

    /// Works out the tables, the matrices and the report, in memory.
    pub fn outputs(&self) -> Outputs<'_> {
        self.results().outputs().expect("the solution is that of the study's model")
    }

    /// Has [`Self::write`] write this format too.
    #[must_use]
    pub fn with_format(mut self, format: Format) -> Self {
        self.formats.push(format);
        self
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
        self.finish(Output::new(Kind::Results, folder.as_ref(), &self.study.inputs)?, listener)
    }

    /// Adds the results to an output, and puts it in place.
    pub(crate) fn finish(&self, output: Output, listener: &dyn Listener) -> Result<()> {
        listener.stage(Stage::Writing);
        output.add(|folder| self.write_into(folder))?;
        output.commit(listener)?;
        if !self.formats.is_empty() && self.crs.is_none() && is_projected(self.study.model()) {
            listener.warning(
                "the model's coordinates are not longitude and latitude, so the --write files have no geometry; name \
                 their system with --crs",
            );
        }
        if !self.converged() {
            let gap = self.target_gap;
            listener
                .warning(&format!("stopped short of the gap {gap:e}; the best results so far were written"));
        }
        Ok(())
    }

    pub(crate) fn write_into(&self, folder: &Path) -> Result<()> {
        let summary = self.results().write(folder)?;
        self.summary.get_or_init(|| summary);
        Ok(())
    }

    pub(crate) fn results(&self) -> Results<'_> {
        let mut results = Results::new(self.study.model(), &self.solution)
            .with_title(self.study.title())
            .with_target_gap(self.target_gap)
            .with_read_seconds(self.study.read_seconds)
            .with_counts(self.counts.as_ref())
            .with_sensitivity(self.sensitivity())
            .with_trips_csv(self.trips_csv)
            .with_crs(self.crs.clone());
        results = self.formats.iter().copied().fold(results, Results::with_format);
        if let Some(log) = self.study.import_log() {
            results = results.with_import_log(log);
        }
        if let Some(name) = self.study.scenario() {
            results = results.with_scenario(name, self.study.changes().to_vec());
        }
        results
    }
}
