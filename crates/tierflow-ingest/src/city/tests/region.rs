//! Gates, purposes, bicycles and money, as the builder makes them.

use tierflow_model::{ChoiceLevel, DestinationLevel, Result};

use crate::city::testing::{Drawing, cheapest, drive, graph, level_names, of_kind, street, trips, warns};
use crate::{CityImporter, Import, Importer};

/// A town on a divided motorway from west to east, and on a primary road to the south. `W`, `E` and `S` lie beyond
/// their ends, `m` on the motorway, and `x` is a blind lane nearer to `S` than the road is.
fn region() -> Drawing {
    let picture = "
    a    m         b              c
W                                      E
    d              e              f



             p     g     q





                   h


                 x
                   S";
    let map = Drawing::new(picture).ways("cba def", "highway=motorway, lanes=3").streets("pgq px");
    map.ways("begh", "highway=primary")
}

fn with_gates(map: &Drawing, rows: &[(char, &str)]) -> Result<Import> {
    let row = |&(letter, traffic): &(char, &str)| {
        format!("{letter},{},{},{traffic}\n", map.point(letter).lon, map.point(letter).lat)
    };
    let table = format!("id,lon,lat,inbound,outbound,through\n{}", rows.iter().map(row).collect::<String>());
    map.importer("pq").externals(map.file("gates.csv", table)).import()
}

fn purpose<'a>(import: &'a Import, name: &str) -> &'a DestinationLevel {
    import.model().levels()[import.model().find_level(name).unwrap()].as_destination().unwrap()
}

fn choice<'a>(import: &'a Import, name: &str) -> &'a ChoiceLevel {
    import.model().levels()[import.model().find_level(name).unwrap()].as_choice().unwrap()
}

/// The vehicles that enter and leave at a gate, by the purposes and the matrix.
fn totals(import: &Import, gate: &str) -> [f64; 2] {
    let through = import.model().matrices()[0].demand();
    [0, 1].map(|side| {
        let zones = purpose(import, ["inbound", "outbound"][side]).zones();
        let local: f64 = zones.iter().filter(|zone| zone.id() == gate).map(|zone| zone.productions()).sum();
        let passing = through.pairs().filter(|pair| through.zones()[[pair.0, pair.1][side]] == gate);
        ((local + passing.map(|pair| pair.2).sum::<f64>()) / 1.2 * 1e3).round() / 1e3
    })
}

#[test]
fn gates_take_the_ends_of_their_roads_and_keep_their_totals() {
    let import =
        with_gates(&region(), &[('W', "1000,800,0.5"), ('E', "700,900,0.6"), ('S', "300,300,")]).unwrap();
    assert_eq!([drive(&import, 'W', 'E'), drive(&import, 'E', 'W')], ["def def", "cba cba"]);
    assert_eq!(drive(&import, 'S', 'q'), "begh pgq");
    assert_eq!(
        ["W", "E", "S"].map(|gate| totals(&import, gate)),
        [[1000.0, 800.0], [700.0, 900.0], [300.0, 300.0]]
    );
    assert_eq!(["inbound", "outbound"].map(|name| purpose(&import, name).returning()), [0.0, 1.0]);
    assert!(graph(&import, "walk").find_zone("W").is_none() && !warns(&import, "the map"));
}

#[test]
fn a_gate_on_a_divided_road_enters_by_the_side_that_leads_in() {
    let import = with_gates(&region(), &[('m', "500,500,0")]).unwrap();
    assert!(drive(&import, 'm', 'q').starts_with("def") && drive(&import, 'q', 'm').ends_with("cba"));
}

#[test]
fn main_roads_that_leave_the_map_are_counted_or_given_gates() {
    assert!(warns(&region().import("pq"), "3 main roads leave the map"));
    let import = region().importer("pq").auto_externals().import().unwrap();
    let gate = |letter: char| totals(&import, &format!("gate_{}", letter as u32));
    assert_eq!(['d', 'c', 'h'].map(gate), [[2100.0; 2], [2100.0; 2], [500.0; 2]]);
}

#[test]
fn a_main_road_that_ends_inside_the_town_is_no_gate() {
    let picture = "a         b\n\n\n\n\ne    x    f\n\n\n\n\nc         d";
    let import = Drawing::new(picture).streets("abfdcea").ways("ex", "highway=primary").import("ad");
    assert!(!warns(&import, "the map"));
}

#[test]
fn faults_in_the_gates_are_caught() {
    let map = region();
    for (rows, words) in [
        (&[('W', "100,100,65")][..], "from 0 to 1"),
        (&[('W', "-5,100,0")], "-5 vehicles"),
        (&[('W', "1,1,0"), ('W', "1,1,0")], "listed twice"),
        (&[('p', "1,1,0")], "the id of a zone"),
    ] {
        let error = with_gates(&map, rows).unwrap_err().to_string();
        assert!(error.contains(words) && error.contains("gates.csv"), "{error}");
    }
    let swapped = map.file("gates.csv", "id,lon,lat,inbound,outbound\nW,50,10,1,1");
    assert!(map.importer("pq").externals(swapped).import().unwrap_err().to_string().contains("swapped"));
    let lopsided = with_gates(&map, &[('W', "1000,1000,0.9"), ('E', "100,100,0.9")]).unwrap();
    assert!(warns(&lopsided, "1620 through vehicles") && totals(&lopsided, "W") == [1000.0; 2]);
}

/// Three zones on a street, with columns of the user's own.
fn town(map: &Drawing, config: &str) -> CityImporter {
    let rows =
        [('a', "100,10,40,0,0"), ('b', "50,20,10,3,0"), ('c', "0,70,0,9,2.4")].map(|(letter, numbers)| {
            format!("{letter},{},{},{numbers},0.25\n", map.point(letter).lon, map.point(letter).lat)
        });
    let zones = format!("id,lon,lat,population,jobs,Workers,shops,fee,area_km2\n{}", rows.concat());
    CityImporter::new()
        .osm(map.osm())
        .zones(map.file("zones.csv", zones))
        .config(map.file("config.toml", config))
}

#[test]
fn a_purpose_has_its_own_keys_and_inherits_the_others() {
    let config = "demand = { returning = 0.5, gamma = 10 }
        [[purposes]]
        name = 'work'
        trip_rate = 0.5
        productions = { workers = 1, population = 0.1 }
        attractions = { jobs = 1 }
        [[purposes]]
        name = 'carless'
        attractions = { shops = 2 }
        options = ['walk', 'bike']
        gamma = 7
        mode_gamma = 4
        returning = 0";
    let import = town(&street(), config).import().unwrap();
    assert_eq!(level_names(&import), ["work", "carless", "mode", "mode_carless", "road", "walk", "bike"]);
    let ends = |name| {
        purpose(&import, name)
            .zones()
            .iter()
            .map(|zone| (zone.productions(), zone.attractions()))
            .collect::<Vec<_>>()
    };
    assert_eq!(ends("work"), [(25.0, 10.0), (7.5, 20.0), (0.0, 70.0)]);
    assert_eq!(ends("carless"), [(15.0, 0.0), (7.5, 6.0), (0.0, 18.0)]);
    let numbers =
        ["work", "carless"].map(|name| (purpose(&import, name).gamma(), purpose(&import, name).returning()));
    assert_eq!((numbers, choice(&import, "mode_carless").gamma()), ([(10.0, 0.5), (7.0, 0.0)], 4.0));
    let options =
        |name| choice(&import, name).options().iter().map(|option| option.name()).collect::<Vec<_>>();
    assert_eq!([options("mode"), options("mode_carless")], [["car", "walk"], ["walk", "bike"]]);
    assert_eq!(purpose(&import, "work").zones()[0].attribute("workers"), Some("40"));

    let drivers = town(&street(), "[[purposes]]\nname = 'drivers'\noptions = ['car']").import().unwrap();
    assert_eq!(level_names(&drivers), ["drivers", "mode_drivers", "road"]);
    let error = town(&street(), "demand.attractions = { shop = 1 }").import().unwrap_err().to_string();
    assert!(error.contains("did you mean `shops`?"), "{error}");
}

#[test]
fn fixed_trips_are_loaded_beside_the_purposes() {
    let map = street();
    let table = map.file("trips.csv", "origin,destination,trips\na,c,10");
    let importer =
        town(&map, "[[purposes]]\nname = 'work'").demand(&table).background(&table).background(&table);
    let import = importer.import().unwrap();
    let matrices = import
        .model()
        .matrices()
        .iter()
        .map(|matrix| (matrix.name(), matrix.level(), matrix.demand().total()));
    assert_eq!(matrices.collect::<Vec<_>>(), [("demand", "mode", 10.0), ("background", "road", 24.0)]);
}

#[test]
fn return_trips_need_a_way_back_and_make_a_gravity_matrix_symmetric() {
    let import = town(&street(), "demand = { model = 'gravity', returning = 0.5 }").import().unwrap();
    let all = trips(&import);
    assert!(all.len() == 6 && all.iter().all(|&(from, to, trips)| all.contains(&(to, from, trips))));

    let one_way = Drawing::new("a    b    c").ways("abc", "highway=residential, oneway=yes");
    let by_car = |returning| {
        town(&one_way, &format!("mode.options = ['car']\ndemand.returning = {returning}")).import()
    };
    assert!(by_car(0.0).is_ok() && by_car(0.5).is_err());
}

#[test]
fn trips_within_a_zone_cost_by_its_size_and_parking_is_shared_by_the_occupants() {
    let import =
        town(&street(), "mode = { within = true, parking = 'fee', value_of_time = 30 }").import().unwrap();
    let mode = choice(&import, "mode");
    let [car, walk] = [0, 1].map(|option| &mode.options()[option].zones()[2]);
    // A quarter of a km² gives 0.26 km, or 0.338 with the detour.
    assert_eq!([car.within(), walk.within()], [Some(0.78), Some(5.915)]);
    assert_eq!((car.charge(), walk.charge(), mode.value_of_time()), (2.0, 0.0, 0.5));
    assert!(purpose(&import, "destination").intrazonal());
}

#[test]
fn tolls_are_charged_only_when_priced_and_at_each_purposes_value_of_time() {
    let map = Drawing::new("a    b    m    c").streets("ab").ways("bmc", "highway=residential, toll=yes");
    let map = map.tag('m', "barrier=toll_booth");
    assert_eq!(graph(&town(&map, "").import().unwrap(), "road").toll(), None);
    let config =
        "road.tolls = { per_km = 0.2, per_booth = 1 }\n[[purposes]]\nname = 'rich'\nvalue_of_time = 50";
    let import = town(&map, config).import().unwrap();
    let tolls: Vec<_> =
        of_kind(graph(&import, "road"), "street").map(|edge| edge.attribute("toll")).collect();
    assert_eq!(tolls, [None, None, Some("1.2"), Some("1.2")]);
    let class = &import.model().classes()[0];
    assert_eq!(choice(&import, "mode_rich").options()[0].level(), class.name());
    assert!((class.value_of_time() - 50.0 / 60.0 * 1.2).abs() < 1e-12);
}

#[test]
fn cyclists_leave_a_heavy_road_for_a_longer_path_and_ride_against_cars_only_where_allowed() {
    let picture = "a         b\n\nc         d";
    let ride = |main: &str, from, to| {
        let map = Drawing::new(picture).ways("ab", main).ways("acdb", "highway=cycleway");
        let import = map.import_with("ab", "mode.options = ['bike']").unwrap();
        let (cost, edges) = cheapest(graph(&import, "bike"), from, to).unwrap();
        [cost, edges.iter().map(|edge| edge.time()).sum::<f64>()]
            .map(|minutes| (minutes * 100.0).round() / 100.0)
    };
    // The road is 1 km and the path 1.4 km, at 15 km/h and a weight of 1.2.
    let (by_road, by_path) = ([4.0 * 1.2 * 1.05, 4.0], [6.72, 5.6]);
    assert_eq!(
        ride("highway=residential", "a", "b"),
        by_road.map(|minutes: f64| (minutes * 100.0).round() / 100.0)
    );
    assert_eq!(ride("highway=primary", "a", "b"), by_path);
    assert_eq!(ride("highway=residential, oneway=yes", "b", "a"), by_path);
    assert_eq!(ride("highway=residential, oneway=yes, oneway:bicycle=no", "b", "a")[1], 4.0);
}
