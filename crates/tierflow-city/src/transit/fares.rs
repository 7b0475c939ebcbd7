//! Spreads the fare of every ride exactly over the edges that board and alight.
//!
//! A fare by zone depends on both ends of a ride, and an edge knows only one. So a service has *layers*: those who
//! board at calls whose fares to all later calls differ by a constant ride in the same layer. They pay that constant as
//! they board, and the rest as they alight. A flat fare needs one layer.

use rustc_hash::FxHashMap;

use crate::log::ImportLog;
use crate::timetable::{Call, Pattern, Tariff, Timetable};

/// Each fare that is good for further rides multiplies the later copies of the network, so only so many are honoured.
const MOST_TICKETS: usize = 4;
/// Sums of money that differ by less are the same.
const SAME_MONEY: f64 = 1e-9;

/// What the rides on one service cost.
pub(super) struct Prices {
    /// By call: the layer of those who board there, and what they pay then.
    pub boarding: Vec<(usize, f64)>,
    /// By layer and call.
    pub alighting: Vec<Vec<f64>>,
    /// The fare, if it is the same for every ride.
    pub only_fare: Option<usize>,
    /// Some ride has no fare.
    has_gap: bool,
    /// Some ride's fare is good for further rides.
    has_transfers: bool,
}

/// The cheapest fare of those whose rules fit a ride or, failing them, of those without rules.
fn fare(
    timetable: &Timetable,
    tariff: &Tariff,
    line: usize,
    ends: [Option<u32>; 2],
    passed: &[u32],
) -> Option<usize> {
    let is_sold = |fare: &usize| tariff.fares[*fare].operators.contains(&timetable.lines[line].operator);
    let by_price = |a: &usize, b: &usize| tariff.fares[*a].price.total_cmp(&tariff.fares[*b].price);
    let keys = (0..8).map(|open| {
        (
            Some(line).filter(|_| open & 1 == 0),
            ends[0].filter(|_| open & 2 == 0),
            ends[1].filter(|_| open & 4 == 0),
        )
    });
    let rules = keys.filter_map(|key| tariff.rules.get(&key)).flatten();
    let fitting =
        rules.filter(|rule| rule.through.is_empty() || rule.through == passed).map(|rule| rule.fare);
    fitting
        .filter(is_sold)
        .min_by(by_price)
        .or_else(|| tariff.general.iter().copied().filter(is_sold).min_by(by_price))
}

/// The fare from the first of `calls` to each of them.
fn fares_from(timetable: &Timetable, tariff: &Tariff, line: usize, calls: &[Call]) -> Vec<Option<usize>> {
    let (mut passed, mut fares) = (Vec::new(), Vec::with_capacity(calls.len()));
    for in_zone in calls.chunk_by(|a, b| a.fare_zone == b.fare_zone) {
        let zone = in_zone[0].fare_zone;
        if let Some((zone, Err(at))) = zone.map(|zone| (zone, passed.binary_search(&zone))) {
            passed.insert(at, zone);
        }
        let fare = fare(timetable, tariff, line, [calls[0].fare_zone, zone], &passed);
        fares.extend(in_zone.iter().map(|_| fare));
    }
    fares
}

impl Prices {
    /// `calls` are those of the service, and `used` their positions in the whole pattern.
    pub fn new(timetable: &Timetable, whole: &Pattern, used: &[usize], calls: &[Call]) -> Self {
        let boarding = vec![(0, 0.0); calls.len()];
        let mut prices =
            Self { boarding, alighting: Vec::new(), only_fare: None, has_gap: false, has_transfers: false };
        let Some(tariff) = &timetable.tariff else {
            prices.alighting.push(vec![0.0; calls.len()]);
            return prices;
        };
        let mut seen = Vec::new();
        for on in (0..calls.len()).filter(|&on| calls[on].board) {
            let fares = fares_from(timetable, tariff, whole.line, &whole.calls[used[on]..]);
            let rides = (on + 1..calls.len())
                .filter(|&off| calls[off].alight)
                .map(|off| (off, fares[used[off] - used[on]]));
            let rides: Vec<_> = rides.collect();
            seen.extend(rides.iter().map(|ride| ride.1));
            seen.dedup();
            let price = |fare: Option<usize>| fare.map_or(0.0, |fare| tariff.fares[fare].price);
            prices.add(on, &rides.into_iter().map(|(off, fare)| (off, price(fare))).collect::<Vec<_>>());
        }
        prices.only_fare = seen.first().copied().flatten().filter(|_| seen.len() == 1);
        prices.has_gap = seen.contains(&None);
        prices.has_transfers = seen.iter().flatten().any(|&fare| tariff.fares[fare].transfers > 0);
        prices
    }

    /// Finds or makes the layer of those who board at `on`, and whose `rides` end at these calls for this money.
    fn add(&mut self, on: usize, rides: &[(usize, f64)]) {
        let constant = |layer: &Vec<f64>| {
            let mut rests = rides.iter().map(|&(off, money)| money - layer[off]);
            let first = rests.next().filter(|&rest| rest > -SAME_MONEY)?;
            rests.all(|rest| (rest - first).abs() < SAME_MONEY).then_some(first.max(0.0))
        };
        let known = self.alighting.iter().enumerate().find_map(|(at, layer)| Some((at, constant(layer)?)));
        self.boarding[on] = known.unwrap_or_else(|| {
            let least = rides.iter().map(|ride| ride.1).reduce(f64::min).unwrap_or(0.0);
            let mut layer = vec![0.0; self.boarding.len()];
            rides.iter().for_each(|&(off, money)| layer[off] = money - least);
            self.alighting.push(layer);
            (self.alighting.len() - 1, least)
        });
    }
}

/// The fares that are honoured on later rides, each with the number of those.
pub(super) type Tickets = FxHashMap<usize, usize>;

/// Chooses the tickets, and tells of the rides that are priced otherwise than the feeds say.
pub(super) fn tickets<'a>(
    timetable: &Timetable,
    services: impl Iterator<Item = (usize, &'a Prices)> + Clone,
    log: &mut ImportLog,
) -> Tickets {
    let Some(tariff) = &timetable.tariff else { return Tickets::default() };
    let mut sales = vec![0; tariff.fares.len()];
    services.clone().filter_map(|(_, prices)| prices.only_fare).for_each(|fare| sales[fare] += 1);
    let mut sold: Vec<usize> =
        (0..sales.len()).filter(|&fare| sales[fare] > 0 && tariff.fares[fare].transfers > 0).collect();
    sold.sort_by_key(|&fare| std::cmp::Reverse(sales[fare]));
    let tickets: Tickets =
        sold.into_iter().take(MOST_TICKETS).map(|fare| (fare, tariff.fares[fare].transfers)).collect();
    let mut tell = |what: &str, is_so: &dyn Fn(&Prices) -> bool| {
        let mut lines: Vec<&str> = services
            .clone()
            .filter(|(_, prices)| is_so(prices))
            .map(|(line, _)| &*timetable.lines[line].id)
            .collect();
        lines.sort_unstable();
        lines.dedup();
        log.assumed(&format!("transit lines {what}"), lines.len());
        if let Some(first) = lines.first() {
            log.warn(format!(
                "There are {} transit lines {what}, such as {}.",
                lines.len(),
                tierflow_files::table::quoted(first)
            ));
        }
    };
    tell("with rides that no fare fits, taken as free", &|prices| prices.has_gap);
    tell("paid for at each boarding, though their fares allow transfers", &|prices| {
        prices.has_transfers && !prices.only_fare.is_some_and(|fare| tickets.contains_key(&fare))
    });
    tickets
}
