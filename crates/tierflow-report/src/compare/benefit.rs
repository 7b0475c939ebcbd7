//! User benefit: the fall in travellers' soft-min cost.
//!
//! A market's benefit is (trips before + trips after) / 2 × (cost before − cost after). Where its trips are the
//! same, that is the exact change in consumer surplus; otherwise it is the rule of a half. Under destination
//! choice, and for a vehicle class, a market is an origin. Otherwise it is a pair of zones.

use crate::page::map::Point;
use rustc_hash::FxHashMap;
use std::path::Path;
use tierflow_model::Result;
use tierflow_model::table::{Column, Table};
use tierflow_omx::Reader;

/// The trips from one zone, of the first level or of a vehicle class.
pub(super) struct Origin {
    pub group: String,
    pub zone: String,
    pub position: Option<Point>,
    /// Before and after; so are the costs.
    pub trips: [f64; 2],
    pub costs: [f64; 2],
    /// The benefit.
    pub minutes: f64,
}

impl Origin {
    pub fn mean_trips(&self) -> f64 {
        (self.trips[0] + self.trips[1]) / 2.0
    }
}

/// A market with no cost on one side cannot be valued, and counts as nothing.
fn benefit(trips: [f64; 2], costs: [f64; 2]) -> f64 {
    let saving = costs[0] - costs[1];
    if saving.is_finite() { (trips[0] + trips[1]) / 2.0 * saving } else { 0.0 }
}

/// The benefit by origin. `first` is the group of the trip matrix, unless destinations are chosen.
pub(super) fn origins(folders: [&Path; 2], first: Option<&str>) -> Result<Vec<Origin>> {
    let (mut origins, mut index) = (Vec::new(), FxHashMap::default());
    for (side, folder) in folders.into_iter().enumerate() {
        let names = ["group", "zone", "lon", "lat", "trips", "accessibility"];
        let table = Table::read(folder.join("zones.csv"), &names.map(Column::required))?;
        let [group, zone, lon, lat, trips, cost] = names.map(|name| table.column(name));
        for row in table.rows() {
            let (group, zone) = (row.text(group).to_owned(), row.text(zone).to_owned());
            let position = row.number(lon)?.zip(row.number(lat)?).map(Point::from);
            let at = *index.entry((group.clone(), zone.clone())).or_insert_with(|| {
                origins.push(Origin {
                    group,
                    zone,
                    position,
                    trips: [0.0; 2],
                    costs: [f64::NAN; 2],
                    minutes: 0.0,
                });
                origins.len() - 1
            });
            origins[at].trips[side] = row.required_number(trips)?;
            origins[at].costs[side] = row.number(cost)?.unwrap_or(f64::NAN);
        }
    }
    origins.iter_mut().for_each(|origin| origin.minutes = benefit(origin.trips, origin.costs));
    if let Some(first) = first {
        let [before, after] = [Pairs::read(folders[0])?, Pairs::read(folders[1])?];
        let numbers: FxHashMap<&str, usize> = after.zones.iter().map(String::as_str).zip(0..).collect();
        let renumbered: Vec<Option<usize>> =
            before.zones.iter().map(|zone| numbers.get(zone.as_str()).copied()).collect();
        for ((zone, row), again) in before.zones.iter().zip(&before.rows).zip(&renumbered) {
            let (Some(&at), Some(again)) = (index.get(&(first.to_owned(), zone.clone())), again) else {
                continue;
            };
            let later: FxHashMap<usize, _> = after.rows[*again].iter().map(|pair| (pair.0, pair)).collect();
            let both = row.iter().filter_map(|a| Some((a, *later.get(&renumbered[a.0]?)?)));
            origins[at].minutes = both.map(|(a, b)| benefit([a.1, b.1], [a.2, b.2])).sum();
        }
    }
    Ok(origins)
}

/// A trip matrix.
#[derive(Default)]
struct Pairs {
    zones: Vec<String>,
    /// For each origin: destination, trips and cost.
    rows: Vec<Vec<(usize, f64, f64)>>,
}

impl Pairs {
    fn read(folder: &Path) -> Result<Self> {
        let path = folder.join("trips.omx");
        if !path.exists() && folder.join("trips.csv").exists() {
            return Self::read_list(&folder.join("trips.csv"));
        }
        let file = Reader::open(path)?;
        let zones = file.lookups()?.first().map(|lookup| lookup.ids().to_vec()).unwrap_or_default();
        let (costs, size) = (file.matrix("cost")?, zones.len().max(1));
        // The file has all trips, or else those of each mode.
        let has_total = file.names().iter().any(|name| name == "trips");
        let mut trips = vec![0.0; costs.len()];
        for name in
            file.names().iter().filter(|name| name.starts_with("trips") && (*name == "trips") == has_total)
        {
            trips.iter_mut().zip(file.matrix(name)?).for_each(|(sum, part)| *sum += part);
        }
        let row = |(trips, costs): (&[f64], &[f64])| {
            trips
                .iter()
                .zip(costs)
                .enumerate()
                .filter(|(_, (n, _))| **n > 0.0)
                .map(|(to, (&n, &c))| (to, n, c))
                .collect()
        };
        let mut rows: Vec<_> = trips.chunks(size).zip(costs.chunks(size)).map(row).collect();
        rows.resize(zones.len(), Vec::new());
        Ok(Self { zones, rows })
    }

    fn read_list(path: &Path) -> Result<Self> {
        let names = ["origin", "destination", "trips", "cost"];
        let table = Table::read(path, &names.map(Column::required))?;
        let [origin, destination, trips, cost] = names.map(|name| table.column(name));
        let (mut pairs, mut numbers) = (Self::default(), FxHashMap::default());
        for row in table.rows() {
            let [from, to] = [origin, destination].map(|column| {
                *numbers.entry(row.text(column)).or_insert_with(|| {
                    pairs.zones.push(row.text(column).to_owned());
                    pairs.rows.push(Vec::new());
                    pairs.rows.len() - 1
                })
            });
            pairs.rows[from].push((to, row.required_number(trips)?, row.required_number(cost)?));
        }
        Ok(pairs)
    }
}
