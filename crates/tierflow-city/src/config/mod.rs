//! The `--config` file: the user's keys laid over `defaults.toml`, which is also its documentation.

mod keys;

use std::collections::BTreeSet;
use std::path::Path;

use serde::Deserialize;
use tierflow_model::table::{self, quoted};
use tierflow_model::{Error, Result};
use toml::{Table, Value};

pub use self::keys::default_config;
use self::keys::{Misfit, defaults, line_of, overlay};
use crate::gates::ExternalsConfig;
use crate::purpose::{DemandConfig, Mode, ModeConfig, Purpose};
use crate::road::RoadConfig;
use crate::transit::TransitConfig;
use crate::walk::{BikeConfig, WalkConfig};
use crate::zones::ZonesConfig;

const PURPOSES: &str = "purposes";

/// Each purpose takes up to four of a model's levels and classes.
const MAX_PURPOSES: usize = 20;

/// The names of the levels and matrices that the builder makes of its own accord.
const TAKEN_NAMES: [&str; 10] =
    ["mode", "road", "transit", "walk", "bike", "inbound", "outbound", "through", "demand", "background"];

#[derive(Clone, Debug, Deserialize)]
pub struct Config {
    pub demand: DemandConfig,
    pub mode: ModeConfig,
    pub externals: ExternalsConfig,
    pub zones: ZonesConfig,
    pub walk: WalkConfig,
    pub bike: BikeConfig,
    pub road: RoadConfig,
    pub transit: TransitConfig,
    #[serde(skip)]
    pub purposes: Vec<Purpose>,
}

impl Default for Config {
    fn default() -> Self {
        defaults().try_into().expect("the defaults have every key")
    }
}

impl Config {
    pub fn read(path: &Path) -> Result<Self> {
        Self::parse(path, &table::read_text(path)?)
    }

    pub fn parse(file: &Path, text: &str) -> Result<Self> {
        let given = table::parse_toml(file, text)?;
        Self::of(given).map_err(|Misfit { path, error }| {
            error.file(file).line(line_of(text, &path).filter(|_| !path.is_empty()).unwrap_or(0))
        })
    }

    fn of(mut given: Table) -> Result<Self, Misfit> {
        let (mut merged, listed) = (defaults(), given.remove(PURPOSES));
        // The key is there only to be suggested in place of a misspelt one.
        merged.insert(PURPOSES.into(), Value::Array(Vec::new()));
        overlay(&mut merged, given, &[])?;
        let purposes = listed.map(|listed| purposes(listed, &merged)).transpose()?.unwrap_or_default();
        let config = Self { purposes, ..typed(merged)? };
        config.transit.check().map_err(|(key, allowed)| Misfit {
            path: ["transit"].into_iter().chain(key.split('.')).map(String::from).collect(),
            error: Error::new(format!("`transit.{key}` is out of range"))
                .advice(format!("allowed: {allowed}")),
        })?;
        Ok(config)
    }

    /// The purposes whose trips are made up. With none listed there is one, unless the demand is given.
    pub fn purposes_beside(&self, has_demand: bool) -> Vec<Purpose> {
        if has_demand || !self.purposes.is_empty() {
            return self.purposes.clone();
        }
        vec![Purpose { name: "destination".into(), demand: self.demand.clone(), mode: self.mode.clone() }]
    }

    /// Whether anyone may take a mode.
    pub(crate) fn offers(&self, mode: Mode) -> bool {
        self.mode.offers(mode) || self.purposes.iter().any(|purpose| purpose.mode.offers(mode))
    }

    /// The columns of the zones that the model is made from.
    pub fn zone_columns(&self, has_demand: bool) -> BTreeSet<String> {
        let mut columns: BTreeSet<String> =
            self.purposes_beside(has_demand).iter().flat_map(Purpose::columns).collect();
        columns.extend(Some(self.mode.parking.clone()).filter(|column| has_demand && !column.is_empty()));
        columns
    }
}

fn typed<T: for<'a> Deserialize<'a>>(table: Table) -> Result<T, Misfit> {
    table
        .try_into()
        .map_err(|fault| Misfit { path: Vec::new(), error: Error::new(fault.message().to_owned()) })
}

/// A purpose has the keys of `[demand]` and `[mode]`, with `mode_gamma` for the latter's `gamma`.
fn purposes(listed: Value, config: &Table) -> Result<Vec<Purpose>, Misfit> {
    let section = |name: &str| config[name].as_table().cloned().unwrap_or_default();
    let mut inherited = section("mode");
    inherited.insert("mode_gamma".into(), inherited["gamma"].clone());
    inherited.extend(section("demand"));
    inherited.insert("name".into(), "".into());

    let refuse = |cause: &str, advice: &str| Misfit {
        path: vec![PURPOSES.into()],
        error: Error::new(cause).advice(advice),
    };
    let tables: Vec<Table> = listed
        .try_into()
        .map_err(|_| refuse("`purposes` is no list of tables", "begin each purpose with [[purposes]]"))?;
    if tables.len() > MAX_PURPOSES {
        return Err(refuse(&format!("there are more than {MAX_PURPOSES} purposes"), "merge some of them"));
    }
    let mut purposes: Vec<Purpose> = Vec::new();
    for (position, given) in tables.into_iter().enumerate() {
        let (mut keys, path) = (inherited.clone(), vec![PURPOSES.to_owned(), position.to_string()]);
        overlay(&mut keys, given, &path)?;
        let name = keys["name"].as_str().unwrap_or_default().to_owned();
        check_name(&name, &purposes).map_err(|error| Misfit { path, error })?;
        let demand = typed(keys.clone())?;
        keys["gamma"] = keys["mode_gamma"].clone();
        purposes.push(Purpose { name, demand, mode: typed(keys)? });
    }
    Ok(purposes)
}

fn check_name(name: &str, earlier: &[Purpose]) -> Result<()> {
    let is_named = |other: &str| other.eq_ignore_ascii_case(name);
    if name.trim().is_empty() {
        Err(Error::new("a purpose has no `name`").advice("add one, such as name = \"work\""))
    } else if TAKEN_NAMES.into_iter().any(is_named) || earlier.iter().any(|purpose| is_named(&purpose.name)) {
        let cause = format!("the purpose {} has the name of another purpose or level", quoted(name));
        Err(Error::new(cause).advice("rename it"))
    } else {
        Ok(())
    }
}
