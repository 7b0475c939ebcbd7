//! The keys of `model.toml`.

use crate::table::parse_toml;
use crate::{Demand, Error, Result};
use serde::Deserialize;
use std::path::Path;
use tierflow_files::Frame;
use toml::Spanned;

/// The newest format that is read and written. A model that needs nothing of it is written as format 1.
pub const FORMAT: i64 = 2;

/// What a file name in `model.toml` stands for, in memory.
#[doc(hidden)]
#[derive(Debug, Clone)]
pub enum Part {
    Frame(Frame),
    Demand(Demand),
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Manifest {
    pub format: Option<i64>,
    pub demand: Option<String>,
    #[serde(default)]
    pub levels: Vec<Spanned<LevelEntry>>,
    #[serde(default)]
    pub classes: Vec<Spanned<ClassEntry>>,
    #[serde(default)]
    pub matrices: Vec<Spanned<MatrixEntry>>,
}

/// The keys of all three kinds of level; `edges`, `options` or `zones` tells which it is.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct LevelEntry {
    pub name: String,
    pub gamma: f64,
    pub edges: Option<String>,
    pub nodes: Option<String>,
    pub routes: Option<RoutesKey>,
    pub max_edges: Option<i64>,
    pub occupancy: Option<f64>,
    pub toll: Option<String>,
    pub value_of_time: Option<f64>,
    pub options: Option<Vec<OptionEntry>>,
    pub zones: Option<String>,
    pub level: Option<String>,
    pub constraint: Option<ConstraintKey>,
    pub stay_home: Option<f64>,
    pub intrazonal: Option<bool>,
    pub returning: Option<f64>,
    pub distance_power: Option<f64>,
}

#[derive(Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
pub(super) enum RoutesKey {
    All,
    Walks,
}

#[derive(Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
pub(super) enum ConstraintKey {
    Singly,
    Doubly,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct OptionEntry {
    pub name: String,
    pub level: String,
    #[serde(default)]
    pub fixed: f64,
    #[serde(default)]
    pub toll_minutes: f64,
    pub zones: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct MatrixEntry {
    pub name: String,
    pub level: String,
    pub demand: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ClassEntry {
    pub name: String,
    pub level: String,
    pub demand: Option<String>,
    pub pce: Option<f64>,
    pub value_of_time: Option<f64>,
    pub toll: Option<String>,
    pub banned: Option<String>,
    pub gamma: Option<f64>,
}

impl Manifest {
    pub fn parse(path: &Path, text: &str) -> Result<Self> {
        // The format comes first: a newer one has keys that would otherwise be reported as misspelt.
        #[derive(Deserialize)]
        struct Version {
            format: Option<i64>,
        }
        if text.trim().is_empty() {
            return Err(Error::new("the file is empty").file(path));
        }
        if let Some(format) =
            parse_toml::<Version>(path, text)?.format.filter(|format| !(1..=FORMAT).contains(format))
        {
            let cause = format!(
                "the model has format {format}, and this version of tierflow reads formats 1 to {FORMAT}"
            );
            let advice = if format > FORMAT { "it needs a newer tierflow" } else { "write `format = 1`" };
            return Err(Error::new(cause).file(path).advice(advice));
        }
        let manifest: Self = parse_toml(path, text)?;
        if manifest.format.is_none() {
            return Err(Error::new("the key `format` is missing")
                .file(path)
                .advice("begin with `format = 1`"));
        }
        Ok(manifest)
    }
}

impl LevelEntry {
    /// Checks that the keys are those of one kind of level.
    pub fn check_kind(&self) -> Result<()> {
        let keys = [
            ("edges", "edges", self.edges.is_some()),
            ("options", "options", self.options.is_some()),
            ("zones", "zones", self.zones.is_some()),
            ("nodes", "edges", self.nodes.is_some()),
            ("routes", "edges", self.routes.is_some()),
            ("max_edges", "edges", self.max_edges.is_some()),
            ("occupancy", "edges", self.occupancy.is_some()),
            ("toll", "edges", self.toll.is_some()),
            (
                "value_of_time",
                if self.options.is_some() { "options" } else { "edges" },
                self.value_of_time.is_some(),
            ),
            ("returning", "zones", self.returning.is_some()),
            ("distance_power", "zones", self.distance_power.is_some()),
            ("level", "zones", self.level.is_some()),
            ("constraint", "zones", self.constraint.is_some()),
            ("stay_home", "zones", self.stay_home.is_some()),
            ("intrazonal", "zones", self.intrazonal.is_some()),
        ];
        let name = &self.name;
        let Some(&(kind, ..)) = keys[..3].iter().find(|key| key.2) else {
            return Err(Error::new(format!("level `{name}` has none of `edges`, `options` and `zones`"))
                .advice("give `edges` for routes, `options` for a choice, or `zones` for destinations"));
        };
        if kind == "edges" && self.toll.is_some() != self.value_of_time.is_some() {
            return Err(Error::new(format!("level `{name}` has only one of `toll` and `value_of_time`"))
                .advice("name the column that holds money, and give the money that a minute is worth"));
        }
        match keys.iter().find(|&&(_, owner, given)| given && owner != kind) {
            Some((key, ..)) => {
                Err(Error::new(format!("level `{name}` has `{kind}`, so it cannot have `{key}`"))
                    .advice("remove one of the two keys"))
            }
            None => Ok(()),
        }
    }
}
