//! Prints the seconds that it takes to read an extract and build its street network or, with a configuration, its
//! whole model. Nothing is written. `scripts/bench_import.py` runs it.

use std::time::Instant;

use tierflow_ingest::{CityImporter, Importer, time_street_network};

/// That of the `tierflow` binary.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    let time = match &arguments[..] {
        [extract] => time_street_network(extract.as_ref())?,
        [extract, config] => {
            let start = Instant::now();
            let _import = CityImporter::new().osm(extract).config(config).import()?;
            start.elapsed()
        }
        _ => return Err("usage: time_streets EXTRACT [CONFIG]".into()),
    };
    println!("{}", time.as_secs_f64());
    Ok(())
}
