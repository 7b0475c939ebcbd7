//! The published optima that are found within seconds. `scripts/bench_design.py` has the rest.

use super::{solved, total_time};
use crate::harness::data;
use tierflow::{DesignOptions, Plan, Study, Tntp};

#[test]
fn tolls_reach_the_published_total_times() {
    for (name, at_most, published) in
        [("Hearn9", 1, 2361.165), ("Hearn9", 5, 2253.9185), ("SiouxFalls", 76, 7_194_256.5)]
    {
        let Some(folder) = data(&format!("tntp/{name}")) else { return };
        let [net, trips] = ["net", "trips"].map(|kind| format!("{folder}/{name}_{kind}.tntp"));
        let study = Study::import(&Tntp::new(net, trips), &()).unwrap();
        let plan = Plan::parse(
            "plan",
            &format!("objective = 'total_time'\n[[toll]]\nlevel = 'road'\nat_most = {at_most}"),
        );
        let design = study.design(&plan.unwrap(), &DesignOptions::new(), &()).unwrap();
        assert!(design.findings().choices.len() <= at_most);
        assert!(total_time(&solved(&study, design.scenario())) <= published, "{}", design.findings());
    }
}

#[test]
fn capacity_on_sioux_falls_reaches_the_published_objective() {
    let Some(folder) = data("design/SiouxFalls") else { return };
    let (study, plan) =
        (Study::read(&folder, &()).unwrap(), Plan::read(format!("{folder}/design.toml")).unwrap());
    let design = study.design(&plan, &DesignOptions::new(), &()).unwrap();
    assert!(
        total_time(&solved(&study, design.scenario())) + design.findings().cost <= 80.7415,
        "{}",
        design.findings()
    );
}
