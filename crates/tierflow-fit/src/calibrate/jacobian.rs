//! The model, linearised: how each observation moves with each parameter. It uses no observed value.
//!
//! A count or a target is a row. A survey has too many cells for that, so it is summed up by a few *statistics*:
//! weighted sums of its shares that are uncorrelated, have a variance of 1 in a sample of one, and span what
//! behaviour and trip ends can change.

use std::ops::Range;

use nalgebra::DMatrix;
use tierflow_model::Result;
use tierflow_solver::Observer;

use super::effort::MOST_COUNTS;
use super::loss::root;
use super::observe::{Cells, Modelled, Pull, Reading};
use super::options::Watch;
use super::prior::{Family, Prior};
use super::task::{Equilibrium, Task};
use crate::optimise::dot;

/// The part of a time limit after which no further count gets a row.
const MOST_TIME: f64 = 0.4;
/// In each group, a row drops entries below this part of its largest, and keeps at most so many.
const SMALLEST_ENTRY: f64 = 1e-3;
const MOST_ENTRIES: usize = 10_000;
/// The most sectors whose totals are statistics, and the most numbers in all statistics together.
const MOST_SECTORS: usize = 40;
const MOST_WEIGHTS: usize = 20_000_000;
/// The step, in prior standard deviations, over which a parameter of behaviour shows its effect on the cells.
const STEP: f64 = 0.02;

/// What some rows are of.
#[derive(Debug, Clone, Copy)]
pub(super) enum Subject {
    /// A row for each count of the site, in roots.
    Site(usize),
    /// In standard errors.
    Aim(usize),
    Statistic(usize),
}

/// A sparse gradient in the parameters.
pub(super) struct Row {
    entries: Vec<(u32, f32)>,
    /// Where each group's entries end.
    ends: Vec<usize>,
}

impl Row {
    fn new(prior: &Prior, gradient: &[f64]) -> Self {
        let mut row = Self { entries: Vec::new(), ends: Vec::new() };
        for (range, group) in prior.ranges.iter().zip(&prior.groups) {
            let largest = gradient[range.clone()].iter().fold(0.0, |most, slope| slope.abs().max(most));
            let least = if group.family == Family::Behaviour { 0.0 } else { SMALLEST_ENTRY * largest };
            let kept = range.clone().filter(|&at| gradient[at].abs() > least);
            let mut kept: Vec<(u32, f32)> = kept.map(|at| (at as u32, gradient[at] as f32)).collect();
            if kept.len() > MOST_ENTRIES {
                kept.select_nth_unstable_by(MOST_ENTRIES, |a, b| b.1.abs().total_cmp(&a.1.abs()));
                kept.truncate(MOST_ENTRIES);
            }
            row.entries.extend(kept);
            row.ends.push(row.entries.len());
        }
        row
    }

    fn group(&self, group: usize) -> &[(u32, f32)] {
        &self.entries[group.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[group]]
    }

    pub fn dot(&self, vector: &[f64]) -> f64 {
        sparse_dot(&self.entries, vector)
    }

    /// Adds `weight` times the row.
    pub fn add_to(&self, sum: &mut [f64], weight: f64) {
        self.entries.iter().for_each(|&(at, slope)| sum[at as usize] += weight * f64::from(slope));
    }
}

fn sparse_dot(entries: &[(u32, f32)], vector: &[f64]) -> f64 {
    entries.iter().map(|&(at, slope)| f64::from(slope) * vector[at as usize]).sum()
}

pub(super) struct Jacobian {
    pub rows: Vec<Row>,
    /// Each subject with its rows.
    pub subjects: Vec<(Subject, Range<usize>)>,
    /// Per group: the rows' covariance if its strength were 1.
    pub kernels: Vec<DMatrix<f64>>,
    /// Per statistic, its weight on each cell's share.
    pub statistics: Vec<Vec<f64>>,
    /// Whether a time limit left some counts without a row.
    pub is_hurried: bool,
}

impl Jacobian {
    /// At `x`, for the first of `sites`; `None` if it was stopped.
    pub fn new(
        task: &Task,
        equilibrium: &mut Equilibrium,
        x: &[f64],
        sites: impl Iterator<Item = usize>,
        (watch, label): (&Watch, &str),
    ) -> Result<Option<Self>> {
        let evidence = &task.evidence;
        let statistics = evidence
            .cells
            .as_ref()
            .map_or(Vec::new(), |cells| statistics(task, cells, equilibrium, x, watch));
        let Some(modelled) = equilibrium.move_to(x, watch).cloned() else { return Ok(None) };
        let mut queue: Vec<(Subject, usize)> =
            (0..evidence.aims.len()).map(|aim| (Subject::Aim(aim), 0)).collect();
        queue.extend((0..statistics.len()).map(|statistic| (Subject::Statistic(statistic), 0)));
        let others = queue.len();
        for site in sites {
            if queue.len() - others + evidence.sites[site].len() <= MOST_COUNTS {
                queue.extend((0..evidence.sites[site].len()).map(|member| (Subject::Site(site), member)));
            }
        }
        let (mut rows, mut subjects, mut next) = (Vec::new(), Vec::<(Subject, Range<usize>)>::new(), 0);
        let (total, began): (f64, f64) = (modelled.cells.iter().sum(), watch.spent());
        let weigh = |reading: &Reading, pull: &mut Pull| {
            let Some(&(subject, member)) = queue.get(next).filter(|_| !watch.interrupted()) else {
                return false;
            };
            if member == 0 {
                if next > others && watch.spent() - began > MOST_TIME * (1.0 - began) {
                    return false;
                }
                subjects.push((subject, next..next));
            }
            watch.say(&format!("{label}: linearising, {next} of {}", queue.len()));
            next += 1;
            subjects.last_mut().into_iter().for_each(|last| last.1.end = next);
            match subject {
                Subject::Site(site) => {
                    let count = evidence.sites[site][member];
                    evidence.counts[count].1.pull(reading, 0.5 / root(modelled.counts[count]), pull);
                }
                Subject::Aim(aim) => {
                    evidence.aims[aim].measure.pull(reading, 1.0 / evidence.aims[aim].error, pull)
                }
                Subject::Statistic(at) => {
                    let weights: Vec<f64> = statistics[at].iter().map(|weight| weight / total).collect();
                    evidence.cells.iter().for_each(|cells| cells.pull(reading, &weights, pull));
                }
            }
            true
        };
        equilibrium.gradients((task.effort.rows, watch), weigh, |gradient| {
            rows.push(Row::new(&task.prior, &gradient))
        })?;
        if watch.interrupted() {
            return Ok(None);
        }
        let kernels =
            (0..task.prior.groups.len()).map(|group| kernel(&rows, group, task.prior.len())).collect();
        Ok(Some(Self { is_hurried: rows.len() < queue.len(), rows, subjects, kernels, statistics }))
    }
}

fn kernel(rows: &[Row], group: usize, parameters: usize) -> DMatrix<f64> {
    let (mut kernel, mut dense) = (DMatrix::zeros(rows.len(), rows.len()), vec![0.0; parameters]);
    for (i, row) in rows.iter().enumerate() {
        row.group(group).iter().for_each(|&(at, slope)| dense[at as usize] = f64::from(slope));
        for (j, other) in rows[..=i].iter().enumerate() {
            kernel[(i, j)] = sparse_dot(other.group(group), &dense);
        }
        row.group(group).iter().for_each(|&(at, _)| dense[at as usize] = 0.0);
    }
    kernel.fill_upper_triangle_with_lower_triangle();
    kernel
}

/// Gram-Schmidt under the modelled shares, on: how each parameter of behaviour changes the logarithm of each cell;
/// each mode's total; and, where local corrections may move, the totals from and to some sectors.
fn statistics(
    task: &Task,
    cells: &Cells,
    equilibrium: &mut Equilibrium,
    x: &[f64],
    watch: &Watch,
) -> Vec<Vec<f64>> {
    let Some(Modelled { cells: trips, .. }) = equilibrium.move_to(x, watch).cloned() else {
        return Vec::new();
    };
    let total: f64 = trips.iter().sum();
    let shares: Vec<f64> = trips.iter().map(|trips| trips / total).collect();
    let effect = |parameter: usize| {
        let mut moved = x.to_vec();
        moved[parameter] += if x[parameter] - STEP >= task.prior.bounds[parameter].0 { -STEP } else { STEP };
        let after = &equilibrium.move_to(&moved, watch)?.cells;
        let change = |(after, before): (&f64, &f64)| {
            Some((after / before).ln()).filter(|log| log.is_finite()).unwrap_or(0.0)
        };
        Some(after.iter().zip(&trips).map(change).collect())
    };
    let width = cells.modes.len();
    let marks = |is_in: &dyn Fn(usize) -> bool| {
        (0..trips.len()).map(|cell| f64::from(is_in(cell))).collect::<Vec<f64>>()
    };
    let modes = (1..width).map(|mode| marks(&|cell| cell % width == mode));
    let sectors = if task.prior.groups.len() > 1 { cells.sectors.len() } else { 0 };
    let ends = (0..sectors as u32).step_by(sectors.div_ceil(MOST_SECTORS).max(1)).flat_map(|sector| {
        [
            marks(&|cell| cells.pairs[cell / width].0 == sector),
            marks(&|cell| cells.pairs[cell / width].1 == sector),
        ]
    });
    let mut basis = vec![vec![1.0; trips.len()]];
    for mut next in task.prior.ranges[0].clone().filter_map(effect).chain(modes).chain(ends) {
        let weighted =
            |vector: &[f64]| -> Vec<f64> { vector.iter().zip(&shares).map(|(a, b)| a * b).collect() };
        let before = dot(&weighted(&next), &next).sqrt();
        for known in &basis {
            let overlap = dot(&weighted(&next), known);
            next.iter_mut().zip(known).for_each(|(next, known)| *next -= overlap * known);
        }
        // What is left of a vector that the others span is the solves' own error.
        let left = dot(&weighted(&next), &next).sqrt();
        if left > 1e-3 * before && basis.len() * trips.len() < MOST_WEIGHTS.max(8 * trips.len()) {
            basis.push(next.iter().map(|weight| weight / left).collect());
        }
    }
    basis.split_off(1)
}
