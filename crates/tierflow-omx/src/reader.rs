//! Reads matrices and lookups.

use hdf5_pure::{AttrValue, Chunk, DType, Dataset, File, FormatError};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use tierflow_files::table::{decode, quoted, suggest};
use tierflow_files::{Error, MAX_ZONES, Result};

/// Values that are decoded at a time, unless a chunk is larger.
const BLOCK_VALUES: u64 = 1 << 20;
/// Deflate packs by at most 1,032 to 1, so a file cannot hold a chunk that is larger than this many times itself.
const BEST_PACKING: u64 = 1100;
/// The longest zone id, in bytes.
const ID_BYTES: u64 = 1024;
/// The HDF5 filters deflate, shuffle, Fletcher's checksum, scale-offset and LZF.
const FILTERS: [u16; 5] = [1, 2, 3, 6, 32000];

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

/// Runs a step of the HDF5 decoder. Whatever goes wrong in it is the file's fault.
fn step<T>(path: &Path, run: impl FnOnce() -> Result<T, hdf5_pure::Error>) -> Result<T> {
    let cause = match catch_unwind(AssertUnwindSafe(run)) {
        Ok(Ok(value)) => return Ok(value),
        Ok(Err(hdf5_pure::Error::Format(FormatError::InvalidLayoutVersion(5)))) => {
            return Err(Error::new("the file is in the format of HDF5 2.0, which is not supported")
                .file(path)
                .advice("write it with the default format settings, not with libver=\"latest\""));
        }
        Ok(Err(error)) => error.to_string(),
        Err(_) => "its structure is inconsistent".to_owned(),
    };
    Err(damaged(path, &cause))
}

fn damaged(path: &Path, cause: &str) -> Error {
    Error::new(format!("the OMX file is damaged or cut short: {cause}")).file(path).advice("export it again")
}

/// The value of an attribute that holds one number.
fn number(value: &AttrValue) -> Option<f64> {
    let real = value.to_f64s().and_then(|values| values.first().copied());
    real.or_else(|| Some(*value.to_i64s()?.first()? as f64))
}

impl Reader {
    /// Opens a file, which must have at least one matrix.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let unreadable = |error| Error::new(format!("cannot read the file: {error}")).file(path);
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
        match reader.dataset("data", first)?.1[..] {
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
        let mut names =
            step(&self.path, || match self.file.root().groups()?.iter().any(|name| name == group) {
                true => self.file.group(group)?.datasets(),
                false => Ok(Vec::new()),
            })?;
        names.sort();
        Ok(names)
    }

    /// A dataset that is safe to decode, with its shape and the height of its chunks.
    fn dataset(&self, group: &str, name: &str) -> Result<(Dataset, Vec<u64>, u64)> {
        let dataset = step(&self.path, || self.file.group(group)?.dataset(name))?;
        let (shape, chunk, width, filters) = step(&self.path, || {
            Ok((
                dataset.shape()?,
                dataset.chunk_shape()?.unwrap_or_default(),
                dataset.element_size()?,
                dataset.filters(),
            ))
        })?;
        if let Some(filter) = filters.iter().find(|filter| !FILTERS.contains(filter)) {
            let cause =
                format!("{} is packed with the HDF5 filter {filter}, which is not supported", quoted(name));
            return Err(Error::new(cause)
                .file(&self.path)
                .advice("export it with zlib compression, or with none"));
        }
        let chunk_bytes = chunk.iter().fold(width, |bytes, &side| bytes.saturating_mul(side));
        if width > ID_BYTES || chunk_bytes > self.bytes.saturating_mul(BEST_PACKING) {
            return Err(damaged(
                &self.path,
                &format!("{} is declared larger than the file can hold", quoted(name)),
            ));
        }
        // The decoder sets memory aside for a chunk before it looks whether the file is that long.
        let chunks = if chunk.is_empty() { Vec::new() } else { step(&self.path, || dataset.chunks())? };
        let is_astray = |chunk: &Chunk| {
            chunk.address.saturating_add(chunk.storage_size) > self.bytes
                || chunk.offset.iter().zip(&shape).any(|(offset, side)| offset >= side)
        };
        if chunks.iter().any(is_astray) {
            return Err(damaged(
                &self.path,
                &format!("a part of {} lies outside it, or outside the file", quoted(name)),
            ));
        }
        Ok((dataset, shape, chunk.first().copied().unwrap_or(1).max(1)))
    }

    /// The names of the matrices, sorted.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The numbers of rows and of columns.
    pub fn shape(&self) -> (usize, usize) {
        self.shape
    }

    /// The lookups that are as long as a side of the matrices, sorted by name.
    pub fn lookups(&self) -> Result<Vec<Lookup>> {
        let mut lookups = Vec::new();
        for name in self.list("lookup")? {
            let (dataset, shape, _) = self.dataset("lookup", &name)?;
            let side = step(&self.path, || dataset.attrs())?.get("DIM").and_then(number);
            let rows = shape == [self.shape.0 as u64] && side != Some(1.0);
            let columns = shape == [self.shape.1 as u64] && side != Some(0.0);
            if rows || columns {
                let ids = step(&self.path, || ids(&dataset))?;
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
                None => format!(
                    "it has {}",
                    self.names.iter().map(|name| quoted(name)).collect::<Vec<_>>().join(", ")
                ),
            };
            return Err(Error::new(format!("there is no matrix {}", quoted(name)))
                .file(&self.path)
                .advice(advice));
        }
        let (dataset, shape, height) = self.dataset("data", name)?;
        let (rows, columns) = (self.shape.0 as u64, self.shape.1 as u64);
        if shape != [rows, columns] || columns == 0 {
            return Err(damaged(
                &self.path,
                &format!("{} is empty, or not of the file's shape", quoted(name)),
            ));
        }
        let (attributes, kind) = step(&self.path, || Ok((dataset.attrs()?, dataset.dtype()?)))?;
        let missing = attributes.get("NA").and_then(number);
        let missing = missing.map(|value| if kind == DType::F32 { f64::from(value as f32) } else { value });
        let block = (BLOCK_VALUES / columns).max(1).next_multiple_of(height);
        for first in (0..rows).step_by(block as usize) {
            let count = block.min(rows - first);
            let mut values = step(&self.path, || dataset.read_f64_rows(first, count))?;
            if values.len() as u64 != count * columns {
                return Err(damaged(&self.path, &format!("{} is incomplete", quoted(name))));
            }
            values.iter_mut().filter(|value| Some(**value) == missing).for_each(|value| *value = f64::NAN);
            let mut numbered = (first as usize..).zip(values.chunks_exact(columns as usize));
            numbered.try_for_each(|(number, row)| visit(number, row))?;
        }
        Ok(())
    }
}

fn ids(lookup: &Dataset) -> Result<Vec<String>, hdf5_pure::Error> {
    fn texts<T: ToString>(values: Vec<T>) -> Vec<String> {
        values.iter().map(T::to_string).collect()
    }
    Ok(match lookup.dtype()? {
        DType::VariableLengthString => lookup.read_string()?,
        DType::String => {
            // Fixed-width text is padded, and older programs store it in a code page.
            let id = |bytes: &[u8]| {
                let bytes = bytes.split(|&byte| byte == 0).next().unwrap_or_default();
                decode(bytes.trim_ascii_end().to_vec()).map(|(text, _)| text).unwrap_or_default()
            };
            lookup.read_raw()?.chunks(lookup.element_size()?.max(1) as usize).map(id).collect()
        }
        DType::F32 | DType::F64 => texts(lookup.read_f64()?),
        DType::U64 => texts(lookup.read_u64()?),
        _ => texts(lookup.read_i64()?),
    })
}
