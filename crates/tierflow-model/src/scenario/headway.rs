//! `[[headway]]`.

use std::collections::{BTreeMap, BTreeSet};

use serde::Deserialize;

use super::edit::{level_numbers, update};
use super::levels::{graphs, rebuild};
use super::numbers::{above_zero, at_most_one};
use super::select::{Chosen, Key, Values, matching, select};
use crate::{Edge, Error, GraphLevel, Level, Result, price_waiting};

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Headway {
    level: Option<String>,
    line: Option<Values>,
    minutes: Option<f64>,
    factor: Option<f64>,
}

impl Headway {
    /// Scales all patterns of a line alike, so that its mix of branches and short runs stays.
    pub(super) fn apply(&self, levels: &mut [Level]) -> Result<String> {
        at_most_one(&[
            ("minutes", above_zero("minutes", self.minutes)?),
            ("factor", above_zero("factor", self.factor)?),
        ])?;
        let mut words = Vec::new();
        let mut changed = Chosen::new();
        for line in self.line.iter().flat_map(|lines| &lines.0) {
            let chosen = select(levels, self.level.as_deref(), &[(Key::Line, &Values(vec![line.clone()]))])?;
            let edges =
                chosen.iter().filter_map(|&(level, edge)| Some(&levels[level].as_graph()?.edges()[edge]));
            let before = shortest_headway(edges).ok_or_else(|| without_headway(&format!("line `{line}`")))?;
            let factor = self.factor.or(self.minutes.map(|minutes| minutes / before));
            let factor = factor.ok_or_else(|| Error::new("[[headway]] needs `minutes` or `factor`"))?;
            scale(levels, &chosen, factor)?;
            words.push(format!("line {line} every {:.1} minutes instead of {before:.1}", before * factor));
            changed.extend(chosen);
        }
        if self.line.is_none() {
            let factor =
                self.factor.ok_or_else(|| Error::new("[[headway]] needs a `line`, or a `factor` for all"))?;
            let in_scope =
                |(_, level): &(_, &GraphLevel)| self.level.as_ref().is_none_or(|name| name == level.name());
            let scope: Vec<_> = graphs(levels).filter(in_scope).collect();
            changed = matching(&scope, |edge| edge.attribute("pattern").is_some());
            if changed.is_empty() {
                return Err(without_headway("the model"));
            }
            scale(levels, &changed, factor)?;
            words.push(format!("all lines at {factor} times their headway"));
        }
        level_numbers(&changed).into_iter().try_for_each(|level| rebuild(levels, level, price_waiting))?;
        Ok(format!("Ran {}.", words.join(", ")))
    }
}

fn without_headway(subject: &str) -> Error {
    Error::new(format!("{subject} has no open `board` edge with a `headway` and a `pattern`"))
        .advice("headways can be changed on levels imported from GTFS; elsewhere use [[change]]")
}

fn scale(levels: &mut [Level], chosen: &Chosen, factor: f64) -> Result<()> {
    update(levels, chosen, |edge| {
        let headway = edge.number("headway").map(|headway| (headway * factor).to_string());
        let [capacity, limit] = [edge.capacity(), edge.limit()].map(|places| places.map(|n| n / factor));
        edge.with_capacity(capacity).with_limit(limit).with_attribute("headway", headway.unwrap_or_default())
    })
}

/// The headway of a line between the two stops, in that order, that it joins most often.
fn shortest_headway<'a>(edges: impl Iterator<Item = &'a Edge>) -> Option<f64> {
    #[derive(Default)]
    struct Pattern<'a> {
        per_minute: f64,
        boards: BTreeSet<(u32, &'a str)>,
        alights: BTreeSet<(u32, &'a str)>,
    }
    let mut patterns = BTreeMap::<&str, Pattern>::new();
    for edge in edges.filter(|edge| !edge.is_closed()) {
        let (Some(id), Some(call), Some(stop)) =
            (edge.attribute("pattern"), edge.number("call"), edge.attribute("stop"))
        else {
            continue;
        };
        let pattern = patterns.entry(id).or_default();
        if let Some(headway) = edge.number("headway") {
            pattern.per_minute = 1.0 / headway;
            pattern.boards.insert((call as u32, stop));
        } else if edge.attribute("kind") == Some("alight") {
            pattern.alights.insert((call as u32, stop));
        }
    }
    let mut between = BTreeMap::<(&str, &str), f64>::new();
    for Pattern { per_minute, boards, alights } in patterns.values() {
        let rides =
            boards.iter().flat_map(|on| alights.iter().filter(|off| off.0 > on.0).map(|off| (on.1, off.1)));
        for ride in rides.collect::<BTreeSet<_>>() {
            *between.entry(ride).or_default() += per_minute;
        }
    }
    between.into_values().reduce(f64::max).map(f64::recip)
}
