//! The `road` level: street segments joined by turns, with connectors to the zones.
//!
//! `segments` joins the pieces of OSM ways into streets between junctions, `restrictions` finds the segments that
//! each turn restriction names, `turns` builds the graph of allowed movements, and `connectors` attaches the zones.

mod config;
mod connectors;
mod restrictions;
mod segments;
#[cfg(test)]
mod tests;
mod turns;

use tierflow_model::{Delay, Edge, GraphLevel, Node};

pub(crate) use self::config::RoadConfig;
pub(crate) use self::connectors::Traffic;
use self::segments::Network;
pub(crate) use self::segments::Roads;
use self::turns::{Movements, State};
use crate::ImportLog;
use crate::city::Zone;
use crate::geo::{round_to, wkt};

const NAME: &str = "road";

pub(crate) fn level(
    roads: &Roads,
    zones: &[Zone],
    traffic: &[Traffic],
    config: &RoadConfig,
    log: &mut ImportLog,
) -> GraphLevel {
    let network = Network::new(roads, zones, config, log);
    let movements = Movements::new(&network, &restrictions::matched(roads.extract, &network, log), config);
    let connectors = connectors::choose(&network, &movements, zones, traffic, config, log);

    // A copy of a segment is written only if a driver can get to it.
    let originals = 0..network.segments.len() as u32;
    let used = movements
        .successors
        .reached_from(originals.chain(connectors.iter().filter(|c| c.outbound).map(|c| c.state)));
    let ids: Vec<String> = movements.states.iter().map(|state| state.id(&network)).collect();
    let ends: Vec<[String; 2]> = ids.iter().map(|id| [format!("{id}0"), format!("{id}1")]).collect();

    let mut level = GraphLevel::new(NAME, config.gamma).with_occupancy(config.occupancy);
    zones.iter().for_each(|zone| level.add_node(zone.node()));
    for (index, state) in movements.states.iter().enumerate().filter(|&(index, _)| used[index]) {
        for (id, point) in ends[index].iter().zip(network.end_points(state.segment)) {
            let point = point.rounded();
            level.add_node(Node::new(id).with_position(point.lon, point.lat));
        }
        let edge = Edge::new(&ids[index], &ends[index][0], &ends[index][1]);
        level.add_edge(street_edge(edge, state, index == state.segment as usize, &network, config));
    }
    let turns = movements.turns.iter().filter(|turn| used[turn.from as usize]);
    log.read("turns", turns.clone().count());
    for turn in turns {
        let (from, to) = (turn.from as usize, turn.to as usize);
        let edge = Edge::new(format!("{}>{}", ids[from], ids[to]), &ends[from][1], &ends[to][0]);
        level.add_edge(edge.with_time(turn.minutes).with_fixed(turn.penalty).with_attribute("kind", "turn"));
    }
    for connector in connectors.iter().filter(|connector| used[connector.state as usize]) {
        let (zone, state) = (&zones[connector.zone].id, connector.state as usize);
        let edge = match connector.outbound {
            true => Edge::new(format!("{zone}>{}", ids[state]), zone, &ends[state][0]),
            false => Edge::new(format!("{}>{zone}", ids[state]), &ends[state][1], zone),
        };
        let minutes = connector.km / config.connectors.speed * 60.0;
        let edge = edge
            .with_time(round_to(minutes, 3))
            .with_fixed(round_to(connector.km * config.minutes_per_km, 3));
        level.add_edge(with_length(edge, connector.km).with_attribute("kind", "connector"));
        log.assumed("road connectors", 1);
    }
    level
}

fn street_edge(edge: Edge, state: &State, is_original: bool, network: &Network, config: &RoadConfig) -> Edge {
    let segment = &network.segments[state.segment as usize];
    let street = &network.streets[segment.step.edge as usize];
    // Stops at signals and gates do not grow with the flow, so they are in `fixed`, yet they are clock time.
    let penalty = if segment.stops > 0.0 { segment.running_cost.to_string() } else { String::new() };
    let edge = with_length(edge.with_fixed(round_to(segment.stops + segment.running_cost, 4)), street.km)
        .with_attribute("penalty", penalty)
        .with_attribute("kind", "street")
        .with_attribute("name", street.name)
        .with_attribute("highway", &street.car.highway)
        .with_attribute("osm_way", crate::osm::id_list(&street.ways));
    if !is_original {
        return edge.sharing(NAME, &segment.id);
    }
    // Queues form at the junction, so a short street delays as much as one that takes `queue_minutes`.
    let b = round_to(config.b * (config.queue_minutes / segment.minutes).max(1.0), 3);
    let edge = edge.with_time(segment.minutes).with_delay(Delay::bpr(b, config.power));
    let edge = edge.with_capacity(round_to(segment.capacity, 1));
    match (street.points.len(), segment.step.backward) {
        (2, _) => edge,
        (_, false) => edge.with_attribute("geometry", wkt(street.points.iter().copied())),
        (_, true) => edge.with_attribute("geometry", wkt(street.points.iter().rev().copied())),
    }
}

fn with_length(edge: Edge, km: f64) -> Edge {
    edge.with_attribute("length", round_to(km, 4).to_string())
}
