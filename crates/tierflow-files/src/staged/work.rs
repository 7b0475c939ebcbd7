//! The hidden folder in which an output is made.

use super::in_place::{NEW, settle};
use super::marker::{WORK_PREFIX, is_folder, is_work_folder};
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

const LOCK: &str = "lock";
/// Where locks do not work the file has this name, and nobody takes the folder for abandoned.
const NO_LOCK: &str = "unlocked";
/// How often a folder is made again, if another process takes it for abandoned before it is locked.
const ATTEMPTS: usize = 20;

/// Removes itself when it is dropped. Its lock, held while this process lives, tells it from what a kill left.
#[derive(Debug)]
pub struct Work {
    pub path: PathBuf,
    lock: Option<File>,
}

impl Work {
    /// Makes the folder: beside the target if the target can be swapped, or else inside it.
    pub fn start(target: &Path) -> io::Result<Self> {
        let parent = target.parent().unwrap_or(target);
        let home = if target.exists() { target } else { parent };
        let attempts = std::iter::repeat_with(|| Self::locked(home)).take(ATTEMPTS);
        let is_robbed = |attempt: &io::Result<Self>| matches!(attempt, Err(error) if error.kind() == io::ErrorKind::NotFound);
        let mut work =
            attempts.into_iter().find(|attempt| !is_robbed(attempt)).unwrap_or_else(|| Self::locked(home))?;
        let holds_current = std::env::current_dir().is_ok_and(|current| current.starts_with(target));
        // This move fails out of a mount point and into a read-only parent, just as the swap would.
        let beside = parent.join(work.path.file_name().unwrap_or_default());
        if home != parent && !holds_current {
            // Windows moves no folder that has an open file.
            work.lock = work.lock.take().filter(|_| !cfg!(windows));
            if fs::rename(&work.path, &beside).is_ok() {
                work.path = beside;
            }
            if work.lock.is_none() {
                work.lock = File::open(work.path.join(LOCK)).ok().filter(|lock| lock.try_lock().is_ok());
            }
        }
        Ok(work)
    }

    fn locked(home: &Path) -> io::Result<Self> {
        static COUNT: AtomicU32 = AtomicU32::new(0);
        let time = std::time::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_nanos());
        let path = home.join(format!(
            "{WORK_PREFIX}{}-{time:x}-{}",
            std::process::id(),
            COUNT.fetch_add(1, Relaxed)
        ));
        fs::create_dir(&path)?;
        let mut work = Self { path, lock: None };
        let lock = File::create(work.path.join(LOCK))?;
        if lock.lock().is_err() {
            fs::rename(work.path.join(LOCK), work.path.join(NO_LOCK))?;
        }
        work.lock = Some(lock);
        fs::create_dir(work.path.join(NEW))?;
        Ok(work)
    }
}

impl Drop for Work {
    fn drop(&mut self) {
        // What cannot be removed now is removed by the next run.
        let _ = remove(&self.path, self.lock.take());
    }
}

/// The lock goes last, so that a folder without one is empty.
fn remove(work: &Path, lock: Option<File>) -> io::Result<()> {
    settle(work, &mut || Ok(()))?;
    for entry in fs::read_dir(work)? {
        let path = entry?.path();
        if is_folder(&path) {
            fs::remove_dir_all(path)?;
        } else if !path.ends_with(LOCK) {
            fs::remove_file(path)?;
        }
    }
    let _ = fs::remove_file(work.join(LOCK));
    let removed = fs::remove_dir(work);
    drop(lock);
    // Some systems keep a file's name until it is closed.
    removed.or_else(|_| fs::remove_dir(work))
}

/// Finishes and removes what killed processes left in a folder.
pub fn clear_abandoned(folder: &Path) {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    for work in entries.filter(|entry| is_work_folder(&entry.file_name())).map(|entry| entry.path()) {
        let _ = match File::open(work.join(LOCK)) {
            Ok(lock) if lock.try_lock().is_ok() => remove(&work, Some(lock)),
            Ok(_) => Ok(()),
            Err(_) => fs::remove_dir(&work),
        };
    }
}
