//! The plan file: what may change, within which limits, and to what end.

use std::path::{Path, PathBuf};

use serde::Deserialize;
use tierflow_files::internal::{line_at, tidy};
use tierflow_model::{Error, Result, table};
use toml::Spanned;

use super::objective::Objective;

tierflow_model::selecting_table! {
    /// A `[[toll]]`, `[[fare]]`, `[[capacity]]` or `[[headway]]`.
    #[derive(Debug, Clone, Default, Deserialize)]
    #[serde(default, deny_unknown_fields)]
    pub(super) struct Measure {
        pub option: Option<String>,
        pub min: Option<f64>,
        pub max: Option<f64>,
        pub min_factor: Option<f64>,
        pub max_factor: Option<f64>,
        pub same: bool,
        pub per_km: bool,
        pub at_most: Option<u32>,
        pub cost: Option<f64>,
        pub price: Option<f64>,
        pub cost_power: Option<f64>,
    }
}

/// `[budget]`.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Allowance {
    pub money: Option<f64>,
    pub vehicles: Option<f64>,
    pub added_vehicles: Option<f64>,
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Tables {
    name: Option<String>,
    pub objective: Objective,
    pub toll: Vec<Spanned<Measure>>,
    pub fare: Vec<Spanned<Measure>>,
    pub capacity: Vec<Spanned<Measure>>,
    pub headway: Vec<Spanned<Measure>>,
    pub budget: Option<Spanned<Allowance>>,
}

/// What a design may change, within which bounds and budgets, and for which objective.
#[derive(Debug, Clone)]
pub struct Plan {
    path: PathBuf,
    text: String,
    name: String,
    pub(super) tables: Tables,
}

impl Plan {
    /// Reads a plan file.
    ///
    /// # Errors
    /// If it cannot be read, or as [`Plan::parse`].
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Self::parse(&path, &table::read_text(&path)?)
    }

    /// Reads a plan from TOML text; `path` names it in messages.
    ///
    /// # Errors
    /// If it is not TOML, or has an unknown key or a value of the wrong type.
    pub fn parse(path: impl AsRef<Path>, text: &str) -> Result<Self> {
        let path = path.as_ref();
        let tables: Tables = table::parse_toml(path, text)?;
        let name =
            tables.name.clone().unwrap_or_else(|| path.file_stem().unwrap_or_default().display().to_string());
        Ok(Self { path: path.into(), text: tidy(text), name, tables })
    }

    /// Its `name`, or else that of its file.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The file that it was read from, or the name given in its place.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Gives an error the plan's file, and the line of one of its tables.
    pub(super) fn locate<T>(&self, error: Error, table: &Spanned<T>) -> Error {
        error.at(Some(&self.path), line_at(&self.text, table.span().start))
    }
}
