//! Gates: the places where roads leave the map, and the traffic that only passes between them.

use serde::Deserialize;

use crate::geo::Point;
use crate::streets::Class;
use crate::zones::Zone;

/// The most gates that a model may have: through traffic is balanced over all their pairs.
pub const MAX_GATES: usize = 1000;

/// A zone on the edge of the map, which only cars use.
#[derive(Clone, Debug, PartialEq)]
pub struct Gate {
    pub id: String,
    /// The road's name, where it is known.
    pub name: String,
    /// Where its traffic enters the map and where it leaves. They differ only on a divided road.
    pub points: [Point; 2],
    /// Vehicles per hour that enter and that leave.
    pub vehicles: [f64; 2],
    /// The share of them that goes on to another gate.
    pub through: f64,
}

impl Gate {
    pub(crate) fn zone(&self) -> Zone {
        Zone::new(&self.id, self.points[0].towards(self.points[1], 0.5))
    }
}

/// The `[externals]` section of the configuration.
#[derive(Clone, Debug, Deserialize)]
pub struct ExternalsConfig {
    pub gamma: f64,
    classes: Guesses,
}

#[derive(Clone, Debug, Deserialize)]
struct Guesses {
    motorway: Guess,
    trunk: Guess,
    primary: Guess,
    secondary: Guess,
    tertiary: Guess,
}

/// The traffic on a road of one class, where nothing tells it.
#[derive(Clone, Debug, Deserialize)]
pub(crate) struct Guess {
    pub per_lane: f64,
    pub through: f64,
}

impl ExternalsConfig {
    /// `None` for the classes that are no main road.
    pub(crate) fn guess(&self, class: Class) -> Option<&Guess> {
        match class {
            Class::Motorway => Some(&self.classes.motorway),
            Class::Trunk => Some(&self.classes.trunk),
            Class::Primary => Some(&self.classes.primary),
            Class::Secondary => Some(&self.classes.secondary),
            Class::Tertiary => Some(&self.classes.tertiary),
            _ => None,
        }
    }
}

/// The weight of a pair of gates that face exactly the same way, against 1 for opposite ones.
const SAME_WAY: f64 = 1e-3;

/// Balancing ends when no row moves by more than this share, or when it has scaled that many cells.
const BALANCED: f64 = 1e-12;
const MAX_CELLS: usize = 50_000_000;

/// The vehicles per hour from each gate to each other, by rows.
///
/// A pair's weight is sin⁴ of half the angle between its gates, as seen from `centre`. Rows and columns are scaled in
/// turn towards each gate's through traffic in and out. Where the totals cannot all be met, none is exceeded.
pub(crate) fn through_traffic(
    gates: &[Gate],
    centre: Point,
    connects: impl Fn(usize, usize) -> bool,
) -> Vec<Vec<f64>> {
    let headings: Vec<f64> = gates.iter().map(|gate| centre.heading_to(gate.points[0])).collect();
    let weight = |from: usize, to: usize| match connects(from, to) {
        true => ((headings[from] - headings[to]) / 2.0).sin().powi(4) + SAME_WAY,
        false => 0.0,
    };
    let all = || 0..gates.len();
    let mut table: Vec<Vec<f64>> = all().map(|from| all().map(|to| weight(from, to)).collect()).collect();
    let factor = |gate: &Gate, side: usize, sum: f64| {
        if sum > 0.0 { (gate.vehicles[side] * gate.through / sum).min(f64::MAX) } else { 0.0 }
    };
    let mut last = vec![0.0; gates.len()];
    let rounds = (MAX_CELLS / gates.len().pow(2).max(1)).clamp(200, 100_000);
    for round in 1..=rounds {
        let mut sums = vec![0.0; gates.len()];
        table.iter().for_each(|row| sums.iter_mut().zip(row).for_each(|(sum, cell)| *sum += cell));
        let columns: Vec<f64> = gates.iter().zip(sums).map(|(gate, sum)| factor(gate, 1, sum)).collect();
        table.iter_mut().for_each(|row| row.iter_mut().zip(&columns).for_each(|(cell, by)| *cell *= by));

        let rows: Vec<f64> =
            gates.iter().zip(&table).map(|(gate, row)| factor(gate, 0, row.iter().sum())).collect();
        let is_done = round == rounds
            || rows.iter().zip(&last).all(|(now, before)| (now - before).abs() <= BALANCED * now);
        for (row, &by) in table.iter_mut().zip(&rows) {
            // The columns are met now, so the last scaling may only shrink.
            row.iter_mut().for_each(|cell| *cell *= if is_done { by.min(1.0) } else { by });
        }
        if is_done {
            break;
        }
        last = rows;
    }
    table
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Gates at so many degrees around a circle, with their vehicles in and out, which all pass through.
    fn balanced(gates: &[(f64, f64, f64)]) -> Vec<Vec<f64>> {
        let centre = Point::new(10.0, 50.0);
        let gate = |&(degrees, inbound, outbound): &(f64, f64, f64)| Gate {
            id: String::new(),
            name: String::new(),
            points: [centre.moved([degrees.to_radians().cos(), degrees.to_radians().sin()]); 2],
            vehicles: [inbound, outbound],
            through: 1.0,
        };
        through_traffic(&gates.iter().map(gate).collect::<Vec<_>>(), centre, |from, to| from != to)
    }

    #[test]
    fn through_traffic_meets_both_totals_and_shuns_the_gate_next_door() {
        let gates = [(0.0, 100.0, 80.0), (10.0, 50.0, 70.0), (180.0, 90.0, 100.0), (200.0, 60.0, 50.0)];
        let table = balanced(&gates);
        for (at, (_, inbound, outbound)) in gates.into_iter().enumerate() {
            assert!((table[at].iter().sum::<f64>() - inbound).abs() < 1e-6);
            assert!((table.iter().map(|row| row[at]).sum::<f64>() - outbound).abs() < 1e-6);
        }
        assert!(table[0][1] < 1.0 && table[0][2] > 50.0, "{table:?}");
    }

    #[test]
    fn totals_that_cannot_be_met_are_not_exceeded() {
        let table = balanced(&[(0.0, 1000.0, 900.0), (120.0, 50.0, 50.0), (240.0, 30.0, 30.0)]);
        let expected = [[0.0, 50.0, 30.0], [50.0, 0.0, 0.0], [30.0, 0.0, 0.0]];
        let errors = table.iter().flatten().zip(expected.as_flattened()).map(|(a, b)| (a - b).abs());
        assert!(errors.fold(0.0, f64::max) < 1e-6, "{table:?}");
    }
}
