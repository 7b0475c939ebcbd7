//! Links: the edges that people would recognise on a map, with their results.

use crate::carried::Carried;
use crate::page::map::Point;
use crate::sheet::write_csv;
use rayon::prelude::*;
use serde::Serialize;
use std::path::Path;
use tierflow_model::{EdgeKind, GraphLevel, Model, Result};
use tierflow_solver::{EdgeResults, Solution};

/// A street in one direction, a line between two stops, or an edge of a model made by hand. It is a row of
/// `links.csv` and the properties of a feature in `edges.geojson`.
#[derive(Clone, Default, Serialize)]
pub(crate) struct Link<'a> {
    pub level: &'a str,
    pub id: &'a str,
    pub from: &'a str,
    pub to: &'a str,
    #[serde(skip_serializing_if = "str::is_empty")]
    pub kind: &'a str,
    /// The street's name, or that of the stop where a ride starts.
    #[serde(skip_serializing_if = "str::is_empty")]
    pub name: &'a str,
    #[serde(skip_serializing_if = "str::is_empty")]
    pub osm_way: &'a str,
    #[serde(skip_serializing_if = "str::is_empty")]
    pub line: &'a str,
    #[serde(skip_serializing_if = "str::is_empty")]
    pub line_name: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub length: Option<f64>,
    /// The capacity, if twice that flow raises the cost by 1% or this is a ride; or else the hard limit.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub capacity: Option<f64>,
    pub flow: f64,
    pub joint_flow: f64,
    /// On a road level: cars and the vehicles of every class.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub vehicles: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub volume_capacity: Option<f64>,
    /// Infinite where the edge cannot be used.
    pub cost: f64,
    /// Minutes above the cost at no flow, on a priced edge that is open.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub delay: Option<f64>,
    /// Empty where there are no coordinates.
    #[serde(skip)]
    pub shape: Vec<Point>,
    /// The entry of [`Solution::edges`], and the edge in it.
    #[serde(skip)]
    pub source: (usize, usize),
}

#[rustfmt::skip]
pub(crate) const COLUMNS: [&str; 17] = [
    "level", "id", "from", "to", "kind", "name", "osm_way", "line", "line_name",
    "length", "capacity", "flow", "joint_flow", "vehicles", "volume_capacity", "cost", "delay",
];

impl<'a> Link<'a> {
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

    /// The link of any edge, without its length, vehicles and shape.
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
            shape: Vec::new(),
            source,
        }
    }
}

/// Each entry of [`Solution::edges`] with its graph.
pub(crate) fn graphs<'a>(model: &'a Model, solution: &'a Solution) -> Vec<(&'a GraphLevel, &'a EdgeResults)> {
    solution.edges().iter().filter_map(|results| Some((model.graph(results.graph())?, results))).collect()
}

/// Whether a level's travellers are in cars.
pub(crate) fn is_road(model: &Model, graph: &GraphLevel) -> bool {
    graph.name() == "road"
        || graph.occupancy() != 1.0
        || model.classes().iter().any(|c| c.level() == graph.name())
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
pub(crate) fn vehicles(model: &Model, solution: &Solution) -> Vec<Vec<f64>> {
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

/// The links of a solution, level by level. `carried` and `vehicles` are per entry of [`Solution::edges`].
pub(crate) fn collect<'a>(
    model: &'a Model,
    solution: &'a Solution,
    carried: &[Vec<Carried>],
    vehicles: &[Vec<f64>],
) -> Vec<Link<'a>> {
    let (graphs, mut sources) = (graphs(model, solution), Vec::new());
    for (entry, (graph, results)) in graphs.iter().enumerate() {
        let is_link = |&at: &usize| results.name() == graph.name() && carried[entry][at].is_link;
        sources.extend((0..graph.edges().len()).filter(is_link).map(|at| (entry, at)));
    }
    let link = |(entry, at): (usize, usize)| Link {
        length: carried[entry][at].length,
        vehicles: vehicles[entry].get(at).copied(),
        shape: shape(graphs[entry].0, at).unwrap_or_default(),
        ..Link::new(graphs[entry].0, graphs[entry].1, (entry, at))
    };
    sources.into_par_iter().map(link).collect()
}

/// An edge's `geometry` or, where that is absent or no line, the straight line between its nodes.
fn shape(graph: &GraphLevel, at: usize) -> Option<Vec<Point>> {
    graph.edges()[at].attribute("geometry").and_then(parse_line).or_else(|| {
        let (from, to) = graph.ends(at);
        [from, to].into_iter().map(|node| graph.nodes()[node].position().map(Point::from)).collect()
    })
}

/// The points of a WKT line; heights are ignored, and the parts of a multi-line joined.
fn parse_line(wkt: &str) -> Option<Vec<Point>> {
    let point = |text: &str| {
        let mut numbers = text.trim_matches(['(', ')', ' ']).split_ascii_whitespace();
        let mut next = || numbers.next()?.parse().ok().filter(|value: &f64| value.is_finite());
        Some([next()?, next()?])
    };
    let points: Vec<Point> = wkt.split_once('(')?.1.split(',').map(point).collect::<Option<_>>()?;
    (points.len() >= 2).then_some(points)
}

pub(crate) fn write(path: &Path, links: &[Link]) -> Result<()> {
    write_csv(path, &COLUMNS, links.len(), |cells, at| {
        let link = &links[at];
        cells.id(link.level).id(link.id).id(link.from).id(link.to).name(link.kind).name(link.name);
        cells.name(link.osm_way).id(link.line).name(link.line_name).number(link.length).number(link.capacity);
        cells.number(link.flow).number(link.joint_flow).number(link.vehicles).number(link.volume_capacity);
        cells.number(link.cost).number(link.delay).end();
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_are_read_as_tools_spell_them() {
        for wkt in ["LINESTRING(1 2,3 4)", "linestring Z ( 1 2 9, 3 4 9 )", "MULTILINESTRING ((1 2), (3 4))"]
        {
            assert_eq!(parse_line(wkt), Some(vec![[1.0, 2.0], [3.0, 4.0]]), "{wkt}");
        }
        for wkt in ["LINESTRING EMPTY", "POINT (1 2)", "LINESTRING (1 2, 3 NaN)", "LINESTRING (1 2, 3)"] {
            assert_eq!(parse_line(wkt), None, "{wkt}");
        }
    }
}
