//! Small drawn networks, checked by listing every route.

use tierflow_city::transit::TransitConfig;
use tierflow_model::Edge;

use super::journeys::{ALONG, assert_near, build, cheapest, connects, line, routes, soft_min, stops, street};
use super::*;

#[test]
fn a_trip_costs_its_walk_wait_ride_and_dwell() {
    let draft = line(street(), "1", 10, &[("A", 0), ("B", 5), ("C", 12)]);
    let draft = draft.replace("stop_times.txt", "0:05:00,B", "0:06:00,B");
    let transit = build(&draft, &[(0.0, 0.4), (2.0, 0.0), (4.0, 0.0)]).unwrap();
    let walk = 0.4 * 1.3 / 4.8 * 60.0;
    for (origin, destination, on_foot, aboard) in [(0, 2, walk, 12.0), (0, 1, walk, 5.0), (1, 2, 0.0, 6.0)] {
        let [route] = &routes(&transit, origin, destination)[..] else { panic!("one route") };
        assert_near(route.cost, 1.5 * (on_foot + 5.0) + aboard, 1e-3);
        assert_near(route.minutes, on_foot + 5.0 + aboard, 1e-3);
    }
    let capacities: Vec<f64> = transit.edges().iter().filter_map(Edge::capacity).collect();
    assert_eq!(capacities, [6.0 * 80.0; 2]);
}

#[test]
fn nobody_crosses_the_level_without_riding() {
    let draft = line(street(), "1", 10, &[("A", 0), ("B", 5), ("C", 10)]);
    let transit = build(&draft, &[(0.0, 0.0), (2.0, 0.1), (2.0, -0.1), (4.0, 0.0)]).unwrap();
    assert!(!connects(&transit, 1, 2) && connects(&transit, 1, 3));
}

#[test]
fn like_lines_are_worth_one_line_of_their_joint_frequency_and_share_riders_by_frequency() {
    let calls = [("A", 0), ("B", 5), ("C", 10), ("D", 15)];
    let one = build(&line(street(), "1", 10, &calls), &ALONG).unwrap();
    let split = line(line(line(street(), "1", 20, &calls), "2", 30, &calls), "3", 60, &calls);
    let all = routes(&build(&split, &ALONG).unwrap(), 0, 3);
    assert_near(soft_min(&all), soft_min(&routes(&one, 0, 3)), 1e-3);
    let on_first = soft_min(all.iter().filter(|route| route.lines == ["1"]));
    assert_near(((soft_min(&all) - on_first) / TransitConfig::default().gamma).exp(), 0.5, 1e-3);
}

#[test]
fn the_wait_is_short_on_a_trunk_and_long_for_its_branches() {
    let out = line(street(), "east", 20, &[("A", 0), ("B", 5), ("C", 10), ("D", 15)]);
    let out = line(out, "north", 20, &[("A", 0), ("B", 5), ("C", 10), ("N", 15)]);
    let transit = build(&out, &ALONG).unwrap();
    assert_near(cheapest(&transit, 0, 2).unwrap().minutes, 10.0 + 5.0, 0.05);
    assert_near(cheapest(&transit, 0, 4).unwrap().minutes, 15.0 + 10.0, 0.05);
    assert_near(cheapest(&transit, 2, 4).unwrap().minutes, 5.0 + 10.0, 0.05);
}

#[test]
fn pickup_and_drop_off_rules_hold() {
    let draft = line(street(), "1", 10, &[("A", 0), ("B", 5), ("C", 10)]);
    for (rule, boards, alights) in [("1,0", false, true), ("0,1", true, false), ("2,3", true, true)] {
        let transit =
            build(&draft.clone().replace("stop_times.txt", "B,2,,", &format!("B,2,{rule}")), &ALONG).unwrap();
        assert_eq!(
            (connects(&transit, 1, 2), connects(&transit, 0, 1), connects(&transit, 0, 2)),
            (boards, alights, true)
        );
    }
}

/// Line 1 runs from zone 0 to stop C; line 2 from stop X, `apart` km from C, to zone 1.
fn change(apart: f64, amend: impl Fn(Draft) -> Draft) -> Option<f64> {
    let draft =
        street().stop("X", 4.0, -apart).stop("Y", 4.0, -6.0).row("stops.txt", "S,Central,0,10.036,1,");
    let draft = line(line(draft, "1", 10, &[("A", 0), ("C", 10)]), "2", 10, &[("X", 0), ("Y", 10)]);
    let header =
        "from_stop_id,to_stop_id,transfer_type,min_transfer_time,from_route_id,to_route_id,from_trip_id";
    let transit =
        build(&amend(draft.table("transfers.txt", header)), &[(0.0, 0.0), (4.0, -6.0), (4.0, 0.0)]).unwrap();
    cheapest(&transit, 0, 1).map(|route| ((route.minutes - 30.0) * 100.0).round() / 100.0)
}

#[test]
fn transfers_follow_distance_stations_and_the_narrowest_rule() {
    let in_station = |draft: Draft| draft.replace("stops.txt", ",0,\n", ",0,S\n");
    assert_eq!(change(0.8, in_station), Some(13.0));
    assert_eq!(change(0.8, |draft| in_station(draft).row("transfers.txt", "S,S,2,180")), Some(3.0));
    for (apart, rules, minutes) in [
        (0.2, "", Some(3.25)),
        (0.8, "", None),
        (0.8, "C,X,0", Some(13.0)),
        (0.8, "X,C,0", None),
        (0.8, "C,X,2,240", Some(4.0)),
        (0.2, "C,X,3", None),
        (0.2, "X,C,3", Some(3.25)),
        (0.2, "C,X,3,,2,1", Some(3.25)),
        (0.2, "C,X,3\nC,X,2,60,1,2", Some(1.0)),
        (0.2, "C,X,3,,1,2\nC,X,2,120,,,1", Some(2.0)),
    ] {
        assert_eq!(change(apart, |draft| draft.row("transfers.txt", rules)), minutes, "{apart} km, {rules}");
    }
}

#[test]
fn a_zone_keeps_the_nearest_stop_of_each_pass_of_a_line() {
    let draft = stops(&[
        ("A", 0.0, 0.0),
        ("B", 0.3, 0.0),
        ("C", 0.6, 0.0),
        ("D", 5.0, 0.0),
        ("E", 0.3, 0.3),
        ("F", -5.0, 0.0),
    ]);
    let draft = line(draft, "loop", 10, &[("A", 0), ("B", 1), ("C", 2), ("D", 15), ("E", 30), ("F", 45)]);
    let level = build(&draft, &[(0.3, 0.1), (5.0, 0.0), (-5.0, 0.0)]).unwrap();
    let walks: Vec<&str> = level.edges().iter().filter(|edge| edge.from() == "0").map(Edge::to).collect();
    assert_eq!(walks, ["dep1/B", "dep1/E"]);
}

#[test]
fn a_feed_from_elsewhere_is_refused() {
    let error =
        build(&line(street(), "1", 10, &[("A", 0), ("B", 5)]), &[(0.0, 50.0), (2.0, 50.0)]).err().unwrap();
    assert!(error.cause().contains("50.0 km"), "{error}");
}

/// Lines wander over a 2 km grid, too wide to walk. The reference rides every line from every stop reached.
#[test]
fn pruning_loses_no_pair_that_three_boardings_can_join() {
    let mut random = fastrand::Rng::with_seed(11);
    let cells: Vec<(i32, i32)> = (0..16).map(|cell| (cell % 4, cell / 4)).collect();
    let names: Vec<String> = (0..16).map(|cell| format!("s{cell}")).collect();
    let zones: Vec<(f64, f64)> =
        cells.iter().map(|&(x, y)| (2.0 * f64::from(x), 2.0 * f64::from(y))).collect();
    for _ in 0..20 {
        let mut draft =
            zones.iter().zip(&names).fold(Draft::empty(), |draft, (at, name)| draft.stop(name, at.0, at.1));
        let mut paths = Vec::new();
        for number in 0..6 {
            let mut path = vec![random.usize(..16)];
            for _ in 0..6 {
                let (x, y) = cells[path[path.len() - 1]];
                let beside = (0..16)
                    .filter(|&c| (cells[c].0 - x).abs() + (cells[c].1 - y).abs() == 1 && !path.contains(&c));
                path.extend(random.choice(beside.collect::<Vec<_>>()));
            }
            let calls: Vec<(&str, u32)> =
                path.iter().zip(0..).map(|(&cell, n)| (names[cell].as_str(), 5 * n)).collect();
            draft = line(draft, &number.to_string(), 10, &calls);
            paths.push(path);
        }
        let transit = build(&draft, &zones).unwrap();
        for origin in 0..16 {
            let mut reached = vec![origin];
            for _ in 0..3 {
                let rides =
                    paths.iter().flat_map(|path| path.iter().skip_while(|cell| !reached.contains(cell)));
                reached = rides.copied().chain([origin]).collect();
            }
            for destination in (0..16).filter(|&destination| destination != origin) {
                assert_eq!(
                    connects(&transit, origin, destination),
                    reached.contains(&destination),
                    "{paths:?}"
                );
            }
        }
    }
}
