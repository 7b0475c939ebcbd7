//! A city's transit service as a reader hands it over: stops, lines, their patterns, and rules on changing.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::geo::Point;

/// A stop or a station.
#[derive(Clone, Debug)]
pub struct Place {
    /// Unique among the places.
    pub id: String,
    pub name: String,
    pub station: Option<usize>,
    /// Where there are several places at which a rider takes the first vehicle to come: the first of them.
    pub waits_at: Option<usize>,
}

/// The service of all feeds in one window. Its parts refer to each other by position.
#[derive(Debug, Default)]
pub struct Timetable {
    /// The hours of the day, as messages name them.
    pub window: String,
    /// The length of the window.
    pub hours: f64,
    pub places: Vec<Place>,
    pub lines: Vec<Line>,
    pub patterns: Vec<Pattern>,
    pub rules: Rules,
    /// `None` if riding is free.
    pub tariff: Option<Tariff>,
}

impl Timetable {
    /// The places by which a transfer rule can name a stop.
    pub fn stop_and_station(&self, stop: usize) -> impl Iterator<Item = usize> + use<> {
        std::iter::once(stop).chain(self.places[stop].station)
    }

    /// The positions of the stops that are served in the window.
    pub fn served_stops(&self) -> Vec<Point> {
        let mut seen = FxHashSet::default();
        let calls = self.patterns.iter().flat_map(|pattern| &pattern.calls);
        calls
            .filter(|call| (call.board || call.alight) && seen.insert(call.stop))
            .map(|call| call.point)
            .collect()
    }
}

/// The kinds of vehicle that differ in size.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Vehicle {
    Bus,
    Coach,
    Tram,
    Metro,
    Rail,
    Ferry,
    Other,
}

/// A line as riders know it.
#[derive(Clone, Debug)]
pub struct Line {
    /// Unique among the lines.
    pub id: String,
    pub name: String,
    pub vehicle: Vehicle,
    /// A number for whoever sells its fares.
    pub operator: usize,
}

/// The trips of one line that make the same calls.
#[derive(Clone, Debug)]
pub struct Pattern {
    pub line: usize,
    /// The vehicles that the times are a mean of.
    pub vehicles: f64,
    pub calls: Vec<Call>,
    /// By call, the way to the next. Where it is missing or empty, the way is straight.
    pub paths: Vec<Vec<Point>>,
}

#[derive(Clone, Debug)]
pub struct Call {
    pub stop: usize,
    pub point: Point,
    /// Mean minutes from the start of the trip.
    pub arrival: f64,
    pub departure: f64,
    pub board: bool,
    pub alight: bool,
    /// The vehicles that leave here in the window.
    pub departures: f64,
    pub fare_zone: Option<u32>,
    /// The vehicle leaves here as a later trip. Those aboard may stay, and others board that trip's own pattern.
    pub onward: Option<Onward>,
}

/// A trip that a vehicle runs on as.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Onward {
    pub line: usize,
    /// `None` if nobody boards it in the window.
    pub pattern: Option<usize>,
}

impl Pattern {
    /// The line on which the vehicle leaves one of the calls.
    pub fn line_at(&self, call: &Call) -> usize {
        call.onward.map_or(self.line, |onward| onward.line)
    }

    /// Adds the vehicles of a pattern with the same calls.
    pub fn absorb(&mut self, other: &Self) {
        self.vehicles += other.vehicles;
        let share = other.vehicles / self.vehicles;
        for (call, other) in self.calls.iter_mut().zip(&other.calls) {
            call.arrival += share * (other.arrival - call.arrival);
            call.departure += share * (other.departure - call.departure);
            call.departures += other.departures;
            call.onward = call.onward.filter(|onward| onward.pattern.is_some()).or(other.onward);
        }
    }
}

/// The vehicles that one end of a rule is about, from the widest to the narrowest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Scope {
    Any,
    Line(usize),
    /// A trip that is the only one of its pattern in the window.
    Pattern(usize),
}

/// One end of a rule. The place is a stop, or a station that stands for all its stops.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct End {
    pub place: usize,
    pub scope: Scope,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rule {
    /// Possible, however far apart the stops are.
    Allowed,
    /// Takes this many minutes.
    Takes(f64),
    Forbidden,
}

pub type Rules = FxHashMap<(End, End), Rule>;

/// The price of a ride.
#[derive(Clone, Debug)]
pub struct Fare {
    pub price: f64,
    /// The further rides at this fare that it pays for.
    pub transfers: usize,
    /// Those whose lines it is for.
    pub operators: Range<usize>,
}

#[derive(Clone, Debug)]
pub struct FareRule {
    pub fare: usize,
    /// If any: all the fare zones that the ride passes, in the order of their numbers.
    pub through: Vec<u32>,
}

/// A ride's line, and the fare zones of its two ends. `None` stands for any.
pub type FareKey = (Option<usize>, Option<u32>, Option<u32>);

/// The fares, and the rides that each is for.
#[derive(Debug, Default)]
pub struct Tariff {
    pub fares: Vec<Fare>,
    pub rules: FxHashMap<FareKey, Vec<FareRule>>,
    /// The fares without rules.
    pub general: Vec<usize>,
}
