//! `calibrate`.

use crate::harness::{Sandbox, assert_close, data};
use serde_json::Value;

/// The demo town in `town`, and in `counts.csv` every third busy link of a copy of it with other behaviour.
fn town_with_counts() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.run("demo --out town").ok();
    for (name, content) in sandbox.files("town/model").iter().filter(|file| !file.0.starts_with('.')) {
        sandbox.write(&format!("known/{name}"), content);
    }
    sandbox.edit("known/model.toml", "gamma = 12.0", "gamma = 15.0").edit(
        "known/model.toml",
        "fixed = 20.0",
        "fixed = 14.0",
    );
    sandbox
        .edit("known/model.toml", "gamma = 8.0", "gamma = 6.0")
        .run("solve known --gap 1e-12 --out truth")
        .ok();
    let links = sandbox.csv("truth/links.csv");
    let busy: Vec<_> = links.iter().filter(|link| link.number("joint_flow") > 50.0).collect();
    let rows = busy.iter().step_by(busy.len() / 60).map(|link| {
        let column = if link.text("vehicles").is_empty() { "joint_flow" } else { "vehicles" };
        format!("{},{},{}\n", link.text("level"), link.text("id"), link.text(column))
    });
    sandbox.write("counts.csv", format!("level,id,count\n{}", rows.collect::<String>()));
    sandbox
}

/// Two origins and two destinations around one congested bridge, with a fixed matrix at gamma 0.
fn crossing() -> Sandbox {
    let sandbox = Sandbox::new();
    let edges = "id,from,to,time,capacity\na,a,w,2,\nb,b,w,2,\nbridge,w,e,5,800\nford,w,e,7,800\nc,e,c,2,\nd,e,d,2,\nlane,c,a,9,\n";
    sandbox.road_model("model", 0.0, edges, "a,c,300\na,d,200\nb,c,200\nb,d,300\n");
    sandbox.write("counts.csv", "id,count\na,900\nb,500\nc,800\nd,600\nbridge,1030\nford,370\n");
    sandbox
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn the_demo_towns_behaviour_is_recovered_from_a_wrong_start() {
    let sandbox = town_with_counts();
    let output =
        sandbox.run("calibrate town/model --counts counts.csv --hold-out 0 --threads 1 --out fitted");
    output.ok().says(&["held out   nothing", "validation.html"]);
    let parameters = sandbox.csv("fitted/parameters.csv");
    for (name, truth) in
        [("destination.gamma", 15.0), ("mode.gamma", 6.0), ("mode.car", 14.0), ("road.gamma", 0.2)]
    {
        let row = parameters.iter().find(|row| row.text("name") == name).unwrap();
        assert_close(row.number("value") / truth, 1.0, 0.02);
        assert!(row.number("standard_error") > 0.0);
    }
    let elasticities = &sandbox.json("fitted/calibration.json")["elasticities"];
    assert!(
        number(&elasticities[0]["value"]) < 0.0 && number(&elasticities[2]["value"]) > 0.0,
        "{elasticities}"
    );
    assert!(sandbox.read("fitted/validation.html").contains("Nothing was held out"));
    assert_eq!(sandbox.json("fitted/summary.json")["uncalibrated"], false);
}

#[test]
fn on_fixed_demand_it_estimates_the_matrix_and_writes_an_ordinary_model() {
    let sandbox = crossing();
    sandbox
        .run("calibrate model --counts counts.csv --fit matrix --out fitted")
        .ok()
        .says(&["held out   RMSE"]);
    sandbox.run("solve fitted/model --out again").ok();
    let (edges, fit) = (sandbox.edges("again"), sandbox.csv("fitted/fit.csv"));
    for row in &fit {
        assert_close(edges[&format!("road:{}", row.text("id"))].number("flow"), row.number("after"), 1e-9);
        assert_close(row.number("after"), row.number("observed"), 0.08);
    }
    let bridge = &sandbox.csv("fitted/model/road.csv")[2];
    assert_eq!((bridge.number("time"), bridge.number("capacity")), (5.0, 800.0));
    let counts = &sandbox.json("fitted/calibration.json")["counts"];
    let squares: f64 = fit.iter().map(|row| (row.number("held_out") - row.number("observed")).powi(2)).sum();
    assert_close(number(&counts["held_out"]["rmse"]), (squares / 6.0).sqrt(), 1e-9);
    assert!(number(&counts["fitted"]["rmse"]) < number(&counts["held_out"]["rmse"]));
    assert!(number(&counts["held_out"]["rmse"]) < number(&counts["before"]["rmse"]));
}

#[test]
fn a_seed_repeats_exactly_on_any_number_of_threads() {
    let sandbox = crossing();
    for flags in ["--seed 5 --threads 1 --out a", "--seed 5 --threads 2 --out b", "--seed 6 --out c"] {
        sandbox.run(&format!("calibrate model --counts counts.csv --hold-out 0.5 {flags}")).ok();
    }
    for file in ["fit.csv", "calibration.json", "model/demand.csv"] {
        assert_eq!(sandbox.read(&format!("a/{file}")), sandbox.read(&format!("b/{file}")));
    }
    assert_ne!(sandbox.read("a/fit.csv"), sandbox.read("c/fit.csv"));
}

#[test]
fn a_time_limit_leaves_the_best_model_so_far() {
    let sandbox = crossing();
    sandbox
        .run("calibrate model --counts counts.csv --max-seconds 0 --out cut")
        .exits(3)
        .says(&["time limit"]);
    let account = sandbox.json("cut/calibration.json");
    assert_eq!((&account["status"], &account["counts"]["held_out"]), (&"stopped".into(), &Value::Null));
    sandbox.run("solve cut/model --out again").ok();
}

#[test]
fn counts_that_contradict_each_other_or_inform_nothing_get_a_message() {
    let sandbox = crossing();
    sandbox.write("more.csv", "id,count\na,300\nlane,50\nnowhere,7\n");
    let output =
        sandbox.run("calibrate model --counts counts.csv --counts more.csv --hold-out 0 --out fitted");
    output.ok().warns(&["contradict each other", "inform nothing", "`lane`", "more.csv, line 4"]);
    assert_eq!(sandbox.csv("fitted/counts_unplaced.csv").len(), 1);
    sandbox
        .run("calibrate model --counts counts.csv --count-factor 12 --hold-out 0 --out daily")
        .ok()
        .warns(&["--count-factor"]);
}

#[test]
fn bad_input_is_refused_before_anything_is_written() {
    let sandbox = crossing();
    sandbox
        .write("tram.toml", "[[mode_share]]\nmode = \"tram\"\nshare = 0.2\n")
        .write("typo.toml", "[[screenlin]]\n");
    sandbox
        .write("far.csv", "origin,destination,trips\nx,y,5\n")
        .write("minus.csv", "origin,destination,car\na,c,-5\na,d,1\n");
    for (flags, words) in [
        ("--targets tram.toml", ["tram.toml", "no such mode"]),
        ("--targets typo.toml", ["line 1", "screenline"]),
        ("--trips far.csv", ["far.csv", "--sectors"]),
        ("--trips minus.csv", ["line 2", "-5"]),
    ] {
        sandbox.run(&format!("calibrate model {flags} --out fitted")).fails(&words);
    }
    for flags in [
        "",
        "--counts counts.csv --hold-out 0.9",
        "--counts counts.csv --fit speeds",
        "--counts counts.csv --listed-only",
    ] {
        sandbox.run(&format!("calibrate model {flags} --out fitted")).exits(2);
    }
    assert!(!sandbox.path("fitted").exists());

    sandbox.run("calibrate model --counts counts.csv --hold-out 0 --out fitted").ok();
    let before = sandbox.files("fitted/model");
    sandbox.run("calibrate fitted/model --counts counts.csv --out fitted").exits(1);
    assert_eq!(sandbox.files("fitted/model"), before);
}

#[test]
fn roanokes_counts_land_on_the_links_that_were_counted() {
    let Some(files) = data("regions/roanoke") else { return };
    let sandbox = Sandbox::new();
    sandbox.run(&format!("import gmns {files}/gmns --out model")).ok();
    let ids = [("counts.csv", "placed"), ("gmns/counts.csv", "named")].map(|(counts, out)| {
        sandbox.run(&format!("solve model --gap 0.1 --counts {files}/{counts} --out {out}")).ok();
        sandbox
            .csv(&format!("{out}/counts.csv"))
            .iter()
            .map(|row| row.text("id").to_owned())
            .collect::<Vec<_>>()
    });
    assert_eq!(ids[0], ids[1]);
}

#[test]
fn bristols_commuting_is_closer_than_a_gravity_models() {
    let Some(files) = data("regions/bristol") else { return };
    let sandbox = Sandbox::new();
    sandbox.write("modes.toml", "[mode]\noptions = [\"car\", \"walk\", \"bike\"]\n");
    sandbox
        .run(&format!(
            "import city --osm {files}/network.osm --zones {files}/zones.csv --config modes.toml --out model"
        ))
        .ok();
    sandbox.run(&format!("calibrate model --trips {files}/commuters.csv --listed-only --fit behaviour --hold-out 0.5 --out fitted")).ok();
    let survey = &sandbox.json("fitted/calibration.json")["survey"];
    assert!(number(&survey["common_part"]["held_out"]) > 0.82, "{survey}");
    survey["modes"]
        .as_array()
        .unwrap()
        .iter()
        .for_each(|mode| assert_close(number(&mode["held_out"]), number(&mode["observed"]), 0.02));
}
