//! `tierflow compare`.

use crate::harness::{Sandbox, assert_close};
use crate::results::crossing;

fn benefit_minutes(sandbox: &Sandbox) -> f64 {
    60.0 * sandbox.json("change/comparison.json")["user_benefit_hours"].as_f64().unwrap()
}

/// Compares two models of constant costs, each given as edges and demand.
fn compare(models: [(&str, &str); 2]) -> Sandbox {
    let sandbox = Sandbox::new();
    for ((edges, demand), out) in models.into_iter().zip(["before", "after"]) {
        sandbox.road_model("model", 2.0, &format!("id,from,to,time\n{edges}"), demand);
        sandbox.run(&format!("solve model --skip-unreachable --out {out}")).ok();
    }
    std::fs::remove_dir_all(sandbox.path("model")).unwrap();
    sandbox.run("compare before after --out change").ok();
    sandbox
}

#[test]
fn a_result_compared_with_itself_shows_no_change() {
    let sandbox = Sandbox::new();
    sandbox.run("demo --out demo").ok();
    sandbox.run("compare demo demo --out change").ok();
    let (comparison, rows) = (sandbox.json("change/comparison.json"), sandbox.csv("change/changes.csv"));
    assert_eq!(benefit_minutes(&sandbox), 0.0);
    assert!(
        rows.len() > 100
            && rows.iter().all(|row| row.number("change") == 0.0 && row.text("state").is_empty())
    );
    let totals = comparison["totals"].as_array().unwrap();
    assert!(totals.len() == 6 && totals.iter().all(|total| total["change"] == 0.0 && total["after"] != 0.0));
    assert_eq!(sandbox.page("change")["notices"][0], "No flow differs between the two results.");
}

#[test]
fn user_benefit_is_the_change_in_the_soft_min() {
    // A second route of the same cost lowers the soft-min by gamma · ln 2.
    let sandbox = compare([("1,a,b,10\n", "a,b,300\n"), ("1,a,b,10\n2,a,b,10\n", "a,b,300\n")]);
    assert_close(benefit_minutes(&sandbox), 300.0 * 2.0 * 2.0_f64.ln(), 1e-9);
    let rows = sandbox.csv("change/changes.csv");
    assert_close(rows[0].number("change"), -150.0, 1e-9);
    assert_eq!(rows[1].text("state"), "new");
}

#[test]
fn a_change_in_demand_counts_by_the_rule_of_a_half_for_each_pair() {
    // More long trips raise the zone's mean cost, though nobody is worse off. The zones come in another order, too.
    let sandbox = compare([
        ("1,a,b,10\n2,a,c,40\n", "a,b,100\na,c,100\n"),
        ("1,a,b,7\n2,a,c,40\n", "a,c,900\na,b,200\n"),
    ]);
    assert_close(benefit_minutes(&sandbox), 150.0 * 3.0, 1e-9);
}

#[test]
fn trips_that_lose_their_route_are_no_benefit() {
    let demand = "a,b,100\na,c,100\n";
    let sandbox = compare([("1,a,b,10\n2,a,c,40\n3,c,b,999\n", demand), ("1,a,b,10\n3,c,b,999\n", demand)]);
    assert_close(benefit_minutes(&sandbox), 0.0, 1e-9);
    sandbox.run("compare before after --out change").ok().warns(&["100.0 trips an hour lose their route"]);
}

#[test]
fn closing_a_bridge_moves_traffic_to_the_other_and_to_the_bus() {
    let sandbox = crossing();
    sandbox.run("solve model --out before").ok();
    sandbox.edit("model/road.csv", "old,w,e,6,1000,street,Old Bridge,2,\n", "");
    sandbox.run("solve model --warm-start before --out after").ok();
    sandbox.run("compare before after --out change").ok().says(&["user benefit", "vehicle km", "transit"]);
    let rows = sandbox.csv("change/changes.csv");
    let [old, new, ride] =
        ["old", "new", "ride"].map(|id| rows.iter().find(|row| row.text("id") == id).unwrap());
    assert_eq!((old.text("state"), old.number("after")), ("closed", 0.0));
    assert!(new.number("change") > 100.0 && ride.number("change") > 100.0 && benefit_minutes(&sandbox) < 0.0);
    // Roads count vehicles, with 1.25 people in each.
    assert_close(1.25 * (old.number("change") + new.number("change")), -ride.number("change"), 1e-6);
    assert_eq!(sandbox.json("change/changes.geojson")["features"].as_array().unwrap().len(), rows.len());
}

#[test]
fn what_cannot_be_compared_is_refused() {
    let sandbox = crossing();
    sandbox.road_model("other", 1.0, "id,from,to,time\n1,a,b,1\n", "a,b,5\n");
    sandbox.run("solve model --out a").ok();
    sandbox.run("solve other --out b").ok();
    sandbox.run("compare a b --out change").fails(&["no link in common"]);
    sandbox.run("compare a missing --out change").fails(&["missing", "no such folder"]);
    sandbox.run("compare a a --out a").fails(&["results of a solve"]);
    sandbox.write("a/edges.geojson", "{\"features\": [");
    sandbox.run("compare a a --out change").fails(&["edges.geojson"]);
    assert!(!sandbox.path("change").exists());
}

#[test]
fn large_trip_tables_give_the_same_benefit() {
    // Every trip crosses the hub. The first table is large and full; the second nearly empty, so it has no matrix.
    for (zones, partners, file, absent) in
        [(330, 329, "trips.omx", "trips.csv"), (1050, 2, "trips.csv", "trips.omx")]
    {
        let edges = |minutes: f64| {
            let spokes = (0..zones).map(|zone| format!("in{zone},o{zone},a,1\nout{zone},b,d{zone},1\n"));
            format!("hub,a,b,{minutes}\n{}", spokes.collect::<String>())
        };
        let pairs = (0..zones).flat_map(|zone| {
            (1..=partners).map(move |step| format!("o{zone},d{},2\n", (zone + step) % zones))
        });
        let demand: String = pairs.collect();
        let sandbox = compare([(&edges(93.0), &demand), (&edges(90.0), &demand)]);
        assert!(sandbox.path("after").join(file).exists() && !sandbox.path("after").join(absent).exists());
        assert_close(benefit_minutes(&sandbox), f64::from(zones * partners) * 2.0 * 3.0, 1e-6);
    }
}

#[test]
fn a_toll_moves_its_worth_from_travellers_to_the_collector() {
    let sandbox = Sandbox::new();
    sandbox.road_model("model", 1.0, "id,from,to,time,length\n1,a,b,10,5\n", "a,b,600\n");
    sandbox.write("toll.toml", "[[change]]\nlevel = \"road\"\nid = \"1\"\ntoll = 3\n");
    sandbox.run("solve model --out before").ok();
    sandbox.run("solve model --scenario toll.toml --out after").ok();
    sandbox.run("compare before after --out change").ok().says(&[
        "-30.0 hours",
        "revenue, tolls",
        "+30.0 hours",
    ]);
    let comparison = sandbox.json("change/comparison.json");
    assert_close(comparison["net_benefit_hours"].as_f64().unwrap(), 0.0, 1e-9);
    // A toll slows nobody down.
    assert_close(comparison["co2_kg"]["change"].as_f64().unwrap(), 0.0, 1e-9);
}

#[test]
fn co2_follows_the_speed_on_a_curve_that_can_be_replaced() {
    let sandbox = Sandbox::new();
    for (minutes, out) in [(10, "before"), (6, "after")] {
        sandbox.road_model(
            "model",
            1.0,
            &format!("id,from,to,time,length\n1,a,b,{minutes},5\n"),
            "a,b,600\n",
        );
        sandbox.run(&format!("solve model --out {out}")).ok();
    }
    let kilograms = |flag: &str| {
        sandbox.run(&format!("compare before after {flag} --out change")).ok().says(&["CO₂, kg"]);
        ["before", "after"]
            .map(|side| sandbox.json("change/comparison.json")["co2_kg"][side].as_f64().unwrap())
    };
    // 3,000 vehicle km, at 30 and then at 50 km/h.
    assert_eq!(kilograms(""), [3.0 * 162.0, 3.0 * 146.0]);
    sandbox.write("fleet.csv", "speed,co2\n20,100\n60,60\n");
    assert_eq!(kilograms("--co2 fleet.csv"), [3.0 * 90.0, 3.0 * 70.0]);
    sandbox.write("fleet.csv", "speed,co2\n0,100\n");
    sandbox.run("compare before after --co2 fleet.csv --out change").fails(&["fleet.csv", "0 km/h"]);
}
