//! A program written against release 0.1.0, which uses every public path and method of all its crates.
//!
//! It must compile and pass in every later release, so these files never change. The other modules are only compiled:
//! they pin each signature. The tests here run the main uses.

mod ingest;
mod model;
mod results;
mod table;

use std::path::{Path, PathBuf};
use tierflow_ingest::{CityImporter, Gmns, Importer, Tntp, export_gmns};
use tierflow_model::folder::Staged;
use tierflow_model::scenario::Scenario;
use tierflow_model::table::{Column, Table};
use tierflow_model::{Delay, Demand, Edge, GraphLevel, Model, Result};
use tierflow_oracle::{Oracle, Sweeper};
use tierflow_report::{Counts, Results, Summary, compare, read_warm_start};
use tierflow_solver::{Settings, Status, solve};

/// Each expression has the type after it.
#[macro_export]
macro_rules! typed {
    ($($value:expr => $type:ty;)*) => { $(let _: $type = $value;)* };
}

/// Each type has the traits after it.
#[macro_export]
macro_rules! implements {
    ($($type:ty: $($bound:path),+;)*) => { $({ fn holds<T: $($bound +)+>() {} holds::<$type>(); })* };
}

/// A value for code that is compiled and never run.
fn any<T>() -> T {
    unreachable!()
}

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../fixtures").join(name)
}

/// 1,000 trips choose between a bridge of 10 + flow / 100 minutes and a detour of 15, so half take each.
fn crossing() -> Result<Model> {
    let mut road = GraphLevel::new("road", 0.5);
    let bridge = Edge::new("bridge", "a", "b").with_time(10.0).with_capacity(1000.0);
    road.add_edge(bridge.with_delay(Delay::bpr(1.0, 1.0)));
    road.add_edge(Edge::new("detour", "a", "b").with_time(15.0));
    let mut demand = Demand::new();
    demand.add("a", "b", 1000.0);
    Model::builder().level(road).demand(demand).build()
}

#[test]
fn a_model_is_built_stored_solved_changed_and_compared() -> Result<()> {
    let scratch = tempfile::tempdir().unwrap();
    let at = |name: &str| scratch.path().join(name);
    crossing()?.write(at("model"))?;
    let model = Model::read(at("model"))?;
    assert_eq!(model, crossing()?);

    let settings = Settings::default().with_gap(1e-12).with_skims(true);
    let solution = solve(&model, &settings, &())?;
    assert_eq!(solution.status(), Status::Converged);
    assert!((solution.edges()[0].flow()[0] - 500.0).abs() < 0.01);
    std::fs::write(at("counts.csv"), "id,count\nbridge,450\n").unwrap();
    let counts = Counts::read(at("counts.csv"), &model)?;
    let out = Staged::new(at("today"))?;
    Results::new(&model, &solution).with_title("Today").with_counts(&counts).write(out.path())?;
    assert!(out.commit()?.is_empty());
    assert_eq!(Summary::read(at("today"))?.title(), "Today");
    let table = Table::read(at("today/counts.csv"), &[Column::required("modelled")])?;
    let modelled = table.rows().next().unwrap().required_number(table.column("modelled"))?;
    assert!((modelled - 500.0).abs() < 0.01);
    let skims = tierflow_omx::Reader::open(at("today/skims.omx"))?;
    assert!((skims.matrix("time_road")?[1] - 15.0).abs() < 1e-3);

    let scenario = Scenario::parse("closure.toml", "[[close]]\nlevel = \"road\"\nid = \"bridge\"\n")?;
    let (closed, changes) = scenario.apply(&model)?;
    let solution = solve(&closed, &settings.with_warm_start(read_warm_start(at("today"))?), &())?;
    let out = Staged::new(at("closed"))?;
    Results::new(&closed, &solution).with_scenario(scenario.name(), changes).write(out.path())?;
    out.commit()?;
    let out = Staged::new(at("change"))?;
    let hours = compare(at("today"), at("closed"), out.path())?.user_benefit_hours().unwrap();
    out.commit()?;
    // Losing one of two equal routes costs gamma · ln 2 a trip.
    assert!((hours + 1000.0 * 0.5 * 2_f64.ln() / 60.0).abs() < 1e-3);
    Ok(())
}

#[test]
fn the_oracle_loads_by_logit() -> Result<()> {
    let model = crossing()?;
    let mut oracle = Sweeper::new(&model)?;
    let mut flows = vec![0.0; oracle.links()];
    oracle.load(&oracle.free_flow_costs(), &mut flows)?;
    let expected = 1000.0 / (1.0 + (-5.0_f64 / 0.5).exp());
    assert!((flows[oracle.link_of("road", "bridge").unwrap()] - expected).abs() < 1e-6);
    Ok(())
}

#[test]
fn the_importers_make_models() -> Result<()> {
    let scratch = tempfile::tempdir().unwrap();
    let tntp = Tntp::new(fixture("tntp/net.tntp"), fixture("tntp/trips.tntp")).import()?;
    let solution = solve(tntp.model(), &Settings::default(), &())?;
    assert!((solution.level("road").unwrap().flow()[1] - 200.0).abs() < 0.01);

    export_gmns(tntp.model(), None, scratch.path().join("gmns"))?;
    assert_eq!(Gmns::new(scratch.path().join("gmns")).import()?.model().demand().total(), 300.0);

    let city = CityImporter::new().osm(fixture("osm/grid.osm")).gtfs(fixture("gtfs"));
    let city = city.zones(fixture("zones/zones.csv")).import()?;
    city.write(scratch.path().join("city"))?;
    assert!(Model::read(scratch.path().join("city"))?.graph("transit").is_some());
    Ok(())
}
