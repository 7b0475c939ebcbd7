//! Which links make which features of which layers of the map.

use crate::links::Link;
use crate::page::Place;
use crate::page::map::Layer;
use rustc_hash::FxHashMap;

/// The features of one layer: a level's links, or its rides.
pub(crate) struct Plate<'a> {
    pub level: &'a str,
    pub rides: bool,
    /// Whether volumes are vehicles.
    pub road: bool,
    /// The links of each feature, from the busiest. Rides between the same two stops are one feature.
    pub features: Vec<Vec<&'a Link<'a>>>,
}

/// The plates of the links that have a shape.
pub(crate) struct Atlas<'a> {
    pub plates: Vec<Plate<'a>>,
    /// By [`Link::source`].
    places: FxHashMap<(usize, usize), Place>,
}

impl<'a> Atlas<'a> {
    pub fn new(links: &'a [Link<'a>]) -> Self {
        let mut drawn: Vec<&Link> = links.iter().filter(|link| !link.shape.is_empty()).collect();
        // Roads come first, to be the backdrop.
        drawn.sort_by_key(|link| (link.vehicles.is_none(), link.level, link.is_ride()));
        let mut atlas = Self { plates: Vec::new(), places: FxHashMap::default() };
        for links in drawn.chunk_by(|a, b| (a.level, a.is_ride()) == (b.level, b.is_ride())) {
            let (level, rides, road) = (links[0].level, links[0].is_ride(), links[0].vehicles.is_some());
            let (mut features, mut by_ends) = (Vec::<Vec<&Link>>::new(), FxHashMap::default());
            for &link in links {
                let ends =
                    [link.shape[0], link.shape[link.shape.len() - 1]].map(|point| point.map(f64::to_bits));
                let at = if rides { *by_ends.entry(ends).or_insert(features.len()) } else { features.len() };
                match features.get_mut(at) {
                    Some(feature) => feature.push(link),
                    None => features.push(vec![link]),
                }
                atlas.places.insert(link.source, (atlas.plates.len(), at));
            }
            features.iter_mut().for_each(|links| links.sort_by(|a, b| b.joint_flow.total_cmp(&a.joint_flow)));
            atlas.plates.push(Plate { level, rides, road, features });
        }
        atlas
    }

    pub fn place(&self, source: (usize, usize)) -> Option<Place> {
        self.places.get(&source).copied()
    }

    /// Whether any link comes from OpenStreetMap.
    pub fn has_osm(&self) -> bool {
        self.plates.iter().any(|plate| plate.firsts().any(|link| !link.osm_way.is_empty()))
    }
}

impl<'a> Plate<'a> {
    /// The link that stands for each feature.
    pub fn firsts(&self) -> impl Iterator<Item = &'a Link<'a>> {
        self.features.iter().map(|links| links[0])
    }

    /// For each feature, the sum over its links.
    pub fn sums(&self, value: impl Fn(&Link) -> f64) -> impl Iterator<Item = f64> {
        self.features.iter().map(move |links| links.iter().map(|link| value(link)).sum())
    }

    pub fn unit(&self) -> &'static str {
        match (self.road, self.rides) {
            (true, _) => "Vehicles per hour",
            (false, true) => "Passengers per hour",
            (false, false) if self.level == "bike" => "Cyclists per hour",
            (false, false) => "Flow per hour",
        }
    }

    /// A layer with the shapes, names and ids.
    pub fn layer(&self) -> Layer {
        let name = match (self.level, self.rides) {
            ("road", false) => "Traffic".into(),
            ("transit", true) => "Transit".into(),
            ("bike", false) => "Cycling".into(),
            (level, true) => format!("Rides in {level}"),
            (level, false) => level.into(),
        };
        let mut layer = Layer::new(&name, self.firsts().map(|link| link.shape.as_slice()));
        layer.note = "Each direction lies to the right of the way it runs. Click a link for details.".into();
        layer.named = !self.rides;
        layer.texts("Name", self.firsts().map(|link| link.name));
        layer.ids(if self.rides { "Busiest ride's id" } else { "Id" }, self.firsts().map(|link| link.id));
        layer
    }

    /// Adds the fields that a scenario can select by.
    pub fn add_sources(&self, layer: &mut Layer) {
        if !self.rides {
            return layer.texts("OSM way", self.firsts().map(|link| link.osm_way));
        }
        layer.texts("Busiest line", self.firsts().map(|link| link.line_name));
        let lines = |links: &Vec<&Link>| {
            let mut lines: Vec<&str> = links.iter().map(|link| link.line).collect();
            lines.sort_unstable();
            lines.dedup();
            lines.join(", ")
        };
        layer.texts(
            "Line ids",
            self.features.iter().map(lines).collect::<Vec<_>>().iter().map(String::as_str),
        );
    }
}
