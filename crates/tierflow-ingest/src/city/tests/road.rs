//! Junctions, barriers and connectors on small drawn maps.

use std::collections::BTreeSet;

use crate::city::testing::{Drawing, cheapest, counted, drive, free_cost, graph, of_kind, walk_minutes};
use crate::{Import, Importer};

/// A crossing at `x`, with a way round from the east arm to the north one.
fn crossing() -> Drawing {
    let picture = "
           n
           m  o

        w  x  d  e





           s";
    Drawing::new(picture).streets("wx xd de xm mn xs dom")
}

fn names(import: &Import) -> BTreeSet<&str> {
    of_kind(graph(import, "road"), "street").filter_map(|edge| edge.attribute("name")).collect()
}

#[test]
fn a_ban_at_a_node_binds_one_movement() {
    assert_eq!(drive(&crossing().import("wnes"), 'w', 'n'), "wx xm mn");
    let import = crossing().restrict("no_left_turn", "wx", "x", "xm").import("wnes");
    assert_eq!(drive(&import, 'w', 'n'), "wx xd dom mn");
    assert_eq!(drive(&import, 's', 'n'), "xs xm mn");
    assert_eq!(drive(&import, 'n', 'w'), "mn xm wx");
}

#[test]
fn an_only_restriction_bans_the_other_movements() {
    let import = crossing().restrict("only_straight_on", "wx", "x", "xd").import("wnes");
    assert_eq!(drive(&import, 'w', 'n'), "wx xd dom mn");
    assert_eq!(drive(&import, 'w', 's'), "wx xd dom xm xs");
}

#[test]
fn no_entry_takes_several_ways_and_other_restrictions_do_not() {
    let import = crossing().restrict("no_entry", "wx xs", "x", "xm").import("wnes");
    assert_eq!([drive(&import, 'w', 'n'), drive(&import, 's', 'n')], ["wx xd dom mn", "xs xd dom mn"]);
    let import = crossing().restrict("no_left_turn", "wx xs", "x", "xm").import("wnes");
    assert_eq!((drive(&import, 'w', 'n').as_str(), counted(&import, "wrong members")), ("wx xm mn", 1));
}

#[test]
fn a_missing_member_voids_a_restriction() {
    let import = crossing().restrict("only_straight_on", "wx", "x", "gone").import("wnes");
    assert_eq!((drive(&import, 'w', 'n').as_str(), counted(&import, "ways are absent")), ("wx xm mn", 1));
}

/// Two streets joined by the rung `bqe`, which has a side street, and by a longer rung.
fn ladder() -> Drawing {
    let picture = "
        a  b     c

           q                r

        d  e     f";
    Drawing::new(picture).streets("ab bc de ef bq eq qr cf")
}

#[test]
fn a_ban_through_ways_binds_only_the_whole_run() {
    for via in ["bq eq", "eq bq"] {
        let import = ladder().restrict("no_u_turn", "ab", via, "de").import("adrf");
        assert_eq!(drive(&import, 'a', 'd'), "ab bc cf ef de");
        assert_eq!(drive(&import, 'a', 'r'), "ab bq qr");
        assert_eq!(drive(&import, 'r', 'd'), "qr eq de");
        assert_eq!(drive(&import, 'd', 'a'), "de eq bq ab");
        // The copies of the rung share its congestion, so each direction is still priced once.
        let rung =
            of_kind(graph(&import, "road"), "street").filter(|edge| edge.attribute("name") == Some("bq"));
        assert_eq!(rung.map(|edge| edge.capacity().is_some()).collect::<Vec<_>>(), [true, true, false]);
    }
}

#[test]
fn an_only_restriction_through_ways_leads_all_the_way() {
    let import = ladder().restrict("only_right_turn", "ab", "bq eq", "de").import("adrf");
    assert_eq!(drive(&import, 'a', 'r'), "ab bq eq de de eq qr");
}

#[test]
fn drivers_turn_back_only_at_dead_ends() {
    let import = crossing().import("wn");
    let road = graph(&import, "road");
    let street = |node: &str| node[..node.len() - 2].to_owned();
    let back = of_kind(road, "turn").filter(|turn| street(turn.from()) == street(turn.to()));
    assert_eq!(back.map(|turn| turn.time()).collect::<Vec<_>>(), [0.5; 4]);
}

/// A short street from `b` to `c` through `m`, and a long way round.
fn bypass(tags: &str) -> Drawing {
    let picture = "
        a b  m  c d


          e     f";
    Drawing::new(picture).streets("ab cd befc").ways("bmc", &format!("highway=residential, {tags}"))
}

#[test]
fn barriers_stop_cars_and_walls_stop_walkers() {
    for (barrier, route, walk_km) in
        [("bollard", "ab befc cd", 1.0), ("wall", "ab befc cd", 1.6), ("entrance", "ab bmc cd", 1.0)]
    {
        let import = bypass("").tag('m', &format!("barrier={barrier}")).import("ad");
        assert_eq!(drive(&import, 'a', 'd'), route);
        let minutes = walk_minutes(&import, "a", "d").unwrap();
        assert!((minutes - walk_km / 4.8 * 60.0).abs() < 0.02, "{barrier}: {minutes}");
    }
}

#[test]
fn a_gate_costs_a_minute() {
    let cost = |map: Drawing| cheapest(graph(&map.import("ad"), "road"), "a", "d").unwrap().0;
    assert!((cost(bypass("").tag('m', "barrier=gate")) - cost(bypass("")) - 1.0).abs() < 1e-9);
}

#[test]
fn private_streets_serve_their_own_zones_only() {
    for map in [bypass("access=destination"), bypass("motor_vehicle=private")] {
        let import = map.import("amd");
        assert_eq!(drive(&import, 'a', 'd'), "ab befc cd");
        assert_eq!([drive(&import, 'a', 'm'), drive(&import, 'm', 'd')], ["ab bmc", "bmc cd"]);
    }
    let import = bypass("").tag('m', "barrier=gate, access=private").import("ad");
    assert_eq!([drive(&import, 'a', 'd'), drive(&import, 'd', 'a')], ["ab befc cd", "cd befc ab"]);
}

#[test]
fn a_public_street_behind_a_private_one_is_served() {
    let import = Drawing::new("a     b c d")
        .streets("ab cd")
        .ways("bc", "highway=service, access=private")
        .import("ad");
    assert_eq!([drive(&import, 'a', 'd'), drive(&import, 'd', 'a')], ["ab bc cd", "cd bc ab"]);
}

#[test]
fn a_chain_of_ways_is_one_edge_with_their_summed_time() {
    let road = "highway=primary, name=Long Road, oneway=yes, lanes=3";
    let map = Drawing::new("a    b    c")
        .ways("ab", &format!("{road}, maxspeed=50"))
        .ways("bc", &format!("{road}, maxspeed=25"));
    let import = map.import("ac");
    let streets: Vec<_> = of_kind(graph(&import, "road"), "street").collect();
    let [street] = streets[..] else { panic!("{streets:?}") };
    assert_eq!(
        (street.id(), street.attribute("osm_way"), street.attribute("length")),
        ("1_0f", Some("1;2"), Some("1"))
    );
    assert!((street.time() - (0.5 / 40.0 + 0.5 / 20.0) * 60.0).abs() < 1e-3);
    assert_eq!(street.capacity(), Some(3.0 * 1000.0 * 1.2));
    assert_eq!(drive(&import, 'c', 'a'), "none");
}

#[test]
fn a_ferry_takes_its_duration() {
    let import =
        Drawing::new("a b     c d").streets("ab cd").ways("bc", "route=ferry, duration=00:20").import("ad");
    let (_, route) = cheapest(graph(&import, "road"), "a", "d").unwrap();
    assert_eq!(route.iter().find(|edge| edge.attribute("highway") == Some("ferry")).unwrap().time(), 20.0);
    assert!((walk_minutes(&import, "a", "d").unwrap() - 25.0).abs() < 0.02);
}

#[test]
fn fault_16_a_bridge_that_the_extract_cuts_is_kept_and_an_island_is_not() {
    let picture = "
        a  b        c
        d  e        f    i j";
    let map = Drawing::new(picture).streets("abeda ij").ways("bcX Yfe", "highway=motorway, bridge=yes");
    let import = map.import("ae");
    assert_eq!(names(&import), BTreeSet::from(["abeda", "bcX", "Yfe"]));
    assert_eq!(counted(&import, "islands"), 1);
}

#[test]
fn fault_17_motorways_stay_though_no_one_walks_there() {
    let map = Drawing::new("a b                              c d")
        .streets("ab cd")
        .ways("bc cb", "highway=motorway");
    let import = map.import("ad");
    assert_eq!([drive(&import, 'a', 'd'), drive(&import, 'd', 'a')], ["ab bc cd", "cd cb ab"]);
    assert!(cheapest(graph(&import, "walk"), "a", "d").is_none());
}

#[test]
fn fault_20_connectors_end_on_the_streets() {
    let import = Drawing::new("p\n\n a   b   c\n\n       q").streets("ab bc").import("pq");
    let road = graph(&import, "road");
    let starts: BTreeSet<_> = of_kind(road, "street").map(|street| street.from()).collect();
    let ends: BTreeSet<_> = of_kind(road, "street").map(|street| street.to()).collect();
    assert!(of_kind(road, "connector").all(|edge| starts.contains(edge.to()) != ends.contains(edge.from())));
    assert!(drive(&import, 'p', 'q').starts_with("ab") && drive(&import, 'q', 'p').ends_with("ab"));
}

#[test]
fn a_busy_zone_that_is_spread_gets_more_connectors_but_none_across_the_river() {
    let picture = "
        a b c d
        e f g h
        i j k l
        m n o p             z";
    let map = Drawing::new(picture).streets("abcd efgh ae bf cg dh ijkl mnopz im jn ko lp");
    let map = map.ways("fj", "highway=primary, bridge=yes");
    let connectors = |trips: u32| {
        let demand = map.file("demand.csv", format!("origin,destination,trips\nf,z,{trips}"));
        let import = map
            .importer("fz")
            .demand(demand)
            .config(map.file("spread.toml", "[road.connectors]\neasy_load = 0.4\nmax_load = 1"))
            .import()
            .unwrap();
        assert!(drive(&import, 'f', 'z').starts_with("fj"));
        of_kind(graph(&import, "road"), "connector").filter(|edge| edge.from() == "f").count()
    };
    assert_eq!(connectors(10), 4);
    assert!(connectors(9000) > 12);
}

#[test]
fn ids_do_not_depend_on_the_rest_of_the_map() {
    let ids = |import: Import| -> BTreeSet<String> {
        of_kind(graph(&import, "road"), "street").map(|edge| edge.id().into()).collect()
    };
    assert!(ids(crossing().import("wn")).is_subset(&ids(crossing().streets("se").import("es"))));
}

/// The sum over all walks is finite if the weights that lead on from every street add up to less than 1.
#[test]
fn no_map_diverges_at_any_gamma() {
    let mut random = fastrand::Rng::with_seed(2);
    for gamma in [0.2, 0.2, 0.2, 1.0, 5.0] {
        let mut map = Drawing::new("abcd\nefgh\nijkl").streets("abcdhgfeijkl");
        for _ in 0..25 {
            let way: String = (0..2).map(|_| random.char('a'..='l')).collect();
            map = map.ways(
                &way,
                random
                    .choice(["highway=motorway", "highway=trunk, maxspeed=250, junction=roundabout"])
                    .unwrap(),
            );
        }
        let import = map.import_with("al", &format!("road.gamma = {gamma}")).unwrap();
        let road = graph(&import, "road");
        for street in of_kind(road, "street") {
            let turns = of_kind(road, "turn").filter(|turn| turn.from() == street.to());
            let weight: f64 =
                turns.map(|turn| (-(free_cost(road, street) + free_cost(road, turn)) / gamma).exp()).sum();
            assert!(weight < 0.951, "{}: {weight}", street.id());
        }
    }
}
