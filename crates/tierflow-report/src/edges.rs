//! The tables that hold a solution as it is: edges, selected links and the history.

use crate::table::Table;
use std::sync::Arc;
use tierflow_model::{GraphLevel, Model};
use tierflow_solver::{EdgeResults, Solution};

/// Each entry of [`Solution::edges`] with its graph.
pub(crate) fn graphs<'a>(model: &'a Model, solution: &'a Solution) -> Vec<(&'a GraphLevel, &'a EdgeResults)> {
    solution.edges().iter().filter_map(|results| Some((model.graph(results.graph())?, results))).collect()
}

/// Counts through the edges of all entries of [`Solution::edges`]: their number, and for each its entry, that
/// entry's graph and results, and its number there.
fn all_edges<'a>(
    model: &'a Model,
    solution: &'a Solution,
) -> (usize, impl Fn(usize) -> (usize, &'a GraphLevel, &'a EdgeResults, usize) + Clone) {
    let graphs: Arc<[_]> = graphs(model, solution).into();
    let count = graphs.iter().map(|(_, results)| results.flow().len()).sum();
    let edge = move |mut at: usize| {
        let mut entry = 0;
        while at >= graphs[entry].1.flow().len() {
            at -= graphs[entry].1.flow().len();
            entry += 1;
        }
        (entry, graphs[entry].0, graphs[entry].1, at)
    };
    (count, edge)
}

pub(crate) fn edges<'a>(model: &'a Model, solution: &'a Solution) -> Table<'a> {
    let (count, edge) = all_edges(model, solution);
    Table::build("edges", count, edge)
        .id("level", |(_, _, results, _)| results.name())
        .id("id", |(_, graph, _, at)| graph.edges()[at].id())
        .id("from", |(_, graph, _, at)| graph.edges()[at].from())
        .id("to", |(_, graph, _, at)| graph.edges()[at].to())
        .number("flow", |(_, _, results, at)| results.flow()[at])
        .number("joint_flow", |(_, _, results, at)| results.joint_flow()[at])
        .number("cost", |(_, _, results, at)| results.cost()[at])
        .finish()
}

pub(crate) fn selections<'a>(model: &'a Model, solution: &'a Solution) -> Option<Table<'a>> {
    let (selections, (count, edge)) = (solution.selections(), all_edges(model, solution));
    let row = move |row: usize| (&selections[row / count], edge(row % count));
    let table = Table::build("select_link", selections.len() * count, row)
        .id("selected", |(selection, _)| selection.selected())
        .id("level", |(_, (_, _, results, _))| results.name())
        .id("id", |(_, (_, graph, _, at))| graph.edges()[at].id())
        .number("flow", |(selection, (entry, _, _, at))| selection.flows().nth(entry).map(|flows| flows[at]));
    (!selections.is_empty()).then(|| table.finish())
}

pub(crate) fn history(solution: &Solution) -> Table<'_> {
    Table::of("history", solution.history())
        .integer("iteration", |step| step.iteration() as i64)
        .integer("sweeps", |step| step.sweeps() as i64)
        .number("seconds", |step| step.seconds())
        .number("primal", |step| step.primal())
        .number("dual", |step| step.dual())
        .number("relative_gap", |step| step.relative_gap())
        .finish()
}
