//! Waiting on a frequency-based transit level.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use crate::additive::{Fit, Rows};
use crate::{Edge, Error, GraphLevel, Result};

/// Prices the `board` and `alight` edges of a transit level from the headways of its open patterns.
///
/// Someone who rides from stop i to stop j takes the first vehicle of any pattern that serves both. With F
/// their frequency together and f that of one pattern, riding that pattern costs
/// `wait_weight · wait(1/F) + gamma · ln(F/f)`. The logit then shares riders among like patterns by
/// frequency, and their soft-min is the joint wait, however many there are. For each pattern, these costs are
/// fitted by one cost on the edge that boards at i and one on the edge that alights at j.
///
/// Both kinds of edge carry `kind`, `pattern`, `call` (the stop's position in the pattern) and `stop`; `board`
/// edges also carry `headway`, `wait_weight` and `timed_headway`. The cost goes into `fixed` and `wait_cost`,
/// in place of any earlier `wait_cost`. `penalty` becomes the part of `fixed` that is not the wait itself.
/// Stops with the same `waits_at`, such as the platforms of a station, count as one.
///
/// # Errors
/// If an edge with a `pattern` lacks one of these columns, or has a number out of range.
pub fn price_waiting(mut level: GraphLevel) -> Result<GraphLevel> {
    let (services, stops) = services(&level)?;
    let joint = joint_frequencies(&services, stops);
    for (service, joint) in services.iter().zip(&joint) {
        let [waits, shares] = service.fits(joint, level.gamma());
        for ((call, wait), share) in service.calls().zip(waits.terms()).zip(shares.terms()) {
            let cost = rounded(service.weight * wait + share);
            call.edges.iter().for_each(|&at| level.reprice(at, |edge| with_wait(edge, cost, wait)));
        }
    }
    Ok(level)
}

/// Puts `cost` in place of the edge's earlier `wait_cost`; `wait` minutes of it are clock time.
fn with_wait(edge: Edge, cost: f64, wait: f64) -> Edge {
    let before = edge.number("wait_cost").unwrap_or(0.0);
    let fixed = if cost == before { edge.fixed() } else { (edge.fixed() - before + cost).max(0.0) };
    let penalty = rounded((fixed - wait).max(0.0));
    let edge = edge.with_attribute("wait_cost", cost.to_string());
    edge.with_fixed(fixed).with_attribute("penalty", penalty.to_string())
}

/// Half the headway while passengers arrive at random. Past `timed` minutes they go by the timetable, and
/// the wait grows with the logarithm; value and slope are continuous there.
fn wait(headway: f64, timed: f64) -> f64 {
    if headway <= timed { headway / 2.0 } else { timed / 2.0 * (1.0 + (headway / timed).ln()) }
}

fn rounded(minutes: f64) -> f64 {
    (minutes * 1e4).round() / 1e4
}

/// The edges, one per copy of the network, that board or alight at one call.
struct Call {
    stop: usize,
    edges: Vec<usize>,
}

/// A pattern with its calls by position.
#[derive(Default)]
struct Service {
    per_hour: f64,
    /// The edge that this was read from.
    source: usize,
    weight: f64,
    timed_headway: f64,
    boards: BTreeMap<u32, Call>,
    alights: BTreeMap<u32, Call>,
}

impl Service {
    fn calls(&self) -> impl Iterator<Item = &Call> {
        self.boards.values().chain(self.alights.values())
    }

    /// The fits of the joint wait, and of the term that shares riders by frequency.
    fn fits(&self, joint: &Rows, gamma: f64) -> [Fit; 2] {
        let fit = |cost: &dyn Fn(f64) -> f64| {
            Fit::new(
                joint.iter().map(|row| row.iter().map(|&all| cost(all)).collect()).collect(),
                self.alights.len(),
            )
        };
        [fit(&|all| wait(60.0 / all, self.timed_headway)), fit(&|all| gamma * (all / self.per_hour).ln())]
    }
}

/// The patterns that can be boarded, and the number of stops.
fn services(level: &GraphLevel) -> Result<(Vec<Service>, usize)> {
    let mut services = BTreeMap::<&str, Service>::new();
    let mut stops = FxHashMap::default();
    for (index, edge) in level.edges().iter().enumerate().filter(|(_, edge)| !edge.is_closed()) {
        let (Some(pattern), Some(kind @ ("board" | "alight"))) =
            (edge.attribute("pattern"), edge.attribute("kind"))
        else {
            continue;
        };
        let lacks = |column: &str| {
            Error::new(format!("{kind} edge `{}` has no valid `{column}`, so its wait is unknown", edge.id()))
                .at(level.file.as_deref(), edge.line)
        };
        let positive = |column| edge.number(column).filter(|&value| value > 0.0).ok_or_else(|| lacks(column));
        let next = stops.len();
        let place = edge.attribute("waits_at").or(edge.attribute("stop")).ok_or_else(|| lacks("stop"))?;
        let stop = *stops.entry(place).or_insert(next);
        let service = services.entry(pattern).or_default();
        let calls = if kind == "board" {
            (service.per_hour, service.source) = (60.0 / positive("headway")?, index);
            service.weight = positive("wait_weight")?;
            service.timed_headway = positive("timed_headway")?;
            &mut service.boards
        } else {
            &mut service.alights
        };
        calls.entry(positive("call")? as u32).or_insert(Call { stop, edges: Vec::new() }).edges.push(index);
    }
    Ok((services.into_values().filter(|service| !service.boards.is_empty()).collect(), stops.len()))
}

/// The alighting calls of a pattern after a position, as stops.
fn onward(service: &Service, position: u32) -> impl Iterator<Item = usize> {
    let later = (std::ops::Bound::Excluded(position), std::ops::Bound::Unbounded);
    service.alights.range(later).map(|(_, call)| call.stop)
}

/// Per stop, the boardings there: (pattern, number among its boarding calls, position).
fn leaving(services: &[Service], stops: usize) -> Vec<Vec<(usize, usize, u32)>> {
    let mut leaving = vec![Vec::new(); stops];
    for (pattern, service) in services.iter().enumerate() {
        for (row, (&position, call)) in service.boards.iter().enumerate() {
            leaving[call.stop].push((pattern, row, position));
        }
    }
    leaving
}

/// The (pattern, stop) that the boardings of one stop lead to, each once, although a loop passes a stop twice.
/// `last` has an entry per stop, and is left all `None`.
fn served(
    services: &[Service],
    boardings: &[(usize, usize, u32)],
    last: &mut [Option<usize>],
) -> Vec<(usize, usize)> {
    let all = boardings
        .iter()
        .flat_map(|&(pattern, _, at)| onward(&services[pattern], at).map(move |stop| (pattern, stop)));
    let served: Vec<_> =
        all.filter(|&(pattern, stop)| last[stop].replace(pattern) != Some(pattern)).collect();
    served.iter().for_each(|&(_, stop)| last[stop] = None);
    served
}

/// By pattern and boarding call: the vehicles per hour of all patterns from there to each later alighting call.
fn joint_frequencies(services: &[Service], stops: usize) -> Vec<Rows> {
    let mut joint: Vec<_> = services.iter().map(|service| vec![Vec::new(); service.boards.len()]).collect();
    let (mut reach, mut last) = (vec![0.0; stops], vec![None; stops]);
    for boardings in leaving(services, stops) {
        let served = served(services, &boardings, &mut last);
        served.iter().for_each(|&(pattern, stop)| reach[stop] += services[pattern].per_hour);
        for (pattern, row, position) in boardings {
            joint[pattern][row] = onward(&services[pattern], position).map(|stop| reach[stop]).collect();
        }
        served.iter().for_each(|&(_, stop)| reach[stop] = 0.0);
    }
    joint
}

/// The derivative of Σ `on_cost`·cost + `on_wait`·(clock time of the wait) over a level's edges, in the logarithm of
/// each pattern's frequency. One backward pass through [`price_waiting`] serves all patterns. Each derivative
/// comes with the number of the edge whose `headway` gives that frequency.
///
/// # Errors
/// As [`price_waiting`].
pub fn frequency_slopes(level: &GraphLevel, on_cost: &[f64], on_wait: &[f64]) -> Result<Vec<(usize, f64)>> {
    let (services, stops) = services(level)?;
    // Each joint frequency is replaced by the derivative in it.
    let mut joint = joint_frequencies(&services, stops);
    let mut slopes = vec![0.0; services.len()];
    for ((service, joint), slope) in services.iter().zip(&mut joint).zip(&mut slopes) {
        let weights = |weight: &dyn Fn(usize) -> f64| -> Vec<f64> {
            service.calls().map(|call| call.edges.iter().map(|&at| weight(at)).sum()).collect()
        };
        let [waits, shares] = service.fits(joint, level.gamma());
        let by_wait = waits.backward(weights(&|at| service.weight * on_cost[at] + on_wait[at]));
        let by_share = shares.backward(weights(&|at| on_cost[at]));
        let rates = by_wait.iter().flatten().zip(by_share.iter().flatten());
        for (all, (by_wait, by_share)) in joint.iter_mut().flatten().zip(rates) {
            *slope -= level.gamma() * by_share;
            *all =
                (level.gamma() * by_share - by_wait * (60.0 / *all).min(service.timed_headway) / 2.0) / *all;
        }
    }
    let (mut reach, mut last) = (vec![0.0; stops], vec![None; stops]);
    for boardings in leaving(&services, stops) {
        for &(pattern, row, position) in &boardings {
            onward(&services[pattern], position)
                .zip(&joint[pattern][row])
                .for_each(|(stop, rate)| reach[stop] += rate);
        }
        let served = served(&services, &boardings, &mut last);
        served
            .iter()
            .for_each(|&(pattern, stop)| slopes[pattern] += services[pattern].per_hour * reach[stop]);
        served.iter().for_each(|&(_, stop)| reach[stop] = 0.0);
    }
    Ok(services.iter().map(|service| service.source).zip(slopes).collect())
}
