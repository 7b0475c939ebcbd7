//! Pairs of segments that were lately in balance. The origins with most flow along either are offered the other,
//! since the cheaper of them may well be the dearer after the next shifts.

use crate::tuning::bush::STANDING_AGE;

#[derive(Clone)]
pub(super) struct StandingPair {
    pub graph: usize,
    /// Arcs, from the end backwards.
    pub ways: [Vec<u32>; 2],
    pub key: u64,
    /// Per way, the flow below which an origin is not needed.
    pub least: [f32; 2],
    /// The iterations since both were last in use.
    pub age: u32,
}

#[derive(Clone, Default)]
pub(super) struct Standing {
    pairs: Vec<StandingPair>,
    /// Sorted by last arc, and then by the least flow.
    ways: Vec<Way>,
    /// Per arc, where its ways start.
    first: Vec<u32>,
}

#[derive(Clone, Copy)]
struct Way {
    last: u32,
    least: f32,
    pair: u32,
    side: u32,
}

impl Standing {
    /// (pair, side) of the ways, in any graph, that end with the arc of this number and have a use for this flow.
    #[inline]
    pub fn ending_with(&self, arc: u32, flow: f64) -> impl Iterator<Item = (&StandingPair, usize)> {
        let range =
            self.first.get(arc as usize..arc as usize + 2).map_or(0..0, |at| at[0] as usize..at[1] as usize);
        let ways = self.ways[range].iter().take_while(move |way| flow as f32 >= way.least);
        ways.map(|way| (&self.pairs[way.pair as usize], way.side as usize))
    }

    /// The pairs that are `tied` join, and those that have not been for a while leave. Together they have at most
    /// `room` arcs.
    pub fn renew(&mut self, tied: impl Iterator<Item = StandingPair>, mut room: usize) {
        let pairs = &mut self.pairs;
        pairs.iter_mut().for_each(|pair| pair.age += 1);
        pairs.extend(tied);
        pairs.sort_by_key(|pair| (pair.key | 1, pair.age));
        pairs.dedup_by_key(|pair| pair.key | 1);
        let size = |pair: &StandingPair| pair.ways[0].len() + pair.ways[1].len();
        pairs.sort_by_key(|pair| (pair.age, size(pair)));
        pairs.retain(|pair| {
            room = room.saturating_sub(size(pair));
            room > 0 && pair.age <= STANDING_AGE
        });
        let ways = pairs.iter().zip(0..).flat_map(|(own, pair)| {
            [0, 1].map(|side| Way {
                last: own.ways[side][0],
                least: own.least[side],
                pair,
                side: side as u32,
            })
        });
        self.ways = ways.collect();
        self.ways.sort_by_key(|way| (way.last, way.least.to_bits()));
        let arcs = self.ways.last().map_or(0, |way| way.last + 1);
        self.first = (0..=arcs).map(|arc| self.ways.partition_point(|way| way.last < arc) as u32).collect();
    }
}
