//! The files of a result folder. Most tests use `fixtures/crossing`, whose figures can be worked out by hand.

mod agreement;
mod formats;
mod random;
mod region;

use crate::harness::{Sandbox, assert_close, data};

/// A sandbox with the crossing in `model`.
pub fn crossing() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.fixture("crossing", "model");
    sandbox
}

fn matrix(sandbox: &Sandbox, file: &str, name: &str, origin: &str, destination: &str) -> f64 {
    let file = tierflow_omx::Reader::open(sandbox.path(file)).unwrap();
    let zones = file.lookups().unwrap()[0].ids().to_vec();
    let [row, column] = [origin, destination].map(|id| zones.iter().position(|zone| zone == id).unwrap());
    file.matrix(name).unwrap()[row * zones.len() + column]
}

#[test]
fn the_worked_example_solves_to_its_expected_values() {
    let Some(example) = data("../example") else { return };
    let sandbox = Sandbox::new();
    sandbox.run_args(&["solve", &example, "--gap", "1e-13", "--out", "out"]).ok();
    let (edges, expected) = (sandbox.edges("out"), sandbox.csv(&format!("{example}/expected_edges.csv")));
    assert_eq!(edges.len(), expected.len());
    for row in expected {
        let found = &edges[&format!("{}:{}", row.text("level"), row.text("id"))];
        ["flow", "joint_flow", "cost"]
            .iter()
            .for_each(|key| assert_close(found.number(key), row.number(key), 1e-5));
    }
    let expected = sandbox.json(&format!("{example}/expected_summary.json"));
    for key in ["/primal", "/options/mode/car", "/options/mode/mixed"] {
        assert_close(sandbox.summary("out", key), expected.pointer(key).unwrap().as_f64().unwrap(), 1e-5);
    }
}

#[test]
fn the_summary_adds_up_the_edges() {
    let sandbox = crossing();
    sandbox.run("solve model --gap 1e-13 --out out").ok().says(&["Converged", "transit", "Old Bridge"]);
    assert!(sandbox.read("out/edges.csv").starts_with("level,id,from,to,flow,joint_flow,cost\n"));
    assert!(
        sandbox.read("out/history.csv").starts_with("iteration,sweeps,seconds,primal,dual,relative_gap\n")
    );
    let (edges, summary) = (sandbox.edges("out"), |key| sandbox.summary("out", key));
    let flow = |id: &str| edges[id].number("flow");
    let bridges = ["road:old", "road:new", "road:back"];
    let cars: f64 = bridges.map(flow).iter().sum();
    let minutes = 2.0 * cars + bridges.map(|id| flow(id) * edges[id].number("cost")).iter().sum::<f64>();
    for (key, expected) in [
        ("/format", 1.0),
        ("/trips/total", 3600.0),
        ("/trips/intrazonal", 100.0),
        ("/modes/0/trips", cars),
        ("/modes/0/mean_minutes", minutes / cars),
        ("/modes/1/trips", 3500.0 - cars),
        ("/modes/1/mean_minutes", 8.0 + edges["transit:ride"].number("cost")),
        ("/boardings_per_trip", 1.0),
        ("/levels/0/vehicle_hours", minutes / 60.0 / 1.25),
        ("/levels/0/vehicle_km", (3.0 * cars + 2.0 * flow("road:new")) / 1.25),
        ("/levels/0/worst/volume_capacity", flow("road:old") / 1000.0),
        ("/levels/1/person_km", 2.0 * flow("transit:ride")),
    ] {
        assert_close(summary(key), expected, 1e-5);
    }
    let calls = sandbox.csv("out/boardings.csv");
    let calls: Vec<_> =
        calls.iter().map(|c| (c.text("stop"), c.number("boardings"), c.number("alightings"))).collect();
    assert_eq!(calls, [("007", flow("transit:board"), 0.0), ("008", 0.0, flow("transit:alight"))]);
}

#[test]
fn matrices_skims_and_select_link_agree_with_the_edges() {
    let sandbox = crossing();
    sandbox.run("solve model --gap 1e-13 --skims --select-link road:new --out out").ok();
    let edges = sandbox.edges("out");
    let (bus, new) = (edges["transit:ride"].number("flow"), edges["road:new"].number("flow"));
    assert_close(matrix(&sandbox, "out/trips.omx", "trips_transit", "west", "east"), bus, 1e-5);
    assert_eq!(matrix(&sandbox, "out/trips.omx", "trips_transit", "east", "west"), 0.0);
    assert_close(matrix(&sandbox, "out/skims.omx", "boardings_transit", "west", "east"), 1.0, 1e-9);
    assert!(matrix(&sandbox, "out/skims.omx", "time_transit", "east", "west").is_nan());

    assert!(sandbox.read("out/skims.csv").starts_with("origin,destination,cost,"));
    let skims = sandbox.csv("out/skims.csv");
    let back =
        skims.iter().find(|row| (row.text("origin"), row.text("destination")) == ("east", "west")).unwrap();
    assert_close(back.number("cost"), 3.0 + 2.0 + edges["road:back"].number("cost"), 1e-6);
    assert_eq!((skims.len(), back.text("time_transit")), (4, ""));
    let east = sandbox.csv("out/zones.csv").into_iter().find(|row| row.text("zone") == "east").unwrap();
    // Skims are at the written costs, and zones at those the flows were chosen by, which differ within the gap.
    // That is, by about √1e-13 of 25 minutes.
    assert_close(east.number("accessibility"), back.number("cost"), 1e-5);

    let selected = sandbox.csv("out/select_link.csv");
    let flow = |id: &str| selected.iter().find(|row| row.text("id") == id).unwrap().number("flow");
    assert_close(flow("reach-east"), new, 1e-5);
    assert_eq!((selected[0].text("selected"), flow("ride")), ("road:new", 0.0));
    assert_eq!(sandbox.page("out")["map"]["layers"][3]["name"], "Users of New Bridge");
    sandbox.run("solve model --select-link road:none --out out").fails(&["none"]);
}

#[test]
fn counts_are_of_vehicles_on_roads_and_of_people_in_transit() {
    let sandbox = crossing();
    sandbox.write("counts.csv", "Link;Count\nback;500,0\ntransit:ride;1000\nold;\n");
    sandbox.run("solve model --counts counts.csv --out out").ok().warns(&["want of a count: 1"]);
    let (rows, bus) = (sandbox.csv("out/counts.csv"), sandbox.edges("out")["transit:ride"].number("flow"));
    // 500 people in 400 cars: GEH = sqrt(2 · 100² / 900).
    assert_close(rows[0].number("modelled"), 400.0, 1e-6);
    assert_close(rows[0].number("geh"), 4.714045, 1e-5);
    assert_eq!(rows[1].number("modelled"), bus);
    assert_close(
        sandbox.summary("out", "/counts/rmse"),
        100.0_f64.hypot(bus - 1000.0) / 2.0_f64.sqrt(),
        1e-5,
    );
    assert!(sandbox.page("out").to_string().contains(r#""type":"scatter""#));

    for (rows, words) in
        [("none,5", ["line 2", "none"]), ("old,-5", ["line 2", "-5"]), ("", ["counts.csv", "no "])]
    {
        sandbox.write("counts.csv", format!("id,count\n{rows}\n"));
        sandbox.run("solve model --counts counts.csv --out bad").fails(&words);
    }
}

#[test]
fn names_stay_text_and_ids_read_back_unchanged() {
    let (sandbox, name, id) = (crossing(), "=HYPERLINK(1)</script><b>", "-007;\"a\",é");
    sandbox.edit("model/road.csv", "New Bridge", name).edit("model/transit.csv", "Market", "@SUM(1)");
    sandbox.edit("model/road.csv", "\nnew,", &format!("\n\"{}\",", id.replace('"', "\"\"")));
    sandbox.run("solve model --out out").ok();
    sandbox.run("compare out out --out same").ok();
    assert!(sandbox.edges("out").contains_key(&format!("road:{id}")));
    for file in ["out/links.csv", "same/changes.csv"] {
        let row = &sandbox.csv(file)[1];
        assert_eq!((row.text("id"), row.text("name")), (id, format!("'{name}").as_str()));
    }
    assert_eq!(sandbox.csv("out/boardings.csv")[0].text("stop_name"), "'@SUM(1)");
    let properties = &sandbox.json("out/edges.geojson")["features"][1]["properties"];
    assert_eq!([&properties["id"], &properties["name"]], [id, name]);
    for folder in ["out", "same"] {
        assert_eq!(sandbox.page(folder)["map"]["layers"][0]["fields"][0]["texts"][1], name);
    }
}

#[test]
fn an_id_that_is_a_formula_is_guarded_in_every_table_and_still_matches() {
    let sandbox = crossing();
    for table in ["road", "transit", "nodes", "demand"] {
        sandbox.edit(&format!("model/{table}.csv"), "west,", "=2+west,");
    }
    sandbox.edit("model/road.csv", "old,", "@SUM(A1),");
    sandbox.run("solve model --skims --select-link road:@SUM(A1) --out out").ok();
    sandbox.run("solve model --warm-start out --out warm").ok();
    assert!(sandbox.summary("warm", "/iterations") < sandbox.summary("out", "/iterations"));
    sandbox.run("compare out warm --out change").ok();
    sandbox.run("export gmns model --out gmns").ok();
    assert_eq!(sandbox.edges("out")["road:'@SUM(A1)"].text("from"), "w");
    let files = ["out", "change", "gmns"].into_iter().flat_map(|folder| sandbox.files(folder));
    for (name, bytes) in files.filter(|(name, _)| name.ends_with(".csv")) {
        let mut table = csv::ReaderBuilder::new().has_headers(false).from_reader(&bytes[..]);
        assert!(
            table.records().all(|row| row.unwrap().iter().all(|cell| !cell.starts_with(['=', '@']))),
            "{name}"
        );
    }
}

#[test]
fn coordinates_may_be_projected_or_absent() {
    let sandbox = crossing();
    sandbox.edit("model/nodes.csv", ",10.0", ",7100").edit("model/nodes.csv", ",50.00", ",52000");
    sandbox.edit("model/road.csv", "LINESTRING", "").edit("model/road.csv", "(", "");
    sandbox.run("solve model --out projected").ok();
    assert!(sandbox.json("projected/edges.geojson")["crs"].is_object());
    assert!(sandbox.page("projected")["map"]["metres"].is_null());

    sandbox.write("model/nodes.csv", "id,through\nwest,0\neast,0\n");
    sandbox.run("solve model --out plain").ok();
    let (with, without) = (sandbox.page("projected"), sandbox.page("plain"));
    assert!(without["map"].is_null() && !sandbox.path("plain/edges.geojson").exists());
    let titles = |page: &serde_json::Value| {
        page["sections"].as_array().unwrap().iter().map(|s| s["title"].clone()).collect::<Vec<_>>()
    };
    assert_eq!(titles(&without), titles(&with));
}

#[test]
fn results_are_the_same_on_one_and_two_threads() {
    let sandbox = Sandbox::new();
    let [one, two] = [1, 2].map(|threads| {
        sandbox.run(&format!("demo --skims --threads {threads} --out {threads}")).ok();
        let mut files = sandbox.files(&threads.to_string());
        // Two files hold the times taken, and the marker tells whether any file has changed.
        files.retain(|name, _| !["history.csv", "summary.json", ".tierflow"].contains(&name.as_str()));
        (files, ["/primal", "/dual", "/sweeps"].map(|key| sandbox.summary(&threads.to_string(), key)))
    });
    assert!(one.0.len() >= 10, "{:?}", one.0.keys());
    assert_eq!(one.1, two.1);
    assert_eq!(one.0.iter().find(|(name, bytes)| two.0.get(*name) != Some(bytes)).map(|file| file.0), None);
}

#[test]
fn a_stored_result_of_format_1_opens() {
    let sandbox = crossing();
    sandbox.fixture("results-1", "stored");
    sandbox.run("solve model --out cold").ok();
    sandbox.run("solve model --warm-start stored --out warm").ok();
    assert!(sandbox.summary("warm", "/iterations") < sandbox.summary("cold", "/iterations"));
    sandbox.run("compare stored cold --out change").ok();
    assert!(sandbox.json("change/comparison.json")["largest_flow_change"].as_f64().unwrap() < 0.5);

    sandbox.edit("stored/summary.json", "\"format\": 1", "\"format\": 2");
    sandbox.run("compare stored cold --out change").fails(&["format 2", "newer"]);
    sandbox.run("solve model --warm-start stored --out warm").fails(&["format 2"]);
    sandbox.run("solve model --warm-start model --out warm").fails(&["not its results"]);
}

#[test]
fn check_describes_a_model_and_finds_its_faults() {
    let sandbox = crossing();
    sandbox.run("check model").ok().says(&["choice of car, transit", "7 edges", "3600.0 trips", "No faults"]);
    sandbox.road_model("cut", 1.0, "id,from,to,time\n1,a,b,1\n", "a,b,5\nb,a,2\n");
    sandbox.run("check cut").fails(&["no route"]).says(&["2 nodes"]);
    sandbox.run("solve cut --skip-unreachable --out out").ok().warns(&["2.0 trips"]);
    sandbox.road_model("loop", 1.0, "id,from,to,time\n1,a,b,0\n2,b,a,0\n3,b,c,1\n", "a,c,5\n");
    sandbox.run("check loop").fails(&["diverge"]);
}

#[test]
fn vehicles_count_each_class_once_whatever_its_size() {
    let sandbox = crossing();
    let class = "[[classes]]\nname = \"lorry\"\nlevel = \"road\"\ndemand = \"lorries.csv\"\npce = 3.0\n";
    sandbox.write("model/model.toml", sandbox.read("model/model.toml") + class);
    sandbox.write("model/lorries.csv", "origin,destination,trips\neast,west,60\n");
    sandbox.run("solve model --out out").ok();
    let back = sandbox.csv("out/links.csv").into_iter().find(|row| row.text("id") == "back").unwrap();
    // 500 people in 400 cars, and 60 lorries that take the room of 180 cars, over 3 km.
    assert_close(back.number("vehicles"), 460.0, 1e-9);
    assert_close(back.number("volume_capacity"), (400.0 + 180.0) * 1.25 / 1000.0, 1e-9);
    assert_close(sandbox.summary("out", "/levels/2/vehicle_km"), 180.0, 1e-9);
}

#[test]
fn a_hard_limit_shows_its_queue_and_its_excess() {
    let sandbox = Sandbox::new();
    sandbox.road_model("model", 1.0, "id,from,to,time,limit\nfast,a,b,5,500\nslow,a,b,9,\n", "a,b,1000\n");
    sandbox.run("solve model --gap 1e-10 --out out").ok().says(&["exceeded by at most"]);
    // Half take each route, so the queue makes them cost the same.
    let fast = &sandbox.csv("out/links.csv")[0];
    assert_close(fast.number("delay"), 4.0, 1e-4);
    assert_close(fast.number("volume_capacity"), 1.0, 1e-5);
    assert_close(sandbox.summary("out", "/limit_excess"), (fast.number("flow") - 500.0).max(0.0), 1e-9);
}
