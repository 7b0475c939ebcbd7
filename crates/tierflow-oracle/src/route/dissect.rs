//! Nested dissection: small sets of vertices that cut a graph into balanced parts, found by maximum flow.
//!
//! Levels need no coordinates, so differences of hop counts from far-apart vertices stand in for them. Along
//! each of a few such axes, the first and the last vertices are joined by as many disjoint paths as there are;
//! by Menger's theorem that gives a smallest cut between them.

use rayon::prelude::*;

use super::router::NONE;
use crate::kernel::Rows;

/// Pieces of up to this many vertices are left to the greedy order.
const SMALL: usize = 50;
/// The part of a piece at each end of an axis that a cut must leave on its own side.
const END: f64 = 0.25;
/// Deeper cuts than this are not looked for, which bounds the work on graphs that have no good ones.
pub const MOST_DEPTH: u32 = 60;

/// A part of an undirected graph, numbered from 0.
struct Part {
    /// Each vertex's number in the whole graph.
    names: Vec<u32>,
    neighbours: Rows,
}

#[derive(Clone, Copy, PartialEq)]
enum Side {
    First,
    Last,
    Between,
}

impl Part {
    /// The connected pieces that are left without the vertices that are `removed`, unless they are small.
    fn pieces(&self, removed: &[u32]) -> Vec<Self> {
        let mut number = vec![NONE; self.names.len()];
        removed.iter().for_each(|&vertex| number[vertex as usize] = NONE - 1);
        let mut pieces = Vec::new();
        for start in 0..self.names.len() {
            if number[start] != NONE {
                continue;
            }
            number[start] = 0;
            let (mut members, mut arcs, mut next) = (vec![start as u32], Vec::new(), 0);
            while let Some(&vertex) = members.get(next) {
                for &other in self.neighbours.slots(vertex as usize) {
                    if number[other as usize] == NONE {
                        number[other as usize] = members.len() as u32;
                        members.push(other);
                    }
                    if number[other as usize] != NONE - 1 {
                        arcs.push((next as u32, number[other as usize], 0));
                    }
                }
                next += 1;
            }
            if members.len() > SMALL {
                let names = members.iter().map(|&vertex| self.names[vertex as usize]).collect();
                pieces.push(Self { names, neighbours: Rows::new(members.len(), arcs.into_iter()) });
            }
        }
        pieces
    }

    /// The hops from `start` to each vertex, and a farthest one.
    fn hops(&self, start: u32) -> (Vec<i32>, u32) {
        let (mut hops, mut queue, mut next) = (vec![-1; self.names.len()], vec![start], 0);
        hops[start as usize] = 0;
        while let Some(&vertex) = queue.get(next) {
            for &other in self.neighbours.slots(vertex as usize) {
                if hops[other as usize] < 0 {
                    hops[other as usize] = hops[vertex as usize] + 1;
                    queue.push(other);
                }
            }
            next += 1;
        }
        (hops, queue[next - 1])
    }

    /// Two coordinates per vertex, along roughly perpendicular axes.
    fn axes(&self) -> [Vec<i32>; 2] {
        // Pieces are numbered breadth first, so the last vertex is on the rim.
        let (west, far) = self.hops(self.names.len() as u32 - 1);
        let east = self.hops(far).0;
        let aside = (0..west.len()).max_by_key(|&vertex| west[vertex].min(east[vertex])).unwrap_or(0);
        let (north, far) = self.hops(aside as u32);
        let south = self.hops(far).0;
        [(west, east), (north, south)].map(|(a, b)| a.iter().zip(b).map(|(a, b)| a - b).collect())
    }

    /// A smallest cut between the first and the last vertices by `key`, and the size of its smaller side.
    /// It gives up once the cut has more than `most` vertices.
    fn cut(&self, key: impl Fn(usize) -> i32, most: usize) -> Option<(Vec<u32>, usize)> {
        let count = self.names.len();
        let ends = (count as f64 * END) as usize;
        let mut order: Vec<(i32, u32)> = (0..count).map(|vertex| (key(vertex), vertex as u32)).collect();
        order.select_nth_unstable(ends).2.select_nth_unstable(count - 2 * ends - 1);
        let mut side = vec![Side::Between; count];
        order[..ends].iter().for_each(|entry| side[entry.1 as usize] = Side::First);
        order[count - ends..].iter().for_each(|entry| side[entry.1 as usize] = Side::Last);
        let is_first = |vertex: &u32| side[*vertex as usize] == Side::First;
        let rim: Vec<u32> = (0..count as u32)
            .filter(|v| is_first(v) && !self.neighbours.slots(*v as usize).iter().all(is_first))
            .collect();

        // A search stands at the exit of a vertex. It may enter a neighbour: if that is free it goes on from
        // there, and if a path runs through it, it goes back along that path, to the exit of the vertex before.
        // It may also go back through the vertex that it stands at, as if entering it.
        let mut before = vec![NONE; count];
        let (mut entered, mut left) = (vec![0u32; count], vec![0u32; count]);
        let (mut paths, mut round) = (0, 0);
        const START: u32 = NONE - 1;
        let mut stack: Vec<(u32, u32, usize)> = Vec::new();
        loop {
            round += 1;
            let found = paths;
            for &first in &rim {
                // (vertex entered, exit that this leads to, neighbours tried from there)
                let mut entering = Some(first);
                loop {
                    if let Some(vertex) = entering.take().filter(|&vertex| entered[vertex as usize] != round)
                    {
                        entered[vertex as usize] = round;
                        let exit =
                            if before[vertex as usize] == NONE { vertex } else { before[vertex as usize] };
                        if exit != START && left[exit as usize] != round {
                            left[exit as usize] = round;
                            stack.push((vertex, exit, 0));
                            if side[exit as usize] == Side::Last {
                                let mut from = START;
                                for (vertex, exit, _) in stack.drain(..) {
                                    before[vertex as usize] = if from == vertex { NONE } else { from };
                                    from = exit;
                                }
                                paths += 1;
                            }
                        }
                    }
                    let Some((_, exit, tried)) = stack.last_mut() else { break };
                    let neighbours = self.neighbours.slots(*exit as usize);
                    // Pieces are numbered from one side, so turning the order round finds other paths.
                    let at = if round % 2 == 0 { *tried } else { neighbours.len().wrapping_sub(*tried + 1) };
                    *tried += 1;
                    entering = match neighbours.get(at) {
                        Some(other) => Some(*other).filter(|other| !is_first(other)),
                        None if *tried == neighbours.len() + 1 => Some(*exit),
                        None => stack.pop().and(None),
                    };
                }
            }
            if paths > most {
                return None;
            }
            if paths == found {
                break;
            }
        }
        let cut: Vec<u32> = (0..count as u32)
            .filter(|&v| entered[v as usize] == round && left[v as usize] != round)
            .collect();
        let near = ends - rim.len() + left.iter().filter(|&&mark| mark == round).count();
        let smaller = near.min(count - near - cut.len());
        Some((cut, smaller))
    }

    /// (vertex, depth) for the vertices of all cuts within this piece.
    fn dissect(self, depth: u32) -> Vec<(u32, u32)> {
        let [x, y] = self.axes();
        let mut best: Option<(Vec<u32>, usize)> = None;
        // Streets have cuts of about √n vertices. Where there is none near that, the greedy order does better.
        let useful = (4 * self.names.len().isqrt()).min(self.names.len() / 4);
        for (a, b) in [(1, 0), (0, 1), (1, 1)] {
            // A cut is judged by its size per vertex cut off, and no side is larger than half.
            let most =
                best.as_ref().map_or(useful, |(cut, side)| cut.len() * self.names.len() / 2 / side.max(&1));
            let found = self.cut(|vertex| a * x[vertex] + b * y[vertex], most);
            if found
                .as_ref()
                .is_some_and(|new| best.as_ref().is_none_or(|old| new.0.len() * old.1 < old.0.len() * new.1))
            {
                best = found;
            }
        }
        let Some((cut, _)) = best.filter(|_| depth < MOST_DEPTH) else { return Vec::new() };
        let mut depths = dissect_all(self.pieces(&cut), depth + 1);
        depths.extend(cut.iter().map(|&vertex| (self.names[vertex as usize], depth)));
        depths
    }
}

fn dissect_all(pieces: Vec<Part>, depth: u32) -> Vec<(u32, u32)> {
    pieces.into_par_iter().flat_map_iter(|piece| piece.dissect(depth)).collect()
}

/// Per vertex of an undirected graph, the depth of the cut that it is in, or [`MOST_DEPTH`] if it is in none.
pub fn depths(neighbours: Rows) -> Vec<u32> {
    let whole = Part { names: (0..neighbours.rows() as u32).collect(), neighbours };
    let mut depths = vec![MOST_DEPTH; whole.names.len()];
    for (vertex, depth) in dissect_all(whole.pieces(&[]), 0) {
        depths[vertex as usize] = depth;
    }
    depths
}
