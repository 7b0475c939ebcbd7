//! Targets, as measures of a model.

use petgraph::algo::astar;
use petgraph::graph::{DiGraph, NodeIndex};
use tierflow_files::table::quoted;
use tierflow_files::{Error, Result};
use tierflow_model::{EdgeKind, GraphLevel, Level, Model};
use tierflow_solver::Solution;

use super::measure::{Measure, Quantity};
use super::targets::{JourneyTime, Place, Screenline, Targets};
use crate::counts::{CountRow, Counts};
use crate::streets::{Plane, Point, distance, is_road, is_way, length, shape};

/// The standard errors of targets that give none: of a share, and as parts of a mean, a journey and a screenline.
const SHARE_ERROR: f64 = 0.005;
const MEAN_ERROR: f64 = 0.01;
const JOURNEY_ERROR: f64 = 0.04;
const SCREENLINE_ERROR: f64 = 0.02;
/// Metres from a journey's end to the nearest node, at most.
const FURTHEST: f64 = 1000.0;

pub(in crate::calibrate) struct Aim {
    /// The name of its TOML table.
    pub kind: &'static str,
    pub name: String,
    pub value: f64,
    pub error: f64,
    pub measure: Measure,
}

pub(in crate::calibrate) fn aims(targets: &Targets, model: &Model, start: &Solution) -> Result<Vec<Aim>> {
    let mut aims = Vec::new();
    let mut add =
        |kind, name: &str, [value, usual]: [f64; 2], error: Option<f64>, measure: Result<Measure>| {
            let about =
                |error: Error| error.about(&format!("[[{kind}]] {}", quoted(name))).file(&targets.file);
            let error = error.unwrap_or(usual);
            let most = if kind == "mode_share" { 1.0 } else { f64::MAX };
            if !(value > 0.0 && value <= most && error > 0.0 && error.is_finite()) {
                let fault = Error::new(format!("the figure is {value}, with an error of {error}"));
                return Err(about(fault.advice("both must be above 0, and a share at most 1")));
            }
            aims.push(Aim { kind, name: name.to_owned(), value, error, measure: measure.map_err(about)? });
            Ok(())
        };
    for target in &targets.mode_share {
        add(
            "mode_share",
            &target.mode,
            [target.share, SHARE_ERROR],
            target.error,
            share(model, &target.mode),
        )?;
    }
    let lengths =
        targets.trip_length.iter().map(|target| ("trip_length", &target.mode, target.km, target.error));
    let times =
        targets.trip_time.iter().map(|target| ("trip_time", &target.mode, target.minutes, target.error));
    for (kind, mode, value, error) in lengths.chain(times) {
        let measure = mean(model, start, mode.as_deref(), kind == "trip_time");
        add(kind, mode.as_deref().unwrap_or("all"), [value, MEAN_ERROR * value], error, measure)?;
    }
    for target in &targets.journey_time {
        let name =
            target.name.clone().unwrap_or_else(|| format!("{} to {}", target.from.text(), target.to.text()));
        let figures = [target.minutes, JOURNEY_ERROR * target.minutes];
        add("journey_time", &name, figures, target.error, journey(model, start, target))?;
    }
    for target in &targets.screenline {
        let figures = [target.count, SCREENLINE_ERROR * target.count];
        add("screenline", &target.name, figures, target.error, screenline(model, target))?;
    }
    if aims.is_empty() {
        return Err(Error::new("there are no targets").file(&targets.file).advice(
            "add [[mode_share]], [[trip_length]], [[trip_time]], [[journey_time]] or [[screenline]]",
        ));
    }
    Ok(aims)
}

/// Of the trips that choose among options, on every level that has this one or is a purpose's choice.
fn share(model: &Model, mode: &str) -> Result<Measure> {
    let (mut above, mut below, mut known) = (Vec::new(), Vec::new(), Vec::new());
    for (at, choice) in
        model.levels().iter().enumerate().filter_map(|(at, level)| Some((at, level.as_choice()?)))
    {
        let is_entered = model
            .levels()
            .iter()
            .filter_map(Level::as_destination)
            .any(|purpose| purpose.level() == choice.name());
        let own = choice.options().iter().position(|option| option.name() == mode);
        above.extend(own.map(|option| (Quantity::Option(at, option), 1.0)));
        if own.is_some() || is_entered {
            below.extend((0..choice.options().len()).map(|option| (Quantity::Option(at, option), 1.0)));
        }
        known.extend(choice.options().iter().map(|option| option.name()));
    }
    if above.is_empty() { Err(no_mode(known)) } else { Ok(Measure { above, below }) }
}

fn no_mode(mut known: Vec<&str>) -> Error {
    known.sort_unstable();
    known.dedup();
    let advice = if known.is_empty() {
        "it has no choice of mode".to_owned()
    } else {
        format!("it has {}", known.join(", "))
    };
    Error::new("the model has no such mode").advice(advice)
}

/// The kilometres or minutes on a mode's graphs, over its trips between zones.
pub(in crate::calibrate) fn mean(
    model: &Model,
    start: &Solution,
    mode: Option<&str>,
    is_time: bool,
) -> Result<Measure> {
    let modes = start.trip_table().modes();
    let number = |mode| {
        modes
            .iter()
            .position(|known| known == mode)
            .ok_or_else(|| no_mode(modes.iter().map(String::as_str).collect()))
    };
    let below = vec![(Quantity::Trips(mode.map(number).transpose()?), 1.0)];
    let options = || model.levels().iter().filter_map(Level::as_choice).flat_map(|choice| choice.options());
    let mut above = Vec::new();
    for results in start.edges() {
        let mut leading =
            options().filter(|option| option.level() == results.name()).map(|option| option.name());
        // A class with trips of its own is not in the trip table.
        let is_apart = model
            .classes()
            .iter()
            .any(|class| class.name() == results.name() && class.demand().total() > 0.0);
        if is_apart || mode.is_some_and(|mode| mode != results.name() && !leading.any(|name| name == mode)) {
            continue;
        }
        let places = model.find_level(results.graph()).zip(model.find_level_or_class(results.name()));
        let (Some((level, by)), Some(graph)) = (places, model.graph(results.graph())) else { continue };
        let people = if level == by { 1.0 } else { graph.occupancy() };
        for (at, edge) in graph
            .edges()
            .iter()
            .enumerate()
            .filter(|(_, edge)| !matches!(edge.kind(), EdgeKind::Nested { .. }))
        {
            let amount = if is_time {
                edge.number("penalty").map_or(0.0, |penalty| edge.fixed() - penalty)
            } else {
                length(edge)
            };
            above.extend((amount != 0.0).then_some((Quantity::Flow(by, at), people * amount)));
            above.extend(is_time.then_some((Quantity::Spent(level, at, by), people)));
        }
    }
    if above.is_empty() {
        return Err(
            Error::new("the model's edges have no lengths").advice("give them a column `length`, in km")
        );
    }
    Ok(Measure { above, below })
}

fn road<'a>(model: &'a Model, named: Option<&str>) -> Result<(usize, &'a GraphLevel)> {
    let graphs = model.levels().iter().enumerate().filter_map(|(at, level)| Some((at, level.as_graph()?)));
    let found = graphs
        .filter(|(_, graph)| named.is_none_or(|name| name == graph.name()))
        .min_by_key(|(_, graph)| !is_road(model, graph));
    found.ok_or_else(|| {
        Error::new(format!("the model has no graph level {}", quoted(named.unwrap_or("road"))))
    })
}

/// The minutes along the route that is cheapest at the start, as a survey car would drive one route.
fn journey(model: &Model, start: &Solution, target: &JourneyTime) -> Result<Measure> {
    let (level, graph) = road(model, target.level.as_deref())?;
    let (from, to) = (nodes(graph, &target.from)?, nodes(graph, &target.to)?);
    let costs = start.level(graph.name()).map_or(&[][..], |results| results.cost());
    let mut network = DiGraph::<(), Option<usize>>::new();
    (0..=graph.nodes().len()).for_each(|_| _ = network.add_node(()));
    let source = NodeIndex::new(graph.nodes().len());
    from.iter().for_each(|&node| _ = network.add_edge(source, NodeIndex::new(node), None));
    for (edge, (tail, head)) in
        (0..costs.len()).filter(|&edge| costs[edge].is_finite()).map(|edge| (edge, graph.ends(edge)))
    {
        if graph.nodes()[tail].is_through() || from.contains(&tail) {
            network.add_edge(NodeIndex::new(tail), NodeIndex::new(head), Some(edge));
        }
    }
    let cost = |edge: &Option<usize>| edge.map_or(0.0, |edge| costs[edge].max(0.0));
    let found =
        astar(&network, source, |node| to.contains(&node.index()), |edge| cost(edge.weight()), |_| 0.0);
    let path = found
        .map(|found| found.1)
        .filter(|path| path.len() > 2)
        .ok_or_else(|| Error::new("no route joins these places"))?;
    let cheapest = |step: &[NodeIndex]| {
        *network
            .edges_connecting(step[0], step[1])
            .map(|edge| edge.weight())
            .min_by(|a, b| cost(a).total_cmp(&cost(b)))?
    };
    let terms = path.windows(2).filter_map(cheapest).flat_map(|at| {
        let edge = &graph.edges()[at];
        [
            (Quantity::Minutes(level, at), 1.0),
            (Quantity::One, edge.number("penalty").map_or(0.0, |penalty| edge.fixed() - penalty)),
        ]
    });
    Ok(Measure::sum(terms.collect()))
}

/// The node with an id, or all nodes at the junction nearest to a position.
fn nodes(graph: &GraphLevel, place: &Place) -> Result<Vec<usize>> {
    let &Place::Position(position) = place else {
        let node = graph.find_zone(&place.text()).or(graph.find_node(&place.text()));
        return node
            .map(|node| vec![node])
            .ok_or_else(|| Error::new(format!("there is no zone or node {}", quoted(&place.text()))));
    };
    let plane = Plane::of(graph);
    let metres = |node: usize| {
        let at = graph.nodes()[node].position().filter(|_| graph.nodes()[node].is_through());
        at.map_or(f64::INFINITY, |at| distance(plane.metres(at.into()), plane.metres(position)))
    };
    let least = (0..graph.nodes().len()).map(metres).fold(f64::INFINITY, f64::min);
    if least > FURTHEST {
        return Err(Error::new(format!("no junction is within {FURTHEST} m of {}", place.text()))
            .advice("write [lon, lat]"));
    }
    Ok((0..graph.nodes().len()).filter(|&node| metres(node) == least).collect())
}

fn screenline(model: &Model, target: &Screenline) -> Result<Measure> {
    let (_, graph) = road(model, None)?;
    let crosses = |&at: &usize| {
        let crossings = |points: Vec<Point>| {
            points
                .windows(2)
                .flat_map(|piece| target.points.windows(2).filter(|line| cross(piece, line)))
                .count()
        };
        is_way(&graph.edges()[at]) && shape(graph, at).map_or(0, crossings) % 2 == 1
    };
    let crossing = (0..graph.edges().len()).filter(|_| target.points.len() > 1).filter(crosses);
    let row = |at: usize| {
        CountRow::new(0.0).with_id(graph.edges()[at].id()).with_level(graph.name()).with_two_way(false)
    };
    let named = target.links.iter().map(|link| match *link {
        Place::Position([lon, lat]) => CountRow::new(0.0).with_position(lon, lat),
        _ => CountRow::new(0.0).with_id(link.text()),
    });
    let rows: Vec<CountRow> = crossing.map(row).chain(named).collect();
    if rows.is_empty() {
        return Err(
            Error::new("it crosses no road").advice("give `links`, or two or more `points` as [lon, lat]")
        );
    }
    let counts = Counts::new(rows, model).map_err(|error| error.line(0))?;
    if let Some(lost) = counts.unplaced().first() {
        return Err(Error::new(lost.reason()));
    }
    let measures = counts.placed().iter().filter_map(|count| Measure::of_count(model, count));
    Ok(Measure::sum(measures.flat_map(|measure| measure.above).collect()))
}

/// Whether two straight pieces cross. An end on the other piece counts as being on its right.
fn cross(a: &[Point], b: &[Point]) -> bool {
    let is_left = |line: &[Point], at: Point| {
        (line[1][0] - line[0][0]) * (at[1] - line[0][1]) > (line[1][1] - line[0][1]) * (at[0] - line[0][0])
    };
    is_left(a, b[0]) != is_left(a, b[1]) && is_left(b, a[0]) != is_left(b, a[1])
}
