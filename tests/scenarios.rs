//! Scenarios on the demo town, which has the turns and transit edges of a real import.

use crate::harness::{Sandbox, assert_close};

fn town() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.run("demo --gap 1e-6 --out today").ok();
    sandbox
}

fn solve(sandbox: &Sandbox, name: &str, scenario: &str) {
    sandbox.write("plan.toml", scenario);
    sandbox
        .run(&format!("solve today/model --scenario plan.toml --warm-start today --gap 1e-6 --out {name}"))
        .ok();
}

/// The flow on the edges of a level that have each of these values.
fn flow(sandbox: &Sandbox, result: &str, level: &str, values: &[(&str, &str)]) -> f64 {
    let edges = sandbox.edges(result);
    let rows = sandbox.csv(&format!("today/model/{level}.csv"));
    let chosen = rows.iter().filter(|row| values.iter().all(|&(column, value)| row.text(column) == value));
    chosen.map(|row| edges[&format!("{level}:{}", row.text("id"))].number("flow")).sum()
}

#[test]
fn a_closed_bridge_moves_traffic_and_a_new_one_in_its_place_wins_it_back() {
    let town = town();
    let bridge = |result, name| flow(&town, result, "road", &[("name", name)]);
    let close = "[[close]]\nstreet = 'Old Bridge'\n";
    solve(&town, "closed", close);
    assert_eq!(bridge("closed", "Old Bridge"), 0.0);
    assert!(bridge("closed", "Mill Bridge") > 1.1 * bridge("today", "Mill Bridge"));
    assert!(town.summary("closed", "/options/mode/transit") > town.summary("today", "/options/mode/transit"));

    let (streets, nodes) = (town.csv("today/model/road.csv"), town.csv("today/model/road_nodes.csv"));
    let old = streets.iter().find(|row| row.text("name") == "Old Bridge").unwrap();
    let points = ["from", "to"].map(|end| {
        let node = nodes.iter().find(|node| node.text("id") == old.text(end)).unwrap();
        [node.number("lon"), node.number("lat")]
    });
    let (time, capacity) = (old.number("time"), old.number("capacity"));
    let street =
        format!("[[street]]\nname = 'New'\npoints = {points:?}\ntime = {time}\ncapacity = {capacity}");
    solve(&town, "rebuilt", &format!("{close}{street}"));
    let edges = town.edges("rebuilt");
    let rebuilt = edges["road:New_f"].number("flow") + edges["road:New_b"].number("flow");
    assert_close(rebuilt, bridge("today", "Old Bridge"), 0.15);

    town.write("slip.toml", "[[close]]\nstreet = 'Old Brigde'");
    town.run("solve today/model --scenario slip.toml --out slip")
        .fails(&["slip.toml, line 1", "`Old Bridge`"]);
    assert!(!town.path("slip").exists());
}

/// Halving the headways in the feed and importing again is the reference.
#[test]
fn a_headway_scenario_gives_what_a_new_timetable_would() {
    let sandbox = Sandbox::new();
    let days = "monday,tuesday,wednesday,thursday,friday,saturday,sunday";
    let calls = |trip: &str, stops: &str| -> String {
        stops.chars().zip(0..).map(|(stop, n)| format!("{trip},6:{:02}:00,{stop},{n}\n", 6 * n)).collect()
    };
    sandbox
        .write("feed/stops.txt", "stop_id,stop_lon,stop_lat\nA,10,0\nB,10.02,0\nC,10.04,0\nD,10.02,0.02\n")
        .write("zones.csv", "id,lon,lat\na,10,0\nb,10.02,0\nc,10.04,0\nd,10.02,0.02\n")
        .write("feed/routes.txt", "route_id,route_type\neast,3\nnorth,3\n")
        .write("feed/trips.txt", "route_id,service_id,trip_id\neast,all,e\nnorth,all,n\n")
        .write(
            "feed/calendar.txt",
            format!("service_id,{days},start_date,end_date\nall,1,1,1,1,1,1,1,20240101,20241231"),
        )
        .write(
            "feed/stop_times.txt",
            format!(
                "trip_id,departure_time,stop_id,stop_sequence\n{}{}",
                calls("e", "ABC"),
                calls("n", "ABD")
            ),
        );
    let run = |seconds: u32, out: &str| {
        let rows = format!(
            "trip_id,start_time,end_time,headway_secs\ne,6:00:00,10:00:00,{seconds}\nn,6:00:00,10:00:00,900"
        );
        sandbox.write("feed/frequencies.txt", rows);
        sandbox
            .run(&format!("run --gtfs feed --zones zones.csv --window 07:00-09:00 --gap 1e-10 --out {out}"))
            .ok();
    };
    run(1800, "today");
    run(600, "imported");
    let log = sandbox.json("imported/model/import.json");
    assert_eq!(
        (&log["gtfs"][0]["trips_on_date"], &log["gtfs"][0]["departures_in_window"]),
        (&2.into(), &20.into())
    );

    sandbox.write("plan.toml", "[[headway]]\nline = 'east'\nminutes = 10");
    sandbox
        .run("solve today/model --scenario plan.toml --gap 1e-10 --out plan")
        .ok()
        .says(&["instead of 30.0"]);
    let planned = sandbox.edges("plan");
    for (id, edge) in sandbox.edges("imported") {
        assert_close(planned[&id].number("flow"), edge.number("flow"), 1e-4);
        assert_close(planned[&id].number("cost"), edge.number("cost"), 1e-4);
    }
    let boardings = |result| flow(&sandbox, result, "transit", &[("line", "east"), ("kind", "board")]);
    assert!(boardings("plan") > 1.5 * boardings("today"));
}
