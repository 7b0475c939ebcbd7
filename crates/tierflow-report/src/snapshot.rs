//! What a comparison needs of one result, taken from memory or from its folder.

use crate::links::Link;
use crate::stored::cost;
use crate::summary::Summary;
use crate::table::{Point, geojson};
use crate::zones::Zones;
use rustc_hash::FxHashMap;
use std::path::{Path, PathBuf};
use tierflow_files::memory;
use tierflow_model::Result;
use tierflow_model::table::{Column, Table};
use tierflow_omx::Reader;
use tierflow_solver::{PairTable, Solution};

/// One side of a [`Difference`](crate::Difference). It needs neither the model nor the solution.
#[derive(Debug, Clone)]
pub struct Snapshot {
    pub(crate) folder: Option<PathBuf>,
    pub(crate) summary: Summary,
    /// Each link's [`Link::texts`], and the rest of it.
    links: Vec<([Box<str>; 9], Link<'static>)>,
    pub(crate) origins: Vec<Origin>,
    /// By group, for those of fixed demand whose pairs are known.
    pub(crate) pairs: Vec<(String, Pairs)>,
}

/// The trips of one group from one zone, and their mean soft-min.
#[derive(Debug, Clone)]
pub(crate) struct Origin {
    pub group: String,
    pub zone: String,
    pub position: Option<Point>,
    pub trips: f64,
    pub cost: f64,
}

/// A trip matrix.
#[derive(Debug, Clone, Default)]
pub(crate) struct Pairs {
    pub zones: Vec<String>,
    /// For each origin: destination, trips and cost.
    pub rows: Vec<Vec<(usize, f64, f64)>>,
}

impl Snapshot {
    pub(crate) fn new(summary: &Summary, links: &[Link], zones: &Zones, solution: &Solution) -> Self {
        let origins = zones.rows.iter().map(|zone| Origin {
            group: zone.group.into(),
            zone: zone.id.into(),
            position: zone.position,
            trips: zone.trips,
            cost: zone.cost,
        });
        let mut pairs: Vec<_> =
            solution.fixed_trips().map(|(group, table)| (group.into(), Pairs::of(table))).collect();
        if pairs.is_empty() && summary.is_one_matrix() {
            pairs.push((summary.first_level.clone(), Pairs::of(solution.trip_table())));
        }
        let links = links.iter().map(|link| (link.texts().map(Box::from), link.clone().with_texts([""; 9])));
        Self {
            folder: None,
            summary: summary.clone(),
            links: links.collect(),
            origins: origins.collect(),
            pairs,
        }
    }

    /// Reads a result folder.
    ///
    /// # Errors
    /// If the folder holds no results, damaged ones, or those of a newer format.
    pub fn read(folder: impl AsRef<Path>) -> Result<Self> {
        let folder = folder.as_ref();
        let summary = Summary::read(folder)?;
        let (links, origins) = (read_links(folder)?, read_origins(&folder.join("zones.csv"))?);
        let [fixed, matrix, list] =
            ["fixed_trips.csv", "trips.omx", "trips.csv"].map(|name| folder.join(name));
        let pairs = if fixed.exists() {
            read_pairs(&fixed, "")?
        } else if !summary.is_one_matrix() {
            Vec::new()
        } else if !matrix.exists() && list.exists() {
            read_pairs(&list, &summary.first_level)?
        } else {
            vec![(summary.first_level.clone(), read_matrix(&matrix)?)]
        };
        Ok(Self { folder: Some(folder.to_owned()), summary, links, origins, pairs })
    }

    /// The result's headline figures.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// The folder that it was read from.
    pub fn folder(&self) -> Option<&Path> {
        self.folder.as_deref()
    }

    pub(crate) fn links(&self) -> impl Iterator<Item = Link<'_>> {
        self.links.iter().map(|(texts, link)| link.clone().with_texts(texts.each_ref().map(|text| &**text)))
    }
}

impl Pairs {
    fn of(table: &PairTable) -> Self {
        let [trips, costs] = ["trips", "cost"].map(|name| table.column(name).unwrap_or_default());
        let mut rows = vec![Vec::new(); table.zones().len()];
        for ((&(origin, destination), &trips), &cost) in table.pairs().iter().zip(trips).zip(costs) {
            rows[origin as usize].push((destination as usize, trips, cost));
        }
        Self { zones: table.zones().to_vec(), rows }
    }
}

fn read_links(folder: &Path) -> Result<Vec<([Box<str>; 9], Link<'static>)>> {
    let texts = ["level", "id", "from", "to", "kind", "name", "osm_way", "line", "line_name"];
    let numbers =
        ["length", "capacity", "flow", "joint_flow", "vehicles", "volume_capacity", "cost", "delay"];
    let mut columns: Vec<Column> = texts.into_iter().chain(numbers).map(Column::required).collect();
    columns.push(Column::optional("time"));
    let table = Table::read(folder.join("links.csv"), &columns)?;
    let [level, id, from, to, kind, name, osm_way, line, line_name] = texts.map(|name| table.column(name));
    let [length, capacity, flow, joint_flow, vehicles, volume_capacity, paid, delay] =
        numbers.map(|name| table.column(name));
    let (time, path) = (table.column("time"), folder.join("edges.geojson"));
    let mut shapes = if path.exists() { geojson::read(&path)? } else { Vec::new() };
    let mut shapes: FxHashMap<_, _> =
        shapes.iter_mut().map(|(level, id, shape)| ((level.as_str(), id.as_str()), shape)).collect();
    let links = table.rows().map(|row| {
        let [level, id, from, to, line] = [level, id, from, to, line].map(|column| row.text(column));
        let [kind, name, osm_way, line_name] =
            [kind, name, osm_way, line_name].map(|column| row.label(column));
        let link = Link {
            length: row.number(length)?,
            capacity: row.number(capacity)?,
            flow: row.required_number(flow)?,
            joint_flow: row.required_number(joint_flow)?,
            vehicles: row.number(vehicles)?,
            volume_capacity: row.number(volume_capacity)?,
            cost: cost(&row, paid)?,
            delay: row.number(delay)?,
            time: row.number(time)?,
            shape: shapes.remove(&(level, id)).map(std::mem::take).unwrap_or_default(),
            ..Link::default()
        };
        Ok(([level, id, from, to, kind, name, osm_way, line, line_name].map(Box::from), link))
    });
    links.collect()
}

fn read_origins(path: &Path) -> Result<Vec<Origin>> {
    let names = ["group", "zone", "lon", "lat", "trips", "accessibility"];
    let table = Table::read(path, &names.map(Column::required))?;
    let [group, zone, lon, lat, trips, cost] = names.map(|name| table.column(name));
    let origins = table.rows().map(|row| {
        Ok(Origin {
            group: row.text(group).into(),
            zone: row.text(zone).into(),
            position: row.number(lon)?.zip(row.number(lat)?).map(Point::from),
            trips: row.required_number(trips)?,
            cost: row.number(cost)?.unwrap_or(f64::NAN),
        })
    });
    origins.collect()
}

fn read_matrix(path: &Path) -> Result<Pairs> {
    let file = Reader::open(path)?;
    let zones = file.lookups()?.first().map(|lookup| lookup.ids().to_vec()).unwrap_or_default();
    let size = zones.len().max(1);
    // The costs, the trips and one mode's trips are held at once.
    memory::ensure(3 * 8 * (size as u64).pow(2), &format!("the trips between {size} zones"))?;
    let costs = file.matrix("cost")?;
    // The file has all trips, or else those of each mode.
    let has_total = file.names().iter().any(|name| name == "trips");
    let mut trips = vec![0.0; costs.len()];
    for name in
        file.names().iter().filter(|name| name.starts_with("trips") && (*name == "trips") == has_total)
    {
        trips.iter_mut().zip(file.matrix(name)?).for_each(|(sum, part)| *sum += part);
    }
    let mut rows = vec![Vec::new(); zones.len()];
    for (row, (trips, costs)) in rows.iter_mut().zip(trips.chunks(size).zip(costs.chunks(size))) {
        let used = || trips.iter().zip(costs).enumerate().filter(|(_, (trips, _))| **trips > 0.0);
        memory::grow(row, used().count(), "the trips to compare")?;
        row.extend(used().map(|(to, (&trips, &cost))| (to, trips, cost)));
    }
    Ok(Pairs { zones, rows })
}

/// A list of pairs, by its column `group`; without one, all are of the group `only`.
fn read_pairs(path: &Path, only: &str) -> Result<Vec<(String, Pairs)>> {
    let names = ["origin", "destination", "trips", "cost"];
    let table =
        Table::read(path, &[&names.map(Column::required)[..], &[Column::optional("group")]].concat())?;
    let [origin, destination, trips, cost] = names.map(|name| table.column(name));
    let (mut groups, mut numbers) = (Vec::<(String, Pairs)>::new(), FxHashMap::default());
    let group_column = table.column("group");
    for row in table.rows() {
        let group = group_column.map_or(only, |column| row.text(column));
        let at = groups.iter().position(|(name, _)| name == group).unwrap_or_else(|| {
            groups.push((group.into(), Pairs::default()));
            groups.len() - 1
        });
        let pairs = &mut groups[at].1;
        let [from, to] = [origin, destination].map(|column| {
            *numbers.entry((at, row.text(column))).or_insert_with(|| {
                pairs.zones.push(row.text(column).to_owned());
                pairs.rows.push(Vec::new());
                pairs.rows.len() - 1
            })
        });
        pairs.rows[from].push((to, row.required_number(trips)?, row.required_number(cost)?));
    }
    Ok(groups)
}
