//! Zones, demand and the configuration.

mod road;
mod walk;

use std::path::Path;

use tierflow_city::geo::Point;
use tierflow_model::{DestinationLevel, Level};

use super::testing::{Drawing, cheapest, counted, graph};
use super::*;
use crate::{DemoTown, Import, default_config};

fn street() -> Drawing {
    Drawing::new("a    b         c").streets("ab bc")
}

fn destinations(import: &Import) -> &DestinationLevel {
    let Level::Destination(level) = &import.model().levels()[0] else { panic!("no destination level") };
    level
}

fn level_names(import: &Import) -> Vec<&str> {
    import.model().levels().iter().map(Level::name).collect()
}

#[test]
fn the_printed_defaults_are_a_valid_config() {
    let parsed = Config::parse(Path::new("config.toml"), &default_config()).unwrap();
    assert_eq!(format!("{parsed:?}"), format!("{:?}", Config::default()));
}

#[test]
fn a_config_changes_only_its_own_keys() {
    let import = street()
        .import_with("ac", "[road]\noccupancy = 2\n[road.classes.residential]\ncapacity = 100")
        .unwrap();
    let street = &graph(&import, "road").edges()[0];
    assert_eq!((street.capacity(), graph(&import, "road").occupancy()), (Some(200.0), 2.0));
    assert_eq!(street.time(), graph(&self::street().import("ac"), "road").edges()[0].time());
}

#[test]
fn modes_can_be_left_out() {
    assert_eq!(
        level_names(&street().import_with("ac", "mode.options = ['car']").unwrap()),
        ["destination", "mode", "road"]
    );
    let error = street().import_with("ac", "mode.options = ['transit']").unwrap_err();
    assert!(error.to_string().contains("needs --gtfs"));
}

#[test]
fn config_faults_name_their_line_and_cure() {
    for (text, line, words) in [
        ("[road]\n\nocupancy = 1.5", 3, "did you mean `occupancy`?"),
        ("[roads]\ngamma = 1", 1, "did you mean `road`?"),
        ("trip_rate = 0.1", 1, "belongs under [demand]"),
        ("[road.classes]\nprimary = { sped = 3 }", 2, "did you mean `speed`?"),
        ("[road.classes]\nprimary = 50", 2, "a table with any of"),
        ("[walk]\r\nspeed = 0", 2, "from 0.5 to 300"),
        ("[mode]\ngamma = nan", 2, "from 0 to 1000"),
        ("[mode]\ngamma = \"5\"", 2, "without quotes"),
        ("[mode]\noptions = ['bike']", 2, "one or more of"),
        ("[zones]\nmax_cells = 10.5", 2, "whole number"),
        ("[demand]\nmodel = \"gravitation\"", 2, "\"destination\" or \"gravity\""),
        ("[demand]\nintrazonal = 1", 2, "a boolean"),
        ("[demand]\ntrip_rate = 0,2", 2, "with a point"),
    ] {
        let error = Config::parse(Path::new("config.toml"), text).unwrap_err();
        assert!(error.to_string().contains(words) && error.line_number() == Some(line), "{text}: {error}");
    }
}

#[test]
fn zone_faults_are_caught() {
    let map = street();
    for (rows, words) in [
        ("1,10,50", "two zones or more"),
        ("1,10,50\n1,10.01,50", "line 3: zone `1` is listed twice, first on line 2"),
        ("1,50,10\n2,50,10.01", "swapped"),
        ("1,50,100\n2,50,100.01", "swapped"),
        ("1,571000,5540000\n2,572000,5540000", "projected"),
        ("1,11,50\n2,11.01,50", "far from any street or stop: `2` (70.7 km)"),
        ("1,10,50\n1_0f0,10.01,50", "the id of a node"),
    ] {
        let zones = map.file("bad.csv", format!("id,lon,lat\n{rows}"));
        let error = CityImporter::new().osm(map.osm()).zones(zones).import().unwrap_err();
        assert!(error.to_string().contains(words), "{rows}: {error}");
    }
}

#[test]
fn a_stray_zone_is_named_and_makes_no_trips() {
    let map = street();
    let zones = map.file("stray.csv", "id,lon,lat,population\na,10,50,100\nb,10.02,50,100\nstray,0,0,100");
    let import = CityImporter::new().osm(map.osm()).zones(zones).import().unwrap();
    assert!(import.log().warnings().iter().any(|warning| warning.contains("`stray`")));
    assert!(import.log().warnings().iter().any(|warning| warning.contains("uncalibrated")));
    let sends: Vec<_> = destinations(&import).zones().iter().map(|zone| zone.productions() > 0.0).collect();
    assert_eq!((sends, counted(&import, "no route to any destination")), (vec![true, true, false], 1));
}

#[test]
fn geojson_polygons_stand_at_their_centres_of_area() {
    let square = |west: f64, south: f64, side: f64| {
        let (east, north) = (west + side, south + side);
        serde_json::json!([[west, south], [east, south], [east, north], [west, north], [west, south]])
    };
    let feature = |properties, kind, coordinates| serde_json::json!({"properties": properties, "geometry": {"type": kind, "coordinates": coordinates}});
    let features = [
        feature(
            serde_json::json!({"ID": 7.0, "Population": "120"}),
            "Point",
            serde_json::json!([10.0, 50.0, 3.0]),
        ),
        // A square of 4 less a corner of 1: the centre moves from 1 to (4 − 0.5) / 3.
        feature(
            serde_json::json!({"ID": "holed", "jbos": 1}),
            "Polygon",
            serde_json::json!([square(10.0, 50.0, 0.006), square(10.0, 50.0, 0.003)]),
        ),
        feature(
            serde_json::json!({"ID": "twin"}),
            "MultiPolygon",
            serde_json::json!([[square(10.0, 50.0, 0.002)], [square(10.01, 50.0, 0.002)]]),
        ),
    ];
    let (map, mut log) = (street(), ImportLog::new());
    let file = map.file("zones.json", format!("\u{feff}{}", serde_json::json!({"features": features})));
    let zones = zones::read(&file, &Config::default().zones, &mut log).unwrap();
    let found: Vec<_> =
        zones.iter().map(|zone| (zone.id.as_str(), zone.point.rounded(), zone.population)).collect();
    let expected = [
        ("7", Point::new(10.0, 50.0), 120.0),
        ("holed", Point::new(10.0035, 50.0035), 0.0),
        ("twin", Point::new(10.006, 50.001), 0.0),
    ];
    assert_eq!(found, expected);
    assert!(log.warnings()[0].contains("did you mean `jobs`?"));
}

fn trips(import: &Import) -> Vec<(&str, &str, f64)> {
    let demand = import.model().demand();
    demand.pairs().map(|(from, to, trips)| (&*demand.zones()[from], &*demand.zones()[to], trips)).collect()
}

#[test]
fn gravity_shares_trips_by_distance() {
    let config = "[demand]\nmodel = 'gravity'\ntrip_rate = 1\ndecay_km = 1\nsmallest_trips = 0";
    let import = street().import_with("abc", config).unwrap();
    let trips = trips(&import);
    // From `a`, `b` is 0.5 km away and `c` 1.5 km.
    assert_eq!((trips.len(), trips[0].0, trips[0].1), (6, "a", "b"));
    assert!((trips[0].2 - 10.0 / (1.0 + (-1f64).exp())).abs() < 1e-4);
}

#[test]
fn pooled_gravity_keeps_the_total_and_has_a_route_for_every_pair() {
    // One-way roads that nobody may walk along: of the 30 pairs, 15 have a route.
    let map = Drawing::new(&["a", "b", "c", "d", "e", "f"].join(&" ".repeat(25)))
        .ways("abcdef", "highway=motorway");
    for (lot, fewest, most) in [(0.0, 15, 15), (6.0, 5, 10)] {
        let config = format!("[demand]\nmodel = 'gravity'\ntrip_rate = 1\nsmallest_trips = {lot}");
        let import = map.import_with("abcdef", &config).unwrap();
        assert!((import.model().demand().total() - 50.0).abs() < 1e-4);
        assert!((fewest..=most).contains(&trips(&import).len()));
        assert!(
            trips(&import).iter().all(|(from, to, _)| cheapest(graph(&import, "road"), from, to).is_some())
        );
    }
}

#[test]
fn a_demand_file_is_taken_as_it_is_and_a_box_cuts_it() {
    let map = street();
    let importer =
        map.importer("abc").demand(map.file("trips.csv", "origin,destination,trips\nb,a,7\nc,a,5"));
    let import = importer.import().unwrap();
    assert_eq!(
        (trips(&import), level_names(&import)),
        (vec![("b", "a", 7.0), ("c", "a", 5.0)], vec!["mode", "road", "walk"])
    );
    assert!(import.log().warnings().is_empty());
    let import = importer.bbox("9.9,49.9,10.01,50.1".parse().unwrap()).import().unwrap();
    assert_eq!((trips(&import), counted(&import, "trips to or from")), (vec![("b", "a", 7.0)], 5));
}

#[test]
fn a_feed_alone_or_an_extract_alone_makes_a_model() {
    let folder = tempfile::tempdir().unwrap();
    DemoTown::new().write_inputs(folder.path()).unwrap();
    for (importer, level) in [
        (CityImporter::new().osm(folder.path().join("town.osm")), "road"),
        (CityImporter::new().gtfs(folder.path().join("gtfs")), "transit"),
    ] {
        let import = importer.import().unwrap();
        assert_eq!(level_names(&import), ["destination", "mode", level, "walk"]);
        let zones = destinations(&import).zones();
        assert!(
            zones.len() > 30
                && cheapest(graph(&import, "walk"), zones[0].id(), zones[zones.len() - 1].id()).is_some()
        );
    }
    assert!(CityImporter::new().import().unwrap_err().to_string().contains("--osm, --gtfs or both"));
}

#[test]
fn the_demo_is_the_same_on_any_number_of_threads() {
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| DemoTown::new().import().unwrap())
    });
    assert!(one.model() == three.model() && one.log().to_json() == three.log().to_json());
    assert_eq!(one.log().warnings().len(), 1, "{:?}", one.log().warnings());
}
