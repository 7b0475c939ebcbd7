//! Times the oracle on one graph level of a model, on one thread, with a trip between every two zones.
//!
//! `time_level MODEL LEVEL [--gamma G] [--dijkstra]` prints `name value` lines for `scripts/benchmark.py`.

use std::error::Error;
use std::hint::black_box;
use std::time::Instant;

use petgraph::algo::dijkstra;
use petgraph::graph::{DiGraph, NodeIndex};
use tierflow_model::{Demand, GraphLevel, Model};
use tierflow_oracle::internal::{LANES, peak_multiply_adds};
use tierflow_oracle::{Oracle, Sweeper, instruction_set};

/// Prints the least time of several runs.
fn time<T>(name: &str, runs: usize, mut work: impl FnMut() -> T) -> T {
    let mut least = f64::INFINITY;
    let results = (0..runs).map(|_| {
        let start = Instant::now();
        let result = black_box(work());
        least = least.min(start.elapsed().as_secs_f64());
        result
    });
    let result = results.fold(None, |_, result| Some(result)).expect("there is at least one run");
    println!("{name} {least}");
    result
}

/// One petgraph search per zone, on the edges that the oracle has. No search passes through another zone.
fn search_from_each(level: &GraphLevel, costs: &[f64], zones: &[usize]) {
    let count = level.nodes().len();
    let mut arrival: Vec<usize> = (0..count).collect();
    zones.iter().zip(count..).for_each(|(&zone, copy)| arrival[zone] = copy);
    let edges = costs.iter().enumerate().filter(|edge| edge.1.is_finite()).map(|(edge, &cost)| {
        let (from, to) = level.ends(edge);
        (from as u32, arrival[to] as u32, cost)
    });
    let graph = DiGraph::<(), f64>::from_edges(edges);
    let search = |&zone: &usize| dijkstra(&graph, NodeIndex::new(zone), None, |edge| *edge.weight()).len();
    time("dijkstra", 1, || zones.iter().map(search).sum::<usize>());
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [folder, name, options @ ..] = &arguments[..] else {
        return Err("usage: time_level MODEL LEVEL [--gamma G] [--dijkstra]".into());
    };
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global()?;
    let mut level = Model::read(folder)?.graph(name).ok_or("no such graph level")?.clone();
    if let Some(option) = options.windows(2).find(|option| option[0] == "--gamma") {
        level = level.with_gamma(option[1].parse()?);
    }
    let zones: Vec<usize> =
        (0..level.nodes().len()).filter(|&node| !level.nodes()[node].is_through()).collect();
    let mut demand = Demand::new();
    let numbers: Vec<usize> = zones.iter().map(|&zone| demand.zone(level.nodes()[zone].id())).collect();
    for &origin in &numbers {
        numbers.iter().for_each(|&destination| demand.add_numbered(origin, destination, 1.0));
    }
    let model = Model::builder().level(level.clone()).demand(demand).build()?;

    let mut oracle = time("prepare", 2, || Sweeper::new(&model))?;
    let costs = oracle.free_flow_costs();
    let (mut flows, mut product) = (vec![0.0; costs.len()], vec![0.0; costs.len()]);
    time("loading", 6, || oracle.load(&costs, &mut flows))?;
    time("value", 3, || oracle.value(&costs))?;
    time("product", 3, || oracle.hessian_product(&costs, &flows, &costs, &mut product))?;
    let size = oracle.size(0).ok_or("the level has no router")?;
    // An arc takes one multiply-add forward, and two backward.
    time("floor", 5, || peak_multiply_adds(3 * size.swept));
    println!(
        "zones {}\nedges {}\narcs {}\ntriangles {}",
        zones.len(),
        level.edges().len(),
        size.arcs,
        size.triangles
    );
    println!("swept {}\nwide {}", size.swept / zones.len().div_ceil(LANES).max(1), u8::from(size.wide));
    eprintln!("instruction set: {}", instruction_set());
    if options.iter().any(|option| option == "--dijkstra") {
        let graph = oracle.network().tiers[0].as_graph().ok_or("the level is no graph")?;
        search_from_each(&level, &oracle.edge_costs(graph, &costs), &zones);
    }
    Ok(())
}
