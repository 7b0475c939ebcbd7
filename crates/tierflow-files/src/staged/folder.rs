//! An output folder in the making.

use super::disk::{flush, flush_all, link, swap, tree};
use super::in_place::{self, NEW, Step};
use super::marker::{self, Marker, entries, evident_kind, is_folder};
use super::rules::{check_inputs, check_subfolders, check_target};
use super::work::{Work, clear_abandoned};
use crate::error::{Result, write_error};
use crate::source::Source;
use std::ffi::OsString;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};

/// What a command is about to write, so that a folder in which it would destroy something is refused at once.
///
/// ```
/// use tierflow_files::Output;
///
/// let scratch = tempfile::tempdir()?;
/// let out = Output::new(Output::RESULTS).stage(scratch.path())?;
/// std::fs::write(out.path().join("zones.csv"), "id")?;
/// out.commit()?;
/// assert!(Output::new(Output::COMPARISON).stage(scratch.path()).is_err());
/// assert!(Output::new(Output::RESULTS).inputs([scratch.path().join("zones.csv")]).stage(scratch.path()).is_err());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Output {
    kind: Option<String>,
    /// Absolute, and without links.
    inputs: Vec<PathBuf>,
    subfolders: Vec<String>,
}

impl Output {
    /// The kind of a model folder.
    pub const MODEL: &str = marker::MODEL;
    /// The kind of what a solve writes.
    pub const RESULTS: &str = marker::RESULTS;
    /// The kind of a comparison of two results.
    pub const COMPARISON: &str = marker::COMPARISON;
    /// The kind of an exported network.
    pub const GMNS: &str = marker::GMNS;

    /// An output of a kind, which is a noun. It replaces only one of the same kind.
    pub fn new(kind: &str) -> Self {
        Self { kind: Some(kind.replace('\n', " ")), inputs: Vec::new(), subfolders: Vec::new() }
    }

    /// Names files and folders that the command reads, none of which the output may replace.
    #[must_use]
    pub fn inputs(mut self, inputs: impl IntoIterator<Item = impl Into<Source>>) -> Self {
        self.inputs.extend(inputs.into_iter().filter_map(|input| input.into().file()?.canonicalize().ok()));
        self
    }

    /// Names a folder that the output will have inside it. One called `model` is a model.
    #[must_use]
    pub fn subfolder(mut self, name: &str) -> Self {
        self.subfolders.push(name.to_owned());
        self
    }

    /// Starts to write. Call it before any long work.
    pub fn stage(&self, folder: impl AsRef<Path>) -> Result<Staged> {
        let given = folder.as_ref();
        let failed = |error: io::Error| write_error(given, &error);
        let target = resolve(given).map_err(failed)?;
        target.ancestors().take(2).for_each(clear_abandoned);
        self.check(&target, self.kind.as_deref(), given)?;
        for name in self.subfolders.iter().filter(|name| is_folder(&target.join(name))) {
            self.check(&target.join(name), (name == Self::MODEL).then_some(Self::MODEL), &given.join(name))?;
        }
        let work = Work::start(&target).map_err(failed)?;
        Ok(Staged { output: self.clone(), given: given.to_owned(), target, new: work.path.join(NEW), work })
    }

    fn check(&self, target: &Path, kind: Option<&str>, shown: &Path) -> Result<()> {
        let checked = check_inputs(target, &self.inputs).and_then(|()| check_target(target, kind));
        checked.map_err(|error| error.file(shown))
    }
}

/// An output folder in the making.
///
/// Files are written to a hidden folder, which [`commit`](Self::commit) stores and swaps in. An error, a full disk
/// or a kill leaves the target whole, as it was or as it is to be. The target must be new, empty, or written by
/// tierflow. Of what it holds, only the files that tierflow wrote and nobody has changed are replaced: other files
/// stay, and so do subfolders, such as a `model`, that the new output does not have.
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
    output: Output,
    /// The target as the user named it, for messages.
    given: PathBuf,
    target: PathBuf,
    new: PathBuf,
    work: Work,
}

/// What becomes of the target's present files, by their paths from there.
#[derive(Default)]
struct Fates {
    /// To be replaced or removed.
    outdated: Vec<PathBuf>,
    stay: Vec<PathBuf>,
    /// The user's, in the way of the output: each with its new path.
    moved: Vec<(PathBuf, PathBuf)>,
    warnings: Vec<String>,
}

impl Staged {
    /// Starts an output other than a model, whose kind its files will show; [`Output`] can refuse more, and earlier.
    pub fn new(folder: impl AsRef<Path>) -> Result<Self> {
        Output { kind: None, ..Output::new("") }.stage(folder)
    }

    /// Starts a model folder, which may replace a model that tierflow wrote.
    pub fn for_model(folder: impl AsRef<Path>) -> Result<Self> {
        Output::new(Output::MODEL).stage(folder)
    }

    /// The folder to write into.
    pub fn path(&self) -> &Path {
        &self.new
    }

    /// Puts the output in place. Returns a warning for each file that had to be renamed, because the user made or
    /// changed it and it was in the way.
    pub fn commit(self) -> Result<Vec<String>> {
        self.commit_by_steps(&mut || Ok(()))
    }

    pub(super) fn commit_by_steps(&self, step: Step) -> Result<Vec<String>> {
        let (target, new) = (&self.target, &self.new);
        let evident = || evident_kind(|name| new.join(name).exists()).filter(|&kind| kind != Output::MODEL);
        let kind = self.output.kind.as_deref().or_else(evident);
        self.output.check(target, kind, &self.given)?;
        if target.exists() {
            check_subfolders(target, new, &self.given, &self.output.inputs)?;
        }
        self.put_in_place(kind, step).map_err(|error| write_error(&self.given, &error))
    }

    fn put_in_place(&self, kind: Option<&str>, step: Step) -> io::Result<Vec<String>> {
        let (target, new, mut fates) = (&self.target, &self.new, Fates::default());
        Marker::write(new, kind)?;
        let (files, folders) = tree(new)?;
        flush_all(new, &files)?;
        if target.exists() {
            self.decide(Path::new(""), &mut fates)?;
        }
        if self.work.path.starts_with(target) {
            for (from, to) in fates.moved {
                // A file keeps its old name too until the output takes that.
                if target.join(&from).is_file()
                    && !target.join(&from).is_symlink()
                    && !new.join(&from).is_dir()
                {
                    link(&target.join(&from), &target.join(to))?;
                    fates.outdated.push(from);
                } else {
                    fs::rename(target.join(from), target.join(to))?;
                }
            }
            flush_all(new, &folders)?;
            in_place::replace(target, &self.work.path, &fates.outdated, step)?;
            return Ok(fates.warnings);
        }
        for (from, to) in fates
            .stay
            .iter()
            .map(|name| (name, name))
            .chain(fates.moved.iter().map(|pair| (&pair.0, &pair.1)))
        {
            link(&target.join(from), &new.join(to))?;
        }
        for folder in folders.iter().filter(|folder| is_folder(&target.join(folder))) {
            fs::set_permissions(new.join(folder), fs::metadata(target.join(folder))?.permissions())?;
        }
        flush_all(new, &tree(new)?.1)?;
        if target.exists() {
            swap(new, target)?
        } else {
            fs::rename(new, target)?
        }
        flush(target.parent().unwrap_or(target))?;
        Ok(fates.warnings)
    }

    /// Decides the fate of all that is in one of the target's folders.
    fn decide(&self, folder: &Path, fates: &mut Fates) -> io::Result<()> {
        let (old, new) = (self.target.join(folder), self.new.join(folder));
        let marker = Marker::read(&old);
        for name in entries(&old)? {
            let (from, to, path) = (old.join(&name), new.join(&name), folder.join(&name));
            let is_listed = !is_folder(&from) && marker.as_ref().is_some_and(|marker| marker.lists(&name));
            if is_folder(&from) && is_folder(&to) {
                self.decide(&path, fates)?;
            } else if !is_folder(&to) && marker.as_ref().is_some_and(|marker| marker.is_unchanged(&from)) {
                fates.outdated.push(path);
            } else if is_listed || to.exists() {
                let is_taken = |kept: &OsString| {
                    [&old, &new].iter().any(|home| home.join(kept).symlink_metadata().is_ok())
                        || fates.moved.iter().any(|moved| moved.1 == folder.join(kept))
                };
                let prefixes =
                    std::iter::once("kept-".to_owned()).chain((2..).map(|count| format!("kept-{count}-")));
                let mut names = prefixes.map(|prefix| [prefix.into(), name.clone()].into_iter().collect());
                let kept: OsString = names.find(|kept| !is_taken(kept)).unwrap_or_default();
                let why = if is_listed { "was changed since tierflow wrote it" } else { "was in the way" };
                fates.warnings.push(format!(
                    "{} {why}, and is now {}",
                    self.given.join(&path).display(),
                    kept.display()
                ));
                fates.moved.push((path, folder.join(kept)));
            } else {
                fates.stay.push(path);
            }
        }
        Ok(())
    }

    /// Moves the work folder into the target, as if that could not be swapped.
    #[cfg(test)]
    pub(super) fn pin(mut self) -> Self {
        let inside = self.target.join(self.work.path.file_name().unwrap());
        fs::rename(&self.work.path, &inside).unwrap();
        (self.new, self.work.path) = (inside.join(NEW), inside);
        self
    }

    /// Ends as a killed process does: the lock is released, and nothing is cleared up.
    #[cfg(test)]
    pub(super) fn abandon(mut self) {
        self.work.path = self.work.path.join("nothing");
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
