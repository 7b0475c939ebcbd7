//! `tierflow-oracle`, `tierflow-solver` and `tierflow-report`.
#![allow(dead_code)]

use crate::{any, implements, typed};
use std::fmt::{Debug, Display};
use std::str::FromStr;
use tierflow_model::{Error, Model, Result};
use tierflow_oracle::{Oracle, Sweeper, instruction_set};
use tierflow_report::{Comparison, Counts, Results, Summary, compare, read_warm_start};
use tierflow_solver::composite::{Accelerated, Composite};
use tierflow_solver::{
    Check, EdgeResults, Method, Observer, OptionTrips, OriginResult, PairTable, Progress, Selection,
    Settings, Solution, Status, Trips, WarmStart, check, solve,
};

struct Own;

impl Oracle for Own {
    fn links(&self) -> usize {
        any()
    }

    fn value(&mut self, _costs: &[f64]) -> Result<f64> {
        any()
    }

    fn load(&mut self, _costs: &[f64], _flows: &mut [f64]) -> Result<f64> {
        any()
    }

    fn scale(&self, _link: usize) -> f64 {
        any()
    }

    fn sweeps(&self) -> u64 {
        any()
    }
}

impl Observer for Own {
    fn progress(&self, _progress: &Progress) {}

    fn interrupted(&self) -> bool {
        any()
    }
}

impl Composite for Own {
    fn value(&mut self, _x: &[f64]) -> Result<f64> {
        any()
    }

    fn gradient(&mut self, _x: &[f64], _gradient: &mut [f64]) -> Result<f64> {
        any()
    }

    fn norm_squared(&self, _x: &[f64]) -> f64 {
        any()
    }

    fn gradient_step(&self, _x: &[f64], _gradient: &[f64], _lipschitz: f64) -> Vec<f64> {
        any()
    }

    fn mirror_step(&self, _z: &[f64], _gradient: &[f64], _alpha: f64) -> Vec<f64> {
        any()
    }
}

fn traits() {
    implements! {
        Sweeper<'static>: Oracle, Send;
        (): Observer;
        Accelerated: Debug, Clone;
        Method: Debug, Copy, Eq, Default, Display, FromStr<Err = Error>;
        Settings: Debug, Clone, Default, Send, Sync;
        WarmStart: Debug, Clone, Default, Send, Sync;
        Check: Debug, Clone;
        Solution: Debug, Clone, Send, Sync;
        Status: Debug, Copy, Eq;
        Progress: Debug, Copy, PartialEq, Default;
        Trips: Debug, Copy, PartialEq;
        EdgeResults: Debug, Clone, PartialEq;
        OptionTrips: Debug, Clone, PartialEq;
        OriginResult: Debug, Clone, PartialEq;
        PairTable: Debug, Clone, Default;
        Selection: Debug, Clone, PartialEq;
        Results<'static>: Debug, Clone, Send, Sync;
        Counts: Debug, Clone, Send, Sync;
        Summary: Debug, Clone, Display, serde::Serialize, serde::de::DeserializeOwned, Send, Sync;
        Comparison: Debug, Clone, Display, serde::Serialize, Send, Sync;
    }
}

fn oracles<'m>(
    model: &'m Model,
    sweeper: &Sweeper,
    oracle: &mut dyn Oracle,
    method: &mut Accelerated,
    x: &[f64],
) {
    typed! {
        instruction_set() => &'static str;
        Sweeper::new(model) => Result<Sweeper<'m>>;
        (sweeper.free_flow_costs(), sweeper.link_of("a", "b")) => (Vec<f64>, Option<usize>);
        oracle.hessian_product(x, x, x, &mut []) => Result<()>;
        Accelerated::new(x.to_vec(), x[0], x[0]) => Accelerated;
        method.step(&mut Own) => Result<f64>;
        (method.point(), method.value()) => (&[f64], f64);
    }
}

fn solving(model: &Model, found: &Check, x: f64) {
    let settings = Settings::default;
    WarmStart::new().add("a", "b", x, x);
    typed! {
        [Method::Auto, Method::Accelerated, Method::Newton] => [Method; 3];
        Method::NAMES => &[&str];
        settings().with_gap(x).with_method(Method::Auto).with_threads(1_usize).with_threads(None) => Settings;
        settings().with_max_iterations(1_u64).with_max_iterations(None) => Settings;
        settings().with_max_seconds(x).with_max_seconds(None).with_skip_unreachable(true) => Settings;
        settings().with_warm_start(WarmStart::new()).with_skims(true).with_select_link("a", String::new()) => Settings;
        solve(model, &settings(), &Own) => Result<Solution>;
        check(model) => Result<Check>;
        (found.trips(), found.unreachable(), found.links()) => (Trips, Option<&Error>, usize);
    }
}

fn solutions(solution: &Solution, step: &Progress, trips: Trips, edges: &EdgeResults, table: &PairTable) {
    let (option, origin, selection) = any::<(&OptionTrips, &OriginResult, &Selection)>();
    typed! {
        [Status::Converged, Status::IterationLimit, Status::TimeLimit] => [Status; 3];
        [Status::Interrupted, Status::Stalled, solution.status()] => [Status; 3];
        (solution.method(), solution.certificate(), solution.history()) => (&str, &Progress, &[Progress]);
        [solution.flow_residual(), solution.limit_excess()] => [Option<f64>; 2];
        (solution.warm_links(), solution.trips(), solution.options()) => (Option<usize>, Trips, &[OptionTrips]);
        (solution.edges(), solution.level("a")) => (&[EdgeResults], Option<&EdgeResults>);
        (solution.origins(), solution.selections()) => (&[OriginResult], &[Selection]);
        (solution.trip_table(), solution.skims()) => (&PairTable, Option<&PairTable>);
        [step.iteration(), step.sweeps()] => [u64; 2];
        [step.seconds(), step.primal(), step.dual(), step.relative_gap()] => [f64; 4];
        [trips.total(), trips.assigned(), trips.intrazonal(), trips.unreachable(), trips.at_home()] => [f64; 5];
        [edges.name(), edges.graph()] => [&str; 2];
        [edges.flow(), edges.joint_flow(), edges.cost(), edges.queue()] => [&[f64]; 4];
        (option.level(), option.name(), option.trips()) => (&str, &str, f64);
        (origin.group(), origin.zone(), origin.trips(), origin.cost()) => (&str, &str, f64, f64);
        (selection.selected(), selection.flows().next()) => (&str, Option<&[f64]>);
        (table.zones(), table.modes(), table.pairs()) => (&[String], &[String], &[(u32, u32)]);
        table.columns().next() => Option<(&str, &[f64])>;
        table.column("a") => Option<&[f64]>;
    }
}

fn reports<'a>(
    model: &'a Model,
    solution: &'a Solution,
    counts: &'a Counts,
    comparison: &Comparison,
    x: f64,
) {
    let results = || Results::new(model, solution);
    typed! {
        results().with_title("a").with_scenario("a", vec![String::new()]).with_import_log("a") => Results<'a>;
        results().with_target_gap(x).with_read_seconds(x).with_trips_csv(true) => Results<'a>;
        results().with_counts(counts).with_counts(Some(counts)).with_counts(None) => Results<'a>;
        [results().write("a"), Summary::read("a")] => [Result<Summary>; 2];
        any::<&Summary>().title() => &str;
        Counts::read("a", model) => Result<Counts>;
        [counts.warnings(), comparison.warnings()] => [&[String]; 2];
        read_warm_start("a") => Result<WarmStart>;
        compare("a", String::new(), "c") => Result<Comparison>;
        comparison.user_benefit_hours() => Option<f64>;
    }
}
