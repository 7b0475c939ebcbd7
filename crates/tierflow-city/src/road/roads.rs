//! The roads as straight pieces: where zones meet them, and how they chain into streets.

use std::sync::OnceLock;

use rayon::prelude::*;
use rustc_hash::FxHashSet;

use crate::geo::Point;
use crate::graph::{self, Step};
use crate::log::ImportLog;
use crate::nearest::{Foot, Index};
use crate::streets::{Access, CarWay, Class, Node, Passage, Pieces, Side, Streets, Via, Way};

/// A zone joins an ordinary street rather than a motorway, bridge or ferry, unless that is this many km further.
const ORDINARY_DETOUR_KM: f64 = 1.0;

/// A street is cut where a zone meets it, unless that is within this many km of a junction: its very corner.
const JUNCTION_NEARBY_KM: f64 = 0.02;

/// A node this near, in km, serves as the place of a cut.
const NODE_NEARBY_KM: f64 = 0.005;

/// The pieces of one street.
pub(super) struct Chain {
    pub steps: Vec<Step>,
    /// The length of the street before it was cut at zones.
    pub whole_km: f64,
    /// On the first part of such a street, the ids of the nodes at which the whole starts and ends.
    pub junction_ids: Option<[i64; 2]>,
}

/// The connected network of roads, as straight pieces.
pub(crate) struct Roads<'a> {
    pub extract: &'a Streets,
    pub(super) pieces: Pieces,
    pub(super) km: Vec<f64>,
    /// The nodes that [`Self::split`] has added, which follow those of `pieces`.
    added: Vec<Point>,
    /// For each piece, 0 or which further part of a piece of the extract it is.
    pub(super) parts: Vec<u32>,
    /// Built when it is first needed.
    index: OnceLock<Index>,
}

impl<'a> Roads<'a> {
    /// `None` if cars may use no way.
    pub fn new(extract: &'a Streets, log: &mut ImportLog) -> Option<Self> {
        let mut pieces = extract.pieces(|way| way.car.is_some(), |node| node.passage.car == Access::Closed);
        let point = |node: u32| extract.point(pieces.origins[node as usize].0);
        let mut km: Vec<f64> =
            pieces.ends.par_iter().map(|&[from, to]| point(from).km_to(point(to))).collect();

        // Direction is ignored here: a carriageway that the extract's edge has cut leads nowhere, yet is no island.
        let parts = graph::parts(pieces.origins.len(), &pieces.ends, |piece| km[piece]);
        let main = parts.iter().copied().max_by(|a, b| a.0.total_cmp(&b.0))?;
        let kept: Vec<bool> = parts.iter().map(|&part| part == main).collect();
        let lost = pieces.of_way.iter().zip(&kept).filter(|(_, kept)| !**kept).map(|(piece, _)| piece.0);
        log.dropped("roads on islands that no car can reach", lost.collect::<FxHashSet<_>>().len());
        let lost_share = 1.0 - main.0 / km.iter().sum::<f64>();
        if lost_share > 0.2 {
            log.warn(format!(
                "{:.0}% of the roads are not joined to the main network and were dropped; a wider extract may join them",
                100.0 * lost_share
            ));
        }
        graph::retain(&mut pieces.ends, &kept);
        graph::retain(&mut pieces.of_way, &kept);
        graph::retain(&mut km, &kept);

        Some(Self {
            extract,
            pieces,
            parts: vec![0; km.len()],
            km,
            added: Vec::new(),
            index: OnceLock::new(),
        })
    }

    pub fn km_to_street(&self, point: Point) -> Option<f64> {
        self.index().nearest(point).map(|foot| foot.km)
    }

    /// Each straight piece of road, with its ends.
    pub fn lines(&self) -> impl Iterator<Item = ([Point; 2], &CarWay)> {
        (0..)
            .zip(&self.pieces.ends)
            .map(|(piece, ends)| (ends.map(|node| self.node(node).point), self.car(piece)))
    }

    pub(super) fn index(&self) -> &Index {
        self.index.get_or_init(|| Index::of_lines(self.lines().map(|(ends, _)| ends)))
    }

    pub(super) fn node(&self, node: u32) -> Node {
        match self.pieces.origins.get(node as usize) {
            Some(&(origin, _)) => self.extract.nodes[origin as usize],
            None => {
                let point = self.added[node as usize - self.pieces.origins.len()];
                Node { id: i64::MIN, point, passage: Passage::FREE }
            }
        }
    }

    pub(super) fn node_count(&self) -> usize {
        self.pieces.origins.len() + self.added.len()
    }

    pub(super) fn way(&self, piece: u32) -> &'a Way {
        &self.extract.ways[self.pieces.of_way[piece as usize].0]
    }

    pub(super) fn car(&self, piece: u32) -> &'a CarWay {
        self.way(piece).car.as_ref().expect("pieces come from ways for cars")
    }

    pub(super) fn ends(&self, step: Step) -> [u32; 2] {
        step.orient(self.pieces.ends[step.edge as usize])
    }

    /// Along the step and against it.
    pub(super) fn sides(&self, step: Step) -> [Option<Side>; 2] {
        step.orient(self.car(step.edge).sides)
    }

    /// Whether two pieces can be one edge: they may differ in their speed limit only.
    fn alike(&self, a: Step, b: Step) -> bool {
        let traits = |step: Step| {
            let (car, sides) = (self.car(step.edge), self.sides(step));
            let sides = sides.map(|side| side.map(|side| (side.local, side.lanes)));
            (sides, car.structure, car.roundabout, &car.highway, &self.way(step.edge).name)
        };
        let is_same_way = std::ptr::eq(self.way(a.edge), self.way(b.edge)) && a.backward == b.backward;
        is_same_way || traits(a) == traits(b)
    }

    pub(super) fn meeting_place(&self, point: Point, max_km: f64) -> Option<Foot> {
        self.index().cheapest(point, max_km, |foot| {
            foot.km + if is_ordinary(self.car(foot.item as u32)) { 0.0 } else { ORDINARY_DETOUR_KM }
        })
    }

    /// The same roads with a node at each foot. The feet are moved to the ends of the new pieces.
    pub(super) fn split(&self, feet: &mut [&mut Foot]) -> Self {
        let (pieces, km, parts) = (self.pieces.clone(), self.km.clone(), self.parts.clone());
        let mut split =
            Self { extract: self.extract, pieces, km, parts, added: Vec::new(), index: OnceLock::new() };
        feet.sort_by(|a, b| a.item.cmp(&b.item).then(a.share.total_cmp(&b.share)));
        for on_piece in feet.chunk_by_mut(|a, b| a.item == b.item) {
            let piece = on_piece[0].item;
            let (km, [from, to]) = (self.km[piece], self.pieces.ends[piece]);
            // What is left of the piece, and the share of it that lies before that.
            let (mut rest, mut done) = (piece, 0.0);
            for foot in on_piece {
                let (behind, ahead) = ((foot.share - done) * km, (1.0 - foot.share) * km);
                if behind.min(ahead) <= NODE_NEARBY_KM {
                    (foot.item, foot.share) = (rest, f64::from(ahead < behind));
                    continue;
                }
                let node = split.node_count() as u32;
                split.added.push(self.node(from).point.towards(self.node(to).point, foot.share));
                (split.pieces.ends[rest][1], split.km[rest]) = (node, behind);
                split.pieces.ends.push([node, to]);
                split.pieces.of_way.push(self.pieces.of_way[piece]);
                split.km.push(ahead);
                split.parts.push(split.parts[rest] + 1);
                (rest, done) = (split.km.len() - 1, foot.share);
                (foot.item, foot.share) = (rest, 0.0);
            }
        }
        split
    }

    /// The streets, cut at the ends of pieces where zones meet them.
    pub(super) fn chains(&self, feet: impl Iterator<Item = Foot>) -> Vec<Chain> {
        let (mut via_nodes, mut via_ways) = (FxHashSet::<i64>::default(), FxHashSet::<i64>::default());
        for restriction in &self.extract.restrictions {
            match &restriction.via {
                Via::Node(node) => via_nodes.extend([node]),
                Via::Ways(ways) => via_ways.extend(ways),
            }
        }
        let joins = |node, a: Step, b: Step| {
            let ways = [self.way(a.edge).id, self.way(b.edge).id];
            !via_nodes.contains(&self.node(node).id)
                && (ways[0] == ways[1] || !ways.iter().any(|way| via_ways.contains(way)))
                && self.alike(a, b)
        };
        let nearest_node = |foot: Foot| self.pieces.ends[foot.item][usize::from(foot.share > 0.5)];
        let met: FxHashSet<u32> = feet.map(nearest_node).collect();
        let mut streets = Vec::new();
        for chain in graph::chains(self.node_count(), &self.pieces.ends, joins) {
            let whole_km: f64 = chain.iter().map(|step| self.km[step.edge as usize]).sum();
            let mut ids = Some(graph::chain_ends(&chain, &self.pieces.ends).map(|node| self.node(node).id));
            let (mut behind, mut ahead) = (0.0, whole_km);
            let cut = chain.split_inclusive(|&step| {
                (behind, ahead) = (behind + self.km[step.edge as usize], ahead - self.km[step.edge as usize]);
                let is_cut = behind.min(ahead) > JUNCTION_NEARBY_KM && met.contains(&self.ends(step)[1]);
                behind = if is_cut { 0.0 } else { behind };
                is_cut
            });
            streets.extend(cut.map(|steps| Chain {
                steps: steps.to_vec(),
                whole_km,
                junction_ids: ids.take(),
            }));
        }
        streets
    }
}

/// Whether trips may start and end along the road.
pub(super) fn is_ordinary(car: &CarWay) -> bool {
    !car.structure && !matches!(car.class, Class::Motorway | Class::Ferry)
}
