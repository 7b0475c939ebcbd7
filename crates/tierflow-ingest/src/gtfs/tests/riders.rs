//! Service as riders meet it: distinct departures, shared stops, and staying aboard.

use tierflow_model::{EdgeKind, GraphLevel};

use super::journeys::{ALONG, assert_near, build, cheapest, level_of, line, routes, soft_min, street};
use super::*;

/// Adds trips of a line, at each of these minutes of the day, that take 6 minutes from stop to stop.
fn timetabled(mut draft: Draft, line: &str, minutes: impl Iterator<Item = u32>, stops: &[&str]) -> Draft {
    draft = draft.row("routes.txt", &format!("{line},{line},,3"));
    for start in minutes {
        let clock = |at: u32| format!("{}:{:02}:00", (start + 6 * at) / 60, (start + 6 * at) % 60);
        let times: Vec<String> = (0..stops.len() as u32).map(clock).collect();
        let calls: Vec<_> = stops.iter().copied().zip(times.iter().map(String::as_str)).collect();
        draft = draft.trip(line, &format!("{line}@{start}"), &calls);
    }
    draft
}

fn every(headway: usize, first: u32) -> impl Iterator<Item = u32> + Clone {
    (first..600).step_by(headway)
}

fn two_feeds(east: &Draft, west: &Draft) -> Reading {
    read_drafts(&[("east", east), ("west", west)], DATE, "07:00-09:00", "").unwrap()
}

fn minutes(level: &GraphLevel, origin: usize, destination: usize) -> f64 {
    cheapest(level, origin, destination).unwrap().minutes
}

#[test]
fn a_call_on_request_is_no_stop() {
    let draft = Draft::new()
        .replace("stop_times.txt", "drop_off_type", "drop_off_type,start_pickup_drop_off_window")
        .replace("stop_times.txt", "08:04:00,08:04:00,B,2,,", ",,B,2,2,2,14:00:00");
    assert_eq!(draft.read().patterns(), ["1 x1: A@0.0 C@12.0"]);
}

#[test]
fn a_headway_is_a_rate_unless_the_times_are_exact() {
    let vehicles = |rows: &str| {
        let table = format!("trip_id,start_time,end_time,headway_secs,exact_times\n{rows}");
        Draft::new().table("frequencies.txt", &table).read().timetable.patterns[0].calls[0].departures
    };
    let hourly = |end: &str, exact: &str| {
        (5..12).map(|hour| format!("t,{hour}:00:00,{hour}:{end},3000,{exact}\n")).collect::<String>()
    };
    for (rows, expected) in [
        ("t,5:00:00,12:00:00,3000,0".to_owned(), 2.4),
        (hourly("59:00", ""), 2.4),
        (hourly("59:59", "0"), 2.4),
        ("t,5:00:00,12:00:00,3000,1".to_owned(), 2.0),
        (hourly("59:59", "1"), 4.0),
        ("t,8:00:00,8:01:00,3600,0".to_owned(), 1.0),
    ] {
        assert_near(vehicles(&rows), expected, 1e-9);
    }
}

#[test]
fn rare_but_sound_feeds_are_read() {
    let sequences = Draft::new().replace("stop_times.txt", "B,2,", "B,20240101072000,").replace(
        "stop_times.txt",
        "C,3,",
        "C,20240101073000,",
    );
    for draft in [
        Draft::new().row("stops.txt", &",,,\n".repeat(300_000)),
        Draft::new().replace("stops.txt", "\nB,", &("\n".repeat(3 << 20) + "B,")),
        Draft::new().replace("stop_times.txt", "departure_time", "unused"),
        sequences,
    ] {
        assert_eq!(draft.read().patterns(), CLEAN);
    }
}

#[test]
fn the_rows_of_an_endless_trip_are_not_kept() {
    let rows: String = (0..9000).map(|call| format!("long,7:00:00,7:00:00,A,{},,\n", call % 3)).collect();
    let reading = Draft::new().row("trips.txt", "1,wk,long").row("stop_times.txt", &rows).read();
    assert_eq!(
        (reading.patterns(), reading.tally("more than 2000 stops")),
        (CLEAN.map(String::from).into(), 1)
    );
}

#[test]
fn a_departure_counts_once_across_services_and_feeds() {
    let once = timetabled(street(), "1", every(20, 360), &["A", "B", "C"]);
    let mut twice = once.clone().row("calendar.txt", "school,1,1,1,1,1,0,0,20240101,20241231");
    for table in ["trips.txt", "stop_times.txt"] {
        let copies =
            once.0[table].split_once('\n').unwrap().1.replace("1@", "copy@").replace(",wk,", ",school,");
        twice = twice.row(table, &copies);
    }
    let renamed = timetabled(street(), "X", every(20, 360), &["A", "B", "C"]);
    for reading in [twice.read(), two_feeds(&once, &once), two_feeds(&once, &renamed)] {
        assert_near(minutes(&level_of(&reading, &ALONG).unwrap(), 0, 2), 10.0 + 12.0, 1e-3);
        assert!(
            reading.log.warnings().iter().all(|warning| warning.contains("count once")),
            "{:?}",
            reading.log
        );
    }
}

#[test]
fn operators_that_share_stops_share_riders() {
    let east = timetabled(street(), "1", every(20, 360), &["A", "B", "C"]);
    let west = timetabled(street(), "2", every(20, 370), &["A", "B", "C"]);
    let merged = build(&timetabled(east.clone(), "2", every(20, 370), &["A", "B", "C"]), &ALONG).unwrap();
    let reading = two_feeds(&east, &west);
    assert_eq!(level_of(&reading, &ALONG).unwrap(), merged);
    assert_near(minutes(&merged, 0, 2), 5.0 + 12.0, 1e-3);

    let across_the_street = Draft::empty().stop("a", 0.0, 0.02).stop("b", 2.0, 0.02).stop("c", 4.0, 0.02);
    let west = timetabled(across_the_street, "2", every(20, 370), &["a", "b", "c"]);
    assert_near(minutes(&level_of(&two_feeds(&east, &west), &ALONG).unwrap(), 0, 2), 5.0 + 12.0, 1e-3);
    let elsewhere =
        timetabled(Draft::empty().stop("A", 0.0, 0.5).stop("C", 4.0, 0.5), "2", every(20, 370), &["A", "C"]);
    assert_near(minutes(&level_of(&two_feeds(&east, &elsewhere), &ALONG).unwrap(), 0, 2), 10.0 + 12.0, 1e-3);
}

#[test]
fn the_platforms_of_a_station_are_one_place_to_wait() {
    let draft = street().stop("A2", 0.0, 0.05).row("stops.txt", "S,Central,0,10,1,");
    let draft = draft.replace("stops.txt", ",10.0000000,0,\n", ",10.0000000,0,S\n");
    let draft = line(line(draft, "1", 20, &[("A", 0), ("C", 10)]), "2", 20, &[("A2", 0), ("C", 10)]);
    assert_near(minutes(&build(&draft, &ALONG).unwrap(), 0, 2), 5.0 + 10.0, 1e-3);
}

/// Every 20 minutes line 1 runs A to B, and line 2 calls at `onward` after `pause` minutes. `tie` says how they are tied.
fn through(pause: u32, onward: &[&str], block: bool, rule: Option<u32>) -> GraphLevel {
    let draft = timetabled(street(), "1", every(20, 360), &["A", "B"]);
    let mut draft = timetabled(draft, "2", every(20, 366 + pause), onward)
        .replace("trips.txt", "trip_id", "trip_id,block_id")
        .table("transfers.txt", "from_trip_id,to_trip_id,transfer_type");
    for start in every(20, 360).filter(|start| start + 6 + pause < 600) {
        let trips = [format!("1@{start}"), format!("2@{}", start + 6 + pause)];
        for trip in trips.iter().filter(|_| block) {
            draft = draft.replace("trips.txt", &format!("{trip}\n"), &format!("{trip},{start}\n"));
        }
        draft = rule
            .iter()
            .fold(draft, |draft, rule| draft.row("transfers.txt", &format!("{},{rule}", trips.join(","))));
    }
    build(&draft, &ALONG).unwrap()
}

#[test]
fn staying_aboard_is_no_transfer() {
    for (pause, block, rule, expected, boardings) in [
        (0, true, None, 10.0 + 18.0, 1),
        (3, true, None, 10.0 + 21.0, 1),
        (0, false, Some(4), 10.0 + 18.0, 1),
        (12, false, Some(4), 10.0 + 30.0, 1),
        (12, true, None, 20.0 + 18.0, 2),
        (0, true, Some(5), 20.0 + 18.0, 2),
        (0, false, None, 20.0 + 18.0, 2),
    ] {
        let level = through(pause, &["B", "C", "D"], block, rule);
        let route = cheapest(&level, 0, 3).unwrap();
        assert_eq!(route.lines.len(), boardings, "{pause} {block} {rule:?}");
        assert_near(route.minutes, expected, 1e-3);
        // Those who board the second line meet its own frequency, and no more.
        assert_near(soft_min(&routes(&level, 1, 2)), 1.5 * 10.0 + 6.0, 1e-3);
    }
}

#[test]
fn those_who_stay_aboard_fill_the_vehicles_of_the_next_line() {
    let level = through(0, &["B", "C", "D"], true, None);
    let priced = level.edges().iter().filter(|edge| edge.capacity().is_some());
    let priced: Vec<_> =
        priced.map(|edge| (edge.attribute("line").unwrap(), edge.capacity().unwrap())).collect();
    assert_eq!(priced.len(), 3);
    assert_eq!(priced.iter().filter(|ride| **ride == ("2", 240.0)).count(), 2);
    let onward = &level.edges()[level.find_edge("ride1/1.1/2").unwrap()];
    assert_eq!(onward.attribute("line"), Some("2"));
    assert!(matches!(onward.kind(), EdgeKind::Shared { id: "ride1/2.1/1", .. }));
}

#[test]
fn a_vehicle_that_turns_back_takes_nobody_with_it() {
    assert_eq!(through(0, &["B", "A"], true, None), through(0, &["B", "A"], false, None));
}
