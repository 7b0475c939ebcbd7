//! The logit equilibrium on real networks, and on each instruction set.

use crate::harness::{Sandbox, assert_close, data};

const CHICAGO: &str = "ChicagoSketch/ChicagoSketch";

/// Imports a TNTP network with the branch penalty, as `m`.
fn import(stem: &str, gamma: &str) -> Option<Sandbox> {
    let [net, trips] = ["net", "trips"].map(|kind| data(&format!("tntp/{stem}_{kind}.tntp")));
    let sandbox = Sandbox::new();
    sandbox
        .run_args(&["import", "tntp", &net?, &trips?, "--gamma", gamma, "--branch-penalty", "--out", "m"])
        .ok();
    Some(sandbox)
}

#[track_caller]
fn converges(sandbox: &Sandbox, flags: &str) {
    sandbox.run(&format!("solve m --out r {flags}")).ok();
    assert_eq!(sandbox.json("r/summary.json")["method"], "newton-cg");
    assert!(sandbox.summary("r", "/relative_gap") <= 1e-8);
}

#[test]
fn the_standard_networks_converge_also_at_a_small_gamma_and_three_times_the_demand() {
    for stem in ["SiouxFalls/SiouxFalls", "Anaheim/Anaheim", "Barcelona/Barcelona", CHICAGO] {
        let Some(sandbox) = import(stem, "0.2") else { return };
        converges(&sandbox, "");
        assert!(sandbox.summary("r", "/flow_residual") < 1e-2);
        let trips = sandbox.summary("r", "/trips/total");
        converges(sandbox.write("more.toml", "[[demand]]\nfactor = 3.0\n"), "--scenario more.toml");
        assert_close(sandbox.summary("r", "/trips/total") / trips, 3.0, 1e-9);
        converges(&import(stem, "0.02").unwrap(), "");
    }
}

#[test]
fn berlin_center_converges_with_its_zero_time_links() {
    let Some(sandbox) = import("BerlinCenter/berlin-center", "0.5") else { return };
    converges(&sandbox, "");
}

#[test]
fn every_instruction_set_and_method_finds_the_same_equilibrium() {
    let sandbox = Sandbox::new();
    sandbox.run("demo --out demo").ok();
    let primal = sandbox.summary("demo", "/primal");
    for (isa, method) in [("avx2", "auto"), ("portable", "auto"), ("", "accelerated")] {
        let mut command = sandbox.command(&["solve", "demo/model", "--method", method, "--out", "r"]);
        assert!(command.env("TIERFLOW_ISA", isa).output().unwrap().status.success());
        assert_close(sandbox.summary("r", "/primal") / primal, 1.0, 1e-7);
    }
}
