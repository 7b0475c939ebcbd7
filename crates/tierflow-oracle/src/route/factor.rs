//! Elimination with numbers, once per cost vector: the LU factors of I − W, and their reverse.
//!
//! For each vertex k in order, with s_k = 1/(1 − w_kk) its loops, w_ij += w_ik · s_k · w_kj. The parts of a stage
//! run in parallel, and their copies are added in a fixed order.

use rayon::prelude::*;

use super::fronts::{Fronts, HEAD, Part};
use crate::number::Number;

/// The weights in the layout of [`Fronts`].
pub struct Factor<N> {
    cells: Vec<N>,
    /// Per stage, part and [`Part::edges`].
    edges: Vec<Vec<Vec<N>>>,
    /// Whether all weights are [`Number::is_in_range`].
    pub is_in_range: bool,
}

/// Cuts the whole array into the slices of a stage's parts.
fn split<'a, T>(stage: &[Part], whole: &'a mut [T]) -> Vec<&'a mut [T]> {
    let mut rest = &mut whole[stage.first().map_or(0, |part| part.cells.start)..];
    stage.iter().filter_map(|part| rest.split_off_mut(..part.cells.len())).collect()
}

/// Returns the weights of the part's edges, and whether all its weights are in range.
fn eliminate<N: Number>(
    part: &Part,
    cells: &mut [N],
    costs: &[f64],
    gamma: f64,
) -> Result<(Vec<N>, bool), usize> {
    let weigh =
        |edge: &(u32, u32)| costs.get(edge.0 as usize).map_or(N::ONE, |&cost| N::from_cost(cost, gamma));
    let edges: Vec<N> = part.edges.par_iter().with_min_len(1 << 14).map(weigh).collect();
    let mut is_in_range = true;
    for (&(_, cell), &weight) in part.edges.iter().zip(&edges) {
        cells[cell as usize] = cells[cell as usize].plus(weight);
        is_in_range &= weight.is_in_range();
    }
    let mut end = 0;
    for (front, &rank) in part.fronts.iter().zip(&part.ranks) {
        end += front.cells();
        let (done, later) = cells.split_at_mut(end);
        let (head, arcs) = done[end - front.cells()..].split_at_mut(HEAD);
        head[0] = head[0].tidy();
        head[1] = head[0].rounds().ok_or(rank as usize)?.0;
        for weight in &mut *arcs {
            *weight = weight.tidy();
            is_in_range &= weight.is_in_range();
        }
        let (entering, leaving) = arcs.split_at(front.entering as usize);
        for (row, first) in entering.iter().map(|weight| weight.times(head[1])).enumerate() {
            for (&target, &second) in part.targets(front, row).iter().zip(leaving) {
                let sum = &mut later[target as usize - end];
                *sum = sum.plus(first.times(second));
            }
        }
    }
    Ok((edges, is_in_range))
}

/// The reverse of [`eliminate`], given the shares of the part's copies. Returns the flows of its edges.
fn divide<N: Number>(
    part: &Part,
    (cells, edges): (&[N], &[N]),
    flows: &mut [f64],
    shares: &mut [N::Share],
) -> Vec<f64> {
    let mut end = part.cells.len() - part.copies.len();
    for front in part.fronts.iter().rev() {
        let (start, count) = (end - front.cells(), front.entering as usize);
        let (head, (entering, leaving)) =
            (&cells[start..start + HEAD], cells[start + HEAD..end].split_at(count));
        let mut arriving = flows[start];
        let (entering_flows, leaving_flows) = flows[start + HEAD..end].split_at_mut(count);
        for (row, (&weight, &flow)) in entering.iter().zip(&*entering_flows).enumerate() {
            let (first, mut total) = (weight.times(head[1]), flow);
            for ((&target, &second), flow) in
                part.targets(front, row).iter().zip(leaving).zip(&mut *leaving_flows)
            {
                let taken = N::take(&mut shares[target as usize], first.times(second));
                *flow += taken;
                total += taken;
            }
            arriving += total;
            shares[start + HEAD + row] = N::share(total, weight);
        }
        for ((share, &flow), &weight) in
            shares[end - leaving.len()..end].iter_mut().zip(&*leaving_flows).zip(leaving)
        {
            *share = N::share(flow, weight);
        }
        shares[start] = N::share(arriving * head[0].rounds().map_or(0.0, |rounds| rounds.1), head[0]);
        end = start;
    }
    part.edges
        .iter()
        .zip(edges)
        .map(|(edge, &weight)| N::take(&mut shares[edge.1 as usize], weight))
        .collect()
}

impl<N: Number> Factor<N> {
    /// Fails with the rank of a vertex whose loops have weight 1 or more: the exact test for divergence.
    pub fn new(fronts: &Fronts, costs: &[f64], gamma: f64) -> Result<Self, usize> {
        let (mut cells, mut edges, mut is_in_range) = (vec![N::ZERO; fronts.cells()], Vec::new(), true);
        for stage in &fronts.stages {
            let parts = stage.par_iter().zip(split(stage, &mut cells)).with_max_len(1);
            let done: Vec<_> = parts.map(|(part, cells)| eliminate(part, cells, costs, gamma)).collect();
            let done = done.into_iter().collect::<Result<Vec<_>, _>>()?;
            is_in_range &= done.iter().all(|part| part.1);
            edges.push(done.into_iter().map(|part| part.0).collect());
            for (copy, original) in stage.iter().flat_map(Part::copied) {
                cells[copy] = cells[copy].tidy();
                cells[original] = cells[original].plus(cells[copy]);
            }
        }
        Ok(Self { cells, edges, is_in_range })
    }

    /// An arc's weight in a sweep, w_ij · s_j. An id that is no cell's stands for a weight of one.
    #[inline]
    pub fn swept(&self, fronts: &Fronts, id: u32) -> N {
        let weight = |&head: &u32| self.cells[id as usize].times(self.cells[head as usize + 1]).tidy();
        fronts.head.get(id as usize).map_or(N::ONE, weight)
    }

    /// [`Factor::swept`] of each of these arcs.
    pub fn gather(&self, fronts: &Fronts, ids: &[u32]) -> Vec<N> {
        ids.iter().map(|&id| self.swept(fronts, id)).collect()
    }

    /// Divides the flows that sweeps put on the arcs among the edges that the arcs stand for. `flows` is by cell, and
    /// the first of a front has what reaches its vertex from earlier ones, and so may go round its loops.
    pub fn unpack(&self, fronts: &Fronts, flows: &mut [f64], edge_flows: &mut [f64]) {
        let mut shares = vec![N::share(0.0, N::ZERO); fronts.cells()];
        for (stage, edges) in fronts.stages.iter().zip(&self.edges).rev() {
            for (copy, original) in stage.iter().flat_map(Part::copied) {
                shares[copy] = N::share(N::take(&mut shares[original], self.cells[copy]), self.cells[copy]);
            }
            let parts = stage.par_iter().zip(edges).zip(split(stage, flows)).zip(split(stage, &mut shares));
            let found: Vec<Vec<f64>> = parts
                .with_max_len(1)
                .map(|(((part, edges), flows), shares)| {
                    divide(part, (&self.cells[part.cells.clone()], edges), flows, shares)
                })
                .collect();
            for (&(id, _), flow) in
                stage.iter().zip(found).flat_map(|(part, found)| part.edges.iter().zip(found))
            {
                if let Some(edge) = edge_flows.get_mut(id as usize) {
                    *edge = flow;
                }
            }
        }
    }
}
