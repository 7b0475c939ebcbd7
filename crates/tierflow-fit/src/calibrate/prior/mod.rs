//! What may move, and what is believed of it before any observation.
//!
//! All shifts of the dials are linear in the parameters x, which come in groups. The first group is behaviour, whose
//! strength is fixed at 1. The others are local corrections, each at one scale, from a whole class of roads down to
//! one cell of a matrix; observations choose their strengths.

mod behaviour;
mod demand;
mod group;
mod network;
mod roads;

use std::ops::Range;

use tierflow_model::Model;

use super::dials::Dials;
pub(super) use behaviour::rate;

pub use group::Family;
pub(super) use group::{Group, Named};

pub(super) struct Prior {
    pub dials: Dials,
    pub groups: Vec<Group>,
    /// Each group's parameters in x.
    pub ranges: Vec<Range<usize>>,
    /// With their terms numbered in x.
    pub named: Vec<Named>,
    /// The valid range of each parameter of behaviour.
    pub bounds: Vec<(f64, f64)>,
    /// The parameters that raise a route gamma.
    pub route_gammas: Vec<usize>,
}

impl Prior {
    /// Without `has_rates` the totals of trips stay as they are.
    pub fn new(model: &Model, families: &[Family], has_rates: bool) -> Self {
        let mut dials = Dials::default();
        let behaviour = behaviour::build(model, families, has_rates, &mut dials);
        let (mut groups, mut named) = (vec![behaviour.group], behaviour.named);
        if families.contains(&Family::Network) {
            groups.extend(network::build(model, &mut dials, &mut named));
        }
        groups.extend(demand::build(model, families, &mut dials));
        groups.retain(|group| group.family == Family::Behaviour || !group.terms.is_empty());
        let mut ranges: Vec<Range<usize>> = Vec::new();
        for group in &groups {
            let first = ranges.last().map_or(0, |last| last.end);
            let own = named.iter_mut().filter(|named| named.group == group.name);
            own.flat_map(|named| &mut named.terms).for_each(|term| term.0 += first);
            ranges.push(first..first + group.len());
        }
        Self { dials, groups, ranges, named, bounds: behaviour.bounds, route_gammas: behaviour.route_gammas }
    }

    /// The number of parameters.
    pub fn len(&self) -> usize {
        self.ranges.last().map_or(0, |last| last.end)
    }

    /// The shifts that the parameters make.
    pub fn spread(&self, x: &[f64]) -> Vec<f64> {
        let mut shifts = vec![0.0; self.dials.len()];
        for (group, range) in self.groups.iter().zip(&self.ranges) {
            for &(parameter, shift, weight) in &group.terms {
                shifts[shift as usize] += f64::from(weight) * x[range.start + parameter as usize];
            }
        }
        shifts
    }

    /// A gradient in the shifts, as one in the parameters.
    pub fn gather(&self, slopes: &[f64]) -> Vec<f64> {
        let mut gradient = vec![0.0; self.len()];
        for (group, range) in self.groups.iter().zip(&self.ranges) {
            for &(parameter, shift, weight) in &group.terms {
                gradient[range.start + parameter as usize] += f64::from(weight) * slopes[shift as usize];
            }
        }
        gradient
    }

    /// Multiplies each parameter's entry by `factor` of its group.
    pub fn scale(&self, vector: &mut [f64], factor: impl Fn(usize) -> f64) {
        for (group, range) in self.ranges.iter().enumerate() {
            let factor = factor(group);
            vector[range.clone()].iter_mut().for_each(|value| *value *= factor);
        }
    }
}
