//! Gates: the zones that stand for roads which leave the map.

use crate::table::{Point, Table};
use crate::zoning::{position, purposes};
use rustc_hash::FxHashMap;
use tierflow_model::{GraphLevel, Model};
use tierflow_solver::PairTable;

/// A row of `gates.csv`.
pub(crate) struct Gate<'a> {
    pub id: &'a str,
    pub name: &'a str,
    pub position: Option<Point>,
    /// Vehicles per hour that enter the map here, through traffic included.
    pub inbound: f64,
    pub outbound: f64,
}

/// The purposes' zones whose carried column `kind` is `gate`.
pub(crate) fn collect<'a>(model: &'a Model, trips: &PairTable) -> Vec<Gate<'a>> {
    let (mut gates, mut numbers) = (Vec::new(), FxHashMap::default());
    let zones = purposes(model).flat_map(|purpose| purpose.zones());
    for zone in zones.filter(|zone| zone.attribute("kind") == Some("gate")) {
        numbers.entry(zone.id()).or_insert_with(|| {
            let (id, name) = (zone.id(), zone.attribute("name").unwrap_or_default());
            gates.push(Gate { id, name, position: position(model, id), inbound: 0.0, outbound: 0.0 });
            gates.len() - 1
        });
    }
    if gates.is_empty() {
        return gates;
    }
    let numbers: Vec<Option<usize>> =
        trips.zones().iter().map(|id| numbers.get(id.as_str()).copied()).collect();
    let occupancy = model.graph("road").map_or(1.0, GraphLevel::occupancy);
    for (&(origin, destination), people) in
        trips.pairs().iter().zip(trips.column("trips").unwrap_or_default())
    {
        if origin != destination {
            numbers[origin as usize].into_iter().for_each(|at| gates[at].inbound += people / occupancy);
            numbers[destination as usize].into_iter().for_each(|at| gates[at].outbound += people / occupancy);
        }
    }
    gates
}

pub(crate) fn table<'a>(gates: &'a [Gate]) -> Table<'a> {
    Table::of("gates", gates)
        .id("zone", |gate| gate.id)
        .text("name", |gate| gate.name)
        .position(|gate| &gate.position)
        .number("inbound", |gate| gate.inbound)
        .number("outbound", |gate| gate.outbound)
        .finish()
}
