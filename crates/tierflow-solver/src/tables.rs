//! Results per pair: the trip table and the skims.
//!
//! The expected total of any quantity along a trip is the derivative of its soft-min in that direction, so it
//! takes a sweep or two at slightly changed costs, and works through every kind of level.

use rayon::prelude::*;
use tierflow_model::{Edge, Error, Result};
use tierflow_oracle::Sweeper;
use tierflow_oracle::internal::{
    Graph, Homes, Job, Measure as Column, Network, Origin, Price, Survey, Tables, Tier,
};

use crate::solution::{GroupTrips, OriginResult, PairTable};

/// A typical edge's cost rises by this part of gamma in a difference of first order, which leaves about six digits.
const ROUGH_STEP: f64 = 3e-7;
/// The same for a difference of second order, which leaves about nine.
const PRECISE_STEP: f64 = 1e-5;

#[derive(Clone, Copy, PartialEq)]
enum Measure {
    Time,
    Distance,
    Boardings,
}

fn number(graph: &Graph, edge: &Edge, column: &str) -> Result<Option<f64>> {
    let parse = |text: &str| {
        text.trim().replace(',', ".").parse::<f64>().ok().filter(|value| value.is_finite()).ok_or_else(|| {
            Error::new(format!(
                "edge `{}` of `{}` has `{text}` in `{column}`, which skims add up",
                edge.id(),
                graph.name
            ))
            .advice("write a number, or rename the column")
        })
    };
    edge.attribute(column).map(parse).transpose()
}

impl Measure {
    fn name(self) -> &'static str {
        ["time", "distance", "boardings"][self as usize]
    }

    /// What each edge adds. A nested edge's deeper trip adds its own on its own level.
    fn per_edge(self, graph: &Graph, link_costs: &[f64]) -> Result<Vec<f64>> {
        let amount = |(at, ((edge, &fixed), price)): (usize, ((&Edge, &f64), &Price))| match self {
            _ if fixed.is_infinite() => Ok(0.0),
            Self::Distance => Ok(number(graph, edge, "length")?.unwrap_or(0.0)),
            Self::Boardings => Ok(number(graph, edge, "boardings")?.unwrap_or(0.0)),
            Self::Time => {
                let link = if let Price::Link(link) = *price { link_costs[link as usize] } else { 0.0 };
                // `penalty` is a free name in users' tables, and every solve comes here: text means none.
                let penalty = number(graph, edge, "penalty").ok().flatten().unwrap_or(edge.fixed());
                Ok((fixed + link - penalty - graph.toll.get(at).unwrap_or(&0.0)).max(0.0))
            }
        };
        let edges = graph.level.edges().par_iter().zip(&graph.fixed).zip(&graph.price).enumerate();
        // Gathered in order, so that the error is always the first edge's.
        edges.with_min_len(1 << 12).map(amount).collect::<Vec<_>>().into_iter().collect()
    }

    /// The expected total on each leg. `base` has the soft-mins at `link_costs`. `precise` takes a second sweep.
    fn expect(
        self,
        oracle: &mut Sweeper,
        link_costs: &[f64],
        base: &Tables,
        precise: bool,
    ) -> Result<Expected> {
        let tiers = &oracle.network().tiers;
        let amounts = tiers
            .iter()
            .map(|tier| tier.as_graph().map_or(Ok(Vec::new()), |graph| self.per_edge(graph, link_costs)));
        let amounts = amounts.collect::<Result<Vec<_>>>()?;
        let used = amounts.iter().flatten().filter(|&&amount| amount != 0.0);
        let (total, count) = used.fold((0.0, 0.0), |sum, amount| (sum.0 + amount.abs(), sum.1 + 1.0));
        if count == 0.0 {
            return Ok(Expected { measure: self, tables: None, typical: 1.0 });
        }
        let gammas = tiers.iter().map(Tier::gamma).filter(|&gamma| gamma > 0.0 && gamma.is_finite());
        let gamma = gammas.reduce(f64::min).unwrap_or(0.1).clamp(0.01, 1.0);
        let step = if precise { PRECISE_STEP } else { ROUGH_STEP } * gamma * count / total;
        // One-sided differences, since lower costs could make a cycle diverge.
        let rule: &[(f64, f64)] =
            if precise { &[(step, 2.0 / step), (2.0 * step, -0.5 / step)] } else { &[(step, 1.0 / step)] };
        let tables = Some(oracle.expect(link_costs, base, &amounts, rule)?);
        Ok(Expected { measure: self, tables, typical: total / count })
    }
}

/// A measure on every leg.
struct Expected {
    measure: Measure,
    /// None where no edge adds anything.
    tables: Option<Tables>,
    /// What an edge adds that adds any.
    typical: f64,
}

impl Expected {
    fn column<'a>(&'a self, base: &'a Tables) -> Column<'a> {
        let (tables, factor) = self.tables.as_ref().map_or((base, 0.0), |tables| (tables, 1.0));
        Column { tables, factor, is_time: self.measure == Measure::Time }
    }
}

fn empty_table(network: &Network) -> PairTable {
    PairTable {
        zones: network.jobs[0].zones.iter().map(|&id| id.to_owned()).collect(),
        modes: network.modes.iter().map(|&mode| mode.to_owned()).collect(),
        ..PairTable::default()
    }
}

impl PairTable {
    fn add_per_mode(&mut self, prefix: &str, columns: impl IntoIterator<Item = Vec<f64>>) {
        self.columns.extend(self.modes.iter().map(|mode| format!("{prefix}_{mode}")).zip(columns));
    }
}

/// What the trip table comes with.
#[derive(Default)]
pub(crate) struct Tabulated {
    pub table: PairTable,
    pub origins: Vec<OriginResult>,
    pub groups: Vec<GroupTrips>,
    pub fixed: Vec<(String, PairTable)>,
    /// See [`Survey::charges`].
    pub charges: Vec<Vec<f64>>,
}

/// The trips that were chosen at the costs `chosen`, under any prior in force, with what they pay at the `written`
/// costs, whose soft-mins are `paid`.
pub(crate) fn trips(
    oracle: &mut Sweeper,
    chosen: &[f64],
    written: &[f64],
    paid: &Tables,
) -> Result<Tabulated> {
    let prior = oracle.swap_prior(Default::default());
    let times = Measure::Time.expect(oracle, written, paid, false);
    oracle.swap_prior(prior);
    let survey = oracle.survey(chosen, paid, &[times?.column(paid)])?;
    let Survey { pairs, trips, costs, mode_trips, measures, origins, stream_modes, homes, charges } = survey;
    let network = oracle.network();
    let mut table = PairTable { pairs, ..empty_table(network) };
    table.columns.extend([("trips".to_owned(), trips), ("cost".to_owned(), costs)]);
    table.add_per_mode("trips", mode_trips);
    table.add_per_mode("time", measures.into_iter().flatten());

    let streams =
        network.jobs.iter().zip(stream_modes).flat_map(|(job, modes)| job.streams.iter().zip(modes));
    let mut groups = Vec::new();
    for (stream, trips) in streams {
        groups.extend(stream.modes.iter().map(|&mode| GroupTrips {
            group: stream.name.to_owned(),
            mode: network.modes[mode].to_owned(),
            trips: trips[mode],
        }));
    }
    let origins = by_origin(network, &origins, &homes, written);
    Ok(Tabulated { table, origins, groups, fixed: fixed_trips(oracle, paid), charges })
}

/// A table for each group of fixed demand, unless the trip table is just that.
fn fixed_trips(oracle: &Sweeper, paid: &Tables) -> Vec<(String, PairTable)> {
    let jobs = &oracle.network().jobs;
    let fixed = jobs.iter().enumerate().filter(|(_, job)| job.demand.is_some() && !job.pairs.is_empty());
    let is_alone = jobs.iter().skip(1).all(|job| job.nested);
    let table = |(at, job): (usize, &Job)| {
        let rows = oracle.fixed_trips(at, paid);
        let columns = vec![
            ("trips".to_owned(), rows.iter().map(|row| row.1 / job.unit).collect()),
            ("cost".to_owned(), rows.iter().map(|row| row.2).collect()),
        ];
        let (zones, pairs) =
            (job.zones.iter().map(|&id| id.to_owned()).collect(), rows.iter().map(|row| row.0).collect());
        (job.streams[0].name.to_owned(), PairTable { zones, modes: Vec::new(), pairs, columns })
    };
    fixed.filter(|_| !is_alone).map(table).collect()
}

fn by_origin(
    network: &Network,
    origins: &[Origin],
    homes: &[Vec<Homes>],
    link_costs: &[f64],
) -> Vec<OriginResult> {
    let mut results = Vec::new();
    for origins in origins.chunk_by(|a, b| (a.job, a.stream) == (b.job, b.stream)) {
        let job = &network.jobs[origins[0].job];
        let stream = &job.streams[origins[0].stream];
        let modes = homes.get(origins[0].job).map_or(&[][..], |streams| &streams[origins[0].stream]);
        // Under double constraints the destinations' prices are fixed only up to a constant, and are no real cost.
        let prices =
            network.links.iter().zip(link_costs).filter(|(link, _)| Some(link.tier) == stream.purpose);
        let paid: f64 = prices.map(|(link, price)| price * link.limit.unwrap_or(0.0)).sum();
        let price = paid / origins.iter().map(|origin| origin.trips).sum::<f64>();
        results.extend(origins.iter().filter(|origin| origin.trips > 0.0).map(|origin| OriginResult {
            group: stream.name.to_owned(),
            zone: job.zones[origin.zone as usize].to_owned(),
            trips: origin.trips / job.unit,
            cost: origin.spent / origin.trips - price,
            by_mode: modes.iter().map(|homes| homes[origin.zone as usize]).collect(),
        }));
    }
    results
}

pub(crate) fn skims(network: &Network, link_costs: &[f64]) -> Result<PairTable> {
    let mut oracle = Sweeper::of(network.all_pairs()?);
    let mut table = empty_table(oracle.network());
    let count = table.zones.len();
    table.pairs = (0..count * count).map(|cell| ((cell / count) as u32, (cell % count) as u32)).collect();
    let base = oracle.soft_mins(link_costs)?;
    let survey = oracle.survey(link_costs, &base, &[Column { tables: &base, factor: 1.0, is_time: true }])?;
    let Survey { pairs, costs, measures, .. } = survey;
    let spread = |column: Vec<f64>| {
        let mut cells = vec![f64::NAN; count * count];
        for (&(origin, destination), value) in pairs.iter().zip(column) {
            cells[origin as usize * count + destination as usize] = value;
        }
        cells
    };
    table.columns.push(("cost".to_owned(), spread(costs)));
    table.add_per_mode("cost", measures.into_iter().flatten().map(spread));
    for measure in [Measure::Time, Measure::Distance, Measure::Boardings] {
        let expected = measure.expect(&mut oracle, link_costs, &base, true)?;
        let mut columns = oracle.survey(link_costs, &base, &[expected.column(&base)])?.measures.remove(0);
        // Digits beyond the precision would show one boarding as 1.000000002.
        let scale = 10f64.powf(7.0 - expected.typical.log10().floor());
        columns.iter_mut().flatten().for_each(|value| *value = (*value * scale).round() / scale + 0.0);
        table.add_per_mode(measure.name(), columns.into_iter().map(spread));
    }
    Ok(table)
}
