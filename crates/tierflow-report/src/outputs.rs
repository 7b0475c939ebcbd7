//! All outputs of one result, in memory or as a folder.

use crate::findings::Findings;
use crate::matrices::{self, Matrices};
use crate::results::Results;
use crate::snapshot::Snapshot;
use crate::summary::Summary;
use crate::table::geojson::{self, Blanks};
use crate::table::gis::{Format, write_geopackage, write_parquet};
use crate::table::text::{write_file, write_json};
use crate::table::{Table, csv};
use crate::{counts, edges, gates, links, report, sensitivity, tally, transit};
use rayon::prelude::*;
use std::fmt;
use std::path::Path;
use std::time::Instant;
use tierflow_model::{Error, Level, Result};

/// What a result folder would hold, in memory.
pub struct Outputs<'a> {
    results: Results<'a>,
    findings: Findings<'a>,
    summary: Summary,
}

impl<'a> Results<'a> {
    /// Works out all outputs, without writing any.
    ///
    /// # Errors
    /// If the solution is that of another model.
    pub fn outputs(&self) -> Result<Outputs<'a>> {
        self.check()?;
        let findings = Findings::new(self);
        Ok(Outputs { summary: tally::summary(self, &findings), results: self.clone(), findings })
    }

    /// Writes the files into a folder that exists. To have them appear whole or not at all, give the path of a
    /// [`Staged`](tierflow_model::folder::Staged) folder.
    ///
    /// # Errors
    /// If a file cannot be written, or the solution is that of another model.
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<Summary> {
        let (folder, start) = (folder.as_ref(), Instant::now());
        self.check()?;
        let (summary, plain) =
            rayon::join(|| self.outputs()?.write_derived(folder), || self.write_plain(folder));
        let mut summary = plain.and(summary)?;
        summary.seconds.write = start.elapsed().as_secs_f64();
        write_json(&folder.join("summary.json"), &summary)?;
        Ok(summary)
    }

    fn check(&self) -> Result<()> {
        let graphs = edges::graphs(self.model, self.solution);
        let fits = graphs.len() == self.solution.edges().len()
            && graphs.iter().all(|(graph, results)| graph.edges().len() == results.flow().len());
        let is_found = |(at, level): (usize, &Level)| {
            let edges = level.as_graph().map_or(0, |graph| graph.edges().len());
            self.sensitivity.is_none_or(|found| found.per_toll(at).len() == edges)
        };
        let fits = fits && self.model.levels().iter().enumerate().all(is_found);
        if fits { Ok(()) } else { Err(Error::new("the solution is that of another model")) }
    }

    /// The tables that hold the solution as it is, apart from those of [`Self::pair_tables`].
    fn plain_tables(&self) -> Vec<Table<'a>> {
        let (model, solution) = (self.model, self.solution);
        let mut tables = vec![edges::edges(model, solution), edges::history(solution)];
        tables.extend(edges::selections(model, solution));
        tables.extend(matrices::fixed_trips(solution));
        tables.extend(self.sensitivity.into_iter().flat_map(|found| sensitivity::tables(model, found)));
        tables
    }

    fn pair_tables(&self) -> impl Iterator<Item = Table<'a>> + use<'a> {
        let skims = self.solution.skims().map(|skims| matrices::list("skims", skims));
        [matrices::list("trips", self.solution.trip_table())].into_iter().chain(skims)
    }

    /// Writes what needs no findings, and so need not wait for them.
    fn write_plain(&self, folder: &Path) -> Result<()> {
        let (model, solution) = (self.model, self.solution);
        let parquet = self.formats.contains(&Format::Parquet);
        all(&[
            &|| matrices::write_trips(folder, model, solution.trip_table(), self.trips_csv),
            &|| self.plain_tables().iter().try_for_each(|table| csv::write(folder, table)),
            &|| solution.skims().map_or(Ok(()), |skims| matrices::write_skims(folder, model, skims)),
            &|| {
                self.pair_tables()
                    .filter(|_| parquet)
                    .try_for_each(|table| write_parquet(folder, &table, None))
            },
        ])
    }
}

impl<'a> Outputs<'a> {
    /// `summary.json`.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// `report.html`.
    pub fn html(&self) -> String {
        report::page(&self.results, &self.findings, &self.summary).html()
    }

    /// Every table. A table costs nothing until its values are asked for.
    pub fn tables(&self) -> Vec<Table<'_>> {
        let mut tables = self.results.plain_tables();
        tables.extend(self.derived_tables());
        tables.extend(self.results.pair_tables());
        tables
    }

    /// The table that is written as `NAME.csv`, if this result has it.
    pub fn table(&self, name: &str) -> Option<Table<'_>> {
        self.tables().into_iter().find(|table| table.name() == name)
    }

    /// The trip table as matrices.
    pub fn trips(&self) -> Matrices<'a> {
        Matrices::new(self.results.model, self.results.solution.trip_table())
    }

    /// The skims as matrices, if they were asked for.
    pub fn skims(&self) -> Option<Matrices<'a>> {
        self.results.solution.skims().map(|skims| Matrices::new(self.results.model, skims))
    }

    /// What a comparison needs of this result.
    pub fn snapshot(&self) -> Snapshot {
        Snapshot::new(&self.summary, &self.findings.links, &self.findings.zones, self.results.solution)
    }

    fn derived_tables(&self) -> Vec<Table<'_>> {
        let Findings { links, zones, gates, calls, sites, .. } = &self.findings;
        let if_any = [
            gates::table(gates),
            transit::table(calls),
            counts::table(sites),
            counts::unplaced(self.results.unplaced()),
        ];
        let mut tables = vec![links::table(links), zones.table()];
        tables.extend(if_any.into_iter().filter(|table| table.rows() > 0));
        tables
    }

    fn write_derived(self, folder: &Path) -> Result<Summary> {
        let Results { formats, crs, .. } = &self.results;
        let links = || links::table(&self.findings.links);
        let write_format = |format: &Format| match format {
            Format::Parquet => write_parquet(folder, &links(), crs.as_ref()),
            Format::GeoPackage => {
                let layers = [links(), self.findings.zones.table()];
                write_geopackage(&folder.join("results.gpkg"), &layers, crs.as_ref())
            }
        };
        all(&[
            &|| write_file(&folder.join("report.html"), &self.html()),
            &|| geojson::write(&folder.join("edges.geojson"), &links(), Blanks::LeftOut),
            &|| self.derived_tables().iter().try_for_each(|table| csv::write(folder, table)),
            &|| formats.iter().try_for_each(write_format),
        ])?;
        Ok(self.summary)
    }
}

impl fmt::Debug for Outputs<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.tables()).finish()
    }
}

/// Runs jobs side by side, and returns the error of the first that fails.
fn all(jobs: &[&(dyn Fn() -> Result<()> + Sync)]) -> Result<()> {
    jobs.par_iter().with_max_len(1).map(|job| job()).collect::<Vec<_>>().into_iter().collect()
}
