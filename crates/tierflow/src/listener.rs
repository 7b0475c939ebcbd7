//! How the library tells its caller what is going on.

use std::fmt;
use tierflow_files::printable;
use tierflow_solver::{Observer, Overload, Progress};

/// A step of a command that may take a while.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Making a model from another format.
    Importing,
    /// Reading a model folder, or results.
    Reading,
    /// The work of a solve before its first iteration.
    Preparing,
    /// Writing an output folder.
    Writing,
}

impl fmt::Display for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, f)
    }
}

/// Hears of progress and warnings, and may stop a solve. `()` hears nothing, and [`Stderr`] prints the warnings.
pub trait Listener: Sync {
    /// Is called as each stage begins.
    fn stage(&self, _stage: Stage) {}

    /// Is given each thing that the user should look into, as soon as it is known.
    fn warning(&self, _text: &str) {}

    /// Is called after each iteration of a solve.
    fn progress(&self, _progress: &Progress) {}

    /// Is called now and then during a search of many solves: what it is `doing`, such as `Fitting`, how much of it is
    /// `done` from 0 to 1, after how many `seconds`, and a few words on where it stands.
    fn advance(&self, _doing: &str, _done: f64, _seconds: f64, _text: &str) {}

    /// Is asked often during a solve; `true` ends it with the best result so far.
    fn interrupted(&self) -> bool {
        false
    }
}

impl Listener for () {}

/// Prints warnings to standard error.
#[derive(Debug, Clone, Copy, Default)]
pub struct Stderr;

impl Listener for Stderr {
    fn warning(&self, text: &str) {
        eprintln!("warning: {}", printable(text));
    }
}

pub(crate) fn warn(listener: &dyn Listener, warnings: &[String]) {
    warnings.iter().for_each(|text| listener.warning(text));
}

/// A listener as the solver sees it.
pub(crate) struct Watching<'a>(pub &'a dyn Listener);

impl Observer for Watching<'_> {
    fn progress(&self, progress: &Progress) {
        self.0.progress(progress);
    }

    fn overloaded(&self, overload: &Overload) {
        self.0.warning(&overload.to_string());
    }

    fn interrupted(&self) -> bool {
        self.0.interrupted()
    }
}
