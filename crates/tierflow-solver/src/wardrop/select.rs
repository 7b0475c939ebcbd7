//! Select link on a bush, where all who pass a node arrive and leave in the same proportions.

use super::bush::Bush;
use super::graph::Graph;

impl Bush {
    /// Adds to `total`, per edge, the flow of the trips that use a `selected` edge. The bush must be as
    /// `reload` leaves it, with each arc after all that feed it.
    pub fn add_selection(&self, graph: &Graph, selected: &[bool], total: &mut [f64]) {
        let arcs = || self.arcs.iter().map(|&arc| &graph.arcs[arc as usize]).zip(&self.flow);
        // Per node: the flow that arrives, the part that has used a selected edge, and the part that will.
        let mut nodes = vec![[0.0; 3]; graph.nodes()];
        let share = |node: [f64; 3], part: usize| if node[0] > 0.0 { node[part] / node[0] } else { 0.0 };
        for (arc, flow) in arcs() {
            let before = if selected[arc.edge as usize] { 1.0 } else { share(nodes[arc.tail as usize], 1) };
            nodes[arc.head as usize][0] += flow;
            nodes[arc.head as usize][1] += flow * before;
        }
        for (arc, flow) in arcs().rev() {
            let after = if selected[arc.edge as usize] { 1.0 } else { share(nodes[arc.head as usize], 2) };
            let before = share(nodes[arc.tail as usize], 1);
            nodes[arc.tail as usize][2] += flow * after;
            total[arc.edge as usize] += flow * (before + after - before * after);
        }
    }
}
