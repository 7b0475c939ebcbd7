//! From what a row says about its place to the edges that it counted.

use std::cell::OnceCell;

use rustc_hash::{FxHashMap, FxHashSet};
use tierflow_files::table::quoted;
use tierflow_model::{Edge, GraphLevel, Level, Model};

use super::position::{Map, fits_both};
use super::row::CountRow;
use crate::streets::{is_road, is_way, kind};

/// Edges, or why there are none.
type Found = Result<Vec<usize>, String>;

/// The edges that a count adds up.
pub(super) struct Place<'a> {
    pub graph: &'a GraphLevel,
    pub edges: Vec<usize>,
}

/// A graph level, with the indices that some row has needed.
struct Index<'a> {
    graph: &'a GraphLevel,
    map: OnceCell<Map<'a>>,
    by_nodes: OnceCell<FxHashMap<(&'a str, &'a str), Vec<usize>>>,
    by_road: OnceCell<FxHashMap<&'a str, Vec<usize>>>,
}

pub(super) struct Placer<'a> {
    model: &'a Model,
    levels: Vec<Index<'a>>,
    /// The ids that the rows name.
    named: FxHashSet<&'a str>,
}

impl<'a> Placer<'a> {
    pub fn new(model: &'a Model, rows: impl Iterator<Item = &'a CountRow>) -> Self {
        let index = |graph| Index {
            graph,
            map: OnceCell::new(),
            by_nodes: OnceCell::new(),
            by_road: OnceCell::new(),
        };
        let mut levels: Vec<Index> = model.levels().iter().filter_map(Level::as_graph).map(index).collect();
        // What fits several levels is meant for the road.
        levels.sort_by_key(|index| (index.graph.name() != "road", !is_road(model, index.graph)));
        let ids = rows.filter_map(|row| row.id.as_deref());
        let named = ids.flat_map(|id| [id, id.split_once(':').map_or(id, |parts| parts.1)]).collect();
        Self { model, levels, named }
    }

    pub fn place(&self, row: &CountRow) -> Result<Place<'a>, String> {
        if let Some(level) = row.level.as_ref().filter(|level| self.model.graph(level).is_none()) {
            return Err(format!("the model has no graph level {}", quoted(level)));
        }
        let in_scope = |index: &&Index| row.level.as_ref().is_none_or(|level| level == index.graph.name());
        let mut tried = Vec::new();
        for index in self.levels.iter().filter(in_scope) {
            // A count of cars must not land on the footpath beside a road that the model lacks.
            let by_position = tried.is_empty() || is_road(self.model, index.graph);
            match self.on_level(index, row, by_position) {
                Ok(edges) if is_road(self.model, index.graph) => {
                    return Ok(Place { graph: index.graph, edges });
                }
                found => tried.push((index.graph, found)),
            }
        }
        let mut fits = tried.iter().filter_map(|(graph, found)| Some((*graph, found.clone().ok()?)));
        match (fits.next(), fits.next()) {
            (Some((graph, edges)), None) => Ok(Place { graph, edges }),
            (Some(_), Some(_)) => Err("it fits several levels: add a column `level`".to_owned()),
            _ => {
                // Only a level with boardings can say what is wrong with a line or a stop.
                let has_lines = |graph: &GraphLevel| graph.edges().iter().any(|edge| kind(edge) == "board");
                tried.sort_by_key(|(graph, _)| row.is_boardings() && !has_lines(graph));
                Err(tried.into_iter().find_map(|(_, found)| found.err()).unwrap_or_default())
            }
        }
    }

    /// An `id` beside nodes or a position may be the counter's own, so it is believed only where they agree.
    fn on_level(&self, index: &Index<'a>, row: &CountRow, by_position: bool) -> Found {
        let by_id = row.id.as_deref().map(|id| self.by_id(index, id, row.two_way));
        let named = by_id.as_ref().and_then(|found| found.as_deref().ok()).unwrap_or_default();
        let edge = named.first().map(|&edge| &index.graph.edges()[edge]);
        let agrees = |edge: &Edge| {
            let keys = [("line", &row.line), ("stop", &row.stop)];
            keys.iter().all(|(key, id)| id.is_none() || edge.attribute(key) == id.as_deref())
        };
        if row.is_boardings() && !edge.is_some_and(agrees) {
            return boardings(index.graph, row);
        }
        let found = match (&row.nodes, row.position.filter(|_| by_position)) {
            (Some((from, to)), _) if edge.is_some_and(|edge| edge.from() == from && edge.to() == to) => {
                Ok(vec![named[0]])
            }
            (Some((from, to)), position) if position.is_none() || !index.between(from, to).is_empty() => {
                index.by_nodes(from, to, named)
            }
            (_, Some(position)) => match named.first() {
                Some(_) if index.map().is_blank() => Ok(named.to_vec()),
                Some(&edge) if row.bearing.is_none() && index.map().is_near(edge, position) => {
                    Ok(named.to_vec())
                }
                _ => {
                    return index.map().find(
                        position,
                        row.bearing,
                        row.two_way.unwrap_or(row.bearing.is_none()),
                    );
                }
            },
            _ if row.position.is_some()
                && named
                    .first()
                    .is_none_or(|&edge| !row.position.is_some_and(|at| index.map().is_near(edge, at))) =>
            {
                Err(String::new())
            }
            _ => by_id.clone().unwrap_or_else(|| Err("the row does not say where it is".to_owned())),
        };
        let mut edges = found?;
        if row.two_way == Some(true) && edges.len() == 1 {
            edges.extend(index.reverse(edges[0]));
        }
        Ok(edges)
    }

    /// The id of a two-way link means both directions, unless the other one has a row of its own.
    fn by_id(&self, index: &Index<'a>, id: &str, two_way: Option<bool>) -> Found {
        let graph = index.graph;
        let is_known = |id: &str| graph.find_edge(id).is_some() || !index.of_road(id).is_empty();
        let prefixed = id.strip_prefix(graph.name()).and_then(|rest| rest.strip_prefix(':'));
        let id = prefixed.filter(|_| !is_known(id)).unwrap_or(id);
        let edge = graph.find_edge(id).or(index.of_road(id).first().copied());
        let edge = edge.ok_or_else(|| format!("no edge has the id {}", quoted(id)))?;
        let road = index.of_road(id);
        let back = (road.len() > 1).then(|| index.reverse(edge)).flatten().filter(|back| road.contains(back));
        let is_wanted = |&back: &usize| two_way.unwrap_or(!self.named.contains(graph.edges()[back].id()));
        Ok([Some(edge), back.filter(is_wanted)].into_iter().flatten().collect())
    }
}

impl<'a> Index<'a> {
    fn map(&self) -> &Map<'a> {
        self.map.get_or_init(|| Map::new(self.graph))
    }

    /// The edges that are neither turns nor copies, by a key.
    fn group<K: std::hash::Hash + Eq>(
        &self,
        key: impl Fn(&'a Edge) -> Option<K>,
    ) -> FxHashMap<K, Vec<usize>> {
        let mut groups = FxHashMap::<K, Vec<usize>>::default();
        for (at, edge) in self.graph.edges().iter().enumerate() {
            if let Some(key) = key(edge).filter(|_| is_way(edge) || kind(edge) == "connector") {
                groups.entry(key).or_default().push(at);
            }
        }
        groups
    }

    fn of_road(&self, id: &str) -> &[usize] {
        let roads = self.by_road.get_or_init(|| self.group(|edge| edge.attribute("road")));
        roads.get(id).map_or(&[], Vec::as_slice)
    }

    fn between(&self, from: &str, to: &str) -> Vec<usize> {
        let links: &FxHashMap<(&str, &str), _> =
            self.by_nodes.get_or_init(|| self.group(|edge| Some(user_nodes(edge))));
        links.get(&(from, to)).cloned().unwrap_or_default()
    }

    /// `named` decides among parallel edges.
    fn by_nodes(&self, from: &str, to: &str, named: &[usize]) -> Found {
        let edges = self.between(from, to);
        match (edges.as_slice(), edges.iter().find(|edge| named.contains(edge))) {
            (_, Some(&edge)) | (&[edge], _) => Ok(vec![edge]),
            (&[a, b, ..], _) => Err(fits_both(self.graph, a, b)),
            _ if self.between(to, from).is_empty() => Err("no link joins these nodes".to_owned()),
            _ => Err("the link between these nodes runs only the other way".to_owned()),
        }
    }

    fn reverse(&self, edge: usize) -> Option<usize> {
        let road = |edge: usize| self.graph.edges()[edge].attribute("road");
        let (from, to) = user_nodes(&self.graph.edges()[edge]);
        let back = self.between(to, from).into_iter().filter(|&back| back != edge);
        let back = back.min_by_key(|&back| road(back) != road(edge));
        back.or_else(|| self.map().reverse(edge))
    }
}

/// The nodes that an edge joins as its user knows them, where a junction was split to hold its turns.
fn user_nodes(edge: &Edge) -> (&str, &str) {
    let from = edge.from().strip_suffix(edge.id()).and_then(|rest| rest.strip_suffix('>'));
    let to = edge.to().strip_prefix(edge.id()).and_then(|rest| rest.strip_prefix(">>"));
    (
        edge.attribute("from_node").or(from).unwrap_or(edge.from()),
        edge.attribute("to_node").or(to).unwrap_or(edge.to()),
    )
}

/// The boarding edges of a line, of a stop, or of a line at a stop. An id is tried before a name.
fn boardings(graph: &GraphLevel, row: &CountRow) -> Found {
    let is_boarding = |&at: &usize| kind(&graph.edges()[at]) == "board";
    let all: Vec<usize> = (0..graph.edges().len()).filter(is_boarding).collect();
    let mut edges = all.clone();
    for (wanted, [id, name]) in [(&row.line, ["line", "line_name"]), (&row.stop, ["stop", "stop_name"])] {
        let Some(wanted) = wanted else { continue };
        let has = |at: usize, key: &str| graph.edges()[at].attribute(key) == Some(wanted);
        let key = [id, name].into_iter().find(|key| all.iter().any(|&at| has(at, key)));
        let key = key.ok_or_else(|| format!("the model has no boardings for the {id} {}", quoted(wanted)))?;
        edges.retain(|&at| has(at, key));
    }
    if edges.is_empty() { Err("the line does not take on riders at that stop".to_owned()) } else { Ok(edges) }
}
