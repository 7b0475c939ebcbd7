//! The networks of a city, and the graph level of each.

use tierflow_model::table::quoted;
use tierflow_model::{Error, GraphLevel, Result};

use crate::config::Config;
use crate::geo::Point;
use crate::log::{ImportLog, both};
use crate::nearest::Index;
use crate::road::{self, Roads, Traffic};
use crate::streets::Streets;
use crate::timetable::Timetable;
use crate::transit;
use crate::walk::{self, WalkNetwork};
use crate::zones::{Site, Zone};

/// What the input offers to travel on.
pub(crate) struct Networks<'a> {
    extract: Option<&'a Streets>,
    roads: Option<Roads<'a>>,
    walk: WalkNetwork,
    timetable: Option<&'a Timetable>,
}

impl<'a> Networks<'a> {
    pub(crate) fn new(
        extract: Option<&'a Streets>,
        timetable: Option<&'a Timetable>,
        config: &Config,
        log: &mut ImportLog,
    ) -> Self {
        let on_foot = extract.filter(|_| config.mode.offers("walk") || timetable.is_some());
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
        Self { extract, roads, walk, timetable }
    }

    pub(crate) fn km_to(&self, point: Point, stops: &Index) -> f64 {
        let road = self.roads.as_ref().and_then(|roads| roads.km_to_street(point));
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
        let points = match (self.timetable, self.extract) {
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

    pub(crate) fn levels(
        &self,
        zones: &[Zone],
        traffic: &[Traffic],
        config: &Config,
        log: &mut ImportLog,
    ) -> Result<Vec<GraphLevel>> {
        let offers = |mode| config.mode.offers(mode);
        let (roads, timetable) =
            (self.roads.as_ref().filter(|_| offers("car")), self.timetable.filter(|_| offers("transit")));
        let road =
            |log: &mut ImportLog| roads.map(|roads| road::level(roads, zones, traffic, &config.road, log));
        let walk = |log: &mut ImportLog| offers("walk").then(|| walk::level(&self.walk, zones, log));
        let transit = |log: &mut ImportLog| {
            timetable.map(|timetable| transit::level(timetable, zones, &self.walk, &config.transit, log))
        };
        let ((road, walk), transit) = both(log, |log| both(log, road, walk), transit);
        road.iter().chain(&walk).try_for_each(|level| check_ids(level, zones))?;
        let transit = transit.transpose()?;
        let levels: Vec<GraphLevel> = [road, transit, walk].into_iter().flatten().collect();
        if levels.is_empty() {
            return Err(Error::new("the input allows none of the modes in `mode.options`")
                .advice("`car` needs --osm with roads, and `transit` needs --gtfs"));
        }
        Ok(levels)
    }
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
