//! What a model holds, in a few lines.

use tierflow_model::{
    ChoiceLevel, ChoiceOption, Constraint, Demand, DestinationLevel, EdgeKind, GraphLevel, Level, Model,
    Routes,
};

/// A line for each level, class and matrix, and one for the demand.
pub(crate) fn describe(model: &Model) -> String {
    let mut lines = Vec::new();
    for level in model.levels() {
        let holds = match level {
            Level::Graph(graph) => describe_graph(graph),
            Level::Choice(choice) => describe_choice(choice),
            Level::Destination(purpose) => describe_purpose(purpose),
            _ => String::new(),
        };
        lines.push((level.name(), format!("gamma {}, {holds}", level.gamma())));
    }
    let fixed = |unit: &str, demand: &Demand| {
        let (total, pairs, zones) = (demand.total().abs(), demand.pairs().len(), demand.zones().len());
        format!("{total:.1} {unit} an hour, {pairs} pairs of {zones} zones")
    };
    if model.levels()[0].as_destination().is_none() {
        lines.push(("demand", fixed("trips", model.demand())));
    }
    lines.extend(model.classes().iter().map(|class| match class.demand().pairs().len() {
        0 => (class.name(), format!("a class on {}, with no demand of its own", class.level())),
        _ => (class.name(), fixed("vehicles", class.demand())),
    }));
    let matrices = model.matrices().iter();
    lines.extend(matrices.map(|matrix| {
        (matrix.name(), format!("{}, into {}", fixed("trips", matrix.demand()), matrix.level()))
    }));
    let width = lines.iter().map(|(name, _)| name.chars().count()).max().unwrap_or(0);
    lines.iter().map(|(name, text)| format!("{name:<width$}  {text}\n")).collect()
}

fn describe_purpose(purpose: &DestinationLevel) -> String {
    let zones = purpose.zones();
    let trips: f64 = zones.iter().map(|zone| zone.productions()).sum();
    let constraint = if purpose.constraint() == Constraint::Doubly { "doubly" } else { "singly" };
    let mut text =
        format!("choice among {} zones for {trips:.1} trips an hour, {constraint} constrained", zones.len());
    let gates = zones
        .iter()
        .filter(|zone| zone.attribute("kind") == Some("gate") && zone.productions() > 0.0)
        .count();
    if gates > 0 {
        text += &format!(", at home in {gates} gate{}", if gates == 1 { "" } else { "s" });
    }
    if purpose.returning() > 0.0 {
        text += &format!(", {:.0}% on their way home", 100.0 * purpose.returning());
    }
    text
}

fn describe_choice(choice: &ChoiceLevel) -> String {
    let option =
        |option: &ChoiceOption| match option.zones().iter().filter(|zone| zone.charge() > 0.0).count() {
            0 => option.name().to_owned(),
            zones => format!("{} (charged in {zones} zones)", option.name()),
        };
    let mut text =
        format!("choice of {}", choice.options().iter().map(option).collect::<Vec<_>>().join(", "));
    if choice.options().iter().flat_map(ChoiceOption::zones).any(|zone| zone.within().is_some()) {
        text += ", also within zones";
    }
    text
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
    if let Some(column) = graph.toll() {
        let paid =
            graph.edges().iter().filter(|edge| edge.money(column).is_ok_and(|money| money > 0.0)).count();
        text += &format!(", `{column}` paid on {paid} at {} a minute", graph.value_of_time());
    }
    if let Routes::Walks(most) = graph.routes() {
        text += &format!(", walks of at most {most} edges");
    }
    text
}
