//! What is asked of a calibration, and how its caller follows it.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use tierflow_model::{Error, Result};
use tierflow_solver::{Observer, Settings};

use super::prior::Family;
use crate::monitor::Monitor;

/// The settings of a calibration. They are checked when it starts.
#[derive(Debug, Clone)]
#[must_use]
pub struct CalibrationOptions {
    pub(super) families: Vec<Family>,
    pub(super) hold_out: f64,
    pub(super) seed: u64,
    max_seconds: Option<f64>,
    pub(super) settings: Settings,
}

impl Default for CalibrationOptions {
    fn default() -> Self {
        Self {
            families: Family::ALL.to_vec(),
            hold_out: 0.2,
            seed: 1,
            max_seconds: None,
            settings: Settings::default(),
        }
    }
}

impl CalibrationOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Names what may move; by default, everything.
    pub fn with_fit(self, families: impl IntoIterator<Item = Family>) -> Self {
        Self { families: families.into_iter().collect(), ..self }
    }

    /// Sets the share of the sites that is held out at a time; by default 0.2. Each site is held out once, so this
    /// makes 1/share folds. With 0 there are none, and no error on unseen sites is known.
    pub fn with_hold_out(self, share: f64) -> Self {
        Self { hold_out: share, ..self }
    }

    /// Sets the seed that deals the sites into folds; by default 1.
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Stops after this many seconds, with the best model so far.
    pub fn with_max_seconds(self, seconds: impl Into<Option<f64>>) -> Self {
        Self { max_seconds: seconds.into(), ..self }
    }

    /// Sets the number of threads; by default, those of the current rayon pool. It never changes a result.
    pub fn with_threads(self, threads: impl Into<Option<usize>>) -> Self {
        Self { settings: self.settings.with_threads(threads), ..self }
    }

    /// Leaves out demand that has no route, which is otherwise an error.
    pub fn with_skip_unreachable(self, skip: bool) -> Self {
        Self { settings: self.settings.with_skip_unreachable(skip), ..self }
    }

    pub(super) fn validate(&self) -> Result<()> {
        if !(0.0..=0.5).contains(&self.hold_out) {
            return Err(Error::new(format!("the share to hold out is {}", self.hold_out))
                .advice("give from 0 to 0.5; 0.2 makes five folds"));
        }
        if self.max_seconds.is_some_and(|seconds| seconds.is_nan() || seconds < 0.0) {
            return Err(Error::new("the time limit is no duration").advice("give seconds, from 0 up"));
        }
        Ok(())
    }

    pub(super) fn watch<'a>(&self, since: Instant, fits: usize, monitor: &'a dyn Monitor) -> Watch<'a> {
        Watch {
            monitor,
            begun: AtomicUsize::new(0),
            fits,
            since,
            limit: self.max_seconds.unwrap_or(f64::INFINITY),
            cause: OnceLock::new(),
        }
    }
}

/// A monitor and a time limit. Once it has said to stop, it keeps saying so.
pub(super) struct Watch<'a> {
    monitor: &'a dyn Monitor,
    /// The fits that have begun, of how many.
    begun: AtomicUsize,
    fits: usize,
    since: Instant,
    limit: f64,
    cause: OnceLock<&'static str>,
}

impl Watch<'_> {
    pub fn begin_fit(&self) {
        self.begun.fetch_add(1, Ordering::Relaxed);
    }

    pub fn say(&self, text: &str) {
        let done = self.begun.load(Ordering::Relaxed) as f64 / (self.fits + 1) as f64;
        self.monitor.advance(done, self.since.elapsed().as_secs_f64(), text);
    }

    /// The part of the time limit that has passed.
    pub fn spent(&self) -> f64 {
        (self.since.elapsed().as_secs_f64() / self.limit).min(1.0)
    }

    /// Why work was cut short, if it was.
    pub fn cause(&self) -> Option<&'static str> {
        self.cause.get().copied()
    }
}

impl Observer for Watch<'_> {
    fn interrupted(&self) -> bool {
        if self.monitor.interrupted() {
            self.cause.get_or_init(|| "interrupt");
        } else if self.spent() >= 1.0 {
            self.cause.get_or_init(|| "time limit");
        }
        self.cause().is_some()
    }
}
