//! Fits a cost per pair of calls by one term where a pattern is boarded and one where it is left.

/// Rounds of the least-squares fit. The next round then moves no cost by more than seconds.
const ROUNDS: usize = 8;

/// Per boarding call, a number for each later alighting call. So a row covers the last of the columns.
pub(crate) type Rows = Vec<Vec<f64>>;

/// `rows[i][j]` ≈ a[i] + b[j], both at least 0, by alternating least squares. As much as possible is put on a.
pub(crate) struct Fit {
    rows: Rows,
    /// (a, b) after each round.
    rounds: Vec<(Vec<f64>, Vec<f64>)>,
    /// The rows that cover each column.
    counts: Vec<usize>,
}

impl Fit {
    pub fn new(rows: Rows, columns: usize) -> Self {
        let mut counts = vec![0; columns];
        rows.iter().for_each(|row| counts[columns - row.len()..].iter_mut().for_each(|count| *count += 1));
        let least: Vec<f64> =
            rows.iter().map(|row| row.iter().copied().reduce(f64::min).unwrap_or(0.0)).collect();
        let mean = |sum: f64, count: usize| (sum / count.max(1) as f64).max(0.0);
        let mut rounds: Vec<(Vec<f64>, Vec<f64>)> = Vec::new();
        for _ in 0..ROUNDS {
            let mut sums = vec![0.0; columns];
            for (row, a) in rows.iter().zip(rounds.last().map_or(&least, |round| &round.0)) {
                sums[columns - row.len()..]
                    .iter_mut()
                    .zip(row)
                    .for_each(|(sum, value)| *sum = *sum + value - a);
            }
            let b: Vec<f64> = sums.into_iter().zip(&counts).map(|(sum, &count)| mean(sum, count)).collect();
            let a = |row: &Vec<f64>| {
                mean(row.iter().zip(&b[columns - row.len()..]).map(|(v, b)| v - b).sum(), row.len())
            };
            rounds.push((rows.iter().map(a).collect(), b));
        }
        Self { rows, rounds, counts }
    }

    /// a followed by b.
    pub fn terms(&self) -> impl Iterator<Item = f64> {
        let (a, b) = &self.rounds[ROUNDS - 1];
        a.iter().chain(b).copied()
    }

    /// The derivative of Σ weight · term in each of the fitted numbers.
    pub fn backward(&self, mut on_a: Vec<f64>) -> Rows {
        let (mut on_b, columns) = (on_a.split_off(self.rows.len()), self.counts.len());
        let mut rates: Rows = self.rows.iter().map(|row| vec![0.0; row.len()]).collect();
        // A term that is held at 0 does not move.
        let part =
            |weight: f64, term: f64, count: usize| if term > 0.0 { weight / count as f64 } else { 0.0 };
        for (a, b) in self.rounds.iter().rev() {
            for ((row, &weight), &a) in rates.iter_mut().zip(&on_a).zip(a) {
                let part = part(weight, a, row.len());
                for (on_b, rate) in on_b[columns - row.len()..].iter_mut().zip(row) {
                    (*rate, *on_b) = (*rate + part, *on_b - part);
                }
            }
            let parts: Vec<f64> = (0..columns).map(|at| part(on_b[at], b[at], self.counts[at])).collect();
            for (row, weight) in rates.iter_mut().zip(&mut on_a) {
                let parts = &parts[columns - row.len()..];
                row.iter_mut().zip(parts).for_each(|(rate, part)| *rate += part);
                *weight = -parts.iter().sum::<f64>();
            }
            on_b.fill(0.0);
        }
        for ((rates, row), weight) in rates.iter_mut().zip(&self.rows).zip(on_a) {
            let least = (0..row.len()).min_by(|&i, &j| row[i].total_cmp(&row[j]));
            least.into_iter().for_each(|at| rates[at] += weight);
        }
        rates
    }
}
