//! The shape of the level: one copy of the network per boarding, so that no route can loop.

use std::collections::hash_map::Entry;

use rustc_hash::{FxHashMap, FxHashSet};

use super::access::Access;
use super::network::Network;
use crate::geo::Point;
use crate::timetable::{Call, Pattern};
use crate::walk::Walk;

/// A node. The first number of the middle three is the copy: how many vehicles were boarded before.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Spot {
    Origin(usize),
    /// Waiting on a platform.
    Departure(usize, usize),
    /// In a vehicle of a service as it arrives at a call.
    Aboard(usize, usize, usize),
    /// On a platform from which one may change.
    Arrival(usize, usize),
    /// On a platform, with the last ride over.
    Exit(usize),
    Destination(usize),
}

/// A pattern with only the calls that someone uses.
pub(super) struct Service {
    pub pattern: Pattern,
    /// For each call but the last, the positions of all stops from it to the next.
    pub paths: Vec<Vec<Point>>,
}

#[derive(Clone, Copy)]
pub(super) struct Step {
    pub from: Spot,
    pub to: Spot,
    pub walk: Option<Walk>,
}

pub(super) struct Layout {
    pub services: Vec<Service>,
    /// In topological order, each on a route from an origin to a destination.
    pub steps: Vec<Step>,
    /// By copy and service, the first call that is boarded. No ride arrives there, so its boarding ends at it.
    pub first_calls: FxHashMap<(usize, usize), usize>,
}

/// What a platform is used for.
#[derive(Clone, Copy, Default)]
struct Uses {
    access: bool,
    egress: bool,
    change_from: bool,
    change_to: bool,
}

impl Layout {
    pub(super) fn new(network: &Network, access: &Access, transfers: &[Vec<Walk>], boardings: usize) -> Self {
        let mut uses = vec![Uses::default(); network.platforms.len()];
        access.outward.iter().flatten().for_each(|walk| uses[walk.to].access = true);
        access.homeward.iter().flatten().for_each(|walk| uses[walk.to].egress = true);
        for (from, walks) in transfers.iter().enumerate() {
            uses[from].change_from = !walks.is_empty();
            walks.iter().for_each(|walk| uses[walk.to].change_to = true);
        }
        let services = services(&network.patterns, &uses);

        let mut steps = Vec::new();
        let mut step = |from, to, walk| steps.push(Step { from, to, walk });
        for (zone, walks) in access.outward.iter().enumerate() {
            walks.iter().for_each(|&walk| step(Spot::Origin(zone), Spot::Departure(0, walk.to), Some(walk)));
        }
        let mut waiting: Vec<bool> = uses.iter().map(|uses| uses.access).collect();
        let mut first_calls = FxHashMap::default();
        let mut leaving = vec![false; uses.len()];
        for copy in 0..boardings {
            let mut changing = vec![false; uses.len()];
            for (number, service) in services.iter().enumerate() {
                let calls = &service.pattern.calls;
                let Some(first) = calls.iter().position(|call| call.board && waiting[call.stop]) else {
                    continue;
                };
                first_calls.insert((copy, number), first);
                let aboard = |position| Spot::Aboard(copy, number, position);
                step(Spot::Departure(copy, calls[first].stop), aboard(first), None);
                step(aboard(first), aboard(first + 1), None);
                for (position, call) in calls.iter().enumerate().skip(first + 1) {
                    let stop = call.stop;
                    if call.alight && uses[stop].change_from && copy + 1 < boardings {
                        changing[stop] = true;
                        step(aboard(position), Spot::Arrival(copy, stop), None);
                    } else if call.alight && uses[stop].egress {
                        step(aboard(position), Spot::Exit(stop), None);
                    }
                    leaving[stop] |= call.alight && uses[stop].egress;
                    if position + 1 < calls.len() {
                        step(aboard(position), aboard(position + 1), None);
                    }
                    // Boarding includes the ride to the next call: nobody can step on and off again.
                    if call.board && waiting[stop] {
                        step(Spot::Departure(copy, stop), aboard(position + 1), None);
                    }
                }
            }
            waiting.fill(false);
            for stop in (0..uses.len()).filter(|&stop| changing[stop]) {
                if uses[stop].egress {
                    step(Spot::Arrival(copy, stop), Spot::Exit(stop), None);
                }
                for &walk in &transfers[stop] {
                    waiting[walk.to] = true;
                    step(Spot::Arrival(copy, stop), Spot::Departure(copy + 1, walk.to), Some(walk));
                }
            }
        }
        for (zone, walks) in access.homeward.iter().enumerate() {
            for &walk in walks.iter().filter(|walk| leaving[walk.to]) {
                step(Spot::Exit(walk.to), Spot::Destination(zone), Some(walk));
            }
        }
        Self { services, steps: without_dead_ends(steps), first_calls }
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

/// Drops the calls that nobody uses, and merges the patterns of a line that are then alike.
fn services(patterns: &[Pattern], uses: &[Uses]) -> Vec<Service> {
    let mut services: Vec<Service> = Vec::new();
    let mut numbers = FxHashMap::default();
    for pattern in patterns {
        let boards = |call: &Call| call.board && (uses[call.stop].access || uses[call.stop].change_to);
        let alights = |call: &Call| call.alight && (uses[call.stop].egress || uses[call.stop].change_from);
        let all = &pattern.calls;
        let (Some(first), Some(last)) = (all.iter().position(boards), all.iter().rposition(alights)) else {
            continue;
        };
        if first >= last {
            continue;
        }
        let used: Vec<usize> = (first..=last).filter(|&at| boards(&all[at]) || alights(&all[at])).collect();
        let call = |&at: &usize| Call {
            board: at < last && boards(&all[at]),
            alight: at > first && alights(&all[at]),
            ..all[at]
        };
        let short = Pattern { calls: used.iter().map(call).collect(), ..*pattern };
        let calls: Vec<_> = short.calls.iter().map(|call| (call.stop, call.board, call.alight)).collect();
        match numbers.entry((pattern.line, calls)) {
            Entry::Vacant(entry) => {
                entry.insert(services.len());
                let path = |pair: &[usize]| all[pair[0]..=pair[1]].iter().map(|call| call.point).collect();
                services.push(Service { pattern: short, paths: used.windows(2).map(path).collect() });
            }
            Entry::Occupied(entry) => services[*entry.get()].pattern.absorb(&short),
        }
    }
    services
}
