//! Standard output for the summary; standard error for progress, warnings and errors. All text passes here, and
//! loses the characters that would steer a terminal.

use crate::listener::{Listener, Stage};
use indicatif::{ProgressBar, ProgressStyle};
use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Duration;
use tierflow_files::printable;
use tierflow_model::{Error, Result};
use tierflow_solver::Progress;

/// The length of the bar.
const STEPS: u64 = 1000;
/// Without a terminal, progress is a line this often.
const LOG_SECONDS: u64 = 5;
/// After this long, a solve shows the time left.
const LONG_SECONDS: f64 = 3.0;

/// How a command that did not fail ended.
pub enum Ending {
    Done,
    /// Short of its goal, with the best results so far written.
    Stopped,
}

/// Writes tierflow's own text to standard output. A reader that has gone, such as `head`, is no failure.
pub fn print(text: &str) -> Result<Ending> {
    let mut out = io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::new(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(Ending::Done),
    }
}

/// Prints the help, the version or what is wrong with the arguments, and returns the exit status.
pub fn explain(usage: &clap::Error) -> u8 {
    // If that cannot be written, there is nowhere left to say so.
    if usage.use_stderr() {
        // It quotes the arguments, which a script may have taken from data.
        let _ = write!(io::stderr(), "{}", printable(&usage.to_string()));
        return 2;
    }
    let _ = usage.print().and_then(|()| io::stdout().flush());
    0
}

fn roughly(seconds: f64) -> String {
    match seconds {
        ..90.0 => format!("{:.0} s", seconds.ceil()),
        ..5400.0 => format!("{:.0} min", seconds / 60.0),
        _ => format!("{:.0} h", seconds / 3600.0),
    }
}

pub struct Terminal {
    quiet: bool,
    /// Hidden unless standard error is a terminal.
    bar: ProgressBar,
    /// The gap at which the bar is full.
    target_gap: OnceLock<f64>,
    /// When the next line of progress is due, in seconds of solving.
    next_line: AtomicU64,
    interrupted: Arc<AtomicBool>,
    /// Whether Ctrl-C ends the process.
    fatal: Arc<AtomicBool>,
}

impl Terminal {
    pub fn new(quiet: bool) -> Self {
        let shown = !quiet && io::stderr().is_terminal();
        Self {
            quiet,
            bar: if shown { ProgressBar::new(STEPS) } else { ProgressBar::hidden() },
            target_gap: OnceLock::new(),
            next_line: AtomicU64::new(0),
            interrupted: Arc::default(),
            fatal: Arc::default(),
        }
    }

    /// From now on, Ctrl-C asks the work to stop. A second one ends the process, and so does one during an import,
    /// when there is nothing to keep.
    pub fn watch(&self, target_gap: f64) -> Result<()> {
        use signal_hook::{consts::SIGINT, flag};
        self.target_gap.get_or_init(|| target_gap);
        flag::register_conditional_default(SIGINT, self.fatal.clone())
            .and_then(|_| flag::register(SIGINT, self.fatal.clone()))
            .and_then(|_| flag::register(SIGINT, self.interrupted.clone()))
            .map(drop)
            .map_err(|error| Error::new(format!("cannot watch for Ctrl-C: {error}")))
    }

    /// Prints a command's summary, and ends the progress display.
    pub fn say(&self, text: impl Display) -> Result<Ending> {
        self.bar.finish_and_clear();
        if self.quiet { Ok(Ending::Done) } else { print(&printable(&format!("{text}\n"))) }
    }

    pub fn fail(&self, error: &Error) {
        self.bar.finish_and_clear();
        self.log(format_args!("error: {error}"));
    }

    fn log(&self, text: impl Display) {
        // If standard error cannot be written, there is nowhere left to say so.
        self.bar.suspend(|| drop(writeln!(io::stderr(), "{}", printable(&text.to_string()))));
    }

    fn style(&self, template: &str) {
        self.bar.set_style(ProgressStyle::with_template(template).expect("the templates are valid"));
    }
}

impl Listener for Terminal {
    /// Shows a spinner, for work of unknown length.
    fn stage(&self, stage: Stage) {
        self.fatal.store(stage == Stage::Importing || self.interrupted(), Ordering::SeqCst);
        self.style("{spinner} {msg} {elapsed}");
        self.bar.set_message(stage.to_string());
        if !self.bar.is_hidden() {
            self.bar.enable_steady_tick(Duration::from_millis(120));
        }
    }

    fn warning(&self, text: &str) {
        self.log(format_args!("warning: {text}"));
    }

    fn progress(&self, progress: &Progress) {
        let left = progress.seconds_left().filter(|_| progress.seconds() >= LONG_SECONDS);
        let left = left.map(|seconds| format!(", about {} left", roughly(seconds))).unwrap_or_default();
        let text = format!("iteration {}, gap {:.1e}{left}", progress.iteration(), progress.relative_gap());
        // The bar fills with the digits of the gap.
        let done = self.target_gap.get().map_or(0.0, |target| progress.relative_gap().ln() / target.ln());
        self.advance("Solving", done, progress.seconds(), &text);
    }

    /// Fills the bar or, without a terminal, writes a line now and then.
    fn advance(&self, doing: &str, done: f64, seconds: f64, text: &str) {
        if !self.bar.is_hidden() {
            self.style(&format!("{{spinner}} {doing} {{bar:24}} {{msg}} {{elapsed}}"));
            self.bar.set_position((done.clamp(0.0, 1.0) * STEPS as f64) as u64);
            self.bar.set_message(printable(text).into_owned());
        } else if !self.quiet && seconds as u64 >= self.next_line.load(Ordering::Relaxed) {
            self.next_line.store(seconds as u64 + LOG_SECONDS, Ordering::Relaxed);
            self.log(format_args!("{}: {text}", doing.to_lowercase()));
        }
    }

    fn interrupted(&self) -> bool {
        self.interrupted.load(Ordering::Relaxed)
    }
}
