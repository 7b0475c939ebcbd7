//! The junctions that are split into a node per link end, and the turns across them.

use tierflow_files::table::quoted;
use tierflow_model::{Error, Result};

use super::records::{LinkNetwork, Turn};
use crate::log::ImportLog;

/// Turns are pairs of links, so this bounds what one node can add to the model.
const MOST_TURNS_AT_A_NODE: usize = 10_000;

pub(super) struct Turns {
    /// By node.
    pub is_split: Vec<bool>,
    /// By link that ends at a split node: the links that may follow it.
    pub onward: Vec<Vec<(usize, Turn)>>,
}

impl Turns {
    /// Splits the junctions that ban or delay a turn or, with `all`, every one. Then a driver turns back only at a
    /// dead end, or where the network lists that turn.
    pub fn new(network: &LinkNetwork, all: bool, log: &mut ImportLog) -> Result<Self> {
        let LinkNetwork { nodes, links, listed_turns, .. } = network;
        let leaving = network.links_by(|link| link.from);
        let exits = |link: usize| leaving.of(links[link].to as u32);
        let mut is_split = vec![false; nodes.len()];
        for (at, link) in links.iter().enumerate().filter(|(_, link)| !nodes[link.to].is_centroid) {
            let listed = listed_turns.get(&at);
            let free = listed.map(|turns| turns.values().filter(|turn| turn.minutes == 0.0).count());
            is_split[link.to] |= all || free.is_some_and(|free| free < exits(at).len());
            log.assumed(
                "links with no listed movement, from which every turn is open",
                usize::from(listed.is_none() && !listed_turns.is_empty()),
            );
        }
        let mut added = vec![0; nodes.len()];
        let mut onward = vec![Vec::new(); links.len()];
        for (at, link) in links.iter().enumerate().filter(|(_, link)| is_split[link.to]) {
            if let Some(listed) = listed_turns.get(&at) {
                onward[at].extend(listed.iter().map(|(&next, &turn)| (next, turn)));
                continue;
            }
            added[link.to] += exits(at).len();
            if added[link.to] > MOST_TURNS_AT_A_NODE {
                let node = quoted(&nodes[link.to].id);
                let cause = format!("node {node} has more than the limit of {MOST_TURNS_AT_A_NODE} turns");
                return Err(Error::new(cause).advice("if it is a zone's centroid, mark it as one"));
            }
            let is_back = |next: usize| links[next].to == link.from;
            let leads_on = |&next: &usize| !is_back(next) && !nodes[links[next].to].is_centroid;
            let may_turn_back = !all || !exits(at).iter().any(leads_on);
            let open = exits(at).iter().filter(|&&next| may_turn_back || !is_back(next));
            onward[at].extend(open.map(|&next| (next, Turn::default())));
        }
        Ok(Self { is_split, onward })
    }
}
