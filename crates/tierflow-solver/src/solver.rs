//! A solver that stays warm from one model to the next.

use std::sync::Arc;

use rayon::ThreadPool;
use tierflow_model::{Error, Model, Result};
use tierflow_oracle::Sweeper;
use tierflow_oracle::internal::{Kept, Network};

use crate::certificate::Outcome;
use crate::monitor::{Monitor, Observer};
use crate::results;
use crate::settings::Settings;
use crate::solution::Solution;
use crate::solve::{equilibrate, selected_edges};
use crate::start::Warm;

/// Solves one model after another, and keeps what still fits of each for the next.
///
/// The preprocessing is kept while only numbers change: costs, capacities, gammas and trips that stay above 0. Each
/// link starts from its last cost, matched by the numbers of its level and its edge. So are the last Hessian
/// products, and at gamma 0 the routes of each origin. What is kept changes the time that
/// a solve takes, and its result only within the gap.
///
/// ```
/// use tierflow_model::{Demand, Edge, GraphLevel, Model};
/// use tierflow_solver::{Settings, Solver};
///
/// let mut road = GraphLevel::new("road", 0.5);
/// road.add_edge(Edge::new("bridge", "a", "b").with_time(10.0).with_capacity(1000.0));
/// road.add_edge(Edge::new("detour", "a", "b").with_time(12.0));
/// let mut demand = Demand::new();
/// demand.add("a", "b", 2000.0);
/// let mut model = Model::builder().level(road).demand(demand).build()?;
///
/// let mut solver = Solver::new(Settings::default());
/// let before = solver.solve(&model, &())?.edges()[0].flow()[0];
/// model.set_edge_capacity(0, 0, 1500.0)?;
/// assert!(solver.solve(&model, &())?.edges()[0].flow()[0] > before);
/// # Ok::<(), tierflow_model::Error>(())
/// ```
pub struct Solver {
    settings: Settings,
    pool: Option<Arc<ThreadPool>>,
    kept: Option<Kept>,
    pub(crate) warm: Warm,
}

impl std::fmt::Debug for Solver {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Solver").field("settings", &self.settings).finish_non_exhaustive()
    }
}

/// Runs `work` on a pool, or on the current one. Entering it once saves waking it for each parallel loop.
pub(crate) fn on_pool<T: Send>(pool: Option<Arc<ThreadPool>>, work: impl FnOnce() -> T + Send) -> T {
    match pool {
        None => rayon::scope(|_| work()),
        Some(pool) => pool.install(work),
    }
}

/// Finds the equilibrium of a model. Ending early is a [`Status`](crate::Status), not an error.
///
/// # Errors
/// If a setting is out of range, demand has no route or cannot fit under the limits, or a sum over walks
/// diverges.
pub fn solve(model: &Model, settings: &Settings, observer: &dyn Observer) -> Result<Solution> {
    Solver::new(settings.clone()).solve(model, observer)
}

impl Solver {
    /// A solver that has seen no model yet. A warm start in `settings` serves its first.
    pub fn new(settings: Settings) -> Self {
        Self { settings, pool: None, kept: None, warm: Warm::default() }
    }

    /// The settings.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Replaces the settings, and stays warm.
    pub fn set_settings(&mut self, settings: Settings) {
        if settings.threads != self.settings.threads {
            self.pool = None;
        }
        self.settings = settings;
    }

    /// As [`solve`]. After an error it can still be used.
    pub fn solve(&mut self, model: &Model, observer: &dyn Observer) -> Result<Solution> {
        self.start()?;
        on_pool(self.pool(), || {
            let Self { settings, kept, warm, .. } = self;
            let mut monitor = Monitor::new(settings, observer);
            let network = Network::new(model)?;
            let selected =
                settings.select_links.iter().map(|(level, id)| selected_edges(&network, level, id));
            let selected = selected.collect::<Result<Vec<_>>>()?;
            let mut oracle = resume(network, kept);
            let solution =
                equilibrate(&mut oracle, warm, &selected, &mut monitor).and_then(|(outcome, warm_links)| {
                    Ok(Solution {
                        warm_links,
                        ..results::assemble(&mut oracle, outcome, &selected, &mut monitor)?
                    })
                });
            self.keep(oracle);
            solution
        })
    }

    /// The equilibrium alone. The caller gives the oracle back through [`Solver::keep`].
    pub(crate) fn equilibrium<'m>(
        &mut self,
        model: &'m Model,
        observer: &dyn Observer,
    ) -> Result<(Sweeper<'m>, Outcome)> {
        self.start()?;
        on_pool(self.pool(), || {
            let mut oracle = resume(Network::new(model)?, &mut self.kept);
            let mut monitor = Monitor::new(&self.settings, observer);
            let (outcome, _) = equilibrate(&mut oracle, &mut self.warm, &[], &mut monitor)?;
            Ok((oracle, outcome))
        })
    }

    pub(crate) fn keep(&mut self, mut oracle: Sweeper) {
        oracle.swap_prior(Default::default());
        self.kept = Some(oracle.keep());
    }

    pub(crate) fn pool(&self) -> Option<Arc<ThreadPool>> {
        self.pool.clone()
    }

    /// Checks the settings, and starts the threads that they ask for.
    fn start(&mut self) -> Result<()> {
        self.settings.validate()?;
        if let Some(threads) = self.settings.threads.filter(|_| self.pool.is_none()) {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
            let fault = |error| {
                Error::new(format!("cannot start {threads} threads: {error}")).advice("ask for fewer")
            };
            self.pool = Some(Arc::new(pool.map_err(fault)?));
        }
        Ok(())
    }
}

fn resume<'m>(network: Network<'m>, kept: &mut Option<Kept>) -> Sweeper<'m> {
    match kept.take() {
        Some(kept) => Sweeper::resume(network, kept).0,
        None => Sweeper::of(network),
    }
}
