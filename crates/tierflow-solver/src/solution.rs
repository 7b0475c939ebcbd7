//! What a solve returns.

use serde::{Deserialize, Serialize};
use tierflow_oracle::internal::TripCounts;

use crate::progress::{Progress, Status};

/// Where the trips went, per hour. Vehicle classes count in vehicles.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Trips(pub(crate) TripCounts);

impl Trips {
    /// The sum of the four kinds below.
    pub fn total(&self) -> f64 {
        self.0.total
    }

    /// Those that travel through the network.
    pub fn assigned(&self) -> f64 {
        (self.0.total - self.0.intrazonal - self.0.unreachable - self.0.at_home).max(0.0)
    }

    /// Those whose origin is their destination.
    pub fn intrazonal(&self) -> f64 {
        self.0.intrazonal
    }

    /// Those with no route, which were left out.
    pub fn unreachable(&self) -> f64 {
        self.0.unreachable
    }

    /// Those who chose to stay at home.
    pub fn at_home(&self) -> f64 {
        self.0.at_home
    }
}

/// The results on the edges of a graph level, or of a vehicle class, in the order of the level's edges.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct EdgeResults {
    pub(crate) name: String,
    pub(crate) graph: String,
    pub(crate) flow: Vec<f64>,
    pub(crate) joint_flow: Vec<f64>,
    pub(crate) cost: Vec<f64>,
    pub(crate) queue: Vec<f64>,
}

impl EdgeResults {
    /// The name of the level or the class.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The graph level whose edges these are: the same name, except for a class.
    pub fn graph(&self) -> &str {
        &self.graph
    }

    /// Each edge's own flow; vehicles, for a class.
    pub fn flow(&self) -> &[f64] {
        &self.flow
    }

    /// Each edge's flow plus those of the edges and classes that share its link, in the unit of its capacity.
    pub fn joint_flow(&self) -> &[f64] {
        &self.joint_flow
    }

    /// What a traveller pays at these flows, `fixed` and queueing included; infinite on an unusable edge.
    pub fn cost(&self) -> &[f64] {
        &self.cost
    }

    /// The part of the cost that is queueing for a hard limit.
    pub fn queue(&self) -> &[f64] {
        &self.queue
    }
}

/// The trips per hour that take one option of a choice level.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct OptionTrips {
    pub(crate) level: String,
    pub(crate) name: String,
    pub(crate) trips: f64,
}

impl OptionTrips {
    /// The choice level.
    pub fn level(&self) -> &str {
        &self.level
    }

    /// The option.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its trips.
    pub fn trips(&self) -> f64 {
        self.trips
    }
}

/// The trips per hour of one purpose, matrix or first level by one of the [`PairTable::modes`].
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct GroupTrips {
    pub(crate) group: String,
    pub(crate) mode: String,
    pub(crate) trips: f64,
}

impl GroupTrips {
    /// The name of the level or the matrix.
    pub fn group(&self) -> &str {
        &self.group
    }

    /// The mode.
    pub fn mode(&self) -> &str {
        &self.mode
    }

    /// Its trips. Those within a zone count only where they choose a mode.
    pub fn trips(&self) -> f64 {
        self.trips
    }
}

/// What travellers pay per hour on one level or in one class: tolls and fares on a graph, charges on a choice.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Revenue {
    pub(crate) level: String,
    pub(crate) money: f64,
    pub(crate) minutes: f64,
}

impl Revenue {
    /// The name of the level or the class.
    pub fn level(&self) -> &str {
        &self.level
    }

    /// The part that the model states in money.
    pub fn money(&self) -> f64 {
        self.money
    }

    /// The minutes that all of it is worth to those who pay, tolls that are given in minutes included.
    pub fn minutes(&self) -> f64 {
        self.minutes
    }
}

/// Numbers for origin-destination pairs, sorted by the origin's number and then the destination's.
///
/// The *modes* are the options of the level that the pairs enter (the first, or the one under destination
/// choice), over all purposes and matrices. If that is a graph level, it is one mode, which goes by the name of an
/// option that leads to it, if there is one. A value is NaN where the mode has no route.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct PairTable {
    pub(crate) zones: Vec<String>,
    pub(crate) modes: Vec<String>,
    pub(crate) pairs: Vec<(u32, u32)>,
    pub(crate) columns: Vec<(String, Vec<f64>)>,
}

impl PairTable {
    /// The ids of the zones, by number.
    pub fn zones(&self) -> &[String] {
        &self.zones
    }

    /// The names of the modes.
    pub fn modes(&self) -> &[String] {
        &self.modes
    }

    /// (origin, destination) per row, as zone numbers.
    pub fn pairs(&self) -> &[(u32, u32)] {
        &self.pairs
    }

    /// Each column's name and values.
    pub fn columns(&self) -> impl Iterator<Item = (&str, &[f64])> {
        self.columns.iter().map(|(name, values)| (name.as_str(), values.as_slice()))
    }

    /// The column with this name.
    pub fn column(&self, name: &str) -> Option<&[f64]> {
        self.columns().find(|column| column.0 == name).map(|column| column.1)
    }
}

/// What the trips from one zone pay.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct OriginResult {
    pub(crate) group: String,
    pub(crate) zone: String,
    pub(crate) trips: f64,
    pub(crate) cost: f64,
    pub(crate) by_mode: Vec<(f64, f64)>,
}

impl OriginResult {
    /// The name of the first level, purpose, matrix or vehicle class.
    pub fn group(&self) -> &str {
        &self.group
    }

    /// The zone's id.
    pub fn zone(&self) -> &str {
        &self.zone
    }

    /// The trips that start here, or of a purpose whose home is here, apart from those with no route.
    pub fn trips(&self) -> f64 {
        self.trips
    }

    /// Their mean soft-min cost; under destination choice, the soft-min over all destinations. The prices
    /// that hold destinations to their totals are transfers, so their mean is taken off.
    pub fn cost(&self) -> f64 {
        self.cost
    }

    /// For each of the trip table's modes, the trips between different zones and all their minutes. It is empty for
    /// a class.
    pub fn by_mode(&self) -> &[(f64, f64)] {
        &self.by_mode
    }
}

/// The flows of the trips that use one edge, or any edge or class that shares its link.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Selection {
    pub(crate) selected: String,
    pub(crate) flows: Vec<Vec<f64>>,
}

impl Selection {
    /// The edge, as `LEVEL:ID`.
    pub fn selected(&self) -> &str {
        &self.selected
    }

    /// The flows per edge, for each entry of [`Solution::edges`] in turn.
    pub fn flows(&self) -> impl Iterator<Item = &[f64]> {
        self.flows.iter().map(Vec::as_slice)
    }
}

/// The flows found, and the proof of how close they are to the equilibrium.
///
/// Its serde form is for passing it between processes of one version. To keep a result, write its folder.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Solution {
    pub(crate) status: Status,
    pub(crate) method: String,
    pub(crate) certificate: Progress,
    pub(crate) history: Vec<Progress>,
    pub(crate) flow_residual: Option<f64>,
    pub(crate) limit_excess: Option<f64>,
    pub(crate) warm_links: Option<usize>,
    pub(crate) trips: Trips,
    pub(crate) options: Vec<OptionTrips>,
    pub(crate) edges: Vec<EdgeResults>,
    pub(crate) origins: Vec<OriginResult>,
    pub(crate) groups: Vec<GroupTrips>,
    pub(crate) fixed_trips: Vec<(String, PairTable)>,
    pub(crate) revenue: Vec<Revenue>,
    pub(crate) trip_table: PairTable,
    pub(crate) skims: Option<PairTable>,
    pub(crate) selections: Vec<Selection>,
}

impl Solution {
    /// How the solve ended.
    pub fn status(&self) -> Status {
        self.status
    }

    /// The name of the method that ran last.
    pub fn method(&self) -> &str {
        &self.method
    }

    /// The bounds for these flows, with the iterations, sweeps and seconds of the whole solve.
    pub fn certificate(&self) -> &Progress {
        &self.certificate
    }

    /// The certificate after each iteration.
    pub fn history(&self) -> &[Progress] {
        &self.history
    }

    /// Σ |loading at the written costs − flow| / Σ flow, where gamma is positive wherever costs vary.
    pub fn flow_residual(&self) -> Option<f64> {
        self.flow_residual
    }

    /// The largest flow above a hard limit or a destination's total, if the model has any.
    pub fn limit_excess(&self) -> Option<f64> {
        self.limit_excess
    }

    /// How many edges of varying cost a warm start had a flow for, if there was one.
    pub fn warm_links(&self) -> Option<usize> {
        self.warm_links
    }

    /// Where the trips went.
    pub fn trips(&self) -> Trips {
        self.trips
    }

    /// The trips per option of each choice level.
    pub fn options(&self) -> &[OptionTrips] {
        &self.options
    }

    /// The results of each graph level, and then of each vehicle class.
    pub fn edges(&self) -> &[EdgeResults] {
        &self.edges
    }

    /// The results of the graph level or vehicle class with this name.
    pub fn level(&self, name: &str) -> Option<&EdgeResults> {
        self.edges.iter().find(|results| results.name == name)
    }

    /// Trips and soft-min cost by origin: the basis of accessibility and user benefit.
    pub fn origins(&self) -> &[OriginResult] {
        &self.origins
    }

    /// The trips of each purpose and matrix by mode.
    pub fn groups(&self) -> &[GroupTrips] {
        &self.groups
    }

    /// For each group of fixed demand, its name and a table with the columns `trips` and `cost`. There are none
    /// where the first level is the only group, since the trip table then says it all.
    pub fn fixed_trips(&self) -> impl Iterator<Item = (&str, &PairTable)> {
        self.fixed_trips.iter().map(|(name, table)| (name.as_str(), table))
    }

    /// What is paid on each level or in each class that charges anything.
    pub fn revenue(&self) -> &[Revenue] {
        &self.revenue
    }

    /// Σ trips · soft-min over [`Solution::origins`], less all [`Revenue::minutes`]: minutes an hour.
    pub fn social_cost(&self) -> f64 {
        let spent: f64 = self.origins.iter().map(|origin| origin.trips * origin.cost).sum();
        spent - self.revenue.iter().map(Revenue::minutes).sum::<f64>()
    }

    /// The pairs that have trips and a route, in the direction travelled. Trips are summed over purposes and
    /// matrices, and costs are their means. Columns: `trips`, `cost` (the soft-min), and
    /// `trips_MODE` and `time_MODE` (expected minutes) for each mode.
    pub fn trip_table(&self) -> &PairTable {
        &self.trip_table
    }

    /// All pairs of zones, one way and for the first purpose that has each mode, if asked for. Columns: `cost` (the soft-min), and for each mode `cost_MODE` and the
    /// expected `time_MODE`, `distance_MODE` and `boardings_MODE`.
    ///
    /// An edge's time is its cost less its carried column `penalty` (or, without that, less its `fixed`); its
    /// distance is the column `length`, and its boardings the column `boardings`.
    pub fn skims(&self) -> Option<&PairTable> {
        self.skims.as_ref()
    }

    /// The select-link analyses that were asked for.
    pub fn selections(&self) -> &[Selection] {
        &self.selections
    }
}
