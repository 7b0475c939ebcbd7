//! The order of elimination, and the shortcuts that it needs.
//!
//! Eliminating a vertex joins each of its in-neighbours to each of its out-neighbours. The order has four stages:
//!
//! 1. vertices whose removal adds no arcs, or hardly any in an acyclic part; no sweep ever visits them;
//! 2. the sources and sinks;
//! 3. what is acyclic, which like them needs no shortcut;
//! 4. the rest by nested dissection, and within a cut or a small piece by fewest shortcuts on the directed graph.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::dissect::{self, MOST_DEPTH};
use super::topology::Topology;
use crate::kernel::Rows;

/// The graph after elimination. Vertices are numbered by rank, the first eliminated being 0.
pub struct Pattern {
    /// Per vertex of the topology, its rank.
    pub rank: Vec<u32>,
    /// By head, the arcs from higher ranks, by rising tail.
    pub entering: Rows,
    /// By tail, the arcs to higher ranks, by rising head.
    pub up: Rows,
    /// For the last ranks, those of stage 4, the depth of the cut that each is in. It never rises.
    pub depth: Vec<u32>,
}

/// Lists keep eliminated vertices until they are next read; the degrees do not count those.
struct Graph {
    out: Vec<Vec<u32>>,
    into: Vec<Vec<u32>>,
    degree: Vec<(u32, u32)>,
    gone: Vec<bool>,
    order: Vec<u32>,
    /// Whether a sweep down to the sinks passes the vertex.
    swept: Vec<bool>,
    mark: Vec<u64>,
    stamp: u64,
}

impl Graph {
    fn new(topology: &Topology) -> Self {
        let count = topology.vertices;
        let by_tail = Rows::new(count, topology.arcs.iter().copied().filter(|arc| arc.0 != arc.1));
        let (mut out, mut into) = (Vec::with_capacity(count), vec![Vec::new(); count]);
        for tail in 0..count {
            let mut heads = by_tail.slots(tail).to_vec();
            heads.sort_unstable();
            heads.dedup();
            heads.iter().for_each(|&head| into[head as usize].push(tail as u32));
            out.push(heads);
        }
        let degree = into.iter().zip(&out).map(|(into, out)| (into.len() as u32, out.len() as u32)).collect();
        let swept = (0..count).map(|vertex| out[vertex].is_empty()).collect();
        Self {
            out,
            into,
            degree,
            gone: vec![false; count],
            order: Vec::new(),
            swept,
            mark: vec![0; count],
            stamp: 0,
        }
    }

    /// Removes a vertex, whose lists then hold its final arcs.
    fn eliminate(&mut self, vertex: usize) {
        self.gone[vertex] = true;
        self.order.push(vertex as u32);
        let [mut tails, mut heads] = [&mut self.into[vertex], &mut self.out[vertex]].map(std::mem::take);
        tails.retain(|&tail| !self.gone[tail as usize]);
        heads.retain(|&head| !self.gone[head as usize]);
        heads.iter().for_each(|&head| self.degree[head as usize].0 -= 1);
        for &tail in &tails {
            self.degree[tail as usize].1 -= 1;
            self.swept[tail as usize] |= self.swept[vertex];
            if heads.is_empty() {
                continue;
            }
            self.stamp += 1;
            self.mark[tail as usize] = self.stamp;
            let known = &mut self.out[tail as usize];
            known.retain(|&head| {
                self.mark[head as usize] = self.stamp;
                !self.gone[head as usize]
            });
            for &head in heads.iter().filter(|&&head| self.mark[head as usize] != self.stamp) {
                known.push(head);
                self.into[head as usize].push(tail);
                self.degree[head as usize].0 += 1;
            }
            self.degree[tail as usize].1 = known.len() as u32;
        }
        (self.into[vertex], self.out[vertex]) = (tails, heads);
    }

    /// Per vertex, whether no cycle leads to it.
    fn before_cycles(&self) -> Vec<bool> {
        let mut waiting: Vec<u32> = self.degree.iter().map(|degree| degree.0).collect();
        let mut ready: Vec<usize> = (0..waiting.len()).filter(|&vertex| waiting[vertex] == 0).collect();
        while let Some(vertex) = ready.pop() {
            for head in self.out[vertex].iter().map(|&head| head as usize) {
                waiting[head] -= 1;
                ready.extend((waiting[head] == 0).then_some(head));
            }
        }
        waiting.iter().map(|&arcs| arcs == 0).collect()
    }

    /// The neighbours of the vertices that are left, whichever way their arcs run.
    fn undirected(&self) -> Rows {
        let mut arcs = Vec::new();
        for vertex in (0..self.gone.len()).filter(|&vertex| !self.gone[vertex]) {
            let mut others: Vec<u32> = self.out[vertex].iter().chain(&self.into[vertex]).copied().collect();
            others.retain(|&other| !self.gone[other as usize]);
            others.sort_unstable();
            others.dedup();
            arcs.extend(others.into_iter().map(|other| (vertex as u32, other, 0)));
        }
        Rows::new(self.gone.len(), arcs.into_iter())
    }

    /// Eliminates vertices below `inner` by rising `score`, until it has none to give.
    fn eliminate_by(&mut self, inner: usize, score: impl Fn(&Self, usize) -> Option<u32>) {
        let key = |score: u32, vertex: usize| Reverse(u64::from(score) << 32 | vertex as u64);
        // The queue holds each vertex at its score or below; one that has risen is put back when it comes up.
        let mut queued: Vec<Option<u32>> =
            (0..inner).map(|v| score(self, v).filter(|_| !self.gone[v])).collect();
        let mut queue: BinaryHeap<_> = (0..inner).filter_map(|v| Some(key(queued[v]?, v))).collect();
        while let Some(Reverse(entry)) = queue.pop() {
            let (vertex, old) = (entry as u32 as usize, Some((entry >> 32) as u32));
            if self.gone[vertex] || queued[vertex] != old {
                continue;
            }
            queued[vertex] = score(self, vertex);
            if queued[vertex] != old {
                queue.extend(queued[vertex].map(|score| key(score, vertex)));
                continue;
            }
            self.eliminate(vertex);
            for next in
                self.into[vertex].iter().chain(&self.out[vertex]).map(|&v| v as usize).filter(|&v| v < inner)
            {
                if let Some(new) = score(self, next).filter(|&new| queued[next].is_none_or(|old| new < old)) {
                    queued[next] = Some(new);
                    queue.push(key(new, next));
                }
            }
        }
    }
}

impl Pattern {
    pub fn new(topology: &Topology) -> Self {
        let (count, inner) = (topology.vertices, topology.inner.len());
        let mut graph = Graph::new(topology);
        let acyclic = graph.before_cycles();
        graph.eliminate_by(inner, |graph, vertex| {
            let (into, out) = graph.degree[vertex];
            // A slot costs a sweep as much as a few arcs, and where there is no cycle, no cut is spoilt.
            let added = u64::from(into.saturating_sub(1)) * u64::from(out.saturating_sub(1));
            (added <= if acyclic[vertex] { 4 } else { 0 })
                .then(|| (added as u32) << 16 | (into + out).min(0xffff))
        });
        graph.swept[..inner].fill(false);
        (inner..count).for_each(|vertex| graph.eliminate(vertex));
        // Those with no way out go first: that puts an acyclic part into the downward sweep, whose schedule all
        // blocks share.
        graph.eliminate_by(inner, |graph, vertex| {
            let (into, out) = graph.degree[vertex];
            (into == 0 || out == 0).then_some(u32::from(out > 0))
        });
        let core = graph.order.len();
        let depth = dissect::depths(graph.undirected());
        graph.eliminate_by(inner, |graph, vertex| {
            let (into, out) = graph.degree[vertex];
            // Every block pays for the arcs into a swept vertex, and those below it escape if they go first.
            let shortcuts = into.saturating_mul(out).saturating_mul(if graph.swept[vertex] { 4 } else { 1 });
            Some((MOST_DEPTH - depth[vertex]) << 26 | shortcuts.min((1 << 26) - 1))
        });

        let mut rank = vec![0; count];
        graph.order.iter().zip(0..).for_each(|(&vertex, at)| rank[vertex as usize] = at);
        let rows = |lists: &mut [Vec<u32>]| {
            for list in &mut *lists {
                list.iter_mut().for_each(|vertex| *vertex = rank[*vertex as usize]);
                list.sort_unstable();
            }
            let by_rank = graph.order.iter().map(|&vertex| &lists[vertex as usize]).zip(0..);
            Rows::new(count, by_rank.flat_map(|(list, at)| list.iter().map(move |&other| (at, other, 0))))
        };
        let (entering, up) = rayon::join(|| rows(&mut graph.into), || rows(&mut graph.out));
        let depth = graph.order[core..].iter().map(|&vertex| depth[vertex as usize]).collect();
        Self { rank, entering, up, depth }
    }

    pub fn vertices(&self) -> usize {
        self.rank.len()
    }

    pub fn arcs(&self) -> usize {
        self.entering.arcs() + self.up.arcs()
    }

    pub fn triangles(&self) -> usize {
        (0..self.vertices()).map(|rank| self.entering.range(rank).len() * self.up.range(rank).len()).sum()
    }

    /// The other ends of a vertex's arcs from and to higher ranks.
    pub fn later(&self, rank: usize) -> impl Iterator<Item = usize> + '_ {
        self.entering.slots(rank).iter().chain(self.up.slots(rank)).map(|&other| other as usize)
    }

    /// Per rank, its place in a depth-first walk of the elimination tree, in which a vertex hangs from its
    /// first neighbour to go after it. Vertices that are close in the graph are mostly close in this order.
    pub fn locality(&self) -> Vec<u32> {
        let count = self.vertices();
        let parent: Vec<usize> = (0..count).map(|vertex| self.later(vertex).min().unwrap_or(count)).collect();
        let mut size = vec![1; count + 1];
        (0..count).for_each(|vertex| size[parent[vertex]] += size[vertex]);
        let (mut place, mut next) = (vec![0; count], vec![0; count + 1]);
        for vertex in (0..count).rev() {
            place[vertex] = next[parent[vertex]];
            next[parent[vertex]] += size[vertex];
            next[vertex] = place[vertex] + 1;
        }
        place
    }
}
