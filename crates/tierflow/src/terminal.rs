//! Standard output for the summary; standard error for progress, warnings and errors.

use indicatif::{ProgressBar, ProgressStyle};
use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Duration;
use tierflow_model::{Error, Result};
use tierflow_solver::{Observer, Progress};

/// Writes to standard output. A reader that has gone, such as `head`, is no failure.
pub fn print(bytes: &[u8]) -> Result<()> {
    let mut out = io::stdout().lock();
    match out.write_all(bytes).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::new(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

pub struct Terminal {
    quiet: bool,
    /// Hidden unless standard error is a terminal.
    bar: ProgressBar,
}

impl Terminal {
    pub fn new(quiet: bool) -> Self {
        let shown = !quiet && io::stderr().is_terminal();
        Self { quiet, bar: if shown { ProgressBar::new(STEPS) } else { ProgressBar::hidden() } }
    }

    /// Prints a command's summary, and ends the progress display.
    pub fn say(&self, text: impl Display) -> Result<()> {
        self.bar.finish_and_clear();
        if self.quiet { Ok(()) } else { print(format!("{text}\n").as_bytes()) }
    }

    pub fn warn(&self, warnings: &[String]) {
        warnings.iter().for_each(|warning| self.log(format_args!("warning: {warning}")));
    }

    pub fn fail(&self, error: &Error) {
        self.bar.finish_and_clear();
        self.log(format_args!("error: {error}"));
    }

    fn log(&self, text: impl Display) {
        // If standard error cannot be written, there is nowhere left to say so.
        self.bar.suspend(|| drop(writeln!(io::stderr(), "{text}")));
    }

    /// Shows a spinner for work of unknown length.
    pub fn busy(&self, doing: &'static str) {
        self.style("{spinner} {msg} {elapsed}");
        self.bar.set_message(doing);
        if !self.bar.is_hidden() {
            self.bar.enable_steady_tick(Duration::from_millis(120));
        }
    }

    fn style(&self, template: &str) {
        self.bar.set_style(ProgressStyle::with_template(template).expect("the templates are valid"));
    }
}

/// The length of the bar.
const STEPS: u64 = 1000;
/// Without a terminal, progress is a line this often.
const LOG_SECONDS: u64 = 5;

/// Shows a solve's progress, and passes on Ctrl-C.
pub struct Watcher<'a> {
    terminal: &'a Terminal,
    target_gap: f64,
    interrupted: Arc<AtomicBool>,
    next_line: AtomicU64,
}

impl<'a> Watcher<'a> {
    /// From now on, Ctrl-C asks the solve to stop; a second one ends the process.
    pub fn start(terminal: &'a Terminal, target_gap: f64) -> Result<Self> {
        use signal_hook::{consts::SIGINT, flag};
        let interrupted = Arc::new(AtomicBool::new(false));
        flag::register_conditional_default(SIGINT, interrupted.clone())
            .and_then(|_| flag::register(SIGINT, interrupted.clone()))
            .map_err(|error| Error::new(format!("cannot watch for Ctrl-C: {error}")))?;
        Ok(Self { terminal, target_gap, interrupted, next_line: AtomicU64::new(0) })
    }
}

impl Observer for Watcher<'_> {
    fn progress(&self, progress: &Progress) {
        let Terminal { quiet, bar } = self.terminal;
        let text = format!("iteration {}, gap {:.1e}", progress.iteration(), progress.relative_gap());
        let seconds = progress.seconds() as u64;
        if !bar.is_hidden() {
            // The bar fills with the digits of the gap.
            let done = (progress.relative_gap().ln() / self.target_gap.ln()).clamp(0.0, 1.0);
            self.terminal.style("{spinner} Solving {bar:24} {msg} {elapsed}");
            bar.set_position((done * STEPS as f64) as u64);
            bar.set_message(text);
        } else if !quiet && seconds >= self.next_line.load(Ordering::Relaxed) {
            self.next_line.store(seconds + LOG_SECONDS, Ordering::Relaxed);
            self.terminal.log(format_args!("solving: {text}"));
        }
    }

    fn interrupted(&self) -> bool {
        self.interrupted.load(Ordering::Relaxed)
    }
}
