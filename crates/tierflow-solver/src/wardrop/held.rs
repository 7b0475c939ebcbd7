//! Flow that has been taken off a segment of a pair, and is on neither until it is known how much of it moves.

use std::ops::Range;

use super::bush::Bush;
use super::pairs::Member;

/// What one call has taken.
#[derive(Clone, Default)]
pub(super) struct Taken {
    pub flow: f64,
    side: usize,
    pub parts: Range<usize>,
}

/// The bushes, with the flow that is out of them.
pub(super) struct Held<'a> {
    bushes: &'a mut [Bush],
    members: &'a mut [Member],
    /// (member, flow).
    parts: Vec<(usize, f64)>,
}

impl<'a> Held<'a> {
    pub fn new(bushes: &'a mut [Bush], members: &'a mut [Member]) -> Self {
        Self { bushes, members, parts: Vec::new() }
    }

    /// Takes up to `most` off a side, from one of these members after another.
    pub fn take(&mut self, members: Range<usize>, side: usize, most: f64) -> Taken {
        let (first, mut left, mut total) = (self.parts.len(), most, 0.0);
        for turn in 0..members.len() {
            let at = if side == 0 { members.start + turn } else { members.end - 1 - turn };
            let member = &mut self.members[at];
            if left <= 0.0 {
                break;
            } else if member.is_empty[side] {
                continue;
            }
            let bush = &mut self.bushes[member.bush as usize];
            let movable = bush.movable(member.bounds, side);
            let part = movable.min(left);
            member.is_empty[side] = part == movable;
            if part > 0.0 {
                bush.take(member.bounds, side, part);
                self.parts.push((at, part));
                (left, total) = (left - part, total + part);
            }
        }
        Taken { flow: if left <= 0.0 { most } else { total }, side, parts: first..self.parts.len() }
    }

    /// Puts `moved` of what was taken on the other side, and the rest back.
    pub fn settle(&mut self, Taken { flow, side, parts }: Taken, moved: f64) {
        // The parts may not add up to the last bit.
        let mut moved = if moved == flow { f64::INFINITY } else { moved };
        for &(at, part) in &self.parts[parts] {
            let (member, over) = (&mut self.members[at], part.min(moved));
            moved -= over;
            for (side, amount) in
                [(side, part - over), (1 - side, over)].into_iter().filter(|put| put.1 > 0.0)
            {
                self.bushes[member.bush as usize].put(member.bounds, side, amount);
                member.is_empty[side] = false;
            }
        }
    }

    /// Frees the records, once all has been settled.
    pub fn clear(&mut self) {
        self.parts.clear();
    }

    /// Forgets which segments were found empty, since other pairs' shifts refill them.
    pub fn look_again(&mut self) {
        self.members.iter_mut().for_each(|member| member.is_empty = [false; 2]);
    }
}
