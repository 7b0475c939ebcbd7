//! What the carried columns say of each edge. They are text, so they are looked up and parsed only once.

use rayon::prelude::*;
use tierflow_model::{Edge, EdgeKind, GraphLevel, Model, VehicleClass};

/// Kinds that importers add to make routes work.
const ARTIFICIAL: [&str; 8] =
    ["turn", "connector", "board", "alight", "transfer", "access", "egress", "path"];

#[derive(Clone, Copy)]
pub(crate) struct Carried {
    /// Whether it is a [`Link`](crate::links::Link): neither artificial, nor a copy of a street or ride.
    pub is_link: bool,
    /// A nested edge's travel is counted in its own level.
    pub is_nested: bool,
    pub alights: bool,
    /// The part of the cost that is not clock time, money included.
    penalty: f64,
    pub length: Option<f64>,
    pub boardings: f64,
}

impl Carried {
    /// `paid` is the edge's toll or fare, in minutes.
    fn new(edge: &Edge, paid: f64) -> Self {
        let number = |text: &str| {
            let parsed = text.parse().or_else(|_| text.trim().replace(',', ".").parse());
            parsed.ok().filter(|value: &f64| value.is_finite())
        };
        let (mut kind, mut penalty, mut length, mut boardings) = ("", None, None, None);
        for (key, text) in edge.attributes() {
            match key {
                "kind" => kind = text,
                "penalty" => penalty = number(text),
                "length" => length = number(text),
                "boardings" => boardings = number(text),
                _ => {}
            }
        }
        let is_copy = matches!(kind, "street" | "ride") && matches!(edge.kind(), EdgeKind::Shared { .. });
        Self {
            is_link: !is_copy && !ARTIFICIAL.contains(&kind),
            is_nested: matches!(edge.kind(), EdgeKind::Nested { .. }),
            alights: kind == "alight",
            penalty: penalty.unwrap_or(edge.fixed()) + paid,
            length,
            boardings: boardings.unwrap_or(0.0),
        }
    }

    /// The edges of `graph`, for the travellers of the level or class `name`.
    pub fn of(model: &Model, graph: &GraphLevel, name: &str) -> Vec<Self> {
        let class = model.classes().iter().find(|class| class.name() == name);
        let column = class.and_then(VehicleClass::toll).or(graph.toll());
        let value_of_time = class.map_or(graph.value_of_time(), VehicleClass::value_of_time);
        let paid =
            |edge: &Edge| column.and_then(|column| edge.money(column).ok()).unwrap_or(0.0) / value_of_time;
        graph.edges().par_iter().map(|edge| Self::new(edge, paid(edge))).collect()
    }

    /// The clock time in a cost of this edge.
    pub fn time(&self, cost: f64) -> f64 {
        (cost - self.penalty).max(0.0)
    }
}
