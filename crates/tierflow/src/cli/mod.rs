//! The command line, which only parses, calls the library and prints. Each command has a file with its flags, whose
//! doc comments are the text of `--help`.

mod calibrate;
mod check;
mod city;
mod compare;
mod design;
mod export;
mod import;
mod networks;
mod solve;
mod solve_flags;
mod terminal;
mod values;

use clap::{CommandFactory, Parser, Subcommand};
use std::ffi::OsString;
use terminal::{Ending, Terminal};
use tierflow_model::{Error, Result};

/// Destinations, modes, routes and congestion in certified equilibrium
#[derive(Parser)]
#[command(
    name = "tierflow",
    version,
    after_help = "\
Examples:
  tierflow demo --out demo
  tierflow run --osm city.osm.pbf --gtfs feed.zip --out today
  tierflow solve today/model --scenario closure.toml --warm-start today --out closed
  tierflow compare today closed --out change

Exit status: 0 converged or done; 1 bad input or failure; 2 wrong usage;
3 stopped by a limit or Ctrl-C, with the best results so far written."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Threads to use; results do not depend on it [default: one per core]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024), display_order = 900)]
    threads: Option<u16>,
    /// Print nothing but warnings and errors
    #[arg(long, short, global = true, display_order = 901)]
    quiet: bool,
}

#[derive(Subcommand)]
enum Command {
    Demo(solve::Demo),
    Run(solve::Run),
    /// Make a model folder from a city's open data, TNTP or GMNS
    #[command(subcommand)]
    Import(import::Import),
    Check(check::Check),
    Solve(solve::Solve),
    Compare(compare::Compare),
    Calibrate(calibrate::Calibrate),
    Design(design::Design),
    /// Write a model in another tool's format
    #[command(subcommand)]
    Export(export::Export),
    /// Print the default --config of a city import, with every key explained
    #[command(after_help = "Example:\n  tierflow config > city.toml")]
    Config,
    /// Print a shell's completion script
    #[command(
        after_help = "Example:\n  tierflow completions bash > ~/.local/share/bash-completion/completions/tierflow"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

impl Command {
    fn run(self, terminal: &Terminal) -> Result<Ending> {
        match self {
            Self::Demo(command) => command.run(terminal),
            Self::Run(command) => command.run(terminal),
            Self::Import(command) => command.run(terminal),
            Self::Check(command) => command.run(terminal),
            Self::Solve(command) => command.run(terminal),
            Self::Compare(command) => command.run(terminal),
            Self::Calibrate(command) => command.run(terminal),
            Self::Design(command) => command.run(terminal),
            Self::Export(command) => command.run(terminal),
            Self::Config => terminal::print(&tierflow_ingest::default_config()),
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Cli::command(), "tierflow", &mut script);
                terminal::print(&String::from_utf8_lossy(&script))
            }
        }
    }
}

/// Runs the `tierflow` command, and returns its exit status. The first argument is the program's name.
pub fn command_line(arguments: impl IntoIterator<Item = impl Into<OsString>>) -> u8 {
    let cli = match Cli::try_parse_from(arguments.into_iter().map(Into::<OsString>::into)) {
        Ok(cli) => cli,
        Err(usage) => return terminal::explain(&usage),
    };
    let terminal = Terminal::new(cli.quiet);
    match on_threads(cli.threads.map_or(0, usize::from), || cli.command.run(&terminal)) {
        Ok(Ending::Done) => 0,
        Ok(Ending::Stopped) => 3,
        Err(error) => {
            terminal.fail(&error);
            1
        }
    }
}

/// Does `work` with this many threads, or one per core for 0. A process that has started rayon's global pool
/// already gets a pool for this command alone.
fn on_threads(threads: usize, work: impl FnOnce() -> Result<Ending> + Send) -> Result<Ending> {
    let pool = || rayon::ThreadPoolBuilder::new().num_threads(threads);
    if pool().build_global().is_ok() {
        return work();
    }
    pool().build().map_err(|error| Error::new(format!("cannot start the threads: {error}")))?.install(work)
}
