//! Opening a result folder that was written earlier.

use crate::summary::{FORMAT, Summary};
use std::path::Path;
use tierflow_model::table::{Column, Row, Table, read_bytes};
use tierflow_model::{Error, Result};
use tierflow_solver::WarmStart;

/// Reads the flows and costs of a result folder, to start a solve from.
///
/// # Errors
/// If the folder holds no results, damaged ones, or those of a newer format.
pub fn read_warm_start(folder: impl AsRef<Path>) -> Result<WarmStart> {
    let folder = folder.as_ref();
    Summary::read(folder)?;
    let columns = ["level", "id", "joint_flow", "cost"];
    let table = Table::read(folder.join("edges.csv"), &columns.map(Column::required))?;
    let [level, id, joint_flow, paid] = columns.map(|name| table.column(name));
    let mut start = WarmStart::new();
    for row in table.rows() {
        start.add(row.text(level), row.text(id), row.required_number(joint_flow)?, cost(&row, paid)?);
    }
    Ok(start)
}

/// A cost, which unlike other numbers may be infinite.
pub(crate) fn cost(row: &Row, column: Option<usize>) -> Result<f64> {
    if row.text(column) == "inf" { Ok(f64::INFINITY) } else { row.required_number(column) }
}

impl Summary {
    /// Reads the summary of a result folder.
    ///
    /// # Errors
    /// If the folder holds no results, damaged ones, or those of a newer format.
    pub fn read(folder: impl AsRef<Path>) -> Result<Self> {
        let folder = folder.as_ref();
        let path = folder.join("summary.json");
        if !path.is_file() {
            let cause = match (folder.exists(), folder.join("model.toml").exists()) {
                (false, _) => "there is no such folder",
                (true, true) => "this is a model, not its results",
                (true, false) => "there is no summary.json here",
            };
            return Err(Error::new(cause)
                .file(folder)
                .advice("give the --out folder of `solve`, `run` or `demo`"));
        }
        let damaged = |error| {
            Error::new(format!("this is no summary of results: {error}")).file(&path).advice("solve again")
        };
        let json: serde_json::Value = serde_json::from_slice(&read_bytes(&path)?).map_err(damaged)?;
        if let Some(format) = json["format"].as_u64().filter(|&format| format > FORMAT) {
            let cause =
                format!("these results have format {format}, and this tierflow reads up to format {FORMAT}");
            return Err(Error::new(cause).file(&path).advice("install a newer tierflow"));
        }
        serde_json::from_value(json).map_err(damaged)
    }
}
