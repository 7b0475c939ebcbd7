//! The edge table.

use super::sink::{Meaning, Sink, Target};
use crate::table::{Column, Row, Table, fold, quoted, suggest};
use crate::{Delay, Edge, EdgeKind, Error, GraphLevel, Result};
use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

pub(super) const COLUMNS: [Column; 15] = [
    Column::required("id"),
    Column::required("from"),
    Column::required("to"),
    Column::optional("fixed"),
    Column::optional("time"),
    Column::optional("capacity"),
    Column::optional("b"),
    Column::optional("power"),
    Column::optional("limit"),
    Column::optional("link"),
    Column::optional("level"),
    Column::optional("origin"),
    Column::optional("destination"),
    Column::optional("closed"),
    Column::optional("delay"),
];

/// These are common words, so they are parameters only in a table that has a `delay` column.
const PARAMETERS: [&str; 4] = ["alpha", "j", "period", "points"];

/// Carried columns that reports and scenarios use, and that are therefore matched in any case.
const DESCRIPTIVE: [&str; 14] = [
    "kind",
    "name",
    "osm_way",
    "highway",
    "length",
    "penalty",
    "boardings",
    "line",
    "line_name",
    "stop",
    "stop_name",
    "headway",
    "geometry",
    "toll_minutes",
];
const NUMERIC: [&str; 5] = ["length", "penalty", "boardings", "headway", "toll_minutes"];

/// A carried column: its place, its key, and whether it holds numbers.
type Carried = (usize, String, bool);

/// The carried columns. `tolls` and `bans` are the columns that vehicle classes name.
fn carried(
    table: &Table,
    parameters: &[Option<usize>],
    tolls: &[&str],
    bans: &[&str],
) -> Result<Vec<Carried>> {
    let mut columns: Vec<Carried> = Vec::new();
    let mut keys = BTreeSet::new();
    let others = || table.other_columns().filter(|(place, _)| !parameters.contains(&Some(*place)));
    let spelt: BTreeSet<&str> = others().map(|(_, name)| name).collect();
    for (place, name) in others() {
        let folded = fold(name);
        let mut known = tolls.iter().chain(bans).chain(&DESCRIPTIVE);
        let key =
            known.find(|known| fold(known) == folded && !spelt.contains(*known)).map_or(name, |known| known);
        if !keys.insert(key) {
            let cause = format!("two columns are named {}", quoted(name));
            return Err(Error::new(cause).file(table.path()).advice("remove or rename one of them"));
        }
        columns.push((place, key.to_owned(), NUMERIC.contains(&key) || tolls.contains(&key)));
    }
    columns.sort_by(|a, b| a.1.cmp(&b.1));
    Ok(columns)
}

pub(super) fn read(
    table: &Table,
    level: &mut GraphLevel,
    (tolls, bans): (&[&str], &[&str]),
    warnings: &mut Vec<String>,
) -> Result<()> {
    let [
        id,
        from,
        to,
        fixed,
        time,
        capacity,
        b,
        power,
        limit,
        link,
        nest,
        origin,
        destination,
        closed,
        delay,
    ] = COLUMNS.map(|column| table.column(column.name()));
    let other = |name: &str| table.other_columns().find(|other| fold(other.1) == name).map(|other| other.0);
    let parameters = PARAMETERS.map(|name| delay.and_then(|_| other(name)));
    let carried = carried(table, &parameters, tolls, bans)?;
    let file = table.path().display();
    if delay.is_none() && b.is_none() && other("alpha").is_some() {
        warnings
            .push(format!("{file}: the column `alpha` is not used; BPR's parameters are `b` and `power`"));
    }
    if table.rows().len() == 0 {
        warnings.push(format!("{file}: the table has no rows"));
    }
    level.reserve(0, table.rows().len());
    let mut idle = None;
    for row in table.rows() {
        let (function, has_idle) = read_delay(&row, delay, [b, power], parameters)?;
        idle = idle.or(has_idle.then_some(row.line()));
        let mut edge = Edge::new(row.id(id)?, row.id(from)?, row.id(to)?)
            .with_fixed(row.number_or_empty(fixed)?.unwrap_or(0.0))
            .with_time(row.number_or_empty(time)?.unwrap_or(0.0))
            .with_capacity(row.number_or_empty(capacity)?)
            .with_delay(function)
            .with_limit(row.number_or_empty(limit)?)
            .with_closed(row.flag(closed)?.unwrap_or(false));
        edge = read_reference(edge, &row, link, [nest, origin, destination])?;
        for (place, key, numeric) in &carried {
            let text = row.label(*place);
            // Whoever uses the column later sees no table, so local spellings of numbers end here.
            edge = match numeric.then(|| row.respelt_number(*place)).flatten() {
                Some(value) => edge.with_attribute(key, value?.to_string()),
                None if text.is_empty() => edge,
                None => edge.with_attribute(key, text),
            };
        }
        edge.line = row.line();
        level.add_edge(edge);
    }
    if let Some(line) = idle {
        warnings.push(format!(
            "{file}, line {line}: parameters of another delay function than the edge's are not used"
        ));
    }
    level.file = Some(table.path().to_owned());
    Ok(())
}

fn read_reference(edge: Edge, row: &Row, link: Option<usize>, nest: [Option<usize>; 3]) -> Result<Edge> {
    match (row.text(link), nest.iter().filter(|&&column| !row.text(column).is_empty()).count()) {
        ("", 0) => Ok(edge),
        ("", 3) => Ok(edge.nesting(row.text(nest[0]), row.id(nest[1])?, row.id(nest[2])?)),
        ("", _) => Err(row
            .error("a nested edge needs all of `level`, `origin` and `destination`")
            .advice("fill in all three, or none")),
        (text, 0) => match text.split_once(':') {
            Some((level, id)) => Ok(edge.sharing(level, id)),
            None => {
                Err(row.error(format!("the link {} names no level", quoted(text))).advice("write LEVEL:ID"))
            }
        },
        _ => Err(row
            .error("the edge is both shared (`link`) and nested (`level`, `origin`, `destination`)")
            .advice("keep one of the two")),
    }
}

/// The row's delay function, and whether the row also has parameters of another.
fn read_delay(
    row: &Row,
    delay: Option<usize>,
    [b, power]: [Option<usize>; 2],
    [alpha, j, period, points]: [Option<usize>; 4],
) -> Result<(Delay, bool)> {
    let number = |column, default| row.number_or_empty(column).map(|value| value.unwrap_or(default));
    let (function, used) = match row.text(delay).to_lowercase().as_str() {
        "" | "bpr" => (Delay::bpr(number(b, 0.15)?, number(power, 4.0)?), [b, power]),
        "conical" => (Delay::conical(number(alpha, 4.0)?), [alpha, None]),
        "akcelik" | "akçelik" => (Delay::akcelik(number(j, 0.1)?, number(period, 60.0)?), [j, period]),
        "piecewise" => {
            let text = row.text(points);
            let point = |point: &str| {
                let (flow, minutes) = point.split_once(':')?;
                Some((flow.trim().parse().ok()?, minutes.trim().parse().ok()?))
            };
            let list = text.split('|').map(point).collect::<Option<Vec<_>>>().ok_or_else(|| {
                row.error(format!("cannot read the `points` {}", quoted(text)))
                    .advice("write flow:minutes|flow:minutes|..., with decimal points")
            })?;
            (Delay::piecewise(list), [points, None])
        }
        other => {
            let advice = match suggest(other, ["bpr", "conical", "akcelik", "piecewise"]) {
                Some(name) => format!("did you mean `{name}`?"),
                None => "the column `delay` takes bpr, conical, akcelik or piecewise".to_owned(),
            };
            return Err(row.error(format!("unknown delay function {}", quoted(other))).advice(advice));
        }
    };
    let is_idle = |column: &Option<usize>| !used.contains(column) && !row.text(*column).is_empty();
    Ok((function, [b, power, alpha, j, period, points].iter().any(is_idle)))
}

enum Value<'a> {
    Number(f64),
    Text(std::borrow::Cow<'a, str>),
}

/// What an edge has in a column, unless that is the default.
fn value<'a>(edge: &'a Edge, column: &str) -> Option<Value<'a>> {
    let text = |text: &'a str| Some(Value::Text(text.into()));
    let number = |value: f64| Some(Value::Number(value));
    let congests = edge.capacity().is_some();
    match (column, edge.delay(), edge.kind()) {
        ("id", ..) => text(edge.id()),
        ("from", ..) => text(edge.from()),
        ("to", ..) => text(edge.to()),
        ("fixed", ..) if edge.fixed() != 0.0 => number(edge.fixed()),
        ("time", _, EdgeKind::Priced) => number(edge.time()),
        ("capacity", ..) => edge.capacity().and_then(number),
        ("limit", ..) => edge.limit().and_then(number),
        ("closed", ..) if edge.is_closed() => number(1.0),
        ("link", _, EdgeKind::Shared { level, id }) => Some(Value::Text(format!("{level}:{id}").into())),
        ("level", _, EdgeKind::Nested { level, .. }) => text(level),
        ("origin", _, EdgeKind::Nested { origin, .. }) => text(origin),
        ("destination", _, EdgeKind::Nested { destination, .. }) => text(destination),
        ("b", &Delay::Bpr { b, .. }, _) if congests || b != 0.15 => number(b),
        ("power", &Delay::Bpr { power, .. }, _) if congests || power != 4.0 => number(power),
        ("delay", Delay::Conical { .. }, _) => text("conical"),
        ("delay", Delay::Akcelik { .. }, _) => text("akcelik"),
        ("delay", Delay::Piecewise { .. }, _) => text("piecewise"),
        ("alpha", &Delay::Conical { alpha }, _) => number(alpha),
        ("j", &Delay::Akcelik { j, .. }, _) => number(j),
        ("period", &Delay::Akcelik { period, .. }, _) => number(period),
        ("points", Delay::Piecewise { points }, _) => {
            let points: Vec<String> =
                points.iter().map(|(flow, minutes)| format!("{flow}:{minutes}")).collect();
            Some(Value::Text(points.join("|").into()))
        }
        _ => None,
    }
}

pub(super) fn write<T: Target>(level: &GraphLevel, target: T) -> Result<T::Sink> {
    let edges = level.edges();
    if let Some(edge) = edges.iter().find(|edge| matches!(edge.delay(), Delay::Custom { .. })) {
        let cause = format!("edge `{}` has a custom delay function, which a folder cannot hold", edge.id());
        return Err(Error::new(cause).advice("approximate it by a piecewise one"));
    }
    let mut carried = FxHashSet::default();
    edges.iter().flat_map(Edge::attributes).for_each(|(key, _)| _ = carried.insert(key));
    let mut carried: Vec<&str> = carried.into_iter().collect();
    carried.sort_by_key(|&key| (key == "geometry", key));
    let folded: Vec<String> = carried.iter().map(|key| fold(key)).collect();

    let is_filled = |name: &str| edges.iter().any(|edge| value(edge, name).is_some());
    // An empty `limit` column tells the reader that a carried `limits` is no slip.
    let is_written = |(place, column): &(usize, &Column)| {
        *place < 3 || is_filled(column.name()) || folded.iter().any(|key| column.is_misspelt_as(key))
    };
    let mut own: Vec<&str> =
        COLUMNS.iter().enumerate().filter(is_written).map(|(_, column)| column.name()).collect();
    let is_taken = |key: &&String| {
        key.is_empty()
            || COLUMNS.iter().any(|column| column.name() == *key)
            || (own.contains(&"delay") && PARAMETERS.contains(&key.as_str()))
    };
    if let Some(key) = folded.iter().find(is_taken) {
        let cause =
            format!("level `{}` carries a column `{key}`, a name that the edge table needs", level.name());
        return Err(Error::new(cause).advice("rename the attribute"));
    }
    own.extend(PARAMETERS.into_iter().filter(|name| is_filled(name)));

    let meaning = |key: &&str| match (NUMERIC.contains(key), DESCRIPTIVE.contains(key)) {
        (true, _) => Meaning::Number,
        (false, true) => Meaning::Text,
        (false, false) => Meaning::Unknown,
    };
    let meanings: Vec<Meaning> = carried.iter().map(meaning).collect();
    let mut out = target.open(&[own.as_slice(), &carried].concat())?;
    for edge in edges {
        for column in &own {
            match value(edge, column) {
                Some(Value::Number(number)) => out.number(number),
                Some(Value::Text(text)) => out.text(&text),
                None => out.number(None),
            };
        }
        for (key, &meaning) in carried.iter().zip(&meanings) {
            out.carried(edge.attribute(key).unwrap_or_default(), meaning);
        }
        out.end_row()?;
    }
    Ok(out)
}
