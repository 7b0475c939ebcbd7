//! Gradients against central differences of whole solves.

use fastrand::Rng;
use tierflow_model::{Demand, EdgeKind, Level, Model};
use tierflow_solver::{Accuracy, Gradient, Settings, Solution, Solver, Weights, solve};

use crate::{assert_close, corridor, graph, linear, random, region_models};

fn settings(gap: f64) -> Settings {
    Settings::default().with_gap(gap).with_max_iterations(400)
}

/// Draws a weight for everything that can have one, and returns the weighted sum too. With `unique`, it leaves out
/// the flows that gamma 0 does not determine.
fn weigh(model: &Model, solution: &Solution, seed: u64, unique: bool) -> (Weights, f64) {
    let (mut random, mut weights, mut sum) = (Rng::with_seed(seed), Weights::new(), 0.0);
    let mut draw = |value: f64| {
        let weight = random.f64() - 0.3;
        sum += weight * value;
        weight
    };
    for results in solution.edges() {
        let level = model.find_level_or_class(results.name()).unwrap();
        let edges = model.graph(results.graph()).unwrap().edges().iter().enumerate();
        for (at, edge) in edges.filter(|(_, edge)| !unique || edge.capacity().is_some()) {
            if !unique {
                weights.add_flow(level, at, draw(results.flow()[at]));
            }
            if edge.kind() == EdgeKind::Priced && results.name() == results.graph() {
                weights.add_joint_flow(level, at, draw(results.joint_flow()[at]));
                weights.add_cost(level, at, 10.0 * draw(10.0 * (results.cost()[at] - edge.fixed())));
            }
        }
    }
    for options in solution.options().chunk_by(|a, b| a.level() == b.level()) {
        let level = model.find_level(options[0].level()).unwrap();
        options
            .iter()
            .enumerate()
            .for_each(|(at, option)| weights.add_option(level, at, draw(option.trips())));
    }
    weights.add_revenue(draw(solution.revenue().iter().map(|revenue| revenue.minutes()).sum()));
    let table = solution.trip_table();
    let modes = table.modes().iter().enumerate().map(|(at, mode)| (Some(at), format!("trips_{mode}")));
    for (mode, column) in modes.chain([(None, "trips".into())]) {
        weights.set_pairs(mode, table.column(&column).unwrap().iter().map(|&trips| draw(trips)).collect());
    }
    (weights, sum)
}

const KINDS: [&str; 9] =
    ["fixed", "time", "capacity", "limit", "gamma", "productions", "attractions", "distance", "demand"];

/// Moves every number of one kind by `step` times a random part of itself. Returns the gradient along that way, and
/// the sum of its terms' sizes.
fn nudge(model: &mut Model, kind: &str, step: f64, gradient: &Gradient) -> (f64, f64) {
    let (base, mut random, mut along) = (model.clone(), Rng::with_seed(7), (0.0, 0.0));
    let mut moved = |value: f64, derivative: f64| {
        let change = value * (random.f64() - 0.4);
        along = (along.0 + change * derivative, along.1 + (change * derivative).abs());
        value + step * change
    };
    for (at, level) in base.levels().iter().enumerate() {
        if kind == "gamma" {
            model.set_gamma(at, moved(level.gamma(), gradient.gamma(at))).unwrap();
        }
        for (e, edge) in level.as_graph().iter().flat_map(|graph| graph.edges()).enumerate() {
            match kind {
                "fixed" => {
                    model.set_edge_fixed(at, e, edge.fixed() - 1.0 + moved(1.0, gradient.fixed(at)[e]))
                }
                "time" => model.set_edge_time(at, e, moved(edge.time(), gradient.time(at)[e])),
                "capacity" => model.set_edge_capacity(
                    at,
                    e,
                    edge.capacity().map(|c| moved(c, gradient.capacity(at)[e])),
                ),
                "limit" => {
                    model.set_edge_limit(at, e, edge.limit().map(|most| moved(most, gradient.limit(at)[e])))
                }
                _ => Ok(()),
            }
            .unwrap();
        }
        match level {
            Level::Choice(choice) if kind == "fixed" => {
                for (o, option) in choice.options().iter().enumerate() {
                    model.set_option_fixed(at, o, moved(option.fixed(), gradient.fixed(at)[o])).unwrap();
                }
            }
            Level::Destination(purpose) if kind == "distance" => {
                let power = moved(purpose.distance_power(), gradient.distance_power(at));
                model.set_distance_power(at, power).unwrap();
            }
            Level::Destination(purpose) => {
                for (z, zone) in purpose.zones().iter().enumerate() {
                    let (mut sent, mut drawn) = (zone.productions(), zone.attractions());
                    match kind {
                        "productions" => sent = moved(sent, gradient.productions(at)[z]),
                        "attractions" => drawn = moved(drawn, gradient.attractions(at)[z]),
                        _ => {}
                    }
                    model.set_zone(at, z, sent, drawn).unwrap();
                }
            }
            _ => {}
        }
    }
    if kind == "demand" {
        let mut trips = |demand: &Demand, derivatives: &[f64]| -> Vec<f64> {
            demand.pairs().enumerate().map(|(row, pair)| moved(pair.2, derivatives[row])).collect()
        };
        model.set_demand_trips(&trips(base.demand(), gradient.demand())).unwrap();
        for (at, matrix) in base.matrices().iter().enumerate() {
            model.set_matrix_trips(at, &trips(matrix.demand(), gradient.matrix(at))).unwrap();
        }
        for (at, class) in base.classes().iter().enumerate() {
            model.set_class_trips(at, &trips(class.demand(), gradient.class_demand(at))).unwrap();
        }
    }
    along
}

/// The errors of the gradient along a random change of each kind of number, as parts of the size of its terms.
/// A short step is lost in the solves' rounding, and a long one may pass a kink, so steps are tried until one is within
/// `tolerance`.
fn errors(
    model: &Model,
    seed: u64,
    gap: f64,
    accuracy: Accuracy,
    tolerance: f64,
) -> Vec<(&'static str, f64)> {
    let is_sharp = model.levels().iter().any(|level| level.gamma() == 0.0 && level.name() != "walk");
    let mut solver = Solver::new(settings(gap));
    let (weights, _) = weigh(model, &solver.solve(model, &()).unwrap(), seed, is_sharp);
    let gradient = solver.derivative(model, &()).unwrap().gradient(&weights, accuracy).unwrap();
    let error = |kind, step: f64| {
        let [(above, (along, size)), (below, _)] = [step, -step].map(|step| {
            let mut changed = model.clone();
            let along = nudge(&mut changed, kind, step, &gradient);
            (weigh(&changed, &solve(&changed, &settings(gap), &()).unwrap(), seed, is_sharp).1, along)
        });
        ((above - below) / (2.0 * step) - along).abs() / size.max(1.0)
    };
    let least = |kind| {
        let lesser = |least: f64, step| if least <= tolerance { least } else { least.min(error(kind, step)) };
        (kind, [4e-4, 1.5e-3, 1e-4, 6e-3].into_iter().fold(f64::INFINITY, lesser))
    };
    KINDS.map(least).into()
}

#[track_caller]
fn assert_all_below(tolerance: f64, errors: impl Iterator<Item = (u64, Vec<(&'static str, f64)>)>) {
    let errors =
        errors.flat_map(|(seed, errors)| errors.into_iter().map(move |(kind, error)| (seed, kind, error)));
    let wrong: Vec<_> = errors.filter(|error| error.2.is_nan() || error.2 > tolerance).collect();
    assert!(wrong.is_empty(), "{wrong:?}");
}

#[test]
fn logit_gradients_match_differences_on_random_hierarchies() {
    let check = |seed| (seed, errors(&random::model(seed), seed, 1e-22, Accuracy::relative(1e-8), 1e-5));
    assert_all_below(1e-5, (0..18).map(check));
}

#[test]
fn logit_gradients_match_differences_with_purposes_classes_limits_and_totals() {
    let check = |seed| {
        (
            seed,
            errors(&region_models::model(seed, 1.0, seed > 3), seed, 1e-15, Accuracy::relative(1e-8), 1e-5),
        )
    };
    assert_all_below(1e-5, (0..12).map(check));
}

#[test]
fn gradients_match_differences_at_gamma_0() {
    let check = |seed| {
        (seed, errors(&region_models::model(seed, 0.0, false), seed, 0.0, Accuracy::relative(1e-4), 1e-4))
    };
    assert_all_below(1e-4, (0..8).map(check));
}

/// With a hard limit, solves at gamma 0 end at a larger error, which the differences on both sides magnify.
#[test]
fn gradients_match_differences_at_gamma_0_with_classes_and_limits() {
    let check = |seed| {
        (seed, errors(&region_models::model(seed, 0.0, true), seed, 0.0, Accuracy::relative(9e-4), 1e-3))
    };
    assert_all_below(1e-3, (4..8).map(check));
}

#[test]
fn the_default_accuracy_and_held_costs_keep_their_promises() {
    let check =
        |seed| (seed, errors(&region_models::model(seed, 1.0, true), seed, 1e-15, Accuracy::default(), 1e-3));
    assert_all_below(1e-3, (0..3).map(check));
    let free = |seed| {
        let mut model = random::model(seed);
        for (level, edge) in crate::enumerate::all_edges(&model) {
            model.set_edge_capacity(level, edge, None).unwrap();
        }
        model
    };
    // A piecewise delay congests without a capacity.
    let models = (0..60).map(free).filter(|model| tierflow_solver::check(model).unwrap().links() == 0);
    let checked: Vec<_> = models.map(|model| (0, errors(&model, 0, 1e-15, Accuracy::held(), 1e-4))).collect();
    assert!(!checked.is_empty());
    assert_all_below(1e-4, checked.into_iter());
}

#[test]
fn a_warm_solver_gives_the_cold_results_in_fewer_sweeps() {
    let (mut model, mut solver) = (region_models::model(1, 1.0, false), Solver::new(settings(1e-14)));
    solver.solve(&model, &()).unwrap();
    model.set_zone(0, 1, 50.0, 1.5).unwrap();
    model.set_edge_time(model.find_level("walk").unwrap(), 0, 1.0).unwrap();
    let (warm, cold) = (solver.solve(&model, &()).unwrap(), solve(&model, &settings(1e-14), &()).unwrap());
    assert!(warm.certificate().sweeps() < cold.certificate().sweeps());
    assert_close(warm.social_cost(), cold.social_cost(), 1e-7);
    let other = corridor(graph("road", 0.5, [linear("only", "a", "b", 1.0, 0.1)]), 10.0);
    assert_close(solver.solve(&other, &()).unwrap().social_cost(), 20.0, 1e-9);

    let mut weights = Weights::new();
    weights.add_flow(0, 1, 1.0);
    let fault = solver.derivative(&other, &()).unwrap().gradient(&weights, Accuracy::held()).unwrap_err();
    assert!(fault.to_string().contains("edge 1 of level 0"), "{fault}");
}
