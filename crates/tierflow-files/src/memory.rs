//! Tells whether there is memory for a piece of work, so that it can be refused before the process is killed.

use crate::error::{Error, Result};

/// Smaller amounts are not worth asking the system about.
const TRIFLE: u64 = 16 << 20;
/// What a limit on address space must leave for code, stacks and the allocator's own reserve.
const OVERHEAD: u64 = 256 << 20;

/// The bytes that this process can still use: the least of what its resource limits, its control group and the
/// machine leave. `None` where the system does not tell, which is everywhere but on Linux.
pub fn available() -> Option<u64> {
    let read = |path: &str| std::fs::read_to_string(path).unwrap_or_default();
    let (limits, machine) = (read("/proc/self/limits"), read("/proc/meminfo"));
    let resident = field(&read("/proc/self/status"), "VmRSS:")? << 10;
    let own = ["Max address space", "Max data size"].map(|name| field(&limits, name));
    let own = own.into_iter().flatten().map(|limit| limit.saturating_sub(resident + OVERHEAD));
    let swap = field(&machine, "SwapFree:").unwrap_or(0);
    let machine = field(&machine, "MemAvailable:").map(|free| (free + swap) << 10);
    own.chain(machine).chain(left_in_control_groups(&read("/proc/self/cgroup"))).min()
}

/// The number after `name` on the line that starts with it.
fn field(text: &str, name: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(name)?.split_whitespace().next()?.parse().ok())
}

/// A limit on any group above the process holds for it too. Cached files do not count as used, as they give way.
fn left_in_control_groups(memberships: &str) -> Option<u64> {
    let left = |line: &str| {
        let (root, limit, used, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => ("/sys/fs/cgroup", "memory.max", "anon ", group),
            [_, "memory", group] => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", "total_rss ", group),
            _ => return None,
        };
        let left_in = |group: &std::path::Path| {
            let read = |name: &str| std::fs::read_to_string(format!("{root}{}/{name}", group.display())).ok();
            Some(field(&read(limit)?, "")?.saturating_sub(field(&read("memory.stat")?, used)?))
        };
        std::path::Path::new(group).ancestors().filter_map(left_in).min()
    };
    memberships.lines().filter_map(left).min()
}

fn refusal(bytes: u64, what: &str) -> Error {
    Error::new(format!("not enough memory for {what}: it needs {} MB more", bytes.div_ceil(1_000_000)))
        .advice("give a smaller input, or allow the process more memory")
}

/// Refuses `what` unless `bytes` more can be had.
///
/// ```
/// let error = tierflow_files::memory::ensure(1 << 60, "the skims").unwrap_err();
/// assert!(error.cause().starts_with("not enough memory for the skims"));
/// ```
pub fn ensure(bytes: u64, what: &str) -> Result<()> {
    // Only the allocator knows how much address space it has taken. Memory that is never touched costs nothing.
    let can_reserve = |bytes| {
        let mut probe = Vec::<u8>::new();
        let reserved = probe.try_reserve_exact(bytes).is_ok();
        std::hint::black_box(&probe);
        reserved
    };
    let fits = bytes < TRIFLE
        || (available().is_none_or(|left| bytes <= left) && usize::try_from(bytes).is_ok_and(can_reserve));
    if fits { Ok(()) } else { Err(refusal(bytes, what)) }
}

/// Makes room for `additional` more items, or refuses `what`. It is cheap enough to call before every push.
#[inline]
pub fn grow<T>(items: &mut Vec<T>, additional: usize, what: &str) -> Result<()> {
    if items.capacity() - items.len() >= additional { Ok(()) } else { enlarge(items, additional, what) }
}

#[cold]
fn enlarge<T>(items: &mut Vec<T>, additional: usize, what: &str) -> Result<()> {
    let more = additional.max(items.len()).max(8);
    let bytes = (more as u64).saturating_mul(size_of::<T>() as u64);
    let fits = bytes < TRIFLE || available().is_none_or(|left| bytes <= left);
    if fits && items.try_reserve_exact(more).is_ok() { Ok(()) } else { Err(refusal(bytes, what)) }
}

/// Watches work that takes memory in many small pieces.
#[derive(Debug, Default)]
pub(crate) struct Meter(u64);

impl Meter {
    /// Counts bytes that were taken, and now and then checks that as many again could be.
    pub fn add(&mut self, bytes: usize, what: &str) -> Result<()> {
        self.0 += bytes as u64;
        if self.0 < 2 * TRIFLE { Ok(()) } else { ensure(2 * std::mem::take(&mut self.0), what) }
    }
}
