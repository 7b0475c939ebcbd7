//! Prints the seconds that it takes to read an extract and build its model in memory, with nothing written.
//! `scripts/bench_import.py` runs it.

use std::time::Instant;

use tierflow_ingest::{CityImporter, Importer};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    let [extract, config] = &arguments[..] else { return Err("usage: time_streets EXTRACT CONFIG".into()) };
    let start = Instant::now();
    let _import = CityImporter::new().osm(extract).config(config).import()?;
    println!("{}", start.elapsed().as_secs_f64());
    Ok(())
}
