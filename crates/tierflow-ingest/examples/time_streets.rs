//! Prints the seconds that it takes to read an extract and build its model in memory: the car network with its
//! turns, and the walk network, zones and connectors too. `scripts/bench_import.py` runs it.

use std::time::Instant;

use tierflow_ingest::{CityImporter, Importer};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let extract = std::env::args_os().nth(1).ok_or("usage: time_streets EXTRACT")?;
    let start = Instant::now();
    let _import = CityImporter::new().osm(extract).import()?;
    println!("{}", start.elapsed().as_secs_f64());
    Ok(())
}
