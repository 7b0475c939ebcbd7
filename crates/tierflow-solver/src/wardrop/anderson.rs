//! Anderson's acceleration of a fixed-point iteration x ← x + r(x).

use std::collections::VecDeque;

use crate::tuning::feedback::{MEMORY, RIDGE};
use crate::vector::minus;

#[derive(Default)]
pub(super) struct Anderson {
    /// The last x and r.
    last: Option<(Vec<f64>, Vec<f64>)>,
    /// The changes of x and of r from one call to the next.
    changes: VecDeque<(Vec<f64>, Vec<f64>)>,
}

impl Anderson {
    /// Notes that the map has been shifted: its past slopes hold, but not the last residual.
    pub fn restart(&mut self) {
        self.last = None;
    }

    /// Drops the history, for when it has led astray.
    pub fn forget(&mut self) {
        *self = Self::default();
    }

    /// The next x: the combination of past points whose residual is least in the norm Σ weight · r², plus
    /// `step` times that residual.
    pub fn next(&mut self, x: &[f64], residual: &[f64], weights: &[f64], step: f64) -> Vec<f64> {
        let dot =
            |a: &[f64], b: &[f64]| a.iter().zip(b).zip(weights).map(|((a, b), w)| a * b * w).sum::<f64>();
        if let Some((last_x, last_residual)) = self.last.replace((x.to_vec(), residual.to_vec())) {
            self.changes.truncate(MEMORY - 1);
            self.changes.push_front((minus(x, &last_x), minus(residual, &last_residual)));
        }
        self.changes.retain(|change| dot(&change.1, &change.1).is_normal());

        // The normal equations, with the right-hand side as the last column. The ridge makes them definite.
        let size = self.changes.len();
        let row = |a: &[f64]| self.changes.iter().map(|b| dot(a, &b.1)).chain([dot(a, residual)]).collect();
        let mut rows: Vec<Vec<f64>> = self.changes.iter().map(|change| row(&change.1)).collect();
        (0..size).for_each(|i| rows[i][i] *= 1.0 + RIDGE);
        for i in 0..size {
            let pivot: Vec<f64> = rows[i].iter().map(|entry| entry / rows[i][i]).collect();
            for row in &mut rows {
                let factor = row[i];
                row.iter_mut().zip(&pivot).for_each(|(entry, pivot)| *entry -= factor * pivot);
            }
            rows[i] = pivot;
        }

        let mut next: Vec<f64> = x.iter().zip(residual).map(|(x, r)| x + step * r).collect();
        for (row, (moved, changed)) in rows.iter().zip(&self.changes) {
            for ((next, moved), changed) in next.iter_mut().zip(moved).zip(changed) {
                *next -= row[size] * (moved + step * changed);
            }
        }
        next
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_solves_a_linear_map_whose_plain_iteration_diverges() {
        let residual = |x: &[f64]| [7.0 - 5.0 * x[0] - x[1], 5.0 - x[0] - 2.0 * x[1]];
        let (mut anderson, mut x) = (Anderson::default(), vec![0.0, 0.0]);
        for _ in 0..12 {
            x = anderson.next(&x, &residual(&x), &[1.0, 3.0], 1.0);
        }
        assert!((x[0] - 1.0).abs() < 1e-6 && (x[1] - 2.0).abs() < 1e-6, "{x:?}");
    }
}
