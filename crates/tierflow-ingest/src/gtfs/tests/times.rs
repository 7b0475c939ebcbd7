//! Dates, windows and the repair of times.

use super::super::time::{Date, Window, clock};
use super::*;

#[test]
fn exceptions_add_and_remove_days() {
    let draft = Draft::new()
        .table("calendar_dates.txt", "service_id,date,exception_type\nwk,20240515,2\nwk,20240518,1");
    assert!(draft.error().contains("nearest date with service is 2024-05-16"));
    for date in ["2024-05-18", "2024-01-01", "2024-12-31"] {
        assert_eq!(draft.read_at(date, "07:00-09:00").unwrap().patterns(), CLEAN);
    }
}

#[test]
fn an_empty_window_names_the_hours_covered() {
    let draft = Draft::new().row("frequencies.txt", "t,11:20:00,16:00:01,600");
    assert!(draft.error().contains("from 11:20 to 16:00"), "{}", draft.error());
}

#[test]
fn a_feed_that_rests_while_another_runs_is_a_warning() {
    let night = Draft::new().replace("stop_times.txt", "08:", "23:");
    let reading = read_drafts(&[("day", &Draft::new()), ("night", &night)], DATE, "07:00-09:00", "").unwrap();
    assert_eq!(reading.timetable.patterns.len(), 1);
    assert!(reading.log.warnings()[0].contains("night: no trip runs in 07:00-09:00"));
}

#[test]
fn the_typical_day_is_neither_a_holiday_nor_a_festival_nor_the_calendars_tail() {
    let mut draft = Draft::new()
        .row("calendar.txt", "ever,1,1,1,1,1,1,1,20200101,99991231")
        .table("calendar_dates.txt", "service_id,date,exception_type\nwk,20240102,2\nfair,20240103,1")
        .row("trips.txt", "1,ever,e")
        .row("trips.txt", "1,fair,f");
    for trip in ["u", "v", "w"] {
        draft = draft.trip("1", trip, &[("A", "13:00:00"), ("C", "13:10:00")]);
    }
    let notes = draft.read_at("", "").unwrap().log.notes().join("\n");
    assert!(
        notes.contains("Thursday 2024-01-04 was chosen") && notes.contains("12:00-14:00, the busiest"),
        "{notes}"
    );
}

#[test]
fn a_window_past_midnight_takes_in_the_next_days_trips() {
    let draft = Draft::new().replace("stop_times.txt", "08:", "00:");
    assert_eq!(draft.read_at("2024-05-19", "23:00-01:00").unwrap().patterns(), CLEAN);
    assert!(draft.read_at("2024-05-17", "23:00-01:00").is_err());
}

#[test]
fn a_trip_under_way_is_boarded_only_where_it_leaves_in_the_window() {
    let reading = Draft::new().read_at(DATE, "08:02-09:00").unwrap();
    let departures: Vec<f64> =
        reading.timetable.patterns[0].calls.iter().map(|call| call.departures).collect();
    assert_eq!((reading.counts(), &departures[..2]), ((1, 0), &[0.0, 1.0][..]));
}

#[test]
fn times_out_of_order_are_mended() {
    let calls = [("A", "23:56:00"), ("B", "00:00:00"), ("C", "00:08:00")];
    let midnight = Draft::new().trip("1", "u", &calls);
    assert_eq!(midnight.read_at(DATE, "23:00-24:00").unwrap().patterns(), CLEAN);
    assert_eq!(midnight.read_at("2024-05-18", "00:00-01:00").unwrap().patterns(), CLEAN);

    let slip = Draft::new().stop("D", 5.0, 0.0).row("stop_times.txt", "t,08:15:00,08:15:00,D,4,,");
    for mistyped in ["09:04:00", "18:04:00", "23:04:00"] {
        let reading = slip.clone().replace("stop_times.txt", "08:04:00", mistyped).read();
        assert_eq!(reading.patterns(), ["1 x1: A@0.0 B@3.0 C@12.0 D@15.0"], "{mistyped}");
        assert_eq!(reading.tally("out of order"), 1);
    }
}

#[test]
fn a_template_without_a_usable_frequency_is_no_departure() {
    assert!(
        Draft::new().row("frequencies.txt", "t,07:00:00,09:00:00,0").read_at(DATE, "07:00-09:00").is_err()
    );
}

#[test]
fn a_headway_of_one_second_for_a_week_is_counted_not_expanded() {
    let mut draft = Draft::new();
    for trip in (0..2000).map(|number| format!("f{number}")) {
        draft = draft.trip("1", &trip, &[("A", "0:00:00"), ("C", "0:10:00")]);
        draft = draft.row("frequencies.txt", &format!("{trip},0:00:00,167:00:00,1"));
    }
    // The five weekdays before each have a departure every second.
    assert_eq!(draft.read().counts(), (2001, 1 + 2000 * 5 * 7200));
}

#[test]
fn counts_agree_with_listing_every_departure_of_every_day() {
    let mut random = fastrand::Rng::with_seed(5);
    for _ in 0..200 {
        let (start, length, headway) =
            (random.i64(0..200) * 600, random.i64(1..100) * 420, random.i64(60..4000));
        let row = format!("t,{},{},{headway}", clock(start), clock(start + length));
        let (from, day) = (random.i64(0..23) * 3600, random.i32(0..7));
        let window = Window::new(from, from + random.i64(1..20) * 1800);
        let date = DATE.parse::<Date>().unwrap().plus(day);
        let days = (-3..=1).filter(|&offset| date.plus(offset).weekday() < 5);
        let listed = days
            .flat_map(|offset| {
                (start..start + length).step_by(headway as usize).map(move |t| t + i64::from(offset) * 86_400)
            })
            .filter(|time| (window.start()..window.end()).contains(time))
            .count();
        let reading =
            Draft::new().row("frequencies.txt", &row).read_at(&date.to_string(), &window.to_string());
        assert_eq!(reading.map_or(0, |reading| reading.counts().1), listed as u64, "{row} {date} {window}");
    }
}
