//! Writing a result folder.

use crate::findings::Findings;
use crate::links::{self, graphs};
use crate::results::Results;
use crate::sheet::{write_csv, write_file};
use crate::summary::Summary;
use crate::{counts, geojson, matrices, report, tally, transit};
use rayon::prelude::*;
use std::path::Path;
use std::time::Instant;
use tierflow_model::{Error, Result};

impl Results<'_> {
    /// The headline figures, without writing anything.
    pub fn summary(&self) -> Summary {
        tally::summary(self, &Findings::new(self))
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
        let findings = Findings::new(self);
        let summary = tally::summary(self, &findings);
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
