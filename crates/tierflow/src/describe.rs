//! What a model holds, in a few lines.

use tierflow_model::{Constraint, EdgeKind, GraphLevel, Level, Model, Routes};

/// A line for each level and class, and one for the demand.
pub(crate) fn describe(model: &Model) -> String {
    let mut lines = Vec::new();
    for level in model.levels() {
        let holds = match level {
            Level::Graph(graph) => describe_graph(graph),
            Level::Choice(choice) => {
                let options: Vec<&str> = choice.options().iter().map(|option| option.name()).collect();
                format!("choice of {}", options.join(", "))
            }
            Level::Destination(choice) => {
                let trips: f64 = choice.zones().iter().map(|zone| zone.productions()).sum();
                let constraint = if choice.constraint() == Constraint::Doubly { "doubly" } else { "singly" };
                format!(
                    "choice among {} zones for {trips:.1} trips an hour, {constraint} constrained",
                    choice.zones().len()
                )
            }
            _ => String::new(),
        };
        lines.push((level.name(), format!("gamma {}, {holds}", level.gamma())));
    }
    let first = Some(model.demand()).filter(|_| !matches!(model.levels()[0], Level::Destination(_)));
    let classes = model.classes().iter().map(|class| (class.name(), "vehicles", class.demand()));
    for (name, unit, demand) in first.map(|demand| ("demand", "trips", demand)).into_iter().chain(classes) {
        let (total, pairs, zones) = (demand.total().abs(), demand.pairs().len(), demand.zones().len());
        lines.push((name, format!("{total:.1} {unit} an hour, {pairs} pairs of {zones} zones")));
    }
    let width = lines.iter().map(|(name, _)| name.chars().count()).max().unwrap_or(0);
    lines.iter().map(|(name, text)| format!("{name:<width$}  {text}\n")).collect()
}

fn describe_graph(graph: &GraphLevel) -> String {
    let count =
        |counts: fn(&tierflow_model::Edge) -> bool| graph.edges().iter().filter(|edge| counts(edge)).count();
    let kinds = [
        (count(|edge| edge.capacity().is_some()), "with a capacity"),
        (count(|edge| edge.limit().is_some()), "with a limit"),
        (count(|edge| matches!(edge.kind(), EdgeKind::Shared { .. })), "shared"),
        (count(|edge| matches!(edge.kind(), EdgeKind::Nested { .. })), "nested"),
        (count(|edge| edge.is_closed()), "closed"),
    ];
    let kinds: Vec<String> =
        kinds.iter().filter(|kind| kind.0 > 0).map(|(n, kind)| format!("{n} {kind}")).collect();
    let mut text = format!("{} nodes, {} edges", graph.nodes().len(), graph.edges().len());
    if !kinds.is_empty() {
        text += &format!(" ({})", kinds.join(", "));
    }
    if let Routes::Walks(most) = graph.routes() {
        text += &format!(", walks of at most {most} edges");
    }
    text
}
