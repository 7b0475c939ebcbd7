//! A count as it was published, before it is placed on a model.

use tierflow_files::table::{Column, Row, Table, fold, quoted};
use tierflow_model::{Error, Result};

use crate::streets::Point;

pub(super) const COLUMNS: [Column; 12] = [
    Column::required("count").or(&["observed", "volume", "flow", "boardings"]),
    Column::optional("id").or(&["edge", "edge_id", "link", "link_id"]),
    Column::optional("level"),
    Column::optional("from").or(&["from_node", "from_node_id", "a_node", "anode", "init_node", "a"]),
    Column::optional("to").or(&["to_node", "to_node_id", "b_node", "bnode", "term_node", "b"]),
    Column::optional("lon").or(&["longitude", "lng", "long", "x", "x_coord"]),
    Column::optional("lat").or(&["latitude", "y", "y_coord"]),
    Column::optional("bearing").or(&["heading", "azimuth", "direction_of_travel"]),
    Column::optional("line").or(&["line_id", "route_id"]),
    Column::optional("stop").or(&["stop_id"]),
    Column::optional("site").or(&["site_id", "station", "station_id", "count_point_id"]),
    Column::optional("two_way").or(&["both_ways"]),
];

/// Clockwise from north, in steps of 45 degrees.
const COMPASS: [[&str; 2]; 8] = [
    ["n", "north"],
    ["ne", "northeast"],
    ["e", "east"],
    ["se", "southeast"],
    ["s", "south"],
    ["sw", "southwest"],
    ["w", "west"],
    ["nw", "northwest"],
];

/// A count per hour, and where it was taken: a row of a table of counts.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct CountRow {
    pub(super) count: f64,
    pub(super) id: Option<String>,
    pub(super) level: Option<String>,
    pub(super) nodes: Option<(String, String)>,
    pub(super) position: Option<Point>,
    pub(super) bearing: Option<f64>,
    pub(super) line: Option<String>,
    pub(super) stop: Option<String>,
    pub(super) site: Option<String>,
    pub(super) two_way: Option<bool>,
}

impl CountRow {
    /// A count that is nowhere yet.
    pub fn new(count: f64) -> Self {
        Self { count, ..Self::default() }
    }

    /// Places it on the edge or two-way link with this id, or at `LEVEL:ID`.
    #[must_use]
    pub fn with_id(self, id: impl Into<String>) -> Self {
        Self { id: Some(id.into()), ..self }
    }

    /// Names the graph level, where the rest would fit several.
    #[must_use]
    pub fn with_level(self, level: impl Into<String>) -> Self {
        Self { level: Some(level.into()), ..self }
    }

    /// Places it on the link from one node to another.
    #[must_use]
    pub fn with_nodes(self, from: impl Into<String>, to: impl Into<String>) -> Self {
        Self { nodes: Some((from.into(), to.into())), ..self }
    }

    /// Places it on the nearest road: on both directions together, unless it has a bearing.
    #[must_use]
    pub fn with_position(self, lon: f64, lat: f64) -> Self {
        Self { position: Some([lon, lat]), ..self }
    }

    /// Sets the direction of travel at its position, in degrees clockwise from north.
    #[must_use]
    pub fn with_bearing(self, degrees: f64) -> Self {
        Self { bearing: Some(degrees), ..self }
    }

    /// Makes it the boardings of a line, by id or name.
    #[must_use]
    pub fn with_line(self, line: impl Into<String>) -> Self {
        Self { line: Some(line.into()), ..self }
    }

    /// Makes it the boardings at a stop, by id or name.
    #[must_use]
    pub fn with_stop(self, stop: impl Into<String>) -> Self {
        Self { stop: Some(stop.into()), ..self }
    }

    /// Names its site. The counts of one site are held out together.
    #[must_use]
    pub fn with_site(self, site: impl Into<String>) -> Self {
        Self { site: Some(site.into()), ..self }
    }

    /// Says whether it is of both directions together.
    #[must_use]
    pub fn with_two_way(self, two_way: bool) -> Self {
        Self { two_way: Some(two_way), ..self }
    }

    /// `None` if the row has no count.
    pub(super) fn read(table: &Table, row: &Row) -> Result<Option<Self>> {
        let number = |name| row.number(table.column(name));
        let id = |name| match row.text(table.column(name)) {
            "" => Ok(None),
            _ => row.id(table.column(name)).map(|id| Some(id.to_owned())),
        };
        let Some(count) = number("count")? else { return Ok(None) };
        let direction = row.text(table.column("bearing"));
        let bearing = match compass(direction) {
            Some(degrees) => Some(degrees),
            None if ["both", "c", "combined"].contains(&fold(direction).as_str()) => None,
            None => number("bearing")
                .map_err(|error| error.advice("give degrees from north, or N, NE, E and so on"))?,
        };
        Ok(Some(Self {
            count,
            id: id("id")?,
            level: id("level")?,
            nodes: id("from")?.zip(id("to")?),
            position: number("lon")?.zip(number("lat")?).map(Point::from),
            bearing,
            line: id("line")?,
            stop: id("stop")?,
            site: id("site")?,
            two_way: row.flag(table.column("two_way"))?,
        }))
    }

    pub(super) fn is_boardings(&self) -> bool {
        self.line.is_some() || self.stop.is_some()
    }

    pub(super) fn validate(&self) -> Result<()> {
        if !(self.count >= 0.0 && self.count.is_finite()) {
            return Err(
                Error::new(format!("the count is {}", self.count)).advice("leave a missing count empty")
            );
        }
        match self.bearing.filter(|degrees| !(-360.0..=360.0).contains(degrees)) {
            Some(degrees) => Err(Error::new(format!("the bearing is {degrees}"))
                .advice("give degrees from north, or leave it empty for both directions together")),
            None => Ok(()),
        }
    }

    /// Where it says that it is, in words.
    pub(super) fn place(&self) -> String {
        let named = |noun: &str, id: &Option<String>| id.as_ref().map(|id| format!("{noun} {}", quoted(id)));
        let parts = [
            named("id", &self.id),
            self.nodes.as_ref().map(|(from, to)| format!("from {} to {}", quoted(from), quoted(to))),
            self.position.map(|[lon, lat]| format!("at {lon}, {lat}")),
            self.bearing.map(|degrees| format!("bearing {degrees}")),
            named("line", &self.line),
            named("stop", &self.stop),
        ];
        parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
    }
}

/// `N`, `NB`, `north` or `northbound`, and so on round the compass.
fn compass(text: &str) -> Option<f64> {
    let word = text.to_ascii_lowercase().replace([' ', '-', '_'], "");
    let word = word.strip_suffix("bound").or(word.strip_suffix('b')).unwrap_or(&word);
    COMPASS.iter().position(|names| names.contains(&word)).map(|at| 45.0 * at as f64)
}
