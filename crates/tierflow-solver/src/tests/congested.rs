//! Networks far above their capacity, large ones, and solves that follow one another.

use std::sync::Mutex;

use tierflow_model::{Delay, Demand, Edge, GraphLevel, Model};
use tierflow_oracle::{Oracle, Sweeper};

use crate::{Method, Observer, Overload, Settings, Solution, Solver, Status, solve};

/// A grid of streets, with `trips` from every node to each of five.
fn town(side: usize, gamma: f64, power: f64, trips: f64) -> Model {
    let (mut level, mut random) = (GraphLevel::new("road", gamma), fastrand::Rng::with_seed(5));
    let (mut demand, nodes) = (Demand::new(), side * side);
    for node in 0..nodes {
        let neighbours =
            [(node % side + 1 < side).then_some(node + 1), Some(node + side).filter(|&n| n < nodes)];
        for (from, to) in neighbours.into_iter().flatten().flat_map(|next| [(node, next), (next, node)]) {
            let edge = Edge::new(format!("{from}-{to}"), from.to_string(), to.to_string());
            let edge = edge.with_time(1.0 + random.f64()).with_capacity(50.0 + 150.0 * random.f64());
            level.add_edge(edge.with_delay(Delay::bpr(0.15, power)));
        }
        (1..=5).for_each(|k| {
            demand.add(&node.to_string(), &((k * nodes / 6 + 2 * k) % nodes).to_string(), trips)
        });
    }
    Model::builder().level(level).demand(demand).build().unwrap()
}

#[track_caller]
fn converged(solution: tierflow_model::Result<Solution>) -> Solution {
    let solution = solution.unwrap();
    assert_eq!(solution.status(), Status::Converged, "{:?}", solution.certificate());
    solution
}

/// Two solves of one model have bounds that overlap, and the same flows.
#[track_caller]
fn assert_agree(a: &Solution, b: &Solution) {
    let (first, second) = (a.certificate(), b.certificate());
    assert!(first.dual().max(second.dual()) <= first.primal().min(second.primal()) * (1.0 + 1e-13));
    let flows = || a.edges()[0].flow().iter().zip(b.edges()[0].flow());
    let (apart, all) = flows().fold((0.0, 0.0), |sums, (a, b)| (sums.0 + (a - b).abs(), sums.1 + a));
    assert!(apart < 2e-3 * all, "{apart} of {all}");
}

#[test]
fn a_start_from_wardrop_gives_the_logit_equilibrium_in_fewer_sweeps() {
    let model = town(7, 0.2, 4.0, 25.0);
    let [auto, plain] = [Method::Auto, Method::Newton]
        .map(|method| converged(solve(&model, &Settings::default().with_method(method), &())));
    assert_agree(&auto, &plain);
    assert!(2 * auto.certificate().sweeps() < plain.certificate().sweeps());
    // The bushes' own bounds are for another model, and must not show.
    assert!(auto.history().iter().all(|step| step.dual() <= plain.certificate().primal()));
    assert!(auto.history().iter().all(|step| step.primal() >= plain.certificate().dual()));
}

#[test]
fn steep_curves_far_above_capacity_converge_at_any_gamma() {
    for (gamma, power, trips) in [(0.0, 4.0, 100.0), (0.0, 10.0, 25.0), (0.2, 4.0, 100.0), (0.2, 10.0, 20.0)]
    {
        let settings = Settings::default().with_max_iterations(150);
        converged(solve(&town(7, gamma, power, trips), &settings, &()));
    }
}

#[test]
fn merged_origins_steer_to_the_same_equilibrium_on_any_number_of_threads() {
    let model = town(23, 0.3, 4.0, 0.2);
    let mut oracle = Sweeper::new(&model).unwrap();
    let (free, mut flows) = (oracle.free_flow_costs(), vec![0.0; oracle.links()]);
    assert!(oracle.use_coarse(true));
    let coarse = oracle.load(&free, &mut flows).unwrap();
    assert!(!oracle.use_coarse(false));
    let exact = oracle.load(&free, &mut flows).unwrap();
    assert!(coarse != exact && (coarse / exact - 1.0).abs() < 0.05, "{coarse} for {exact}");

    let [one, three] =
        [1, 3].map(|threads| converged(solve(&model, &Settings::default().with_threads(threads), &())));
    assert_eq!(one.edges(), three.edges());
    let accelerated = Settings::default().with_method(Method::Accelerated).with_gap(1e-7);
    assert_agree(&one, &converged(solve(&model, &accelerated, &())));
}

#[test]
fn a_warm_solver_finds_what_a_cold_one_does_in_fewer_sweeps() {
    for gamma in [0.0, 0.3] {
        let mut model = town(7, gamma, 4.0, 8.0);
        let mut solver = Solver::new(Settings::default().with_edges_only(true));
        assert!(converged(solver.solve(&model, &())).trip_table().pairs().is_empty());
        assert!(converged(solver.solve(&model, &())).certificate().iteration() <= 1);
        model.set_edge_capacity(0, 80, 40.0).unwrap();
        let (warm, cold) =
            (converged(solver.solve(&model, &())), converged(solve(&model, &Settings::default(), &())));
        assert_agree(&warm, &cold);
        assert!(warm.certificate().sweeps() < cold.certificate().sweeps(), "gamma {gamma}");

        // A closure changes the links' numbers and the graph.
        let level =
            model.graph("road").unwrap().clone().map_edges(|at, edge| Some(edge.with_closed(at == 30)));
        let closed = Model::builder().level(level).demand(model.demand().clone()).build().unwrap();
        assert_agree(
            &converged(solver.solve(&closed, &())),
            &converged(solve(&closed, &Settings::default(), &())),
        );
    }
}

#[test]
fn a_warm_solver_refuses_a_gamma_that_diverges_at_free_flow_and_goes_on() {
    let (mut model, mut solver) = (town(3, 0.3, 4.0, 300.0), Solver::new(Settings::default()));
    converged(solver.solve(&model, &()));
    model.set_gamma(0, 2.0).unwrap();
    assert!(solver.solve(&model, &()).unwrap_err().to_string().contains("diverges"));
    model.set_gamma(0, 0.35).unwrap();
    converged(solver.solve(&model, &()));
}

#[derive(Default)]
struct Warnings(Mutex<Vec<Overload>>);

impl Observer for Warnings {
    fn overloaded(&self, overload: &Overload) {
        self.0.lock().unwrap().push(overload.clone());
    }
}

fn warnings(model: &Model) -> Vec<Overload> {
    let warnings = Warnings::default();
    converged(solve(model, &Settings::default(), &warnings));
    warnings.0.into_inner().unwrap()
}

#[test]
fn an_overload_is_named_once_with_its_likely_cause() {
    for gamma in [0.0, 0.2] {
        assert_eq!(warnings(&town(7, gamma, 4.0, 8.0)), []);
        let [whole] = &warnings(&town(7, gamma, 4.0, 100.0))[..] else { panic!("not one warning") };
        assert!(whole.is_widespread() && whole.to_string().contains("a day's matrix"), "{whole}");

        let model = town(7, gamma, 4.0, 2.0);
        let (mut level, mut demand) = (model.graph("road").unwrap().clone(), model.demand().clone());
        level.add_edge(Edge::new("ferry", "0", "island").with_time(10.0).with_capacity(5.0));
        demand.add("3", "island", 60.0);
        let model = Model::builder().level(level).demand(demand).build().unwrap();
        let [single] = &warnings(&model)[..] else { panic!("not one warning") };
        assert_eq!(single.edges().collect::<Vec<_>>(), [("road", "ferry")]);
        assert!(!single.is_widespread() && single.to_string().contains("`road:ferry`"), "{single}");
    }
}
