//! The stopping rule and the history, shared by all methods.

use std::sync::Arc;
use std::time::Instant;

use tierflow_oracle::internal::Workers;

use crate::certificate::Bounds;
use crate::overload::Overload;
use crate::problem::Links;
use crate::progress::{Progress, Status};
use crate::settings::Settings;
use crate::tuning::{rounding, stall, start};

/// Watches a solve. `()` watches nothing.
pub trait Observer: Sync {
    /// Is called after each iteration.
    fn progress(&self, _progress: &Progress) {}

    /// Is called at most once a solve, as soon as it is clear that some links are far above their capacity.
    fn overloaded(&self, _overload: &Overload) {}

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
    /// The passes of the bushes over all origins, which count as sweeps.
    pub surveys: u64,
    /// While a simpler model is being solved for a start: the gap that will do, and the true model's bounds.
    pub rough: Option<(f64, Bounds)>,
    has_warned: bool,
}

impl<'a> Monitor<'a> {
    pub fn new(settings: &'a Settings, observer: &'a dyn Observer) -> Self {
        Self {
            settings,
            observer,
            start: Instant::now(),
            history: Vec::new(),
            surveys: 0,
            rough: None,
            has_warned: false,
        }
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

    /// Warns the observer if `flows`, chosen at `costs`, show an overload.
    pub fn inspect(&mut self, links: &impl Links, costs: &[f64], flows: &[f64], bounds: &Bounds) {
        if !self.has_warned
            && let Some(overload) = links.overload(costs, flows, bounds.gap)
        {
            self.has_warned = true;
            self.observer.overloaded(&overload);
        }
    }

    /// Extends the fall of the gap over the second half of the time so far, on a logarithmic scale.
    fn seconds_left(&self, seconds: f64, gap: f64) -> Option<f64> {
        let half = self.history.partition_point(|earlier| earlier.seconds <= 0.5 * seconds);
        let earlier = self.history.get(half.checked_sub(1)?)?;
        let goal = self.settings.gap.max(rounding::GAP);
        (gap > goal && gap < stall::CLEAR_GAIN * earlier.relative_gap)
            .then(|| (seconds - earlier.seconds) * (gap / goal).ln() / (earlier.relative_gap / gap).ln())
    }

    /// Records the bounds of the best point so far, once for the starting point and once per iteration.
    /// Returns how the solve ends, if it does.
    pub fn record(&mut self, sweeps: u64, best: &Bounds) -> Option<Status> {
        let (seconds, shown) = (self.seconds(), self.rough.map_or(*best, |rough| rough.1));
        let progress = Progress {
            iteration: self.history.len() as u64,
            sweeps: sweeps + self.surveys,
            seconds,
            primal: shown.primal(),
            dual: shown.dual,
            relative_gap: shown.relative_gap(),
            seconds_left: self.seconds_left(seconds, shown.relative_gap()),
        };
        let will_do = |(gap, _): (f64, Bounds)| best.gap <= gap || best.relative_gap() <= start::FINEST;
        self.history.push(progress);
        self.observer.progress(&progress);
        if progress.relative_gap <= self.settings.gap || self.rough.is_some_and(will_do) {
            Some(Status::Converged)
        } else if self.settings.max_iterations.is_some_and(|limit| progress.iteration >= limit) {
            Some(Status::IterationLimit)
        } else {
            self.must_stop()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_time_left_extends_the_recent_fall_of_the_gap() {
        let settings = Settings::default();
        let mut monitor = Monitor::new(&settings, &());
        assert_eq!(monitor.seconds_left(1.0, 0.1), None);
        for (seconds, relative_gap) in [(1.0, 0.1), (5.0, 1e-2), (8.0, 1e-3)] {
            monitor.history.push(Progress { seconds, relative_gap, ..Progress::default() });
        }
        // Two decades took the last five seconds, and four are left.
        assert!((monitor.seconds_left(10.0, 1e-4).unwrap() - 10.0).abs() < 1e-9);
        assert_eq!([1e-2, 1e-9].map(|gap| monitor.seconds_left(10.0, gap)), [None; 2]);
    }
}
