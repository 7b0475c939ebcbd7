//! Chooses edges by id, OSM way, street name, transit line or stop.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use serde::Deserialize;

use super::catalogue::Catalogue;
use super::levels::{Chosen, counted, graph, graphs};
use crate::{Edge, Error, GraphLevel, Level, Result, table};

/// One value or a list of them, each text or a whole number.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(try_from = "toml::Value")]
pub struct Values(pub Vec<String>);

impl TryFrom<toml::Value> for Values {
    type Error = &'static str;

    fn try_from(value: toml::Value) -> Result<Self, Self::Error> {
        let text = |value| match value {
            toml::Value::String(text) => Ok(text.trim().to_owned()),
            toml::Value::Integer(number) => Ok(number.to_string()),
            _ => Err("expected text in quotes, a whole number, or a list of them"),
        };
        match value {
            toml::Value::Array(list) if list.is_empty() => Err("an empty list selects nothing"),
            toml::Value::Array(list) => list.into_iter().map(text).collect::<Result<_, _>>().map(Self),
            value => Ok(Self(vec![text(value)?])),
        }
    }
}

impl fmt::Display for Values {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.split_at_checked(5) {
            Some((first, rest @ [_, ..])) => write!(f, "{} and {} more", first.join(", "), rest.len()),
            _ => f.write_str(&self.0.join(", ")),
        }
    }
}

/// What edges are chosen by.
#[derive(Debug, Clone, Copy, PartialEq)]
#[allow(missing_docs)]
pub enum Key {
    Id,
    From,
    To,
    OsmWay,
    Street,
    Line,
    Stop,
    Kind,
    Highway,
}

impl Key {
    /// As a table spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Id => "id",
            Self::From => "from",
            Self::To => "to",
            Self::OsmWay => "osm_way",
            Self::Street => "street",
            Self::Line => "line",
            Self::Stop => "stop",
            Self::Kind => "kind",
            Self::Highway => "highway",
        }
    }

    /// What an edge is known by, as spelt in the model.
    fn spellings(self, edge: &Edge) -> impl Iterator<Item = &str> {
        let (column, name) = match self {
            Self::Id => (Some(edge.id()), None),
            Self::From => (edge.attribute("from_node").or(Some(edge.from())), None),
            Self::To => (edge.attribute("to_node").or(Some(edge.to())), None),
            Self::Street => (edge.attribute("name"), None),
            Self::Line => (edge.attribute("line"), edge.attribute("line_name")),
            // A ride names the stop that it leaves, but goes on when that stop closes.
            Self::Stop if edge.attribute("kind") == Some("ride") => (None, None),
            Self::Stop => (edge.attribute("stop"), edge.attribute("stop_name")),
            _ => (edge.attribute(self.name()), None),
        };
        column
            .into_iter()
            .flat_map(move |text| text.split(move |c| c == ';' && self == Self::OsmWay))
            .chain(name)
    }
}

/// The edges that match some value of every key. Each value must match an edge.
pub(super) fn select(
    levels: &[Level],
    catalogue: &Catalogue,
    level: Option<&str>,
    keys: &[(Key, &Values)],
) -> Result<Chosen> {
    let scope: Vec<(usize, &GraphLevel)> = match level {
        Some(_) => vec![graph(levels, level)?],
        None => graphs(levels).collect(),
    };
    let mut chosen = (level.is_some() && keys.is_empty()).then(|| matching(&scope, |_| true));
    let mut each = Vec::new();
    for &(key, values) in keys {
        let mut any = Chosen::new();
        for value in &values.0 {
            let mut found = find(&scope, catalogue, key, value)?;
            // Closing a street to cars leaves its pavements open.
            if level.is_none() && key == Key::OsmWay {
                found.retain(|&(level, _)| levels[level].name() != "walk");
                if found.is_empty() {
                    return Err(Error::new(format!("osm_way {value} is only on the walk level"))
                        .advice("cars do not use it; to change it for walkers, add level = \"walk\""));
                }
            }
            any.extend(&found);
            each.push((key, value, found));
        }
        chosen = Some(chosen.map_or(any.clone(), |chosen| &chosen & &any));
    }
    let chosen = chosen.ok_or_else(|| {
        Error::new("no edges are chosen")
            .advice("give `id`, `osm_way`, `street`, `line`, `stop`, `kind`, `cordon` or `level`")
    })?;
    match each.iter().find(|(_, _, found)| found.is_disjoint(&chosen)) {
        Some((key, value, _)) => {
            Err(Error::new(format!("no edge with {} `{value}` matches the other keys", key.name()))
                .advice("the keys of one table must all hold; use a table for each"))
        }
        None => Ok(chosen),
    }
}

pub(super) fn matching(scope: &[(usize, &GraphLevel)], test: impl Fn(&Edge) -> bool) -> Chosen {
    let edges = scope
        .iter()
        .flat_map(|&(number, level)| (level.edges().iter().enumerate()).map(move |e| (number, e)));
    edges.filter(|(_, (_, edge))| test(edge)).map(|(level, (edge, _))| (level, edge)).collect()
}

fn same_name(a: &str, b: &str) -> bool {
    a.chars().flat_map(char::to_lowercase).eq(b.chars().flat_map(char::to_lowercase))
}

fn find(scope: &[(usize, &GraphLevel)], catalogue: &Catalogue, key: Key, value: &str) -> Result<Chosen> {
    let loosely = || matching(scope, |edge| key.spellings(edge).any(|known| same_name(known, value)));
    let mut found = match key {
        Key::Id => by_id(scope, catalogue, value)?,
        Key::Line => {
            let edges = catalogue.lines.get(value).into_iter().flatten().copied();
            edges.filter(|place| scope.iter().any(|level| level.0 == place.0)).collect()
        }
        Key::Stop | Key::From | Key::To => matching(scope, |edge| key.spellings(edge).next() == Some(value)),
        _ => loosely(),
    };
    // A line's or stop's id comes before another's name.
    match key {
        Key::Line if found.is_empty() => found = by_line_name(scope, value)?,
        Key::Stop if found.is_empty() => found = loosely(),
        _ => {}
    }
    if !found.is_empty() {
        return Ok(found);
    }
    let edges = scope.iter().flat_map(|(_, level)| level.edges());
    let known: BTreeSet<&str> = edges.flat_map(|edge| key.spellings(edge)).collect();
    Err(unknown(&format!("no edge has the {}", key.name()), value, known.iter().copied()))
}

/// `ID`, or `LEVEL:ID`. The id of a two-way road, in the column `road`, means both its edges.
fn by_id(scope: &[(usize, &GraphLevel)], catalogue: &Catalogue, value: &str) -> Result<Chosen> {
    let in_level = |&(number, level): &(usize, &GraphLevel)| {
        let after_level = value.strip_prefix(level.name()).and_then(|rest| rest.strip_prefix(':'));
        let named = |id: &str| {
            let mut found = catalogue.halves(number, id);
            found.extend(level.find_edge(id).map(|edge| (number, edge)));
            Some(found).filter(|found| !found.is_empty())
        };
        named(value).or_else(|| named(after_level?))
    };
    let mut found: Vec<Chosen> = scope.iter().filter_map(in_level).collect();
    if found.len() > 1 {
        return Err(Error::new(format!("several levels have an edge `{value}`"))
            .advice("add `level`, or write LEVEL:ID"));
    }
    Ok(found.pop().unwrap_or_default())
}

/// By the whole of `SHORT - LONG` or either part.
fn by_line_name(scope: &[(usize, &GraphLevel)], value: &str) -> Result<Chosen> {
    let edges = scope.iter().flat_map(|(_, level)| level.edges());
    let lines: BTreeMap<&str, &str> =
        edges.filter_map(|e| e.attribute("line").zip(e.attribute("line_name"))).collect();
    let is_named = |name: &str| {
        let (short, long) = name.split_once(" - ").unwrap_or((name, name));
        [name, short, long].iter().any(|name| same_name(name, value))
    };
    let ids: Vec<&str> = lines.into_iter().filter(|(_, name)| is_named(name)).map(|(id, _)| id).collect();
    match ids[..] {
        [] => Ok(Chosen::new()),
        [id] => Ok(matching(scope, |edge| edge.attribute("line") == Some(id))),
        _ => Err(Error::new(format!("{} are called `{value}`", counted(ids.len(), "line")))
            .advice(format!("choose by id, one or several of {ids:?}"))),
    }
}

/// The error for a value that is not among the `known`, with the likeliest that is.
pub fn unknown<'a>(cause: &str, value: &str, known: impl Iterator<Item = &'a str> + Clone) -> Error {
    let error = Error::new(format!("{cause} `{value}`"));
    let lower = value.to_lowercase();
    let mut longer: Vec<&str> = known.clone().filter(|name| name.to_lowercase().contains(&lower)).collect();
    longer.sort_by_key(|name| name.len());
    let near = table::suggest(value, known.clone());
    longer.retain(|&name| Some(name) != near);
    let quote = |name| format!("`{name}`");
    let likely: Vec<String> = near.into_iter().chain(longer).take(3).map(quote).collect();
    let some: Vec<String> = known.take(3).map(quote).collect();
    error.advice(match (&likely[..], &some[..]) {
        ([], []) => "this model has none at all".to_owned(),
        ([], _) => format!("the model's look like {}", some.join(", ")),
        _ => format!("did you mean {}?", likely.join(" or ")),
    })
}
