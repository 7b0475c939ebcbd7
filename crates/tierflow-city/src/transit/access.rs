//! The walks between zones and platforms.

use rayon::prelude::*;

use super::config::TransitConfig;
use super::network::{CallAt, Network, Platform, shortest_first};
use crate::geo::Point;
use crate::walk::{Walk, WalkNetwork};

/// By zone, the walks worth taking. `Walk::to` is the platform, whichever way the walk goes.
pub(super) struct Access {
    pub outward: Vec<Vec<Walk>>,
    pub homeward: Vec<Vec<Walk>>,
}

impl Access {
    pub(super) fn new(
        network: &Network,
        zones: &[Point],
        streets: &WalkNetwork,
        config: &TransitConfig,
    ) -> Self {
        let mut outward = vec![Vec::new(); zones.len()];
        let mut homeward = outward.clone();
        for (stations, limit) in [(false, config.max_walk), (true, config.max_station_walk)] {
            let of_kind = network.platforms.iter().enumerate().filter(|(_, p)| p.is_station == stations);
            let (numbers, points): (Vec<usize>, Vec<Point>) = of_kind.map(|(n, p)| (n, p.point)).unzip();
            if points.is_empty() {
                continue;
            }
            for (all, walks) in outward.iter_mut().zip(streets.walks(zones, &points, limit)) {
                all.extend(walks.into_iter().map(|walk| Walk { to: numbers[walk.to], ..walk }));
            }
            for (&to, walks) in numbers.iter().zip(streets.walks(&points, zones, limit)) {
                walks.into_iter().for_each(|walk| homeward[walk.to].push(Walk { to, ..walk }));
            }
        }
        prune(network, &mut outward, |platform| &platform.boardings);
        prune(network, &mut homeward, |platform| &platform.alightings);
        Self { outward, homeward }
    }
}

fn prune(network: &Network, by_zone: &mut [Vec<Walk>], calls: fn(&Platform) -> &[CallAt]) {
    by_zone.par_iter_mut().for_each(|walks| {
        shortest_first(walks);
        *walks = network.nearest_calls(walks, calls).into_iter().map(|(walk, _)| walk).collect();
        walks.dedup_by_key(|walk| walk.to);
    });
}
