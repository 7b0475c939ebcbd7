//! The shifts that balance many pairs at once, if prices were linear in the flows.
//!
//! With a_p a pair's counts times the roots of the links' slopes, and v = Σ a_p · s_p, pair p is left with the
//! difference d_p − a_p · v. Gauss-Seidel passes set each shift s_p within its bounds so that this is 0. Pairs that
//! share a steep link undo each other's shifts, and together creep towards their balance; so each pass starts by
//! repeating most of the last, as in Nesterov's method.

use std::ops::Range;

use super::graph::NONE;
use super::pairs::Pair;
use crate::tuning::joint::{LEFT, MOMENTUM, STUCK_PASS};

struct Shift {
    terms: Range<u32>,
    difference: f64,
    /// 1 / (a · a).
    reach: f64,
    /// The least and the most.
    bounds: [f64; 2],
    /// The flow on each segment, by which a difference is weighed.
    volume: [f64; 2],
    now: f64,
    before: f64,
    /// Whether it is pressed against a bound.
    is_stuck: bool,
}

/// Its links are numbered as they come up.
pub(super) struct Quadratic {
    shifts: Vec<Shift>,
    /// (link, a). Single precision will do, as the pairs of a link share its rounding.
    terms: Vec<(u32, f32)>,
    /// Per link of the network, its number here and the root of its slope.
    links: Vec<(u32, f32)>,
    count: u32,
}

#[inline(always)]
fn dot(terms: &[(u32, f32)], v: &[f64]) -> f64 {
    let (fours, rest) = terms.as_chunks::<4>();
    let product = |&(link, a): &(u32, f32)| f64::from(a) * v[link as usize];
    let mut sums = [rest.iter().map(product).sum(), 0.0, 0.0, 0.0];
    for four in fours {
        sums = std::array::from_fn(|i| sums[i] + product(&four[i]));
    }
    (sums[0] + sums[1]) + (sums[2] + sums[3])
}

#[inline(always)]
fn add(v: &mut [f64], amount: f64, terms: &[(u32, f32)]) {
    terms.iter().for_each(|&(link, a)| v[link as usize] += f64::from(a) * amount);
}

impl Quadratic {
    pub fn new(links: usize) -> Self {
        Self { shifts: Vec::new(), terms: Vec::new(), links: vec![(NONE, 0.0); links], count: 0 }
    }

    /// Adds a pair whose first segment costs `difference` more, and that can move `room` off each.
    pub fn push(&mut self, pair: &Pair, slope: impl Fn(usize) -> f64, difference: f64, room: [f64; 2]) {
        let (start, mut curvature) = (self.terms.len() as u32, 0.0);
        for &(link, count) in &pair.terms {
            let own = &mut self.links[link as usize];
            if own.0 == NONE {
                *own = (self.count, (slope(link as usize).sqrt() as f32).min(f32::MAX.sqrt()));
                self.count += 1;
            }
            let a = count * own.1;
            self.terms.push((own.0, a));
            curvature += f64::from(a) * f64::from(a);
        }
        let (terms, reach) = (start..self.terms.len() as u32, curvature.max(f64::MIN_POSITIVE).recip());
        self.shifts.push(Shift {
            terms,
            difference,
            reach,
            bounds: [-room[1], room[0]],
            volume: pair.volume,
            now: 0.0,
            before: 0.0,
            is_stuck: false,
        });
    }

    /// The work of a pass.
    pub fn size(&self) -> usize {
        self.terms.len() + self.shifts.len()
    }

    /// Makes up to `most` passes, until the excess cost is well within `goal`, or a small part of what it was.
    /// Returns how many.
    pub fn solve(&mut self, most: usize, goal: f64) -> usize {
        let mut v = vec![0.0; self.count as usize];
        let (mut before, mut run, mut first) = (v.clone(), 0.0, None);
        for pass in 1..=most {
            let momentum = f64::min(run / (run + 3.0), MOMENTUM);
            for (v, before) in v.iter_mut().zip(&mut before) {
                *v += momentum * (*v - std::mem::replace(before, *v));
            }
            for shift in &mut self.shifts {
                let free = shift.now + momentum * (shift.now - shift.before);
                (shift.before, shift.now) = (shift.now, free.max(shift.bounds[0]).min(shift.bounds[1]));
                if shift.now != free {
                    add(
                        &mut v,
                        shift.now - free,
                        &self.terms[shift.terms.start as usize..shift.terms.end as usize],
                    );
                }
            }
            // Below 0, `drive` says that momentum is carrying the flows uphill.
            let (mut excess, mut drive) = (0.0, 0.0);
            for shift in self.shifts.iter_mut().filter(|shift| !shift.is_stuck || pass % STUCK_PASS == 0) {
                let terms = &self.terms[shift.terms.start as usize..shift.terms.end as usize];
                let difference = shift.difference - dot(terms, &v);
                let next = (shift.now + difference * shift.reach).max(shift.bounds[0]).min(shift.bounds[1]);
                shift.is_stuck = next == shift.now && shift.before == shift.now && difference != 0.0;
                if next != shift.now {
                    add(&mut v, next - shift.now, terms);
                    excess += difference.abs() * shift.volume[usize::from(difference < 0.0)];
                    drive += (next - shift.now) / shift.reach * (next - shift.before);
                    shift.now = next;
                }
            }
            run = if drive < 0.0 { 0.0 } else { run + 1.0 };
            if excess <= (0.5 * goal).max(LEFT * *first.get_or_insert(excess)) {
                return pass;
            }
        }
        most
    }

    /// Per pair, the flow to move from its first segment to its second.
    pub fn shifts(&self) -> impl Iterator<Item = f64> + Clone + '_ {
        self.shifts.iter().map(|shift| shift.now)
    }
}
