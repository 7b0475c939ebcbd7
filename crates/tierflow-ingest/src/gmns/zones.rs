//! The zones of a network, the nodes at which their trips start and end, and the demand between them.

use rustc_hash::{FxHashMap, FxHashSet};
use tierflow_city::ImportLog;
use tierflow_city::links::ZoneNodes;
use tierflow_files::table::{Column, quoted};
use tierflow_files::{Ids, MAX_ZONES, Result, Source};
use tierflow_model::Demand;

use super::folder::{Folder, filled};
use super::records::Network;
use crate::demand::DemandFile;
use crate::network;

/// The table of zones as Path4GMNS and DTALite write it.
const COLUMNS: [Column; 2] = [
    Column::required("zone_id"),
    Column::optional("activity_nodes").or(&["access_node_vector", "centroid_node_id", "node_id"]),
];

/// Marks as a centroid each node that only links of a connector's type touch, if it has a zone or ends an external one.
pub(super) fn find_centroids(network: &mut Network, log: &mut ImportLog) {
    let mut is_bare = vec![None; network.nodes.len()];
    for link in &network.links {
        for node in [link.from, link.to] {
            let is_external = link.is_of_type(&["external"]);
            let fits = link.is_of_type(&["connector"]) && (is_external || network.nodes[node].zone.is_some());
            *is_bare[node].get_or_insert(true) &= fits;
        }
    }
    // Where connectors form a chain, nothing tells which of its nodes is the zone.
    let mut is_centroid: Vec<bool> = is_bare.iter().map(|bare| *bare == Some(true)).collect();
    let is_end = |node: usize| is_bare[node] == Some(true) || network.nodes[node].is_centroid;
    for link in network.links.iter().filter(|link| is_end(link.from) && is_end(link.to)) {
        (is_centroid[link.from], is_centroid[link.to]) = (false, false);
    }
    let found = network.nodes.iter_mut().zip(is_centroid).filter(|(node, found)| *found && !node.is_centroid);
    log.assumed(
        "nodes taken for centroids, as only connectors touch them",
        found.map(|(node, _)| node.is_centroid = true).count(),
    );
}

pub(super) struct Zones {
    /// Each with all its nodes.
    members: Vec<ZoneNodes>,
    /// `zone.csv` lists zones, and gives them no nodes.
    has_unplaced: bool,
}

/// Many nodes with the zone 0 or −1 have none.
fn is_placeholder(zone: &ZoneNodes) -> bool {
    matches!(&*zone.id, "0" | "-1") && zone.nodes.len() > 1
}

impl Zones {
    /// From the nodes' `zone_id`, from `zone.csv`, and from the centroids that have no zone.
    pub fn read(folder: Folder, network: &Network, log: &mut ImportLog) -> Self {
        let (mut members, mut places) = (Vec::<ZoneNodes>::new(), FxHashMap::default());
        for (at, node) in network.nodes.iter().enumerate() {
            let Some(zone) = &node.zone else { continue };
            let place = *places.entry(zone).or_insert(members.len());
            members
                .extend((place == members.len()).then(|| ZoneNodes { id: zone.clone(), nodes: Vec::new() }));
            members[place].nodes.push(at);
        }
        let mut zones = Self { members, has_unplaced: false };
        zones.read_table(folder, network, log);
        let real = || zones.members.iter().filter(|zone| !is_placeholder(zone));
        let placed: FxHashSet<usize> = real().flat_map(|zone| zone.nodes.iter().copied()).collect();
        let named: FxHashSet<&str> = zones.members.iter().map(|zone| &*zone.id).collect();
        let centroids = network.nodes.iter().enumerate().filter(|(_, node)| node.is_centroid);
        let own = centroids.filter(|(at, node)| !placed.contains(at) && !named.contains(&*node.id));
        let own: Vec<_> = own.map(|(at, node)| ZoneNodes { id: node.id.clone(), nodes: vec![at] }).collect();
        log.assumed("centroids without a zone_id, taken for the zone of their node_id", own.len());
        zones.members.extend(own);
        zones
    }

    fn read_table(&mut self, folder: Folder, network: &Network, log: &mut ImportLog) {
        let Some(table) = folder.optional("zone", &COLUMNS, "zones are those of the nodes", log) else {
            return;
        };
        let [id, list] = COLUMNS.map(|column| table.column(column.name()));
        let node_ids = Ids::new(network.nodes.iter().map(|node| &*node.id));
        let zone_ids: Vec<String> = self.members.iter().map(|zone| zone.id.clone()).collect();
        let zone_ids = Ids::new(zone_ids.iter().map(String::as_str));
        let (mut listed, mut places, mut unknown) =
            (Vec::<ZoneNodes>::new(), FxHashMap::default(), Vec::new());
        for row in table.rows() {
            let Ok(id) = row.id(id) else { continue };
            let place = *places.entry(id).or_insert(listed.len());
            listed
                .extend((place == listed.len()).then(|| ZoneNodes { id: id.to_owned(), nodes: Vec::new() }));
            let names =
                filled(&row, list).unwrap_or_default().split([';', ',', '|', '[', ']']).map(str::trim);
            for name in names.filter(|name| !name.is_empty()) {
                match node_ids.find(name) {
                    Some(node) => listed[place].nodes.push(node),
                    None => unknown.push(quoted(name)),
                }
            }
        }
        let mut disputed = Vec::new();
        for mut zone in listed {
            zone.nodes.sort_unstable();
            zone.nodes.dedup();
            match zone_ids.find(&zone.id).map(|at| &mut self.members[at].nodes) {
                known if zone.nodes.is_empty() => self.has_unplaced |= known.is_none(),
                None => self.members.push(zone),
                Some(known) if zone.nodes.iter().all(|node| known.binary_search(node).is_ok()) => {
                    *known = zone.nodes
                }
                Some(_) => disputed.push(quoted(&zone.id)),
            }
        }
        let file = table.path().display();
        log.dropped("nodes of zone.csv that are not in node.csv", unknown.len());
        if let Some(first) = unknown.first() {
            log.warn(format!(
                "{file}: {} nodes, such as {first}, are not in node.csv, and are left out.",
                unknown.len()
            ));
        }
        if let Some(first) = disputed.first() {
            let count = disputed.len();
            log.warn(format!(
                "{file}: {count} zones, such as {first}, have other nodes in node.csv, which is followed."
            ));
        }
    }

    /// The zones, with the nodes where their trips start and end. A placeholder is one only if it `has_trips`.
    ///
    /// A zone's centroids come first. One rule serves all other zones of several nodes: the node with the zone's id,
    /// if each has such a node, and otherwise any of its nodes.
    pub fn loading(
        &self,
        network: &Network,
        has_trips: impl Fn(&str) -> bool,
        log: &mut ImportLog,
    ) -> Vec<ZoneNodes> {
        let mut zones = self.members.clone();
        zones.retain(|zone| !is_placeholder(zone) || has_trips(&zone.id));
        let mut spread = Vec::new();
        for zone in &mut zones {
            if zone.nodes.iter().any(|&node| network.nodes[node].is_centroid) {
                zone.nodes.retain(|&node| network.nodes[node].is_centroid);
            } else if zone.nodes.len() > 1 {
                spread.push(zone);
            }
        }
        let namesake =
            |zone: &ZoneNodes| zone.nodes.iter().copied().find(|&node| network.nodes[node].id == zone.id);
        let (count, named) = (spread.len(), spread.iter().filter_map(|zone| namesake(zone)).count());
        if named == count {
            spread.into_iter().for_each(|zone| zone.nodes = namesake(zone).into_iter().collect());
        }
        if count > 0 {
            let place = if named == count {
                "the node that has the zone's id"
            } else {
                "any of their nodes, at no cost"
            };
            log.warn(format!(
                "{count} zones have several nodes and no centroid: their trips start and end at {place}; \
                 mark a node as `centroid` in `node_type` to choose another."
            ));
        }
        zones
    }

    /// Reads a demand whose ids are zones or, if they only fit so, nodes. Returns it with the zones of the model.
    pub fn demand(
        &self,
        source: Source,
        network: &Network,
        log: &mut ImportLog,
    ) -> Result<(Demand, Vec<ZoneNodes>)> {
        let zone_ids: Vec<&str> = self.members.iter().map(|zone| &*zone.id).collect();
        let node_ids: Vec<&str> = network.nodes.iter().map(|node| &*node.id).collect();
        let file = DemandFile::open(&source, &zone_ids, &node_ids, log)?;
        let used: FxHashSet<&str> = file.used_ids().collect();
        let nodes: FxHashMap<&str, usize> = node_ids.iter().copied().zip(0..).collect();
        let by_node = self.means_nodes(&used, &nodes, log);
        let mut zones = if by_node { Vec::new() } else { self.loading(network, |id| used.contains(id), log) };
        let known: FxHashMap<String, usize> = zones.iter().map(|zone| zone.id.clone()).zip(0..).collect();

        // The demand's zones come first, in its own order.
        let mut order = Vec::new();
        let place = |id: &str| {
            if by_node {
                zones.push(ZoneNodes { id: id.to_owned(), nodes: vec![*nodes.get(id)?] });
            }
            order.push(if by_node { zones.len() - 1 } else { *known.get(id)? });
            Some(order.len() as u32 - 1)
        };
        let pairs = file.match_zones(place, log)?;
        let named: FxHashSet<usize> = order.iter().copied().collect();
        let idle = (0..zones.len()).filter(|zone| !named.contains(zone));
        if zones.len() <= MAX_ZONES {
            order.extend(idle);
        } else {
            log.dropped("zones without trips, as there are more zones than the limit", idle.count());
        }
        let zones: Vec<ZoneNodes> = order.into_iter().map(|zone| zones[zone].clone()).collect();
        log.note(format!("The demand is from {}.", source.name().file_name().unwrap_or_default().display()));
        Ok((network::demand(&zones.iter().map(|zone| &zone.id).collect::<Vec<_>>(), &pairs), zones))
    }

    fn means_nodes(
        &self,
        used: &FxHashSet<&str>,
        nodes: &FxHashMap<&str, usize>,
        log: &mut ImportLog,
    ) -> bool {
        let zones: FxHashMap<&str, &ZoneNodes> = self.members.iter().map(|zone| (&*zone.id, zone)).collect();
        let strangers = used.iter().filter(|id| !zones.contains_key(**id)).count();
        let has_none = self.members.iter().all(is_placeholder);
        // Most zones lying elsewhere than the node of their id shows that the demand means zones, and has a stray id.
        let lies_elsewhere = |id: &str| {
            zones.get(id).is_some_and(|zone| nodes.get(id).is_none_or(|node| !zone.nodes.contains(node)))
        };
        let means_zones = 2 * used.iter().filter(|id| lies_elsewhere(id)).count() > used.len();
        let by_node =
            has_none || (strangers > 0 && !means_zones && used.iter().all(|id| nodes.contains_key(id)));
        if by_node {
            let reason = match (has_none, self.has_unplaced) {
                (false, _) => format!("{strangers} of them are no node's zone_id"),
                (true, false) => "no node has a zone_id".to_owned(),
                (true, true) => "no node has a zone_id, and zone.csv has no `activity_nodes`; \
                                 to join its zones by their positions, give it as --zones"
                    .to_owned(),
            };
            log.warn(format!("The demand's ids were taken for node ids, as {reason}."));
        }
        by_node
    }
}
