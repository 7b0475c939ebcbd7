//! The trip table summed by zone and by mode.

use crate::page::map::Point;
use crate::sheet::write_csv;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::path::Path;
use tierflow_model::{Level, Model, Result};
use tierflow_solver::{OriginResult, PairTable, Solution};

/// A destination within this many minutes counts as in reach.
pub(crate) const REACH_MINUTES: f64 = 30.0;
/// Trip times are counted by the minute up to here.
const LONGEST: usize = 600;

/// One mode's trips. Those within a zone take no time, and are left out of all but the reach.
pub(crate) struct Mode<'a> {
    pub name: &'a str,
    /// By origin: trips, trips x minutes, and the share of all attractions in reach.
    by_origin: Vec<[f64; 3]>,
    /// Trips by whole minute of expected time.
    pub by_minute: Vec<f64>,
}

impl<'a> Mode<'a> {
    fn new(name: &'a str, table: &PairTable, attractions: &[f64]) -> Self {
        let column = |measure: &str| table.column(&format!("{measure}_{name}")).unwrap_or_default();
        let mut mode =
            Self { name, by_origin: vec![[0.0; 3]; table.zones().len()], by_minute: vec![0.0; LONGEST + 1] };
        for ((&(origin, destination), &trips), &time) in
            table.pairs().iter().zip(column("trips")).zip(column("time"))
        {
            let sums = &mut mode.by_origin[origin as usize];
            if time <= REACH_MINUTES {
                sums[2] += attractions.get(destination as usize).unwrap_or(&0.0);
            }
            if origin != destination && trips > 0.0 && time.is_finite() {
                sums[0] += trips;
                sums[1] += trips * time;
                mode.by_minute[(time as usize).min(LONGEST)] += trips;
            }
        }
        mode
    }

    pub fn trips(&self) -> f64 {
        self.by_origin.iter().map(|sums| sums[0]).sum()
    }

    /// NaN without trips.
    pub fn mean_minutes(&self) -> f64 {
        self.by_origin.iter().map(|sums| sums[1]).sum::<f64>() / self.trips()
    }
}

/// A row of `zones.csv`.
pub(crate) struct Zone<'a> {
    pub origin: &'a OriginResult,
    pub position: Option<Point>,
    /// Its number in the trip table, which a vehicle class does not have.
    number: Option<usize>,
}

pub(crate) struct Zones<'a> {
    pub rows: Vec<Zone<'a>>,
    pub modes: Vec<Mode<'a>>,
    /// Whether travellers choose their destination.
    pub chosen: bool,
}

impl<'a> Zones<'a> {
    pub fn new(model: &Model, solution: &'a Solution) -> Self {
        let table = solution.trip_table();
        let numbers: FxHashMap<&str, usize> = table.zones().iter().map(String::as_str).zip(0..).collect();
        let first = &model.levels()[0];
        let mut attractions = Vec::new();
        if let Level::Destination(level) = first {
            attractions.resize(numbers.len(), 0.0);
            let total: f64 = level.zones().iter().map(|zone| zone.attractions()).sum();
            for zone in level.zones() {
                if let Some(&number) = numbers.get(zone.id()) {
                    attractions[number] = zone.attractions() / total;
                }
            }
        }
        let position = |id: &str| {
            let mut graphs = model.levels().iter().filter_map(Level::as_graph);
            graphs.find_map(|graph| graph.nodes()[graph.find_node(id)?].position().map(Point::from))
        };
        let row = |origin: &'a OriginResult| Zone {
            origin,
            position: position(origin.zone()),
            number: numbers.get(origin.zone()).copied().filter(|_| origin.group() == first.name()),
        };
        Self {
            rows: solution.origins().iter().map(row).collect(),
            modes: table.modes().par_iter().map(|name| Mode::new(name, table, &attractions)).collect(),
            chosen: !attractions.is_empty(),
        }
    }

    /// A zone's trips by a mode, their mean minutes, and the share of attractions in reach; NaN where unknown.
    pub fn by_mode(&self, zone: &Zone, mode: &Mode) -> [f64; 3] {
        let [trips, minutes, reach] = zone.number.map_or([f64::NAN; 3], |number| mode.by_origin[number]);
        [trips, minutes / trips, if self.chosen { reach } else { f64::NAN }]
    }

    pub fn write(&self, path: &Path) -> Result<()> {
        let measures = &["trips", "time", "reach"][..2 + usize::from(self.chosen)];
        let mut header = ["group", "zone", "lon", "lat", "trips", "accessibility"].map(String::from).to_vec();
        header
            .extend(self.modes.iter().flat_map(|mode| measures.iter().map(|m| format!("{m}_{}", mode.name))));
        write_csv(path, &header, self.rows.len(), |cells, row| {
            let zone = &self.rows[row];
            cells
                .id(zone.origin.group())
                .id(zone.origin.zone())
                .numbers(zone.position.unwrap_or([f64::NAN; 2]));
            cells
                .number(zone.origin.trips())
                .number(Some(zone.origin.cost()).filter(|cost| cost.is_finite()));
            for mode in &self.modes {
                cells.numbers(self.by_mode(zone, mode).into_iter().take(measures.len()));
            }
            cells.end();
        })
    }
}
