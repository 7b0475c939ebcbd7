//! Finds the run of segments that each turn restriction speaks of.

use rustc_hash::FxHashMap;

use super::segments::{Network, first_and_last};
use crate::log::ImportLog;
use crate::streets::{Restriction, Rule, Streets, UNMATCHED_RESTRICTIONS, Via};

/// Restrictions, as rules for the segment that follows a run of segments.
#[derive(Default)]
pub(super) struct Rules {
    /// Every beginning of a restricted run is a key, so a run that is no key has no rule ahead of it.
    pub after: FxHashMap<Vec<u32>, Next>,
}

#[derive(Default)]
pub(super) struct Next {
    pub banned: Vec<u32>,
    /// If there are any, all others are banned.
    pub only: Vec<u32>,
}

pub(super) fn matched(extract: &Streets, network: &Network, log: &mut ImportLog) -> Rules {
    let mut rules = Rules::default();
    for restriction in &extract.restrictions {
        let runs = runs(restriction, extract, network);
        match (runs.is_empty(), &restriction.via) {
            (true, _) => log.dropped(UNMATCHED_RESTRICTIONS, 1),
            (false, Via::Node(_)) => log.read("turn restrictions applied at a node", 1),
            (false, Via::Ways(_)) => log.read("turn restrictions applied through ways", 1),
        }
        for run in runs {
            for length in 1..run.len() {
                let next = rules.after.entry(run[..length].to_vec()).or_default();
                if restriction.rule == Rule::Only {
                    next.only.push(run[length]);
                } else if length == run.len() - 1 {
                    next.banned.push(run[length]);
                }
            }
        }
    }
    rules
}

/// The nodes of a way's pieces.
fn pieces(extract: &Streets, id: i64) -> impl Iterator<Item = &[u32]> {
    let first = extract.ways.partition_point(|way| way.id < id);
    extract.ways[first..].iter().take_while(move |way| way.id == id).map(|way| &way.nodes[..])
}

fn runs(restriction: &Restriction, extract: &Streets, network: &Network) -> Vec<Vec<u32>> {
    // A way that passes through the junction does not say which side is meant, and voids the restriction.
    let only = |segments: &[u32], end: usize, way: i64| {
        let mut found = segments.iter().copied().filter(|&segment| network.end_ways(segment)[end] == way);
        found.next().filter(|_| found.next().is_none())
    };
    let mut runs = Vec::new();
    for &from in &restriction.from {
        let mut middles: Vec<(u32, Vec<u32>, u32)> = Vec::new();
        match &restriction.via {
            Via::Node(id) => {
                let node =
                    pieces(extract, from).flatten().find(|&&node| extract.nodes[node as usize].id == *id);
                middles.extend(node.map(|&node| (node, Vec::new(), node)));
            }
            Via::Ways(ways) => {
                for start in ways.iter().flat_map(|&way| pieces(extract, way)).flat_map(first_and_last) {
                    middles
                        .extend(through(start, ways, extract, network).map(|(run, end)| (start, run, end)));
                }
            }
        }
        for (start, middle, end) in middles {
            let Some(first) = only(network.entering.of(start), 1, from) else { continue };
            let last = restriction.to.iter().filter_map(|&to| only(network.leaving.of(end), 0, to));
            runs.extend(last.map(|last| [&[first], &middle[..], &[last]].concat()));
        }
    }
    runs
}

/// The segments along all of `ways`, end to end from `node` and in whatever order they are listed, and the last node.
fn through(mut node: u32, ways: &[i64], extract: &Streets, network: &Network) -> Option<(Vec<u32>, u32)> {
    /// A real restriction passes a few junctions. The bound stops circles, and the copies that a long run needs.
    const LONGEST_RUN: usize = 64;
    let (mut left, mut run) = (ways.to_vec(), Vec::<u32>::new());
    while !left.is_empty() {
        let (position, goal) = left.iter().enumerate().find_map(|(position, &way)| {
            let [first, last] = first_and_last(pieces(extract, way).next()?);
            (first == node || last == node).then_some((position, if first == node { last } else { first }))
        })?;
        let way = left.swap_remove(position);
        while node != goal {
            let is_onward = |&&next: &&u32| {
                network.street(next).ways == [way]
                    && run.last().is_none_or(|&last| network.step(last).edge != network.step(next).edge)
            };
            let next =
                *network.leaving.of(node).iter().find(is_onward).filter(|_| run.len() < LONGEST_RUN)?;
            run.push(next);
            [_, node] = network.junctions(next);
        }
    }
    Some((run, node))
}
