//! Turns the layout into a graph level: ids, costs and the columns that results show.

use compact_str::CompactString;
use rustc_hash::FxHashMap;
use tierflow_model::{Delay, Edge, Error, GraphLevel, Node, price_waiting};

use super::config::TransitConfig;
use super::layout::{Layout, Ride, Spot, Stage, Step};
use super::network::Platform;
use crate::geo::{Point, decimal, round_to, wkt};
use crate::timetable::{Call, Line, Timetable};
use crate::walk::Walk;
use crate::zones::Zone;

const LEVEL: &str = "transit";
/// The carried column that holds money.
const FARE: &str = "fare";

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
    writer.choose_links();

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
        let edge = writer.edge(step, &ids[&step.from], &ids[&step.to]);
        level.add_edge(if step.money > 0.0 {
            edge.with_attribute(FARE, decimal(step.money, 6))
        } else {
            edge
        });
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

    /// The first copy of a ride is priced, and the others share it. So do those who have stayed aboard from an earlier trip.
    fn choose_links(&mut self) {
        let rides = self.parts.layout.steps.iter().filter_map(|step| match (step.from, step.to) {
            (Spot::Aboard(ride, position), Spot::Aboard(..)) => Some((ride, position)),
            _ => None,
        });
        let (own, onward): (Vec<_>, Vec<_>) =
            rides.partition(|&(ride, at)| self.call(ride.service, at).onward.is_none());
        let mut between = FxHashMap::<_, (usize, usize)>::default();
        for (ride, position) in own.into_iter().chain(onward) {
            let segment = (ride.service, position);
            if self.links.contains_key(&segment) {
                continue;
            }
            let stops = [position, position + 1]
                .map(|at| self.parts.platforms[self.call(ride.service, at).stop].place);
            let host = self
                .call(ride.service, position)
                .onward
                .and_then(|onward| between.get(&(onward.pattern?, stops)));
            let link = host.map_or_else(|| self.id("ride", ride, position), |host| self.links[host].clone());
            self.links.insert(segment, link);
            between.entry((ride.service, stops)).or_insert(segment);
        }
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
            Spot::Departure(stage, stop) => platform(&self.copy("dep", stage, 1), stop),
            Spot::Arrival(stage, stop) => platform(&self.copy("arr", stage, 0), stop),
            Spot::Exit(stop) => platform("exit", stop),
            Spot::Aboard(ride, position) => {
                (self.id("on", ride, position), self.call(ride.service, position).point)
            }
        }
    }

    /// The start of an id: a word, the number of boardings plus `more`, and for holders of a ticket their stage.
    fn copy(&self, kind: &str, stage: usize, more: usize) -> CompactString {
        let Stage { boardings, ticket } = self.parts.layout.stages[stage];
        let mut digits = itoa::Buffer::new();
        let start = CompactString::new(kind) + digits.format(boardings + more);
        if ticket.is_some() { start + "t" + digits.format(stage) } else { start }
    }

    fn id(&self, kind: &str, ride: Ride, position: usize) -> String {
        let layer = if ride.layer > 0 { format!("~{}", ride.layer + 1) } else { String::new() };
        format!(
            "{}/{}{layer}/{}",
            self.copy(kind, ride.stage, 1),
            self.services[ride.service].0,
            position + 1
        )
    }

    fn edge(&self, step: Step, from: &str, to: &str) -> Edge {
        let new = |id: String, kind: &str| Edge::new(id, from, to).with_attribute("kind", kind);
        let platform = |stop: usize| &self.parts.platforms[stop].id;
        let first_calls = &self.parts.layout.first_calls;
        match (step.from, step.to) {
            (Spot::Aboard(ride, position), Spot::Aboard(..)) => {
                let edge = new(self.id("ride", ride, position), "ride");
                self.ride(edge, ride.service, position, first_calls[&ride] != position)
            }
            (Spot::Departure(_, stop), Spot::Aboard(ride, next)) => {
                let rides = first_calls[&ride] != next;
                let (service, position) = (ride.service, next - usize::from(rides));
                let edge = self.board(new(self.id("board", ride, position), "board"), service, position);
                let edge = self.waiting_at(edge, stop);
                if !rides {
                    return edge;
                }
                let length = self.length(service, position);
                edge.sharing(LEVEL, &self.links[&(service, position)]).with_attribute("length", length)
            }
            (Spot::Aboard(ride, position), _) => {
                let (edge, service) = (new(self.id("alight", ride, position), "alight"), ride.service);
                let edge = self.at_call(edge, self.line(service, position - 1), service, position);
                self.waiting_at(edge, self.call(service, position).stop)
            }
            (Spot::Arrival(stage, stop), Spot::Departure(_, next)) => {
                let id = format!("{}/{}/{}", self.copy("transfer", stage, 0), platform(stop), platform(next));
                self.walk(new(id, "transfer"), step.walk, self.parts.config.transfer_penalty)
            }
            (Spot::Arrival(stage, stop), _) => {
                new(format!("{}/{}", self.copy("leave", stage, 0), platform(stop)), "egress")
            }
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
        self.at_call(edge, self.line(service, position), service, position)
            .with_attribute("boardings", "1")
            .with_attribute("headway", decimal((60.0 / self.services[service].1).max(1e-4), 4))
            .with_attribute("wait_weight", self.parts.config.wait_weight.to_string())
            .with_attribute("timed_headway", self.parts.config.timed_headway.to_string())
    }

    /// Only those who stay on pay for the dwell.
    fn ride(&self, edge: Edge, service: usize, position: usize, dwells: bool) -> Edge {
        let (here, next) = (self.call(service, position), self.call(service, position + 1));
        let line = self.line(service, position);
        let mut edge =
            edge.with_attribute("line", &line.id).with_attribute("length", self.length(service, position));
        let dwell = rounded(here.departure - here.arrival);
        if dwells && dwell > 0.0 {
            edge = edge.with_fixed(dwell).with_attribute("penalty", "0");
        }
        let link = &self.links[&(service, position)];
        if link != edge.id() {
            return edge.sharing(LEVEL, link);
        }
        let Parts { layout, config, .. } = self.parts;
        self.at_stop(self.at_call(edge, line, service, position), here.stop)
            .with_time(rounded(next.arrival - here.departure).max(0.0))
            .with_capacity(rounded(config.places.of(line.vehicle) * self.services[service].1))
            .with_delay(Delay::bpr(config.crowding, config.crowding_power))
            .with_attribute("geometry", wkt(layout.services[service].paths[position].0.iter().copied()))
    }

    fn length(&self, service: usize, position: usize) -> CompactString {
        decimal(self.parts.layout.services[service].paths[position].1, 4)
    }

    /// The line on which a service leaves a call.
    fn line(&self, service: usize, position: usize) -> &Line {
        let pattern = &self.parts.layout.services[service].pattern;
        &self.parts.timetable.lines[pattern.line_at(&pattern.calls[position])]
    }

    fn at_call(&self, edge: Edge, line: &Line, service: usize, position: usize) -> Edge {
        edge.with_attribute("line", &line.id)
            .with_attribute("line_name", &line.name)
            .with_attribute("pattern", &self.services[service].0)
            .with_attribute("call", (position + 1).to_string())
    }

    fn waiting_at(&self, edge: Edge, platform: usize) -> Edge {
        let places = &self.parts.timetable.places;
        let shared =
            places[self.parts.platforms[platform].place].waits_at.map_or("", |place| &places[place].id);
        self.at_stop(edge, platform).with_attribute("waits_at", shared)
    }

    fn at_stop(&self, edge: Edge, platform: usize) -> Edge {
        let place = &self.parts.timetable.places[self.parts.platforms[platform].place];
        edge.with_attribute("stop", &place.id).with_attribute("stop_name", &place.name)
    }
}
