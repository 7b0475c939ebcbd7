//! Solutions of random hierarchies, judged by path enumeration alone.

use tierflow_model::{Edge, EdgeKind, Model};
use tierflow_solver::{Method, Settings, Solution, Status, solve};

use crate::enumerate::{Enumerator, PerEdge, all_edges, joint};
use crate::{assert_close, converged, random, tight};

fn edge(model: &Model, (level, number): (usize, usize)) -> &Edge {
    &model.levels()[level].as_graph().unwrap().edges()[number]
}

fn column(model: &Model, solution: &Solution, read: fn(&tierflow_solver::EdgeResults) -> &[f64]) -> PerEdge {
    let value =
        |(level, number): (usize, usize)| read(solution.level(model.levels()[level].name()).unwrap())[number];
    all_edges(model).into_iter().map(|edge| (edge, value(edge))).collect()
}

/// (dual, primal) at the costs of these joint flows and at their loading: the optimum lies between.
fn enumerated_bounds(model: &Model, flows: &PerEdge) -> (f64, f64) {
    let price = |level, number| edge(model, (level, number)).cost().cost(flows[&(level, number)]);
    let total = Enumerator::new(model, &price).total();
    let loading = joint(model, &total.flows);
    let bound = |flows: &PerEdge| {
        let term = |(&at, &flow): (&(usize, usize), &f64)| {
            edge(model, at).cost().integral(flow) - price(at.0, at.1) * flow
        };
        total.cost + flows.iter().map(term).sum::<f64>()
    };
    (bound(flows), bound(&loading))
}

#[test]
fn the_reported_bounds_enclose_the_optimum_at_every_iteration() {
    for seed in 0..45 {
        let model = random::model(seed);
        let solution = converged(&model, &tight());
        let (low, high) = enumerated_bounds(&model, &column(&model, &solution, |edges| edges.joint_flow()));
        assert_close(low, high, 1e-9);
        assert!(solution.flow_residual().unwrap() < 1e-4, "seed {seed}");
        let slower = converged(&model, &Settings::default().with_method(Method::Accelerated).with_gap(1e-7));
        for step in solution.history().iter().chain(slower.history()) {
            assert!(
                step.dual() <= high + 1e-8 && step.primal() >= low - 1e-8,
                "seed {seed}: {step:?}, {low}"
            );
        }
    }
}

#[test]
fn a_stopped_solve_reports_the_gap_of_the_flows_it_returns() {
    for (seed, method) in (0..18).zip([Method::Auto, Method::Accelerated].into_iter().cycle()) {
        let model = random::model(seed);
        let settings = Settings::default().with_method(method).with_gap(0.0).with_max_iterations(2);
        let solution = solve(&model, &settings, &()).unwrap();
        let bounds = solution.certificate();
        assert!(solution.status() != Status::Converged || bounds.relative_gap() == 0.0);
        let (flows, costs) =
            (column(&model, &solution, |e| e.flow()), column(&model, &solution, |e| e.cost()));
        let paid =
            flows.iter().filter(|(at, _)| !matches!(edge(&model, **at).kind(), EdgeKind::Nested { .. }));
        let total: f64 = paid.map(|(at, flow)| flow * costs[at]).sum();
        assert_close(bounds.relative_gap() * total, bounds.primal() - bounds.dual(), 1e-9);
    }
}

#[test]
fn costs_skims_and_select_link_match_enumeration() {
    // At gamma 0 the demand is so light that each pair has one cheapest route, and the answer is unique.
    let logit = (0..45).map(|seed| (seed, random::model(seed)));
    for (seed, model) in logit.chain((0..27).map(|seed| (seed, random::with_route_gamma(seed, 0.0, 1e-3)))) {
        let last = model.levels().len() - 1;
        let selected = if seed % 3 == 0 { all_edges(&model)[1] } else { (last, seed as usize % 4) };
        let settings = tight()
            .with_skims(true)
            .with_select_link(model.levels()[selected.0].name(), edge(&model, selected).id());
        let solution = converged(&model, &settings);
        let flows = column(&model, &solution, |edges| edges.joint_flow());
        let price = |level, number| edge(&model, (level, number)).cost().cost(flows[&(level, number)]);
        let mut routes = Enumerator::new(&model, &price);
        routes.selected = Some(selected);

        let costs = column(&model, &solution, |edges| edges.cost());
        let total = routes.total();
        let found = solution.selections()[0].flows().flatten();
        for (at, &found) in all_edges(&model).into_iter().zip(found) {
            assert_close(costs[&at], routes.leg(at.0, at.1).cost, 1e-10);
            let [all, avoiding] =
                [&total.flows, &total.avoiding].map(|flows| flows.get(&at).copied().unwrap_or(0.0));
            let trips = model.demand().total();
            assert_close(found / trips, (all - avoiding) / trips, 5e-5);
        }

        let skims = solution.skims().unwrap();
        let mode = &skims.modes()[0];
        let mode_level = match &model.levels()[0] {
            tierflow_model::Level::Choice(choice) => model.find_level(choice.options()[0].level()).unwrap(),
            _ => 0,
        };
        assert_eq!(skims.pairs().len(), 25);
        for (row, &(origin, destination)) in skims.pairs().iter().enumerate() {
            let [origin, destination] = [origin, destination].map(|zone| &skims.zones()[zone as usize]);
            let value = |name: &str| {
                Some(skims.column(name).unwrap()[row]).filter(|v| !v.is_nan()).unwrap_or(f64::INFINITY)
            };
            assert_close(value("cost"), routes.trip(0, origin, destination).cost, 1e-10);
            let trip = routes.trip(mode_level, origin, destination);
            let expect = |amount: &dyn Fn((usize, usize)) -> f64| match trip.cost {
                f64::INFINITY => f64::INFINITY,
                _ => trip.flows.iter().map(|(&at, flow)| flow * amount(at)).sum(),
            };
            let length = |at| edge(&model, at).attribute("length").map_or(0.0, |text| text.parse().unwrap());
            let time = |at: (usize, usize)| {
                let (level, number) = crate::enumerate::owner(&model, at.0, at.1);
                price(level, number)
            };
            assert_close(value(&format!("distance_{mode}")), expect(&length), 3e-7);
            assert_close(value(&format!("time_{mode}")), expect(&time), 3e-7);
        }
    }
}
