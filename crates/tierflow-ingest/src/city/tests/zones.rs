//! The table of zones, and where zones meet the streets.

use tierflow_city::geo::Point;
use tierflow_files::{ColumnNames, Frame};

use crate::city::testing::{Drawing, cheapest, counted, destinations, drive, graph, of_kind, street, warns};
use crate::{CityImporter, Import, Importer};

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
            serde_json::json!({"ID": "holed", "Jobs": 5}),
            "Polygon",
            serde_json::json!([square(10.0, 50.0, 0.006), square(10.0, 50.0, 0.003)]),
        ),
        feature(
            serde_json::json!({"ID": "twin"}),
            "MultiPolygon",
            serde_json::json!([[square(10.0, 50.0, 0.002)], [square(10.01, 50.0, 0.002)]]),
        ),
    ];
    let features = features.map(|mut feature| {
        feature["type"] = "Feature".into();
        feature
    });
    let import = with_zones(
        "zones.json",
        &serde_json::json!({"type": "FeatureCollection", "features": features}).to_string(),
    );
    let at = |id| place(&import, id);
    assert_eq!([at("7"), at("holed")], [Point::new(10.0, 50.0), Point::new(10.0035, 50.0035)]);
    // The centre of the two squares lies between them.
    assert!((at("twin").lon - 10.006).abs() > 0.004);
    assert_eq!(productions(&import), [18.0, 0.0, 0.0]);
}

fn with_zones(name: &str, text: &str) -> Import {
    let map = street();
    CityImporter::new().osm(map.osm()).zones(map.file(name, text)).import().unwrap()
}

fn place(import: &Import, id: &str) -> Point {
    let road = graph(import, "road");
    let (lon, lat) = road.nodes()[road.find_zone(id).unwrap()].position().unwrap();
    Point::new(lon, lat)
}

fn productions(import: &Import) -> Vec<f64> {
    destinations(import).zones().iter().map(|zone| zone.productions()).collect()
}

#[test]
fn columns_are_found_under_common_names_or_warned_of_or_mapped() {
    let table = |header: &str| format!("{header}\n1,10,50,100,5\n2,10.02,50,200,7");
    let import = with_zones("zones.csv", &table("TAZ,X,Y,TOTPOP,TOTEMP"));
    assert_eq!(
        (productions(&import), destinations(&import).zones()[0].attractions()),
        (vec![15.0, 30.0], 35.0)
    );

    let import = with_zones("zones.csv", &table("id,lon,lat,Einwohner,Stellen"));
    assert!(warns(&import, "--column population=THEIRS") && warns(&import, "--column jobs=THEIRS"));

    let map = street();
    let importer = CityImporter::new()
        .osm(map.osm())
        .zones(map.file("zones.csv", table("id,lon,lat,Einwohner,Stellen")));
    let mapped = |name| importer.clone().columns(&ColumnNames::parse([name]).unwrap()).import();
    assert_eq!(productions(&mapped("population=Einwohner").unwrap()), [15.0, 30.0]);
    assert!(mapped("population=Leute").is_err());
}

#[test]
fn two_id_columns_that_differ_are_warned_of_and_an_empty_one_yields() {
    assert!(warns(&with_zones("zones.csv", "ID,TAZ,lon,lat\n1,2,10,50\n2,1,10.02,50"), "TAZ"));
    let import = with_zones("zones.csv", "id,zone_id,lon,lat\n,a,10,50\n,b,10.02,50");
    assert_eq!(place(&import, "b"), Point::new(10.02, 50.0));
}

#[test]
fn zones_may_be_in_memory_and_projected() {
    // In UTM zone 32, 10° E and 50° N is 571,666 m east and 5,539,110 m north.
    let zones = Frame::new("zones")
        .with_column("id", vec!["a", "b"])
        .with_column("x", vec![571_666.0, 572_666.0])
        .with_column("y", vec![5_539_110.0; 2]);
    let map = street();
    let import = CityImporter::new()
        .osm(map.osm())
        .zones_from(zones)
        .crs("EPSG:32632".parse().unwrap())
        .import()
        .unwrap();
    assert!(place(&import, "a").km_to(map.point('a')) < 0.002);
}

fn km_by_car(import: &Import, from: &str, to: &str) -> f64 {
    let (_, edges) = cheapest(graph(import, "road"), from, to).unwrap();
    edges.iter().filter_map(|edge| edge.attribute("length")).map(|km| km.parse::<f64>().unwrap()).sum()
}

#[test]
fn a_street_with_no_nodes_is_cut_where_zones_meet_it() {
    let map = Drawing::new("       p   q\na                   b\n       r").streets("ab");
    let import = map.import("pqr");
    // `p` and `r` face each other across the street.
    for (from, to, km) in [("p", "q", 0.6), ("q", "p", 0.6), ("p", "r", 0.2), ("r", "q", 0.6)] {
        assert!((km_by_car(&import, from, to) - km).abs() < 0.002, "{from} to {to}");
    }
    let forward = of_kind(graph(&import, "road"), "street").filter(|edge| edge.id().ends_with('f'));
    assert_eq!(forward.map(|edge| edge.id()).collect::<Vec<_>>(), ["1_0f", "1_0.1f", "1_0.2f"]);
}

#[test]
fn cutting_a_street_does_not_change_its_congestion() {
    let delay = |zones: &str| {
        let import = Drawing::new(" p\na b").streets("ab").import(zones);
        let forward = of_kind(graph(&import, "road"), "street").filter(|edge| edge.id().ends_with('f'));
        forward.map(|edge| edge.cost().cost(600.0)).sum::<f64>()
    };
    assert!((delay("ab") - delay("abp")).abs() < 1e-3);
}

#[test]
fn no_connector_of_a_busy_zone_passes_a_street() {
    let map = Drawing::new("   x  y\na  b  c       z").streets("ab bc cz bx cy");
    let demand = map.file("demand.csv", "origin,destination,trips\na,z,5000");
    let import = map.importer("az").demand(demand).import().unwrap();
    assert!(of_kind(graph(&import, "road"), "connector").all(|edge| edge.time() == 0.0));
    assert_eq!(drive(&import, 'a', 'z'), "ab bc cz");
    assert!(warns(&import, "`a` (8.3)"), "{:?}", import.log().warnings());
}
