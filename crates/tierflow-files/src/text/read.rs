//! Reads whole files, within the limits of size and memory.

use super::decode::decode;
use crate::error::{Error, Result, read_error};
use crate::limits::MAX_TABLE_BYTES;
use crate::{memory, stream};
use std::io::Read;
use std::path::Path;

/// Reads a whole file of at most [`MAX_TABLE_BYTES`], unpacked if it is a gzip or bzip2 file.
pub fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let metadata = std::fs::metadata(path).map_err(|error| read_error(path, &error))?;
    if metadata.is_dir() {
        return Err(Error::new("this is a folder, where a file is needed").file(path));
    }
    read_all(path, stream::open(path).map_err(|error| read_error(path, &error))?, metadata.len())
}

/// Reads to the end. Pipes and packed files are longer than `expected`, so the limits are applied on the way.
pub fn read_all(path: &Path, mut reader: impl Read, expected: u64) -> Result<Vec<u8>> {
    let (mut bytes, mut step) = (Vec::new(), expected.saturating_add(1));
    check_size(expected).map_err(|error| error.file(path))?;
    loop {
        memory::grow(&mut bytes, step as usize, "the file").map_err(|error| error.file(path))?;
        let count =
            reader.by_ref().take(step).read_to_end(&mut bytes).map_err(|error| read_error(path, &error))?;
        check_size(bytes.len() as u64).map_err(|error| error.file(path))?;
        if (count as u64) < step {
            return Ok(bytes);
        }
        step = 1 << 16;
    }
}

pub fn check_size(bytes: u64) -> Result<()> {
    if bytes > MAX_TABLE_BYTES {
        let limit = MAX_TABLE_BYTES >> 30;
        return Err(Error::new(format!("the file is larger than the limit of {limit} GiB for a text file")));
    }
    Ok(())
}

/// Reads a text file in any encoding that [`decode`] knows.
pub fn read_text(path: impl AsRef<Path>) -> Result<String> {
    let path = path.as_ref();
    decode(read_bytes(path)?).map(|(text, _)| text).map_err(|error| error.file(path))
}
