//! The made-up trips of one purpose. They are plausible, not calibrated.

use std::borrow::Cow;

use rayon::prelude::*;
use tierflow_model::table::quoted;
use tierflow_model::{Constraint, Demand, DestinationLevel, Error, Result};

use crate::geo::{decimal, round_to};
use crate::log::ImportLog;
use crate::purpose::{Purpose, Weights};
use crate::reach::Routes;
use crate::road::Traffic;
use crate::zones::Zone;

/// Origin, destination and trips per hour.
pub type Pair = (u32, u32, f64);

/// Trips that are dropped are worth a warning from this share on.
pub(crate) const MUCH: f64 = 0.02;

/// The trips per hour that each zone sends, and its weight as a destination.
pub(crate) struct TripEnds<'a> {
    purpose: &'a Purpose,
    zones: &'a [Zone],
    productions: Vec<f64>,
    attractions: Vec<f64>,
}

impl<'a> TripEnds<'a> {
    pub fn new(zones: &'a [Zone], purpose: &'a Purpose) -> Result<Self> {
        let config = &purpose.demand;
        let sums = |given: &Weights, usual: &[(&str, f64)], rate: f64| {
            let given: Vec<(&str, f64)> =
                given.iter().map(|(column, &weight)| (column.as_str(), weight)).collect();
            let weights = if given.is_empty() { usual } else { &given };
            let sum = |zone: &Zone| {
                weights.iter().map(|&(column, weight)| weight * zone.value(column)).sum::<f64>()
            };
            let sums: Vec<f64> = zones.iter().map(|zone| round_to(sum(zone) * rate, 6)).collect();
            if sums.iter().any(|&sum| sum > 0.0) {
                return Ok(sums);
            }
            let columns = weights.iter().map(|&(column, _)| column).collect::<Vec<_>>().join(" or ");
            let cause = format!(
                "no zone has any {columns}, so no trips can be made up for {}",
                quoted(&purpose.name)
            );
            Err(Error::new(cause).advice("fill in that column of the zones, or give --demand"))
        };
        let resident =
            if zones.iter().any(|zone| zone.jobs > 0.0) { config.resident_attraction } else { 1.0 };
        let productions = sums(&config.productions, &[("population", 1.0)], config.trip_rate)?;
        let attractions = sums(&config.attractions, &[("jobs", 1.0), ("population", resident)], 1.0)?;
        Ok(Self { purpose, zones, productions, attractions })
    }

    fn connects(&self, routes: &Routes, home: usize, other: usize) -> bool {
        routes.connects(&self.purpose.mode.options, self.purpose.demand.returning, home, other)
    }

    /// Roughly the trips that leave and enter each zone.
    pub fn traffic(&self) -> Vec<Traffic> {
        let scale = self.productions.iter().sum::<f64>() / self.attractions.iter().sum::<f64>();
        let back = self.purpose.demand.returning;
        let mixed = |(&home, &pull): (&f64, &f64)| {
            [1.0 - back, back].map(|out| out * home + (1.0 - out) * pull * scale)
        };
        self.productions.iter().zip(&self.attractions).map(mixed).collect()
    }

    /// Leaves out the zones from which no destination can be reached, and those that no trip can reach.
    pub fn routable(mut self, routes: &Routes, log: &mut ImportLog) -> Result<Self> {
        let (zones, before) = (0..self.productions.len(), self.productions.iter().sum::<f64>());
        let has_trips = |from: usize, to: usize| {
            self.productions[from] > 0.0 && self.attractions[to] > 0.0 && self.connects(routes, from, to)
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
            return Err(Error::new(format!(
                "no zone that sends trips for {} has a route to another zone that draws them",
                quoted(&self.purpose.name)
            ))
            .advice(
                "check that the zones lie within the extract or near the stops, and which modes are open",
            ));
        }
        if total < (1.0 - MUCH) * before {
            log.warn(format!(
                "{:.0}% of the trips for {} are dropped, as their zones have no route to any destination",
                100.0 * (1.0 - total / before),
                quoted(&self.purpose.name)
            ));
        }
        log.assumed("trips per hour made up from the residents", total.round() as usize);
        Ok(self)
    }

    pub fn destination_level(&self, below: &str) -> DestinationLevel {
        let Purpose { name, demand: config, mode } = self.purpose;
        let columns = self.purpose.columns();
        let row = |(zone, (&out, &pull))| {
            let carry = |row: tierflow_model::Zone, column: &String| {
                row.with_attribute(carried_name(column), decimal(Zone::value(zone, column), 6))
            };
            columns.iter().fold(zone_row(zone, out, pull), carry)
        };
        let rows = self.zones.iter().zip(self.productions.iter().zip(&self.attractions)).map(row).collect();
        DestinationLevel::new(name, config.gamma, below, rows)
            .with_constraint(if config.constraint == "doubly" {
                Constraint::Doubly
            } else {
                Constraint::Singly
            })
            .with_stay_home(Some(config.stay_home).filter(|minutes| minutes.is_finite()))
            .with_intrazonal(config.intrazonal || mode.within)
            .with_returning(config.returning)
            .with_distance_power(config.distance_power)
    }

    /// trips(i, j) = productions(i) · pull(i, j) / Σ_k pull(i, k), where pull(i, j) = attractions(j) · exp(−km / decay).
    ///
    /// The share `returning` of each pair's trips is then turned round.
    pub fn gravity(&self, routes: &Routes) -> Vec<Pair> {
        let (zones, config) = (self.zones, &self.purpose.demand);
        let places: Vec<[f64; 3]> = zones.iter().map(|zone| zone.point.in_space()).collect();
        let row = |origin: usize| {
            let km = |to: usize| {
                (0..3).map(|axis| (places[to][axis] - places[origin][axis]).powi(2)).sum::<f64>().sqrt()
            };
            let open = (0..zones.len())
                .filter(|&to| self.attractions[to] > 0.0 && self.connects(routes, origin, to));
            let mut row: Vec<(usize, f64)> = open.map(|to| (to, km(to))).collect();
            // Distances count from the nearest, or a remote zone's pulls would all underflow.
            let nearest = row.iter().map(|&(_, km)| km).fold(f64::INFINITY, f64::min);
            row.iter_mut()
                .for_each(|(to, km)| *km = self.attractions[*to] * ((nearest - *km) / config.decay_km).exp());
            let scale = self.productions[origin] / row.iter().map(|&(_, pull)| pull).sum::<f64>();
            row.iter_mut().for_each(|(_, pull)| *pull *= scale);
            pooled(origin, &row, config.smallest_trips)
        };
        let both_ways = |(home, other, trips): Pair| {
            [(home, other, trips * (1.0 - config.returning)), (other, home, trips * config.returning)]
        };
        let homes = (0..zones.len()).into_par_iter().filter(|&origin| self.productions[origin] > 0.0);
        homes.flat_map_iter(row).flat_map_iter(both_ways).filter(|pair| pair.2 > 0.0).collect()
    }
}

/// A zone's row in a destination level, which carries its position.
pub(crate) fn zone_row(zone: &Zone, productions: f64, attractions: f64) -> tierflow_model::Zone {
    tierflow_model::Zone::new(&zone.id, productions, attractions)
        .with_attribute("lon", decimal(zone.point.lon, 6))
        .with_attribute("lat", decimal(zone.point.lat, 6))
}

/// A user's column keeps its name there, unless the table has such a column of its own.
fn carried_name(column: &str) -> String {
    let is_taken =
        ["id", "productions", "attractions", "lon", "lat"].iter().any(|own| own.eq_ignore_ascii_case(column));
    if is_taken { format!("zone_{column}") } else { column.to_owned() }
}

/// The trips between numbered zones, times `factor`, as a model holds them. Pairs that repeat are added up.
pub(crate) fn fixed(pairs: &[Pair], zones: &[Zone], factor: f64) -> Demand {
    let mut pairs = Cow::from(pairs);
    if !pairs.is_sorted_by(|a, b| (a.0, a.1) < (b.0, b.1)) {
        pairs.to_mut().sort_by_key(|pair| (pair.0, pair.1));
    }
    let mut demand = Demand::new();
    let numbers: Vec<usize> = zones.iter().map(|zone| demand.zone(&zone.id)).collect();
    for same in pairs.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
        let trips = factor * same.iter().map(|pair| pair.2).sum::<f64>();
        demand.add_numbered(numbers[same[0].0 as usize], numbers[same[0].1 as usize], trips);
    }
    demand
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
