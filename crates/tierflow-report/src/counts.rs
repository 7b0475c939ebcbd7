//! Observed against modelled flows.

use crate::links::graphs;
use crate::sheet::write_csv;
use serde::{Deserialize, Serialize};
use std::path::Path;
use tierflow_model::table::{Column, Row, Table, quoted};
use tierflow_model::{Error, GraphLevel, Level, Model, Result};
use tierflow_solver::Solution;

/// Counts per hour on edges of a model: vehicles on a road level, and people elsewhere.
#[derive(Debug, Clone)]
pub struct Counts {
    /// Level, the edge's number there, and the count.
    sites: Vec<(String, usize, f64)>,
    warnings: Vec<String>,
}

impl Counts {
    /// Reads a table of `id,count` and, where the id alone is not enough, `level`. A row with no count is left
    /// out, with a warning.
    ///
    /// # Errors
    /// If a row names no edge of `model` or several, or its count is not a number of at least 0.
    pub fn read(path: impl AsRef<Path>, model: &Model) -> Result<Self> {
        let columns = [
            Column::required("id").or(&["edge", "edge_id", "link", "link_id"]),
            Column::required("count").or(&["observed", "volume", "flow"]),
            Column::optional("level"),
        ];
        let table = Table::read(&path, &columns)?;
        let [id, count, level] = ["id", "count", "level"].map(|name| table.column(name));
        let mut counts = Self { sites: Vec::new(), warnings: table.warnings().to_vec() };
        for row in table.rows() {
            let Some(count) = row.number(count)? else { continue };
            if count < 0.0 {
                return Err(row.error(format!("the count is {count}")).advice("leave a missing count empty"));
            }
            let (graph, edge) = find(model, &row, row.text(level), row.id(id)?)?;
            counts.sites.push((graph.name().to_owned(), edge, count));
        }
        if counts.sites.is_empty() {
            return Err(Error::new("the table has no counts")
                .file(path)
                .advice("give a row of id,count for each"));
        }
        let blank = table.rows().len() - counts.sites.len();
        if blank > 0 {
            counts
                .warnings
                .push(format!("{}: rows left out for want of a count: {blank}", path.as_ref().display()));
        }
        Ok(counts)
    }

    /// What was assumed or left out in reading.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Sets each count beside its modelled flow; `vehicles` is from [`crate::links::vehicles`].
    pub(crate) fn sites<'a>(
        &self,
        model: &'a Model,
        solution: &'a Solution,
        vehicles: &[Vec<f64>],
    ) -> Vec<Site<'a>> {
        let graphs = graphs(model, solution);
        let site = |(level, at, observed): &(String, usize, f64)| {
            let entry = graphs.iter().position(|(_, results)| results.name() == level)?;
            let (graph, results) = graphs[entry];
            let edge = graph.edges().get(*at)?;
            Some(Site {
                level: graph.name(),
                id: edge.id(),
                name: edge.attribute("name").or(edge.attribute("line_name")).unwrap_or_default(),
                source: (entry, *at),
                observed: *observed,
                modelled: *vehicles[entry].get(*at).unwrap_or(&results.joint_flow()[*at]),
            })
        };
        self.sites.iter().filter_map(site).collect()
    }
}

/// The edge that a row names, as an id, an id and a level, or `LEVEL:ID`.
fn find<'a>(model: &'a Model, row: &Row, level: &str, id: &str) -> Result<(&'a GraphLevel, usize)> {
    let graphs =
        model.levels().iter().filter_map(Level::as_graph).filter(|g| level.is_empty() || g.name() == level);
    let found: Vec<_> = graphs.filter_map(|graph| Some((graph, graph.find_edge(id)?))).collect();
    match (found.as_slice(), id.split_once(':')) {
        (&[only], _) => Ok(only),
        ([], Some((prefix, id))) if level.is_empty() && model.graph(prefix).is_some() => {
            find(model, row, prefix, id)
        }
        ([], _) if !level.is_empty() && model.graph(level).is_none() => {
            Err(row.error(format!("the model has no graph level {}", quoted(level))))
        }
        ([], _) => Err(row
            .error(format!("no edge has the id {}", quoted(id)))
            .advice("a click on the map of report.html shows a link's id, and links.csv lists them all")),
        _ => found.iter().copied().find(|(graph, _)| graph.name() == "road").ok_or_else(|| {
            row.error(format!("several levels have an edge {}", quoted(id))).advice("add a column `level`")
        }),
    }
}

/// A row of `counts.csv`.
pub(crate) struct Site<'a> {
    pub level: &'a str,
    pub id: &'a str,
    pub name: &'a str,
    pub source: (usize, usize),
    pub observed: f64,
    pub modelled: f64,
}

impl Site<'_> {
    /// sqrt(2 (modelled − observed)² / (modelled + observed)).
    pub fn geh(&self) -> f64 {
        let sum = self.modelled + self.observed;
        if sum > 0.0 { (self.modelled - self.observed).abs() * (2.0 / sum).sqrt() } else { 0.0 }
    }
}

/// How well the flows fit the counts.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Fit {
    pub sites: usize,
    pub geh_under_5: usize,
    pub mean_geh: f64,
    pub rmse: f64,
    /// RMSE over the mean count.
    pub relative_rmse: Option<f64>,
    /// The sum of the flows over that of the counts.
    pub modelled_over_observed: Option<f64>,
}

impl Fit {
    pub fn new(sites: &[Site]) -> Option<Self> {
        let mean = |value: fn(&Site) -> f64| sites.iter().map(value).sum::<f64>() / sites.len() as f64;
        let rmse = mean(|site| (site.modelled - site.observed).powi(2)).sqrt();
        let observed = Some(mean(|site| site.observed)).filter(|&mean| mean > 0.0);
        (!sites.is_empty()).then(|| Self {
            sites: sites.len(),
            geh_under_5: sites.iter().filter(|site| site.geh() < 5.0).count(),
            mean_geh: mean(|site| site.geh()),
            rmse,
            relative_rmse: observed.map(|observed| rmse / observed),
            modelled_over_observed: observed.map(|observed| mean(|site| site.modelled) / observed),
        })
    }
}

pub(crate) fn write(path: &Path, sites: &[Site]) -> Result<()> {
    if sites.is_empty() {
        return Ok(());
    }
    write_csv(path, &["level", "id", "name", "observed", "modelled", "geh"], sites.len(), |cells, row| {
        let site = &sites[row];
        cells
            .id(site.level)
            .id(site.id)
            .name(site.name)
            .numbers([site.observed, site.modelled, site.geh()])
            .end();
    })
}
