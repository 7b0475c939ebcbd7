//! The trip table: numbers per pair and per origin, read off the blocks and summed over the streams.

use rayon::prelude::*;
use tierflow_model::Result;

use crate::block::{Partial, Pass, Workspace};
use crate::cells::Cells;
use crate::kernel::{LANES, Lanes, has, lanes_of, weighted_sum};
use crate::network::Stream;
use crate::sweeper::Sweeper;
use crate::tables::Tables;

/// Something to tabulate for each mode.
#[derive(Clone, Copy)]
pub struct Measure<'a> {
    /// Its value on each leg.
    pub tables: &'a Tables,
    /// A factor on those.
    pub factor: f64,
    /// Whether it is in minutes, and so includes those of a trip within a zone.
    pub is_time: bool,
}

/// The trips of one stream from one home.
#[derive(Debug, Clone, Copy)]
pub struct Origin {
    /// The job.
    pub job: usize,
    /// The stream's number there.
    pub stream: usize,
    /// A zone of the job.
    pub zone: u32,
    /// Those that have somewhere to go.
    pub trips: f64,
    /// Σ trips · soft-min.
    pub spent: f64,
}

/// The pairs that have a route or need none, in the direction travelled, by origin and then destination.
///
/// Where several streams share a pair, its costs are their means by trips. A cost is NaN where there is no route.
#[derive(Debug, Default)]
pub struct Survey {
    /// Zones of job 0.
    pub pairs: Vec<(u32, u32)>,
    /// Per pair.
    pub trips: Vec<f64>,
    /// Per pair, its soft-min.
    pub costs: Vec<f64>,
    /// Per mode and pair.
    pub mode_trips: Vec<Vec<f64>>,
    /// Per measure, mode and pair.
    pub measures: Vec<Vec<Vec<f64>>>,
    /// Every origin of every stream that is not nested, in that order.
    pub origins: Vec<Origin>,
    /// Per job of the trip table, stream and mode of the network, the trips.
    pub stream_modes: Vec<Vec<Vec<f64>>>,
    /// Per job of the trip table and stream.
    pub homes: Vec<Vec<Homes>>,
    /// Per tier and option, the minutes that its trips pay in charges by zone.
    pub charges: Vec<Vec<f64>>,
}

/// Per mode and home: the trips between different zones, and their total of the first measure.
pub type Homes = Vec<Vec<(f64, f64)>>;

/// What is read from a workspace.
struct Reading {
    /// Per stream: its trips, and then those of each option, per destination.
    trips: Vec<Vec<Vec<Lanes>>>,
    /// As [`Survey::charges`].
    charges: Vec<Vec<f64>>,
}

fn read(pass: &Pass, work: &mut Workspace) -> Reading {
    let (block, tiers) = (pass.block, &pass.network.tiers);
    let of_stream = |(at, stream): (usize, &Stream)| {
        let all: Vec<Lanes> =
            (0..block.destinations.len()).map(|d| pass.trips_to(&work.shares, at, d)).collect();
        let count = stream.modes.len();
        let of_mode = |option: usize| {
            let mut trips = all.clone();
            if tiers[stream.entry].as_options().is_some() {
                let shares = work.shares[stream.entry][option..].iter().step_by(count);
                trips
                    .iter_mut()
                    .zip(shares)
                    .for_each(|(trips, share)| (0..LANES).for_each(|l| trips[l] *= share[l]));
            } else {
                block.intrazonal.iter().for_each(|&(d, lane)| trips[d][lane] = 0.0);
            }
            trips
        };
        let mut tables: Vec<Vec<Lanes>> = (0..count).map(of_mode).collect();
        tables.insert(0, all);
        tables
    };
    let mut reading =
        Reading { trips: pass.streams().map(of_stream).collect(), charges: vec![Vec::new(); tiers.len()] };
    let choices = pass.plan.tiers.iter().filter_map(|&tier| Some((tier, tiers[tier].as_options()?)));
    let charged: Vec<_> =
        choices.filter(|choice| choice.1.zones.iter().any(|z| !z.charge.is_empty())).collect();
    if !charged.is_empty() {
        let mut partial = Partial::default();
        pass.depart(work, &[], &mut partial);
        pass.descend(work, &mut partial);
    }
    for (tier, choice) in charged {
        let paid = choice.zones.iter().enumerate().map(|(option, zones)| {
            let shares = work.shares[tier][option..].iter().step_by(choice.options.len());
            let cells = work.trips[tier].iter().zip(shares).zip(&block.destinations);
            let taking = |trips: &Lanes, share: &Lanes| (0..LANES).map(|l| trips[l] * share[l]).sum::<f64>();
            cells.map(|((trips, share), &zone)| taking(trips, share) * zones.charge_at(zone)).sum()
        });
        reading.charges[tier] = paid.collect();
    }
    reading
}

/// Takes `value`, with this part of the weight so far, into a mean that starts as NaN.
#[inline]
fn blend(mean: &mut f64, value: f64, weight: f64, total: f64) {
    if !value.is_finite() {
    } else if mean.is_nan() {
        *mean = value;
    } else if weight > 0.0 {
        *mean += (value - *mean) * (weight / total);
    }
}

impl Survey {
    /// Adds one stream of a block, in one direction. `trips` are as in [`Reading::trips`].
    fn add(
        &mut self,
        (pass, cells): (&Pass, &Cells),
        (at, stream): (usize, &Stream),
        (way, share): (usize, f64),
        trips: &[Vec<Lanes>],
        (soft_mins, measures): (&Tables, &[Measure]),
    ) {
        let (block, (job, number)) = (pass.block, pass.place);
        let served = &block.served[at];
        let lanes = (0..LANES)
            .flat_map(|l| (0..served.len()).filter(move |&d| has(served[d], l)).map(move |d| (d, l)));
        let rows: Vec<_> = lanes.map(|(d, l)| (cells.row(block.travelled(d, l, way)), d, l)).collect();
        let costs = &soft_mins.0[job][number][stream.entry];
        for &(row, d, l) in &rows {
            let taking = share * trips[0][d][l];
            self.trips[row] += taking;
            blend(&mut self.costs[row], costs[d][l], taking, self.trips[row]);
        }
        let choice = pass.network.tiers[stream.entry].as_options();
        for (option, (&mode, legs)) in stream.modes.iter().zip(pass.network.legs(stream)).enumerate() {
            let (trips, totals) = (&trips[option + 1], &mut self.mode_trips[mode]);
            rows.iter().for_each(|&(row, d, l)| totals[row] += share * trips[d][l]);
            self.stream_modes[job][at][mode] += share * trips.iter().map(Lanes::sum).sum::<f64>();
            let mut within = Lanes::ZERO;
            for (l, &zone) in block.origins.iter().enumerate() {
                let offered = choice.filter(|choice| choice.is_offered_within(zone));
                within[l] = offered.map_or(0.0, |choice| choice.zones[option].within_at(zone));
            }
            if let Some(measure) = measures.first() {
                let (values, homes) =
                    (&measure.tables.0[job][number][legs[way]], &mut self.homes[job][at][mode]);
                let mut travelling = trips.clone();
                block.intrazonal.iter().for_each(|&(d, lane)| travelling[d][lane] = 0.0);
                let totals = weighted_sum(&travelling, values);
                for (l, &zone) in block.origins.iter().enumerate() {
                    homes[zone as usize].0 += share * travelling.iter().map(|trips| trips[l]).sum::<f64>();
                    homes[zone as usize].1 += share * measure.factor * totals[l];
                }
            }
            for (measure, means) in measures.iter().zip(&mut self.measures) {
                let (values, means) = (&measure.tables.0[job][number][legs[way]], &mut means[mode]);
                for &(row, d, l) in &rows {
                    let mut value = measure.factor * values[d][l];
                    if block.origins[l] == block.destinations[d]
                        && (measure.is_time || within[l].is_infinite())
                    {
                        value += within[l];
                    }
                    blend(&mut means[row], value, share * trips[d][l], totals[row]);
                }
            }
        }
    }
}

#[doc(hidden)]
impl Sweeper<'_> {
    /// The trips that are chosen at `link_costs`, with what they pay by `soft_mins`, and these measures.
    pub fn survey(&mut self, link_costs: &[f64], soft_mins: &Tables, measures: &[Measure]) -> Result<Survey> {
        self.run(link_costs, |sweeper, _| {
            let (network, cells) = (&sweeper.network, sweeper.cells());
            // The first touch of their memory takes longer than all that follows, so the threads share it.
            let column =
                |empty: f64| rayon::iter::repeat_n(empty, cells.rows()).with_min_len(1 << 16).collect();
            let per_mode = |empty: f64| (0..network.modes.len()).map(|_| column(empty)).collect();
            let tabled = network.jobs.iter().filter(|job| job.is_tabled());
            let mut survey = Survey {
                pairs: cells.pairs(),
                trips: column(0.0),
                costs: column(f64::NAN),
                mode_trips: per_mode(0.0),
                measures: measures.iter().map(|_| per_mode(f64::NAN)).collect(),
                origins: Vec::new(),
                homes: tabled
                    .clone()
                    .map(|job| {
                        vec![vec![vec![(0.0, 0.0); job.zones.len()]; network.modes.len()]; job.streams.len()]
                    })
                    .collect(),
                stream_modes: tabled
                    .map(|job| vec![vec![0.0; network.modes.len()]; job.streams.len()])
                    .collect(),
                charges: network
                    .tiers
                    .iter()
                    .map(|t| vec![0.0; t.as_options().map_or(0, |_| t.width())])
                    .collect(),
            };
            for job in sweeper.roots().filter(|&job| network.jobs[job].is_tabled()) {
                let commit = |pass: Pass, reading: Reading| {
                    for (stream, trips) in pass.streams().zip(&reading.trips) {
                        for way in stream.1.directions() {
                            survey.add((&pass, cells), stream, way, trips, (soft_mins, measures));
                        }
                    }
                    for (sums, paid) in survey.charges.iter_mut().zip(reading.charges) {
                        sums.iter_mut().zip(paid).for_each(|(sum, paid)| *sum += paid);
                    }
                };
                let read = |pass: Pass, work: &mut Workspace| Some(read(&pass, work));
                sweeper.each_block(job, link_costs, false, read, commit).then_some(())?;
            }
            survey.origins = sweeper.origins(soft_mins);
            Some(survey)
        })
    }

    /// The pairs of a job of fixed demand that have a route, with their trips and `soft_mins`, in rising order.
    pub fn fixed_trips(&self, job: usize, soft_mins: &Tables) -> Vec<((u32, u32), f64, f64)> {
        let (entry, mut rows) = (self.network.jobs[job].tier, Vec::new());
        for (block, tables) in self.plans[job].blocks.iter().zip(&soft_mins.0[job]) {
            for (d, &lanes) in block.served[0].iter().enumerate() {
                let row = |l| (block.travelled(d, l, 0), block.trips[d][l], tables[entry][d][l]);
                rows.extend(lanes_of(lanes).map(row));
            }
        }
        rows.sort_unstable_by_key(|row| row.0);
        rows
    }

    fn origins(&self, soft_mins: &Tables) -> Vec<Origin> {
        let mut origins = Vec::new();
        for (job, blocks) in soft_mins.0.iter().enumerate().take(self.roots().count()) {
            for (number, tables) in blocks.iter().enumerate() {
                let pass = self.pass(job, number, &[], false);
                for (stream, own) in pass.streams() {
                    let (spent, block) = (pass.spent((stream, own), tables), pass.block);
                    let rows = if own.purpose.is_some() {
                        &block.productions[stream..=stream]
                    } else {
                        &block.trips
                    };
                    origins.extend(block.origins.iter().enumerate().map(|(lane, &zone)| {
                        let trips = rows.iter().fold(0.0, |sum, trips| sum + trips[lane]);
                        Origin { job, stream, zone, trips, spent: spent[lane] }
                    }));
                }
            }
        }
        origins.sort_by_key(|origin| (origin.job, origin.stream, origin.zone));
        origins
    }
}
