//! Waiting on a frequency-based transit level.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use crate::{Edge, Error, GraphLevel, Result};

/// Rounds of the least-squares fit. The next round then moves no cost by more than seconds.
const ROUNDS: usize = 8;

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
        let waits = fit(joint, service.alights.len(), |all| wait(60.0 / all, service.timed_headway));
        let shares = fit(joint, service.alights.len(), |all| level.gamma() * (all / service.per_hour).ln());
        let calls = service.boards.values().chain(service.alights.values());
        for ((call, wait), share) in calls.zip(waits).zip(shares) {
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
    weight: f64,
    timed_headway: f64,
    boards: BTreeMap<u32, Call>,
    alights: BTreeMap<u32, Call>,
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
            service.per_hour = 60.0 / positive("headway")?;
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

/// By pattern and boarding call: the vehicles per hour of all patterns from there to each later alighting call.
fn joint_frequencies(services: &[Service], stops: usize) -> Vec<Vec<Vec<f64>>> {
    let mut leaving = vec![Vec::new(); stops];
    for (pattern, service) in services.iter().enumerate() {
        for (row, (&position, call)) in service.boards.iter().enumerate() {
            leaving[call.stop].push((pattern, row, position));
        }
    }
    let mut joint: Vec<_> = services.iter().map(|service| vec![Vec::new(); service.boards.len()]).collect();
    let onward = |pattern: usize, position: u32| {
        let later = (std::ops::Bound::Excluded(position), std::ops::Bound::Unbounded);
        services[pattern].alights.range(later).map(|(_, call)| call.stop)
    };
    // Per stop: the frequency so far, and the last pattern added to it, as a loop passes a stop twice.
    let mut reach = vec![(0.0, None); stops];
    for boardings in &leaving {
        for &(pattern, _, position) in boardings {
            for stop in onward(pattern, position) {
                if reach[stop].1 != Some(pattern) {
                    reach[stop] = (reach[stop].0 + services[pattern].per_hour, Some(pattern));
                }
            }
        }
        for &(pattern, row, position) in boardings {
            joint[pattern][row] = onward(pattern, position).map(|stop| reach[stop].0).collect();
        }
        for &(pattern, _, position) in boardings {
            onward(pattern, position).for_each(|stop| reach[stop] = (0.0, None));
        }
    }
    joint
}

/// Fits `cost(joint[i][j])` by a[i] + b[j], both at least 0, by alternating least squares, and returns a
/// followed by b. Row i covers the last of the `alights` columns. As much as possible is put on a.
fn fit(joint: &[Vec<f64>], alights: usize, cost: impl Fn(f64) -> f64) -> Vec<f64> {
    let rows: Vec<Vec<f64>> = joint.iter().map(|row| row.iter().map(|&all| cost(all)).collect()).collect();
    let mut board: Vec<f64> =
        rows.iter().map(|row| row.iter().copied().reduce(f64::min).unwrap_or(0.0)).collect();
    let mut alight = vec![0.0; alights];
    let mean = |sum: f64, count: usize| (sum / count.max(1) as f64).max(0.0);
    for _ in 0..ROUNDS {
        let mut columns = vec![(0.0, 0); alights];
        for (row, a) in rows.iter().zip(&board) {
            for (column, value) in columns[alights - row.len()..].iter_mut().zip(row) {
                *column = (column.0 + value - a, column.1 + 1);
            }
        }
        alight = columns.into_iter().map(|(sum, count)| mean(sum, count)).collect();
        for (row, a) in rows.iter().zip(&mut board) {
            *a = mean(row.iter().zip(&alight[alights - row.len()..]).map(|(v, b)| v - b).sum(), row.len());
        }
    }
    board.extend(alight);
    board
}
