//! The flow shifts that balance the pairs of a survey.
//!
//! A *pass* gives each pair in turn a Newton step at the true prices, which empties the segments that are plainly
//! dearer. The pairs that are left then take a *joint step*, found at linear prices. Pairs of one origin may overlap,
//! so each first takes the flow that it may move out of the bushes; any shifts within those bounds can then be made.

use super::bush::Bush;
use super::held::{Held, Taken};
use super::links::{Curves, Links};
use super::pairs::{Pair, Pairs};
use super::quadratic::Quadratic;
use crate::tuning::joint::{FULL_PASS, GROWTH, MEMBER_WORK, PASSES, PRICE_WORK, RADIUS, WARMTH};

/// An excess cost to reach, unless the work so far has reached the budget.
#[derive(Clone, Copy)]
pub(super) struct Aim {
    pub goal: f64,
    pub budget: usize,
}

/// How a balancing went.
pub(super) struct Balanced {
    /// The pairs' excess cost in the first pass, and in the last.
    pub first: f64,
    pub last: f64,
    /// The flow that a joint step of the next one should let each pair move.
    pub radius: f64,
}

struct Balance<'a, 'c, C> {
    held: Held<'a>,
    links: &'a mut Links<'c, C>,
    /// The terms read so far, counting others' work in those of a [`Quadratic`].
    work: usize,
}

/// Shifts flow towards each of the `aims` in turn. `radius` is that of the last balancing.
pub(super) fn balance(
    Pairs { pairs, members }: &mut Pairs,
    bushes: &mut [Bush],
    links: &mut Links<impl Curves>,
    aims: [Aim; 2],
    radius: f64,
) -> Balanced {
    let mut balance = Balance { held: Held::new(bushes, members), links, work: 0 };
    let first = balance.pass(pairs, aims[0].goal, false);
    let (mut outcome, mut round) = (Balanced { first, last: first, radius: 0.0 }, 1);
    while let Some(&Aim { goal, .. }) =
        aims.iter().find(|aim| outcome.last > aim.goal && balance.work < aim.budget)
    {
        let warm: Vec<_> = pairs.iter_mut().filter(|pair| pair.warmth > 0).collect();
        let own = RADIUS * warm.iter().map(|pair| pair.moved).sum::<f64>() / warm.len().max(1) as f64;
        balance.joint_step(warm, if round == 1 { own.max(radius) } else { own }, goal);
        round += 1;
        outcome.radius = outcome.radius.max(own);
        outcome.last = balance.pass(pairs, goal, round % FULL_PASS == 0);
    }
    outcome
}

impl<C: Curves> Balance<'_, '_, C> {
    /// Returns the excess cost that the pairs had. A `full` pass also tries the segments that were found empty.
    fn pass(&mut self, pairs: &mut [Pair], goal: f64, full: bool) -> f64 {
        let floor = goal / pairs.len().max(1) as f64;
        if full {
            self.held.look_again();
        }
        pairs.iter_mut().map(|pair| self.shift(pair, floor, full)).sum()
    }

    fn take(&mut self, pair: &Pair, side: usize, most: f64) -> Taken {
        let taken = self.held.take(pair.members.clone(), side, most);
        self.work += MEMBER_WORK * taken.parts.len() * (pair.terms.len() + 1);
        taken
    }

    /// One Newton step on a pair, unless its excess cost is below `floor`. Returns that excess.
    fn shift(&mut self, pair: &mut Pair, floor: f64, full: bool) -> f64 {
        let (difference, slope) = self.links.difference(&pair.terms, pair.fixed);
        self.work += pair.terms.len() + 1;
        let side = usize::from(difference < 0.0 && !pair.is_loop);
        let (known, lead) = (pair.volume[side], difference.abs());
        if !pair.is_loop && (known > 0.0 && lead * known <= floor) {
            pair.warmth = WARMTH;
            return lead * known;
        }
        // An infinite slope (a root-shaped delay at zero flow) says nothing: the search starts from all.
        let newton = if pair.is_loop || !slope.is_normal() { f64::INFINITY } else { lead / slope };
        self.held.clear();
        let is_tried = (known > 0.0 || full) && (lead > 0.0 || pair.is_loop);
        let taken = if is_tried { self.take(pair, side, newton) } else { Taken::default() };
        let movable = taken.flow;
        if movable == 0.0 {
            (pair.volume[side], pair.warmth) = (0.0, pair.warmth.saturating_sub(1));
            return 0.0;
        }
        let amount = self.links.shift(&pair.terms, pair.fixed, [1.0, -1.0][side], lead, movable);
        self.held.settle(taken, amount);
        self.work += PRICE_WORK * pair.terms.len();
        let volume = if movable < newton { movable } else { known.max(movable) };
        (pair.volume[side], pair.volume[1 - side]) = (volume - amount, pair.volume[1 - side] + amount);
        if !pair.is_loop && volume > amount {
            (pair.warmth, pair.moved) = (WARMTH, pair.moved.max(amount));
        }
        lead * volume
    }

    /// Shifts these pairs together, each by at most `radius` or a little more than it last moved.
    fn joint_step(&mut self, mut pairs: Vec<&mut Pair>, radius: f64, goal: f64) {
        let difference = |pair: &&mut Pair| self.links.difference(&pair.terms, pair.fixed).0;
        let (differences, before): (Vec<f64>, _) = (pairs.iter().map(difference).collect(), self.work);
        self.held.clear();
        // The dearer sides come first, since theirs is the flow that is most likely to move.
        let mut taken = vec![<[Taken; 2]>::default(); pairs.len()];
        for turn in 0..2 {
            for ((pair, &difference), taken) in pairs.iter().zip(&differences).zip(&mut taken) {
                let side = usize::from(difference < 0.0) ^ turn;
                if pair.volume[side] > 0.0 {
                    taken[side] = self.take(pair, side, radius.max(GROWTH * pair.moved));
                }
            }
        }
        let mut model = Quadratic::new(self.links.count());
        for ((pair, &difference), taken) in pairs.iter().zip(&differences).zip(&taken) {
            model.push(pair, |link| self.links.slope(link), difference, [taken[0].flow, taken[1].flow]);
        }
        self.work += PRICE_WORK * model.size();
        self.work += model.size() * model.solve(PASSES * (self.work - before) / model.size().max(1), goal);

        let promised = model.shifts().zip(&differences).map(|(shift, difference)| shift * difference).sum();
        let length =
            self.links.shift_together(pairs.iter().map(|pair| &pair.terms[..]).zip(model.shifts()), promised);
        for ((pair, shift), taken) in pairs.iter_mut().zip(model.shifts()).zip(taken) {
            let (side, moved) = (usize::from(shift < 0.0), length * shift.abs());
            for (own, taken) in taken.into_iter().enumerate() {
                self.held.settle(taken, if own == side { moved } else { 0.0 });
            }
            pair.moved = moved;
            if moved > 0.0 {
                // Only a pass may say that a segment is empty.
                (pair.volume[side], pair.warmth) = ((pair.volume[side] - moved).max(moved), WARMTH);
                pair.volume[1 - side] += moved;
            }
        }
    }
}
