//! Demand and the configuration.

mod region;
mod road;
mod walk;
mod zones;

use std::path::Path;

use super::testing::{Drawing, cheapest, counted, destinations, graph, level_names, street, trips};
use super::*;
use crate::{DemoTown, default_config};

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
        ("[mode]\noptions = ['horse']", 2, "one or more of"),
        ("[zones]\nmax_cells = 10.5", 2, "whole number"),
        ("[demand]\nmodel = \"gravitation\"", 2, "\"destination\" or \"gravity\""),
        ("[demand]\nintrazonal = 1", 2, "a boolean"),
        ("[demand]\ntrip_rate = 0,2", 2, "with a point"),
        ("[demand]\nreturning = 50", 2, "from 0 to 1"),
        ("[demand]\nproductions = 'pop'", 2, "weights of the zones' columns"),
        ("[[purpose]]\nname = 'work'", 1, "did you mean `purposes`?"),
        ("[purposes]\nname = 'work'", 1, "[[purposes]]"),
        ("[[purposes]]\nname = 'work'\n[[purposes]]\ntrip_rate = 1", 3, "no `name`"),
        ("[[purposes]]\nname = 'walk'", 1, "name of another purpose or level"),
        ("[[purposes]]\nname = 'a'\n[[purposes]]\nname = 'b'\ntrip_rte = 1", 5, "did you mean `trip_rate`?"),
        ("[[purposes]]\nname = 'a'\nattractions = { shops = -1 }", 3, "`purposes.attractions` is"),
    ] {
        let error = Config::parse(Path::new("config.toml"), text).unwrap_err();
        assert!(error.to_string().contains(words) && error.line_number() == Some(line), "{text}: {error}");
    }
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
