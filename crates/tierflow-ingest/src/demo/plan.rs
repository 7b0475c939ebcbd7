//! The town's plan: a grid of corners, bent so that it follows the river, which runs along row 0.

use tierflow_city::geo::Point;

/// Column, from west to east, and row, from south to north.
pub(super) type Corner = (i32, i32);

/// The grid spans this many columns and rows on each side of the middle.
pub(super) const COLUMNS: i32 = 27;
pub(super) const ROWS: i32 = 21;

const BLOCK_KM: f64 = 0.125;

/// In the open Atlantic, where it cannot be taken for a real town.
const MIDDLE: Point = Point { lon: -24.0, lat: 47.0 };

/// The middle and the radius in blocks.
const PARKS: [(Corner, f64); 4] = [((-6, 10), 2.6), ((8, -12), 2.9), ((-16, -4), 2.2), ((19, 11), 2.0)];

/// A fixed pseudo-random number from 0 to 1 for a corner and a purpose.
pub(super) fn chance((column, row): Corner, purpose: u64) -> f64 {
    let mut bits = (column as u64) << 40 ^ (row as u64 & 0xffff) << 16 ^ purpose;
    for _ in 0..3 {
        bits = (bits ^ bits >> 29).wrapping_mul(0x9e37_79b9_7f4a_7c15).wrapping_add(1);
    }
    (bits >> 11) as f64 / (1u64 << 53) as f64
}

/// 0 in the middle of the town and 1 at its ragged edge.
pub(super) fn remoteness((column, row): Corner) -> f64 {
    let (x, y) = (f64::from(column) / f64::from(COLUMNS), f64::from(row) / f64::from(ROWS));
    let angle = y.atan2(x);
    x.hypot(y) / (0.87 + 0.08 * (3.0 * angle + 0.8).sin() + 0.05 * (7.0 * angle).cos())
}

pub(super) fn is_park((column, row): Corner) -> bool {
    PARKS.iter().any(|&((x, y), radius)| f64::from(column - x).hypot(f64::from(row - y)) < radius)
}

pub(super) fn is_built(corner: Corner) -> bool {
    corner.1 != 0 && remoteness(corner) < 1.0 && !is_park(corner)
}

pub(super) fn place(corner: Corner) -> Point {
    place_between(corner, corner, 0.0)
}

/// A point on the bent line from one corner to another.
pub(super) fn place_between(from: Corner, to: Corner, share: f64) -> Point {
    let [a, b] = [from, to].map(|corner| {
        // The suburbs are laid out more loosely than the centre.
        let shift = |purpose| (chance(corner, purpose) - 0.5) * (0.12 + 0.3 * remoteness(corner).min(1.0));
        let bank = f64::from(corner.1.signum()) * 0.7;
        [f64::from(corner.0) + shift(1), f64::from(corner.1) + bank + shift(2)]
    });
    let [x, y] = [0, 1].map(|axis| (a[axis] + share * (b[axis] - a[axis])) * BLOCK_KM);
    let spread = 0.85 + 0.075 * x.hypot(y);
    let meander = (0.3 * (1.15 * x + 0.5).sin() + 0.09 * (2.6 * x).cos()) * (-y * y / 3.5).exp();
    let east = x * spread + 0.12 * (1.1 * y + 0.5 * x).sin() + 0.06 * (2.9 * y - 1.3 * x).sin();
    let north = y * spread + meander + 0.1 * (1.7 * x - 1.2 * y).sin() + 0.05 * x;
    MIDDLE.moved([east, north])
}

/// Every corner along a line whose legs run straight or diagonally.
pub(super) fn along(bends: &[Corner]) -> Vec<Corner> {
    let mut corners = vec![bends[0]];
    for &goal in &bends[1..] {
        while let Some(&(column, row)) = corners.last().filter(|&&last| last != goal) {
            corners.push((column + (goal.0 - column).signum(), row + (goal.1 - row).signum()));
        }
    }
    corners
}
