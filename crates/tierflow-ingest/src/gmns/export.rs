//! Writes a graph level as a GMNS network.

use rustc_hash::FxHashSet;
use std::path::Path;
use tierflow_files::Output;
use tierflow_files::table::{TableWriter, quoted};
use tierflow_model::{Delay, Demand, Edge, EdgeKind, Error, GraphLevel, Level, Model, Result};

const LINK_HEADER: [&str; 18] = [
    "link_id",
    "name",
    "from_node_id",
    "to_node_id",
    "directed",
    "length",
    "free_speed",
    "lanes",
    "capacity",
    "facility_type",
    "allowed_uses",
    "toll",
    "VDF_fftt1",
    "VDF_cap1",
    "VDF_alpha1",
    "VDF_beta1",
    "fixed_minutes",
    "geometry",
];

/// Writes one graph level as a GMNS folder, whole or not at all, and returns what GMNS could not hold.
///
/// Without a `level`, it is the one named `road`, or else the only graph level. Capacities and demand are written
/// in vehicles, and the demand only if that level is the first. [`Gmns`](crate::Gmns) reads the folder back.
pub fn export_gmns(model: &Model, level: Option<&str>, folder: impl AsRef<Path>) -> Result<Vec<String>> {
    let level = choose(model, level)?;
    if let Some(edge) = level.edges().iter().find(|edge| matches!(edge.kind(), EdgeKind::Nested { .. })) {
        let cause =
            format!("edge {} of `{}` is nested, which GMNS cannot hold", quoted(edge.id()), level.name());
        return Err(Error::new(cause).advice("export the level that has the streets"));
    }
    let is_first = model.find_level(level.name()) == Some(0);
    let out = Output::new(Output::GMNS).stage(folder)?;
    write_nodes(model, level, &out.path().join("node.csv"))?;
    write_links(model, level, &out.path().join("link.csv"))?;
    write_config(level, &out.path().join("config.csv"))?;
    if is_first && model.demand().total() > 0.0 {
        write_demand(model.demand(), level.occupancy(), &out.path().join("demand.csv"))?;
    }
    let count = |is_lost: fn(&Edge) -> bool| level.edges().iter().filter(|edge| is_lost(edge)).count();
    let losses = [
        (count(Edge::is_closed), "closed edges are left out"),
        (
            count(|edge| edge.kind() != EdgeKind::Priced),
            "edges that share a link become copies of it, which congest apart",
        ),
        (count(|edge| edge.limit().is_some()), "edges lose their hard limit"),
        (
            count(|edge| !matches!(edge.delay(), Delay::Bpr { .. })),
            "edges lose a delay function other than BPR",
        ),
        (level.nodes().iter().filter(|node| node.position().is_none()).count(), "nodes have no coordinates"),
        (model.classes().len(), "vehicle classes are left out"),
        (model.matrices().len(), "further matrices are left out"),
    ];
    let mut warnings = out.commit()?;
    warnings.extend(losses.iter().filter(|loss| loss.0 > 0).map(|(count, what)| format!("{count} {what}")));
    if !is_first {
        warnings.push(format!(
            "no demand.csv is written: the demand of `{}` is a result of the solve",
            level.name()
        ));
    }
    Ok(warnings)
}

fn choose<'a>(model: &'a Model, name: Option<&str>) -> Result<&'a GraphLevel> {
    let graphs: Vec<&GraphLevel> = model.levels().iter().filter_map(Level::as_graph).collect();
    let only = graphs.first().copied().filter(|_| name.is_none() && graphs.len() == 1);
    model.graph(name.unwrap_or("road")).or(only).ok_or_else(|| {
        let names: Vec<&str> = graphs.iter().map(|level| level.name()).collect();
        Error::new(format!("the model has no graph level {}", quoted(name.unwrap_or("road"))))
            .advice(format!("name one of: {}", names.join(", ")))
    })
}

fn write_nodes(model: &Model, level: &GraphLevel, path: &Path) -> Result<()> {
    let mut zones: FxHashSet<&str> = model.demand().zones().iter().map(String::as_str).collect();
    let purposes = model.levels().iter().filter_map(Level::as_destination);
    zones.extend(purposes.flat_map(|purpose| purpose.zones()).map(|zone| zone.id()));
    zones.extend(model.matrices().iter().flat_map(|matrix| matrix.demand().zones()).map(String::as_str));
    let mut out = TableWriter::create(path, &["node_id", "x_coord", "y_coord", "node_type", "zone_id"])?;
    for (at, node) in level.nodes().iter().enumerate() {
        let (x, y) = node.position().unzip();
        out.text(node.id()).number(x).number(y).text(if node.is_through() { "" } else { "centroid" });
        let is_own_zone = zones.contains(node.id()) && level.find_zone(node.id()) == Some(at);
        out.text(node.zone().unwrap_or(if is_own_zone { node.id() } else { "" })).end_row()?;
    }
    out.finish()
}

/// The edge whose time and capacity `edge` has: itself, or the one whose link it shares.
fn priced<'a>(model: &'a Model, edge: &'a Edge) -> &'a Edge {
    let EdgeKind::Shared { level, id, .. } = edge.kind() else { return edge };
    model.graph(level).and_then(|level| Some(&level.edges()[level.find_edge(id)?])).unwrap_or(edge)
}

fn write_links(model: &Model, level: &GraphLevel, path: &Path) -> Result<()> {
    let mut out = TableWriter::create(path, &LINK_HEADER)?;
    for edge in level.edges() {
        let link = priced(model, edge);
        if edge.is_closed() || link.is_closed() {
            continue;
        }
        let text = |key: &str| edge.attribute(key).or(link.attribute(key)).unwrap_or_default();
        let number =
            |key: &str| text(key).parse().ok().filter(|value: &f64| value.is_finite() && *value >= 0.0);
        let speed =
            number("length").map(|km| 60.0 * km / link.time()).filter(|speed| (1e-6..1e6).contains(speed));
        let capacity = link.capacity().map(|persons| persons / level.occupancy());
        let facility = ["facility_type", "highway", "kind"].into_iter().find_map(|key| edge.attribute(key));
        let (b, power) = match *link.delay() {
            Delay::Bpr { b, power, .. } => (Some(b), Some(power)),
            _ => (None, None),
        };
        out.text(edge.id()).label(text("name")).text(edge.from()).text(edge.to()).text("true");
        out.number(number("length")).number(speed).number(1.0).number(capacity);
        out.label(facility.unwrap_or_default()).text("auto").number(number("toll"));
        out.number(link.time()).number(capacity).number(b).number(power).number(edge.fixed());
        out.label(text("geometry")).end_row()?;
    }
    out.finish()
}

fn write_config(level: &GraphLevel, path: &Path) -> Result<()> {
    let mut positions = level.nodes().iter().filter_map(|node| node.position()).peekable();
    let in_degrees =
        positions.peek().is_some() && positions.all(|(x, y)| x.abs() <= 180.0 && y.abs() <= 90.0);
    let header = [
        "dataset_name",
        "short_length",
        "long_length",
        "speed",
        "crs",
        "geometry_field_format",
        "version_number",
    ];
    let mut out = TableWriter::create(path, &header)?;
    out.label(level.name()).text("meter").text("kilometer").text("kph").text(if in_degrees {
        "4326"
    } else {
        ""
    });
    out.text("wkt").text("0.96").end_row()?;
    out.finish()
}

fn write_demand(demand: &Demand, occupancy: f64, path: &Path) -> Result<()> {
    let mut out = TableWriter::create(path, &["o_zone_id", "d_zone_id", "volume"])?;
    for (origin, destination, trips) in demand.pairs() {
        out.text(&demand.zones()[origin])
            .text(&demand.zones()[destination])
            .number(trips / occupancy)
            .end_row()?;
    }
    out.finish()
}
