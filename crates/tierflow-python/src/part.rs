//! A worker's share of one solve.

use crate::job::{Job, lock};
use crate::study::Study;
use crate::wire::Array;
use pyo3::prelude::*;
use self_cell::self_cell;
use std::sync::{Arc, Mutex};
use tierflow_oracle::Sweeper;

self_cell!(
    struct Prepared {
        owner: tierflow::Study,
        #[not_covariant]
        dependent: Sweeper,
    }
);

/// A model with its preprocessing, which can load any part of the origins.
#[pyclass(frozen, module = "tierflow._core")]
pub struct Part(Arc<Mutex<Prepared>>);

#[pymethods]
impl Part {
    #[staticmethod]
    fn prepare(study: &Study, threads: usize) -> PyResult<Job> {
        let study = study.0.clone();
        Job::on(Some(threads), move |_| {
            Ok(Self(Arc::new(Prepared::try_new(study, |study| Sweeper::new(study.model()))?.into())))
        })
    }

    fn load(&self, costs: Array<f64>, part: usize, parts: usize, threads: usize) -> PyResult<Job> {
        let prepared = self.0.clone();
        Job::on(Some(threads), move |_| {
            lock(&prepared)
                .with_dependent_mut(|_, sweeper| sweeper.load_part(&costs.0, part, parts))
                .map(Array)
        })
    }
}
