//! Boardings by line and stop.

use crate::carried::Carried;
use crate::edges::graphs;
use crate::table::Table;
use rustc_hash::FxHashMap;
use tierflow_model::Model;
use tierflow_solver::Solution;

/// A row of `boardings.csv`: a line at a stop, or at all its stops.
#[derive(Clone, Default)]
pub(crate) struct Call<'a> {
    pub line: &'a str,
    pub line_name: &'a str,
    stop: &'a str,
    stop_name: &'a str,
    pub boardings: f64,
    alightings: f64,
}

/// The calls of all lines, sorted by line, and within a line in the order of the model's edges.
pub(crate) fn calls<'a>(model: &'a Model, solution: &'a Solution, carried: &[Vec<Carried>]) -> Vec<Call<'a>> {
    let (mut calls, mut index) = (Vec::<Call>::new(), FxHashMap::default());
    for ((graph, results), carried) in graphs(model, solution).into_iter().zip(carried) {
        let edges = graph.edges().iter().zip(results.flow()).zip(carried);
        for ((edge, flow), carried) in
            edges.filter(|(_, carried)| carried.boardings != 0.0 || carried.alights)
        {
            let text = |key| edge.attribute(key).unwrap_or_default();
            let (line, stop) = (text("line"), text("stop"));
            let at = *index.entry((line, stop)).or_insert_with(|| {
                calls.push(Call { line, stop, ..Call::default() });
                calls.len() - 1
            });
            let call = &mut calls[at];
            for (name, key) in [(&mut call.line_name, "line_name"), (&mut call.stop_name, "stop_name")] {
                if name.is_empty() {
                    *name = text(key);
                }
            }
            call.boardings += carried.boardings * flow;
            call.alightings += if carried.alights { *flow } else { 0.0 };
        }
    }
    calls.sort_by_key(|call| call.line);
    calls
}

/// The boardings of each line, by its key and name, from the busiest.
pub(crate) fn lines<'a>(calls: &[Call<'a>]) -> Vec<Call<'a>> {
    let sum =
        |calls: &[Call<'a>]| Call { boardings: calls.iter().map(|c| c.boardings).sum(), ..calls[0].clone() };
    let mut lines: Vec<Call> = calls.chunk_by(|a, b| a.line == b.line).map(sum).collect();
    lines.retain(|line| !line.line.is_empty());
    lines.sort_by(|a, b| b.boardings.total_cmp(&a.boardings));
    lines
}

pub(crate) fn table<'a>(calls: &'a [Call]) -> Table<'a> {
    Table::of("boardings", calls)
        .id("line", |call| call.line)
        .text("line_name", |call| call.line_name)
        .id("stop", |call| call.stop)
        .text("stop_name", |call| call.stop_name)
        .number("boardings", |call| call.boardings)
        .number("alightings", |call| call.alightings)
        .finish()
}
