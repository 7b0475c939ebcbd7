//! The `road` level: street segments joined by turns, with connectors to the zones.
//!
//! `roads` finds where zones meet the ways and `border` where gates do, `segments` joins the ways' pieces into streets
//! between junctions, `restrictions` finds the segments that each turn restriction names, `turns` builds the graph of
//! allowed movements, and `connectors` attaches the zones.

mod border;
mod config;
mod connectors;
mod restrictions;
mod roads;
mod segments;
mod turns;

use std::collections::BTreeMap;

use rayon::prelude::*;
use tierflow_model::{Delay, Edge, GraphLevel, Node};

pub(crate) use self::border::Border;
pub use self::config::RoadConfig;
pub(crate) use self::connectors::Traffic;
pub(crate) use self::roads::Roads;
use self::segments::{Anchor, Network, first_and_last};
pub(crate) use self::turns::penalty;
use self::turns::{Movements, State, Turn};
use crate::gates::Gate;
use crate::geo::{Point, decimal, round_to, wkt};
use crate::log::ImportLog;
use crate::streets::Streets;
use crate::zones::Zone;

const NAME: &str = "road";

/// The column of a street's toll, in money per car.
pub(crate) const TOLL: &str = "toll";

/// The last of the `zones` are those of the `gates`.
pub(crate) fn level(
    roads: &Roads,
    zones: &[Zone],
    gates: &[Gate],
    traffic: &[Traffic],
    config: &RoadConfig,
    log: &mut ImportLog,
) -> GraphLevel {
    let inner = &zones[..zones.len() - gates.len()];
    let mut feet: Vec<_> =
        inner.par_iter().map(|zone| [roads.meeting_place(zone.point, config.connectors.max_km); 2]).collect();
    if !gates.is_empty() {
        let border = Border::new(roads, config);
        feet.par_extend(gates.par_iter().map(|gate| border.feet(gate)));
    }
    let network = Network::new(roads, feet, config, log);
    let movements = Movements::new(&network, &restrictions::matched(roads.extract, &network, log), config);
    let connectors = connectors::choose(&network, &movements, (zones, gates.len()), traffic, config, log);

    // A copy of a segment is written only if a driver can get to it.
    let originals = 0..network.segments.len() as u32;
    let used = movements
        .successors
        .reached_from(originals.chain(connectors.iter().filter(|c| c.outbound).map(|c| c.state)));
    let ids: Vec<_> = movements.states.par_iter().map(|state| state.id(&network)).collect();
    let ends: Vec<_> = ids.par_iter().map(|id| ["0", "1"].map(|end| id.clone() + end)).collect();

    let mut level = GraphLevel::new(NAME, config.gamma).with_occupancy(config.occupancy);
    level.reserve(zones.len() + 2 * ids.len(), ids.len() + movements.turns.len() + connectors.len());
    zones.iter().for_each(|zone| level.add_node(zone.node()));
    let states: Vec<(usize, &State)> =
        movements.states.iter().enumerate().filter(|&(index, _)| used[index]).collect();
    let street = |&(index, state): &(usize, &State)| {
        let edge = Edge::new(&ids[index], &ends[index][0], &ends[index][1]);
        (
            street_edge(edge, state, index == state.segment as usize, &network, config),
            network.end_points(state.segment),
        )
    };
    pipeline(&states, street, |(edge, points)| {
        for (id, point) in [edge.from(), edge.to()].into_iter().zip(points.map(Point::rounded)) {
            level.add_node(Node::new(id).with_position(point.lon, point.lat));
        }
        level.add_edge(edge);
    });
    let turns: Vec<&Turn> = movements.turns.iter().filter(|turn| used[turn.from as usize]).collect();
    log.read("turns", turns.len());
    let turn = |turn: &&Turn| {
        let (from, to) = (turn.from as usize, turn.to as usize);
        let edge = Edge::new([&ids[from], ">", &ids[to]].concat(), &ends[from][1], &ends[to][0]);
        edge.with_time(turn.minutes).with_fixed(turn.penalty).with_attribute("kind", "turn")
    };
    pipeline(&turns, turn, |edge| level.add_edge(edge));
    for connector in connectors.iter().filter(|connector| used[connector.state as usize]) {
        let (zone, state) = (&zones[connector.zone].id, connector.state as usize);
        let edge = match connector.outbound {
            true => Edge::new(format!("{zone}>{}", ids[state]), zone, &ends[state][0]),
            false => Edge::new(format!("{}>{zone}", ids[state]), &ends[state][1], zone),
        };
        // Beyond the map, a gate's road goes on as it is.
        let segment = movements.states[state].segment;
        let onward = network.street(segment).km / network.segments[segment as usize].minutes * 60.0;
        let speed = if connector.zone < inner.len() { 0.0 } else { onward }.max(config.connectors.speed);
        level.add_edge(connector_edge(edge, connector.km, speed, config));
        log.assumed("road connectors", 1);
    }
    join_neighbours(&mut level, &network, zones, config);
    level
}

/// Zones that join at one junction have no street between them, so they meet at a node of their own there.
fn join_neighbours(level: &mut GraphLevel, network: &Network, zones: &[Zone], config: &RoadConfig) {
    let mut at_junction = BTreeMap::<u32, Vec<(&str, usize, Anchor)>>::new();
    for (zone, anchors) in zones.iter().zip(&network.anchors) {
        for (side, anchor) in (0..2).filter_map(|side| Some((side, anchors[side]?))) {
            let junction = network.ends[anchor.street as usize][anchor.nearer()];
            at_junction.entry(junction).or_default().push((&zone.id, side, anchor));
        }
    }
    for joined in at_junction.into_values().filter(|joined| joined.iter().any(|zone| zone.0 != joined[0].0)) {
        let (first, _, anchor) = joined[0];
        let point =
            first_and_last(&network.streets[anchor.street as usize].points)[anchor.nearer()].rounded();
        let corner = format!("{first}@corner{}", joined[0].1);
        level.add_node(Node::new(&corner).with_position(point.lon, point.lat));
        for (zone, side, anchor) in joined {
            let (from, to) = if side == 0 { (zone, &*corner) } else { (&*corner, zone) };
            let edge = Edge::new(format!("{from}>{to}"), from, to);
            level.add_edge(connector_edge(edge, anchor.km[anchor.nearer()], config.connectors.speed, config));
        }
    }
}

fn connector_edge(edge: Edge, km: f64, speed: f64, config: &RoadConfig) -> Edge {
    let edge =
        edge.with_time(round_to(km / speed * 60.0, 3)).with_fixed(round_to(km * config.minutes_per_km, 3));
    with_length(edge, km).with_attribute("kind", "connector")
}

/// Builds the directed street segments, with their lanes, speeds and capacities, and counts them. This is where other
/// network builders stop, so a benchmark compares them here.
pub fn count_segments(streets: &Streets, config: &RoadConfig, log: &mut ImportLog) -> usize {
    Roads::new(streets, log).map_or(0, |roads| Network::new(&roads, Vec::new(), config, log).segments.len())
}

/// Passes what `make` gives for each item to `take`, in order. One batch is made while the last is taken.
fn pipeline<T: Sync, U: Send>(items: &[T], make: impl Fn(&T) -> U + Sync, mut take: impl FnMut(U) + Send) {
    let mut ready = Vec::new();
    for batch in items.chunks(2048).chain([&[][..]]) {
        ((), ready) =
            rayon::join(|| ready.into_iter().for_each(&mut take), || batch.par_iter().map(&make).collect());
    }
}

fn street_edge(edge: Edge, state: &State, is_original: bool, network: &Network, config: &RoadConfig) -> Edge {
    let segment = &network.segments[state.segment as usize];
    let street = &network.streets[segment.step.edge as usize];
    // Stops at signals and gates do not grow with the flow, so they are in `fixed`, yet they are clock time.
    let penalty = if segment.stops > 0.0 { decimal(segment.running_cost, 4) } else { "".into() };
    let edge = with_length(edge.with_fixed(round_to(segment.stops + segment.running_cost, 4)), street.km)
        .with_attribute("penalty", penalty)
        .with_attribute("kind", "street")
        .with_attribute("name", street.name)
        .with_attribute("highway", &street.car.highway)
        .with_attribute("osm_way", crate::streets::id_list(&street.ways));
    let edge = if segment.toll > 0.0 { edge.with_attribute(TOLL, decimal(segment.toll, 4)) } else { edge };
    if !is_original {
        return edge.sharing(NAME, &segment.id);
    }
    // Queues form at the junction, so a short street delays as much as one that takes `queue_minutes`.
    // The parts of a street that is cut at zones share that delay.
    let whole_minutes = segment.minutes * if street.km > 0.0 { street.whole_km / street.km } else { 1.0 };
    let b = round_to(config.b * (config.queue_minutes / whole_minutes).max(1.0), 3);
    let edge = edge.with_time(segment.minutes).with_delay(Delay::bpr(b, config.power));
    let mut edge = edge.with_capacity(round_to(segment.capacity, 1));
    for (column, id) in street
        .junction_ids
        .iter()
        .flat_map(|&ids| ["from_node", "to_node"].into_iter().zip(segment.step.orient(ids)))
    {
        edge = edge.with_attribute(column, itoa::Buffer::new().format(id));
    }
    match (street.points.len(), segment.step.backward) {
        (2, _) => edge,
        (_, false) => edge.with_attribute("geometry", wkt(street.points.iter().copied())),
        (_, true) => edge.with_attribute("geometry", wkt(street.points.iter().rev().copied())),
    }
}

fn with_length(edge: Edge, km: f64) -> Edge {
    edge.with_attribute("length", decimal(km, 4))
}
