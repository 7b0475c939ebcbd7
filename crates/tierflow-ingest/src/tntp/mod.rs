//! TNTP networks, the format of the Transportation Networks for Research collection.

mod files;
#[cfg(test)]
mod tests;

use crate::importer::Importer;
use crate::network::{self, Unit, check_option, check_routing};
use files::{File, Link};
use std::collections::BTreeMap;
use std::path::PathBuf;
use tierflow_city::ImportLog;
use tierflow_city::links::{self, Junction, LinkNetwork, Routing, ZoneNodes};
use tierflow_model::{MAX_ZONES, Model, Result};

/// The relative difference from `<TOTAL OD FLOW>` that the rounding of entries can explain.
const TOTAL_TOLERANCE: f64 = 1e-4;

/// Imports a TNTP network as one level, `road`. An edge's id is its row's number, from 1.
#[derive(Clone, Debug)]
#[must_use]
pub struct Tntp {
    network: PathBuf,
    trips: Option<PathBuf>,
    nodes: Option<PathBuf>,
    routing: Routing,
    distance_weight: Option<f64>,
    toll_weight: Option<f64>,
    length_unit: Option<String>,
}

impl Tntp {
    /// An import of a network file and a trips file, with gamma 0.
    pub fn new(network: impl Into<PathBuf>, trips: impl Into<PathBuf>) -> Self {
        Self { trips: Some(trips.into()), ..Self::without_trips(network) }
    }

    /// An import of a network alone; its demand is empty.
    pub fn without_trips(network: impl Into<PathBuf>) -> Self {
        Self {
            network: network.into(),
            trips: None,
            nodes: None,
            routing: Routing::default(),
            distance_weight: None,
            toll_weight: None,
            length_unit: None,
        }
    }

    /// Sets the logit scale, in the file's unit of time.
    pub fn gamma(self, gamma: f64) -> Self {
        Self { routing: Routing { gamma: Some(gamma), ..self.routing }, ..self }
    }

    /// Adds `gamma · ln(edges leaving from)` to each edge's `fixed`, which makes the sum over all walks converge.
    pub fn branch_penalty(self, branch_penalty: bool) -> Self {
        Self { routing: Routing { branch_penalty, ..self.routing }, ..self }
    }

    /// Gives every junction its turns as arcs, so that routes turn back only at dead ends. This too makes the sum over
    /// all walks converge, and unlike the branch penalty it adds a cost only to very short links.
    pub fn turns(self, turns: bool) -> Self {
        Self { routing: Routing { turns, ..self.routing }, ..self }
    }

    /// Sets the minutes per unit of length; by default the file's `<DISTANCE FACTOR>`, or 0.
    pub fn distance_weight(self, weight: impl Into<Option<f64>>) -> Self {
        Self { distance_weight: weight.into(), ..self }
    }

    /// Sets the minutes per unit of toll; by default the file's `<TOLL FACTOR>`, or 0.
    pub fn toll_weight(self, weight: impl Into<Option<f64>>) -> Self {
        Self { toll_weight: weight.into(), ..self }
    }

    /// Takes coordinates, in degrees or projected, from a node file.
    pub fn nodes(self, file: impl Into<PathBuf>) -> Self {
        Self { nodes: Some(file.into()), ..self }
    }

    /// Names the file's unit of length (`m`, `km`, `ft` or `mi`), without which results have no distances.
    pub fn length_unit(self, unit: &str) -> Self {
        Self { length_unit: Some(unit.to_owned()), ..self }
    }

    /// The nodes, by their numbers.
    fn junctions(
        &self,
        file: &File,
        links: &[Link],
        zones: u32,
        log: &mut ImportLog,
    ) -> Result<BTreeMap<u64, Junction>> {
        let ends = links.iter().flat_map(|link| [link.from, link.to]);
        let mut nodes: BTreeMap<u64, _> =
            (1..=u64::from(zones)).chain(ends).map(|node| (node, None)).collect();
        // Published files count numbers that no link uses.
        let declared = file.optional("NUMBER OF NODES", log).map_or(nodes.len(), |count| count as usize);
        if nodes.len() > declared {
            log.warn(format!(
                "<NUMBER OF NODES> is {declared}, but the zones and links have {}.",
                nodes.len()
            ));
        }
        log.read("nodes", declared.max(nodes.len()));
        log.dropped("nodes that no link touches", declared.saturating_sub(nodes.len()));
        if let Some(path) = &self.nodes {
            let positions = File::read(path)?;
            for (node, x, y) in positions.positions()? {
                nodes.entry(node).and_modify(|position| *position = Some((x, y)));
            }
            let unplaced = nodes.values().filter(|position| position.is_none()).count();
            if unplaced == nodes.len() {
                return Err(positions.error(0, "the file has none of the network's nodes".into()));
            }
            log.assumed("nodes without coordinates, left off the map", unplaced);
            if nodes.values().flatten().any(|(x, y)| x.abs() > 180.0 || y.abs() > 90.0) {
                log.note("The coordinates are not longitude and latitude, and are drawn on a plane.");
            }
        }
        let first_through = file.optional("FIRST THRU NODE", log).unwrap_or(1.0);
        let junction = |(number, position): (u64, _)| {
            let is_centroid = number != 0 && (number as f64) < first_through;
            (number, Junction { id: number.to_string(), position, is_centroid })
        };
        Ok(nodes.into_iter().map(junction).collect())
    }

    /// `place` gives a node's position in the list of nodes.
    fn links(
        &self,
        file: &File,
        links: &[Link],
        place: impl Fn(u64) -> usize,
        log: &mut ImportLog,
    ) -> Result<Vec<links::Link>> {
        let per_length = self.distance_weight.or(file.optional("DISTANCE FACTOR", log)).unwrap_or(0.0);
        let per_toll = self.toll_weight.or(file.optional("TOLL FACTOR", log)).unwrap_or(0.0);
        check_option("distance weight", per_length).and(check_option("toll weight", per_toll))?;
        log.note(format!("Cost is time + {per_length} × length + {per_toll} × toll, in the file's units."));
        let unit = self.length_unit.as_deref().map(Unit::parse).transpose()?;
        let (mut directed, mut closed) = (Vec::with_capacity(links.len()), 0);
        for (number, link) in (1..).zip(links) {
            let fixed = per_length * link.length + per_toll * link.toll;
            if link.time.is_finite() && link.time.max(fixed) > 1e15 {
                return Err(file.error(link.line, "the link's cost is above 1e15".into()));
            }
            // With no capacity, any flow would make a congestible link's time infinite.
            let is_closed =
                link.time.is_infinite() || (link.capacity == 0.0 && link.time * link.b * link.power > 0.0);
            closed += usize::from(is_closed);
            let length = match unit {
                Some(unit) => ("length", network::length_column(link.length * unit.km()).into()),
                None => ("tntp_length", link.length.to_string().into()),
            };
            let toll = if link.toll > 0.0 { link.toll.to_string() } else { String::new() };
            directed.push(links::Link {
                id: u64::to_string(&number),
                from: place(link.from),
                to: place(link.to),
                minutes: if link.time.is_finite() { link.time } else { 0.0 },
                fixed,
                capacity: Some(link.capacity).filter(|&capacity| capacity > 0.0),
                b: Some(link.b),
                power: Some(link.power),
                is_closed,
                columns: vec![("link_type", link.kind.as_str().into()), ("toll", toll.into()), length],
                ..links::Link::default()
            });
        }
        log.read("links", links.len());
        log.read("links with no free-flow time", links.iter().filter(|link| link.time == 0.0).count());
        log.assumed("links closed for an infinite time or no capacity", closed);
        if closed > 0 {
            log.warn(format!("{closed} links have an infinite time or no capacity, and were closed."));
        }
        Ok(directed)
    }

    fn pairs(&self, zones: u32, log: &mut ImportLog) -> Result<Vec<(u32, u32, f64)>> {
        let Some(path) = &self.trips else {
            log.warn("No trips file was given, so the demand is empty.");
            return Ok(Vec::new());
        };
        let file = File::read(path)?;
        if let Some(count) = file.optional("NUMBER OF ZONES", log).filter(|&count| count != f64::from(zones))
        {
            let cause = format!("the trips are for {count} zones, and the network has {zones}");
            return Err(file.error(0, cause).advice("check that the two files belong together"));
        }
        let mut pairs = file.trips(zones)?;
        log.assumed("repeated demand pairs added up", crate::demand::sort_and_add(&mut pairs));
        let total = pairs.iter().fold(0.0, |sum, pair| sum + pair.2);
        log.read("demand pairs with trips", pairs.len());
        log.read("trips, rounded", total.round() as usize);
        match file.optional("TOTAL OD FLOW", log) {
            Some(stated) if (total - stated).abs() > TOTAL_TOLERANCE * stated => log.warn(format!(
                "{}: the trips add up to {total:.2}, but <TOTAL OD FLOW> is {stated}; is the file cut short?",
                path.display()
            )),
            _ if pairs.is_empty() => log.warn(format!("{}: the file has no trips.", path.display())),
            _ => {}
        }
        Ok(pairs)
    }
}

impl Importer for Tntp {
    fn build(&self, log: &mut ImportLog) -> Result<Model> {
        let routing = check_routing(self.routing)?;
        let file = File::read(&self.network)?;
        let zones = match file.value("NUMBER OF ZONES")? {
            Some(zones) if zones <= MAX_ZONES as f64 => zones as u32,
            Some(zones) => {
                return Err(file.error(0, format!("{zones} zones are above the limit of {MAX_ZONES}")));
            }
            None => {
                return Err(
                    file.error(0, "<NUMBER OF ZONES> is missing: this is not a TNTP network file".into())
                );
            }
        };
        let links = file.links()?;
        if let Some(stated) =
            file.optional("NUMBER OF LINKS", log).filter(|&stated| stated != links.len() as f64)
        {
            let cause = format!("<NUMBER OF LINKS> is {stated}, but the file has {}", links.len());
            return Err(file
                .error(0, cause)
                .advice("check that the file is not cut short, or correct the number"));
        } else if links.is_empty() {
            return Err(file.error(0, "the file has no links".into()));
        }
        log.read("zones", zones as usize);
        let (numbers, nodes): (Vec<u64>, _) = self.junctions(&file, &links, zones, log)?.into_iter().unzip();
        let place = |node: u64| numbers.partition_point(|&number| number < node);
        let mut roads = LinkNetwork::new(nodes, self.links(&file, &links, place, log)?, routing);
        let ids: Vec<String> = (1..=zones).map(|zone| zone.to_string()).collect();
        roads.zones = (1..)
            .zip(&ids)
            .map(|(zone, id)| ZoneNodes { id: id.clone(), nodes: vec![place(zone)] })
            .collect();
        let demand = network::demand(&ids, &self.pairs(zones, log)?);
        Model::builder().level(roads.plain_level(log)?).demand(demand).build()
    }

    fn inputs(&self) -> Vec<PathBuf> {
        [&self.network].into_iter().chain(&self.trips).chain(&self.nodes).cloned().collect()
    }
}
