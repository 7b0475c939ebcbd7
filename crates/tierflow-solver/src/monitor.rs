//! The stopping rule and the history, shared by all methods.

use std::sync::Arc;
use std::time::Instant;

use tierflow_oracle::internal::Workers;

use crate::certificate::Bounds;
use crate::progress::{Progress, Status};
use crate::settings::Settings;

/// Watches a solve. `()` watches nothing.
pub trait Observer: Sync {
    /// Is called after each iteration.
    fn progress(&self, _progress: &Progress) {}

    /// Is asked often; `true` ends the solve with the best result so far.
    fn interrupted(&self) -> bool {
        false
    }

    /// Other processes that are to do the loadings. It may change in any release.
    #[doc(hidden)]
    fn workers(&self) -> Option<Arc<dyn Workers>> {
        None
    }
}

impl Observer for () {}

pub(crate) struct Monitor<'a> {
    pub settings: &'a Settings,
    pub observer: &'a dyn Observer,
    start: Instant,
    pub history: Vec<Progress>,
}

impl<'a> Monitor<'a> {
    pub fn new(settings: &'a Settings, observer: &'a dyn Observer) -> Self {
        Self { settings, observer, start: Instant::now(), history: Vec::new() }
    }

    pub fn seconds(&self) -> f64 {
        self.start.elapsed().as_secs_f64()
    }

    /// Why work must end now, even within an iteration.
    pub fn must_stop(&self) -> Option<Status> {
        if self.observer.interrupted() {
            return Some(Status::Interrupted);
        }
        self.settings.max_seconds.filter(|&limit| self.seconds() >= limit).map(|_| Status::TimeLimit)
    }

    /// Records the bounds of the best point so far, once for the starting point and once per iteration.
    /// Returns how the solve ends, if it does.
    pub fn record(&mut self, sweeps: u64, best: &Bounds) -> Option<Status> {
        let progress = Progress {
            iteration: self.history.len() as u64,
            sweeps,
            seconds: self.seconds(),
            primal: best.primal(),
            dual: best.dual,
            relative_gap: best.relative_gap(),
        };
        self.history.push(progress);
        self.observer.progress(&progress);
        if progress.relative_gap <= self.settings.gap {
            Some(Status::Converged)
        } else if self.settings.max_iterations.is_some_and(|limit| progress.iteration >= limit) {
            Some(Status::IterationLimit)
        } else {
            self.must_stop()
        }
    }
}
