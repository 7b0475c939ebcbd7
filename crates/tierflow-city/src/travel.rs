//! The places of a city, and the trips between them that its user gives.

use tierflow_model::{Error, Result};

use crate::demand::{MUCH, Pair};
use crate::gates::Gate;
use crate::geo::BoundingBox;
use crate::log::ImportLog;
use crate::zones::Zone;

/// Where trips start and end, and those of them that are given. Pairs number the zones and then the gates.
#[derive(Default)]
pub struct Travel {
    pub zones: Vec<Zone>,
    pub gates: Vec<Gate>,
    /// Persons per hour, who choose their mode.
    pub demand: Option<Vec<Pair>>,
    /// Cars per hour.
    pub background: Vec<Pair>,
}

impl Travel {
    /// Drops the zones outside a box, with their trips. Gates stay, as they may lie beyond the ends of their roads.
    pub fn clip(&mut self, bbox: BoundingBox, log: &mut ImportLog) -> Result<()> {
        let (listed, mut kept) = (self.zones.len(), 0..);
        let stays =
            self.zones.iter().map(|zone| bbox.contains(zone.point)).chain(self.gates.iter().map(|_| true));
        let numbers: Vec<Option<u32>> = stays.map(|stays| stays.then(|| kept.next()).flatten()).collect();
        self.zones.retain(|zone| bbox.contains(zone.point));
        log.dropped("zones outside the box", listed - self.zones.len());
        if self.zones.len() < 2 {
            return Err(Error::new(format!(
                "only {} of the {listed} zones lie in the box {bbox}",
                self.zones.len()
            ))
            .advice("check that the zones are in degrees, with longitude and latitude not swapped"));
        }
        for pairs in self.demand.iter_mut().chain([&mut self.background]) {
            let total = |pairs: &[Pair]| pairs.iter().map(|pair| pair.2).sum::<f64>();
            let before = total(pairs);
            let renumber =
                |&(from, to, trips): &Pair| Some((numbers[from as usize]?, numbers[to as usize]?, trips));
            *pairs = pairs.iter().filter_map(renumber).collect();
            let lost = before - total(pairs);
            log.dropped("trips to or from zones outside the box", lost.ceil() as usize);
            if lost > MUCH * before {
                log.warn(format!(
                    "{:.0}% of the given trips start or end outside the box, and were dropped",
                    100.0 * lost / before
                ));
            }
        }
        Ok(())
    }
}
