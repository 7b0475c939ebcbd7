//! Steps on the file system that a kill or a power cut must not spoil.

use super::marker::is_folder;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

/// Files that are flushed at once, so that the file system can store them in one go.
const FLUSHERS: usize = 8;

/// The files and the folders under `root`, by their paths from there; a folder comes before what is in it.
pub fn tree(root: &Path) -> io::Result<(Vec<PathBuf>, Vec<PathBuf>)> {
    let (mut files, mut folders, mut next) = (Vec::new(), vec![PathBuf::new()], 0);
    while let Some(folder) = folders.get(next).cloned() {
        for entry in fs::read_dir(root.join(&folder))? {
            let path = folder.join(entry?.file_name());
            if is_folder(&root.join(&path)) { folders.push(path) } else { files.push(path) }
        }
        next += 1;
    }
    Ok((files, folders))
}

/// Waits until a file, or a folder's list of names, is stored.
pub fn flush(path: &Path) -> io::Result<()> {
    use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    let opened = if path.is_dir() { File::open(path) } else { File::options().write(true).open(path) };
    // Some file systems cannot do it, and a read-only file cannot be asked.
    let cannot = |error: &io::Error| [Unsupported, InvalidInput, PermissionDenied].contains(&error.kind());
    opened.and_then(|file| file.sync_all()).or_else(|error| if cannot(&error) { Ok(()) } else { Err(error) })
}

/// Flushes some paths under `root`. A network drive may tell only now that it is full.
pub fn flush_all(root: &Path, paths: &[PathBuf]) -> io::Result<()> {
    std::thread::scope(|scope| {
        let shares = paths.chunks(paths.len().div_ceil(FLUSHERS).max(1)).map(|share| {
            let work = move || share.iter().try_for_each(|path| flush(&root.join(path)));
            (std::thread::Builder::new().spawn_scoped(scope, work), work)
        });
        shares.collect::<Vec<_>>().into_iter().try_for_each(|(thread, work)| {
            match thread.map(|thread| thread.join()) {
                Ok(Ok(outcome)) => outcome,
                _ => work(),
            }
        })
    })
}

/// Gives a file, or every file of a folder, a second name. Where hard links fail, files are copied.
pub fn link(from: &Path, to: &Path) -> io::Result<()> {
    if !is_folder(from) {
        #[cfg(unix)]
        if from.is_symlink() {
            return std::os::unix::fs::symlink(fs::read_link(from)?, to);
        }
        return fs::hard_link(from, to).or_else(|_| fs::copy(from, to).and_then(|_| flush(to)));
    }
    fs::create_dir(to)?;
    for entry in fs::read_dir(from)? {
        let name = entry?.file_name();
        link(&from.join(&name), &to.join(&name))?;
    }
    fs::set_permissions(to, fs::metadata(from)?.permissions())
}

/// Puts `new` at `target`, in one step where the system can.
pub fn swap(new: &Path, target: &Path) -> io::Result<()> {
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
