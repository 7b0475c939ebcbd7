//! The directions in which links are driven.

use super::tables::Network;

/// One direction of a link.
pub(super) struct Arc {
    pub link: usize,
    pub from: usize,
    pub to: usize,
    pub id: String,
}

/// The arcs, in the order of their links.
pub(super) fn arcs(network: &Network) -> Vec<Arc> {
    let mut arcs = Vec::new();
    for (at, link) in network.links.iter().enumerate() {
        arcs.push(Arc { link: at, from: link.from, to: link.to, id: link.id.clone() });
        if !link.is_directed {
            arcs.push(Arc { link: at, from: link.to, to: link.from, id: format!("{}:reverse", link.id) });
        }
    }
    arcs
}
