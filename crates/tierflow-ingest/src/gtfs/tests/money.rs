//! Fares, checked on every route against the tables.

use std::collections::BTreeSet;

use super::journeys::{ALONG, level_of, line, routes, street};
use super::*;

const FARES: &str = "fare_id,price,currency_type,transfers";
const RULES: &str = "fare_id,route_id,origin_id,destination_id,contains_id";

fn read_with_fares(draft: &Draft) -> Reading {
    let (folder, mut log) = (tempfile::tempdir().unwrap(), ImportLog::new());
    draft.save(folder.path(), |text| text.into());
    let timetable =
        super::super::read(&[folder.path().to_owned()], DATE.parse().ok(), None, None, true, &mut log);
    Reading { timetable: timetable.unwrap(), log }
}

/// Each stop is a fare zone of its own name.
fn zoned(draft: Draft) -> Draft {
    let rows = draft.0["stops.txt"].lines().skip(1).map(|row| format!("\n{row},{}", &row[..1]));
    let table = "stop_id,stop_name,stop_lat,stop_lon,location_type,parent_station,zone_id".to_owned()
        + &rows.collect::<String>();
    draft.table("stops.txt", &table)
}

/// The lines and the money of every route.
fn paid(draft: &Draft, origin: usize, destination: usize) -> BTreeSet<String> {
    let level = level_of(&read_with_fares(draft), &ALONG).unwrap();
    routes(&level, origin, destination)
        .iter()
        .map(|route| format!("{} {:.2}", route.lines.join("+"), route.money))
        .collect()
}

fn set<const N: usize>(items: [&str; N]) -> BTreeSet<String> {
    items.map(String::from).into()
}

/// Lines 1, 2 and 3 follow each other from A to D.
fn relay(fares: &str, rules: &str) -> Draft {
    let legs = [("1", "A", "B"), ("2", "B", "C"), ("3", "C", "D")];
    let draft =
        legs.iter().fold(street(), |draft, &(id, from, to)| line(draft, id, 10, &[(from, 0), (to, 5)]));
    draft
        .table("fare_attributes.txt", &format!("{FARES}\n{fares}"))
        .table("fare_rules.txt", &format!("{RULES}\n{rules}"))
}

#[test]
fn fares_are_paid_only_when_asked_for() {
    let level = level_of(&relay("f,2,EUR,0", "").read(), &ALONG).unwrap();
    assert!(level.edges().iter().all(|edge| edge.attribute("fare").is_none()));
}

#[test]
fn a_flat_fare_is_good_for_as_many_transfers_as_it_says() {
    for (fares, rules, expected) in [
        ("f,2,EUR,0", "", "1+2+3 6.00"),
        ("f,2,EUR,1", "", "1+2+3 4.00"),
        ("f,2,EUR,", "", "1+2+3 2.00"),
        ("bus,2,EUR,\nexpress,5,EUR,0", "express,2", "1+2+3 7.00"),
        ("bus,2,EUR,\nexpress,5,EUR,", "express,1\nbus,2\nbus,3", "1+2+3 7.00"),
    ] {
        assert_eq!(paid(&relay(fares, rules), 0, 3), set([expected]), "{fares}");
    }
}

#[test]
fn any_table_of_fares_between_zones_is_met_exactly() {
    let mut random = fastrand::Rng::with_seed(3);
    let stops = ["A", "B", "C", "D", "N"];
    let calls: Vec<(&str, u32)> = stops.into_iter().zip((0..).step_by(5)).collect();
    let pairs: Vec<(usize, usize)> = (0..5).flat_map(|on| (on + 1..5).map(move |off| (on, off))).collect();
    for _ in 0..10 {
        let mut draft = zoned(line(street(), "1", 10, &calls))
            .table("fare_attributes.txt", FARES)
            .table("fare_rules.txt", RULES);
        let prices: Vec<u32> = pairs.iter().map(|_| random.u32(1..5)).collect();
        for (&(on, off), price) in pairs.iter().zip(&prices) {
            draft = draft.row("fare_attributes.txt", &format!("{on}-{off},{price},EUR,0"));
            draft = draft.row("fare_rules.txt", &format!("{on}-{off},,{},{},", stops[on], stops[off]));
        }
        let level = level_of(&read_with_fares(&draft), &ALONG).unwrap();
        for (&(on, off), &price) in pairs.iter().zip(&prices) {
            let [route] = &routes(&level, on, off)[..] else { panic!("one route") };
            assert_eq!((route.money, route.minutes), (f64::from(price), 5.0 + 5.0 * (off - on) as f64));
        }
        assert_eq!(level.edges().iter().filter_map(|edge| edge.capacity()).count(), 4);
    }
}

#[test]
fn a_fare_may_name_the_zones_that_it_passes_and_a_ride_without_one_is_told_of() {
    let draft = zoned(line(street(), "1", 10, &[("A", 0), ("B", 5), ("C", 10)]))
        .table("fare_attributes.txt", &format!("{FARES}\ninner,2,EUR,0\nall,3,EUR,0"))
        .table("fare_rules.txt", &format!("{RULES}\ninner,,,,A\ninner,,,,B\nall,,,,A\nall,,,,B\nall,,,,C"));
    assert_eq!(
        [(0, 1), (0, 2), (1, 2)].map(|(on, off)| paid(&draft, on, off)),
        ["1 2.00", "1 3.00", "1 0.00"].map(|one| set([one]))
    );
    let mut log = ImportLog::new();
    journeys::level_with(&read_with_fares(&draft), &ALONG, &mut log).unwrap();
    assert!(log.warnings()[0].contains("no fare fits"));
    assert!(read_with_fares(&Draft::new()).log.warnings()[0].contains("has no fares"));
}
