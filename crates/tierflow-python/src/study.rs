//! A model: from tables, to tables, and edited.

use crate::error::{raise, unknown};
use crate::job::Job;
use crate::wire::{Given, ModelTable, PerItem, Toml};
use pyo3::prelude::*;
use std::path::PathBuf;
use tierflow::model::{Level, Model};
use tierflow::{Error, Result, Scenario};

#[pyclass(frozen, module = "tierflow._core")]
pub struct Study(pub tierflow::Study);

/// All that a study has beside its model.
#[derive(FromPyObject, IntoPyObject)]
#[pyo3(from_item_all)]
pub struct About {
    title: String,
    import_log: Option<String>,
    notes: Vec<String>,
    scenario: Option<String>,
    changes: Vec<String>,
}

#[pyfunction]
pub fn read_model(folder: PathBuf) -> PyResult<Job> {
    Job::start(move |line| tierflow::Study::read(folder, line).map(Study))
}

#[pyfunction]
pub fn build_model(manifest: Toml, tables: Vec<(String, ModelTable)>, about: Option<About>) -> PyResult<Job> {
    Job::start(move |line| {
        let parts = tables.into_iter().map(|(name, table)| Ok((name, table.into_part()?)));
        let parts = parts.collect::<Result<Vec<_>>>()?;
        let (model, warnings) = Model::from_folder_parts(&manifest.0.to_string_lossy(), &manifest.1, parts)?;
        line.warn(&warnings);
        Ok(Study(tierflow::Study::new(model).given(about, |study, about| {
            study
                .with_title(about.title)
                .with_notes(about.notes)
                .given(about.import_log.as_deref(), tierflow::Study::with_import_log)
                .given(about.scenario, |study, name| study.with_changes(name, about.changes.clone()))
        })))
    })
}

/// The number of a level or class.
pub fn find_level(model: &Model, name: &str) -> Result<usize> {
    let classes = model.classes().iter().map(|class| class.name());
    let known = model.levels().iter().map(Level::name).chain(classes);
    model.find_level_or_class(name).ok_or_else(|| unknown("level or class", name, known))
}

/// NaN takes a capacity or a limit away.
fn edit(model: &mut Model, (what, level, items, values): PerItem) -> Result<()> {
    let level = find_level(model, &level)?;
    for (item, value) in items.0.into_iter().map(|item| item as usize).zip(values.0) {
        let optional = Some(value).filter(|value| !value.is_nan());
        match what.as_str() {
            "gamma" => model.set_gamma(level, value),
            "option" => model.set_option_fixed(level, item, value),
            "fixed" => model.set_edge_fixed(level, item, value),
            "time" => model.set_edge_time(level, item, value),
            "capacity" => model.set_edge_capacity(level, item, optional),
            "limit" => model.set_edge_limit(level, item, optional),
            _ => {
                let purpose = model.levels().get(level).and_then(Level::as_destination);
                let zone = purpose.and_then(|purpose| purpose.zones().get(item));
                let zone = zone.ok_or_else(|| Error::new("the level has no zones"))?;
                match what.as_str() {
                    "productions" => model.set_zone(level, item, value, zone.attractions()),
                    _ => model.set_zone(level, item, zone.productions(), value),
                }
            }
        }?;
    }
    Ok(())
}

#[pymethods]
impl Study {
    fn about(&self) -> About {
        let Self(study) = self;
        About {
            title: study.title().into(),
            import_log: study.import_log().map(Into::into),
            notes: study.notes().to_vec(),
            scenario: study.scenario().map(Into::into),
            changes: study.changes().to_vec(),
        }
    }

    fn describe(&self) -> String {
        self.0.describe()
    }

    fn manifest(&self) -> String {
        self.0.model().folder_manifest()
    }

    fn table(&self, file: String) -> PyResult<Job> {
        let study = self.0.clone();
        Job::on(Some(1), move |_| Ok(ModelTable::new(&file, study.model().folder_part(&file)?)))
    }

    /// The ids of a level's edges, options or zones, or of the edges that a class drives on.
    fn ids(&self, level: &str) -> PyResult<Vec<&str>> {
        let model = self.0.model();
        let level = match find_level(model, level).map_err(raise)?.checked_sub(model.levels().len()) {
            Some(class) => model.classes()[class].level(),
            None => level,
        };
        Ok(match model.find_level(level).map(|level| &model.levels()[level]) {
            Some(Level::Graph(level)) => level.edges().iter().map(|edge| edge.id()).collect(),
            Some(Level::Choice(level)) => level.options().iter().map(|option| option.name()).collect(),
            Some(Level::Destination(level)) => level.zones().iter().map(|zone| zone.id()).collect(),
            _ => Vec::new(),
        })
    }

    fn changed(&self, scenario: Toml) -> PyResult<Job> {
        let study = self.0.clone();
        Job::on(Some(1), move |_| study.changed(&Scenario::parse(scenario.0, &scenario.1)?).map(Self))
    }

    fn edited(&self, edits: Vec<PerItem>) -> PyResult<Job> {
        let study = self.0.clone();
        Job::on(Some(1), move |_| {
            let mut model = study.model().clone();
            edits.into_iter().try_for_each(|one| edit(&mut model, one))?;
            Ok(Self(study.with_model(model)))
        })
    }

    fn with_demand(&self, demand: ModelTable) -> PyResult<Job> {
        let study = self.0.clone();
        Job::start(move |line| {
            let (demand, warnings) = demand.into_part()?.into_demand()?;
            line.warn(&warnings);
            let model = study.model().clone().into_builder().demand(demand).build()?;
            Ok(Self(study.with_model(model)))
        })
    }

    /// All trips, those within a zone, and the number of costs that vary with flow.
    fn check(&self) -> PyResult<Job> {
        let study = self.0.clone();
        Job::start(move |line| {
            study.check(line).map(|found| (found.trips().total(), found.trips().intrazonal(), found.links()))
        })
    }

    fn write(&self, folder: PathBuf) -> PyResult<Job> {
        let study = self.0.clone();
        Job::start(move |line| study.write(folder, line))
    }

    fn export_gmns(&self, folder: PathBuf, level: Option<String>) -> PyResult<Job> {
        let study = self.0.clone();
        Job::start(move |line| {
            tierflow::ingest::export_gmns(study.model(), level.as_deref(), folder)
                .map(|found| line.warn(&found))
        })
    }
}
