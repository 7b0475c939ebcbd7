//! The turns that `movement.csv` allows.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use tierflow_city::ImportLog;
use tierflow_city::links::Turn;
use tierflow_files::table::Column;
use tierflow_files::{Ids, Result};

use super::arcs::Arc;
use super::folder::{Folder, amount};
use super::records::Network;
use super::uses::Uses;

const COLUMNS: [Column; 6] = [
    Column::required("node_id"),
    Column::required("ib_link_id"),
    Column::required("ob_link_id"),
    Column::optional("penalty"),
    Column::optional("capacity"),
    Column::optional("allowed_uses").or(&["allowed_us"]),
];

/// For each arc that has rows, the open turns by the arc that they lead into.
pub(super) fn read(
    folder: Folder,
    network: &Network,
    arcs: &[Arc],
    uses: &Uses,
    log: &mut ImportLog,
) -> Result<BTreeMap<usize, BTreeMap<usize, Turn>>> {
    let mut turns = BTreeMap::<usize, BTreeMap<usize, Turn>>::new();
    let Some(table) = folder.optional("movement", &COLUMNS, "every turn is open", log) else {
        return Ok(turns);
    };
    let [node, inbound, outbound, penalty, capacity, allowed] =
        COLUMNS.map(|column| table.column(column.name()));
    log.read("movements", table.rows().len());
    let mut by_link = FxHashMap::<&str, Vec<usize>>::default();
    arcs.iter()
        .enumerate()
        .for_each(|(at, arc)| by_link.entry(&network.links[arc.link].id).or_default().push(at));
    network.path_ids().into_iter().for_each(|id| _ = by_link.entry(id).or_default());
    let (link_ids, link_arcs): (Vec<&str>, Vec<Vec<usize>>) = by_link.into_iter().unzip();
    let (link_ids, node_ids) = (Ids::new(link_ids), Ids::new(network.nodes.iter().map(|node| &*node.id)));
    let mut faulty = Vec::new();
    for row in table.rows() {
        let node = row.id(node).ok().and_then(|id| node_ids.find(id));
        let links = [inbound, outbound].map(|column| Some(&link_arcs[link_ids.find(row.id(column).ok()?)?]));
        let arc = |among: &[usize], end: fn(&Arc) -> usize| {
            among.iter().copied().find(|&at| Some(end(&arcs[at])) == node)
        };
        let pair = match links {
            [Some(from), Some(to)] if from.is_empty() || to.is_empty() => {
                log.dropped("movements on links closed to cars", 1);
                continue;
            }
            [Some(from), Some(to)] => arc(from, |arc| arc.to).zip(arc(to, |arc| arc.from)),
            _ => None,
        };
        let Some((from, to)) = pair else {
            faulty.push(row.line());
            continue;
        };
        let onward = turns.entry(from).or_default();
        let minutes = amount(&table, &row, penalty)?.unwrap_or(0.0) / 60.0;
        let turn =
            Turn { minutes, capacity: amount(&table, &row, capacity)?.filter(|&capacity| capacity > 0.0) };
        if uses.users(row.text(allowed), log).is_some_and(|users| !users.car) {
            log.dropped("movements closed to cars by allowed_uses", 1);
        } else if network.nodes[arcs[from].to].is_centroid {
            log.dropped("movements through a centroid", 1);
        } else if let Some(kept) = onward.get_mut(&to) {
            log.assumed("movements merged with another between the same links", 1);
            let capacity = kept.capacity.zip(turn.capacity).map(|(a, b)| a + b);
            *kept = Turn { minutes: kept.minutes.min(minutes), capacity };
        } else {
            onward.insert(to, turn);
        }
    }
    log.dropped("movements whose links are unknown or do not meet at their node", faulty.len());
    if let Some(line) = faulty.first() {
        let (file, count) = (table.path().display(), faulty.len());
        log.warn(format!(
            "{file}, line {line}: a movement's links do not meet at its node; {count} such are left out."
        ));
    }
    Ok(turns)
}
