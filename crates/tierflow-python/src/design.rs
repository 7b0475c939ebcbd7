//! The search for the best design.

use crate::job::{Job, Line};
use crate::outcome::Outcome;
use crate::outputs::{Outputs, Product, json};
use crate::study::Study;
use crate::wire::{Given, Input, Toml};
use pyo3::prelude::*;
use self_cell::self_cell;
use std::path::Path;
use std::sync::Arc;
use tierflow::report::Table;
use tierflow::{CompareOptions, DesignOptions, Designed, Difference, Plan, Result};

self_cell!(
    struct Found {
        owner: Designed,
        #[covariant]
        dependent: Difference,
    }
);

impl Product for Found {
    fn json(&self) -> Result<String> {
        json(self.borrow_owner().findings())
    }

    fn text(&self) -> String {
        self.borrow_owner().to_string()
    }

    fn html(&self) -> String {
        self.borrow_dependent().html()
    }

    fn tables(&self) -> Vec<Table<'_>> {
        self.borrow_dependent().tables()
    }

    fn write(&self, folder: &Path, line: &Line) -> Result<()> {
        self.borrow_owner().write(folder, line)
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Request {
    plan: Toml,
    gap: Option<f64>,
    starts: Option<usize>,
    seed: u64,
    max_solves: Option<u64>,
    max_seconds: Option<f64>,
    skip_unreachable: bool,
    threads: Option<usize>,
    co2: Option<Input>,
}

/// The findings, the text of the scenario, and the results of the base and of the design.
#[pyfunction]
pub fn design(study: &Study, request: Request) -> PyResult<Job> {
    let (study, threads) = (study.0.clone(), request.threads);
    Job::on(threads, move |line| {
        let co2 = request.co2.map(|table| CompareOptions::new().with_co2_table(table.into_source()?));
        let options = DesignOptions::new()
            .with_seed(request.seed)
            .with_max_solves(request.max_solves)
            .with_max_seconds(request.max_seconds)
            .with_skip_unreachable(request.skip_unreachable)
            .given(request.gap, DesignOptions::with_gap)
            .given(request.starts, DesignOptions::with_starts)
            .given(co2.transpose()?, DesignOptions::with_comparison);
        let done = study.design(&Plan::parse(request.plan.0, &request.plan.1)?, &options, line)?;
        let [base, best] = [done.base(), done.best()].map(|outcome| Outcome::from(outcome.clone()));
        let (scenario, found) = (done.scenario().to_owned(), Found::new(done, |done| done.difference()));
        line.warn(found.borrow_dependent().comparison().warnings());
        Ok((Outputs(Arc::new(found), threads), scenario, base, best))
    })
}
