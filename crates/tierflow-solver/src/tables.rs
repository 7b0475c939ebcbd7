//! Results per pair: the trip table and the skims.
//!
//! The expected total of any quantity along a trip is the derivative of its soft-min in that direction, so it
//! takes a sweep or two at slightly changed costs, and works through every kind of level.

use rustc_hash::FxHashSet;
use tierflow_model::{Edge, Error, MAX_ZONES, Result};
use tierflow_oracle::Sweeper;
use tierflow_oracle::internal::{Graph, Job, Network, Price, Tier};

use crate::solution::{OriginResult, PairTable};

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
        let amount = |((edge, &fixed), price): ((&Edge, &f64), &Price)| match self {
            _ if fixed.is_infinite() => Ok(0.0),
            Self::Distance => Ok(number(graph, edge, "length")?.unwrap_or(0.0)),
            Self::Boardings => Ok(number(graph, edge, "boardings")?.unwrap_or(0.0)),
            Self::Time => {
                let link = if let Price::Link(link) = *price { link_costs[link as usize] } else { 0.0 };
                // `penalty` is a free name in users' tables, and every solve comes here: text means none.
                let penalty = number(graph, edge, "penalty").ok().flatten().unwrap_or(edge.fixed());
                Ok((fixed + link - penalty).max(0.0))
            }
        };
        graph.level.edges().iter().zip(&graph.fixed).zip(&graph.price).map(amount).collect()
    }

    /// Per mode and pair, the expected total. `base` has the soft-mins at `link_costs`. `precise` takes a second
    /// sweep, for about nine digits in place of six.
    fn expect(
        self,
        oracle: &mut Sweeper,
        link_costs: &[f64],
        base: &[Vec<f64>],
        precise: bool,
    ) -> Result<Vec<Vec<f64>>> {
        let tiers = &oracle.network().tiers;
        let amounts = tiers
            .iter()
            .map(|tier| tier.as_graph().map_or(Ok(Vec::new()), |graph| self.per_edge(graph, link_costs)));
        let amounts = amounts.collect::<Result<Vec<_>>>()?;
        let original: Vec<Vec<f64>> =
            tiers.iter().map(|tier| tier.as_graph().map_or(Vec::new(), |g| g.fixed.clone())).collect();
        let (total, count) = amounts
            .iter()
            .flatten()
            .filter(|&&a| a != 0.0)
            .fold((0.0, 0.0), |s, a| (s.0 + a.abs(), s.1 + 1.0));
        if count == 0.0 {
            return Ok(base.iter().map(|costs| costs.iter().map(|cost| cost * 0.0).collect()).collect());
        }
        // A typical edge's cost rises by this small a part of gamma, whatever the unit of the measure.
        let gamma = tiers
            .iter()
            .map(Tier::gamma)
            .filter(|&gamma| gamma > 0.0)
            .reduce(f64::min)
            .unwrap_or(0.1)
            .clamp(0.01, 1.0);
        let step = if precise { 1e-5 } else { 3e-7 } * gamma * count / total;
        let shift = |oracle: &mut Sweeper, step: f64| {
            oracle.edit(|tiers| {
                for ((tier, fixed), amounts) in tiers.iter_mut().zip(&original).zip(&amounts) {
                    if let Tier::Graph(graph) = tier {
                        graph.fixed =
                            fixed.iter().zip(amounts).map(|(fixed, amount)| fixed + step * amount).collect();
                    }
                }
            });
        };
        // One-sided differences, since lower costs could make a cycle diverge: (steps, weight).
        let rule: &[(f64, f64)] = if precise { &[(1.0, 2.0), (2.0, -0.5)] } else { &[(1.0, 1.0)] };
        let mut expected: Vec<Vec<f64>> = Vec::new();
        for &(steps, weight) in rule {
            shift(oracle, steps * step);
            let mut moved = oracle.survey(link_costs, false)?.mode_costs;
            for (mode, (moved, base)) in moved.iter_mut().zip(base).enumerate() {
                moved.iter_mut().zip(base).for_each(|(moved, base)| *moved = weight / step * (*moved - base));
                moved
                    .iter_mut()
                    .zip(expected.get(mode).into_iter().flatten())
                    .for_each(|(sum, earlier)| *sum += earlier);
            }
            expected = moved;
        }
        shift(oracle, 0.0);
        if precise {
            // Digits beyond the precision would show one boarding as 1.000000002.
            let scale = 10f64.powf(7.0 - (total / count).log10().floor());
            expected.iter_mut().flatten().for_each(|value| *value = (*value * scale).round() / scale + 0.0);
        }
        Ok(expected)
    }
}

fn empty_table(network: &Network) -> PairTable {
    PairTable {
        zones: network.jobs[0].zones.iter().map(|&id| id.to_owned()).collect(),
        modes: network.modes().into_iter().map(str::to_owned).collect(),
        ..PairTable::default()
    }
}

impl PairTable {
    fn add_per_mode(&mut self, prefix: &str, columns: impl IntoIterator<Item = Vec<f64>>) {
        self.columns.extend(self.modes.iter().map(|mode| format!("{prefix}_{mode}")).zip(columns));
    }
}

/// The trip table, and the totals by origin.
pub(crate) fn trips(oracle: &mut Sweeper, link_costs: &[f64]) -> Result<(PairTable, Vec<OriginResult>)> {
    let survey = oracle.survey(link_costs, true)?;
    let times = Measure::Time.expect(oracle, link_costs, &survey.mode_costs, false)?;
    let network = oracle.network();
    let mut table = PairTable { pairs: survey.pairs, ..empty_table(network) };
    let mut totals = survey.totals.into_iter();
    table.columns.extend(["cost", "trips"].map(str::to_owned).into_iter().zip(&mut totals));
    table.columns.swap(0, 1);
    table.add_per_mode("trips", totals);
    table.add_per_mode("time", times);

    // Under double constraints the destinations' prices are fixed only up to a constant, and are no real cost.
    let prices = network
        .links
        .iter()
        .zip(link_costs)
        .filter(|(link, _)| network.tiers[link.tier].as_graph().is_none());
    let paid: f64 = prices.map(|(link, price)| price * link.limit.unwrap_or(0.0)).sum();
    let chosen: f64 = survey.origins.iter().filter(|origin| origin.0 == 0).map(|origin| origin.2).sum();
    let origins = survey.origins.iter().filter(|origin| origin.2 > 0.0).map(|&(job, zone, trips, spent)| {
        let Job { tier, zones, .. } = &network.jobs[job];
        let group =
            network.tiers[*tier].as_graph().map_or(network.model.levels()[0].name(), |graph| graph.name);
        OriginResult {
            group: group.to_owned(),
            zone: zones[zone as usize].to_owned(),
            trips: trips / network.tiers[*tier].unit(),
            cost: spent / trips - if job == 0 { paid / chosen } else { 0.0 },
        }
    });
    Ok((table, origins.collect()))
}

/// The network with one trip between every two zones in place of its demand. Zones are those of the demand and
/// the classes, and the nodes closed to through traffic in the graphs that the pairs enter.
fn all_pairs<'m>(network: &Network<'m>) -> Result<Network<'m>> {
    let mut all = network.clone();
    let graphs =
        network.tiers_of(&network.jobs[0]).into_iter().filter_map(|tier| network.tiers[tier].as_graph());
    let closed =
        graphs.flat_map(|graph| graph.level.nodes()).filter(|node| !node.is_through()).map(|node| node.id());
    let named = network.jobs.iter().filter(|job| !job.nested).flat_map(|job| job.zones.iter().copied());
    let mut seen = FxHashSet::default();
    let zones: Vec<&str> = named.chain(closed).filter(|&id| seen.insert(id)).collect();
    if zones.len() > MAX_ZONES {
        return Err(Error::new(format!(
            "skims for {} zones are above the limit of {MAX_ZONES}",
            zones.len()
        ))
        .advice("close fewer nodes to through traffic, or leave out --skims"));
    }
    all.jobs.iter_mut().filter(|job| !job.nested).for_each(|job| job.pairs.clear());
    let count = zones.len() as u32;
    let pairs =
        (0..count).flat_map(|origin| (0..count).map(move |destination| (origin, destination, 1.0))).collect();
    all.jobs[0] = Job { tier: network.entry(), nested: false, zones, pairs };
    Ok(all)
}

pub(crate) fn skims(network: &Network, link_costs: &[f64]) -> Result<PairTable> {
    let mut oracle = Sweeper::of(all_pairs(network)?);
    let survey = oracle.survey(link_costs, true)?;
    let mut table = empty_table(oracle.network());
    let count = table.zones.len();
    table.pairs = (0..count * count).map(|cell| ((cell / count) as u32, (cell % count) as u32)).collect();
    let spread = |column: &Vec<f64>| {
        let mut cells = vec![f64::NAN; count * count];
        for (&(origin, destination), &value) in
            survey.pairs.iter().zip(column).filter(|row| row.1.is_finite())
        {
            cells[origin as usize * count + destination as usize] = value;
        }
        cells
    };
    table.columns.push(("cost".to_owned(), spread(&survey.totals[0])));
    table.add_per_mode("cost", survey.mode_costs.iter().map(spread));
    for measure in [Measure::Time, Measure::Distance, Measure::Boardings] {
        let expected = measure.expect(&mut oracle, link_costs, &survey.mode_costs, true)?;
        table.add_per_mode(measure.name(), expected.iter().map(spread));
    }
    Ok(table)
}
