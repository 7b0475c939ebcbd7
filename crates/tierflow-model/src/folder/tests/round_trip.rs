use crate::*;
use fastrand::Rng;

/// Text that a tolerant reader would be tempted to tidy.
const AWKWARD: [&str; 29] = [
    "1",
    "1.0",
    "1.00",
    "1,0",
    "01",
    " a",
    "a ",
    "a",
    "A",
    "a,b",
    "a;b",
    "\"a\"",
    "a\nb",
    "a\r\nb",
    "é",
    "e\u{301}",
    "=1+1",
    "'=1+1",
    "-",
    "'-a",
    "@f(x)",
    " =a",
    "NA",
    "Total",
    "8.9E+14",
    "1,5",
    "x:y",
    "\u{FEFF}b",
    "道路\\",
];

fn ids(rng: &mut Rng, count: usize) -> Vec<&'static str> {
    let mut ids = AWKWARD.to_vec();
    rng.shuffle(&mut ids);
    ids[..count].to_vec()
}

fn number(rng: &mut Rng) -> f64 {
    match rng.u8(..3) {
        0 => f64::from(rng.u16(1..2000)),
        1 => f64::from(rng.u16(1000..9999)) / 1000.0,
        _ => (1.0 + rng.f64()) * 10f64.powi(rng.i32(-3..9)),
    }
}

fn maybe(rng: &mut Rng) -> Option<f64> {
    rng.bool().then(|| number(rng))
}

fn priced(rng: &mut Rng, edge: Edge) -> Edge {
    let delay = match rng.u8(..8) {
        0 => Delay::bpr(number(rng), rng.f64()),
        1 => Delay::conical(2.0 + number(rng)),
        2 => Delay::akcelik(number(rng), number(rng)),
        3 => Delay::piecewise([(0.0, 0.0), (number(rng), number(rng))]),
        _ => Delay::bpr(0.15, 4.0),
    };
    edge.with_time(number(rng)).with_capacity(maybe(rng)).with_limit(maybe(rng)).with_delay(delay)
}

fn graph(rng: &mut Rng, name: &str, nodes: &[&str], later: Option<&GraphLevel>) -> GraphLevel {
    let routes = if rng.bool() { Routes::All } else { Routes::Walks(rng.u32(1..50)) };
    let mut level =
        GraphLevel::new(name, maybe(rng).unwrap_or(0.0)).with_routes(routes).with_occupancy(1.0 + rng.f64());
    for id in nodes {
        let node = Node::new(id).with_through(rng.bool());
        level.add_node(maybe(rng).into_iter().fold(node, |node, x| node.with_position(-x, number(rng))));
    }
    let count = rng.usize(1..12);
    for id in ids(rng, count) {
        let [from, to] = [(); 2].map(|()| nodes[rng.usize(..nodes.len())]);
        let edge =
            Edge::new(id, from, to).with_fixed(-maybe(rng).unwrap_or(0.0)).with_closed(rng.u8(..9) == 0);
        let edge = match (later, rng.u8(..3)) {
            (Some(later), 0) => edge.nesting(later.name(), to, from),
            (Some(later), 1) => edge.sharing(later.name(), later.edges()[0].id()),
            _ => priced(rng, edge),
        };
        let key = ["name", "limits", "Source Id", "a,b", "line"][rng.usize(..5)];
        level.add_edge(
            edge.with_attribute(key, ids(rng, 1)[0]).with_attribute("toll", number(rng).to_string()),
        );
    }
    level
}

fn demand(rng: &mut Rng, nodes: &[&str]) -> Demand {
    let mut demand = Demand::new();
    nodes.iter().take(rng.usize(..=nodes.len())).for_each(|id| _ = demand.zone(id));
    for _ in 0..rng.u8(..12) {
        demand.add(nodes[rng.usize(..nodes.len())], nodes[rng.usize(..nodes.len())], number(rng));
    }
    demand
}

fn model(rng: &mut Rng) -> Model {
    let count = rng.usize(1..8);
    let nodes = ids(rng, count);
    let mut names = ids(rng, 6);
    names.retain(|name| !name.contains(':'));
    let lower = graph(rng, names[0], &nodes, None);
    let upper = graph(rng, names[1], &nodes, Some(&lower));
    let choice = ChoiceLevel::new(names[2], number(rng))
        .with_option(ChoiceOption::new(names[0], names[0]).with_fixed(number(rng)))
        .with_option(ChoiceOption::new(names[1], names[1]));
    let mut builder = Model::builder();
    if rng.bool() {
        builder = builder.demand(demand(rng, &nodes));
    } else {
        let zones = nodes.iter().map(|id| Zone::new(*id, number(rng), number(rng))).collect();
        let level = DestinationLevel::new(names[3], number(rng), names[2], zones)
            .with_constraint(if rng.bool() { Constraint::Singly } else { Constraint::Doubly })
            .with_stay_home(maybe(rng))
            .with_intrazonal(rng.bool());
        builder = builder.level(level);
    }
    if rng.bool() {
        let class = VehicleClass::new(names[4], names[0], demand(rng, &nodes)).with_pce(number(rng));
        let class = class.with_value_of_time(number(rng)).with_toll("toll");
        builder = builder.class(maybe(rng).into_iter().fold(class, VehicleClass::with_gamma));
    }
    builder.level(choice).level(upper).level(lower).build().unwrap()
}

#[test]
fn a_written_model_reads_back_equal() {
    let scratch = tempfile::tempdir().unwrap();
    for seed in 0..600 {
        let model = model(&mut Rng::with_seed(seed));
        model.write(scratch.path()).unwrap();
        let read = Model::read(scratch.path()).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        assert_eq!(read, model, "seed {seed}");
        assert_eq!(read.demand().zones(), model.demand().zones(), "seed {seed}");
    }
}

#[test]
fn a_name_or_id_is_no_formula_in_a_spreadsheet() {
    let scratch = tempfile::tempdir().unwrap();
    let mut road = GraphLevel::new("road", 0.0);
    road.add_edge(Edge::new("-e", "=a", "+f()").with_attribute("name", "=NOW()"));
    Model::builder().level(road).build().unwrap().write(scratch.path()).unwrap();
    let text = std::fs::read_to_string(scratch.path().join("road.csv")).unwrap();
    assert_eq!(text, "id,from,to,time,name\n-e,'=a,'+f(),0,'=NOW()\n");
}
