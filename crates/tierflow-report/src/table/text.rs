//! Writing large text files: rows are formatted on all threads and written in order.

use rayon::prelude::*;
use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use tierflow_model::{Error, Result};

/// The error of a failed write.
fn write_error(path: &Path, error: &io::Error) -> Error {
    let failure = Error::new(format!("cannot write: {error}")).file(path);
    match error.kind() {
        io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded | io::ErrorKind::FileTooLarge => {
            failure.advice("make room on the disk, or choose another --out; earlier results are untouched")
        }
        _ => failure,
    }
}

pub(crate) fn write_file(path: &Path, text: &str) -> Result<()> {
    std::fs::write(path, text).map_err(|error| write_error(path, &error))
}

pub(crate) fn write_json(path: &Path, value: &impl serde::Serialize) -> Result<()> {
    write_file(path, &(serde_json::to_string_pretty(value).expect("results have only text keys") + "\n"))
}

/// Writes `head`, what `format` makes of each of `count` items, and `tail`. Only a few thousand items are
/// held at a time.
pub(super) fn write_items(
    path: &Path,
    [head, tail]: [&str; 2],
    count: usize,
    format: impl Fn(&mut Vec<u8>, usize) + Sync,
) -> Result<()> {
    const PER_PIECE: usize = 1024;
    let mut pieces = vec![Vec::new(); 4 * rayon::current_num_threads()];
    let mut write = || {
        let mut file = File::create(path)?;
        file.write_all(head.as_bytes())?;
        for first in (0..count).step_by(PER_PIECE * pieces.len()) {
            pieces.par_iter_mut().enumerate().for_each(|(piece, bytes)| {
                bytes.clear();
                let start = first + piece * PER_PIECE;
                (start..count.min(start + PER_PIECE)).for_each(|item| format(bytes, item));
            });
            pieces.iter().try_for_each(|bytes| file.write_all(bytes))?;
        }
        file.write_all(tail.as_bytes())
    };
    write().map_err(|error| write_error(path, &error))
}
