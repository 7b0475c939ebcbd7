//! The shape of the level: one copy of the network per boarding, so that no route can loop.

use rustc_hash::{FxHashMap, FxHashSet};

use super::access::Access;
use super::fares::Tickets;
use super::services::{Service, Uses};
use crate::walk::Walk;

/// What tells one copy of the network from another.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Stage {
    /// The vehicles that were boarded before.
    pub boardings: usize,
    /// A fare that has been paid, and the rides that it is still good for.
    pub ticket: Option<(usize, usize)>,
}

/// The riders of a service in one copy and one layer of its fares.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Ride {
    pub stage: usize,
    pub service: usize,
    pub layer: usize,
}

/// A node.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Spot {
    Origin(usize),
    /// In a stage, waiting on a platform.
    Departure(usize, usize),
    /// In a vehicle as it arrives at a call.
    Aboard(Ride, usize),
    /// Bound for a stage, on a platform from which one may change.
    Arrival(usize, usize),
    /// On a platform, with the last ride over.
    Exit(usize),
    Destination(usize),
}

#[derive(Clone, Copy)]
pub(super) struct Step {
    pub from: Spot,
    pub to: Spot,
    pub walk: Option<Walk>,
    pub money: f64,
}

pub(super) struct Layout {
    pub services: Vec<Service>,
    pub stages: Vec<Stage>,
    /// In topological order, each on a route from an origin to a destination.
    pub steps: Vec<Step>,
    /// The first call that is boarded. No ride arrives there, so its boarding ends at it.
    pub first_calls: FxHashMap<Ride, usize>,
}

impl Stage {
    /// Whether a ride on the service must be paid for, and the stage after it, if there are `most` boardings.
    fn after(self, service: &Service, tickets: &Tickets, most: usize) -> (bool, Option<Self>) {
        let (fare, boardings) = (service.prices.only_fare, self.boardings + 1);
        let held = self.ticket.filter(|ticket| Some(ticket.0) == fare);
        let bought = fare.and_then(|fare| Some((fare, *tickets.get(&fare)?)));
        let ticket = held.map(|(fare, rides)| (fare, rides - 1)).or(bought).or(self.ticket);
        let ticket =
            ticket.map(|(fare, rides)| (fare, rides.min(most - boardings))).filter(|ticket| ticket.1 > 0);
        (held.is_none(), (boardings < most).then_some(Self { boardings, ticket }))
    }
}

/// The layout in the making.
struct Draft<'a> {
    uses: &'a [Uses],
    stages: Vec<Stage>,
    /// By stage and platform: whether anyone waits there, and whether anyone changes from there into the stage.
    waiting: Vec<Vec<bool>>,
    changing: Vec<Vec<bool>>,
    /// By platform: whether a last ride ends there.
    leaving: Vec<bool>,
    steps: Vec<Step>,
    first_calls: FxHashMap<Ride, usize>,
}

impl Draft<'_> {
    fn stage(&mut self, stage: Stage) -> usize {
        self.stages.iter().position(|known| *known == stage).unwrap_or_else(|| {
            self.stages.push(stage);
            self.waiting.push(vec![false; self.uses.len()]);
            self.changing.push(vec![false; self.uses.len()]);
            self.stages.len() - 1
        })
    }

    fn pay(&mut self, from: Spot, to: Spot, money: f64) {
        self.steps.push(Step { from, to, walk: None, money });
    }

    fn walk(&mut self, from: Spot, to: Spot, walk: Walk) {
        self.steps.push(Step { from, to, walk: Some(walk), money: 0.0 });
    }

    fn ride(&mut self, ride: Ride, service: &Service, (pays, next): (bool, Option<Stage>)) {
        let (calls, prices) = (&service.pattern.calls, &service.prices);
        let waiting = &self.waiting[ride.stage];
        let boards =
            |at: usize| calls[at].board && waiting[calls[at].stop] && prices.boarding[at].0 == ride.layer;
        let boards: Vec<bool> = (0..calls.len()).map(boards).collect();
        let Some(first) = boards.iter().position(|&boards| boards) else { return };
        self.first_calls.insert(ride, first);
        let next = next.map(|stage| self.stage(stage));
        let (aboard, due) = (|position| Spot::Aboard(ride, position), |money| if pays { money } else { 0.0 });
        self.pay(
            Spot::Departure(ride.stage, calls[first].stop),
            aboard(first),
            due(prices.boarding[first].1),
        );
        self.pay(aboard(first), aboard(first + 1), 0.0);
        for (position, call) in calls.iter().enumerate().skip(first + 1) {
            let (stop, uses, rest) =
                (call.stop, self.uses[call.stop], due(prices.alighting[ride.layer][position]));
            if let Some(next) = next.filter(|_| call.alight && uses.change_from) {
                self.changing[next][stop] = true;
                self.pay(aboard(position), Spot::Arrival(next, stop), rest);
            } else if call.alight && uses.egress {
                self.pay(aboard(position), Spot::Exit(stop), rest);
            }
            self.leaving[stop] |= call.alight && uses.egress;
            if position + 1 < calls.len() {
                self.pay(aboard(position), aboard(position + 1), 0.0);
            }
            // Boarding includes the ride to the next call: nobody can step on and off again.
            if boards[position] {
                self.pay(
                    Spot::Departure(ride.stage, stop),
                    aboard(position + 1),
                    due(prices.boarding[position].1),
                );
            }
        }
    }

    fn change(&mut self, stage: usize, transfers: &[Vec<Walk>]) {
        for (stop, _) in
            std::mem::take(&mut self.changing[stage]).into_iter().enumerate().filter(|stop| stop.1)
        {
            if self.uses[stop].egress {
                self.pay(Spot::Arrival(stage, stop), Spot::Exit(stop), 0.0);
            }
            for &walk in &transfers[stop] {
                self.waiting[stage][walk.to] = true;
                self.walk(Spot::Arrival(stage, stop), Spot::Departure(stage, walk.to), walk);
            }
        }
    }
}

impl Layout {
    pub(super) fn new(
        services: Vec<Service>,
        uses: &[Uses],
        access: &Access,
        transfers: &[Vec<Walk>],
        tickets: &Tickets,
        most_boardings: usize,
    ) -> Self {
        let (stages, waiting, changing, steps, first_calls) = Default::default();
        let mut draft =
            Draft { uses, stages, waiting, changing, leaving: vec![false; uses.len()], steps, first_calls };
        let start = draft.stage(Stage { boardings: 0, ticket: None });
        for (zone, walks) in access.outward.iter().enumerate() {
            for &walk in walks {
                draft.waiting[start][walk.to] = true;
                draft.walk(Spot::Origin(zone), Spot::Departure(start, walk.to), walk);
            }
        }
        // The stages of one number of boardings.
        let mut round = start..draft.stages.len();
        while !round.is_empty() {
            for stage in round.clone() {
                for (number, service) in services.iter().enumerate() {
                    let after = draft.stages[stage].after(service, tickets, most_boardings);
                    for layer in 0..service.prices.alighting.len() {
                        draft.ride(Ride { stage, service: number, layer }, service, after);
                    }
                }
            }
            round = round.end..draft.stages.len();
            round.clone().for_each(|stage| draft.change(stage, transfers));
        }
        for (zone, walks) in access.homeward.iter().enumerate() {
            for &walk in walks {
                if draft.leaving[walk.to] {
                    draft.walk(Spot::Exit(walk.to), Spot::Destination(zone), walk);
                }
            }
        }
        Self {
            services,
            stages: draft.stages,
            steps: without_dead_ends(draft.steps),
            first_calls: draft.first_calls,
        }
    }
}

fn without_dead_ends(mut steps: Vec<Step>) -> Vec<Step> {
    let mut leads_on = FxHashSet::default();
    steps.reverse();
    steps.retain(|step| {
        let useful = matches!(step.to, Spot::Destination(_)) || leads_on.contains(&step.to);
        if useful {
            leads_on.insert(step.from);
        }
        useful
    });
    steps.reverse();
    steps
}
