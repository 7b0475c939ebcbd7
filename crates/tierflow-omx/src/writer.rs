//! Writes square matrices.

use crate::hdf5::{self, DEFLATE_LEVEL, MOST_CHUNKS, SUPERBLOCK_BYTES, Type};
use rayon::prelude::*;
use std::fs::File;
use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};
use tierflow_files::internal::write_error as failed;
use tierflow_files::{Error, MAX_ZONES, Result, memory};

/// Chunks hold whole rows and, up to some 2,900 zones, fit the 1 MiB that HDF5 readers cache by default.
const CHUNK_VALUES: u32 = 1 << 17;
/// Values that are packed at a time, unless one chunk has more.
const BATCH_VALUES: usize = 1 << 23;
/// The most bytes in a name or an id, and the most matrices.
const MOST: usize = 1024;

/// Writes an OMX file of square matrices, each as it is added. They are chunked, as OMX requires, and
/// packed with shuffle and zlib. The file is not valid until [`finish`](Self::finish).
#[derive(Debug)]
pub struct Writer {
    path: PathBuf,
    file: File,
    length: u64,
    zones: u32,
    lookups: u64,
    /// Names and addresses.
    matrices: Vec<(String, u64)>,
}

/// A chunk of `count` values, filled up with zeros: all first bytes, then all second ones and so on, deflated.
fn pack<T: Copy, const N: usize>(
    values: &[T],
    count: usize,
    encode: impl Fn(T) -> [u8; N],
) -> io::Result<Vec<u8>> {
    let mut packer = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::new(DEFLATE_LEVEL));
    let mut plane = vec![0; count];
    for place in 0..N {
        plane.iter_mut().zip(values).for_each(|(byte, &value)| *byte = encode(value)[place]);
        packer.write_all(&plane)?;
    }
    packer.finish()
}

/// The ids as integers if each reads back unchanged as one, and otherwise as text.
fn encode_ids(zones: &[&str]) -> (Type, Vec<u8>) {
    let as_integer = |id: &&str| id.parse::<i64>().ok().filter(|number| number.to_string() == *id);
    if let Some(numbers) = zones.iter().map(as_integer).collect::<Option<Vec<i64>>>() {
        let width = if numbers.iter().all(|&id| i32::try_from(id).is_ok()) { 4 } else { 8 };
        let bytes = numbers.iter().flat_map(|id| id.to_le_bytes().into_iter().take(width.into()));
        return (Type::Integer(width), bytes.collect());
    }
    let width = zones.iter().map(|id| id.len()).fold(1, usize::max);
    let bytes = zones.iter().flat_map(|id| id.bytes().chain(std::iter::repeat(0)).take(width));
    (Type::Text(width as u32), bytes.collect())
}

impl Writer {
    /// Starts a file whose rows and columns are these zones.
    ///
    /// Its lookup, `zone`, holds integers if every id reads back unchanged as one, and text otherwise.
    pub fn create(path: impl AsRef<Path>, zones: &[&str]) -> Result<Self> {
        let path = path.as_ref().to_owned();
        if !(1..=MAX_ZONES).contains(&zones.len()) {
            return Err(Error::new(format!("an OMX file cannot hold {} zones", zones.len())).file(path));
        } else if zones.iter().any(|id| id.len() > MOST) {
            return Err(Error::new(format!("a zone id is longer than the limit of {MOST} bytes")).file(path));
        }
        let file = File::create(&path).map_err(|error| failed(&path, &error))?;
        let mut writer =
            Self { path, file, length: 0, zones: zones.len() as u32, lookups: 0, matrices: Vec::new() };
        writer.append(&[0; SUPERBLOCK_BYTES])?;
        let (kind, ids) = encode_ids(zones);
        let ids = writer.append(&ids)?;
        let lookup = writer.append(&hdf5::list(kind, zones.len() as u64, ids))?;
        writer.lookups = writer.append(&hdf5::group(&[("zone".into(), lookup)], Vec::new()))?;
        Ok(writer)
    }

    /// Writes bytes at the end, and returns their address.
    fn append(&mut self, bytes: &[u8]) -> Result<u64> {
        self.file.write_all(bytes).map_err(|error| failed(&self.path, &error))?;
        self.length += bytes.len() as u64;
        Ok(self.length - bytes.len() as u64)
    }

    /// Adds a matrix, given row by row. A `/` in its name, which HDF5 does not allow, becomes `_`.
    pub fn matrix(&mut self, name: &str, values: &[f64]) -> Result<()> {
        self.add(name, Type::F64, values, f64::to_le_bytes)
    }

    /// As [`matrix`](Self::matrix), in single precision.
    pub fn matrix_f32(&mut self, name: &str, values: &[f32]) -> Result<()> {
        self.add(name, Type::F32, values, f32::to_le_bytes)
    }

    fn add<T: Copy + Sync, const N: usize>(
        &mut self,
        name: &str,
        kind: Type,
        values: &[T],
        encode: impl Fn(T) -> [u8; N] + Sync,
    ) -> Result<()> {
        let (name, side) = (name.replace(['/', '\0'], "_"), self.zones);
        let is_taken = name == "." || self.matrices.iter().any(|matrix| matrix.0 == name);
        if values.len() != (side as usize).pow(2) {
            let cause = format!("the matrix `{name}` has {} values for {side} zones", values.len());
            return Err(Error::new(cause).file(&self.path));
        } else if is_taken || !(1..=MOST).contains(&name.len()) || self.matrices.len() == MOST {
            return Err(Error::new(format!("`{name}` cannot name a further matrix")).file(&self.path));
        }
        let height = side.div_ceil(side.div_ceil(CHUNK_VALUES / side).min(MOST_CHUNKS as u32));
        let (count, mut chunks) = (height as usize * side as usize, Vec::new());
        for batch in values.chunks(BATCH_VALUES.next_multiple_of(count)) {
            memory::ensure(2 * size_of_val(batch) as u64, "the matrix")
                .map_err(|error| error.file(&self.path))?;
            let packed: io::Result<Vec<_>> =
                batch.par_chunks(count).map(|chunk| pack(chunk, count, &encode)).collect();
            for bytes in packed.map_err(|error| failed(&self.path, &error))? {
                chunks.push((self.append(&bytes)?, bytes.len() as u64));
            }
        }
        let index = self.append(&hdf5::chunk_index(height, &chunks))?;
        let address = self.append(&hdf5::matrix(kind, side, height, index))?;
        self.matrices.push((name, address));
        Ok(())
    }

    /// Completes the file.
    pub fn finish(mut self) -> Result<()> {
        let data = self.append(&hdf5::group(&self.matrices, Vec::new()))?;
        let attributes = vec![
            hdf5::attribute("OMX_VERSION", Type::Ascii(3), &[], b"0.2"),
            hdf5::attribute("SHAPE", Type::Integer(4), &[2], &self.zones.to_le_bytes().repeat(2)),
        ];
        let root =
            self.append(&hdf5::group(&[("data".into(), data), ("lookup".into(), self.lookups)], attributes))?;
        let superblock = hdf5::superblock(root, self.length);
        self.file
            .rewind()
            .and_then(|()| self.file.write_all(&superblock))
            .map_err(|error| failed(&self.path, &error))
    }
}
