//! The few numbers that say how people choose, each with a wide prior and its valid range.

use tierflow_model::{ChoiceLevel, DestinationLevel, Edge, GraphLevel, Level, Model};

use super::demand::is_gate;
use super::group::{Family, Group, Named};
use crate::calibrate::dials::{Dial, Dials, Source};
use crate::streets::{is_road, kind, length};

/// The priors' standard deviations. The first four are of logarithms.
const RATE: f64 = 0.7;
const GAMMA: f64 = 0.6;
/// Of a destination's gamma over that of the choice under it.
const NESTING: f64 = 0.5;
/// Of a matrix beside the main demand, which is usually made from counts.
const SIDE_MATRIX: f64 = 0.2;
/// Of the power to which attractions are raised.
const SIZE: f64 = 0.2;
/// Of the power with which a destination's weight falls with distance, and its highest value.
const DISTANCE: (f64, f64) = (0.5, 4.0);
/// Of an option's constant, in gammas of its level.
const CONSTANT: f64 = 2.0;
/// Minutes per km driven.
const RUNNING_COST: f64 = 0.4;
/// Minutes per minute on foot or by bicycle.
const WEIGHT: f64 = 0.7;
/// Minutes per boarding.
const BOARDING: f64 = 3.0;
/// Fixed demand with this share of all trips has a rate, which is behaviour.
const MAIN_SHARE: f64 = 0.2;
/// No rate or gamma changes by more than this factor.
const WIDEST: f64 = 10.0;
/// A route gamma falls by no more than this factor. Solves get slow below that, and flows hardly change.
const SHARPEST: f64 = 3.0;
const UNBOUNDED: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

pub(super) struct Behaviour {
    pub group: Group,
    pub named: Vec<Named>,
    pub bounds: Vec<(f64, f64)>,
    pub route_gammas: Vec<usize>,
}

struct Builder<'a> {
    model: &'a Model,
    dials: &'a mut Dials,
    has_rates: bool,
    built: Behaviour,
}

/// A parameter to be.
struct Spec {
    name: String,
    start: f64,
    deviation: f64,
    /// Of its shift.
    range: (f64, f64),
}

pub(super) fn build(model: &Model, families: &[Family], has_rates: bool, dials: &mut Dials) -> Behaviour {
    let group = Group::new("behaviour", Family::Behaviour, 1.0);
    let built = Behaviour { group, named: Vec::new(), bounds: Vec::new(), route_gammas: Vec::new() };
    let mut builder = Builder { model, dials, has_rates, built };
    let moves = families.contains(&Family::Behaviour);
    // From the last level, since a destination's gamma builds on that of the choice under it.
    for (at, level) in model.levels().iter().enumerate().rev().filter(|_| moves) {
        match level {
            Level::Graph(graph) => builder.routes(at, graph),
            Level::Choice(choice) => builder.options(at, choice),
            Level::Destination(purpose) => builder.purpose(at, purpose),
            _ => {}
        }
    }
    let zones = model.levels().iter().filter_map(Level::as_destination).flat_map(DestinationLevel::zones);
    let fixed = Source::all(model).into_iter().map(|source| source.demand(model).total());
    let all_trips: f64 = zones.map(|zone| zone.productions()).chain(fixed).sum();
    for source in Source::all(model) {
        let is_main = source.demand(model).total() > MAIN_SHARE * all_trips;
        if has_rates && ((moves && is_main) || families.contains(&Family::Matrix)) {
            let demand = source.demand(model);
            let spec =
                factor(source.name(model), "trips", demand.total(), if is_main { RATE } else { SIDE_MATRIX });
            let origins = demand.pairs().len()..demand.pairs().len() + demand.zones().len();
            builder.add(spec, false, Dial::Trips(source), origins.map(|at| (at, 1.0)));
        }
    }
    builder.built
}

fn factor(level: &str, name: &str, start: f64, deviation: f64) -> Spec {
    Spec { name: format!("{level}.{name}"), start, deviation, range: (-WIDEST.ln(), WIDEST.ln()) }
}

/// The levels that a level sends its trips to.
fn below(model: &Model, level: &Level) -> Vec<usize> {
    let names: Vec<&str> = match level {
        Level::Choice(choice) => choice.options().iter().map(|option| option.level()).collect(),
        Level::Destination(purpose) => vec![purpose.level()],
        Level::Graph(graph) => graph.edges().iter().filter_map(nested_in).collect(),
        _ => Vec::new(),
    };
    let of_class =
        |name| model.classes().iter().find(|class| class.name() == name).map_or(name, |class| class.level());
    let mut levels: Vec<usize> =
        names.into_iter().filter_map(|name| model.find_level(of_class(name))).collect();
    levels.sort_unstable();
    levels.dedup();
    levels
}

fn nested_in(edge: &Edge) -> Option<&str> {
    if let tierflow_model::EdgeKind::Nested { level, .. } = edge.kind() { Some(level) } else { None }
}

/// The value that a level's gamma stays above, and those under it below.
fn fence(model: &Model, level: &Level) -> f64 {
    let under = below(model, level).iter().map(|&at| model.levels()[at].gamma()).fold(0.0, f64::max);
    (1.3 * under).max(level.gamma() / 5.0).min(level.gamma())
}

impl Builder<'_> {
    /// Adds a parameter that moves the numbers of a dial by these weights, and returns its number.
    fn add(
        &mut self,
        spec: Spec,
        is_added: bool,
        dial: Dial,
        weights: impl Iterator<Item = (usize, f64)>,
    ) -> usize {
        let (first, built) = (self.dials.place(self.model, dial), &mut self.built);
        // A weight is held as f32, and a bound must be met exactly.
        let deviation = f64::from(spec.deviation as f32);
        let number = built.group.parameter(&spec.name);
        weights.for_each(|(at, weight)| built.group.add(&spec.name, first + at, weight * deviation));
        built.bounds.push((spec.range.0.min(0.0) / deviation, spec.range.1.max(0.0) / deviation));
        let terms = vec![(number, deviation)];
        built.named.push(Named {
            name: spec.name,
            group: built.group.name,
            start: spec.start,
            is_added,
            terms,
        });
        number
    }

    fn gamma(&mut self, at: usize) -> Option<usize> {
        let (model, level) = (self.model, &self.model.levels()[at]);
        let mut spec = factor(level.name(), "gamma", level.gamma(), GAMMA);
        if level.gamma() == 0.0 {
            return None;
        }
        // A purpose's gamma follows that of its choice level, so their ratio only has to stay above 1.
        let follows = |upper: &Level, lower: &Level| matches!((upper, lower), (Level::Destination(_), Level::Choice(choice)) if choice.options().len() > 1);
        for upper in model.levels()[..at].iter().filter(|upper| upper.gamma() > 0.0) {
            if !follows(upper, level) && below(model, upper).contains(&at) {
                spec.range.1 = spec.range.1.min((fence(model, upper) / level.gamma()).ln());
            }
        }
        let lower = below(model, level)
            .first()
            .map(|&lower| &model.levels()[lower])
            .filter(|lower| follows(level, lower));
        let name = lower.map(|lower| format!("{}.gamma", lower.name()));
        let Some(base) = self.built.named.iter().position(|named| Some(&named.name) == name.as_ref()) else {
            if level.as_graph().is_none() || !below(model, level).is_empty() {
                spec.range.0 = (fence(model, level) / level.gamma()).ln();
            } else {
                spec.range.0 = -SHARPEST.ln();
            }
            return Some(self.add(spec, false, Dial::Gamma(at), [(0, 1.0)].into_iter()));
        };
        let Named { name, start, terms, .. } = &self.built.named[base];
        let (name, term) = (name.clone(), terms[0]);
        spec.range.0 = (start / level.gamma()).ln() + 1e-9;
        let number =
            self.add(Spec { deviation: NESTING, ..spec }, false, Dial::Gamma(at), [(0, 1.0)].into_iter());
        self.built.group.add(&name, self.dials.place(model, Dial::Gamma(at)), term.1);
        self.built.named[number].terms.push(term);
        Some(number)
    }

    fn routes(&mut self, at: usize, graph: &GraphLevel) {
        let route_gamma = self.gamma(at);
        self.built.route_gammas.extend(route_gamma);
        let has_rides = graph.edges().iter().any(|edge| kind(edge) == "ride");
        let is_on_foot = |edge: &Edge| match kind(edge) {
            "path" | "access" | "egress" | "transfer" => true,
            other => !has_rides && !other.is_empty(),
        };
        // (name, deviation, the value at no `fixed`, the lowest value, each edge's amount)
        let mut costs: Vec<(&str, f64, f64, f64, Vec<f64>)> = Vec::new();
        let amounts = |amount: &dyn Fn(&Edge) -> f64| graph.edges().iter().map(amount).collect();
        if is_road(self.model, graph) {
            costs.push(("minutes_per_km", RUNNING_COST, 0.0, 0.0, amounts(&length)));
        } else {
            let name = if has_rides { "walk_weight" } else { "weight" };
            costs.push((
                name,
                WEIGHT,
                1.0,
                0.5,
                amounts(&|edge| if is_on_foot(edge) { edge.time() } else { 0.0 }),
            ));
            costs.push((
                "boarding_penalty",
                BOARDING,
                0.0,
                0.0,
                amounts(&|edge| f64::from(kind(edge) == "board")),
            ));
        }
        for (name, deviation, bare, lowest, amounts) in costs {
            let Some(rate) = rate(graph, &amounts) else { continue };
            // What a boarding costs already is its wait.
            let start = if name == "boarding_penalty" { 0.0 } else { bare + rate };
            let spec = Spec {
                name: format!("{}.{name}", graph.name()),
                start,
                deviation,
                range: (lowest - start, UNBOUNDED.1),
            };
            self.add(spec, true, Dial::Fixed(at), amounts.into_iter().enumerate());
        }
    }

    /// Only differences between constants matter, so one is held: that of walking, or else the least.
    fn options(&mut self, at: usize, choice: &ChoiceLevel) {
        let options = choice.options();
        if options.len() < 2 {
            return;
        }
        self.gamma(at);
        let least = (0..options.len())
            .rev()
            .min_by(|&a, &b| options[a].fixed().abs().total_cmp(&options[b].fixed().abs()));
        let held = options.iter().position(|option| option.name() == "walk").or(least);
        for (number, option) in options.iter().enumerate().filter(|option| Some(option.0) != held) {
            let (name, deviation) =
                (format!("{}.{}", choice.name(), option.name()), CONSTANT * choice.gamma().max(1.0));
            let spec = Spec { name, start: option.fixed(), deviation, range: UNBOUNDED };
            self.add(spec, true, Dial::Constant(at), [(number, 1.0)].into_iter());
        }
    }

    fn purpose(&mut self, at: usize, purpose: &DestinationLevel) {
        self.gamma(at);
        if purpose.gamma() > 0.0 && self.model.zone_positions(purpose).is_ok() {
            let (name, start) = (format!("{}.distance_power", purpose.name()), purpose.distance_power());
            let spec = Spec { name, start, deviation: DISTANCE.0, range: (-start, DISTANCE.1 - start) };
            self.add(spec, true, Dial::DistancePower(at), [(0, 1.0)].into_iter());
        }
        // The traffic of gates was counted, so it has no rate.
        if purpose.zones().iter().any(is_gate) {
            return;
        }
        let zones = purpose.zones();
        if self.has_rates {
            let spec =
                factor(purpose.name(), "trips", zones.iter().map(|zone| zone.productions()).sum(), RATE);
            self.add(spec, false, Dial::Productions(at), (0..zones.len()).map(|zone| (zone, 1.0)));
        }
        let sizes = || zones.iter().map(|zone| zone.attractions()).enumerate().filter(|size| size.1 > 0.0);
        let mean = sizes().map(|size| size.1.ln()).sum::<f64>() / sizes().count() as f64;
        if sizes().any(|size| (size.1.ln() - mean).abs() > 0.01) {
            let spec = Spec {
                name: format!("{}.size_power", purpose.name()),
                start: 1.0,
                deviation: SIZE,
                range: (-0.8, 0.8),
            };
            self.add(spec, true, Dial::Attractions(at), sizes().map(|(zone, size)| (zone, size.ln() - mean)));
        }
    }
}

/// The `fixed` per unit of `amounts` that nearly every edge pays, at least 0; `None` if no edge has any amount. The
/// lowest tenth is passed over, since the numbers of short edges are mostly rounding.
pub(in crate::calibrate) fn rate(graph: &GraphLevel, amounts: &[f64]) -> Option<f64> {
    let edges = graph.edges().iter().zip(amounts).filter(|(_, amount)| **amount > 0.0);
    let mut rates: Vec<f64> = edges.map(|(edge, amount)| edge.fixed() / amount).collect();
    rates.sort_by(f64::total_cmp);
    rates.get(rates.len() / 10).map(|rate| (rate.max(0.0) * 1e3).round() / 1e3)
}
