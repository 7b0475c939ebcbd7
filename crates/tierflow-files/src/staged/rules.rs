//! What an output may replace.

use super::marker::{self, MANIFEST, MODEL, Marker, entries, is_folder};
use crate::error::{Error, Result, write_error};
use std::ffi::OsString;
use std::path::{Path, PathBuf};

/// What file managers and file systems put into a folder that its owner thinks is empty.
const LITTER: [&str; 4] = [".DS_Store", "Thumbs.db", "desktop.ini", "lost+found"];

fn refusal(cause: &str) -> Error {
    Error::new(cause).advice("choose a new or empty folder for the output")
}

/// Refuses a folder that an output of this kind, if that is known, may not be written to.
pub fn check_target(target: &Path, kind: Option<&str>) -> Result<()> {
    if !target.exists() {
        return Ok(());
    } else if !target.is_dir() {
        return Err(refusal("this is a file, where a folder is to be written"));
    } else if kind != Some(MODEL) && target.join(MANIFEST).exists() {
        return Err(refusal("this folder is a model, which the output would replace"));
    }
    let names = entries(target).map_err(|error| Error::new(format!("cannot read the folder: {error}")))?;
    let is_our_model = |path: PathBuf| Marker::read(&path).is_some() && path.join(MANIFEST).exists();
    let is_harmless =
        |name: &OsString| LITTER.iter().any(|litter| name == litter) || is_our_model(target.join(name));
    let Some(marker) = Marker::read(target) else {
        let cause = "this folder is not empty, and tierflow did not write it, so it will not be replaced";
        return if names.iter().all(is_harmless) { Ok(()) } else { Err(refusal(cause)) };
    };
    match (marker.kind.as_deref(), kind) {
        (Some(old), Some(new)) if old != new && names.iter().any(|name| marker.lists(name)) => {
            let old =
                if old == marker::RESULTS { "the results of a solve".to_owned() } else { format!("a {old}") };
            Err(Error::new(format!("this folder holds {old}, which the {new} would replace"))
                .advice(format!("give the {new} a folder of its own")))
        }
        _ => Ok(()),
    }
}

/// Refuses a folder in which tierflow wrote one of the `inputs`, or that is one itself.
pub fn check_inputs(target: &Path, inputs: &[PathBuf]) -> Result<()> {
    let Some(marker) = Marker::read(target) else { return Ok(()) };
    let is_replaced = |input: &&PathBuf| match input.parent().zip(input.file_name()) {
        _ if *input == target => !marker.is_empty(),
        Some((folder, name)) => folder == target && marker.lists(name),
        None => false,
    };
    match inputs.iter().find(is_replaced) {
        Some(input) => {
            Err(Error::new(format!("the output would replace {}, an input of this command", input.display()))
                .advice("choose another folder for the output, or copy the input out of this one"))
        }
        None => Ok(()),
    }
}

/// Checks each folder of `old` that `new` has too; `shown` is `old` as the user would name it.
pub fn check_subfolders(old: &Path, new: &Path, shown: &Path, inputs: &[PathBuf]) -> Result<()> {
    for name in entries(new).map_err(|error| write_error(new, &error))? {
        let (old, new, shown) = (old.join(&name), new.join(&name), shown.join(&name));
        if is_folder(&new) && is_folder(&old) {
            let checked = check_target(&old, new.join(MANIFEST).exists().then_some(MODEL));
            checked.and_then(|()| check_inputs(&old, inputs)).map_err(|error| error.file(&shown))?;
            check_subfolders(&old, &new, &shown, inputs)?;
        }
    }
    Ok(())
}
