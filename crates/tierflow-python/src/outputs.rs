//! What every kind of result has: a summary, tables, a page, and a folder.

use crate::error::unknown;
use crate::job::{Job, Line};
use crate::wire::{Array, Column};
use pyo3::prelude::*;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use tierflow::report::{Table, Values};
use tierflow::{Error, Result};

/// Per row the number of its points, all their coordinates, and whether those are degrees.
type Shapes = (Array<u32>, Array<[f64; 2]>, bool);

pub trait Product: Send + Sync {
    fn json(&self) -> Result<String>;
    /// What the command line prints.
    fn text(&self) -> String;
    fn html(&self) -> String;
    fn tables(&self) -> Vec<Table<'_>>;
    fn write(&self, folder: &Path, line: &Line) -> Result<()>;
}

pub fn json(summary: &impl serde::Serialize) -> Result<String> {
    serde_json::to_string(summary).map_err(|error| Error::new(error.to_string()))
}

fn shapes(table: &Table) -> Option<Shapes> {
    let shapes = || (0..table.rows()).map(|row| table.shape(row));
    table.has_shapes().then(|| {
        let counts = Array(shapes().map(|shape| shape.len() as u32).collect());
        (counts, Array(shapes().flatten().copied().collect()), table.is_geographic())
    })
}

fn columns(table: &Table) -> Vec<Column> {
    let column = |name: &str| match table.values(name)? {
        Values::Numbers(numbers) => Some(Column::numbers(name, &numbers)),
        Values::Integers(numbers) => Some(Column::integers(name, &numbers)),
        Values::Texts(texts) => Some(Column::texts(name, texts)),
        Values::Coded(labels, codes) => Some(Column::coded(name, labels.to_vec(), &codes)),
        _ => None,
    };
    table.columns().iter().filter_map(|own| column(own.name())).collect()
}

fn find<'a>(product: &'a dyn Product, name: &str) -> Result<Table<'a>> {
    let mut tables = product.tables();
    match tables.iter().position(|table| table.name() == name) {
        Some(at) => Ok(tables.swap_remove(at)),
        None => Err(unknown("table", name, tables.iter().map(Table::name))),
    }
}

/// With the number of threads that may work on it.
#[pyclass(frozen, module = "tierflow._core")]
pub struct Outputs(pub Arc<dyn Product>, pub Option<usize>);

impl Outputs {
    fn ask<T>(
        &self,
        question: impl FnOnce(&dyn Product, &Line) -> Result<T> + Send + 'static,
    ) -> PyResult<Job>
    where
        T: for<'py> IntoPyObject<'py> + Send + 'static,
    {
        let product = self.0.clone();
        Job::on(self.1, move |line| question(&*product, line))
    }
}

#[pymethods]
impl Outputs {
    fn json(&self) -> PyResult<Job> {
        self.ask(|product, _| product.json())
    }

    fn text(&self) -> PyResult<Job> {
        self.ask(|product, _| Ok(product.text()))
    }

    fn html(&self) -> PyResult<Job> {
        self.ask(|product, _| Ok(product.html()))
    }

    fn names(&self) -> PyResult<Job> {
        self.ask(|product, _| {
            Ok(product.tables().iter().map(|table| table.name().to_owned()).collect::<Vec<_>>())
        })
    }

    fn columns(&self, table: String) -> PyResult<Job> {
        self.ask(move |product, _| Ok(columns(&find(product, &table)?)))
    }

    fn shapes(&self, table: String) -> PyResult<Job> {
        self.ask(move |product, _| Ok(shapes(&find(product, &table)?)))
    }

    fn write(&self, folder: PathBuf) -> PyResult<Job> {
        self.ask(move |product, line| product.write(&folder, line))
    }
}
