//! The networks of a city, and the graph level of each.

use tierflow_model::table::quoted;
use tierflow_model::{Error, GraphLevel, Result};

use crate::config::Config;
use crate::gates::Gate;
use crate::geo::Point;
use crate::links::LinkNetwork;
use crate::log::{ImportLog, both};
use crate::nearest::Index;
use crate::purpose::Mode;
use crate::road::{self, Roads, Traffic};
use crate::streets::Streets;
use crate::timetable::Timetable;
use crate::transit;
use crate::walk::{self, WalkNetwork};
use crate::zones::{Site, Zone};

/// What the input offers to travel on.
#[derive(Clone, Copy, Default)]
pub struct Supply<'a> {
    pub streets: Option<&'a Streets>,
    /// A ready-made network, which cars use in place of the streets.
    pub links: Option<&'a LinkNetwork>,
    pub timetable: Option<&'a Timetable>,
}

pub(crate) struct Networks<'a> {
    pub supply: Supply<'a>,
    pub roads: Option<Roads<'a>>,
    walk: WalkNetwork,
}

impl<'a> Networks<'a> {
    pub(crate) fn new(supply: Supply<'a>, config: &Config, log: &mut ImportLog) -> Self {
        let extract = supply.streets.filter(|_| supply.links.is_none());
        let on_foot = supply.streets.filter(|_| config.offers(Mode::Walk) || supply.timetable.is_some());
        let (roads, walk) = rayon::join(
            || Roads::new(extract?, log),
            || match on_foot {
                Some(streets) => WalkNetwork::new(streets, &config.walk),
                None => WalkNetwork::without_streets(&config.walk),
            },
        );
        if extract.is_some() && roads.is_none() {
            log.warn("cars may use no way of the extract, so the model has no car mode");
        }
        Self { supply, roads, walk }
    }

    pub(crate) fn km_to(&self, point: Point, stops: &Index) -> f64 {
        let road = self.roads.as_ref().and_then(|roads| roads.km_to_street(point));
        let road = road.or_else(|| self.supply.links?.km_to(point));
        let stop = stops.nearest(point).map(|foot| foot.km);
        [road, self.walk.km_to_street(point), stop].into_iter().flatten().fold(f64::INFINITY, f64::min)
    }

    /// Where people live and work: along the roads by their class, else at the stops, else along any way.
    pub(crate) fn sites(&self, config: &Config) -> Vec<Site> {
        let mut sites = Vec::new();
        for ([from, to], car) in self.roads.iter().flat_map(Roads::lines) {
            let (class, km) = (config.road.class(car.class), from.km_to(to));
            let parts = (km / 0.05).ceil().clamp(1.0, 100.0);
            let (population, jobs) = (class.residents * km / parts, class.jobs * km / parts);
            let site =
                |part| Site { point: from.towards(to, (f64::from(part) + 0.5) / parts), population, jobs };
            sites.extend((0..parts as u32).filter(|_| !car.structure).map(site));
        }
        if sites.iter().any(|site| site.population > 0.0) {
            return sites;
        }
        let points = match (self.supply.timetable, self.supply.streets) {
            (Some(timetable), _) => timetable.served_stops(),
            (None, extract) => {
                extract.iter().flat_map(|extract| &extract.nodes).map(|node| node.point).collect()
            }
        };
        points
            .into_iter()
            .map(|point| Site { point, population: config.zones.residents_per_stop, jobs: 0.0 })
            .collect()
    }

    /// The last of the `places` are the `gates`, which only the road level has.
    pub(crate) fn levels(
        &self,
        places: &[Zone],
        gates: &[Gate],
        traffic: &[Traffic],
        config: &Config,
        log: &mut ImportLog,
    ) -> Result<Vec<(Mode, GraphLevel)>> {
        let zones = &places[..places.len() - gates.len()];
        let checked = |level: GraphLevel, zones| check_ids(&level, zones).map(|()| level);
        let road = |log: &mut ImportLog| match (self.supply.links, &self.roads) {
            _ if !config.offers(Mode::Car) => None,
            (Some(links), _) => Some(links.level(places, &config.road, log)),
            (None, Some(roads)) => {
                let level = road::level(roads, places, gates, traffic, &config.road, log);
                Some(checked(with_money(level, road::TOLL, config), places))
            }
            (None, None) => None,
        };
        let own_power = |mode: Mode, network: &WalkNetwork, log: &mut ImportLog| {
            checked(walk::level(mode.name(), network, zones, log), zones)
        };
        let walk =
            |log: &mut ImportLog| config.offers(Mode::Walk).then(|| own_power(Mode::Walk, &self.walk, log));
        let bike = |log: &mut ImportLog| {
            let none = Streets::default();
            let network =
                || WalkNetwork::for_bikes(self.supply.streets.unwrap_or(&none), &config.walk, &config.bike);
            config.offers(Mode::Bike).then(|| own_power(Mode::Bike, &network(), log))
        };
        let transit = |log: &mut ImportLog| {
            let timetable = self.supply.timetable.filter(|_| config.offers(Mode::Transit))?;
            let level = transit::level(timetable, zones, &self.walk, &config.transit, log);
            Some(level.map(|level| with_money(level, "fare", config)))
        };
        let ((road, walk), (transit, bike)) =
            both(log, |log| both(log, road, walk), |log| both(log, transit, bike));
        let made = Mode::ALL.into_iter().zip([road, transit, walk, bike]);
        let levels = made
            .filter_map(|(mode, level)| Some(level?.map(|level| (mode, level))))
            .collect::<Result<Vec<_>>>()?;
        if levels.is_empty() {
            return Err(Error::new("the input allows none of the modes in `mode.options`")
                .advice("`car` needs --osm with roads, and `transit` needs --gtfs"));
        }
        Ok(levels)
    }
}

/// Makes the money in a column count, at the value of time of all who share a vehicle.
fn with_money(level: GraphLevel, column: &str, config: &Config) -> GraphLevel {
    let per_minute = config.mode.money_per_minute() * level.occupancy();
    let has_any = level.edges().iter().any(|edge| edge.attribute(column).is_some());
    if has_any { level.with_toll(column, per_minute) } else { level }
}

/// Zones are a level's first nodes, and only connectors may touch them.
fn check_ids(level: &GraphLevel, zones: &[Zone]) -> Result<()> {
    for (index, edge) in level.edges().iter().enumerate() {
        let (from, to) = level.ends(index);
        if let Some(zone) = zones.get(from.min(to)).filter(|_| edge.attribute("kind") != Some("connector")) {
            let cause = format!("zone {} has the id of a node of level `{}`", quoted(&zone.id), level.name());
            return Err(Error::new(cause).advice("rename the zone"));
        }
    }
    Ok(())
}
