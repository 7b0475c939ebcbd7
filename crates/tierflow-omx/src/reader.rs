//! Reads matrices and lookups.

use crate::array::Array;
use crate::fault::{damaged, step, unsupported};
use hdf5_pure::{AttrValue, DType, Dataset, File};
use std::path::{Path, PathBuf};
use tierflow_files::internal::{listed, read_error};
use tierflow_files::table::{decode, quoted, suggest};
use tierflow_files::{Error, MAX_ZONES, Result, memory};

/// Values that are decoded at a time: at least the first, and up to the second to take in whole chunks.
const BAND_VALUES: [usize; 2] = [1 << 20, 1 << 24];
/// The longest zone id, in bytes.
const ID_BYTES: u64 = 1024;

/// The zone ids of the rows, the columns, or both.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Lookup {
    name: String,
    ids: Vec<String>,
    rows: bool,
    columns: bool,
}

impl Lookup {
    /// Its name in the file.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The ids, in order; integers are given as text.
    pub fn ids(&self) -> &[String] {
        &self.ids
    }

    /// Whether it names the rows.
    pub fn names_rows(&self) -> bool {
        self.rows
    }

    /// Whether it names the columns.
    pub fn names_columns(&self) -> bool {
        self.columns
    }
}

/// An open OMX file.
pub struct Reader {
    path: PathBuf,
    file: File,
    bytes: u64,
    names: Vec<String>,
    shape: (usize, usize),
}

impl std::fmt::Debug for Reader {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Reader").field("path", &self.path).field("names", &self.names).finish_non_exhaustive()
    }
}

/// Whether a file is meant as an OMX file: by its name, or because it is in the HDF5 format.
pub fn is_omx(path: &Path) -> bool {
    // Looking into a pipe would use up its first bytes.
    path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("omx"))
        || (path.is_file() && hdf5_pure::is_hdf5(path).unwrap_or(false))
}

/// The value of an attribute that holds one number.
fn number(value: &AttrValue) -> Option<f64> {
    let real = value.to_f64s().and_then(|values| values.first().copied());
    real.or_else(|| Some(*value.to_i64s()?.first()? as f64))
}

/// The side that a lookup's attribute `DIM` names: 0 for the rows and 1 for the columns. R writes words.
fn side(value: &AttrValue) -> Option<f64> {
    let word = value.as_str().map(|word| word.trim().to_lowercase());
    match word.as_deref() {
        Some("row" | "rows" | "0") => Some(0.0),
        Some("col" | "cols" | "column" | "columns" | "1") => Some(1.0),
        _ => number(value),
    }
}

impl Reader {
    /// Opens a file, which must have at least one matrix.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let unreadable = |error| read_error(path, &error);
        if !hdf5_pure::is_hdf5(path).map_err(unreadable)? {
            return Err(Error::new("this is not an OMX file: it is not in the HDF5 format").file(path));
        }
        let bytes = std::fs::metadata(path).map_err(unreadable)?.len();
        let file = step(path, || File::open_streaming(path))?;
        let mut reader = Self { path: path.to_owned(), file, bytes, names: Vec::new(), shape: (0, 0) };
        reader.names = reader.list("data")?;
        let Some(first) = reader.names.first() else {
            return Err(Error::new("the file has no matrix under /data").file(path));
        };
        match step(path, || reader.file.group("data")?.dataset(first)?.shape())?[..] {
            [rows, columns] if rows.max(columns) <= MAX_ZONES as u64 => {
                reader.shape = (rows as usize, columns as usize)
            }
            [rows, columns] => {
                let cause =
                    format!("the matrix is {rows} by {columns}, above the limit of {MAX_ZONES} zones");
                return Err(Error::new(cause).file(path));
            }
            _ => return Err(Error::new(format!("{} is not a matrix", quoted(first))).file(path)),
        }
        Ok(reader)
    }

    fn list(&self, group: &str) -> Result<Vec<String>> {
        let names = step(&self.path, || match self.file.group(group) {
            Ok(group) => group.datasets(),
            Err(_) if !self.file.root().groups()?.iter().any(|name| name == group) => Ok(Vec::new()),
            Err(error) => Err(error),
        });
        // In a group of the oldest kind, a soft link is a member whose address has all bits set.
        let mut names = names.map_err(|error| match error.cause().contains(&u64::MAX.to_string()) {
            true => unsupported(
                &self.path,
                &format!("a soft link under /{group}"),
                "remove it, or put a copy there",
            ),
            false => error,
        })?;
        names.sort();
        Ok(names)
    }

    fn dataset(&self, group: &str, name: &str) -> Result<Dataset> {
        step(&self.path, || self.file.group(group)?.dataset(name))
    }

    /// The names of the matrices, sorted.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The numbers of rows and of columns.
    pub fn shape(&self) -> (usize, usize) {
        self.shape
    }

    /// The lookups of numbers or short text that are as long as a side of the matrices, sorted by name.
    pub fn lookups(&self) -> Result<Vec<Lookup>> {
        let mut lookups = Vec::new();
        for name in self.list("lookup")? {
            let dataset = self.dataset("lookup", &name)?;
            let (shape, kind, width, attributes) = step(&self.path, || {
                Ok((dataset.shape()?, dataset.dtype()?, dataset.element_size()?, dataset.attrs()?))
            })?;
            let side = attributes.get("DIM").and_then(side);
            let rows = shape == [self.shape.0 as u64] && side != Some(1.0);
            let columns = shape == [self.shape.1 as u64] && side != Some(0.0);
            // Coordinates, descriptions and the like are kept as lookups too.
            let is_other = matches!(
                kind,
                DType::Compound(_) | DType::Array(..) | DType::ObjectReference | DType::Other(_)
            );
            if (rows || columns) && !is_other && width <= ID_BYTES {
                let ids = ids(&self.path, &Array::open(&self.path, &name, dataset, self.bytes)?, &kind)?;
                if ids.len() as u64 != shape[0] {
                    return Err(damaged(&self.path, &format!("the lookup {} is incomplete", quoted(&name))));
                }
                lookups.push(Lookup { name, ids, rows, columns });
            }
        }
        Ok(lookups)
    }

    /// A matrix, row by row. Values that its attribute `NA` marks as missing are NaN.
    pub fn matrix(&self, name: &str) -> Result<Vec<f64>> {
        let mut values = Vec::new();
        self.for_each_row(name, |_, row| {
            memory::grow(&mut values, row.len(), "the matrix").map_err(|error| error.file(&self.path))?;
            values.extend_from_slice(row);
            Ok(())
        })?;
        Ok(values)
    }

    /// As [`matrix`](Self::matrix), but passes each row with its number to `visit`, and holds only a few at a time.
    pub fn for_each_row(&self, name: &str, mut visit: impl FnMut(usize, &[f64]) -> Result<()>) -> Result<()> {
        if !self.names.iter().any(|known| known == name) {
            let advice = match suggest(name, self.names.iter().map(String::as_str)) {
                Some(known) => format!("did you mean {}?", quoted(known)),
                None => format!("it has {}", listed(&self.names)),
            };
            return Err(Error::new(format!("there is no matrix {}", quoted(name)))
                .file(&self.path)
                .advice(advice));
        }
        let array = Array::open(&self.path, name, self.dataset("data", name)?, self.bytes)?;
        let (rows, columns) = self.shape;
        if array.shape != [rows as u64, columns as u64] || columns == 0 || array.width as u64 > ID_BYTES {
            return Err(damaged(
                &self.path,
                &format!("{} is empty, or not of the file's shape", quoted(name)),
            ));
        }
        let (attributes, kind) = step(&self.path, || Ok((array.dataset.attrs()?, array.dataset.dtype()?)))?;
        let missing = attributes.get("NA").and_then(number);
        let missing = missing.map(|value| if kind == DType::F32 { f64::from(value as f32) } else { value });
        let [fewest, most] = BAND_VALUES.map(|values| (values / columns).max(1));
        let band = fewest.next_multiple_of(array.chunk[0]).min(most).min(rows.max(1));
        memory::ensure((band * columns * (8 + array.width)) as u64, "the matrix")
            .map_err(|error| error.file(&self.path))?;
        for first in (0..rows).step_by(band) {
            let count = band.min(rows - first);
            let mut values = array.numbers(first, count)?;
            if values.len() != count * columns {
                return Err(damaged(&self.path, &format!("{} is incomplete", quoted(name))));
            } else if let Some(missing) = missing {
                values.iter_mut().filter(|value| **value == missing).for_each(|value| *value = f64::NAN);
            }
            (first..).zip(values.chunks_exact(columns)).try_for_each(|(number, row)| visit(number, row))?;
        }
        Ok(())
    }
}

fn ids(path: &Path, lookup: &Array, kind: &DType) -> Result<Vec<String>> {
    fn texts<T: ToString>(values: Vec<T>) -> Vec<String> {
        values.iter().map(T::to_string).collect()
    }
    let count = lookup.shape[0] as usize;
    if *kind == DType::VariableLengthString {
        return step(path, || lookup.dataset.read_string());
    } else if *kind == DType::String {
        // Fixed-width text is padded, and older programs store it in a code page.
        let id = |bytes: &[u8]| {
            let bytes = bytes.split(|&byte| byte == 0).next().unwrap_or_default();
            decode(bytes.trim_ascii_end().to_vec()).map(|(text, _)| text).unwrap_or_default()
        };
        return Ok(lookup.bytes(0, count)?.chunks(lookup.width).map(id).collect());
    }
    let numbers = lookup.numbers(0, count)?;
    // A real number holds every integer up to 2^53, and no more.
    match kind {
        _ if numbers.iter().all(|number| number.abs() < 2f64.powi(53)) => Ok(texts(numbers)),
        DType::U64 => step(path, || lookup.dataset.read_u64()).map(texts),
        DType::I64 => step(path, || lookup.dataset.read_i64()).map(texts),
        _ => Ok(texts(numbers)),
    }
}
