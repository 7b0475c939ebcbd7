//! Solves that end early or badly: results appear whole or not at all.

use crate::harness::Sandbox;
use crate::results::crossing;
use std::fmt::Write;

/// A congested grid of 20 by 20 nodes in `grid`, on which the accelerated method takes long.
fn grid() -> Sandbox {
    let (mut edges, mut demand) = (String::from("id,from,to,time,capacity\n"), String::new());
    for node in 0..400 {
        let neighbours = [(node % 20 < 19).then_some(node + 1), (node < 380).then_some(node + 20)];
        for (from, to) in neighbours.into_iter().flatten().flat_map(|next| [(node, next), (next, node)]) {
            writeln!(edges, "{from}-{to},{from},{to},{},{}", 1 + from % 3, 100 + 50 * (to % 5)).unwrap();
        }
        writeln!(demand, "{node},{},50", 399 - node).unwrap();
    }
    let sandbox = Sandbox::new();
    sandbox.road_model("grid", 0.2, &edges, &demand);
    sandbox
}

#[track_caller]
fn assert_stopped_with_flows(sandbox: &Sandbox, cause: &str) {
    let summary = sandbox.json("out/summary.json");
    assert_eq!([&summary["status"], &summary["stopped_by"]], ["stopped", cause]);
    assert!(sandbox.summary("out", "/primal") > sandbox.summary("out", "/dual"));
    // Every trip crosses at least two edges.
    assert!(sandbox.edges("out").values().map(|row| row.number("flow")).sum::<f64>() > 2.0 * 20_000.0);
    assert!(sandbox.page("out")["notices"][0].as_str().unwrap().contains("not the equilibrium"));
}

#[test]
fn fault_22_a_solve_that_runs_out_of_iterations_says_so_and_writes_flows_and_skims() {
    let sandbox = grid();
    let output = sandbox.run("solve grid --max-iterations 2 --skims --out out");
    output.exits(3).warns(&["stopped short"]).says(&["Stopped by the limit on iterations"]);
    assert_stopped_with_flows(&sandbox, "the limit on iterations");
    assert_eq!(sandbox.summary("out", "/iterations"), 2.0);
    assert_eq!(sandbox.read("out/skims.csv").lines().count(), 1 + 400 * 400);
}

#[test]
fn a_limit_on_time_writes_the_best_so_far() {
    let sandbox = grid();
    sandbox.run("solve grid --max-seconds 0 --out out").exits(3);
    assert_stopped_with_flows(&sandbox, "the limit on time");
}

#[test]
fn a_foreign_folder_is_refused_before_the_model_is_read() {
    let sandbox = crossing();
    sandbox.write("mine/summary.json", "my own");
    let (mine, model) = (sandbox.files("mine"), sandbox.files("model"));
    for line in [
        "solve missing",
        "demo",
        "run --osm missing",
        "import tntp missing missing",
        "compare missing missing",
    ] {
        sandbox.run(&format!("{line} --out mine")).fails(&["mine", "did not write"]);
    }
    sandbox.run("solve model --out model").fails(&["is a model"]);
    assert_eq!((sandbox.files("mine"), sandbox.files("model")), (mine, model));
}

#[test]
fn solving_again_drops_stale_results_and_keeps_the_users_files() {
    let sandbox = crossing();
    sandbox.run("solve model --skims --out out").ok();
    sandbox.write("out/notes.txt", "mine");
    assert_eq!(sandbox.run("solve model --quiet --warm-start out --out out").ok().stdout, "");
    assert!(!sandbox.path("out/skims.omx").exists());
    assert_eq!(sandbox.read("out/notes.txt"), "mine");
}

#[test]
fn no_command_replaces_its_input_or_an_output_of_another_kind() {
    let sandbox = crossing();
    sandbox.fixture("gmns", "net").fixture("osm", "osm").write("counts.csv", "id,count\nold,5\n");
    sandbox.run("solve model --counts counts.csv --out results").ok();
    sandbox.run("import gmns net --out imported").ok();
    sandbox.run("export gmns imported --out edit").ok();
    sandbox.fixture("crossing", "fed").edit("fed/model.toml", "demand.csv", "../results/trips.csv");
    let folders = || ["results", "imported", "edit"].map(|folder| sandbox.files(folder));
    let earlier = folders();
    for (line, words) in [
        ("import gmns edit --out edit", "an input"),
        ("solve model --counts results/counts.csv --out results", "an input"),
        ("solve fed --out results", "an input"),
        ("run --osm osm/grid.osm --zones results/zones.csv --out results", "an input"),
        ("export gmns missing --out results", "results of a solve"),
        ("import gmns missing --out results", "results of a solve"),
        ("solve missing --out edit", "a folder of its own"),
        ("compare missing missing --out edit", "a folder of its own"),
    ] {
        sandbox.run(line).fails(&[words]);
    }
    assert!(folders() == earlier);
}

#[test]
fn a_model_of_the_users_own_under_out_is_refused_before_the_import() {
    let sandbox = crossing();
    sandbox.run("solve model --out out").ok();
    sandbox.fixture("crossing", "out/model");
    sandbox.run("run --osm missing --out out").fails(&["out/model", "did not write"]);
}

#[cfg(unix)]
mod unix {
    use super::*;
    use std::io::{BufRead, BufReader};
    use std::process::{Command, Stdio};

    /// Sends a signal to a long solve once it reports progress, and returns its exit status.
    fn signal_while_solving(sandbox: &Sandbox, signal: &str) -> Option<i32> {
        let line = "solve grid --method accelerated --gap 1e-30 --max-seconds 100 --out out";
        let mut command = sandbox.command(&line.split(' ').collect::<Vec<_>>());
        let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(child.stderr.take().unwrap()).lines();
        assert!(lines.any(|line| line.unwrap().starts_with("solving")));
        assert!(
            Command::new("sh")
                .args(["-c", &format!("kill -{signal} {}", child.id())])
                .status()
                .unwrap()
                .success()
        );
        child.wait().unwrap().code()
    }

    #[test]
    fn ctrl_c_writes_the_best_so_far_and_a_kill_leaves_it_whole() {
        let sandbox = grid();
        assert_eq!(signal_while_solving(&sandbox, "INT"), Some(3));
        assert_stopped_with_flows(&sandbox, "an interrupt");
        let earlier = sandbox.files("out");
        assert_eq!(signal_while_solving(&sandbox, "KILL"), None);
        assert!(sandbox.files("out") == earlier);
    }

    #[test]
    #[cfg(target_os = "linux")]
    fn skims_and_trips_that_cannot_fit_in_memory_are_refused_before_the_solve() {
        let sandbox = Sandbox::new();
        let edges: String = (0..20_000).map(|zone| format!("{zone},{zone},hub,1\n")).collect();
        let demand: String = (0..20_000).map(|zone| format!("{zone},hub,1\n")).collect();
        sandbox.road_model("model", 0.0, &format!("id,from,to,time\n{edges}"), &demand);
        let limited =
            |flags: &str| sandbox.run_limited("ulimit -v 2000000", &format!("solve model {flags} --out out"));
        limited("--skims").fails(&["not enough memory for skims between 20001 zones", "leave out --skims"]);

        let zones: String = (0..20_000).map(|zone| format!("{zone},1,1\n")).collect();
        sandbox.write("model/zones.csv", format!("id,productions,attractions\n{zones}"));
        let purpose = "[[levels]]\nname = \"work\"\ngamma = 5.0\nzones = \"zones.csv\"\nlevel = \"road\"";
        sandbox.edit("model/model.toml", "demand = \"demand.csv\"", purpose);
        limited("").fails(&["not enough memory for a trip table"]);
        assert!(!sandbox.path("out").exists());
    }

    #[test]
    fn a_full_disk_or_a_kill_while_writing_leaves_earlier_results_whole() {
        let sandbox = crossing();
        sandbox.run("solve model --out out").ok();
        let earlier = sandbox.files("out");
        sandbox.edit("model/demand.csv", "3000", "2000");
        // Past this size, which the tables stay under, a write kills the process; with the signal ignored, it fails.
        let limited = |trap: &str| {
            sandbox.run_limited(&format!("{trap} ulimit -c 0; ulimit -f 16"), "solve model --out out")
        };
        assert_eq!(limited("").code, None);
        assert!(sandbox.files("out") == earlier);
        limited("trap '' XFSZ;").fails(&["error: out/", "cannot write"]);
        assert!(sandbox.files("out") == earlier);
        // Nothing half written is left beside the model and the results.
        assert_eq!(std::fs::read_dir(sandbox.path("")).unwrap().count(), 2);
    }
}
