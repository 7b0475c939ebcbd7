//! Replaces the files of a folder that cannot be swapped, all in one step.
//!
//! The work folder lies in the target, and has the output in `new`. The files that are to go get a second name in
//! `old`, and `current` is a symbolic link to `old`. Each name that is to change becomes a link through `current`,
//! which changes nothing that a reader sees. Turning `current` to `new` changes them all. Then each link gives way
//! to the file that it leads to. If a kill leaves links behind, the next run does that last part.

use super::disk::{flush, flush_all, link, tree};
use std::collections::BTreeSet;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};

pub const NEW: &str = "new";
const OLD: &str = "old";
const CURRENT: &str = "current";

/// Called before each change to the target. An error stops the work there, as a kill would.
pub type Step<'a> = &'a mut dyn FnMut() -> io::Result<()>;

#[cfg(unix)]
use std::os::unix::fs::symlink;

#[cfg(not(unix))]
fn symlink(_: impl AsRef<Path>, _: impl AsRef<Path>) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

/// The link that stands at `name` in the target while its file is in the work folder.
fn detour(work: &Path, name: &Path) -> PathBuf {
    let up: PathBuf = name.components().skip(1).map(|_| "..").collect();
    up.join(work.file_name().unwrap_or_default()).join(CURRENT).join(name)
}

/// Puts what `make` makes at `to`, in one step.
fn put(work: &Path, to: &Path, make: impl FnOnce(&Path) -> io::Result<()>) -> io::Result<()> {
    let spare = work.join("spare");
    let _ = fs::remove_file(&spare);
    make(&spare)?;
    fs::rename(&spare, to)
}

/// Moves the files of the work folder's `new` into `target`, and removes the `outdated` ones.
pub fn replace(target: &Path, work: &Path, outdated: &[PathBuf], step: Step) -> io::Result<()> {
    let (new, old) = (work.join(NEW), work.join(OLD));
    let (files, folders) = tree(&new)?;
    for folder in &folders {
        fs::create_dir_all(old.join(folder))?;
        fs::create_dir_all(target.join(folder))?;
    }
    let names: BTreeSet<&PathBuf> = files.iter().chain(outdated).collect();
    if symlink(OLD, work.join(CURRENT)).is_err() {
        // Without links each file is still replaced in one step, and none is missing in between.
        files.iter().try_for_each(|name| fs::rename(new.join(name), target.join(name)))?;
        outdated
            .iter()
            .filter(|name| !files.contains(name))
            .try_for_each(|name| fs::remove_file(target.join(name)))?;
        return flush_all(target, &folders);
    }
    for name in names.iter().filter(|name| target.join(name).exists()) {
        link(&target.join(name), &old.join(name))?;
    }
    flush_all(&old, &folders)?;
    flush(work)?;
    for name in names {
        step()?;
        put(work, &target.join(name), |spare| symlink(detour(work, name), spare))?;
    }
    flush_all(target, &folders)?;
    step()?;
    put(work, &work.join(CURRENT), |spare| symlink(NEW, spare))?;
    flush(work)?;
    settle(work, step)
}

/// Replaces each link through a work folder by its file, after which the work folder can go.
pub fn settle(work: &Path, step: Step) -> io::Result<()> {
    let (current, Some(target)) = (work.join(CURRENT), work.parent()) else { return Ok(()) };
    if !current.is_symlink() {
        return Ok(());
    }
    let ((new, folders), (old, _)) = (tree(&work.join(NEW))?, tree(&work.join(OLD))?);
    for name in new.iter().chain(&old) {
        if fs::read_link(target.join(name)).is_ok_and(|found| found == detour(work, name)) {
            step()?;
            match current.join(name).exists() {
                true => put(work, &target.join(name), |spare| link(&current.join(name), spare))?,
                false => fs::remove_file(target.join(name))?,
            }
        }
    }
    flush_all(
        target,
        &folders.into_iter().filter(|folder| target.join(folder).exists()).collect::<Vec<_>>(),
    )?;
    fs::remove_file(current)
}
