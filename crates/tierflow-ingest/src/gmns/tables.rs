//! The GMNS tables, as plain records.

use super::folder::{amount, find, open, optional_id};
use super::uses::{Admits, Uses};
use crate::ImportLog;
use rustc_hash::FxHashMap;
use std::path::{Path, PathBuf};
use tierflow_model::Result;
use tierflow_model::table::{Column, Table, fold, quoted};

pub(super) type Point = (f64, f64);

pub(super) struct Node {
    pub id: String,
    pub position: Option<Point>,
    pub zone: Option<String>,
    pub is_centroid: bool,
}

pub(super) struct Link {
    pub id: String,
    pub from: usize,
    pub to: usize,
    pub is_directed: bool,
    /// In the network's own units, as is `speed`.
    pub length: Option<f64>,
    pub speed: Option<f64>,
    /// Minutes, where the table gives them outright.
    pub time: Option<f64>,
    pub fixed: f64,
    /// Per hour, over all lanes.
    pub capacity: Option<f64>,
    pub b: f64,
    pub power: f64,
    pub toll: f64,
    pub name: String,
    pub facility: String,
    pub geometry: Vec<Point>,
}

pub(super) struct Network {
    pub nodes: Vec<Node>,
    pub node_places: FxHashMap<String, usize>,
    pub links: Vec<Link>,
    /// Every link of the table; `None` for one that is closed to cars.
    pub link_places: FxHashMap<String, Option<usize>>,
}

/// The points of a WKT `LINESTRING`, or of a `MULTILINESTRING` joined end to end.
fn points(wkt: &str) -> Option<Vec<Point>> {
    let (kind, list) = wkt.split_once('(')?;
    let point = |text: &str| {
        let parts = text.split(|c: char| c.is_whitespace() || c == '(' || c == ')');
        let mut numbers = parts.filter(|part| !part.is_empty()).map(|part| part.parse().ok());
        Some((numbers.next()??, numbers.next()??)).filter(|(x, y): &Point| x.is_finite() && y.is_finite())
    };
    let points: Vec<Point> = list.split(',').map(point).collect::<Option<_>>()?;
    (kind.to_uppercase().contains("LINESTRING") && points.len() > 1).then_some(points)
}

const NODE_COLUMNS: [Column; 5] = [
    Column::required("node_id"),
    Column::required("x_coord"),
    Column::required("y_coord"),
    Column::optional("zone_id"),
    Column::optional("node_type"),
];

/// Shapefiles cut names to ten letters; the `vdf` columns are the dialect of DTALite and Path4GMNS.
const LINK_COLUMNS: [Column; 19] = [
    Column::required("link_id"),
    Column::required("from_node_id").or(&["from_node_"]),
    Column::required("to_node_id"),
    Column::optional("directed"),
    Column::optional("length"),
    Column::optional("free_speed"),
    Column::optional("vdf_fftt1").or(&["vdf_fftt", "free_flow_time"]),
    Column::optional("fixed_minutes"),
    Column::optional("capacity"),
    Column::optional("lanes"),
    Column::optional("vdf_cap1").or(&["vdf_cap"]),
    Column::optional("vdf_alpha1").or(&["vdf_alpha"]),
    Column::optional("vdf_beta1").or(&["vdf_beta"]),
    Column::optional("toll"),
    Column::optional("name"),
    Column::optional("facility_type").or(&["facility_t"]),
    Column::optional("allowed_uses").or(&["allowed_us"]),
    Column::optional("geometry"),
    Column::optional("geometry_id").or(&["geometry_i"]),
];

impl Network {
    pub fn read(
        folder: &Path,
        [nodes, links]: [PathBuf; 2],
        uses: &Uses,
        log: &mut ImportLog,
    ) -> Result<Self> {
        let (node_places, link_places) = Default::default();
        let mut network = Self { nodes: Vec::new(), node_places, links: Vec::new(), link_places };
        network.read_nodes(&open(&nodes, &NODE_COLUMNS, log)?, log)?;
        let columns = [Column::required("geometry_id").or(&["geometry_i"]), Column::optional("geometry")];
        let geometry = find(folder, "geometry.csv").map(|path| open(&path, &columns, log)).transpose()?;
        let mut shapes = FxHashMap::default();
        if let Some(table) = &geometry {
            let [id, shape] = columns.map(|column| table.column(column.name()));
            for row in table.rows() {
                shapes.insert(row.id(id)?, row.text(shape));
            }
        }
        network.read_links(&open(&links, &LINK_COLUMNS, log)?, &shapes, uses, log)?;
        Ok(network)
    }

    fn read_nodes(&mut self, table: &Table, log: &mut ImportLog) -> Result<()> {
        let [id, x, y, zone, kind] = NODE_COLUMNS.map(|column| table.column(column.name()));
        for row in table.rows() {
            let id = row.id(id)?.to_owned();
            if self.node_places.insert(id.clone(), self.nodes.len()).is_some() {
                return Err(row
                    .error(format!("node {} is listed twice", quoted(&id)))
                    .advice("keep one row per node"));
            }
            self.nodes.push(Node {
                id,
                position: row.number(x)?.zip(row.number(y)?),
                zone: optional_id(&row, zone)?.map(str::to_owned),
                is_centroid: fold(row.text(kind)).contains("centroid"),
            });
        }
        log.read("nodes", self.nodes.len());
        let unplaced = self.nodes.iter().filter(|node| node.position.is_none()).count();
        log.assumed("nodes without coordinates, left off the map", unplaced);
        Ok(())
    }

    fn read_links(
        &mut self,
        table: &Table,
        shapes: &FxHashMap<&str, &str>,
        uses: &Uses,
        log: &mut ImportLog,
    ) -> Result<()> {
        let places = LINK_COLUMNS.map(|column| table.column(column.name()));
        let [
            id,
            from,
            to,
            directed,
            length,
            speed,
            time,
            fixed,
            per_lane,
            lanes,
            total,
            b,
            power,
            toll,
            rest @ ..,
        ] = places;
        let [name, facility, allowed, geometry, geometry_id] = rest;
        log.read("links", table.rows().len());
        for row in table.rows() {
            let amount = |column| amount(table, &row, column);
            let node = |column| {
                let id = row.id(column)?;
                let unknown =
                    || row.error(format!("node {} is not in node.csv", quoted(id))).advice("add the node");
                self.node_places.get(id).copied().ok_or_else(unknown)
            };
            let (id, from, to) = (row.id(id)?, node(from)?, node(to)?);
            let (per_lane, lanes, total) = (amount(per_lane)?, amount(lanes)?, amount(total)?);
            let is_connector = self.nodes[from].is_centroid || self.nodes[to].is_centroid;
            let is_path = total.or(per_lane).is_none_or(|capacity| capacity == 0.0) && lanes == Some(0.0)
                || total.or(per_lane) == Some(0.0);
            let refusal = match uses.admits(row.text(allowed), log) {
                Admits::Others => Some("links closed to cars by allowed_uses"),
                Admits::Unsaid if is_path && !is_connector => Some("links with no motor lane or no capacity"),
                _ => None,
            };
            if self.link_places.insert(id.to_owned(), refusal.is_none().then_some(self.links.len())).is_some()
            {
                return Err(row
                    .error(format!("link {} is listed twice", quoted(id)))
                    .advice("give each its own id"));
            } else if let Some(reason) = refusal {
                log.dropped(reason, 1);
                continue;
            }
            let lanes = lanes.filter(|&lanes| lanes > 0.0);
            log.assumed(
                "links given one lane",
                usize::from(lanes.is_none() && total.is_none() && per_lane.is_some()),
            );
            let is_directed = if optional_id(&row, directed)?.is_some() { row.flag(directed)? } else { None };
            log.assumed("links taken as one-way, as `directed` is blank", usize::from(is_directed.is_none()));
            let shared = optional_id(&row, geometry_id)?.and_then(|id| shapes.get(id).copied());
            let wkt = optional_id(&row, geometry)?.or(shared).filter(|wkt| !wkt.is_empty());
            let geometry = wkt.and_then(points);
            log.dropped("geometries that are no WKT line", usize::from(wkt.is_some() && geometry.is_none()));
            let text =
                |column| Some(row.label(column)).filter(|&text| text != "NaN").unwrap_or_default().to_owned();
            self.links.push(Link {
                id: id.to_owned(),
                from,
                to,
                is_directed: is_directed.unwrap_or(true),
                length: amount(length)?,
                speed: amount(speed)?.filter(|&speed| speed > 0.0),
                time: amount(time)?,
                fixed: row.number(fixed)?.unwrap_or(0.0),
                capacity: total.or(per_lane.map(|each| each * lanes.unwrap_or(1.0))).filter(|&all| all > 0.0),
                b: amount(b)?.unwrap_or(0.15),
                power: amount(power)?.unwrap_or(4.0),
                toll: amount(toll)?.unwrap_or(0.0),
                name: text(name),
                facility: text(facility),
                geometry: geometry.unwrap_or_default(),
            });
        }
        if self.links.is_empty() {
            return Err(
                tierflow_model::Error::new("the table has no link that cars may use").file(table.path())
            );
        }
        Ok(())
    }
}
