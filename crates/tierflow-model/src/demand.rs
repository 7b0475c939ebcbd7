//! Trips per hour between zones.

use std::path::PathBuf;

use rustc_hash::FxHashMap;

/// A list of origin-destination pairs with their trips per hour. Rows for the same pair add up.
#[derive(Debug, Clone, Default)]
pub struct Demand {
    zones: Vec<String>,
    index: FxHashMap<String, u32>,
    pub(crate) pairs: Vec<(u32, u32, f64)>,
    /// The table that it was read from.
    pub(crate) file: Option<PathBuf>,
    /// For each zone, the line of that table that first names it; may be shorter than `zones`.
    pub(crate) zone_lines: Vec<u64>,
}

impl Demand {
    /// No demand.
    pub fn new() -> Self {
        Self::default()
    }

    /// The number of the zone with this id, which is added if it is new.
    pub fn zone(&mut self, id: &str) -> usize {
        if let Some(&at) = self.index.get(id) {
            return at as usize;
        }
        self.index.insert(id.to_owned(), self.zones.len() as u32);
        self.zones.push(id.to_owned());
        self.zones.len() - 1
    }

    /// Adds trips between two zones, by id.
    pub fn add(&mut self, origin: &str, destination: &str, trips: f64) {
        let (origin, destination) = (self.zone(origin), self.zone(destination));
        self.add_numbered(origin, destination, trips);
    }

    /// Adds trips between two zones, by the numbers that [`Demand::zone`] gave.
    ///
    /// # Panics
    /// If there is no such zone.
    pub fn add_numbered(&mut self, origin: usize, destination: usize, trips: f64) {
        assert!(origin.max(destination) < self.zones.len(), "zone numbers come from `Demand::zone`");
        self.pairs.push((origin as u32, destination as u32, trips));
    }

    /// Multiplies each row's trips by `factor(origin, destination)`, which takes zone numbers.
    #[must_use]
    pub fn scaled(mut self, factor: impl Fn(usize, usize) -> f64) -> Self {
        for (origin, destination, trips) in &mut self.pairs {
            *trips *= factor(*origin as usize, *destination as usize);
        }
        self
    }

    /// The ids of the zones, by number.
    pub fn zones(&self) -> &[String] {
        &self.zones
    }

    /// The rows, as (origin's number, destination's number, trips).
    pub fn pairs(&self) -> impl ExactSizeIterator<Item = (usize, usize, f64)> + Clone + '_ {
        self.pairs.iter().map(|&(origin, destination, trips)| (origin as usize, destination as usize, trips))
    }

    /// All trips per hour.
    pub fn total(&self) -> f64 {
        self.pairs.iter().map(|pair| pair.2).sum()
    }
}

/// Demands are equal when they have the same rows in the same order, however their zones are numbered.
impl PartialEq for Demand {
    fn eq(&self, other: &Self) -> bool {
        self.pairs.len() == other.pairs.len()
            && self.pairs().zip(other.pairs()).all(|(a, b)| {
                (&self.zones[a.0], &self.zones[a.1], a.2) == (&other.zones[b.0], &other.zones[b.1], b.2)
            })
    }
}
