//! `solve`, `run` and `demo`.

use crate::args::{CityFlags, SolveFlags};
use crate::terminal::{Terminal, Watcher};
use crate::{Ending, import, write_into};
use std::path::Path;
use std::time::Instant;
use tierflow_ingest::{DemoTown, Importer};
use tierflow_model::folder::Staged;
use tierflow_model::scenario::Scenario;
use tierflow_model::{Model, Result};
use tierflow_report::{Counts, Results, Summary, read_warm_start};
use tierflow_solver::{Settings, Status, solve};

pub fn folder(model: &Path, flags: &SolveFlags, out: &Path, terminal: &Terminal) -> Result<Ending> {
    let watcher = Watcher::start(terminal, flags.gap)?;
    let job = Job::new(flags, out, terminal)?;
    let folder = if model.is_file() { model.with_file_name(".") } else { model.to_owned() };
    let log = std::fs::read_to_string(folder.join("import.json")).ok();
    job.finish(import::read(model, terminal)?, log, &title(&folder), Staged::new(out)?, &watcher)
}

pub fn city(city: CityFlags, flags: &SolveFlags, out: &Path, terminal: &Terminal) -> Result<Ending> {
    Job::new(flags, out, terminal)?.import(&import::city(city), &title(out), |_| Ok(()))
}

pub fn demo(flags: &SolveFlags, out: &Path, terminal: &Terminal) -> Result<Ending> {
    let town = DemoTown::new();
    Job::new(flags, out, terminal)?
        .import(&town, "Alderford, the demo town", |out| town.write_inputs(out.join("inputs")))
}

/// A folder's name; for the `model` that `run` leaves, the title of that run.
fn title(folder: &Path) -> String {
    let path = folder.canonicalize().unwrap_or_else(|_| folder.to_owned());
    match path.parent().filter(|_| path.ends_with("model")).map(Summary::read) {
        Some(Ok(run)) => run.title().into(),
        _ => path.file_name().map_or("Results".into(), |name| name.display().to_string()),
    }
}

struct Job<'a> {
    flags: &'a SolveFlags,
    out: &'a Path,
    terminal: &'a Terminal,
    start: Instant,
    settings: Settings,
    scenario: Option<Scenario>,
}

impl<'a> Job<'a> {
    /// Checks all that needs no model, so that a slip does not show only after long work.
    fn new(flags: &'a SolveFlags, out: &'a Path, terminal: &'a Terminal) -> Result<Self> {
        let start = Instant::now();
        Staged::new(out)?;
        let mut settings = Settings::default()
            .with_gap(flags.gap)
            .with_method(flags.method)
            .with_max_iterations(flags.max_iterations)
            .with_max_seconds(flags.max_seconds)
            .with_skip_unreachable(flags.skip_unreachable)
            .with_skims(flags.skims);
        for (level, id) in &flags.select_link {
            settings = settings.with_select_link(level, id);
        }
        if let Some(folder) = &flags.warm_start {
            settings = settings.with_warm_start(read_warm_start(folder)?);
        }
        let scenario = flags.scenario.as_deref().map(Scenario::read).transpose()?;
        Ok(Self { flags, out, terminal, start, settings, scenario })
    }

    /// Imports the model into the output folder, lets `add` write there too, and solves.
    fn import(
        self,
        importer: &impl Importer,
        title: &str,
        add: impl FnOnce(&Path) -> Result<()>,
    ) -> Result<Ending> {
        let import = import::import(importer, self.terminal)?;
        // Until here Ctrl-C simply ends the process, as there is nothing to keep.
        let watcher = Watcher::start(self.terminal, self.flags.gap)?;
        let staged = Staged::new(self.out)?;
        write_into(&staged, self.out, |folder| {
            import.write_into(folder.join("model")).and_then(|()| add(folder))
        })?;
        let (model, log) = import.into_parts();
        self.finish(model, Some(log.to_json()), title, staged, &watcher)
    }

    fn finish(
        self,
        mut model: Model,
        log: Option<String>,
        title: &str,
        staged: Staged,
        watcher: &Watcher,
    ) -> Result<Ending> {
        let Self { flags, terminal, .. } = self;
        let mut changes = Vec::new();
        if let Some(scenario) = &self.scenario {
            (model, changes) = scenario.apply(&model)?;
        }
        let counts = flags.counts.as_ref().map(|path| Counts::read(path, &model)).transpose()?;
        terminal.warn(counts.as_ref().map_or(&[], Counts::warnings));
        let read_seconds = self.start.elapsed().as_secs_f64();

        terminal.busy("Preparing");
        let solution = solve(&model, &self.settings, watcher)?;
        if solution.warm_links() == Some(0) {
            terminal.warn(&["the --warm-start results share no congestible edge with this model".into()]);
        }
        if solution.trips().total() == 0.0 {
            terminal.warn(&["the model has no trips, so every flow is 0".into()]);
        }
        if solution.trips().unreachable() > 0.0 {
            let trips = solution.trips().unreachable();
            terminal.warn(&[format!("{trips:.1} trips an hour have no route, and were left out")]);
        }

        terminal.busy("Writing");
        let mut results = Results::new(&model, &solution)
            .with_title(flags.title.as_deref().unwrap_or(title))
            .with_target_gap(flags.gap)
            .with_read_seconds(read_seconds)
            .with_counts(counts.as_ref())
            .with_trips_csv(flags.trips_csv);
        if let Some(log) = log {
            results = results.with_import_log(&log);
        }
        if let Some(scenario) = &self.scenario {
            results = results.with_scenario(scenario.name(), changes);
        }
        let summary = write_into(&staged, self.out, |folder| results.write(folder))?;
        terminal.warn(&staged.commit()?);
        let converged = solution.status() == Status::Converged;
        if !converged {
            terminal.warn(&[format!(
                "stopped short of the gap {:e}; the best results so far were written",
                flags.gap
            )]);
        }
        terminal.say(format_args!("{summary}\nOpen {}", self.out.join("report.html").display()))?;
        Ok(if converged { Ending::Done } else { Ending::Stopped })
    }
}
