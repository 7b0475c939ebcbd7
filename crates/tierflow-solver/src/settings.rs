//! What the caller asks of a solve.

use std::fmt;
use std::str::FromStr;

use rustc_hash::FxHashMap;
use tierflow_model::{Error, Result};

/// How to find the equilibrium.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Method {
    /// The fastest that fits the model: Newton-CG, which hands over to the accelerated method if it stalls,
    /// or a method for gamma = 0.
    #[default]
    Auto,
    /// The accelerated primal-dual method, in the Euclidean norm.
    Accelerated,
    /// Newton-CG alone.
    Newton,
}

impl Method {
    /// The names that [`FromStr`] accepts.
    pub const NAMES: &[&str] = &["auto", "accelerated", "newton"];
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(Self::NAMES[*self as usize])
    }
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let known = [Self::Auto, Self::Accelerated, Self::Newton].into_iter().find(|m| m.to_string() == name);
        known.ok_or_else(|| {
            Error::new(format!("no method is called `{name}`"))
                .advice(format!("use {}", Self::NAMES.join(", ")))
        })
    }
}

/// The flows of an earlier result, to start from. Edges are matched by level and id; any may be missing.
#[derive(Debug, Clone, Default)]
pub struct WarmStart {
    levels: FxHashMap<String, FxHashMap<String, (f64, f64)>>,
}

impl WarmStart {
    /// No edges yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Records an edge's joint flow and its cost, `fixed` included, as `edges.csv` has them.
    pub fn add(&mut self, level: &str, id: &str, joint_flow: f64, cost: f64) {
        if !self.levels.contains_key(level) {
            self.levels.insert(level.to_owned(), FxHashMap::default());
        }
        if let Some(edges) = self.levels.get_mut(level) {
            edges.insert(id.to_owned(), (joint_flow, cost));
        }
    }

    /// (joint flow, cost) of an edge.
    pub(crate) fn get(&self, level: &str, id: &str) -> Option<(f64, f64)> {
        self.levels.get(level)?.get(id).copied().filter(|(flow, _)| flow.is_finite() && *flow >= 0.0)
    }
}

/// The settings of a solve. They are checked when it starts.
#[derive(Debug, Clone)]
pub struct Settings {
    pub(crate) gap: f64,
    pub(crate) method: Method,
    pub(crate) threads: Option<usize>,
    pub(crate) max_iterations: Option<u64>,
    pub(crate) max_seconds: Option<f64>,
    pub(crate) skip_unreachable: bool,
    pub(crate) warm_start: Option<WarmStart>,
    pub(crate) skims: bool,
    pub(crate) edges_only: bool,
    pub(crate) select_links: Vec<(String, String)>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            gap: 1e-8,
            method: Method::Auto,
            threads: None,
            max_iterations: None,
            max_seconds: None,
            skip_unreachable: false,
            warm_start: None,
            skims: false,
            edges_only: false,
            select_links: Vec::new(),
        }
    }
}

impl Settings {
    /// Sets the relative gap to stop at; by default 1e-8.
    #[must_use]
    pub fn with_gap(mut self, gap: f64) -> Self {
        self.gap = gap;
        self
    }

    /// Sets the method.
    #[must_use]
    pub fn with_method(mut self, method: Method) -> Self {
        self.method = method;
        self
    }

    /// Sets the number of threads; by default, those of the current rayon pool. It never changes a result.
    #[must_use]
    pub fn with_threads(mut self, threads: impl Into<Option<usize>>) -> Self {
        self.threads = threads.into();
        self
    }

    /// Stops after this many iterations.
    #[must_use]
    pub fn with_max_iterations(mut self, iterations: impl Into<Option<u64>>) -> Self {
        self.max_iterations = iterations.into();
        self
    }

    /// Stops once this many seconds have passed.
    #[must_use]
    pub fn with_max_seconds(mut self, seconds: impl Into<Option<f64>>) -> Self {
        self.max_seconds = seconds.into();
        self
    }

    /// Leaves out and counts demand that has no route, which is otherwise an error.
    #[must_use]
    pub fn with_skip_unreachable(mut self, skip: bool) -> Self {
        self.skip_unreachable = skip;
        self
    }

    /// Starts from an earlier result.
    #[must_use]
    pub fn with_warm_start(mut self, start: WarmStart) -> Self {
        self.warm_start = Some(start);
        self
    }

    /// Asks for [`Solution::skims`](crate::Solution::skims).
    #[must_use]
    pub fn with_skims(mut self, skims: bool) -> Self {
        self.skims = skims;
        self
    }

    /// Leaves out what takes sweeps after the last iteration: the trip table, the results by origin and by group,
    /// the flow residual, and the revenue from charges by zone. Edges, options and the certificate stay.
    #[must_use]
    pub fn with_edges_only(mut self, edges_only: bool) -> Self {
        self.edges_only = edges_only;
        self
    }

    /// Adds an edge to [`Solution::selections`](crate::Solution::selections).
    #[must_use]
    pub fn with_select_link(mut self, level: impl Into<String>, id: impl Into<String>) -> Self {
        self.select_links.push((level.into(), id.into()));
        self
    }

    pub(crate) fn validate(&self) -> Result<()> {
        if !(self.gap.is_finite() && self.gap >= 0.0) {
            return Err(
                Error::new(format!("the gap is {}", self.gap)).advice("give a small number, such as 1e-8")
            );
        }
        if self.threads.is_some_and(|threads| !(1..=4096).contains(&threads)) {
            return Err(Error::new("the number of threads is out of range").advice("give from 1 to 4096"));
        }
        if self.max_seconds.is_some_and(|seconds| seconds.is_nan() || seconds < 0.0) {
            return Err(Error::new("the time limit is no duration").advice("give seconds, from 0 up"));
        }
        Ok(())
    }
}
