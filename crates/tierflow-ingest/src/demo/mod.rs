//! The demo town. It is written out as OSM, GTFS and a table of zones, and imported like any other city.

mod feed;
mod plan;
mod streets;

use std::fmt::Write;
use std::path::Path;

use tierflow_city::ImportLog;
use tierflow_model::{Error, Model, Result};

use self::plan::{COLUMNS, ROWS};
use crate::city::CityImporter;
use crate::importer::Importer;

const OSM: &str = "town.osm";
const GTFS: &str = "gtfs";
const ZONES: &str = "zones.csv";
const EXTERNALS: &str = "externals.csv";

/// Alderford, a made-up town with a river, three road bridges, five bus lines and a railway.
///
/// Most people live south of the river and most jobs are north of it, so the bridges are congested.
///
/// ```
/// use tierflow_ingest::{DemoTown, Importer};
///
/// let import = DemoTown::new().import()?;
/// let road = import.model().graph("road").unwrap();
/// assert!(road.edges().iter().any(|edge| edge.attribute("name") == Some("Old Bridge")));
/// # Ok::<(), tierflow_model::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct DemoTown;

impl DemoTown {
    /// The town.
    pub fn new() -> Self {
        Self
    }

    /// Writes `town.osm`, `zones.csv` and the feed `gtfs/` into a folder, which is made if need be, and beside them
    /// `externals.csv`, the gates with which the town can be imported as part of a region.
    pub fn write_inputs(&self, folder: impl AsRef<Path>) -> Result<()> {
        let folder = folder.as_ref();
        let feed = folder.join(GTFS);
        std::fs::create_dir_all(&feed).map_err(|error| cannot_write(&error).file(&feed))?;
        let tables = feed::tables().map(|(name, text)| (feed.join(name), text));
        for (path, text) in [
            (folder.join(OSM), streets::osm_xml()),
            (folder.join(ZONES), zones()),
            (folder.join(EXTERNALS), gates()),
        ]
        .into_iter()
        .chain(tables)
        {
            std::fs::write(&path, text).map_err(|error| cannot_write(&error).file(&path))?;
        }
        Ok(())
    }
}

impl Importer for DemoTown {
    fn build(&self, log: &mut ImportLog) -> Result<Model> {
        let scratch = tempfile::tempdir().map_err(|error| cannot_write(&error).file(std::env::temp_dir()))?;
        let folder = scratch.path();
        self.write_inputs(folder)?;
        log.note("Alderford is made up: its streets, timetable and people come from tierflow itself.");
        CityImporter::new()
            .osm(folder.join(OSM))
            .gtfs(folder.join(GTFS))
            .zones(folder.join(ZONES))
            .closed()
            .build(log)
    }
}

fn cannot_write(error: &std::io::Error) -> Error {
    Error::new(format!("cannot write the demo town: {error}"))
}

/// A gate just beyond the end of each of the four roads to other towns.
fn gates() -> String {
    let roads = [
        ("north", "North Road", (2, 25), "400,400,0.3"),
        ("south", "South Road", (-2, -25), "450,450,0.25"),
        ("east", "Dock Road", (30, 7), "180,180,0.2"),
        ("west", "Orchard Avenue", (-27, -10), "150,150,0.2"),
    ];
    let row = |(id, name, corner, traffic)| {
        let point = plan::place(corner).rounded();
        format!("{id},{},{},{traffic},{name}\n", point.lon, point.lat)
    };
    "id,lon,lat,inbound,outbound,through,name\n".to_owned() + &roads.map(row).concat()
}

/// A zone for every three blocks by three.
fn zones() -> String {
    let mut table = String::from("id,lon,lat,population,jobs\n");
    let rows = (2..=ROWS).step_by(3).flat_map(|row| [row, -row]);
    let corners = rows.flat_map(|row| (-COLUMNS..=COLUMNS).step_by(3).map(move |column| (column, row)));
    for (index, corner) in
        corners.filter(|&corner| plan::is_built(corner) && plan::remoteness(corner) < 0.95).enumerate()
    {
        let near = |(column, row): plan::Corner, blocks: f64| {
            (-f64::from((corner.0 - column).pow(2) + (corner.1 - row).pow(2)) / (blocks * blocks)).exp()
        };
        let density = (1.25 - plan::remoteness(corner)) * (0.8 + 0.4 * plan::chance(corner, 9));
        let population = density * if corner.1 < 0 { 2800.0 } else { 1100.0 };
        let jobs = 30.0
            + 3200.0 * near((0, 5), 4.5)
            + 1400.0 * near((15, 4), 4.0)
            + 1200.0 * near((-12, 11), 3.0)
            + 500.0 * near((3, -8), 3.0);
        let point = plan::place(corner).rounded();
        let _ = writeln!(table, "{},{},{},{population:.0},{jobs:.0}", index + 1, point.lon, point.lat);
    }
    table
}
