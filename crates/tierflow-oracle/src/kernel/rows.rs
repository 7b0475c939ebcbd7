//! Arcs grouped by one of their ends.

use std::ops::Range;

/// For each row, the slots at the other ends of its arcs, and the arcs' ids.
///
/// The fields are private because the kernel relies on `span` to skip bounds checks.
#[derive(Debug, Clone, Default)]
pub struct Rows {
    start: Vec<u32>,
    slot: Vec<u32>,
    id: Vec<u32>,
    /// Above every slot.
    span: usize,
}

impl Rows {
    /// Groups (row, slot, id) by row, keeping their order within a row.
    pub fn new(rows: usize, arcs: impl Iterator<Item = (u32, u32, u32)> + Clone) -> Self {
        let mut start = vec![0u32; rows + 1];
        arcs.clone().for_each(|(row, ..)| start[row as usize + 1] += 1);
        for row in 0..rows {
            start[row + 1] += start[row];
        }
        let mut next = start.clone();
        let (mut slots, mut ids) = (vec![0; start[rows] as usize], vec![0; start[rows] as usize]);
        arcs.for_each(|(row, slot, id)| {
            let at = &mut next[row as usize];
            (slots[*at as usize], ids[*at as usize]) = (slot, id);
            *at += 1;
        });
        let span = slots.iter().max().map_or(0, |&slot| slot as usize + 1);
        Self { start, slot: slots, id: ids, span }
    }

    /// Gives the arcs of each row the ids `first(row)`, `first(row) + 1`, and so on.
    pub fn number(&mut self, first: impl Fn(usize) -> u32) {
        for row in 0..self.rows() {
            let range = self.range(row);
            self.id[range].iter_mut().zip(first(row)..).for_each(|(id, number)| *id = number);
        }
    }

    pub fn rows(&self) -> usize {
        self.start.len().saturating_sub(1)
    }

    pub fn arcs(&self) -> usize {
        self.slot.len()
    }

    /// The positions of a row's arcs.
    #[inline(always)]
    pub fn range(&self, row: usize) -> Range<usize> {
        self.start[row] as usize..self.start[row + 1] as usize
    }

    /// The other ends of a row's arcs.
    #[inline(always)]
    pub fn slots(&self, row: usize) -> &[u32] {
        &self.slot[self.range(row)]
    }

    /// (other end, id) of a row's arcs.
    #[inline(always)]
    pub fn row(&self, row: usize) -> impl DoubleEndedIterator<Item = (u32, u32)> + Clone + '_ {
        self.slots(row).iter().copied().zip(self.id[self.range(row)].iter().copied())
    }

    /// The id of the arc at each position.
    pub fn ids(&self) -> &[u32] {
        &self.id
    }

    /// All arcs as (row, slot, id).
    pub fn iter(&self) -> impl Iterator<Item = (u32, u32, u32)> + Clone + '_ {
        (0..self.rows()).flat_map(|row| self.row(row).map(move |(slot, id)| (row as u32, slot, id)))
    }

    pub(super) fn span(&self) -> usize {
        self.span
    }
}
