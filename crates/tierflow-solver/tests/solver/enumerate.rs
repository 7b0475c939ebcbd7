//! The model by its definition: every route is listed. It shares no code with the oracle.

use std::collections::HashMap;
use std::rc::Rc;

use tierflow_model::{EdgeKind, GraphLevel, Level, Model, Routes};

/// Numbers per (level, edge).
pub type PerEdge = HashMap<(usize, usize), f64>;

/// One trip of a pair.
#[derive(Default)]
pub struct Trip {
    pub cost: f64,
    /// The expected crossings of each edge, on this level and below.
    pub flows: PerEdge,
    /// The chance that it avoids the selected edges, and the part of `flows` that does.
    pub avoids: f64,
    pub avoiding: PerEdge,
}

fn add(sum: &mut PerEdge, term: &PerEdge, factor: f64) {
    term.iter().for_each(|(&edge, flow)| *sum.entry(edge).or_default() += factor * flow);
}

pub struct Enumerator<'a> {
    model: &'a Model,
    /// The cost of a priced edge, without `fixed`.
    price: &'a dyn Fn(usize, usize) -> f64,
    /// A priced edge; those that share it are selected too.
    pub selected: Option<(usize, usize)>,
    known: HashMap<(usize, String, String), Rc<Trip>>,
}

/// The priced edge that an edge pays.
pub fn owner(model: &Model, level: usize, edge: usize) -> (usize, usize) {
    match model.levels()[level].as_graph().unwrap().edges()[edge].kind() {
        EdgeKind::Shared { level, id, .. } => {
            (model.find_level(level).unwrap(), model.graph(level).unwrap().find_edge(id).unwrap())
        }
        _ => (level, edge),
    }
}

/// Logit choice among routes, each a list of legs.
fn choose(gamma: f64, routes: &[Vec<Rc<Trip>>]) -> Trip {
    let costs: Vec<f64> = routes.iter().map(|legs| legs.iter().map(|leg| leg.cost).sum()).collect();
    let best = costs.iter().copied().fold(f64::INFINITY, f64::min);
    let weight = |cost: f64| if cost == best { 1.0 } else { ((best - cost) / gamma).exp() };
    let total: f64 = costs.iter().map(|&cost| weight(cost)).sum();
    let mut trip =
        Trip { cost: if best.is_finite() { best - gamma * total.ln() } else { best }, ..Trip::default() };
    for (legs, &cost) in routes.iter().zip(&costs).filter(|route| route.1.is_finite()) {
        let (share, avoids) = (weight(cost) / total, legs.iter().map(|leg| leg.avoids).product::<f64>());
        trip.avoids += share * avoids;
        for leg in legs {
            add(&mut trip.flows, &leg.flows, share);
            if avoids > 0.0 {
                add(&mut trip.avoiding, &leg.avoiding, share * avoids / leg.avoids);
            }
        }
    }
    trip
}

/// The walks of at most `most` edges that cost at most `budget`.
fn walks(
    graph: &GraphLevel,
    legs: &[Rc<Trip>],
    ends: [&str; 2],
    most: usize,
    budget: f64,
) -> Vec<Vec<Rc<Trip>>> {
    let (mut found, mut open) = (Vec::new(), vec![(ends[0], 0.0, Vec::new())]);
    while let Some((node, cost, walk)) = open.pop() {
        if node == ends[1] {
            found.push(walk.clone());
        }
        if walk.len() < most
            && (walk.is_empty() || graph.nodes()[graph.find_node(node).unwrap()].is_through())
        {
            for (edge, leg) in graph
                .edges()
                .iter()
                .zip(legs)
                .filter(|(edge, leg)| edge.from() == node && cost + leg.cost <= budget)
            {
                open.push((edge.to(), cost + leg.cost, [&walk[..], std::slice::from_ref(leg)].concat()));
            }
        }
    }
    found
}

impl<'a> Enumerator<'a> {
    pub fn new(model: &'a Model, price: &'a dyn Fn(usize, usize) -> f64) -> Self {
        Self { model, price, selected: None, known: HashMap::new() }
    }

    /// One crossing of an edge.
    pub fn leg(&mut self, level: usize, number: usize) -> Trip {
        let edge = &self.model.levels()[level].as_graph().unwrap().edges()[number];
        let (link_level, link) = owner(self.model, level, number);
        let inner = match edge.kind() {
            EdgeKind::Nested { level, origin, destination, .. } => {
                self.trip(self.model.find_level(level).unwrap(), origin, destination)
            }
            _ => Rc::new(Trip { cost: (self.price)(link_level, link), avoids: 1.0, ..Trip::default() }),
        };
        let mut leg = Trip { cost: inner.cost + edge.fixed(), flows: inner.flows.clone(), ..Trip::default() };
        leg.flows.insert((level, number), 1.0);
        if self.selected != Some((link_level, link)) {
            (leg.avoids, leg.avoiding) = (inner.avoids, inner.avoiding.clone());
            leg.avoiding.insert((level, number), inner.avoids);
        }
        leg
    }

    pub fn trip(&mut self, level: usize, origin: &str, destination: &str) -> Rc<Trip> {
        let key = (level, origin.to_owned(), destination.to_owned());
        if let Some(trip) = self.known.get(&key) {
            return trip.clone();
        }
        let model = self.model;
        let trip = match &model.levels()[level] {
            _ if origin == destination => Trip { avoids: 1.0, ..Trip::default() },
            Level::Choice(choice) => {
                let routes = choice.options().iter().map(|option| {
                    let fixed = Rc::new(Trip { cost: option.fixed(), avoids: 1.0, ..Trip::default() });
                    vec![fixed, self.trip(model.find_level(option.level()).unwrap(), origin, destination)]
                });
                choose(choice.gamma(), &routes.collect::<Vec<_>>())
            }
            Level::Graph(graph) => {
                let legs: Vec<Rc<Trip>> =
                    (0..graph.edges().len()).map(|edge| Rc::new(self.leg(level, edge))).collect();
                let most = if let Routes::Walks(most) = graph.routes() { most as usize } else { usize::MAX };
                let short =
                    walks(graph, &legs, [origin, destination], most.min(graph.nodes().len()), f64::MAX);
                // Walks dearer than this have shares below 1e-13.
                let budget = choose(0.0, &short).cost + 30.0 * graph.gamma() + 1e-9;
                let all = if short.is_empty() {
                    short
                } else {
                    walks(graph, &legs, [origin, destination], most, budget)
                };
                choose(graph.gamma(), &all)
            }
            _ => panic!("destination choice is checked against its expansion"),
        };
        self.known.entry(key).or_insert(Rc::new(trip)).clone()
    }

    /// All the demand as one: its cost is F.
    pub fn total(&mut self) -> Trip {
        let (demand, mut total) = (self.model.demand(), Trip::default());
        for (origin, destination, trips) in demand.pairs() {
            let trip = self.trip(0, &demand.zones()[origin], &demand.zones()[destination]);
            total.cost += trips * trip.cost;
            add(&mut total.flows, &trip.flows, trips);
            add(&mut total.avoiding, &trip.avoiding, trips);
        }
        total
    }
}

/// Every (level, edge) of a model.
pub fn all_edges(model: &Model) -> Vec<(usize, usize)> {
    let graphs = model.levels().iter().enumerate().filter_map(|(at, level)| Some((at, level.as_graph()?)));
    graphs.flat_map(|(at, graph)| (0..graph.edges().len()).map(move |edge| (at, edge))).collect()
}

/// The flows summed onto the priced edges that they pay.
pub fn joint(model: &Model, flows: &PerEdge) -> PerEdge {
    let mut joint: PerEdge = all_edges(model).into_iter().map(|edge| (edge, 0.0)).collect();
    flows
        .iter()
        .for_each(|(&(level, edge), flow)| *joint.get_mut(&owner(model, level, edge)).unwrap() += flow);
    joint
}
