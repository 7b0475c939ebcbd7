//! The keys of `model.toml`.

use crate::table::parse_toml;
use crate::{Error, Result};
use serde::Deserialize;
use std::path::Path;
use toml::Spanned;

/// The format that is written, and the newest that is read.
pub const FORMAT: i64 = 1;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Manifest {
    format: Option<i64>,
    pub demand: Option<String>,
    #[serde(default)]
    pub levels: Vec<Spanned<LevelEntry>>,
    #[serde(default)]
    pub classes: Vec<Spanned<ClassEntry>>,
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
    pub options: Option<Vec<OptionEntry>>,
    pub zones: Option<String>,
    pub level: Option<String>,
    pub constraint: Option<ConstraintKey>,
    pub stay_home: Option<f64>,
    pub intrazonal: Option<bool>,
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
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ClassEntry {
    pub name: String,
    pub level: String,
    pub demand: String,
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
        if let Some(format) = parse_toml::<Version>(path, text)?.format.filter(|&format| format != FORMAT) {
            let cause =
                format!("the model has format {format}, and this version of tierflow reads format {FORMAT}");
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
        match keys.iter().find(|&&(_, owner, given)| given && owner != kind) {
            Some((key, ..)) => {
                Err(Error::new(format!("level `{name}` has `{kind}`, so it cannot have `{key}`"))
                    .advice("remove one of the two keys"))
            }
            None => Ok(()),
        }
    }
}
