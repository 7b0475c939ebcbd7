//! The `walk` or `bike` level: the ways between the zones, at constant cost.

use rustc_hash::FxHashMap;
use tierflow_model::{Edge, GraphLevel};

use super::network::{Link, Snap, WalkNetwork};
use crate::geo::{decimal, round_to};
use crate::graph::{self, Groups, Step};
use crate::log::ImportLog;
use crate::nearest::Index;
use crate::zones::Zone;

/// A zone off the streets is joined to this many zones around it: enough to walk almost straight in any direction.
const NEIGHBOURS: usize = 8;

/// An undirected graph whose last nodes are the zones' doors: the places where they meet it.
struct Paths {
    first_door: u32,
    ends: Vec<[u32; 2]>,
    links: Vec<Link>,
}

impl Paths {
    fn add(&mut self, ends: [u32; 2], link: Link) {
        self.ends.push(ends);
        self.links.push(link);
    }
}

pub(crate) fn level(mode: &str, network: &WalkNetwork, zones: &[Zone], log: &mut ImportLog) -> GraphLevel {
    let config = &network.config;
    let near = |zone: &Zone| network.nearest(zone.point, config.straight_km.max(config.snap_km));
    let snaps: Vec<Option<Snap>> = zones.iter().map(near).collect();
    let mut paths = split_at_doors(network, &snaps);
    let straight = |(minutes, km): (f64, f64)| Link {
        km,
        minutes,
        penalty: minutes * (config.weight - 1.0),
        open: [true; 2],
        ways: Vec::new(),
    };
    let first_door = paths.first_door;
    let door = |zone: usize| first_door + zone as u32;

    // A zone off the streets has a node of its own, at its centre, with straight paths to the zones around.
    let covered = |zone: usize| snaps[zone].filter(|snap| snap.km <= config.snap_km);
    let hub = |zone: usize| door(if covered(zone).is_some() { zone } else { zones.len() + zone });
    let index = Index::of_points(zones.iter().map(|zone| zone.point));
    let mut pairs = Vec::new();
    let outside: Vec<usize> = (0..zones.len()).filter(|&zone| covered(zone).is_none()).collect();
    for &zone in &outside {
        if let Some(snap) = snaps[zone] {
            let km = snap.km * config.detour;
            paths.add([hub(zone), door(zone)], straight((network.minutes(km), km)));
        }
        let around = index
            .several(zones[zone].point, NEIGHBOURS + 1, config.straight_km)
            .into_iter()
            .map(|foot| foot.item);
        pairs.extend(around.filter(|&other| other != zone).map(|other| (zone.min(other), zone.max(other))));
    }
    pairs.sort_unstable();
    pairs.dedup();
    for (a, b) in pairs {
        paths.add([hub(a), hub(b)], straight(network.straight(zones[a].point, zones[b].point)));
    }
    log.assumed(
        &format!("zones off the {mode}able streets, from which {mode} trips are straight lines"),
        outside.len(),
    );

    let name = |node: u32| match node.checked_sub(first_door).map(|place| place as usize) {
        None => match network.node_ids[node as usize] {
            (id, 0) => format!("n/{id}"),
            (id, side) => format!("n/{id}_{side}"),
        },
        Some(zone) if zone < zones.len() => format!("{}@door", zones[zone].id),
        Some(zone) => format!("{}@centre", zones[zone - zones.len()].id),
    };
    let mut level = GraphLevel::new(mode, 0.0);
    zones.iter().for_each(|zone| level.add_node(zone.node()));
    let mut add = |from: &str, to: &str, kind, link: &Link| {
        let edge = Edge::new(format!("{from}>{to}"), from, to).with_time(round_to(link.minutes, 3));
        let edge = edge.with_fixed(round_to(link.penalty, 3));
        let edge = edge.with_attribute("kind", kind).with_attribute("length", decimal(link.km, 3));
        level.add_edge(edge.with_attribute("osm_way", crate::streets::id_list(&link.ways)));
    };
    for ([from, to], link) in simplified(paths, first_door as usize + 2 * zones.len()) {
        add(&name(from), &name(to), "path", &link);
    }
    for (index, zone) in zones.iter().enumerate() {
        let (hub, km) = (name(hub(index)), covered(index).map_or(0.0, |snap| snap.km));
        let link = straight((network.minutes(km), km));
        add(&zone.id, &hub, "connector", &link);
        add(&hub, &zone.id, "connector", &link);
    }
    level
}

fn split_at_doors(network: &WalkNetwork, snaps: &[Option<Snap>]) -> Paths {
    let first_door = network.node_ids.len() as u32;
    let mut doors: Vec<(u32, Snap)> =
        (first_door..).zip(snaps).filter_map(|(door, snap)| Some((door, (*snap)?))).collect();
    doors.sort_by(|a, b| a.1.share.total_cmp(&b.1.share));
    let doors = Groups::new(
        network.links.len(),
        doors.into_iter().map(|(door, snap)| (snap.link, (door, snap.share))),
    );
    let mut paths = Paths { first_door, ends: Vec::new(), links: Vec::new() };
    for ((index, link), &[start, end]) in (0..).zip(&network.links).zip(&network.ends) {
        let mut last = (start, 0.0);
        for next in doors.of(index).iter().copied().chain([(end, 1.0)]) {
            let share = next.1 - last.1;
            paths.add(
                [last.0, next.0],
                Link {
                    km: link.km * share,
                    minutes: link.minutes * share,
                    penalty: link.penalty * share,
                    ..link.clone()
                },
            );
            last = next;
        }
    }
    paths
}

/// The directed links, without dead ends, loops and the dearer of two between the same nodes, and with chains joined.
fn simplified(Paths { first_door, mut ends, mut links }: Paths, nodes: usize) -> Vec<([u32; 2], Link)> {
    let is_door = |node| node >= first_door;
    let useful = graph::without_dead_ends(nodes, &ends, is_door);
    graph::retain(&mut ends, &useful);
    graph::retain(&mut links, &useful);
    let open = |step: Step| step.orient(links[step.edge as usize].open);
    let mut directed: Vec<([u32; 2], Link)> = Vec::new();
    let mut known = FxHashMap::default();
    for chain in graph::chains(nodes, &ends, |node, a, b| !is_door(node) && open(a) == open(b)) {
        let ([from, to], link) = (graph::chain_ends(&chain, &ends), Link::joined(&chain, &links));
        for (pair, _) in
            [[from, to], [to, from]].into_iter().zip(link.open).filter(|&(_, open)| open && from != to)
        {
            let at = *known.entry(pair).or_insert(directed.len());
            match directed.get_mut(at) {
                None => directed.push((pair, link.clone())),
                Some((_, rival)) if link.minutes + link.penalty < rival.minutes + rival.penalty => {
                    *rival = link.clone()
                }
                Some(_) => {}
            }
        }
    }
    directed
}
