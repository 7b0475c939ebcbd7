//! `tierflow design`: its files, its errors, and stopping it.

use super::search::two_lines;
use super::{BRAESS, roads, solved};
use crate::harness::{Sandbox, assert_close};
use std::sync::atomic::{AtomicUsize, Ordering};
use tierflow::{DesignOptions, Listener, Plan};

fn braess(plan: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.road_model("braess", 0.0, BRAESS, "1,2,6\n").write("plan.toml", plan);
    sandbox
}

#[test]
fn the_written_scenario_gives_the_written_result() {
    let sandbox = braess("name = 'One \"toll\"'\n[[toll]]\nlevel = 'road'\nat_most = 1");
    for _ in 0..2 {
        sandbox.run("design braess --plan plan.toml --out out").ok().says(&["system optimum", "road:4"]);
    }
    let design = sandbox.json("out/design.json");
    [("base", 552.0), ("best", 498.0), ("bound", 498.0)]
        .iter()
        .for_each(|(key, value)| assert_close(design[key].as_f64().unwrap(), *value, 1e-6));
    sandbox.run("solve braess --scenario out/scenario.toml --gap 1e-11 --out again").ok();
    let written = sandbox.edges("out/best");
    sandbox
        .edges("again")
        .iter()
        .for_each(|(id, row)| assert_close(row.number("flow"), written[id].number("flow"), 1e-6));
    assert_close(sandbox.json("out/comparison.json")["user_benefit_hours"].as_f64().unwrap(), 0.9, 1e-6);
    assert_eq!(sandbox.csv("out/choices.csv")[0].text("id"), "4");
    assert_eq!(sandbox.page("out")["sections"][0]["title"], "The design");
    sandbox.run("design braess --plan out/scenario.toml --out out").fails(&["scenario.toml"]);
}

#[test]
fn where_nothing_helps_the_scenario_still_solves() {
    let sandbox = braess("[[capacity]]\nid = 4\nmax = 5");
    sandbox
        .run("design braess --plan plan.toml --out out")
        .ok()
        .says(&["nothing that was tried beats the base"]);
    sandbox.run("solve braess --scenario out/scenario.toml --out again").ok();
    assert_close(sandbox.edges("again")["road:4"].number("flow"), 2.0, 1e-6);
}

#[test]
fn empty_and_impossible_plans_are_errors_with_their_line() {
    for (plan, words) in [
        ("objective = 'revenue'", "the plan selects nothing"),
        ("objective = 'speed'", "social_cost"),
        ("[[toll]]\nmax = 3", "no edges are chosen"),
        ("\n[[toll]]\nid = 9", "line 2"),
        ("[[toll]]\nid = 4\natmost = 1", "at_most"),
        ("[[toll]]\nid = 4\nat_most = 0", "`at_most` is 0"),
        ("[[toll]]\nid = 4\nmax = 0", "let nothing change"),
        ("[[toll]]\nid = 4\nmax = nan", "`max` is NaN"),
        ("[[toll]]\nid = 4\nmin = 5\nmax = 2", "bounds cannot be met"),
        ("[[toll]]\nid = 4\ncost = 5", "takes no `cost`"),
        ("[[toll]]\nid = 4\nper_km = true", "`length`"),
        ("[[toll]]\ncordon = { centre = [0, 0], km = 1 }", "no positions"),
        ("objective = 'revenue'\n[[toll]]\nid = 4", "give a `max`"),
        ("objective = 'vehicle_km'\n[[toll]]\nid = 4\nmax = 1", "no road has a `length`"),
        ("[[headway]]", "[[headway]] selects nothing"),
        ("[[fare]]\noption = 'bus'", "no option"),
        ("[[capacity]]\nid = 1\nmin = 2\nprice = 3\n[budget]\nmoney = 5", "need at least 6.00"),
        ("[[capacity]]\nid = 1\nmax = 2\n[budget]\nmoney = 5", "`price`"),
    ] {
        let sandbox = braess(plan);
        sandbox.run("design braess --plan plan.toml --out out").fails(&["plan.toml", words]);
        assert!(!sandbox.path("out").exists());
    }
    for (plan, words) in [
        ("[[headway]]\nmax = 15\n[budget]\nvehicles = 3", "need at least 4.00"),
        ("[[headway]]\nmax = 5\nmin_factor = 0.8", "bounds cannot be met"),
        ("[[headway]]\n[[headway]]\nline = 'busy'", "earlier [[headway]]"),
    ] {
        let error =
            two_lines().design(&Plan::parse("plan", plan).unwrap(), &DesignOptions::new(), &()).unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
}

#[test]
fn a_limit_on_time_writes_a_design_within_the_bounds() {
    let sandbox = braess("[[toll]]\nid = 4\nmin = 1");
    sandbox
        .run("design braess --plan plan.toml --max-seconds 0 --out out")
        .exits(3)
        .warns(&["best design so far"]);
    assert_eq!(sandbox.json("out/design.json")["stopped_by"], "time limit");
    assert!(sandbox.read("out/scenario.toml").contains("toll = 1.0"));
}

/// Interrupts after so many reports of progress.
struct Impatient(AtomicUsize, usize);

impl Listener for Impatient {
    fn advance(&self, _: &str, _: f64, _: f64, _: &str) {
        self.0.fetch_add(1, Ordering::Relaxed);
    }

    fn interrupted(&self) -> bool {
        self.0.load(Ordering::Relaxed) >= self.1
    }
}

#[test]
fn an_interrupt_at_any_time_leaves_an_allowed_design_and_a_whole_search_repeats() {
    let (study, plan) =
        (roads(6, 0.5), Plan::parse("plan", "[[toll]]\nlevel = 'road'\nat_most = 2").unwrap());
    let run = |reports| {
        study
            .design(&plan, &DesignOptions::new().with_max_solves(300), &Impatient(0.into(), reports))
            .unwrap()
    };
    for reports in [1, 2, 7, 20, 45] {
        let design = run(reports);
        assert_eq!(design.findings().stopped_by, Some("interrupt"));
        assert!(design.findings().choices.len() <= 2 && design.findings().best <= design.findings().base);
        assert_close(
            solved(&study, design.scenario()).solution().social_cost(),
            design.findings().best,
            1e-5,
        );
    }
    assert_eq!(run(usize::MAX).scenario(), run(usize::MAX).scenario());
}
