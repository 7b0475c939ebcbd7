//! What changed from one result folder to another.

mod benefit;
mod view;

use crate::links::{self, Link};
use crate::page::{figure, signed};
use crate::sheet::{write_csv, write_file};
use crate::summary::{FORMAT, Summary, Totals, printable};
use crate::{geojson, report};
use benefit::Origin;
use rustc_hash::FxHashMap;
use serde::Serialize;
use std::fmt;
use std::path::Path;
use tierflow_model::table::Table;
use tierflow_model::{Error, Result};

/// The headline changes between two results, as `comparison.json` has them. It displays as a few lines of text.
#[derive(Debug, Clone, Serialize)]
pub struct Comparison {
    format: u64,
    before: String,
    after: String,
    user_benefit_hours: Option<f64>,
    largest_flow_change: f64,
    links_added: usize,
    links_removed: usize,
    modes: Vec<ModeChange>,
    totals: Vec<TotalChange>,
    warnings: Vec<String>,
}

/// Each field holds the value before and the value after.
#[derive(Debug, Clone, Serialize)]
struct ModeChange {
    name: String,
    trips: [f64; 2],
    percent: [f64; 2],
    mean_minutes: [Option<f64>; 2],
}

#[derive(Debug, Clone, Serialize)]
struct TotalChange {
    name: &'static str,
    before: f64,
    after: f64,
    change: f64,
}

/// A link's figures before and after; a side that lacks the link has no flow and no cost.
#[derive(Default)]
struct Sides {
    volume: [f64; 2],
    cost: [Option<f64>; 2],
    volume_capacity: [Option<f64>; 2],
}

impl Sides {
    fn change(&self) -> f64 {
        self.volume[1] - self.volume[0]
    }

    fn state(&self) -> &'static str {
        match self.cost.map(|cost| cost.is_some_and(f64::is_finite)) {
            [true, false] => "closed",
            [false, true] => "new",
            _ => "",
        }
    }
}

/// The links of both results. A link's `source` is (0, its place here).
struct Changes<'a> {
    links: Vec<Link<'a>>,
    sides: Vec<Sides>,
}

impl<'a> Changes<'a> {
    fn read(folders: [&Path; 2], tables: &'a [Table; 2]) -> Result<Self> {
        let (mut changes, mut index) = (Self { links: Vec::new(), sides: Vec::new() }, FxHashMap::default());
        for (side, table) in tables.iter().enumerate() {
            let path = folders[side].join("edges.geojson");
            let mut shapes = if path.exists() { geojson::read(&path)? } else { Vec::new() };
            let mut shapes: FxHashMap<_, _> =
                shapes.iter_mut().map(|(l, id, s)| ((l.as_str(), id.as_str()), s)).collect();
            for link in links::read(table)? {
                // The ends are part of the key, as another import may give the same id to another street.
                let at =
                    *index.entry([link.level, link.id, link.from, link.to]).or_insert(changes.links.len());
                if at == changes.links.len() {
                    changes.links.push(Link { source: (0, at), ..link.clone() });
                    changes.sides.push(Sides::default());
                }
                if let Some(shape) = shapes.remove(&(link.level, link.id)) {
                    changes.links[at].shape = std::mem::take(shape);
                }
                let sides = &mut changes.sides[at];
                sides.volume[side] = link.volume();
                sides.cost[side] = Some(link.cost);
                sides.volume_capacity[side] = link.volume_capacity;
            }
        }
        Ok(changes)
    }

    fn of(&self, link: &Link) -> &Sides {
        &self.sides[link.source.1]
    }

    fn write(&self, folder: &Path) -> Result<()> {
        let header = [
            "level",
            "id",
            "name",
            "line",
            "state",
            "before",
            "after",
            "change",
            "cost_before",
            "cost_after",
        ];
        write_csv(&folder.join("changes.csv"), &header, self.links.len(), |cells, row| {
            let (link, sides) = (&self.links[row], &self.sides[row]);
            cells.id(link.level).id(link.id).name(link.name).id(link.line).name(sides.state());
            cells
                .numbers(sides.volume)
                .number(sides.change())
                .number(sides.cost[0])
                .number(sides.cost[1])
                .end();
        })?;
        let features = self.links.iter().zip(&self.sides).map(|(link, sides)| {
            let properties = serde_json::json!({
                "level": link.level, "id": link.id, "name": link.name, "line": link.line, "state": sides.state(),
                "before": sides.volume[0], "after": sides.volume[1], "change": sides.change(),
            });
            (properties, link.shape.as_slice())
        });
        geojson::write(&folder.join("changes.geojson"), features)
    }
}

/// Compares two result folders, and writes `report.html`, `comparison.json` and tables into a folder that exists.
/// The models are not needed.
///
/// # Errors
/// If a folder holds no results, the two have no link in common, or a file cannot be written.
pub fn compare(
    before: impl AsRef<Path>,
    after: impl AsRef<Path>,
    out: impl AsRef<Path>,
) -> Result<Comparison> {
    let (folders, out) = ([before.as_ref(), after.as_ref()], out.as_ref());
    let summaries = [Summary::read(folders[0])?, Summary::read(folders[1])?];
    let tables = [links::open(&folders[0].join("links.csv"))?, links::open(&folders[1].join("links.csv"))?];
    let changes = Changes::read(folders, &tables)?;
    if !changes.sides.is_empty() && changes.sides.iter().all(|sides| sides.cost.contains(&None)) {
        let cause = format!("{} and {} have no link in common", folders[0].display(), folders[1].display());
        return Err(
            Error::new(cause).advice("compare results of the same network, such as a scenario and its base")
        );
    }
    let by_pair = summaries.iter().all(|summary| !summary.destination_choice && !summary.modes.is_empty());
    let origins = benefit::origins(folders, by_pair.then_some(summaries[0].first_level.as_str()))?;
    let comparison = Comparison::new(folders, &summaries, &changes, &origins);

    changes.write(out)?;
    let header =
        ["group", "zone", "trips_before", "trips_after", "cost_before", "cost_after", "benefit_hours"];
    write_csv(&out.join("benefit.csv"), &header, origins.len(), |cells, row| {
        let origin = &origins[row];
        cells.id(&origin.group).id(&origin.zone).numbers(origin.trips).numbers(origin.costs);
        cells.number(comparison.user_benefit_hours.map(|_| origin.minutes / 60.0)).end();
    })?;
    write_file(&out.join("report.html"), &view::page(&comparison, &summaries, &changes, &origins).html())?;
    let json = serde_json::to_string_pretty(&comparison).expect("a comparison has only text keys");
    write_file(&out.join("comparison.json"), &(json + "\n"))?;
    Ok(comparison)
}

impl Comparison {
    fn new(folders: [&Path; 2], summaries: &[Summary; 2], changes: &Changes, origins: &[Origin]) -> Self {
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
