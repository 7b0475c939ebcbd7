use tierflow_files::Frame;
use tierflow_model::{ChoiceLevel, ChoiceOption, DestinationLevel, Edge, GraphLevel, Model, Node, Zone};
use tierflow_solver::{Accuracy, Settings, Solution, solve};

use super::effort::Effort;
use super::loss::Loss;
use super::observe::{Evidence, Reading};
use super::prior::Prior;
use super::strengths::USUAL_NOISE;
use super::task::{Equilibrium, Task};
use super::{Calibration, CalibrationOptions, Calibrator, Family, Observations, Survey, Targets};
use crate::optimise::dot;
use crate::{CountRow, Counts};

const SIDE: usize = 4;
/// The trip rate, the gammas of destination and mode, and the car's constant.
const START: [f64; 4] = [1.0, 12.0, 8.0, 15.0];
const TRUTH: [f64; 4] = [1.25, 9.0, 6.0, 10.0];
const NAMES: [&str; 4] = ["destination.trips", "destination.gamma", "mode.gamma", "mode.car"];

/// A grid of uneven streets with a zone at each junction, by car or on foot.
fn town([rate, destination, mode, car]: [f64; 4]) -> Model {
    let mut random = fastrand::Rng::with_seed(7);
    let (mut road, mut walk) =
        (GraphLevel::new("road", 0.5).with_occupancy(1.2), GraphLevel::new("walk", 0.0));
    let mut zones = Vec::new();
    for at in 0..SIDE * SIDE {
        let id = at.to_string();
        road.add_node(Node::new(&id).with_position(0.01 * (at % SIDE) as f64, 0.01 * (at / SIDE) as f64));
        zones.push(Zone::new(&id, rate * (200.0 + 600.0 * random.f64()), 100.0 + 900.0 * random.f64()));
        for next in [at + 1, at + SIDE]
            .into_iter()
            .filter(|&next| next < SIDE * SIDE && (next != at + 1 || next % SIDE > 0))
        {
            let (km, minutes_per_km) = (0.6 + random.f64(), 1.5 + 1.5 * random.f64());
            for (from, to) in [(at, next), (next, at)] {
                let edge = Edge::new(format!("{from}-{to}"), from.to_string(), to.to_string())
                    .with_attribute("length", km.to_string());
                road.add_edge(edge.clone().with_time(km * minutes_per_km).with_capacity(700.0));
                walk.add_edge(edge.with_time(12.0 * km).with_attribute("kind", "path"));
            }
        }
    }
    let modes = ChoiceLevel::new("mode", mode)
        .with_option(ChoiceOption::new("car", "road").with_fixed(car))
        .with_option(ChoiceOption::new("walk", "walk"));
    let purpose = DestinationLevel::new("destination", destination, "mode", zones).with_intrazonal(false);
    Model::builder().level(purpose).level(modes).level(road).level(walk).build().unwrap()
}

fn solved(model: &Model) -> Solution {
    solve(model, &Settings::default().with_gap(1e-13), &()).unwrap()
}

/// Counts of cars and of walkers on every street of the true town, each changed by `alter(number, count)`.
fn counts(mut alter: impl FnMut(usize, f64) -> f64) -> Counts {
    let (model, mut rows) = (town(TRUTH), Vec::new());
    for results in solved(&model).edges() {
        let graph = model.graph(results.name()).unwrap();
        for (edge, flow) in graph.edges().iter().zip(results.flow()) {
            let count = alter(rows.len(), flow / graph.occupancy());
            rows.push(CountRow::new(count).with_id(edge.id()).with_level(graph.name()));
        }
    }
    Counts::new(rows, &model).unwrap()
}

/// The true town's trips by mode between its rows of zones, or between its zones.
fn survey(by_row: bool) -> Survey {
    let solution = solved(&town(TRUTH));
    let table = solution.trip_table();
    let sector = |zone: &String| {
        if by_row { format!("row {}", zone.parse::<usize>().unwrap() / SIDE) } else { zone.clone() }
    };
    let ends = |end: fn(&(u32, u32)) -> u32| -> Vec<String> {
        table.pairs().iter().map(|pair| sector(&table.zones()[end(pair) as usize])).collect()
    };
    let trips =
        |mode: &str| -> Vec<f64> { table.column(mode).unwrap().iter().map(|trips| 0.1 * trips).collect() };
    let frame = Frame::new("survey")
        .with_column("origin", ends(|pair| pair.0))
        .with_column("destination", ends(|pair| pair.1));
    let survey =
        Survey::load(frame.with_column("car", trips("trips_car")).with_column("foot", trips("trips_walk")))
            .unwrap();
    let sectors = Frame::new("sectors").with_column("id", table.zones().to_vec());
    let sectors = sectors.with_column("sector", table.zones().iter().map(sector).collect::<Vec<_>>());
    if by_row { survey.with_sectors(sectors).unwrap() } else { survey }
}

const TARGETS: &str = r#"
mode_share = [{ mode = "walk", share = 0.2 }]
trip_length = [{ mode = "car", km = 2.6 }]
trip_time = [{ minutes = 9 }]
journey_time = [{ from = 0, to = [0.03, 0.03], minutes = 14 }]
screenline = [{ name = "Middle", points = [[0.015, -1], [0.015, 1]], count = 3000 }]
"#;

fn options() -> CalibrationOptions {
    CalibrationOptions::new().with_threads(1)
}

fn calibrated(observations: &Observations, options: CalibrationOptions) -> Calibration {
    Calibrator::new(&town(START), observations, &options.with_hold_out(0.0), &()).unwrap().run(&()).unwrap()
}

/// The true value of each of [`NAMES`].
fn truths() -> [f64; 4] {
    let [_, destination, mode, car] = TRUTH;
    [solved(&town(TRUTH)).trips().total(), destination, mode, car]
}

#[test]
fn the_gradient_of_the_loss_matches_differences_in_every_group() {
    let (model, targets) = (town(START), Targets::parse("targets.toml", TARGETS).unwrap());
    let observations = Observations::new()
        .with_counts(counts(|_, count| count))
        .with_survey(survey(true))
        .with_targets(targets);
    let start = solved(&model);
    let evidence = Evidence::new(&observations, &model, &start, &mut Vec::new()).unwrap();
    let (before, effort) = (evidence.modelled(&Reading::new(&model, &start)), Effort::of(&model, &start, 1));
    let settings = Settings::default().with_gap(1e-15).with_threads(1);
    let task =
        Task { prior: Prior::new(&model, Family::ALL, true), model, evidence, settings, effort, before };
    let mut loss = Loss::new(&task.evidence, USUAL_NOISE, |site| site % 3 > 0, |pair| pair % 4 > 0);
    loss.refresh(&task.before, false);

    let (mut random, mut equilibrium) = (fastrand::Rng::with_seed(3), Equilibrium::new(&task));
    let x: Vec<f64> = (0..task.prior.len()).map(|_| 0.05 * random.f64()).collect();
    let modelled = equilibrium.move_to(&x, &()).unwrap().clone();
    let gradient = equilibrium
        .gradient((Accuracy::relative(1e-7), &()), |reading, pull| loss.pull(&modelled, reading, pull))
        .unwrap();
    assert!(task.prior.groups.len() > 10);
    for (group, range) in task.prior.groups.iter().zip(&task.prior.ranges) {
        let step: Vec<f64> =
            (0..x.len()).map(|at| if range.contains(&at) { 1e-3 * random.f64() } else { 0.0 }).collect();
        let [up, down] = [1.0, -1.0].map(|sign| {
            let moved: Vec<f64> = x.iter().zip(&step).map(|(x, step)| x + sign * step).collect();
            loss.value(equilibrium.move_to(&moved, &()).unwrap())
        });
        let (found, expected) = (dot(&gradient, &step), (up - down) / 2.0);
        assert!((found / expected - 1.0).abs() < 2e-3, "{}: {found} against {expected}", group.name);
    }
}

#[test]
fn exact_counts_or_an_exact_survey_recover_the_behaviour() {
    // Flows stay the same if all times and all gammas grow together, so the network is held.
    let known_times = || options().with_fit([Family::Behaviour, Family::Zones]);
    let by_counts = calibrated(&Observations::new().with_counts(counts(|_, count| count)), known_times());
    let all = Observations::new().with_counts(counts(|_, count| count)).with_survey(survey(true));
    for fitted in [by_counts, calibrated(&all, known_times())] {
        for (name, truth) in NAMES.into_iter().zip(truths()) {
            let (value, _) = fitted.parameter(name).unwrap();
            assert!((value / truth - 1.0).abs() < 0.02, "{name} is {value}, not {truth}");
        }
    }
    // A survey gives shares, so it says nothing of the rate.
    let by_survey =
        calibrated(&Observations::new().with_survey(survey(false)), options().with_fit([Family::Behaviour]));
    assert!(by_survey.account().survey.as_ref().unwrap().common_part.fitted > 0.99);
    assert!(by_survey.parameter("destination.trips").is_none());
    assert!(by_survey.warnings()[0].contains("`foot` was counted as the mode `walk`"));
}

#[test]
fn about_19_in_20_intervals_hold_the_truth() {
    let (mut scores, truths) = (Vec::new(), truths());
    for seed in 0..12 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut normal = || (0..12).map(|_| random.f64()).sum::<f64>() - 6.0;
        let observations =
            Observations::new().with_counts(counts(|_, count| count * (1.0 + 0.05 * normal())));
        let fitted = calibrated(&observations, options().with_fit([Family::Behaviour]));
        scores.extend(NAMES.into_iter().zip(truths).map(|(name, truth)| {
            let (value, error) = fitted.parameter(name).unwrap();
            (value - truth) / error.unwrap()
        }));
    }
    let held = scores.iter().filter(|score| score.abs() < 1.96).count();
    let spread = (dot(&scores, &scores) / scores.len() as f64).sqrt();
    // Intervals that are far too wide would hold the truth as well.
    assert!(held >= 42 && (0.6..1.3).contains(&spread), "{held} of 48, spread {spread}");
}

#[test]
fn a_folds_own_counts_have_no_say_in_its_predictions() {
    let wobble = |at: usize, count: f64| count * (1.0 + 0.1 * (at as f64).sin());
    let calibrator = |counts| {
        Calibrator::new(
            &town(START),
            &Observations::new().with_counts(counts),
            &options().with_hold_out(0.5),
            &(),
        )
        .unwrap()
    };
    let first = calibrator(counts(wobble));
    let whole = first.run(&()).unwrap();
    let rows = &whole.account().observations;
    let fold_of = |at: usize| rows[at].held_out.unwrap().0;
    // The two directions of a street are one site.
    assert!((0..rows.len()).step_by(2).all(|at| fold_of(at) == fold_of(at + 1)));

    let second = calibrator(counts(|at, count| wobble(at, count) * if fold_of(at) == 0 { 3.0 } else { 1.0 }));
    let folds = [0, 1].map(|number| first.fold(number, &()).unwrap().unwrap());
    assert_eq!(second.fold(0, &()).unwrap().unwrap(), folds[0]);
    assert_ne!(second.fold(1, &()).unwrap().unwrap(), folds[1]);
    assert_eq!(first.finish(&folds, &()).unwrap().to_json(), whole.to_json());
    assert!(first.fold(2, &()).is_err());
}

#[test]
fn a_wrong_count_is_named_and_bends_nothing() {
    let observations = Observations::new()
        .with_counts(counts(|at, count| count * if at == 10 { 4.0 } else { 1.0 + 0.03 * (at as f64).sin() }));
    let fitted = calibrated(&observations, options());
    let rows = &fitted.account().observations;
    assert_eq!((0..rows.len()).filter(|&at| !rows[at].note.is_empty()).collect::<Vec<_>>(), [10]);
    assert!((4.0 * rows[10].after / rows[10].observed - 1.0).abs() < 0.1, "{:?}", rows[10]);
    assert!(fitted.warnings()[0].contains("look wrong") && fitted.warnings()[0].contains(&rows[10].id));
}

#[test]
fn targets_are_met_unless_they_contradict_each_other() {
    let fit = |text: &str| {
        calibrated(&Observations::new().with_targets(Targets::parse("t.toml", text).unwrap()), options())
    };
    let fitted = fit(TARGETS);
    assert!(fitted.account().targets.iter().all(|target| target.is_met()), "{:?}", fitted.account().targets);
    // The same figures, straight from the solution.
    let (solution, road) = (fitted.solution(), fitted.model().graph("road").unwrap());
    let flows = || road.edges().iter().zip(solution.level("road").unwrap().flow());
    let (car, walk) = (solution.options()[0].trips(), solution.options()[1].trips());
    let km: f64 = flows().map(|(edge, flow)| flow * edge.number("length").unwrap()).sum();
    let is_west = |node: &str| node.parse::<usize>().unwrap() % SIDE < 2;
    let across: f64 =
        flows().filter(|(edge, _)| is_west(edge.from()) != is_west(edge.to())).map(|row| row.1 / 1.2).sum();
    for (at, expected) in [(0, walk / (car + walk)), (1, km / car), (4, across)] {
        assert!((fitted.account().targets[at].fitted / expected - 1.0).abs() < 1e-6, "{at}");
    }

    let both = fit(r#"mode_share = [{ mode = "walk", share = 0.5 }, { mode = "car", share = 0.7 }]"#);
    assert!(both.warnings()[0].contains("were missed") && both.warnings()[1].contains("add up to 1.20"));
}

#[test]
fn no_parameter_leaves_its_range() {
    // Trips this short would need a destination gamma far below the mode's.
    let targets = Targets::parse(
        "t.toml",
        "trip_length = [{ km = 0.7 }]\nmode_share = [{ mode = 'car', share = 0.5 }]",
    )
    .unwrap();
    let fitted = calibrated(&Observations::new().with_targets(targets), options());
    let gammas: Vec<f64> = fitted.model().levels().iter().map(|level| level.gamma()).collect();
    assert!(gammas[0] < 6.0 && gammas.is_sorted_by(|upper, lower| upper >= lower), "{gammas:?}");
    assert!(tierflow_solver::check(fitted.model()).is_ok());
}
