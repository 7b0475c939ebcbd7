//! What was observed, as published and as set on a model.

mod aims;
mod cells;
mod measure;
mod survey;
mod targets;

use std::path::Path;

use rustc_hash::FxHashMap;
use tierflow_model::{Error, Model, Result};
use tierflow_solver::Solution;

use super::sets::Sets;
use crate::counts::{Count, Counts};
use crate::streets::{Plane, shape};
pub(super) use aims::{Aim, mean};
pub(super) use cells::Cells;
pub(super) use measure::{Measure, Pull, Reading, toll_minutes};
pub use survey::Survey;
pub use targets::Targets;

/// Any mix of counts, a survey and targets.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Observations {
    counts: Counts,
    survey: Option<Survey>,
    targets: Option<Targets>,
}

impl Observations {
    /// None yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds counts that were placed on the model to be fitted. May be repeated.
    pub fn with_counts(self, counts: Counts) -> Self {
        Self { counts: self.counts.join(counts), ..self }
    }

    /// Sets the survey.
    pub fn with_survey(self, survey: Survey) -> Self {
        Self { survey: Some(survey), ..self }
    }

    /// Sets the targets.
    pub fn with_targets(self, targets: Targets) -> Self {
        Self { targets: Some(targets), ..self }
    }

    /// The names of the files that they were read from.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        let survey =
            self.survey.iter().flat_map(|survey| [&survey.file].into_iter().chain(&survey.sector_file));
        self.counts
            .files
            .iter()
            .chain(survey)
            .chain(self.targets.iter().map(|targets| &targets.file))
            .map(AsRef::as_ref)
    }

    /// All counts.
    pub fn counts(&self) -> &Counts {
        &self.counts
    }
}

/// The observations, as measures of one model.
pub(super) struct Evidence {
    pub counts: Vec<(Count, Measure)>,
    /// The counts of each site.
    pub sites: Vec<Vec<usize>>,
    pub aims: Vec<Aim>,
    pub cells: Option<Cells>,
}

impl Evidence {
    pub fn new(
        observations: &Observations,
        model: &Model,
        start: &Solution,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let Observations { counts, survey, targets } = observations;
        if counts.placed().is_empty() && survey.is_none() && targets.is_none() {
            return Err(
                Error::new("there is nothing to calibrate to").advice("give --counts, --trips or --targets")
            );
        }
        let measured = |count: &Count| Some((count.clone(), Measure::of_count(model, count)?));
        let measured = counts.placed().iter().map(measured).collect::<Option<Vec<_>>>();
        let reading = Reading::new(model, start);
        Ok(Self {
            counts: measured.ok_or_else(|| Error::new("the counts were placed on another model"))?,
            sites: sites(counts.placed(), model),
            aims: targets
                .as_ref()
                .map(|targets| aims::aims(targets, model, start))
                .transpose()?
                .unwrap_or_default(),
            cells: survey.as_ref().map(|survey| Cells::new(survey, model, &reading, warnings)).transpose()?,
        })
    }

    pub fn needs_trip_table(&self) -> bool {
        self.cells.is_some() || self.aims.iter().any(|aim| aim.measure.needs_trip_table())
    }

    pub fn modelled(&self, reading: &Reading) -> Modelled {
        Modelled {
            counts: self.counts.iter().map(|(_, measure)| measure.value(reading).max(0.0)).collect(),
            aims: self.aims.iter().map(|aim| aim.measure.value(reading)).collect(),
            cells: self.cells.as_ref().map(|cells| cells.modelled(reading)).unwrap_or_default(),
        }
    }
}

/// What a model gives for each observation.
#[derive(Debug, Clone, Default)]
pub(super) struct Modelled {
    pub counts: Vec<f64>,
    pub aims: Vec<f64>,
    pub cells: Vec<f64>,
}

/// Counts are one site if they say so, are at one position, or are on one link in either direction. Otherwise a
/// count that is held out would have a twin that was fitted.
fn sites(counts: &[Count], model: &Model) -> Vec<Vec<usize>> {
    let (mut sets, mut first) = (Sets::new(counts.len()), FxHashMap::default());
    let mut planes = FxHashMap::default();
    for (at, count) in counts.iter().enumerate() {
        let mut keys = vec![format!("count {} {}", count.level(), count.id())];
        keys.extend((!count.site().is_empty()).then(|| format!("site {}", count.site())));
        if let Some(graph) = model.graph(count.level()).filter(|_| !count.is_boardings()) {
            let plane = *planes.entry(count.level()).or_insert_with(|| Plane::of(graph));
            let spot = |at: [f64; 2]| plane.metres(at).map(|metres| metres.round() as i64);
            keys.extend(
                count.position().map(|at| format!("position {} {:?}", count.level(), spot(at.into()))),
            );
            for &edge in count.edges() {
                let (from, to) = graph.ends(edge);
                keys.push(format!("nodes {} {} {}", count.level(), from.min(to), from.max(to)));
                keys.extend(
                    graph.edges()[edge]
                        .attribute("road")
                        .map(|road| format!("road {} {road}", count.level())),
                );
                let ends = shape(graph, edge).map(|points| (spot(points[0]), spot(points[points.len() - 1])));
                keys.extend(
                    ends.map(|(a, b)| format!("ends {} {:?} {:?}", count.level(), a.min(b), a.max(b))),
                );
            }
        }
        keys.into_iter().for_each(|key| sets.join(*first.entry(key).or_insert(at), at));
    }
    let mut sites = vec![Vec::new(); counts.len()];
    (0..counts.len()).for_each(|at| sites[sets.find(at)].push(at));
    sites.retain(|site| !site.is_empty());
    sites
}
