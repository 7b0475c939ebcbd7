//! The movements that a driver may make, and their delays.
//!
//! Where the allowed turns depend on more than the present segment, that segment has copies, which share its
//! congestion: one for each restricted run that leads into it, and one for drivers who began their trip among streets
//! that are closed to through traffic and have not yet left them.

use std::f64::consts::{PI, TAU};

use compact_str::CompactString;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::config::RoadConfig;
use super::restrictions::Rules;
use super::segments::Network;
use crate::geo::round_to;
use crate::graph::{self, Groups};
use crate::streets::Class;

/// The most that the logit weights of all ways onward from a segment may add up to. Any value below 1 bounds the
/// spectral radius of the weights, so the sum over all walks converges on any map and at any gamma.
const MAX_ONWARD_WEIGHT: f64 = 0.95;

/// A change of heading above this many radians is a turn.
const TURN_ANGLE: f64 = PI / 4.0;

/// The states whose turns are found at once, in parallel.
const BATCH: usize = 4096;

/// A segment, with what matters of how the driver came to it.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct State {
    pub segment: u32,
    /// The segments before it, as far as they begin a restricted run.
    came_by: Vec<u32>,
    /// The driver has used only inner segments so far.
    setting_out: bool,
}

impl State {
    fn plain(segment: u32, setting_out: bool) -> Self {
        Self { segment, came_by: Vec::new(), setting_out }
    }

    pub fn id(&self, network: &Network) -> CompactString {
        let mut id = CompactString::default();
        self.came_by.iter().for_each(|&earlier| id.extend([&*network.segments[earlier as usize].id, "~"]));
        id + &network.segments[self.segment as usize].id + if self.setting_out { "~out" } else { "" }
    }
}

pub(super) struct Turn {
    pub from: u32,
    pub to: u32,
    pub minutes: f64,
    /// What [`MAX_ONWARD_WEIGHT`] adds to the cost.
    pub penalty: f64,
}

pub(super) struct Movements {
    /// The segments themselves, under their own numbers, and then the copies.
    pub states: Vec<State>,
    pub turns: Vec<Turn>,
    pub successors: Groups<u32>,
    /// For each segment, whether it is closed to through traffic or lies behind a street that is.
    pub inner: Vec<bool>,
    /// For each segment, the state of a driver who starts on it.
    pub start: Vec<u32>,
}

impl Movements {
    pub fn new(network: &Network, rules: &Rules, config: &RoadConfig) -> Self {
        let inner = inner_segments(network);
        let mut states: Vec<State> =
            (0..inner.len() as u32).map(|segment| State::plain(segment, false)).collect();
        let mut copies: FxHashMap<State, u32> = FxHashMap::default();
        let mut number =
            |state: State, states: &mut Vec<State>| match state.came_by.is_empty() && !state.setting_out {
                true => state.segment,
                false => *copies.entry(state).or_insert_with_key(|state| {
                    states.push(state.clone());
                    states.len() as u32 - 1
                }),
            };
        let start = (0..)
            .zip(&inner)
            .map(|(segment, &inner)| number(State::plain(segment, inner), &mut states))
            .collect();

        let mut turns: Vec<Turn> = Vec::new();
        let mut done = 0;
        while done < states.len() {
            let batch = done..states.len().min(done + BATCH);
            let moves = |state| onward(state, network, rules, &inner, config);
            let found: Vec<_> = states[batch.clone()].par_iter().map(moves).collect();
            for (from, (moves, penalty)) in (done as u32..).zip(found) {
                let turn = |(state, minutes)| Turn { from, to: number(state, &mut states), minutes, penalty };
                turns.extend(moves.into_iter().map(turn));
            }
            done = batch.end;
        }
        let successors = Groups::new(states.len(), turns.iter().map(|turn| (turn.from, turn.to)));
        Self { states, turns, successors, inner, start }
    }
}

/// The states that may follow one, each with the minutes of the turn, and the [`penalty`] on all those turns.
fn onward(
    state: &State,
    network: &Network,
    rules: &Rules,
    inner: &[bool],
    config: &RoadConfig,
) -> (Vec<(State, f64)>, f64) {
    let &State { segment, ref came_by, setting_out } = state;
    let mut run = Vec::with_capacity(came_by.len() + 2);
    run.extend(came_by.iter().chain([&segment]));
    let arriving = inner[segment as usize] && !setting_out;
    let mut moves = Vec::new();
    for next in
        exits(network, rules, &run, inner).into_iter().filter(|&next| !arriving || inner[next as usize])
    {
        run.push(next);
        let remembered = (0..run.len() - 1).find(|&skip| rules.after.contains_key(&run[skip..]));
        run.pop();
        let came_by = remembered.map_or_else(Vec::new, |skip| run[skip..].to_vec());
        let state = State { segment: next, came_by, setting_out: setting_out && inner[next as usize] };
        moves.push((state, round_to(seconds(network, segment, next, config) / 60.0, 3)));
    }
    let along = &network.segments[segment as usize];
    let along = along.minutes + along.stops + along.running_cost;
    let penalty = penalty(moves.iter().map(|(_, turn)| along + turn), config.gamma);
    (moves, penalty)
}

fn inner_segments(network: &Network) -> Vec<bool> {
    let public: Vec<u32> =
        (0..).zip(&network.segments).filter(|(_, segment)| !segment.local).map(|(at, _)| at).collect();
    let ends: Vec<[u32; 2]> = public.iter().map(|&segment| network.junctions(segment)).collect();
    let parts = graph::parts(network.arms.keys(), &ends, |at| network.street(public[at]).km);
    let main = parts.iter().copied().max_by(|a, b| a.0.total_cmp(&b.0));
    let mut inner = vec![true; network.segments.len()];
    public.iter().zip(parts).for_each(|(&segment, part)| inner[segment as usize] = Some(part) != main);
    inner
}

/// The segments that may follow a run. Turning back is for dead ends, and a street is one for through traffic if
/// only inner streets continue it.
fn exits(network: &Network, rules: &Rules, run: &[u32], inner: &[bool]) -> Vec<u32> {
    let segment = run[run.len() - 1];
    let mut exits = network.leaving.of(network.junctions(segment)[1]).to_vec();
    let is_back = |next: u32| network.step(next) == network.step(segment).reversed();
    let mut told_to_turn_back = false;
    for rule in (0..run.len()).filter_map(|skip| rules.after.get(&run[skip..])) {
        exits
            .retain(|next| !rule.banned.contains(next) && (rule.only.is_empty() || rule.only.contains(next)));
        told_to_turn_back |= rule.only.iter().any(|&next| is_back(next));
    }
    let goes_on =
        exits.iter().any(|&next| !is_back(next) && (inner[segment as usize] || !inner[next as usize]));
    if goes_on && !told_to_turn_back {
        exits.retain(|&next| !is_back(next));
    }
    exits
}

fn seconds(network: &Network, from: u32, to: u32, config: &RoadConfig) -> f64 {
    let (own, next) = (network.step(from), network.step(to));
    if next == own.reversed() {
        return config.seconds.u_turn;
    }
    let arms = network.arms.of(network.junctions(from)[1]);
    let (car, onto) = (network.street(from).car, network.street(to).car);
    if arms.len() <= 2 || car.class == Class::Motorway && onto.class == Class::Motorway || car.roundabout {
        return 0.0;
    }
    let change = network.segments[to as usize].headings[0] - network.segments[from as usize].headings[1];
    if ((change + PI).rem_euclid(TAU) - PI).abs() > TURN_ANGLE {
        return config.seconds.turn;
    }
    // Only the arms that bring traffic in can make a driver wait.
    let mut rivals = network
        .entering
        .of(network.junctions(from)[1])
        .iter()
        .filter(|&&rival| rival != from && network.step(rival) != next.reversed());
    let must_yield = rivals.any(|&rival| {
        let rival = network.street(rival).car;
        rival.roundabout || (rival.class, rival.is_link()) <= (car.class, car.is_link())
    });
    if must_yield { config.seconds.give_way } else { config.seconds.priority }
}

/// The least p, in minutes, for which Σ exp(−(cost + p) / gamma) ≤ [`MAX_ONWARD_WEIGHT`], where each cost is that of
/// a segment and a turn out of it. Only short segments need any.
pub(crate) fn penalty(costs: impl Iterator<Item = f64>, gamma: f64) -> f64 {
    if gamma == 0.0 {
        return 0.0;
    }
    let weight: f64 = costs.map(|cost| (-cost / gamma).exp()).sum();
    ((gamma * (weight / MAX_ONWARD_WEIGHT).ln()).max(0.0) * 1e3).ceil() / 1e3
}
