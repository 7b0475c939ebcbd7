//! Select link on a bush, where all who pass a node arrive and leave in the same proportions.

use super::bush::Bush;
use super::graph::Graph;

impl Bush {
    /// Adds to `total`, per arc, the flow of the trips that use a `selected` arc. The bush must be as
    /// `reload` leaves it, with each arc after all that feed it.
    pub fn add_selection(&self, graph: &Graph, selected: &[bool], total: &mut [f64]) {
        let ends = |arc: usize| (arc, graph.tail[arc] as usize, graph.head[arc] as usize);
        let arcs = || self.arcs.iter().map(|&arc| ends(arc as usize)).zip(&self.flow);
        // Per node: the flow that arrives, the part that has used a selected arc, and the part that will.
        let mut nodes = vec![[0.0; 3]; graph.nodes()];
        let share = |node: [f64; 3], part: usize| if node[0] > 0.0 { node[part] / node[0] } else { 0.0 };
        for ((arc, tail, head), flow) in arcs() {
            let before = if selected[arc] { 1.0 } else { share(nodes[tail], 1) };
            nodes[head][0] += flow;
            nodes[head][1] += flow * before;
        }
        for ((arc, tail, head), flow) in arcs().rev() {
            let after = if selected[arc] { 1.0 } else { share(nodes[head], 2) };
            let before = share(nodes[tail], 1);
            nodes[tail][2] += flow * after;
            total[arc] += flow * (before + after - before * after);
        }
    }
}
