//! Faults that users of other tools have met, and the small ways in which real feeds break the reference.

use tierflow_city::timetable::Vehicle;

use super::*;

#[test]
fn fault_01_a_date_outside_the_calendar_names_the_dates_covered() {
    let message = refusal(Draft::new().read_at("2025-03-05", "07:00-09:00"));
    assert!(message.contains("2024-01-01 to 2024-12-31"), "{message}");

    let expired = Draft::new().replace("calendar.txt", "20241231", "20240331");
    let message =
        refusal(read_drafts(&[("bus", &Draft::new()), ("rail", &expired)], DATE, "07:00-09:00", ""));
    assert!(message.contains("rail: no trip") && message.contains("2024-01-01 to 2024-03-29"), "{message}");
}

#[test]
fn fault_02_calendar_dates_alone_give_the_dates() {
    let dates = "service_id,date,exception_type\nwk,20240515,1";
    let draft = Draft::new().without("calendar.txt").table("calendar_dates.txt", dates);
    assert_eq!(draft.read().patterns(), CLEAN);
    assert!(draft.read_at("2024-05-16", "07:00-09:00").is_err());
}

#[test]
fn fault_04_night_trips_are_found_from_the_next_day() {
    let draft = Draft::new().replace("stop_times.txt", "08:", "25:");
    // Friday's trip runs early on Saturday, which has no trips of its own; Sunday has none to pass to Monday.
    let saturday = draft.read_at("2024-05-18", "00:30-02:00").unwrap();
    assert_eq!((saturday.patterns(), saturday.counts()), (vec![CLEAN[0].to_owned()], (0, 1)));
    assert!(draft.read_at("2024-05-20", "00:30-02:00").is_err());
    let long = Draft::new().replace("stop_times.txt", "08:", "56:");
    assert_eq!(long.read_at("2024-05-19", "07:00-09:00").unwrap().patterns(), CLEAN);
}

#[test]
fn fault_05_any_route_type_is_read() {
    use Vehicle::*;
    for (code, vehicle) in [("1500", Other), ("700", Bus), ("200", Coach), ("109", Rail), ("401", Metro)]
        .into_iter()
        .chain([("900", Tram), ("1200", Ferry), ("99999", Other), ("", Other), ("11", Bus)])
    {
        let reading = Draft::new().replace("routes.txt", "Harbour,3", &format!("Harbour,{code}")).read();
        assert_eq!((reading.timetable.lines[0].vehicle, reading.patterns()[0].as_str()), (vehicle, CLEAN[0]));
    }
}

#[test]
fn fault_06_a_repeated_stop_is_reported_and_its_first_row_used() {
    let reading = Draft::new().stop("B", 50.0, 50.0).read();
    assert!(reading.timetable.patterns[0].calls[1].point.lat.abs() < 1e-9);
    assert_eq!(reading.tally("stops.txt rows that repeat an id"), 1);
    assert!(reading.log.warnings()[0].contains("line 5"));
}

#[test]
fn fault_07_several_frequency_rows_of_a_trip_add_up() {
    let draft = Draft::new()
        .row("frequencies.txt", "t,6:00:00,8:00:00,1200")
        .row("frequencies.txt", "t,8:00:00,8:50:00,900");
    // 07:00, 07:20 and 07:40; then 08:00, 08:15, 08:30 and, rounding up, 08:45.
    assert_eq!(draft.read().counts(), (1, 7));
    let overlapping = draft.row("frequencies.txt", "t,8:00:00,8:50:00,900").read();
    assert_eq!((overlapping.counts(), overlapping.tally("overlap")), ((1, 7), 1));
}

#[test]
fn fault_08_blank_times_are_interpolated_by_distance() {
    let draft = Draft::new().replace("stop_times.txt", "08:04:00", "");
    assert_eq!(draft.read().patterns(), ["1 x1: A@0.0 B@3.0 C@12.0"]);
    let times = "trip_id,arrival_time,departure_time,stop_id,stop_sequence,shape_dist_traveled";
    let winding = draft
        .table("stop_times.txt", &format!("{times}\nt,8:12:00,,C,30,600\nt,,8:00:00,A,1,0\nt,,,B,7,450"));
    assert_eq!(winding.read().patterns(), ["1 x1: A@0.0 B@9.0 C@12.0"]);
}

#[test]
fn fault_10_ids_saved_as_numbers_in_one_table_still_join() {
    let draft =
        Draft::new().replace("stops.txt", "B,Stop", "007,Stop").replace("stop_times.txt", ",B,", ",7.0,");
    assert_eq!(draft.read().patterns(), ["1 x1: A@0.0 007@4.0 C@12.0"]);
    let ambiguous = draft.stop("07", 2.0, 0.0).read();
    assert_eq!(ambiguous.patterns(), ["1 x1: A@0.0 C@12.0"]);
    assert_eq!(ambiguous.tally("stop_id is not in stops.txt"), 1);
}

#[test]
fn fault_11_whole_numbers_may_end_in_point_zero() {
    let draft = Draft::new()
        .replace(
            "calendar.txt",
            "1,1,1,1,1,0,0,20240101,20241231",
            "1.0,1.0,1.0,1.0,1.0,0.0,0.0,20240101.0,20241231.0",
        )
        .replace("routes.txt", "Harbour,3", "Harbour,2.0")
        .replace("stop_times.txt", "B,2,,", "B,2.0,1.0,0.0")
        .row("frequencies.txt", "t,07:00:00,08:00:00,600.0");
    let reading = draft.read();
    let call = &reading.timetable.patterns[0].calls[1];
    assert_eq!((reading.counts(), reading.timetable.lines[0].vehicle), ((1, 6), Vehicle::Rail));
    assert!(!call.board && call.alight);
}

#[test]
fn broken_rows_are_counted_and_the_rest_is_used() {
    for (table, row, reason) in [
        ("stop_times.txt", "t,08:04:00,08:04:00,B,2,,", "repeat a trip's stop_sequence"),
        ("stop_times.txt", "ghost,08:00:00,08:00:00,A,1,,", "trip_id is not among"),
        ("stop_times.txt", "t,,,,4,,", "on-demand"),
        ("stop_times.txt", "t,,,A,4,,", "after its last"),
        ("stop_times.txt", "t,08:20:00,08:20:00,A,last,,", "stop_sequence is not"),
        ("trips.txt", "1,wk,t", "repeat an id"),
        ("trips.txt", "9,wk,u", "route_id is not"),
        ("trips.txt", "1,never,u", "in no calendar"),
        ("trips.txt", "1,wk,u", "without stop times"),
        ("stops.txt", "D,Lost,0.1,10,0,nowhere", "parent_station is missing"),
        ("calendar.txt", "x,1,1,1,1,1,1,1,20240230,20240301", "not YYYYMMDD"),
    ] {
        let reading = Draft::new().row(table, row).read();
        assert_eq!((reading.patterns()[0].as_str(), reading.tally(reason)), (CLEAN[0], 1), "{row}");
    }
}

#[test]
fn a_stop_without_a_position_takes_its_stations_or_is_passed() {
    let draft = Draft::new().row("stops.txt", "D,,,,0,").replace("stop_times.txt", ",B,", ",D,");
    assert_eq!(draft.read().patterns(), ["1 x1: A@0.0 C@12.0"]);
    let reading = draft.replace("stops.txt", "D,,,,0,", "D,,,,0,B").read();
    assert_eq!(reading.patterns(), ["1 x1: A@0.0 D@4.0 C@12.0"]);
    assert_eq!(reading.timetable.places[3].name, "Stop B");
}

#[test]
fn ids_that_collide_across_feeds_stay_apart() {
    let rail = Draft::new().replace("stops.txt", "C,Stop", "Z,Stop").replace("stop_times.txt", ",C,", ",Z,");
    let rail = rail.replace("stops.txt", ",0.0000000,", ",0.01,");
    let reading =
        read_drafts(&[("bus.zip", &Draft::new()), ("rail.zip", &rail)], DATE, "07:00-09:00", "").unwrap();
    let expected = ["bus:1 x1: bus:A@0.0 bus:B@4.0 C@12.0", "rail:1 x1: rail:A@0.0 rail:B@4.0 Z@12.0"];
    assert_eq!(reading.patterns(), expected);
}

#[test]
fn a_box_cuts_stops_but_keeps_the_time_of_riding_past_them() {
    let draft = Draft::new().replace("stops.txt", "Stop B,0.0000000", "Stop B,0.5");
    let within = |bbox| read_drafts(&[("feed", &draft)], DATE, "", bbox);
    let reading = within("9,-0.1,11,0.1").unwrap();
    assert_eq!((reading.patterns()[0].as_str(), reading.tally("bounding box")), ("1 x1: A@0.0 C@12.0", 1));
    assert!(refusal(within("20,1,21,2")).contains("bounding box"));
}
