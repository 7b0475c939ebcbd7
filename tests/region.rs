//! Gates, return trips, purposes and money, from the input files to the flows.

use std::collections::HashMap;

use crate::harness::{Sandbox, assert_close, data};

/// A primary road of 6 km along the equator, with three zones on it and a longer way round its middle.
fn corridor(config: &str) -> Sandbox {
    let nodes = [(0.0, 0.0), (1.0, 0.0), (2.0, 0.0), (4.0, 0.0), (5.0, 0.0), (6.0, 0.0), (3.0, 2.0)];
    let node = |(id, (east, north)): (usize, &(f64, f64))| {
        format!("<node id='{id}' lon='{}' lat='{}'/>", east / 111.195, north / 111.195)
    };
    let way = |id: u32, nodes: &[u32], name: &str, more: &str| {
        let nodes: String = nodes.iter().map(|node| format!("<nd ref='{node}'/>")).collect();
        format!("<way id='{id}'>{nodes}<tag k='highway' v='primary'/><tag k='name' v='{name}'/>{more}</way>")
    };
    let ways = [
        way(1, &[0, 1, 2], "West", ""),
        way(2, &[2, 3], "Middle", "<tag k='toll' v='yes'/>"),
        way(3, &[3, 4, 5], "East", ""),
        way(4, &[2, 6, 3], "Round", ""),
    ];
    let nodes: String = nodes.iter().enumerate().map(node).collect();
    let sandbox = Sandbox::new();
    sandbox
        .write("map.osm", format!("<osm>{nodes}{}</osm>", ways.concat()))
        .write(
            "zones.csv",
            "id,lon,lat,population,jobs\na,0.009,0,3000,100\nb,0.018,0,500,900\nc,0.045,0,900,4000",
        )
        .write(
            "gates.csv",
            "id,lon,lat,inbound,outbound,through\nwest,-0.003,0,400,250,0.5\neast,0.057,0,300,350,0.4",
        )
        .write("config.toml", config);
    sandbox
}

const RUN: &str = "run --osm map.osm --zones zones.csv --config config.toml";

fn flow(sandbox: &Sandbox, folder: &str, id: &str) -> f64 {
    let rows = sandbox.csv(&format!("{folder}/edges.csv"));
    rows.iter().find(|row| row.text("level") == "road" && row.text("id") == id).unwrap().number("joint_flow")
}

#[test]
fn each_gate_carries_its_totals_at_any_gamma() {
    for gamma in [0.2, 0.0] {
        let sandbox = corridor(&format!("road.gamma = {gamma}\ndemand.returning = 0.3"));
        sandbox.run(&format!("{RUN} --externals gates.csv --out out")).ok();
        for (street, vehicles) in [("1_0f", 400.0), ("1_0b", 250.0), ("3_1b", 300.0), ("3_1f", 350.0)] {
            assert_close(flow(&sandbox, "out", street), 1.2 * vehicles, 1e-5);
        }
    }
}

#[test]
fn a_distance_power_is_stored_and_weighs_destinations_by_the_straight_line() {
    let odds = ["0", "1.5"].map(|power| {
        let sandbox = corridor(&format!("demand.trip_rate = 0.001\ndemand.distance_power = {power}"));
        sandbox.run(&format!("{RUN} --out out")).ok();
        sandbox.run("solve out/model --out again").ok();
        let rows = sandbox.csv("again/trips.csv");
        let from_a = |to| rows.iter().find(|row| [row.text("origin"), row.text("destination")] == ["a", to]);
        from_a("c").unwrap().number("trips") / from_a("b").unwrap().number("trips")
    });
    // From `a`, it is 1 km to `b` and 4 km to `c`.
    assert_close(odds[1] / odds[0], (5.0_f64 / 2.0).powf(-1.5), 1e-3);
}

#[test]
fn without_gates_the_roads_that_leave_the_map_are_counted() {
    corridor("").run(&format!("{RUN} --out out")).ok().warns(&["2 main roads leave the map", "--externals"]);
}

#[test]
fn half_returning_loads_both_directions_alike_and_two_half_purposes_are_one() {
    let sandbox = corridor("demand.returning = 0.5");
    sandbox.run(&format!("{RUN} --out one")).ok();
    assert_close(flow(&sandbox, "one", "2_0f"), flow(&sandbox, "one", "2_0b"), 1e-6);

    let half = |name| format!("[[purposes]]\nname = '{name}'\ntrip_rate = 0.075\n");
    sandbox.write("config.toml", format!("demand.returning = 0.5\n{}{}", half("x"), half("y")));
    sandbox.run(&format!("{RUN} --out two")).ok();
    assert_close(flow(&sandbox, "two", "2_0f"), flow(&sandbox, "one", "2_0f"), 1e-6);
}

#[test]
fn a_toll_sends_round_only_those_whose_time_is_cheap() {
    // The way round takes about 3 minutes more. The toll of 2 is worth 20 minutes to the poor and 1 to the rich.
    let purpose = |name, rate, money| {
        format!("[[purposes]]\nname = '{name}'\ntrip_rate = {rate}\nvalue_of_time = {money}\n")
    };
    let shared = "mode.options = ['car']\nroad = { occupancy = 1, tolls.per_km = 1 }\n";
    let sandbox = corridor(&format!("{shared}{}{}", purpose("poor", 0.02, 6), purpose("rich", 0.01, 120)));
    sandbox.write("zones.csv", "id,lon,lat,population,jobs\na,0.009,0,3000,0\nc,0.045,0,0,4000");
    sandbox.run(&format!("{RUN} --out out")).ok();
    assert_close(flow(&sandbox, "out", "4_0f"), 60.0, 1e-3);
    assert_close(flow(&sandbox, "out", "2_0f"), 30.0, 1e-3);
}

#[test]
fn a_closure_beside_a_busy_zone_turns_all_its_trips() {
    let sandbox = corridor("mode.options = ['car']");
    sandbox
        .write("trips.csv", "origin,destination,trips\nb,c,6000")
        .write("shut.toml", "[[close]]\nstreet = 'Middle'");
    sandbox.run(&format!("{RUN} --demand trips.csv --scenario shut.toml --out out")).ok();
    assert_close(flow(&sandbox, "out", "4_0f"), 6000.0, 1e-6);
}

#[test]
fn the_demo_town_has_gates_among_its_inputs() {
    let sandbox = Sandbox::new();
    tierflow_ingest::DemoTown::new().write_inputs(sandbox.path("")).unwrap();
    sandbox.run("import city --osm town.osm --zones zones.csv --externals externals.csv --out model").ok();
    let streets = sandbox.csv("model/road.csv");
    let names: HashMap<&str, &str> = streets.iter().map(|row| (row.text("from"), row.text("name"))).collect();
    for gate in sandbox.csv("externals.csv") {
        let entries = streets.iter().filter(|row| row.text("from") == gate.text("id"));
        assert_eq!(entries.map(|row| names[row.text("to")]).collect::<Vec<_>>(), [gate.text("name")]);
    }
}

#[test]
fn roanoke_with_its_gates_is_near_the_counts() {
    let Some(region) = data("regions/roanoke") else { return };
    let sandbox = Sandbox::new();
    sandbox.write("config.toml", "demand.returning = 0.5");
    let files = [
        ("osm", "network.osm"),
        ("zones", "zones.csv"),
        ("externals", "externals.csv"),
        ("counts", "counts.csv"),
    ];
    let [osm, zones, gates, counts] = files.map(|(flag, name)| format!("--{flag}={region}/{name}"));
    sandbox.run_args(&["run", &osm, &zones, &gates, &counts, "--config=config.toml", "--out=out"]).ok();
    assert!(sandbox.summary("out", "/counts/relative_rmse") <= 0.45);
}
