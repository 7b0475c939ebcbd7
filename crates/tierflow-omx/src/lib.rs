//! Reads and writes OMX (Open Matrix) files, with no system library.
//!
//! An OMX file is an HDF5 file with matrices of one shape under `/data`, and under `/lookup` the zone ids of
//! their rows and columns. `reader` finds them, `array` and `blosc` decode them, and `writer` and `hdf5` store them.
//!
//! ```
//! use tierflow_omx::{Reader, Writer};
//!
//! let scratch = tempfile::tempdir()?;
//! let path = scratch.path().join("skims.omx");
//! let mut writer = Writer::create(&path, &["north", "south"])?;
//! writer.matrix("minutes", &[0.0, 12.5, 14.0, 0.0])?;
//! writer.finish()?;
//!
//! let reader = Reader::open(&path)?;
//! assert_eq!(reader.lookups()?[0].ids(), ["north", "south"]);
//! assert_eq!(reader.matrix("minutes")?[1], 12.5);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod array;
mod blosc;
mod fault;
mod hdf5;
mod reader;
#[cfg(test)]
mod tests;
mod writer;

pub use reader::{Lookup, Reader, is_omx};
pub use writer::Writer;
