//! Small random models of every shape.

use fastrand::Rng;
use tierflow::model::{
    ChoiceLevel, ChoiceOption, Constraint, Demand, DestinationLevel, Edge, GraphLevel, Matrix, Model, Node,
    OptionZone, VehicleClass, Zone,
};

/// The zones' ids. Their nodes have the same ids in another order, or else none of their own.
pub const ZONES: [&str; 4] = ["1", "2", "3", "4"];
const JUNCTIONS: usize = 5;

struct Maker {
    rng: Rng,
    /// Whether a zone's node has another zone's id.
    shifted: bool,
}

/// The seed's remainders choose the shape and the route gamma, so that a run of seeds has all their combinations.
pub fn model(seed: u64) -> Model {
    let mut rng = Rng::with_seed(seed);
    let mut maker = Maker { shifted: rng.bool(), rng };
    let (shape, gamma) = (seed % 5, if (seed / 5).is_multiple_of(2) { 0.3 } else { 0.0 });
    let mut builder = Model::builder();
    builder = match shape {
        0 => builder.demand(maker.demand(300.0)),
        1 => {
            let only = ChoiceLevel::new("mode", 4.0).with_option(ChoiceOption::new("car", "road"));
            builder.demand(maker.demand(300.0)).level(only)
        }
        2 => builder.demand(maker.demand(400.0)).level(maker.modes("mode", "road")),
        3 => builder.level(maker.purpose("work", "mode")).level(maker.modes("mode", "road")),
        _ => builder
            .level(maker.purpose("work", "mode"))
            .level(maker.purpose("shop", "thrift"))
            .level(maker.modes("mode", "road"))
            .level(maker.modes("thrift", "thrifty"))
            .class(VehicleClass::new("thrifty", "road", Demand::new()).with_value_of_time(0.2)),
    };
    if shape >= 2 {
        builder = builder.level(maker.transit());
    }
    if maker.sometimes() {
        builder = builder.matrix(Matrix::new("through", "road", maker.demand(60.0)));
    }
    if maker.sometimes() {
        let lorries = VehicleClass::new("lorry", "road", maker.demand(20.0));
        builder = builder.class(lorries.with_pce(2.5).with_value_of_time(0.9));
    }
    builder.level(maker.road(gamma)).build().unwrap()
}

impl Maker {
    fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.rng.f64()
    }

    fn sometimes(&mut self) -> bool {
        self.rng.u8(0..3) == 0
    }

    fn node(&self, zone: usize) -> &'static str {
        ZONES[(zone + usize::from(self.shifted)) % ZONES.len()]
    }

    fn with_zones(&self, mut graph: GraphLevel) -> GraphLevel {
        for (at, zone) in ZONES.into_iter().enumerate() {
            graph.add_node(Node::new(self.node(at)).with_through(false).with_zone(if self.shifted {
                zone
            } else {
                ""
            }));
        }
        graph
    }

    /// The last zone sends no trips.
    fn demand(&mut self, most: f64) -> Demand {
        let mut demand = Demand::new();
        for (origin, destination) in ZONES[..3].iter().flat_map(|origin| ZONES.map(|to| (origin, to))) {
            demand.add(origin, destination, self.between(0.1, 1.0) * most);
        }
        demand
    }

    fn purpose(&mut self, name: &str, level: &str) -> DestinationLevel {
        let zones = ZONES.map(|id| Zone::new(id, self.between(200.0, 700.0), self.between(1.0, 5.0)));
        DestinationLevel::new(name, self.between(6.0, 12.0), level, zones.into())
            .with_returning([0.0, 0.3, 0.5, 1.0][self.rng.usize(0..4)])
            .with_intrazonal(self.rng.bool())
            .with_stay_home(self.sometimes().then_some(25.0))
            .with_constraint(if self.rng.u8(0..4) == 0 { Constraint::Doubly } else { Constraint::Singly })
    }

    fn modes(&mut self, name: &str, roads: &str) -> ChoiceLevel {
        let mut car = ChoiceOption::new("car", roads).with_fixed(self.between(0.0, 4.0));
        if self.sometimes() {
            let within = self.rng.bool().then_some(3.0);
            let zones =
                ZONES.map(|id| OptionZone::new(id).with_charge(self.between(0.0, 2.0)).with_within(within));
            car = car.with_zones(zones.into());
        }
        let choice = ChoiceLevel::new(name, self.between(2.0, 5.0)).with_value_of_time(0.4);
        choice.with_option(car).with_option(ChoiceOption::new("bus", "transit"))
    }

    /// A ring of two-way streets with two chords, and a zone on four of its junctions.
    fn road(&mut self, gamma: f64) -> GraphLevel {
        let road = GraphLevel::new("road", gamma).with_occupancy(if self.rng.bool() { 1.25 } else { 1.0 });
        let mut road = self.with_zones(road.with_toll("toll", 0.5));
        let is_free = self.rng.bool();
        let ring = (0..JUNCTIONS).map(|at| (at, (at + 1) % JUNCTIONS));
        for (from, to) in ring.chain([(0, 2), (1, 3)]).flat_map(|(a, b)| [(a, b), (b, a)]) {
            let street = Edge::new(format!("s{from}{to}"), format!("j{from}"), format!("j{to}"))
                .with_time(self.between(3.0, 7.0))
                .with_capacity(self.between(250.0, 600.0))
                .with_fixed(if !is_free && self.sometimes() { 0.7 } else { 0.0 })
                .with_limit(((from, to) == (0, 2) && self.sometimes()).then_some(80.0))
                .with_attribute("length", self.between(1.0, 4.0).to_string())
                .with_attribute("toll", if !is_free && self.sometimes() { "0.6" } else { "" });
            road.add_edge(street);
        }
        for at in 0..ZONES.len() {
            let (zone, junction) = (self.node(at), format!("j{at}"));
            road.add_edge(Edge::new(format!("out{at}"), zone, &junction).with_time(1.0));
            road.add_edge(Edge::new(format!("in{at}"), &junction, zone).with_time(1.5));
        }
        road
    }

    /// Rides to and from a hub, of which one may run in traffic and one be a lift by car.
    fn transit(&mut self) -> GraphLevel {
        let mut transit = self.with_zones(GraphLevel::new("transit", 0.5).with_toll("toll", 0.3));
        for at in 0..ZONES.len() {
            let board = Edge::new(format!("board{at}"), self.node(at), format!("stop{at}")).with_time(3.0);
            transit.add_edge(board.with_attribute("boardings", "1").with_attribute("toll", "0.9"));
            let ride = Edge::new(format!("ride{at}"), format!("stop{at}"), "hub");
            transit.add_edge(match at {
                0 if self.rng.bool() => ride.sharing("road", "s04"),
                1 if self.rng.bool() => ride.nesting("road", "j1", "j4"),
                _ => ride.with_time(self.between(3.0, 8.0)).with_capacity(300.0),
            });
            transit.add_edge(
                Edge::new(format!("leave{at}"), "hub", self.node(at)).with_time(self.between(3.0, 8.0)),
            );
        }
        transit
    }
}
