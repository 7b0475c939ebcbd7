//! Arrays, tables and settings as they cross to and from Python: bytes, lists and tuples, which can be pickled.
//! `_tables.py` is the other side.

use crate::error::raise;
use bytemuck::{Pod, cast_slice, pod_collect_to_vec};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyByteArray;
use std::collections::BTreeMap;
use std::convert::Infallible;
use std::path::PathBuf;
use tierflow::files::internal::Kind;
use tierflow::files::{Geometry, Values, table};
use tierflow::model::Demand;
use tierflow::model::folder::Part;
use tierflow::{ColumnNames, Crs, Error, Frame, Result, Source};

/// Numbers, as their bytes.
pub struct Array<T>(pub Vec<T>);

impl<'py, T: Pod> IntoPyObject<'py> for Array<T> {
    type Target = PyByteArray;
    type Output = Bound<'py, PyByteArray>;
    type Error = Infallible;

    fn into_pyobject(self, py: Python<'py>) -> Result<Self::Output, Infallible> {
        Ok(PyByteArray::new(py, cast_slice(&self.0)))
    }
}

impl<'py, T: Pod> FromPyObject<'_, 'py> for Array<T> {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        Ok(Self(pod_collect_to_vec::<u8, T>(&object.extract::<PyBackedBytes>()?)))
    }
}

/// Its name, its kind, its numbers or codes, and its texts, of which an empty one is no value.
#[derive(FromPyObject, IntoPyObject)]
pub struct Column(String, String, Array<u8>, Vec<String>);

impl Column {
    fn new<T: Pod>(name: &str, kind: &str, numbers: &[T], texts: Vec<String>) -> Self {
        Self(name.into(), kind.into(), Array(cast_slice(numbers).to_vec()), texts)
    }

    pub fn numbers(name: &str, numbers: &[f64]) -> Self {
        Self::new(name, "number", numbers, Vec::new())
    }

    pub fn integers(name: &str, numbers: &[i64]) -> Self {
        Self::new(name, "integer", numbers, Vec::new())
    }

    pub fn texts(name: &str, texts: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self::new::<u8>(name, "text", &[], texts.into_iter().map(Into::into).collect())
    }

    pub fn coded(name: &str, labels: Vec<String>, codes: &[u32]) -> Self {
        Self::new(name, "coded", codes, labels)
    }

    pub fn all_of(frame: Frame) -> Vec<Self> {
        let column = |(name, values): (String, Values)| match values.into_kind() {
            Kind::Numbers(numbers) => Self::numbers(&name, &numbers),
            Kind::Integers(cells) => match cells.iter().copied().collect::<Option<Vec<_>>>() {
                Some(numbers) => Self::integers(&name, &numbers),
                None => {
                    let numbers = cells.iter().map(|cell| cell.map_or(f64::NAN, |whole| whole as f64));
                    Self::numbers(&name, &numbers.collect::<Vec<_>>())
                }
            },
            Kind::Texts(texts) => Self::texts(&name, texts.into_iter().map(Option::unwrap_or_default)),
            Kind::Coded(labels, codes) => Self::coded(&name, labels, &codes),
        };
        frame.into_columns().into_iter().map(column).collect()
    }

    fn add_to(self, frame: Frame) -> Frame {
        let Self(name, kind, Array(bytes), texts) = self;
        let values: Values = match kind.as_str() {
            "number" => pod_collect_to_vec::<u8, f64>(&bytes).into(),
            "integer" => pod_collect_to_vec::<u8, i64>(&bytes).into(),
            "coded" => Values::coded(texts, pod_collect_to_vec(&bytes)),
            _ => texts.into(),
        };
        frame.with_column(name, values)
    }
}

/// Its name, its columns, and each row's geometry as WKB if it is a layer.
#[derive(FromPyObject, IntoPyObject)]
pub struct Rows(String, Vec<Column>, Option<Vec<Option<Vec<u8>>>>);

impl Rows {
    fn into_frame(self) -> Result<Frame> {
        let Self(name, columns, geometry) = self;
        let frame = columns.into_iter().fold(Frame::new(&name), |frame, column| column.add_to(frame));
        let Some(geometry) = geometry else { return Ok(frame) };
        let shape = |(row, wkb): (u64, Option<Vec<u8>>)| {
            wkb.map(|wkb| Geometry::from_wkb(&wkb).map_err(|error| error.file(&name).line(row))).transpose()
        };
        Ok(frame.with_geometry((1..).zip(geometry).map(shape).collect::<Result<_>>()?))
    }
}

/// A table that the user gives.
#[derive(FromPyObject)]
pub enum Input {
    Rows(Rows),
    File(PathBuf),
}

impl Input {
    pub fn into_source(self) -> Result<Source> {
        match self {
            Self::Rows(rows) => rows.into_frame().map(Source::from),
            Self::File(path) => Ok(path.into()),
        }
    }
}

/// A table of a model.
#[derive(FromPyObject, IntoPyObject)]
pub enum ModelTable {
    Rows(Rows),
    /// The zones, and per row its origin, destination and trips.
    Demand(Vec<String>, Array<u32>, Array<u32>, Array<f64>),
}

impl ModelTable {
    pub fn new(name: &str, part: Part) -> Self {
        match part {
            Part::Frame(frame) => Self::Rows(Rows(name.into(), Column::all_of(frame), None)),
            Part::Demand(demand) => Self::Demand(
                demand.zones().to_vec(),
                Array(demand.pairs().map(|row| row.0 as u32).collect()),
                Array(demand.pairs().map(|row| row.1 as u32).collect()),
                Array(demand.pairs().map(|row| row.2).collect()),
            ),
        }
    }

    pub fn into_part(self) -> Result<Part> {
        match self {
            Self::Rows(mut rows) => {
                // Readers take an apostrophe off text that looks guarded, so that gets one more.
                let texts = rows.1.iter_mut().flat_map(|column| &mut column.3);
                texts
                    .filter(|text| text.starts_with('\''))
                    .for_each(|text| *text = table::guard_id(text).into());
                Ok(Part::Frame(rows.into_frame()?.verbatim()))
            }
            Self::Demand(zones, origins, destinations, trips) => {
                let mut demand = Demand::new();
                let zones: Vec<usize> = zones.iter().map(|id| demand.zone(id)).collect();
                for ((origin, destination), trips) in origins.0.into_iter().zip(destinations.0).zip(trips.0) {
                    demand.add_numbered(zones[origin as usize], zones[destination as usize], trips);
                }
                Ok(Part::Demand(demand))
            }
        }
    }
}

/// What messages call it, and its text.
pub type Toml = (PathBuf, String);

/// A number for some items of a level: what it is, the level's name, the items' numbers, and the values.
pub type PerItem = (String, String, Array<u32>, Array<f64>);

/// How the user's tables are to be read: `NAME=THEIRS` for columns, and the system of their coordinates.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Dialect {
    columns: Vec<String>,
    crs: Option<String>,
}

impl Dialect {
    pub fn parse(self) -> Result<(ColumnNames, Option<Crs>)> {
        Ok((ColumnNames::parse(self.columns)?, self.crs.map(|crs| crs.parse()).transpose()?))
    }
}

/// Applies a builder's method for each value that was given.
pub trait Given: Sized {
    fn given<T>(self, values: impl IntoIterator<Item = T>, set: impl Fn(Self, T) -> Self) -> Self {
        values.into_iter().fold(self, set)
    }

    fn tables(
        self,
        inputs: impl IntoIterator<Item = Input>,
        set: impl Fn(Self, Source) -> Self,
    ) -> Result<Self> {
        inputs.into_iter().try_fold(self, |builder, input| Ok(set(builder, input.into_source()?)))
    }
}

impl<B> Given for B {}

/// A text file, in whatever encoding it was saved.
#[pyfunction]
pub fn read_text(path: PathBuf) -> PyResult<String> {
    table::read_text(path).map_err(raise)
}

#[derive(FromPyObject, serde::Serialize)]
#[serde(untagged)]
pub enum Setting {
    Flag(bool),
    Whole(i64),
    Number(f64),
    Text(String),
    List(Vec<Setting>),
    Keys(BTreeMap<String, Setting>),
}

#[pyfunction]
pub fn to_toml(settings: Setting) -> PyResult<String> {
    toml::to_string(&settings)
        .map_err(|error| raise(Error::new(format!("the dict has no form in TOML: {error}"))))
}
