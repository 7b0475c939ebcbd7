//! Small graph tools shared by the road and walk networks.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// Lists of values under the keys 0..n, in one array. Each list keeps the order given.
pub(crate) struct Groups<T> {
    starts: Vec<u32>,
    values: Vec<T>,
}

impl<T: Copy> Groups<T> {
    pub fn new(keys: usize, items: impl IntoIterator<Item = (u32, T)>) -> Self {
        let items: Vec<_> = items.into_iter().collect();
        let mut starts = vec![0; keys + 1];
        items.iter().for_each(|&(key, _)| starts[key as usize] += 1);
        (0..keys).for_each(|key| starts[key + 1] += starts[key]);
        // Each entry of `starts` is the end of its list, and moves to the start as the list fills from the back.
        let mut values: Vec<T> = items.iter().map(|&(_, value)| value).collect();
        for &(key, value) in items.iter().rev() {
            starts[key as usize] -= 1;
            values[starts[key as usize] as usize] = value;
        }
        Self { starts, values }
    }

    pub fn of(&self, key: u32) -> &[T] {
        &self.values[self.starts[key as usize] as usize..self.starts[key as usize + 1] as usize]
    }

    pub fn keys(&self) -> usize {
        self.starts.len() - 1
    }
}

impl Groups<u32> {
    /// Reading each list as a node's successors: which nodes can be reached from `starts`.
    pub fn reached_from(&self, starts: impl IntoIterator<Item = u32>) -> Vec<bool> {
        let mut reached = vec![false; self.keys()];
        let mut stack: Vec<u32> = starts.into_iter().collect();
        while let Some(node) = stack.pop() {
            if !std::mem::replace(&mut reached[node as usize], true) {
                stack.extend(self.of(node));
            }
        }
        reached
    }
}

/// A search that settles nodes in the order of their cost. It resets in the time that the last search took,
/// so many short searches on a large graph stay cheap.
pub(crate) struct Search {
    cost: Vec<f64>,
    touched: Vec<u32>,
    /// Costs are not negative, so their bits sort as they do.
    queue: BinaryHeap<Reverse<(u64, u32)>>,
}

impl Search {
    pub fn new(nodes: usize) -> Self {
        Self { cost: vec![f64::INFINITY; nodes], touched: Vec::new(), queue: BinaryHeap::new() }
    }

    pub fn reset(&mut self) {
        self.touched.drain(..).for_each(|node| self.cost[node as usize] = f64::INFINITY);
        self.queue.clear();
    }

    /// Returns whether this is the cheapest way to the node so far.
    pub fn offer(&mut self, node: u32, cost: f64) -> bool {
        let cheaper = cost < self.cost[node as usize];
        if cheaper {
            self.cost[node as usize] = cost;
            self.touched.push(node);
            self.queue.push(Reverse(((cost + 0.0).to_bits(), node)));
        }
        cheaper
    }

    pub fn settle(&mut self) -> Option<(u32, f64)> {
        std::iter::from_fn(|| self.queue.pop())
            .map(|Reverse((bits, node))| (node, f64::from_bits(bits)))
            .find(|&(node, cost)| cost <= self.cost[node as usize])
    }
}

/// A step along an edge, from its first end to its second or, if `backward`, the other way.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Step {
    pub edge: u32,
    pub backward: bool,
}

impl Step {
    pub fn reversed(self) -> Self {
        Self { backward: !self.backward, ..self }
    }

    /// Orders a pair that is given for the edge's own direction as this step meets it.
    pub fn orient<T>(self, [first, second]: [T; 2]) -> [T; 2] {
        if self.backward { [second, first] } else { [first, second] }
    }
}

/// The steps that leave each node of an undirected graph.
pub(crate) fn steps_from(nodes: usize, ends: &[[u32; 2]]) -> Groups<Step> {
    let steps = (0..).zip(ends).flat_map(|(edge, &[first, second])| {
        [(first, Step { edge, backward: false }), (second, Step { edge, backward: true })]
    });
    Groups::new(nodes, steps)
}

/// Joins the edges of an undirected graph into chains. A chain passes a node of exactly two edges if
/// `joins(node, arriving, leaving)`. Each chain runs in the direction of its lowest edge, and they come in that order.
pub(crate) fn chains(
    nodes: usize,
    ends: &[[u32; 2]],
    joins: impl Fn(u32, Step, Step) -> bool,
) -> Vec<Vec<Step>> {
    let leaving = steps_from(nodes, ends);
    let mut used = vec![false; ends.len()];
    let mut chains = Vec::new();
    for edge in 0..ends.len() as u32 {
        if std::mem::replace(&mut used[edge as usize], true) {
            continue;
        }
        let mut extend = |chain: &mut Vec<Step>, mut last: Step| loop {
            let [_, node] = last.orient(ends[last.edge as usize]);
            let &[one, other] = leaving.of(node) else { return };
            let next = if one == last.reversed() { other } else { one };
            if used[next.edge as usize] || !joins(node, last, next) {
                return;
            }
            used[next.edge as usize] = true;
            chain.push(next);
            last = next;
        };
        let first = Step { edge, backward: false };
        let (mut ahead, mut behind) = (vec![first], Vec::new());
        extend(&mut ahead, first);
        extend(&mut behind, first.reversed());
        chains.push(behind.into_iter().rev().map(Step::reversed).chain(ahead).collect());
    }
    chains
}

/// Which edges are left when dead ends are cut back, as far as the nodes to `keep`.
pub(crate) fn without_dead_ends(nodes: usize, ends: &[[u32; 2]], keep: impl Fn(u32) -> bool) -> Vec<bool> {
    let leaving = steps_from(nodes, ends);
    let mut degree: Vec<usize> = (0..nodes as u32).map(|node| leaving.of(node).len()).collect();
    let mut left = vec![true; ends.len()];
    for mut node in 0..nodes as u32 {
        while degree[node as usize] == 1 && !keep(node) {
            let Some(step) = leaving.of(node).iter().find(|step| left[step.edge as usize]) else { break };
            left[step.edge as usize] = false;
            degree[node as usize] = 0;
            [_, node] = step.orient(ends[step.edge as usize]);
            degree[node as usize] -= 1;
        }
    }
    left
}

/// For each edge, the total weight of the connected part that it lies in, and a label of that part.
pub(crate) fn parts(nodes: usize, ends: &[[u32; 2]], weight: impl Fn(usize) -> f64) -> Vec<(f64, u32)> {
    let mut sets = petgraph::unionfind::UnionFind::<u32>::new(nodes);
    for &[first, second] in ends {
        sets.union(first, second);
    }
    let labels = sets.into_labeling();
    let label = |edge: usize| labels[ends[edge][0] as usize];
    let mut totals = vec![0.0; nodes];
    (0..ends.len()).for_each(|edge| totals[label(edge) as usize] += weight(edge));
    (0..ends.len()).map(|edge| (totals[label(edge) as usize], label(edge))).collect()
}

/// The first and last node of a chain.
pub(crate) fn chain_ends(chain: &[Step], ends: &[[u32; 2]]) -> [u32; 2] {
    let (first, last) = (chain[0], chain[chain.len() - 1]);
    [first.orient(ends[first.edge as usize])[0], last.orient(ends[last.edge as usize])[1]]
}

/// Keeps the items whose flag is set.
pub(crate) fn retain<T>(items: &mut Vec<T>, flags: &[bool]) {
    let mut flags = flags.iter();
    items.retain(|_| flags.next() == Some(&true));
}
