//! `[[headway]]`.

use std::collections::BTreeSet;

use serde::Deserialize;

use super::catalogue::Catalogue;
use super::levels::{Chosen, edge_at, graphs, level_numbers};
use super::lines::{scale_headways, shortest_headway};
use super::numbers::{above_zero, at_most_one};
use super::select::{Key, Values, matching, select};
use crate::{Error, GraphLevel, Level, Result};

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Headway {
    level: Option<String>,
    line: Option<Values>,
    minutes: Option<f64>,
    factor: Option<f64>,
}

impl Headway {
    /// Scales all patterns of a line alike, so that its mix of branches and short runs stays. The levels whose waits
    /// it outdates are added to `stale`.
    pub(super) fn apply(
        &self,
        levels: &mut [Level],
        catalogue: &Catalogue,
        stale: &mut BTreeSet<usize>,
    ) -> Result<String> {
        at_most_one(&[
            ("minutes", above_zero("minutes", self.minutes)?),
            ("factor", above_zero("factor", self.factor)?),
        ])?;
        let mut words = Vec::new();
        let mut changed = Chosen::new();
        for line in self.line.iter().flat_map(|lines| &lines.0) {
            let chosen = select(
                levels,
                catalogue,
                self.level.as_deref(),
                &[(Key::Line, &Values(vec![line.clone()]))],
            )?;
            let edges = chosen.iter().map(|&place| edge_at(levels, place));
            let before = shortest_headway(edges).ok_or_else(|| without_headway(&format!("line `{line}`")))?;
            let factor = self.factor.or(self.minutes.map(|minutes| minutes / before));
            let factor = factor.ok_or_else(|| Error::new("[[headway]] needs `minutes` or `factor`"))?;
            scale_headways(levels, &chosen, factor);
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
            scale_headways(levels, &changed, factor);
            words.push(format!("all lines at {factor} times their headway"));
        }
        stale.extend(level_numbers(&changed));
        Ok(format!("Ran {}.", words.join(", ")))
    }
}

fn without_headway(subject: &str) -> Error {
    Error::new(format!("{subject} has no open `board` edge with a `headway` and a `pattern`"))
        .advice("headways can be changed on levels imported from GTFS; elsewhere use [[change]]")
}
