//! A solution, with all that its outputs are to say.

use crate::summary::Scenario;
use crate::table::gis::Format;
use tierflow_files::Crs;
use tierflow_fit::design::Sensitivity;
use tierflow_fit::{Counts, Unplaced};
use tierflow_model::Model;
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
    pub(crate) counts: Option<&'a Counts>,
    pub(crate) sensitivity: Option<&'a Sensitivity>,
    pub(crate) trips_csv: bool,
    pub(crate) formats: Vec<Format>,
    pub(crate) crs: Option<Crs>,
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
            sensitivity: None,
            trips_csv: false,
            formats: Vec::new(),
            crs: None,
        }
    }

    /// Adds the sensitivities that were found at the same solution.
    pub fn with_sensitivity(mut self, sensitivity: impl Into<Option<&'a Sensitivity>>) -> Self {
        self.sensitivity = sensitivity.into();
        self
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

    /// Writes the results in this format too. May be repeated.
    pub fn with_format(mut self, format: Format) -> Self {
        if !self.formats.contains(&format) {
            self.formats.push(format);
        }
        self
    }

    /// Names the system of a model whose coordinates are projected. Without it, such a model's GeoPackage and
    /// Parquet files have no geometry.
    pub fn with_crs(mut self, crs: impl Into<Option<Crs>>) -> Self {
        self.crs = crs.into();
        self
    }

    pub(crate) fn unplaced(&self) -> &'a [Unplaced] {
        self.counts.map_or(&[], Counts::unplaced)
    }
}
