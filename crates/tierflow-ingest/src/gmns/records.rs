//! The GMNS tables, as plain records.

use rustc_hash::FxHashSet;
use tierflow_city::geo::Point;

/// x and y.
pub(super) type Position = (f64, f64);

pub(super) struct Node {
    pub id: String,
    pub position: Option<Position>,
    pub zone: Option<String>,
    pub is_centroid: bool,
}

/// Who may use a link or a turn.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Users {
    /// A car with one traveller.
    pub car: bool,
    pub foot: bool,
    pub bike: bool,
}

/// Which way a row may be driven.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Direction {
    Forward,
    Backward,
    Both,
}

/// A row of the link table.
pub(super) struct Link {
    pub id: String,
    pub from: usize,
    pub to: usize,
    /// `None` where the row does not say.
    pub direction: Option<Direction>,
    /// Another row has the same id, and runs the other way. Of the two, the second is `Some(true)`.
    pub is_reverse: Option<bool>,
    /// In the network's own units, as is `speed`.
    pub length: Option<f64>,
    pub speed: Option<f64>,
    /// Minutes, where the table gives them outright.
    pub time: Option<f64>,
    pub fixed: f64,
    /// The column `capacity`, which ought to be per lane.
    pub capacity: Option<f64>,
    pub lanes: Option<f64>,
    /// A capacity that is certainly over all lanes.
    pub total_capacity: Option<f64>,
    pub b: Option<f64>,
    pub power: Option<f64>,
    pub toll: f64,
    pub name: String,
    pub facility: String,
    /// `None` where the row does not say.
    pub users: Option<Users>,
    pub geometry: Vec<Position>,
}

impl Link {
    /// Whether the name of its facility type has one of these words.
    pub fn is_of_type(&self, words: &[&str]) -> bool {
        let facility = self.facility.to_lowercase();
        words.iter().any(|word| facility.contains(word))
    }

    pub fn is_motorway(&self) -> bool {
        self.is_of_type(&["motorway", "freeway", "interstate", "expressway", "ramp"])
    }
}

pub(super) struct Network {
    pub nodes: Vec<Node>,
    /// The links that cars may use.
    pub links: Vec<Link>,
    /// The others.
    pub paths: Vec<Link>,
    /// Positions are longitude and latitude.
    pub is_geographic: bool,
}

impl Network {
    /// Whether a link only stands for the streets of a zone, so that its numbers need not be physical.
    pub fn is_connector(&self, link: &Link) -> bool {
        self.nodes[link.from].is_centroid
            || self.nodes[link.to].is_centroid
            || link.is_of_type(&["connector"])
    }

    /// The links that cars may use, without the connectors.
    pub fn roads(&self) -> impl Iterator<Item = &Link> {
        self.links.iter().filter(|link| !self.is_connector(link))
    }

    /// km or, on a plane, its own unit.
    pub fn distance(&self, a: Position, b: Position) -> f64 {
        match self.is_geographic {
            true => Point::new(a.0, a.1).km_to(Point::new(b.0, b.1)),
            false => (a.0 - b.0).hypot(a.1 - b.1),
        }
    }

    /// The length of a link's line on the map, in the unit of [`Self::distance`].
    pub fn span(&self, link: &Link) -> Option<f64> {
        if link.geometry.is_empty() {
            Some(self.distance(self.nodes[link.from].position?, self.nodes[link.to].position?))
        } else {
            Some(link.geometry.windows(2).map(|pair| self.distance(pair[0], pair[1])).sum())
        }
    }

    /// A link's line, starting at the node `from`. `dir_flag` is too often wrong to be used for this.
    pub fn line_from(&self, link: &Link, from: usize) -> Vec<Position> {
        let mut line = link.geometry.clone();
        let distance = |point: Option<&Position>| Some(self.distance(self.nodes[from].position?, *point?));
        if distance(line.last()) < distance(line.first()) {
            line.reverse();
        }
        line
    }

    /// The ids of the links that are closed to cars.
    pub fn path_ids(&self) -> FxHashSet<&str> {
        self.paths.iter().map(|path| &*path.id).collect()
    }
}

/// Of the values above 0.
pub(super) fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<f64> = values.filter(|value| value.is_finite() && *value > 0.0).collect();
    let middle = values.len() / 2;
    (!values.is_empty()).then(|| *values.select_nth_unstable_by(middle, f64::total_cmp).1)
}
