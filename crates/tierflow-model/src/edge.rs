//! One edge of a graph level.

use compact_str::CompactString;

use crate::{Cost, Delay, Error, Result};

/// Where an edge's cost comes from, apart from its `fixed`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum EdgeKind<'a> {
    /// Its own delay function and limit.
    Priced,
    /// Another edge's, at their joint flow.
    #[non_exhaustive]
    Shared {
        /// The level of the priced edge.
        level: &'a str,
        /// Its id.
        id: &'a str,
    },
    /// The soft-min of a pair in a later level.
    #[non_exhaustive]
    Nested {
        /// The later level.
        level: &'a str,
        /// Where the trip starts in it.
        origin: &'a str,
        /// Where it ends.
        destination: &'a str,
    },
}

#[derive(Debug, Clone, PartialEq)]
enum Reference {
    Shared(CompactString, CompactString),
    Nested(CompactString, CompactString, CompactString),
}

/// A directed edge. It is priced, at no cost, until it is told otherwise.
#[derive(Debug, Clone)]
pub struct Edge {
    id: CompactString,
    from: CompactString,
    to: CompactString,
    fixed: f64,
    cost: Cost,
    limit: Option<f64>,
    closed: bool,
    reference: Option<Box<Reference>>,
    /// Sorted by key.
    attributes: Vec<(CompactString, CompactString)>,
    /// The line of the edge table that it was read from, or 0.
    pub(crate) line: u64,
}

impl Edge {
    /// An edge between two nodes, which need not be declared.
    pub fn new(id: impl AsRef<str>, from: impl AsRef<str>, to: impl AsRef<str>) -> Self {
        Self {
            id: CompactString::new(id),
            from: CompactString::new(from),
            to: CompactString::new(to),
            fixed: 0.0,
            cost: Cost::default(),
            limit: None,
            closed: false,
            reference: None,
            attributes: Vec::new(),
            line: 0,
        }
    }

    /// Sets the minutes that are added to the cost of any kind of edge.
    #[must_use]
    pub fn with_fixed(mut self, minutes: f64) -> Self {
        self.fixed = minutes;
        self
    }

    /// Sets the free-flow time.
    #[must_use]
    pub fn with_time(mut self, minutes: f64) -> Self {
        self.cost.time = minutes;
        self
    }

    /// Sets the capacity per hour; `None` means no congestion.
    #[must_use]
    pub fn with_capacity(mut self, capacity: impl Into<Option<f64>>) -> Self {
        self.cost.capacity = capacity.into();
        self
    }

    /// Sets the delay function.
    #[must_use]
    pub fn with_delay(mut self, delay: Delay) -> Self {
        self.cost.delay = delay;
        self
    }

    /// Sets the hard limit on the joint flow.
    #[must_use]
    pub fn with_limit(mut self, limit: impl Into<Option<f64>>) -> Self {
        self.limit = limit.into();
        self
    }

    /// Closes the edge (column `closed`): it stays in the results, with no flow. Closing a priced edge also
    /// closes those that share its link.
    #[must_use]
    pub fn with_closed(mut self, closed: bool) -> Self {
        self.closed = closed;
        self
    }

    /// Makes the edge share the link of the priced edge `id` of `level`.
    #[must_use]
    pub fn sharing(mut self, level: impl AsRef<str>, id: impl AsRef<str>) -> Self {
        self.reference = Some(Box::new(Reference::Shared(CompactString::new(level), CompactString::new(id))));
        self
    }

    /// Makes the edge stand for a trip from `origin` to `destination` in the later `level`.
    #[must_use]
    pub fn nesting(
        mut self,
        level: impl AsRef<str>,
        origin: impl AsRef<str>,
        destination: impl AsRef<str>,
    ) -> Self {
        let [level, origin, destination] =
            [level.as_ref(), origin.as_ref(), destination.as_ref()].map(Into::into);
        self.reference = Some(Box::new(Reference::Nested(level, origin, destination)));
        self
    }

    /// Sets a column that is carried along, such as a name or a geometry. Empty text removes it.
    #[must_use]
    pub fn with_attribute(mut self, key: impl AsRef<str>, value: impl AsRef<str>) -> Self {
        let (key, value) = (key.as_ref(), value.as_ref());
        match self.attributes.binary_search_by(|(k, _)| k.as_str().cmp(key)) {
            Ok(at) if value.is_empty() => drop(self.attributes.remove(at)),
            Ok(at) => self.attributes[at].1 = value.into(),
            Err(_) if value.is_empty() => {}
            // Most edges of a city are turns, with one column: `insert` would make room for four.
            Err(_) if self.attributes.is_empty() => self.attributes = vec![(key.into(), value.into())],
            Err(at) => self.attributes.insert(at, (key.into(), value.into())),
        }
        self
    }

    /// The id, unique within the level.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// The id of the node that it leaves.
    pub fn from(&self) -> &str {
        &self.from
    }

    /// The id of the node that it enters.
    pub fn to(&self) -> &str {
        &self.to
    }

    /// The minutes added to its cost.
    pub fn fixed(&self) -> f64 {
        self.fixed
    }

    /// The free-flow time.
    pub fn time(&self) -> f64 {
        self.cost.time
    }

    /// The capacity per hour.
    pub fn capacity(&self) -> Option<f64> {
        self.cost.capacity
    }

    /// The delay function.
    pub fn delay(&self) -> &Delay {
        &self.cost.delay
    }

    /// Time, capacity and delay function together. Only a priced edge has a cost other than zero.
    pub fn cost(&self) -> &Cost {
        &self.cost
    }

    /// The hard limit on the joint flow.
    pub fn limit(&self) -> Option<f64> {
        self.limit
    }

    /// Whether it is closed.
    pub fn is_closed(&self) -> bool {
        self.closed
    }

    /// Where its cost comes from.
    pub fn kind(&self) -> EdgeKind<'_> {
        match self.reference.as_deref() {
            None => EdgeKind::Priced,
            Some(Reference::Shared(level, id)) => EdgeKind::Shared { level, id },
            Some(Reference::Nested(level, origin, destination)) => {
                EdgeKind::Nested { level, origin, destination }
            }
        }
    }

    /// A carried column, unless it is empty.
    pub fn attribute(&self, key: &str) -> Option<&str> {
        self.attributes.iter().find(|(k, _)| k == key).map(|(_, value)| value.as_str())
    }

    /// A carried column as a finite number, with a decimal point or comma.
    pub fn number(&self, column: &str) -> Option<f64> {
        let text = self.attribute(column)?.trim();
        text.parse().or_else(|_| text.replace(',', ".").parse()).ok().filter(|value: &f64| value.is_finite())
    }

    /// The money in a carried column; 0 where it is empty.
    ///
    /// # Errors
    /// If it is no number of at least 0.
    pub fn money(&self, column: &str) -> Result<f64> {
        let Some(text) = self.attribute(column).map(str::trim).filter(|text| !text.is_empty()) else {
            return Ok(0.0);
        };
        let money = text.parse().ok().filter(|money: &f64| money.is_finite() && *money >= 0.0);
        money.ok_or_else(|| {
            self.fault(column, text, "the toll as a number of at least 0, with a decimal point")
        })
    }

    /// The error for `text` in a carried column.
    pub(crate) fn fault(&self, column: &str, text: &str, wanted: &str) -> Error {
        Error::new(format!("edge `{}` has `{text}` in `{column}`", self.id)).advice(format!("write {wanted}"))
    }

    /// The carried columns that are not empty, by name.
    pub fn attributes(&self) -> impl Iterator<Item = (&str, &str)> {
        self.attributes.iter().map(|(key, value)| (key.as_str(), value.as_str()))
    }
}

/// Edges are equal wherever they were read from.
impl PartialEq for Edge {
    fn eq(&self, other: &Self) -> bool {
        (&self.id, &self.from, &self.to, &self.reference)
            == (&other.id, &other.from, &other.to, &other.reference)
            && (self.fixed, self.limit, self.closed) == (other.fixed, other.limit, other.closed)
            && (&self.cost, &self.attributes) == (&other.cost, &other.attributes)
    }
}
