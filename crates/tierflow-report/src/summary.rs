//! `summary.json`, and its short form for the terminal.

use crate::page::figure;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::fmt;
use tierflow_fit::Agreement;

/// The version of the result folder. Adding a file, key or column does not change it.
pub(crate) const FORMAT: u64 = 1;

/// The headline figures of a solve. It displays as a few lines of text.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Summary {
    pub(crate) format: u64,
    pub(crate) title: String,
    pub(crate) scenario: Option<Scenario>,
    pub(crate) status: String,
    pub(crate) stopped_by: Option<String>,
    pub(crate) method: String,
    pub(crate) iterations: u64,
    pub(crate) sweeps: u64,
    // JSON has no infinity, which a solve that is stopped at once may have.
    pub(crate) primal: Option<f64>,
    pub(crate) dual: Option<f64>,
    pub(crate) relative_gap: Option<f64>,
    pub(crate) flow_residual: Option<f64>,
    pub(crate) limit_excess: Option<f64>,
    pub(crate) first_level: String,
    pub(crate) destination_choice: bool,
    /// Whether the import warned that it made the demand up.
    pub(crate) uncalibrated: bool,
    pub(crate) trips: Trips,
    pub(crate) options: BTreeMap<String, BTreeMap<String, f64>>,
    pub(crate) modes: Vec<Mode>,
    pub(crate) boardings_per_trip: Option<f64>,
    pub(crate) levels: Vec<Totals>,
    pub(crate) counts: Option<Agreement>,
    #[serde(default)]
    pub(crate) counts_unplaced: usize,
    #[serde(default)]
    pub(crate) purposes: Vec<Purpose>,
    /// `None` in results that do not record it.
    #[serde(default)]
    pub(crate) revenue: Option<Vec<Revenue>>,
    pub(crate) seconds: Seconds,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Scenario {
    pub name: String,
    pub changes: Vec<String>,
}

impl Scenario {
    /// As many of the changes as people will read, and how many more there are.
    pub fn shown(&self) -> impl Iterator<Item = String> {
        const MOST: usize = 20;
        let more = self.changes.len().saturating_sub(MOST);
        let rest = (more > 0).then(|| format!("and {more} more, which summary.json lists"));
        self.changes.iter().take(MOST).cloned().chain(rest)
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Trips {
    pub total: f64,
    pub assigned: f64,
    pub intrazonal: f64,
    pub unreachable: f64,
    pub at_home: f64,
}

/// The trips between different zones by one mode.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Mode {
    pub name: String,
    pub trips: f64,
    pub mean_minutes: Option<f64>,
}

/// The trips of a purpose, of the first level's demand, or of a matrix.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Purpose {
    pub name: String,
    pub trips: f64,
    pub modes: Vec<Mode>,
}

/// What travellers pay in an hour on one level or in one class.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Revenue {
    pub name: String,
    /// `tolls`, `fares` or `parking`.
    pub kind: String,
    /// What is priced in money.
    pub money: f64,
    /// All of it, as the time that the payers would give for it.
    pub hours: f64,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Seconds {
    pub read: f64,
    pub solve: f64,
    pub write: f64,
}

/// An hour's travel on a graph level or by a vehicle class.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Totals {
    pub name: String,
    pub person_hours: Option<f64>,
    pub person_km: Option<f64>,
    pub vehicle_hours: Option<f64>,
    pub vehicle_km: Option<f64>,
    pub boardings: Option<f64>,
    pub worst: Option<Worst>,
    /// The trips that leave zones, which are the nodes closed to through traffic.
    #[serde(skip)]
    pub departures: f64,
}

/// The link with the highest volume over capacity.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Worst {
    pub volume_capacity: f64,
    pub id: String,
    pub name: String,
}

impl Summary {
    /// The heading of the report, without the scenario.
    pub fn title(&self) -> &str {
        &self.title
    }

    /// Whether the trip table is the first level's fixed demand, and nothing else.
    pub(crate) fn is_one_matrix(&self) -> bool {
        !self.destination_choice && !self.modes.is_empty() && self.purposes.len() <= 1
    }

    /// The money and hours of each kind of revenue that there is.
    pub(crate) fn revenue_by_kind(&self) -> impl Iterator<Item = (&'static str, f64, f64)> {
        ["tolls", "fares", "parking"].into_iter().filter_map(|kind| {
            let parts = self.revenue.iter().flatten().filter(|revenue| revenue.kind == kind);
            parts.map(|part| (kind, part.money, part.hours)).reduce(|a, b| (kind, a.1 + b.1, a.2 + b.2))
        })
    }

    /// The relative gap; infinite if there is no bound yet.
    pub(crate) fn gap(&self) -> f64 {
        self.relative_gap.unwrap_or(f64::INFINITY)
    }

    /// The sum over the levels that have a figure, if any has.
    pub(crate) fn total(&self, figure: fn(&Totals) -> Option<f64>) -> Option<f64> {
        self.levels.iter().filter_map(figure).reduce(|a, b| a + b)
    }

    /// A mode's part of the trips between zones, in percent.
    pub(crate) fn share(&self, mode: &Mode) -> f64 {
        if mode.trips > 0.0 {
            100.0 * mode.trips / self.modes.iter().map(|mode| mode.trips).sum::<f64>()
        } else {
            0.0
        }
    }

    /// The mean minutes of a trip between zones.
    pub(crate) fn mean_minutes(&self) -> Option<f64> {
        let minutes =
            self.modes.iter().filter_map(|mode| Some(mode.mean_minutes? * self.share(mode) / 100.0));
        minutes.reduce(|a, b| a + b)
    }
}

/// Text from the data, as it fits on one line.
pub(crate) fn one_line(text: &str) -> String {
    text.replace(char::is_control, " ")
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.stopped_by {
            None => write!(f, "Converged")?,
            Some(cause) => write!(f, "Stopped by {cause}, short of equilibrium,")?,
        }
        writeln!(f, " at a relative gap of {:.1e}", self.gap())?;
        let names = self.purposes.iter().filter(|_| self.purposes.len() > 1).map(|purpose| &purpose.name);
        let width = names.map(|name| name.chars().count()).fold(10, usize::max);
        let mut line =
            |label: &str, text: String| writeln!(f, "  {:<width$} {}", one_line(label), one_line(&text));
        for change in self.scenario.iter().flat_map(Scenario::shown) {
            line("scenario", change)?;
        }
        line("method", format!("{}, {} iterations, {} sweeps", self.method, self.iterations, self.sweeps))?;
        let Trips { total, intrazonal, unreachable, at_home, .. } = self.trips;
        let others =
            [(intrazonal, "within a zone"), (at_home, "stay at home"), (unreachable, "with no route")];
        let others = others
            .iter()
            .filter(|other| other.0 > 0.0)
            .map(|(n, what)| format!(", {} {what}", figure(*n, 0)));
        line("trips", format!("{} an hour{}", figure(total, 0), others.collect::<String>()))?;
        for mode in &self.modes {
            let share =
                (self.modes.len() > 1).then(|| format!("{:.1}% of trips between zones", self.share(mode)));
            let minutes = mode.mean_minutes.map(|minutes| format!("{} min a trip", figure(minutes, 1)));
            line(&mode.name, share.into_iter().chain(minutes).collect::<Vec<_>>().join(", "))?;
        }
        for purpose in self.purposes.iter().filter(|_| self.purposes.len() > 1) {
            let between: f64 = purpose.modes.iter().map(|mode| mode.trips).sum();
            let used = purpose.modes.iter().filter(|mode| mode.trips > 0.0 && self.modes.len() > 1);
            let shares = used.map(|mode| format!(", {} {:.1}%", mode.name, 100.0 * mode.trips / between));
            line(&purpose.name, format!("{} trips{}", figure(purpose.trips, 0), shares.collect::<String>()))?;
        }
        for (kind, money, hours) in self.revenue_by_kind() {
            let money = (money > 0.0).then(|| format!("{} an hour, ", figure(money, 0)));
            line(kind, format!("{}worth {} hours", money.unwrap_or_default(), figure(hours, 1)))?;
        }
        if let Some(boardings) = self.boardings_per_trip {
            line("boardings", format!("{boardings:.2} a transit trip"))?;
        }
        for (level, worst) in
            self.levels.iter().filter_map(|level| Some((&level.name, level.worst.as_ref()?)))
        {
            let name = if worst.name == worst.id { String::new() } else { format!(", {}", worst.name) };
            line(
                "fullest",
                format!("{:.2} of capacity on {level}:{}{name}", worst.volume_capacity, worst.id),
            )?;
        }
        if let Some(excess) = self.limit_excess {
            line("limits", format!("exceeded by at most {excess:.1e} an hour"))?;
        }
        if let Some(fit) = &self.counts {
            let parts = [
                Some(format!(
                    "GEH under 5 at {} of {}, RMSE {}",
                    fit.geh_under_5(),
                    fit.sites(),
                    figure(fit.rmse(), 1)
                )),
                fit.relative_rmse().map(|rmse| format!(" ({:.1}%)", 100.0 * rmse)),
                fit.r_squared().map(|r_squared| format!(", r² {r_squared:.3}")),
                (self.counts_unplaced > 0).then(|| format!("; {} fit no link", self.counts_unplaced)),
            ];
            line("counts", parts.into_iter().flatten().collect())?;
        }
        let Seconds { read, solve, write } = self.seconds;
        write!(f, "  {:<width$} read {read:.2}, solve {solve:.2}, write {write:.2}", "seconds")
    }
}
