//! `comparison.json`, and its short form for the terminal.

use super::benefit::Origin;
use super::changes::Changes;
use super::co2::Co2Curve;
use crate::page::{figure, signed};
use crate::report;
use crate::snapshot::Snapshot;
use crate::summary::{FORMAT, Summary, Totals, one_line};
use serde::Serialize;
use std::fmt;

/// The headline changes between two results, as `comparison.json` has them. It displays as a few lines of text.
#[derive(Debug, Clone, Serialize)]
pub struct Comparison {
    pub(super) format: u64,
    pub(super) before: String,
    pub(super) after: String,
    pub(super) user_benefit_hours: Option<f64>,
    /// The change in all revenue, as the time that its payers would give for it.
    pub(super) revenue_hours: f64,
    /// The sum of the two: what travellers and the collector gain together.
    pub(super) net_benefit_hours: Option<f64>,
    pub(super) largest_flow_change: f64,
    pub(super) links_added: usize,
    pub(super) links_removed: usize,
    pub(super) modes: Vec<ModeChange>,
    pub(super) totals: Vec<TotalChange>,
    pub(super) purposes: Vec<PurposeChange>,
    pub(super) revenue: Vec<RevenueChange>,
    pub(super) co2_kg: Option<TotalChange>,
    pub(super) co2_curve: Vec<(f64, f64)>,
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

/// A purpose, a matrix or a vehicle class.
#[derive(Debug, Clone, Serialize)]
pub(super) struct PurposeChange {
    pub(super) name: String,
    pub(super) trips: [f64; 2],
    pub(super) user_benefit_hours: f64,
}

#[derive(Debug, Clone, Serialize)]
pub(super) struct RevenueChange {
    pub(super) kind: &'static str,
    pub(super) money: [f64; 2],
    pub(super) hours: [f64; 2],
}

#[derive(Debug, Clone, Serialize)]
pub(super) struct TotalChange {
    pub(super) name: &'static str,
    pub(super) before: f64,
    pub(super) after: f64,
    pub(super) change: f64,
}

/// The entry of a list that `is_it` picks, which is made if need be.
fn entry<T>(list: &mut Vec<T>, is_it: impl Fn(&T) -> bool, make: impl FnOnce() -> T) -> &mut T {
    let at = list.iter().position(is_it).unwrap_or_else(|| {
        list.push(make());
        list.len() - 1
    });
    &mut list[at]
}

fn modes(summaries: [&Summary; 2]) -> Vec<ModeChange> {
    let mut modes = Vec::<ModeChange>::new();
    for (side, summary) in summaries.into_iter().enumerate() {
        for mode in &summary.modes {
            let name = mode.name.clone();
            let none = || ModeChange { name, trips: [0.0; 2], percent: [0.0; 2], mean_minutes: [None; 2] };
            let change = entry(&mut modes, |known| known.name == mode.name, none);
            (change.trips[side], change.percent[side]) = (mode.trips, summary.share(mode));
            change.mean_minutes[side] = mode.mean_minutes;
        }
    }
    modes
}

fn purposes(origins: &[Origin]) -> Vec<PurposeChange> {
    let mut purposes = Vec::<PurposeChange>::new();
    for origin in origins.iter().filter(|origin| origin.mean_trips() > 0.0) {
        let none = || PurposeChange { name: origin.group.into(), trips: [0.0; 2], user_benefit_hours: 0.0 };
        let change = entry(&mut purposes, |known| known.name == origin.group, none);
        change.trips = [0, 1].map(|side| change.trips[side] + origin.trips[side]);
        change.user_benefit_hours += origin.minutes / 60.0;
    }
    purposes
}

fn revenue(summaries: [&Summary; 2]) -> Vec<RevenueChange> {
    let mut revenue = Vec::<RevenueChange>::new();
    for (side, summary) in summaries.into_iter().enumerate() {
        for (kind, money, hours) in summary.revenue_by_kind() {
            let none = || RevenueChange { kind, money: [0.0; 2], hours: [0.0; 2] };
            let change = entry(&mut revenue, |known| known.kind == kind, none);
            (change.money[side], change.hours[side]) = (money, hours);
        }
    }
    revenue
}

/// Known only if both results give the lengths and times of their roads.
fn co2(changes: &Changes) -> Option<TotalChange> {
    let total = |side: usize| changes.sides.iter().filter_map(|sides| sides.co2[side]).reduce(|a, b| a + b);
    let (before, after) = (total(0)?, total(1)?);
    Some(TotalChange { name: "CO₂, kg", before, after, change: after - before })
}

impl Comparison {
    pub(super) fn new(
        sides: [&Snapshot; 2],
        changes: &Changes,
        origins: &[Origin],
        curve: &Co2Curve,
    ) -> Self {
        let summaries = sides.map(Snapshot::summary);
        let mut names = summaries.map(report::heading);
        if names[0] == names[1] {
            let folder =
                |side: usize| sides[side].folder().map(|path| path.file_name().unwrap_or(path.as_os_str()));
            names = [(0, "before"), (1, "after")]
                .map(|(side, word)| folder(side).map_or(word.into(), |name| name.display().to_string()));
        }
        let total = |name, value: &dyn Fn(&Summary) -> Option<f64>| {
            let [before, after] = summaries.map(value);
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
        let user_benefit_hours =
            same_choices.then(|| origins.iter().fold(0.0, |sum, o| sum + o.minutes) / 60.0);
        let revenue = revenue(summaries);
        let revenue_hours = revenue.iter().fold(0.0, |sum, kind| sum + kind.hours[1] - kind.hours[0]);
        let [before, after] = names;
        let mut comparison = Self {
            format: FORMAT,
            before,
            after,
            user_benefit_hours,
            revenue_hours,
            net_benefit_hours: user_benefit_hours.map(|hours| hours + revenue_hours),
            largest_flow_change: changes.sides.iter().map(|sides| sides.change().abs()).fold(0.0, f64::max),
            links_added: lacking(0),
            links_removed: lacking(1),
            modes: modes(summaries),
            totals: totals.into_iter().flatten().collect(),
            purposes: if same_choices { purposes(origins) } else { Vec::new() },
            revenue,
            co2_kg: co2(changes),
            co2_curve: curve.points().to_vec(),
            warnings: Vec::new(),
        };
        comparison.warn(summaries, changes.links.len());
        comparison
    }

    fn warn(&mut self, summaries: [&Summary; 2], links: usize) {
        for (summary, name) in summaries.iter().zip([&self.before, &self.after]) {
            if summary.stopped_by.is_some() || summary.gap() > 1e-4 {
                let gap = summary.gap();
                self.warnings.push(format!(
                    "“{name}” has a relative gap of {gap:.1e}, so small changes may be noise."
                ));
            }
            if summary.revenue.is_none() && !self.revenue.is_empty() {
                self.warnings.push(format!(
                    "“{name}” does not record revenue, so none is assumed. Solve it again if it has tolls."
                ));
            }
        }
        for purpose in self.purposes.iter().filter(|purpose| purpose.trips.contains(&0.0)) {
            self.warnings.push(format!(
                "“{}” has trips in one result only. The user benefit cannot value them, and leaves them out.",
                purpose.name
            ));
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

    /// The change in tolls, fares and parking charges, as the hours that their payers would give for them.
    pub fn revenue_hours(&self) -> f64 {
        self.revenue_hours
    }

    /// The change in kilograms of CO₂ an hour, if both results give the lengths and times of their roads.
    pub fn co2_change_kg(&self) -> Option<f64> {
        self.co2_kg.as_ref().map(|total| total.change)
    }

    /// The totals of travel, and then CO₂.
    pub(super) fn all_totals(&self) -> impl Iterator<Item = &TotalChange> {
        self.totals.iter().chain(&self.co2_kg)
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "From “{}” to “{}”", one_line(&self.before), one_line(&self.after))?;
        let mut line = |label: &str, text: String| write!(f, "\n  {:<20} {text}", one_line(label));
        if let Some(hours) = self.user_benefit_hours {
            line("user benefit", format!("{} hours", signed(hours, 1)))?;
        }
        for purpose in self.purposes.iter().filter(|_| self.purposes.len() > 1) {
            line(&format!("  {}", purpose.name), format!("{} hours", signed(purpose.user_benefit_hours, 1)))?;
        }
        for RevenueChange { kind, money, hours } in &self.revenue {
            let money =
                (*money != [0.0; 2]).then(|| format!(", {} in money", signed(money[1] - money[0], 0)));
            let hours = signed(hours[1] - hours[0], 1);
            line(&format!("revenue, {kind}"), format!("{hours} hours{}", money.unwrap_or_default()))?;
        }
        if let Some(hours) = self.net_benefit_hours.filter(|_| !self.revenue.is_empty()) {
            line("benefit and revenue", format!("{} hours", signed(hours, 1)))?;
        }
        for ModeChange { name, trips, percent: [before, after], .. } in
            self.modes.iter().filter(|_| self.modes.len() > 1)
        {
            line(name, format!("{} trips, {before:.1}% to {after:.1}%", signed(trips[1] - trips[0], 0)))?;
        }
        for TotalChange { name, before, after, change } in self.all_totals() {
            line(name, format!("{}, {} to {}", signed(*change, 0), figure(*before, 0), figure(*after, 0)))?;
        }
        line("largest flow change", figure(self.largest_flow_change, 1))
    }
}
