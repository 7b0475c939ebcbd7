//! The town's streets, as OSM XML.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use super::plan::{self, COLUMNS, Corner, ROWS};

struct Road {
    name: &'static str,
    highway: &'static str,
    /// Further tags, as `key=value` with spaces between.
    tags: &'static str,
    bends: &'static [Corner],
}

const fn road(
    name: &'static str,
    highway: &'static str,
    tags: &'static str,
    bends: &'static [Corner],
) -> Road {
    Road { name, highway, tags, bends }
}

const BRIDGE: &str = "bridge=yes lanes=2 maxspeed=50";

const ROADS: [Road; 21] = [
    road("Old Bridge", "secondary", BRIDGE, &[(0, -1), (0, 1)]),
    road("Mill Bridge", "secondary", BRIDGE, &[(-12, -1), (-12, 1)]),
    road("Harbour Bridge", "primary", BRIDGE, &[(14, -1), (14, 1)]),
    road("Anglers' Footbridge", "footway", "bridge=yes", &[(6, -1), (6, 1)]),
    road("High Street", "secondary", "lanes=2 maxspeed=40", &[(0, 1), (0, 8)]),
    road("North Road", "primary", "lanes=2", &[(0, 8), (0, 16), (2, 18), (2, 23)]),
    road("South Road", "primary", "lanes=4", &[(0, -1), (0, -15), (-2, -17), (-2, -23)]),
    road("Mill Road", "secondary", "lanes=2", &[(-12, -1), (-12, -9)]),
    road("College Road", "secondary", "lanes=2", &[(-12, 1), (-12, 11)]),
    road("Southern Ring", "primary", "maxspeed=60", &[(-12, -9), (-6, -15), (10, -15), (14, -11), (14, -1)]),
    road("Northern Ring", "primary", "maxspeed=60", &[(14, 1), (14, 10), (9, 15), (-8, 15), (-12, 11)]),
    road("Market Street", "secondary", "lanes=2", &[(-12, 5), (14, 5)]),
    road("Dock Road", "secondary", "lanes=2", &[(14, 5), (21, 5), (23, 7), (28, 7)]),
    road("Westgate", "tertiary", "", &[(-12, 5), (-20, 5), (-22, 7), (-27, 7)]),
    road("Orchard Avenue", "secondary", "lanes=2", &[(-25, -10), (-22, -10), (-20, -8), (14, -8)]),
    road("Coast Road", "tertiary", "", &[(14, -8), (19, -8), (24, -13)]),
    road("North Quay", "tertiary", "maxspeed=30", &[(-19, 1), (21, 1)]),
    road("Riverside Drive", "tertiary", "", &[(-21, -1), (20, -1)]),
    road("Abbey Way", "tertiary", "", &[(0, -3), (-12, -15), (-15, -18)]),
    road("Beacon Hill", "tertiary", "", &[(2, 5), (15, 18)]),
    road("Guild Street", "tertiary", "oneway=yes lanes=2", &[(-3, 1), (-3, 8), (3, 8)]),
];

const STEMS: [&str; 28] = [
    "Alder", "Barley", "Bell", "Birch", "Bramble", "Chapel", "Clover", "Cooper", "Dyer", "Elm", "Fern",
    "Foundry", "Hazel", "Heron", "Ivy", "Juniper", "Kiln", "Lark", "Linden", "Maple", "Meadow", "Otter",
    "Quarry", "Rowan", "Saddler", "Tanner", "Willow", "Wren",
];

/// The name of the back street along a row or, if not `is_row`, along a column.
pub(super) fn street_name((column, row): Corner, is_row: bool) -> String {
    let endings =
        if is_row { ["Street", "Terrace", "Grove", "Row"] } else { ["Lane", "Rise", "Way", "Walk"] };
    let stem = if is_row { row.abs() } else { column.abs() } as usize * 11 % STEMS.len();
    format!("{} {}", STEMS[stem], endings[2 * usize::from(row < 0) + usize::from(column < 0)])
}

#[derive(Default)]
struct Map {
    nodes: String,
    ways: String,
    node_count: usize,
    way_count: usize,
    corners: BTreeMap<Corner, usize>,
    /// The blocks that have a street, by their two corners in order.
    drawn: BTreeSet<(Corner, Corner)>,
    signals: BTreeSet<Corner>,
}

impl Map {
    fn node(&mut self, from: Corner, to: Corner, share: f64, tags: &str) -> usize {
        self.node_count += 1;
        let (id, point) = (self.node_count, plan::place_between(from, to, share).rounded());
        let _ = writeln!(
            self.nodes,
            r#"<node id="{id}" lon="{}" lat="{}">{}</node>"#,
            point.lon,
            point.lat,
            xml_tags(tags)
        );
        id
    }

    fn corner(&mut self, corner: Corner) -> usize {
        if !self.corners.contains_key(&corner) {
            let id = self.node(
                corner,
                corner,
                0.0,
                if self.signals.contains(&corner) { "highway=traffic_signals" } else { "" },
            );
            self.corners.insert(corner, id);
        }
        self.corners[&corner]
    }

    fn way(&mut self, corners: &[Corner], name: &str, tags: &str) {
        let mut nodes = vec![self.corner(corners[0])];
        for pair in corners.windows(2) {
            self.drawn.insert((pair[0].min(pair[1]), pair[0].max(pair[1])));
            nodes.extend([self.node(pair[0], pair[1], 0.5, ""), self.corner(pair[1])]);
        }
        self.way_count += 1;
        let nodes: String = nodes.iter().map(|node| format!(r#"<nd ref="{node}"/>"#)).collect();
        let (id, tags) = (self.way_count, xml_tags(tags));
        let _ = writeln!(self.ways, r#"<way id="{id}">{nodes}<tag k="name" v="{name}"/>{tags}</way>"#);
    }

    /// The name and tags of the back street between two neighbouring corners, if there is one.
    fn back_street(&self, from: Corner, to: Corner) -> Option<(String, &'static str)> {
        let is_row = from.1 == to.1;
        let is_town = |corner| plan::is_built(corner) || plan::is_park(corner);
        if !is_town(from) || !is_town(to) || self.drawn.contains(&(from, to)) {
            return None;
        }
        if plan::is_park(from) || plan::is_park(to) {
            return Some(("Park Path".into(), "highway=footway"));
        }
        // Blocks grow longer towards the edge of town, and lie one way in some districts and the other way in others.
        let district = (from.0.div_euclid(6), from.1.div_euclid(5));
        let is_cross_street = (plan::chance(district, 3) < 0.5) == is_row;
        let gaps = plan::remoteness(from) * if is_cross_street { 0.75 } else { 0.1 };
        (plan::chance(from, 4 + u64::from(is_row)) > gaps)
            .then(|| (street_name(from, is_row), "highway=residential"))
    }
}

fn xml_tags(tags: &str) -> String {
    let pairs = tags.split(' ').filter_map(|tag| tag.split_once('='));
    pairs.map(|(key, value)| format!(r#"<tag k="{key}" v="{value}"/>"#)).collect()
}

pub(super) fn osm_xml() -> String {
    let mut map = Map::default();
    let mut passed = BTreeSet::new();
    for road in ROADS.iter().filter(|road| matches!(road.highway, "primary" | "secondary")) {
        let corners = plan::along(road.bends);
        map.signals.extend(corners[1..corners.len() - 1].iter().filter(|&&corner| !passed.insert(corner)));
    }
    for road in &ROADS {
        map.way(&plan::along(road.bends), road.name, &format!("highway={} {}", road.highway, road.tags));
    }
    let rows = (-ROWS..=ROWS).map(|row| plan::along(&[(-COLUMNS, row), (COLUMNS, row)]));
    let columns = (-COLUMNS..=COLUMNS).map(|column| plan::along(&[(column, -ROWS), (column, ROWS)]));
    for line in rows.chain(columns) {
        let blocks: Vec<_> = line.windows(2).map(|pair| (pair, map.back_street(pair[0], pair[1]))).collect();
        for run in blocks.chunk_by(|a, b| a.1 == b.1) {
            if let (first, Some((name, tags))) = &run[0] {
                let corners: Vec<Corner> =
                    [first[0]].into_iter().chain(run.iter().map(|(pair, _)| pair[1])).collect();
                map.way(&corners, name, tags);
            }
        }
    }
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<osm version=\"0.6\" generator=\"tierflow\">\n{}{}</osm>\n",
        map.nodes, map.ways
    )
}
