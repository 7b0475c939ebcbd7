//! One matrix or lookup: checked before it is decoded, and read a band of rows at a time.

use crate::blosc::{self, BLOSC, BLOSC2, Fault};
use crate::fault::{damaged, step, unsupported};
use hdf5_pure::{Chunk, Dataset, Datatype, DatatypeByteOrder};
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;
use tierflow_files::internal::read_error;
use tierflow_files::table::quoted;
use tierflow_files::{Result, memory};

/// Deflate packs by at most 1,032 to 1, so a file cannot hold a chunk that is larger than this many times itself.
const BEST_PACKING: u64 = 1100;
/// A chunk up to this size is believed anyway: other codecs pack better, and an empty chunk is not stored.
const SMALL_CHUNK_BYTES: u64 = 1 << 25;
/// The HDF5 filters deflate, shuffle, Fletcher's checksum, scale-offset and LZF, which the decoder has.
const FILTERS: [u16; 5] = [1, 2, 3, 6, 32000];
const OTHER_FILTERS: [(u16, &str); 11] = [
    (4, "szip"),
    (5, "n-bit"),
    (305, "LZO"),
    (307, "bzip2"),
    (BLOSC, "Blosc with another filter"),
    (32004, "LZ4"),
    (32008, "bitshuffle"),
    (32013, "ZFP"),
    (32015, "Zstandard"),
    (32017, "SZ"),
    (BLOSC2, "Blosc2 with another filter"),
];
const REPACK: &str = "export it with zlib compression, or with none";

pub struct Array<'a> {
    path: &'a Path,
    name: &'a str,
    pub dataset: Dataset,
    pub shape: Vec<u64>,
    /// The bytes of a value.
    pub width: usize,
    /// The rows and columns of a chunk; a list has one column.
    pub chunk: [usize; 2],
    /// The filter and the chunks, if they are to be unpacked here.
    blosc: Option<(u16, Vec<Chunk>)>,
}

impl<'a> Array<'a> {
    /// `bytes` is the length of the file.
    pub fn open(path: &'a Path, name: &'a str, dataset: Dataset, bytes: u64) -> Result<Self> {
        let (shape, chunk, width) = step(path, || {
            Ok((dataset.shape()?, dataset.chunk_shape()?.unwrap_or_default(), dataset.element_size()?))
        })?;
        let filters = step(path, || Ok(dataset.filters()))?;
        let blosc =
            filters.first().copied().filter(|&only| filters.len() == 1 && matches!(only, BLOSC | BLOSC2));
        if let Some(&filter) = filters.iter().find(|filter| blosc.is_none() && !FILTERS.contains(filter)) {
            let known = OTHER_FILTERS.iter().find(|known| known.0 == filter);
            let filter =
                known.map_or_else(|| format!("the HDF5 filter {filter}"), |known| known.1.to_owned());
            return Err(unsupported(path, &format!("{filter} to pack {}", quoted(name)), REPACK));
        }
        let chunk_bytes = chunk.iter().fold(width, |bytes, &side| bytes.saturating_mul(side));
        if chunk_bytes == 0 || chunk_bytes > bytes.saturating_mul(BEST_PACKING).max(SMALL_CHUNK_BYTES) {
            return Err(damaged(
                path,
                &format!("{} is declared larger than the file can hold", quoted(name)),
            ));
        }
        memory::ensure(4 * chunk_bytes, "a chunk of the matrix").map_err(|error| error.file(path))?;
        // The decoder sets memory aside for a chunk before it looks whether the file is that long.
        let chunks = if chunk.is_empty() { Vec::new() } else { step(path, || dataset.chunks())? };
        let is_astray = |part: &Chunk| {
            part.address.saturating_add(part.storage_size) > bytes
                || part.offset.iter().zip(&shape).any(|(offset, side)| offset >= side)
        };
        if chunks.iter().any(is_astray) {
            return Err(damaged(
                path,
                &format!("a part of {} lies outside it, or outside the file", quoted(name)),
            ));
        }
        let blosc = blosc.filter(|_| !chunk.is_empty()).map(|filter| (filter, chunks));
        let chunk = [0, 1].map(|side| chunk.get(side).map_or(1, |&length| length as usize));
        Ok(Self { path, name, dataset, shape, width: width as usize, chunk, blosc })
    }

    fn columns(&self) -> usize {
        self.shape.get(1).map_or(1, |&columns| columns as usize)
    }

    /// Some rows as they are stored.
    pub fn bytes(&self, first: usize, count: usize) -> Result<Vec<u8>> {
        if self.blosc.is_none() {
            return step(self.path, || self.dataset.read_raw_rows(first as u64, count as u64));
        }
        let mut band = vec![0; count * self.columns() * self.width];
        self.for_each_run(first, count, |at, run| band[at * self.width..][..run.len()].copy_from_slice(run))?;
        Ok(band)
    }

    /// Some rows as numbers.
    pub fn numbers(&self, first: usize, count: usize) -> Result<Vec<f64>> {
        let kind = step(self.path, || self.dataset.datatype())?;
        let is_half = matches!(kind, Datatype::FloatingPoint { size: 2, .. });
        let is_plain =
            matches!(kind, Datatype::FixedPoint { .. } | Datatype::FloatingPoint { size: 4 | 8, .. });
        let refusal = || {
            let feature =
                format!("a type other than integers and reals of up to 64 bits for {}", quoted(self.name));
            unsupported(self.path, &feature, "store it as 32-bit or 64-bit numbers")
        };
        if self.blosc.is_none() && !is_half {
            let numbers = step(self.path, || self.dataset.read_f64_rows(first as u64, count as u64));
            return numbers.map_err(|error| if is_plain { error } else { refusal() });
        }
        let decode = decoder(&kind).ok_or_else(refusal)?;
        if self.blosc.is_none() {
            return Ok(self.bytes(first, count)?.chunks_exact(self.width).map(decode).collect());
        }
        let unwritten = step(self.path, || self.dataset.fill_value::<f64>()).ok().flatten().unwrap_or(0.0);
        let mut band = vec![unwritten; count * self.columns()];
        self.for_each_run(first, count, |at, run| {
            band[at..]
                .iter_mut()
                .zip(run.chunks_exact(self.width))
                .for_each(|(value, bytes)| *value = decode(bytes));
        })?;
        Ok(band)
    }

    /// Unpacks the Blosc chunks that have some of these rows, and passes each piece of a row with its first place.
    fn for_each_run(&self, first: usize, count: usize, mut visit: impl FnMut(usize, &[u8])) -> Result<()> {
        let Some((filter, chunks)) = &self.blosc else { return Ok(()) };
        let failed = |error| read_error(self.path, &error);
        let (mut file, [high, wide]) = (std::fs::File::open(self.path).map_err(failed)?, self.chunk);
        for chunk in chunks {
            let [top, left] = [0, 1].map(|side| chunk.offset.get(side).map_or(0, |&offset| offset as usize));
            let rows = top.max(first)..(top + high).min(first + count);
            if rows.is_empty() {
                continue;
            }
            let mut bytes = vec![0; chunk.storage_size as usize];
            file.seek(SeekFrom::Start(chunk.address))
                .and_then(|_| file.read_exact(&mut bytes))
                .map_err(failed)?;
            // A chunk that would not shrink is stored as it is, with the filter masked.
            let unpacked = match chunk.filter_mask & 1 {
                0 => blosc::unpack(*filter, &bytes, self.chunk, self.width),
                _ if bytes.len() == high * wide * self.width => Ok(bytes),
                _ => Err(Fault::Damaged),
            };
            let bytes = unpacked.map_err(|fault| match fault {
                Fault::Damaged => {
                    damaged(self.path, &format!("a part of {} cannot be unpacked", quoted(self.name)))
                }
                Fault::Unsupported(feature) => {
                    unsupported(self.path, &format!("Blosc with {feature}"), REPACK)
                }
            })?;
            for row in rows {
                let run =
                    &bytes[(row - top) * wide * self.width..][..wide.min(self.columns() - left) * self.width];
                visit((row - first) * self.columns() + left, run);
            }
        }
        Ok(())
    }
}

/// From the bytes of a value to its number.
fn decoder(kind: &Datatype) -> Option<impl Fn(&[u8]) -> f64 + Copy + use<>> {
    let (order, is_real, is_signed) = match kind {
        Datatype::FixedPoint { size: 1..=8, byte_order, layout } => (byte_order, false, layout.signed),
        Datatype::FloatingPoint { size: 4 | 8, byte_order, .. } => (byte_order, true, true),
        Datatype::FloatingPoint { size: 2, byte_order, layout } if layout.exponent_size == 5 => {
            (byte_order, true, true)
        }
        _ => return None,
    };
    let is_big = *order == DatatypeByteOrder::BigEndian;
    Some(move |bytes: &[u8]| {
        let push = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        let bits = if is_big { bytes.iter().fold(0, push) } else { bytes.iter().rfold(0, push) };
        let spare = 64 - 8 * bytes.len();
        match bytes.len() {
            8 if is_real => f64::from_bits(bits),
            4 if is_real => f32::from_bits(bits as u32).into(),
            _ if is_real => half(bits),
            _ if is_signed => ((bits << spare) as i64 >> spare) as f64,
            _ => bits as f64,
        }
    })
}

/// A real of 16 bits: a sign, 5 bits of exponent and 10 of fraction.
fn half(bits: u64) -> f64 {
    let fraction = (bits & 0x3FF) as f64 / 1024.0;
    let size = match (bits >> 10 & 31) as i32 {
        0 => fraction * 2f64.powi(-14),
        31 if fraction == 0.0 => f64::INFINITY,
        31 => f64::NAN,
        exponent => (1.0 + fraction) * 2f64.powi(exponent - 15),
    };
    if bits >> 15 == 1 { -size } else { size }
}
