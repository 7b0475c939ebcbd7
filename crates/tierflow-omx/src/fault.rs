//! Tells a damaged file from a sound one that uses what cannot be read.

use hdf5_pure::FormatError;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use tierflow_files::{Error, Result};

pub fn damaged(path: &Path, cause: &str) -> Error {
    Error::new(format!("the OMX file is damaged or cut short: {cause}")).file(path).advice("export it again")
}

pub fn unsupported(path: &Path, feature: &str, advice: &str) -> Error {
    Error::new(format!("the file uses {feature}, which is not supported")).file(path).advice(advice)
}

/// The sound feature that the decoder has met, and what to do about it.
fn feature(error: &FormatError) -> Option<(&'static str, &'static str)> {
    const PLAIN: &str = "write it with the default format settings, not with libver=\"latest\"";
    const COPY: &str = "store the values themselves in the file";
    Some(match error {
        FormatError::InvalidLayoutVersion(5) => ("the format of HDF5 2.0", PLAIN),
        FormatError::ChunkedReadError(cause) if cause.contains("version 2 B-tree") => (
            "a version 2 B-tree to index a matrix that can grow both ways",
            "write the matrix with a fixed shape, without `maxshape`",
        ),
        FormatError::UnsupportedVirtualLayout => ("a virtual dataset", COPY),
        FormatError::UnsupportedExternalStorage => ("storage in other files", COPY),
        FormatError::UnsupportedSohmReference => ("shared object headers", PLAIN),
        FormatError::UnsupportedFilteredHeapObject => ("packed names or attributes", PLAIN),
        _ => return None,
    })
}

/// Runs a step of the HDF5 decoder. Whatever else goes wrong in it is the file's fault.
pub fn step<T>(path: &Path, run: impl FnOnce() -> Result<T, hdf5_pure::Error>) -> Result<T> {
    let error = match catch_unwind(AssertUnwindSafe(run)) {
        Ok(Ok(value)) => return Ok(value),
        Ok(Err(error)) => error,
        Err(_) => return Err(damaged(path, "its structure is inconsistent")),
    };
    let named = if let hdf5_pure::Error::Format(error) = &error { feature(error) } else { None };
    Err(named
        .map_or_else(|| damaged(path, &error.to_string()), |(name, advice)| unsupported(path, name, advice)))
}
