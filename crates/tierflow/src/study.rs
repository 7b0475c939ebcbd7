//! A model, with where it came from.

use crate::describe::describe;
use crate::listener::{Listener, Stage, warn};
use crate::output::{Kind, Output};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;
use tierflow_files::Source;
use tierflow_ingest::Importer;
use tierflow_model::scenario::Scenario;
use tierflow_model::{Error, Model, Result};
use tierflow_report::Summary;
use tierflow_solver::Check;

/// A model, with what its reports say about it: a title, the account of its import, and the scenario that made it.
/// A clone shares the model.
#[derive(Debug, Clone)]
pub struct Study {
    model: Arc<Model>,
    title: String,
    import_log: Option<Arc<str>>,
    notes: Vec<String>,
    /// The scenario's name, and a sentence for each change.
    scenario: Option<(String, Vec<String>)>,
    /// The time that it took to get the model ready.
    pub(crate) read_seconds: f64,
    /// The files that it was made from, which no output may replace.
    pub(crate) inputs: Vec<Source>,
}

impl Study {
    /// A study of a model that was built in memory.
    pub fn new(model: impl Into<Arc<Model>>) -> Self {
        Self {
            model: model.into(),
            title: "Results".into(),
            import_log: None,
            notes: Vec::new(),
            scenario: None,
            read_seconds: 0.0,
            inputs: Vec::new(),
        }
    }

    /// Runs an importer.
    pub fn import(importer: &(impl Importer + ?Sized), listener: &dyn Listener) -> Result<Self> {
        let start = Instant::now();
        listener.stage(Stage::Importing);
        let (model, log) = importer.import()?.into_parts();
        warn(listener, log.warnings());
        let (notes, read_seconds) = (log.notes().to_vec(), start.elapsed().as_secs_f64());
        Ok(Self {
            notes,
            read_seconds,
            inputs: inputs_of(importer),
            ..Self::new(model).with_import_log(&log.to_json())
        })
    }

    /// Reads a model folder, given as the folder or as its `model.toml`.
    pub fn read(model: impl AsRef<Path>, listener: &dyn Listener) -> Result<Self> {
        let (path, start) = (model.as_ref(), Instant::now());
        listener.stage(Stage::Reading);
        let (model, warnings) = Model::read_with_warnings(path)?;
        warn(listener, &warnings);
        let folder = folder_of(path);
        Ok(Self {
            title: title_of(&folder),
            inputs: files_of(path),
            import_log: std::fs::read_to_string(folder.join("import.json")).ok().map(Arc::from),
            read_seconds: start.elapsed().as_secs_f64(),
            ..Self::new(model)
        })
    }

    /// Sets the heading of its reports.
    #[must_use]
    pub fn with_title(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    /// Sets the text of its `import.json`.
    #[must_use]
    pub fn with_import_log(self, json: &str) -> Self {
        Self { import_log: Some(json.into()), ..self }
    }

    /// The same study of an edited model.
    #[must_use]
    pub fn with_model(self, model: impl Into<Arc<Model>>) -> Self {
        Self { model: model.into(), ..self }
    }

    /// Says that the model is already what a scenario of this name made of another, with a sentence for each change.
    #[must_use]
    pub fn with_changes(self, name: impl Into<String>, changes: Vec<String>) -> Self {
        Self { scenario: Some((name.into(), changes)), ..self }
    }

    /// Sets [`Self::notes`], for a study that is restored from its parts.
    #[doc(hidden)]
    #[must_use]
    pub fn with_notes(self, notes: Vec<String>) -> Self {
        Self { notes, ..self }
    }

    /// The study as a scenario changes it, on top of any earlier scenario.
    pub fn changed(&self, scenario: &Scenario) -> Result<Self> {
        let (model, changes) = scenario.apply(&self.model)?;
        let scenario = match &self.scenario {
            Some((name, earlier)) => {
                (format!("{name}, {}", scenario.name()), [&earlier[..], &changes].concat())
            }
            None => (scenario.name().to_owned(), changes),
        };
        Ok(Self { scenario: Some(scenario), ..self.clone().with_model(model) })
    }

    /// The model.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The heading of its reports.
    pub fn title(&self) -> &str {
        &self.title
    }

    /// The text of `import.json`, if the model was imported.
    pub fn import_log(&self) -> Option<&str> {
        self.import_log.as_deref()
    }

    /// What [`Self::import`] assumed, in sentences.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The name of the scenario that made the model, if one did.
    pub fn scenario(&self) -> Option<&str> {
        self.scenario.as_ref().map(|(name, _)| name.as_str())
    }

    /// A sentence for each change that scenarios have made.
    pub fn changes(&self) -> &[String] {
        self.scenario.as_ref().map_or(&[], |(_, changes)| changes)
    }

    /// A line for each level, and for each kind of demand.
    pub fn describe(&self) -> String {
        describe(&self.model)
    }

    /// Finds what would stop a solve, without solving. Demand with no route is an error.
    pub fn check(&self, listener: &dyn Listener) -> Result<Check> {
        tierflow_report::internal::check_room(&self.model, false)?;
        let found = tierflow_solver::check(&self.model)?;
        if let Some(fault) = found.unreachable() {
            return Err(fault.clone());
        }
        if found.trips().total() == 0.0 {
            listener.warning("the model has no trips");
        }
        Ok(found)
    }

    /// Writes the model folder, whole or not at all.
    pub fn write(&self, folder: impl AsRef<Path>, listener: &dyn Listener) -> Result<()> {
        listener.stage(Stage::Writing);
        let output = Output::new(Kind::Model, folder.as_ref(), &self.inputs)?;
        output.add(|folder| self.write_into(folder))?;
        output.commit(listener)
    }

    pub(crate) fn write_into(&self, folder: &Path) -> Result<()> {
        self.model.write_into(folder)?;
        let Some(log) = self.import_log() else { return Ok(()) };
        let path = folder.join("import.json");
        std::fs::write(&path, log).map_err(|error| Error::new(format!("cannot write: {error}")).file(path))
    }
}

pub(crate) fn inputs_of(importer: &(impl Importer + ?Sized)) -> Vec<Source> {
    importer.inputs().into_iter().map(Source::from).collect()
}

fn folder_of(model: &Path) -> PathBuf {
    if model.is_file() { model.with_file_name(".") } else { model.to_owned() }
}

/// A model's manifest, and every file that it names: a table may lie anywhere, even among earlier results.
pub(crate) fn files_of(model: &Path) -> Vec<Source> {
    let manifest = if model.is_file() { model.to_owned() } else { model.join("model.toml") };
    let (folder, mut files) = (folder_of(model), vec![Source::from(&manifest)]);
    // What is wrong with the manifest is for its reader to say.
    let mut values: Vec<toml::Value> = tierflow_files::table::read_toml(manifest).into_iter().collect();
    while let Some(value) = values.pop() {
        match value {
            toml::Value::String(name) if !folder.join(&name).is_dir() => files.push(folder.join(name).into()),
            toml::Value::Array(items) => values.extend(items),
            toml::Value::Table(table) => values.extend(table.into_iter().map(|(_, value)| value)),
            _ => {}
        }
    }
    files
}

/// A folder's name; for the `model` that `run` leaves, the title of that run.
pub(crate) fn title_of(folder: &Path) -> String {
    let path = folder.canonicalize().unwrap_or_else(|_| folder.to_owned());
    match path.parent().filter(|_| path.ends_with("model")).map(Summary::read) {
        Some(Ok(run)) => run.title().into(),
        _ => path.file_name().map_or("Results".into(), |name| name.display().to_string()),
    }
}
