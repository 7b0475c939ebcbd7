//! Links: the edges that people would recognise on a map, with their results.

use crate::carried::Carried;
use crate::edges::graphs;
use crate::table::{Point, Table};
use rayon::prelude::*;
use tierflow_fit::internal::{is_road, shape};
use tierflow_model::{EdgeKind, GraphLevel, Model};
use tierflow_solver::{EdgeResults, Solution};

/// A street in one direction, a line between two stops, or an edge of a model made by hand. It is a row of
/// `links.csv` and the properties of a feature in `edges.geojson`.
#[derive(Debug, Clone, Default)]
pub(crate) struct Link<'a> {
    pub level: &'a str,
    pub id: &'a str,
    pub from: &'a str,
    pub to: &'a str,
    pub kind: &'a str,
    /// The street's name, or that of the stop where a ride starts.
    pub name: &'a str,
    pub osm_way: &'a str,
    pub line: &'a str,
    pub line_name: &'a str,
    pub length: Option<f64>,
    /// The capacity, if twice that flow raises the cost by 1% or this is a ride; or else the hard limit.
    pub capacity: Option<f64>,
    pub flow: f64,
    pub joint_flow: f64,
    /// On a road level: cars and the vehicles of every class.
    pub vehicles: Option<f64>,
    pub volume_capacity: Option<f64>,
    /// Infinite where the edge cannot be used.
    pub cost: f64,
    /// Minutes above the cost at no flow, on a priced edge that is open.
    pub delay: Option<f64>,
    /// Clock minutes, on an edge that is open.
    pub time: Option<f64>,
    /// Empty where there are no coordinates.
    pub shape: Vec<Point>,
    /// The entry of [`Solution::edges`], and the edge in it.
    pub source: (usize, usize),
}

impl<'a> Link<'a> {
    pub fn texts(&self) -> [&'a str; 9] {
        [
            self.level,
            self.id,
            self.from,
            self.to,
            self.kind,
            self.name,
            self.osm_way,
            self.line,
            self.line_name,
        ]
    }

    /// The same figures under other [`Link::texts`].
    #[rustfmt::skip]
    pub fn with_texts<'b>(self, [level, id, from, to, kind, name, osm_way, line, line_name]: [&'b str; 9]) -> Link<'b> {
        let Self { length, capacity, flow, joint_flow, vehicles, volume_capacity, cost, delay, time, shape, source, .. } = self;
        Link {
            level, id, from, to, kind, name, osm_way, line, line_name,
            length, capacity, flow, joint_flow, vehicles, volume_capacity, cost, delay, time, shape, source,
        }
    }

    pub fn is_ride(&self) -> bool {
        self.kind == "ride"
    }

    /// What a count would see: vehicles on a road, and people elsewhere.
    pub fn volume(&self) -> f64 {
        self.vehicles.unwrap_or(self.joint_flow)
    }

    /// What to call it in a table.
    pub fn label(&self) -> &'a str {
        [self.line_name, self.line, self.name].into_iter().find(|text| !text.is_empty()).unwrap_or(self.id)
    }

    /// Its name, or words that stand in for one.
    pub fn street(&self) -> String {
        match (self.name, self.osm_way) {
            ("", "") => format!("Link {}, {} to {}", self.id, self.from, self.to),
            ("", way) => format!("Unnamed road, OSM way {way}"),
            (name, _) => name.to_owned(),
        }
    }

    /// The link of any edge, without its length, time, vehicles and shape.
    fn new(graph: &'a GraphLevel, results: &EdgeResults, source: (usize, usize)) -> Self {
        let (edge, at) = (&graph.edges()[source.1], source.1);
        let text = |key| edge.attribute(key).unwrap_or_default();
        let (joint_flow, cost) = (results.joint_flow()[at], results.cost()[at]);
        // Some networks give every link a capacity of 1, and fold the real one into the delay function.
        let is_felt = |capacity: f64| edge.cost().cost(2.0 * capacity) > 1.01 * edge.cost().cost(0.0);
        let capacity =
            edge.capacity().filter(|&capacity| text("kind") == "ride" || is_felt(capacity)).or(edge.limit());
        let has_delay = edge.kind() == EdgeKind::Priced && cost.is_finite();
        Self {
            level: graph.name(),
            id: edge.id(),
            from: edge.from(),
            to: edge.to(),
            kind: text("kind"),
            name: edge.attribute("name").unwrap_or_else(|| text("stop_name")),
            osm_way: text("osm_way"),
            line: text("line"),
            line_name: text("line_name"),
            length: None,
            capacity,
            flow: results.flow()[at],
            joint_flow,
            vehicles: None,
            volume_capacity: capacity
                .filter(|&capacity| capacity > 0.0)
                .map(|capacity| joint_flow / capacity),
            cost,
            delay: has_delay
                .then(|| edge.cost().cost(joint_flow) - edge.cost().cost(0.0) + results.queue()[at]),
            time: None,
            shape: Vec::new(),
            source,
        }
    }
}

/// Adds `flows` of the edges of `graph` to `sums`, which is per entry of `graphs`, each at its priced edge.
pub(crate) fn add_to_priced(
    sums: &mut [Vec<f64>],
    graphs: &[(&GraphLevel, &EdgeResults)],
    graph: &GraphLevel,
    flows: impl Iterator<Item = f64>,
) {
    let entry = |name: &str| graphs.iter().position(|(_, results)| results.name() == name);
    for (at, (edge, flow)) in
        graph.edges().iter().zip(flows).enumerate().filter(|(_, (_, flow))| *flow != 0.0)
    {
        let priced = match edge.kind() {
            EdgeKind::Shared { level, id, .. } => {
                entry(level).and_then(|e| Some((e, graphs[e].0.find_edge(id)?)))
            }
            _ => entry(graph.name()).map(|e| (e, at)),
        };
        if let Some((entry, at)) = priced {
            sums[entry][at] += flow;
        }
    }
}

/// Vehicles per hour on each edge of each entry of [`Solution::edges`]; empty where that is no road level.
fn vehicles(model: &Model, solution: &Solution) -> Vec<Vec<f64>> {
    let graphs = graphs(model, solution);
    let in_cars = |(graph, results): &(&GraphLevel, &EdgeResults)| -> Vec<f64> {
        results.joint_flow().iter().map(|flow| flow / graph.occupancy()).collect()
    };
    let mut sums: Vec<Vec<f64>> = graphs.iter().map(in_cars).collect();
    // The joint flow holds each vehicle of a class as `pce` cars.
    for class in model.classes() {
        if let Some((graph, results)) = graphs.iter().find(|(_, results)| results.name() == class.name()) {
            add_to_priced(
                &mut sums,
                &graphs,
                graph,
                results.flow().iter().map(|flow| flow * (1.0 - class.pce())),
            );
        }
    }
    for (sum, (graph, results)) in sums.iter_mut().zip(&graphs) {
        if results.name() != graph.name() || !is_road(model, graph) {
            sum.clear();
        }
    }
    sums
}

/// The links of a solution, level by level. `carried` is per entry of [`Solution::edges`].
pub(crate) fn collect<'a>(
    model: &'a Model,
    solution: &'a Solution,
    carried: &[Vec<Carried>],
) -> Vec<Link<'a>> {
    let (graphs, vehicles, mut sources) = (graphs(model, solution), vehicles(model, solution), Vec::new());
    for (entry, (graph, results)) in graphs.iter().enumerate() {
        let is_link = |&at: &usize| results.name() == graph.name() && carried[entry][at].is_link;
        sources.extend((0..graph.edges().len()).filter(is_link).map(|at| (entry, at)));
    }
    let link = |(entry, at): (usize, usize)| Link {
        length: carried[entry][at].length,
        time: Some(graphs[entry].1.cost()[at])
            .filter(|cost| cost.is_finite())
            .map(|cost| carried[entry][at].time(cost)),
        vehicles: vehicles[entry].get(at).copied(),
        shape: shape(graphs[entry].0, at).unwrap_or_default(),
        ..Link::new(graphs[entry].0, graphs[entry].1, (entry, at))
    };
    sources.into_par_iter().map(link).collect()
}

pub(crate) fn table<'a>(links: &'a [Link]) -> Table<'a> {
    Table::of("links", links)
        .id("level", |link| link.level)
        .id("id", |link| link.id)
        .id("from", |link| link.from)
        .id("to", |link| link.to)
        .text("kind", |link| link.kind)
        .text("name", |link| link.name)
        .text("osm_way", |link| link.osm_way)
        .id("line", |link| link.line)
        .text("line_name", |link| link.line_name)
        .number("length", |link| link.length)
        .number("capacity", |link| link.capacity)
        .number("flow", |link| link.flow)
        .number("joint_flow", |link| link.joint_flow)
        .number("vehicles", |link| link.vehicles)
        .number("volume_capacity", |link| link.volume_capacity)
        .number("cost", |link| link.cost)
        .number("delay", |link| link.delay)
        .number("time", |link| link.time)
        .shapes(|link| &link.shape)
        .finish()
}
