//! Output folders: which may be replaced, and putting one in place whole.

use crate::listener::{Listener, warn};
use std::path::{Path, PathBuf};
use tierflow_model::folder::Staged;
use tierflow_model::{Error, Result};

/// What a folder is to hold.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Model,
    Results,
    Comparison,
}

/// An output folder in the making.
pub(crate) struct Output {
    given: PathBuf,
    staged: Staged,
}

impl Output {
    /// Refuses a folder that may not be replaced. Call it before long work.
    pub fn check(kind: Kind, folder: &Path) -> Result<()> {
        Self::new(kind, folder).map(drop)
    }

    pub fn new(kind: Kind, folder: &Path) -> Result<Self> {
        if kind == Kind::Comparison
            && folder.join("edges.csv").exists()
            && folder.join("summary.json").exists()
        {
            let cause = "this folder holds the results of a solve, which the comparison would replace";
            return Err(Error::new(cause).file(folder).advice("give the comparison a folder of its own"));
        }
        let staged = if kind == Kind::Model { Staged::for_model(folder) } else { Staged::new(folder) }?;
        Ok(Self { given: folder.to_owned(), staged })
    }

    /// Lets `write` add files. An error names a file where the user would look for it.
    pub fn add<T>(&self, write: impl FnOnce(&Path) -> Result<T>) -> Result<T> {
        let hidden = self.staged.path();
        write(hidden).map_err(|error| match error.path().map(|path| path.strip_prefix(hidden)) {
            Some(Ok(name)) => error.clone().file(self.given.join(name)),
            _ => error,
        })
    }

    /// Puts the folder in place.
    pub fn commit(self, listener: &dyn Listener) -> Result<()> {
        warn(listener, &self.staged.commit()?);
        Ok(())
    }
}
