//! Work on many bushes in parallel. Each result depends on its own bush alone, so the number of threads changes nothing.

use std::sync::Mutex;

use rayon::prelude::*;
use tierflow_oracle::internal::{LANES, Labels};

use super::bush::{Bush, Workspace};
use super::graph::Graph;
use super::tree::View;

/// The threads' memory while they are idle.
#[derive(Default)]
pub(super) struct Crew(Mutex<Vec<(Workspace, Labels)>>);

impl Crew {
    /// Lends `job` a thread's memory, which is large enough for any of the `graphs`.
    fn lend(&self, graphs: &[Graph], job: impl FnOnce(&mut Workspace, &mut Labels)) {
        let most = |size: fn(&Graph) -> usize| graphs.iter().map(size).max().unwrap_or(0);
        let pool = || self.0.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        let spare = pool().pop();
        let (mut work, mut labels) = spare
            .unwrap_or_else(|| (Workspace::new(most(Graph::nodes), most(Graph::arcs)), Labels::default()));
        job(&mut work, &mut labels);
        pool().push((work, labels));
    }

    /// Runs `job` on each of the `bushes`.
    pub fn each<'a>(
        &self,
        graphs: &[Graph],
        bushes: impl Iterator<Item = &'a mut Bush>,
        job: impl Fn(&mut Bush, &Graph, &mut Workspace) + Sync,
    ) {
        blocks(&mut bushes.collect::<Vec<_>>()).for_each(|block| {
            self.lend(graphs, |work, _| {
                block.iter_mut().for_each(|bush| job(bush, &graphs[bush.graph], work))
            });
        });
    }

    /// The same with each one's cheapest costs at these link prices.
    pub fn each_at<'a>(
        &self,
        (graphs, prices): (&[Graph], &[f64]),
        bushes: impl Iterator<Item = &'a mut Bush>,
        job: impl Fn(&mut Bush, &View, &mut Workspace) + Sync,
    ) {
        // Near origins share their way up the elimination, and read the same labels.
        let mut bushes: Vec<_> = bushes.collect();
        bushes.sort_by_key(|bush| (bush.graph, bush.root));
        for bushes in bushes.chunk_by_mut(|a, b| a.graph == b.graph) {
            let graph = &graphs[bushes[0].graph];
            let cost = &graph.costs(prices);
            let searcher = graph.searcher(cost);
            blocks(bushes).for_each(|block| {
                self.lend(graphs, |work, labels| {
                    searcher.search(&block.iter().map(|bush| bush.root).collect::<Vec<_>>(), labels);
                    for (lane, bush) in block.iter_mut().enumerate() {
                        job(bush, &View { graph, cost, root: bush.root, labels, lane }, work);
                    }
                });
            });
        }
    }
}

/// Up to [`LANES`] at a time, and fewer if a thread would otherwise get none.
fn blocks<T: Send>(all: &mut [T]) -> impl ParallelIterator<Item = &mut [T]> {
    let size = all.len().div_ceil(rayon::current_num_threads()).clamp(1, LANES);
    all.par_chunks_mut(size).with_max_len(1)
}
