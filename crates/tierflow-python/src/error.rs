//! Errors and panics as Python's exceptions.

use pyo3::exceptions::PyException;
use pyo3::prelude::*;
use std::panic::{AssertUnwindSafe, catch_unwind};
use tierflow::files::printable;
use tierflow::{Error, Result};

pyo3::create_exception!(
    tierflow,
    TierflowError,
    PyException,
    "Bad input or a failure, with the command line's message: where, the cause, and what to do."
);

/// Ends the name of TOML that was made from a dict. The user has never seen its lines.
const FROM_DICT: &str = " dict";

pub fn raise(error: Error) -> PyErr {
    let is_dict = error.path().is_some_and(|path| path.to_string_lossy().ends_with(FROM_DICT));
    let error = if is_dict { error.line(0) } else { error };
    TierflowError::new_err(printable(&error.to_string()).into_owned())
}

/// Turns a panic into an error.
pub fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let text =
            panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Err(Error::new(format!("internal fault: {}", text.unwrap_or("unknown")))
            .advice("this is a bug in tierflow; please report it, with the input"))
    })
}

/// The error for a name that is not among `known`.
pub fn unknown<S: AsRef<str>>(what: &str, name: &str, known: impl IntoIterator<Item = S>) -> Error {
    let known: Vec<String> = known.into_iter().map(|name| name.as_ref().to_owned()).collect();
    Error::new(format!("there is no {what} `{name}`")).advice(format!("there are: {}", known.join(", ")))
}
