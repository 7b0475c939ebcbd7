//! Blocks on many threads, with a result that does not depend on how many.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rayon::prelude::*;

/// Things that are costly to allocate, kept from one use to the next.
pub struct Pool<T>(Mutex<Vec<T>>);

impl<T> Pool<T> {
    pub fn new() -> Self {
        Self(Mutex::new(Vec::new()))
    }

    pub fn take(&self) -> Option<T> {
        self.0.lock().ok()?.pop()
    }

    pub fn put(&self, item: T) {
        if let Ok(mut items) = self.0.lock() {
            items.push(item);
        }
    }
}

/// Runs `work` for each index below `count` in parallel, and `commit` on the results in the order of the
/// indices, so that sums round alike on any number of threads. No thread waits for its turn: whoever finishes
/// the next index commits all that is ready.
pub fn in_order<W: Send, T: Send>(
    count: usize,
    workspaces: &Pool<W>,
    fresh: impl Fn() -> W + Sync,
    work: impl Fn(usize, &mut W) -> T + Sync,
    commit: impl FnMut(usize, T) + Send,
) {
    let next = AtomicUsize::new(0);
    let queue = Mutex::new((0, BTreeMap::new(), commit));
    (0..rayon::current_num_threads().min(count)).into_par_iter().with_max_len(1).for_each(|_| {
        let mut workspace = workspaces.take().unwrap_or_else(&fresh);
        for index in std::iter::repeat_with(|| next.fetch_add(1, Relaxed)).take_while(|&index| index < count)
        {
            let result = work(index, &mut workspace);
            // The lock is poisoned only by a panic, which rayon is already passing on.
            let Ok(mut queue) = queue.lock() else { return };
            let (turn, ready, commit) = &mut *queue;
            ready.insert(index, result);
            while let Some(result) = ready.remove(turn) {
                commit(*turn, result);
                *turn += 1;
            }
        }
        workspaces.put(workspace);
    });
}
