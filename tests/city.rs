//! `import city`, `run` and `demo`, on the demo town and on real cities.

use crate::harness::{Sandbox, assert_close, data};

/// What the travellers of one level do, in all.
#[derive(Debug, Default)]
struct Travel {
    minutes: f64,
    boardings: f64,
    /// The highest flow over capacity, and the name of that street.
    busiest: (f64, String),
}

/// Adds up the result in `out` with the columns of its model.
fn travel(sandbox: &Sandbox, level: &str) -> Travel {
    let mut flows = csv::Reader::from_path(sandbox.path("out/edges.csv")).unwrap();
    let flows = flows.records().map(Result::unwrap).filter(|row| &row[0] == level);
    let mut edges = csv::Reader::from_path(sandbox.path(&format!("out/model/{level}.csv"))).unwrap();
    let header = edges.headers().unwrap().clone();
    let mut travel = Travel::default();
    for (edge, result) in edges.records().map(Result::unwrap).zip(flows) {
        assert_eq!(edge[0], result[1]);
        let text = |name| header.iter().position(|column| column == name).map_or("", |at| &edge[at]);
        let number = |name| text(name).parse::<f64>().ok();
        let [flow, joint_flow, cost] = [4, 5, 6].map(|at| result[at].parse::<f64>().unwrap());
        travel.minutes += flow * (cost - number("penalty").or(number("fixed")).unwrap_or(0.0));
        travel.boardings += flow * number("boardings").unwrap_or(0.0);
        let load = number("capacity").map_or(0.0, |capacity| joint_flow / capacity);
        if load > travel.busiest.0 {
            travel.busiest = (load, text("name").to_owned());
        }
    }
    travel
}

/// All trips are made, each mode has at least `least_share` of them, and they take the time that city trips take.
fn assert_believable(sandbox: &Sandbox, least_share: f64) {
    let total = sandbox.summary("out", "/trips/total");
    assert_close(sandbox.summary("out", "/trips/assigned"), total, 1e-9);
    for (mode, level, minutes) in
        [("car", "road", 5.0..30.0), ("transit", "transit", 12.0..50.0), ("walk", "walk", 8.0..25.0)]
    {
        let (trips, travel) =
            (sandbox.summary("out", &format!("/options/mode/{mode}")), travel(sandbox, level));
        assert!(
            trips > least_share * total && minutes.contains(&(travel.minutes / trips)),
            "{trips} by {mode}: {travel:?}"
        );
        assert!(
            mode != "transit" || (0.999..1.8).contains(&(travel.boardings / trips)),
            "{trips}: {travel:?}"
        );
        assert!(travel.busiest.0 < 4.0, "{travel:?}");
    }
}

fn count(sandbox: &Sandbox, phrase: &str) -> u64 {
    let log = sandbox.json("out/model/import.json");
    ["read", "dropped"].iter().find_map(|part| log[part][phrase].as_u64()).unwrap_or(0)
}

#[test]
fn the_demo_is_believable_and_jams_on_a_bridge() {
    let sandbox = Sandbox::new();
    sandbox.run("demo --out out").ok().warns(&["uncalibrated"]);
    assert_believable(&sandbox, 0.1);
    let (load, street) = travel(&sandbox, "road").busiest;
    assert!(load > 1.1 && street.ends_with("Bridge"), "{street} at {load}");
}

#[test]
fn the_printed_config_is_read_back_and_steers_the_model() {
    let sandbox = Sandbox::new();
    tierflow_ingest::DemoTown::new().write_inputs(sandbox.path("")).unwrap();
    sandbox.write("config.toml", &sandbox.run("config").ok().stdout);
    let line = "run --osm town.osm --zones zones.csv --config config.toml --gap 1e-5 --out out";
    sandbox.run(line).ok();
    let (total, by_car) =
        (sandbox.summary("out", "/trips/total"), sandbox.summary("out", "/options/mode/car"));

    sandbox.edit("config.toml", "model = \"destination\"", "model = \"gravity\"").edit(
        "config.toml",
        "car = 20.0",
        "car = 60.0",
    );
    sandbox.run(line).ok();
    assert_close(sandbox.summary("out", "/trips/total"), total, 1e-6);
    assert!(sandbox.summary("out", "/options/mode/car") < 0.7 * by_car);

    sandbox.edit("config.toml", "occupancy =", "ocupancy =");
    sandbox.run(line).fails(&["config.toml, line", "did you mean `occupancy`?"]);
}

#[test]
fn porto_alegre_is_believable() {
    let Some(city) = data("cities/porto-alegre") else { return };
    let sandbox = Sandbox::new();
    let files =
        [("osm", "osm.pbf"), ("gtfs", "eptc.zip"), ("gtfs", "trensurb.zip"), ("zones", "hexgrid.csv")];
    let [osm, bus, rail, zones] = files.map(|(flag, name)| format!("--{flag}={city}/poa_{name}"));
    sandbox
        .run_args(&[
            "run",
            &osm,
            &bus,
            &rail,
            &zones,
            "--date=2019-05-15",
            "--window=13:00-15:00",
            "--gap=1e-4",
            "--out=out",
        ])
        .ok();
    assert_eq!(
        ["OSM nodes", "OSM highway ways", "zones"].map(|phrase| count(&sandbox, phrase)),
        [43_264, 15_886, 1_227]
    );
    assert_close(sandbox.summary("out", "/trips/total"), 0.15 * 812_935.0, 1e-3);
    assert_believable(&sandbox, 0.1);
}

#[test]
fn newport_is_believable_without_zones() {
    let Some(city) = data("cities/newport") else { return };
    let sandbox = Sandbox::new();
    let (osm, feed) =
        (format!("{city}/newport-2023-06-13.osm.pbf"), format!("{city}/newport-20230613_gtfs.zip"));
    sandbox.run_args(&["run", "--osm", &osm, "--gtfs", &feed, "--date=2023-06-13", "--out=out"]).ok();
    assert_osm_counts(&sandbox, [256_508, 51_231, 8_965, 94]);
    // The feed has only some of the town's buses.
    assert_believable(&sandbox, 0.005);
}

/// The counts are those published with the file, and each restriction is either applied or dropped with a reason.
fn assert_osm_counts(sandbox: &Sandbox, expected: [u64; 4]) {
    let phrases = ["OSM nodes", "OSM ways", "OSM highway ways", "OSM turn restrictions"];
    assert_eq!(phrases.map(|phrase| count(sandbox, phrase)), expected);
    let log = sandbox.json("out/model/import.json");
    let [applied, dropped] = ["read", "dropped"].map(|part| -> u64 {
        let counts = log[part].as_object().unwrap().iter();
        counts
            .filter(|(phrase, _)| phrase.starts_with("turn restrictions"))
            .filter_map(|(_, count)| count.as_u64())
            .sum()
    });
    assert!(applied + dropped == expected[3] && applied >= 2 * dropped, "{log}");
}

#[test]
fn real_extracts_solve_alone() {
    for (file, counts) in [
        ("andorra.osm.pbf", [69_644, 2_725, 1_615, 0]),
        ("moscow.osm", [8_402, 1_652, 588, 106]),
        ("portland-central-filtered.osm.pbf", [42_293, 7_188, 7_182, 443]),
    ] {
        let Some(osm) = data(&format!("osm/{file}")) else { return };
        let sandbox = Sandbox::new();
        sandbox.run_args(&["run", "--osm", &osm, "--out=out"]).ok();
        assert_osm_counts(&sandbox, counts);
        assert!(sandbox.summary("out", "/options/mode/car") > 0.1 * sandbox.summary("out", "/trips/total"));
        assert!(travel(&sandbox, "road").busiest.0 < 4.0);
    }
}
