//! The `tierflow` command; `tierflow --help` describes it.

use std::process::ExitCode;

/// An import makes millions of small allocations; the system allocator and its page faults take half of its time.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    tierflow::command_line(std::env::args_os()).into()
}
