//! Reads the streets of an OpenStreetMap extract, in two streaming passes.
//!
//! Without a box, the first pass keeps the streets and the second their nodes. With one, the first keeps the nodes
//! in the box and the second the streets that touch them. Either way memory follows the city, not the file.

mod element;
mod pbf;
mod source;
pub(crate) mod tags;
#[cfg(test)]
mod tests;
mod values;
mod xml;

use std::path::Path;

use rustc_hash::FxHashMap;
use tierflow_model::Error;

use self::element::{Element, Fault, Member, MemberKind, Pass, Role};
use self::source::Source;
use self::tags::{CarWay, Ferry, Passage, Rule, Tags};
use crate::ImportLog;
use crate::geo::{BoundingBox, Point};

/// The most nodes held at once: those of streets, or with a box all those in it.
const MAX_NODES: usize = 30_000_000;

#[derive(Clone, Copy)]
pub(crate) struct Node {
    pub id: i64,
    pub point: Point,
    pub passage: Passage,
}

/// A way that cars or walkers may use, or a piece of one that the extract's edge has cut.
#[derive(Clone)]
pub(crate) struct Way {
    pub id: i64,
    /// The position of the piece's first node in the whole way.
    pub offset: usize,
    /// Positions in [`Extract::nodes`]; at least two.
    pub nodes: Vec<u32>,
    pub name: Box<str>,
    pub car: Option<CarWay>,
    /// Whether walkers may go forward and backward.
    pub foot: [bool; 2],
    pub ferry: Option<Ferry>,
}

#[derive(Clone)]
pub(crate) enum Via {
    Node(i64),
    Ways(Vec<i64>),
}

/// A turn restriction that binds cars, in OSM ids.
pub(crate) struct Restriction {
    pub rule: Rule,
    pub from: Vec<i64>,
    pub via: Via,
    pub to: Vec<i64>,
}

/// The streets of an extract. Ways are in the order of their ids, whatever the order of the file.
pub(crate) struct Extract {
    pub nodes: Vec<Node>,
    pub ways: Vec<Way>,
    pub restrictions: Vec<Restriction>,
}

/// An undirected graph whose first nodes are those of the extract. Each side of a barrier is a further node.
pub(crate) struct Pieces {
    /// For each node, the extract's node and the number of the barrier's side, or 0.
    pub origins: Vec<(u32, u32)>,
    pub ends: Vec<[u32; 2]>,
    /// For each piece, its way's position in [`Extract::ways`] and its own in that way.
    pub of_way: Vec<(usize, usize)>,
}

/// Way ids as the `osm_way` column has them.
pub(crate) fn id_list(ways: &[i64]) -> String {
    ways.iter().map(i64::to_string).collect::<Vec<_>>().join(";")
}

impl Extract {
    pub fn read(path: &Path, bbox: Option<BoundingBox>, log: &mut ImportLog) -> Result<Self, Error> {
        let mut source = Source::open(path)?;
        let mut found = Found { bbox, ..Found::default() };
        let passes = match bbox {
            Some(_) => [Pass::Nodes, Pass::WaysAndRelations],
            None => [Pass::WaysAndRelations, Pass::Nodes],
        };
        for pass in passes {
            source.scan(pass, &mut |element, tags| found.visit(element, tags, log))?;
        }
        let (extent, had_ways) = (found.extent, !found.ways.is_empty());
        let extract = found.finish(log);
        if !extract.ways.is_empty() {
            return Ok(extract);
        }
        Err(source.error(match (bbox, extent) {
            (Some(bbox), Some(extent)) => Fault::new(
                format!("no street lies in the box {bbox}; the extract spans {extent}"),
                "give --bbox as west,south,east,north, longitude first",
            ),
            _ if had_ways => Fault::new(
                "the extract has streets but lacks their nodes",
                "export it with the nodes of each way",
            ),
            _ => Fault::new(
                "the extract has no street that cars or walkers may use",
                "check that it is complete and has ways with a `highway` tag",
            ),
        }))
    }

    pub fn point(&self, node: u32) -> Point {
        self.nodes[node as usize].point
    }

    /// The graph of the straight pieces of the `wanted` ways, cut at the nodes that are `blocked`.
    pub fn pieces(&self, wanted: impl Fn(&Way) -> bool, blocked: impl Fn(&Node) -> bool) -> Pieces {
        let origins = (0..self.nodes.len() as u32).map(|node| (node, 0)).collect();
        let mut pieces = Pieces { origins, ends: Vec::new(), of_way: Vec::new() };
        let mut sides: FxHashMap<u32, u32> = FxHashMap::default();
        for (index, way) in self.ways.iter().enumerate().filter(|(_, way)| wanted(way)) {
            for (position, pair) in way.nodes.windows(2).enumerate() {
                pieces.ends.push([pair[0], pair[1]].map(|node| {
                    if !blocked(&self.nodes[node as usize]) {
                        return node;
                    }
                    pieces
                        .origins
                        .push((node, *sides.entry(node).and_modify(|side| *side += 1).or_insert(1)));
                    pieces.origins.len() as u32 - 1
                }));
                pieces.of_way.push((index, position));
            }
        }
        pieces
    }

    /// The speed of a ferry in km/h, or `None` for a street.
    pub fn ferry_speed(&self, way: &Way, untagged: f64) -> Option<f64> {
        let minutes = way.ferry?.minutes;
        let km: f64 = way.nodes.windows(2).map(|pair| self.point(pair[0]).km_to(self.point(pair[1]))).sum();
        Some(minutes.filter(|_| km > 0.0).map_or(untagged, |minutes| km / minutes * 60.0))
    }
}

enum Slot {
    /// A way needs the node.
    Wanted,
    Met(Point, Passage),
    Numbered(u32),
}

/// What the passes have kept so far.
#[derive(Default)]
struct Found {
    bbox: Option<BoundingBox>,
    extent: Option<BoundingBox>,
    nodes: FxHashMap<i64, Slot>,
    ways: Vec<(Way, Vec<i64>)>,
    restrictions: Vec<(i64, Restriction)>,
    /// Nodes, ways, highway ways and turn restrictions in the file.
    counts: [usize; 4],
}

impl Found {
    fn visit(&mut self, element: Element, tags: Tags, log: &mut ImportLog) -> Result<(), Fault> {
        match element {
            Element::Node(id, point) => self.node(id, point, tags)?,
            Element::Way(id, nodes) => self.way(id, nodes, tags, log),
            Element::Relation(id, members) => {
                let Some(rule) = tags::turn_rule(tags).transpose() else { return Ok(()) };
                self.counts[3] += 1;
                match rule
                    .and_then(|rule| restriction(rule, members).ok_or("turn restrictions with wrong members"))
                {
                    Ok(restriction) => self.restrictions.push((id, restriction)),
                    Err(reason) => log.dropped(reason, 1),
                }
            }
        }
        if self.nodes.len() > MAX_NODES {
            let cause = format!("the area has more than {} million nodes, the limit", MAX_NODES / 1_000_000);
            return Err(Fault::new(cause, "cut a smaller area from it with --bbox west,south,east,north"));
        }
        Ok(())
    }

    fn node(&mut self, id: i64, point: Point, tags: Tags) -> Result<(), Fault> {
        self.counts[0] += 1;
        if !point.is_on_earth() {
            let cause =
                format!("node {id} lies at longitude {}, latitude {}: off the Earth", point.lon, point.lat);
            return Err(Fault::new(cause, "the extract must be whole and in degrees of WGS 84"));
        }
        if let Some(bbox) = self.bbox {
            self.extent = Some(BoundingBox::including(self.extent, point));
            if bbox.contains(point) {
                self.nodes.insert(id, Slot::Met(point, tags::passage(tags)));
            }
        } else if let Some(slot) = self.nodes.get_mut(&id) {
            *slot = Slot::Met(point, tags::passage(tags));
        }
        Ok(())
    }

    fn way(&mut self, id: i64, nodes: &[i64], tags: Tags, log: &mut ImportLog) {
        let is_highway = tags.get("highway").is_some();
        self.counts[1] += 1;
        self.counts[2] += usize::from(is_highway);
        if self.bbox.is_some() && !nodes.iter().any(|node| self.nodes.contains_key(node)) {
            if is_highway {
                log.dropped("OSM highway ways outside the box", 1);
            }
            return;
        }
        let car = tags::car_way(tags).inspect_err(|reason| log.dropped(reason, 1));
        let foot = tags::foot_way(tags);
        if foot == [false; 2] && !matches!(car, Ok(Some(_))) {
            if is_highway && car.is_ok() {
                log.dropped("OSM highway ways for neither cars nor walkers", 1);
            }
            return;
        }
        if self.bbox.is_none() {
            self.nodes.extend(nodes.iter().map(|&node| (node, Slot::Wanted)));
        }
        let name = tags.get("name").or_else(|| tags.get("ref")).unwrap_or("").into();
        let way = Way {
            id,
            offset: 0,
            nodes: Vec::new(),
            name,
            car: car.ok().flatten(),
            foot,
            ferry: tags::ferry(tags),
        };
        self.ways.push((way, nodes.to_vec()));
    }

    /// Numbers the nodes, and splits each way where a node is missing. A gap is never bridged.
    fn finish(mut self, log: &mut ImportLog) -> Extract {
        let phrases = ["OSM nodes", "OSM ways", "OSM highway ways", "OSM turn restrictions"];
        phrases.into_iter().zip(self.counts).for_each(|(phrase, count)| log.read(phrase, count));
        // Of a repeated way the last copy stands: reversed, a stable sort puts it first.
        let listed = self.ways.len();
        self.ways.reverse();
        self.ways.sort_by_cached_key(|(way, _)| way.id);
        self.ways.dedup_by_key(|(way, _)| way.id);
        log.dropped("OSM ways listed twice", listed - self.ways.len());

        let (mut nodes, mut ways, mut missing) = (Vec::new(), Vec::new(), 0);

        let mut numbered: Vec<Option<u32>> = Vec::new();
        for (mut way, ids) in self.ways {
            let number = |id: &i64| {
                let slot = self.nodes.get_mut(id)?;
                if let Slot::Met(point, passage) = *slot {
                    *slot = Slot::Numbered(nodes.len() as u32);
                    nodes.push(Node { id: *id, point, passage });
                }
                if let Slot::Numbered(number) = *slot { Some(number) } else { None }
            };
            numbered.clear();
            numbered.extend(ids.iter().map(number));
            missing += numbered.windows(2).filter(|pair| pair.contains(&None)).count();
            if numbered.contains(&None) {
                // The duration is that of the whole crossing, whose length is now unknown.
                way.ferry = way.ferry.map(|_| Ferry { minutes: None });
            }
            let mut pieces = numbered.split(Option::is_none).peekable();
            while let Some(piece) = pieces.next() {
                way.nodes = piece.iter().flatten().copied().collect();
                way.nodes.dedup();
                if way.nodes.len() > 1 && pieces.peek().is_none() {
                    ways.push(way);
                    break;
                }
                ways.extend((way.nodes.len() > 1).then(|| way.clone()));
                way.offset += piece.len() + 1;
            }
        }
        log.dropped("pieces of ways with a node outside the extract or box", missing);

        self.restrictions.sort_by_key(|&(id, _)| id);
        let listed = self.restrictions.len();
        let is_kept = |id: &i64| ways.binary_search_by_key(id, |way: &Way| way.id).is_ok();
        let restrictions: Vec<_> = (self.restrictions.into_iter().map(|(_, restriction)| restriction))
            .filter(|restriction| restriction.from.iter().any(is_kept))
            .collect();
        log.dropped(UNMATCHED_RESTRICTIONS, listed - restrictions.len());
        Extract { nodes, ways, restrictions }
    }
}

pub(crate) const UNMATCHED_RESTRICTIONS: &str =
    "turn restrictions whose ways are absent, closed or not joined";

fn restriction(rule: Rule, members: &[Member]) -> Option<Restriction> {
    let ids = |role, kind| -> Vec<i64> {
        members
            .iter()
            .filter(|member| member.role == role && member.kind == kind)
            .map(|member| member.id)
            .collect()
    };
    let (from, to) = (ids(Role::From, MemberKind::Way), ids(Role::To, MemberKind::Way));
    let via = match (&ids(Role::Via, MemberKind::Node)[..], ids(Role::Via, MemberKind::Way)) {
        (&[node], ways) if ways.is_empty() => Via::Node(node),
        ([], ways) if !ways.is_empty() => Via::Ways(ways),
        _ => return None,
    };
    let fits = |ways: &[i64], several| ways.len() == 1 || (rule == several && !ways.is_empty());
    // No junction has this many ways; the bound keeps the matching quick on damaged files.
    let sound = members.len() <= 64 && fits(&from, Rule::NoEntry) && fits(&to, Rule::NoExit);
    sound.then_some(Restriction { rule, from, via, to })
}
