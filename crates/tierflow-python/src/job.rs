//! Work on other threads, which Python follows by asking for its events.
//!
//! So the caller's thread holds no GIL while it waits, sees Ctrl-C at once, and is the only one that runs Python code.

use crate::error::{guarded, raise};
use crate::wire::Array;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;
use tierflow::files::printable;
use tierflow::fit::Monitor;
use tierflow::solver::{Observer, Workers};
use tierflow::{Error, Listener, Progress, Result, Stage};

/// Its kind, a text and some numbers, as `_jobs.py` reads them.
type Event = (&'static str, String, Array<f64>);
type Value = Box<dyn FnOnce(Python) -> PyResult<Py<PyAny>> + Send>;

/// After a panic, which has been reported, what a lock guards is still of use.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The work's side of a job.
#[derive(Clone)]
pub struct Line {
    events: Sender<Event>,
    replies: Arc<Mutex<Receiver<Vec<Vec<f64>>>>>,
    stopped: Arc<AtomicBool>,
}

impl Line {
    fn send(&self, kind: &'static str, text: &str, numbers: &[f64]) {
        // Nobody listens to a job that was abandoned.
        let _ = self.events.send((kind, printable(text).into_owned(), Array(numbers.to_vec())));
    }

    pub fn warn(&self, warnings: &[String]) {
        warnings.iter().for_each(|text| Listener::warning(self, text));
    }
}

impl Listener for Line {
    fn stage(&self, stage: Stage) {
        self.send("stage", &stage.to_string(), &[]);
    }

    fn warning(&self, text: &str) {
        self.send("warning", text, &[]);
    }

    fn progress(&self, progress: &Progress) {
        let left = progress.seconds_left().unwrap_or(0.0);
        self.send("iteration", "", &[progress.iteration() as f64, progress.relative_gap(), left]);
    }

    fn advance(&self, doing: &str, done: f64, _seconds: f64, text: &str) {
        self.send("advance", &format!("{doing}\n{text}"), &[done]);
    }

    fn interrupted(&self) -> bool {
        self.stopped.load(Relaxed)
    }
}

/// For work that has no iterations of its own to show.
impl Observer for Line {
    fn interrupted(&self) -> bool {
        Listener::interrupted(self)
    }
}

/// For a fold, whose progress nobody watches.
impl Monitor for Line {
    fn interrupted(&self) -> bool {
        Listener::interrupted(self)
    }
}

impl Workers for Line {
    fn load(&self, link_costs: &[f64]) -> Result<Vec<Vec<f64>>> {
        self.send("load", "", link_costs);
        lock(&self.replies)
            .recv()
            .map_err(|_| Error::new("the solve was stopped while its workers were loading"))
    }
}

/// The caller's side. Dropping it asks the work to stop.
#[pyclass(frozen, generic, module = "tierflow._core")]
pub struct Job {
    events: Mutex<Receiver<Event>>,
    replies: Mutex<Option<Sender<Vec<Vec<f64>>>>>,
    stopped: Arc<AtomicBool>,
    value: Arc<Mutex<Option<Result<Value>>>>,
}

impl Job {
    /// Starts work on a thread per core.
    pub fn start<T>(work: impl FnOnce(&Line) -> Result<T> + Send + 'static) -> PyResult<Self>
    where
        T: for<'py> IntoPyObject<'py> + Send + 'static,
    {
        Self::on(None, work)
    }

    /// Starts work on threads of its own. Rayon's global pool is never used: a forked process would lack its threads.
    pub fn on<T>(
        threads: Option<usize>,
        work: impl FnOnce(&Line) -> Result<T> + Send + 'static,
    ) -> PyResult<Self>
    where
        T: for<'py> IntoPyObject<'py> + Send + 'static,
    {
        if threads.is_some_and(|threads| !(1..=1024).contains(&threads)) {
            return Err(raise(
                Error::new("the number of threads is out of range").advice("give from 1 to 1024"),
            ));
        }
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).build();
        let pool = pool.map_err(|error| raise(Error::new(format!("cannot start the threads: {error}"))))?;
        let ((sender, events), (replies, receiver)) = (channel(), channel());
        let line = Line { events: sender, replies: Arc::new(receiver.into()), stopped: Arc::default() };
        let (stopped, value) = (line.stopped.clone(), Arc::new(Mutex::new(None)));
        let place = value.clone();
        pool.spawn(move || {
            let found = guarded(|| work(&line));
            *lock(&place) =
                Some(found.map(|found| Box::new(move |py: Python| found.into_py_any(py)) as Value));
            line.send("done", "", &[]);
        });
        Ok(Self { events: events.into(), replies: Some(replies).into(), stopped, value })
    }
}

#[pymethods]
impl Job {
    /// The next event, if there is one within this time.
    fn next(&self, py: Python, milliseconds: u64) -> Option<Event> {
        match py.detach(|| lock(&self.events).recv_timeout(Duration::from_millis(milliseconds))) {
            Ok(event) => Some(event),
            Err(RecvTimeoutError::Timeout) => None,
            Err(RecvTimeoutError::Disconnected) => Some(("done", String::new(), Array(Vec::new()))),
        }
    }

    /// Answers a `load` event.
    fn reply(&self, parts: Vec<Array<f64>>) {
        if let Some(replies) = &*lock(&self.replies) {
            let _ = replies.send(parts.into_iter().map(|part| part.0).collect());
        }
    }

    /// Asks the work to end with the best that it has.
    fn stop(&self) {
        self.stopped.store(true, Relaxed);
        lock(&self.replies).take();
    }

    /// What the work gave, once, after the event `done`.
    fn result(&self, py: Python) -> PyResult<Py<PyAny>> {
        let value = lock(&self.value).take();
        value.unwrap_or_else(|| Err(Error::new("the job has no result"))).map_err(raise)?(py)
    }
}

impl Drop for Job {
    fn drop(&mut self) {
        self.stop();
    }
}
