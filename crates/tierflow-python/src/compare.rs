//! Two results side by side.

use crate::job::{Job, Line};
use crate::outcome::Outcome;
use crate::outputs::{Outputs, Product, json};
use crate::wire::Input;
use pyo3::prelude::*;
use self_cell::self_cell;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use tierflow::report::Table;
use tierflow::{Co2Curve, Difference, Result, Snapshot};

self_cell!(
    struct Compared {
        owner: [Snapshot; 2],
        #[covariant]
        dependent: Difference,
    }
);

impl Product for Compared {
    fn json(&self) -> Result<String> {
        json(self.borrow_dependent().comparison())
    }

    fn text(&self) -> String {
        self.borrow_dependent().comparison().to_string()
    }

    fn html(&self) -> String {
        self.borrow_dependent().html()
    }

    fn tables(&self) -> Vec<Table<'_>> {
        self.borrow_dependent().tables()
    }

    fn write(&self, folder: &Path, line: &Line) -> Result<()> {
        tierflow::write_difference(self.borrow_dependent(), folder, line)
    }
}

/// A result in memory, or its folder.
#[derive(FromPyObject)]
pub enum Side {
    Solved(Py<Outcome>),
    Folder(PathBuf),
}

impl Side {
    fn snapshot(&self) -> Result<Snapshot> {
        match self {
            Self::Solved(outcome) => Ok(outcome.get().0.derived().snapshot()),
            Self::Folder(folder) => Snapshot::read(folder),
        }
    }
}

#[pyfunction]
pub fn compare(before: Side, after: Side, co2: Option<Input>) -> PyResult<Job> {
    Job::start(move |line| {
        let co2 = co2.map(|table| Co2Curve::read(table.into_source()?)).transpose()?.unwrap_or_default();
        let sides = [before.snapshot()?, after.snapshot()?];
        let compared = Compared::try_new(sides, |[before, after]| Difference::new(before, after, &co2))?;
        line.warn(compared.borrow_dependent().comparison().warnings());
        Ok(Outputs(Arc::new(compared), None))
    })
}
