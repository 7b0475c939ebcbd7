//! Pairs of alternative segments, shared among origins.

use std::ops::Range;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::bush::Bush;
use super::graph::Graph;
use super::standing::StandingPair;
use crate::tuning::bush::{MEMBERS, RESERVE};

/// A link, and how many more times the first segment uses it than the second.
pub(super) type Term = (u32, f32);

/// One origin's part in a pair.
#[derive(Clone, Copy, Default)]
pub(super) struct Member {
    pub bush: u32,
    pub bounds: [u32; 3],
    /// Per segment, whether the origin had no flow on it when last seen.
    pub is_empty: [bool; 2],
    /// How much more it had on the first than on the second.
    surplus: f32,
}

/// Two segments between the same nodes. The first costs `fixed + Σ count · price` more than the second.
#[derive(Default)]
pub(super) struct Pair {
    pub fixed: f64,
    pub terms: Vec<Term>,
    /// By falling surplus, so that a shift takes few of them from either end.
    pub members: Range<usize>,
    /// An estimate of the flow on each segment; zero once a shift has found it empty.
    pub volume: [f64; 2],
    /// A loop has no second segment: its flow may only be taken off.
    pub is_loop: bool,
    key: u64,
    /// The rounds for which it still takes part in joint steps.
    pub warmth: u32,
    /// The most flow that it has moved at once since the last joint step began.
    pub moved: f64,
}

/// All the detours of one survey.
pub(super) struct Pairs {
    pub pairs: Vec<Pair>,
    pub members: Vec<Member>,
}

impl Pair {
    /// Reads the costs off one member. `count` is zero for each link, before and after.
    fn price(
        &mut self,
        graph: &Graph,
        bush: &Bush,
        member: Member,
        (count, terms): &mut (Vec<f32>, Vec<Term>),
    ) {
        terms.clear();
        for (side, sign) in [(0, 1.0), (1, -1.0)] {
            for &slot in bush.way(member.bounds, side) {
                let (fixed, links) = graph.paid(bush.arcs[slot as usize]);
                self.fixed += f64::from(sign) * fixed;
                for &link in links {
                    count[link as usize] += sign;
                    terms.push((link, 0.0));
                }
            }
        }
        // Each link gets one term, or none if both segments use it alike.
        terms.retain_mut(|term| {
            term.1 = std::mem::take(&mut count[term.0 as usize]);
            term.1 != 0.0
        });
        (self.terms, self.is_loop) = (terms.clone(), member.bounds[1] == member.bounds[2]);
    }
}

impl Pairs {
    /// Merges the bushes' equal detours, in the order of the bushes.
    pub fn collect(graphs: &[Graph], bushes: &[Bush], links: usize) -> Self {
        let (mut pairs, mut ids) = (Vec::<Pair>::new(), Vec::new());
        let mut by_key = FxHashMap::<u64, usize>::default();
        for detour in bushes.iter().flat_map(|bush| &bush.detours) {
            let id = *by_key.entry(detour.key).or_insert_with(|| {
                pairs.push(Pair { key: detour.key, ..Pair::default() });
                pairs.len() - 1
            });
            let pair = &mut pairs[id];
            pair.warmth |= u32::from(detour.is_standing);
            pair.members.end += 1;
            (0..2).for_each(|side| pair.volume[side] += f64::from(detour.volume[side]));
            ids.push(id as u32);
        }
        let mut start = 0;
        for pair in &mut pairs {
            (pair.members, start) = (start..start, start + pair.members.end);
        }
        let mut members = vec![Member::default(); ids.len()];
        let detours =
            bushes.iter().zip(0..).flat_map(|(bush, at)| bush.detours.iter().map(move |detour| (at, detour)));
        for ((bush, detour), id) in detours.zip(ids) {
            let own = &mut pairs[id as usize].members;
            members[own.end] = Member {
                bush,
                bounds: detour.bounds,
                is_empty: detour.volume.map(|flow| flow == 0.0),
                surplus: detour.volume[0] - detour.volume[1],
            };
            own.end += 1;
        }
        for pair in &pairs {
            members[pair.members.clone()].sort_unstable_by(|a, b| b.surplus.total_cmp(&a.surplus));
        }
        pairs.par_iter_mut().with_min_len(1 << 10).for_each_init(
            || (vec![0.0; links], Vec::new()),
            |scratch, pair| {
                let first = members[pair.members.start];
                let bush = &bushes[first.bush as usize];
                pair.price(&graphs[bush.graph], bush, first, scratch);
            },
        );
        Self { pairs, members }
    }

    /// The pairs that are in use on both sides, where the next shifts may move `radius`.
    pub fn tied<'a>(&'a self, bushes: &'a [Bush], radius: f64) -> impl Iterator<Item = StandingPair> + 'a {
        let is_tied = |pair: &&Pair| pair.warmth > 0 && pair.volume.iter().all(|&volume| volume > 0.0);
        self.pairs.iter().filter(is_tied).map(move |pair| {
            let members = &self.members[pair.members.clone()];
            let (first, wanted) = (members[0], (RESERVE * radius.max(pair.moved)) as f32);
            let bush = &bushes[first.bush as usize];
            let way =
                |side| bush.way(first.bounds, side).iter().map(|&slot| bush.arcs[slot as usize]).collect();
            let surpluses = members.iter().map(|member| member.surplus);
            let least = [least(surpluses.clone(), wanted), least(surpluses.rev().map(|flow| -flow), wanted)];
            StandingPair { graph: bush.graph, ways: [way(0), way(1)], key: pair.key, least, age: 0 }
        })
    }
}

/// Half the last of the falling `flows` that it takes to make up what is `wanted`, or 0 if all are needed.
fn least(flows: impl Iterator<Item = f32>, mut wanted: f32) -> f32 {
    let is_last = |&(at, flow): &(usize, f32)| {
        wanted -= flow;
        at + 1 >= if wanted <= 0.0 { MEMBERS.0 } else { MEMBERS.1 }
    };
    flows.take_while(|&flow| flow > 0.0).enumerate().find(is_last).map_or(0.0, |last| 0.5 * last.1)
}
