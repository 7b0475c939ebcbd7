//! Numbers per pair and per origin, read off the blocks.

use tierflow_model::Result;

use crate::block::{Partial, Pass, Workspace};
use crate::kernel::{LANES, Lanes, Mask, has};
use crate::network::Tier;
use crate::sweeper::Sweeper;

/// The pairs of the first level that have a route or need none, by origin and then destination.
#[derive(Debug, Default)]
pub struct Survey {
    /// Zones of job 0.
    pub pairs: Vec<(u32, u32)>,
    /// The soft-min of each mode: an option of the choice that pairs enter, or else the graph that they enter.
    /// It is infinite where there is no route.
    pub mode_costs: Vec<Vec<f64>>,
    /// The pair's soft-min, its trips, and then its trips by each mode; empty unless trips were asked for.
    pub totals: Vec<Vec<f64>>,
    /// (job, zone, trips, Σ trips · soft-min) for every origin of every job, if trips were asked for.
    pub origins: Vec<(usize, u32, f64, f64)>,
}

/// Per destination of a block, the lanes that have a row.
fn row_masks(pass: &Pass) -> Vec<Mask> {
    let mut masks = pass.block.routed.clone();
    pass.block.intrazonal.iter().for_each(|&(d, lane)| masks[d] |= 1 << lane);
    masks
}

/// The (destination, lane) of a block's rows, lane by lane.
fn cells(masks: &[Mask]) -> Vec<(u32, u32)> {
    let of_lane =
        |lane| (0..masks.len()).filter(move |&d| has(masks[d], lane)).map(move |d| (d as u32, lane as u32));
    (0..LANES).flat_map(of_lane).collect()
}

/// The columns of a block's rows, in the order of [`Survey::mode_costs`] and [`Survey::totals`].
fn columns(pass: &Pass, work: &mut Workspace, with_trips: bool) -> Vec<Vec<f64>> {
    let (entry, cells) = (pass.entry(), cells(&row_masks(pass)));
    let column = |value: &dyn Fn(usize, usize) -> f64| {
        cells.iter().map(|&(d, l)| value(d as usize, l as usize)).collect()
    };
    let table = |table: &[Lanes]| cells.iter().map(|&(d, l)| table[d as usize][l as usize]).collect();
    let choice = match &pass.network.tiers[entry] {
        Tier::Choice(choice) => Some(choice),
        _ => None,
    };
    let modes = choice.map_or(vec![entry], |choice| choice.options.iter().map(|option| option.0).collect());
    let mut columns: Vec<Vec<f64>> = modes.iter().map(|&tier| table(pass.costs(&work.costs, tier))).collect();
    if with_trips {
        columns.push(table(pass.costs(&work.costs, entry)));
        let (first, block) = (&work.shares[pass.plan.tiers[0]], pass.block);
        let chosen = work.outlook.is_some();
        columns.push(if chosen {
            column(&|d, l| block.productions[l] * first[d][l])
        } else {
            table(&block.trips)
        });
        pass.depart(work, &[], &mut Partial::default());
        let (trips, shares) = (&work.trips[entry], &work.shares[entry]);
        columns.extend((0..modes.len()).map(|mode| match choice {
            Some(_) => column(&|d, l| trips[d][l] * shares[d * modes.len() + mode][l]),
            None => table(trips),
        }));
    }
    columns
}

#[doc(hidden)]
impl Sweeper<'_> {
    /// Reads the soft-mins at these costs, and if asked the trips.
    pub fn survey(&mut self, link_costs: &[f64], with_trips: bool) -> Result<Survey> {
        self.run(link_costs, |sweeper, _| {
            let mut survey = Survey::default();
            let mut first_row = vec![0; sweeper.network.jobs[0].zones.len() + 1];
            let passes =
                || (0..sweeper.plans[0].blocks.len()).map(|block| sweeper.pass(0, block, link_costs, false));
            for pass in passes() {
                let masks = row_masks(&pass);
                for (lane, &origin) in pass.block.origins.iter().enumerate() {
                    first_row[origin as usize + 1] = masks.iter().filter(|&&mask| has(mask, lane)).count();
                }
            }
            (1..first_row.len()).for_each(|zone| first_row[zone] += first_row[zone - 1]);
            let rows = first_row[first_row.len() - 1];
            let modes = sweeper.network.modes().len();
            let mut table: Vec<Vec<f64>> =
                (0..if with_trips { 2 * modes + 2 } else { modes }).map(|_| vec![0.0; rows]).collect();
            survey.pairs = vec![(0, 0); if with_trips { rows } else { 0 }];

            for job in sweeper.roots().take(if with_trips { usize::MAX } else { 1 }) {
                let read = |pass: Pass, work: &mut Workspace| {
                    Some((
                        pass.value(work),
                        if job == 0 { columns(&pass, work, with_trips) } else { Vec::new() },
                    ))
                };
                let commit = |pass: Pass, (spent, columns): (Lanes, Vec<Vec<f64>>)| {
                    let (block, masks, mut done) = (pass.block, row_masks(&pass), 0);
                    for (lane, &origin) in block.origins.iter().enumerate() {
                        if with_trips {
                            let trips = block
                                .trips
                                .iter()
                                .fold(block.productions[lane], |sum, trips| sum + trips[lane]);
                            survey.origins.push((job, origin, trips, spent[lane]));
                        }
                        if job > 0 {
                            continue;
                        }
                        let own = first_row[origin as usize]..first_row[origin as usize + 1];
                        for (whole, part) in table.iter_mut().zip(&columns) {
                            whole[own.clone()].copy_from_slice(&part[done..done + own.len()]);
                        }
                        done += own.len();
                        let destinations = block.destinations.iter().zip(&masks).filter(|d| has(*d.1, lane));
                        for (pair, (&destination, _)) in
                            survey.pairs.iter_mut().skip(own.start).zip(destinations)
                        {
                            *pair = (origin, destination);
                        }
                    }
                };
                if !sweeper.each_block(job, link_costs, false, read, commit) {
                    return None;
                }
            }
            survey.origins.sort_by_key(|origin| (origin.0, origin.1));
            survey.totals = table.split_off(modes);
            survey.mode_costs = table;
            Some(survey)
        })
    }
}
