//! Removes the nodes at which a route has no choice, which are most of those in a street network.

use crate::tuning::bush::{CONTRACTIONS, MOST_JOINS};

/// What is left of a graph. A *part* is an edge, or two parts in a row; joined parts are numbered after the edges.
pub(super) struct Core {
    /// (tail, head, part) of each arc.
    pub arcs: Vec<(u32, u32, u32)>,
    /// The halves of each joined part, which come before it.
    pub joins: Vec<[u32; 2]>,
}

/// Bypasses each node that is not `kept` and has at most one arc in or one arc out, so that the arcs get fewer.
/// Dead ends vanish, as does any way round that only comes back. Costs must have no negative cycle.
pub(super) fn contract(edges: &[(u32, u32)], kept: &[bool]) -> Core {
    let mut ends = edges.to_vec();
    let mut alive: Vec<bool> = ends.iter().map(|(tail, head)| tail != head).collect();
    let (mut entering, mut leaving) = (vec![Vec::new(); kept.len()], vec![Vec::new(); kept.len()]);
    for (part, &(tail, head)) in ends.iter().enumerate() {
        leaving[tail as usize].push(part as u32);
        entering[head as usize].push(part as u32);
    }
    let mut joins = Vec::new();
    let mut changed = true;
    for _ in 0..CONTRACTIONS {
        if !std::mem::take(&mut changed) {
            break;
        }
        for node in (0..kept.len()).filter(|&node| !kept[node]) {
            entering[node].retain(|&part| alive[part as usize]);
            leaving[node].retain(|&part| alive[part as usize]);
            let (ins, outs) = (entering[node].len(), leaving[node].len());
            if ins + outs == 0 || ins.min(outs) > 1 || ins * outs > MOST_JOINS {
                continue;
            }
            changed = true;
            let (before, after) = (std::mem::take(&mut entering[node]), std::mem::take(&mut leaving[node]));
            before.iter().chain(&after).for_each(|&part| alive[part as usize] = false);
            for (first, second) in before.iter().flat_map(|&a| after.iter().map(move |&b| (a, b))) {
                let (tail, head) = (ends[first as usize].0, ends[second as usize].1);
                if tail != head {
                    leaving[tail as usize].push(ends.len() as u32);
                    entering[head as usize].push(ends.len() as u32);
                    joins.push([first, second]);
                    ends.push((tail, head));
                    alive.push(true);
                }
            }
        }
    }
    let arcs =
        (0..ends.len()).filter(|&part| alive[part]).map(|part| (ends[part].0, ends[part].1, part as u32));
    Core { arcs: arcs.collect(), joins }
}
