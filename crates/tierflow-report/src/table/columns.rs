//! A table as typed columns. A column is a function of the row, so a table copies nothing until it is read.

use std::fmt;

/// Longitude and latitude in degrees, or x and y in any projection.
pub(crate) type Point = [f64; 2];

/// Whether a point can be a longitude and latitude.
pub(crate) fn is_geographic([x, y]: Point) -> bool {
    x.abs() <= 180.0 && y.abs() <= 90.0
}

type ByRow<'a, T> = Box<dyn Fn(usize) -> T + Send + Sync + 'a>;

/// One table of results, with the columns of the CSV file of the same name.
pub struct Table<'a> {
    name: &'static str,
    rows: usize,
    columns: Vec<Column<'a>>,
    shapes: Option<ByRow<'a, &'a [Point]>>,
}

/// A column of a [`Table`].
pub struct Column<'a> {
    name: String,
    pub(super) cells: Cells<'a>,
}

pub(super) enum Cells<'a> {
    /// NaN is no value.
    Numbers(ByRow<'a, f64>),
    Integers(ByRow<'a, i64>),
    /// Text for programs to match.
    Ids(ByRow<'a, &'a str>),
    /// Text for people to read.
    Names(ByRow<'a, &'a str>),
    /// Ids, by their number in a list.
    Coded(&'a [String], ByRow<'a, u32>),
}

/// The values of a [`Column`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Values<'a> {
    /// NaN is no value.
    Numbers(Vec<f64>),
    /// Whole numbers.
    Integers(Vec<i64>),
    /// Empty text is no value.
    Texts(Vec<&'a str>),
    /// Text that repeats: the texts, and each row's number among them.
    Coded(&'a [String], Vec<u32>),
}

impl<'a> Table<'a> {
    /// Starts a table whose columns are functions of what `item` gives for each row.
    pub(crate) fn build<R, F: Fn(usize) -> R>(name: &'static str, rows: usize, item: F) -> Builder<'a, F> {
        Builder { table: Self { name, rows, columns: Vec::new(), shapes: None }, item }
    }

    /// Starts a table with a row for each of `items`.
    pub(crate) fn of<T: Sync>(
        name: &'static str,
        items: &'a [T],
    ) -> Builder<'a, impl Fn(usize) -> &'a T + Clone + Send + Sync + 'a> {
        Self::build(name, items.len(), move |row| &items[row])
    }

    /// The name of its CSV file, without the ending.
    pub fn name(&self) -> &str {
        self.name
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The columns, in order.
    pub fn columns(&self) -> &[Column<'a>] {
        &self.columns
    }

    /// The values of the column with this name.
    pub fn values(&self, column: &str) -> Option<Values<'a>> {
        Some(self.columns.iter().find(|found| found.name == column)?.values(0..self.rows))
    }

    /// A row's shape: nothing, one point, or the points of a line.
    pub fn shape(&self, row: usize) -> &'a [[f64; 2]] {
        self.shapes.as_ref().filter(|_| row < self.rows).map_or(&[], |shape| shape(row))
    }

    /// Whether any row has a shape.
    pub fn has_shapes(&self) -> bool {
        self.shapes.is_some() && (0..self.rows).any(|row| !self.shape(row).is_empty())
    }

    /// Whether its shapes can be longitude and latitude; otherwise they are in the model's own projection.
    pub fn is_geographic(&self) -> bool {
        (0..self.rows).all(|row| self.shape(row).first().is_none_or(|&point| is_geographic(point)))
    }
}

impl fmt::Debug for Table<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {} rows of {:?}", self.name, self.rows, self.columns)
    }
}

impl<'a> Column<'a> {
    /// Its heading.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub(super) fn values(&self, rows: std::ops::Range<usize>) -> Values<'a> {
        match &self.cells {
            Cells::Numbers(cell) => Values::Numbers(rows.map(cell).collect()),
            Cells::Integers(cell) => Values::Integers(rows.map(cell).collect()),
            Cells::Ids(cell) | Cells::Names(cell) => Values::Texts(rows.map(cell).collect()),
            Cells::Coded(texts, cell) => Values::Coded(texts, rows.map(cell).collect()),
        }
    }
}

impl fmt::Debug for Column<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.name.fmt(f)
    }
}

pub(crate) struct Builder<'a, F> {
    table: Table<'a>,
    item: F,
}

/// A function that a column may keep.
pub(crate) trait Kept<'a>: Send + Sync + 'a {}

impl<'a, T: Send + Sync + 'a> Kept<'a> for T {}

impl<'a, R, F: Fn(usize) -> R + Clone + Kept<'a>> Builder<'a, F> {
    fn by_row<T>(&self, cell: impl Fn(R) -> T + Kept<'a>) -> ByRow<'a, T> {
        let item = self.item.clone();
        Box::new(move |row| cell(item(row)))
    }

    fn with(mut self, name: &str, cells: Cells<'a>) -> Self {
        self.table.columns.push(Column { name: name.into(), cells });
        self
    }

    /// `None` and NaN are no value.
    pub fn number<N: Into<Option<f64>>>(self, name: &str, cell: impl Fn(R) -> N + Kept<'a>) -> Self {
        let cells = Cells::Numbers(self.by_row(move |item| cell(item).into().unwrap_or(f64::NAN)));
        self.with(name, cells)
    }

    pub fn integer(self, name: &str, cell: impl Fn(R) -> i64 + Kept<'a>) -> Self {
        let cells = Cells::Integers(self.by_row(cell));
        self.with(name, cells)
    }

    /// Text for programs to match, which a CSV file changes as little as is safe.
    pub fn id(self, name: &str, cell: impl Fn(R) -> &'a str + Kept<'a>) -> Self {
        let cells = Cells::Ids(self.by_row(cell));
        self.with(name, cells)
    }

    /// Text for people to read.
    pub fn text(self, name: &str, cell: impl Fn(R) -> &'a str + Kept<'a>) -> Self {
        let cells = Cells::Names(self.by_row(cell));
        self.with(name, cells)
    }

    /// Ids, by their number in `ids`.
    pub fn coded(self, name: &str, ids: &'a [String], cell: impl Fn(R) -> u32 + Kept<'a>) -> Self {
        let cells = Cells::Coded(ids, self.by_row(cell));
        self.with(name, cells)
    }

    /// Gives each row a point, as its shape and as the columns `lon` and `lat`.
    pub fn position(self, point: impl Fn(R) -> &'a Option<Point> + Copy + Kept<'a>) -> Self {
        self.number("lon", move |item| point(item).map(|at| at[0]))
            .number("lat", move |item| point(item).map(|at| at[1]))
            .shapes(move |item| point(item).as_slice())
    }

    pub fn shapes(mut self, shape: impl Fn(R) -> &'a [Point] + Kept<'a>) -> Self {
        self.table.shapes = Some(self.by_row(shape));
        self
    }

    pub fn finish(self) -> Table<'a> {
        self.table
    }
}
