//! Soft-mins kept from a sweep, and their derivatives, which are the expected totals along a trip.

use rayon::prelude::*;
use tierflow_model::Result;

use crate::block::{Pass, Workspace, each_lane};
use crate::kernel::Lanes;
use crate::network::Tier;
use crate::sweeper::Sweeper;

/// A number for each pair: per job, block and tier, as in a workspace. Only the tiers that the results need have any.
pub struct Tables(pub(crate) Vec<Vec<Vec<Vec<Lanes>>>>);

/// A copy of the soft-mins of each mode's legs in the trip table and, if `whole`, of each stream's trips.
fn copy(pass: &Pass, work: &Workspace, whole: bool) -> Vec<Vec<Lanes>> {
    let mut tables = vec![Vec::new(); pass.network.tiers.len()];
    for (_, stream) in pass.streams().filter(|_| !pass.job().nested) {
        let legs = pass.network.legs(stream).into_iter().flatten().filter(|_| pass.job().is_tabled());
        for tier in legs.chain(stream.purpose.into_iter().chain([stream.entry]).filter(|_| whole)) {
            if tables[tier].is_empty() {
                tables[tier] = pass.costs(&work.costs, tier).to_vec();
            }
        }
    }
    tables
}

#[doc(hidden)]
impl Sweeper<'_> {
    fn tables(&mut self, link_costs: &[f64], whole: bool) -> Result<Tables> {
        self.run(link_costs, |sweeper, _| {
            let mut jobs = Vec::new();
            for job in sweeper.roots() {
                let (mut blocks, read) =
                    (Vec::new(), |pass: Pass, work: &mut _| Some(copy(&pass, work, whole)));
                if whole || sweeper.network.jobs[job].is_tabled() {
                    sweeper
                        .each_block(job, link_costs, false, read, |_, one| blocks.push(one))
                        .then_some(())?;
                }
                jobs.push(blocks);
            }
            Some(Tables(jobs))
        })
    }

    /// The soft-mins at these costs.
    pub fn soft_mins(&mut self, link_costs: &[f64]) -> Result<Tables> {
        self.tables(link_costs, true)
    }

    /// The same from a loading, which [`Sweeper::flows`] then returns.
    pub fn soft_mins_with_flows(&mut self, link_costs: &[f64]) -> Result<Tables> {
        self.load_reading(link_costs, true, |pass, work| copy(&pass, work, true)).map(|read| Tables(read.1))
    }

    /// The derivative of the legs' soft-mins in the direction of `amounts`, which has a number per tier and edge.
    /// `base` is from [`Sweeper::soft_mins`]. It is Σ weight · (the change over a step) for each (step, weight).
    pub fn expect(
        &mut self,
        link_costs: &[f64],
        base: &Tables,
        amounts: &[Vec<f64>],
        rule: &[(f64, f64)],
    ) -> Result<Tables> {
        let mut sum: Option<Tables> = None;
        for &(step, weight) in rule {
            let shift = |tiers: &mut [Tier]| {
                for (tier, amounts) in tiers.iter_mut().zip(amounts) {
                    let Tier::Graph(graph) = tier else { continue };
                    graph.fixed.iter_mut().zip(amounts).for_each(|(fixed, amount)| *fixed += step * amount);
                }
            };
            let mut moved = self.with_edit(shift, |sweeper| sweeper.tables(link_costs, false))?;
            for (job, blocks) in moved.0.iter_mut().enumerate() {
                blocks.par_iter_mut().enumerate().for_each(|(block, tiers)| {
                    for (tier, table) in tiers.iter_mut().enumerate() {
                        let earlier = sum.as_ref().map(|sum| &sum.0[job][block][tier]);
                        for (d, (moved, base)) in table.iter_mut().zip(&base.0[job][block][tier]).enumerate()
                        {
                            let earlier = earlier.map_or(&Lanes::ZERO, |table| &table[d]);
                            *moved = each_lane(|l| weight * (moved[l] - base[l]) + earlier[l]);
                        }
                    }
                });
            }
            sum = Some(moved);
        }
        Ok(sum.expect("a rule has a step"))
    }
}
