//! The search for the best design, and its comparison with the base.

use crate::listener::{Listener, Stage, warn};
use crate::options::{CompareOptions, SolveOptions};
use crate::outcome::Outcome;
use crate::output::{Kind, Output};
use crate::study::{Study, files_of};
use std::fmt;
use std::path::Path;
use tierflow_files::Source;
use tierflow_fit::Monitor;
use tierflow_fit::design::{Design, DesignSettings, Findings, Plan};
use tierflow_model::Result;
use tierflow_report::{Difference, Snapshot};

/// The flags of `design`.
#[derive(Debug, Clone)]
#[must_use]
pub struct DesignOptions {
    search: DesignSettings,
    solve: SolveOptions,
    compare: CompareOptions,
}

impl Default for DesignOptions {
    fn default() -> Self {
        let solve = SolveOptions::new().with_gap(DesignSettings::GAP);
        Self { search: DesignSettings::default(), solve, compare: CompareOptions::new() }
    }
}

impl DesignOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the relative gap of every solve; by default 1e-11.
    pub fn with_gap(self, gap: f64) -> Self {
        Self { solve: self.solve.with_gap(gap), ..self }
    }

    /// Sets the number of threads; by default, those of the current rayon pool.
    pub fn with_threads(self, threads: impl Into<Option<usize>>) -> Self {
        Self { solve: self.solve.with_threads(threads), ..self }
    }

    /// Leaves out and counts demand that has no route, which is otherwise an error.
    pub fn with_skip_unreachable(self, skip: bool) -> Self {
        Self { solve: self.solve.with_skip_unreachable(skip), ..self }
    }

    /// Sets the number of starting points; by default 4.
    pub fn with_starts(self, starts: usize) -> Self {
        Self { search: self.search.with_starts(starts), ..self }
    }

    /// Sets the seed of the random starts and exchanges; by default 0.
    pub fn with_seed(self, seed: u64) -> Self {
        Self { search: self.search.with_seed(seed), ..self }
    }

    /// Ends the search after about this many equilibria and gradients; by default, fewer the larger the model.
    pub fn with_max_solves(self, solves: impl Into<Option<u64>>) -> Self {
        Self { search: self.search.with_max_solves(solves), ..self }
    }

    /// Stops after this long, with the best design so far. The base is solved in any case.
    pub fn with_max_seconds(self, seconds: impl Into<Option<f64>>) -> Self {
        Self { search: self.search.with_max_seconds(seconds), ..self }
    }

    /// Sets how the design is compared with the base.
    pub fn with_comparison(self, compare: CompareOptions) -> Self {
        Self { compare, ..self }
    }

    fn inputs(&self, plan: &Plan) -> Vec<Source> {
        self.compare.inputs.iter().cloned().chain([plan.path().into()]).collect()
    }
}

/// The best design found, with its results and those of the base. It displays as a few lines of text.
#[derive(Debug, Clone)]
pub struct Designed {
    design: Design,
    /// The base, and the design.
    outcomes: [Outcome; 2],
    snapshots: [Snapshot; 2],
    compare: CompareOptions,
    inputs: Vec<Source>,
}

struct Searching<'a>(&'a dyn Listener);

impl Monitor for Searching<'_> {
    fn advance(&self, done: f64, seconds: f64, text: &str) {
        self.0.advance("Designing", done, seconds, text);
    }

    fn interrupted(&self) -> bool {
        self.0.interrupted()
    }
}

impl Study {
    /// Searches for the best design that `plan` allows. A search that the time limit or the listener stops is no error,
    /// once it has a design: see [`Designed::finished`].
    pub fn design(&self, plan: &Plan, options: &DesignOptions, listener: &dyn Listener) -> Result<Designed> {
        listener.stage(Stage::Preparing);
        let settings = options.search.clone().with_solver(options.solve.settings.clone());
        // Entering the pool once saves waking it for each of thousands of small solves.
        let design = rayon::scope(|_| Design::search(self.model(), plan, &settings, &Searching(listener)))?;
        let base = self.solve_by(&options.solve, listener, |_, _, _| Ok(design.base_solution().clone()))?;
        let changes = [self.changes(), design.changes()].concat();
        let changed = self.clone().with_model(design.model().clone()).with_changes(plan.name(), changes);
        let outcomes =
            [base, changed.solve_by(&options.solve, &(), |_, _, _| Ok(design.solution().clone()))?];
        let snapshots = outcomes.each_ref().map(|outcome| outcome.outputs().snapshot());
        let inputs = [self.inputs.clone(), options.inputs(plan)].concat();
        Ok(Designed { design, outcomes, snapshots, compare: options.compare.clone(), inputs })
    }
}

impl Designed {
    /// The figures and the choices, as `design.json` has them.
    pub fn findings(&self) -> &Findings {
        self.design.findings()
    }

    /// The text of `scenario.toml`.
    pub fn scenario(&self) -> &str {
        self.design.scenario()
    }

    /// Whether the search ran to its end.
    pub fn finished(&self) -> bool {
        self.findings().stopped_by.is_none()
    }

    /// The results with no change.
    pub fn base(&self) -> &Outcome {
        &self.outcomes[0]
    }

    /// The results of the design.
    pub fn best(&self) -> &Outcome {
        &self.outcomes[1]
    }

    /// The comparison of the two, with the design on its page and its choices among the tables.
    pub fn difference(&self) -> Difference<'_> {
        let difference = Difference::new(&self.snapshots[0], &self.snapshots[1], &self.compare.co2);
        difference.expect("a design keeps every link").with_design(&self.design)
    }

    /// Writes the design's folder, whole or not at all.
    pub fn write(&self, folder: impl AsRef<Path>, listener: &dyn Listener) -> Result<()> {
        listener.stage(Stage::Writing);
        let (output, difference) =
            (Output::new(Kind::Design, folder.as_ref(), &self.inputs)?, self.difference());
        output.add(|folder| difference.write(folder))?;
        for (outcome, name) in self.outcomes.iter().zip(["base", "best"]) {
            output.add(|folder| {
                let folder = folder.join(name);
                std::fs::create_dir_all(&folder)
                    .map_err(|error| tierflow_files::internal::write_error(&folder, &error))?;
                outcome.write_into(&folder)
            })?;
        }
        output.commit(listener)?;
        warn(listener, difference.comparison().warnings());
        if !self.finished() {
            listener.warning("the search was stopped; the best design so far was written");
        }
        Ok(())
    }
}

impl fmt::Display for Designed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}\n{}", self.findings(), self.difference().comparison())
    }
}

/// Searches for the best design of a model folder, and writes it to `out`.
pub fn design(
    model: impl AsRef<Path>,
    plan: &Plan,
    options: &DesignOptions,
    out: impl AsRef<Path>,
    listener: &dyn Listener,
) -> Result<Designed> {
    Output::check(Kind::Design, out.as_ref(), &[files_of(model.as_ref()), options.inputs(plan)].concat())?;
    let designed = Study::read(model, listener)?.design(plan, options, listener)?;
    designed.write(out, listener)?;
    Ok(designed)
}
