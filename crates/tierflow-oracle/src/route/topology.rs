//! A level's graph, cut down to what lies on a route, with a source for each origin and a sink for each
//! destination.

use super::router::NONE;
use crate::kernel::Rows;
use crate::network::Graph;

/// Vertices are the inner nodes, then the sources, then the sinks. No arc enters a source or leaves a sink.
///
/// A node closed to through traffic is only its source and its sink. Any other origin or destination is
/// joined to its source or sink by an artificial arc.
pub struct Topology {
    /// Per inner vertex, the level's node.
    pub inner: Vec<u32>,
    pub vertices: usize,
    /// Per node of the level, its source and its sink, or [`NONE`].
    pub source: Vec<u32>,
    pub sink: Vec<u32>,
    /// (tail, head, id). An id is the edge's number; those of artificial arcs are beyond the edges'.
    pub arcs: Vec<(u32, u32, u32)>,
    pub edges: usize,
}

/// The vertices that can be reached from `starts` along `rows`.
fn reached(rows: &Rows, starts: impl Iterator<Item = u32>) -> Vec<bool> {
    let mut seen = vec![false; rows.rows()];
    let mut stack: Vec<u32> = starts.collect();
    while let Some(vertex) = stack.pop() {
        if !std::mem::replace(&mut seen[vertex as usize], true) {
            stack.extend(rows.slots(vertex as usize).iter().filter(|&&next| !seen[next as usize]));
        }
    }
    seen
}

impl Topology {
    /// A graph that is all inner vertices, from the (tail, head) of its edges.
    pub fn plain(vertices: usize, ends: &[(u32, u32)]) -> Self {
        let arcs = ends.iter().zip(0..).map(|(&(tail, head), id)| (tail, head, id)).collect();
        let (inner, edges) = ((0..vertices as u32).collect(), ends.len());
        Self { inner, vertices, source: Vec::new(), sink: Vec::new(), arcs, edges }
    }

    /// `origins` and `destinations` have no repeats.
    pub fn new(graph: &Graph, usable: &[bool], origins: &[u32], destinations: &[u32]) -> Self {
        let level = graph.level;
        let (nodes, edges) = (level.nodes().len(), level.edges().len());
        let through = |node: usize| level.nodes()[node].is_through();
        let (first_sink, count) = (nodes + origins.len(), nodes + origins.len() + destinations.len());
        let (mut source, mut sink) = (vec![NONE; nodes], vec![NONE; nodes]);
        let (mut arcs, mut artificial) = (Vec::with_capacity(edges), edges as u32..);
        for (&node, vertex) in origins.iter().zip(nodes as u32..) {
            source[node as usize] = vertex;
            arcs.extend(artificial.next().filter(|_| through(node as usize)).map(|id| (vertex, node, id)));
        }
        for (&node, vertex) in destinations.iter().zip(first_sink as u32..) {
            sink[node as usize] = vertex;
            arcs.extend(artificial.next().filter(|_| through(node as usize)).map(|id| (node, vertex, id)));
        }
        for edge in (0..edges).filter(|&edge| usable[edge]) {
            let (from, to) = graph.ends(edge);
            let tail = if through(from) { from as u32 } else { source[from] };
            let head = if through(to) { to as u32 } else { sink[to] };
            if tail != NONE && head != NONE {
                arcs.push((tail, head, edge as u32));
            }
        }

        let from_source = reached(&Rows::new(count, arcs.iter().copied()), nodes as u32..first_sink as u32);
        let reversed = Rows::new(count, arcs.iter().map(|&(tail, head, id)| (head, tail, id)));
        let to_sink = reached(&reversed, first_sink as u32..count as u32);
        let (mut number, mut inner, mut vertices) = (vec![NONE; count], Vec::new(), 0);
        for vertex in (0..count).filter(|&vertex| from_source[vertex] && to_sink[vertex]) {
            number[vertex] = vertices as u32;
            vertices += 1;
            if vertex < nodes {
                inner.push(vertex as u32);
            }
        }
        arcs.retain_mut(|(tail, head, _)| {
            (*tail, *head) = (number[*tail as usize], number[*head as usize]);
            *tail != NONE && *head != NONE
        });
        for vertex in source.iter_mut().chain(&mut sink).filter(|vertex| **vertex != NONE) {
            *vertex = number[*vertex as usize];
        }
        Self { inner, vertices, source, sink, arcs, edges }
    }
}
