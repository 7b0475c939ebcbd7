//! GMNS, the General Modeling Network Specification.

mod arcs;
mod export;
mod folder;
mod graph;
mod movements;
mod tables;
#[cfg(test)]
mod tests;
mod units;
mod uses;

pub use export::export_gmns;

use crate::demand::DemandFile;
use crate::network::{self, check_option};
use crate::{ImportLog, Importer};
use folder::find;
use graph::Graph;
use rustc_hash::FxHashMap;
use std::path::{Path, PathBuf};
use tables::Network;
use tierflow_model::{Demand, Error, GraphLevel, Model, Result};
use units::{Declared, Units};
use uses::Uses;

/// Imports the car network of a GMNS folder as one level, `road`. An edge's id is its `link_id`.
#[derive(Clone, Debug)]
#[must_use]
pub struct Gmns {
    folder: PathBuf,
    demand: Option<PathBuf>,
    gamma: f64,
    branch_penalty: bool,
    toll_weight: f64,
    movements: bool,
    length_unit: Option<String>,
    speed_unit: Option<String>,
}

impl Gmns {
    /// An import of the folder that holds `node.csv` and `link.csv`, with gamma 0.
    pub fn new(folder: impl Into<PathBuf>) -> Self {
        Self {
            folder: folder.into(),
            demand: None,
            gamma: 0.0,
            branch_penalty: false,
            toll_weight: 0.0,
            movements: true,
            length_unit: None,
            speed_unit: None,
        }
    }

    /// Takes the demand from this CSV or OMX file, and not from the folder's `demand.csv`.
    pub fn demand(self, file: impl Into<PathBuf>) -> Self {
        Self { demand: Some(file.into()), ..self }
    }

    /// Sets the logit scale, in minutes.
    pub fn gamma(self, gamma: f64) -> Self {
        Self { gamma, ..self }
    }

    /// As [`Tntp::branch_penalty`](crate::Tntp::branch_penalty).
    pub fn branch_penalty(self, branch_penalty: bool) -> Self {
        Self { branch_penalty, ..self }
    }

    /// Sets the minutes per unit of `toll`; by default 0.
    pub fn toll_weight(self, toll_weight: f64) -> Self {
        Self { toll_weight, ..self }
    }

    /// With `false`, `movement.csv` is not read, and every turn is open.
    pub fn movements(self, movements: bool) -> Self {
        Self { movements, ..self }
    }

    /// Names the unit of `length`: `m`, `km`, `ft` or `mi`.
    pub fn length_unit(self, unit: &str) -> Self {
        Self { length_unit: Some(unit.to_owned()), ..self }
    }

    /// Names the unit of `free_speed`: `km/h`, `mph` or `m/s`.
    pub fn speed_unit(self, unit: &str) -> Self {
        Self { speed_unit: Some(unit.to_owned()), ..self }
    }

    fn required(&self, name: &str) -> Result<PathBuf> {
        find(&self.folder, name).ok_or_else(|| {
            let cause = if self.folder.is_dir() {
                format!("the folder has no {name}")
            } else {
                "this is not a folder".into()
            };
            Error::new(cause).file(&self.folder).advice("give the folder that holds node.csv and link.csv")
        })
    }
}

impl Importer for Gmns {
    fn build(&self, log: &mut ImportLog) -> Result<Model> {
        let folder = &self.folder;
        let level = GraphLevel::new("road", check_option("gamma", self.gamma)?);
        let [nodes, links] = [self.required("node.csv")?, self.required("link.csv")?];
        let declared = Declared::read(folder, self.length_unit.as_deref(), self.speed_unit.as_deref(), log)?;
        let uses = Uses::read(folder, log)?;
        let network = Network::read(folder, [nodes, links.clone()], &uses, log)?;
        let units = Units::infer(&network, &declared, log);
        let arcs = arcs::arcs(&network);
        let (turns, is_split) = match find(folder, "movement.csv").filter(|_| self.movements) {
            Some(path) => movements::read(&path, &network, &arcs, &uses, log)?,
            None => (Default::default(), vec![false; network.nodes.len()]),
        };
        for name in ["segment.csv", "link_tod.csv", "movement_tod.csv", "signal_controller.csv"] {
            if find(folder, name).is_some() {
                log.note(format!("{name} is not used."));
            }
        }
        let locate = |error: Error| if error.path().is_some() { error } else { error.file(&links) };
        let mut graph = Graph { level, network: &network, arcs: &arcs, is_split };
        graph.add_nodes().map_err(locate)?;
        graph.add_links(&units, check_option("toll weight", self.toll_weight)?, log).map_err(locate)?;
        graph.add_turns(&turns);
        let demand = match self.demand.clone().or_else(|| find(folder, "demand.csv")) {
            Some(path) => read_demand(&path, &mut graph, log).map_err(locate)?,
            None => {
                log.warn("The folder has no demand.csv and no --demand was given, so the demand is empty.");
                Demand::new()
            }
        };
        let level = network::add_penalties(graph.level, self.branch_penalty);
        Model::builder().level(level).demand(demand).build()
    }
}

/// Reads a demand whose ids are `zone_id`s or, if they fit better so, `node_id`s.
fn read_demand(path: &Path, graph: &mut Graph, log: &mut ImportLog) -> Result<Demand> {
    let network = graph.network;
    let mut members: FxHashMap<&str, Vec<usize>> = FxHashMap::default();
    for (at, node) in network.nodes.iter().enumerate() {
        node.zone.iter().for_each(|zone| members.entry(zone).or_default().push(at));
    }
    let (is_zone, is_node) =
        (|id: &str| members.contains_key(id), |id: &str| network.node_places.contains_key(id));
    let file = DemandFile::read(path, &|id| is_zone(id) || is_node(id), log)?;
    let strangers = file.used_ids().filter(|id| !is_zone(id)).count();
    // Most zones lying elsewhere than the node of their id shows that the demand means zones, and has a stray id.
    let lies_elsewhere =
        |id: &&str| members.get(id).is_some_and(|all| all.iter().all(|&at| network.nodes[at].id != *id));
    let means_zones = 2 * file.used_ids().filter(lies_elsewhere).count() > file.used_ids().count();
    let by_node = members.is_empty() || (strangers > 0 && !means_zones && file.used_ids().all(is_node));
    if by_node && !members.is_empty() {
        log.warn(format!(
            "The demand's ids were taken for node ids, as {strangers} of them are no node's zone_id."
        ));
    }
    let mut zones = Vec::new();
    let place = |id: &str| {
        let nodes = if by_node {
            vec![*network.node_places.get(id)?]
        } else {
            loading_nodes(network, id, members.get(id)?)
        };
        zones.push((id.to_owned(), nodes));
        Some(zones.len() as u32 - 1)
    };
    let pairs = file.match_zones(place, log)?;
    let ids = graph.add_zones(&zones, log)?;
    log.assumed(
        "zones that go by the id of their node",
        ids.iter().zip(&zones).filter(|(id, zone)| **id != zone.0).count(),
    );
    log.note(format!("The demand is from {}.", path.file_name().unwrap_or_default().display()));
    Ok(network::demand(&ids, &pairs))
}

/// Where a zone's trips start and end: at its centroid, at the node with its id, or else at any of its nodes.
fn loading_nodes(network: &Network, zone: &str, members: &[usize]) -> Vec<usize> {
    let centroid = members.iter().find(|&&at| network.nodes[at].is_centroid);
    let namesake = members.iter().find(|&&at| network.nodes[at].id == zone);
    centroid.or(namesake).map_or_else(|| members.to_vec(), |&at| vec![at])
}
