//! What travellers do at given costs.

/// Where the first level's and the classes' trips went, per hour.
#[derive(Debug, Clone, Copy, PartialEq, Default, serde::Serialize, serde::Deserialize)]
pub struct TripCounts {
    /// All of them.
    pub total: f64,
    /// Those whose origin is their destination.
    pub intrazonal: f64,
    /// Those with no route.
    pub unreachable: f64,
    /// Those who chose to stay at home.
    pub at_home: f64,
}

/// A loading in full. Flows of a class are in its tier's `unit`.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Flows {
    /// Per tier, the flow on each edge of a graph, each option of a choice, or to each destination.
    pub tiers: Vec<Vec<f64>>,
    /// The trips, with classes counted in vehicles.
    pub trips: TripCounts,
}
