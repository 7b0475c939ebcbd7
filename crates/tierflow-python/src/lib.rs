//! `tierflow._core`, the private extension under the Python package in `python/tierflow`. Its stub there,
//! `_core.pyi`, lists all that it offers.
//!
//! It knows neither pandas nor Dask, and never calls back into Python.
//!
//! - `error` makes exceptions, `job` runs work on other threads, and `wire` is the form of arrays and tables.
//! - `study` and `import` make models, `solve` and `gradient` solve them, and `part` is a worker's share of a solve.
//! - `outputs` hands out what any result has; `outcome`, `compare`, `calibrate` and `design` are the kinds of result.

mod calibrate;
mod compare;
mod design;
mod error;
mod gradient;
mod import;
mod job;
mod outcome;
mod outputs;
mod part;
mod solve;
mod study;
mod wire;

use pyo3::prelude::*;
use std::ffi::OsString;

/// As in the command line: an import spends half of its time in the system's allocator.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[pyfunction]
fn command_line(py: Python, arguments: Vec<OsString>) -> PyResult<u8> {
    py.detach(|| error::guarded(|| Ok(tierflow::command_line(arguments)))).map_err(error::raise)
}

#[pymodule]
mod _core {
    #[pymodule_export]
    use super::{
        calibrate::{calibrate, calibrate_fold},
        command_line,
        compare::compare,
        design::design,
        error::TierflowError,
        gradient::Gradient,
        import::{default_config, import_city, import_demo, import_gmns, import_tntp},
        job::Job,
        outcome::Outcome,
        outputs::Outputs,
        part::Part,
        solve::{Solver, restore},
        study::{Study, build_model, read_model},
        wire::{read_text, to_toml},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
