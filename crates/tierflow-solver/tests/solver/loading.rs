//! Value, loading and Hessian product against path enumeration and finite differences.

use tierflow_model::{Edge, Model, Node, Routes};
use tierflow_oracle::{Oracle, Sweeper};
use tierflow_solver::{Settings, check, solve};

use crate::enumerate::{Enumerator, Trip, all_edges, joint};
use crate::{assert_close, converged, corridor, graph, random, tight};

fn link(model: &Model, oracle: &Sweeper, (level, edge): (usize, usize)) -> Option<usize> {
    let graph = model.levels()[level].as_graph().unwrap();
    oracle.link_of(graph.name(), graph.edges()[edge].id())
}

fn enumerate(model: &Model, oracle: &Sweeper, costs: &[f64]) -> Trip {
    let free =
        |level: usize, edge: usize| model.levels()[level].as_graph().unwrap().edges()[edge].cost().cost(0.0);
    let price = |level, edge| {
        link(model, oracle, (level, edge)).map_or_else(|| free(level, edge), |link| costs[link])
    };
    Enumerator::new(model, &price).total()
}

fn moved(costs: &[f64], direction: &[f64], step: f64) -> Vec<f64> {
    costs.iter().zip(direction).map(|(cost, change)| cost + step * change).collect()
}

/// Compares the loading at random costs, and returns (costs, link flows, a random direction).
fn compare(model: &Model, oracle: &mut Sweeper, seed: u64) -> [Vec<f64>; 3] {
    let mut random = fastrand::Rng::with_seed(seed);
    let costs: Vec<f64> = oracle.free_flow_costs().iter().map(|cost| cost + random.f64()).collect();
    let expected = enumerate(model, oracle, &costs);
    let mut flows = vec![0.0; oracle.links()];
    assert_close(oracle.load(&costs, &mut flows).unwrap(), expected.cost, 1e-10);
    assert_close(oracle.value(&costs).unwrap(), expected.cost, 1e-10);
    let found = oracle.flows(&costs).unwrap();
    for (level, edge) in all_edges(model) {
        assert_close(
            found.tiers[level][edge],
            expected.flows.get(&(level, edge)).copied().unwrap_or(0.0),
            1e-8,
        );
    }
    let direction = costs.iter().map(|_| random.f64() - 0.5).collect();
    [costs, flows, direction]
}

#[test]
fn random_hierarchies_match_enumeration_and_finite_differences() {
    for seed in 0..90 {
        let model = random::model(seed);
        let mut oracle = Sweeper::new(&model).unwrap();
        let [costs, flows, direction] = compare(&model, &mut oracle, seed);
        let h = 1e-4;
        let [above, below] = [h, -h].map(|step| moved(&costs, &direction, step));
        let slope = (oracle.value(&above).unwrap() - oracle.value(&below).unwrap()) / (2.0 * h);
        assert_close(flows.iter().zip(&direction).map(|(flow, change)| flow * change).sum(), slope, 1e-6);

        let mut product = vec![0.0; oracle.links()];
        oracle.hessian_product(&costs, &flows, &direction, &mut product).unwrap();
        let [above, below] =
            [above, below].map(|costs| joint(&model, &enumerate(&model, &oracle, &costs).flows));
        for edge in all_edges(&model)
            .into_iter()
            .filter(|&(level, edge)| crate::enumerate::owner(&model, level, edge) == (level, edge))
        {
            if let Some(link) = link(&model, &oracle, edge) {
                assert_close(product[link] / 100.0, (below[&edge] - above[&edge]) / (2.0 * h) / 100.0, 2e-6);
            }
        }
    }
}

#[test]
fn tiny_and_zero_gammas_match_enumeration() {
    for (seed, gamma) in (0..54).zip([0.0, 1e-3, 0.01].into_iter().cycle()) {
        let model = random::with_route_gamma(seed / 3, gamma, 1.0);
        compare(&model, &mut Sweeper::new(&model).unwrap(), seed);
    }
}

#[test]
fn fault_24_25_costs_far_beyond_the_range_of_exp_keep_their_shares() {
    for routes in [Routes::All, Routes::Walks(3)] {
        for base in [-1e5, -500.0, 500.0, 1e5] {
            let edges = [
                Edge::new("in", "a", "m").with_fixed(base),
                Edge::new("x", "m", "b").with_fixed(base),
                Edge::new("y", "m", "b").with_fixed(base + 0.1 * 3f64.ln()),
            ];
            let solution =
                converged(&corridor(graph("road", 0.1, edges).with_routes(routes), 100.0), &tight());
            for (found, expected) in solution.edges()[0].flow().iter().zip([100.0, 75.0, 25.0]) {
                assert_close(*found, expected, 1e-8);
            }
            assert_close(solution.certificate().dual(), 100.0 * (2.0 * base + 0.1 * 0.75f64.ln()), 1e-13);
        }
    }
}

fn ring(gamma: f64, time: f64) -> tierflow_model::GraphLevel {
    let edge = |id, from, to| Edge::new(id, from, to).with_time(time);
    graph(
        "road",
        gamma,
        [
            edge("1", "a", "m"),
            edge("2", "m", "n"),
            edge("3", "n", "m"),
            edge("4", "n", "m"),
            edge("5", "n", "b"),
        ],
    )
}

#[test]
fn divergence_is_found_exactly_and_explained() {
    // The loops at m weigh 2·exp(−2/γ), which is 1 at γ = 2/ln 2 = 2.885.
    let rounds = converged(&corridor(ring(2.88, 1.0), 1.0), &tight()).edges()[0].flow()[1];
    assert_close(rounds, 1.0 / (1.0 - 2.0 * (-2.0f64 / 2.88).exp()), 1e-10);
    let message = check(&corridor(ring(2.89, 1.0), 1.0)).unwrap_err().to_string();
    for part in ["level `road` diverges", "`m` > `n`", "2.000 minutes", "a gamma of 2.8 or less", "walks"] {
        assert!(message.replace("`n` > `m`", "`m` > `n`").contains(part), "{message}");
    }
    assert!(check(&corridor(ring(0.1, 0.0), 1.0)).unwrap_err().to_string().contains("a cost above 0"));
    assert!(check(&corridor(ring(9.0, 1.0).with_routes(Routes::Walks(40)), 1.0)).is_ok());
}

#[test]
fn demand_with_no_route_is_named_or_skipped() {
    let mut level = ring(0.2, 1.0);
    level.add_node(Node::new("n").with_through(false));
    let model = corridor(level, 7.0);
    let message = solve(&model, &Settings::default(), &()).unwrap_err().to_string();
    assert!(message.contains("7 trips per hour have no route: `a` to `b`"), "{message}");
    let trips = converged(&model, &Settings::default().with_skip_unreachable(true)).trips();
    assert_eq!((trips.total(), trips.unreachable(), trips.assigned()), (7.0, 7.0, 0.0));
}
