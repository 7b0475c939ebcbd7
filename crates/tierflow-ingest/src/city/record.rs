//! What the readers of zones have in common.

use tierflow_city::geo::Point;

pub(super) const ID_NAMES: [&str; 6] = ["id", "zone_id", "zone", "taz", "taz_id", "geoid"];
pub(super) const POPULATION_NAMES: [&str; 3] = ["population", "pop", "residents"];
pub(super) const JOBS_NAMES: [&str; 2] = ["jobs", "employment"];

/// A zone as its file gives it.
pub(super) struct Record {
    pub id: String,
    pub point: Point,
    pub population: Option<f64>,
    pub jobs: Option<f64>,
    /// 0 where it is not known.
    pub line: u64,
}
