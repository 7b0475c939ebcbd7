//! Output folders that appear whole or not at all.

#[cfg(test)]
mod tests;

use crate::error::write_error;
use crate::{Error, Result};
use std::collections::BTreeSet;
use std::ffi::OsString;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

/// The file that makes a folder a model.
pub const MANIFEST: &str = "model.toml";
/// In each folder that tierflow wrote: a title line, then the names of the files that it may replace.
const MARKER: &str = ".tierflow";
const MARKER_TITLE: &str = "tierflow wrote these files, and replaces them when it writes here again:";
const WORK_PREFIX: &str = ".tierflow-partial-";
/// What file managers and file systems put into a folder that its owner thinks is empty.
const LITTER: [&str; 4] = [".DS_Store", "Thumbs.db", "desktop.ini", "lost+found"];

/// An output folder in the making.
///
/// Files are written to a hidden folder beside the target, which [`commit`](Self::commit) swaps in. Until then,
/// an error, a full disk or a kill leaves the target as it was. The target must be new, empty, or written by
/// tierflow. Of what it holds, only the files that tierflow wrote are replaced: other files stay, and so do
/// subfolders, such as a `model`, that the new output does not have.
///
/// A mount point, or a folder that holds the current directory, cannot be swapped. There the finished files are
/// moved in one by one.
///
/// ```
/// use tierflow_files::Staged;
///
/// let scratch = tempfile::tempdir()?;
/// let target = scratch.path().join("results");
/// let out = Staged::new(&target)?;
/// std::fs::write(out.path().join("summary.json"), "{}")?;
/// assert!(!target.exists());
/// out.commit()?;
/// assert!(target.join("summary.json").exists());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Staged {
    /// The target as the user named it, for messages.
    given: PathBuf,
    target: PathBuf,
    work: PathBuf,
    new: PathBuf,
    is_model: bool,
    /// Held while this process lives, so that another can tell what a killed one left behind.
    lock: Option<File>,
}

impl Staged {
    /// Starts an output other than a model. Call it before any long work: it refuses a target that may not be
    /// replaced, a model folder included.
    pub fn new(folder: impl AsRef<Path>) -> Result<Self> {
        Self::start(folder.as_ref(), false)
    }

    /// Starts a model folder, which may replace a model that tierflow wrote.
    pub fn for_model(folder: impl AsRef<Path>) -> Result<Self> {
        Self::start(folder.as_ref(), true)
    }

    fn start(given: &Path, is_model: bool) -> Result<Self> {
        let failed = |error: io::Error| write_error(given, &error);
        let target = resolve(given).map_err(failed)?;
        check_target(&target, is_model).map_err(|error| error.file(given))?;
        let work = make_work_folder(&target).map_err(failed)?;
        let mut staged =
            Self { given: given.to_owned(), target, new: work.join("new"), work, is_model, lock: None };
        let lock = File::create(staged.work.join("locking")).map_err(failed)?;
        // Where locks do not work, there is no file `lock`, and nobody takes the folder for abandoned.
        if lock.try_lock().is_ok() {
            fs::rename(staged.work.join("locking"), staged.work.join("lock")).map_err(failed)?;
        }
        staged.lock = Some(lock);
        fs::create_dir(&staged.new).map_err(failed)?;
        Ok(staged)
    }

    /// The folder to write into.
    pub fn path(&self) -> &Path {
        &self.new
    }

    /// Puts the output in place. Returns a warning for each file of the user's that had to be renamed, because
    /// the output has one of that name.
    pub fn commit(self) -> Result<Vec<String>> {
        let failed = |error: io::Error| write_error(&self.given, &error);
        check_target(&self.target, self.is_model).map_err(|error| error.file(&self.given))?;
        mark(&self.new).map_err(failed)?;
        let mut warnings = Vec::new();
        if !self.target.exists() {
            fs::rename(&self.new, &self.target).map_err(failed)?;
            return Ok(warnings);
        }
        check_subfolders(&self.target, &self.new)?;
        sync(&self.new).map_err(failed)?;
        let in_place = self.work.starts_with(&self.target);
        merge(&self.target, &self.new, in_place, &mut warnings).map_err(failed)?;
        if !in_place {
            swap(&self.new, &self.target).map_err(failed)?;
        }
        Ok(warnings)
    }
}

impl Drop for Staged {
    fn drop(&mut self) {
        self.lock = None;
        // What cannot be removed now is removed by the next run.
        let _ = fs::remove_dir_all(&self.work);
    }
}

/// The absolute path without links; its parent is made if need be.
fn resolve(given: &Path) -> io::Result<PathBuf> {
    let absolute = std::path::absolute(given)?;
    match (absolute.parent(), absolute.file_name()) {
        (Some(parent), Some(name)) if absolute.symlink_metadata().is_err() => {
            fs::create_dir_all(parent)?;
            Ok(parent.canonicalize()?.join(name))
        }
        _ => absolute.canonicalize(),
    }
}

fn is_work_folder(name: &OsString) -> bool {
    name.to_string_lossy().starts_with(WORK_PREFIX)
}

/// The entries of a folder, without tierflow's own bookkeeping.
fn entries(folder: &Path) -> io::Result<BTreeSet<OsString>> {
    let mut names =
        fs::read_dir(folder)?.map(|entry| Ok(entry?.file_name())).collect::<io::Result<BTreeSet<_>>>()?;
    names.retain(|name| name != MARKER && !is_work_folder(name));
    Ok(names)
}

/// The files that tierflow wrote in a folder, or `None` if it did not write the folder.
fn written(folder: &Path) -> Option<BTreeSet<OsString>> {
    let text = fs::read_to_string(folder.join(MARKER)).ok()?;
    let mut lines = text.lines();
    (lines.next() == Some(MARKER_TITLE)).then(|| lines.map(OsString::from).collect())
}

fn is_folder(path: &Path) -> bool {
    path.symlink_metadata().is_ok_and(|metadata| metadata.is_dir())
}

fn check_target(target: &Path, is_model: bool) -> Result<()> {
    let refuse = |cause: &str| Err(Error::new(cause).advice("choose a new or empty folder for the output"));
    if !target.exists() {
        return Ok(());
    } else if !target.is_dir() {
        return refuse("this is a file, where a folder is to be written");
    } else if !is_model && target.join(MANIFEST).exists() {
        return refuse("this folder is a model, which the output would replace");
    }
    let names = entries(target).map_err(|error| Error::new(format!("cannot read the folder: {error}")))?;
    let is_our_model = |path: PathBuf| written(&path).is_some() && path.join(MANIFEST).exists();
    let is_harmless =
        |name: &OsString| LITTER.iter().any(|litter| name == litter) || is_our_model(target.join(name));
    if written(target).is_some() || names.iter().all(is_harmless) {
        Ok(())
    } else {
        refuse("this folder is not empty, and tierflow did not write it, so it will not be replaced")
    }
}

fn check_subfolders(old: &Path, new: &Path) -> Result<()> {
    for name in entries(new).map_err(|error| write_error(new, &error))? {
        let (old, new) = (old.join(&name), new.join(&name));
        if is_folder(&new) && is_folder(&old) {
            check_target(&old, new.join(MANIFEST).exists()).map_err(|error| error.file(&old))?;
            check_subfolders(&old, &new)?;
        }
    }
    Ok(())
}

/// Makes the hidden folder: beside the target if the target can be swapped, or else inside it.
fn make_work_folder(target: &Path) -> io::Result<PathBuf> {
    let parent = target.parent().unwrap_or(target);
    [parent, target].into_iter().for_each(remove_abandoned);
    let home = if target.exists() { target } else { parent };
    let time = std::time::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_nanos());
    static COUNT: std::sync::atomic::AtomicU32 = std::sync::atomic::AtomicU32::new(0);
    let count = COUNT.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
    let name = format!("{WORK_PREFIX}{}-{time:x}-{count}", std::process::id());
    fs::create_dir(home.join(&name))?;
    let holds_current = std::env::current_dir().is_ok_and(|current| current.starts_with(target));
    // This move fails out of a mount point and into a read-only parent, just as the swap would.
    let is_beside =
        home == parent || (!holds_current && fs::rename(home.join(&name), parent.join(&name)).is_ok());
    Ok(if is_beside { parent.join(name) } else { target.join(name) })
}

fn remove_abandoned(folder: &Path) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let is_unlocked = || File::open(entry.path().join("lock")).is_ok_and(|lock| lock.try_lock().is_ok());
        if is_work_folder(&entry.file_name()) && is_unlocked() {
            let _ = fs::remove_dir_all(entry.path());
        }
    }
}

fn mark(folder: &Path) -> io::Result<()> {
    let mut text = format!("{MARKER_TITLE}\n");
    for name in entries(folder)? {
        if is_folder(&folder.join(&name)) {
            mark(&folder.join(&name))?;
        } else {
            text += &format!("{}\n", name.to_string_lossy());
        }
    }
    fs::write(folder.join(MARKER), text)
}

/// Waits until the files are stored, before they replace earlier ones: a network drive may tell only now that it is full.
fn sync(folder: &Path) -> io::Result<()> {
    for path in entries(folder)?.into_iter().map(|name| folder.join(name)) {
        let synced = match is_folder(&path) {
            true => sync(&path),
            false => File::options().write(true).open(&path).and_then(|file| file.sync_data()),
        };
        // Some file systems cannot do it, and a read-only file cannot be asked.
        let cannot =
            [io::ErrorKind::Unsupported, io::ErrorKind::InvalidInput, io::ErrorKind::PermissionDenied];
        synced.or_else(|error| if cannot.contains(&error.kind()) { Ok(()) } else { Err(error) })?;
    }
    Ok(())
}

/// Joins what stays of `old` with `new`: in `new`, leaving `old` untouched, or else `in_place`, in `old`.
fn merge(old: &Path, new: &Path, in_place: bool, warnings: &mut Vec<String>) -> io::Result<()> {
    let ours = written(old).unwrap_or_default();
    for name in entries(old)? {
        let (from, to) = (old.join(&name), new.join(&name));
        if is_folder(&from) && is_folder(&to) {
            merge(&from, &to, in_place, warnings)?;
        } else if ours.contains(&name) && !is_folder(&from) {
            if in_place {
                fs::remove_file(&from)?;
            }
        } else if to.exists() {
            let mut kept = name.clone();
            while [old, new].iter().any(|folder| folder.join(&kept).symlink_metadata().is_ok()) {
                kept = [OsString::from("kept-"), kept].into_iter().collect();
            }
            if in_place {
                fs::rename(&from, old.join(&kept))?
            } else {
                link(&from, &new.join(&kept))?
            }
            warnings.push(format!("{} was in the way, and is now {}", from.display(), kept.display()));
        } else if !in_place {
            link(&from, &to)?;
        }
    }
    if !in_place {
        return fs::set_permissions(new, fs::metadata(old)?.permissions());
    }
    for name in std::iter::once(MARKER.into()).chain(entries(new)?) {
        if !is_folder(&old.join(&name)) {
            fs::rename(new.join(&name), old.join(&name))?;
        }
    }
    Ok(())
}

/// Gives a file, or every file of a folder, a second name. Where hard links fail, files are copied.
fn link(from: &Path, to: &Path) -> io::Result<()> {
    if !is_folder(from) {
        #[cfg(unix)]
        if from.is_symlink() {
            return std::os::unix::fs::symlink(fs::read_link(from)?, to);
        }
        return fs::hard_link(from, to).or_else(|_| fs::copy(from, to).map(drop));
    }
    fs::create_dir(to)?;
    for entry in fs::read_dir(from)? {
        let name = entry?.file_name();
        link(&from.join(&name), &to.join(&name))?;
    }
    fs::set_permissions(to, fs::metadata(from)?.permissions())
}

/// Puts `new` at `target`, in one step where the system can.
fn swap(new: &Path, target: &Path) -> io::Result<()> {
    #[cfg(any(target_os = "linux", target_os = "macos"))]
    {
        use rustix::fs::{CWD, RenameFlags, renameat_with};
        if renameat_with(CWD, new, CWD, target, RenameFlags::EXCHANGE).is_ok() {
            return Ok(());
        }
    }
    // A kill between the two steps leaves the earlier output whole, under a name that no later run removes.
    let mut earlier = target.as_os_str().to_owned();
    earlier.push(format!(".earlier-{}", std::process::id()));
    fs::rename(target, &earlier)?;
    if let Err(error) = fs::rename(new, target) {
        fs::rename(&earlier, target)?;
        return Err(error);
    }
    fs::rename(&earlier, new)
}
