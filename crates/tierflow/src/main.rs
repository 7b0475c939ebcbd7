//! Destinations, modes, routes and congestion in certified equilibrium.
//!
//! This is the command line; `tierflow --help` describes it. The work is done by the library crates.

mod args;
mod check;
mod import;
mod solve;
mod terminal;

use args::{Cli, Command, Export};
use clap::{CommandFactory, Parser};
use std::path::Path;
use std::process::ExitCode;
use terminal::Terminal;
use tierflow_model::folder::Staged;
use tierflow_model::{Error, Result};

/// An import makes millions of small allocations; the system allocator and its page faults take half of its time.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// How a command that did not fail ended.
enum Ending {
    Done,
    /// Short of the gap, with the best results so far written.
    Stopped,
}

fn main() -> ExitCode {
    let cli = Cli::parse();
    let terminal = Terminal::new(cli.quiet);
    match dispatch(cli, &terminal) {
        Ok(Ending::Done) => ExitCode::SUCCESS,
        Ok(Ending::Stopped) => ExitCode::from(3),
        Err(error) => {
            terminal.fail(&error);
            ExitCode::FAILURE
        }
    }
}

fn dispatch(cli: Cli, terminal: &Terminal) -> Result<Ending> {
    let threads = rayon::ThreadPoolBuilder::new().num_threads(cli.threads.map_or(0, usize::from));
    threads.build_global().map_err(|error| Error::new(format!("cannot start the threads: {error}")))?;
    match cli.command {
        Command::Demo { out, solve } => return solve::demo(&solve, &out, terminal),
        Command::Run { out, city, solve } => return solve::city(city, &solve, &out, terminal),
        Command::Solve { model, out, solve } => return solve::folder(&model, &solve, &out, terminal),
        Command::Import(source) => import::run(source, terminal)?,
        Command::Check { model, scenario } => check::run(&model, scenario.as_deref(), terminal)?,
        Command::Compare { before, after, out } => compare(&before, &after, &out, terminal)?,
        Command::Export(Export::Gmns { model, out, level }) => {
            terminal.warn(&tierflow_ingest::export_gmns(
                &import::read(&model, terminal)?,
                level.as_deref(),
                &out,
            )?);
            terminal.say(format_args!("GMNS tables in {}", out.display()))?;
        }
        Command::Config => terminal::print(tierflow_ingest::default_config().as_bytes())?,
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "tierflow", &mut script);
            terminal::print(&script)?;
        }
    }
    Ok(Ending::Done)
}

/// Runs `write` on a staged folder. An error names the file where the user would look for it, under `out`.
fn write_into<T>(staged: &Staged, out: &Path, write: impl FnOnce(&Path) -> Result<T>) -> Result<T> {
    write(staged.path()).map_err(|error| match error.path().map(|path| path.strip_prefix(staged.path())) {
        Some(Ok(name)) => error.clone().file(out.join(name)),
        _ => error,
    })
}

fn compare(before: &Path, after: &Path, out: &Path, terminal: &Terminal) -> Result<()> {
    if out.join("edges.csv").exists() && out.join("summary.json").exists() {
        let cause = "this folder holds the results of a solve, which the comparison would replace";
        return Err(Error::new(cause).file(out).advice("give the comparison a folder of its own"));
    }
    let staged = Staged::new(out)?;
    let comparison = write_into(&staged, out, |folder| tierflow_report::compare(before, after, folder))?;
    terminal.warn(&staged.commit()?);
    terminal.warn(comparison.warnings());
    terminal.say(format_args!("{comparison}\nOpen {}", out.join("report.html").display()))
}
