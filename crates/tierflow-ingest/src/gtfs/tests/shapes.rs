//! Rides that follow `shapes.txt`.

use super::journeys::{assert_near, build, line, stops};
use super::*;

/// The km of each ride of one line, whose shape has these points in km east and north.
fn lengths(places: &[(&str, f64, f64)], order: &[&str], shape: &[(f64, f64)]) -> Vec<f64> {
    let calls: Vec<(&str, u32)> = order.iter().copied().zip((0..).step_by(30)).collect();
    let point = |(number, (east, north)): (usize, &(f64, f64))| {
        format!("\ns,{},{},{}", north * DEGREES_PER_KM, 10.0 + east * DEGREES_PER_KM, 10 * number)
    };
    let rows: String = shape.iter().enumerate().rev().map(point).collect();
    let draft = line(stops(places), "1", 10, &calls)
        .table("trips.txt", "route_id,service_id,trip_id,shape_id\n1,wk,1,s")
        .table("shapes.txt", &format!("shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence{rows}"));
    let level = build(&draft, &places.iter().map(|place| (place.1, place.2)).collect::<Vec<_>>()).unwrap();
    let rides = level.edges().iter().filter(|edge| edge.capacity().is_some());
    rides.map(|edge| edge.attribute("length").unwrap().parse().unwrap()).collect()
}

#[track_caller]
fn assert_lengths(found: &[f64], expected: &[f64]) {
    assert_eq!(found.len(), expected.len(), "{found:?}");
    found.iter().zip(expected).for_each(|(&found, &expected)| assert_near(found, expected, 0.005));
}

const PLACES: [(&str, f64, f64); 3] = [("A", 0.0, 0.01), ("B", 3.01, 4.0), ("C", 3.0, 6.0)];
const CORNER: [(f64, f64); 5] = [(-1.0, 0.0), (1.0, 0.0), (3.0, 0.0), (3.0, 6.0), (3.0, 9.0)];

#[test]
fn a_ride_is_as_long_as_its_shape_whichever_way_that_is_drawn() {
    assert_lengths(&lengths(&PLACES, &["A", "B", "C"], &CORNER), &[7.0, 2.0]);
    assert_lengths(&lengths(&PLACES, &["C", "B", "A"], &CORNER), &[2.0, 7.0]);
}

#[test]
fn a_street_that_is_driven_twice_is_matched_in_order() {
    let out_and_back = [(0.0, 0.0), (3.0, 0.0), (3.0, 7.0), (3.0, 0.0), (0.0, 0.0)];
    let found = lengths(&PLACES, &["A", "B", "C", "B", "A"], &out_and_back);
    assert_near(found.iter().sum(), 20.0, 0.01);
    assert_lengths(&[found[0], found[3]], &[7.0, 7.0]);
}

#[test]
fn rides_to_a_stop_off_the_shape_are_straight() {
    let places = [PLACES[0], PLACES[1], ("C", 6.01, 8.0)];
    assert_lengths(&lengths(&places, &["A", "B", "C"], &CORNER), &[7.0, 5.0]);
    let broken = Draft::new()
        .table("trips.txt", "route_id,service_id,trip_id,shape_id\n1,wk,t,s")
        .table("shapes.txt", "id\n1")
        .read();
    assert!(broken.patterns() == CLEAN && broken.log.warnings()[0].contains("straight lines"));
}
