//! Reads the streets of an OpenStreetMap extract, in two streaming passes.
//!
//! Without a box, the first pass keeps the streets and the second their nodes. With one, the first keeps the nodes
//! in the box and the second the streets that touch them. Either way memory follows the city, not the file.

mod blob;
mod element;
mod pbf;
mod records;
mod source;
mod tags;
#[cfg(test)]
mod tests;
mod values;
mod xml;

use std::cmp::Reverse;
use std::path::Path;

use rustc_hash::FxHashMap;
use tierflow_city::ImportLog;
use tierflow_city::geo::BoundingBox;
use tierflow_city::streets::{Ferry, Node, Restriction, Streets, UNMATCHED_RESTRICTIONS, Way};
use tierflow_files::{Error, memory};

use self::element::{Fault, Pass};
use self::records::{Records, WayRecord};
use self::source::Source;

/// The most nodes that streets may have.
const MAX_STREET_NODES: usize = 10_000_000;
/// The bytes that a node of a way may take while the ways are gathered, in its way and in the table of slots.
const PER_LISTED_NODE: usize = 48;
/// The bytes that a model takes for each straight piece of its streets, while it is built.
const PER_PIECE: usize = 600;
const SMALLER: &str = "cut a smaller area from it with --bbox west,south,east,north";
/// Nodes at the date line are one if they lie within about this many degrees, which is a metre.
const DATE_LINE_DEGREES: f64 = 1e-5;
/// The edge of an extract cuts far less than this share of its streets.
const MOST_MISSING: f64 = 0.25;
/// The most nodes in a box, where those of buildings are held too, until the ways are known.
const MAX_BOX_NODES: usize = 28_000_000;

pub(crate) fn read(path: &Path, bbox: Option<BoundingBox>, log: &mut ImportLog) -> Result<Streets, Error> {
    read_at_most(path, bbox, if bbox.is_some() { MAX_BOX_NODES } else { MAX_STREET_NODES }, log)
}

fn read_at_most(
    path: &Path,
    bbox: Option<BoundingBox>,
    max_nodes: usize,
    log: &mut ImportLog,
) -> Result<Streets, Error> {
    let mut source = Source::open(path)?;
    let mut found = Found { bbox, max_nodes, ..Found::default() };
    let passes = match bbox {
        Some(_) => [Pass::Nodes, Pass::WaysAndRelations],
        None => [Pass::WaysAndRelations, Pass::Nodes],
    };
    for pass in passes {
        source.scan(pass, &mut |records| found.take(pass, records, log))?;
    }
    let (extent, had_ways) = (found.extent, !found.ways.is_empty());
    let extract = found.finish(log);
    let pieces: usize = extract.ways.iter().map(|way| way.nodes.len() - 1).sum();
    memory::ensure((PER_PIECE * pieces) as u64, "a model of these streets")
        .map_err(|error| error.file(path).advice(SMALLER))?;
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

/// What the passes have kept so far.
#[derive(Default)]
struct Found {
    bbox: Option<BoundingBox>,
    max_nodes: usize,
    extent: Option<BoundingBox>,
    /// From a node's id to its position in `nodes`.
    slots: FxHashMap<i64, u32>,
    /// By slot, as far as the last node met: too many ways are refused before there is room for their nodes.
    nodes: Vec<Option<Node>>,
    /// The `nodes` of these ways are still slots.
    ways: Vec<Way>,
    restrictions: Vec<(i64, Restriction)>,
    /// Nodes, ways, highway ways and turn restrictions in the file.
    counts: [usize; 4],
    repeated_nodes: usize,
}

impl Found {
    fn take(&mut self, pass: Pass, records: &mut Records, log: &mut ImportLog) -> Result<(), Fault> {
        if pass == Pass::Nodes {
            records.nodes.drain(..).for_each(|node| self.node(node));
        } else {
            self.counts[1] += std::mem::take(&mut records.way_count);
            self.counts[3] += records.restrictions.len();
            let listed: usize = records.ways.iter().map(|record| record.node_ids.len()).sum();
            memory::ensure(
                (size_of::<Way>() * records.ways.len() + PER_LISTED_NODE * listed) as u64,
                "the streets",
            )
            .and_then(|()| memory::grow(&mut self.ways, records.ways.len(), "the streets"))
            .map_err(|error| Fault::new(error.cause(), SMALLER))?;
            records.ways.drain(..).for_each(|record| self.way(record, log));
            for (id, restriction) in records.restrictions.drain(..) {
                match restriction {
                    Ok(restriction) => self.restrictions.push((id, restriction)),
                    Err(reason) => log.dropped(reason, 1),
                }
            }
        }
        if self.slots.len() > self.max_nodes {
            let holder = if self.bbox.is_some() { "the box has" } else { "the streets have" };
            let cause =
                format!("{holder} more than the limit of {} million nodes", self.max_nodes as f64 / 1e6);
            return Err(Fault::new(cause, SMALLER));
        }
        Ok(())
    }

    fn slot(&mut self, id: i64) -> u32 {
        let next = self.slots.len() as u32;
        *self.slots.entry(id).or_insert(next)
    }

    fn node(&mut self, node: Node) {
        self.counts[0] += 1;
        let slot = match self.bbox {
            Some(bbox) => {
                self.extent = Some(BoundingBox::including(self.extent, node.point));
                bbox.contains(node.point).then(|| self.slot(node.id))
            }
            None => self.slots.get(&node.id).copied(),
        };
        if let Some(slot) = slot {
            self.nodes.resize(self.slots.len(), None);
            let earlier = self.nodes[slot as usize].map(|earlier| earlier.passage);
            self.repeated_nodes += usize::from(earlier.is_some());
            let passage = earlier.map_or(node.passage, |earlier| earlier.and(node.passage));
            self.nodes[slot as usize] = Some(Node { passage, ..node });
        }
    }

    fn way(&mut self, WayRecord { mut way, node_ids, is_highway, refusal }: WayRecord, log: &mut ImportLog) {
        self.counts[2] += usize::from(is_highway);
        let is_in_box = |id| self.slots.get(id).is_some_and(|&slot| (slot as usize) < self.nodes.len());
        if self.bbox.is_some() && !node_ids.iter().any(is_in_box) {
            return log.dropped("OSM highway ways outside the box", usize::from(is_highway));
        }
        refusal.into_iter().for_each(|reason| log.dropped(reason, 1));
        if way.car.is_some() || way.foot != [false; 2] || way.bike.is_some() {
            way.nodes = node_ids.into_iter().map(|id| self.slot(id)).collect();
            self.ways.push(way);
        } else if refusal.is_none() {
            log.dropped("OSM highway ways for neither cars, walkers nor cyclists", 1);
        }
    }

    /// Numbers the nodes, and splits each way where a node is missing. A gap is never bridged.
    fn finish(mut self, log: &mut ImportLog) -> Streets {
        let phrases = ["OSM nodes", "OSM ways", "OSM highway ways", "OSM turn restrictions"];
        phrases.into_iter().zip(self.counts).for_each(|(phrase, count)| log.read(phrase, count));
        // Of a repeated way the copy with most nodes stands, and then the last: reversed, a stable sort puts it first.
        let listed = self.ways.len();
        if !self.ways.is_sorted_by(|a, b| a.id < b.id) {
            self.ways.reverse();
            self.ways.sort_by_cached_key(|way| (way.id, Reverse(way.nodes.len())));
            self.ways.dedup_by_key(|way| way.id);
        }
        log.dropped("OSM ways listed twice", listed - self.ways.len());
        log.dropped("OSM street nodes listed twice", self.repeated_nodes);
        let listed_pieces: usize = self.ways.iter().map(|way| way.nodes.len().saturating_sub(1)).sum();

        let (mut nodes, mut ways, mut missing) =
            (Vec::with_capacity(self.nodes.len()), Vec::with_capacity(self.ways.len()), 0);

        let mut on_date_line: FxHashMap<i64, u32> = FxHashMap::default();
        let mut numbered: Vec<Option<u32>> = Vec::new();
        let mut numbers = vec![None; self.nodes.len()];
        for mut way in self.ways {
            let number = |slot: u32| {
                let node = (*self.nodes.get(slot as usize)?)?;
                Some(*numbers[slot as usize].get_or_insert_with(|| {
                    let mut add = || {
                        nodes.push(node);
                        nodes.len() as u32 - 1
                    };
                    // No way crosses the date line: it ends at 180°, and another begins at −180°.
                    match node.point.lon.abs() >= 180.0 - DATE_LINE_DEGREES {
                        true => *on_date_line
                            .entry((node.point.lat / DATE_LINE_DEGREES).round() as i64)
                            .or_insert_with(add),
                        false => add(),
                    }
                }))
            };
            numbered.clear();
            numbered.extend(way.nodes.iter().copied().map(number));
            missing += numbered.windows(2).filter(|pair| pair.contains(&None)).count();
            if numbered.contains(&None) {
                // The duration is that of the whole crossing, whose length is now unknown.
                way.ferry = way.ferry.map(|_| Ferry { minutes: None });
            }
            let mut pieces = numbered.split(Option::is_none).peekable();
            while let Some(piece) = pieces.next() {
                way.nodes.clear();
                way.nodes.extend(piece.iter().flatten());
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
        let share = missing as f64 / listed_pieces.max(1) as f64;
        if self.bbox.is_none() && share > MOST_MISSING {
            log.warn(format!(
                "{:.0}% of the streets in the extract lack their nodes and were dropped; it may be incomplete",
                100.0 * share
            ));
        }

        let copies = self.restrictions.len();
        self.restrictions.sort_by_key(|&(id, _)| id);
        self.restrictions.dedup_by_key(|&mut (id, _)| id);
        log.dropped("turn restrictions listed twice", copies - self.restrictions.len());
        let listed = self.restrictions.len();
        let is_kept = |id: &i64| ways.binary_search_by_key(id, |way: &Way| way.id).is_ok();
        let restrictions: Vec<_> = (self.restrictions.into_iter().map(|(_, restriction)| restriction))
            .filter(|restriction| restriction.from.iter().any(is_kept))
            .collect();
        log.dropped(UNMATCHED_RESTRICTIONS, listed - restrictions.len());
        Streets { nodes, ways, restrictions }
    }
}
