//! Lays a user's keys over the defaults, and checks the name, type and range of each.

use tierflow_model::table::{self, quoted, suggest};
use tierflow_model::{Error, Result};
use toml::de::{DeTable, DeValue};
use toml::{Table, Value};

use crate::purpose::Mode;

/// The configuration of a city import with every key at its default, as commented TOML.
///
/// ```
/// assert!(tierflow_city::default_config().contains("[road]"));
/// ```
pub fn default_config() -> String {
    [include_str!("defaults.toml"), include_str!("../transit/defaults.toml")].join("\n")
}

/// What is wrong with the key at a path.
pub(super) struct Misfit {
    pub path: Vec<String>,
    pub error: Error,
}

pub(super) fn defaults() -> Table {
    default_config().parse().expect("the defaults are TOML")
}

pub(super) fn overlay(base: &mut Table, given: Table, above: &[String]) -> Result<(), Misfit> {
    for (key, value) in given {
        let path = [above, std::slice::from_ref(&key)].concat();
        let outcome = match (base.get_mut(&key), value) {
            // These are weights, under the names of the user's own columns.
            (Some(slot), Value::Table(given)) if matches!(key.as_str(), "productions" | "attractions") => {
                let weight =
                    |(column, value)| Ok((column, checked(&path.join("."), &Value::Float(1.0), value)?));
                given.into_iter().map(weight).collect::<Result<Table>>().map(|weights| *slot = weights.into())
            }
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
    let place = if above.is_empty() { String::new() } else { format!(" in [{}]", shown(&above.join("."))) };
    let mut homes = Vec::new();
    sections_with(key, &defaults(), "", &mut homes);
    let advice = match suggest(key, section.keys().map(String::as_str)) {
        Some(known) => format!("did you mean `{known}`?"),
        None if !homes.is_empty() => format!("it belongs under {}", homes[..homes.len().min(4)].join(" or ")),
        None => format!("the keys here are {}", section.keys().cloned().collect::<Vec<_>>().join(", ")),
    };
    Error::new(format!("unknown key {}{place}", quoted(key))).advice(advice)
}

/// A key without the position of its purpose.
fn shown(key: &str) -> String {
    key.split('.').filter(|part| part.parse::<usize>().is_err()).collect::<Vec<_>>().join(".")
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
        Err(Error::new(format!("`{}` is {}", shown(key), quoted(&value.to_string())))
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
        (Value::Array(_), _) => {
            let all = Mode::ALL.map(|mode| Value::from(mode.name())).to_vec();
            match value.as_array() {
                Some(some) if !some.is_empty() && some.iter().all(|item| all.contains(item)) => Ok(value),
                _ => refuse(format!("a list of one or more of {}", Value::from(all))),
            }
        }
        (Value::Table(_), _) if key.ends_with("tions") => {
            refuse("weights of the zones' columns, such as { population = 1.0, jobs = 0.5 }".into())
        }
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
    match key.rsplit('.').next()? {
        "model" => Some(["destination", "gravity"]),
        "constraint" => Some(["singly", "doubly"]),
        _ => None,
    }
}

/// The least and the most that a number may be. The transit section checks its own.
fn range(key: &str) -> Option<(f64, f64)> {
    let (section, name) = (key.split('.').next()?, key.rsplit('.').next()?);
    Some(match (section, name) {
        ("transit", _) => return None,
        (_, "stay_home") => (0.0, f64::INFINITY),
        (_, "distance_power") => (0.0, 10.0),
        (_, "trip_rate") => (1e-6, 10.0),
        (_, "returning" | "through" | "lane_relief") => (0.0, 1.0),
        (_, "value_of_time") => (0.01, 1e7),
        (_, "per_km" | "per_booth") => (0.0, 1e7),
        ("road", "gamma") => (0.0, 10.0),
        (_, "gamma" | "mode_gamma") => (0.0, 1000.0),
        (_, "speed" | "ferry_speed") => (0.5, 300.0),
        (_, "speed_limit_share" | "link_speed_share") => (0.1, 2.0),
        (_, "occupancy") => (1.0, 10.0),
        (_, "b") => (0.0, 100.0),
        (_, "power") => (1.0, 20.0),
        (_, "lanes") => (1.0, 20.0),
        (_, "capacity") => (1.0, 1e5),
        (_, "detour" | "weight") => (1.0, 5.0),
        (_, "easy_load" | "max_load") => (0.01, f64::INFINITY),
        (_, "max_cells") => (4.0, tierflow_model::MAX_ZONES as f64),
        (_, "population" | "residents_per_stop") => (1.0, 1e7),
        (_, "decay_km" | "cell_km" | "warn_km" | "snap_km" | "straight_km" | "max_km") => (0.01, 1000.0),
        _ => (0.0, 1e4),
    })
}

pub(super) fn line_of(text: &str, path: &[String]) -> Option<u64> {
    let text = table::lines(text).map(|(_, line)| line).collect::<Vec<_>>().join("\n");
    let root = DeValue::Table(DeTable::parse(&text).ok()?.into_inner());
    let (mut above, mut start) = (&root, 0);
    for name in path {
        (above, start) = match above {
            DeValue::Array(items) => {
                items.get(name.parse::<usize>().ok()?).map(|item| (item.get_ref(), item.span().start))?
            }
            _ => {
                let (key, value) = above.as_table()?.iter().find(|(key, _)| key.get_ref() == name)?;
                (value.get_ref(), key.span().start)
            }
        };
    }
    Some(1 + text[..start].matches('\n').count() as u64)
}
