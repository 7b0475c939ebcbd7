//! What is asked of a solve and of its results, and of a comparison.

use std::path::Path;
use tierflow_files::{ColumnNames, Crs, Source};
use tierflow_model::Result;
use tierflow_model::scenario::Scenario;
use tierflow_report::{Co2Curve, Format, read_warm_start};
use tierflow_solver::{Method, Settings, WarmStart};

const DEFAULT_GAP: f64 = 1e-8;

/// The solve flags of the command line.
#[derive(Debug, Clone)]
#[must_use]
pub struct SolveOptions {
    pub(crate) settings: Settings,
    pub(crate) gap: f64,
    pub(crate) scenario: Option<Scenario>,
    scenario_file: Option<Source>,
    pub(crate) counts: Vec<Source>,
    pub(crate) count_factor: f64,
    pub(crate) columns: ColumnNames,
    pub(crate) crs: Option<Crs>,
    pub(crate) formats: Vec<Format>,
    pub(crate) skims: bool,
    pub(crate) sensitivity: bool,
    pub(crate) trips_csv: bool,
    pub(crate) title: Option<String>,
}

impl Default for SolveOptions {
    fn default() -> Self {
        Self {
            settings: Settings::default().with_gap(DEFAULT_GAP),
            gap: DEFAULT_GAP,
            scenario: None,
            scenario_file: None,
            counts: Vec::new(),
            count_factor: 1.0,
            columns: ColumnNames::default(),
            crs: None,
            formats: Vec::new(),
            skims: false,
            sensitivity: false,
            trips_csv: false,
            title: None,
        }
    }
}

impl SolveOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the relative gap to stop at; by default 1e-8.
    pub fn with_gap(self, gap: f64) -> Self {
        Self { settings: self.settings.with_gap(gap), gap, ..self }
    }

    /// Sets the method.
    pub fn with_method(self, method: Method) -> Self {
        Self { settings: self.settings.with_method(method), ..self }
    }

    /// Sets the number of threads of the solve; by default, those of the current rayon pool.
    pub fn with_threads(self, threads: impl Into<Option<usize>>) -> Self {
        Self { settings: self.settings.with_threads(threads), ..self }
    }

    /// Stops after this many iterations.
    pub fn with_max_iterations(self, iterations: impl Into<Option<u64>>) -> Self {
        Self { settings: self.settings.with_max_iterations(iterations), ..self }
    }

    /// Stops after solving for this many seconds.
    pub fn with_max_seconds(self, seconds: impl Into<Option<f64>>) -> Self {
        Self { settings: self.settings.with_max_seconds(seconds), ..self }
    }

    /// Leaves out and counts demand that has no route, which is otherwise an error.
    pub fn with_skip_unreachable(self, skip: bool) -> Self {
        Self { settings: self.settings.with_skip_unreachable(skip), ..self }
    }

    /// Asks for costs, times, distances and boardings between all zones.
    pub fn with_skims(self, skims: bool) -> Self {
        Self { settings: self.settings.with_skims(skims), skims, ..self }
    }

    /// Asks for [`Outcome::sensitivity`](crate::Outcome::sensitivity).
    pub fn with_sensitivity(self, sensitivity: bool) -> Self {
        Self { sensitivity, ..self }
    }

    /// Asks for the flows of the trips that use this edge. May be repeated.
    pub fn with_select_link(self, level: impl Into<String>, id: impl Into<String>) -> Self {
        Self { settings: self.settings.with_select_link(level, id), ..self }
    }

    /// Starts from earlier flows, such as [`Outcome::warm_start`](crate::Outcome::warm_start).
    pub fn with_warm_start(self, start: WarmStart) -> Self {
        Self { settings: self.settings.with_warm_start(start), ..self }
    }

    /// Starts from the flows of a result folder, which is read now.
    pub fn with_warm_start_folder(self, folder: impl AsRef<Path>) -> Result<Self> {
        Ok(self.with_warm_start(read_warm_start(folder)?))
    }

    /// Solves the model as this scenario changes it.
    pub fn with_scenario(self, scenario: Scenario) -> Self {
        Self { scenario: Some(scenario), ..self }
    }

    /// As [`Self::with_scenario`], from a TOML file, which is read now.
    pub fn with_scenario_file(self, path: impl AsRef<Path>) -> Result<Self> {
        Ok(Self { scenario_file: Some(path.as_ref().into()), ..self.with_scenario(Scenario::read(&path)?) })
    }

    /// Compares the flows with a table of counts, which is read before solving. May be repeated.
    pub fn with_counts(mut self, counts: impl Into<Source>) -> Self {
        self.counts.push(counts.into());
        self
    }

    /// Multiplies every count, as from a day to the modelled hour.
    pub fn with_count_factor(self, count_factor: f64) -> Self {
        Self { count_factor, ..self }
    }

    /// Gives the user's names for the columns of the counts.
    pub fn with_columns(self, columns: ColumnNames) -> Self {
        Self { columns, ..self }
    }

    /// Names the system of projected coordinates: those of the counts, and those of the model itself, which are
    /// converted for [`Format`]s that hold longitude and latitude.
    pub fn with_crs(self, crs: impl Into<Option<Crs>>) -> Self {
        Self { crs: crs.into(), ..self }
    }

    /// Writes the results in this format too. May be repeated.
    pub fn with_format(mut self, format: Format) -> Self {
        self.formats.push(format);
        self
    }

    /// With `true`, `trips.csv` is written however long it is.
    pub fn with_trips_csv(self, always: bool) -> Self {
        Self { trips_csv: always, ..self }
    }

    /// Sets the heading of the report, in place of the study's title.
    pub fn with_title(self, title: impl Into<String>) -> Self {
        Self { title: Some(title.into()), ..self }
    }

    /// The files that no output may replace. A warm start is none of them, so that a solve can go on in its own folder.
    pub(crate) fn inputs(&self) -> Vec<Source> {
        self.scenario_file.iter().chain(&self.counts).cloned().collect()
    }
}

/// The flags of `compare`.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct CompareOptions {
    pub(crate) co2: Co2Curve,
    pub(crate) inputs: Vec<Source>,
}

impl CompareOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Replaces the curve of CO₂ by speed.
    pub fn with_co2(self, co2: Co2Curve) -> Self {
        Self { co2, ..self }
    }

    /// As [`Self::with_co2`], from a table of `speed,co2`, which is read now.
    pub fn with_co2_table(self, table: impl Into<Source>) -> Result<Self> {
        let table = table.into();
        Ok(Self { co2: Co2Curve::read(&table)?, inputs: vec![table] })
    }
}
