//! Rebuilding a bush's flows from its trips, in the proportions in which flow now reaches each node.

use super::bush::{Bush, Workspace};
use super::graph::{Graph, NONE};
use super::search::way_to;

#[derive(Clone, Copy, PartialEq)]
enum Visit {
    New,
    Open,
    Done,
}

impl Bush {
    /// Cancels loops and loads `trips` afresh, which conserves flow at every node whatever the shifts
    /// have rounded off and however the trips have changed. Trips to a node that no flow reaches follow
    /// the cheapest way at zero flow from one that it does.
    pub fn reload(&mut self, graph: &Graph, work: &mut Workspace) {
        // The arcs into a node are a list that starts at `feeder` and goes on through `next`.
        let head = |arc: u32| graph.head[arc as usize] as usize;
        let tail = |arc: u32| graph.tail[arc as usize] as usize;
        let link = |(slot, &arc): (usize, &u32)| std::mem::replace(&mut work.feeder[head(arc)], slot as u32);
        let next: Vec<u32> = self.arcs.iter().enumerate().map(link).collect();
        let order = self.sort(graph, &work.feeder, &next);
        let (next, present) = (&next, |slot: u32| (slot != NONE).then_some(slot as usize));
        let entering = |node: u32| {
            std::iter::successors(present(work.feeder[node as usize]), move |&slot| present(next[slot]))
        };

        let mut inflow = vec![0.0; graph.nodes()];
        inflow[self.root as usize] = 1.0;
        for &node in &order {
            for slot in entering(node) {
                if inflow[tail(self.arcs[slot])] == 0.0 {
                    self.flow[slot] = 0.0;
                }
                inflow[node as usize] += self.flow[slot];
            }
        }

        let mut added = Vec::new();
        for (&node, &trips) in self.destinations.iter().zip(&self.trips) {
            work.load[node as usize] += trips;
            if trips > 0.0 && inflow[node as usize] == 0.0 {
                for arc in way_to(graph, node, |arc| graph.free[arc], |node| inflow[node as usize] > 0.0) {
                    inflow[head(arc)] = 1.0;
                    added.push(arc);
                }
            }
        }
        let mut kept = Vec::with_capacity(self.arcs.len() + added.len());
        for &arc in added.iter().rev() {
            let load = std::mem::take(&mut work.load[head(arc)]);
            work.load[tail(arc)] += load;
            kept.push((arc, load));
        }
        for &node in order.iter().rev() {
            for slot in entering(node).filter(|&slot| self.flow[slot] > 0.0) {
                let flow = work.load[node as usize] * (self.flow[slot] / inflow[node as usize]);
                if flow > 0.0 {
                    work.load[tail(self.arcs[slot])] += flow;
                    kept.push((self.arcs[slot], flow));
                }
            }
        }
        work.load.fill(0.0);
        self.release(graph, work);
        self.detours.clear();
        self.store(kept.iter().rev().copied());
    }

    /// The nodes that the flow touches, each after all that feed it. The search runs against the flow,
    /// and takes the flow off any loop that it closes.
    fn sort(&mut self, graph: &Graph, first: &[u32], next: &[u32]) -> Vec<u32> {
        let mut visit = vec![Visit::New; graph.nodes()];
        let mut order = Vec::with_capacity(self.arcs.len());
        let mut stack: Vec<(u32, u32)> = Vec::new();
        for start in 0..self.arcs.len() {
            let node = graph.head[self.arcs[start] as usize];
            if visit[node as usize] == Visit::New {
                visit[node as usize] = Visit::Open;
                stack.push((node, first[node as usize]));
            }
            while let Some((node, slot)) = stack.last_mut() {
                if *slot == NONE {
                    visit[*node as usize] = Visit::Done;
                    order.push(*node);
                    stack.pop();
                    continue;
                }
                let from = graph.tail[self.arcs[*slot as usize] as usize];
                if self.flow[*slot as usize] <= 0.0 || visit[from as usize] == Visit::Done {
                    *slot = next[*slot as usize];
                } else if visit[from as usize] == Visit::New {
                    visit[from as usize] = Visit::Open;
                    stack.push((from, first[from as usize]));
                } else {
                    let top = stack.iter().rposition(|&(node, _)| node == from).unwrap_or(0);
                    let flows = stack[top..].iter().map(|&(_, slot)| self.flow[slot as usize]);
                    let least = flows.fold(f64::INFINITY, f64::min);
                    for &(_, slot) in &stack[top..] {
                        self.flow[slot as usize] -= least;
                    }
                    for (node, _) in stack.drain(top + 1..) {
                        visit[node as usize] = Visit::New;
                    }
                }
            }
        }
        order
    }
}
