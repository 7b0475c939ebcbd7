//! Output folders: which may be replaced, and putting one in place whole.

use crate::listener::{Listener, warn};
use std::path::{Path, PathBuf};
use tierflow_files::{Result, Source, Staged};

/// What a folder is to hold.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Model,
    Results,
    /// Results with their model.
    Run,
    /// Results with their model and the files that it was made from.
    Demo,
    /// A fitted model with its results and validation.
    Calibration,
    Comparison,
    Gmns,
    /// A comparison with the two results.
    Design,
}

impl Kind {
    /// What the folder's marker calls it, and the folders in it.
    fn layout(self) -> (&'static str, &'static [&'static str]) {
        use tierflow_files::Output as Named;
        match self {
            Self::Model => (Named::MODEL, &[]),
            Self::Results => (Named::RESULTS, &[]),
            Self::Run => (Named::RESULTS, &["model"]),
            Self::Demo => (Named::RESULTS, &["model", "inputs"]),
            Self::Calibration => ("calibration", &["model"]),
            Self::Comparison => (Named::COMPARISON, &[]),
            Self::Design => ("design", &["base", "best"]),
            Self::Gmns => (Named::GMNS, &[]),
        }
    }
}

/// An output folder in the making.
pub(crate) struct Output {
    given: PathBuf,
    staged: Staged,
}

impl Output {
    /// Refuses what [`Output::new`] would. Call it before long work.
    pub fn check(kind: Kind, folder: &Path, inputs: &[Source]) -> Result<()> {
        Self::new(kind, folder, inputs).map(drop)
    }

    /// Refuses a folder that holds an output of another kind, or where one of the command's `inputs` would be replaced.
    pub fn new(kind: Kind, folder: &Path, inputs: &[Source]) -> Result<Self> {
        let (noun, subfolders) = kind.layout();
        let output = tierflow_files::Output::new(noun).inputs(inputs);
        let staged = subfolders.iter().fold(output, |output, name| output.subfolder(name)).stage(folder)?;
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
