//! The `road` level of a ready-made network, whose links come with their own ids, times and capacities.
//!
//! `records` is what a reader fills, `turns` decides which junctions are split and what may be done at them, `seats`
//! finds where each zone's trips start and end, and `level` writes the nodes and edges.

mod level;
mod records;
mod seats;
mod turns;

use tierflow_model::{GraphLevel, Result};

use self::level::Prices;
pub use self::records::{Junction, Link, LinkNetwork, Routing, Turn, ZoneNodes};
use crate::log::ImportLog;
use crate::road::RoadConfig;
use crate::zones::Zone;

impl LinkNetwork {
    /// The level on its own, in vehicles, with the network's zones.
    pub fn plain_level(&self, log: &mut ImportLog) -> Result<GraphLevel> {
        let seats: Vec<_> = self.zones.iter().map(|zone| seats::of_nodes(self, zone)).collect();
        let prices = Prices { gamma: self.routing.gamma.unwrap_or(0.0), ..Prices::PLAIN };
        level::build(self, &seats, &prices, self.routing.turns, log)
    }

    /// The level of a city, in persons. Under logit it has turns as arcs, unless the branch penalty is asked for.
    pub(crate) fn level(
        &self,
        zones: &[Zone],
        config: &RoadConfig,
        log: &mut ImportLog,
    ) -> Result<GraphLevel> {
        let prices = Prices {
            gamma: self.routing.gamma.unwrap_or(config.gamma),
            occupancy: config.occupancy,
            b: config.b,
            power: config.power,
            minutes_per_km: config.minutes_per_km,
            connector_speed: config.connectors.speed,
        };
        let all_turns = self.routing.turns || (prices.gamma > 0.0 && !self.routing.branch_penalty);
        level::build(
            self,
            &seats::of_zones(self, zones, config.connectors.max_km, log),
            &prices,
            all_turns,
            log,
        )
    }
}
