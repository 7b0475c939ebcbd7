//! The demand of a city that has no demand file. It is plausible, not calibrated.

use rayon::prelude::*;
use tierflow_model::{Constraint, DestinationLevel, Error, Result};

use crate::config::DemandConfig;
use crate::geo::round_to;
use crate::log::ImportLog;
use crate::reach::Reach;
use crate::road::Traffic;
use crate::zones::Zone;

/// Origin, destination and trips per hour.
pub type Pair = (u32, u32, f64);

/// The trips per hour that each zone sends, and its weight as a destination.
pub(crate) struct TripEnds {
    productions: Vec<f64>,
    attractions: Vec<f64>,
}

impl TripEnds {
    pub fn new(zones: &[Zone], config: &DemandConfig) -> Result<Self> {
        let productions: Vec<f64> =
            zones.iter().map(|zone| round_to(zone.population * config.trip_rate, 6)).collect();
        let weight = if zones.iter().any(|zone| zone.jobs > 0.0) { config.resident_attraction } else { 1.0 };
        let attractions =
            zones.iter().map(|zone| round_to(zone.jobs + weight * zone.population, 6)).collect();
        if productions.iter().all(|&trips| trips == 0.0) {
            return Err(Error::new("no zone has any population, so no trips can be made up")
                .advice("fill in the zones' `population`, or give --demand"));
        }
        Ok(Self { productions, attractions })
    }

    /// Roughly the trips that leave and enter each zone.
    pub fn traffic(&self) -> Vec<Traffic> {
        let scale = self.productions.iter().sum::<f64>() / self.attractions.iter().sum::<f64>();
        self.productions.iter().zip(&self.attractions).map(|(&out, &pull)| [out, pull * scale]).collect()
    }

    /// Leaves out the zones from which no destination can be reached, and those that no trip can reach.
    pub fn routable(mut self, reach: &Reach, log: &mut ImportLog) -> Result<Self> {
        let zones = 0..self.productions.len();
        let has_trips = |from: usize, to: usize| {
            self.productions[from] > 0.0 && self.attractions[to] > 0.0 && reach.connects(from, to)
        };
        let sends: Vec<bool> =
            zones.clone().map(|from| zones.clone().any(|to| has_trips(from, to))).collect();
        let receives: Vec<bool> =
            zones.clone().map(|to| zones.clone().any(|from| has_trips(from, to))).collect();
        for (values, kept, reason) in [
            (&mut self.productions, sends, "trips from zones with no route to any destination (zones)"),
            (&mut self.attractions, receives, "destinations that no trip can reach"),
        ] {
            for (value, _) in values.iter_mut().zip(kept).filter(|(value, kept)| **value > 0.0 && !kept) {
                *value = 0.0;
                log.dropped(reason, 1);
            }
        }
        let total: f64 = self.productions.iter().sum();
        if total == 0.0 {
            return Err(Error::new(
                "no zone with residents has a route to another zone with residents or jobs",
            )
            .advice("check that the zones lie within the extract or near the stops"));
        }
        log.assumed("trips per hour made up from the residents", total.round() as usize);
        Ok(self)
    }

    pub fn destination_level(&self, zones: &[Zone], below: &str, config: &DemandConfig) -> DestinationLevel {
        let rows = zones.iter().zip(self.productions.iter().zip(&self.attractions));
        let rows = rows.map(|(zone, (&out, &pull))| tierflow_model::Zone::new(&zone.id, out, pull)).collect();
        DestinationLevel::new("destination", config.gamma, below, rows)
            .with_constraint(if config.constraint == "doubly" {
                Constraint::Doubly
            } else {
                Constraint::Singly
            })
            .with_stay_home(Some(config.stay_home).filter(|minutes| minutes.is_finite()))
            .with_intrazonal(config.intrazonal)
    }

    /// trips(i, j) = productions(i) · pull(i, j) / Σ_k pull(i, k), where pull(i, j) = attractions(j) · exp(−km / decay).
    pub fn gravity(&self, zones: &[Zone], reach: &Reach, config: &DemandConfig) -> Vec<Pair> {
        let places: Vec<[f64; 3]> = zones.iter().map(|zone| zone.point.in_space()).collect();
        let row = |origin: usize| {
            let km = |to: usize| {
                (0..3).map(|axis| (places[to][axis] - places[origin][axis]).powi(2)).sum::<f64>().sqrt()
            };
            let open =
                (0..zones.len()).filter(|&to| self.attractions[to] > 0.0 && reach.connects(origin, to));
            let mut row: Vec<(usize, f64)> = open.map(|to| (to, km(to))).collect();
            // Distances count from the nearest, or a remote zone's pulls would all underflow.
            let nearest = row.iter().map(|&(_, km)| km).fold(f64::INFINITY, f64::min);
            row.iter_mut()
                .for_each(|(to, km)| *km = self.attractions[*to] * ((nearest - *km) / config.decay_km).exp());
            let scale = self.productions[origin] / row.iter().map(|&(_, pull)| pull).sum::<f64>();
            row.iter_mut().for_each(|(_, pull)| *pull *= scale);
            pooled(origin, &row, config.smallest_trips)
        };
        (0..zones.len())
            .into_par_iter()
            .filter(|&origin| self.productions[origin] > 0.0)
            .flat_map_iter(row)
            .collect()
    }
}

/// Pools the flows below `lot` into equal lots of about that size, by systematic sampling: a pair gets a lot with a
/// chance in proportion to its flow, and the origin's total stays. The table then grows with the trips, not the pairs.
fn pooled(origin: usize, row: &[(usize, f64)], lot: f64) -> Vec<Pair> {
    let small: f64 = row.iter().map(|&(_, trips)| trips).filter(|&trips| trips < lot).sum();
    let size = small / (small / lot).ceil();
    // Multiples of the golden ratio spread evenly, so that origins do not all pick the same destinations.
    let mut filled = ((origin + 1) as f64 * 0.618_033_988_749_895).fract();
    let mut pairs = Vec::new();
    for &(to, mut trips) in row.iter().filter(|&&(_, trips)| trips > 0.0) {
        if trips < lot {
            filled += trips / size;
            trips = filled.floor() * size;
            filled = filled.fract();
        }
        let trips = round_to(trips, 6);
        if trips > 0.0 {
            pairs.push((origin as u32, to as u32, trips));
        }
    }
    pairs
}
