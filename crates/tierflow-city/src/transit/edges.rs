//! Turns the layout into a graph level: ids, costs and the columns that results show.

use compact_str::CompactString;
use rustc_hash::FxHashMap;
use tierflow_model::{Delay, Edge, Error, GraphLevel, Node, price_waiting};

use super::config::TransitConfig;
use super::layout::{Layout, Spot, Step};
use super::network::Platform;
use crate::geo::{Point, decimal, round_to, wkt};
use crate::timetable::{Call, Timetable};
use crate::walk::Walk;
use crate::zones::Zone;

const LEVEL: &str = "transit";

pub(super) struct Parts<'a> {
    pub timetable: &'a Timetable,
    pub platforms: &'a [Platform],
    pub zones: &'a [Zone],
    pub layout: &'a Layout,
    pub config: &'a TransitConfig,
}

struct Writer<'a> {
    parts: Parts<'a>,
    /// By service: its id, `LINE.N`, and its vehicles per hour.
    services: Vec<(String, f64)>,
    /// By service and call: the id of the edge that prices the ride from there.
    links: FxHashMap<(usize, usize), String>,
}

pub(super) fn level(parts: Parts) -> Result<GraphLevel, Error> {
    let Parts { timetable, zones, layout, config, .. } = parts;
    let mut counts = vec![0; timetable.lines.len()];
    let services = layout.services.iter().map(|service| {
        let pattern = &service.pattern;
        counts[pattern.line] += 1;
        let boardable = || pattern.calls.iter().filter(|call| call.board);
        let vehicles = boardable().map(|call| call.departures).sum::<f64>() / boardable().count() as f64;
        let id = format!("{}.{}", timetable.lines[pattern.line].id, counts[pattern.line]);
        (id, vehicles / timetable.hours)
    });
    let mut writer = Writer { services: services.collect(), parts, links: FxHashMap::default() };

    let mut level = GraphLevel::new(LEVEL, config.gamma);
    level.reserve(zones.len(), layout.steps.len());
    zones.iter().for_each(|zone| level.add_node(zone.node()));
    let mut ids = FxHashMap::default();
    for &step in &layout.steps {
        for spot in [step.from, step.to] {
            if ids.contains_key(&spot) {
                continue;
            }
            let (id, point) = writer.node(spot);
            if !matches!(spot, Spot::Origin(_) | Spot::Destination(_)) {
                if level.find_node(&id).is_some() {
                    return Err(Error::new(format!("`{id}` names two nodes of the transit level"))
                        .advice("rename the zone or stop that has this id"));
                }
                let Point { lon, lat } = point.rounded();
                level.add_node(Node::new(&id).with_position(lon, lat));
            }
            ids.insert(spot, id);
        }
        level.add_edge(writer.edge(step, &ids[&step.from], &ids[&step.to]));
    }
    price_waiting(level)
}

fn rounded(value: f64) -> f64 {
    round_to(value, 4)
}

impl Writer<'_> {
    fn call(&self, service: usize, position: usize) -> &Call {
        &self.parts.layout.services[service].pattern.calls[position]
    }

    fn node(&self, spot: Spot) -> (String, Point) {
        let platform = |prefix: &str, stop: usize| {
            let platform = &self.parts.platforms[stop];
            (format!("{prefix}/{}", platform.id), platform.point)
        };
        match spot {
            Spot::Origin(zone) | Spot::Destination(zone) => {
                (self.parts.zones[zone].id.clone(), self.parts.zones[zone].point)
            }
            Spot::Departure(copy, stop) => platform(&format!("dep{}", copy + 1), stop),
            Spot::Arrival(copy, stop) => platform(&format!("arr{}", copy + 1), stop),
            Spot::Exit(stop) => platform("exit", stop),
            Spot::Aboard(copy, service, position) => {
                (self.id("on", copy, service, position), self.call(service, position).point)
            }
        }
    }

    fn id(&self, kind: &str, copy: usize, service: usize, position: usize) -> String {
        format!("{kind}{}/{}/{}", copy + 1, self.services[service].0, position + 1)
    }

    fn edge(&mut self, step: Step, from: &str, to: &str) -> Edge {
        let new = |id: String, kind: &str| Edge::new(id, from, to).with_attribute("kind", kind);
        let platform = |stop: usize| &self.parts.platforms[stop].id;
        match (step.from, step.to) {
            (Spot::Aboard(copy, service, position), Spot::Aboard(..)) => {
                let edge = new(self.id("ride", copy, service, position), "ride");
                self.ride(
                    edge,
                    service,
                    position,
                    self.parts.layout.first_calls[&(copy, service)] != position,
                )
            }
            (Spot::Departure(copy, stop), Spot::Aboard(_, service, next)) => {
                let rides = self.parts.layout.first_calls[&(copy, service)] != next;
                let position = next - usize::from(rides);
                let edge =
                    self.board(new(self.id("board", copy, service, position), "board"), service, position);
                let edge = self.at_stop(edge, stop);
                if !rides {
                    return edge;
                }
                let length = self.length(service, position);
                edge.sharing(LEVEL, &self.links[&(service, position)]).with_attribute("length", length)
            }
            (Spot::Aboard(copy, service, position), _) => {
                let edge = self.at_call(
                    new(self.id("alight", copy, service, position), "alight"),
                    service,
                    position,
                );
                self.at_stop(edge, self.call(service, position).stop)
            }
            (Spot::Arrival(copy, stop), Spot::Departure(_, next)) => {
                let edge =
                    new(format!("transfer{}/{}/{}", copy + 1, platform(stop), platform(next)), "transfer");
                self.walk(edge, step.walk, self.parts.config.transfer_penalty)
            }
            (Spot::Arrival(copy, stop), _) => new(format!("leave{}/{}", copy + 1, platform(stop)), "egress"),
            (Spot::Exit(stop), _) => {
                self.walk(new(format!("egress/{}/{to}", platform(stop)), "egress"), step.walk, 0.0)
            }
            _ => {
                let stop = step.walk.map_or("", |walk| platform(walk.to));
                self.walk(new(format!("access/{from}/{stop}"), "access"), step.walk, 0.0)
            }
        }
    }

    fn walk(&self, edge: Edge, walk: Option<Walk>, penalty: f64) -> Edge {
        let (minutes, km) = walk.map_or((0.0, 0.0), |walk| (walk.minutes, walk.km));
        edge.with_time(rounded(minutes))
            .with_fixed(rounded((self.parts.config.walk_weight - 1.0) * minutes + penalty))
            .with_attribute("length", decimal(km, 4))
    }

    fn board(&self, edge: Edge, service: usize, position: usize) -> Edge {
        self.at_call(edge, service, position)
            .with_attribute("boardings", "1")
            .with_attribute("headway", decimal((60.0 / self.services[service].1).max(1e-4), 4))
            .with_attribute("wait_weight", self.parts.config.wait_weight.to_string())
            .with_attribute("timed_headway", self.parts.config.timed_headway.to_string())
    }

    /// The first copy of a ride is priced, and the others share it. Only those who stay on pay for the dwell.
    fn ride(&mut self, edge: Edge, service: usize, position: usize, dwells: bool) -> Edge {
        let (here, next) = (self.call(service, position), self.call(service, position + 1));
        let mut edge = self.of_line(edge, service).with_attribute("length", self.length(service, position));
        let dwell = rounded(here.departure - here.arrival);
        if dwells && dwell > 0.0 {
            edge = edge.with_fixed(dwell).with_attribute("penalty", "0");
        }
        if let Some(link) = self.links.get(&(service, position)) {
            return edge.sharing(LEVEL, link);
        }
        let Parts { timetable, layout, config, .. } = self.parts;
        let places = config.places.of(timetable.lines[layout.services[service].pattern.line].vehicle);
        let edge = self
            .at_stop(self.at_call(edge, service, position), here.stop)
            .with_time(rounded(next.arrival - here.departure).max(0.0))
            .with_capacity(rounded(places * self.services[service].1))
            .with_delay(Delay::bpr(config.crowding, config.crowding_power))
            .with_attribute("geometry", wkt(layout.services[service].paths[position].iter().copied()));
        self.links.insert((service, position), edge.id().to_owned());
        edge
    }

    fn length(&self, service: usize, position: usize) -> CompactString {
        let path = &self.parts.layout.services[service].paths[position];
        decimal(path.windows(2).map(|pair| pair[0].km_to(pair[1])).sum(), 4)
    }

    fn of_line(&self, edge: Edge, service: usize) -> Edge {
        edge.with_attribute(
            "line",
            &self.parts.timetable.lines[self.parts.layout.services[service].pattern.line].id,
        )
    }

    fn at_call(&self, edge: Edge, service: usize, position: usize) -> Edge {
        let line = &self.parts.timetable.lines[self.parts.layout.services[service].pattern.line];
        self.of_line(edge, service)
            .with_attribute("line_name", &line.name)
            .with_attribute("pattern", &self.services[service].0)
            .with_attribute("call", (position + 1).to_string())
    }

    fn at_stop(&self, edge: Edge, platform: usize) -> Edge {
        let place = &self.parts.timetable.places[self.parts.platforms[platform].place];
        edge.with_attribute("stop", &place.id).with_attribute("stop_name", &place.name)
    }
}
