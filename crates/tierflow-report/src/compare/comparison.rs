//! `comparison.json`, and its short form for the terminal.

use super::benefit::Origin;
use super::changes::Changes;
use crate::page::{figure, signed};
use crate::report;
use crate::summary::{FORMAT, Summary, Totals, printable};
use serde::Serialize;
use std::fmt;
use std::path::Path;

/// The headline changes between two results, as `comparison.json` has them. It displays as a few lines of text.
#[derive(Debug, Clone, Serialize)]
pub struct Comparison {
    pub(super) format: u64,
    pub(super) before: String,
    pub(super) after: String,
    pub(super) user_benefit_hours: Option<f64>,
    pub(super) largest_flow_change: f64,
    pub(super) links_added: usize,
    pub(super) links_removed: usize,
    pub(super) modes: Vec<ModeChange>,
    pub(super) totals: Vec<TotalChange>,
    pub(super) warnings: Vec<String>,
}

/// Each field holds the value before and the value after.
#[derive(Debug, Clone, Serialize)]
pub(super) struct ModeChange {
    pub(super) name: String,
    pub(super) trips: [f64; 2],
    pub(super) percent: [f64; 2],
    pub(super) mean_minutes: [Option<f64>; 2],
}

#[derive(Debug, Clone, Serialize)]
pub(super) struct TotalChange {
    pub(super) name: &'static str,
    pub(super) before: f64,
    pub(super) after: f64,
    pub(super) change: f64,
}

impl Comparison {
    pub(super) fn new(
        folders: [&Path; 2],
        summaries: &[Summary; 2],
        changes: &Changes,
        origins: &[Origin],
    ) -> Self {
        let mut names = summaries.each_ref().map(report::heading);
        if names[0] == names[1] {
            names =
                folders.map(|folder| folder.file_name().unwrap_or(folder.as_os_str()).display().to_string());
        }
        let mut modes = Vec::<ModeChange>::new();
        for (side, summary) in summaries.iter().enumerate() {
            for mode in &summary.modes {
                let at = modes.iter().position(|known| known.name == mode.name).unwrap_or_else(|| {
                    let name = mode.name.clone();
                    modes.push(ModeChange {
                        name,
                        trips: [0.0; 2],
                        percent: [0.0; 2],
                        mean_minutes: [None; 2],
                    });
                    modes.len() - 1
                });
                let change = &mut modes[at];
                (change.trips[side], change.percent[side]) = (mode.trips, summary.share(mode));
                change.mean_minutes[side] = mode.mean_minutes;
            }
        }
        let total = |name, value: &dyn Fn(&Summary) -> Option<f64>| {
            let [before, after] = summaries.each_ref().map(value);
            before.or(after)?;
            let (before, after) = (before.unwrap_or(0.0), after.unwrap_or(0.0));
            Some(TotalChange { name, before, after, change: after - before })
        };
        let sum = |name, value: fn(&Totals) -> Option<f64>| total(name, &|summary| summary.total(value));
        let totals = [
            total("trips between zones", &|summary| Some(summary.trips.assigned)),
            sum("vehicle hours", |level| level.vehicle_hours),
            sum("vehicle km", |level| level.vehicle_km),
            sum("person hours", |level| level.person_hours),
            sum("person km", |level| level.person_km),
            sum("boardings", |level| level.boardings),
        ];
        let [a, b] = summaries;
        let same_choices = (&a.first_level, a.destination_choice) == (&b.first_level, b.destination_choice);
        let lacking = |side: usize| changes.sides.iter().filter(|sides| sides.cost[side].is_none()).count();
        let [before, after] = names;
        let mut comparison = Self {
            format: FORMAT,
            before,
            after,
            user_benefit_hours: same_choices
                .then(|| origins.iter().fold(0.0, |sum, o| sum + o.minutes) / 60.0),
            largest_flow_change: changes.sides.iter().map(|sides| sides.change().abs()).fold(0.0, f64::max),
            links_added: lacking(0),
            links_removed: lacking(1),
            modes,
            totals: totals.into_iter().flatten().collect(),
            warnings: Vec::new(),
        };
        comparison.warn(summaries, changes.links.len());
        comparison
    }

    fn warn(&mut self, summaries: &[Summary; 2], links: usize) {
        for (summary, name) in summaries.iter().zip([&self.before, &self.after]) {
            if summary.stopped_by.is_some() || summary.gap() > 1e-4 {
                let gap = summary.gap();
                self.warnings.push(format!(
                    "“{name}” has a relative gap of {gap:.1e}, so small changes may be noise."
                ));
            }
        }
        let lost = summaries[1].trips.unreachable - summaries[0].trips.unreachable;
        if lost.abs() > 1e-6 {
            self.warnings.push(format!(
                "{} trips an hour {} their route. The user benefit cannot value that, and leaves it out.",
                figure(lost.abs(), 1),
                if lost > 0.0 { "lose" } else { "gain" }
            ));
        }
        if self.user_benefit_hours.is_none() {
            self.warnings
                .push("The two models begin with different choices, so there is no user benefit.".into());
        }
        if self.links_added.min(self.links_removed) > 10.max(links / 20) {
            self.warnings.push(format!(
                "{} links are only in the first result and {} only in the second. Were the two imported apart? A \
                 scenario keeps the ids.",
                self.links_removed, self.links_added
            ));
        }
    }

    /// What the reader must know before trusting the changes.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The hours of cost that one hour's travellers save, unless the models cannot be compared in that.
    pub fn user_benefit_hours(&self) -> Option<f64> {
        self.user_benefit_hours
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "From “{}” to “{}”", printable(&self.before), printable(&self.after))?;
        let mut line = |label: &str, text: String| write!(f, "\n  {:<20} {text}", printable(label));
        if let Some(hours) = self.user_benefit_hours {
            line("user benefit", format!("{} hours", signed(hours, 1)))?;
        }
        for ModeChange { name, trips, percent: [before, after], .. } in
            self.modes.iter().filter(|_| self.modes.len() > 1)
        {
            line(name, format!("{} trips, {before:.1}% to {after:.1}%", signed(trips[1] - trips[0], 0)))?;
        }
        for TotalChange { name, before, after, change } in &self.totals {
            line(name, format!("{}, {} to {}", signed(*change, 0), figure(*before, 0), figure(*after, 0)))?;
        }
        line("largest flow change", figure(self.largest_flow_change, 1))
    }
}
