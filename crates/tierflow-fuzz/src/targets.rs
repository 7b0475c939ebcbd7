//! The parsers, each with its samples.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use tierflow_files::Layer;
use tierflow_files::table::{Column, DemandTable, Table, read_text};
use tierflow_ingest::{BoundingBox, CityImporter, Date, Gmns, Importer, Tntp, Window, default_config};
use tierflow_model::{Model, Result};
use tierflow_report::{Counts, Results, compare, read_warm_start};
use tierflow_solver::Settings;

/// One input: its files by name.
pub type Files = BTreeMap<String, Vec<u8>>;

pub struct Target {
    pub name: &'static str,
    pub samples: fn() -> io::Result<Vec<Files>>,

    /// Reads the input in a folder, and describes what was made of it.
    pub run: fn(&Path) -> Result<String>,
}

pub const TARGETS: &[Target] = &[
    Target { name: "table", samples: || each_file("tables"), run: table },
    Target { name: "model", samples: || Ok(vec![fixture("format-1")?]), run: model },
    Target { name: "tntp", samples: || Ok(vec![fixture("tntp")?]), run: tntp },
    Target { name: "gmns", samples: || Ok(vec![fixture("gmns")?]), run: |folder| import(&Gmns::new(folder)) },
    Target { name: "omx", samples: || each_file("omx"), run: omx },
    Target { name: "blosc", samples: || each_file("blosc"), run: blosc },
    Target { name: "layer", samples: layers, run: layer },
    Target { name: "scenario", samples: scenarios, run: scenario },
    Target { name: "osm", samples: || each_file("osm"), run: osm },
    Target { name: "pbf", samples: || each_file("pbf"), run: osm },
    Target { name: "config", samples: configurations, run: configuration },
    Target { name: "results", samples: results_and_counts, run: results },
    Target { name: "solve", samples: || Ok(vec![fixture("format-1")?]), run: solve },
    Target { name: "zones", samples: || each_file("zones"), run: zones },
    Target {
        name: "gtfs",
        samples: || Ok(vec![fixture("gtfs")?]),
        run: |folder| import(&CityImporter::new().gtfs(folder)),
    },
    Target {
        name: "zip",
        samples: zipped_feeds,
        run: |folder| import(&CityImporter::new().gtfs(folder.join("input"))),
    },
];

pub fn read_folder(folder: &Path) -> io::Result<Files> {
    let read = |entry: std::fs::DirEntry| {
        Ok((entry.file_name().display().to_string(), std::fs::read(entry.path())?))
    };
    std::fs::read_dir(folder)?.map(|entry| read(entry?)).collect()
}

fn fixture_path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../fixtures").join(name)
}

fn fixture(name: &str) -> io::Result<Files> {
    read_folder(&fixture_path(name))
}

fn zipped_feeds() -> io::Result<Vec<Files>> {
    let zip = |(method, folder)| {
        let mut archive = zip::ZipWriter::new(io::Cursor::new(Vec::new()));
        for (name, bytes) in fixture("gtfs")? {
            let options = zip::write::SimpleFileOptions::default().compression_method(method);
            archive.start_file(format!("{folder}{name}"), options)?;
            archive.write_all(&bytes)?;
        }
        Ok(Files::from([("input".into(), archive.finish()?.into_inner())]))
    };
    [(zip::CompressionMethod::Stored, "feed/"), (zip::CompressionMethod::Deflated, "")]
        .into_iter()
        .map(zip)
        .collect()
}

/// Each file of a fixture as an input of its own, named `input`.
fn each_file(name: &str) -> io::Result<Vec<Files>> {
    Ok(fixture(name)?.into_values().map(|bytes| Files::from([("input".into(), bytes)])).collect())
}

fn import(importer: &dyn Importer) -> Result<String> {
    let import = importer.import()?;
    let log = import.log();
    let phrases = log.dropped_counts().keys().chain(log.assumed_counts().keys()).chain(log.warnings());
    Ok(phrases.map(|phrase| phrase.chars().take(24).collect::<String>()).collect())
}

fn table(folder: &Path) -> Result<String> {
    let path = folder.join("input");
    if let Ok(table) = Table::read(&path, &[Column::optional("id"), Column::optional("trips")]) {
        for row in table.rows() {
            for column in 0..table.header().len() {
                let _ = (row.id(column), row.number(column), row.flag(column), row.label(column));
            }
        }
    }
    Ok(DemandTable::read(&path)?.warnings().concat().replace(&*folder.to_string_lossy(), ""))
}

fn model(folder: &Path) -> Result<String> {
    Ok(Model::read_with_warnings(folder)?.1.concat().replace(&*folder.to_string_lossy(), ""))
}

fn tntp(folder: &Path) -> Result<String> {
    let tntp = Tntp::new(folder.join("net.tntp"), folder.join("trips.tntp")).nodes(folder.join("node.tntp"));
    import(&tntp.gamma(0.5).branch_penalty(true))
}

fn omx(folder: &Path) -> Result<String> {
    let reader = tierflow_omx::Reader::open(folder.join("input"))?;
    reader.lookups()?;
    reader.for_each_row(&reader.names()[0], |_, _| Ok(()))?;
    Ok(String::new())
}

/// All matrices, since each has a codec of its own.
fn blosc(folder: &Path) -> Result<String> {
    let reader = tierflow_omx::Reader::open(folder.join("input"))?;
    reader.lookups()?;
    reader.names().iter().try_for_each(|name| reader.for_each_row(name, |_, _| Ok(())))?;
    Ok(String::new())
}

/// The formats of which a part is parsed here: a Shapefile with its table and system, GeoJSON, and WKT in a table.
fn layers() -> io::Result<Vec<Files>> {
    let mut files = fixture("layers")?;
    let geojson = Files::from([("input".into(), files["zones.geojson"].clone())]);
    files.retain(|name, _| ["shp", "shx", "dbf", "prj", "cpg"].iter().any(|ending| name.ends_with(ending)));
    let text =
        "taz,wkt\n1,\"MULTIPOLYGON (((0 0, 3 0, 3 3, 2 1, 0 3, 0 0)))\"\n2,\"LINESTRING Z (0 0 1, 1 1 1)\"\n";
    Ok(vec![files, geojson, Files::from([("input".into(), text.into())])])
}

fn layer(folder: &Path) -> Result<String> {
    let name = if folder.join("input").exists() { "input" } else { "zones.shp" };
    let layer = Layer::read(folder.join(name), &[Column::required("taz"), Column::optional("geometry")])?;
    for (row, geometry) in layer.features() {
        let _ = (row.id(0), row.number(1), geometry.map(|shape| (shape.inner_point(), shape.area_km2())));
    }
    Ok(layer.table().warnings().concat().replace(&*folder.to_string_lossy(), ""))
}

fn osm(folder: &Path) -> Result<String> {
    import(&CityImporter::new().osm(folder.join("input")))
}

fn zones(folder: &Path) -> Result<String> {
    import(&CityImporter::new().osm(fixture_path("osm/grid.osm")).zones(folder.join("input")))
}

fn scenario(folder: &Path) -> Result<String> {
    let model = Model::read(fixture_path("park-and-ride"))?;
    Ok(tierflow_model::scenario::Scenario::read(folder.join("input"))?.apply(&model)?.1.concat())
}

fn scenarios() -> io::Result<Vec<Files>> {
    let files = fixture("park-and-ride")?;
    Ok(["closure.toml", "toll.toml"].map(|name| Files::from([("input".into(), files[name].clone())])).into())
}

fn configurations() -> io::Result<Vec<Files>> {
    let keys: String =
        default_config().lines().flat_map(|line| [line.split('#').next().unwrap_or(""), "\n"]).collect();
    let flags = "2024-03-06\n07:00-09:00\n9.9,49.9,10.1,50.1\n";
    Ok(vec![Files::from([("config.toml".into(), keys.into()), ("flags".into(), flags.into())])])
}

/// `--config`, and the values of `--date`, `--window` and `--bbox`.
fn configuration(folder: &Path) -> Result<String> {
    let city = CityImporter::new().osm(fixture_path("osm/grid.osm")).gtfs(fixture_path("gtfs"));
    let mut city = city.config(folder.join("config.toml"));
    for flag in read_text(folder.join("flags"))?.lines() {
        city = flag.parse::<Date>().into_iter().fold(city, CityImporter::date);
        city = flag.parse::<Window>().into_iter().fold(city, CityImporter::window);
        city = flag.parse::<BoundingBox>().into_iter().fold(city, CityImporter::bbox);
    }
    import(&city)
}

fn results_and_counts() -> io::Result<Vec<Files>> {
    let mut files = fixture("results-1")?;
    files.insert("observed.csv".into(), "level,id,count\nroad,old,900\n,transit:ride,1200.5\n,new,\n".into());
    Ok(vec![files])
}

/// What `--counts`, `--warm-start` and `compare` read.
fn results(folder: &Path) -> Result<String> {
    Counts::read(folder.join("observed.csv"), &Model::read(fixture_path("crossing"))?)?;
    read_warm_start(folder)?;
    let out = tempfile::tempdir().expect("there is room for a folder");
    Ok(compare(fixture_path("results-1"), folder, out.path())?.warnings().concat())
}

/// A model that is accepted must not break the solver or the report either.
fn solve(folder: &Path) -> Result<String> {
    let model = Model::read(folder)?;
    let settings = Settings::default().with_max_iterations(3).with_skip_unreachable(true).with_skims(true);
    let solution = tierflow_solver::solve(&model, &settings, &())?;
    let out = tempfile::tempdir().expect("there is room for a folder");
    Results::new(&model, &solution).write(out.path())?;
    Ok(format!("{:?}", solution.status()))
}
