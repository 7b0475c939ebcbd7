//! Prints the seconds that it takes to read an extract and build its street network or, with a configuration, its
//! whole model. Nothing is written. `scripts/bench_import.py` runs it.

use std::time::Instant;

use tierflow_ingest::{CityImporter, Importer, count_street_segments};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    let start = Instant::now();
    let _built = match &arguments[..] {
        [extract] => count_street_segments(extract.as_ref()).map(|_| None)?,
        [extract, config] => Some(CityImporter::new().osm(extract).config(config).import()?),
        _ => return Err("usage: time_streets EXTRACT [CONFIG]".into()),
    };
    println!("{}", start.elapsed().as_secs_f64());
    Ok(())
}
