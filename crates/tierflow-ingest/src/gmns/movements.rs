//! The turns that `movement.csv` allows.

use super::arcs::Arc;
use super::folder::{amount, open};
use super::tables::Network;
use super::uses::{Admits, Uses};
use crate::ImportLog;
use std::collections::BTreeMap;
use std::path::Path;
use tierflow_model::table::{Column, quoted};
use tierflow_model::{Error, Result};

/// Turns are pairs of links, so this bounds what one node can add to the model.
const MOST_TURNS_AT_A_NODE: usize = 10_000;

const COLUMNS: [Column; 6] = [
    Column::required("node_id"),
    Column::required("ib_link_id"),
    Column::required("ob_link_id"),
    Column::optional("penalty"),
    Column::optional("capacity"),
    Column::optional("allowed_uses").or(&["allowed_us"]),
];

#[derive(Clone, Copy, Default)]
pub(super) struct Turn {
    pub minutes: f64,
    pub capacity: Option<f64>,
}

/// By inbound and outbound arc, all turns at the nodes that ban or delay any.
pub(super) type Turns = BTreeMap<(usize, usize), Turn>;

/// The turns, and for each node whether it bans or delays any.
pub(super) fn read(
    path: &Path,
    network: &Network,
    arcs: &[Arc],
    uses: &Uses,
    log: &mut ImportLog,
) -> Result<(Turns, Vec<bool>)> {
    let table = open(path, &COLUMNS, log)?;
    let [node, inbound, outbound, penalty, capacity, allowed] =
        COLUMNS.map(|column| table.column(column.name()));
    log.read("movements", table.rows().len());
    let (mut turns, mut is_listed, mut faulty) = (Turns::new(), vec![false; arcs.len()], None);
    for row in table.rows() {
        let node = network.node_places.get(row.id(node)?).copied();
        let links = [row.id(inbound)?, row.id(outbound)?].map(|id| network.link_places.get(id).copied());
        let arc = |link: usize, end: fn(&Arc) -> usize| {
            let first = arcs.partition_point(|arc| arc.link < link);
            (first..arcs.len())
                .take_while(|&at| arcs[at].link == link)
                .find(|&at| Some(end(&arcs[at])) == node)
        };
        let pair = match links {
            [Some(Some(from)), Some(Some(to))] => arc(from, |arc| arc.to).zip(arc(to, |arc| arc.from)),
            [Some(_), Some(_)] => {
                log.dropped("movements on links closed to cars", 1);
                continue;
            }
            _ => None,
        };
        let Some(pair) = pair else {
            log.dropped("movements whose links are unknown or do not meet at their node", 1);
            faulty.get_or_insert(row.line());
            continue;
        };
        is_listed[pair.0] = true;
        let minutes = amount(&table, &row, penalty)?.unwrap_or(0.0) / 60.0;
        let turn =
            Turn { minutes, capacity: amount(&table, &row, capacity)?.filter(|&capacity| capacity > 0.0) };
        if uses.admits(row.text(allowed), log) == Admits::Others {
            log.dropped("movements closed to cars by allowed_uses", 1);
        } else if network.nodes[arcs[pair.0].to].is_centroid {
            log.dropped("movements through a centroid", 1);
        } else if let Some(kept) = turns.get_mut(&pair) {
            log.assumed("movements merged with another between the same links", 1);
            *kept = Turn {
                minutes: kept.minutes.min(minutes),
                capacity: kept.capacity.zip(turn.capacity).map(|(a, b)| a + b),
            };
        } else {
            turns.insert(pair, turn);
        }
    }
    if let Some(line) = faulty {
        log.warn(format!(
            "{}, line {line}: a movement's links do not meet at its node; such are left out.",
            path.display()
        ));
    }
    complete(turns, network, arcs, &is_listed, log).map_err(|error| error.file(path))
}

/// Opens all turns from links that have none listed, and forgets the nodes where every turn is free.
fn complete(
    mut turns: Turns,
    network: &Network,
    arcs: &[Arc],
    is_listed: &[bool],
    log: &mut ImportLog,
) -> Result<(Turns, Vec<bool>)> {
    let mut leaving = vec![Vec::new(); network.nodes.len()];
    arcs.iter().enumerate().for_each(|(at, arc)| leaving[arc.from].push(at));
    let mut is_restricted = vec![false; network.nodes.len()];
    for (at, arc) in
        arcs.iter().enumerate().filter(|&(at, arc)| is_listed[at] && !network.nodes[arc.to].is_centroid)
    {
        let free = turns.range((at, 0)..(at + 1, 0)).filter(|(_, turn)| turn.minutes == 0.0).count();
        is_restricted[arc.to] |= free < leaving[arc.to].len();
    }
    turns.retain(|&(inbound, _), _| is_restricted[arcs[inbound].to]);
    let mut added = vec![0; network.nodes.len()];
    for (at, arc) in
        arcs.iter().enumerate().filter(|&(at, arc)| !is_listed[at] && !network.nodes[arc.to].is_centroid)
    {
        log.assumed("links with no listed movement, from which every turn is open", 1);
        if is_restricted[arc.to] {
            added[arc.to] += leaving[arc.to].len();
            if added[arc.to] > MOST_TURNS_AT_A_NODE {
                let node = quoted(&network.nodes[arc.to].id);
                return Err(Error::new(format!(
                    "node {node} has more than the limit of {MOST_TURNS_AT_A_NODE} turns"
                )));
            }
            turns.extend(leaving[arc.to].iter().map(|&outbound| ((at, outbound), Turn::default())));
        }
    }
    Ok((turns, is_restricted))
}
