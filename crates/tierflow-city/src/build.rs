//! Assembles a city: purposes and fixed trips, above the choice of mode, above the graph levels.

use rustc_hash::FxHashSet;
use tierflow_model::table::quoted;
use tierflow_model::{Error, Level, Matrix, Model, Result};

use crate::config::Config;
use crate::demand::{self, TripEnds};
use crate::external;
use crate::gates::{Gate, MAX_GATES};
use crate::log::ImportLog;
use crate::modes::Modes;
use crate::nearest::Index;
use crate::networks::{Networks, Supply};
use crate::purpose::Mode;
use crate::reach::Routes;
use crate::road::{Border, Traffic};
use crate::travel::Travel;
use crate::zones::{self, Zone};

/// Makes a model from a city's records.
pub struct Builder<'a> {
    networks: Networks<'a>,
    config: &'a Config,
}

impl<'a> Builder<'a> {
    pub fn new(supply: Supply<'a>, config: &'a Config, log: &mut ImportLog) -> Self {
        Self { networks: Networks::new(supply, config, log), config }
    }

    /// Zones for a city that has none.
    pub fn grid_zones(&self, log: &mut ImportLog) -> Result<Vec<Zone>> {
        zones::from_sites(&self.networks.sites(self.config), &self.config.zones, log)
    }

    /// A gate, with guessed traffic, for each main road that the edge of the map cuts.
    pub fn guess_gates(&self) -> Vec<Gate> {
        let roads = self.networks.roads.as_ref().filter(|_| self.config.offers(Mode::Car));
        roads.map_or_else(Vec::new, |roads| {
            Border::new(roads, &self.config.road).gates(&self.config.externals)
        })
    }

    /// Refuses zones that belong to another city, and names those at the fringe.
    pub fn check_zones(&self, zones: &[Zone], log: &mut ImportLog) -> Result<()> {
        let stops =
            Index::of_points(self.networks.supply.timetable.iter().flat_map(|all| all.served_stops()));
        let (km_to, reach) = (|point| self.networks.km_to(point, &stops), self.config.road.connectors.max_km);
        zones::check_place(zones, km_to, reach, &self.config.zones, log)
    }

    /// Refuses gates that cannot stand beside these zones, or that are far from the network.
    pub fn check_gates(&self, gates: &[Gate], zones: &[Zone]) -> Result<()> {
        if gates.len() > MAX_GATES {
            let cause = format!("there are {} gates, above the limit of {MAX_GATES}", gates.len());
            return Err(Error::new(cause).advice("list only the main roads in --externals"));
        }
        let (ids, no_stops): (FxHashSet<&str>, _) =
            (zones.iter().map(|zone| &*zone.id).collect(), Index::of_points([]));
        for gate in gates {
            let refuse = |cause: &str, advice| {
                Err(Error::new(format!("gate {} {cause}", quoted(&gate.id))).advice(advice))
            };
            if ids.contains(&*gate.id) {
                return refuse("has the id of a zone", "rename it, or take it out of the zones");
            }
            let km = self.networks.km_to(gate.points[0], &no_stops);
            if km.is_finite() && km > self.config.road.connectors.max_km {
                let advice =
                    "put it where its road leaves the map, and check that `lon` and `lat` are not swapped";
                return refuse(&format!("lies {km:.1} km from the nearest road"), advice);
            }
        }
        Ok(())
    }

    pub fn model(&self, travel: &Travel, log: &mut ImportLog) -> Result<Model> {
        let (Travel { zones, gates, demand: given, background }, config) = (travel, self.config);
        let places: Vec<Zone> = zones.iter().cloned().chain(gates.iter().map(Gate::zone)).collect();
        let purposes = config.purposes_beside(given.is_some());
        let ends =
            purposes.iter().map(|purpose| TripEnds::new(zones, purpose)).collect::<Result<Vec<_>>>()?;
        let traffic = traffic(travel, &ends, config.road.occupancy);
        let graphs = self.networks.levels(&places, gates, &traffic, config, log)?;
        let needs_roads = !gates.is_empty() || !background.is_empty();
        if needs_roads && graphs[0].0 != Mode::Car {
            return Err(Error::new(
                "external and background traffic go by car, and the model has no car mode",
            )
            .advice("give --osm with roads, and keep `car` in `mode.options`"));
        }

        let (routes, mut modes) = (Routes::new(&places, &graphs), Modes::new(zones, &graphs, config));
        let (mut first, mut matrices) = (Vec::new(), Vec::new());
        for (purpose, ends) in purposes.iter().zip(ends) {
            let (below, ends) =
                (modes.level_for(&purpose.mode, &purpose.name)?, ends.routable(&routes, log)?);
            match purpose.demand.model.as_str() {
                "gravity" => matrices.push(Matrix::new(
                    &purpose.name,
                    below,
                    demand::fixed(&ends.gravity(&routes), zones, 1.0),
                )),
                _ => first.push(ends.destination_level(&below)),
            }
        }
        if let Some(pairs) = given {
            matrices.push(Matrix::new(
                "demand",
                modes.level_for(&config.mode, "mode")?,
                demand::fixed(pairs, &places, 1.0),
            ));
        }
        self.warn_of_demand(travel, log);

        // Traffic from outside goes where the trips inside start and end.
        let mut sizes: Vec<f64> =
            traffic[..zones.len()].iter().map(|[out, arriving]| out + arriving).collect();
        if sizes.iter().all(|&size| size == 0.0) {
            sizes = zones.iter().map(|zone| zone.population + zone.jobs).collect();
        }
        let (from_outside, through) = external::traffic(gates, &places, &sizes, &routes, config, log)?;
        first.extend(from_outside);
        matrices.extend(through);
        if !background.is_empty() {
            let persons = demand::fixed(background, &places, config.road.occupancy);
            matrices.push(Matrix::new("background", Mode::Car.level(), persons));
        }

        let Modes { levels: choices, classes, .. } = modes;
        let mut model = Model::builder();
        if first.is_empty() {
            // The first level is then a choice of mode, and the trips that led to it are the model's own demand.
            model = model.demand(matrices.remove(0).demand().clone());
        }
        let is_used = |mode: Mode| {
            purposes.iter().any(|purpose| purpose.mode.offers(mode))
                || given.is_some() && config.mode.offers(mode)
                || mode == Mode::Car && needs_roads
        };
        let graphs = graphs.into_iter().filter(|&(mode, _)| is_used(mode)).map(|(_, graph)| graph.into());
        let levels = first.into_iter().map(Level::from).chain(choices.into_iter().map(Level::from));
        model = levels.chain(graphs).fold(model, |model, level| model.level(level));
        model = classes.into_iter().fold(model, |model, class| model.class(class));
        matrices.into_iter().fold(model, |model, matrix| model.matrix(matrix)).build()
    }

    fn warn_of_demand(&self, travel: &Travel, log: &mut ImportLog) {
        let Config { demand, purposes, .. } = self.config;
        let made_up = match (purposes.len(), &travel.demand) {
            (0, Some(_)) if demand.returning > 0.0 => {
                return log.warn(
                    "`demand.returning` has no effect on --demand, whose trips go in the direction given",
                );
            }
            (0, Some(_)) => return,
            (0, None) => format!(
                "a {} model made it up, at {} trips per resident and hour",
                demand.model, demand.trip_rate
            ),
            _ => "it was made up from the rates of the purposes".to_owned(),
        };
        log.warn(format!(
            "the demand is uncalibrated: {made_up}; give --demand, or calibrate the model, before relying on the flows"
        ));
    }
}

/// Roughly the persons that leave and enter each zone, and then each gate.
fn traffic(travel: &Travel, ends: &[TripEnds], occupancy: f64) -> Vec<Traffic> {
    let mut traffic = vec![[0.0; 2]; travel.zones.len()];
    traffic.extend(travel.gates.iter().map(|gate| gate.vehicles.map(|vehicles| vehicles * occupancy)));
    for ends in ends {
        traffic
            .iter_mut()
            .flatten()
            .zip(ends.traffic().into_iter().flatten())
            .for_each(|(sum, trips)| *sum += trips);
    }
    for (pairs, factor) in
        [(travel.demand.as_deref().unwrap_or_default(), 1.0), (&travel.background, occupancy)]
    {
        for &(from, to, trips) in pairs.iter().filter(|pair| pair.0 != pair.1) {
            traffic[from as usize][0] += factor * trips;
            traffic[to as usize][1] += factor * trips;
        }
    }
    traffic
}
