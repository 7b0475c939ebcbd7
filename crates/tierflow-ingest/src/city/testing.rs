//! Cities drawn in text, for tests.

use std::fmt::Write;
use std::path::PathBuf;

use petgraph::graph::{DiGraph, NodeIndex};
use tempfile::TempDir;
use tierflow_city::geo::Point;
use tierflow_model::{DestinationLevel, Edge, EdgeKind, GraphLevel, Level, Result};

use crate::{CityImporter, Import, Importer};

/// A map on which each letter is a node, and a character is 100 m wide and high. A way's id is its number from 1.
pub(crate) struct Drawing {
    nodes: Vec<(char, Point, String)>,
    ways: Vec<(String, String)>,
    relations: String,
    folder: TempDir,
}

fn xml_tags(tags: &str) -> String {
    let pairs = tags.split(", ").filter_map(|tag| tag.split_once('='));
    pairs.map(|(key, value)| format!(r#"<tag k="{key}" v="{value}"/>"#)).collect()
}

impl Drawing {
    pub fn new(picture: &str) -> Self {
        let mut nodes = Vec::new();
        for (row, line) in picture.lines().enumerate() {
            for (column, letter) in line.chars().enumerate().filter(|(_, letter)| letter.is_alphabetic()) {
                let point = Point::new(10.0, 50.0).moved([column as f64 / 10.0, -(row as f64) / 10.0]);
                nodes.push((letter, point, String::new()));
            }
        }
        Self { nodes, ways: Vec::new(), relations: String::new(), folder: TempDir::new().unwrap() }
    }

    /// Residential streets, such as `ab bcd`. A letter that is not drawn is a node that the extract lacks.
    pub fn streets(self, ways: &str) -> Self {
        self.ways(ways, "highway=residential")
    }

    pub fn ways(mut self, ways: &str, tags: &str) -> Self {
        self.ways.extend(ways.split(' ').map(|way| (way.to_owned(), xml_tags(tags))));
        self
    }

    pub fn tag(mut self, letter: char, tags: &str) -> Self {
        self.nodes.iter_mut().find(|node| node.0 == letter).unwrap().2 = xml_tags(tags);
        self
    }

    /// Members are named by their letters; a single letter is a node.
    pub fn restrict(mut self, kind: &str, from: &str, via: &str, to: &str) -> Self {
        let mut members = String::new();
        for (role, names) in [("from", from), ("via", via), ("to", to)] {
            for name in names.split(' ') {
                let way = self.ways.iter().position(|way| way.0 == name).map_or(999, |at| at + 1);
                let (kind, id) =
                    if name.len() == 1 { ("node", name.as_bytes()[0].into()) } else { ("way", way) };
                write!(members, r#"<member type="{kind}" ref="{id}" role="{role}"/>"#).unwrap();
            }
        }
        let (id, tags) =
            (self.relations.len() + 1, xml_tags(&format!("type=restriction, restriction={kind}")));
        writeln!(self.relations, r#"<relation id="{id}">{members}{tags}</relation>"#).unwrap();
        self
    }

    pub fn point(&self, letter: char) -> Point {
        self.nodes.iter().find(|node| node.0 == letter).unwrap().1
    }

    pub fn file(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        let path = self.folder.path().join(name);
        std::fs::write(&path, content).unwrap();
        path
    }

    pub fn osm(&self) -> PathBuf {
        let mut xml = String::from("<osm>\n");
        for (letter, Point { lon, lat }, tags) in &self.nodes {
            writeln!(xml, r#"<node id="{}" lon="{lon}" lat="{lat}">{tags}</node>"#, *letter as u32).unwrap();
        }
        for (id, (letters, tags)) in (1..).zip(&self.ways) {
            let nodes: String =
                letters.chars().map(|letter| format!(r#"<nd ref="{}"/>"#, letter as u32)).collect();
            writeln!(xml, r#"<way id="{id}">{nodes}{tags}<tag k="name" v="{letters}"/></way>"#).unwrap();
        }
        self.file("map.osm", xml + &self.relations + "</osm>")
    }

    /// An importer with a small zone at each of the letters.
    pub fn importer(&self, zones: &str) -> CityImporter {
        let row = |letter| format!("{letter},{},{},10,10\n", self.point(letter).lon, self.point(letter).lat);
        let table = format!("id,lon,lat,population,jobs\n{}", zones.chars().map(row).collect::<String>());
        CityImporter::new().osm(self.osm()).zones(self.file("zones.csv", table))
    }

    pub fn import(&self, zones: &str) -> Import {
        self.importer(zones).import().unwrap()
    }

    pub fn import_with(&self, zones: &str, config: &str) -> Result<Import> {
        self.importer(zones).config(self.file("config.toml", config)).import()
    }
}

pub(crate) fn graph<'a>(import: &'a Import, level: &str) -> &'a GraphLevel {
    import.model().graph(level).unwrap()
}

pub(crate) fn of_kind<'a>(level: &'a GraphLevel, kind: &'a str) -> impl Iterator<Item = &'a Edge> {
    level.edges().iter().filter(move |edge| edge.attribute("kind") == Some(kind))
}

pub(crate) fn free_cost(level: &GraphLevel, edge: &Edge) -> f64 {
    edge.fixed()
        + match edge.kind() {
            EdgeKind::Shared { id, .. } => level.edges()[level.find_edge(id).unwrap()].time(),
            _ => edge.time(),
        }
}

/// The cheapest route between two zones at no flow, by petgraph: its cost and edges.
pub(crate) fn cheapest<'a>(level: &'a GraphLevel, from: &str, to: &str) -> Option<(f64, Vec<&'a Edge>)> {
    let (start, goal) = (level.find_node(from)?, level.find_node(to)?);
    let mut graph = DiGraph::<(), &Edge, usize>::default();
    level.nodes().iter().for_each(|_| _ = graph.add_node(()));
    for (index, edge) in level.edges().iter().enumerate() {
        let (tail, head) = level.ends(index);
        if tail == start || level.nodes()[tail].is_through() {
            graph.add_edge(tail.into(), head.into(), edge);
        }
    }
    let is_goal = |node: NodeIndex<usize>| node.index() == goal;
    let (cost, nodes) = petgraph::algo::astar(
        &graph,
        start.into(),
        is_goal,
        |edge| free_cost(level, edge.weight()),
        |_| 0.0,
    )?;
    Some((cost, nodes.windows(2).map(|pair| graph[graph.find_edge(pair[0], pair[1]).unwrap()]).collect()))
}

/// The clock time of the cheapest walk.
pub(crate) fn walk_minutes(import: &Import, from: &str, to: &str) -> Option<f64> {
    Some(cheapest(graph(import, "walk"), from, to)?.1.iter().map(|edge| edge.time()).sum())
}

/// The names of the streets that the cheapest drive takes, or `none`.
pub(crate) fn drive(import: &Import, from: char, to: char) -> String {
    let Some((_, edges)) = cheapest(graph(import, "road"), &from.to_string(), &to.to_string()) else {
        return "none".into();
    };
    edges.iter().filter_map(|edge| edge.attribute("name")).collect::<Vec<_>>().join(" ")
}

/// The count under the one phrase of the log that contains `words`, or 0.
pub(crate) fn counted(import: &Import, words: &str) -> u64 {
    let log = import.log();
    let all = [log.read_counts(), log.assumed_counts(), log.dropped_counts()];
    let counts: Vec<_> = all.into_iter().flatten().filter(|(phrase, _)| phrase.contains(words)).collect();
    assert!(counts.len() <= 1, "{counts:?}");
    counts.first().map_or(0, |(_, count)| **count)
}

pub(crate) fn street() -> Drawing {
    Drawing::new("a    b         c").streets("ab bc")
}

pub(crate) fn destinations(import: &Import) -> &DestinationLevel {
    let Level::Destination(level) = &import.model().levels()[0] else { panic!("no destination level") };
    level
}

pub(crate) fn level_names(import: &Import) -> Vec<&str> {
    import.model().levels().iter().map(Level::name).collect()
}

pub(crate) fn trips(import: &Import) -> Vec<(&str, &str, f64)> {
    let demand = import.model().demand();
    demand.pairs().map(|(from, to, trips)| (&*demand.zones()[from], &*demand.zones()[to], trips)).collect()
}

pub(crate) fn warns(import: &Import, words: &str) -> bool {
    import.log().warnings().iter().any(|warning| warning.contains(words))
}
