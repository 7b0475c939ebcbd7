//! Trips summed by zone, by group and by mode.

use crate::table::{Point, Table};
use crate::zoning::{all_zones, position, purposes};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use tierflow_model::{DestinationLevel, Model};
use tierflow_solver::{PairTable, Solution};

/// A destination within this many minutes counts as in reach.
pub(crate) const REACH_MINUTES: f64 = 30.0;
/// Trip times are counted by the minute up to here.
const LONGEST: usize = 600;

/// One mode's trips between different zones.
pub(crate) struct Mode<'a> {
    pub name: &'a str,
    pub trips: f64,
    /// Trips x minutes.
    pub minutes: f64,
    /// Trips by whole minute of expected time.
    pub by_minute: Vec<f64>,
    /// Per purpose and origin, the share of that purpose's attractions in reach.
    reach: Vec<Vec<f64>>,
}

impl<'a> Mode<'a> {
    /// `attractions` has each purpose's shares, by the zones' numbers in the table.
    fn new(name: &'a str, table: &PairTable, attractions: &[Vec<f64>]) -> Self {
        let column = |measure: &str| table.column(&format!("{measure}_{name}")).unwrap_or_default();
        let reach = vec![vec![0.0; table.zones().len()]; attractions.len()];
        let mut mode = Self { name, trips: 0.0, minutes: 0.0, by_minute: vec![0.0; LONGEST + 1], reach };
        for ((&(origin, destination), &trips), &time) in
            table.pairs().iter().zip(column("trips")).zip(column("time"))
        {
            if time <= REACH_MINUTES {
                for (reach, shares) in mode.reach.iter_mut().zip(attractions) {
                    reach[origin as usize] += shares[destination as usize];
                }
            }
            if origin != destination && trips > 0.0 && time.is_finite() {
                mode.trips += trips;
                mode.minutes += trips * time;
                mode.by_minute[(time as usize).min(LONGEST)] += trips;
            }
        }
        mode
    }
}

/// A row of `zones.csv`: the trips of one group whose home is one zone.
pub(crate) struct Zone<'a> {
    pub group: &'a str,
    pub id: &'a str,
    pub position: Option<Point>,
    pub trips: f64,
    /// Their mean soft-min; NaN without trips.
    pub cost: f64,
    /// Per mode: trips to other zones, and trips x minutes. A vehicle class has no modes.
    pub by_mode: Vec<(f64, f64)>,
    /// For a purpose: its number, and the zone's in the trip table.
    reach_at: Option<(usize, usize)>,
}

pub(crate) struct Zones<'a> {
    pub rows: Vec<Zone<'a>>,
    pub modes: Vec<Mode<'a>>,
    /// Whether any travellers choose their destination.
    pub chosen: bool,
}

impl<'a> Zones<'a> {
    pub fn new(model: &'a Model, solution: &'a Solution) -> Self {
        let table = solution.trip_table();
        let numbers: FxHashMap<&str, usize> = table.zones().iter().map(String::as_str).zip(0..).collect();
        let shares = |purpose: &DestinationLevel| {
            let mut shares = vec![0.0; numbers.len()];
            let total: f64 = purpose.zones().iter().map(|zone| zone.attractions()).sum();
            for zone in purpose.zones() {
                numbers.get(zone.id()).into_iter().for_each(|&at| shares[at] = zone.attractions() / total);
            }
            shares
        };
        let attractions: Vec<Vec<f64>> = purposes(model).map(shares).collect();
        let row = |group: &'a str, id: &'a str, trips, cost: f64, by_mode| Zone {
            group,
            id,
            position: position(model, id),
            trips,
            cost: if cost.is_finite() { cost } else { f64::NAN },
            by_mode,
            reach_at: purposes(model)
                .position(|purpose| purpose.name() == group && trips > 0.0)
                .zip(numbers.get(id).copied()),
        };
        let origins = solution.origins().iter();
        let mut rows: Vec<Zone> =
            origins.map(|o| row(o.group(), o.zone(), o.trips(), o.cost(), o.by_mode().to_vec())).collect();
        let listed: FxHashSet<&str> = rows.iter().map(|zone| zone.id).collect();
        let idle = all_zones(model, table.zones()).into_iter().filter(|id| !listed.contains(id));
        let none = vec![(0.0, 0.0); table.modes().len()];
        rows.extend(idle.map(|id| row(model.levels()[0].name(), id, 0.0, f64::NAN, none.clone())));
        Self {
            rows,
            modes: table.modes().par_iter().map(|name| Mode::new(name, table, &attractions)).collect(),
            chosen: !attractions.is_empty(),
        }
    }

    /// The share of its purpose's attractions that a mode reaches from a zone.
    pub fn reach(&self, zone: &Zone, mode: usize) -> Option<f64> {
        zone.reach_at.map(|(purpose, origin)| self.modes[mode].reach[purpose][origin])
    }

    /// The rows of each group that has trips.
    pub fn groups(&self) -> impl Iterator<Item = &[Zone<'a>]> {
        let groups = self.rows.chunk_by(|a, b| a.group == b.group);
        groups.filter(|rows| rows.iter().any(|zone| zone.trips > 0.0))
    }

    pub fn table(&self) -> Table<'_> {
        let mut table = Table::of("zones", &self.rows)
            .id("group", |zone| zone.group)
            .id("zone", |zone| zone.id)
            .position(|zone| &zone.position)
            .number("trips", |zone| zone.trips)
            .number("accessibility", |zone| zone.cost);
        for (at, Mode { name, .. }) in self.modes.iter().enumerate() {
            table = table
                .number(&format!("trips_{name}"), move |zone| zone.by_mode.get(at).map(|sums| sums.0))
                .number(&format!("time_{name}"), move |zone| {
                    zone.by_mode.get(at).map(|sums| sums.1 / sums.0)
                });
            if self.chosen {
                table = table.number(&format!("reach_{name}"), move |zone| self.reach(zone, at));
            }
        }
        table.finish()
    }
}
