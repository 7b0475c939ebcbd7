//! `tierflow-model`, but for its tables.
#![allow(dead_code)]

use crate::{any, implements, typed};
use std::fmt::{Debug, Display};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use tierflow_model::folder::{FORMAT, Staged};
use tierflow_model::scenario::Scenario;
use tierflow_model::{
    ChoiceLevel, ChoiceOption, Constraint, Cost, Delay, DelayFunction, Demand, DestinationLevel, Edge,
    EdgeKind, Error, GraphLevel, Level, MAX_LEVELS, MAX_WALK_EDGES, MAX_ZONES, Model, ModelBuilder, Node,
    Result, Routes, VehicleClass, Zone, price_waiting,
};

fn traits() {
    implements! {
        Error: Debug, Clone, Eq, Display, std::error::Error, Send, Sync;
        Model: Debug, Clone, PartialEq, Send, Sync;
        ModelBuilder: Debug, Clone, Send, Sync;
        Level: Debug, Clone, PartialEq, From<GraphLevel>, From<ChoiceLevel>, From<DestinationLevel>, Send, Sync;
        GraphLevel: Debug, Clone, PartialEq;
        Node: Debug, Clone, PartialEq;
        Routes: Debug, Copy, Eq, Default;
        Edge: Debug, Clone, PartialEq;
        EdgeKind<'static>: Debug, Copy, Eq;
        Delay: Debug, Clone, PartialEq, Default;
        Cost: Debug, Clone, PartialEq, Default;
        ChoiceLevel: Debug, Clone, PartialEq;
        ChoiceOption: Debug, Clone, PartialEq;
        DestinationLevel: Debug, Clone, PartialEq;
        Constraint: Debug, Copy, Eq, Default;
        Zone: Debug, Clone, PartialEq;
        Demand: Debug, Clone, PartialEq, Default;
        VehicleClass: Debug, Clone, PartialEq;
        Scenario: Debug, Clone, Send, Sync;
        Staged: Debug, Send, Sync;
    }
}

fn errors(error: &Error) {
    typed! {
        Error::new("cause").file("a").file(PathBuf::new()).line(1_u64).advice(String::new()) => Error;
        error.cause() => &str;
        error.path() => Option<&Path>;
        error.line_number() => Option<u64>;
        any::<Result<(), String>>() => std::result::Result<(), String>;
        any::<Result<()>>() => std::result::Result<(), Error>;
    }
}

fn models(model: &Model, level: &Level, scenario: &Scenario) {
    typed! {
        (MAX_LEVELS, MAX_ZONES, MAX_WALK_EDGES, FORMAT) => (usize, usize, u32, i64);
        Model::builder().level(level.clone()).level(any::<GraphLevel>()) => ModelBuilder;
        Model::builder().demand(Demand::new()).class(any::<VehicleClass>()).build() => Result<Model>;
        model.clone().into_parts() => (Vec<Level>, Demand, Vec<VehicleClass>);
        model.levels() => &[Level];
        model.find_level("a") => Option<usize>;
        model.graph("a") => Option<&GraphLevel>;
        model.demand() => &Demand;
        model.classes() => &[VehicleClass];
        Model::read("a") => Result<Model>;
        Model::read_with_warnings(PathBuf::new()) => Result<(Model, Vec<String>)>;
        model.write("a") => Result<()>;
        model.write_into(Path::new("a")) => Result<()>;
        (level.name(), level.gamma(), level.as_graph()) => (&str, f64, Option<&GraphLevel>);
        [Level::Graph(any::<GraphLevel>()), Level::Choice(any::<ChoiceLevel>())] => [Level; 2];
        Level::Destination(any::<DestinationLevel>()) => Level;
        [Staged::new("a"), Staged::for_model(PathBuf::new())] => [Result<Staged>; 2];
        any::<&Staged>().path() => &Path;
        any::<Staged>().commit() => Result<Vec<String>>;
        [Scenario::read("a"), Scenario::parse("a", "text")] => [Result<Scenario>; 2];
        scenario.name() => &str;
        scenario.apply(model) => Result<(Model, Vec<String>)>;
    }
}

fn graphs(graph: &mut GraphLevel, node: &Node) {
    graph.reserve(1_usize, 1_usize);
    graph.add_node(Node::new("a").with_position(1.0_f64, 2.0_f64).with_through(false));
    graph.add_edge(any::<Edge>());
    typed! {
        GraphLevel::new("a", 1.0_f64).with_gamma(1.0_f64).with_occupancy(1.0_f64) => GraphLevel;
        graph.clone().with_routes(Routes::All).with_routes(Routes::Walks(1_u32)) => GraphLevel;
        graph.clone().map_edges(|_: usize, edge: Edge| Some(edge)) => GraphLevel;
        (graph.name(), graph.gamma(), graph.routes(), graph.occupancy()) => (&str, f64, Routes, f64);
        (graph.nodes(), graph.edges()) => (&[Node], &[Edge]);
        graph.ends(0_usize) => (usize, usize);
        [graph.find_node("a"), graph.find_edge("a")] => [Option<usize>; 2];
        (node.id(), node.is_through()) => (&str, bool);
        node.position() => Option<(f64, f64)>;
        price_waiting(graph.clone()) => Result<GraphLevel>;
    }
}

fn edges(edge: &Edge) {
    typed! {
        Edge::new("a", String::new(), "c").with_fixed(1.0_f64).with_time(1.0_f64) => Edge;
        edge.clone().with_capacity(1.0).with_capacity(None).with_limit(1.0).with_limit(None) => Edge;
        edge.clone().with_delay(Delay::default()).with_closed(true).with_attribute("a", String::new()) => Edge;
        edge.clone().sharing("a", "b").nesting("a", "b", String::new()) => Edge;
        [edge.id(), edge.from(), edge.to()] => [&str; 3];
        [edge.fixed(), edge.time()] => [f64; 2];
        [edge.capacity(), edge.limit()] => [Option<f64>; 2];
        (edge.delay(), edge.cost(), edge.is_closed()) => (&Delay, &Cost, bool);
        edge.attribute("a") => Option<&str>;
        edge.attributes().next() => Option<(&str, &str)>;
        match edge.kind() {
            EdgeKind::Priced => Vec::new(),
            EdgeKind::Shared { level, id, .. } => vec![level, id],
            EdgeKind::Nested { level, origin, destination, .. } => vec![level, origin, destination],
            _ => Vec::new(),
        } => Vec<&str>;
    }
}

#[derive(Debug)]
struct Linear;

impl DelayFunction for Linear {
    fn cost(&self, flow: f64) -> f64 {
        flow
    }

    fn slope(&self, _flow: f64) -> f64 {
        1.0
    }

    fn integral(&self, flow: f64) -> f64 {
        flow * flow / 2.0
    }
}

fn costs(cost: &Cost, delay: Delay, x: f64) {
    typed! {
        [Delay::bpr(x, x), Delay::conical(x), Delay::akcelik(x, x)] => [Delay; 3];
        [Delay::piecewise([(x, x)]), Delay::custom(Arc::new(Linear))] => [Delay; 2];
        [cost.cost(x), cost.slope(x), cost.integral(x)] => [f64; 3];
        (cost.is_constant(), cost.inverse(x)) => (bool, Option<f64>);
        match delay {
            Delay::Bpr { b, power, .. } => b + power,
            Delay::Conical { alpha, .. } => alpha,
            Delay::Akcelik { j, period, .. } => j + period,
            Delay::Piecewise { points, .. } => Arc::<[(f64, f64)]>::clone(&points)[0].0,
            Delay::Custom { function, .. } => Arc::<dyn DelayFunction>::clone(&function).cost(x),
            _ => x,
        } => f64;
    }
}

fn choices(choice: &ChoiceLevel, option: &ChoiceOption, level: &DestinationLevel, zone: &Zone, x: f64) {
    typed! {
        ChoiceLevel::new("a", x).with_option(ChoiceOption::new("a", String::new()).with_fixed(x)) => ChoiceLevel;
        (choice.name(), choice.gamma(), choice.options()) => (&str, f64, &[ChoiceOption]);
        (option.name(), option.level(), option.fixed()) => (&str, &str, f64);
        DestinationLevel::new("a", x, "b", vec![Zone::new("a", x, x)]).with_zones(Vec::new()) => DestinationLevel;
        level.clone().with_constraint(Constraint::Singly).with_constraint(Constraint::Doubly) => DestinationLevel;
        level.clone().with_stay_home(x).with_stay_home(None).with_intrazonal(true) => DestinationLevel;
        (level.name(), level.gamma(), level.level(), level.zones()) => (&str, f64, &str, &[Zone]);
        (level.constraint(), level.stay_home(), level.intrazonal()) => (Constraint, Option<f64>, bool);
        (zone.id(), zone.productions(), zone.attractions()) => (&str, f64, f64);
    }
}

fn demands(demand: &mut Demand, class: &VehicleClass, x: f64) {
    demand.add("a", "b", x);
    demand.add_numbered(0_usize, 1_usize, x);
    typed! {
        demand.zone("a") => usize;
        Demand::new().scaled(|_: usize, _: usize| x) => Demand;
        (demand.zones(), demand.total(), demand.pairs().len()) => (&[String], f64, usize);
        demand.pairs().clone().next() => Option<(usize, usize, f64)>;
        VehicleClass::new("a", "b", Demand::new()).with_demand(Demand::new()).with_pce(x) => VehicleClass;
        class.clone().with_value_of_time(x).with_toll("a").with_banned("a").with_gamma(x) => VehicleClass;
        (class.name(), class.level(), class.demand()) => (&str, &str, &Demand);
        (class.pce(), class.value_of_time(), class.gamma()) => (f64, f64, Option<f64>);
        [class.toll(), class.banned()] => [Option<&str>; 2];
        class.surcharge(any::<&Edge>()) => Result<Option<f64>>;
    }
}
