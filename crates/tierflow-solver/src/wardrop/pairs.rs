//! Pairs of alternative segments, shared among origins, and the flow shifts that balance them.

use rustc_hash::FxHashMap;

use super::bush::{Bush, Standing};
use super::graph::{Graph, NONE};
use super::links::{Curves, Links};
use crate::tuning::bush::{FULL_PASS, MOMENTUM, PLAIN_PASSES, STANDING_AGE};

/// One origin's part in a pair.
#[derive(Clone, Copy, Default)]
struct Member {
    bush: u32,
    bounds: [u32; 3],
}

/// Two segments between the same nodes. The first costs `fixed + Σ count · price` more than the second.
struct Pair {
    fixed: f64,
    terms: std::ops::Range<u32>,
    members: std::ops::Range<u32>,
    /// An estimate of the flow on each segment; zero once a shift has found it empty.
    volume: [f64; 2],
    /// A loop has no second segment: its flow may only be taken off.
    is_loop: bool,
    key: u64,
    /// Whether the last balancing left it in use on both sides.
    is_tied: bool,
    /// The net flow moved to the second segment in the last pass.
    moved: f64,
}

/// All the detours of one survey.
#[derive(Default)]
pub(super) struct Pairs {
    pairs: Vec<Pair>,
    /// A link, and how many more times the first segment uses it than the second.
    terms: Vec<(u32, f32)>,
    members: Vec<Member>,
    /// Σ cost difference · flow moved in this pass. Below 0, momentum is carrying the flows uphill.
    drive: f64,
}

impl Pairs {
    /// Merges the bushes' equal detours, in the order of the bushes.
    pub fn collect(graphs: &[Graph], bushes: &[Bush], standing: usize, links: usize) -> Self {
        let mut all = Self::default();
        let mut by_key = FxHashMap::<u64, u32>::default();
        let mut count = vec![0.0; links];
        let (mut joined, mut by_standing) = (Vec::new(), vec![NONE; standing]);
        for (index, bush) in bushes.iter().enumerate() {
            for detour in &bush.detours {
                let member = Member { bush: index as u32, bounds: detour.bounds };
                let new = all.pairs.len() as u32;
                let id = if let Some(id) = by_standing.get_mut(detour.standing as usize) {
                    *id = new.min(*id);
                    *id
                } else {
                    let id = *by_key.entry(detour.key).or_insert(new);
                    if id < new && same_arcs(bushes, member, all.members[id as usize]) { id } else { new }
                };
                if id == new {
                    all.add(&graphs[bush.graph], bush, member, detour.key, &mut count);
                }
                let pair = &mut all.pairs[id as usize];
                pair.members.end += 1;
                (0..2).for_each(|side| pair.volume[side] += f64::from(detour.volume[side]));
                joined.push((id, member));
            }
        }
        let mut start = 0;
        for pair in &mut all.pairs {
            let size = pair.members.end;
            pair.members = start..start;
            start += size;
        }
        all.members.resize(joined.len(), Member::default());
        for (id, member) in joined {
            let members = &mut all.pairs[id as usize].members;
            all.members[members.end as usize] = member;
            members.end += 1;
        }
        all
    }

    fn add(&mut self, graph: &Graph, bush: &Bush, first: Member, key: u64, count: &mut [f32]) {
        let (start, mut fixed, mut stack) = (self.terms.len(), 0.0, Vec::new());
        for (side, sign) in [(0, 1.0), (1, -1.0)] {
            for &slot in bush.way(first.bounds, side) {
                graph.unpack(bush.arcs[slot as usize], &mut stack, |edge| {
                    fixed += f64::from(sign) * edge.fixed;
                    if edge.link != NONE {
                        count[edge.link as usize] += sign;
                        self.terms.push((edge.link, 0.0));
                    }
                });
            }
        }
        // Each link gets one term, or none if both segments use it alike.
        let mut end = start;
        for at in start..self.terms.len() {
            let link = self.terms[at].0;
            self.terms[end] = (link, std::mem::take(&mut count[link as usize]));
            end += usize::from(self.terms[end].1 != 0.0);
        }
        self.terms.truncate(end);
        let is_loop = first.bounds[1] == first.bounds[2];
        let (volume, is_tied) = ([0.0; 2], false);
        self.pairs.push(Pair {
            fixed,
            terms: start as u32..end as u32,
            members: 0..0,
            volume,
            is_loop,
            key,
            is_tied,
            moved: 0.0,
        });
        self.members.push(first);
    }

    /// Shifts flow, pass after pass, until the pairs' excess cost is about `goal`, or `budget` link
    /// prices have been read. Returns the excess in the first pass and in the last.
    ///
    /// Pairs that share a steep link undo each other's shifts, and together creep towards their balance. So each
    /// pass starts by repeating most of the last, as in Nesterov's method.
    pub fn balance(
        &mut self,
        bushes: &mut [Bush],
        links: &mut Links<impl Curves>,
        goal: f64,
        mut budget: usize,
    ) -> (f64, f64) {
        let mut active: Vec<u32> = Vec::new();
        let floor = goal / self.pairs.len().max(1) as f64;
        let (mut pass, mut first, mut run) = (0, None, 0usize);
        loop {
            let full = pass % FULL_PASS == 0;
            if full {
                active = (0..self.pairs.len() as u32).collect();
            }
            run = if std::mem::take(&mut self.drive) < 0.0 || pass < PLAIN_PASSES { 0 } else { run + 1 };
            let part = (run as f64 / (run + 3) as f64).min(MOMENTUM);
            budget = budget.saturating_sub(self.coast(&active, bushes, links, part));
            let mut excess = 0.0;
            active.retain(|&id| {
                let found = self.balance_pair(id as usize, bushes, links, floor, full);
                budget = budget.saturating_sub(self.pairs[id as usize].terms.len() + 1);
                excess += found.unwrap_or(0.0);
                found.is_some() || pass == 0
            });
            let first = *first.get_or_insert(excess);
            if excess <= goal || budget == 0 {
                for id in active {
                    let pair = &mut self.pairs[id as usize];
                    pair.is_tied = pair.volume.iter().all(|&volume| volume > 0.0) && !pair.is_loop;
                }
                return (first, excess);
            }
            pass += 1;
        }
    }

    /// Repeats `part` of each pair's last shift, as far as its flow allows. Returns the link flows changed.
    fn coast(
        &mut self,
        active: &[u32],
        bushes: &mut [Bush],
        links: &mut Links<impl Curves>,
        part: f64,
    ) -> usize {
        let mut changed = 0;
        for &id in active {
            let pair = &mut self.pairs[id as usize];
            let wanted = part * std::mem::take(&mut pair.moved);
            let side = usize::from(wanted < 0.0);
            if wanted == 0.0 || pair.is_loop || pair.volume[side] == 0.0 {
                continue;
            }
            let members = &self.members[pair.members.start as usize..pair.members.end as usize];
            let amount = shift_members(members, bushes, side, wanted.abs());
            pair.moved = amount.copysign(wanted);
            pair.volume[side] = (pair.volume[side] - amount).max(0.0);
            pair.volume[1 - side] += amount;
            links.push(&self.terms[pair.terms.start as usize..pair.terms.end as usize], pair.moved);
            changed += pair.terms.len() / 2;
        }
        if changed > 0 {
            links.reprice();
        }
        changed
    }

    /// Renews the standing pairs: those now tied join, and those that have not been for a while leave.
    /// Together they have at most `room` arcs.
    pub fn renew(&self, bushes: &[Bush], standing: &mut Vec<Standing>, mut room: usize) {
        standing.iter_mut().for_each(|pair| pair.age += 1);
        standing.extend(self.pairs.iter().filter(|pair| pair.is_tied).map(|pair| {
            let member = self.members[pair.members.start as usize];
            let bush = &bushes[member.bush as usize];
            let way =
                |side| bush.way(member.bounds, side).iter().map(|&slot| bush.arcs[slot as usize]).collect();
            Standing { graph: bush.graph, ways: [way(0), way(1)], key: pair.key, age: 0 }
        }));
        standing.sort_by_key(|pair| (pair.key, pair.age));
        standing.dedup_by_key(|pair| pair.key);
        let size = |pair: &Standing| pair.ways[0].len() + pair.ways[1].len();
        standing.sort_by_key(|pair| (pair.age, size(pair)));
        standing.retain(|pair| {
            room = room.saturating_sub(size(pair));
            room > 0 && pair.age <= STANDING_AGE
        });
        standing.sort_by_key(|pair| pair.key);
    }

    /// One Newton step on a pair. Returns its excess cost before the step, or nothing if its dearer
    /// segment is empty.
    fn balance_pair(
        &mut self,
        id: usize,
        bushes: &mut [Bush],
        links: &mut Links<impl Curves>,
        floor: f64,
        look_again: bool,
    ) -> Option<f64> {
        let pair = &mut self.pairs[id];
        let terms = &self.terms[pair.terms.start as usize..pair.terms.end as usize];
        let members = &self.members[pair.members.start as usize..pair.members.end as usize];
        let (difference, slope) = links.difference(terms, pair.fixed);
        self.drive += difference * pair.moved;
        let side = usize::from(difference < 0.0 && !pair.is_loop);
        if pair.volume[side] == 0.0 && !look_again {
            return None;
        }
        if difference == 0.0 && !pair.is_loop {
            return Some(0.0);
        }
        let known = pair.volume[side];
        if !look_again && difference.abs() * known < floor && !pair.is_loop {
            return Some(difference.abs() * known);
        }
        // An infinite slope (a root-shaped delay at zero flow) says nothing: the search starts from all.
        let newton =
            if pair.is_loop || !slope.is_normal() { f64::INFINITY } else { difference.abs() / slope };
        let mut movable = 0.0;
        for member in members {
            movable += bushes[member.bush as usize].movable(member.bounds, side);
            if movable >= newton {
                break;
            }
        }
        if movable == 0.0 {
            pair.volume[side] = 0.0;
            return None;
        }
        let sign = if side == 0 { 1.0 } else { -1.0 };
        let amount = links.shift(terms, pair.fixed, sign, difference.abs(), movable.min(newton));
        shift_members(
            members,
            bushes,
            side,
            if amount == movable && movable < newton { f64::INFINITY } else { amount },
        );
        let volume = if movable < newton { movable } else { known.max(movable) };
        pair.moved += sign * amount;
        self.drive += difference.abs() * amount;
        pair.volume[side] = volume - amount;
        pair.volume[1 - side] += amount;
        Some(difference.abs() * volume)
    }
}

/// Moves up to `most` off a side, from one member after another. Returns how much they had.
fn shift_members(members: &[Member], bushes: &mut [Bush], side: usize, most: f64) -> f64 {
    let mut left = most;
    for member in members {
        let bush = &mut bushes[member.bush as usize];
        let part = bush.movable(member.bounds, side).min(left);
        if part > 0.0 {
            bush.shift(member.bounds, side, part);
            left -= part;
            if left <= 0.0 {
                break;
            }
        }
    }
    most - left
}

fn same_arcs(bushes: &[Bush], a: Member, b: Member) -> bool {
    let arcs = |member: Member, side| {
        let bush = &bushes[member.bush as usize];
        bush.way(member.bounds, side).iter().map(|&slot| bush.arcs[slot as usize])
    };
    bushes[a.bush as usize].graph == bushes[b.bush as usize].graph
        && arcs(a, 0).eq(arcs(b, 0))
        && arcs(a, 1).eq(arcs(b, 1))
}
