//! A seeded mutation fuzzer for every parser. It needs Linux.
//!
//! ```text
//! cargo run -p tierflow-fuzz -- TARGET CPU-SECONDS [SEED]
//! ```
//!
//! A worker process damages the target's sample files and imports them. An input with a new outcome joins the
//! samples. A panic, a crash, a hang or runaway memory ends the worker; its input is then kept in
//! `fuzz-findings/`, a new worker goes on, and the exit status is 1. `TARGET FOLDER` runs a kept input again.
//! All budgets are CPU time, so a busy machine changes nothing.

mod mutate;
mod targets;

use fastrand::Rng;
use std::collections::HashSet;
use std::error::Error;
use std::fs;
use std::path::Path;
use std::process::{Command, ExitCode};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use targets::{Files, TARGETS, Target};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const HANG_SECONDS: f64 = 5.0;
const RUNAWAY_KIB: u64 = 1 << 20;
const MOST_SAMPLES: usize = 2000;
const MOST_FINDINGS: u64 = 20;

static EXECUTIONS: AtomicU64 = AtomicU64::new(0);
static ACCEPTED: AtomicU64 = AtomicU64::new(0);

/// The CPU seconds of this process, or of its ended children.
fn cpu_seconds(of_children: bool) -> f64 {
    let stat = fs::read_to_string("/proc/self/stat").expect("the fuzzer needs Linux");
    let ticks = stat.split(' ').skip(if of_children { 15 } else { 13 }).take(2);
    ticks.map(|ticks| ticks.parse::<f64>().expect("a number of ticks") / 100.0).sum()
}

fn peak_kib() -> u64 {
    let status = fs::read_to_string("/proc/self/status").expect("the fuzzer needs Linux");
    let value =
        status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next()?.parse().ok());
    value.expect("a peak of memory")
}

/// Ends the worker, with its counts and what it found, if anything.
fn stop(finding: Option<String>) -> ! {
    println!("{} {}", EXECUTIONS.load(Relaxed), ACCEPTED.load(Relaxed));
    finding.iter().for_each(|finding| eprintln!("{finding}"));
    std::process::exit(finding.is_some().into())
}

fn watch(seconds: f64) -> ! {
    let (mut execution, mut since) = (0, 0.0);
    loop {
        std::thread::sleep(std::time::Duration::from_millis(50));
        let now = cpu_seconds(false);
        if peak_kib() > RUNAWAY_KIB {
            stop(Some("runaway memory".into()));
        } else if EXECUTIONS.load(Relaxed) != execution {
            (execution, since) = (EXECUTIONS.load(Relaxed), now);
            if now >= seconds {
                stop(None);
            }
        } else if now - since > HANG_SECONDS {
            stop(Some("hang".into()));
        }
    }
}

/// An outcome without the quoted text and the numbers in it.
fn shape(outcome: &str) -> String {
    outcome.split('`').step_by(2).flat_map(str::chars).filter(char::is_ascii_alphabetic).take(300).collect()
}

fn work(target: &Target, seconds: f64, seed: u64, folder: &Path) -> Result<ExitCode> {
    // Even a panic that the importer catches would print its message to the user.
    std::panic::set_hook(Box::new(|panic| stop(Some(panic.to_string()))));
    std::thread::spawn(move || watch(seconds));
    let mut samples = (target.samples)()?;
    let (originals, mut written) = (samples.len(), Files::new());
    let mut run = |files: &Files| -> Result<_> {
        for (name, _) in written.iter().filter(|(name, _)| !files.contains_key(*name)) {
            fs::remove_file(folder.join(name))?;
        }
        for (name, bytes) in files.iter().filter(|(name, bytes)| written.get(*name) != Some(bytes)) {
            fs::write(folder.join(name), bytes)?;
        }
        written.clone_from(files);
        EXECUTIONS.fetch_add(1, Relaxed);
        Ok((target.run)(folder))
    };
    for sample in &samples {
        run(sample)?.map_err(|error| format!("an undamaged sample is refused: {error}"))?;
    }
    let (mut rng, mut outcomes) = (Rng::with_seed(seed), HashSet::new());
    loop {
        let among = if rng.bool() { originals } else { samples.len() };
        let mut files = samples[rng.usize(..among)].clone();
        let chosen = rng.choice(files.values_mut()).ok_or("a sample has no files")?;
        mutate::mutate(&mut rng, chosen);
        let outcome = run(&files)?;
        ACCEPTED.fetch_add(outcome.is_ok().into(), Relaxed);
        let outcome = outcome.unwrap_or_else(|error| error.cause().to_owned());
        if samples.len() < MOST_SAMPLES && outcomes.insert(shape(&outcome)) {
            samples.push(files);
        }
    }
}

fn supervise(target: &Target, seconds: f64, first_seed: u64) -> Result<ExitCode> {
    let (mut counts, mut findings, name) = ([0u64; 2], 0, target.name);
    while cpu_seconds(true) < seconds && findings < MOST_FINDINGS {
        let (scratch, seed) = (tempfile::tempdir()?, first_seed + findings);
        let arguments = [name.to_owned(), (seconds - cpu_seconds(true)).to_string(), seed.to_string()];
        let worker = Command::new(std::env::current_exe()?).args(arguments).arg(scratch.path()).output()?;
        for (sum, count) in counts.iter_mut().zip(String::from_utf8(worker.stdout)?.split_whitespace()) {
            *sum += count.parse::<u64>()?;
        }
        if worker.status.success() {
            break;
        }
        let kept = Path::new("fuzz-findings").join(format!("{name}-{seed}"));
        fs::create_dir_all(&kept)?;
        for (file, bytes) in targets::read_folder(scratch.path())? {
            fs::write(kept.join(file), bytes)?;
        }
        println!(
            "{}: {} ({})",
            kept.display(),
            String::from_utf8_lossy(&worker.stderr).trim(),
            worker.status
        );
        findings += 1;
    }
    let (minutes, [executions, accepted]) = (cpu_seconds(true) / 60.0, counts);
    println!(
        "{name}: {minutes:.1} CPU minutes, {executions} executions, {accepted} accepted, {findings} findings"
    );
    Ok(u8::from(findings > 0).into())
}

fn main() -> Result<ExitCode> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let target = TARGETS.iter().find(|target| arguments.first().is_some_and(|name| name == target.name));
    match (target, arguments.as_slice()) {
        (Some(target), [_, folder]) if Path::new(folder).is_dir() => {
            println!("{}", (target.run)(Path::new(folder)).unwrap_or_else(|error| error.to_string()));
            Ok(ExitCode::SUCCESS)
        }
        (Some(target), [_, seconds]) => supervise(target, seconds.parse()?, 1),
        (Some(target), [_, seconds, seed]) => supervise(target, seconds.parse()?, seed.parse()?),
        (Some(target), [_, seconds, seed, folder]) => {
            work(target, seconds.parse()?, seed.parse()?, Path::new(folder))
        }
        _ => {
            let names: Vec<&str> = TARGETS.iter().map(|target| target.name).collect();
            eprintln!(
                "usage: tierflow-fuzz TARGET CPU-SECONDS [SEED], or tierflow-fuzz TARGET FOLDER\ntargets: {}",
                names.join(", ")
            );
            Ok(ExitCode::from(2))
        }
    }
}
