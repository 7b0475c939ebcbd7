//! Writing a result folder.

use crate::carried::Carried;
use crate::counts::{self, Counts, Site};
use crate::links::{self, Link, graphs};
use crate::sheet::{write_csv, write_file};
use crate::summary::{Scenario, Summary};
use crate::transit::{self, Call};
use crate::zones::Zones;
use crate::{geojson, matrices, report};
use rayon::prelude::*;
use std::path::Path;
use std::time::Instant;
use tierflow_model::{Error, Model, Result};
use tierflow_solver::Solution;

/// A solution, and what else its result folder is to say.
#[derive(Debug, Clone)]
#[must_use]
pub struct Results<'a> {
    pub(crate) model: &'a Model,
    pub(crate) solution: &'a Solution,
    pub(crate) title: String,
    pub(crate) scenario: Option<Scenario>,
    pub(crate) import_log: Option<serde_json::Value>,
    pub(crate) target_gap: Option<f64>,
    pub(crate) read_seconds: f64,
    counts: Option<&'a Counts>,
    trips_csv: bool,
}

/// What several files are made from.
pub(crate) struct Findings<'a> {
    /// Per entry of [`Solution::edges`].
    pub carried: Vec<Vec<Carried>>,
    pub links: Vec<Link<'a>>,
    pub zones: Zones<'a>,
    pub calls: Vec<Call<'a>>,
    pub sites: Vec<Site<'a>>,
}

impl<'a> Results<'a> {
    /// The results of `solution`, which was found for `model`.
    pub fn new(model: &'a Model, solution: &'a Solution) -> Self {
        Self {
            model,
            solution,
            title: "Results".into(),
            scenario: None,
            import_log: None,
            target_gap: None,
            read_seconds: 0.0,
            counts: None,
            trips_csv: false,
        }
    }

    /// Sets the heading of the report.
    pub fn with_title(mut self, title: impl Into<String>) -> Self {
        self.title = title.into();
        self
    }

    /// Names the scenario that made the model, with a sentence for each change.
    pub fn with_scenario(mut self, name: impl Into<String>, changes: Vec<String>) -> Self {
        self.scenario = Some(Scenario { name: name.into(), changes });
        self
    }

    /// Adds the text of the model's `import.json` to the report. Text that is no JSON is shown as it is.
    pub fn with_import_log(mut self, json: &str) -> Self {
        let log = serde_json::from_str(json).ok().filter(serde_json::Value::is_object);
        self.import_log =
            log.or_else(|| Some(serde_json::json!({ "import.json could not be read": [json] })));
        self
    }

    /// Sets the gap that was asked for, to mark it in the report.
    pub fn with_target_gap(mut self, gap: f64) -> Self {
        self.target_gap = Some(gap);
        self
    }

    /// Sets the time that reading or importing the model took.
    pub fn with_read_seconds(mut self, seconds: f64) -> Self {
        self.read_seconds = seconds;
        self
    }

    /// Compares the flows with counts that were read for the same model.
    pub fn with_counts(mut self, counts: impl Into<Option<&'a Counts>>) -> Self {
        self.counts = counts.into();
        self
    }

    /// With `true`, `trips.csv` is written however long it is.
    pub fn with_trips_csv(mut self, always: bool) -> Self {
        self.trips_csv = always;
        self
    }

    /// Writes the files into a folder that exists. To have them appear whole or not at all, give the path of a
    /// [`Staged`](tierflow_model::folder::Staged) folder.
    ///
    /// # Errors
    /// If a file cannot be written, or the solution is that of another model.
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<Summary> {
        let (folder, start) = (folder.as_ref(), Instant::now());
        let graphs = graphs(self.model, self.solution);
        if graphs.len() != self.solution.edges().len()
            || graphs.iter().any(|(g, r)| g.edges().len() != r.flow().len())
        {
            return Err(Error::new("the solution is that of another model"));
        }
        let (summary, tables) = rayon::join(|| self.write_findings(folder), || self.write_tables(folder));
        let mut summary = tables.and(summary)?;
        summary.seconds.write = start.elapsed().as_secs_f64();
        let json = serde_json::to_string_pretty(&summary).expect("a summary has only text keys");
        write_file(&folder.join("summary.json"), &(json + "\n"))?;
        Ok(summary)
    }

    fn write_findings(&self, folder: &Path) -> Result<Summary> {
        let (model, solution) = (self.model, self.solution);
        let vehicles = links::vehicles(model, solution);
        let carried: Vec<_> = graphs(model, solution).iter().map(|(graph, _)| Carried::of(graph)).collect();
        let (links, (zones, calls)) = rayon::join(
            || links::collect(model, solution, &carried, &vehicles),
            || rayon::join(|| Zones::new(model, solution), || transit::calls(model, solution, &carried)),
        );
        let sites = self.counts.map(|counts| counts.sites(model, solution, &vehicles)).unwrap_or_default();
        let findings = Findings { carried, links, zones, calls, sites };
        let summary = Summary::new(self, &findings);
        let Findings { links, zones, calls, sites, .. } = &findings;
        all(&[
            &|| write_file(&folder.join("report.html"), &report::page(self, &findings, &summary).html()),
            &|| {
                geojson::write(
                    &folder.join("edges.geojson"),
                    links.iter().map(|link| (link, link.shape.as_slice())),
                )
            },
            &|| links::write(&folder.join("links.csv"), links),
            &|| zones.write(&folder.join("zones.csv")),
            &|| transit::write(&folder.join("boardings.csv"), calls),
            &|| counts::write(&folder.join("counts.csv"), sites),
        ])?;
        Ok(summary)
    }

    /// The files that hold the solution as it is.
    fn write_tables(&self, folder: &Path) -> Result<()> {
        all(&[
            &|| matrices::write_trips(folder, self.model, self.solution.trip_table(), self.trips_csv),
            &|| self.write_edges(&folder.join("edges.csv")),
            &|| self.write_history(&folder.join("history.csv")),
            &|| self.solution.skims().map_or(Ok(()), |skims| matrices::write_skims(folder, skims)),
            &|| self.write_selections(&folder.join("select_link.csv")),
        ])
    }

    /// Every edge, as its entry of [`Solution::edges`] and its number there.
    fn edge_numbers(&self) -> impl Iterator<Item = (usize, usize)> {
        let entries = self.solution.edges().iter().enumerate();
        entries.flat_map(|(entry, results)| (0..results.flow().len()).map(move |at| (entry, at)))
    }

    fn write_edges(&self, path: &Path) -> Result<()> {
        let (graphs, rows) = (graphs(self.model, self.solution), self.edge_numbers().collect::<Vec<_>>());
        write_csv(
            path,
            &["level", "id", "from", "to", "flow", "joint_flow", "cost"],
            rows.len(),
            |cells, row| {
                let ((graph, results), at) = (graphs[rows[row].0], rows[row].1);
                let edge = &graph.edges()[at];
                cells.id(results.name()).id(edge.id()).id(edge.from()).id(edge.to());
                cells.numbers([results.flow()[at], results.joint_flow()[at], results.cost()[at]]).end();
            },
        )
    }

    fn write_history(&self, path: &Path) -> Result<()> {
        let history = self.solution.history();
        let header = ["iteration", "sweeps", "seconds", "primal", "dual", "relative_gap"];
        write_csv(path, &header, history.len(), |cells, row| {
            let step = &history[row];
            cells.numbers([step.iteration() as f64, step.sweeps() as f64, step.seconds()]);
            cells.numbers([step.primal(), step.dual(), step.relative_gap()]).end();
        })
    }

    fn write_selections(&self, path: &Path) -> Result<()> {
        if self.solution.selections().is_empty() {
            return Ok(());
        }
        let (graphs, mut rows) = (graphs(self.model, self.solution), Vec::new());
        for selection in self.solution.selections() {
            let flows: Vec<&[f64]> = selection.flows().collect();
            rows.extend(
                self.edge_numbers().map(|(entry, at)| (selection.selected(), entry, at, flows[entry][at])),
            );
        }
        write_csv(path, &["selected", "level", "id", "flow"], rows.len(), |cells, row| {
            let (selected, entry, at, flow) = rows[row];
            let (graph, results) = graphs[entry];
            cells.id(selected).id(results.name()).id(graph.edges()[at].id()).number(flow).end();
        })
    }
}

/// Runs jobs side by side, and returns the error of the first that fails.
fn all(jobs: &[&(dyn Fn() -> Result<()> + Sync)]) -> Result<()> {
    jobs.par_iter().with_max_len(1).map(|job| job()).collect::<Vec<_>>().into_iter().collect()
}
