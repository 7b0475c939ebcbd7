//! `summary.json`, and its short form for the terminal.

use crate::counts::Fit;
use crate::page::figure;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::fmt;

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
    pub(crate) counts: Option<Fit>,
    pub(crate) seconds: Seconds,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Scenario {
    pub name: String,
    pub changes: Vec<String>,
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

/// Text from the data, without the characters that would steer a terminal.
pub(crate) fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.stopped_by {
            None => write!(f, "Converged")?,
            Some(cause) => write!(f, "Stopped by {cause}, short of equilibrium,")?,
        }
        writeln!(f, " at a relative gap of {:.1e}", self.gap())?;
        let mut line =
            |label: &str, text: String| writeln!(f, "  {:<10} {}", printable(label), printable(&text));
        for change in self.scenario.iter().flat_map(|scenario| &scenario.changes) {
            line("scenario", change.clone())?;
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
            line(
                "counts",
                format!("GEH under 5 at {} of {}, RMSE {}", fit.geh_under_5, fit.sites, figure(fit.rmse, 1)),
            )?;
        }
        let Seconds { read, solve, write } = self.seconds;
        write!(f, "  {:<10} read {read:.2}, solve {solve:.2}, write {write:.2}", "seconds")
    }
}
