//! Builds the `transit` level from a timetable: frequency-based, acyclic, with crowding on the rides.
//!
//! `network` turns stops into platforms, `access` and `transfers` choose the walks, `services` keeps the calls that
//! those use, `fares` prices the rides, `layout` joins it all into a graph, and `edges` writes that as a level.

mod access;
mod config;
mod edges;
mod fares;
mod layout;
mod network;
mod services;
mod transfers;

use tierflow_model::{Error, GraphLevel};

use self::access::Access;
pub use self::config::TransitConfig;
use self::layout::Layout;
use self::network::Network;
use crate::geo::Point;
use crate::log::ImportLog;
use crate::timetable::Timetable;
use crate::walk::WalkNetwork;
use crate::zones::Zone;

pub fn level(
    timetable: &Timetable,
    zones: &[Zone],
    streets: &WalkNetwork,
    config: &TransitConfig,
    log: &mut ImportLog,
) -> Result<GraphLevel, Error> {
    let network = Network::new(timetable);
    let points: Vec<Point> = zones.iter().map(|zone| zone.point).collect();
    let access = Access::new(&network, &points, streets, config);
    let transfers = match config.max_boardings {
        1 => Vec::new(),
        _ => transfers::choose(timetable, &network, streets, config),
    };
    let uses = services::uses(&network, &access, &transfers);
    let services = services::services(timetable, &network.patterns, &uses);
    let tickets = fares::tickets(
        timetable,
        services.iter().map(|service| (service.pattern.line, &service.prices)),
        log,
    );
    let layout = Layout::new(services, &uses, &access, &transfers, &tickets, config.max_boardings);
    if layout.steps.is_empty() {
        let apart = |platform: &network::Platform| {
            points.iter().map(|zone| zone.km_to(platform.point)).reduce(f64::min)
        };
        let km = network.platforms.iter().filter_map(apart).fold(f64::INFINITY, f64::min);
        return Err(Error::new(format!(
            "no transit line joins two zones in {}; the nearest stop is {km:.1} km from a zone",
            timetable.window
        ))
        .advice("check that the feeds serve this area, or raise `max_walk` under [transit] in --config"));
    }
    let unserved = access.outward.iter().zip(&access.homeward).filter(|(a, b)| a.is_empty() && b.is_empty());
    log.assumed("zones without transit, as no stop is within walking distance", unserved.count());
    let mut used = vec![false; network.platforms.len()];
    layout.services.iter().flat_map(|service| &service.pattern.calls).for_each(|call| used[call.stop] = true);
    log.read("transit stops served in the window", used.len());
    log.read("transit patterns in the window", timetable.patterns.len());
    log.dropped("transit stops that no zone or transfer uses", used.iter().filter(|&&used| !used).count());
    edges::level(edges::Parts { timetable, platforms: &network.platforms, zones, layout: &layout, config })
}
