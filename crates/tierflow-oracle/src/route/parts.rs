//! The vertices of an order in parts that can be eliminated side by side.
//!
//! The pieces that a few cuts leave have no arcs between them. So the order falls into stages, each of parts whose
//! arcs lead only to later stages. The parts do not depend on the number of threads, and so no bit does.

use petgraph::unionfind::UnionFind;

use super::order::Pattern;
use super::router::NONE;

/// A stage has the cuts of this many depths, so about eight parts for each of the next stage.
const DEPTHS: u32 = 3;
/// A part of the first full stage has up to about this many arcs, which fit the second-level cache.
const MOST_ARCS: usize = 100_000;
/// A part with fewer arcs is not worth handing to another thread.
const LEAST_ARCS: usize = 10_000;

/// Per stage and part, its ranks, rising.
pub fn stages(pattern: &Pattern) -> Vec<Vec<Vec<u32>>> {
    let (count, core) = (pattern.vertices(), pattern.vertices() - pattern.depth.len());
    if pattern.arcs() < 4 * LEAST_ARCS {
        return vec![vec![(0..count as u32).collect()]];
    }
    let last = 1 + (pattern.arcs() / MOST_ARCS).max(1).ilog2() / DEPTHS;
    let height = |vertex: usize| (pattern.depth[vertex - core] / DEPTHS).min(last);
    let mut pieces = UnionFind::<u32>::new(count);
    for vertex in core..count {
        for other in pattern.later(vertex).filter(|&other| height(other) == height(vertex)) {
            pieces.union(vertex as u32, other as u32);
        }
    }
    let (piece, mut arcs) = (pieces.into_labeling(), vec![0; count]);
    (core..count).for_each(|vertex| arcs[piece[vertex] as usize] += pattern.later(vertex).count());

    // Per part its height, and per height the part that small pieces join, with its arcs. Part 0 is below all others.
    let (mut heights, mut open) = (vec![last + 1], vec![(NONE, 0); last as usize + 1]);
    let mut part = vec![NONE; count];
    for vertex in (core..count).rev() {
        let (piece, open) = (piece[vertex] as usize, &mut open[height(vertex) as usize]);
        if part[piece] == NONE {
            if open.0 == NONE || open.1 >= LEAST_ARCS {
                *open = (heights.len() as u32, 0);
                heights.push(height(vertex));
            }
            (part[piece], open.1) = (open.0, open.1 + arcs[piece]);
        }
        part[vertex] = part[piece];
    }
    // What went before the dissection joins its lowest neighbours, unless they are in several parts.
    for vertex in (0..core).rev() {
        let neighbours = || pattern.later(vertex).map(|other| part[other]);
        let lowest = neighbours().max_by_key(|&part| heights[part as usize]).unwrap_or(0);
        let is_torn =
            neighbours().any(|part| part != lowest && heights[part as usize] == heights[lowest as usize]);
        part[vertex] = if is_torn { 0 } else { lowest };
    }

    let mut members = vec![Vec::new(); heights.len()];
    part.iter().zip(0..).for_each(|(&part, vertex)| members[part as usize].push(vertex));
    let mut stages = vec![Vec::new(); last as usize + 2];
    for (members, height) in members.into_iter().zip(heights).filter(|part| !part.0.is_empty()) {
        stages[(last + 1 - height) as usize].push(members);
    }
    stages.retain(|stage| !stage.is_empty());
    stages
}
