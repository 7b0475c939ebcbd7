//! The `--config` file: the user's keys laid over `defaults.toml`, which is also its documentation.

use std::path::Path;

use serde::Deserialize;
use tierflow_model::table::{self, quoted, suggest};
use tierflow_model::{Error, Result};
use toml::de::DeTable;
use toml::{Table, Value};

use crate::road::RoadConfig;
use crate::transit::TransitConfig;
use crate::walk::WalkConfig;
use crate::zones::ZonesConfig;

/// The configuration of a city import with every key at its default, as commented TOML.
///
/// ```
/// assert!(tierflow_city::default_config().contains("[road]"));
/// ```
pub fn default_config() -> String {
    [include_str!("defaults.toml"), include_str!("transit/defaults.toml")].join("\n")
}

#[derive(Clone, Debug, Deserialize)]
pub struct Config {
    pub demand: DemandConfig,
    pub mode: ModeConfig,
    pub zones: ZonesConfig,
    pub walk: WalkConfig,
    pub road: RoadConfig,
    pub transit: TransitConfig,
}

#[derive(Clone, Debug, Deserialize)]
pub struct DemandConfig {
    pub model: String,
    pub trip_rate: f64,
    pub resident_attraction: f64,
    pub gamma: f64,
    pub constraint: String,
    pub stay_home: f64,
    pub intrazonal: bool,
    pub decay_km: f64,
    pub smallest_trips: f64,
}

#[derive(Clone, Debug, Deserialize)]
pub struct ModeConfig {
    pub options: Vec<String>,
    pub gamma: f64,
    pub car: f64,
    pub transit: f64,
    pub walk: f64,
}

impl ModeConfig {
    pub fn offers(&self, mode: &str) -> bool {
        self.options.iter().any(|option| option == mode)
    }
}

/// What is wrong with the key at a path.
struct Misfit {
    path: Vec<String>,
    error: Error,
}

impl Default for Config {
    fn default() -> Self {
        defaults().try_into().expect("the defaults have every key")
    }
}

fn defaults() -> Table {
    default_config().parse().expect("the defaults are TOML")
}

impl Config {
    pub fn read(path: &Path) -> Result<Self> {
        Self::parse(path, &table::read_text(path)?)
    }

    pub fn parse(file: &Path, text: &str) -> Result<Self> {
        let locate = |Misfit { path, error }| error.file(file).line(line_of(text, &path).unwrap_or(0));
        let mut merged = defaults();
        overlay(&mut merged, table::parse_toml(file, text)?, &[]).map_err(locate)?;
        let config: Self =
            merged.try_into().map_err(|fault| Error::new(fault.message().to_owned()).file(file))?;
        config.transit.check().map_err(|(key, allowed)| {
            let error =
                Error::new(format!("`transit.{key}` is out of range")).advice(format!("allowed: {allowed}"));
            locate(Misfit {
                path: ["transit"].into_iter().chain(key.split('.')).map(String::from).collect(),
                error,
            })
        })?;
        Ok(config)
    }
}

fn overlay(base: &mut Table, given: Table, above: &[String]) -> Result<(), Misfit> {
    for (key, value) in given {
        let path = [above, std::slice::from_ref(&key)].concat();
        let outcome = match (base.get_mut(&key), value) {
            (Some(Value::Table(base)), Value::Table(given)) => {
                overlay(base, given, &path)?;
                Ok(())
            }
            (Some(slot), value) => checked(&path.join("."), slot, value).map(|value| *slot = value),
            (None, _) => Err(unknown(&key, base, above)),
        };
        outcome.map_err(|error| Misfit { path, error })?;
    }
    Ok(())
}

fn unknown(key: &str, section: &Table, above: &[String]) -> Error {
    let place = if above.is_empty() { String::new() } else { format!(" in [{}]", above.join(".")) };
    let mut homes = Vec::new();
    sections_with(key, &defaults(), "", &mut homes);
    let advice = match suggest(key, section.keys().map(String::as_str)) {
        Some(known) => format!("did you mean `{known}`?"),
        None if !homes.is_empty() => format!("it belongs under {}", homes[..homes.len().min(4)].join(" or ")),
        None => format!("the keys here are {}", section.keys().cloned().collect::<Vec<_>>().join(", ")),
    };
    Error::new(format!("unknown key {}{place}", quoted(key))).advice(advice)
}

fn sections_with(key: &str, table: &Table, prefix: &str, found: &mut Vec<String>) {
    for (name, section) in table.iter().filter_map(|(name, value)| Some((name, value.as_table()?))) {
        if section.contains_key(key) {
            found.push(format!("[{prefix}{name}]"));
        }
        sections_with(key, section, &format!("{prefix}{name}."), found);
    }
}

/// The user's value, if it has the type of the default and is in range.
fn checked(key: &str, default: &Value, value: Value) -> Result<Value> {
    let refuse = |allowed: String| {
        Err(Error::new(format!("`{key}` is {}", quoted(&value.to_string())))
            .advice(format!("give {allowed}")))
    };
    let number = value.as_float().or_else(|| value.as_integer().map(|whole| whole as f64));
    match (default, number) {
        (Value::Float(_) | Value::Integer(_), Some(number)) => match range(key) {
            Some((low, high)) if !(low..=high).contains(&number) => {
                refuse(format!("a number from {low} to {high}"))
            }
            _ if default.is_float() => Ok(Value::Float(number)),
            _ if number.fract() == 0.0 && (0.0..1e9).contains(&number) => Ok(Value::Integer(number as i64)),
            _ => refuse("a whole number, 0 or more".into()),
        },
        (Value::Float(_) | Value::Integer(_), None) => refuse("a number, without quotes or a unit".into()),
        (Value::Array(all), _) => match value.as_array() {
            Some(some) if !some.is_empty() && some.iter().all(|item| all.contains(item)) => Ok(value),
            _ => refuse(format!("a list of one or more of {default}")),
        },
        (Value::Table(keys), _) => {
            refuse(format!("a table with any of {}", keys.keys().cloned().collect::<Vec<_>>().join(", ")))
        }
        _ => match words(key) {
            Some(words) if !value.as_str().is_some_and(|word| words.contains(&word)) => {
                refuse(format!("\"{}\"", words.join("\" or \"")))
            }
            _ if value.same_type(default) => Ok(value),
            _ => refuse(format!("a {}, such as {default}", default.type_str())),
        },
    }
}

fn words(key: &str) -> Option<[&'static str; 2]> {
    match key {
        "demand.model" => Some(["destination", "gravity"]),
        "demand.constraint" => Some(["singly", "doubly"]),
        _ => None,
    }
}

/// The least and the most that a number may be. The transit section checks its own.
fn range(key: &str) -> Option<(f64, f64)> {
    let (section, name) = (key.split('.').next()?, key.rsplit('.').next()?);
    Some(match (section, name) {
        ("transit", _) => return None,
        ("demand", "stay_home") => (0.0, f64::INFINITY),
        ("demand", "trip_rate") => (1e-6, 10.0),
        ("mode", "car" | "transit" | "walk") => (0.0, 1e4),
        ("road", "gamma") => (0.0, 10.0),
        (_, "gamma") => (0.0, 1000.0),
        (_, "speed" | "ferry_speed") => (0.5, 300.0),
        (_, "speed_limit_share" | "link_speed_share") => (0.1, 2.0),
        (_, "occupancy") => (1.0, 10.0),
        (_, "b") => (0.0, 100.0),
        (_, "power") => (1.0, 20.0),
        (_, "lanes") => (1.0, 20.0),
        (_, "capacity") => (1.0, 1e5),
        (_, "detour" | "weight") => (1.0, 5.0),
        (_, "easy_load" | "max_load") => (0.01, 100.0),
        (_, "max_cells") => (4.0, tierflow_model::MAX_ZONES as f64),
        (_, "population" | "residents_per_stop") => (1.0, 1e7),
        (_, "decay_km" | "cell_km" | "warn_km" | "snap_km" | "straight_km" | "max_km") => (0.01, 1000.0),
        _ => (0.0, 1e4),
    })
}

fn line_of(text: &str, path: &[String]) -> Option<u64> {
    let text = table::lines(text).map(|(_, line)| line).collect::<Vec<_>>().join("\n");
    let root = DeTable::parse(&text).ok()?;
    let (mut section, mut start) = (Some(root.get_ref()), 0);
    for name in path {
        let (key, value) = section?.iter().find(|(key, _)| key.get_ref() == name)?;
        (section, start) = (value.get_ref().as_table(), key.span().start);
    }
    Some(1 + text[..start].matches('\n').count() as u64)
}
