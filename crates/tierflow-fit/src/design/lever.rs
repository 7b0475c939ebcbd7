//! One number that a design chooses. At 0 it changes nothing.

use std::collections::BTreeSet;

use tierflow_model::scenario::internal::{
    Chosen, Line, Place, add_toll, levels_mut, price_waits, scale_headways, update, with_more_capacity,
};
use tierflow_model::{Model, Result};

use super::objective::Slopes;

/// The tables of a plan.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Toll,
    Fare,
    Capacity,
    Headway,
}

impl Kind {
    pub fn name(self) -> &'static str {
        ["toll", "fare", "capacity", "headway"][self as usize]
    }
}

/// What a lever's value x does.
pub(super) enum Effect {
    /// Each edge or option charges x times its factor, in minutes.
    Toll(Vec<(Place, f64)>),
    /// Each edge gets x more capacity.
    Capacity(Chosen),
    /// Each line runs 1 + x times as often.
    Frequency(Vec<Line>),
}

/// factor · x^power, where the power is at least 1, and exactly 1 if x may be below 0.
#[derive(Debug, Clone, Copy)]
pub(super) struct Outlay {
    pub factor: f64,
    pub power: f64,
}

impl Outlay {
    pub const NONE: Self = Self { factor: 0.0, power: 1.0 };

    pub fn at(self, x: f64) -> f64 {
        if self.power == 1.0 { self.factor * x } else { self.factor * x.powf(self.power) }
    }

    pub fn slope(self, x: f64) -> f64 {
        if self.power == 1.0 { self.factor } else { self.factor * self.power * x.powf(self.power - 1.0) }
    }
}

/// What a lever acts on, for people and for a scenario.
#[derive(Debug, Clone, Default)]
pub(super) struct Target {
    pub level: String,
    /// That of an edge, a line or an option; nothing for a selection.
    pub id: String,
    pub name: String,
    /// The head of a scenario's table that chooses it, down to the `=` before the value.
    pub table: String,
}

pub(super) struct Lever {
    pub kind: Kind,
    pub target: Target,
    pub effect: Effect,
    pub per_km: bool,
    /// (lowest, highest), if it is used at all.
    pub bounds: (f64, f64),
    /// What it adds to the loss.
    pub cost: Outlay,
    /// What it takes of a budget in money.
    pub price: Outlay,
}

impl Lever {
    pub fn lines(&self) -> &[Line] {
        if let Effect::Frequency(lines) = &self.effect { lines } else { &[] }
    }

    /// Those under way on its lines today.
    pub fn vehicles(&self) -> f64 {
        self.lines().iter().map(|line| line.vehicles).sum()
    }

    /// The edges or options that it changes.
    pub fn places(&self) -> Vec<Place> {
        match &self.effect {
            Effect::Toll(payers) => payers.iter().map(|payer| payer.0).collect(),
            Effect::Capacity(links) => links.iter().copied().collect(),
            Effect::Frequency(lines) => lines.iter().flat_map(|line| &line.edges).copied().collect(),
        }
    }

    /// The derivative of the loss at x, its own cost included.
    pub fn slope(&self, x: f64, slopes: &Slopes) -> f64 {
        self.cost.slope(x)
            + match &self.effect {
                Effect::Toll(payers) => {
                    payers.iter().map(|&(place, factor)| factor * slopes.toll(place)).sum()
                }
                Effect::Capacity(links) => links.iter().map(|&place| slopes.capacity(place)).sum(),
                Effect::Frequency(lines) => {
                    lines.iter().map(|line| slopes.frequency(line)).sum::<f64>() / (1.0 + x)
                }
            }
    }

    /// The scenario's table for the value x.
    pub fn table(&self, x: f64) -> String {
        format!(
            "{} {:?}\n",
            self.target.table,
            if self.kind == Kind::Headway { (1.0 + x).recip() } else { x }
        )
    }
}

/// The model with the levers at x, as their scenario would make it.
pub(super) fn pulled(model: &Model, levers: &[Lever], x: &[f64]) -> Result<Model> {
    let mut model = model.clone();
    let (levels, mut stale) = (levels_mut(&mut model), BTreeSet::new());
    let moved = || levers.iter().zip(x).filter(|(_, x)| **x != 0.0);
    for (line, x) in moved().flat_map(|(lever, x)| lever.lines().iter().map(move |line| (line, x))) {
        scale_headways(levels, &line.edges, (1.0 + x).recip());
        stale.insert(line.level);
    }
    price_waits(levels, stale)?;
    for (lever, &x) in moved() {
        match &lever.effect {
            Effect::Toll(payers) => {
                payers.iter().for_each(|&(place, factor)| add_toll(levels, place, x * factor))
            }
            Effect::Capacity(links) => update(levels, links, |edge| with_more_capacity(edge, x)),
            Effect::Frequency(_) => {}
        }
    }
    Ok(model)
}
