//! What a design found: `design.json`, and its short form for the terminal.

use std::fmt;

use serde::Serialize;
use tierflow_files::printable;

use super::lever::{Kind, Lever};
use super::objective::Objective;

/// The choices that the terminal lists.
const LISTED: usize = 12;

/// One value that a design chose.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Choice {
    /// `toll`, `fare`, `capacity` or `headway`.
    pub kind: &'static str,
    /// The level that it changes.
    pub level: String,
    /// The id of its edge, line or option; empty for one value on several.
    pub id: String,
    /// What people call that, or nothing.
    pub name: String,
    /// The toll, the fare, the added capacity or the new headway.
    pub value: f64,
    /// What the value is counted in.
    pub unit: &'static str,
    /// The headway in the base.
    pub before: Option<f64>,
    /// The vehicles that it adds.
    pub vehicles: Option<f64>,
    /// Whether the value is at one of its bounds.
    pub at_bound: bool,
    /// The edges or options that it changes, as (level, item) numbers.
    #[serde(skip)]
    pub places: Vec<(usize, usize)>,
}

impl Choice {
    pub(super) fn new(lever: &Lever, x: f64) -> Self {
        let (value, unit, before) = match lever.lines() {
            [] if lever.kind == Kind::Capacity => (x, "more an hour", None),
            [] => (x, if lever.per_km { "minutes a km" } else { "minutes" }, None),
            [line] => (line.headway / (1.0 + x), "minutes", Some(line.headway)),
            _ => ((1.0 + x).recip(), "times", Some(1.0)),
        };
        let (low, high) = lever.bounds;
        Self {
            kind: lever.kind.name(),
            level: lever.target.level.clone(),
            id: lever.target.id.clone(),
            name: lever.target.name.clone(),
            value,
            unit,
            before,
            vehicles: before.map(|_| x * lever.vehicles()),
            at_bound: (x - low).min(high - x) <= 1e-6 * x.abs(),
            places: lever.places(),
        }
    }

    /// Its name with its id, or whichever it has.
    pub fn label(&self) -> String {
        match (self.name.as_str(), self.id.as_str()) {
            (name, "") => name.into(),
            ("", id) => format!("{}:{id}", self.level),
            (name, id) => format!("{name} ({id})"),
        }
    }
}

/// The figures of a design. It serialises as `design.json`, and displays as a few lines of text.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Findings {
    /// The plan's name.
    pub name: String,
    /// `optimal` at the bound, `stopped` if the search was cut short, and otherwise `best_found`.
    pub status: &'static str,
    /// `interrupt` or `time limit`.
    pub stopped_by: Option<&'static str>,
    /// What was improved.
    pub objective: Objective,
    /// Its value with no change.
    pub base: f64,
    /// Its value in the design, with `cost` added, or for revenue taken off.
    pub best: f64,
    /// The system optimum, which no design passes, where it is known.
    pub bound: Option<f64>,
    /// What the plan's `cost` keys come to.
    pub cost: f64,
    /// What its `price` keys come to.
    pub money: Option<f64>,
    /// The vehicles under way on its lines, before and after.
    pub vehicles: Option<[f64; 2]>,
    /// All tolls and fares in minutes an hour, before and after.
    pub revenue: [f64; 2],
    /// The values that differ from the base.
    pub choices: Vec<Choice>,
    /// The number of values that could be chosen.
    pub candidates: usize,
    /// The objective that each start led to, before the last descent.
    pub starts: Vec<f64>,
    /// The equilibria and gradients that it took.
    pub solves: u64,
    /// Their limit.
    pub max_solves: u64,
    /// Their sweeps.
    pub sweeps: u64,
    /// The time that it took.
    pub seconds: f64,
}

impl Findings {
    /// The part of the way from the base to the bound that the design goes.
    pub fn share_of_bound(&self) -> Option<f64> {
        let possible = Some(self.base - self.bound?).filter(|&possible| possible > 1e-9 * self.base.abs());
        Some((self.base - self.best) / possible?)
    }
}

/// A number to this many significant digits, or more before the point.
fn digits(value: f64, digits: i32) -> String {
    let size = if value == 0.0 { digits } else { value.abs().log10().floor() as i32 + 1 };
    format!("{value:.*}", (digits - size).clamp(0, 12) as usize)
}

impl fmt::Display for Findings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = printable(&self.name);
        match (self.status, self.stopped_by) {
            (_, Some(cause)) => write!(f, "The best design for “{name}” before the {cause}"),
            ("optimal", _) => write!(f, "The best design for “{name}”: it reaches the system optimum"),
            _ => write!(f, "The best design found for “{name}”"),
        }?;
        let mut line = |label: &str, text: String| write!(f, "\n  {label:<20} {}", printable(&text));
        let (change, unit) = (self.best - self.base, self.objective.unit());
        let signed = format!("{}{}", if change > 0.0 { "+" } else { "" }, digits(change, 4));
        line(
            self.objective.label(),
            format!("{signed} {unit}, {} to {}", digits(self.base, 7), digits(self.best, 7)),
        )?;
        if self.cost != 0.0 {
            line("of which cost", digits(self.cost, 4))?;
        }
        if let Some((bound, share)) = self.bound.zip(self.share_of_bound()) {
            line(
                "system optimum",
                format!("{}; the design gains {:.1}% of what it would", digits(bound, 7), 100.0 * share),
            )?;
        }
        if let Some(money) = self.money {
            line("money", digits(money, 4))?;
        }
        if let Some([before, after]) = self.vehicles {
            line("vehicles", format!("{before:.1} to {after:.1}"))?;
        }
        for choice in self.choices.iter().take(LISTED) {
            let before =
                choice.before.map_or(String::new(), |before| format!(" instead of {}", digits(before, 3)));
            let bound = if choice.at_bound { ", at its bound" } else { "" };
            line(
                choice.kind,
                format!("{} {}{before}{bound}: {}", digits(choice.value, 3), choice.unit, choice.label()),
            )?;
        }
        match self.choices.len() {
            0 => line("changes", "none: nothing that was tried beats the base".into())?,
            count if count > LISTED => line("", format!("and {} more in design.json", count - LISTED))?,
            _ => {}
        }
        line(
            "search",
            format!("{} starts, {} solves, {:.1} seconds", self.starts.len(), self.solves, self.seconds),
        )
    }
}
