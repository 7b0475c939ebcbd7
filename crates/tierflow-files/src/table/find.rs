//! Finds a table in a folder, whatever its format.

use crate::error::{Error, Result};
use crate::formats::ENDINGS;
use crate::text::listed;
use std::path::{Path, PathBuf};

/// The file in `folder` that has this name, in any case, and the ending of a table.
///
/// A CSV file comes before all others, which are often made from it for a map. Two of the others are an error.
pub fn find(folder: impl AsRef<Path>, name: &str) -> Result<Option<PathBuf>> {
    let folder = folder.as_ref();
    let plain = folder.join(format!("{name}.csv"));
    if plain.exists() {
        return Ok(Some(plain));
    }
    let files = std::fs::read_dir(folder).into_iter().flatten().flatten();
    let ranked = files.filter_map(|entry| {
        let file = entry.file_name().into_string().ok()?;
        let rank =
            ENDINGS.iter().position(|ending| file.eq_ignore_ascii_case(&format!("{name}.{ending}")))?;
        Some((rank, file))
    });
    let mut found: Vec<(usize, String)> = ranked.collect();
    found.sort();
    match &found[..] {
        [] => Ok(None),
        [(0, file), ..] | [(_, file)] => Ok(Some(folder.join(file))),
        _ => Err(Error::new(format!(
            "several files could be meant: {}",
            listed(found.iter().map(|file| &file.1))
        ))
        .file(folder)
        .advice("move all but one out of the folder")),
    }
}
