//! Rebuilding a bush's flows from its trips, in the proportions in which flow now reaches each node.

use super::bush::{Bush, Workspace};
use super::graph::{Graph, NONE};

#[derive(Clone, Copy, PartialEq)]
enum Visit {
    New,
    Open,
    Done,
}

impl Bush {
    /// Cancels loops and loads `trips` afresh, which conserves flow at every node whatever the shifts
    /// have rounded off and however the trips have changed. Trips to a node that no flow reaches follow
    /// the tree. Returns whether there was a loop.
    pub fn reload(&mut self, graph: &Graph, work: &mut Workspace) -> bool {
        // The arcs into a node are a list that starts at `feeder` and goes on through `next`.
        let head = |arc: u32| graph.head[arc as usize] as usize;
        let tail = |arc: u32| graph.tail[arc as usize] as usize;
        let link = |(slot, &arc): (usize, &u32)| std::mem::replace(&mut work.feeder[head(arc)], slot as u32);
        let next: Vec<u32> = self.arcs.iter().enumerate().map(link).collect();
        let (order, looped) = self.sort(graph, &work.feeder, &next);
        let (next, present) = (&next, |slot: u32| (slot != NONE).then_some(slot as usize));
        let entering = |node: u32| {
            std::iter::successors(present(work.feeder[node as usize]), move |&slot| present(next[slot]))
        };

        let inflow = &mut work.search.label;
        inflow.fill(0.0);
        inflow[self.root as usize] = 1.0;
        for &node in &order {
            for slot in entering(node) {
                if inflow[tail(self.arcs[slot])] == 0.0 {
                    self.flow[slot] = 0.0;
                }
                inflow[node as usize] += self.flow[slot];
            }
        }

        let mut strays = false;
        for (&node, &trips) in self.destinations.iter().zip(&self.trips) {
            work.load[node as usize] += trips;
            strays |= trips > 0.0 && inflow[node as usize] == 0.0;
        }
        let mut added = Vec::new();
        for &arc in self.tree.iter().rev().take_while(|_| strays) {
            if inflow[head(arc)] == 0.0 && work.load[head(arc)] > 0.0 {
                let load = std::mem::take(&mut work.load[head(arc)]);
                work.load[tail(arc)] += load;
                added.push((arc, load));
            }
        }
        let mut kept = Vec::with_capacity(self.arcs.len() + added.len());
        kept.append(&mut added);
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
        (self.arcs, self.flow) = kept.into_iter().rev().unzip();
        looped
    }

    /// The nodes that the flow touches, each after all that feed it. The search runs against the flow,
    /// and takes the flow off any loop that it closes.
    fn sort(&mut self, graph: &Graph, first: &[u32], next: &[u32]) -> (Vec<u32>, bool) {
        let mut visit = vec![Visit::New; graph.nodes()];
        let mut order = Vec::with_capacity(self.arcs.len());
        let mut stack: Vec<(u32, u32)> = Vec::new();
        let mut looped = false;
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
                    looped = true;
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
        (order, looped)
    }
}
