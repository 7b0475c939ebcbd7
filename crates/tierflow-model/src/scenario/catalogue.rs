//! Look-ups that keep a scenario of thousands of changes from passing over all edges for each.

use std::collections::{BTreeMap, BTreeSet};

use super::levels::{Chosen, Place, graphs};
use crate::{EdgeKind, Level};

/// The edges that belong together. It holds until an edge is added.
#[derive(Debug, Default)]
pub struct Catalogue {
    /// By priced edge.
    sharers: BTreeMap<Place, Vec<Place>>,
    /// The halves of each two-way road, by its id.
    roads: BTreeMap<String, Vec<Place>>,
    pub(super) lines: BTreeMap<String, Vec<Place>>,
}

impl Catalogue {
    /// Passes over all edges once.
    pub fn new(levels: &[Level]) -> Self {
        let mut catalogue = Self::default();
        for (number, level) in graphs(levels) {
            for (at, edge) in level.edges().iter().enumerate() {
                if let Some(link) = link_of(levels, (number, at)).filter(|&link| link != (number, at)) {
                    catalogue.sharers.entry(link).or_default().push((number, at));
                }
                // In a table of one's own, `road` may be a mere name: the edge's id must begin with it too.
                if let Some(road) = edge.attribute("road").filter(|road| edge.id().starts_with(road)) {
                    catalogue.roads.entry(road.into()).or_default().push((number, at));
                }
                if let Some(line) = edge.attribute("line") {
                    catalogue.lines.entry(line.into()).or_default().push((number, at));
                }
            }
        }
        catalogue
    }

    /// The chosen edges, and all that share the link of one.
    pub fn with_sharers(&self, chosen: &Chosen) -> Chosen {
        let sharers = chosen.iter().filter_map(|place| self.sharers.get(place)).flatten();
        chosen.iter().chain(sharers).copied().collect()
    }

    /// The edges of all lines.
    pub fn line_edges(&self) -> impl Iterator<Item = Place> {
        self.lines.values().flatten().copied()
    }

    /// The edges of a level that are halves of the road with this id.
    pub fn halves(&self, level: usize, road: &str) -> BTreeSet<Place> {
        self.roads.get(road).into_iter().flatten().copied().filter(|place| place.0 == level).collect()
    }
}

/// The priced edge whose link an edge pays: itself unless it is shared, and none if it is nested.
pub fn link_of(levels: &[Level], place: Place) -> Option<Place> {
    match levels[place.0].as_graph()?.edges()[place.1].kind() {
        EdgeKind::Priced => Some(place),
        EdgeKind::Shared { level, id } => {
            let (number, graph) = graphs(levels).find(|(_, graph)| graph.name() == level)?;
            Some((number, graph.find_edge(id)?))
        }
        EdgeKind::Nested { .. } => None,
    }
}
