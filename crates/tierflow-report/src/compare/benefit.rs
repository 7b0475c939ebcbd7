//! User benefit: the fall in travellers' soft-min cost.
//!
//! A market's benefit is (trips before + trips after) / 2 × (cost before − cost after). Where its trips are the
//! same, that is the exact change in consumer surplus; otherwise it is the rule of a half. For a purpose, a market is
//! a home zone. For fixed demand it is a pair of zones, or an origin where a result does not hold the pairs.

use crate::snapshot::{Pairs, Snapshot};
use crate::table::{Point, Table};
use rustc_hash::FxHashMap;

/// The trips of one group from one zone.
pub(super) struct Origin<'a> {
    pub group: &'a str,
    pub zone: &'a str,
    pub position: Option<Point>,
    /// Before and after; so are the costs.
    pub trips: [f64; 2],
    pub costs: [f64; 2],
    /// The benefit.
    pub minutes: f64,
}

impl Origin<'_> {
    pub fn mean_trips(&self) -> f64 {
        (self.trips[0] + self.trips[1]) / 2.0
    }
}

/// A market with no cost on one side cannot be valued, and counts as nothing.
fn benefit(trips: [f64; 2], costs: [f64; 2]) -> f64 {
    let saving = costs[0] - costs[1];
    if saving.is_finite() { (trips[0] + trips[1]) / 2.0 * saving } else { 0.0 }
}

/// The benefit by group and origin.
pub(super) fn origins(sides: [&Snapshot; 2]) -> Vec<Origin<'_>> {
    let (mut origins, mut index) = (Vec::new(), FxHashMap::default());
    for (side, snapshot) in sides.into_iter().enumerate() {
        for found in &snapshot.origins {
            let (group, zone, position) = (found.group.as_str(), found.zone.as_str(), found.position);
            let at = *index.entry((group, zone)).or_insert_with(|| {
                origins.push(Origin {
                    group,
                    zone,
                    position,
                    trips: [0.0; 2],
                    costs: [f64::NAN; 2],
                    minutes: 0.0,
                });
                origins.len() - 1
            });
            (origins[at].trips[side], origins[at].costs[side]) = (found.trips, found.cost);
        }
    }
    origins.iter_mut().for_each(|origin| origin.minutes = benefit(origin.trips, origin.costs));
    for (group, before) in &sides[0].pairs {
        let after = sides[1].pairs.iter().filter(|(name, _)| name == group);
        for (zone, minutes) in after.flat_map(|(_, after)| by_pair(before, after)) {
            index.get(&(group.as_str(), zone)).into_iter().for_each(|&at| origins[at].minutes = minutes);
        }
    }
    origins
}

/// Each origin of both matrices, with the benefit of its pairs.
fn by_pair<'a>(before: &'a Pairs, after: &Pairs) -> Vec<(&'a str, f64)> {
    let numbers: FxHashMap<&str, usize> = after.zones.iter().map(String::as_str).zip(0..).collect();
    let renumbered: Vec<Option<usize>> =
        before.zones.iter().map(|zone| numbers.get(zone.as_str()).copied()).collect();
    let origins =
        before.zones.iter().zip(&before.rows).zip(&renumbered).filter_map(|((zone, row), again)| {
            let later: FxHashMap<usize, _> =
                after.rows[(*again)?].iter().map(|pair| (pair.0, pair)).collect();
            let both = row.iter().filter_map(|a| Some((a, *later.get(&renumbered[a.0]?)?)));
            Some((zone.as_str(), both.fold(0.0, |sum, (a, b)| sum + benefit([a.1, b.1], [a.2, b.2]))))
        });
    origins.collect()
}

/// `benefit.csv`; without `valued`, the benefits are empty.
pub(super) fn table<'a>(origins: &'a [Origin], valued: bool) -> Table<'a> {
    Table::of("benefit", origins)
        .id("group", |origin| origin.group)
        .id("zone", |origin| origin.zone)
        .number("trips_before", |origin| origin.trips[0])
        .number("trips_after", |origin| origin.trips[1])
        .number("cost_before", |origin| origin.costs[0])
        .number("cost_after", |origin| origin.costs[1])
        .number("benefit_hours", move |origin| valued.then_some(origin.minutes / 60.0))
        .shapes(|origin| origin.position.as_slice())
        .finish()
}
