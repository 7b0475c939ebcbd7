//! The traffic of the gates: a purpose into the map, one out of it, and a matrix between them.

use tierflow_model::table::quoted;
use tierflow_model::{DestinationLevel, Error, Matrix, Result};

use crate::config::Config;
use crate::demand::{self, Pair, zone_row};
use crate::gates::{self, Gate};
use crate::geo::{self, round_to};
use crate::log::ImportLog;
use crate::purpose::Mode;
use crate::reach::Routes;
use crate::zones::Zone;

/// Less than this many vehicles per hour is what balancing and rounding leave over.
const NEGLIGIBLE: f64 = 1e-4;

/// Through traffic that finds no other gate is worth a warning from this share on.
const MUCH: f64 = 0.05;

/// The levels and the matrix that carry each gate's totals. The last of the `places` are the gates, and `sizes` has the
/// weight of each zone before them as a destination.
pub(crate) fn traffic(
    gates: &[Gate],
    places: &[Zone],
    sizes: &[f64],
    routes: &Routes,
    config: &Config,
    log: &mut ImportLog,
) -> Result<(Vec<DestinationLevel>, Option<Matrix>)> {
    let (first, road, occupancy) = (sizes.len(), Mode::Car.level(), config.road.occupancy);
    let Some(centre) =
        geo::middle(places[..first].iter().map(|zone| zone.point)).filter(|_| !gates.is_empty())
    else {
        return Ok((Vec::new(), None));
    };
    let connects =
        |returning: f64, from: usize, to: usize| routes.connects(&[Mode::Car], returning, from, to);
    let table = gates::through_traffic(gates, centre, |from, to| connects(0.0, first + from, first + to));
    let mut local: Vec<[f64; 2]> = gates.iter().map(|gate| gate.vehicles).collect();
    let mut pairs: Vec<Pair> = Vec::new();
    for (from, row) in table.iter().enumerate() {
        for (to, &vehicles) in row.iter().enumerate().filter(|(_, vehicles)| **vehicles > NEGLIGIBLE) {
            local[from][0] -= vehicles;
            local[to][1] -= vehicles;
            pairs.push(((first + from) as u32, (first + to) as u32, vehicles));
        }
    }
    let passing: f64 = pairs.iter().map(|pair| pair.2).sum();
    let wanted = gates.iter().map(|gate| gate.through * (gate.vehicles[0] + gate.vehicles[1])).sum::<f64>();
    let unmatched = (wanted - 2.0 * passing).round();
    log.assumed("vehicles per hour that pass through, between two gates", passing.round() as usize);
    log.assumed(
        "through vehicles per hour that find no other gate, and are given a zone",
        unmatched as usize,
    );
    if unmatched > MUCH * wanted {
        log.warn(format!(
            "{unmatched} through vehicles an hour have no other gate to take them, and start or end in the zones; \
             check the gates' `through`"
        ));
    }

    let mut levels = Vec::new();
    for (side, name) in ["inbound", "outbound"].into_iter().enumerate() {
        let mut rows: Vec<_> =
            places.iter().zip(sizes).map(|(zone, &size)| zone_row(zone, 0.0, round_to(size, 6))).collect();
        for (at, gate) in
            gates.iter().enumerate().filter(|&(at, _)| local[at][side] > NEGLIGIBLE * gates.len() as f64)
        {
            if !(0..first).any(|zone| sizes[zone] > 0.0 && connects(side as f64, first + at, zone)) {
                let way = ["from it to any zone", "to it from any zone"][side];
                return Err(Error::new(format!(
                    "gate {} has {name} traffic, but no road leads {way}",
                    quoted(&gate.id)
                ))
                .advice("move it to the end of its road, or check that the road is joined to the others"));
            }
            let persons = round_to(local[at][side] * occupancy, 6);
            rows.push(
                zone_row(&places[first + at], persons, 0.0)
                    .with_attribute("kind", "gate")
                    .with_attribute("name", &gate.name),
            );
        }
        if rows.len() > first {
            let level = DestinationLevel::new(name, config.externals.gamma, road, rows);
            levels.push(level.with_intrazonal(false).with_returning(side as f64));
        }
    }
    let through =
        (!pairs.is_empty()).then(|| Matrix::new("through", road, demand::fixed(&pairs, places, occupancy)));
    Ok((levels, through))
}
