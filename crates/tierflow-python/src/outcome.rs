//! The result of a solve.

use crate::error::{raise, unknown};
use crate::job::{Job, Line};
use crate::outputs::{Outputs, Product, json};
use crate::study::Study;
use crate::wire::{Array, Column};
use pyo3::prelude::*;
use self_cell::self_cell;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use tierflow::report::Table;
use tierflow::{Error, Format, Outputs as Derived, Result};

self_cell!(
    struct Held {
        owner: Arc<tierflow::Outcome>,
        #[covariant]
        dependent: Derived,
    }
);

/// An outcome whose outputs are worked out when they are first asked for.
pub struct Solved {
    pub outcome: Arc<tierflow::Outcome>,
    derived: OnceLock<Held>,
}

impl Solved {
    pub fn derived(&self) -> &Derived<'_> {
        self.derived
            .get_or_init(|| Held::new(self.outcome.clone(), |outcome| outcome.outputs()))
            .borrow_dependent()
    }
}

impl Product for Solved {
    fn json(&self) -> Result<String> {
        json(self.derived().summary())
    }

    fn text(&self) -> String {
        self.derived().summary().to_string()
    }

    fn html(&self) -> String {
        self.derived().html()
    }

    fn tables(&self) -> Vec<Table<'_>> {
        self.derived().tables()
    }

    fn write(&self, folder: &Path, line: &Line) -> Result<()> {
        self.outcome.write(folder, line)
    }
}

#[pyclass(frozen, module = "tierflow._core")]
pub struct Outcome(pub Arc<Solved>);

impl From<tierflow::Outcome> for Outcome {
    fn from(outcome: tierflow::Outcome) -> Self {
        Self(Arc::new(Solved { outcome: Arc::new(outcome), derived: OnceLock::new() }))
    }
}

#[pymethods]
impl Outcome {
    fn outputs(&self, threads: Option<usize>) -> Outputs {
        Outputs(self.0.clone(), threads)
    }

    fn study(&self) -> Study {
        Study(self.0.outcome.study().clone())
    }

    /// Whether it converged, and the gap that it reached.
    fn ending(&self) -> (bool, f64) {
        (self.0.outcome.converged(), self.0.outcome.solution().certificate().relative_gap())
    }

    /// The modes of the trip table, by their numbers.
    fn modes(&self) -> &[String] {
        self.0.outcome.solution().trip_table().modes()
    }

    fn flows(&self, level: &str) -> PyResult<Vec<Column>> {
        let solution = self.0.outcome.solution();
        let known = || solution.edges().iter().map(|level| level.name());
        let found =
            solution.level(level).ok_or_else(|| raise(unknown("graph level or class", level, known())))?;
        Ok(vec![
            Column::numbers("flow", found.flow()),
            Column::numbers("joint_flow", found.joint_flow()),
            Column::numbers("cost", found.cost()),
            Column::numbers("queue", found.queue()),
        ])
    }

    /// The zones, and the cells by rows.
    fn matrix(&self, name: String, is_skim: bool) -> PyResult<Job> {
        let solved = self.0.clone();
        Job::start(move |_| {
            let matrices = if is_skim { solved.derived().skims() } else { Some(solved.derived().trips()) };
            let lacking = || Error::new("this result has no skims").advice("solve with skims=True");
            let matrices = matrices.ok_or_else(lacking)?;
            if !matrices.names().any(|known| known == name) {
                return Err(unknown("matrix", &name, matrices.names()));
            }
            let zones: Vec<String> = matrices.zones().iter().map(|&zone| zone.into()).collect();
            Ok((zones, Array(matrices.matrix(&name)?)))
        })
    }

    /// The solution and its sensitivities, for `restore`.
    fn pack(&self) -> PyResult<Job> {
        let outcome = self.0.outcome.clone();
        Job::on(Some(1), move |_| {
            rmp_serde::to_vec_named(&(outcome.solution(), outcome.sensitivity()))
                .map_err(|error| Error::new(error.to_string()))
        })
    }

    /// Writes the folder with further formats.
    fn write_as(&self, folder: PathBuf, formats: Vec<String>) -> PyResult<Job> {
        let outcome = self.0.outcome.clone();
        Job::start(move |line| {
            let formats = formats.iter().map(|name| name.parse()).collect::<Result<Vec<Format>>>()?;
            formats.into_iter().fold((*outcome).clone(), tierflow::Outcome::with_format).write(folder, line)
        })
    }
}
