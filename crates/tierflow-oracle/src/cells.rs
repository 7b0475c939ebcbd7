//! The rows of the trip table, and tolls on them.

use rayon::prelude::*;

use crate::kernel::{Lanes, Mask, lanes_of};
use crate::network::{Network, Stream};
use crate::plan::{Block, Plan};

/// The pairs of zones that some stream serves, in the direction travelled, numbered by origin and then destination.
#[derive(Debug, Default)]
pub struct Cells {
    /// The words of one origin.
    width: usize,
    /// A bit per pair.
    words: Vec<u64>,
    /// Per word, the rows before it; and last, all rows.
    before: Vec<u32>,
}

impl Stream<'_> {
    /// For each direction that has trips: 0 for the way out or 1 for the way home, and its share.
    pub fn directions(&self) -> impl Iterator<Item = (usize, f64)> + use<> {
        [1.0 - self.returning, self.returning].into_iter().enumerate().filter(|way| way.1 > 0.0)
    }
}

impl Block {
    /// The zones at which the trips of a cell start and end, in one of [`Stream::directions`].
    pub fn travelled(&self, d: usize, lane: usize, way: usize) -> (u32, u32) {
        let (home, away) = (self.origins[lane], self.destinations[d]);
        if way == 0 { (home, away) } else { (away, home) }
    }
}

impl Cells {
    pub(crate) fn new(network: &Network, plans: &[Plan]) -> Self {
        let zones = network.jobs[0].zones.len();
        let width = zones.div_ceil(64);
        let mut words = vec![0u64; zones * width];
        for (job, plan) in network.jobs.iter().zip(plans).filter(|(job, _)| job.is_tabled()) {
            for block in &plan.blocks {
                for (stream, served) in job.streams.iter().zip(&block.served) {
                    for (way, _) in stream.directions() {
                        for (d, &lanes) in served.iter().enumerate() {
                            for (from, to) in lanes_of(lanes).map(|lane| block.travelled(d, lane, way)) {
                                words[from as usize * width + to as usize / 64] |= 1 << (to % 64);
                            }
                        }
                    }
                }
            }
        }
        let mut before = vec![0; words.len() + 1];
        (0..words.len()).for_each(|word| before[word + 1] = before[word] + words[word].count_ones());
        Self { width, words, before }
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.before.last().map_or(0, |&rows| rows as usize)
    }

    /// The row of a pair that has one.
    #[inline]
    pub(crate) fn row(&self, (from, to): (u32, u32)) -> usize {
        let word = from as usize * self.width + to as usize / 64;
        (self.before[word] + (self.words[word] & ((1 << (to % 64)) - 1)).count_ones()) as usize
    }

    /// Adds to the `costs` of a block's `served` cells what a stream's trips pay of `tolls`, in both directions.
    pub(crate) fn add(
        &self,
        tolls: &[f64],
        block: &Block,
        served: &[Mask],
        stream: &Stream,
        costs: &mut [Lanes],
    ) {
        for (way, share) in stream.directions().filter(|_| !tolls.is_empty()) {
            for (d, &lanes) in served.iter().enumerate() {
                lanes_of(lanes)
                    .for_each(|l| costs[d][l] += share * tolls[self.row(block.travelled(d, l, way))]);
            }
        }
    }

    /// (origin, destination) per row.
    pub(crate) fn pairs(&self) -> Vec<(u32, u32)> {
        let mut pairs: Vec<_> = rayon::iter::repeat_n((0, 0), self.rows()).with_min_len(1 << 16).collect();
        for (at, &word) in self.words.iter().enumerate().filter(|word| *word.1 != 0) {
            let (from, first) = ((at / self.width) as u32, (at % self.width * 64) as u32);
            let rows = pairs[self.before[at] as usize..].iter_mut();
            (0..64)
                .filter(|bit| word >> bit & 1 == 1)
                .zip(rows)
                .for_each(|(bit, row)| *row = (from, first + bit));
        }
        pairs
    }
}

/// Minutes added to the trips of each row of the trip table. A list is empty where there are none.
#[derive(Debug, Clone, Default)]
pub struct PairTolls {
    /// On every trip.
    pub all: Vec<f64>,
    /// Per mode.
    pub modes: Vec<Vec<f64>>,
}

impl PairTolls {
    /// The tolls of one mode.
    pub(crate) fn of_mode(&self, mode: usize) -> &[f64] {
        self.modes.get(mode).map_or(&[], Vec::as_slice)
    }
}
