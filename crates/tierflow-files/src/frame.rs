//! Columns in memory: what callers give in place of a file, and what the writers store.

use crate::error::{Error, Result};
use crate::geo::{Crs, Geometry};
use crate::text::quoted;

/// The values of one column, made from a vector of numbers, integers or text. `None` and NaN are empty cells.
#[derive(Clone, Debug, PartialEq)]
pub struct Values(pub(crate) Kind);

#[derive(Clone, Debug, PartialEq)]
#[allow(missing_docs)]
pub enum Kind {
    Numbers(Vec<f64>),
    Integers(Vec<Option<i64>>),
    Texts(Vec<Option<String>>),
    Coded(Vec<String>, Vec<u32>),
}

/// One cell of a column.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Value<'a> {
    Empty,
    Number(f64),
    Integer(i64),
    Text(&'a str),
}

impl Values {
    /// Text that repeats, as places among `labels`. A code that is no such place is an empty cell.
    pub fn coded(labels: Vec<String>, codes: Vec<u32>) -> Self {
        Self(Kind::Coded(labels, codes))
    }

    #[doc(hidden)]
    pub fn into_kind(self) -> Kind {
        self.0
    }

    fn len(&self) -> usize {
        match &self.0 {
            Kind::Numbers(values) => values.len(),
            Kind::Integers(values) => values.len(),
            Kind::Texts(values) => values.len(),
            Kind::Coded(_, codes) => codes.len(),
        }
    }

    pub(crate) fn get(&self, row: usize) -> Value<'_> {
        let value = match &self.0 {
            Kind::Numbers(values) => (!values[row].is_nan()).then_some(Value::Number(values[row])),
            Kind::Integers(values) => values[row].map(Value::Integer),
            Kind::Texts(values) => values[row].as_deref().map(Value::Text),
            Kind::Coded(labels, codes) => labels.get(codes[row] as usize).map(|label| Value::Text(label)),
        };
        value.unwrap_or(Value::Empty)
    }
}

macro_rules! values_from {
    ($($item:ty => $kind:ident by $convert:expr,)*) => {$(
        impl From<Vec<$item>> for Values {
            fn from(values: Vec<$item>) -> Self {
                Self(Kind::$kind(values.into_iter().map($convert).collect()))
            }
        }
    )*};
}

values_from! {
    f64 => Numbers by std::convert::identity,
    Option<f64> => Numbers by |value| value.unwrap_or(f64::NAN),
    i64 => Integers by Some,
    Option<i64> => Integers by std::convert::identity,
    String => Texts by Some,
    &str => Texts by |text| Some(text.to_owned()),
    Option<String> => Texts by std::convert::identity,
}

/// A table in memory, with a geometry for each row if it is a layer.
///
/// ```
/// use tierflow_files::Frame;
/// use tierflow_files::table::{Column, Table};
///
/// let zones = Frame::new("zones").with_column("TAZ", vec![7.0, 8.0]).with_column("jobs", vec![Some(120.0), None]);
/// let table = Table::load(zones, &[Column::required("id").or(&["taz"])])?;
/// assert_eq!(table.rows().next().unwrap().id(table.column("id"))?, "7");
/// # Ok::<(), tierflow_files::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Frame {
    pub(crate) name: String,
    pub(crate) columns: Vec<(String, Values)>,
    pub(crate) geometry: Option<Vec<Option<Geometry>>>,
    pub(crate) crs: Option<Crs>,
    pub(crate) is_verbatim: bool,
}

impl Frame {
    /// A frame without columns. Messages, and a GeoPackage's list of layers, call it by `name`.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), columns: Vec::new(), geometry: None, crs: None, is_verbatim: false }
    }

    /// Adds a column.
    #[must_use]
    pub fn with_column(mut self, name: impl Into<String>, values: impl Into<Values>) -> Self {
        self.columns.push((name.into(), values.into()));
        self
    }

    /// Gives each row its geometry.
    #[must_use]
    pub fn with_geometry(self, geometry: Vec<Option<Geometry>>) -> Self {
        Self { geometry: Some(geometry), ..self }
    }

    /// Names the system of its coordinates; by default they are longitude and latitude.
    #[must_use]
    pub fn with_crs(self, crs: Crs) -> Self {
        Self { crs: Some(crs), ..self }
    }

    /// Has its text read exactly: `1.0` is not the id `1`, and spaces stay.
    #[must_use]
    pub fn verbatim(self) -> Self {
        Self { is_verbatim: true, ..self }
    }

    /// What messages call it.
    pub fn name(&self) -> &str {
        &self.name
    }

    #[doc(hidden)]
    pub fn into_columns(self) -> Vec<(String, Values)> {
        self.columns
    }

    /// The number of rows, on which all columns must agree.
    pub(crate) fn rows(&self) -> Result<usize> {
        let columns = self.columns.iter().map(|(name, values)| (name.as_str(), values.len()));
        let mut lengths = columns.chain(self.geometry.iter().map(|all| ("geometry", all.len())));
        let (first, rows) = lengths.next().unwrap_or_default();
        match lengths.find(|(_, length)| *length != rows) {
            Some((name, length)) => {
                let [name, first] = [name, first].map(quoted);
                Err(Error::new(format!("the column {name} has {length} rows, and {first} has {rows}"))
                    .file(&self.name))
            }
            None => Ok(rows),
        }
    }
}
