//! `fare_attributes.txt` and `fare_rules.txt`.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;
use tierflow_city::ImportLog;
use tierflow_city::timetable::{Fare, FareKey, FareRule, Tariff};
use tierflow_files::Error;

use super::feed::Feed;
use super::ids::Ids;
use super::numbering::Numbering;
use super::rows::{Layout, number};
use super::time::whole;

const FARES: Layout<5> = Layout {
    table: "fare_attributes.txt",
    columns: ["fare_id", "price", "currency_type", "transfers", "agency_id"],
    required: 2,
};
const RULES: Layout<5> = Layout {
    table: "fare_rules.txt",
    columns: ["fare_id", "route_id", "origin_id", "destination_id", "contains_id"],
    required: 1,
};

/// The fares of the feeds read so far.
#[derive(Default)]
pub(super) struct Fares {
    tariff: Tariff,
    currencies: BTreeSet<String>,
}

impl Fares {
    pub fn read(&mut self, feed: &mut Feed, numbering: &Numbering, log: &mut ImportLog) -> Result<(), Error> {
        let (tariff, mut ids) = (&mut self.tariff, Ids::default());
        let (first, operator) = (tariff.fares.len(), numbering.first_operator);
        let rows = FARES.read(&mut feed.archive, log, |[id, price, currency, transfers, agency]| {
            let price = number(price)
                .filter(|price| (0.0..1e9).contains(price))
                .ok_or("without a price of at least 0")?;
            let transfers = if transfers.is_empty() { Some(u32::MAX) } else { whole(transfers) };
            let transfers = transfers.ok_or("whose transfers is not a whole number")? as usize;
            let operators = match feed.agency_ids.find(agency).filter(|_| feed.agency_ids.len() > 1) {
                Some(agency) => operator + agency..operator + agency + 1,
                None => operator..operator + feed.agency_ids.len() + 1,
            };
            ids.add(id)?;
            self.currencies.extend((!currency.is_empty()).then(|| currency.to_uppercase()));
            tariff.fares.push(Fare { price, transfers, operators });
            Ok(())
        })?;
        log.read("GTFS fares", rows);
        if ids.len() == 0 {
            let newer =
                if feed.archive.has("fare_products.txt") { " (fare_products.txt is not read)" } else { "" };
            log.warn(format!(
                "{}: the feed has no fares in fare_attributes.txt{newer}, so its rides are free",
                feed.path().display()
            ));
            return Ok(());
        }

        let mut has_rules = vec![false; ids.len()];
        let mut rules = FxHashMap::<(FareKey, usize), BTreeSet<u32>>::default();
        let rows = RULES.read(&mut feed.archive, log, |[id, line, origin, destination, through]| {
            let fare = ids.find(id).ok_or("whose fare_id is not in fare_attributes.txt")?;
            has_rules[fare] = true;
            let zone = |id: &str| {
                let zone =
                    feed.stops.fare_zones.find(id).map(|zone| (numbering.first_fare_zone + zone) as u32);
                if id.is_empty() { Ok(None) } else { zone.map(Some).ok_or("with a zone that no stop has") }
            };
            let line = (!line.is_empty())
                .then(|| feed.line_ids.find(line).ok_or("whose route is not in routes.txt"));
            let key = (
                line.transpose()?.map(|line| numbering.first_line + line),
                zone(origin)?,
                zone(destination)?,
            );
            let through = zone(through)?;
            rules.entry((key, first + fare)).or_default().extend(through);
            Ok(())
        })?;
        log.read("GTFS fare rules", rows);
        let mut rules: Vec<_> = rules.into_iter().collect();
        rules.sort_unstable_by_key(|&((_, fare), _)| fare);
        for ((key, fare), through) in rules {
            tariff
                .rules
                .entry(key)
                .or_default()
                .push(FareRule { fare, through: through.into_iter().collect() });
        }
        let general: Vec<usize> =
            (0..ids.len()).filter(|&fare| !has_rules[fare]).map(|fare| first + fare).collect();
        let rivals = |a: &Fare, b: &Fare| a.operators == b.operators && a.price != b.price;
        if general.windows(2).any(|pair| rivals(&tariff.fares[pair[0]], &tariff.fares[pair[1]])) {
            log.warn(format!(
                "{}: several fares have no rule in fare_rules.txt, and riders pay the cheapest",
                feed.path().display()
            ));
        }
        tariff.general.extend(general);
        Ok(())
    }

    /// `None` if no feed has a fare.
    pub fn finish(self, log: &mut ImportLog) -> Option<Tariff> {
        let currencies = Vec::from_iter(self.currencies).join(", ");
        if currencies.contains(',') {
            log.warn(format!("the fares are in several currencies ({currencies}), which were not converted"));
        } else if !currencies.is_empty() {
            log.note(format!("Fares are in {currencies}, and so must the value of time be."));
        }
        Some(self.tariff).filter(|tariff| !tariff.fares.is_empty())
    }
}
