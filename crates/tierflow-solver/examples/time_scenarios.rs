//! Times one-street scenarios in one process, on one thread: each halves the capacity of another busy street, and
//! starts from the base's equilibrium.
//!
//! `time_scenarios MODEL LEVEL COUNT` prints `name value` lines for `scripts/bench_congested.py`: the seconds of a
//! cold solve, and the mean of the warm ones with all results and with edges only.

use std::error::Error;

use tierflow_model::Model;
use tierflow_solver::{Settings, Solution, Solver, Status};

/// The edges of one street carry much the same flow, so scenarios are this far apart in the order of flow.
const STRIDE: usize = 25;

fn solve(solver: &mut Solver, model: &Model) -> Result<Solution, Box<dyn Error>> {
    let solution = solver.solve(model, &())?;
    if solution.status() == Status::Converged { Ok(solution) } else { Err("a solve did not converge".into()) }
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [folder, name, count] = &arguments[..] else {
        return Err("usage: time_scenarios MODEL LEVEL COUNT".into());
    };
    let (base, count) = (Model::read(folder)?, count.parse::<usize>()?);
    let (level, graph) = base.find_level(name).zip(base.graph(name)).ok_or("no such graph level")?;
    for (label, edges_only) in [("full", false), ("edges", true)] {
        let mut solver = Solver::new(Settings::default().with_threads(1).with_edges_only(edges_only));
        let cold = solve(&mut solver, &base)?;
        let flows = cold.level(name).ok_or("the level has no results")?.flow();
        let streets = graph.edges().iter().enumerate().filter_map(|(at, edge)| Some((at, edge.capacity()?)));
        let mut streets: Vec<(usize, f64)> = streets.collect();
        streets.sort_by(|a, b| flows[b.0].total_cmp(&flows[a.0]));
        let (mut model, mut times) = (base.clone(), Vec::new());
        for &(edge, capacity) in streets.iter().step_by(STRIDE).take(count) {
            model.set_edge_capacity(level, edge, 0.5 * capacity)?;
            times.push(solve(&mut solver, &model)?.certificate().seconds());
            model.set_edge_capacity(level, edge, capacity)?;
            solve(&mut solver, &model)?;
        }
        println!("cold_{label} {}", cold.certificate().seconds());
        println!("warm_{label} {}", times.iter().sum::<f64>() / times.len() as f64);
    }
    Ok(())
}
