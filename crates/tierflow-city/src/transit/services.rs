//! The patterns as the level has them: with only the calls that someone uses.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::access::Access;
use super::fares::Prices;
use super::network::Network;
use crate::geo::Point;
use crate::timetable::{Call, Pattern, Timetable};
use crate::walk::Walk;

/// What a platform is used for.
#[derive(Clone, Copy, Default)]
pub(super) struct Uses {
    pub access: bool,
    pub egress: bool,
    pub change_from: bool,
    pub change_to: bool,
}

pub(super) fn uses(network: &Network, access: &Access, transfers: &[Vec<Walk>]) -> Vec<Uses> {
    let mut uses = vec![Uses::default(); network.platforms.len()];
    access.outward.iter().flatten().for_each(|walk| uses[walk.to].access = true);
    access.homeward.iter().flatten().for_each(|walk| uses[walk.to].egress = true);
    for (from, walks) in transfers.iter().enumerate() {
        uses[from].change_from = !walks.is_empty();
        walks.iter().for_each(|walk| uses[walk.to].change_to = true);
    }
    uses
}

pub(super) struct Service {
    /// It has no `paths`, and the pattern that a call's `onward` names is a service.
    pub pattern: Pattern,
    /// For each call but the last, the way to the next and its km.
    pub paths: Vec<(Vec<Point>, f64)>,
    pub prices: Prices,
}

/// The way from one call of a pattern to a later one.
fn path(pattern: &Pattern, from: usize, to: usize) -> (Vec<Point>, f64) {
    let mut points = Vec::new();
    for at in from..to {
        let straight = [pattern.calls[at].point, pattern.calls[at + 1].point];
        let piece =
            pattern.paths.get(at).filter(|path| !path.is_empty()).map_or(&straight[..], Vec::as_slice);
        points.extend_from_slice(&piece[usize::from(points.last() == piece.first())..]);
    }
    let km = points.windows(2).map(|pair: &[Point]| pair[0].km_to(pair[1])).sum();
    (points, km)
}

/// Drops the calls that nobody uses, and merges the patterns of a line that are then alike.
pub(super) fn services(timetable: &Timetable, patterns: &[Pattern], uses: &[Uses]) -> Vec<Service> {
    let mut services: Vec<Service> = Vec::new();
    let mut numbers = FxHashMap::default();
    let mut service_of = vec![None; patterns.len()];
    for (pattern, service) in patterns.iter().zip(&mut service_of) {
        let is_waited_at = |call: &Call| uses[call.stop].access || uses[call.stop].change_to;
        let boards = |call: &Call| call.board && is_waited_at(call);
        let alights = |call: &Call| call.alight && (uses[call.stop].egress || uses[call.stop].change_from);
        let all = &pattern.calls;
        let (Some(first), Some(last)) = (all.iter().position(boards), all.iter().rposition(alights)) else {
            continue;
        };
        if first >= last {
            continue;
        }
        // Where the vehicle runs on, its rides are cut as those of the next trip are, so that they can share them.
        let runs_on = |at: usize| {
            all[at].onward.is_some() && (is_waited_at(&all[at]) || all[at - 1].onward != all[at].onward)
        };
        let used: Vec<usize> =
            (first..=last).filter(|&at| boards(&all[at]) || alights(&all[at]) || runs_on(at)).collect();
        let call = |&at: &usize| Call {
            board: at < last && boards(&all[at]),
            alight: at > first && alights(&all[at]),
            ..all[at]
        };
        let short = Pattern { calls: used.iter().map(call).collect(), paths: Vec::new(), ..*pattern };
        let calls: Vec<_> = short
            .calls
            .iter()
            .map(|call| (call.stop, call.board, call.alight, short.line_at(call)))
            .collect();
        *service = Some(match numbers.entry((pattern.line, calls)) {
            Entry::Vacant(entry) => {
                let paths = used.windows(2).map(|pair| path(pattern, pair[0], pair[1])).collect();
                let prices = Prices::new(timetable, pattern, &used, &short.calls);
                services.push(Service { pattern: short, paths, prices });
                *entry.insert(services.len() - 1)
            }
            Entry::Occupied(entry) => {
                services[*entry.get()].pattern.absorb(&short);
                *entry.get()
            }
        });
    }
    let calls = services.iter_mut().flat_map(|service| &mut service.pattern.calls);
    for onward in calls.filter_map(|call| call.onward.as_mut()) {
        onward.pattern = onward.pattern.and_then(|pattern| service_of[pattern]);
    }
    services
}
